//! What building a surface changed, and what it found wrong.

use std::fmt;

use crate::Vec3;

/// A point on the input, for messages.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Place {
    /// The face, counted from 0.
    pub face: usize,
    /// The (u, v) on the patch as it was given, before any turning round.
    pub parameters: [f64; 2],
    /// The point in space.
    pub position: Vec3,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [u, v] = self.parameters;
        write!(f, "face {} at (u, v) = ({u:.4}, {v:.4}), position {}", self.face + 1, self.position)
    }
}

/// A change that made the input a valid surface.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Repair {
    /// Patches of these faces were turned round, by exchanging u and v.
    Flipped { faces: Vec<usize> },
    /// A patch of this mean width, too thin to have an area, was left out. Its face keeps its number.
    Dropped { place: Place, width: f64 },
    /// So many pairs of edges were joined across more than rounding. The widest gap is at `place`.
    Sewn { edges: usize, gap: f64, place: Place },
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flipped { faces } => write!(f, "turned the normals round on {}", Faces(faces)),
            Self::Dropped { place, width } => {
                write!(f, "dropped a patch with no area (width {width:.1e}) from {place}")
            }
            Self::Sewn { edges, gap, place } => {
                let plural = if *edges == 1 { "" } else { "s" };
                write!(f, "sewed {edges} edge{plural} across gaps of up to {gap:.1e}, the widest on {place}")
            }
        }
    }
}

/// A fault that building could not repair.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Defect {
    /// A free edge runs beside one of `other_face`, `size` away: more than the sewing tolerance.
    Gap { place: Place, other_face: usize, size: f64 },
    /// Three or more patches of these faces share an edge of this length. None of them is joined there.
    NonManifold { place: Place, faces: Vec<usize>, length: f64 },
    /// Two shells touch or intersect: `other_face` is only `distance` away.
    Touching { place: Place, other_face: usize, distance: f64 },
    /// A solid lies in the material of the solid that `other_face` bounds.
    Embedded { place: Place, other_face: usize },
    /// A shell passes through itself: `other_face` crosses the face at `place`.
    Crossing { place: Place, other_face: usize },
}

impl Defect {
    /// Where it is.
    pub fn place(&self) -> Place {
        match *self {
            Self::Gap { place, .. }
            | Self::NonManifold { place, .. }
            | Self::Touching { place, .. }
            | Self::Embedded { place, .. }
            | Self::Crossing { place, .. } => place,
        }
    }

    /// Whether the surface fails to be a manifold with two clear sides. A gap only leaves it open.
    pub fn is_fatal(&self) -> bool {
        !matches!(self, Self::Gap { .. })
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gap { place, other_face, size } => {
                write!(f, "a gap of {size:.2e} separates face {} from {place}", other_face + 1)
            }
            Self::NonManifold { place, faces, length } => write!(
                f,
                "three or more patches, of {}, meet in a non-manifold edge of length {length:.2e} on {place}",
                Faces(faces)
            ),
            Self::Touching { place, other_face, distance } => write!(
                f,
                "two bodies touch or intersect: face {} is {distance:.1e} from {place}",
                other_face + 1
            ),
            Self::Crossing { place, other_face } => {
                write!(f, "a shell crosses itself: face {} passes through {place}", other_face + 1)
            }
            Self::Embedded { place, other_face } => {
                write!(f, "two solids intersect: the one with face {} contains {place}", other_face + 1)
            }
        }
    }
}

/// A list of faces, counted from 1 and cut short.
struct Faces<'a>(&'a [usize]);

impl fmt::Display for Faces<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 12;
        let numbers: Vec<String> = self.0.iter().take(SHOWN).map(|face| (face + 1).to_string()).collect();
        write!(f, "face{} {}", if self.0.len() == 1 { "" } else { "s" }, numbers.join(", "))?;
        if self.0.len() > SHOWN { write!(f, " and {} more", self.0.len() - SHOWN) } else { Ok(()) }
    }
}
