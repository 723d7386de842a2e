//! Random sizes, poses and places.

use std::f64::consts::TAU;

use anyhow::Result;
use isobem::{Affine, Domain, Surface, Vec3};

pub(super) const LOOSEST: f64 = 1e-1;

/// All that is random about one problem.
pub(super) struct Draw {
    random: fastrand::Rng,
    pub(super) tolerance: f64,
    /// From the shape's own coordinates, in which it is about one large, to the problem's.
    pub(super) pose: Affine,
    pub(super) size: f64,
}

impl Draw {
    /// With a tolerance of [`LOOSEST`] down to `tightest`.
    pub(super) fn new(seed: u64, tightest: f64) -> Self {
        let pose = Affine::scaling(1.0);
        let mut draw = Self { random: fastrand::Rng::with_seed(seed), tolerance: 0.0, pose, size: 1.0 };
        (draw.tolerance, draw.size) = (draw.decades(tightest, LOOSEST), draw.decades(1e-4, 1e2));
        // Half of all poses keep the axes, where points and jumps fall on knot lines.
        let angle = if draw.chance(0.5) { draw.between(0.0, TAU) } else { 0.0 };
        let turn = Affine::rotation(draw.direction(), angle);
        let shift = Affine::translation(draw.direction() * (draw.size * draw.decades(0.01, 10.0)));
        draw.pose = Affine::scaling(draw.size).then(&turn).then(&shift);
        draw
    }

    pub(super) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + self.random.f64() * (high - low)
    }

    /// Evenly in the logarithm.
    pub(super) fn decades(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.random.f64() < probability
    }

    /// A number below `count`.
    pub(super) fn index(&mut self, count: usize) -> usize {
        self.random.usize(..count)
    }

    pub(super) fn direction(&mut self) -> Vec3 {
        let (z, (sin, cos)) = (self.between(-1.0, 1.0), self.between(0.0, TAU).sin_cos());
        Vec3::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z)
    }

    /// A distance from the wall: none, or anything from a millionth of the size to `most`.
    pub(super) fn height(&mut self, most: f64) -> f64 {
        if self.chance(0.25) { 0.0 } else { self.decades(1e-6 * most, most) }
    }

    /// A random point of a surface, with its normal.
    pub(super) fn on(&mut self, surface: &Surface) -> (Vec3, Vec3) {
        let patch = &surface.patches()[self.index(surface.patches().len())];
        let point = patch.evaluate(self.between(0.01, 0.99), self.between(0.01, 0.99));
        (point.position, point.normal())
    }

    /// A point about `height` from the wall in the domain, or nearer if there is no room.
    pub(super) fn off(&mut self, surface: &Surface, domain: Domain, mut height: f64) -> Vec3 {
        loop {
            let (position, normal) = self.on(surface);
            let point = position + normal * if domain == Domain::Exterior { height } else { -height };
            let is_inside = surface.locate(point) == isobem::nurbs_geom::Location::Inside;
            let has_room = is_inside == (domain == Domain::Interior)
                && surface.closest_within(point, 0.5 * height).is_none();
            if has_room || height < 1e-7 * surface.diameter() {
                return if has_room { point } else { position };
            }
            height *= 0.9;
        }
    }

    pub(super) fn posed(&self, surface: &Surface) -> Result<Surface> {
        Ok(surface.transformed(&self.pose)?)
    }

    /// The direction in the problem of one in the shape's coordinates.
    pub(super) fn turned(&self, direction: Vec3) -> Vec3 {
        self.pose.apply_vector(direction) / self.size
    }
}
