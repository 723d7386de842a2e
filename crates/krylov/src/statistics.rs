//! How a solve ended.

use std::fmt;

/// The record of a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "the solve may not have converged"]
pub struct Statistics {
    /// The iterations, each one product with the operator and one with the preconditioner.
    pub iterations: usize,
    /// The true relative residual of the result, in the method's norm; infinite if it could not be measured.
    pub residual: f64,
    /// Why the solve ended.
    pub status: Status,
}

impl Statistics {
    /// Whether the residual meets the tolerance.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }
}

/// Why a solve ended. The result is finite in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The residual meets the tolerance.
    Converged,
    /// The iterations are used up.
    IterationLimit,
    /// The residual no longer falls: the tolerance is below the accuracy of the products, or the restart
    /// length is too short.
    Stagnated,
    /// A product was not finite, or an operator is singular or, for CG, not positive definite.
    Breakdown,
    /// The monitor asked to stop.
    Stopped,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "reached the iteration limit",
            Self::Stagnated => "stagnated",
            Self::Breakdown => "broke down",
            Self::Stopped => "was stopped",
        })
    }
}
