//! Closest points, by branch and bound: nearly flat tiles in a tree of boxes, and Newton's method on each
//! tile that could hold a nearer point than the best so far.

mod contact;
mod newton;
mod tile;
mod tree;

pub(crate) use crate::bounds::Aabb;
use crate::bounds::Obb;
pub(crate) use contact::approach;
pub(crate) use tile::{Rectangle, Tile, halves};
pub(crate) use tree::BoxTree;

use crate::{Mapping, Vec3};

/// The point of a surface that is closest to a given one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Foot {
    /// The patch that holds it.
    pub patch: usize,
    /// Its (u, v).
    pub parameters: [f64; 2],
    /// Where it is.
    pub position: Vec3,
    /// How far it is from the given point; infinite if that is not finite.
    pub distance: f64,
}

/// The parameters of the point of a mapping that is closest to `point`, and the distance to it. For many
/// points, keep a [`Projector`].
pub fn closest_point(mapping: &dyn Mapping, point: Vec3) -> ([f64; 2], f64) {
    Projector::new(mapping).closest_point(point)
}

/// Finds closest points on one mapping, in microseconds each.
#[derive(Debug)]
pub struct Projector<'a> {
    mapping: &'a dyn Mapping,
    tiling: Tiling,
}

impl<'a> Projector<'a> {
    /// Prepares the search, in time proportional to the number of smooth pieces.
    pub fn new(mapping: &'a dyn Mapping) -> Self {
        Self { mapping, tiling: Tiling::new([(0, mapping)]) }
    }

    /// The parameters of the closest point, and the distance to it.
    pub fn closest_point(&self, point: Vec3) -> ([f64; 2], f64) {
        let foot = self.tiling.closest(|_| Some(self.mapping), point, f64::INFINITY);
        foot.map_or(([0.0; 2], f64::INFINITY), |foot| (foot.parameters, foot.distance))
    }
}

/// The tiles of some patches, with their tree.
#[derive(Debug)]
pub(crate) struct Tiling {
    pub(crate) tiles: Vec<Tile>,
    pub(crate) tree: BoxTree,
}

impl Tiling {
    pub(crate) fn new<'a>(patches: impl IntoIterator<Item = (usize, &'a dyn Mapping)>) -> Self {
        let mut tiles = Vec::new();
        for (patch, mapping) in patches {
            tile::cover(patch, mapping, &mut tiles);
        }
        Self { tree: BoxTree::new(tiles.iter().map(|tile| tile.aabb)), tiles }
    }

    /// The closest point, if it is nearer than `limit`, on the patches for which `mapping_of` answers.
    pub(crate) fn closest<'a>(
        &self,
        mapping_of: impl Fn(usize) -> Option<&'a dyn Mapping>,
        point: Vec3,
        limit: f64,
    ) -> Option<Foot> {
        let mut best: Option<Foot> = None;
        let bound = |index: usize| self.tiles[index].obb.distance(point);
        self.tree.nearest(point, limit, bound, |index| {
            let tile = &self.tiles[index];
            let Some(mapping) = mapping_of(tile.patch) else { return f64::INFINITY };
            let foot = tile.closest(mapping, point);
            if foot.distance < best.map_or(limit, |best| best.distance) {
                best = Some(foot);
            }
            foot.distance
        });
        best
    }
}
