//! Placing the solids, shells, surfaces and subfigure instances that make up the model.

use std::collections::HashMap;

use nurbs_geom::Affine;

use super::file::{Entity, File};
use super::members::Member;
use super::names::{self, Role};
use crate::brep::{Brep, Face, Instance, Part};
use crate::error::Result;
use crate::limits;
use crate::model::Content;

pub(crate) fn read(text: &str) -> Result<Content> {
    let file = File::parse(text)?;
    let mut model = Assembly { file: &file, brep: Brep::default(), known: HashMap::new() };
    model.place(&file.roots()?, 0, &Affine::scaling(1.0 / file.scale))?;
    Content::unplaced(&mut model.brep.notes, file.unread_shapes().map(|shape| (shape, shape.line)));
    Brep { unit: Some(file.unit), ..model.brep }.into_content()
}

struct Assembly<'a> {
    file: &'a File,
    brep: Brep,
    /// The part made from each solid, and from the loose faces of each subfigure (0 for the file itself).
    known: HashMap<usize, usize>,
}

impl Assembly<'_> {
    /// Places the `members` of the subfigure `owner`.
    fn place(&mut self, members: &[Member], owner: usize, outer: &Affine) -> Result<()> {
        let file = self.file;
        let mut loose = Vec::new();
        let figure = file.get(owner).ok().and_then(|figure| file.label(figure));
        for member @ &Member { pointer, .. } in members {
            let (entity, placement) = (file.get(pointer)?, member.placement.then(outer));
            match (entity.kind, names::role(entity.kind, entity.form)) {
                (_, Role::Attribute) => {}
                (186, _) => {
                    let name = file.label(entity).or(figure.clone());
                    self.instance(pointer, name, true, &placement, || file.solid(pointer))?;
                }
                (408, _) => file.visit(pointer, |instance| self.subfigure(instance, &placement))?,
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
        self.instance(owner, figure, false, outer, || {
            let mut faces = Vec::new();
            for Member { pointer, placement } in loose {
                match file.get(*pointer)?.kind {
                    514 => faces.extend(file.shell(*pointer, true, placement)?),
                    _ => faces.push(file.face(*pointer, placement)?),
                }
                limits::faces(faces.len())?;
            }
            Ok(faces)
        })
    }

    fn subfigure(&mut self, instance: &Entity, outer: &Affine) -> Result<()> {
        let file = self.file;
        let scale = if instance.has(5) { instance.real(5)? } else { 1.0 };
        let own = Affine::scaling(scale).then(&Affine::translation(instance.point(2)?));
        let placement = own.then(&file.placement(instance)?).then(outer);
        // The definition is left before its members are entered, so that a level counts once as nesting.
        let pointer = instance.count(1)?;
        let (members, inner) =
            file.visit_kind(pointer, 308, |figure| Ok((file.members(figure)?, file.placement(figure)?)))?;
        self.place(&members, pointer, &inner.then(&placement))
    }

    fn instance(
        &mut self,
        key: usize,
        name: Option<String>,
        is_solid: bool,
        placement: &Affine,
        faces: impl FnOnce() -> Result<Vec<Face>>,
    ) -> Result<()> {
        if !self.known.contains_key(&key) {
            self.known.insert(key, self.brep.parts.len());
            self.brep.parts.push(Part { faces: faces()?, is_solid, resolution: self.file.resolution });
        }
        self.brep.instances.push(Instance { part: self.known[&key], placement: *placement, name });
        limits::faces(self.brep.instances.len()).map(drop)
    }
}

impl File {
    fn solid(&self, pointer: usize) -> Result<Vec<Face>> {
        self.visit(pointer, |solid| {
            let placement = self.placement(solid)?;
            let mut faces = Vec::new();
            for index in [1].into_iter().chain((0..solid.count(3)?).map(|void| 4 + 2 * void)) {
                faces.extend(self.shell(solid.count(index)?, solid.count(index + 1)? == 1, &placement)?);
            }
            Ok(faces)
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
