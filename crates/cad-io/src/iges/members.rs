//! What IGES entities are made of, and which of those that a file or subfigure lists stand on their own.
//!
//! A group only names entities. One that is in several groups, or is also listed by itself, or is a
//! part of another, is still in the model just once.

use std::collections::{HashMap, HashSet};

use nurbs_geom::Affine;

use super::file::{Entity, File};
use super::names::{self, Role};
use crate::error::Result;
use crate::limits;

/// An entity that is no group, with the map that the groups round it apply.
pub(super) struct Member {
    pub pointer: usize,
    pub placement: Affine,
    /// The groups in which it was first found, from the outermost in.
    pub groups: Vec<usize>,
}

/// The curves, surfaces, faces, shells and members that an entity is made of.
fn parts(entity: &Entity) -> Vec<usize> {
    let list = |count: usize, first: usize, stride: usize| {
        (0..entity.count(count).unwrap_or(0)).map_while(move |i| entity.count(first + stride * i).ok())
    };
    let field = |index| entity.count(index).into_iter();
    match entity.kind {
        108 | 140 => field(5).collect(),
        118 | 120 => field(1).chain(field(2)).collect(),
        122 | 510 => field(1).collect(),
        102 => list(1, 2, 1).collect(),
        144 => field(1).chain(field(4)).chain(list(3, 5, 1)).collect(),
        141 => field(3).collect(),
        142 => field(2).chain(field(3)).chain(field(4)).collect(),
        143 => field(2).chain(list(3, 4, 1)).collect(),
        186 => field(1).chain(list(3, 4, 2)).collect(),
        308 => list(3, 4, 1).collect(),
        402 if entity.is_group() => list(1, 2, 1).collect(),
        514 => list(1, 2, 2).collect(),
        _ => Vec::new(),
    }
}

impl File {
    /// The entities of the model itself, in the file's order.
    pub(super) fn roots(&self) -> Result<Vec<Member>> {
        // The flag that marks a dependent entity is not reliable in either direction; references are.
        let owned = self.parts_of(self.entities.iter().map(|entity| entity.pointer));
        let grouped: HashSet<usize> = self.entities.iter().filter(|e| e.is_group()).flat_map(parts).collect();
        let stands_alone = |entity: &&Entity| {
            let is_whole = entity.is_group() || matches!(entity.kind, 143 | 144 | 186 | 408 | 510 | 514);
            (is_whole || !entity.is_dependent)
                && !owned.contains(&entity.pointer)
                && !grouped.contains(&entity.pointer)
        };
        let listed: Vec<usize> = self.entities.iter().filter(stands_alone).map(|e| e.pointer).collect();
        let mut roots = self.ungrouped(&listed)?;
        roots.retain(|member| !owned.contains(&member.pointer));
        roots.sort_by_key(|member| member.pointer);
        // No list leads to groups that only hold each other; opening them brings the cycle to light.
        for group in self.entities.iter().filter(|entity| entity.is_group() && !entity.is_read.get()) {
            self.ungrouped(&[group.pointer])?;
        }
        Ok(roots)
    }

    /// The entities of a subfigure definition, in its order.
    pub(super) fn members(&self, figure: &Entity) -> Result<Vec<Member>> {
        let listed = (0..figure.count(3)?).map(|i| figure.count(4 + i)).collect::<Result<Vec<_>>>()?;
        let mut members = self.ungrouped(&listed)?;
        // It may list a trimmed surface together with the surface that it trims.
        let owned = self.parts_of(members.iter().map(|member| member.pointer));
        members.retain(|member| !owned.contains(&member.pointer));
        Ok(members)
    }

    /// The shapes that nothing has read, and that are no part of another shape.
    pub(super) fn unread_shapes(&self) -> impl Iterator<Item = &Entity> {
        let shapes = self.entities.iter().filter(|entity| entity.kind != 308);
        let owned = self.parts_of(shapes.map(|entity| entity.pointer));
        self.entities.iter().filter(move |entity| {
            matches!(names::role(entity.kind, entity.form), Role::Shape)
                && !entity.is_read.get()
                && !owned.contains(&entity.pointer)
        })
    }

    /// All that the `owners` are made of, at any depth. A group owns nothing, but may be owned.
    fn parts_of(&self, owners: impl Iterator<Item = usize>) -> HashSet<usize> {
        let owners = owners.flat_map(|pointer| self.get(pointer)).filter(|owner| !owner.is_group());
        let mut pending: Vec<usize> = owners.flat_map(parts).collect();
        let mut found = HashSet::new();
        while let Some(pointer) = pending.pop() {
            if found.insert(pointer) {
                pending.extend(self.get(pointer).into_iter().flat_map(parts));
            }
        }
        found
    }

    /// The `listed` entities, with every group replaced by those of its members that are not there yet.
    fn ungrouped(&self, listed: &[usize]) -> Result<Vec<Member>> {
        let mut list = List::default();
        for &pointer in listed {
            list.places.entry(pointer).or_default().push(Affine::default());
        }
        for &pointer in listed {
            if self.get(pointer)?.is_group() {
                self.open_group(pointer, &Affine::default(), &[], &mut list)?;
            } else {
                list.members.push(Member { pointer, placement: Affine::default(), groups: Vec::new() });
            }
        }
        Ok(list.members)
    }

    fn open_group(&self, pointer: usize, outer: &Affine, around: &[usize], list: &mut List) -> Result<()> {
        let groups = [around, &[pointer]].concat();
        self.visit(pointer, |group| {
            let placement = self.placement(group)?.then(outer);
            for index in 0..group.count(1)? {
                match group.count(2 + index)? {
                    // What is left of a deleted member.
                    0 => {}
                    pointer if self.get(pointer)?.is_group() => {
                        self.open_group(pointer, &placement, &groups, list)?
                    }
                    pointer => list.insert(Member { pointer, placement, groups: groups.clone() })?,
                }
            }
            Ok(())
        })
    }
}

#[derive(Default)]
struct List {
    members: Vec<Member>,
    /// Where each entity has been put.
    places: HashMap<usize, Vec<Affine>>,
}

impl List {
    fn insert(&mut self, member: Member) -> Result<()> {
        let places = self.places.entry(member.pointer).or_default();
        if !places.contains(&member.placement) {
            places.push(member.placement);
            limits::references(places.len(), 1)?;
            self.members.push(member);
        }
        Ok(())
    }
}
