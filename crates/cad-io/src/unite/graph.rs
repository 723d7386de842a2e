//! Wires on one facet as a plane graph: cut wherever they meet, and with those that coincide made one.

use std::collections::HashMap;

use nurbs_geom::Vec3;

use super::wire::{PROBES, Wire};
use crate::bounds::{Bounds, meeting_pairs};
use crate::error::Result;

/// Edges that leave a vertex within this angle of each other are ordered by where they go, not by their tangents.
const TANGENT: f64 = 0.05;

pub(super) struct GraphEdge {
    pub wire: Wire,
    vertices: [usize; 2],
    /// How many more times the facet's outline runs along it than against it.
    pub winding: i32,
}

/// An edge in one of its two directions. What it bounds is on its left.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct HalfEdge {
    pub edge: usize,
    pub is_reversed: bool,
}

impl HalfEdge {
    pub(super) fn twin(self) -> Self {
        Self { is_reversed: !self.is_reversed, ..self }
    }

    /// Its place among all half-edges.
    pub(super) fn index(self) -> usize {
        2 * self.edge + usize::from(self.is_reversed)
    }
}

pub(super) struct Graph {
    vertices: Vec<Vec3>,
    pub edges: Vec<GraphEdge>,
}

impl Graph {
    /// The edges round some cells, from their `sides`, of which those between two cells cancel.
    pub(super) fn outline(sides: &[Wire], tolerance: f64) -> Result<Vec<Wire>> {
        let wires: Vec<&Wire> = sides.iter().collect();
        let ends = wires.iter().flat_map(|wire| wire.ends()).collect();
        let graph = Self::through(ends, &wires, wires.len(), tolerance)?;
        let directed = |edge: GraphEdge| {
            if edge.winding > 0 { Ok(edge.wire) } else { Wire::new(edge.wire.curve.reversed()) }
        };
        graph.edges.into_iter().filter(|edge| edge.winding != 0).map(directed).collect()
    }

    /// Of wires that coincide, the first gives the edge its shape.
    pub(super) fn new(outline: &[Wire], imprints: &[Wire], tolerance: f64) -> Result<Self> {
        let wires: Vec<&Wire> = outline.iter().chain(imprints).collect();
        let mut points: Vec<Vec3> = wires.iter().flat_map(|wire| wire.ends()).collect();
        let boxes: Vec<Bounds> = wires.iter().map(|wire| wire.bounds.grown(0.5 * tolerance)).collect();
        for [a, b] in meeting_pairs(&boxes).into_iter().filter(|pair| pair[1] >= outline.len()) {
            let (a, b) = (wires[a], wires[b]);
            let crossings = a.crossings(b, &a.common_ends(b, tolerance), tolerance);
            points.extend(crossings.into_iter().map(|t| a.curve.evaluate(t)));
        }
        Self::through(points, &wires, outline.len(), tolerance)
    }

