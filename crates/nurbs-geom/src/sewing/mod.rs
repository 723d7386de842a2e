//! Finds from geometry alone which sides of patches are the same curve.
//!
//! The tolerance climbs a ladder, and at each rung only what is still free is looked at. So every edge is
//! joined to its nearest partner: a wall thinner than the tolerance keeps both its faces, and a short edge
//! that has a partner is never taken for a pole.

mod edge;
mod gaps;
mod junctions;
mod overlap;
mod splice;
mod wedges;

use crate::part::Part;
use crate::partition::Partition;
use crate::search::Aabb;
use crate::{Defect, Error, Place, Side, closest_point};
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

/// What is known of the patches' normals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Normals {
    Unknown,
    Outward,
}

/// How the sides of some patches meet. Each angle is signed by the normal of its first patch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Topology {
    /// For each patch, the first one that it is connected to, and whether their normals disagree.
    pub(crate) sheets: Vec<(usize, bool)>,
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
pub(crate) fn sew(parts: &[Part], first: usize, ladder: Ladder, normals: Normals) -> Result<Topology, Error> {
    let sides = parts.iter().enumerate().flat_map(|(i, part)| Side::ALL.map(|side| Edge::new(i, part, side)));
    let edges: Vec<Edge> = sides.collect();
    let mut free = Vec::new();
    for (index, edge) in edges.iter().enumerate() {
        let kinks = if edge.is_point(ladder.coarsest) { &[] } else { &edge.kinks[..] };
        let ends = [&[0.0], kinks, &[1.0]].concat();
        free.extend(ends.windows(2).map(|pair| Piece { edge: index, range: [pair[0], pair[1]] }));
    }
    let (links, junctions, poles) = (Vec::new(), Vec::new(), Vec::new());
    let mut sewing = Sewing { parts, edges, ladder, normals, free, links, junctions, poles };
    for tolerance in ladder.rungs() {
        sewing.collapse_poles(tolerance);
        // What a pass leaves of a side has new ends, which can start another overlap.
        for _ in 0..PASSES {
            if !sewing.join(tolerance)? {
                break;
            }
        }
        sewing.absorb_stubs(tolerance);
    }
    sewing.close_pinholes();
    if normals == Normals::Unknown {
        sewing.undo_joins_with_a_third_patch()?;
    }
    let sets = sewing.orient()?;
    Ok(sewing.finish(first, sets))
}

const PASSES: usize = 4;

struct Sewing<'a> {
    parts: &'a [Part],
    edges: Vec<Edge<'a>>,
    ladder: Ladder,
    normals: Normals,
    /// Sorted by edge and range.
    free: Vec<Piece>,
    links: Vec<Link>,
    /// Overlaps that are not joined, because more than two patches take part.
    junctions: Vec<Link>,
    poles: Vec<usize>,
}

