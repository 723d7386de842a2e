//! The tensor rule, for panels that are apart: `(X₂ ⊗ X₁) K (Y₂ ⊗ Y₁)ᵀ`, one factor at a time.
//!
//! `K` is the integrand on a Gauss grid of each panel. `X₁`, `X₂` are the [`Moments`](crate::panel::Moments) of the test
//! panel's splines in its two directions, and `Y₁`, `Y₂` those of the trial panel's.

use simd::{Buffer, Factor, Line, Vector, gemm, gemm_each};

use super::integrand::{Component, Integrand, Strided};
use super::local::{LocalMatrices, Placement};
use crate::equation::Equation;
use crate::panel::{Frame, Grid};
use crate::work::{Kind, Meter};

/// Kernel values computed at a time, so that they stay in the cache until they are summed.
const VALUES_AT_A_TIME: usize = 12_000;
/// The [`Line`]s of test points that fill the widest tile of [`gemm`]. Fewer at a time would slow it.
const LEAST_LINES: usize = 3;
/// Likewise, the test functions that fill a tile's rows.
const LEAST_FUNCTIONS: usize = 4;
/// With fewer multiplications for each component, two products with the whole `X₂ ⊗ X₁` and `Y₂ ⊗ Y₁` are faster than the many
/// small ones with their factors.
const MOST_UNFACTORISED: usize = 12_000;

/// The grids on a pair of panels, and where their integrals go.
pub(super) struct GridPair<'a> {
    pub(super) test: &'a Grid,
    pub(super) trial: &'a Grid,
    pub(super) placement: Placement,
    /// The factor of the integrals.
    pub(super) weight: f64,
    /// See [`Integrand::is_short_wave`].
    pub(super) is_short_wave: bool,
}

impl GridPair<'_> {
    fn start_meter<E: Equation>(&self, integrand: &Integrand<E>) -> Meter {
        let ([x1, x2], [y1, y2]) = (&self.test.moments, &self.trial.moments);
        let (components, points) = (integrand.components.len(), self.test.len());
        let mut meter = Meter::start(Kind::Regular);
        meter.add(points * self.trial.len(), integrand.cost(self.is_short_wave) + components * y2.functions);
        let per_function = points * (y1.points + x2.functions) + x1.points * x1.functions * x2.functions;
        meter.add_products(components * self.trial.functions() * per_function);
        meter
    }
}

/// The rule's scratch space.
#[derive(Default)]
pub(super) struct TensorRule {
    /// What enters a sum over one direction, and what comes of the first and of the second such sum.
    pub(super) values: Buffer,
    summed_once: Buffer,
    pub(super) summed_twice: Buffer,
    /// `K (Y₂ ⊗ Y₁)ᵀ`, by `[component][test point][trial function]`.
    pub(super) half_summed: Buffer,
}

