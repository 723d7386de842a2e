//! STEP points, placements and curves.

use nurbs_geom::{NurbsCurve, Vec3};
use splines::KnotVector;

use super::file::{Attributes, File};
use super::syntax::Entity;
use crate::brep::{Curve, Frame, join, knot_vector};
use crate::error::{Error, Result};
use crate::limits;

impl File<'_> {
    fn triple(&self, id: u64, name: &str) -> Result<Vec3> {
        self.visit(id, |entity| {
            if !entity.is(name) {
                return Err(entity.unsupported(&format!("a {name}")));
            }
            let list = entity.declared(name, 1).list(0)?;
            Ok(Vec3::new(list.real(0)?, list.real(1)?, if list.len() > 2 { list.real(2)? } else { 0.0 }))
        })
    }

    pub(super) fn point(&self, id: u64) -> Result<Vec3> {
        self.triple(id, "CARTESIAN_POINT")
    }

    /// The unit vector to which an optional attribute refers.
    pub(super) fn direction(
        &self,
        attributes: Attributes<'_, '_>,
        index: usize,
        default: Vec3,
    ) -> Result<Vec3> {
        attributes.reference(index).map_or(Ok(default), |id| Ok(self.triple(id, "DIRECTION")?.normalized()))
    }

    pub(super) fn vector(&self, id: u64) -> Result<Vec3> {
        self.visit(id, |entity| {
            Ok(self.direction(entity.attributes(), 1, Vec3::ZERO)? * entity.attributes().real(2)?)
        })
    }

    pub(super) fn frame(&self, id: u64) -> Result<Frame> {
        self.visit(id, |entity| {
            if !matches!(entity.name(), "AXIS2_PLACEMENT_3D" | "AXIS1_PLACEMENT") {
                return Err(entity.unsupported("a placement"));
            }
            let a = entity.attributes();
            let axis = self.direction(a, 2, Vec3::Z)?;
            let default = if axis.cross(Vec3::X) == Vec3::ZERO { Vec3::Y } else { Vec3::X };
            Frame::new(self.point(a.reference(1)?)?, axis, self.direction(a, 3, default)?)
        })
    }

    pub(super) fn curve(&self, id: u64) -> Result<Curve> {
        self.visit(id, |entity| {
            let a = entity.attributes();
            let frame = || self.frame(a.reference(1)?);
            Ok(match entity.name() {
                "LINE" => Curve::Line {
                    origin: self.point(a.reference(1)?)?,
                    direction: self.vector(a.reference(2)?)?,
                },
                name @ ("CIRCLE" | "ELLIPSE") => {
                    let (f, second) = (frame()?, if name == "CIRCLE" { 2 } else { 3 });
                    Curve::Ellipse { centre: f.origin, x: a.real(2)? * f.x, y: a.real(second)? * f.y }
                }
                "HYPERBOLA" => {
                    let f = frame()?;
                    Curve::Hyperbola { centre: f.origin, x: a.real(2)? * f.x, y: a.real(3)? * f.y }
                }
                "PARABOLA" => {
                    let f = frame()?;
                    Curve::Parabola { apex: f.origin, x: a.real(2)? * f.x, y: 2.0 * a.real(2)? * f.y }
                }
                "POLYLINE" => {
                    let points = a.each(1, |list, i| self.point(list.reference(i)?))?;
                    let spans = points.len().saturating_sub(1);
                    let knots = KnotVector::uniform(1, spans)?.rescaled([0.0, spans as f64])?;
                    Curve::Spline(NurbsCurve::new(knots, points, vec![1.0; spans + 1])?)
                }
                "SURFACE_CURVE" | "SEAM_CURVE" | "INTERSECTION_CURVE" | "BOUNDED_SURFACE_CURVE" => {
                    self.curve(entity.declared("SURFACE_CURVE", 1).reference(0)?)?
                }
                "TRIMMED_CURVE" => Curve::Spline(self.trimmed_curve(a)?),
                "COMPOSITE_CURVE" => Curve::Spline(join(&self.segments(entity)?)?),
                name if is_b_spline(name, "CURVE") => Curve::Spline(self.b_spline_curve(entity)?),
                _ => return Err(entity.unsupported("a curve")),
            })
        })
    }

    /// The pieces of a composite curve, each running the way of the whole.
    pub(super) fn segments(&self, composite: &Entity<'_>) -> Result<Vec<NurbsCurve>> {
        let segments = composite.declared("COMPOSITE_CURVE", 1);
        limits::curves(segments.list(0)?.len())?;
        segments.each(0, |list, i| {
            self.visit(list.reference(i)?, |segment| {
                let curve = self.curve(segment.attributes().reference(2)?)?.whole()?;
                Ok(if segment.attributes().flag(1)? { curve } else { curve.reversed() })
            })
        })
    }

    fn trimmed_curve(&self, a: Attributes<'_, '_>) -> Result<NurbsCurve> {
        let basis = self.curve(a.reference(1)?)?;
        let unit = if matches!(basis, Curve::Ellipse { .. }) { self.radians.get() } else { 1.0 };
        // An end is a point, a parameter, or both; the point leaves no doubt about the unit.
        let end = |index: usize| {
            let trim = a.list(index)?;
            match trim.reference(0).or(trim.reference(1)) {
                Ok(point) => Ok(basis.parameter(self.point(point)?)),
                Err(_) => Ok::<_, Error>(trim.real(0)? * unit),
            }
        };
        basis.segment([end(2)?, end(3)?], a.flag(4)?)
    }

    fn b_spline_curve(&self, entity: &Entity<'_>) -> Result<NurbsCurve> {
        let a = entity.declared("B_SPLINE_CURVE", 1);
        let count = limits::control_points(&[a.list(1)?.len()])?;
        let points = a.each(1, |list, i| self.point(list.reference(i)?))?;
        let listed = entity.declared("B_SPLINE_CURVE_WITH_KNOTS", 6);
        let knots = knots(entity, "CURVE", a.count(0)?, count, listed, [0, 1])?;
        let weights = if entity.is("RATIONAL_B_SPLINE_CURVE") {
            entity.declared("RATIONAL_B_SPLINE_CURVE", 6).reals(0)?
        } else {
            vec![1.0; count]
        };
        Ok(NurbsCurve::new(knots, points, weights)?)
    }
}

