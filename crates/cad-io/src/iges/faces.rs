//! The four ways in which IGES bounds a surface: trimmed surfaces (144), bounded surfaces (143),
//! bounded planes (108), and the faces of solids (510).

use nurbs_geom::{Affine, NurbsCurve};

use super::boundary::{Boundary, Forms, interior_point};
use super::curves::Path;
use super::file::{Entity, File};
use super::surfaces::Surface;
use crate::brep::{Alternative, Carrier, Curve, Edge, Face, Interior, Shape, Trimmed};
use crate::error::{Error, Result};
use crate::limits;

/// The codes with which a curve on a surface (142) and a boundary (141) prefer their parameter curves.
const CURVE_PREFERS_PARAMETERS: usize = 1;
const BOUNDARY_PREFERS_PARAMETERS: usize = 2;

fn pieces(path: Path) -> impl Iterator<Item = NurbsCurve> {
    path.0.into_iter().map(|piece| piece.nurbs)
}

impl File {
    /// The face that a surface, trimmed or not, makes after its own matrix and then `outer`.
    pub(super) fn face(&self, pointer: usize, outer: &Affine) -> Result<Face> {
        let entity = self.get(pointer)?;
        let face = match entity.kind {
            143 | 144 | 510 => self.visit(pointer, |entity| self.trimmed(entity, outer))?,
            108 if entity.form == -1 => return Err(entity.unsupported("a hole in another plane")),
            108 => {
                let outline = self.visit(pointer, |plane| {
                    self.path(plane.count(5)?, &self.placement(plane)?.then(outer))
                })?;
                let boundary = Boundary { in_space: pieces(outline).collect(), ..Boundary::default() };
                bound(self.surface(pointer, outer)?, vec![boundary], true, false)?
            }
            _ => bound(self.surface(pointer, outer)?, Vec::new(), false, false)
                .map_err(|error| error.within(entity, entity.line))?,
        };
        Ok(Face { name: self.label(entity), entity: entity.to_string(), line: entity.line, ..face })
    }

    fn trimmed(&self, entity: &Entity, outer: &Affine) -> Result<Face> {
        let placement = self.placement(entity)?.then(outer);
        // Where the surface is named, whether an outer loop is among the loops, and where those are listed.
        let (surface, has_outer, first, count) = match entity.kind {
            143 => (2, true, 4, entity.count(3)?),
            510 => (1, true, 4, entity.count(2)?),
            _ if entity.count(4)? == 0 && entity.count(2)? == 0 => (1, false, 5, entity.count(3)?),
            _ => (1, true, 4, entity.count(3)? + 1),
        };
        let (mut boundaries, mut curves) = (Vec::new(), 0);
        for index in first..first + count {
            let boundary = self.visit(entity.count(index)?, |boundary| match boundary.kind {
                141 => self.boundary(boundary, &placement),
                142 => self.curve_on_surface(boundary, &placement),
                508 => self.edge_loop(boundary, &placement),
                _ => Err(boundary.unsupported("the boundary of a face")),
            })?;
            curves = limits::curves(curves + boundary.in_space.len().max(boundary.in_parameters.len()))?;
            boundaries.push(boundary);
        }
        let surface = self.surface(entity.count(surface)?, &placement)?;
        bound(surface, boundaries, has_outer && count > 0, entity.kind == 510)
    }

    fn curve_on_surface(&self, entity: &Entity, outer: &Affine) -> Result<Boundary> {
        let curves = |index: usize, placement: &Affine| match entity.count(index)? {
            0 => Ok::<_, Error>(Vec::new()),
            pointer => Ok(pieces(self.path(pointer, placement)?).collect()),
        };
        let in_space = curves(4, &self.placement(entity)?.then(outer))?;
        let in_parameters = curves(3, &Affine::default())?;
        if in_space.is_empty() && in_parameters.is_empty() {
            return Err(Error::malformed("it has no curve"));
        }
        let prefers_parameters = entity.count(5).is_ok_and(|code| code == CURVE_PREFERS_PARAMETERS);
        Ok(Boundary { in_space, in_parameters, prefers_parameters })
    }

    fn boundary(&self, entity: &Entity, outer: &Affine) -> Result<Boundary> {
        let placement = self.placement(entity)?.then(outer);
        let prefers_parameters = entity.count(2).is_ok_and(|code| code == BOUNDARY_PREFERS_PARAMETERS);
        let (mut boundary, mut next) = (Boundary { prefers_parameters, ..Boundary::default() }, 5);
        for _ in 0..entity.count(4)? {
            let mut curves: Vec<NurbsCurve> = pieces(self.path(entity.count(next)?, &placement)?).collect();
            if entity.count(next + 1)? == 2 {
                curves = curves.iter().rev().map(NurbsCurve::reversed).collect();
            }
            boundary.in_space.extend(curves);
            let count = entity.count(next + 2)?;
            for index in next + 3..next + 3 + count {
                boundary.in_parameters.extend(pieces(self.path(entity.count(index)?, &Affine::default())?));
            }
            next += 3 + count;
        }
        Ok(boundary)
    }

