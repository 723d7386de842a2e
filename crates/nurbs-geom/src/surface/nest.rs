//! How shells lie to each other: which touch, which are cavities, and which bodies they make.
//!
//! Within a solid, a closed shell inside an odd number of others bounds a cavity of the smallest of them.

use std::collections::HashSet;

use super::Model;
use crate::part::bounds;
use crate::search::{Aabb, BoxTree, approach};
use crate::sewing::Ladder;
use crate::{Defect, Error};

/// The pairs of touching shells that any model may have, and those that each shell adds. Copies of one
/// solid in one place make quadratically many.
const CONTACT_LIMIT: [usize; 2] = [20_000, 20];

impl Model {
    pub(super) fn nest(&mut self) -> Result<(), Error> {
        if self.shells.len() < 2 {
            return Ok(());
        }
        let all = bounds(&self.parts);
        let from_file = self.tolerance.unwrap_or(0.0).min(1e-6 * all.diagonal());
        let contact = Ladder::new(all, self.tolerance).finest.max(2.0 * self.largest_gap).max(from_file);
        let touching = self.find_contacts(contact)?;
        let mut boxes = vec![Aabb::EMPTY; self.shells.len()];
        for tile in &self.tiling().tiles {
            boxes[self.shell_of[tile.patch]] = boxes[self.shell_of[tile.patch]].union(tile.aabb);
        }
        let tree = BoxTree::new(boxes.iter().copied());
        let containers = self.containers(&boxes, &tree, contact);
        let solid = |model: &Self, shell: usize| model.parts[model.shells[shell].patches[0]].solid;
        for (shell, around) in containers.iter().enumerate() {
            let own: Vec<usize> =
                around.iter().copied().filter(|&s| solid(self, s) == solid(self, shell)).collect();
            if own.len() % 2 == 1 {
                (self.shells[shell].is_cavity, self.shells[shell].body) = (true, own[0]);
            }
        }
        for (shell, around) in containers.iter().enumerate() {
            if let Some(&outer) = around.first()
                && !self.shells[outer].is_cavity
                && solid(self, outer) != solid(self, shell)
                && !touching.contains(&(outer.min(shell), outer.max(shell)))
            {
                let place = self.place(self.shells[shell].patches[0], [0.5; 2]);
                let other_face = self.parts[self.shells[outer].patches[0]].face;
                self.defects.push(Defect::Embedded { place, other_face });
            }
        }
        // So far a body is named by its outer shell.
        let (mut numbers, mut count) = (vec![None; self.shells.len()], 0);
        for shell in &mut self.shells {
            shell.body = *numbers[shell.body].get_or_insert_with(|| {
                count += 1;
                count - 1
            });
        }
        self.body_count = count;
        self.overlapping = self.defects.iter().any(Defect::is_fatal).then_some(tree);
        self.flip(&self.shell_of.iter().map(|&shell| self.shells[shell].is_cavity).collect::<Vec<_>>());
        Ok(())
    }

    /// For each closed shell, the closed shells round it, smallest first.
    fn containers(&self, boxes: &[Aabb], tree: &BoxTree, contact: f64) -> Vec<Vec<usize>> {
        let containers_of = |inner: usize| {
            let shell = &self.shells[inner];
            let own = bounds(shell.patches.iter().map(|&patch| &self.parts[patch]));
            let mut found = Vec::new();
            tree.meeting(&own, |outer| {
                let room = boxes[outer].grown(contact);
                if shell.is_closed
                    && self.shells[outer].is_closed
                    && self.shells[outer].volume > shell.volume
                    && room.distance_squared(own.min) + room.distance_squared(own.max) == 0.0
                    && self.contains(outer, inner, contact)
                {
                    found.push(outer);
                }
            });
            found.sort_by(|&a, &b| self.shells[a].volume.total_cmp(&self.shells[b].volume));
            found
        };
        (0..self.shells.len()).map(containers_of).collect()
    }

    /// One point would do for shells that are apart; several also give a sound answer if they are not.
    fn contains(&self, outer: usize, inner: usize, contact: f64) -> bool {
        let patches = &self.shells[inner].patches;
        let sides = patches.iter().step_by(patches.len().div_ceil(8)).filter_map(|&patch| {
            let point = self.patches[patch].evaluate(0.41, 0.57).position;
            let foot = self.closest_among(point, f64::INFINITY, |shell| shell == outer)?;
            (foot.distance > contact).then(|| self.is_behind(&foot, point))
        });
        sides.reduce(|a, b| a && b).unwrap_or(false)
    }

    /// Records a defect for each pair of shells that come within `contact`, and returns the pairs.
    fn find_contacts(&mut self, contact: f64) -> Result<HashSet<(usize, usize)>, Error> {
        let (mut pairs, mut defects) = (HashSet::new(), Vec::new());
        let tiling = self.tiling();
        for a in &tiling.tiles {
            tiling.tree.meeting(&a.aabb.grown(contact), |index| {
                let b = &tiling.tiles[index];
                let pair = (self.shell_of[a.patch], self.shell_of[b.patch]);
                let is_reported = || self.shells[pair.0].is_branching && self.shells[pair.1].is_branching;
                if pair.0 >= pair.1
                    || pairs.contains(&pair)
                    || is_reported()
                    || a.obb.is_apart_from(&b.obb, contact)
                {
                    return;
                }
                let (a, b) = if a.aabb.diagonal() <= b.aabb.diagonal() { (a, b) } else { (b, a) };
                if let Some((_, foot)) =
                    approach([a, b].map(|tile| (tile, &*self.patches[tile.patch])), contact)
                {
                    pairs.insert(pair);
                    let (place, other_face) =
                        (self.place(b.patch, foot.parameters), self.parts[a.patch].face);
                    defects.push(Defect::Touching { place, other_face, distance: foot.distance });
                }
            });
            if pairs.len() > CONTACT_LIMIT[0] + CONTACT_LIMIT[1] * self.shells.len() {
                return Err(Error::Crowded { place: self.place(a.patch, [0.5; 2]) });
            }
        }
        self.defects.append(&mut defects);
        Ok(pairs)
    }
}
