//! Why a space, an operator or a potential could not be computed.

use nurbs_geom::Vec3;

/// Why a space, an operator or a potential could not be computed. Faces count from 1 in the messages.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The matrices would not fit.
    #[error("the matrices need about {:.1} GB, but the limit is {:.1} GB; use H² storage or a coarser mesh", needed / 1e9, limit / 1e9)]
    Memory {
        /// Their bytes.
        needed: f64,
        /// The bytes that there are.
        limit: f64,
    },
    /// The degree is above [`Space::MAX_DEGREE`](crate::Space::MAX_DEGREE).
    #[error("degree {0} is above the limit of {max}", max = crate::Space::MAX_DEGREE)]
    Degree(usize),
    /// Refinement would give more knot spans than any machine can handle.
    #[error("level {0} gives more than a million knot spans across a patch; lower the level")]
    Level(usize),
    /// A knot lies outside its patch, or the patch or direction does not exist.
    #[error("cannot insert a knot at {at} in direction {direction} of patch {}", patch + 1)]
    Knot {
        /// The patch.
        patch: usize,
        /// The direction, 0 or 1.
        direction: usize,
        /// The parameter.
        at: f64,
    },
    /// Degree 0 has no continuous functions.
    #[error("continuous functions need degree 1 or more")]
    Discontinuous,
    /// A T-junction falls inside an element.
    #[error("face {} meets another in mid-element; build the mesh with `cut_at_junctions`", face + 1)]
    Junction {
        /// The face.
        face: usize,
    },
    /// The tolerance is not between 0 and 1.
    #[error("the tolerance {0} is not between 0 and 1")]
    Tolerance(f64),
    /// The wavenumber is not finite, or makes waves grow.
    #[error(
        "the wavenumber {0} must be finite with no negative imaginary part, as the time factor is exp(-iωt)"
    )]
    Wavenumber(num_complex::Complex64),
    /// An element is so many wavelengths long that no rule can integrate it.
    #[error("an element of face {} is {wavelengths:.0} wavelengths long; refine the mesh or lower the frequency", face + 1)]
    Unresolved {
        /// The face.
        face: usize,
        /// The element's length, in wavelengths.
        wavelengths: f64,
    },
    /// A vector or list has the wrong length.
    #[error("{found} values were given where {expected} are needed")]
    Length {
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A function gave a value that is not finite.
    #[error("the data is not finite on face {} at ({:.6}, {:.6}, {:.6})", face + 1, position.x, position.y, position.z)]
    Data {
        /// The face.
        face: usize,
        /// Where.
        position: Vec3,
    },
    /// A point or direction is not finite.
    #[error("point {} is not finite", .0 + 1)]
    Point(usize),
    /// An integral is not finite, because two parts of the surface lie on one another.
    #[error("faces {} and {} overlap, so their integrals are not finite", faces[0] + 1, faces[1] + 1)]
    Overlap {
        /// The faces.
        faces: [usize; 2],
    },
    /// Compression by interpolation was asked of an operator other than the single layer.
    #[error("compression by interpolation serves only the single layer; use skeletons")]
    Interpolation,
    /// A system has no terms, or lacks the matrix of one.
    #[error("a system needs at least one term, and the matrix of each")]
    MissingMatrix,
    /// The caller's monitor asked to stop.
    #[error("the computation was stopped")]
    Stopped,
    /// A knot vector could not be made.
    #[error(transparent)]
    Splines(#[from] splines::Error),
    /// The compression failed.
    #[error(transparent)]
    Compression(#[from] h2_fmm::Error),
}

pub(crate) fn check_length(expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { expected, found }) }
}

/// The tolerance, raised to what double precision can give.
pub(crate) fn check_tolerance(tolerance: f64) -> Result<f64, Error> {
    if tolerance > 0.0 && tolerance < 1.0 {
        Ok(tolerance.clamp(1e-15, 0.03))
    } else {
        Err(Error::Tolerance(tolerance))
    }
}
