//! Which side of its loops a face is on, where its surface is closed and both sides are bounded.

use nurbs_geom::Vec3;

use super::Precision;
use super::boundary::Boundary;
use crate::brep::Interior;

/// The fraction of a part's size below which two curves differ only by rounding.
const ROUNDING: f64 = 1e-10;

/// What the file says of the side, in the terms of a chart.
pub(super) struct Side {
    pub interior: Interior,
    /// Whether the face's normal is opposite to the chart's.
    pub is_reversed: bool,
    /// For [`Interior::Enclosed`], the poles of the file's surface through which no loop passes.
    pub free_poles: Vec<Vec3>,
}

impl Side {
    /// There is none if the face is a sliver or a speck, whose loops have vanished.
    pub(super) fn new(
        interior: Interior,
        is_reversed: bool,
        poles: &[Vec3],
        boundary: &Boundary,
        precision: Precision,
    ) -> Option<Self> {
        let Boundary { loops, seams, speck } = boundary;
        let is_pole = |tip: &Vec3| poles.iter().any(|pole| pole.distance(*tip) <= precision.widest_gap());
        // A seam lies within the face, but a spike may as well point out of it.
        let has_spike = !seams.tips.iter().all(is_pole);
        let is_sliver = has_spike && seams.width > ROUNDING * precision.size;
        let is_speck = seams.point.is_none() && *speck > ROUNDING * precision.size;
        if loops.is_empty() && (is_sliver || is_speck) {
            return None;
        }
        let is_free =
            |pole: &Vec3| loops.iter().flatten().all(|edge| edge.closest(*pole).1 > precision.widest_gap());
        let (interior, free_poles) = match (seams.point, interior) {
            (Some(point), _) if !has_spike && !seams.has_overlap => (Interior::Around(point), Vec::new()),
            (_, Interior::Enclosed) if poles.is_empty() => (Interior::Smaller, Vec::new()),
            (_, Interior::Enclosed) => (interior, poles.iter().copied().filter(is_free).collect()),
            _ => (interior, Vec::new()),
        };
        Some(Self { interior, is_reversed, free_poles })
    }
}
