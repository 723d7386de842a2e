//! The tight bounding box: the extremes of each coordinate, sought on the tiles that could hold them.

use super::Model;
use crate::part::bounds;
use crate::search::Tile;
use crate::{Mapping, Vec3};

impl Model {
    pub(super) fn tight_box(&self) -> [Vec3; 2] {
        let sampled = bounds(&self.parts);
        let slack = 1e-12 * sampled.diagonal() + sampled.rounding();
        [(-1.0, sampled.min), (1.0, sampled.max)].map(|(sign, corner)| {
            let extreme = |axis: usize| {
                let bound = |tile: &Tile| (sign * tile.aabb.min[axis]).max(sign * tile.aabb.max[axis]);
                let mut best = sign * corner[axis];
                let mut tiles: Vec<&Tile> =
                    self.tiling().tiles.iter().filter(|t| bound(t) > best + slack).collect();
                tiles.sort_by(|a, b| bound(b).total_cmp(&bound(a)));
                for tile in tiles {
                    if bound(tile) > best + slack {
                        best = climb(&*self.patches[tile.patch], tile, best, |point| sign * point[axis]);
                    }
                }
                sign * best
            };
            [0, 1, 2].map(extreme).into()
        })
    }
}

/// Raises `best` to the largest height on a tile, by zooming in on the highest of 5 × 5 samples.
fn climb(mapping: &dyn Mapping, tile: &Tile, mut best: f64, height: impl Fn(Vec3) -> f64) -> f64 {
    let (mut window, mut points) = (tile.rectangle, Vec::new());
    for _ in 0..24 {
        let lines = window.map(|[start, end]| [0.0, 0.25, 0.5, 0.75, 1.0].map(|f| start + f * (end - start)));
        mapping.evaluate_grid(&lines[0], &lines[1], &mut points);
        let heights = points.iter().map(|point| height(point.position));
        let lowest = heights.clone().fold(f64::INFINITY, f64::min);
        let Some((index, highest)) = heights.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        best = best.max(highest);
        if highest + 0.25 * (highest - lowest) <= best {
            break;
        }
        window =
            [(0, index % 5), (1, index / 5)].map(|(k, i)| [lines[k][i.max(1) - 1], lines[k][i.min(3) + 1]]);
    }
    best
}
