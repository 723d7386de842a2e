//! The linear system of the walls' [forms](crate::formulation), as a list of terms.
//!
//! An integral appears in the equations of many walls, each time with its own factor. These factors go into the term's test
//! map, so each integral is applied once. Its trial map gives a density from the unknowns.

use std::sync::Arc;

use bem_operators::{Integral, Scalar, SparseMatrix};
use num_complex::Complex64;

use super::layout::Layout;
use super::maps::{ansatz, entry, test_functions};
use super::stored::{Part, Stored};
use crate::error::Error;
use crate::formulation::{Density, Layers, Operand};
use crate::problem::Region;
use crate::scene::SHARP_ANGLE;

/// Fast diagonalisation takes each piece by itself, which serves so many of them, if they meet at no sharp edge.
const FEW_PIECES: usize = 12;

pub(super) fn add<T: Scalar>(sum: &mut [T], term: &[T]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += term);
}

pub(super) fn norm<T: Scalar>(vector: &[T]) -> f64 {
    vector.iter().map(|&entry| entry.into().norm_sqr()).sum::<f64>().sqrt()
}

/// Adds `factor · term`.
pub(super) fn add_times<T: Scalar>(sum: &mut [T], factor: T, term: &[T]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += factor * term);
}

pub(super) struct System<'a, T> {
    pub(super) layout: &'a Layout,
    /// The densities from the unknowns, apart from a varying `λ`.
    ansatz: Layers<Arc<SparseMatrix<T>>>,
    /// The equation of each region.
    pub(super) regions: Vec<Region>,
    /// All are stored alike.
    pub(super) parts: Vec<Part<T>>,
    /// `∫ λ φᵢ φⱼ` on the patches where `λ` varies.
    admittance: Option<SparseMatrix<Complex64>>,
    /// For each floating body a vector `w`; adding `w wᵀ` makes the mean of its field zero.
    gauges: Vec<Vec<f64>>,
    /// The unit of `σ`'s unknowns, which makes them as large as `μ`'s at any scale.
    pub(super) unit: f64,
}

impl<'a, T: Scalar> System<'a, T> {
    pub(super) fn new(
        layout: &'a Layout,
        parts: Vec<Part<T>>,
        regions: Vec<Region>,
        admittance: Option<SparseMatrix<Complex64>>,
        unit: f64,
    ) -> Self {
        let ansatz = Layers::from_fn(|density| Arc::new(ansatz(layout, density, unit)));
        let gauges = layout.scheme.floating.iter().map(|&body| gauge(layout, body)).collect();
        Self { layout, ansatz, regions, parts, admittance, gauges, unit }
    }

    /// The part that weighs most, which stands for all in a preconditioner.
    fn nearest(&self) -> &Stored<T> {
        let heavier = |a: &&Part<T>, b: &&Part<T>| a.weight.modulus().total_cmp(&b.weight.modulus());
        &self.parts.iter().max_by(heavier).unwrap_or(&self.parts[0]).stored
    }

    pub(super) fn is_summed(&self) -> bool {
        matches!(*self.parts[0].stored, Stored::Sum(_))
    }

    /// The entries of a sum, or of one that is near it.
    pub(super) fn approximate_entries(&self) -> Option<impl Fn(usize, usize) -> T + Sync> {
        let Stored::Sum(sum) = self.nearest() else { return None };
        let (dense, gauges) = (sum.as_dense()?, &self.gauges);
        Some(move |i, j| gauges.iter().fold(dense.get(i, j), |sum, gauge| sum + T::from(gauge[i] * gauge[j])))
    }

    /// Whether the pieces are too many, or meet too sharply, for a preconditioner that takes each by itself.
    pub(super) fn has_many_edges(&self) -> bool {
        let surface = self.layout.splines().surface();
        surface.patches().len() > FEW_PIECES
            || surface.interfaces().iter().any(|edge| edge.angle.abs() > SHARP_ANGLE)
    }

    /// Whether the matrix is symmetric and positive definite.
    pub(super) fn is_definite(&self) -> bool {
        let is_symmetric = |&(integral, _): &(Integral, Density)| {
            matches!(integral, Integral::SingleLayer | Integral::Hypersingular)
        };
        T::PLANES == 1 && self.layout.scheme.integrals().iter().all(is_symmetric)
    }

    /// The part of `σ` and `μ` that the unknowns give.
    pub(super) fn densities(&self, x: &[T]) -> Result<Layers<Vec<T>>, Error> {
        let mut densities = Layers::from_fn(|density| self.ansatz.get(density).apply(x));
        if let Some(admittance) = &self.admittance {
            let load =
                admittance.apply(&densities.mu.iter().map(|&value| value.into()).collect::<Vec<Complex64>>());
            let projected = self.layout.project(&load)?;
            densities.sigma.iter_mut().zip(projected).for_each(|(sigma, value)| *sigma -= entry(value));
        }
        Ok(densities)
    }

