//! The linear system of the walls' [forms](crate::formulation), as a list of terms.
//!
//! An integral appears in the equations of many walls, each time with its own factor. These factors go into the term's test
//! map, so each integral is applied once. Its trial map gives a density from the unknowns.

use std::sync::Arc;

use bem_operators::{Integral, Matrices, Scalar, SparseMatrix, Term};
use num_complex::Complex64;

use super::layout::Layout;
use crate::error::Error;
use crate::formulation::{Density, Layers, Operand};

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
    /// The terms on each density, unless it vanishes.
    of_densities: Layers<Option<bem_operators::System<T>>>,
    /// All of them, composed with the ansatz.
    of_unknowns: bem_operators::System<T>,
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
        matrices: Matrices<T>,
        admittance: Option<SparseMatrix<Complex64>>,
        unit: f64,
    ) -> Result<Self, Error> {
        let matrices = Arc::new(matrices);
        let ansatz = Layers::from_fn(|density| Arc::new(ansatz(layout, density, unit)));
        let term = |(integral, density): (Integral, Density)| {
            let factor =
                |spline: usize| layout.form(spline).equation.factor(Operand::Integral(integral, density));
            (density, Term::new(integral).test_map(weighted_unknowns(layout, unit, factor).transposed()))
        };
        let terms: Vec<(Density, Term<T>)> = layout.scheme.integrals().into_iter().map(term).collect();
        let on = |wanted: Density| {
            let own: Vec<_> =
                terms.iter().filter(|term| term.0 == wanted).map(|term| term.1.clone()).collect();
            (!own.is_empty()).then(|| bem_operators::System::new(Arc::clone(&matrices), own)).transpose()
        };
        let of_densities = Layers { sigma: on(Density::Sigma)?, mu: on(Density::Mu)? };
        let composed =
            terms.into_iter().map(|(density, term)| term.trial_map(Arc::clone(ansatz.get(density))));
        let of_unknowns = bem_operators::System::new(matrices, composed.collect())?;
        let gauges = layout.scheme.floating.iter().map(|&body| gauge(layout, body)).collect();
        Ok(Self { layout, ansatz, of_densities, of_unknowns, admittance, gauges, unit })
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

    /// What each of these densities puts into the equations.
    pub(super) fn apply_to_densities(&self, all: &[Layers<Vec<T>>]) -> Result<Vec<Vec<T>>, Error> {
        let mut sums = vec![vec![T::ZERO; self.layout.dimension()]; all.len()];
        for density in [Density::Sigma, Density::Mu] {
            let Some(terms) = self.of_densities.get(density) else { continue };
            let vectors: Vec<&[T]> = all.iter().map(|densities| &densities.get(density)[..]).collect();
            sums.iter_mut().zip(terms.apply_block(&vectors)?).for_each(|(sum, product)| add(sum, &product));
        }
        Ok(sums)
    }

    /// `A x` for each vector.
    pub(super) fn apply(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        let densities = vectors.iter().map(|x| self.densities(x)).collect::<Result<Vec<_>, _>>()?;
        let mut products = self.apply_to_densities(&densities)?;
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
        weighted_unknowns(self.layout, self.unit, |spline| self.layout.form(spline).equation.factor(operand))
            .transposed()
    }

    /// A row of the matrix, unless that is compressed or `λ` varies.
    pub(super) fn row(&self, i: usize) -> Option<Vec<T>> {
        let mut row = self.of_unknowns.row(i).filter(|_| self.admittance.is_none())?;
        for gauge in &self.gauges {
            row.iter_mut().zip(gauge).for_each(|(sum, weight)| *sum += T::from(gauge[i] * weight));
        }
        Some(row)
    }

    pub(super) fn diagonal(&self) -> Vec<T> {
        self.of_unknowns.diagonal()
    }
}

/// The spline coefficients of each unknown's function, each times a `factor`.
fn weighted_unknowns<T: Scalar>(
    layout: &Layout,
    unit: f64,
    factor: impl Fn(usize) -> Complex64,
) -> SparseMatrix<T> {
    let mut next_charge = layout.free.columns()..;
    let row = |spline: usize| {
        let factor = factor(spline);
        let charge = (layout.form(spline).unknown == Density::Sigma).then(|| next_charge.next()).flatten();
        let own = layout.free.row(spline).iter().copied().chain(charge.map(|unknown| (unknown, unit)));
        own.filter(move |_| factor != Complex64::ZERO)
            .map(move |(unknown, weight)| (unknown, entry(factor * weight)))
    };
    SparseMatrix::from_rows(layout.dimension(), (0..layout.splines().dimension()).map(row))
}

fn ansatz<T: Scalar>(layout: &Layout, density: Density, unit: f64) -> SparseMatrix<T> {
    weighted_unknowns(layout, unit, |spline| match (layout.form(spline).unknown, density) {
        (Density::Mu, Density::Sigma) => layout.form(spline).sigma_per_mu,
        (Density::Sigma, Density::Mu) => Complex64::ZERO,
        _ => Complex64::ONE,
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
