//! Finds from geometry alone which sides of patches are the same curve.
//!
//! The tolerance climbs a ladder, and at each rung only what is still free is looked at. So every edge is
//! joined to its nearest partner: a wall thinner than the tolerance keeps both its faces, and a short edge
//! that has a partner is never taken for a pole.

mod edge;
mod gaps;
mod overlap;
mod splice;

use crate::partition::Partition;
use crate::search::Aabb;
use crate::surface::Part;
use crate::{Defect, Place, Side, closest_point};
use edge::Edge;
use overlap::{Link, Overlap, Piece};

/// A range of one side of a patch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    /// The patch.
    pub patch: usize,
    /// Its side.
    pub side: Side,
    /// The parameters along the side; exactly 0 or 1 at a corner.
    pub range: [f64; 2],
}

impl Segment {
    /// The parameter at a fraction of the range.
    pub(crate) fn at(&self, fraction: f64) -> f64 {
        self.range[0] + fraction * (self.range[1] - self.range[0])
    }

    /// +1 if the range runs anticlockwise round the square, −1 if not.
    pub(crate) fn sense(&self) -> f64 {
        self.side.sense() * (self.range[1] - self.range[0]).signum()
    }
}

/// Two segments that are the same curve, however each is parametrised.
///
/// A side with T-junctions is in several interfaces, whose ranges meet exactly. A seam joins a patch to
/// itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interface {
    /// The first range increases, and `segments[1].range[i]` is the same point as `segments[0].range[i]`.
    pub segments: [Segment; 2],
    /// The largest distance that was measured between the two.
    pub gap: f64,
    /// The largest angle between the normals: positive if convex, negative if concave, 0 if smooth.
    pub angle: f64,
}

/// The range of sewing distances.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ladder {
    /// Points nearer than this are the same point.
    pub(crate) finest: f64,
    pub(crate) coarsest: f64,
}

impl Ladder {
    pub(crate) fn new(bounds: Aabb, tolerance: Option<f64>) -> Self {
        let coarsest = tolerance.unwrap_or(1e-5 * bounds.diagonal());
        let finest = coarsest.min(1e-9 * bounds.diagonal()).max(2.0 * bounds.rounding());
        // A distance beyond the size of the model would only add rungs.
        Self { finest, coarsest: coarsest.min(bounds.diagonal()).max(finest) }
    }

    fn rungs(self) -> impl Iterator<Item = f64> {
        let next = move |&rung: &f64| (rung < self.coarsest).then(|| (3.2 * rung).min(self.coarsest));
        std::iter::successors(Some(self.finest), next)
    }

    /// Whether a stretch of this length, on curves of that length, may just be a corner out of place.
    fn is_slight(self, length: f64, whole: f64) -> bool {
        length <= 2.0 * self.coarsest && length < 0.1 * whole
    }
}

/// How the sides of some patches meet. Each angle is signed by the normal of its first patch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    pub(crate) interfaces: Vec<Interface>,
    pub(crate) free_edges: Vec<Segment>,
    pub(crate) poles: Vec<(usize, Side)>,
    /// The largest extent of a pole.
    pub(crate) pole_gap: f64,
    pub(crate) free_length: f64,
    /// The patches that have a non-manifold edge.
    pub(crate) branching: Vec<usize>,
    pub(crate) defects: Vec<Defect>,
}

/// Sews patches, which are numbered from `first`.
pub(crate) fn sew(parts: &[Part], first: usize, ladder: Ladder) -> Topology {
    let sides = parts.iter().enumerate().flat_map(|(i, part)| Side::ALL.map(|side| Edge::new(i, part, side)));
    let edges: Vec<Edge> = sides.collect();
    let mut free = Vec::new();
    for (index, edge) in edges.iter().enumerate() {
        let ends = [&[0.0], &edge.kinks[..], &[1.0]].concat();
        free.extend(ends.windows(2).map(|pair| Piece { edge: index, range: [pair[0], pair[1]] }));
    }
    let (links, junctions, poles) = (Vec::new(), Vec::new(), Vec::new());
    let mut sewing = Sewing { parts, edges, ladder, free, links, junctions, poles };
    for tolerance in ladder.rungs() {
        sewing.collapse_poles(tolerance);
        // What a pass leaves of a side has new ends, which can start another overlap.
        for _ in 0..PASSES {
            if !sewing.join(tolerance) {
                break;
            }
        }
        sewing.absorb_stubs(tolerance);
    }
    sewing.undo_joins_with_a_third_patch();
    sewing.finish(first)
}