/// Whether a type is one of the B-splines of a `kind`, which is CURVE or SURFACE.
pub(super) fn is_b_spline(name: &str, kind: &str) -> bool {
    let family = name.trim_end_matches("_WITH_KNOTS").strip_suffix(kind);
    matches!(family, Some("B_SPLINE_" | "RATIONAL_B_SPLINE_" | "BEZIER_" | "UNIFORM_" | "QUASI_UNIFORM_"))
}

/// The knots for `count` control points: those that the entity's type implies, or else the
/// multiplicities and values in the attributes `listed`, at `indices`.
pub(super) fn knots(
    entity: &Entity<'_>,
    kind: &str,
    degree: usize,
    count: usize,
    listed: Attributes<'_, '_>,
    indices: [usize; 2],
) -> Result<KnotVector> {
    let degree = limits::degree(degree)?;
    let (len, spans) = (count + degree + 1, count.saturating_sub(degree));
    let is = |family: &str| entity.is(&format!("{family}_{kind}"));
    let implied = |knot: &dyn Fn(usize) -> f64| knot_vector(degree, (0..len).map(knot).collect());
    if is("UNIFORM") {
        return implied(&|i| i as f64 - degree as f64);
    } else if is("QUASI_UNIFORM") {
        return implied(&|i| i.saturating_sub(degree).min(spans) as f64);
    } else if is("BEZIER") {
        return implied(&|i| (i.clamp(1, len - 2) - 1).checked_div(degree).unwrap_or(0) as f64);
    }
    let (multiplicities, values) = (listed.each(indices[0], Attributes::count)?, listed.reals(indices[1])?);
    let total = multiplicities.iter().fold(0_usize, |sum, &m| sum.saturating_add(m));
    if total != len || values.len() != multiplicities.len() {
        return Err(Error::malformed(format!(
            "{count} control points of degree {degree} need {len} knots, found {} values with {} multiplicities \
             that add up to {total}",
            values.len(),
            multiplicities.len(),
        )));
    }
    knot_vector(
        degree,
        values.iter().zip(multiplicities).flat_map(|(&t, m)| std::iter::repeat_n(t, m)).collect(),
    )
}
