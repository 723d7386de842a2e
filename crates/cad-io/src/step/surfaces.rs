//! STEP surfaces, as carriers of faces and as bounded surfaces that stand alone.

use std::f64::consts::TAU;

use nurbs_geom::{Affine, NurbsPatch, Vec3};

use super::curves::{is_b_spline, knots};
use super::file::{Attributes, File};
use super::syntax::Entity;
use crate::brep::{Carrier, Curve, Frame};
use crate::error::{Error, Result};
use crate::limits;

/// Whether a type is a sphere or a torus, which needs no boundary.
pub(super) fn is_closed_surface(name: &str) -> bool {
    matches!(name, "SPHERICAL_SURFACE" | "TOROIDAL_SURFACE" | "DEGENERATE_TOROIDAL_SURFACE")
}

/// The major and minor radius of a torus. A sphere is one whose major radius is zero.
fn tube(entity: &Entity<'_>) -> Result<(f64, f64)> {
    let a = entity.attributes();
    Ok(if entity.name() == "SPHERICAL_SURFACE" { (0.0, a.real(2)?) } else { (a.real(2)?, a.real(3)?) })
}

impl File<'_> {
    /// The carrier, and whether the surface's normal is opposite to the carrier's. An unbounded
    /// profile is cut off well beyond the points `near`.
    pub(super) fn carrier(&self, id: u64, near: &[Vec3]) -> Result<(Carrier, bool)> {
        self.visit(id, |entity| {
            let a = entity.attributes();
            let frame = || self.frame(a.reference(1)?);
            let profile = || {
                let curve = self.curve(a.reference(1)?)?;
                let anchor = curve.point(0.0);
                let reach =
                    2.0 * near.iter().fold(0.0, |reach: f64, point| reach.max(point.distance(anchor)));
                let end = match curve {
                    Curve::Line { direction, .. } => reach / direction.norm(),
                    Curve::Hyperbola { y, .. } => (reach / y.norm()).asinh(),
                    Curve::Parabola { x, y, .. } => (reach / y.norm()).min((reach / x.norm()).sqrt()),
                    _ => return curve.whole(),
                };
                curve.segment([-end, end], true)
            };
            let carrier = match entity.name() {
                "PLANE" => Carrier::Plane(frame()?),
                "CYLINDRICAL_SURFACE" => Carrier::Cone { frame: frame()?, radius: a.real(2)?, angle: 0.0 },
                "CONICAL_SURFACE" => Carrier::Cone {
                    frame: frame()?,
                    radius: a.real(2)?,
                    angle: a.real(3)? * self.radians.get(),
                },
                "SPHERICAL_SURFACE" => Carrier::Sphere { frame: frame()?, radius: a.real(2)? },
                "TOROIDAL_SURFACE" => {
                    Carrier::Torus { frame: frame()?, major: a.real(2)?, minor: a.real(3)? }
                }
                "DEGENERATE_TOROIDAL_SURFACE" => {
                    let sheet = if a.flag(4)? { 1.0 } else { -1.0 };
                    Carrier::Torus { frame: frame()?, major: sheet * a.real(2)?, minor: a.real(3)? }
                }
                "SURFACE_OF_LINEAR_EXTRUSION" => {
                    Carrier::Extrusion { profile: profile()?, direction: self.vector(a.reference(2)?)? }
                }
                "SURFACE_OF_REVOLUTION" => {
                    let axis = self.frame(a.reference(2)?)?;
                    return Carrier::revolution(profile()?, axis.origin, axis.z);
                }
                "RECTANGULAR_TRIMMED_SURFACE" => {
                    let (carrier, is_reversed) = self.carrier(a.reference(1)?, near)?;
                    return Ok((carrier, is_reversed ^ (a.flag(6)? != a.flag(7)?)));
                }
                "OFFSET_SURFACE" => {
                    let (basis, is_reversed) = self.carrier(a.reference(1)?, near)?;
                    let distance = if is_reversed { -a.real(2)? } else { a.real(2)? };
                    let carrier = basis
                        .offset(distance)
                        .ok_or_else(|| entity.unsupported("the offset of a swept surface"))?;
                    return Ok((carrier, is_reversed));
                }
                name if is_b_spline(name, "SURFACE") => Carrier::Spline(self.b_spline_surface(entity)?.0),
                _ => return Err(entity.unsupported("a surface")),
            };
            Ok((carrier, false))
        })
    }

    /// A surface that is bounded without a face.
    pub(super) fn bounded_surface(&self, id: u64) -> Result<NurbsPatch> {
        self.visit(id, |entity| match entity.name() {
            name if is_b_spline(name, "SURFACE") => Ok(self.b_spline_surface(entity)?.0),
            "RECTANGULAR_TRIMMED_SURFACE" => {
                let a = entity.attributes();
                let range = |k: usize| {
                    let ends = [a.real(2 + 2 * k)?, a.real(3 + 2 * k)?];
                    Ok::<_, Error>(if a.flag(6 + k)? { ends } else { [ends[1], ends[0]] })
                };
                let patch = self.rectangle(a.reference(1)?, range(0)?, range(1)?)?;
                Ok(if a.flag(6)? == a.flag(7)? { patch } else { patch.reversed(0) })
            }
            name if is_closed_surface(name) => {
                let a = entity.attributes();
                let (major, minor) = tube(entity)?;
                // The tube meets the axis at the latitudes ± reach, if at all.
                let reach = (-major / minor).clamp(-1.0, 1.0).acos();
                let latitudes = if name == "DEGENERATE_TOROIDAL_SURFACE" && !a.flag(4)? {
                    [reach, TAU - reach]
                } else if major.abs() > minor {
                    [0.0, TAU]
                } else {
                    [-reach, reach]
                };
                let [u, v] =
                    [[0.0, TAU], latitudes].map(|range| range.map(|angle| angle / self.radians.get()));
                self.rectangle_of(entity, u, v)
            }
            _ => Err(entity.unsupported("a surface without a boundary")),
        })
    }

    fn rectangle(&self, id: u64, u: [f64; 2], v: [f64; 2]) -> Result<NurbsPatch> {
        self.visit(id, |entity| self.rectangle_of(entity, u, v))
    }

    /// The part of a surface over a rectangle of the parameters that STEP gives it.
    fn rectangle_of(&self, entity: &Entity<'_>, u: [f64; 2], v: [f64; 2]) -> Result<NurbsPatch> {
        let a = entity.attributes();
        let in_radians = |range: [f64; 2]| range.map(|angle| angle * self.radians.get());
        let part = |curve: &Curve, range| {
            curve
                .segment(if matches!(curve, Curve::Ellipse { .. }) { in_radians(range) } else { range }, true)
        };
        let revolve = |profile: Curve, f: Frame| {
            let [start, end] = in_radians(u);
            let turn = f.to_local().then(&Affine::rotation(Vec3::Z, start)).then(&f.to_world());
            let sweep = if end > start { end - start } else { end - start + TAU };
            Ok(NurbsPatch::revolved(&part(&profile, v)?.transformed(&turn)?, f.origin, f.z, sweep)?
                .transposed())
        };
        match entity.name() {
            name if is_b_spline(name, "SURFACE") => {
                let (patch, domains) = self.b_spline_surface(entity)?;
                let unit = |range: [f64; 2], [start, end]: [f64; 2]| {
                    range.map(|t| ((t - start) / (end - start)).clamp(0.0, 1.0))
                };
                Ok(patch.restrict(unit(u, domains[0]), unit(v, domains[1]))?)
            }
            "SURFACE_OF_REVOLUTION" => revolve(self.curve(a.reference(1)?)?, self.frame(a.reference(2)?)?),
            "SURFACE_OF_LINEAR_EXTRUSION" => {
                let vector = self.vector(a.reference(2)?)?;
                let profile = part(&self.curve(a.reference(1)?)?, u)?
                    .transformed(&Affine::translation(v[0] * vector))?;
                Ok(NurbsPatch::extruded(&profile, (v[1] - v[0]) * vector)?)
            }
            "PLANE" => {
                let f = self.frame(a.reference(1)?)?;
                Ok(NurbsPatch::bilinear([0, 1, 2, 3].map(|k| f.origin + u[k % 2] * f.x + v[k / 2] * f.y))?)
            }
            name @ ("CYLINDRICAL_SURFACE" | "CONICAL_SURFACE") => {
                let f = self.frame(a.reference(1)?)?;
                let slope =
                    if name == "CONICAL_SURFACE" { (a.real(3)? * self.radians.get()).tan() } else { 0.0 };
                revolve(Curve::Line { origin: f.origin + a.real(2)? * f.x, direction: f.z + slope * f.x }, f)
            }
            name if is_closed_surface(name) => {
                let f = self.frame(a.reference(1)?)?;
                let (major, minor) = tube(entity)?;
                revolve(Curve::Ellipse { centre: f.origin + major * f.x, x: minor * f.x, y: minor * f.z }, f)
            }
            _ => Err(entity.unsupported("the basis of a rectangular trimmed surface")),
        }
    }

    /// The patch and the domains of its knots. The control points are listed with v running fastest.
    fn b_spline_surface(&self, entity: &Entity<'_>) -> Result<(NurbsPatch, [[f64; 2]; 2])> {
        let a = entity.declared("B_SPLINE_SURFACE", 1);
        let rows = a.each(2, Attributes::references)?;
        let counts = [rows.len(), rows.first().map_or(0, Vec::len)];
        let total = limits::control_points(&counts)?;
        let weights = if entity.is("RATIONAL_B_SPLINE_SURFACE") {
            entity.declared("RATIONAL_B_SPLINE_SURFACE", 8).each(0, Attributes::reals)?
        } else {
            vec![vec![1.0; counts[1]]; counts[0]]
        };
        let mut lengths = rows.iter().map(Vec::len).chain(weights.iter().map(Vec::len));
        if weights.len() != counts[0] || lengths.any(|len| len != counts[1]) {
            return Err(Error::malformed("the rows of control points and weights differ in length"));
        }
        let listed = entity.declared("B_SPLINE_SURFACE_WITH_KNOTS", 8);
        let knots = |k: usize| knots(entity, "SURFACE", a.count(k)?, counts[k], listed, [k, 2 + k]);
        let knots = [knots(0)?, knots(1)?];
        let domains = knots.each_ref().map(|knots| knots.domain());
        let order = || (0..total).map(|k| (k % counts[0], k / counts[0]));
        let points = order().map(|(i, j)| self.point(rows[i][j])).collect::<Result<_>>()?;
        Ok((NurbsPatch::new(knots, points, order().map(|(i, j)| weights[i][j]).collect())?, domains))
    }
}
