//! The angle-weighted pseudo-normal Σ αᵢ nᵢ, where αᵢ is the angle that tile i takes up round a point.
//!
//! A point x is behind a closed surface exactly if (x − foot) · Σ αᵢ nᵢ < 0 at its closest point. Summing
//! over tiles treats edges, T-junctions, seams, poles and ridges inside a patch alike.

use super::Model;
use crate::mapping::just_before;
use crate::search::{Aabb, Tile};
use crate::{Foot, Mapping, SurfacePoint, Vec3};

impl Model {
    pub(super) fn outward_direction(&self, foot: &Foot) -> Vec3 {
        let (mapping, [u, v]) = (&*self.patches[foot.patch], foot.parameters);
        let point = mapping.evaluate(u, v);
        let reach = 2.0 * self.thickness();
        let is_clear = |k: usize| {
            let speed = point.jacobian() / point.tangent(1 - k).norm();
            let lines = self.creases[foot.patch][k].iter().chain(&[0.0, 1.0]);
            lines.into_iter().all(|line| (line - foot.parameters[k]).abs() * speed > reach)
        };
        if is_clear(0) && is_clear(1) {
            return point.normal();
        }
        let (tiling, mut sum) = (self.tiling(), Vec3::ZERO);
        tiling.tree.meeting(&Aabb::around([point.position]).grown(reach), |index| {
            let tile = &tiling.tiles[index];
            if self.shell_of[tile.patch] == self.shell_of[foot.patch]
                && tile.obb.distance(point.position) <= reach
            {
                let near = tile.closest(&*self.patches[tile.patch], point.position);
                if near.distance <= reach {
                    sum += sector(&*self.patches[tile.patch], tile, &near, 2.0 * reach);
                }
            }
        });
        if sum == Vec3::ZERO { point.normal() } else { sum.normalized() }
    }

    pub(super) fn is_behind(&self, foot: &Foot, point: Vec3) -> bool {
        (point - foot.position).dot(self.outward_direction(foot)) < 0.0
    }
}

/// ∫ n dα over the directions that lead from a point into a tile.
fn sector(mapping: &dyn Mapping, tile: &Tile, foot: &Foot, reach: f64) -> Vec3 {
    let limits = tile.rectangle.map(|[start, end]| [start, just_before(end)]);
    let at = foot.parameters;
    let evaluate = |k: usize, t: f64, other: f64| {
        if k == 0 { mapping.evaluate(t, other) } else { mapping.evaluate(other, t) }
    };
    // Whether the point lies on the lower and on the upper border, in each direction.
    let is_on = [0, 1]
        .map(|k| limits[k].map(|t| evaluate(k, t, at[1 - k]).position.distance(foot.position) <= reach));
    let inwards =
        |k: usize| [-1.0, 1.0].into_iter().zip(is_on[k]).filter(|(_, is_on)| !is_on).map(|(sign, _)| sign);
    // Never out of the tile: beyond a pole the normal is reversed.
    let nudged = |k: usize, sign: f64, fraction: f64| {
        let ([start, end], step) = (limits[k], fraction * (limits[k][1] - limits[k][0]));
        (at[k] + sign * step).max(start + step).min(end - step)
    };
    let nearby = |fraction: f64| -> Vec3 {
        if let Some(k) = (0..2).find(|&k| is_on[k] == [true; 2]) {
            // A pole: the parameter lines across it fan out.
            let ([start, end], across) = (limits[k], nudged(1 - k, 0.0, fraction));
            let rays = [0.0, 0.25, 0.5, 0.75, 1.0].map(|f| evaluate(k, start + f * (end - start), across));
            let wedge = |pair: &[SurfacePoint]| {
                pair[0].tangent(1 - k).angle(pair[1].tangent(1 - k))
                    * (pair[0].normal() + pair[1].normal()).normalized()
            };
            return rays.windows(2).map(wedge).sum();
        }
        let quadrant = |(su, sv): (f64, f64)| {
            let point = mapping.evaluate(nudged(0, su, fraction), nudged(1, sv, fraction));
            (su * point.du).angle(sv * point.dv) * point.normal()
        };
        inwards(0).flat_map(|su| inwards(1).map(move |sv| (su, sv))).map(quadrant).sum()
    };
    // Where the Jacobian vanishes, the limit is extrapolated from further in.
    let is_regular = mapping.evaluate(at[0], at[1]).jacobian() > 1e-5 * tile.centre.jacobian();
    if is_regular { nearby(0.0) } else { 2.0 * nearby(1e-5) - nearby(2e-5) }
}
