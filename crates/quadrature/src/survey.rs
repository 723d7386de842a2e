//! What the integrand looks like on one cell, judged from the geometry at its sixteen corners.
//!
//! Along a line on which the separation runs linearly from `d₀` to `d₁`, a kernel is singular where `d·d = 0`, on the
//! ellipse with major half axis `(|d₀| + |d₁|) / |d₁ − d₀|`. The worst such line in each variable sets its order.

use crate::cell::{Cell, lerp};
use crate::geometry::PairGeometry;
use crate::smoothness::Smoothness;

type Vector = [f64; 3];

/// In a Duffy cell the separation over the radius is smooth; this far out it stands for its limit.
const NEAREST_RADIUS: f64 = 0.05;

/// The integrand along one variable.
#[derive(Clone, Copy)]
pub(crate) struct Variable {
    pub(crate) smoothness: Smoothness,
    /// Where on the worst line the squares come nearest.
    pub(crate) nearest: f64,
    /// How far the separation moves, in space.
    pub(crate) length: f64,
    /// How far `x₁, x₂, y₁, y₂` move.
    pub(crate) extents: [f64; 4],
}

pub(crate) struct Survey {
    pub(crate) variables: [Variable; 4],
    /// The measure of the cell in space.
    pub(crate) measure: f64,
    pub(crate) mean_distance: f64,
    pub(crate) least_distance: f64,
    /// The least distance over the mean; in a Duffy cell, apart from the radial factor.
    pub(crate) closeness: f64,
}

#[inline]
fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// The place on the segment from `a` to `b` that is nearest to the origin.
#[inline]
fn nearest(a: Vector, b: Vector) -> f64 {
    let step = minus(b, a);
    (-dot(a, step) / dot(step, step).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// The ends of the line through `t` along `variable`. Corner `n` has bit `k` set where `t[k] = 1`.
#[inline]
fn line(corners: &[Vector; 16], t: [f64; 4], variable: usize) -> [Vector; 2] {
    let [a, b, c] = [1, 2, 3].map(|step| (variable + step) % 4);
    [0, 1 << variable].map(|base| {
        let edge = |n: usize| lerp(corners[n], corners[n | 1 << a], t[a]);
        let face = |n: usize| lerp(edge(n), edge(n | 1 << b), t[b]);
        lerp(face(base), face(base | 1 << c), t[c])
    })
}

impl Survey {
    pub(crate) fn of(cell: &Cell, geometry: &impl PairGeometry) -> Self {
        let (mut corners, mut places) = ([[0.0; 3]; 16], [[0.0; 4]; 16]);
        let (mut measure, mut radii, middle) = (0.0, [1.0; 2], cell.slice(0.5));
        for end in 0..2 {
            let t0 = if end == 0 && cell.radial.is_some_and(|r| r[0] == 0.0) {
                NEAREST_RADIUS
            } else {
                end as f64
            };
            radii[end] = cell.radial.map_or(1.0, |r| r[0] + t0 * (r[1] - r[0]));
            let slice = cell.slice(t0);
            for n in 0..8 {
                let [i, j, k] = [n & 1, n >> 1 & 1, n >> 2];
                let [x, y] = cell.place(slice.rim[i], slice.core[j][k]);
                let (separation, density) = geometry.sample(x, y);
                corners[2 * n + end] = separation.map(|c| c * (1.0 / radii[end]));
                places[2 * n + end] = [x[0], x[1], y[0], y[1]];
                measure += density.abs() * middle.rim[i][2] * middle.core[j][k][2] / 16.0;
            }
        }
        let norms = corners.map(|d| dot(d, d).sqrt());
        let mean = norms.iter().sum::<f64>() / 16.0;
        // Where the squares touch, all lines are equally bad; this slack makes the longest the worst.
        let slack = 1e-4 * mean;

        // The worst line in each variable, as (length / sum of the distances)², with its ends.
        let mut worst = [(0.0, [corners[0]; 2]); 4];
        let mut consider = |variable: usize, ends: [Vector; 2], sum: f64| {
            let step = minus(ends[1], ends[0]);
            let (square, reach) = (dot(step, step), (sum + slack) * (sum + slack));
            if square > worst[variable].0 * reach {
                worst[variable] = (square / reach, ends);
            }
            square
        };
        let (mut squares, mut extents) = ([0.0_f64; 4], [[0.0_f64; 4]; 4]);
        for variable in 0..4 {
            for n in (0..16).filter(|n| n >> variable & 1 == 0) {
                let m = n | 1 << variable;
                squares[variable] =
                    squares[variable].max(consider(variable, [corners[n], corners[m]], norms[n] + norms[m]));
                for c in 0..4 {
                    extents[variable][c] = extents[variable][c].max((places[m][c] - places[n][c]).abs());
                }
            }
        }
        // The nearest point may be inside: descend to it from the nearest corner.
        let start = (0..16).fold(0, |best, n| if norms[n] < norms[best] { n } else { best });
        let (mut t, mut least) = ([0, 1, 2, 3].map(|k| (start >> k & 1) as f64), norms[start]);
        let mut unmoved = 0;
        for variable in (0..4).cycle().take(12) {
            let [a, b] = line(&corners, t, variable);
            consider(variable, [a, b], dot(a, a).sqrt() + dot(b, b).sqrt());
            let best = nearest(a, b);
            unmoved = if (best - t[variable]).abs() < 0.02 { unmoved + 1 } else { 1 };
            t[variable] = best;
            least = least.min(dot(lerp(a, b, best), lerp(a, b, best)).sqrt());
            if unmoved == 4 {
                break;
            }
        }

        let variables = [0, 1, 2, 3].map(|k| {
            let (ratio, [a, b]) = worst[k];
            let radial = if k == 0 {
                norms.iter().fold(0.0, |most, &n| n.max(most)) * (radii[1] - radii[0])
            } else {
                0.0
            };
            Variable {
                smoothness: Smoothness::from_ends([1.0, 0.0], ratio.sqrt()),
                nearest: nearest(a, b),
                length: (squares[k].sqrt() * radii[1]).max(radial),
                extents: extents[k],
            }
        });
        Self {
            variables,
            measure,
            mean_distance: mean * 0.5 * (radii[0] + radii[1]),
            least_distance: least * cell.radial.map_or(1.0, |radial| radial[0]),
            closeness: least / mean,
        }
    }
}
