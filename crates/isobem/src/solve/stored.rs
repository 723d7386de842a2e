//! How a system's integrals are kept: term by term, or summed into one dense matrix.

use std::sync::Arc;

use bem_operators::{Assembler, Equation, OperatorMatrix, Scalar, SparseMatrix};

use super::layout::Layout;
use super::maps::{ansatz, test_functions};
use super::terms::{Operators, Terms, Tests, parts};
use crate::error::Error;
use crate::formulation::{Density, Layers, Operand};
use crate::scene::Carrier;

/// A system is one of these, or in a band a weighted sum of those of several frequencies.
#[derive(Clone)]
pub(super) struct Part<T> {
    pub(super) stored: Arc<Stored<T>>,
    pub(super) weight: T,
    /// That of a sum's columns for the known densities.
    pub(super) weight_of_known: T,
}

impl<T: Scalar> Part<T> {
    pub(super) fn whole(stored: Stored<T>) -> Self {
        Self { stored: Arc::new(stored), weight: 1.0.into(), weight_of_known: 1.0.into() }
    }
}

/// The integrals of a system.
pub(super) enum Stored<T> {
    /// The terms on the densities, and the same composed with the ansatz.
    Terms { of_densities: Terms<T>, of_unknowns: Terms<T> },
    /// The sum of all terms, with a [`Border`].
    Sum(OperatorMatrix<T>),
}

impl<T: Scalar> Stored<T> {
    pub(super) fn terms(layout: &Layout, operators: &Operators<T>, unit: f64) -> Result<Self, Error> {
        let ansatz = Layers::from_fn(|density| Arc::new(ansatz(layout, density, unit)));
        let tests = |operand: Operand| test_functions(layout, unit, operand);
        Ok(Self::Terms {
            of_densities: Terms::new(layout, operators, &tests, None)?,
            of_unknowns: Terms::new(layout, operators, &tests, Some(&ansatz))?,
        })
    }

    /// The product of its own matrix with each vector of unknowns, apart from a varying `λ`.
    pub(super) fn apply(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        let size = vectors.first().map_or(0, |x| x.len());
        match self {
            Self::Terms { of_unknowns, .. } => of_unknowns
                .apply(size, &vectors.iter().map(|x| Layers::from_fn(|_| x.to_vec())).collect::<Vec<_>>()),
            Self::Sum(sum) => {
                let padded: Vec<_> = vectors
                    .iter()
                    .map(|x| [x, &vec![T::ZERO; sum.dimension() - size][..]].concat())
                    .collect();
                let mut products = sum.apply_block(&padded.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
                products.iter_mut().for_each(|product| product.truncate(size));
                Ok(products)
            }
        }
    }

    /// One of its rows of this length, unless it is compressed.
    pub(super) fn row(&self, i: usize, size: usize) -> Option<Vec<T>> {
        match self {
            Self::Terms { of_unknowns, .. } => {
                let mut row = vec![T::ZERO; size];
                for part in of_unknowns.parts() {
                    row.iter_mut().zip(part.row(i)?).for_each(|(sum, term)| *sum += term);
                }
                Some(row)
            }
            Self::Sum(sum) => sum.as_dense().map(|dense| (0..size).map(|j| dense.get(i, j)).collect()),
        }
    }

    pub(super) fn diagonal(&self, size: usize) -> Vec<T> {
        match self {
            Self::Terms { of_unknowns, .. } => {
                let mut diagonal = vec![T::ZERO; size];
                for part in of_unknowns.parts() {
                    diagonal.iter_mut().zip(part.diagonal()).for_each(|(sum, term)| *sum += term);
                }
                diagonal
            }
            Self::Sum(sum) => sum.diagonal()[..size].to_vec(),
        }
    }
}

/// What a [`Stored::Sum`] has beyond the unknowns and their equations.
pub(super) struct Border<'a, T> {
    /// Each gets a column.
    pub(super) densities: Vec<Layers<Vec<T>>>,
    /// The test functions of further rows. There are no more of these than of the columns.
    pub(super) tests: Option<Tests<'a, T>>,
}

/// The matrix of [`Stored::Sum`], with an assembler for each region.
pub(super) fn sum<E: Equation>(
    layout: &Layout,
    assemblers: Vec<Assembler<'_, E>>,
    carriers: &[Carrier],
    border: &Border<'_, E::Value>,
    unit: f64,
) -> Result<OperatorMatrix<E::Value>, Error> {
    let (size, splines) = (layout.dimension(), 0..layout.splines().dimension());
    let widened = |map: SparseMatrix<E::Value>, further: Option<SparseMatrix<E::Value>>| {
        let row = |spline: usize| {
            let further = further.iter().flat_map(move |further| further.row(spline));
            map.row(spline).iter().copied().chain(further.map(|&(column, value)| (size + column, value)))
        };
        SparseMatrix::from_rows(size + border.densities.len(), splines.clone().map(row))
    };
    let columns = |density: Density| {
        let row = |spline: usize| {
            let values = border.densities.iter().map(move |densities| densities.get(density)[spline]);
            values.enumerate().filter(|&(_, value)| value != E::Value::ZERO)
        };
        SparseMatrix::from_rows(border.densities.len(), splines.clone().map(row))
    };
    let ansatz =
        Layers::from_fn(|density| Arc::new(widened(ansatz(layout, density, unit), Some(columns(density)))));
    let tests = |operand: Operand| {
        widened(test_functions(layout, unit, operand), border.tests.map(|tests| tests(operand)))
    };
    let mut lists: Vec<_> = assemblers.into_iter().map(|assembler| (assembler, Vec::new())).collect();
    for part in parts(layout, carriers, &tests, Some(&ansatz)) {
        lists[part.region.unwrap_or(0)].1.push(part.term);
    }
    Ok(Assembler::assemble_sum(&lists, layout.mass.as_deref())?)
}
