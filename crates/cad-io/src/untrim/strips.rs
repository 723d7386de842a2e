//! Extra cuts along knot lines, for a face whose surface has more detail than a few fits can follow.
//!
//! A long blend is the usual case: hundreds of knots along it, and trims only at its ends. Cut off from those,
//! most of it is a rectangle of parameters, and so exact.

use super::chart::Chart;
use super::trace::Traced;

/// The fraction of a trim's size that the cuts on either side keep from it, so as to leave no sliver.
const CLEARANCE: f64 = 0.1;

/// Where a chart is cut besides its seams and creases.
#[derive(Clone, Copy)]
pub(super) enum Strips {
    None,
    /// On either side of each trim that is no parameter line, and at every so many knots across it.
    Every(usize),
}

impl Strips {
    /// The ways to try after the plain one, from the fewest patches to the most.
    pub(super) const FINER: [Self; 3] = [Self::Every(16), Self::Every(4), Self::Every(1)];

    /// The coordinates of the cuts in direction `d`.
    pub(super) fn lines(self, chart: &Chart<'_>, traced: &Traced<'_>, d: usize) -> Vec<f64> {
        let Self::Every(stride) = self else { return Vec::new() };
        let knots: Vec<f64> = chart.axes[d].breaks.iter().map(|knot| knot.at).collect();
        let trims = traced.loops.iter().flatten().filter(|trace| trace.level.is_none());
        let reaches: Vec<_> = trims
            .map(|trace| trace.bounds())
            .map(|bounds| bounds.grown(CLEARANCE * bounds.diagonal()))
            .map(|bounds| bounds.low[d]..=bounds.high[d])
            .collect();
        let is_reached = |knot: &f64| reaches.iter().any(|reach| reach.contains(knot));
        let beside = reaches.iter().flat_map(|reach| {
            let before = knots.iter().rfind(|&knot| knot < reach.start());
            [before, knots.iter().find(|&knot| knot > reach.end())]
        });
        let across = knots.iter().copied().filter(is_reached).skip(stride - 1).step_by(stride);
        beside.flatten().copied().filter(|knot| !is_reached(knot)).chain(across).collect()
    }
}
