//! The unknowns on a side of a patch.

use nurbs_geom::Side;

use crate::Space;

/// The unknowns of a patch along a direction, at index `at` of the other.
pub(super) fn line(space: &Space, patch: usize, along: usize, at: usize) -> impl Iterator<Item = usize> {
    let count = space.knots(patch)[along].dimension();
    (0..count).map(move |n| if along == 0 { space.index(patch, n, at) } else { space.index(patch, at, n) })
}

pub(super) fn side_unknowns(space: &Space, patch: usize, side: Side) -> impl Iterator<Item = usize> {
    let last = space.knots(patch)[1 - side.along()].dimension() - 1;
    line(space, patch, side.along(), if side.is_max() { last } else { 0 })
}
