//! Edges on which more than two patches meet.

use super::Sewing;
use super::overlap::{self, Link, Piece};
use crate::partition::Partition;
use crate::{Defect, Error};

impl Sewing<'_> {
    /// A third patch that was a little further off than the other two still makes a junction.
    pub(super) fn undo_joins_with_a_third_patch(&mut self) -> Result<(), Error> {
        if self.free.is_empty() {
            return Ok(());
        }
        let count = self.free.len();
        let joined = self.links.iter().chain(&self.junctions).map(|link| link.piece(0));
        let pieces: Vec<Piece> = self.free.iter().copied().chain(joined).collect();
        let is_wanted = |[a, b]: [usize; 2]| a < count && b >= count && pieces[a].edge != pieces[b].edge;
        let mut overlaps = overlap::find(&self.edges, &pieces, self.ladder.coarsest, is_wanted)?;
        overlaps.retain(|overlap| overlap.length > 2.0 * self.ladder.coarsest);
        let mut is_undone = vec![false; pieces.len()];
        overlaps.iter().for_each(|overlap| is_undone[overlap.pieces[1]] = true);
        for (index, link) in std::mem::take(&mut self.links).into_iter().enumerate() {
            if is_undone[count + index] { self.junctions.push(link) } else { self.links.push(link) }
        }
        self.junctions.extend(overlaps.iter().map(|overlap| overlap.link));
        Ok(())
    }

    /// One defect for each set of edges that junctions connect.
    pub(super) fn junction_defects(&self) -> Vec<Defect> {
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
                set.iter().flat_map(|(_, link)| link.edges.map(|e| self.edges[e].face)).collect();
            faces.sort_unstable();
            faces.dedup();
            let shortest = set[0].1.piece(0);
            let place = self.middle(shortest);
            Defect::NonManifold { place, faces, length: self.length(shortest) }
        };
        links.chunk_by(|a, b| a.0 == b.0).map(defect).collect()
    }
}
