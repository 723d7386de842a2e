//! The linear system of the walls' [forms](crate::formulation), as a list of terms.
//!
//! An integral appears in the equations of many walls, each time with its own factor. These factors go into the term's test
//! map, so each integral is applied once. Its trial map gives a density from the unknowns.

use std::sync::Arc;

use bem_operators::{Assembler, Equation, Integral, OperatorMatrix, Scalar, SparseMatrix};
use num_complex::Complex64;

use super::layout::Layout;
use super::terms::{Operators, Terms, parts};
use crate::error::Error;
use crate::formulation::{Density, Layers, Operand, Transmission};
use crate::problem::Region;
use crate::scene::Carrier;

/// Fast diagonalisation takes each piece by itself, which serves so many of them, if they meet at no larger angle.
const FEW_PIECES: usize = 12;
const SHARP_ANGLE: f64 = 0.5;

/// The value of a matrix with entries `T`; a real one has no use for the imaginary part.
pub(super) fn entry<T: Scalar>(value: Complex64) -> T {
    T::from_parts(value.re, value.im)
}

pub(super) fn add<T: Scalar>(sum: &mut [T], term: &[T]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += term);
}

pub(super) struct System<'a, T> {
    pub(super) layout: &'a Layout,
    /// The densities from the unknowns, apart from a varying `λ`.
    ansatz: Layers<Arc<SparseMatrix<T>>>,
    /// The equation of each region.
    pub(super) regions: Vec<Region>,
    stored: Stored<T>,
    /// `∫ λ φᵢ φⱼ` on the patches where `λ` varies.
    admittance: Option<SparseMatrix<Complex64>>,
    /// For each floating body a vector `w`; adding `w wᵀ` makes the mean of its field zero.
    gauges: Vec<Vec<f64>>,
    /// The unit of `σ`'s unknowns, which makes them as large as `μ`'s at any scale.
    pub(super) unit: f64,
}

/// The integrals of a system.
pub(super) enum Stored<T> {
    /// The terms on the densities, and the same composed with the ansatz.
    Terms { of_densities: Terms<T>, of_unknowns: Terms<T> },
    /// The sum of all terms, with a further column for each pair of known densities.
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
}

/// The matrix of [`Stored::Sum`], for one region.
pub(super) fn sum<E: Equation>(
    layout: &Layout,
    assembler: &Assembler<'_, E>,
    carriers: &[Carrier],
    known: &[Layers<Vec<E::Value>>],
    unit: f64,
) -> Result<OperatorMatrix<E::Value>, Error> {
    let widened = |map: SparseMatrix<E::Value>, further: Vec<&[E::Value]>| {
        let row = |spline: usize| {
            let further = (map.columns()..).zip(further.iter().map(move |column| column[spline]));
            map.row(spline).iter().copied().chain(further.filter(|&(_, value)| value != E::Value::ZERO))
        };
        SparseMatrix::from_rows(map.columns() + known.len(), (0..map.rows()).map(row))
    };
    let columns = |density: Density| known.iter().map(|densities| &densities.get(density)[..]).collect();
    let ansatz =
        Layers::from_fn(|density| Arc::new(widened(ansatz(layout, density, unit), columns(density))));
    let tests = |operand: Operand| widened(test_functions(layout, unit, operand), Vec::new());
    let terms: Vec<_> =
        parts(layout, carriers, &tests, Some(&ansatz)).into_iter().map(|part| part.term).collect();
    Ok(assembler.assemble_sum(&terms, layout.mass.as_deref())?)
}

impl<'a, T: Scalar> System<'a, T> {
    pub(super) fn new(
        layout: &'a Layout,
        stored: Stored<T>,
        regions: Vec<Region>,
        admittance: Option<SparseMatrix<Complex64>>,
        unit: f64,
    ) -> Self {
        let ansatz = Layers::from_fn(|density| Arc::new(ansatz(layout, density, unit)));
        let gauges = layout.scheme.floating.iter().map(|&body| gauge(layout, body)).collect();
        Self { layout, ansatz, regions, stored, admittance, gauges, unit }
    }

