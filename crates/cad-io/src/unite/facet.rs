//! The parts of a face that are cut as one: all its cells in one plane, or a single curved cell.

use std::cell::OnceCell;

use nurbs_geom::{Mapping, Projector, Vec3};

use super::cell::Cell;
use super::graph::Graph;
use super::wire::{PROBES, Wire};
use crate::bounds::Bounds;
use crate::brep::{Edge, Frame};
use crate::error::Result;

/// The fraction of the tolerance within which a cell is flat.
const FLAT: f64 = 0.05;
/// The points along each direction of a curved cell from which intersections are sought.
const GRID: usize = 5;
/// A pole has no normal, so that is taken from this far within the cell.
const OFF_POLE: f64 = 1e-7;

pub(super) struct Facet<'a> {
    pub face: usize,
    pub body: usize,
    pub cells: Vec<&'a Cell>,
    /// Its plane, with the outward normal, if it is flat.
    pub plane: Option<Frame>,
    pub bounds: Bounds,
    /// Roughly the largest normal curvature.
    pub curvature: f64,
    /// Points spread over it, if it is curved.
    pub grid: Vec<Vec3>,
    /// Its edges, with the facet on their left.
    pub outline: Vec<Wire>,
    /// For each cell.
    searches: Vec<(Bounds, OnceCell<Projector<'a>>)>,
}

/// How a point lies to a facet. Beyond its edges, a curved facet goes on along its tangent planes.
#[derive(Clone, Copy)]
pub(super) struct Projection {
    pub foot: Vec3,
    pub normal: Vec3,
    pub height: f64,
    /// How far the point is beyond the edges of a curved facet.
    pub overshoot: f64,
}

/// The facets of a face.
pub(super) fn facets(face: usize, body: usize, cells: &[Cell], tolerance: f64) -> Result<Vec<Facet<'_>>> {
    let mut groups: Vec<(Option<Frame>, Vec<&Cell>)> = Vec::new();
    for cell in cells {
        let normal = cell.nurbs.evaluate(0.5, 0.5).normal();
        let lies_in = |plane: &Frame| {
            let is_near = |&point: &Vec3| (point - plane.origin).dot(plane.z).abs() <= FLAT * tolerance;
            plane.z.dot(normal) > 0.0 && cell.nurbs.points().iter().all(is_near)
        };
        match groups.iter_mut().find(|(plane, _)| plane.as_ref().is_some_and(lies_in)) {
            Some((_, members)) => members.push(cell),
            None => {
                let centre = cell.nurbs.evaluate(0.5, 0.5);
                groups
                    .push((Frame::new(centre.position, normal, centre.du).ok().filter(lies_in), vec![cell]));
            }
        }
    }
    groups.into_iter().map(|(plane, cells)| Facet::new(face, body, plane, cells, tolerance)).collect()
}

impl<'a> Facet<'a> {
    fn new(
        face: usize,
        body: usize,
        plane: Option<Frame>,
        cells: Vec<&'a Cell>,
        tolerance: f64,
    ) -> Result<Self> {
        let searches: Vec<_> = cells
            .iter()
            .map(|cell| (Bounds::of(cell.nurbs.points().iter().copied()), OnceCell::new()))
            .collect();
        let bounds = Bounds::of(searches.iter().flat_map(|(bounds, _)| bounds.corners()));
        let sides = cells.iter().flat_map(|cell| Edge::around(&cell.nurbs));
        let mut outline = sides.map(|edge| Wire::new(edge.curve)).collect::<Result<Vec<_>>>()?;
        if cells.len() > 1 {
            outline = Graph::outline(&outline, tolerance)?;
        }
        outline.retain(|wire| wire.length > FLAT * tolerance);

        let points = if plane.is_some() { Vec::new() } else { cells[0].grid(GRID) };
        let mut curvature = 0.0_f64;
        for (index, a) in points.iter().enumerate() {
            for b in [index + 1, index + GRID].into_iter().filter_map(|next| points.get(next)) {
                curvature = curvature.max(a.normal().distance(b.normal()) / a.position.distance(b.position));
            }
        }
        let grid = points.iter().map(|point| point.position).collect();
        Ok(Self { face, body, cells, plane, bounds, curvature, grid, outline, searches })
    }

