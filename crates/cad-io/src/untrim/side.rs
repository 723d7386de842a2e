//! Which side of its loops a face is on, where its surface is closed and both sides are bounded.

use nurbs_geom::Vec3;

use super::Precision;
use super::boundary::Boundary;
use crate::brep::Interior;

/// What the file says of the side, in the terms of a chart.
pub(super) struct Side {
    pub interior: Interior,
    /// Whether the face's normal is opposite to the chart's.
    pub is_reversed: bool,
    /// For [`Interior::Enclosed`], the poles of the file's surface through which no loop passes.
    pub free_poles: Vec<Vec3>,
}

impl Side {
    pub(super) fn new(
        interior: Interior,
        is_reversed: bool,
        poles: &[Vec3],
        boundary: &Boundary,
        precision: Precision,
    ) -> Self {
        let is_free = |pole: &Vec3| {
            boundary.loops.iter().flatten().all(|edge| edge.closest(*pole).1 > precision.widest_gap())
        };
        let (interior, free_poles) = match interior {
            Interior::Enclosed if poles.is_empty() => (Interior::Smaller, Vec::new()),
            Interior::Enclosed => (interior, poles.iter().copied().filter(is_free).collect()),
            _ => (interior, Vec::new()),
        };
        Self { interior, is_reversed, free_poles }
    }
}
