//! The sum `P₁ᵀ (K P₂)`: first over the core for each point of the rim, and then over many points of the rim at once.

use simd::Vector;

use super::batch::{Batch, Nodes};
use super::element::{ElementPair, SplineValues};
use super::outer::{OuterProducts, Rows};
use crate::equation::Equation;
use crate::pair::integrand::{Component, Derivatives, Integrand, Sink};
use crate::pair::local::LocalMatrices;
use crate::panel::{Frame, IsoCurves};

/// Rows that are gathered before they are summed: enough to outweigh adding up the lanes, and few enough for the cache.
const ROWS_AT_A_TIME: usize = 40;

/// What is integrated, on what, and where the integrals go.
pub(super) struct Task<'a, E> {
    pub(super) integrand: &'a Integrand<E>,
    pub(super) elements: &'a ElementPair<'a>,
    pub(super) matrices: &'a mut LocalMatrices,
}

/// A sink that stores the first component `at` a place in `values`, and each further one `stride` on.
struct Registers<'a, V> {
    values: &'a mut [V],
    at: usize,
    stride: usize,
}

impl<V> Sink<V> for Registers<'_, V> {
    #[inline(always)]
    fn emit(&mut self, value: V) {
        self.values[self.at] = value;
        self.at += self.stride;
    }
}

/// The sum while it is formed. A *row* is a point of the rim, in each lane.
pub(super) struct FactorisedSum<V> {
    zero: V,
    nodes: Nodes<V>,
    /// For each side.
    rim: [SplineValues<V>; 2],
    core: [SplineValues<V>; 2],
    /// Each chart along the core's direction, in the row at hand.
    curves: [IsoCurves; 2],
    /// The test points of a rectangular core, and its values summed over the trial points.
    test_frames: Vec<Frame<V>>,
    summed_over_trial: Vec<V>,
    /// The row of `K` at hand, by `[component][point of the core]`.
    values: Vec<V>,
    /// The rows gathered so far.
    rows: usize,
    /// `P₁`, by `[case of derivatives][row][test spline][trial spline]`.
    rim_products: [Vec<V>; 4],
    /// `K P₂`, by `[component][row][test spline][trial spline]`.
    core_sums: Vec<Vec<V>>,
    /// `P₁ᵀ K P₂`, by the rim's two splines and then the core's.
    totals: Vec<f64>,
}

impl<V: Vector> FactorisedSum<V> {
    pub(super) fn new(zero: V) -> Self {
        Self {
            zero,
            nodes: Nodes { rim: Default::default(), core: Default::default() },
            rim: Default::default(),
            core: Default::default(),
            curves: Default::default(),
            test_frames: Vec::new(),
            summed_over_trial: Vec::new(),
            values: Vec::new(),
            rows: 0,
            rim_products: Default::default(),
            core_sums: Vec::new(),
            totals: Vec::new(),
        }
    }

    /// Gathers a row for each point of the batch's rim, and empties the batch.
    pub(super) fn add<E: Equation>(&mut self, task: &mut Task<'_, E>, batch: &mut Batch) {
        if std::mem::take(&mut batch.len) == 0 {
            return;
        }
        let (integrand, count) = (task.integrand, task.elements.splines_per_span);
        self.evaluate_splines(task.elements, batch, integrand.has_derivatives());
        self.make_room(batch, count, integrand.components.len(), integrand.has_derivatives());
        for point in 0..batch.rim_points {
            match integrand.is_oriented() {
                true => self.tabulate_row::<E, true>(task, batch, point),
                false => self.tabulate_row::<E, false>(task, batch, point),
            }
            self.sum_over_core(&integrand.components, batch, count);
            self.rows += 1;
        }
        if self.rows >= ROWS_AT_A_TIME {
            self.flush(task, batch.kind.rim_direction);
        }
    }

    fn evaluate_splines(&mut self, elements: &ElementPair<'_>, batch: &Batch, has_derivatives: bool) {
        let (zero, rim_direction, count) = (self.zero, batch.kind.rim_direction, elements.splines_per_span);
        zero.enable(
            #[inline(always)]
            || batch.place_nodes(zero, &mut self.nodes),
        );
        for (side, part) in elements.parts.iter().enumerate() {
            self.rim[side].fill(part, rim_direction, &self.nodes.rim[side], count, has_derivatives);
            self.core[side].fill(part, 1 - rim_direction, &self.nodes.core[side], count, has_derivatives);
        }
    }

    fn make_room(&mut self, batch: &Batch, count: usize, components: usize, has_derivatives: bool) {
        let zero = self.zero;
        let grow = |buffer: &mut Vec<V>, len: usize| buffer.resize(len.max(buffer.len()), zero);
        grow(&mut self.values, components * batch.core_len());
        grow(&mut self.summed_over_trial, batch.core_points[0] * count);
        self.core_sums.resize_with(components, Vec::new);
        let rim_products = &mut self.rim_products[..Derivatives::cases(has_derivatives)];
        for buffer in rim_products.iter_mut().chain(&mut self.core_sums) {
            grow(buffer, (self.rows + batch.rim_points) * count * count);
        }
    }

