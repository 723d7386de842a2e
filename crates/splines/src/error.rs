//! Why a knot vector or a spline cannot be made.

/// Invalid input. Indices count from 0 in the fields and from 1 in the messages.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    /// Degree p needs at least 2p + 2 knots.
    #[error("{found} knots are too few for degree {degree}")]
    TooFewKnots { degree: usize, found: usize },
    /// A knot is NaN or infinite.
    #[error("knot {} is not a finite number", index + 1)]
    KnotNotFinite { index: usize },
    /// A knot is less than the one before it.
    #[error("the knots decrease: knot {} is {value}, after {previous}", index + 1)]
    DecreasingKnots { index: usize, value: f64, previous: f64 },
    /// A knot occurs more than p + 1 times, or a break is asked to occur no times.
    #[error("the knot {value} has multiplicity {multiplicity}; degree {degree} allows 1 to {}", degree + 1)]
    Multiplicity { value: f64, multiplicity: usize, degree: usize },
    /// The domain is a single point, or its length overflows.
    #[error("the knots leave no usable domain: it runs from {start} to {end}")]
    EmptyDomain { start: f64, end: f64 },
    /// The multiplicities do not match the interior breaks.
    #[error("expected {expected} multiplicities, one for each interior break, but found {found}")]
    MultiplicityCount { expected: usize, found: usize },
    /// The knot vector would not fit in memory.
    #[error("a knot vector of degree {degree} with {spans} spans does not fit in memory")]
    TooLarge { degree: usize, spans: usize },
    /// The coefficients do not match the basis.
    #[error("the knots call for {expected} coefficients, but there are {found}")]
    CoefficientCount { expected: usize, found: usize },
    /// A coefficient is NaN or infinite.
    #[error("coefficient {} is not a finite number", index + 1)]
    CoefficientNotFinite { index: usize },
    /// A parameter lies outside the domain.
    #[error("the parameter {value} is outside the domain {domain:?}")]
    OutsideDomain { value: f64, domain: [f64; 2] },
    /// The Greville points do not determine a spline: the knots are not clamped, or the basis jumps.
    #[error("interpolation at the Greville points is singular at basis function {}", index + 1)]
    SingularInterpolation { index: usize },
}
