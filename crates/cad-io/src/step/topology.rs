//! STEP solids, shells, faces, loops and edges.

use nurbs_geom::{NurbsCurve, Vec3};

use super::curves::is_b_spline;
use super::file::File;
use super::surfaces::is_closed_surface;
use super::syntax::Entity;
use crate::Note;
use crate::brep::{Alternative, Carrier, Edge, Face, Frame, Interior, Shape, Trimmed};
use crate::content::Content;
use crate::error::Result;
use crate::limits;

/// What an item of a shape representation contributes.
#[derive(PartialEq)]
pub(super) enum Role {
    Solid,
    Sheet,
    /// A face or shell. On its own it usually only marks one that a solid has.
    Fragment,
    Mesh,
    /// Points, curves and datum planes: visible, but bounding nothing.
    Wire,
    Attribute,
}

/// Whatever is not known to be harmless counts as a sheet, so that reading it refuses it by name.
pub(super) fn role(entity: &Entity<'_>) -> Role {
    let name = entity.name();
    let has = |words: &str| name.split('_').any(|word| words.split(' ').any(|known| known == word));
    match name {
        "MANIFOLD_SOLID_BREP" | "BREP_WITH_VOIDS" | "FACETED_BREP" => Role::Solid,
        "ADVANCED_FACE" | "FACE_SURFACE" | "ORIENTED_FACE" | "OPEN_SHELL" | "CLOSED_SHELL" => Role::Fragment,
        "PLANE" | "CYLINDRICAL_SURFACE" | "CONICAL_SURFACE" => Role::Wire,
        _ if has("TESSELLATED TRIANGULATED COORDINATES") => Role::Mesh,
        _ if has("SOLID") || name.ends_with("_SURFACE") => Role::Sheet,
        _ if has(
            "POINT VERTEX CURVE LINE POLYLINE CIRCLE ELLIPSE PARABOLA HYPERBOLA EDGE PATH WIREFRAME",
        ) =>
        {
            Role::Wire
        }
        _ if has("ANNOTATION CALLOUT TEXT SYMBOL PLANAR") => Role::Wire,
        _ if has("PLACEMENT TRANSFORMATION ITEM DIRECTION VECTOR MEASURE CAMERA") => Role::Attribute,
        _ => Role::Sheet,
    }
}

