//! Edges on which four or more patches meet, whose normals are known to point outward.
//!
//! Round such an edge, wedges of material and of empty space alternate. Each patch is joined to the one across its
//! empty wedge, so that a function is continuous along the wall of one wedge, and need not be between two.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::Sewing;
use super::overlap::{Link, Overlap};

/// An opening this close to a full turn is that of a cusp, which noise has closed.
const CUSP: f64 = 0.02;

impl Sewing<'_> {
    /// Of the contested overlaps, keeps those with the narrowest openings that do not contest each other.
    pub(super) fn settle_contests(
        &self,
        taken: Vec<(Overlap, bool)>,
        tolerance: f64,
    ) -> Vec<(Overlap, bool)> {
        let (mut contested, mut settled) = (Vec::new(), Vec::new());
        for (overlap, is_contested) in taken {
            if is_contested {
                contested.push((self.opening(&overlap.link, tolerance), overlap));
            } else {
                settled.push((overlap, false));
            }
        }
        contested.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut claimed: HashMap<usize, Vec<[f64; 2]>> = HashMap::new();
        for (_, overlap) in contested {
            let pieces = [0, 1].map(|side| overlap.link.piece(side));
            let is_claimed = pieces.iter().any(|piece| {
                claimed.get(&piece.edge).into_iter().flatten().any(|other| {
                    let [start, end] = [piece.range[0].max(other[0]), piece.range[1].min(other[1])];
                    start < end && self.edges[piece.edge].length([start, end]) > 2.0 * self.ladder.coarsest
                })
            });
            if !is_claimed {
                for piece in pieces {
                    claimed.entry(piece.edge).or_default().push(piece.range);
                }
                settled.push((overlap, false));
            }
        }
        settled
    }

    /// The angle from the first patch of a link to the second, on the side of its normal.
    fn opening(&self, link: &Link, tolerance: f64) -> f64 {
        let [a, b] = link.edges.map(|edge| &self.edges[edge]);
        let s = a.at_fraction(link.ranges[0], 0.5);
        let Some((t, _)) = b.project(a.position(s), link.piece(1).range, 2.0 * tolerance) else { return TAU };
        let (normal, conormal) = a.side.frame(a.mapping, s);
        let into_second = -b.conormal(t);
        (into_second.dot(normal).atan2(into_second.dot(-conormal)) + CUSP).rem_euclid(TAU)
    }
}
