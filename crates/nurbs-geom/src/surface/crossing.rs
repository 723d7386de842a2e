//! Shells that pass through themselves.
//!
//! Tiles whose boxes go deep into each other are candidates. They cross if Newton's method finds a point where a
//! parameter line of one pierces the other, away from the edges at which neighbours meet.

use std::collections::HashSet;

use super::Model;
use crate::mapping::just_before;
use crate::part::bounds;
use crate::search::Tile;
use crate::{Defect, Mapping};

/// A crossing counts if it is deeper than this fraction of the shell's size, and than so many times its gaps.
const DEPTH: f64 = 1e-3;
const DEPTH_IN_GAPS: f64 = 10.0;
/// The sine of the least angle at which a line pierces a tile.
const STEEP: f64 = 0.05;
const NEWTON_STEPS: usize = 8;
/// The fractions of a tile at which its parameter lines are tried.
const LINES: [f64; 3] = [0.0, 0.47, 1.0];

impl Model {
    /// Records one defect for each shell that crosses itself, or in a skin any other.
    pub(super) fn find_crossings(&mut self) {
        let size = |patches: &[usize]| bounds(patches.iter().map(|&patch| &self.parts[patch])).diagonal();
        let least = DEPTH_IN_GAPS * self.thickness();
        let depths: Vec<f64> =
            self.shells.iter().map(|shell| (DEPTH * size(&shell.patches)).max(least)).collect();
        let (tiling, mut crossed, mut defects) = (self.tiling(), HashSet::new(), Vec::new());
        for (first, a) in tiling.tiles.iter().enumerate() {
            let shell = self.shell_of[a.patch];
            tiling.tree.meeting(&a.aabb, |second| {
                let (b, depth) = (&tiling.tiles[second], depths[shell]);
                let is_beside = |k: usize| {
                    a.rectangle[k][0] <= b.rectangle[k][1] && b.rectangle[k][0] <= a.rectangle[k][1]
                };
                if second <= first
                    || (!self.is_skin && self.shell_of[b.patch] != shell)
                    || (a.patch == b.patch && is_beside(0) && is_beside(1))
                    || a.obb.is_apart_from(&b.obb, -depth)
                    || crossed.contains(&shell)
                {
                    return;
                }
                for (piercing, pierced) in [(a, b), (b, a)] {
                    if let Some(parameters) = self.piercing(piercing, pierced, depth)
                        && crossed.insert(shell)
                    {
                        let other_face = self.parts[piercing.patch].face;
                        defects.push(Defect::Crossing {
                            place: self.place(pierced.patch, parameters),
                            other_face,
                        });
                    }
                }
            });
        }
        self.defects.append(&mut defects);
    }

    /// The parameters on `pierced` at which a parameter line of `piercing` passes through it.
    fn piercing(&self, piercing: &Tile, pierced: &Tile, depth: f64) -> Option<[f64; 2]> {
        let (on_line, on_tile) = (&*self.patches[piercing.patch], &*self.patches[pierced.patch]);
        let within = |[start, end]: [f64; 2], t: f64| t.max(start).min(just_before(end));
        let at_fraction =
            |range: [f64; 2], fraction: f64| within(range, range[0] + fraction * (range[1] - range[0]));
        for (along, fraction) in [0, 1].into_iter().flat_map(|along| LINES.map(|fraction| (along, fraction)))
        {
            let mut own = piercing.rectangle.map(|range| at_fraction(range, fraction));
            own[along] = at_fraction(piercing.rectangle[along], 0.5);
            let (mut other, mut point) =
                (pierced.rectangle.map(|range| at_fraction(range, 0.5)), pierced.centre);
            let mut previous = f64::INFINITY;
            for _ in 0..NEWTON_STEPS {
                let line = on_line.evaluate(own[0], own[1]);
                let (gap, tangent, normal) =
                    (point.position - line.position, line.tangent(along), point.du.cross(point.dv));
                let is_steep = tangent.dot(normal).abs() > STEEP * tangent.norm() * normal.norm();
                if !is_steep || gap.norm() > 0.7 * previous {
                    break;
                } else if gap.norm() < 1e-4 * depth {
                    let is_clear = is_clear_of_sides(on_line, own, along, depth)
                        && (0..2).all(|direction| is_clear_of_sides(on_tile, other, direction, depth));
                    if is_clear {
                        return Some(other);
                    }
                    break;
                }
                let step = gap.dot(normal) / tangent.dot(normal);
                let across = step * tangent - gap;
                let steps = [across.cross(point.dv), point.du.cross(across)]
                    .map(|m| m.dot(normal) / normal.norm_squared());
                own[along] = within(piercing.rectangle[along], own[along] + step);
                other = [0, 1].map(|k| within(pierced.rectangle[k], other[k] + steps[k]));
                (point, previous) = (on_tile.evaluate(other[0], other[1]), gap.norm());
            }
        }
        None
    }
}

/// Whether a patch goes on for more than `distance` from a point, both ways in one direction.
fn is_clear_of_sides(mapping: &dyn Mapping, at: [f64; 2], direction: usize, distance: f64) -> bool {
    let speed = mapping.evaluate(at[0], at[1]).tangent(direction).norm();
    at[direction].min(1.0 - at[direction]) * speed > distance
}
