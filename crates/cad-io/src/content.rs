//! From the patches that a reader found to a model: scaled to metres, sewn in the best way, and checked.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use nurbs_geom::{Affine, Defect, NurbsPatch, Surface, SurfaceBuilder};

use crate::error::{Cause, Error, Result};
use crate::{Format, Model, Note, ReadOptions, Unit, audit, coincident};

/// The most faces that are skipped because sewing refuses them, as each costs another sewing.
const MOST_REFUSED_FACES: usize = 16;
/// The most levels of a file's structure at which its loose faces are parted, for the same reason.
const MOST_LEVELS: usize = 4;

/// What a reader hands on: patches in the file's unit, not yet sewn.
#[derive(Default)]
pub(crate) struct Content {
    /// Groups of faces that are sewn separately. A face is a list of patches.
    pub solids: Vec<Vec<Vec<NurbsPatch>>>,
    /// How many of them, from the first, the file calls closed.
    pub declared_solids: usize,
    /// The loose faces with which another component, group or shell of the file begins, and how deep in its
    /// structure that is.
    pub partings: BTreeMap<usize, usize>,
    /// For each face, or none at all.
    pub names: Vec<Names>,
    pub unit: Option<Unit>,
    /// The sewing distances to try, where the file implies them.
    pub sewing: Option<[f64; 4]>,
    pub deviation: f64,
    pub notes: Vec<Note>,
}

/// What the file calls a face, and the body that it bounds.
pub(crate) struct Names {
    pub face: Option<String>,
    pub body: Option<String>,
}

/// One way to sew the faces.
#[derive(Default)]
struct Plan {
    left_out: BTreeSet<usize>,
    /// The depth down to which the partings separate solids.
    level: Option<usize>,
}

impl Content {
    /// Records that one more object called `name` was left out.
    pub(crate) fn ignore(notes: &mut Vec<Note>, name: &str) {
        for note in notes.iter_mut() {
            if let Note::Ignored { name: known, count } = note
                && known == name
            {
                *count += 1;
                return;
            }
        }
        notes.push(Note::Ignored { name: name.to_owned(), count: 1 });
    }

    /// Records the shapes, each with its line, that were left out because nothing places them.
    pub(crate) fn unplaced(
        notes: &mut Vec<Note>,
        mut shapes: impl Iterator<Item = (impl fmt::Display, usize)>,
    ) {
        if let Some((first, line)) = shapes.next() {
            notes.push(Note::Unplaced { first: first.to_string(), line, count: 1 + shapes.count() });
        }
    }

    /// Converts to metres and sews.
    pub(crate) fn into_model(mut self, format: Format, options: &ReadOptions) -> Result<Model> {
        if self.solids.iter().flatten().all(Vec::is_empty) {
            let notes: String = self.notes.iter().take(3).map(|note| format!("; {note}")).collect();
            return Err(Error::malformed(format!("this {format} file holds no surface{notes}")));
        }
        if let (Some(stated), Some(used)) = (self.unit, options.unit)
            && stated != used
        {
            self.notes.push(Note::UnitOverridden { stated, used });
        }
        let unit = options.unit.or(self.unit);
        self.scale(unit.unwrap_or(Unit::METRE).metres())?;
        let mut surface = self.sew_or_skip(options)?;
        if let Some((repaired, note)) = self.without_coincident_faces(&surface) {
            surface = repaired;
            self.notes.push(note);
        }
        if matches!(format, Format::Iges | Format::Step) {
            let solid_faces = self.solids[..self.declared_solids].iter().map(Vec::len).sum();
            self.notes.extend(audit::findings(&surface, solid_faces));
        }
        Ok(Model { surface, format, unit, notes: self.notes })
    }

    fn scale(&mut self, metres: f64) -> Result<()> {
        for note in &mut self.notes {
            if let Note::LooseEdges { distance, .. } = note {
                *distance *= metres;
            }
        }
        let scaling = Affine::scaling(metres);
        for patch in self.solids.iter_mut().flatten().flatten() {
            *patch = patch.transformed(&scaling)?;
        }
        self.deviation *= metres;
        self.sewing = self.sewing.map(|distances| distances.map(|distance| distance * metres));
        Ok(())
    }

