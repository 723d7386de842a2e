//! Affine maps x ↦ A x + b of space.

use crate::Vec3;

/// An affine map. NURBS follow one exactly, by their control points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Affine {
    rows: [Vec3; 3],
    offset: Vec3,
}

impl Affine {
    /// The map that moves nothing.
    pub const IDENTITY: Self = Self::translation(Vec3::ZERO);

    /// The map with the 3 × 4 matrix [A | b].
    pub fn from_rows(rows: [[f64; 4]; 3]) -> Self {
        Self { rows: rows.map(|[x, y, z, _]| Vec3::new(x, y, z)), offset: rows.map(|row| row[3]).into() }
    }

    /// The map that takes the coordinate axes to `axes` and the origin to `origin`.
    pub fn from_frame(origin: Vec3, axes: [Vec3; 3]) -> Self {
        Self { rows: [0, 1, 2].map(|i| axes.map(|axis| axis[i]).into()), offset: origin }
    }

    /// A shift.
    pub const fn translation(offset: Vec3) -> Self {
        Self { rows: [Vec3::X, Vec3::Y, Vec3::Z], offset }
    }

    /// Uniform scaling about the origin.
    pub fn scaling(factor: f64) -> Self {
        Self::stretching(Vec3::new(factor, factor, factor))
    }

    /// Scaling by one factor for each axis. A negative one mirrors.
    pub fn stretching(factors: Vec3) -> Self {
        Self { rows: [factors.x * Vec3::X, factors.y * Vec3::Y, factors.z * Vec3::Z], offset: Vec3::ZERO }
    }

    /// A right-handed rotation, in radians, about an axis through the origin.
    pub fn rotation(axis: Vec3, angle: f64) -> Self {
        let (axis, (sin, cos)) = (axis / axis.norm(), angle.sin_cos());
        let turn = |e: Vec3| cos * e + sin * axis.cross(e) + (1.0 - cos) * axis.dot(e) * axis;
        Self::from_frame(Vec3::ZERO, [Vec3::X, Vec3::Y, Vec3::Z].map(turn))
    }

    /// This map followed by `next`.
    pub fn then(&self, next: &Self) -> Self {
        let axes = [Vec3::X, Vec3::Y, Vec3::Z].map(|e| next.apply_vector(self.apply_vector(e)));
        Self::from_frame(next.apply(self.offset), axes)
    }

    /// The image A x + b of a point.
    #[inline]
    pub fn apply(&self, point: Vec3) -> Vec3 {
        self.apply_vector(point) + self.offset
    }

    /// The image A v of a difference of points.
    #[inline]
    pub fn apply_vector(&self, vector: Vec3) -> Vec3 {
        self.rows.map(|row| row.dot(vector)).into()
    }

    /// det A, the signed factor on volumes.
    pub fn determinant(&self) -> f64 {
        self.rows[0].dot(self.rows[1].cross(self.rows[2]))
    }

    /// The inverse map, if there is one.
    pub fn inverse(&self) -> Option<Self> {
        let [a, b, c] = self.rows;
        let axes = [b.cross(c), c.cross(a), a.cross(b)].map(|column| column / self.determinant());
        let offset = -Self::from_frame(Vec3::ZERO, axes).apply_vector(self.offset);
        offset.is_finite().then(|| Self::from_frame(offset, axes))
    }
}

impl Default for Affine {
    fn default() -> Self {
        Self::IDENTITY
    }
}
