//! Why a curve, a patch or a surface cannot be made.

use crate::Place;

/// Invalid geometry. Indices count from 0 in the fields and from 1 in the messages.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    /// The knots, or a range of parameters, are invalid.
    #[error(transparent)]
    Spline(#[from] splines::Error),
    /// Control points and weights do not match the knots.
    #[error("the knots call for {expected} control points, but there are {points}, with {weights} weights")]
    ControlPointCount { expected: usize, points: usize, weights: usize },
    /// A control point has a coordinate that is NaN or infinite.
    #[error("control point {} is not finite", index + 1)]
    PointNotFinite { index: usize },
    /// A weight is zero, negative, NaN or infinite.
    #[error("weight {} is {value}, but must be positive and finite", index + 1)]
    Weight { index: usize, value: f64 },
    /// Degree 0 describes no curve or surface.
    #[error("the degree of a curve or patch must be at least 1")]
    DegreeZero,
    /// A patch jumps at a knot of multiplicity p + 1, in u (direction 0) or v.
    #[error("the patch is torn: it jumps by {size:.2e} at {} = {at}", if *direction == 0 { 'u' } else { 'v' })]
    Torn { direction: usize, at: f64, size: f64 },
    /// The angle of an arc or a revolution is zero or more than a full turn.
    #[error("the angle {angle} must be non-zero and at most 2π in size")]
    Angle { angle: f64 },
    /// A length or a tolerance is not positive and finite.
    #[error("the {name} is {value}, but must be positive and finite")]
    Length { name: &'static str, value: f64 },
    /// No patch was given, or none has an area.
    #[error("the surface has no patch with an area")]
    Empty,
    /// A mapping gives NaN or infinity, or is too large to be measured.
    #[error("face {} is not finite near (u, v) = ({:.4}, {:.4})", face + 1, parameters[0], parameters[1])]
    NotFinite { face: usize, parameters: [f64; 2] },
    /// A patch doubles back on itself. `area` is that of the part whose normal is reversed.
    #[error("a patch is folded over itself on {place}: an area of {area:.2e} lies the wrong way round")]
    Folded { place: Place, area: f64 },
    /// The surface has only one side, like a Möbius strip. The normals clash along an edge of this length.
    #[error("the surface is not orientable: normals clash along an edge of length {length:.2e} on {place}")]
    NonOrientable { place: Place, length: f64 },
    /// Thousands of patches meet in the same points, as copies of one face or solid do. Relating them would
    /// take quadratic time and memory.
    #[error("too many patches meet in the same points, as on {place}: are faces repeated?")]
    Crowded { place: Place },
    /// Pieces are out of order, overlap, or leave a part of a patch uncovered.
    #[error("the pieces do not tile patch {}", patch + 1)]
    Tiling { patch: usize },
}

/// Passes a positive, finite length.
pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    if value > 0.0 && value.is_finite() { Ok(value) } else { Err(Error::Length { name, value }) }
}