    /// Cuts the wires at `points`, which start with the two ends of each. The first `own` wires are the outline.
    fn through(points: Vec<Vec3>, wires: &[&Wire], own: usize, tolerance: f64) -> Result<Self> {
        let around = |point: Vec3| Bounds::of([point]).grown(0.5 * tolerance);
        let mut vertex_of: Vec<usize> = (0..points.len()).collect();
        let mut near = meeting_pairs(&points.iter().map(|&point| around(point)).collect::<Vec<_>>());
        near.sort_unstable_by_key(|pair| pair[1]);
        for [first, second] in near {
            vertex_of[second] = vertex_of[second].min(vertex_of[first]);
        }

        let mut cuts: Vec<Vec<(f64, usize)>> = (0..wires.len())
            .map(|wire| {
                (0..2).map(|end| (wires[wire].curve.domain()[end], vertex_of[2 * wire + end])).collect()
            })
            .collect();
        let wire_boxes = wires.iter().map(|wire| wire.bounds.grown(0.5 * tolerance));
        let boxes: Vec<Bounds> = wire_boxes.chain(points.iter().map(|&point| around(point))).collect();
        for [wire, other] in meeting_pairs(&boxes) {
            // Any point of a vertex will do, since the first may be just too far away.
            if let Some(point) = other.checked_sub(wires.len()).filter(|_| wire < wires.len())
                && cuts[wire].iter().all(|cut| cut.1 != vertex_of[point])
                && let Some(t) = wires[wire].parameter_of(points[point], tolerance)
            {
                let own = wires[wire].parameter_of(points[vertex_of[point]], 2.0 * tolerance);
                cuts[wire].push((own.unwrap_or(t), vertex_of[point]));
            }
        }

        let mut edges: Vec<GraphEdge> = Vec::new();
        let mut between: HashMap<[usize; 2], Vec<usize>> = HashMap::new();
        for (index, (wire, mut cuts)) in wires.iter().zip(cuts).enumerate() {
            cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
            for pair in cuts.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
                let (range, vertices) = ([pair[0].0, pair[1].0], [pair[0].1, pair[1].1]);
                let is_speck =
                    wire.curve.evaluate(range[0]).distance(wire.curve.evaluate(range[1])) < 0.1 * tolerance;
                let part = if is_speck {
                    Wire::line(points[vertices[0]], points[vertices[1]])?
                } else {
                    wire.part(range)?
                };
                let parallel =
                    between.entry([vertices[0].min(vertices[1]), vertices[0].max(vertices[1])]).or_default();
                let coincides = |&&edge: &&usize| {
                    PROBES.iter().all(|&s| edges[edge].wire.holds(part.at(s), 3.0 * tolerance))
                };
                let winding = i32::from(index < own);
                match parallel.iter().find(coincides) {
                    Some(&edge) if edges[edge].vertices == vertices => edges[edge].winding += winding,
                    Some(&edge) => edges[edge].winding -= winding,
                    None => {
                        parallel.push(edges.len());
                        edges.push(GraphEdge { wire: part, vertices, winding });
                    }
                }
            }
        }
        Ok(Self { vertices: points, edges })
    }

    /// Whether the outline has the outside of the facet on the left of a half-edge.
    pub(super) fn faces_outward(&self, half: HalfEdge) -> bool {
        let winding = self.edges[half.edge].winding;
        if half.is_reversed { winding > 0 } else { winding < 0 }
    }

    fn start(&self, half: HalfEdge) -> usize {
        self.edges[half.edge].vertices[usize::from(half.is_reversed)]
    }

    /// The closed walks round the regions into which the graph divides its surface. Each half-edge is in one.
    pub(super) fn cycles(&self, normal_at: impl Fn(Vec3) -> Vec3) -> Vec<Vec<HalfEdge>> {
        let halves = || {
            (0..self.edges.len())
                .flat_map(|edge| [false, true].map(|is_reversed| HalfEdge { edge, is_reversed }))
        };
        let mut fans = vec![Vec::new(); self.vertices.len()];
        halves().for_each(|half| fans[self.start(half)].push(half));
        let mut next: Vec<Option<HalfEdge>> = vec![None; 2 * self.edges.len()];
        for (fan, &vertex) in fans.iter_mut().zip(&self.vertices) {
            if fan.len() > 2 {
                self.sort_anticlockwise(fan, normal_at(vertex));
            }
            for (index, half) in fan.iter().enumerate() {
                next[half.twin().index()] = Some(fan[(index + fan.len() - 1) % fan.len()]);
            }
        }
        let mut cycles = Vec::new();
        for mut half in halves() {
            let mut cycle = Vec::new();
            while let Some(following) = next[half.index()].take() {
                cycle.push(std::mem::replace(&mut half, following));
            }
            cycles.extend((!cycle.is_empty()).then_some(cycle));
        }
        cycles
    }

    fn sort_anticlockwise(&self, fan: &mut Vec<HalfEdge>, normal: Vec3) {
        let wire = |half: HalfEdge| &self.edges[half.edge].wire;
        let from_start = |half: HalfEdge, s: f64| wire(half).at(if half.is_reversed { 1.0 - s } else { s });
        let tangent = |half: HalfEdge| from_start(half, 1e-3) - from_start(half, 0.0);
        let angle = |from: Vec3, to: Vec3| {
            from.cross(to).dot(normal).atan2(from.dot(to) - from.dot(normal) * to.dot(normal))
        };
        let mut bundles: Vec<Vec<HalfEdge>> = Vec::new();
        for &half in fan.iter() {
            match bundles.iter_mut().find(|bundle| angle(tangent(bundle[0]), tangent(half)).abs() < TANGENT) {
                Some(bundle) => bundle.push(half),
                None => bundles.push(vec![half]),
            }
        }
        let heading = |bundle: &[HalfEdge]| angle(normal.perpendicular(), tangent(bundle[0]));
        bundles.sort_by(|a, b| heading(a).total_cmp(&heading(b)));
        for bundle in bundles.iter_mut().filter(|bundle| bundle.len() > 1) {
            // Edges do not cross, so their order on a circle round the vertex is their order at it.
            let (vertex, leader) = (self.vertices[self.start(bundle[0])], tangent(bundle[0]));
            let chords = bundle.iter().map(|&half| from_start(half, 1.0).distance(vertex));
            let radius = 0.7 * chords.fold(f64::INFINITY, f64::min);
            let bearing = |half: HalfEdge| {
                let s = crate::root::between(|s| from_start(half, s).distance(vertex) - radius, [0.0, 1.0]);
                angle(leader, from_start(half, s) - vertex)
            };
            bundle.sort_by(|&a, &b| bearing(a).total_cmp(&bearing(b)));
        }
        *fan = bundles.concat();
    }
}
