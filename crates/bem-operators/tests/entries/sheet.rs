//! A patch with its splines, laid in the plane of the reference quadrature.

use bem_operators::Space;
use nurbs_geom::{SurfacePoint, Vec3};

/// Toward a pole, the first element is cut so many times at a third. What is left adds about `3⁻¹²` of an entry.
const CUTS_AT_A_POLE: i32 = 4;

/// How a coordinate of the plane gives one of a patch's parameters.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    /// The patch's own direction.
    pub(crate) own: usize,
    pub(crate) range: [f64; 2],
    pub(crate) is_reversed: bool,
    /// The factor of a Möbius map of the interval onto itself; 1 for none.
    pub(crate) skew: f64,
}

impl Axis {
    fn fraction(&self, at: f64) -> f64 {
        ((at - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 1.0)
    }

    pub(crate) fn parameter(&self, at: f64) -> f64 {
        let t = self.fraction(at);
        let skewed = t / (self.skew * (1.0 - t) + t);
        if self.is_reversed { 1.0 - skewed } else { skewed }
    }

    /// The magnitude of the parameter's derivative.
    pub(crate) fn stretch(&self, at: f64) -> f64 {
        let t = self.fraction(at);
        self.skew / (self.skew * (1.0 - t) + t).powi(2) / (self.range[1] - self.range[0])
    }

    fn coordinate(&self, parameter: f64) -> f64 {
        let v = if self.is_reversed { 1.0 - parameter } else { parameter };
        self.range[0] + (self.range[1] - self.range[0]) * self.skew * v / (1.0 - v + self.skew * v)
    }
}

pub(crate) struct Sheet {
    pub(crate) space: Space,
    pub(crate) patch: usize,
    /// For each direction of the plane.
    pub(crate) axes: [Axis; 2],
    /// Whether the side at the start of the plane's first direction is a point.
    pub(crate) has_pole: bool,
}

impl Sheet {
    pub(crate) fn degree(&self) -> usize {
        self.space.degree()
    }

    pub(crate) fn dimension(&self) -> usize {
        self.space.unknowns(self.patch).len()
    }

    pub(crate) fn knots(&self, direction: usize) -> &[f64] {
        self.space.knots(self.patch)[self.axes[direction].own].knots()
    }

    /// The patch's number for the product of these splines of the plane's directions.
    pub(crate) fn unknown(&self, mut splines: [usize; 2]) -> usize {
        splines.rotate_left(self.axes[0].own);
        splines[0] + splines[1] * self.space.knots(self.patch)[0].dimension()
    }

    /// Whether an unknown's function is not zero at the pole, where it then has no curl.
    pub(crate) fn touches_the_pole(&self, unknown: usize) -> bool {
        let [across, around] = [0, 1].map(|d| self.knots(d).len() - self.degree() - 1);
        let at_pole = if self.axes[0].is_reversed { across - 1 } else { 0 };
        self.has_pole && (0..around).any(|j| self.unknown([at_pole, j]) == unknown)
    }

    /// The first of the splines on an interval that holds no knot.
    pub(crate) fn first_spline(&self, direction: usize, [low, high]: [f64; 2]) -> usize {
        let middle = self.axes[direction].parameter(0.5 * (low + high));
        self.knots(direction).partition_point(|&knot| knot < middle) - self.degree() - 1
    }

    /// The coordinates between which the integrand is smooth, in increasing order.
    pub(crate) fn breaks(&self, direction: usize) -> Vec<f64> {
        let mut breaks: Vec<f64> =
            self.knots(direction).iter().map(|&knot| self.axes[direction].coordinate(knot)).collect();
        breaks.sort_by(f64::total_cmp);
        breaks.dedup();
        if self.has_pole && direction == 0 {
            let first = breaks[1];
            breaks.splice(1..1, (1..=CUTS_AT_A_POLE).rev().map(|n| first / 3_f64.powi(n)));
        }
        breaks
    }

    /// A length that is not worth halving. Without it, halving toward a pole would not end.
    pub(crate) fn negligible_length(&self) -> f64 {
        if self.has_pole { self.breaks(0)[1] } else { 0.0 }
    }

    /// The points at these coordinates of the plane, with its first direction fastest.
    pub(crate) fn grid(&self, coordinates: [Vec<f64>; 2]) -> Vec<SurfacePoint> {
        let [first, second] =
            [0, 1].map(|d| coordinates[d].iter().map(|&at| self.axes[d].parameter(at)).collect::<Vec<_>>());
        let (mapping, mut points) = (&self.space.surface().patches()[self.patch], Vec::new());
        if self.axes[0].own == 0 {
            mapping.evaluate_grid(&first, &second, &mut points);
            return points;
        }
        mapping.evaluate_grid(&second, &first, &mut points);
        (0..points.len()).map(|n| points[n / first.len() + n % first.len() * second.len()]).collect()
    }

    /// About the length in space of a unit of the plane's direction.
    pub(crate) fn speed(&self, point: &SurfacePoint, direction: usize) -> f64 {
        let Axis { own, range, .. } = self.axes[direction];
        point.tangent(own).norm() / (range[1] - range[0])
    }

    /// In `curl φ dS = (∂φ/∂u ∂X/∂v − ∂φ/∂v ∂X/∂u) du dv`, the factor of the derivative by the parameter of a direction.
    pub(crate) fn curl(&self, point: &SurfacePoint, direction: usize) -> Vec3 {
        if self.axes[direction].own == 0 { point.dv } else { -point.du }
    }
}
