//! The two forms of an IGES boundary: curves in space, and curves in the surface's parameter plane.
//!
//! Where the forms agree, the one in space is taken, since the neighbouring face has the same curves.
//! Where they differ, the file's preference decides.

use nurbs_geom::{NurbsCurve, Vec3};

use super::surfaces::Surface;
use crate::bounds::Bounds;
use crate::brep::{Edge, Parametrisation, Sampled, distance_above, parameters};
use crate::error::{Error, Result};

/// The fraction of a loop's size within which its forms agree: that of the finest fit.
const AGREEMENT: f64 = 1e-7;
/// The fraction of the parameter domain's size by which a trim may stray outside it.
const OVERHANG: f64 = 0.01;
/// The fraction of a loop's size above which a step between two of its curves is no mere noise.
const JUMP: f64 = 0.02;

/// One loop, in either or both of its forms.
#[derive(Default)]
pub(super) struct Boundary {
    pub in_space: Vec<NurbsCurve>,
    pub in_parameters: Vec<NurbsCurve>,
    pub prefers_parameters: bool,
}

/// A loop as edges.
pub(super) struct Forms {
    pub chosen: Vec<Edge>,
    pub other: Option<Vec<Edge>>,
    /// How far the curves in space are from the chosen ones.
    pub mismatch: f64,
    /// Whether the file prefers curves that do not lie in the surface's parameter domain.
    pub is_overruled: bool,
}

impl Boundary {
    pub(super) fn forms(&self, surface: &Surface) -> Result<Forms> {
        let in_space: Vec<Edge> = self.in_space.iter().cloned().map(Edge::from).collect();
        let only = |chosen| Forms { chosen, other: None, mismatch: 0.0, is_overruled: false };
        if self.in_parameters.is_empty() || (surface.parametrisation.is_none() && !in_space.is_empty()) {
            return Ok(only(in_space));
        } else if surface.parametrisation.is_none() {
            return Err(Error::unsupported(
                "a boundary given only in the parameters of an unbounded or offset surface",
            ));
        }
        let lift =
            |curve: &NurbsCurve| Edge { curve: curve.clone(), surface: surface.parametrisation.clone() };
        let lifted: Vec<Edge> = self.in_parameters.iter().map(lift).collect();
        if in_space.is_empty() {
            return Ok(only(lifted));
        }
        let agreement = AGREEMENT * Bounds::of(in_space.iter().flat_map(Edge::points)).diagonal();
        let mismatch = if self.prefers_parameters { distance(&in_space, &lifted, agreement) } else { 0.0 };
        let differs = mismatch > agreement;
        // Some writers scale the parameters of swept surfaces in a way of their own.
        let domain = surface.domain.grown(OVERHANG * surface.domain.diagonal());
        Ok(match (self.polygon().into_iter().all(|point| domain.contains(point)), differs) {
            (true, true) => Forms { other: Some(in_space), mismatch, ..only(lifted) },
            (true, false) => Forms { other: Some(lifted), ..only(in_space) },
            (false, is_overruled) => Forms { is_overruled, ..only(in_space) },
        })
    }

    /// Points along the curves in the parameter plane.
    fn polygon(&self) -> Vec<Vec3> {
        let curves = self.in_parameters.iter();
        curves.flat_map(|curve| parameters(curve, 16).into_iter().map(|t| curve.evaluate(t))).collect()
    }

    /// Whether it closes only on the surface, by running round it from one side of the domain to the other.
    /// A step along a pole is no such case, as it goes nowhere on the surface.
    fn lacks_seam(&self, surface: &Parametrisation) -> bool {
        let size = Bounds::of(self.polygon().into_iter().map(|point| surface(point))).diagonal();
        let ends: Vec<Vec3> =
            self.in_parameters.iter().flat_map(|curve| curve.domain().map(|t| curve.evaluate(t))).collect();
        let steps = ends.iter().skip(1).zip(ends.iter().cycle().skip(2)).step_by(2);
        let is_near = |a: Vec3, b: Vec3| surface(a).distance(surface(b)) <= JUMP * size;
        steps.into_iter().any(|(&end, &start)| is_near(end, start) && !is_near(end, 0.5 * (end + start)))
    }
}

/// How far some points of the edges `from` are from the edges `to`, at most. It is never less than `floor`.
fn distance(from: &[Edge], to: &[Edge], floor: f64) -> f64 {
    /// Enough to see a loop that is meant otherwise, and few enough to keep the cost linear.
    const PROBES: usize = 48;
    let between = |edge: &Edge| -> Vec<Vec3> {
        edge.parameters().windows(2).map(|pair| edge.point(0.55 * pair[0] + 0.45 * pair[1])).collect()
    };
    let points: Vec<Vec3> = from.iter().flat_map(between).collect();
    let chain: Vec<_> = to.iter().map(|edge| Sampled::new(|t| edge.point(t), edge.parameters())).collect();
    let probes = points.iter().step_by(points.len().div_ceil(PROBES).max(1));
    probes.fold(floor, |largest, &point| distance_above(&chain, point, largest))
}

/// A point of the surface well inside the loops, if they are closed in its parameter plane: the middle of
/// their widest chord at mid-height.
pub(super) fn interior_point(boundaries: &[Boundary], surface: &Parametrisation) -> Option<Vec3> {
    if boundaries.iter().any(|boundary| boundary.lacks_seam(surface)) {
        return None;
    }
    let polygons: Vec<Vec<Vec3>> = boundaries.iter().map(Boundary::polygon).collect();
    let bounds = Bounds::of(polygons.first()?.iter().copied());
    let y = 0.53 * bounds.low[1] + 0.47 * bounds.high[1];
    let mut crossings: Vec<f64> = (polygons.iter())
        .flat_map(|polygon| polygon.iter().zip(polygon.iter().cycle().skip(1)))
        .filter(|(a, b)| (a.y < y) != (b.y < y))
        .map(|(a, b)| a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y))
        .collect();
    crossings.sort_by(f64::total_cmp);
    let [left, right] =
        crossings.as_chunks().0.iter().max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c)))?;
    Some(surface(Vec3::new(0.5 * (left + right), y, 0.0)))
}
