//! What stays free after sewing. A pinhole is closed, and a crack is told from an intended boundary by the
//! other free edge that runs close by.

use std::collections::HashSet;

use super::Sewing;
use super::overlap::Piece;
use super::splice::united;
use crate::Defect;
use crate::search::{Aabb, BoxTree};

/// A crack is at most this wide, relative to its length.
const NARROW: f64 = 0.03;

impl Sewing<'_> {
    /// Takes a side that is within the tolerance of a point as a pole, however narrow its patch is, unless
    /// it is part of a longer boundary.
    pub(super) fn close_pinholes(&mut self) {
        let (free, reach) = (united(std::mem::take(&mut self.free)), 2.0 * self.ladder.coarsest);
        let is_tiny = |piece: Piece| piece.range == [0.0, 1.0] && self.edges[piece.edge].extent <= reach;
        let ends = free
            .iter()
            .filter(|&&piece| !is_tiny(piece))
            .flat_map(|piece| piece.range.map(|t| self.edges[piece.edge].position(t)));
        let boundary = BoxTree::new(ends.map(|end| Aabb::around([end])));
        for &piece in &free {
            // If the two sides that meet it are tiny too, the patch is just small.
            let mut is_pinhole = is_tiny(piece)
                && self.edges[piece.edge ^ 2].extent.max(self.edges[piece.edge ^ 3].extent) > reach;
            boundary
                .meeting(&self.edges[piece.edge].bounds(piece.range).grown(reach), |_| is_pinhole = false);
            if is_pinhole { self.poles.push(piece.edge) } else { self.free.push(piece) }
        }
    }

    /// The cracks, widest first, one for each pair of faces.
    pub(super) fn gap_defects(&self) -> Vec<Defect> {
        let tree = BoxTree::new(self.free.iter().map(|piece| self.edges[piece.edge].bounds(piece.range)));
        let mut cracks = Vec::new();
        for (index, &Piece { edge, range }) in self.free.iter().enumerate() {
            let widths = [0.5, 0.25, 0.75, 0.0, 1.0].into_iter().filter_map(|fraction| {
                let t = self.edges[edge].at_fraction(range, fraction);
                let opposite = self.opposite(&tree, index, t);
                // An end may stick out past the other side.
                let is_inner = fraction > 0.0 && fraction < 1.0;
                (is_inner || opposite.is_some()).then(|| opposite.map(|(size, other)| (size, t, other)))
            });
            let widths: Option<Vec<_>> = widths.collect();
            let widest = widths.into_iter().flatten().reduce(|a, b| if b.0 > 1.01 * a.0 { b } else { a });
            cracks.extend(widest.filter(|widest| widest.0 > self.ladder.finest).map(|widest| (edge, widest)));
        }
        cracks.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let mut seen = HashSet::new();
        let defects = cracks.into_iter().filter_map(|(edge, (size, t, other))| {
            let (place, other_face) = (self.edges[edge].place(t), self.edges[other].face);
            let is_new = seen.insert((place.face.min(other_face), place.face.max(other_face)));
            is_new.then_some(Defect::Gap { place, other_face, size })
        });
        defects.collect()
    }

    /// The distance to the nearest free edge that runs alongside a free piece at `t`, and that edge.
    fn opposite(&self, tree: &BoxTree, index: usize, t: f64) -> Option<(f64, usize)> {
        let edge = &self.edges[self.free[index].edge];
        let (point, tangent) = (edge.position(t), edge.tangent(t).normalized());
        let reach = (NARROW * self.length(self.free[index])).min(0.25 * edge.width);
        let mut best: Option<(f64, usize)> = None;
        tree.meeting(&Aabb::around([point]).grown(reach), |candidate| {
            let piece = self.free[candidate];
            let other = &self.edges[piece.edge];
            if candidate != index
                && let Some((s, distance)) = other.project(point, piece.range, best.map_or(reach, |best| best.0))
                && other.tangent(s).normalized().dot(tangent).abs() > 0.9
                // Parallel sheets end side by side, and an edge that carries on has the same conormal.
                && other.conormal(s).dot(edge.conormal(t)) < 0.999
            {
                best = Some((distance, piece.edge));
            }
        });
        best
    }
}
