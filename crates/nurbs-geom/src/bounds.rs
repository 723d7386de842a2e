//! Bounding boxes, aligned with the axes or with a piece of surface.

use crate::Vec3;

/// A box aligned with the axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Aabb {
    pub(crate) min: Vec3,
    pub(crate) max: Vec3,
}

impl Aabb {
    pub(crate) const EMPTY: Self = Self {
        min: Vec3::new(f64::INFINITY, f64::INFINITY, f64::INFINITY),
        max: Vec3::new(f64::NEG_INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY),
    };

    pub(crate) fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |sum, point| sum.union(Self { min: point, max: point }))
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub(crate) fn grown(self, margin: f64) -> Self {
        let margin = Vec3::new(margin, margin, margin);
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub(crate) fn centre(&self) -> Vec3 {
        0.5 * (self.min + self.max)
    }

    pub(crate) fn diagonal(&self) -> f64 {
        self.min.distance(self.max)
    }

    /// The rounding error of a position in the box.
    pub(crate) fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * self.max.max(-self.min).norm()
    }

    #[inline]
    pub(crate) fn distance_squared(&self, point: Vec3) -> f64 {
        (self.min - point).max(point - self.max).max(Vec3::ZERO).norm_squared()
    }

    #[inline]
    pub(crate) fn meets(&self, other: &Self) -> bool {
        (0..3).all(|k| self.min[k] <= other.max[k] && other.min[k] <= self.max[k])
    }
}

/// A box in an orthonormal frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Obb {
    pub(crate) origin: Vec3,
    pub(crate) axes: [Vec3; 3],
    pub(crate) extent: Aabb,
}

impl Obb {
    #[inline]
    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        self.extent.distance_squared(self.axes.map(|axis| axis.dot(point - self.origin)).into()).sqrt()
    }

    /// Whether an axis of either box shows them to be more than `margin` apart.
    pub(crate) fn is_apart_from(&self, other: &Self, margin: f64) -> bool {
        let separates = |a: &Self, b: &Self| {
            let (middle, half) = (b.extent.centre(), 0.5 * (b.extent.max - b.extent.min));
            let centre = b.origin - a.origin + (0..3).map(|k| middle[k] * b.axes[k]).sum();
            (0..3).any(|i| {
                let reach = margin + (0..3).map(|k| half[k] * a.axes[i].dot(b.axes[k]).abs()).sum::<f64>();
                let at = a.axes[i].dot(centre);
                at - reach > a.extent.max[i] || at + reach < a.extent.min[i]
            })
        };
        separates(self, other) || separates(other, self)
    }
}