    /// The entries of a sum. Past the last unknown come the columns of its known densities.
    pub(super) fn entries(&self) -> Option<impl Fn(usize, usize) -> T + Sync> {
        let Stored::Sum(sum) = &self.stored else { return None };
        let (dense, gauges) = (sum.as_dense()?, &self.gauges);
        let of_gauge = |gauge: &Vec<f64>, i: usize, j: usize| gauge[i] * gauge.get(j).unwrap_or(&0.0);
        Some(move |i, j| {
            gauges.iter().fold(dense.get(i, j), |sum, gauge| sum + T::from(of_gauge(gauge, i, j)))
        })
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

    /// What each of these densities puts into the equations. A sum cannot tell.
    pub(super) fn apply_to_densities(&self, all: &[Layers<Vec<T>>]) -> Result<Vec<Vec<T>>, Error> {
        match &self.stored {
            Stored::Terms { of_densities, .. } => of_densities.apply(self.layout.dimension(), all),
            Stored::Sum(_) => Err(bem_operators::Error::MissingMatrix.into()),
        }
    }

    /// `A x` for each vector.
    pub(super) fn apply(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        let size = self.layout.dimension();
        let mut products = if let Stored::Sum(sum) = &self.stored {
            let padded: Vec<_> =
                vectors.iter().map(|x| [x, &vec![T::ZERO; sum.dimension() - size][..]].concat()).collect();
            sum.apply_block(&padded.iter().map(Vec::as_slice).collect::<Vec<_>>())?
        } else {
            self.apply_to_densities(
                &vectors.iter().map(|x| self.densities(x)).collect::<Result<Vec<_>, _>>()?,
            )?
        };
        products.iter_mut().for_each(|product| product.truncate(size));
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
        let Stored::Terms { of_unknowns, .. } = &self.stored else {
            return self.entries().map(|entry| (0..self.layout.dimension()).map(|j| entry(i, j)).collect());
        };
        let mut row = self.admittance.is_none().then(|| vec![T::ZERO; self.layout.dimension()])?;
        for part in of_unknowns.parts() {
            add(&mut row, &part.row(i)?);
        }
        for gauge in &self.gauges {
            row.iter_mut().zip(gauge).for_each(|(sum, weight)| *sum += T::from(gauge[i] * weight));
        }
        Some(row)
    }

    pub(super) fn diagonal(&self) -> Vec<T> {
        let mut diagonal = vec![T::ZERO; self.layout.dimension()];
        match &self.stored {
            Stored::Terms { of_unknowns, .. } => {
                of_unknowns.parts().for_each(|part| add(&mut diagonal, &part.diagonal()))
            }
            Stored::Sum(sum) => add(&mut diagonal, sum.diagonal()),
        }
        diagonal
    }
}

/// The spline coefficients of each unknown's function, each times a `factor`, or on an interface a `flux_factor`.
fn weighted_unknowns<T: Scalar>(
    layout: &Layout,
    unit: f64,
    factor: impl Fn(usize) -> Complex64,
    flux_factor: impl Fn(&Transmission) -> Complex64,
) -> SparseMatrix<T> {
    let mut flux_of = vec![None; layout.splines().dimension()];
    for (unknown, pair) in (layout.dimension() - layout.fluxes.len()..).zip(&layout.fluxes) {
        pair.iter().for_each(|&spline| flux_of[spline] = Some(unknown));
    }
    let mut next_charge = layout.free.columns()..;
    let row = |spline: usize| {
        let factor = factor(spline);
        let charge = (layout.form(spline).unknown == Density::Sigma).then(|| next_charge.next()).flatten();
        let own = layout.free.row(spline).iter().copied().chain(charge.map(|unknown| (unknown, unit)));
        let flux = flux_of[spline]
            .zip(layout.form(spline).transmission.as_ref().map(|shared| flux_factor(shared) * unit));
        own.map(move |(unknown, weight)| (unknown, factor * weight))
            .chain(flux)
            .filter(|&(_, weight)| weight != Complex64::ZERO)
            .map(|(unknown, weight)| (unknown, entry(weight)))
    };
    SparseMatrix::from_rows(layout.dimension(), (0..layout.splines().dimension()).map(row))
}

/// What an operand is tested with in each equation.
fn test_functions<T: Scalar>(layout: &Layout, unit: f64, operand: Operand) -> SparseMatrix<T> {
    let factor = |spline: usize| layout.form(spline).equation.factor(operand);
    weighted_unknowns(layout, unit, factor, |shared| shared.continuity.factor(operand))
}

fn ansatz<T: Scalar>(layout: &Layout, density: Density, unit: f64) -> SparseMatrix<T> {
    let factor = |spline: usize| match (layout.form(spline).unknown, density) {
        (Density::Mu, Density::Sigma) => layout.form(spline).sigma_per_mu,
        (Density::Sigma, Density::Mu) => Complex64::ZERO,
        _ => Complex64::ONE,
    };
    weighted_unknowns(layout, unit, factor, |shared| {
        (shared.sigma_per_flux * f64::from(density == Density::Sigma)).into()
    })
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
