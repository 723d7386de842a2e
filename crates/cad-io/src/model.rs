//! What a file held: its surface, and what the reader learnt on the way.

use std::collections::BTreeSet;
use std::fmt;

use nurbs_geom::{Affine, Defect, NurbsPatch, Surface, SurfaceBuilder};

use crate::error::{Error, Result};
use crate::{Format, Unit, coincident};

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
    /// Faces, surfaces or solids were left out because the file does not place them in its model.
    Unplaced {
        /// What the file calls the first of them.
        first: String,
        /// Its line, counted from 1.
        line: usize,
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
    /// Faces had to be repaired before they could be cut into patches.
    Mended {
        /// The faces, counted from 0.
        faces: Vec<usize>,
        /// What was done to them.
        repair: String,
    },
    /// A face whose boundary encloses no area was left out. It keeps its number.
    EmptyFace {
        /// The face, counted from 0.
        face: usize,
    },
    /// Faces that repeat an earlier one were left out. They keep their numbers.
    RepeatedFaces {
        /// The faces, counted from 0.
        faces: Vec<usize>,
    },
    /// Faces that lie back to back were left out, which made one closed body of the pieces that they
    /// separated. They keep their numbers.
    InnerWalls {
        /// The faces, counted from 0.
        faces: Vec<usize>,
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
            Self::Unplaced { first, line, count } => write!(
                f,
                "left out {count} shape(s) that the file does not place in its model, from {first} on line {line}"
            ),
            Self::Mended { faces, repair } => write!(f, "face(s) {}: {repair}", numbers(faces)),
            Self::UnitOverridden { stated, used } => {
                write!(f, "read lengths as {used}, although the file states {stated}")
            }
            Self::Untrimmed { faces, patches } => write!(f, "cut {faces} face(s) into {patches} patch(es)"),
            Self::LooseEdges { face, distance } => {
                write!(f, "the file's edges miss their faces by up to {distance:.1e} m, on face {}", face + 1)
            }
            Self::EmptyFace { face } => write!(f, "left out face {}, which encloses no area", face + 1),
            Self::RepeatedFaces { faces } => {
                write!(f, "left out face(s) {}, which repeat earlier ones", numbers(faces))
            }
            Self::InnerWalls { faces } => {
                write!(f, "left out faces {}, which lie back to back, and united the pieces", numbers(faces))
            }
        }
    }
}

/// Faces counted from 1, cut short if there are many.
fn numbers(faces: &[usize]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<String> = faces.iter().take(SHOWN).map(|face| (face + 1).to_string()).collect();
    match faces.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// What a reader hands on: patches in the file's unit, not yet sewn.
#[derive(Default)]
pub(crate) struct Content {
    /// Groups of faces that are sewn separately. A face is a list of patches.
    pub solids: Vec<Vec<Vec<NurbsPatch>>>,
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
        self.sewing = self.sewing.map(|distances| distances.map(|distance| distance * metres));
        let mut surface = self.sew_best(&BTreeSet::new())?;
        if let Some((repaired, note)) = self.without_coincident_faces(&surface) {
            surface = repaired;
            self.notes.push(note);
        }
        Ok(Model { surface, format, unit, deviation: self.deviation * metres, notes: self.notes })
    }

    /// Leaves out both faces of each coincident pair if that gives a closed, sound surface, or else the
    /// later one if that gives a sound one.
    fn without_coincident_faces(&self, surface: &Surface) -> Option<(Surface, Note)> {
        let pairs = Some(coincident::pairs(surface)).filter(|pairs| !pairs.is_empty())?;
        let sound = |left_out: BTreeSet<usize>| {
            let surface = self.sew_best(&left_out).ok()?;
            (!surface.defects().iter().any(Defect::is_fatal)).then(|| (surface, Vec::from_iter(left_out)))
        };
        match sound(pairs.iter().flatten().copied().collect()) {
            Some((surface, faces)) if surface.is_closed() => Some((surface, Note::InnerWalls { faces })),
            _ => sound(pairs.iter().map(|pair| pair[1]).collect())
                .map(|(surface, faces)| (surface, Note::RepeatedFaces { faces })),
        }
    }

    fn sew(&self, mut builder: SurfaceBuilder, left_out: &BTreeSet<usize>) -> Result<Surface> {
        let mut indices = 0..;
        for faces in &self.solids {
            builder = builder.solid();
            for (patches, index) in faces.iter().zip(&mut indices) {
                builder = builder.face(if left_out.contains(&index) { Vec::new() } else { patches.clone() });
                if let Some(Names { face, body }) = self.names.get(index) {
                    builder = builder.names(face.as_deref(), body.as_deref());
                }
            }
        }
        Ok(builder.build()?)
    }

    /// Sews at the first of the distances that closes the surface, or else leaves the fewest free edges.
    fn sew_best(&self, left_out: &BTreeSet<usize>) -> Result<Surface> {
        let Some(distances) = self.sewing else { return self.sew(SurfaceBuilder::new(), left_out) };
        let mut best = self.sew(SurfaceBuilder::new().tolerance(distances[0]), left_out);
        for (index, &distance) in distances.iter().enumerate().skip(1) {
            let free_edges = best.as_ref().map_or(usize::MAX, |best| best.free_edges().len());
            if free_edges > 0
                && !distances[..index].contains(&distance)
                && let Ok(other) = self.sew(SurfaceBuilder::new().tolerance(distance), left_out)
                && other.free_edges().len() < free_edges
            {
                best = Ok(other);
            }
        }
        best
    }
}
