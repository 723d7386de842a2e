//! Rational curves C(t) = Σ wᵢ Pᵢ Nᵢ(t) / Σ wᵢ Nᵢ(t), and control points in homogeneous form.

use std::f64::consts::{FRAC_PI_2, TAU};

use splines::{KnotVector, Spline};

use crate::{Affine, Error, Vec3};

/// A NURBS curve on the domain of its knots, which need not be clamped.
#[derive(Clone, Debug)]
pub struct NurbsCurve {
    points: Vec<Vec3>,
    weights: Vec<f64>,
    origin: Vec3,
    /// The homogeneous curve, relative to `origin`.
    spline: Spline<4>,
}

impl NurbsCurve {
    /// Takes Cartesian control points and positive weights.
    pub fn new(knots: KnotVector, points: Vec<Vec3>, weights: Vec<f64>) -> Result<Self, Error> {
        if knots.degree() == 0 {
            return Err(Error::DegreeZero);
        }
        let coefficients = homogeneous(&points, &weights, knots.dimension())?;
        Ok(Self { origin: points[0], points, weights, spline: Spline::new(knots, coefficients)? })
    }

    /// The straight line from `start` to `end`, on \[0, 1\].
    pub fn line(start: Vec3, end: Vec3) -> Result<Self, Error> {
        Self::new(KnotVector::uniform(1, 1)?, vec![start, end], vec![1.0; 2])
    }

    /// The exact arc `centre + x cos θ + y sin θ` between two angles, on \[0, 1\]: a circle if `x` and `y`
    /// are orthogonal and equally long, otherwise an ellipse. It has equal quadratic pieces of at most
    /// 90°, and its parameter is proportional to θ only at their ends and middles.
    pub fn arc(centre: Vec3, x: Vec3, y: Vec3, [start, end]: [f64; 2]) -> Result<Self, Error> {
        let angle = end - start;
        // Files round 2π and π/2 up as often as down.
        const ROUNDING: f64 = 1.0 + 1e-6;
        if !(angle != 0.0 && angle.abs() <= TAU * ROUNDING) {
            return Err(Error::Angle { angle });
        }
        let pieces = (angle.abs() / (FRAC_PI_2 * ROUNDING)).ceil().max(1.0) as usize;
        let half = angle / (2 * pieces) as f64;
        let (points, weights) = (0..=2 * pieces)
            .map(|i| {
                let weight = if i % 2 == 0 { 1.0 } else { half.cos() };
                let (sin, cos) = (start + i as f64 * half).sin_cos();
                (centre + (cos * x + sin * y) / weight, weight)
            })
            .unzip();
        let breaks: Vec<f64> = (0..=pieces).map(|i| i as f64 / pieces as f64).collect();
        Self::new(KnotVector::open(2, &breaks, &vec![2; pieces - 1])?, points, weights)
    }

    /// The basis.
    pub fn knots(&self) -> &KnotVector {
        self.spline.knots()
    }

    /// The range of the parameter.
    pub fn domain(&self) -> [f64; 2] {
        self.knots().domain()
    }

    /// The Cartesian control points.
    pub fn points(&self) -> &[Vec3] {
        &self.points
    }

    /// The weights.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The point C(t).
    pub fn evaluate(&self, t: f64) -> Vec3 {
        let [x, y, z, w] = self.spline.evaluate(t);
        self.origin + Vec3::new(x, y, z) / w
    }

    /// The tangent C′(t).
    pub fn derivative(&self, t: f64) -> Vec3 {
        self.point_and_tangent(t).1
    }

    pub(crate) fn point_and_tangent(&self, t: f64) -> (Vec3, Vec3) {
        let [[x, y, z, w], [dx, dy, dz, dw]] = self.spline.derivatives(t);
        let inverse = 1.0 / w;
        let local = Vec3::new(x, y, z) * inverse;
        (self.origin + local, (Vec3::new(dx, dy, dz) - local * dw) * inverse)
    }

    /// The clamped curve on a part of the domain, with the same parameter.
    pub fn restrict(&self, range: [f64; 2]) -> Result<Self, Error> {
        let spline = self.spline.restrict(range)?;
        let (points, weights) = cartesian(self.origin, spline.coefficients());
        Ok(Self { points, weights, origin: self.origin, spline })
    }

    /// The curve run backwards over the same domain.
    pub fn reversed(&self) -> Self {
        let (points, weights) = self.points.iter().zip(&self.weights).rev().unzip();
        Self { points, weights, origin: self.origin, spline: self.spline.reverse() }
    }

    /// The image under an affine map. It fails if that is not finite.
    pub fn transformed(&self, map: &Affine) -> Result<Self, Error> {
        let points = self.points.iter().map(|&point| map.apply(point)).collect();
        Self::new(self.knots().clone(), points, self.weights.clone())
    }

    pub(crate) fn from_parts(points: Vec<Vec3>, weights: Vec<f64>, origin: Vec3, spline: Spline<4>) -> Self {
        Self { points, weights, origin, spline }
    }

    /// The homogeneous curve on \[0, 1\], clamped, of at least this degree, relative to `origin`.
    pub(crate) fn standardised(&self, degree: usize, origin: Vec3) -> Result<Spline<4>, Error> {
        let coefficients =
            self.points.iter().zip(&self.weights).map(|(&p, &w)| lift(p - origin, w)).collect();
        let spline = Spline::new(self.knots().rescaled([0.0, 1.0])?, coefficients)?;
        Ok(spline.elevate_degree(degree.saturating_sub(self.knots().degree())))
    }
}

impl PartialEq for NurbsCurve {
    fn eq(&self, other: &Self) -> bool {
        (self.knots(), &self.points, &self.weights) == (other.knots(), &other.points, &other.weights)
    }
}

fn lift(point: Vec3, weight: f64) -> [f64; 4] {
    [point.x * weight, point.y * weight, point.z * weight, weight]
}

/// Checks control points and weights, and gives (w (P − P₀), w). Counting from P₀ keeps the tangents
/// accurate far from the origin.
pub(crate) fn homogeneous(points: &[Vec3], weights: &[f64], expected: usize) -> Result<Vec<[f64; 4]>, Error> {
    if points.len() != expected || weights.len() != expected {
        return Err(Error::ControlPointCount { expected, points: points.len(), weights: weights.len() });
    }
    if let Some(index) = weights.iter().position(|w| !(*w > 0.0 && w.is_finite())) {
        return Err(Error::Weight { index, value: weights[index] });
    }
    if let Some(index) = points.iter().position(|point| !point.is_finite()) {
        return Err(Error::PointNotFinite { index });
    }
    Ok(points.iter().zip(weights).map(|(&point, &weight)| lift(point - points[0], weight)).collect())
}

/// The points and weights of homogeneous coefficients that count from `origin`.
pub(crate) fn cartesian(origin: Vec3, coefficients: &[[f64; 4]]) -> (Vec<Vec3>, Vec<f64>) {
    coefficients.iter().map(|&[x, y, z, w]| (origin + Vec3::new(x, y, z) / w, w)).unzip()
}
