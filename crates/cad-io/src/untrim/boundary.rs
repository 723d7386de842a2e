//! A face's edges as closed loops of smooth curves in space.
//!
//! Writers differ in whether they close a cylinder or a ring by a seam, and in the order and direction
//! of edges. Removing every seam and chaining what is left makes all of them the same.

use nurbs_geom::Vec3;

use super::Precision;
use super::seams::{self, Piece, Seams};
use crate::brep::Edge;
use crate::error::{Error, Result};

/// The angle between two tangents above which a curve has a corner.
const KINK: f64 = 2e-3;

pub(super) struct Boundary {
    /// In each, an edge starts where the one before it ends. The first edge keeps the file's direction.
    pub loops: Vec<Vec<Edge>>,
    pub seams: Seams,
    /// The size of the largest edge that was taken for a point.
    pub speck: f64,
}

impl Boundary {
    /// A `pinch` is a point at which the surface touches itself, so that a loop may pass it twice.
    pub(super) fn new(loops: &[Vec<Edge>], pinch: Option<Vec3>, precision: Precision) -> Result<Self> {
        let tolerance = precision.goal.accept;
        let (mut pieces, mut speck) = (Vec::new(), 0.0_f64);
        for (home, edges) in loops.iter().enumerate() {
            for edge in edges {
                for part in edge.split(corners(edge))? {
                    let piece = Piece::new(home, part);
                    if piece.size > tolerance { pieces.push(piece) } else { speck = speck.max(piece.size) }
                }
                crate::limits::curves(pieces.len())?;
            }
        }
        let (pieces, seams) = seams::remove(&pieces, precision)?;
        Ok(Self { loops: chain(pieces, pinch, precision)?, seams, speck })
    }

    /// The loops, with a vertex wherever they pass within `radius` of one of `points`.
    pub(super) fn split_at(&self, points: &[Vec3], radius: f64) -> Result<Vec<Vec<Edge>>> {
        let pieces = |edge: &Edge| {
            let cuts = (points.iter())
                .filter(|&&point| edge.ends().iter().all(|end| end.distance(point) > 2.0 * radius))
                .map(|&point| edge.closest(point))
                .filter_map(|(t, distance)| (distance <= radius).then_some(t));
            edge.split(cuts.collect())
        };
        self.loops
            .iter()
            .map(|edges| Ok(edges.iter().map(pieces).collect::<Result<Vec<_>>>()?.concat()))
            .collect()
    }
}

/// The knots at which an edge has a corner, or changes between straight and curved.
fn corners(edge: &Edge) -> Vec<f64> {
    let (knots, breaks) = (edge.curve.knots(), edge.curve.knots().breaks());
    let is_straight = |a: f64, b: f64| {
        let [p, q, r] = [a, 0.4 * a + 0.6 * b, b].map(|t| edge.point(t));
        (q - p).angle(r - q) < 1e-9
    };
    let is_corner = |&&[before, t, after]: &&[f64; 3]| {
        let [p, q, r] = [t - 1e-5 * (t - before), t, t + 1e-5 * (after - t)].map(|t| edge.point(t));
        (q - p).angle(r - q) > KINK
            || (knots.multiplicity(t) >= knots.degree() && is_straight(before, t) != is_straight(t, after))
    };
    let triples: Vec<[f64; 3]> = breaks.windows(3).map(|w| [w[0], w[1], w[2]]).collect();
    triples.iter().filter(is_corner).map(|triple| triple[1]).collect()
}

/// Joins pieces end to end.
fn chain(pieces: Vec<Piece>, pinch: Option<Vec3>, precision: Precision) -> Result<Vec<Vec<Edge>>> {
    let mut unused: Vec<(usize, Edge, [Vec3; 2])> =
        pieces.into_iter().map(|piece| (piece.home, piece.edge, piece.ends)).collect();
    let mut loops = Vec::new();
    while !unused.is_empty() {
        let (home, first, [start, mut end]) = unused.remove(0);
        let mut edges = vec![first];
        loop {
            // Among ends that are equally near, the file's own loop, direction and order decide.
            let slack = precision.goal.accept;
            let cost = |&(i, k): &(usize, usize)| {
                let distance = unused[i].2[k].distance(end).max(slack);
                distance * (1.0 + 0.5 * k as f64) * if unused[i].0 == home { 1.0 } else { 4.0 }
            };
            let next =
                (0..unused.len()).flat_map(|i| [(i, 0), (i, 1)]).min_by(|a, b| cost(a).total_cmp(&cost(b)));
            let closing = start.distance(end);
            let is_pinched = pinch.is_some_and(|pinch| pinch.distance(end) <= slack);
            let Some((i, k)) = next.filter(|next| {
                (cost(next) < closing.max(slack) || (is_pinched && unused[next.0].0 == home))
                    && unused[next.0].2[next.1].distance(end) <= precision.widest_gap()
            }) else {
                if closing > precision.widest_gap() {
                    return Err(Error::malformed(format!(
                        "its boundary is open at {end}, {closing:.1e} from where it starts"
                    )));
                }
                break;
            };
            let (_, edge, ends) = unused.remove(i);
            edges.push(if k == 0 { edge } else { edge.reversed() });
            end = ends[1 - k];
        }
        loops.push(edges);
    }
    Ok(loops)
}
