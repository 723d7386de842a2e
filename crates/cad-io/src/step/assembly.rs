//! Where the shapes of a STEP file are placed.
//!
//! Shapes are items of representations. Representations that are related without a transformation
//! describe one component. A relation with a transformation, or a mapped item, places one component
//! in another. The model is every component that is placed in no other.

use std::collections::{BTreeMap, BTreeSet};

use nurbs_geom::{Affine, Vec3};

use super::file::File;
use super::syntax::{Entity, Source};
use super::topology::{Role, role};
use super::units::Context;
use crate::Unit;
use crate::brep::{Brep, Frame, Groups, Instance, Part};
use crate::content::Content;
use crate::error::{Error, Result};
use crate::limits;

pub(crate) fn read(text: &str) -> Result<Brep> {
    let source = Source::new(text);
    let file = File::new(source.entities()?);
    let mut assembly = Assembly::new(&file)?;
    assembly.relate()?;
    assembly.place_roots()?;
    Content::unplaced(&mut assembly.brep.notes, file.unread_shapes().map(|shape| (shape, shape.line)));
    Ok(assembly.brep)
}

struct Representation {
    items: Vec<u64>,
    context: Context,
    /// The map from its coordinates to the model's unit.
    scaling: Affine,
    /// Another representation of the same component, or itself if it stands for the component.
    leader: u64,
    /// The definition of the product whose shape it is.
    product: Option<u64>,
}

/// One component inside another.
#[derive(Clone)]
struct Link {
    /// The entity that says so.
    id: u64,
    child: u64,
    placement: Affine,
}

struct Assembly<'f, 'a> {
    file: &'f File<'a>,
    representations: BTreeMap<u64, Representation>,
    /// By component: its representations, and the components in it.
    members: BTreeMap<u64, Vec<u64>>,
    links: BTreeMap<u64, Vec<Link>>,
    /// The part made from each item.
    parts: BTreeMap<u64, usize>,
    brep: Brep,
}

