//! When to stop and when to restart.

/// The settings of a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) restart: usize,
    pub(crate) is_right: bool,
    pub(crate) has_short_recurrences: bool,
}

impl Options {
    /// Stops at this relative residual, or after 1000 iterations. With 0 a solve goes as far as rounding
    /// allows.
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            max_iterations: 1000,
            restart: usize::MAX,
            is_right: false,
            has_short_recurrences: false,
        }
    }

    /// The most iterations, over all restarts.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Restarts GMRES when its basis has this many vectors, which bounds its memory and slows it. By default
    /// there is no bound.
    pub fn restart(self, restart: usize) -> Self {
        Self { restart, ..self }
    }

    /// Once its basis is full, GMRES goes on by IDR(s) in the same memory, and does not restart. An indefinite system that
    /// needs hundreds of iterations then takes about a third more than with no bound. The [restart](Self::restart) length should be
    /// some tens; below 7 this does nothing.
    pub fn short_recurrences(self) -> Self {
        Self { has_short_recurrences: true, ..self }
    }

    /// Makes GMRES solve A P y = b, x = P y, and so minimise the plain residual.
    pub fn right_preconditioning(self) -> Self {
        Self { is_right: true, ..self }
    }
}
