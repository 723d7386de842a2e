//! Minimises ½ |F(u, v) − x|² on one tile.
//!
//! Each step minimises the quadratic model exactly over the rectangle, so edges and corners need no special
//! case. A mapping has no second derivatives, so the model takes them from differences of the tangents.

use super::{Foot, Rectangle, Tile};
use crate::mapping::just_before;
use crate::{Mapping, SurfacePoint, Vec3};

const STEPS: usize = 40;
const SHRINKINGS: usize = 12;

pub(super) fn descend(mapping: &dyn Mapping, tile: &Tile, target: Vec3) -> Foot {
    let limits = tile.rectangle.map(|[start, end]| [start, just_before(end).max(start)]);
    let search =
        Search { mapping, target, limits, size: tile.aabb.diagonal(), rounding: tile.aabb.rounding() };
    let mut best = search.run(tile.rectangle.map(|[start, end]| 0.5 * (start + end)), tile.centre);
    // From the foot on a flat tile, the squared distance grows at least like the square of the way along it.
    // Much slower growth means a centre of curvature is near, and there may be another minimum.
    let first = best;
    let is_suspect = |&k: &usize| {
        let way = tile.net[k] - first.point.position;
        way.norm() > 0.01 * search.size && way.dot(first.point.position - target) < -0.3 * way.norm_squared()
    };
    let sample =
        |k: usize| [(limits[0], k % 3), (limits[1], k / 3)].map(|([a, b], i)| [a, 0.5 * (a + b), b][i]);
    let restarts = (0..9).filter(is_suspect).map(sample);
    for start in search.exit_from_singularity(&best).into_iter().chain(restarts) {
        let other = search.run(start, mapping.evaluate(start[0], start[1]));
        if other.distance < best.distance {
            best = other;
        }
    }
    Foot { patch: tile.patch, parameters: best.at, position: best.point.position, distance: best.distance }
}

struct Search<'a> {
    mapping: &'a dyn Mapping,
    target: Vec3,
    limits: Rectangle,
    size: f64,
    rounding: f64,
}

#[derive(Clone, Copy)]
struct Iterate {
    at: [f64; 2],
    point: SurfacePoint,
    distance: f64,
}

