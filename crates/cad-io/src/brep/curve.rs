//! The curves on which edges lie, and their exact NURBS form.

use std::f64::consts::TAU;

use nurbs_geom::{NurbsCurve, Vec3};
use splines::{KnotVector, Spline};

use super::closest_parameter;
use crate::error::{Error, Result};
use crate::limits;

/// The fraction of a spline's length by which its ends may miss each other, for an edge to run across them.
const CLOSURE: f64 = 5e-3;

/// A curve that may be unbounded or closed, so that only its vertices make an edge of it.
#[derive(Clone)]
pub(crate) enum Curve {
    /// `origin + t direction`
    Line {
        origin: Vec3,
        direction: Vec3,
    },
    /// `centre + x cos t + y sin t`, with x and y at a right angle, as in the next two.
    Ellipse {
        centre: Vec3,
        x: Vec3,
        y: Vec3,
    },
    /// `centre + x cosh t + y sinh t`
    Hyperbola {
        centre: Vec3,
        x: Vec3,
        y: Vec3,
    },
    /// `apex + x t² + y t`
    Parabola {
        apex: Vec3,
        x: Vec3,
        y: Vec3,
    },
    Spline(NurbsCurve),
}

impl Curve {
    pub(crate) fn point(&self, t: f64) -> Vec3 {
        match *self {
            Self::Line { origin, direction } => origin + t * direction,
            Self::Ellipse { centre, x, y } => centre + t.cos() * x + t.sin() * y,
            Self::Hyperbola { centre, x, y } => centre + t.cosh() * x + t.sinh() * y,
            Self::Parabola { apex, x, y } => apex + t * t * x + t * y,
            Self::Spline(ref curve) => curve.evaluate(t),
        }
    }

    pub(crate) fn tangent(&self, t: f64) -> Vec3 {
        match *self {
            Self::Line { direction, .. } => direction,
            Self::Ellipse { x, y, .. } => t.cos() * y - t.sin() * x,
            Self::Hyperbola { x, y, .. } => t.sinh() * x + t.cosh() * y,
            Self::Parabola { x, y, .. } => 2.0 * t * x + y,
            Self::Spline(ref curve) => curve.derivative(t),
        }
    }

    /// The parameter of a point that lies on the curve, or nearly.
    pub(crate) fn parameter(&self, point: Vec3) -> f64 {
        let along = |origin: Vec3, axis: Vec3| (point - origin).dot(axis) / axis.norm_squared();
        match *self {
            Self::Line { origin, direction } => along(origin, direction),
            Self::Ellipse { centre, x, y } => along(centre, y).atan2(along(centre, x)),
            Self::Hyperbola { centre, y, .. } => along(centre, y).asinh(),
            Self::Parabola { apex, y, .. } => along(apex, y),
            Self::Spline(ref curve) => {
                closest_parameter(|t| curve.evaluate(t), &parameters(curve, 16), point).0
            }
        }
    }

    /// The part from one point to another, running with the curve or against it. If the points are
    /// the same, that is all of a closed curve.
    pub(crate) fn between(&self, ends: [Vec3; 2], forward: bool) -> Result<NurbsCurve> {
        self.segment(ends.map(|point| self.parameter(point)), forward)
    }

    /// Like [`Self::between`], for parameters.
    pub(crate) fn segment(&self, [a, b]: [f64; 2], forward: bool) -> Result<NurbsCurve> {
        if !forward {
            return Ok(self.segment([b, a], true)?.reversed());
        }
        let (middle, half) = (0.5 * (a + b), 0.5 * (b - a));
        let conic = |control: Vec3, weight: f64| {
            let points = vec![self.point(a), control, self.point(b)];
            Ok(NurbsCurve::new(KnotVector::uniform(2, 1)?, points, vec![1.0, weight, 1.0])?)
        };
        match *self {
            Self::Line { .. } => Ok(NurbsCurve::line(self.point(a), self.point(b))?),
            Self::Ellipse { centre, x, y } => {
                let sweep = (b - a).rem_euclid(TAU);
                Ok(NurbsCurve::arc(centre, x, y, [a, a + if sweep < 1e-8 { TAU } else { sweep }])?)
            }
            Self::Hyperbola { centre, .. } => {
                conic(centre + (self.point(middle) - centre) / half.cosh(), half.cosh())
            }
            Self::Parabola { x, .. } => conic(self.point(middle) - half * half * x, 1.0),
            Self::Spline(ref curve) => spline_segment(curve, a, b),
        }
    }

    /// All of a curve that has an end.
    pub(crate) fn whole(&self) -> Result<NurbsCurve> {
        match self {
            Self::Spline(curve) => Ok(curve.clone()),
            Self::Ellipse { .. } => self.segment([0.0, TAU], true),
            _ => Err(Error::malformed("an unbounded curve is used where a bounded one is needed")),
        }
    }
}

