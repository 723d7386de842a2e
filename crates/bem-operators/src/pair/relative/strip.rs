//! Strips: the parts of the square `(x, y)` between two values of `z`, and the Gauss grids on them.
//!
//! `u` runs from 0 to 1 along each line of constant `z`. Lest those lines bend round a corner of the square, no strip holds
//! one, so each is a trapezoid or a triangle.

use super::coordinate::Point;

/// Something for each of a strip's two variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct PerVariable<T> {
    pub(super) z: T,
    pub(super) u: T,
}

/// The numbers of Gauss points on a strip.
pub(super) type GridSize = PerVariable<usize>;

impl GridSize {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.z * self.u
    }

    pub(super) fn max(self, other: Self) -> Self {
        Self { z: self.z.max(other.z), u: self.u.max(other.u) }
    }
}

/// The square's four corners and the line `z = 0` cut it into at most so many strips, its *roots*.
pub(super) const MOST_ROOTS: usize = 4;

/// A range of `z` on one side of zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strip {
    /// The number of the root from which it was cut.
    pub(super) root: usize,
    /// The end nearer to zero.
    pub(super) near: f64,
    pub(super) far: f64,
    /// Whether `√z k` is interpolated in `ln z`, and not `k` in `z`.
    pub(super) is_logarithmic: bool,
}

impl Strip {
    /// The nearer and the farther half.
    pub(super) fn halves(self) -> [Self; 2] {
        let middle = if self.is_logarithmic { self.z_at(0.5) } else { 0.5 * (self.near + self.far) };
        [Self { far: middle, ..self }, Self { near: middle, ..self }]
    }

    /// Of an innermost strip, what so many halvings leave at `z = 0`, and the rest as one logarithmic strip.
    pub(super) fn cut(self, halvings: i32) -> [Self; 2] {
        let at = self.far * 0.5_f64.powi(halvings);
        [Self { far: at, ..self }, Self { near: at, is_logarithmic: true, ..self }]
    }

    /// Whether it starts at `z = 0`.
    pub(super) fn is_innermost(&self) -> bool {
        self.near == 0.0
    }

    /// `far / near`, if it is logarithmic.
    pub(super) fn ratio(&self) -> Option<f64> {
        self.is_logarithmic.then(|| self.far / self.near)
    }

    /// `z` where its variable of interpolation, which runs from 0 to 1, is `t`.
    fn z_at(&self, t: f64) -> f64 {
        self.near + self.fraction(t) * (self.far - self.near)
    }

    /// The same as a fraction of the way from near to far.
    pub(super) fn fraction(&self, t: f64) -> f64 {
        self.ratio().map_or(t, |ratio| (ratio.powf(t) - 1.0) / (ratio - 1.0))
    }

    pub(super) fn key(&self) -> StripKey {
        ([self.near.to_bits(), self.far.to_bits()], self.is_logarithmic)
    }
}

/// A strip in a form that can be hashed.
pub(super) type StripKey = ([u64; 2], bool);

/// The shape of a strip: the ends of its lines at the near and at the far `z`.
#[derive(Clone, Copy)]
pub(super) struct Trapezoid {
    pub(super) near: [Point; 2],
    pub(super) far: [Point; 2],
}

impl Trapezoid {
    /// Its point at `u`, and at this fraction `z` of the way from near to far.
    #[inline]
    pub(super) fn point(&self, z: f64, u: f64) -> Point {
        let on_side = |side: usize| {
            let along = |[p, q]: &[Point; 2]| p[side] + u * (q[side] - p[side]);
            along(&self.near) + z * (along(&self.far) - along(&self.near))
        };
        [on_side(0), on_side(1)]
    }

    /// Whether it starts in a point, as where two intervals meet end to end.
    pub(super) fn is_pointed(&self) -> bool {
        /// A near side this much shorter than the far one is round-off.
        const POINT: f64 = 1e-9;
        (self.near[1][0] - self.near[0][0]).abs() <= POINT * (self.far[1][0] - self.far[0][0]).abs()
    }

    /// The two edges along which each variable runs.
    pub(super) fn edges(&self) -> PerVariable<[[Point; 2]; 2]> {
        PerVariable { z: [0, 1].map(|end| [self.near[end], self.far[end]]), u: [self.near, self.far] }
    }
}

/// A strip with its Gauss grid. The regular tiles on a strip share one, and so their table.
pub(super) struct StripRule {
    pub(super) strip: Strip,
    pub(super) points: GridSize,
    /// The points of the table that is integrated, from which this rule's is resampled.
    pub(super) source_points: GridSize,
    /// Whether it belongs to a tile that holds the singularity.
    pub(super) is_singular: bool,
}
