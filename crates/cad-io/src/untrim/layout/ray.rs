//! Coordinates along and across a straight line in the plane.

use nurbs_geom::Vec3;

use super::segment::Segment;
use crate::bounds::Bounds;
use crate::root;

#[derive(Clone, Copy)]
pub(super) struct Ray {
    pub origin: Vec3,
    /// Of unit length.
    pub direction: Vec3,
}

/// Where a box lies, as seen from a ray.
pub(super) struct Extent {
    /// How far its centre is ahead, and how far to either side.
    pub along: f64,
    pub across: f64,
    /// How far it reaches from its centre, along the ray and across it.
    pub length: f64,
    pub width: f64,
}

impl Ray {
    #[inline]
    pub(super) fn along(self, point: Vec3) -> f64 {
        self.direction.x * (point.x - self.origin.x) + self.direction.y * (point.y - self.origin.y)
    }

    /// Positive on its left.
    #[inline]
    pub(super) fn across(self, point: Vec3) -> f64 {
        self.direction.x * (point.y - self.origin.y) - self.direction.y * (point.x - self.origin.x)
    }

    #[inline]
    pub(super) fn extent(self, Bounds { low, high }: &Bounds) -> Extent {
        let centre = Vec3::new(0.5 * (low[0] + high[0]), 0.5 * (low[1] + high[1]), 0.0);
        let (half_x, half_y) = (0.5 * (high[0] - low[0]), 0.5 * (high[1] - low[1]));
        let (cos, sin) = (self.direction.x.abs(), self.direction.y.abs());
        Extent {
            along: self.along(centre),
            across: self.across(centre).abs(),
            length: cos * half_x + sin * half_y,
            width: sin * half_x + cos * half_y,
        }
    }

    /// The parameters at which its line leaves the region on the left of a segment: where the segment passes
    /// from its right to its left.
    pub(super) fn exits(self, segment: &Segment, tolerance: f64) -> impl Iterator<Item = f64> {
        segment.samples.windows(2).filter_map(move |pair| {
            let (a, b) = (self.across(pair[0].point), self.across(pair[1].point));
            let is_exit = a <= tolerance && b >= -tolerance && b - a >= 1e-9 * segment.length;
            is_exit.then(|| root::between(|s| self.across(segment.point(s)), [pair[0].s, pair[1].s]))
        })
    }
}