    fn edge_loop(&self, entity: &Entity, outer: &Affine) -> Result<Boundary> {
        let placement = &self.placement(entity)?.then(outer);
        let (mut boundary, mut next) = (Boundary::default(), 2);
        for _ in 0..entity.count(1)? {
            let is_vertex = entity.count(next)? == 1;
            if !is_vertex {
                let index = entity.count(next + 2)?;
                let curve =
                    self.visit_kind(entity.count(next + 1)?, 504, |list| self.edge(list, index, placement))?;
                boundary.in_space.push(if entity.count(next + 3)? == 1 { curve } else { curve.reversed() });
            }
            next += 5 + 2 * entity.count(next + 4)?;
        }
        Ok(boundary)
    }

    /// Edge `index`, from 1, of an edge list.
    fn edge(&self, list: &Entity, index: usize, outer: &Affine) -> Result<NurbsCurve> {
        let placement = &self.placement(list)?.then(outer);
        let entry = |list: &Entity, index: usize, width: usize| match list.count(1)? {
            count if (1..=count).contains(&index) => Ok(2 + width * (index - 1)),
            count => Err(Error::malformed(format!("entry {index} of its {count} is asked for"))),
        };
        let first = entry(list, index, 5)?;
        let vertex = |at: usize| {
            let index = list.count(at + 1)?;
            self.visit_kind(list.count(at)?, 502, |vertices| {
                Ok(self
                    .placement(vertices)?
                    .then(placement)
                    .apply(vertices.point(entry(vertices, index, 3)?)?))
            })
        };
        let vertices = [vertex(first + 1)?, vertex(first + 3)?];
        let curve = self.path(list.count(first)?, placement)?.nurbs()?;
        // The curve should end at the vertices, but some writers leave it longer or turn it round.
        let ends = curve.domain().map(|t| curve.evaluate(t));
        let length: f64 = curve.points().windows(2).map(|pair| pair[0].distance(pair[1])).sum();
        if (0..2).all(|k| ends[k].distance(vertices[k]) <= 1e-3 * length) {
            Ok(curve)
        } else {
            Curve::Spline(curve).between(vertices, true)
        }
    }
}

/// A face that is yet to be named.
fn bound(surface: Surface, boundaries: Vec<Boundary>, has_outer: bool, is_oriented: bool) -> Result<Face> {
    let face = |shape, is_reversed| Face {
        shape,
        name: None,
        is_reversed,
        deviation: surface.deviation,
        entity: String::new(),
        line: 0,
    };
    let mut loops = Vec::new();
    let mut interior = surface.beyond.map_or(Interior::Enclosed, Interior::AwayFrom);
    if !has_outer {
        match (&surface.whole, &surface.carrier) {
            (Some(whole), _) if boundaries.is_empty() => return Ok(face(Shape::Whole(whole.clone()), false)),
            (Some(whole), _) => loops.push(Edge::around(whole)),
            (None, Carrier::Offset { .. }) if boundaries.is_empty() => {}
            (None, Carrier::Sphere { .. } | Carrier::Torus { .. }) if boundaries.is_empty() => {}
            (None, _) => return Err(Error::unsupported("a face on this surface without an outer boundary")),
        }
    } else if is_oriented {
        interior = Interior::Left;
    } else if let Some(parametrisation) = &surface.parametrisation
        && surface.beyond.is_none()
        && let Some(point) = interior_point(&boundaries, parametrisation)
    {
        interior = Interior::Around(point);
    }
    let forms = boundaries.iter().map(|boundary| boundary.forms(&surface)).collect::<Result<Vec<_>>>()?;
    let other_loops = forms.iter().any(|form| form.other.is_some()).then(|| {
        let other = |form: &Forms| form.other.as_ref().unwrap_or(&form.chosen).clone();
        loops.iter().cloned().chain(forms.iter().map(other)).collect()
    });
    let alternative = Alternative {
        loops: other_loops,
        mismatch: forms.iter().map(|form| form.mismatch).fold(0.0, f64::max),
        is_overruled: forms.iter().any(|form| form.is_overruled),
    };
    loops.extend(forms.into_iter().map(|form| form.chosen));
    let trimmed = Trimmed { carrier: surface.carrier, loops, interior, alternative };
    Ok(face(Shape::Trimmed(trimmed), surface.is_reversed))
}
