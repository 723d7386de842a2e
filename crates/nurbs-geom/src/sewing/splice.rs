//! Bookkeeping along each side: the ranges that are joined and those that are free must tile it exactly.

use std::collections::HashMap;

use super::Sewing;
use super::overlap::{Link, Overlap, Piece};

/// The part of a free piece that one side of an overlap takes.
struct Claim {
    piece: usize,
    range: [f64; 2],
    overlap: usize,
    side: usize,
}

/// Sorted by piece and range.
fn claims<'a>(overlaps: impl Iterator<Item = &'a Overlap>) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (overlap, Overlap { pieces, link, .. }) in overlaps.enumerate() {
        claims.extend([0, 1].map(|side| Claim {
            piece: pieces[side],
            range: link.piece(side).range,
            overlap,
            side,
        }));
    }
    claims.sort_unstable_by(|a, b| a.piece.cmp(&b.piece).then(a.range[0].total_cmp(&b.range[0])));
    claims
}

impl Sewing<'_> {
    /// For each overlap, whether another claims more of it than the tolerance explains, or most of it.
    pub(super) fn contested(&self, overlaps: &[Overlap]) -> Vec<bool> {
        let mut is_contested = vec![false; overlaps.len()];
        let claims = claims(overlaps.iter());
        for claims in claims.chunk_by(|a, b| a.piece == b.piece) {
            let edge = &self.edges[self.free[claims[0].piece].edge];
            // Of the claims so far, the one that reaches furthest.
            let mut a = &claims[0];
            for b in &claims[1..] {
                if b.range[0] < a.range[1] {
                    let common = edge.length([b.range[0], a.range[1].min(b.range[1])]);
                    for claim in [a, b] {
                        is_contested[claim.overlap] |=
                            common > (2.0 * self.ladder.coarsest).min(0.5 * edge.length(claim.range));
                    }
                }
                if b.range[1] > a.range[1] {
                    a = b;
                }
            }
        }
        is_contested
    }

    /// Takes overlaps out of the free pieces, as junctions if they are contested and otherwise as links.
    pub(super) fn cut(&mut self, mut taken: Vec<(Overlap, bool)>, tolerance: f64) {
        let claims = claims(taken.iter().map(|(overlap, _)| overlap));
        let mut claims = claims.iter().peekable();
        let mut free = Vec::new();
        for (index, &Piece { edge, range: [mut done, end] }) in self.free.iter().enumerate() {
            while let Some(claim) = claims.next_if(|claim| claim.piece == index) {
                let (overlap, is_contested) = &mut taken[claim.overlap];
                if claim.range[0] > done && self.edges[edge].length([done, claim.range[0]]) > 2.0 * tolerance
                {
                    free.push(Piece { edge, range: [done, claim.range[0]] });
                } else if !*is_contested && done < claim.range[1] {
                    let range = &mut overlap.link.ranges[claim.side];
                    range[usize::from(range[1] < range[0])] = done;
                }
                done = done.max(claim.range[1]);
            }
            if done < end {
                free.push(Piece { edge, range: [done, end] });
            }
        }
        self.free = free;
        for (overlap, is_contested) in taken {
            if is_contested { self.junctions.push(overlap.link) } else { self.links.push(overlap.link) }
        }
    }

    /// Extends links over free pieces that are too short to have a partner.
    pub(super) fn absorb_stubs(&mut self, tolerance: f64) {
        let is_stub = |sewing: &Self, piece: Piece| {
            let edge = &sewing.edges[piece.edge];
            let length = edge.length(piece.range);
            length <= 2.0 * tolerance && length < 0.5 * edge.length([0.0, 1.0])
        };
        if !self.free.iter().any(|&piece| is_stub(self, piece)) {
            return;
        }
        let mut link_ends = HashMap::new();
        for (index, link) in self.links.iter().enumerate() {
            for (side, end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                link_ends.insert((link.edges[side], link.ranges[side][end].to_bits()), (index, side, end));
            }
        }
        let mut free = std::mem::take(&mut self.free);
        // A run of stubs is eaten from the end that has a link, so look both ways.
        for _ in 0..2 {
            free.retain(|&piece| {
                let neighbour =
                    |k: usize| Some((1 - k, link_ends.remove(&(piece.edge, piece.range[k].to_bits()))?));
                let found = is_stub(self, piece).then(|| (0..2).find_map(neighbour)).flatten();
                if let Some((far, (index, side, end))) = found {
                    self.links[index].ranges[side][end] = piece.range[far];
                    link_ends.insert((piece.edge, piece.range[far].to_bits()), (index, side, end));
                }
                found.is_none()
            });
            free.reverse();
        }
        self.free = free;
    }
}

/// Sorts pieces and merges those that meet or overlap.
pub(super) fn united(mut pieces: Vec<Piece>) -> Vec<Piece> {
    pieces.sort_by(|a, b| a.edge.cmp(&b.edge).then(a.range[0].total_cmp(&b.range[0])));
    pieces.dedup_by(|next, last| {
        let continues = next.edge == last.edge && next.range[0] <= last.range[1];
        if continues {
            last.range[1] = last.range[1].max(next.range[1]);
        }
        continues
    });
    pieces
}

/// Sorts links and merges those that continue each other on both sides.
pub(super) fn chained(mut links: Vec<Link>) -> Vec<Link> {
    links.sort_by(|a, b| a.edges.cmp(&b.edges).then(a.ranges[0][0].total_cmp(&b.ranges[0][0])));
    links.dedup_by(|next, last| {
        let continues = next.edges == last.edges && (0..2).all(|k| next.ranges[k][0] == last.ranges[k][1]);
        if continues {
            (0..2).for_each(|k| last.ranges[k][1] = next.ranges[k][1]);
            last.gap = last.gap.max(next.gap);
        }
        continues
    });
    links
}
