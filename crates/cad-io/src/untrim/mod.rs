//! Untrimming: from a surface with trimming loops to a few four-sided patches.
//!
//! 1. [`boundary`] joins the edges into closed loops, without the [`seams`] that run there and back.
//! 2. [`chart`] gives the surface a plane of parameters, and [`trace`] finds the edges in it.
//! 3. [`cells`] cuts that plane along a seam and the surface's creases, and [`outline`] closes the
//!    loops in each cell along its border.
//! 4. [`layout`] cuts each resulting region into quadrilaterals and triangles.
//! 5. [`lift`] maps those back to the surface, exactly where it can.
//!
//! [`patches`] runs steps 2 to 5, with more [`strips`] if a fit is poor, and [`retry`] mends a face that fails.

mod boundary;
mod cells;
mod chart;
mod knot_removal;
mod layout;
mod lift;
mod outline;
mod patches;
mod precision;
mod retry;
mod revolved;
mod seams;
mod side;
mod slivers;
mod strips;
mod trace;

use std::collections::BTreeSet;

use nurbs_geom::{Break, Mapping, NurbsPatch, Vec3};

use crate::bounds::Bounds;
use crate::brep::{Carrier, Edge, Face, Frame, Interior, Shape, Trimmed};
use crate::error::{Error, Result};
use crate::fit::{self, Hints};
use crate::mend::Mend;
use boundary::Boundary;
use chart::{Base, Chart};
use patches::on_chart;
pub(crate) use precision::Precision;
use revolved::Revolved;
use side::Side;

/// A face as patches.
#[derive(Default)]
pub(crate) struct Untrimmed {
    pub patches: Vec<NurbsPatch>,
    /// How far the patches are from the face.
    pub deviation: f64,
    /// How far the file's edges are from their surface and from each other.
    pub gap: f64,
    pub mends: BTreeSet<Mend>,
}

impl Untrimmed {
    fn spans(&self) -> usize {
        self.patches.iter().map(fit::spans).sum()
    }
}

pub(crate) fn face(face: &Face, precision: Precision) -> Result<Untrimmed> {
    let mut result = match &face.shape {
        Shape::Whole(patch) => whole(patch, precision)?,
        Shape::Trimmed(trimmed) => retry::untrim_or_mend(trimmed, face.is_reversed, precision)?,
    };
    if face.is_reversed {
        result.patches = result.patches.iter().map(NurbsPatch::transposed).collect();
    }
    Ok(result)
}

fn whole(patch: &NurbsPatch, precision: Precision) -> Result<Untrimmed> {
    let (patch, deviation) = lift::lean(patch, precision.goal)?;
    Ok(Untrimmed { patches: vec![patch], deviation, ..Untrimmed::default() })
}

