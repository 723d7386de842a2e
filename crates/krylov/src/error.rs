//! Why a solve cannot start.

/// Invalid input. Indices count from 0 in the fields and from 1 in the messages.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    /// An operator or the guess does not fit the right-hand side.
    #[error("the {name} has dimension {found}, but the right-hand side has {expected} entries")]
    Dimension { name: &'static str, expected: usize, found: usize },
    /// The right-hand side or the guess holds NaN or infinity.
    #[error("entry {} of the {name} is not finite", index + 1)]
    NotFinite { name: &'static str, index: usize },
    /// The tolerance is negative or NaN.
    #[error("the tolerance is {value}, but must be zero or positive")]
    Tolerance { value: f64 },
    /// The restart length is zero.
    #[error("the restart length must be at least 1")]
    Restart,
}
