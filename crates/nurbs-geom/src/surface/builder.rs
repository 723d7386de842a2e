//! From loose patches to a [`Surface`]: check each, sew each solid, orient, and nest.

use std::sync::Arc;

use super::names::Names;
use super::{Model, Surface};
use crate::error::positive;
use crate::part::{Part, bounds};
use crate::sewing::{self, Ladder, Normals, Topology};
use crate::{Error, Mapping, NurbsPatch, Repair};

/// Collects patches, in any order and orientation, and finds how they fit together.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SurfaceBuilder {
    pub(super) inputs: Vec<Input>,
    /// For each face.
    pub(super) names: Vec<Names>,
    /// The solid that new faces go to.
    pub(super) solid: usize,
    pub(super) tolerance: Option<f64>,
    pub(super) deviation: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Input {
    pub(super) mapping: Arc<dyn Mapping>,
    pub(super) face: usize,
    pub(super) solid: usize,
}

impl SurfaceBuilder {
    /// A builder with no faces.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a face that is one patch.
    pub fn patch(self, mapping: impl Mapping + 'static) -> Self {
        self.add([Arc::new(mapping) as Arc<dyn Mapping>])
    }

    /// Adds one face that is cut into patches. A face with none still takes a number.
    pub fn face(self, patches: Vec<NurbsPatch>) -> Self {
        self.add(patches.into_iter().map(|patch| Arc::new(patch) as Arc<dyn Mapping>))
    }

    /// Adds one face whose patches may be any mappings.
    pub fn mapped_face(self, patches: Vec<Arc<dyn Mapping>>) -> Self {
        self.add(patches)
    }

    /// Starts a solid of an assembly: the faces that follow, its cavities included, are sewn only to each
    /// other. Where solids touch, each then keeps its area and volume, and the contact is a
    /// [`Defect`](crate::Defect). Bodies that are apart need no such hint.
    pub fn solid(mut self) -> Self {
        self.solid += 1;
        self
    }

    /// Sets the widest gap that is sewn, as a distance. The default is 10⁻⁵ of the size of each solid.
    /// Nearer partners are always preferred, so a generous value does not merge thin walls.
    pub fn tolerance(mut self, distance: f64) -> Self {
        self.tolerance = Some(distance);
        self
    }

    /// States how far the patches may be from the shape that they stand for.
    pub fn deviation(mut self, distance: f64) -> Self {
        self.deviation = distance;
        self
    }

    /// Builds the surface. It fails if a patch is folded or not finite, if no patch has an area, or if a
    /// shell has only one side. Lesser faults go to [`Surface::repairs`] and [`Surface::defects`].
    pub fn build(self) -> Result<Surface, Error> {
        let mut model = self.sewn(Normals::Unknown)?;
        model.nest()?;
        model.find_crossings();
        model.record_repairs();
        Ok(Surface(Arc::new(model)))
    }

    /// Builds the skin of solids that were united. Its normals must point outward already. Its shells may touch in
    /// points and lines, and where four or more patches share an edge, each is joined to the one that it faces.
    ///
    /// `bodies` has the body of each face. They are renumbered from 0 without gaps, in the same order.
    ///
    /// # Panics
    ///
    /// If `bodies` is shorter than the list of faces.
    pub fn build_skin(self, bodies: &[usize]) -> Result<Surface, Error> {
        let mut model = self.sewn(Normals::Outward)?;
        let given: Vec<usize> =
            model.shells.iter().map(|shell| bodies[model.parts[shell.patches[0]].face]).collect();
        let mut numbers = given.clone();
        numbers.sort_unstable();
        numbers.dedup();
        for (shell, body) in model.shells.iter_mut().zip(given) {
            shell.body = numbers.partition_point(|&number| number < body);
        }
        model.body_count = numbers.len();
        model.find_crossings();
        model.record_repairs();
        Ok(Surface(Arc::new(model)))
    }

    fn sewn(self, normals: Normals) -> Result<Model, Error> {
        self.tolerance.map(|tolerance| positive("sewing tolerance", tolerance)).transpose()?;
        let (mut parts, mut repairs, mut solids) = (Vec::new(), Vec::new(), Vec::new());
        for inputs in self.inputs.chunk_by(|a, b| a.solid == b.solid) {
            let mut solid = inputs.iter().map(Input::measured).collect::<Result<Vec<_>, _>>()?;
            let ladder = Ladder::new(bounds(&solid), self.tolerance);
            drop_degenerate(&mut solid, ladder, &mut repairs)?;
            solids.push(sew(&mut solid, parts.len(), ladder, normals, &mut repairs)?);
            parts.append(&mut solid);
        }
        if parts.is_empty() {
            return Err(Error::Empty);
        }
        let mut model = Model::new(parts, self.names, self.tolerance, repairs);
        model.deviation = self.deviation;
        model.is_skin = normals == Normals::Outward;
        model.connect(solids);
        Ok(model)
    }

    fn add(mut self, patches: impl IntoIterator<Item = Arc<dyn Mapping>>) -> Self {
        let (face, solid) = (self.names.len(), self.solid);
        self.inputs.extend(patches.into_iter().map(|mapping| Input { mapping, face, solid }));
        self.names.push(Names::default());
        self
    }
}

impl Input {
    pub(super) fn measured(&self) -> Result<Part, Error> {
        Part::new(self.mapping.clone(), self.face, self.solid)
    }
}

/// Leaves out patches with no area, and refuses folded ones.
fn drop_degenerate(parts: &mut Vec<Part>, ladder: Ladder, repairs: &mut Vec<Repair>) -> Result<(), Error> {
    for part in std::mem::take(parts) {
        match part.survey.fold {
            _ if part.width() <= ladder.finest => repairs.push(part.dropped()),
            // A line written with few digits is a crumpled ribbon.
            Some(_) if part.width() <= ladder.coarsest => repairs.push(part.dropped()),
            Some((at, area)) => return Err(Error::Folded { place: part.place(at), area }),
            None => parts.push(part),
        }
    }
    Ok(())
}

/// Sews one solid. A sliver that is thinner than the gaps round it has no nearest partners, and is left
/// out if that closes the surface over it.
fn sew(
    parts: &mut Vec<Part>,
    first: usize,
    ladder: Ladder,
    normals: Normals,
    repairs: &mut Vec<Repair>,
) -> Result<Topology, Error> {
    let topology = sewing::sew(parts, first, ladder, normals)?;
    let mut is_loose = vec![false; parts.len()];
    for segment in &topology.free_edges {
        is_loose[segment.patch - first] = parts[segment.patch - first].width() <= ladder.coarsest;
    }
    let select = |loose: bool| parts.iter().zip(&is_loose).filter(move |x| *x.1 == loose).map(|x| x.0);
    if select(true).next().is_none() || select(false).next().is_none() {
        return Ok(topology);
    }
    let kept: Vec<Part> = select(false).cloned().collect();
    let without = sewing::sew(&kept, first, ladder, normals)?;
    let length: f64 = select(true).map(Part::length).sum();
    if !without.free_edges.is_empty() && without.free_length > topology.free_length - length {
        return Ok(topology);
    }
    repairs.extend(select(true).map(Part::dropped));
    *parts = kept;
    Ok(without)
}