impl Sewing<'_> {
    fn middle(&self, piece: Piece) -> Place {
        let edge = &self.edges[piece.edge];
        edge.place(edge.at_fraction(piece.range, 0.5))
    }

    fn length(&self, piece: Piece) -> f64 {
        self.edges[piece.edge].length(piece.range)
    }

    /// Takes sides that are wholly free and no more than a point as poles.
    fn collapse_poles(&mut self, tolerance: f64) {
        let mut free = Vec::with_capacity(self.free.len());
        for pieces in self.free.chunk_by(|a, b| a.edge == b.edge) {
            let edge = &self.edges[pieces[0].edge];
            let is_whole =
                pieces.iter().try_fold(0.0, |t, p| (p.range[0] == t).then_some(p.range[1])) == Some(1.0);
            if is_whole && edge.is_point(tolerance) {
                self.poles.push(pieces[0].edge);
            } else {
                free.extend(pieces);
            }
        }
        self.free = free;
    }

    /// One pass over the free pieces. Returns whether it changed any.
    fn join(&mut self, tolerance: f64) -> Result<bool, Error> {
        let mut overlaps = overlap::find(&self.edges, &self.free, tolerance, |_| true)?;
        overlaps.retain(|overlap| self.is_substantial(overlap, &self.free));
        overlaps.retain(|overlap| self.normals == Normals::Unknown || !self.is_opposed(&overlap.link));
        let contested = self.contested(&overlaps);
        let mut taken: Vec<(Overlap, bool)> = overlaps.into_iter().zip(contested).collect();
        taken.retain(|(overlap, is_contested)| match is_contested {
            // A short one may yet turn out to be a pole or a stub.
            true => overlap.length > 4.0 * self.ladder.coarsest,
            false => !self.is_double_layer(&overlap.link, tolerance),
        });
        if self.normals == Normals::Outward {
            taken = self.settle_contests(taken, tolerance);
        }
        let is_progress = !taken.is_empty();
        self.cut(taken, tolerance);
        Ok(is_progress)
    }

    fn is_substantial(&self, overlap: &Overlap, pieces: &[Piece]) -> bool {
        let shorter = |lengths: [f64; 2]| lengths[0].min(lengths[1]);
        let piece = shorter(overlap.pieces.map(|index| self.length(pieces[index])));
        let side = shorter(overlap.link.edges.map(|edge| self.edges[edge].length([0.0, 1.0])));
        let is_noise =
            overlap.length < 100.0 * self.ladder.finest && self.ladder.is_slight(overlap.length, side);
        // The sides at a pole are short scribbles, which a loose fit would match by chance.
        let may_be_pole =
            overlap.link.edges.iter().any(|&edge| self.edges[edge].is_point(self.ladder.coarsest));
        let is_chance = may_be_pole && 20.0 * self.gap(&overlap.link) > overlap.length;
        !is_noise && !is_chance && !self.ladder.is_slight(overlap.length, piece)
    }

    /// The gap of a link, its ends included.
    fn gap(&self, link: &Link) -> f64 {
        let point = |k: usize, end: usize| self.edges[link.edges[k]].position(link.ranges[k][end]);
        (0..2).map(|end| point(0, end).distance(point(1, end))).fold(link.gap, f64::max)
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

    /// Groups the patches by the links between them, with a parity that tells which to turn round. Long links
    /// go first, and one that clashes with them but is no longer than the tolerance was a mistake.
    fn orient(&mut self) -> Result<Partition, Error> {
        let mut sets = Partition::new(self.parts.len());
        let mut links: Vec<_> = std::mem::take(&mut self.links)
            .into_iter()
            .map(|link| (self.length(link.piece(0)), link))
            .collect();
        links.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (length, link) in links {
            let [a, b] = link.edges.map(|edge| self.edges[edge].patch);
            if sets.join(a, b, self.is_opposed(&link)) {
                self.links.push(link);
            } else if length <= 2.0 * self.ladder.coarsest {
                self.free.extend([link.piece(0), link.piece(1)]);
            } else {
                return Err(Error::NonOrientable { place: self.middle(link.piece(0)), length });
            }
        }
        self.free = splice::united(std::mem::take(&mut self.free));
        self.absorb_stubs(self.ladder.coarsest);
        Ok(sets)
    }

    /// Two patches agree in orientation if they run along their common edge in opposite senses.
    fn is_opposed(&self, link: &Link) -> bool {
        let sense =
            |k: usize| self.edges[link.edges[k]].side.sense() * (link.ranges[k][1] - link.ranges[k][0]);
        (sense(0) > 0.0) == (sense(1) > 0.0)
    }

    /// The largest angle between the normals, once the second is made to agree with the first.
    fn angle(&self, link: &Link) -> f64 {
        let [a, b] = link.edges.map(|edge| &self.edges[edge]);
        let mut largest = 0.0_f64;
        for s in a.samples(link.ranges[0]) {
            let radius = 2.0 * link.gap + self.ladder.finest;
            let Some((t, _)) = b.project(a.position(s), link.piece(1).range, radius) else { continue };
            let (normal, conormal) = a.side.frame(a.mapping, s);
            let other = b.side.frame(b.mapping, t).0 * if self.is_opposed(link) { -1.0 } else { 1.0 };
            let angle = normal.angle(other).copysign(other.dot(conormal));
            // Below this it is rounding.
            if angle.abs() > largest.abs().max(1e-12) {
                largest = angle;
            }
        }
        largest
    }

    fn finish(mut self, first: usize, mut sets: Partition) -> Topology {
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
            let segments = [0, 1].map(|k| segment(link.edges[k], link.ranges[k]));
            Interface { segments, gap: self.gap(&link), angle: self.angle(&link) }
        };
        Topology {
            sheets: (0..self.parts.len())
                .map(|patch| sets.find(patch))
                .map(|(root, is_opposed)| (first + root, is_opposed))
                .collect(),
            interfaces: splice::chained(self.links.clone()).into_iter().map(interface).collect(),
            free_edges: free.iter().map(|piece| segment(piece.edge, piece.range)).collect(),
            poles: self.poles.iter().map(|&e| (first + self.edges[e].patch, self.edges[e].side)).collect(),
            pole_gap: self.poles.iter().map(|&edge| self.edges[edge].extent).fold(0.0, f64::max),
            free_length: free.iter().map(|&piece| self.length(piece)).sum(),
            branching: branching.map(|piece| first + self.edges[piece.edge].patch).collect(),
            defects,
        }
    }
}
