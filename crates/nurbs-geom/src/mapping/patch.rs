//! NURBS patches F(u, v) = Σ wᵢⱼ Pᵢⱼ Nᵢ(u) Nⱼ(v) / Σ wᵢⱼ Nᵢ(u) Nⱼ(v) on the unit square.

use splines::{KnotVector, TensorSpline};

use super::grid;
use crate::bounds::Aabb;
use crate::curve::{cartesian, homogeneous};
use crate::{Affine, Break, Error, Mapping, NurbsCurve, Side, SurfacePoint, Vec3};

/// A NURBS surface with clamped knots on \[0, 1\]².
#[derive(Clone, Debug)]
pub struct NurbsPatch {
    points: Vec<Vec3>,
    weights: Vec<f64>,
    origin: Vec3,
    /// The homogeneous surface, relative to `origin`.
    spline: TensorSpline<4>,
}

impl NurbsPatch {
    /// Takes Cartesian control points and positive weights, u fastest. Unclamped knots are clamped to
    /// their domain, and that is mapped affinely to the unit square.
    pub fn new(knots: [KnotVector; 2], points: Vec<Vec3>, weights: Vec<f64>) -> Result<Self, Error> {
        let [ku, kv] = &knots;
        if ku.degree() == 0 || kv.degree() == 0 {
            return Err(Error::DegreeZero);
        }
        let coefficients = homogeneous(&points, &weights, ku.dimension().saturating_mul(kv.dimension()))?;
        let spline = TensorSpline::new([ku.rescaled([0.0, 1.0])?, kv.rescaled([0.0, 1.0])?], coefficients)?;
        let is_clamped = spline.knots().iter().flat_map(KnotVector::knots).all(|t| (0.0..=1.0).contains(t));
        let patch = Self { origin: points[0], points, weights, spline };
        if is_clamped { patch.check_continuity() } else { patch.restrict([0.0, 1.0], [0.0, 1.0]) }
    }

    /// At a knot of multiplicity p + 1 two rows of control points must coincide, as nearly as edges that
    /// are sewn by default.
    fn check_continuity(self) -> Result<Self, Error> {
        let counts = self.counts();
        let strides = [1, counts[0]];
        for (direction, knots) in self.knots().iter().enumerate() {
            let (t, p) = (knots.knots(), knots.degree());
            for i in (1..counts[direction]).filter(|&i| t[i] == t[i + p]) {
                let row =
                    (0..counts[1 - direction]).map(|j| i * strides[direction] + j * strides[1 - direction]);
                let size = row
                    .map(|k| self.points[k].distance(self.points[k - strides[direction]]))
                    .fold(0.0, f64::max);
                if size > 1e-5 * Aabb::around(self.points.iter().copied()).diagonal() {
                    return Err(Error::Torn { direction, at: t[i], size });
                }
            }
        }
        Ok(self)
    }

    /// The bases in u and v.
    pub fn knots(&self) -> &[KnotVector; 2] {
        self.spline.knots()
    }

    /// The Cartesian control points, u fastest.
    pub fn points(&self) -> &[Vec3] {
        &self.points
    }

    /// The weights, u fastest.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The part over a rectangle of parameters, as a patch on the unit square.
    pub fn restrict(&self, u: [f64; 2], v: [f64; 2]) -> Result<Self, Error> {
        let part = self.spline.restrict(u, v)?;
        let (points, weights) = cartesian(self.origin, part.coefficients());
        Self::new(part.knots().clone(), points, weights)
    }

    /// The patch with u and v exchanged, which turns the normal round.
    pub fn transposed(&self) -> Self {
        let [nu, nv] = self.counts();
        self.permuted(self.spline.transpose(), |k| k / nv + nu * (k % nv))
    }

    /// The patch with u (direction 0) or v (direction 1) run backwards, which turns the normal round.
    pub fn reversed(&self, direction: usize) -> Self {
        let [nu, nv] = self.counts();
        self.permuted(self.spline.reverse(direction), |k| {
            let (i, j) = (k % nu, k / nu);
            if direction == 0 { nu - 1 - i + nu * j } else { i + nu * (nv - 1 - j) }
        })
    }

    /// The image under an affine map. It fails if that is not finite.
    pub fn transformed(&self, map: &Affine) -> Result<Self, Error> {
        let points = self.points.iter().map(|&point| map.apply(point)).collect();
        Self::new(self.knots().clone(), points, self.weights.clone())
    }

    /// The boundary curve on one side, with the patch's own parameter.
    pub fn side(&self, side: Side) -> NurbsCurve {
        let (along, counts) = (side.along(), self.counts());
        let strides = [1, counts[0]];
        let first = if side.is_max() { (counts[1 - along] - 1) * strides[1 - along] } else { 0 };
        let indices = (0..counts[along]).map(|i| first + i * strides[along]);
        let (points, weights) = indices.clone().map(|k| (self.points[k], self.weights[k])).unzip();
        let coefficients = indices.map(|k| self.spline.coefficients()[k]).collect();
        let spline = splines::Spline::new(self.knots()[along].clone(), coefficients)
            .expect("a row of a valid patch is a valid curve");
        NurbsCurve::from_parts(points, weights, self.origin, spline)
    }

    fn counts(&self) -> [usize; 2] {
        self.knots().each_ref().map(KnotVector::dimension)
    }

    /// Moves the control points without rounding them; `source` is the old index of each.
    fn permuted(&self, spline: TensorSpline<4>, source: impl Fn(usize) -> usize) -> Self {
        let order = (0..self.points.len()).map(source);
        let (points, weights) = order.map(|k| (self.points[k], self.weights[k])).unzip();
        Self { points, weights, origin: self.origin, spline }
    }
}

impl PartialEq for NurbsPatch {
    fn eq(&self, other: &Self) -> bool {
        (self.knots(), &self.points, &self.weights) == (other.knots(), &other.points, &other.weights)
    }
}

impl Mapping for NurbsPatch {
    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
        let [[value, dv], [du, _]] = self.spline.derivatives(u, v);
        grid::project(self.origin, value, du, dv)
    }

    fn evaluate_grid(&self, us: &[f64], vs: &[f64], out: &mut Vec<SurfacePoint>) {
        grid::evaluate(&self.spline, self.origin, us, vs, out);
    }

    fn breaks(&self, direction: usize) -> Vec<Break> {
        let knots = &self.knots()[direction];
        let continuity = |at| knots.degree().saturating_sub(knots.multiplicity(at));
        knots
            .spans()
            .skip(1)
            .map(|span| Break { at: span.start, continuity: continuity(span.start) })
            .collect()
    }

    fn as_nurbs(&self) -> Option<&NurbsPatch> {
        Some(self)
    }
}
