//! The matrices that the terms of one or more systems share.

use std::sync::Arc;

use simd::Scalar;

use super::term::Integral;
use crate::{Error, Operator, OperatorMatrix, SparseMatrix};

/// The Galerkin matrices on one space, from which [`System`](crate::System)s are composed.
pub struct Matrices<T> {
    operators: Vec<(Operator, OperatorMatrix<T>)>,
    mass: Option<Arc<SparseMatrix>>,
}

impl<T: Scalar> Matrices<T> {
    /// From each operator's matrix, and the mass matrix if a term needs it.
    pub fn new(
        operators: impl IntoIterator<Item = (Operator, OperatorMatrix<T>)>,
        mass: Option<Arc<SparseMatrix>>,
    ) -> Self {
        Self { operators: operators.into_iter().collect(), mass }
    }

    pub(super) fn get(&self, integral: Integral) -> Result<Matrix<'_, T>, Error> {
        let found = match integral.operator() {
            None => self.mass.as_deref().map(Matrix::Mass),
            Some(wanted) => {
                self.operators.iter().find(|(operator, _)| *operator == wanted).map(|(_, matrix)| {
                    Matrix::Operator { matrix, is_transposed: integral == Integral::AdjointDoubleLayer }
                })
            }
        };
        found.ok_or(Error::MissingMatrix)
    }
}

/// The matrix of one integral.
#[derive(Clone, Copy)]
pub(super) enum Matrix<'a, T> {
    Mass(&'a SparseMatrix),
    Operator { matrix: &'a OperatorMatrix<T>, is_transposed: bool },
}

impl<T: Scalar> Matrix<'_, T> {
    pub(super) fn dimension(self) -> usize {
        match self {
            Self::Mass(mass) => mass.rows(),
            Self::Operator { matrix, .. } => matrix.dimension(),
        }
    }

    pub(super) fn apply(self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        match self {
            Self::Mass(mass) => Ok(vectors.iter().map(|x| mass.apply(x)).collect()),
            Self::Operator { matrix, is_transposed } => matrix.product(vectors, is_transposed),
        }
    }

    pub(super) fn diagonal_entry(self, i: usize) -> T {
        match self {
            Self::Mass(mass) => T::from(mass.entry(i, i)),
            Self::Operator { matrix, .. } => matrix.diagonal()[i],
        }
    }

    /// Adds `weight` times row `i` to `sums`, unless the matrix is compressed.
    pub(super) fn add_row(self, i: usize, weight: T, sums: &mut [T]) -> Option<()> {
        match self {
            Self::Mass(mass) => mass.row(i).iter().for_each(|&(j, value)| sums[j] += weight * value),
            Self::Operator { matrix, is_transposed } => {
                let dense = matrix.as_dense()?;
                for (j, sum) in sums.iter_mut().enumerate() {
                    *sum += weight * if is_transposed { dense.get(j, i) } else { dense.get(i, j) };
                }
            }
        }
        Some(())
    }
}