fn spline_segment(curve: &NurbsCurve, a: f64, b: f64) -> Result<NurbsCurve> {
    let [start, end] = curve.domain();
    let length: f64 = curve.points().windows(2).map(|pair| pair[0].distance(pair[1])).sum();
    let is_closed = curve.evaluate(start).distance(curve.evaluate(end)) <= CLOSURE * length;
    // A cut just beside a knot would leave a sliver of a span.
    let snap = |t: f64| {
        let span = curve.knots().span_at(t);
        let is_near = |knot: &f64| (knot - t).abs() < 1e-7 * (span.end - span.start);
        [span.start, span.end].into_iter().find(is_near).unwrap_or(t).clamp(start, end)
    };
    let (a, b) = (snap(a), snap(b));
    if a < b {
        Ok(curve.restrict([a, b])?)
    } else if is_closed {
        let ranges =
            [[a, end], [start, b]].into_iter().filter(|range| range[1] - range[0] > 1e-6 * (end - start));
        let pieces = ranges.map(|range| Ok(curve.restrict(range)?)).collect::<Result<Vec<_>>>()?;
        if pieces.is_empty() { Ok(curve.clone()) } else { join(&pieces) }
    } else if b < a {
        Ok(curve.restrict([b, a])?.reversed())
    } else {
        Ok(NurbsCurve::line(curve.evaluate(a), curve.evaluate(a))?)
    }
}

/// One curve through the `pieces`, each of which starts where the last one ends.
pub(crate) fn join(pieces: &[NurbsCurve]) -> Result<NurbsCurve> {
    let degree = match pieces {
        [] => return Err(Error::malformed("a composite curve has no segments")),
        [only] => return Ok(only.clone()),
        _ => pieces.iter().fold(1, |degree, piece| piece.knots().degree().max(degree)),
    };
    let mut knots = vec![0.0];
    let mut net: Vec<[f64; 4]> = Vec::new();
    let mut offset = 0.0;
    for piece in pieces {
        let lifted = piece.points().iter().zip(piece.weights()).map(|(p, &w)| [p.x * w, p.y * w, p.z * w, w]);
        let spline = Spline::new(piece.knots().clone(), lifted.collect())?;
        let spline = spline.elevate_degree(degree - piece.knots().degree());
        let [start, end] = piece.domain();
        let own = spline.knots().knots();
        knots.extend(own[1..own.len() - degree - 1].iter().map(|t| offset + (t - start)));
        offset += end - start;
        // Scaling all weights of a piece changes nothing, and makes them agree at the joint.
        let scale = net.last().map_or(1.0, |last| last[3] / spline.coefficients()[0][3]);
        let shared = usize::from(!net.is_empty());
        net.extend(spline.coefficients()[shared..].iter().map(|c| c.map(|x| x * scale)));
        limits::control_points(&[net.len()])?;
    }
    knots.extend(std::iter::repeat_n(offset, degree + 1));
    let (points, weights) = net.iter().map(|&[x, y, z, w]| (Vec3::new(x, y, z) / w, w)).unzip();
    Ok(NurbsCurve::new(KnotVector::new(degree, knots)?, points, weights)?)
}

/// A knot vector from a file. Knots that only rounding keeps apart are made equal.
pub(crate) fn knot_vector(degree: usize, mut knots: Vec<f64>) -> Result<KnotVector> {
    let range = knots.last().zip(knots.first()).map_or(0.0, |(last, first)| last - first);
    for i in 1..knots.len() {
        if (knots[i] - knots[i - 1]).abs() < 1e-12 * range {
            knots[i] = knots[i - 1];
        }
    }
    Ok(KnotVector::new(degree, knots)?)
}

/// At least `intervals` + 1 increasing parameters that include every knot.
pub(crate) fn parameters(curve: &NurbsCurve, intervals: usize) -> Vec<f64> {
    let knots = curve.knots();
    let steps = intervals.div_ceil(knots.spans().count()).max(knots.degree() + 1);
    let within = |span: splines::Span| {
        (0..steps).map(move |i| span.start + (span.end - span.start) * i as f64 / steps as f64)
    };
    knots.spans().flat_map(within).chain([knots.domain()[1]]).collect()
}

/// A circle in space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Circle {
    pub centre: Vec3,
    /// The unit normal round which the defining points run anticlockwise.
    pub normal: Vec3,
    pub radius: f64,
}

impl Circle {
    /// The circle within `tolerance` of the points of a curve, unless they are nearly on a line.
    pub(crate) fn through(points: &[Vec3], tolerance: f64) -> Option<Self> {
        let (&a, &end) = (points.first()?, points.last()?);
        let n = points.len();
        let is_wide = a.distance(end) > a.distance(points[n / 2]);
        let [b, c] =
            if is_wide { [points[n / 2], end] } else { [points[n / 3], points[2 * n / 3]] }.map(|p| p - a);
        let normal = b.cross(c);
        let offset =
            (b.norm_squared() * c - c.norm_squared() * b).cross(normal) / (2.0 * normal.norm_squared());
        let circle = Self { centre: a + offset, normal: normal.normalized(), radius: offset.norm() };
        let is_curved = circle.radius < 1e4 * b.norm().max(c.norm());
        (is_curved && points.iter().all(|&point| circle.distance(point) <= tolerance)).then_some(circle)
    }

    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        let offset = point - self.centre;
        offset.dot(self.normal).hypot(offset.cross(self.normal).norm() - self.radius)
    }
}