impl File<'_> {
    /// Appends the faces of a solid, surface model, shell, set, face or bounded surface.
    pub(super) fn faces(&self, id: u64, faces: &mut Vec<Face>, notes: &mut Vec<Note>) -> Result<()> {
        let entity = self.get(id)?;
        let face = |shape, is_reversed| Face {
            shape,
            name: entity.label(),
            is_reversed,
            deviation: 0.0,
            entity: entity.to_string(),
            line: entity.line,
        };
        let name = entity.name();
        if is_b_spline(name, "SURFACE") || is_closed_surface(name) || name == "RECTANGULAR_TRIMMED_SURFACE" {
            faces.push(face(Shape::Whole(self.bounded_surface(id)?), false));
            return Ok(());
        }
        self.visit(id, |entity| {
            let (a, first) = (entity.attributes(), faces.len());
            let members = match name {
                "MANIFOLD_SOLID_BREP" | "FACETED_BREP" | "BREP_WITH_VOIDS" => {
                    let mut shells = vec![entity.declared("MANIFOLD_SOLID_BREP", 1).reference(0)?];
                    if entity.is("BREP_WITH_VOIDS") {
                        shells.extend(entity.declared("BREP_WITH_VOIDS", 2).references(0)?);
                    }
                    shells
                }
                "SHELL_BASED_SURFACE_MODEL"
                | "FACE_BASED_SURFACE_MODEL"
                | "CLOSED_SHELL"
                | "OPEN_SHELL"
                | "CONNECTED_FACE_SET"
                | "GEOMETRIC_SET" => a.references(1)?,
                "ORIENTED_CLOSED_SHELL" | "ORIENTED_OPEN_SHELL" | "ORIENTED_FACE" => vec![a.reference(2)?],
                "ADVANCED_FACE" | "FACE_SURFACE" | "FACE" | "CURVE_BOUNDED_SURFACE" => {
                    let (trimmed, is_reversed) = self.trimmed(entity)?;
                    faces.push(face(Shape::Trimmed(trimmed), is_reversed));
                    Vec::new()
                }
                _ => return Err(entity.unsupported("a shape")),
            };
            for member in members {
                match self.get(member)? {
                    wire if name == "GEOMETRIC_SET" && matches!(role(wire), Role::Wire | Role::Attribute) => {
                        Content::ignore(notes, wire.name());
                    }
                    _ => self.faces(member, faces, notes)?,
                }
            }
            if name.starts_with("ORIENTED") && !a.flag(3)? {
                let turned: Vec<Face> = faces.drain(first..).map(Face::turned_over).collect();
                faces.extend(turned);
            }
            limits::faces(faces.len()).map(drop)
        })
    }

    /// A face, and whether its normal is opposite to its carrier's.
    fn trimmed(&self, entity: &Entity<'_>) -> Result<(Trimmed, bool)> {
        let a = entity.attributes();
        let (mut loops, mut curves, mut interior) = (Vec::new(), 0, Interior::Left);
        let mut has_outer = false;
        let is_surface = entity.is("CURVE_BOUNDED_SURFACE");
        for bound in a.references(if is_surface { 2 } else { 1 })? {
            self.visit(bound, |bound| {
                let mut edges = if is_surface {
                    self.segments(bound)?
                } else {
                    let b = bound.declared("FACE_BOUND", 1);
                    let edges = self.edge_loop(b.reference(0)?, &mut interior)?;
                    if b.flag(1)? { edges } else { edges.iter().rev().map(NurbsCurve::reversed).collect() }
                };
                curves = limits::curves(curves + edges.len())?;
                let is_outer = bound.name().contains("OUTER");
                has_outer |= is_outer;
                let place = if is_outer { 0 } else { loops.len() };
                loops.insert(place, edges.drain(..).map(Edge::from).collect::<Vec<_>>());
                Ok(())
            })?;
        }
        let near: Vec<Vec3> = loops.iter().flatten().flat_map(|edge| edge.curve.points()).copied().collect();
        let (carrier, is_reversed) = if is_surface {
            if a.flag(3)? {
                loops.insert(0, Edge::around(&self.bounded_surface(a.reference(1)?)?));
            }
            self.carrier(a.reference(1)?, &near)?
        } else if entity.name() == "FACE" {
            // A facet without a surface lies in the plane of its first polygon.
            let corners: Vec<[Vec3; 2]> = loops.first().into_iter().flatten().map(Edge::ends).collect();
            let origin = near.first().copied().unwrap_or_default();
            let normal = corners.iter().map(|&[p, q]| (p - origin).cross(q - origin)).sum();
            (Carrier::Plane(Frame::new(origin, normal, Vec3::X)?), false)
        } else {
            let (carrier, is_opposed) = self.carrier(a.reference(2)?, &near)?;
            let is_reversed = is_opposed == a.flag(3)?;
            let is_declared = self.get(a.reference(2)?)?.is("DEGENERATE_TOROIDAL_SURFACE");
            match carrier {
                // Without edges, only the sense tells the sheets of a torus that crosses its axis apart: a
                // closed face looks outward, and the normal of the whole torus points into the inner sheet.
                Carrier::Torus { frame, major, minor }
                    if near.is_empty() && is_reversed && !is_declared && 0.0 < major && major < minor =>
                {
                    (Carrier::Torus { frame, major: -major, minor }, false)
                }
                _ => (carrier, is_reversed),
            }
        };
        // Writers disagree on the normal of a lemon, but not on what an outer bound is.
        if has_outer && carrier.is_lemon() && matches!(interior, Interior::Left) {
            interior = Interior::Enclosed;
        }
        Ok((Trimmed { carrier, loops, interior, alternative: Alternative::default() }, is_reversed))
    }

    /// The curves of a loop. A loop of one vertex has none, but shows where the face is.
    fn edge_loop(&self, id: u64, interior: &mut Interior) -> Result<Vec<NurbsCurve>> {
        self.visit(id, |entity| {
            let a = entity.attributes();
            match entity.name() {
                "EDGE_LOOP" => a.each(1, |list, i| self.edge(list.reference(i)?)),
                "VERTEX_LOOP" => {
                    *interior = Interior::Around(self.vertex(a.reference(1)?)?);
                    Ok(Vec::new())
                }
                "POLY_LOOP" => {
                    let points = a.each(1, |list, i| self.point(list.reference(i)?))?;
                    let sides = points.iter().zip(points.iter().cycle().skip(1));
                    sides.map(|(&start, &end)| Ok(NurbsCurve::line(start, end)?)).collect()
                }
                _ => Err(entity.unsupported("a loop")),
            }
        })
    }

    fn edge(&self, id: u64) -> Result<NurbsCurve> {
        self.visit(id, |entity| {
            let a = entity.attributes();
            match entity.name() {
                "ORIENTED_EDGE" => {
                    let curve = self.edge(a.reference(3)?)?;
                    Ok(if a.flag(4)? { curve } else { curve.reversed() })
                }
                "EDGE_CURVE" => {
                    let ends = [self.vertex(a.reference(1)?)?, self.vertex(a.reference(2)?)?];
                    self.curve(a.reference(3)?)?.between(ends, a.flag(4)?)
                }
                _ => Err(entity.unsupported("an edge")),
            }
        })
    }

    fn vertex(&self, id: u64) -> Result<Vec3> {
        self.visit(id, |entity| self.point(entity.attributes().reference(1)?))
    }
}
