//! Patches swept out by curves: ruled, extruded and revolved, all exact.

use splines::{KnotVector, Spline};

use crate::curve::cartesian;
use crate::error::positive;
use crate::{Error, NurbsCurve, NurbsPatch, Vec3};

impl NurbsPatch {
    /// The bilinear patch with the corners F(0, 0), F(1, 0), F(0, 1), F(1, 1), in this order.
    pub fn bilinear(corners: [Vec3; 4]) -> Result<Self, Error> {
        let linear = KnotVector::uniform(1, 1)?;
        Self::new([linear.clone(), linear], corners.to_vec(), vec![1.0; 4])
    }

    /// The straight lines from `a` (v = 0) to `b` (v = 1), between points at the same fraction u of their
    /// domains. The curves may differ in degree and knots. Where their weights differ, v runs along a line
    /// at uneven speed.
    pub fn ruled(a: &NurbsCurve, b: &NurbsCurve) -> Result<Self, Error> {
        let (degree, origin) = (a.knots().degree().max(b.knots().degree()), a.points()[0]);
        let a = a.standardised(degree, origin)?;
        let b = snapped(b.standardised(degree, origin)?, a.knots());
        let a = with_knots_of(a, b.knots())?;
        let b = with_knots_of(b, a.knots())?;
        let (points, weights) = cartesian(origin, &[a.coefficients(), b.coefficients()].concat());
        Self::new([a.knots().clone(), KnotVector::uniform(1, 1)?], points, weights)
    }

    /// The curve, along u, moved by v times `vector`.
    pub fn extruded(curve: &NurbsCurve, vector: Vec3) -> Result<Self, Error> {
        let points = curve.points().iter().copied().chain(curve.points().iter().map(|&p| p + vector));
        let knots = [curve.knots().clone(), KnotVector::uniform(1, 1)?];
        Self::new(knots, points.collect(), curve.weights().repeat(2))
    }

    /// The curve, along u, turned by a right-handed `angle` about the axis through `origin`. The parameter
    /// v is that of [`NurbsCurve::arc`].
    pub fn revolved(curve: &NurbsCurve, origin: Vec3, axis: Vec3, angle: f64) -> Result<Self, Error> {
        let axis = axis / positive("length of the axis", axis.norm())?;
        let arc = NurbsCurve::arc(Vec3::ZERO, Vec3::X, Vec3::Y, [0.0, angle])?;
        let (mut points, mut weights) = (Vec::new(), Vec::new());
        for (turn, turn_weight) in arc.points().iter().zip(arc.weights()) {
            for (&point, weight) in curve.points().iter().zip(curve.weights()) {
                let radial = point - origin - axis.dot(point - origin) * axis;
                points.push(point + (turn.x - 1.0) * radial + turn.y * axis.cross(radial));
                weights.push(weight * turn_weight);
            }
        }
        Self::new([curve.knots().clone(), arc.knots().clone()], points, weights)
    }
}

/// Moves knots that differ from one of `other` by rounding onto it, so that no sliver of a span arises.
fn snapped(spline: Spline<4>, other: &KnotVector) -> Spline<4> {
    let snap = |&t: &f64| {
        let span = other.span_at(t);
        [span.start, span.end].into_iter().find(|s| (s - t).abs() < 1e-14).unwrap_or(t)
    };
    KnotVector::new(other.degree(), spline.knots().knots().iter().map(snap).collect())
        .and_then(|knots| Spline::new(knots, spline.coefficients().to_vec()))
        .unwrap_or(spline)
}

fn with_knots_of(mut spline: Spline<4>, other: &KnotVector) -> Result<Spline<4>, Error> {
    for knot in other.breaks() {
        for _ in spline.knots().multiplicity(knot)..other.multiplicity(knot) {
            spline = spline.insert_knot(knot)?;
        }
    }
    Ok(spline)
}