const PASSES: usize = 4;

struct Sewing<'a> {
    parts: &'a [Part],
    edges: Vec<Edge<'a>>,
    ladder: Ladder,
    /// Sorted by edge and range.
    free: Vec<Piece>,
    links: Vec<Link>,
    /// Overlaps that are not joined, because more than two patches take part.
    junctions: Vec<Link>,
    poles: Vec<usize>,
}

impl Sewing<'_> {
    fn place(&self, edge: usize, t: f64) -> Place {
        self.parts[self.edges[edge].patch].place(self.edges[edge].side.parameters(t))
    }

    fn face(&self, edge: usize) -> usize {
        self.parts[self.edges[edge].patch].face
    }

    fn length(&self, piece: Piece) -> f64 {
        self.edges[piece.edge].length(piece.range)
    }

    /// Takes sides that are wholly free, tiny, and far shorter than their patch is wide, as poles.
    fn collapse_poles(&mut self, tolerance: f64) {
        let mut free = Vec::with_capacity(self.free.len());
        for pieces in self.free.chunk_by(|a, b| a.edge == b.edge) {
            let edge = &self.edges[pieces[0].edge];
            let is_whole =
                pieces.iter().try_fold(0.0, |t, p| (p.range[0] == t).then_some(p.range[1])) == Some(1.0);
            if is_whole && edge.extent() <= (2.0 * tolerance).min(0.1 * edge.longest_parallel) {
                self.poles.push(pieces[0].edge);
            } else {
                free.extend(pieces);
            }
        }
        self.free = free;
    }

    /// One pass over the free pieces. Returns whether it changed any.
    fn join(&mut self, tolerance: f64) -> bool {
        let mut overlaps = overlap::find(&self.edges, &self.free, tolerance, |_| true);
        overlaps.retain(|overlap| self.is_substantial(overlap, &self.free));
        let contested = self.contested(&overlaps);
        let mut taken: Vec<(Overlap, bool)> = overlaps.into_iter().zip(contested).collect();
        taken.retain(|(overlap, is_contested)| {
            *is_contested || !self.is_double_layer(&overlap.link, tolerance)
        });
        let is_progress = !taken.is_empty();
        self.cut(taken, tolerance);
        is_progress
    }

    fn is_substantial(&self, overlap: &Overlap, pieces: &[Piece]) -> bool {
        let shorter = |lengths: [f64; 2]| lengths[0].min(lengths[1]);
        let piece = shorter(overlap.pieces.map(|index| self.length(pieces[index])));
        let side = shorter(overlap.link.edges.map(|edge| self.edges[edge].length([0.0, 1.0])));
        let is_noise =
            overlap.length < 100.0 * self.ladder.finest && self.ladder.is_slight(overlap.length, side);
        !is_noise && !self.ladder.is_slight(overlap.length, piece)
    }

    /// Whether two patches lie on top of each other, like the plates of a capacitor, instead of meeting.
    fn is_double_layer(&self, link: &Link, tolerance: f64) -> bool {
        let [a, b] = link.edges.map(|edge| &self.edges[edge]);
        let s = a.at_fraction(link.ranges[0], 0.5);
        let Some((t, _)) = b.project(a.position(s), link.piece(1).range, 2.0 * tolerance) else {
            return false;
        };
        if a.patch == b.patch || a.conormal(s).dot(b.conormal(t)) < 0.999 {
            return false;
        }
        let (narrow, at, wide) = if a.width < b.width { (a, s, b) } else { (b, t, a) };
        let mut middle = [0.5; 2];
        middle[narrow.side.along()] = at;
        let inside = narrow.mapping.evaluate(middle[0], middle[1]).position;
        closest_point(wide.mapping, inside).1 <= 1.5 * link.gap + self.ladder.finest
    }

    /// A third patch that was a little further off than the other two still makes a junction.
    fn undo_joins_with_a_third_patch(&mut self) {
        if self.free.is_empty() {
            return;
        }
        let count = self.free.len();
        let joined = self.links.iter().chain(&self.junctions).map(|link| link.piece(0));
        let pieces: Vec<Piece> = self.free.iter().copied().chain(joined).collect();
        let is_wanted = |[a, b]: [usize; 2]| a < count && b >= count && pieces[a].edge != pieces[b].edge;
        let mut overlaps = overlap::find(&self.edges, &pieces, self.ladder.coarsest, is_wanted);
        overlaps.retain(|overlap| overlap.length > 2.0 * self.ladder.coarsest);
        let mut is_undone = vec![false; pieces.len()];
        overlaps.iter().for_each(|overlap| is_undone[overlap.pieces[1]] = true);
        for (index, link) in std::mem::take(&mut self.links).into_iter().enumerate() {
            if is_undone[count + index] { self.junctions.push(link) } else { self.links.push(link) }
        }
        self.junctions.extend(overlaps.iter().map(|overlap| overlap.link));
    }

    /// One defect for each set of edges that junctions connect.
    fn junction_defects(&self) -> Vec<Defect> {
        let mut sets = Partition::new(self.edges.len());
        for link in &self.junctions {
            sets.join(link.edges[0], link.edges[1], false);
        }
        let mut links: Vec<_> =
            self.junctions.iter().map(|link| (sets.find(link.edges[0]).0, link)).collect();
        links.sort_by(|a, b| {
            a.0.cmp(&b.0).then(self.length(a.1.piece(0)).total_cmp(&self.length(b.1.piece(0))))
        });
        let defect = |set: &[(usize, &Link)]| {
            let mut faces: Vec<_> =
                set.iter().flat_map(|(_, link)| link.edges.map(|e| self.face(e))).collect();
            faces.sort_unstable();
            faces.dedup();
            let shortest = set[0].1.piece(0);
            let place = self.place(shortest.edge, self.edges[shortest.edge].at_fraction(shortest.range, 0.5));
            Defect::NonManifold { place, faces, length: self.length(shortest) }
        };
        links.chunk_by(|a, b| a.0 == b.0).map(defect).collect()
    }

    /// The largest angle between the normals, once the second is made to agree with the first.
    fn angle(&self, link: &Link, is_opposed: bool) -> f64 {
        let [a, b] = link.edges.map(|edge| &self.edges[edge]);
        let mut largest = 0.0_f64;
        for s in a.samples(link.ranges[0]) {
            let radius = 2.0 * link.gap + self.ladder.finest;
            let Some((t, _)) = b.project(a.position(s), link.piece(1).range, radius) else { continue };
            let (normal, conormal) = a.side.frame(a.mapping, s);
            let other = b.side.frame(b.mapping, t).0 * if is_opposed { -1.0 } else { 1.0 };
            let angle = normal.angle(other).copysign(other.dot(conormal));
            // Below this it is rounding.
            if angle.abs() > largest.abs().max(1e-12) {
                largest = angle;
            }
        }
        largest
    }

    fn finish(mut self, first: usize) -> Topology {
        self.free = splice::united(std::mem::take(&mut self.free));
        self.poles.sort_unstable();
        let mut defects = self.junction_defects();
        defects.extend(self.gap_defects());
        let branching = self.junctions.iter().flat_map(|link| [link.piece(0), link.piece(1)]);
        let free = splice::united(self.free.iter().copied().chain(branching.clone()).collect());
        let segment = |edge: usize, range| Segment {
            patch: first + self.edges[edge].patch,
            side: self.edges[edge].side,
            range,
        };
        let interface = |link: Link| {
            let [a, b] = link.edges.map(|edge| &self.edges[edge]);
            let ends = [0, 1].map(|i| a.position(link.ranges[0][i]).distance(b.position(link.ranges[1][i])));
            let segments = [0, 1].map(|k| segment(link.edges[k], link.ranges[k]));
            Interface {
                segments,
                gap: link.gap.max(ends[0]).max(ends[1]),
                angle: self.angle(&link, segments[0].sense() == segments[1].sense()),
            }
        };
        Topology {
            interfaces: splice::chained(self.links.clone()).into_iter().map(interface).collect(),
            free_edges: free.iter().map(|piece| segment(piece.edge, piece.range)).collect(),
            poles: self.poles.iter().map(|&e| (first + self.edges[e].patch, self.edges[e].side)).collect(),
            pole_gap: self.poles.iter().map(|&edge| self.edges[edge].extent()).fold(0.0, f64::max),
            free_length: free.iter().map(|&piece| self.length(piece)).sum(),
            branching: branching.map(|piece| first + self.edges[piece.edge].patch).collect(),
            defects,
        }
    }
}