impl Search<'_> {
    fn width(&self, k: usize) -> f64 {
        self.limits[k][1] - self.limits[k][0]
    }

    fn iterate(&self, at: [f64; 2]) -> Iterate {
        let point = self.mapping.evaluate(at[0], at[1]);
        Iterate { at, point, distance: point.position.distance(self.target) }
    }

    fn run(&self, at: [f64; 2], point: SurfacePoint) -> Iterate {
        let mut current = Iterate { at, point, distance: point.position.distance(self.target) };
        let mut curvature = [0.0; 3];
        let mut moved = f64::INFINITY;
        for _ in 0..STEPS {
            let SurfacePoint { position, du, dv } = current.point;
            let residual = position - self.target;
            // The shorter tangent sets the scale, as the surface curves ever more tightly toward an apex.
            let slight = 1e-3 * (du.norm() * self.width(0)).min(dv.norm() * self.width(1));
            if current.distance < slight {
                curvature = [0.0; 3];
            } else if moved > slight {
                curvature = self.curvature(&current);
            }
            let metric = [du.dot(du), du.dot(dv), dv.dot(dv)];
            let hessian = [0, 1, 2].map(|k| metric[k] + curvature[k]);
            let gradient = [residual.dot(du), residual.dot(dv)];
            let noise = self.rounding + 4.0 * f64::EPSILON * current.distance;
            let Some(next) = self.step(&current, gradient, hessian, noise) else { break };
            let previous = std::mem::replace(&mut moved, next.point.position.distance(position));
            let is_stalled = moved >= previous && next.distance >= current.distance - noise;
            current = next;
            if is_stalled {
                break;
            }
        }
        current
    }

    /// The minimiser of the model, in a trust region that shrinks until the distance falls. None if that is
    /// no further than `noise`.
    fn step(&self, from: &Iterate, gradient: [f64; 2], hessian: [f64; 3], noise: f64) -> Option<Iterate> {
        let room = [0, 1].map(|k| self.limits[k].map(|limit| limit - from.at[k]));
        let mut trusted = 1.0;
        for _ in 0..SHRINKINGS {
            let region = [0, 1]
                .map(|k| [room[k][0].max(-trusted * self.width(k)), room[k][1].min(trusted * self.width(k))]);
            let step = minimise_quadratic(gradient, hessian, region);
            if (step[0] * from.point.du).norm() + (step[1] * from.point.dv).norm() <= 0.25 * noise {
                break;
            }
            let next = self.iterate([0, 1].map(|k| match step[k] {
                s if s <= room[k][0] => self.limits[k][0],
                s if s >= room[k][1] => self.limits[k][1],
                s => from.at[k] + s,
            }));
            // The distance is flat at its minimum, so the last steps cannot be asked to lower it.
            if next.distance <= from.distance + noise {
                return Some(next);
            }
            trusted = 0.3 * (step[0] / self.width(0)).abs().max((step[1] / self.width(1)).abs());
        }
        None
    }

    /// The part (F − x) · ∂ᵢ∂ⱼF of the Hessian, as (uu, uv, vv).
    fn curvature(&self, current: &Iterate) -> [f64; 3] {
        let residual = current.point.position - self.target;
        let [by_u, by_v] = [0, 1].map(|k| {
            let inwards = self.limits[k][0] + self.limits[k][1] - 2.0 * current.at[k];
            let h = 1e-6_f64.copysign(inwards) * self.width(k);
            let mut at = current.at;
            at[k] += h;
            let near = self.mapping.evaluate(at[0], at[1]);
            [0, 1].map(|l| {
                if h == 0.0 { 0.0 } else { residual.dot(near.tangent(l) - current.point.tangent(l)) / h }
            })
        });
        [by_u[0], 0.5 * (by_u[1] + by_v[0]), by_v[1]]
    }

    /// Where the Jacobian vanishes, as at a pole, the gradient hides the directions that lead downhill.
    /// Gives the best start on a grid that crowds toward such a point.
    fn exit_from_singularity(&self, stop: &Iterate) -> Option<[f64; 2]> {
        let [a, b] = [0, 1].map(|k| self.width(k) * stop.point.tangent(k));
        if a.cross(b).norm() > 1e-4 * self.size * self.size || stop.distance <= self.rounding {
            return None;
        }
        let [us, vs] = [0, 1].map(|k| {
            let toward =
                |limit: f64| [1.0, 0.5, 0.1, 1e-3, 1e-6].map(|f| stop.at[k] + f * (limit - stop.at[k]));
            let mut line = self.limits[k].map(toward).concat();
            line.dedup();
            line
        });
        let mut points = Vec::new();
        self.mapping.evaluate_grid(&us, &vs, &mut points);
        let distances = points.iter().map(|point| point.position.distance(self.target));
        let (index, distance) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        (distance < stop.distance).then(|| [us[index % us.len()], vs[index / us.len()]])
    }
}

/// The minimiser of g·s + ½ sᵀHs over a rectangle round the origin. H need not be definite.
fn minimise_quadratic(g: [f64; 2], [huu, huv, hvv]: [f64; 3], room: Rectangle) -> [f64; 2] {
    let determinant = huu * hvv - huv * huv;
    if huu > 0.0 && determinant > 0.0 {
        let step = [(huv * g[1] - hvv * g[0]) / determinant, (huv * g[0] - huu * g[1]) / determinant];
        if (0..2).all(|k| (room[k][0]..=room[k][1]).contains(&step[k])) {
            return step;
        }
    }
    let model = |[s, t]: [f64; 2]| s * (g[0] + 0.5 * huu * s + huv * t) + t * (g[1] + 0.5 * hvv * t);
    let mut best = [0.0; 2];
    for (free, second) in [(0, huu), (1, hvv)] {
        for fixed in room[1 - free] {
            let [low, high] = room[free];
            let stationary = (-(g[free] + huv * fixed) / second).max(low).min(high);
            for candidate in if second > 0.0 { [stationary; 2] } else { [low, high] } {
                let step = if free == 0 { [candidate, fixed] } else { [fixed, candidate] };
                if model(step) < model(best) {
                    best = step;
                }
            }
        }
    }
    best
}
