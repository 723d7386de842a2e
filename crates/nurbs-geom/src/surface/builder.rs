//! From loose patches to a [`Surface`]: check each, sew each solid, orient, and nest.

use std::sync::Arc;

use super::measure::Measure;
use super::names::Names;
use super::survey::Survey;
use super::{Model, Surface};
use crate::error::positive;
use crate::search::Aabb;
use crate::sewing::{self, Ladder, Topology};
use crate::{Error, Mapping, NurbsPatch, Place, Repair};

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
}

#[derive(Clone, Debug)]
pub(super) struct Input {
    pub(super) mapping: Arc<dyn Mapping>,
    pub(super) face: usize,
    pub(super) solid: usize,
}

/// A patch and what is known of it alone.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    /// As it was given.
    pub(crate) mapping: Arc<dyn Mapping>,
    pub(crate) face: usize,
    pub(crate) solid: usize,
    pub(crate) survey: Survey,
    pub(crate) measure: Measure,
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

    /// Builds the surface. It fails if a patch is folded or not finite, if no patch has an area, or if a
    /// shell has only one side. Lesser faults go to [`Surface::repairs`] and [`Surface::defects`].
    pub fn build(self) -> Result<Surface, Error> {
        self.tolerance.map(|tolerance| positive("sewing tolerance", tolerance)).transpose()?;
        let (mut parts, mut repairs, mut solids) = (Vec::new(), Vec::new(), Vec::new());
        for inputs in self.inputs.chunk_by(|a, b| a.solid == b.solid) {
            let mut solid = inputs.iter().map(Part::new).collect::<Result<Vec<_>, _>>()?;
            let ladder = Ladder::new(bounds(&solid), self.tolerance);
            drop_degenerate(&mut solid, ladder, &mut repairs)?;
            solids.push(sew(&mut solid, parts.len(), ladder, &mut repairs)?);
            parts.append(&mut solid);
        }
        if parts.is_empty() {
            return Err(Error::Empty);
        }
        let mut model = Model::new(parts, self.names, self.tolerance, repairs);
        model.connect(solids);
        model.nest()?;
        model.record_repairs();
        Ok(Surface(Arc::new(model)))
    }

    fn add(mut self, patches: impl IntoIterator<Item = Arc<dyn Mapping>>) -> Self {
        let (face, solid) = (self.names.len(), self.solid);
        self.inputs.extend(patches.into_iter().map(|mapping| Input { mapping, face, solid }));
        self.names.push(Names::default());
        self
    }
}

impl Part {
    pub(super) fn new(&Input { ref mapping, face, solid }: &Input) -> Result<Self, Error> {
        let survey = Survey::new(&**mapping).map_err(|parameters| Error::NotFinite { face, parameters })?;
        let measure = Measure::new(&**mapping, &survey);
        if !measure.volume(survey.bounds.min).is_finite() {
            return Err(Error::NotFinite { face, parameters: [0.5; 2] });
        }
        Ok(Self { mapping: mapping.clone(), face, solid, survey, measure })
    }

    pub(crate) fn place(&self, parameters: [f64; 2]) -> Place {
        Place {
            face: self.face,
            parameters,
            position: self.mapping.evaluate(parameters[0], parameters[1]).position,
        }
    }

    fn length(&self) -> f64 {
        self.survey.lengths[0].max(self.survey.lengths[1])
    }

    fn width(&self) -> f64 {
        if self.length() > 0.0 { self.measure.area / self.length() } else { 0.0 }
    }

    fn dropped(&self) -> Repair {
        Repair::Dropped { place: self.place([0.5; 2]), width: self.width() }
    }
}

pub(super) fn bounds<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Aabb {
    parts.into_iter().fold(Aabb::EMPTY, |sum, part| sum.union(part.survey.bounds))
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
    repairs: &mut Vec<Repair>,
) -> Result<Topology, Error> {
    let topology = sewing::sew(parts, first, ladder)?;
    let mut is_loose = vec![false; parts.len()];
    for segment in &topology.free_edges {
        is_loose[segment.patch - first] = parts[segment.patch - first].width() <= ladder.coarsest;
    }
    let select = |loose: bool| parts.iter().zip(&is_loose).filter(move |x| *x.1 == loose).map(|x| x.0);
    if select(true).next().is_none() || select(false).next().is_none() {
        return Ok(topology);
    }
    let kept: Vec<Part> = select(false).cloned().collect();
    let without = sewing::sew(&kept, first, ladder)?;
    let length: f64 = select(true).map(Part::length).sum();
    if !without.free_edges.is_empty() && without.free_length > topology.free_length - length {
        return Ok(topology);
    }
    repairs.extend(select(true).map(Part::dropped));
    *parts = kept;
    Ok(without)
}
