//! The tensor rule for many small panels on each side at once.
//!
//! On a pair of small panels the [`tensor`](super::tensor) rule spends its time between its loops. Here the points of several
//! test panels fill the registers together, and so do the splines of all trial panels.

use std::ops::Range;
use std::rc::Rc;

use simd::{Line, gemm};

use super::integrand::Integrand;
use super::local::LocalMatrices;
use super::tensor::{TensorRule, tabulate, transpose};
use crate::equation::Equation;
use crate::panel::{Frame, Grid};

/// Test points that are taken at a time, so that their sums stay in the cache.
const POINTS_AT_A_TIME: usize = 56;

/// A panel's grid, and the numbers of its splines in its group.
pub(super) struct GridInGroup {
    pub(super) grid: Rc<Grid>,
    pub(super) first: usize,
    /// The step from one spline to the next in the second direction.
    pub(super) step: usize,
}

impl GridInGroup {
    fn splines(&self) -> impl Iterator<Item = usize> {
        let [across, along] = self.grid.moments.each_ref().map(|moments| moments.functions);
        (0..along).flat_map(move |j| (0..across).map(move |i| self.first + i + j * self.step))
    }
}

/// The panels on both sides, and which of their pairs are to be integrated.
pub(super) struct GridGroups<'a> {
    pub(super) tests: &'a [GridInGroup],
    pub(super) trials: &'a [GridInGroup],
    pub(super) is_wanted: &'a dyn Fn(usize, usize) -> bool,
}

/// The splines of all trial panels, one panel after the other.
struct Columns {
    /// Their numbers in the group.
    splines: Vec<usize>,
    of_panels: Vec<Range<usize>>,
}

impl Columns {
    fn new(trials: &[GridInGroup]) -> Self {
        let (mut splines, mut of_panels) = (Vec::new(), Vec::new());
        for trial in trials {
            let start = splines.len();
            splines.extend(trial.splines());
            of_panels.push(start..splines.len());
        }
        Self { splines, of_panels }
    }

    fn stride(&self) -> usize {
        Line::pad(self.splines.len())
    }
}

impl TensorRule {
    pub(super) fn integrate_groups<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        groups: &GridGroups<'_>,
        matrices: &mut LocalMatrices,
    ) {
        let (columns, mut start) = (Columns::new(groups.trials), 0);
        while start < groups.tests.len() {
            let (run, lines) = pack(groups.tests, start);
            let per_component = lines.len() * Line::LEN * columns.stride();
            self.sum_trial_panels(integrand, groups, &columns, (run.clone(), &lines));
            let mut first_point = 0;
            for t in run.clone() {
                let is_wanted = |&s: &usize| (groups.is_wanted)(t, s);
                let wanted =
                    (0..groups.trials.len()).filter(is_wanted).flat_map(|s| columns.of_panels[s].clone());
                let wanted: Vec<[usize; 2]> =
                    wanted.map(|column| [column, columns.splines[column]]).collect();
                let sums = HalfSums {
                    start: first_point * columns.stride(),
                    per_component,
                    stride: columns.stride(),
                };
                self.sum_test_panel(integrand, &groups.tests[t], sums, &wanted, matrices);
                first_point += groups.tests[t].grid.len();
            }
            start = run.end;
        }
    }

    /// Fills `half_summed` for a run of test panels with these points. What is not wanted is left as it comes, finite or not.
    fn sum_trial_panels<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        groups: &GridGroups<'_>,
        columns: &Columns,
        (run, lines): (Range<usize>, &[Frame<Line>]),
    ) {
        let (components, width, stride) = (&integrand.components, lines.len() * Line::LEN, columns.stride());
        // One more row lets each panel's columns start anywhere.
        self.half_summed.reserve((components.len() * width + 1) * stride);
        for (s, (trial, own)) in groups.trials.iter().zip(&columns.of_panels).enumerate() {
            if !run.clone().any(|t| (groups.is_wanted)(t, s)) {
                continue;
            }
            let len = components.len() * trial.grid.len() * width;
            self.values.reserve(len);
            tabulate(integrand, false, lines, &trial.grid, &mut self.values[..len]);
            for (index, component) in components.iter().enumerate() {
                self.sum_trial_points(&trial.grid, index, component, width);
                let to = &mut self.half_summed[index * width * stride + own.start..];
                transpose(&self.summed_twice[..own.len() * width], width, to, stride);
            }
        }
    }

    /// Finishes one test panel's rows. `wanted` pairs the columns of the sums with those of the local matrices.
    fn sum_test_panel<E>(
        &mut self,
        integrand: &Integrand<E>,
        test: &GridInGroup,
        HalfSums { start, per_component, stride }: HalfSums,
        wanted: &[[usize; 2]],
        matrices: &mut LocalMatrices,
    ) {
        let ([x1, x2], width) = (&test.grid.moments, matrices.columns());
        let line = x1.points * stride;
        self.values.reserve(x2.functions * line);
        self.summed_twice.reserve(x2.functions * x1.functions * stride);
        for (matrix, indices) in &integrand.matrices {
            for (n, &index) in indices.iter().enumerate() {
                let derivative = integrand.components[index].derivatives[0];
                let from = &self.half_summed[start + index * per_component..];
                gemm((&mut self.values, line), false, x2.factor(derivative == Some(1)), (from, line), line);
                let rows = self.summed_twice.chunks_mut(x1.functions * stride);
                for (to, from) in rows.zip(self.values.chunks(line)).take(x2.functions) {
                    gemm((to, stride), n > 0, x1.factor(derivative == Some(0)), (from, stride), stride);
                }
            }
            let entries = matrices.entries(*matrix);
            for (spline, from) in test.splines().zip(self.summed_twice.chunks(stride)) {
                let to = &mut entries[spline * width..][..width];
                wanted.iter().for_each(|&[column, own]| to[own] += from[column]);
            }
        }
    }
}

/// Where one test panel's part of `half_summed` lies.
#[derive(Clone, Copy)]
struct HalfSums {
    start: usize,
    per_component: usize,
    stride: usize,
}

/// The panels from `start` on that are taken at a time, and their points without a gap.
fn pack(tests: &[GridInGroup], start: usize) -> (Range<usize>, Vec<Frame<Line>>) {
    let (mut end, mut count) = (start + 1, tests[start].grid.len());
    while tests.get(end).is_some_and(|next| count + next.grid.len() <= POINTS_AT_A_TIME) {
        (count, end) = (count + tests[end].grid.len(), end + 1);
    }
    let mut frames =
        tests[start..end].iter().flat_map(|test| (0..test.grid.len()).map(|n| test.grid.frame(n)));
    let filler = tests[start].grid.frame(0);
    let line = |_| Frame::of_lanes(&std::array::from_fn(|_| frames.next().unwrap_or(filler)));
    (start..end, (0..count.div_ceil(Line::LEN)).map(line).collect())
}
