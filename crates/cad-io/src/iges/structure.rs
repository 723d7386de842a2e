//! Which entities make up the model: the solids, shells, surfaces and subfigure instances that are no
//! part of another entity.

use std::collections::{HashMap, HashSet};

use nurbs_geom::Affine;

use super::file::{Entity, File};
use super::names::{self, Role};
use crate::brep::{Brep, Face, Part};
use crate::error::Result;
use crate::limits;
use crate::model::Content;

pub(crate) fn read(text: &str) -> Result<Content> {
    let file = File::parse(text)?;
    let mut model = Assembly { file: &file, brep: Brep::default(), known: HashMap::new() };
    // The flag that marks a dependent entity is not reliable in either direction; references are.
    let used: HashSet<usize> = file.entities.iter().flat_map(members).collect();
    let roots = (file.entities.iter())
        .filter(|entity| !used.contains(&entity.pointer))
        .filter(|entity| !entity.is_dependent || matches!(entity.kind, 143 | 144 | 186 | 408 | 510 | 514));
    model.place(roots.map(|entity| entity.pointer).collect(), 0, &Affine::scaling(1.0 / file.scale))?;
    Brep { unit: Some(file.unit), ..model.brep }.into_content()
}

/// The surfaces, faces, shells and members of subfigures that an entity is made of.
fn members(entity: &Entity) -> Vec<usize> {
    let list = |count: usize, first: usize, stride: usize| {
        (0..entity.count(count).unwrap_or(0)).map_while(move |i| entity.count(first + stride * i).ok())
    };
    let field = |index| entity.count(index).into_iter();
    match entity.kind {
        108 => field(5).collect(),
        118 | 120 => field(1).chain(field(2)).collect(),
        122 => field(1).collect(),
        102 => list(1, 2, 1).collect(),
        144 => field(1).chain(field(4)).chain(list(3, 5, 1)).collect(),
        510 => field(1).collect(),
        140 => field(5).collect(),
        141 => field(3).collect(),
        142 => field(2).chain(field(3)).chain(field(4)).collect(),
        143 => field(2).chain(list(3, 4, 1)).collect(),
        186 => field(1).chain(list(3, 4, 2)).collect(),
        308 => list(3, 4, 1).collect(),
        514 => list(1, 2, 2).collect(),
        _ => Vec::new(),
    }
}

struct Assembly<'a> {
    file: &'a File,
    brep: Brep,
    /// The part made from each solid, and from the loose faces of each subfigure (0 for the file itself).
    known: HashMap<usize, usize>,
}

impl Assembly<'_> {
    /// Places the `entities` of the subfigure `owner`.
    fn place(&mut self, entities: Vec<usize>, owner: usize, placement: &Affine) -> Result<()> {
        let file = self.file;
        let mut loose = Vec::new();
        for pointer in entities {
            let entity = file.get(pointer)?;
            match (entity.kind, names::role(entity.kind, entity.form)) {
                (_, Role::Attribute) => {}
                (186, _) => self.instance(pointer, true, placement, || file.solid(pointer))?,
                (408, _) => file.visit(pointer, |instance| {
                    let scale = if instance.has(5) { instance.real(5)? } else { 1.0 };
                    let own = Affine::scaling(scale).then(&Affine::translation(instance.point(2)?));
                    let placement = own.then(&file.placement(instance)?).then(placement);
                    file.visit_kind(instance.count(1)?, 308, |figure| {
                        let members =
                            (0..figure.count(3)?).map(|i| figure.count(4 + i)).collect::<Result<_>>()?;
                        self.place(members, figure.pointer, &file.placement(figure)?.then(&placement))
                    })
                })?,
                (_, Role::Shape) if !entity.is_auxiliary => loose.push(pointer),
                (kind, _) => {
                    Content::ignore(&mut self.brep.notes, &format!("{} ({kind})", names::name(kind)))
                }
            }
        }
        if loose.is_empty() {
            return Ok(());
        }
        // A subfigure may list a trimmed surface together with the surface that it trims.
        let used: HashSet<usize> = loose.iter().flat_map(|&p| file.get(p)).flat_map(members).collect();
        self.instance(owner, false, placement, || {
            let mut faces = Vec::new();
            for &pointer in loose.iter().filter(|pointer| !used.contains(pointer)) {
                match file.get(pointer)?.kind {
                    514 => faces.extend(file.shell(pointer, true, &Affine::default())?),
                    _ => faces.push(file.face(pointer, &Affine::default())?),
                }
            }
            Ok(faces)
        })
    }

    fn instance(
        &mut self,
        key: usize,
        is_solid: bool,
        placement: &Affine,
        faces: impl FnOnce() -> Result<Vec<Face>>,
    ) -> Result<()> {
        if !self.known.contains_key(&key) {
            self.known.insert(key, self.brep.parts.len());
            self.brep.parts.push(Part { faces: faces()?, is_solid, resolution: self.file.resolution });
        }
        self.brep.instances.push((self.known[&key], *placement));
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