    /// The next row of `K` and of `P₁`, at one point of the rim.
    #[inline(never)]
    fn tabulate_row<E: Equation, const ORIENTED: bool>(
        &mut self,
        task: &Task<'_, E>,
        batch: &Batch,
        point: usize,
    ) {
        self.zero.enable(
            #[inline(always)]
            || {
                for side in 0..2 {
                    let (view, at) = (&task.elements.parts[side].view, self.rim[side].coordinates[point]);
                    self.curves[side].place::<V, ORIENTED>(view, batch.kind.rim_direction, at);
                }
                self.evaluate_on_core::<E, ORIENTED>(task.integrand, batch);
                self.multiply_rim_splines(
                    point,
                    task.elements.splines_per_span,
                    task.integrand.has_derivatives(),
                );
            },
        );
    }

    #[inline(always)]
    fn evaluate_on_core<E: Equation, const ORIENTED: bool>(
        &mut self,
        integrand: &Integrand<E>,
        batch: &Batch,
    ) {
        let [test, trial] = &self.curves;
        let (xs, ys) = (&self.core[0].coordinates, &self.core[1].coordinates);
        let (values, stride) = (&mut self.values[..], batch.core_len());
        if batch.kind.has_rectangular_core {
            self.test_frames.clear();
            for &s in xs {
                self.test_frames.push(test.frame::<V, ORIENTED>(s));
            }
            for (j, &t) in ys.iter().enumerate() {
                let y = trial.frame::<V, ORIENTED>(t);
                for (i, x) in self.test_frames.iter().enumerate() {
                    integrand.evaluate::<V, ORIENTED>(
                        x,
                        &y,
                        Registers { values, at: j * xs.len() + i, stride },
                    );
                }
            }
        } else {
            for (at, (&s, &t)) in xs.iter().zip(ys).enumerate() {
                let (x, y) = (test.frame::<V, ORIENTED>(s), trial.frame::<V, ORIENTED>(t));
                integrand.evaluate::<V, ORIENTED>(&x, &y, Registers { values, at, stride });
            }
        }
    }

    #[inline(always)]
    fn multiply_rim_splines(&mut self, point: usize, count: usize, has_derivatives: bool) {
        for case in 0..Derivatives::cases(has_derivatives) {
            let derivatives = Derivatives::of_case(case);
            let test = &self.rim[0].weighted(derivatives.test)[point * count..][..count];
            let trial = &self.rim[1].weighted(derivatives.trial)[point * count..][..count];
            let out = &mut self.rim_products[case][self.rows * count * count..];
            for (i, &test) in test.iter().enumerate() {
                for (out, &trial) in out[i * count..].iter_mut().zip(trial) {
                    *out = test * trial;
                }
            }
        }
    }

    /// The next row of `K P₂`, for each component.
    fn sum_over_core(&mut self, components: &[Component], batch: &Batch, count: usize) {
        let (zero, len) = (self.zero, batch.core_len());
        for (index, component) in components.iter().enumerate() {
            let derivatives = component.derivatives_along(1);
            let test = Rows { entries: self.core[0].weighted(derivatives.test), width: count };
            let trial = Rows { entries: self.core[1].weighted(derivatives.trial), width: count };
            let values = &self.values[index * len..][..len];
            let out = &mut self.core_sums[index][self.rows * count * count..];
            if batch.kind.has_rectangular_core {
                let values = Rows { entries: values, width: batch.core_points[0] };
                OuterProducts { left: values, right: trial }.sum(zero, &mut self.summed_over_trial);
                let right = Rows { entries: &self.summed_over_trial[..], width: count };
                OuterProducts { left: test, right }.sum(zero, out);
            } else {
                OuterProducts { left: test, right: trial }.weighted_sum(zero, values, out);
            }
        }
    }

    /// Sums over the gathered rows and the lanes, into the local matrices.
    pub(super) fn flush<E: Equation>(&mut self, task: &mut Task<'_, E>, rim_direction: usize) {
        let rows = std::mem::take(&mut self.rows);
        if rows == 0 {
            return;
        }
        let width = task.elements.splines_per_span.pow(2);
        self.totals.resize(width * width, 0.0);
        for (component, core_sums) in task.integrand.components.iter().zip(&self.core_sums) {
            let products = &self.rim_products[component.derivatives_along(0).case()][..rows * width];
            let (left, right) = (Rows { entries: products, width }, Rows { entries: &core_sums[..], width });
            OuterProducts { left, right }.sum_with_lanes(self.zero, &mut self.totals);
            scatter(&self.totals, task.elements, rim_direction, task.matrices.entries(component.matrix));
        }
    }
}

/// Adds [`FactorisedSum::totals`] to the `entries` of a local matrix.
fn scatter(totals: &[f64], elements: &ElementPair<'_>, rim_direction: usize, entries: &mut [f64]) {
    let ElementPair { parts: [test, trial], splines_per_span: count, placement } = elements;
    let rim = placement.steps([&test.view, &trial.view], rim_direction);
    let core = placement.steps([&test.view, &trial.view], 1 - rim_direction);
    let mut totals = totals.chunks_exact(*count);
    for i in 0..*count {
        for j in 0..*count {
            for (k, from) in totals.by_ref().take(*count).enumerate() {
                let at = placement.start + i * rim[0] + j * rim[1] + k * core[0];
                from.iter().enumerate().for_each(|(l, value)| entries[at + l * core[1]] += value);
            }
        }
    }
}