    fn closest(&self, cell: usize, point: Vec3) -> ([f64; 2], f64) {
        self.searches[cell].1.get_or_init(|| Projector::new(&self.cells[cell].nurbs)).closest_point(point)
    }

    pub(super) fn project(&self, point: Vec3) -> Projection {
        if let Some(plane) = &self.plane {
            let height = (point - plane.origin).dot(plane.z);
            return Projection { foot: point - height * plane.z, normal: plane.z, height, overshoot: 0.0 };
        }
        let (nurbs, ([u, v], _)) = (&self.cells[0].nurbs, self.closest(0, point));
        let at = nurbs.evaluate(u, v);
        let is_regular = at.jacobian() > OFF_POLE * (at.du.norm_squared() + at.dv.norm_squared());
        let inner = |t: f64| t.clamp(OFF_POLE, 1.0 - OFF_POLE);
        let normal = if is_regular { at.normal() } else { nurbs.evaluate(inner(u), inner(v)).normal() };
        let offset = point - at.position;
        Projection {
            foot: at.position,
            normal,
            height: offset.dot(normal),
            overshoot: offset.cross(normal).norm(),
        }
    }

    pub(super) fn holds(&self, point: Vec3, tolerance: f64) -> bool {
        (0..self.cells.len()).any(|cell| {
            self.searches[cell].0.distance(point) <= tolerance && self.closest(cell, point).1 <= tolerance
        })
    }

    /// The least and the greatest height that the facet may have over a plane.
    pub(super) fn heights_over(&self, plane: &Frame) -> [f64; 2] {
        heights(self.cells.iter().flat_map(|cell| cell.nurbs.points()), plane)
    }

    /// The parts of a wire that lie on the facet. They end where the wire does, or where it meets the outline.
    pub(super) fn clip(&self, wire: &Wire, tolerance: f64) -> Result<Vec<Wire>> {
        let reach = wire.bounds.grown(tolerance);
        let misses_plane = |plane: &Frame| {
            let [low, high] = heights(wire.curve.points().iter(), plane);
            low > tolerance || high < -tolerance
        };
        if !reach.meets(&self.bounds) || self.plane.as_ref().is_some_and(misses_plane) {
            return Ok(Vec::new());
        }
        let mut cuts = wire.curve.domain().to_vec();
        for edge in self.outline.iter().filter(|edge| edge.bounds.meets(&reach)) {
            let ends = wire.common_ends(edge, tolerance);
            cuts.extend(wire.crossings(edge, &ends, tolerance));
            cuts.extend(ends);
        }
        cuts.sort_by(f64::total_cmp);
        let mut ranges: Vec<[f64; 2]> = Vec::new();
        for pair in cuts.windows(2).filter(|pair| pair[0] < pair[1]) {
            let point = |fraction: f64| wire.curve.evaluate(pair[0] + fraction * (pair[1] - pair[0]));
            if PROBES.into_iter().chain([0.02, 0.98]).all(|fraction| self.holds(point(fraction), tolerance)) {
                match ranges.last_mut() {
                    Some(last) if last[1] == pair[0] => last[1] = pair[1],
                    _ => ranges.push([pair[0], pair[1]]),
                }
            }
        }
        ranges.retain(|&[start, end]| {
            wire.curve.evaluate(start).distance(wire.curve.evaluate(end)) > tolerance
        });
        ranges.into_iter().map(|range| wire.part(range)).collect()
    }
}

fn heights<'p>(points: impl Iterator<Item = &'p Vec3>, plane: &Frame) -> [f64; 2] {
    let heights = points.map(|&point| (point - plane.origin).dot(plane.z));
    heights
        .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], height| [low.min(height), high.max(height)])
}
