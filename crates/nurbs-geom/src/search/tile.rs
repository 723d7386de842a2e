//! Cuts a mapping into smooth tiles on which the tangents turn so little that the distance from a nearby
//! point has one minimum, and bounds each tile.

use super::{Aabb, Foot, Obb, newton};
use crate::mapping::{just_before, piece_ends, sample_count};
use crate::{Mapping, SurfacePoint, Vec3};

/// How far, in radians, a tangent may turn across a tile.
const TURN: f64 = 0.5;
/// Tangents turn without end near a degenerate corner; this many halvings are enough.
const DEPTH: usize = 8;

/// The ranges of u and v.
pub(crate) type Rectangle = [[f64; 2]; 2];

#[derive(Clone, Debug)]
pub(crate) struct Tile {
    pub(crate) patch: usize,
    pub(crate) rectangle: Rectangle,
    /// The mapping at the middle of the rectangle.
    pub(crate) centre: SurfacePoint,
    /// The corners, the middles of the sides and the centre, u fastest.
    pub(super) net: [Vec3; 9],
    pub(crate) aabb: Aabb,
    pub(crate) obb: Obb,
}

/// Appends the tiles of a mapping.
pub(crate) fn cover(patch: usize, mapping: &dyn Mapping, tiles: &mut Vec<Tile>) {
    let [us, vs] = [0, 1].map(|direction| piece_ends(mapping, direction));
    let mut pending = Vec::new();
    for v in vs.windows(2) {
        pending.extend(us.windows(2).map(|u| ([[u[0], u[1]], [v[0], v[1]]], 0)));
    }
    while let Some((rectangle, depth)) = pending.pop() {
        let samples = Samples::new(mapping, rectangle);
        let turns = [samples.turn(0), samples.turn(1)];
        let direction = usize::from(turns[1] > turns[0]);
        if turns[direction] > TURN && depth < DEPTH {
            pending.extend(halves(rectangle, direction).map(|half| (half, depth + 1)));
        } else {
            tiles.push(samples.tile(patch));
        }
    }
}

pub(crate) fn halves(rectangle: Rectangle, direction: usize) -> [Rectangle; 2] {
    let [start, end] = rectangle[direction];
    let mut halves = [rectangle; 2];
    halves[0][direction][1] = 0.5 * (start + end);
    halves[1][direction][0] = 0.5 * (start + end);
    halves
}

/// A mapping on an even grid, with an odd count in each direction.
struct Samples {
    rectangle: Rectangle,
    counts: [usize; 2],
    points: Vec<SurfacePoint>,
}

impl Samples {
    fn new(mapping: &dyn Mapping, rectangle: Rectangle) -> Self {
        let counts = [0, 1].map(|direction| sample_count(mapping, direction));
        let [us, vs] = [0, 1].map(|k| {
            let [start, end] = rectangle[k];
            let at = |i| (start + (end - start) * i as f64 / (counts[k] - 1) as f64).min(just_before(end));
            (0..counts[k]).map(at).collect::<Vec<_>>()
        });
        let mut points = Vec::new();
        mapping.evaluate_grid(&us, &vs, &mut points);
        Self { rectangle, counts, points }
    }

    fn step(&self, direction: usize) -> f64 {
        (self.rectangle[direction][1] - self.rectangle[direction][0]) / (self.counts[direction] - 1) as f64
    }

    /// The neighbouring pairs on one grid line.
    fn pairs(&self, direction: usize, line: usize) -> impl Iterator<Item = (&SurfacePoint, &SurfacePoint)> {
        let strides = [1, self.counts[0]];
        let points = self.points[line * strides[1 - direction]..].iter().step_by(strides[direction]);
        points.clone().zip(points.skip(1)).take(self.counts[direction] - 1)
    }

    /// The largest total turn of either tangent along a grid line.
    fn turn(&self, direction: usize) -> f64 {
        let mut largest = 0.0_f64;
        for k in 0..2 {
            // At a pole the direction of one tangent is noise.
            let floor = 1e-6 * self.points.iter().map(|p| p.tangent(k).norm_squared()).fold(0.0, f64::max);
            for line in 0..self.counts[1 - direction] {
                let turns = self.pairs(direction, line).map(|(a, b)| {
                    let (a, b) = (a.tangent(k), b.tangent(k));
                    let (aa, bb) = (a.norm_squared(), b.norm_squared());
                    if aa.min(bb) > floor {
                        (2.0 - 2.0 * a.dot(b) / (aa * bb).sqrt()).abs().sqrt()
                    } else {
                        0.0
                    }
                });
                largest = largest.max(turns.sum());
            }
        }
        largest
    }

    /// The box in a frame. A cubic leaves its chord by at most a quarter of the largest difference between
    /// the chord and an end tangent; the margin allows half as much again.
    fn extent(&self, origin: Vec3, local: impl Fn(Vec3) -> Vec3) -> Aabb {
        let mut margin = Vec3::ZERO;
        for direction in 0..2 {
            let mut largest = Vec3::ZERO;
            for (a, b) in (0..self.counts[1 - direction]).flat_map(|line| self.pairs(direction, line)) {
                for end in [a, b] {
                    let excess =
                        local(self.step(direction) * end.tangent(direction) - (b.position - a.position));
                    largest = largest.max(excess).max(-excess);
                }
            }
            margin += 0.375 * largest;
        }
        let hull = Aabb::around(self.points.iter().map(|point| local(point.position - origin)));
        Aabb { min: hull.min - margin, max: hull.max + margin }
    }

    fn tile(&self, patch: usize) -> Tile {
        let centre = self.points[self.points.len() / 2];
        let reach = |k: usize| centre.tangent(k).norm() * (self.rectangle[k][1] - self.rectangle[k][0]);
        let first = centre.tangent(usize::from(reach(1) > reach(0))).normalized();
        let second = centre.normal().cross(first).normalized();
        let is_frame = second.norm_squared() > 0.5;
        let axes = if is_frame { [first, second, first.cross(second)] } else { [Vec3::X, Vec3::Y, Vec3::Z] };
        let extent = self.extent(centre.position, |x| axes.map(|axis| axis.dot(x)).into());
        let obb = Obb { origin: centre.position, axes, extent };
        let [nu, nv] = self.counts;
        let net = std::array::from_fn(|k| self.points[k % 3 * (nu / 2) + k / 3 * (nv / 2) * nu].position);
        Tile { patch, rectangle: self.rectangle, centre, net, aabb: self.extent(Vec3::ZERO, |x| x), obb }
    }
}

impl Tile {
    /// The tile over a rectangle inside a smooth piece.
    pub(crate) fn new(patch: usize, mapping: &dyn Mapping, rectangle: Rectangle) -> Self {
        Samples::new(mapping, rectangle).tile(patch)
    }

    /// The point of the tile that is closest to `point`.
    pub(crate) fn closest(&self, mapping: &dyn Mapping, point: Vec3) -> Foot {
        newton::descend(mapping, self, point)
    }
}
