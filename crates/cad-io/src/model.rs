//! What a file held: its surface, and what the reader learnt on the way.

use std::fmt;

use nurbs_geom::{Affine, NurbsPatch, Surface, SurfaceBuilder};

use crate::error::{Error, Result};
use crate::{Format, Unit};

/// The content of a geometry file, sewn, oriented and in metres.
#[derive(Clone, Debug)]
pub struct Model {
    surface: Surface,
    format: Format,
    unit: Option<Unit>,
    deviation: f64,
    notes: Vec<Note>,
}

impl Model {
    /// The surface. Its faces are the file's own, in the file's order.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// The surface, without the rest.
    pub fn into_surface(self) -> Surface {
        self.surface
    }

    /// The format of the file.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The unit that was converted to metres: the caller's, or else the file's. Without either, the
    /// numbers were taken as metres.
    pub fn unit(&self) -> Option<Unit> {
        self.unit
    }

    /// The largest measured distance, in metres, between the patches and the trimmed faces that
    /// they replace. It is zero for a file without trims.
    pub fn deviation(&self) -> f64 {
        self.deviation
    }

    /// What the reader did beyond copying patches. Sewing has its own record, in the surface.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

/// Something that a user may want to know about how a file was read.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// Spline volumes were replaced by their boundary.
    VolumesReduced {
        /// How many volumes the file holds.
        volumes: usize,
        /// Their sides that lie against another side.
        interior: usize,
        /// Their sides that have no area.
        collapsed: usize,
    },
    /// Objects that bound nothing, such as loose curves and annotation, were left out.
    Ignored {
        /// What the format calls them.
        name: String,
        /// How many there are.
        count: usize,
    },
    /// The caller's unit was used instead of the one that the file states.
    UnitOverridden {
        /// The file's unit.
        stated: Unit,
        /// The caller's.
        used: Unit,
    },
    /// Faces were cut to their trimming curves, or split into simpler pieces.
    Untrimmed {
        /// How many faces.
        faces: usize,
        /// How many patches they became.
        patches: usize,
    },
    /// The file's edges miss their surfaces, or each other, by more than 1e-5 of their part's size. The
    /// faces were bounded by the nearest curves on the surfaces.
    LooseEdges {
        /// The face on which they miss most, counted from 0.
        face: usize,
        /// By how much, in metres.
        distance: f64,
    },
    /// A face whose boundary encloses no area was left out. It keeps its number.
    EmptyFace {
        /// The face, counted from 0.
        face: usize,
    },
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::VolumesReduced { volumes, interior, collapsed } => write!(
                f,
                "kept the boundary of {volumes} spline volume(s), without {interior} interior and \
                 {collapsed} collapsed side(s)"
            ),
            Self::Ignored { name, count } => write!(f, "ignored {count} × {name}: not part of any face"),
            Self::UnitOverridden { stated, used } => {
                write!(f, "read lengths as {used}, although the file states {stated}")
            }
            Self::Untrimmed { faces, patches } => write!(f, "cut {faces} face(s) into {patches} patch(es)"),
            Self::LooseEdges { face, distance } => {
                write!(f, "the file's edges miss their faces by up to {distance:.1e} m, on face {}", face + 1)
            }
            Self::EmptyFace { face } => write!(f, "left out face {}, which encloses no area", face + 1),
        }
    }
}

/// What a reader hands on: patches in the file's unit, not yet sewn.
#[derive(Default)]
pub(crate) struct Content {
    /// Groups of faces that are sewn separately. A face is a list of patches.
    pub solids: Vec<Vec<Vec<NurbsPatch>>>,
    pub unit: Option<Unit>,
    /// The sewing distances to try, where the file implies them.
    pub sewing: Option<[f64; 3]>,
    pub deviation: f64,
    pub notes: Vec<Note>,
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

    /// Converts to metres and sews.
    pub(crate) fn into_model(mut self, format: Format, unit: Option<Unit>) -> Result<Model> {
        if self.solids.iter().flatten().all(Vec::is_empty) {
            let notes: String = self.notes.iter().take(3).map(|note| format!("; {note}")).collect();
            return Err(Error::malformed(format!("this {format} file holds no surface{notes}")));
        }
        if let (Some(stated), Some(used)) = (self.unit, unit)
            && stated != used
        {
            self.notes.push(Note::UnitOverridden { stated, used });
        }
        let unit = unit.or(self.unit);
        let metres = unit.unwrap_or(Unit::METRE).metres();
        for note in &mut self.notes {
            if let Note::LooseEdges { distance, .. } = note {
                *distance *= metres;
            }
        }
        let scaling = Affine::scaling(metres);
        for patch in self.solids.iter_mut().flatten().flatten() {
            *patch = patch.transformed(&scaling)?;
        }
        let surface = match self.sewing {
            Some(distances) => self.sew_best(distances.map(|distance| distance * metres))?,
            None => self.sew(SurfaceBuilder::new())?,
        };
        Ok(Model { surface, format, unit, deviation: self.deviation * metres, notes: self.notes })
    }

    fn sew(&self, builder: SurfaceBuilder) -> Result<Surface> {
        let add = |builder: SurfaceBuilder, faces: &Vec<_>| {
            faces.iter().cloned().fold(builder.solid(), SurfaceBuilder::face)
        };
        Ok(self.solids.iter().fold(builder, add).build()?)
    }

    /// Sews at the first of the distances that closes the surface, or else leaves the fewest free edges.
    fn sew_best(&self, distances: [f64; 3]) -> Result<Surface> {
        let mut best = self.sew(SurfaceBuilder::new().tolerance(distances[0]));
        for distance in distances.into_iter().filter(|&distance| distance != distances[0]) {
            let free_edges = best.as_ref().map_or(usize::MAX, |best| best.free_edges().len());
            if free_edges > 0
                && let Ok(other) = self.sew(SurfaceBuilder::new().tolerance(distance))
                && other.free_edges().len() < free_edges
            {
                best = Ok(other);
            }
        }
        best
    }
}