    /// Sews, without the faces that are refused if the options say so.
    fn sew_or_skip(&mut self, options: &ReadOptions) -> Result<Surface> {
        use nurbs_geom::Error::{Folded, NonOrientable};

        let mut skipped = 0;
        loop {
            let error = match self.sew_or_part() {
                Err(error) if options.skips_broken_faces && skipped < MOST_REFUSED_FACES => error,
                outcome => return outcome,
            };
            let &Cause::Geometry(Folded { place, .. } | NonOrientable { place, .. }) = error.cause() else {
                return Err(error);
            };
            self.solids.iter_mut().flatten().nth(place.face).into_iter().for_each(Vec::clear);
            let (face, position, reason) = (place.face, place.position, error.to_string());
            self.notes.push(Note::BrokenFace { face, position, reason });
            skipped += 1;
        }
    }

    /// Solids that a file gives as loose faces have three or four of them on an edge where they touch. They are
    /// then sewn apart, along the coarsest level of the file's structure at which all are closed.
    fn sew_or_part(&self) -> Result<Surface> {
        let together = self.sew_best(&Plan::default());
        let is_branching = |defect: &Defect| matches!(defect, Defect::NonManifold { .. });
        if together.as_ref().is_ok_and(|surface| !surface.defects().iter().any(is_branching)) {
            return together;
        }
        let levels: BTreeSet<usize> = self.partings.values().copied().collect();
        let apart = |level| self.sew_best(&Plan { level: Some(level), ..Plan::default() }).ok();
        levels.into_iter().take(MOST_LEVELS).filter_map(apart).find(Surface::is_closed).map_or(together, Ok)
    }

    /// Leaves out both faces of each coincident pair if that gives a closed, sound surface, or else the
    /// later one if that gives a sound one.
    fn without_coincident_faces(&self, surface: &Surface) -> Option<(Surface, Note)> {
        let pairs = Some(coincident::pairs(surface)).filter(|pairs| !pairs.is_empty())?;
        let sound = |left_out: BTreeSet<usize>| {
            let plan = Plan { left_out, level: None };
            let surface = self.sew_best(&plan).ok()?;
            (!surface.defects().iter().any(Defect::is_fatal))
                .then(|| (surface, Vec::from_iter(plan.left_out)))
        };
        match sound(pairs.iter().flatten().copied().collect()) {
            Some((surface, faces)) if surface.is_closed() => Some((surface, Note::InnerWalls { faces })),
            _ => sound(pairs.iter().map(|pair| pair[1]).collect())
                .map(|(surface, faces)| (surface, Note::RepeatedFaces { faces })),
        }
    }

    fn sew(&self, mut builder: SurfaceBuilder, plan: &Plan) -> Result<Surface> {
        let mut indices = 0..;
        for faces in &self.solids {
            builder = builder.solid();
            for (patches, index) in faces.iter().zip(&mut indices) {
                if self.partings.get(&index).zip(plan.level).is_some_and(|(&depth, level)| depth <= level) {
                    builder = builder.solid();
                }
                builder =
                    builder.face(if plan.left_out.contains(&index) { Vec::new() } else { patches.clone() });
                if let Some(Names { face, body }) = self.names.get(index) {
                    builder = builder.names(face.as_deref(), body.as_deref());
                }
            }
        }
        Ok(builder.deviation(self.deviation).build()?)
    }

    /// Sews at the first of the distances that closes the surface, or else leaves the fewest free edges.
    fn sew_best(&self, plan: &Plan) -> Result<Surface> {
        let Some(distances) = self.sewing else { return self.sew(SurfaceBuilder::new(), plan) };
        let mut best = self.sew(SurfaceBuilder::new().tolerance(distances[0]), plan);
        for (index, &distance) in distances.iter().enumerate().skip(1) {
            let free_edges = best.as_ref().map_or(usize::MAX, |best| best.free_edges().len());
            if free_edges > 0
                && !distances[..index].contains(&distance)
                && let Ok(other) = self.sew(SurfaceBuilder::new().tolerance(distance), plan)
                && other.free_edges().len() < free_edges
            {
                best = Ok(other);
            }
        }
        best
    }
}
