//! Finds the stretches along which two edges coincide.
//!
//! Such a stretch begins and ends where an end of one curve lies on the other. So the ends are looked up in
//! a tree, and between two consecutive hits of the same pair the curves are compared point by point.

use super::edge::Edge;
use crate::Error;
use crate::search::{Aabb, BoxTree};

/// The hits that any model may have, and those that each piece adds. Their number is quadratic in the sides
/// that meet in a point; this allows two poles of a thousand patches each.
const HIT_LIMIT: [usize; 2] = [5_000_000, 100];

/// An increasing range of one edge.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub(super) edge: usize,
    pub(super) range: [f64; 2],
}

/// Two ranges that are the same curve; `ranges[0]` increases and `ranges[1]` follows it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub(super) edges: [usize; 2],
    pub(super) ranges: [[f64; 2]; 2],
    pub(super) gap: f64,
}

impl Link {
    pub(super) fn piece(&self, k: usize) -> Piece {
        let [a, b] = self.ranges[k];
        Piece { edge: self.edges[k], range: [a.min(b), a.max(b)] }
    }
}

/// A link between parts of two pieces.
pub(super) struct Overlap {
    pub(super) pieces: [usize; 2],
    pub(super) link: Link,
    pub(super) length: f64,
}

/// A point common to two pieces, with its parameter on each.
#[derive(Clone, Copy, PartialEq)]
struct Hit {
    pieces: [usize; 2],
    at: [f64; 2],
}

/// All overlaps within `tolerance`, among the pairs of pieces that `is_wanted` passes.
pub(super) fn find(
    edges: &[Edge],
    pieces: &[Piece],
    tolerance: f64,
    is_wanted: impl Fn([usize; 2]) -> bool,
) -> Result<Vec<Overlap>, Error> {
    let mut overlaps = Vec::new();
    for hits in hits(edges, pieces, tolerance, is_wanted)?.chunk_by(|a, b| a.pieces == b.pieces) {
        let pair = hits[0].pieces.map(|index| pieces[index]);
        // The two ends of a closed piece are one station, even if they miss each other a little.
        let is_one_station =
            |a: &Hit, b: &Hit| edges[pair[0].edge].length([a.at[0], b.at[0]]) <= 2.0 * tolerance;
        let stations: Vec<&[Hit]> = hits.chunk_by(is_one_station).collect();
        for ends in stations.windows(2) {
            if let Some(link) = compare(edges, pair, [ends[0], ends[1]], tolerance) {
                let length = edges[link.edges[0]].length(link.ranges[0]);
                overlaps.push(Overlap { pieces: hits[0].pieces, link, length });
            }
        }
    }
    Ok(overlaps)
}

/// The ends that lie on other pieces, sorted by pair and then along the first piece.
fn hits(
    edges: &[Edge],
    pieces: &[Piece],
    tolerance: f64,
    is_wanted: impl Fn([usize; 2]) -> bool,
) -> Result<Vec<Hit>, Error> {
    let ends: Vec<_> =
        pieces.iter().map(|piece| piece.range.map(|t| edges[piece.edge].position(t))).collect();
    let tree = BoxTree::new(pieces.iter().map(|piece| edges[piece.edge].bounds(piece.range)));
    let mut hits = Vec::new();
    for (a, piece) in pieces.iter().enumerate() {
        for (s, point) in piece.range.into_iter().zip(ends[a]) {
            tree.meeting(&Aabb::around([point]).grown(2.0 * tolerance), |b| {
                let pair = [a.min(b), a.max(b)];
                if a == b || !is_wanted(pair) {
                    return;
                }
                let mut record = |t| hits.push(Hit { pieces: pair, at: if a < b { [s, t] } else { [t, s] } });
                // A closed piece has both its ends here.
                let is_near = ends[b].map(|end| end.distance(point) <= 2.0 * tolerance);
                // Two ends find each other, and once is enough.
                (0..2).filter(|&k| is_near[k] && a < b).for_each(|k| record(pieces[b].range[k]));
                if is_near == [false; 2]
                    && let Some((t, _)) = edges[pieces[b].edge].project(point, pieces[b].range, tolerance)
                {
                    record(t);
                }
            });
            if hits.len() > HIT_LIMIT[0] + HIT_LIMIT[1] * pieces.len() {
                return Err(Error::Crowded { place: edges[piece.edge].place(s) });
            }
        }
    }
    hits.sort_unstable_by(|a, b| a.pieces.cmp(&b.pieces).then(a.at[0].total_cmp(&b.at[0])));
    Ok(hits)
}

/// The link between two stations of the first piece, if the second piece follows it all the way.
fn compare(edges: &[Edge], pair: [Piece; 2], stations: [&[Hit]; 2], tolerance: f64) -> Option<Link> {
    let [a, b] = pair.map(|piece| &edges[piece.edge]);
    let range = stations.map(|hits| match hits[hits.len() - 1].at[0] {
        end if end == pair[0].range[1] => end,
        _ => hits[0].at[0],
    });
    // A gap as wide as a patch would sew the two sides of a sliver together, or sew across it.
    let radius = tolerance.min(0.25 * a.width.min(b.width));
    let s = a.at_fraction(range, 0.47);
    let (t, mut gap) = b.project(a.position(s), pair[1].range, radius)?;
    let ahead = a.position(a.at_fraction(range, 0.48)) - a.position(s);
    let sense = ahead.dot(b.tangent(t)).signum();
    let nearest_hit = |k: usize, sense: f64| {
        let beyond = stations[k].iter().map(|hit| hit.at[1]).filter(|end| sense * (end - t) > 0.0);
        beyond.min_by(|x, y| (sense * x).total_cmp(&(sense * y)))
    };
    let ranges = [range, [nearest_hit(0, -sense)?, nearest_hit(1, sense)?]];
    let link = Link { edges: pair.map(|piece| piece.edge), ranges, gap };
    for (k, (from, onto)) in [(a, b), (b, a)].into_iter().enumerate() {
        let target = link.piece(1 - k).range;
        for s in from.samples(link.piece(k).range) {
            // Ends that were matched may be two tolerances apart along the curve.
            let (t, distance) = onto.project(from.position(s), target, 2.0 * tolerance)?;
            if distance > radius && !target.contains(&t) {
                return None;
            }
            gap = gap.max(distance);
        }
    }
    Some(Link { gap, ..link })
}