impl TensorRule {
    pub(super) fn integrate<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        grids: &GridPair<'_>,
        matrices: &mut LocalMatrices,
    ) {
        let _meter = grids.start_meter(integrand);
        let components = &integrand.components;
        let row = Line::pad(grids.trial.functions());
        if grids.test.len() * row * (grids.trial.len() + grids.test.functions()) <= MOST_UNFACTORISED {
            return self.integrate_unfactorised(integrand, grids, matrices);
        }
        let per_component = Line::pad(grids.test.len()) * row;
        self.half_summed.reserve(components.len() * per_component);

        let most = (VALUES_AT_A_TIME / (components.len() * grids.trial.len() * Line::LEN)).max(LEAST_LINES);
        let run = even_run(grids.test.lines.len(), most);
        for (n, lines) in grids.test.lines.chunks(run).enumerate() {
            let (first_point, width) = (n * run * Line::LEN, lines.len() * Line::LEN);
            let len = components.len() * grids.trial.len() * width;
            self.values.reserve(len);
            tabulate(integrand, grids.is_short_wave, lines, grids.trial, &mut self.values[..len]);
            for (index, component) in components.iter().enumerate() {
                self.sum_trial_points(grids.trial, index, component, width);
                let to = &mut self.half_summed[index * per_component + first_point * row..];
                transpose(&self.summed_twice[..grids.trial.functions() * width], width, to, row);
            }
        }
        for (index, component) in components.iter().enumerate() {
            self.sum_test_points(grids, index * per_component, component, matrices.entries(component.matrix));
        }
    }

    fn integrate_unfactorised<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        grids: &GridPair<'_>,
        matrices: &mut LocalMatrices,
    ) {
        let GridPair { test, trial, placement, weight, .. } = *grids;
        let components = &integrand.components;
        let (width, row) = (Line::pad(test.len()), Line::pad(trial.functions()));
        let len = components.len() * trial.len() * width;
        self.values.reserve(len);
        self.half_summed.reserve(test.len() * row);
        self.summed_twice.reserve(test.functions() * row);
        tabulate(integrand, grids.is_short_wave, &test.lines, trial, &mut self.values[..len]);
        for (matrix, indices) in &integrand.matrices {
            for (n, &index) in indices.iter().enumerate() {
                let [of_test, of_trial] = components[index].derivatives;
                let values =
                    Factor::new(&self.values[index * trial.len() * width..], trial.len(), test.len(), width);
                gemm(
                    (&mut self.half_summed, row),
                    false,
                    values.transposed(),
                    (trial.weights(of_trial), row),
                    row,
                );
                let weights = Factor::new(
                    test.weights(of_test),
                    test.len(),
                    test.functions(),
                    Line::pad(test.functions()),
                );
                gemm(
                    (&mut self.summed_twice, row),
                    n > 0,
                    weights.transposed(),
                    (&self.half_summed, row),
                    row,
                );
            }
            let ([test_steps, [_, trial_step]], entries) = (placement.strides, matrices.entries(*matrix));
            let [test_width, trial_width] = [test, trial].map(|grid| grid.moments[0].functions);
            for (i, from) in self.summed_twice.chunks(row).take(test.functions()).enumerate() {
                let start = placement.start + i % test_width * test_steps[0] + i / test_width * test_steps[1];
                for (j, from) in from[..trial.functions()].chunks(trial_width).enumerate() {
                    let to = &mut entries[start + j * trial_step..];
                    to.iter_mut().zip(from).for_each(|(to, from)| *to += weight * from);
                }
            }
        }
    }

    /// Turns component `index` of `values` into `summed_twice`, by `[trial function][test point]`, for `width` test points.
    pub(super) fn sum_trial_points(
        &mut self,
        trial: &Grid,
        index: usize,
        component: &Component,
        width: usize,
    ) {
        let ([y1, y2], derivative) = (&trial.moments, component.derivatives[1]);
        let line = y1.points * width;
        self.summed_once.reserve(y2.functions * line);
        self.summed_twice.reserve(y1.functions * y2.functions * width);
        let values = &self.values[index * trial.len() * width..];
        gemm((&mut self.summed_once, line), false, y2.factor(derivative == Some(1)), (values, line), line);
        let summed_once = &self.summed_once[..y2.functions * line];
        gemm_each(&mut self.summed_twice, y1.factor(derivative == Some(0)), summed_once, width);
    }

    /// Finishes the component of `half_summed` at `start`, a few test functions at a time so that all stays in the cache.
    fn sum_test_points(
        &mut self,
        grids: &GridPair<'_>,
        start: usize,
        component: &Component,
        entries: &mut [f64],
    ) {
        let GridPair { placement, weight, .. } = *grids;
        let ([x1, x2], derivative) = (&grids.test.moments, component.derivatives[0]);
        let [test_steps, [_, trial_step]] = placement.strides;
        let (trial, trial_width) = (grids.trial.functions(), grids.trial.moments[0].functions);
        let row = Line::pad(trial);
        let line = x1.points * row;
        // A panel as wide as its leaf has all its trial functions next to each other.
        let contiguous = if trial_step == trial_width { trial } else { trial_width };
        let run = even_run(x2.functions, (VALUES_AT_A_TIME / line).max(LEAST_FUNCTIONS));
        self.values.reserve(run * line);
        self.summed_twice.reserve(x1.functions * row);
        for first in (0..x2.functions).step_by(run) {
            let functions = first..x2.functions.min(first + run);
            let left = x2.rows(derivative == Some(1), functions.clone());
            gemm((&mut self.values, line), false, left, (&self.half_summed[start..], line), line);
            for (i2, from) in functions.zip(self.values.chunks_exact(line)) {
                gemm(
                    (&mut self.summed_twice, row),
                    false,
                    x1.factor(derivative == Some(0)),
                    (from, row),
                    row,
                );
                simd::vectorized!(|_zero| {
                    for (i1, from) in self.summed_twice.chunks_exact(row).take(x1.functions).enumerate() {
                        let (mut at, mut done) =
                            (placement.start + i1 * test_steps[0] + i2 * test_steps[1], 0);
                        while done < trial {
                            for (to, from) in entries[at..at + contiguous].iter_mut().zip(&from[done..]) {
                                *to += weight * from;
                            }
                            (at, done) = (at + trial_step, done + contiguous);
                        }
                    }
                });
            }
        }
    }
}

