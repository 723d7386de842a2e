//! Which bodies lie on the two sides of a piece of surface.

use nurbs_geom::{Foot, Surface, Vec3};

use crate::bounds::Bounds;

/// Surfaces whose normals differ by more than this angle cross, however near they are.
const PARALLEL: f64 = 0.05;

/// The rim of a piece that lies on a body is within so many tolerances of it.
const RIM: f64 = 2.5;

/// A point within a piece, with the outward normal of the piece's own body.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub point: Vec3,
    pub normal: Vec3,
}

/// The media on the two sides of a piece that is kept; none stands for the surroundings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Label {
    pub ahead: Option<usize>,
    pub behind: Option<usize>,
}

/// The label of a piece of a body, unless it is to be dropped.
pub(super) type Labeller<'a> = &'a dyn Fn(&Sides, usize) -> Option<Label>;

/// The region on each side of a piece, as the bodies that fill it.
pub(super) struct Sides {
    /// Against the normal. The piece's own body is always among them, and so is a sheet that it lies on.
    pub behind: Vec<usize>,
    pub ahead: Vec<usize>,
    /// How far the piece is from the faces that it was found to lie on.
    pub mismatch: f64,
}

impl Sides {
    /// Whether a piece of `body` is in the outer skin. Of faces that lie flush, the first body's is.
    pub(super) fn is_exposed(&self, body: usize) -> bool {
        self.ahead.is_empty() && self.behind.iter().all(|&other| body <= other)
    }

    /// The pairs of `body` and each other one that is beside a piece of it.
    pub(super) fn covers(&self, body: usize) -> impl Iterator<Item = [usize; 2]> {
        let others = self.behind.iter().chain(&self.ahead).filter(move |&&other| other != body);
        others.map(move |&other| [body.min(other), body.max(other)])
    }
}

/// A piece lies partly within a body and partly without, so a curve on it was missed.
pub(super) struct Straddle {
    pub position: Vec3,
    /// The nearest face of that body.
    pub face: usize,
}

/// The bodies of a surface, for finding those round a piece.
pub(super) struct Solids<'a> {
    pub surface: &'a Surface,
    pub bounds: &'a [Bounds],
    pub is_closed: &'a [bool],
    pub label: Labeller<'a>,
    /// For each body, those that it may touch.
    pub neighbours: &'a [Vec<usize>],
    pub tolerance: f64,
}

impl Solids<'_> {
    /// The sides of a piece of `body`. One sample that is clear of another body outweighs any that lie on it, as they
    /// may where the two are tangent. If all do, points of the piece's `rim` are asked too.
    pub(super) fn sides(&self, body: usize, samples: &[Sample], rim: &[Vec3]) -> Result<Sides, Straddle> {
        let mut sides = Sides { behind: vec![body], ahead: Vec::new(), mismatch: 0.0 };
        let reach = Bounds::of(samples.iter().map(|sample| sample.point)).grown(self.tolerance);
        for &other in self.neighbours[body].iter().filter(|&&other| self.bounds[other].meets(&reach)) {
            if !self.is_closed[other] {
                let is_on = |sample: &Sample| {
                    let foot = self.surface.closest_on_body(other, sample.point);
                    foot.is_some_and(|foot| foot.distance <= self.tolerance)
                };
                sides.behind.extend(samples.iter().all(is_on).then_some(other));
                continue;
            }
            let (mut is_outside, mut within) = (false, None);
            // Of the sample furthest from the body: its signed distance, and the normals there.
            let mut furthest = (0.0_f64, Vec3::ZERO, Vec3::ZERO);
            for &Sample { point, normal } in samples {
                let is_near = self.bounds[other].distance(point) <= self.tolerance;
                let Some((distance, foot)) = is_near.then(|| self.signed_distance(other, point)).flatten()
                else {
                    is_outside = true;
                    continue;
                };
                is_outside |= distance > self.tolerance;
                if distance < -self.tolerance {
                    within = Some(Straddle { position: point, face: self.surface.face_of(foot.patch) });
                }
                if distance.abs() >= furthest.0.abs() {
                    let [u, v] = foot.parameters;
                    furthest = (distance, normal, self.surface.patches()[foot.patch].evaluate(u, v).normal());
                }
            }
            let (distance, normal, outward) = furthest;
            let (is_behind, is_ahead) = match within {
                Some(straddle) if is_outside => return Err(straddle),
                Some(_) => (true, true),
                None if is_outside => (false, false),
                None if normal.cross(outward).norm() > PARALLEL => (distance < 0.0, distance < 0.0),
                None => {
                    let mut distances =
                        rim.iter().filter_map(|&point| Some(self.signed_distance(other, point)?.0));
                    if let Some(distance) = distances.find(|distance| distance.abs() > RIM * self.tolerance) {
                        (distance < 0.0, distance < 0.0)
                    } else {
                        sides.mismatch = sides.mismatch.max(distance.abs());
                        (normal.dot(outward) > 0.0, normal.dot(outward) < 0.0)
                    }
                }
            };
            sides.behind.extend(is_behind.then_some(other));
            sides.ahead.extend(is_ahead.then_some(other));
        }
        Ok(sides)
    }

    /// Negative within the body.
    fn signed_distance(&self, body: usize, point: Vec3) -> Option<(f64, Foot)> {
        let foot = self.surface.closest_on_body(body, point)?;
        Some((
            foot.distance.copysign((point - foot.position).dot(self.surface.outward_direction(&foot))),
            foot,
        ))
    }
}