impl<'f, 'a> Assembly<'f, 'a> {
    fn new(file: &'f File<'a>) -> Result<Self> {
        let mut representations = BTreeMap::new();
        let is_shape = |entity: &&Entity<'_>| {
            entity
                .records
                .iter()
                .any(|(name, _)| name.ends_with("SHAPE_REPRESENTATION") && !name.starts_with("CONTEXT_"))
        };
        for entity in file.entities.values().filter(is_shape) {
            let a = entity.declared("REPRESENTATION", 0);
            let (items, context) =
                file.visit(entity.id, |_| Ok((a.references(1)?, file.context(a.reference(2)?)?)))?;
            let scaling = Affine::default();
            representations.insert(
                entity.id,
                Representation { items, context, scaling, leader: entity.id, product: None },
            );
        }
        let has_faces = |r: &&Representation| {
            r.items
                .iter()
                .flat_map(|&id| file.get(id))
                .any(|item| matches!(role(item), Role::Solid | Role::Sheet))
        };
        let unit = representations
            .values()
            .filter(has_faces)
            .chain(representations.values())
            .find_map(|r| r.context.length);
        for r in representations.values_mut() {
            let metres = |unit: Option<Unit>| unit.unwrap_or(Unit::METRE).metres();
            r.scaling = Affine::scaling(metres(r.context.length.or(unit)) / metres(unit));
        }
        for entity in file.all("SHAPE_DEFINITION_REPRESENTATION") {
            let shape = entity.attributes().reference(1).ok().and_then(|id| representations.get_mut(&id));
            if let (Some(shape), Some(owner)) =
                (shape, owner_of_shape(file, entity.attributes().reference(0)))
                && owner.name().starts_with("PRODUCT_DEFINITION")
                && !owner.is("PRODUCT_DEFINITION_SHAPE")
            {
                shape.product = Some(owner.id);
            }
        }
        let brep = Brep { unit, ..Brep::default() };
        Ok(Self {
            file,
            representations,
            members: BTreeMap::new(),
            links: BTreeMap::new(),
            parts: BTreeMap::new(),
            brep,
        })
    }

    fn component(&self, mut id: u64) -> u64 {
        while self.representations[&id].leader != id {
            id = self.representations[&id].leader;
        }
        id
    }

    /// Finds the components and the links between them.
    fn relate(&mut self) -> Result<()> {
        let file = self.file;
        let mut placed = Vec::new();
        for entity in
            file.entities.values().filter(|entity| entity.name().contains("REPRESENTATION_RELATIONSHIP"))
        {
            let a = entity.declared("REPRESENTATION_RELATIONSHIP", 0);
            let pair = file.visit(entity.id, |_| {
                let pair = [a.reference(2)?, a.reference(3)?];
                pair.iter().try_for_each(|&id| file.get(id).map(drop)).map(|()| pair)
            })?;
            if !pair.iter().all(|id| self.representations.contains_key(id)) {
                continue;
            } else if entity.is("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION") {
                placed.push((entity.id, pair));
            } else {
                let [a, b] = pair.map(|id| self.component(id));
                self.representations.entry(a.max(b)).and_modify(|r| r.leader = a.min(b));
            }
        }
        for &id in self.representations.keys() {
            self.members.entry(self.component(id)).or_default().push(id);
        }

        // The first representation should be the child, but only the product structure is reliable.
        let parents: BTreeMap<u64, u64> = (file.all("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"))
            .filter_map(|entity| {
                let usage = owner_of_shape(file, entity.attributes().reference(1))?;
                Some((entity.attributes().reference(0).ok()?, usage.attributes().reference(3).ok()?))
            })
            .collect();
        let mut links = Vec::new();
        for (id, pair) in placed {
            let is_parent = |shape: u64| {
                let mut products =
                    self.members[&self.component(shape)].iter().map(|id| self.representations[id].product);
                products.any(|product| product.is_some() && product == parents.get(&id).copied())
            };
            let forward = file.visit(id, |entity| {
                let transformation =
                    entity.declared("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION", 4).reference(0)?;
                file.visit(transformation, |entity| match entity.name() {
                    "ITEM_DEFINED_TRANSFORMATION" => {
                        let mut items =
                            [entity.attributes().reference(2)?, entity.attributes().reference(3)?];
                        let holds =
                            |k: usize, item: u64| self.representations[&pair[k]].items.contains(&item);
                        if holds(0, items[1]) && holds(1, items[0]) && !holds(0, items[0]) {
                            items.reverse();
                        }
                        self.between(items, pair)
                    }
                    _ => self.operator(entity, pair[1]),
                })
            })?;
            links.push(match forward.inverse().filter(|_| is_parent(pair[0]) && !is_parent(pair[1])) {
                Some(placement) => (pair[0], Link { id, child: pair[1], placement }),
                None => (pair[1], Link { id, child: pair[0], placement: forward }),
            });
        }
        for (&parent, representation) in &self.representations {
            for &id in &representation.items {
                if file.visit(parent, |_| Ok(file.get(id)?.is("MAPPED_ITEM")))? {
                    links.extend(self.mapped_item(id, parent)?.map(|link| (parent, link)));
                }
            }
        }
        for (parent, link) in links {
            let link = Link { child: self.component(link.child), ..link };
            self.links.entry(self.component(parent)).or_default().push(link);
        }
        Ok(())
    }

    fn mapped_item(&self, id: u64, parent: u64) -> Result<Option<Link>> {
        self.file.visit(id, |entity| {
            let a = entity.declared("MAPPED_ITEM", 1);
            let (origin, child) = self.file.visit(a.reference(0)?, |map| {
                Ok((map.attributes().reference(0)?, map.attributes().reference(1)?))
            })?;
            if !self.representations.contains_key(&self.file.get(child)?.id) {
                return Ok(None);
            }
            Ok(Some(Link { id, child, placement: self.between([origin, a.reference(1)?], [child, parent])? }))
        })
    }

    /// The map, in the model's unit, that takes a placement in one representation to one in another.
    fn between(&self, items: [u64; 2], representations: [u64; 2]) -> Result<Affine> {
        let frame = |k: usize| {
            let frame = self.file.frame(items[k])?;
            Ok::<_, Error>(Frame {
                origin: self.representations[&representations[k]].scaling.apply(frame.origin),
                ..frame
            })
        };
        let target = match self.file.get(items[1])? {
            entity if entity.is("AXIS2_PLACEMENT_3D") => frame(1)?.to_world(),
            _ => self.file.visit(items[1], |entity| self.operator(entity, representations[1]))?,
        };
        Ok(frame(0)?.to_local().then(&target))
    }

    /// A Cartesian transformation operator, which may scale and mirror.
    fn operator(&self, entity: &Entity<'_>, representation: u64) -> Result<Affine> {
        if entity.records.len() > 1 || !entity.is("CARTESIAN_TRANSFORMATION_OPERATOR_3D") {
            return Err(entity.unsupported("a transformation"));
        }
        // Editions differ in how many names come first.
        let (file, a) = (self.file, entity.declared("", entity.attributes().len().saturating_sub(5)));
        let origin = self.representations[&representation].scaling.apply(file.point(a.reference(2)?)?);
        let f = Frame::new(origin, file.direction(a, 4, Vec3::Z)?, file.direction(a, 0, Vec3::X)?)?;
        let y = file.direction(a, 1, f.y)?.dot(f.y).signum() * f.y;
        let scale = a.real(3).unwrap_or(1.0);
        Ok(Affine::from_frame(origin, [f.x, y, f.z].map(|axis| scale * axis)))
    }

    fn place_roots(&mut self) -> Result<()> {
        let children: BTreeSet<u64> = self.links.values().flatten().map(|link| link.child).collect();
        let (products, others): (Vec<u64>, Vec<u64>) =
            self.members.keys().filter(|id| !children.contains(id)).partition(|id| self.is_product(**id));
        let mut reached = BTreeSet::new();
        for root in products {
            self.place(root, &Affine::default(), None, &mut reached)?;
        }
        // Other representations mostly point at shapes that are placed already, to annotate them.
        for root in others {
            self.place(root, &Affine::default(), Some(self.brep.parts.len()), &mut reached)?;
        }
        // What no root reaches is part of a cycle, which placing it brings to light.
        if let Some(&stray) = children.difference(&reached).next() {
            let link =
                self.links.values().flatten().find(|link| link.child == stray).map_or(stray, |link| link.id);
            return self
                .file
                .visit(link, |_| Err(Error::malformed("the assembly contains itself through a cycle")));
        }
        if self.brep.instances.is_empty() {
            self.place_loose_items()?;
        }
        Ok(())
    }

    fn is_product(&self, component: u64) -> bool {
        self.members[&component].iter().any(|id| self.representations[id].product.is_some())
    }

    /// Places a component and all in it. If it is no product, the first `known` parts are left out.
    fn place(
        &mut self,
        component: u64,
        placement: &Affine,
        known: Option<usize>,
        reached: &mut BTreeSet<u64>,
    ) -> Result<()> {
        let file = self.file;
        let is_first = reached.insert(component);
        let links = self.links.get(&component).cloned().unwrap_or_default();
        let mut items = BTreeMap::new();
        for &id in &self.members[&component] {
            items.extend(self.representations[&id].items.iter().map(|&item| (item, id)));
        }
        let roles = items.keys().map(|&id| Ok(role(file.get(id)?))).collect::<Result<Vec<_>>>()?;
        let shapes = roles.iter().filter(|role| matches!(role, Role::Solid | Role::Sheet)).count();
        let has_shape = shapes > 0;
        let product = self.members[&component]
            .iter()
            .find_map(|id| file.product_name(self.representations[id].product?));
        // The only solid of a product tends to be named after the last step that shaped it.
        let name = |item: u64| {
            let own = file.get(item).ok().and_then(Entity::label);
            if shapes > 1 { own.or(product.clone()) } else { product.clone().or(own) }
        };
        for ((id, representation), role) in items.into_iter().zip(&roles) {
            let Representation { context, scaling, .. } = self.representations[&representation];
            match role {
                Role::Solid | Role::Sheet
                    if self.parts.get(&id).zip(known).is_some_and(|(&part, known)| part < known) => {}
                Role::Solid | Role::Sheet => self.instance(id, context, scaling.then(placement), name(id))?,
                Role::Fragment if !has_shape && known.is_none() => {
                    self.instance(id, context, scaling.then(placement), name(id))?
                }
                Role::Mesh if !has_shape && known.is_none() => {
                    return Err(file.get(id)?.unsupported("a spline surface"));
                }
                Role::Mesh | Role::Wire if is_first => {
                    Content::ignore(&mut self.brep.notes, file.get(id)?.name())
                }
                _ => {}
            }
        }
        if !has_shape
            && links.is_empty()
            && is_first
            && self.is_product(component)
            && let Some(reference) =
                file.all("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT").chain(file.all("DOCUMENT_FILE")).next()
        {
            return Err(reference.unsupported("a reference to a part in another file"));
        }
        for link in links {
            file.visit(link.id, |_| self.place(link.child, &link.placement.then(placement), known, reached))?;
        }
        Ok(())
    }

    /// Takes the solids and surface models of a file that puts them in no shape representation.
    fn place_loose_items(&mut self) -> Result<()> {
        let file = self.file;
        let context = file.all("GLOBAL_UNIT_ASSIGNED_CONTEXT").next().map(|entity| file.context(entity.id));
        let context = context.transpose()?.unwrap_or_default();
        self.brep.unit = context.length;
        let is_model =
            |entity: &&Entity<'_>| role(entity) == Role::Solid || entity.is("SHELL_BASED_SURFACE_MODEL");
        file.entities
            .values()
            .filter(is_model)
            .try_for_each(|entity| self.instance(entity.id, context, Affine::default(), entity.label()))
    }

    fn instance(
        &mut self,
        item: u64,
        context: Context,
        placement: Affine,
        name: Option<String>,
    ) -> Result<()> {
        if !self.parts.contains_key(&item) {
            let mut faces = Vec::new();
            self.file.radians.set(context.radians);
            // Each shell of a surface model may be a body.
            let (entity, mut groups) = (self.file.get(item)?, Vec::new());
            if entity.name() == "SHELL_BASED_SURFACE_MODEL" {
                let shells = self.file.visit(item, |model| model.attributes().references(1))?;
                for (index, shell) in shells.into_iter().enumerate() {
                    self.file.visit(item, |_| self.file.faces(shell, &mut faces, &mut self.brep.notes))?;
                    groups.resize(faces.len(), Groups { path: vec![index], name: None });
                }
            } else {
                self.file.faces(item, &mut faces, &mut self.brep.notes)?;
            }
            let is_solid = role(entity) == Role::Solid;
            self.parts.insert(item, self.brep.parts.len());
            self.brep.parts.push(Part { faces, groups, is_solid, resolution: context.resolution });
        }
        self.brep.instances.push(Instance { part: self.parts[&item], placement, name });
        limits::faces(self.brep.instances.len()).map(drop)
    }
}

/// The product, or the use of a product in an assembly, to which a PRODUCT_DEFINITION_SHAPE belongs.
fn owner_of_shape<'f, 'a>(file: &'f File<'a>, shape: Result<u64>) -> Option<&'f Entity<'a>> {
    file.get(file.get(shape.ok()?).ok()?.attributes().reference(2).ok()?).ok()
}
