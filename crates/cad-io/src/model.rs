//! What a file held: its surface, and what the reader learnt on the way.

use std::fmt;

use nurbs_geom::{Surface, Vec3};

use crate::error::numbers;
use crate::{Format, Unit};

/// The content of a geometry file, sewn, oriented and in metres.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) surface: Surface,
    pub(crate) format: Format,
    pub(crate) unit: Option<Unit>,
    pub(crate) notes: Vec<Note>,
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
        self.surface.deviation()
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
    /// A solid of the file is not as the file says. Either the file is at fault, or it was misread.
    Doubtful {
        /// The faces that show it, counted from 0.
        faces: Vec<usize>,
        /// What is wrong.
        finding: String,
    },
    /// A face that cannot be mended was left out, and keeps its number. This happens only with
    /// [`ReadOptions::skip_broken_faces`](crate::ReadOptions::skip_broken_faces).
    #[non_exhaustive]
    BrokenFace {
        /// The face, counted from 0.
        face: usize,
        /// A point of it, in metres.
        position: Vec3,
        /// The error for which the file is otherwise refused.
        reason: String,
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

impl Note {
    /// Whether it may change a result, so that a user should be warned of it.
    pub fn is_grave(&self) -> bool {
        matches!(
            self,
            Self::UnitOverridden { .. }
                | Self::LooseEdges { .. }
                | Self::Mended { .. }
                | Self::Unplaced { .. }
                | Self::Doubtful { .. }
                | Self::BrokenFace { .. }
        )
    }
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
            Self::Doubtful { faces, finding } => write!(f, "face(s) {}: {finding}", numbers(faces)),
            Self::UnitOverridden { stated, used } => {
                write!(f, "read lengths as {used}, although the file states {stated}")
            }
            Self::Untrimmed { faces, patches } => write!(f, "cut {faces} face(s) into {patches} patch(es)"),
            Self::LooseEdges { face, distance } => {
                write!(f, "the file's edges miss their faces by up to {distance:.1e} m, on face {}", face + 1)
            }
            Self::BrokenFace { face, reason, .. } => write!(f, "left out face {}: {reason}", face + 1),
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