    /// The weighted sum of so many results of each part.
    fn combine(
        &self,
        count: usize,
        of_part: impl Fn(&Stored<T>) -> Result<Vec<Vec<T>>, Error>,
    ) -> Result<Vec<Vec<T>>, Error> {
        let mut sums = vec![vec![T::ZERO; self.layout.dimension()]; count];
        for part in &self.parts {
            sums.iter_mut()
                .zip(of_part(&part.stored)?)
                .for_each(|(sum, term)| add_times(sum, part.weight, &term));
        }
        Ok(sums)
    }

    /// What each of these densities puts into the equations. A sum cannot tell.
    pub(super) fn apply_to_densities(&self, all: &[Layers<Vec<T>>]) -> Result<Vec<Vec<T>>, Error> {
        self.combine(all.len(), |stored| match stored {
            Stored::Terms { of_densities, .. } => of_densities.apply(self.layout.dimension(), all),
            Stored::Sum(_) => Err(bem_operators::Error::MissingMatrix.into()),
        })
    }

    /// The same for known densities, which in a sum are its further columns with the weights `border`.
    pub(super) fn apply_to_known(&self, border: &[T], known: Layers<Vec<T>>) -> Result<Vec<T>, Error> {
        let size = self.layout.dimension();
        let mut column = vec![T::ZERO; size];
        if known.sigma.iter().chain(&known.mu).all(|&value| value == T::ZERO) {
            return Ok(column);
        }
        for part in &self.parts {
            let Stored::Sum(sum) = &*part.stored else {
                return Ok(self.apply_to_densities(&[known])?.remove(0));
            };
            let dense = sum.as_dense().ok_or(bem_operators::Error::MissingMatrix)?;
            for (j, &weight) in (size..).zip(border).filter(|&(_, &weight)| weight != T::ZERO) {
                let weight = weight * part.weight_of_known;
                column.iter_mut().enumerate().for_each(|(i, sum)| *sum += weight * dense.get(i, j));
            }
        }
        Ok(column)
    }

    /// Those of a sum, for these unknowns and weights of its further columns.
    pub(super) fn further_rows(&self, x: &[T], border: &[T]) -> Result<Vec<T>, Error> {
        let Stored::Sum(sum) = self.nearest() else { return Err(bem_operators::Error::MissingMatrix.into()) };
        let dense = sum.as_dense().ok_or(bem_operators::Error::MissingMatrix)?;
        let row = |i: usize| {
            x.iter().chain(border).enumerate().fold(T::ZERO, |sum, (j, &x)| sum + dense.get(i, j) * x)
        };
        Ok((x.len()..dense.dimension()).map(row).collect())
    }

    /// `A x` for each vector.
    pub(super) fn apply(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        let mut products = if self.is_summed() {
            self.combine(vectors.len(), |stored| stored.apply(vectors))?
        } else {
            self.apply_to_densities(
                &vectors.iter().map(|x| self.densities(x)).collect::<Result<Vec<_>, _>>()?,
            )?
        };
        for (x, y) in vectors.iter().zip(&mut products) {
            for gauge in &self.gauges {
                let mean = x.iter().zip(gauge).fold(T::ZERO, |sum, (&x, &weight)| sum + x * weight);
                y.iter_mut().zip(gauge).for_each(|(y, &weight)| *y += mean * weight);
            }
        }
        Ok(products)
    }

    /// The map from an operand's integrals against the splines to its part of the equations.
    pub(super) fn test_map(&self, operand: Operand) -> SparseMatrix<T> {
        test_functions(self.layout, self.unit, operand).transposed()
    }

    /// A row of the matrix, unless that is compressed or `λ` varies.
    pub(super) fn row(&self, i: usize) -> Option<Vec<T>> {
        let mut row = self.admittance.is_none().then(|| vec![T::ZERO; self.layout.dimension()])?;
        for part in &self.parts {
            add_times(&mut row, part.weight, &part.stored.row(i, self.layout.dimension())?);
        }
        for gauge in &self.gauges {
            row.iter_mut().zip(gauge).for_each(|(sum, weight)| *sum += T::from(gauge[i] * weight));
        }
        Some(row)
    }

    /// The diagonal, or one that is near it.
    pub(super) fn diagonal(&self) -> Vec<T> {
        self.nearest().diagonal(self.layout.dimension())
    }
}

/// The integrals of the unknowns' functions over a body, scaled so that `w wᵀ` is about as large as `W`.
fn gauge(layout: &Layout, body: usize) -> Vec<f64> {
    let surface = layout.splines().surface();
    let inside: Vec<f64> =
        layout.piece_of.iter().map(|&patch| f64::from(surface.body_of(patch) == body)).collect();
    let weights = layout.free.transposed().apply(&layout.times_mass(&inside));
    let scale = weights.iter().sum::<f64>().powf(-0.75);
    weights.into_iter().map(|weight| weight * scale).collect()
}
