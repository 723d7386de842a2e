//! Pairs of panels that are apart: `(W₂ ⊗ W₁) K (W₂′ ⊗ W₁′)ᵀ` with the kernel `K` on two tensor grids, one factor at a time.

use simd::{Buffer, Line, Vector, gemm, gemm_each};

use super::integrand::{Integrand, Strided};
use super::sums::{Sums, Window};
use crate::equation::Equation;
use crate::panel::{Frame, Grid};
use crate::work::{Kind, Meter};

/// Kernel values computed at a time, so that they stay in the cache until they are summed.
const VALUES_AT_A_TIME: usize = 12_000;

#[derive(Default)]
pub(crate) struct Regular {
    values: Buffer,
    first: Buffer,
    second: Buffer,
    /// For each plane, a row for each test point and a column for each trial function.
    half_summed: Buffer,
}

impl Regular {
    /// Adds `weight` times the integrals.
    pub(crate) fn integrate<E: Equation>(
        &mut self,
        (integrand, is_short): (&Integrand<E>, bool),
        [x, y]: [&Grid; 2],
        sums: &mut Sums,
        (window, weight): (Window, f64),
    ) {
        let ([x1, x2], [y1, y2]) = (x.moments.each_ref(), y.moments.each_ref());
        let (planes, trial) = (&integrand.planes, y1.functions * y2.functions);
        let mut meter = Meter::start(Kind::Regular);
        meter.add(x.len() * y.len(), integrand.cost(is_short) + planes.len() * y2.functions);
        meter.add_products(
            planes.len()
                * trial
                * (x.len() * (y1.points + x2.functions) + x1.points * x1.functions * x2.functions),
        );
        let (row, padded) = (Line::pad(trial), Line::pad(x.len()));
        self.half_summed.reserve(planes.len() * padded * row);

        let most = (VALUES_AT_A_TIME / (planes.len() * y.len() * Line::LEN)).max(3);
        let run = x.lines.len().div_ceil(x.lines.len().div_ceil(most));
        for (n, lines) in x.lines.chunks(run).enumerate() {
            let (start, width) = (n * run * Line::LEN, lines.len() * Line::LEN);
            let size = y.len() * width;
            self.values.reserve(planes.len() * size);
            self.first.reserve(y2.functions * y1.points * width);
            self.second.reserve(trial * width);
            tabulate((integrand, is_short), lines, y, &mut self.values[..planes.len() * size]);
            for (index, plane) in planes.iter().enumerate() {
                let (derivative, line) = (plane.derivatives[1], y1.points * width);
                gemm(
                    (&mut self.first, line),
                    false,
                    y2.factor(derivative == Some(1)),
                    (&self.values[index * size..], line),
                    line,
                );
                gemm_each(
                    &mut self.second,
                    y1.factor(derivative == Some(0)),
                    &self.first[..y2.functions * line],
                    width,
                );
                let to = &mut self.half_summed[(index * padded + start) * row..];
                transpose((&self.second[..trial * width], width), (to, row));
            }
        }

        for (index, plane) in planes.iter().enumerate() {
            let place = (sums.plane(plane.target), window, weight);
            self.sum_test_points([x, y], index * padded * row, plane.derivatives[0], place);
        }
    }

    /// Finishes the plane of `half_summed` at `start`, a few test functions at a time so that all stays in the cache.
    fn sum_test_points(
        &mut self,
        [x, y]: [&Grid; 2],
        start: usize,
        derivative: Option<usize>,
        (target, window, weight): (&mut [f64], Window, f64),
    ) {
        let ([x1, x2], [y1, y2]) = (x.moments.each_ref(), y.moments.each_ref());
        let (trial, [test, [_, step]]) = (y1.functions * y2.functions, window.strides);
        let (row, line) = (Line::pad(trial), x1.points * Line::pad(trial));
        // A panel as wide as its leaf has all its trial functions next to each other.
        let run = if step == y1.functions { trial } else { y1.functions };
        let few = x2.functions.div_ceil(x2.functions.div_ceil((VALUES_AT_A_TIME / line).max(4)));
        self.values.reserve(few * line);
        self.second.reserve(x1.functions * row);
        for first in (0..x2.functions).step_by(few) {
            let functions = first..x2.functions.min(first + few);
            let left = x2.rows(derivative == Some(1), functions.clone());
            gemm((&mut self.values, line), false, left, (&self.half_summed[start..], line), line);
            for (i2, from) in functions.zip(self.values.chunks_exact(line)) {
                gemm((&mut self.second, row), false, x1.factor(derivative == Some(0)), (from, row), row);
                simd::vectorized!(|_zero| {
                    for (i1, from) in self.second.chunks_exact(row).take(x1.functions).enumerate() {
                        let (mut at, mut done) = (window.start + i1 * test[0] + i2 * test[1], 0);
                        while done < trial {
                            for (to, from) in target[at..at + run].iter_mut().zip(&from[done..]) {
                                *to += weight * from;
                            }
                            (at, done) = (at + step, done + run);
                        }
                    }
                });
            }
        }
    }
}

/// The integrand by `[plane][trial point][test point]`.
fn tabulate<E: Equation>(integrand: (&Integrand<E>, bool), x: &[Frame<Line>], y: &Grid, values: &mut [f64]) {
    match integrand.0.is_oriented() {
        true => simd::vectorized!(|zero| fill::<_, E, true>(zero, integrand, x, y, values)),
        false => simd::vectorized!(|zero| fill::<_, E, false>(zero, integrand, x, y, values)),
    }
}

#[inline(always)]
fn fill<V: Vector, E: Equation, const ORIENTED: bool>(
    zero: V,
    (integrand, is_short): (&Integrand<E>, bool),
    x: &[Frame<Line>],
    y: &Grid,
    values: &mut [f64],
) {
    let (count, width) = (y.len(), x.len() * Line::LEN);
    for point in 0..count {
        let y = y.lines[point / Line::LEN].splat(zero, point);
        let mut at = point * width;
        for line in x {
            for part in 0..V::PARTS {
                let (x, sink) = (line.read(zero, part), Strided { values, at, stride: count * width });
                match ORIENTED {
                    true => integrand.evaluate::<V, true>(&x, &y, sink),
                    false => integrand.evaluate_plain(&x, &y, is_short, sink),
                }
                at += V::LANES;
            }
        }
    }
}

/// Makes `to`, whose rows are `row` apart, the transpose of `from`, whose rows are `width` long.
fn transpose((from, width): (&[f64], usize), (to, row): (&mut [f64], usize)) {
    for (line, to) in to.chunks_exact_mut(Line::LEN * row).take(width / Line::LEN).enumerate() {
        let mut rows = to.chunks_exact_mut(row);
        let count = from.len() / width;
        let mut rows: [_; Line::LEN] = std::array::from_fn(|_| &mut rows.next().unwrap_or_default()[..count]);
        for (column, from) in (0..count).zip(from.chunks_exact(width)) {
            for (to, &value) in rows.iter_mut().zip(&from[line * Line::LEN..][..Line::LEN]) {
                to[column] = value;
            }
        }
    }
}
