//! Rectangles of parameters.

use super::Side;

/// A rectangle of a patch's parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    /// The patch.
    pub patch: usize,
    /// The least and the greatest u, then v.
    pub bounds: [[f64; 2]; 2],
}

impl Piece {
    /// All of a patch.
    pub fn whole(patch: usize) -> Self {
        Self { patch, bounds: [[0.0, 1.0]; 2] }
    }

    /// The patch's parameter at the piece's own, which runs from 0 to 1.
    pub fn to_patch(&self, direction: usize, own: f64) -> f64 {
        let [low, high] = self.bounds[direction];
        if own == 1.0 { high } else { low + own * (high - low) }
    }

    /// The piece's own parameter that is nearest to one of the patch.
    pub fn to_own(&self, direction: usize, of_patch: f64) -> f64 {
        let [low, high] = self.bounds[direction];
        ((of_patch - low) / (high - low)).clamp(0.0, 1.0)
    }

    pub(crate) fn lies_on(&self, side: Side) -> bool {
        self.bounds[1 - side.along()][usize::from(side.is_max())] == f64::from(side.is_max())
    }

    /// The range that both cover in a direction, if it has a length.
    pub(crate) fn common(&self, other: &Self, direction: usize) -> Option<[f64; 2]> {
        let [a, b] = [self.bounds[direction], other.bounds[direction]];
        Some([a[0].max(b[0]), a[1].min(b[1])]).filter(|range| range[0] < range[1])
    }
}