/// The length of the fewest runs of at most `most` that cover `count`, as nearly equal as can be.
fn even_run(count: usize, most: usize) -> usize {
    count.div_ceil(count.div_ceil(most))
}

/// The integrand by `[component][trial point][test point]`.
pub(super) fn tabulate<E: Equation>(
    integrand: &Integrand<E>,
    is_short_wave: bool,
    test: &[Frame<Line>],
    trial: &Grid,
    values: &mut [f64],
) {
    if integrand.is_oriented() {
        simd::vectorized!(|zero| fill::<_, E, true>(zero, integrand, is_short_wave, test, trial, values));
    } else {
        simd::vectorized!(|zero| fill::<_, E, false>(zero, integrand, is_short_wave, test, trial, values));
    }
}

#[inline(always)]
fn fill<V: Vector, E: Equation, const ORIENTED: bool>(
    zero: V,
    integrand: &Integrand<E>,
    is_short_wave: bool,
    test: &[Frame<Line>],
    trial: &Grid,
    values: &mut [f64],
) {
    let (count, width) = (trial.len(), test.len() * Line::LEN);
    for point in 0..count {
        let y = trial.lines[point / Line::LEN].splat(zero, point);
        let mut at = point * width;
        for line in test {
            for part in 0..V::PARTS {
                let (x, sink) = (line.read(zero, part), Strided { values, at, stride: count * width });
                match ORIENTED {
                    true => integrand.evaluate::<V, true>(&x, &y, sink),
                    false => integrand.evaluate_single_layer(&x, &y, is_short_wave, sink),
                }
                at += V::LANES;
            }
        }
    }
}

/// Makes `to`, whose rows are `stride` apart, the transpose of `from`, whose rows are `width` long.
pub(super) fn transpose(from: &[f64], width: usize, to: &mut [f64], stride: usize) {
    for (line, to) in to.chunks_exact_mut(Line::LEN * stride).take(width / Line::LEN).enumerate() {
        let mut rows = to.chunks_exact_mut(stride);
        let count = from.len() / width;
        let mut rows: [_; Line::LEN] = std::array::from_fn(|_| &mut rows.next().unwrap_or_default()[..count]);
        for (column, from) in (0..count).zip(from.chunks_exact(width)) {
            for (to, &value) in rows.iter_mut().zip(&from[line * Line::LEN..][..Line::LEN]) {
                to[column] = value;
            }
        }
    }
}
