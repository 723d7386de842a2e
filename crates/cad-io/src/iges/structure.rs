//! Placing the solids, shells, surfaces and subfigure instances that make up the model.

use std::collections::HashMap;

use nurbs_geom::Affine;

use super::file::{Entity, File};
use super::members::Member;
use super::names::{self, Role};
use crate::brep::{Brep, Face, Groups, Instance, Part};
use crate::content::Content;
use crate::error::Result;
use crate::limits;

pub(crate) fn read(text: &str) -> Result<Brep> {
    let file = File::parse(text)?;
    let mut model = Assembly { file: &file, brep: Brep::default(), known: HashMap::new() };
    model.place(&file.roots()?, 0, None, &Affine::scaling(1.0 / file.scale))?;
    Content::unplaced(&mut model.brep.notes, file.unread_shapes().map(|shape| (shape, shape.line)));
    Ok(Brep { unit: Some(file.unit), ..model.brep })
}

struct Assembly<'a> {
    file: &'a File,
    brep: Brep,
    /// The part made from each solid, and from the loose faces of each subfigure (0 for the file itself).
    known: HashMap<usize, usize>,
}

impl Assembly<'_> {
    /// Places the `members` of the subfigure `owner`. Bodies that have no name of their own take `name`.
    fn place(
        &mut self,
        members: &[Member],
        owner: usize,
        name: Option<String>,
        outer: &Affine,
    ) -> Result<()> {
        let file = self.file;
        let mut loose = Vec::new();
        for member @ &Member { pointer, .. } in members {
            let (entity, placement) = (file.get(pointer)?, member.placement.then(outer));
            let inherited = || file.group_label(&member.groups).or(name.clone());
            match (entity.kind, names::role(entity.kind, entity.form)) {
                (_, Role::Attribute) => {}
                (186, _) => {
                    let name = file.label(entity).or_else(inherited);
                    self.instance(pointer, name, &placement, || file.solid(pointer))?;
                }
                (408, _) => {
                    file.visit(pointer, |instance| self.subfigure(instance, inherited(), &placement))?
                }
                (_, Role::Shape) if !entity.is_auxiliary => loose.push(member),
                (kind, _) => {
                    entity.is_read.set(true);
                    Content::ignore(&mut self.brep.notes, &format!("{} ({kind})", names::name(kind)))
                }
            }
        }
        if loose.is_empty() {
            return Ok(());
        }
        self.instance(owner, name, outer, || file.sheets(&loose))
    }

    fn subfigure(&mut self, instance: &Entity, inherited: Option<String>, outer: &Affine) -> Result<()> {
        let file = self.file;
        let scale = if instance.has(5) { instance.real(5)? } else { 1.0 };
        let own = Affine::scaling(scale).then(&Affine::translation(instance.point(2)?));
        let placement = own.then(&file.placement(instance)?).then(outer);
        // The definition is left before its members are entered, so that a level counts once as nesting.
        let pointer = instance.count(1)?;
        let (members, inner) =
            file.visit_kind(pointer, 308, |figure| Ok((file.members(figure)?, file.placement(figure)?)))?;
        let name = file.label(file.get(pointer)?).or(file.label(instance)).or(inherited);
        self.place(&members, pointer, name, &inner.then(&placement))
    }

    fn instance(
        &mut self,
        key: usize,
        name: Option<String>,
        placement: &Affine,
        part: impl FnOnce() -> Result<Part>,
    ) -> Result<()> {
        if !self.known.contains_key(&key) {
            self.known.insert(key, self.brep.parts.len());
            self.brep.parts.push(part()?);
        }
        self.brep.instances.push(Instance { part: self.known[&key], placement: *placement, name });
        limits::faces(self.brep.instances.len()).map(drop)
    }
}

impl File {
    /// The part made of loose faces and shells.
    fn sheets(&self, members: &[&Member]) -> Result<Part> {
        let (mut faces, mut groups) = (Vec::new(), Vec::new());
        // A group that only picks out some of the faces does not name their body.
        let are_all_grouped = members.iter().all(|member| !member.groups.is_empty());
        for Member { pointer, placement, groups: path } in members {
            let (entity, label) = (self.get(*pointer)?, self.group_label(path));
            let mut own = Groups { path: path.clone(), name: label.clone().filter(|_| are_all_grouped) };
            if entity.kind == 514 {
                faces.extend(self.shell(*pointer, true, placement)?);
                own.path.push(*pointer);
                own.name = self.label(entity).or(own.name);
            } else {
                let face = self.face(*pointer, placement)?;
                faces.push(Face { name: face.name.or(label), ..face });
            }
            groups.resize(limits::faces(faces.len())?, own);
        }
        Ok(Part { faces, groups, is_solid: false, resolution: self.resolution })
    }

    fn solid(&self, pointer: usize) -> Result<Part> {
        self.visit(pointer, |solid| {
            let placement = self.placement(solid)?;
            let mut faces = Vec::new();
            for index in [1].into_iter().chain((0..solid.count(3)?).map(|void| 4 + 2 * void)) {
                faces.extend(self.shell(solid.count(index)?, solid.count(index + 1)? == 1, &placement)?);
            }
            Ok(Part { faces, groups: Vec::new(), is_solid: true, resolution: self.resolution })
        })
    }

    fn shell(&self, pointer: usize, is_forward: bool, outer: &Affine) -> Result<Vec<Face>> {
        self.visit_kind(pointer, 514, |shell| {
            let placement = &self.placement(shell)?.then(outer);
            // A mirror turns every normal into the body.
            let is_forward = is_forward != (placement.determinant() < 0.0);
            let face = |i: usize| {
                let face = self.face(shell.count(2 + 2 * i)?, placement)?;
                Ok(if (shell.count(3 + 2 * i)? == 1) == is_forward { face } else { face.turned_over() })
            };
            (0..limits::faces(shell.count(1)?)?).map(face).collect()
        })
    }
}