fn untrim(face: &Trimmed, loops: &[Vec<Edge>], is_reversed: bool, precision: Precision) -> Result<Untrimmed> {
    let has_edges = loops.iter().any(|edges| !edges.is_empty());
    if !has_edges
        && matches!(face.carrier, Carrier::Plane(_) | Carrier::Cone { .. } | Carrier::Extrusion { .. })
    {
        return Err(Error::malformed("its surface is unbounded, and it has no edges"));
    }
    let pinch = face.carrier.poles().filter(|[low, high]| low.distance(*high) <= precision.goal.accept);
    let boundary = Boundary::new(loops, pinch.map(|poles| poles[0]), precision)?;
    let edges: Vec<&Edge> = boundary.loops.iter().flatten().collect();
    let all_points: Vec<Vec3> = loops.iter().flatten().flat_map(Edge::points).collect();

    let spline = match &face.carrier {
        Carrier::Spline(patch) => Some(knot_removal::simplified(patch, 0.1 * precision.goal.aim)?),
        Carrier::Extrusion { profile, direction } => {
            Some((extrusion(profile, *direction, &all_points)?, 0.0))
        }
        Carrier::Offset { basis, distance } => Some(offset(basis, *distance, precision)?),
        _ => None,
    };
    // Where the tube has crossed the axis it turns the other way, so the normal of a whole torus points
    // into its inner sheet. Not every writer follows that, so the loops' direction is the last resort.
    let is_inverted = !face.carrier.is_lemon() && revolved::is_on_other_sheet(&face.carrier, &all_points);
    let interior = match face.interior {
        Interior::Left if is_inverted => Interior::Enclosed,
        interior => interior,
    };
    let on = |base, error: f64| {
        let chart = Chart::new(base, &edges, precision);
        // A sphere's chart has an axis of its own.
        let poles = face.carrier.poles().map_or_else(|| chart.pole_positions(), Vec::from);
        let mut result = match Side::new(interior, is_reversed != is_inverted, &poles, &boundary, precision) {
            Some(side) => on_chart(&chart, &boundary, &side, precision)?,
            None => Untrimmed::default(),
        };
        if boundary.seams.has_overlap || result.patches.is_empty() {
            // The faces on either side of what was left out must now meet each other.
            result.gap = result.gap.max(0.5 * boundary.seams.width.max(boundary.speck));
        }
        result.mends.extend(boundary.seams.has_overlap.then_some(Mend::Overlap));
        Ok(Untrimmed { deviation: result.deviation + error, ..result })
    };
    let Some((patch, error)) = &spline else {
        return match &face.carrier {
            Carrier::Plane(frame) => on(Base::plane(*frame, &edges)?, 0.0),
            carrier => on(Base::Revolved(Revolved::new(carrier, &edges, &all_points, precision)?), 0.0),
        };
    };
    if !has_edges {
        return Ok(Untrimmed { patches: vec![patch.clone()], deviation: *error, ..Untrimmed::default() });
    }
    let Some((frame, unevenness)) = plane_of(patch, precision.goal.accept) else {
        return on(Base::spline(patch), *error);
    };
    // A flat spline is best treated as a plane, unless its own parameters suit a spline outline better.
    match on(Base::plane(frame, &edges)?, error + unevenness) {
        Ok(flat) if flat.spans() <= 2 * flat.patches.len() => Ok(flat),
        Ok(flat) => {
            Ok(on(Base::spline(patch), *error).ok().filter(|own| own.spans() < flat.spans()).unwrap_or(flat))
        }
        Err(_) => on(Base::spline(patch), *error),
    }
}

/// A piece of an unbounded extrusion that reaches past all `points`.
fn extrusion(profile: &nurbs_geom::NurbsCurve, direction: Vec3, points: &[Vec3]) -> Result<NurbsPatch> {
    let frame = Frame::new(Vec3::ZERO, direction, Vec3::X)?;
    let [face, curve] = [points, profile.points()]
        .map(|points| Bounds::of(points.iter().map(|&p| frame.to_local().apply(p))));
    let margin = 0.1 * face.diagonal();
    let (low, high) = (face.low[2] - curve.high[2] - margin, face.high[2] - curve.low[2] + margin);
    let start = profile.transformed(&nurbs_geom::Affine::translation(low * frame.z))?;
    Ok(NurbsPatch::extruded(&start, (high - low) * frame.z)?)
}

/// A fit of the surface at a `distance` from a spline, and its error.
fn offset(basis: &NurbsPatch, distance: f64, precision: Precision) -> Result<(NurbsPatch, f64)> {
    // A pole has no normal of its own.
    let inner = |t: f64| t.clamp(1e-7, 1.0 - 1e-7);
    let point = |u: f64, v: f64| {
        basis.evaluate(u, v).position + distance * basis.evaluate(inner(u), inner(v)).normal()
    };
    let hints = [0, 1].map(|direction| {
        let rougher = |knot: Break| Break { continuity: knot.continuity.saturating_sub(1), ..knot };
        Hints { spans: 1, breaks: basis.breaks(direction).into_iter().map(rougher).collect() }
    });
    let (patch, error) = fit::surface(&fit::pointwise(point), &hints, precision.goal)?;
    if error > precision.largest_deviation() {
        return Err(Error::malformed("it is the offset of a surface with a crease"));
    }
    Ok((patch, error))
}

/// The plane of a flat patch, with the patch's normal, and how far the patch may be from it.
fn plane_of(patch: &NurbsPatch, tolerance: f64) -> Option<(Frame, f64)> {
    let (mut grid, at) = (Vec::new(), [0.07, 0.28, 0.49, 0.7, 0.91]);
    patch.evaluate_grid(&at, &at, &mut grid);
    let normal = grid.iter().map(|point| point.du.cross(point.dv)).sum();
    let frame = Frame::new(grid[12].position, normal, grid[12].du).ok()?;
    let error =
        patch.points().iter().fold(0.0, |error: f64, &p| error.max((p - frame.origin).dot(frame.z).abs()));
    (error <= tolerance).then_some((frame, error))
}
