//! One summand of a system.

use std::sync::Arc;

use simd::Scalar;

use crate::{Operator, SparseMatrix};

/// What a [`Term`] integrates, for a test function `φ` and a trial function `ψ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integral {
    /// `M`: `∫ φ ψ`.
    Mass,
    /// `V`.
    SingleLayer,
    /// `K`.
    DoubleLayer,
    /// `K′`.
    AdjointDoubleLayer,
    /// `W`.
    Hypersingular,
}

impl Integral {
    /// The operator whose matrix it needs; none for the mass.
    pub fn operator(self) -> Option<Operator> {
        match self {
            Self::Mass => None,
            Self::SingleLayer => Some(Operator::SingleLayer),
            Self::DoubleLayer | Self::AdjointDoubleLayer => Some(Operator::DoubleLayer),
            Self::Hypersingular => Some(Operator::Hypersingular),
        }
    }
}

/// `factor × test map × integral × trial map`. Both maps are the identity unless they are given.
#[derive(Clone, Debug)]
pub struct Term<T> {
    pub(super) factor: T,
    pub(super) test: Option<Arc<SparseMatrix<T>>>,
    pub(super) integral: Integral,
    pub(super) trial: Option<Arc<SparseMatrix<T>>>,
}

impl<T: Scalar> Term<T> {
    /// The Galerkin matrix of this integral.
    pub fn new(integral: Integral) -> Self {
        Self { factor: T::from(1.0), test: None, integral, trial: None }
    }

    /// A multiple of it.
    #[must_use]
    pub fn times(self, factor: impl Into<T>) -> Self {
        Self { factor: self.factor * factor.into(), ..self }
    }

    /// With the map from the integrals against the splines to the equations.
    #[must_use]
    pub fn test_map(self, map: impl Into<Arc<SparseMatrix<T>>>) -> Self {
        Self { test: Some(map.into()), ..self }
    }

    /// With the map from the unknowns to the coefficients of the splines.
    #[must_use]
    pub fn trial_map(self, map: impl Into<Arc<SparseMatrix<T>>>) -> Self {
        Self { trial: Some(map.into()), ..self }
    }
}
