//! Axis-aligned boxes.

use nurbs_geom::Vec3;

/// The smallest box that holds some points; without any, a box that holds nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub low: [f64; 3],
    pub high: [f64; 3],
}

impl Bounds {
    pub(crate) fn of(points: impl IntoIterator<Item = Vec3>) -> Self {
        let mut bounds = Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };
        for point in points {
            for axis in 0..3 {
                bounds.low[axis] = bounds.low[axis].min(point[axis]);
                bounds.high[axis] = bounds.high[axis].max(point[axis]);
            }
        }
        bounds
    }

    pub(crate) fn diagonal(&self) -> f64 {
        if self.low[0] <= self.high[0] { Vec3::from(self.low).distance(self.high.into()) } else { 0.0 }
    }

    pub(crate) fn centre(&self) -> Vec3 {
        0.5 * (Vec3::from(self.low) + Vec3::from(self.high))
    }

    pub(crate) fn grown(self, margin: f64) -> Self {
        Self { low: self.low.map(|x| x - margin), high: self.high.map(|x| x + margin) }
    }

    pub(crate) fn meets(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    pub(crate) fn contains(&self, point: Vec3) -> bool {
        (0..3).all(|axis| (self.low[axis]..=self.high[axis]).contains(&point[axis]))
    }
}
