//! The pieces into which imprints divide a facet, and patches for those that are exposed.

use std::collections::BTreeSet;

use nurbs_geom::{NurbsPatch, Vec3};

use super::facet::Facet;
use super::failure;
use super::graph::{Graph, HalfEdge};
use super::sides::{Label, Sample, Solids};
use super::wire::{PROBES, Wire};
use crate::brep::{Alternative, Carrier, Edge, Face, Interior, Shape, Trimmed};
use crate::error::Result;
use crate::untrim::{self, Precision};

/// A piece is sampled from so many of its longest edges.
const SAMPLED_EDGES: usize = 4;
/// So many of its corners stand for its rim.
const RIM_POINTS: usize = 8;

/// What is kept of a facet.
pub(super) enum Exposed {
    All(Label),
    Patches(Vec<(NurbsPatch, Label)>),
}

/// Also gives how far the result may be from the exact one. The bodies that hide a piece are added to `covers`.
pub(super) fn exposed(
    facet: &Facet<'_>,
    imprints: &[Wire],
    solids: &Solids<'_>,
    covers: &mut BTreeSet<[usize; 2]>,
) -> Result<(Exposed, f64)> {
    let tolerance = solids.tolerance;
    let graph = Graph::new(&facet.outline, imprints, tolerance)?;
    let cycles = graph.cycles(|vertex| facet.project(vertex).normal);
    let mut labels = vec![None; 2 * graph.edges.len()];
    let (mut has_hidden, mut mismatch) = (false, 0.0_f64);
    for cycle in &cycles {
        if cycle.iter().any(|&half| graph.faces_outward(half)) {
            match cycle.iter().find(|half| graph.faces_outward(half.twin())) {
                Some(half) => {
                    let position = graph.edges[half.edge].wire.at(0.5);
                    return Err(failure(vec![facet.face], position, "the curves of contact are tangled"));
                }
                None => continue,
            }
        }
        let corners = cycle.iter().step_by(cycle.len().div_ceil(RIM_POINTS));
        let rim: Vec<Vec3> =
            corners.map(|half| graph.edges[half.edge].wire.ends()[usize::from(half.is_reversed)]).collect();
        let sides = solids.sides(facet.body, &samples(facet, &graph, cycle, tolerance), &rim).map_err(
            |straddle| {
                failure(
                    vec![facet.face, straddle.face],
                    straddle.position,
                    "their intersection was not found",
                )
            },
        )?;
        mismatch = mismatch.max(sides.mismatch);
        if let Some(label) = (solids.label)(&sides, facet.body) {
            cycle.iter().for_each(|half| labels[half.index()] = Some(label));
        } else {
            has_hidden = true;
            covers.extend(sides.covers(facet.body));
        }
    }
    let kept: BTreeSet<Label> = labels.iter().flatten().copied().collect();
    if !has_hidden && kept.len() <= 1 {
        return Ok((Exposed::All(kept.first().copied().unwrap_or_default()), mismatch));
    }
    let precision = Precision::new(solids.bounds[facet.body].diagonal(), tolerance).for_many_holes();
    let mut patches = Vec::new();
    for label in kept {
        let is_exposed: Vec<bool> = labels.iter().map(|&own| own == Some(label)).collect();
        let loops = borders(&graph, &cycles, &is_exposed);
        let Some(position) = loops.first().map(|edges| edges[0].ends()[0]) else { continue };
        let carrier =
            facet.plane.map_or_else(|| Carrier::Spline(facet.cells[0].nurbs.clone()), Carrier::Plane);
        let cut = untrim::face(&within(carrier, loops), precision).map_err(|error| {
            let reason = format!("what is left of it cannot be cut into patches: {error}");
            failure(vec![facet.face], position, &reason)
        })?;
        mismatch = mismatch.max(cut.deviation);
        patches.extend(cut.patches.into_iter().map(|patch| (patch, label)));
    }
    Ok((Exposed::Patches(patches), mismatch))
}

/// The face on the left of some loops.
pub(super) fn within(carrier: Carrier, loops: Vec<Vec<Edge>>) -> Face {
    let trimmed = Trimmed { carrier, loops, interior: Interior::Left, alternative: Alternative::default() };
    let shape = Shape::Trimmed(trimmed);
    Face { shape, name: None, is_reversed: false, deviation: 0.0, entity: String::new(), line: 0 }
}

/// The loops between the exposed pieces and the rest.
fn borders(graph: &Graph, cycles: &[Vec<HalfEdge>], is_exposed: &[bool]) -> Vec<Vec<Edge>> {
    let mut next = vec![None; is_exposed.len()];
    for cycle in cycles {
        for (index, half) in cycle.iter().enumerate() {
            next[half.index()] = Some(cycle[(index + 1) % cycle.len()]);
        }
    }
    let is_border = |half: HalfEdge| is_exposed[half.index()] && !is_exposed[half.twin().index()];
    let (mut loops, mut is_done) = (Vec::new(), vec![false; is_exposed.len()]);
    for &first in cycles.iter().flatten().filter(|&&half| is_border(half)) {
        let (mut edges, mut current) = (Vec::new(), Some(first));
        while let Some(half) = current.filter(|half| !std::mem::replace(&mut is_done[half.index()], true)) {
            let edge = Edge::from(graph.edges[half.edge].wire.curve.clone());
            edges.push(if half.is_reversed { edge.reversed() } else { edge });
            // Turn round the vertex, across the edges between two exposed pieces.
            let fan = std::iter::successors(next[half.index()], |inner| next[inner.twin().index()]);
            current = fan.take(next.len()).find(|&following| is_border(following));
        }
        loops.extend((!edges.is_empty()).then_some(edges));
    }
    loops
}

/// Points of the piece on the left of a cycle, well clear of its edges.
fn samples(facet: &Facet<'_>, graph: &Graph, cycle: &[HalfEdge], tolerance: f64) -> Vec<Sample> {
    let mut halves = cycle.to_vec();
    halves.sort_by(|a, b| graph.edges[b.edge].wire.length.total_cmp(&graph.edges[a.edge].wire.length));
    let fractions = PROBES.into_iter().cycle();
    let chosen = halves.into_iter().take(SAMPLED_EDGES).zip(fractions);
    chosen.map(|(half, fraction)| sample(facet, graph, half, fraction, tolerance)).collect()
}

/// A point on the left of a half-edge to which no other edge is nearer, and which therefore lies in its piece.
fn sample(facet: &Facet<'_>, graph: &Graph, half: HalfEdge, fraction: f64, tolerance: f64) -> Sample {
    let wire = &graph.edges[half.edge].wire;
    let base = facet.project(wire.at(fraction));
    let tangent = wire.curve.derivative(wire.parameter(fraction));
    let left = base.normal.cross(if half.is_reversed { -tangent } else { tangent }).normalized();
    let mut depth = (0.37 * facet.bounds.diagonal()).min(wire.length);
    loop {
        let projection = facet.project(base.foot + depth * left);
        let (point, own) = (projection.foot, wire.closest(projection.foot).1);
        let is_nearer = |edge: usize| {
            let other = &graph.edges[edge].wire;
            edge != half.edge && other.bounds.distance(point) <= own && other.closest(point).1 <= own
        };
        let is_clear = own > 0.6 * depth
            && (point - base.foot).dot(left) > 0.5 * depth
            && !(0..graph.edges.len()).any(is_nearer);
        if is_clear || depth <= 0.2 * tolerance || depth.is_nan() {
            return Sample { point, normal: projection.normal };
        }
        depth *= 0.6;
    }
}
