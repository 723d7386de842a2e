//! The sparse maps of the terms: from the unknowns to the densities, and from the integrals to the equations.

use bem_operators::{Scalar, SparseMatrix};
use num_complex::Complex64;

use super::layout::Layout;
use crate::formulation::{Density, Operand, Transmission};

/// The value of a matrix with entries `T`; a real one has no use for the imaginary part.
pub(super) fn entry<T: Scalar>(value: Complex64) -> T {
    T::from_parts(value.re, value.im)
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
pub(super) fn test_functions<T: Scalar>(layout: &Layout, unit: f64, operand: Operand) -> SparseMatrix<T> {
    let factor = |spline: usize| layout.form(spline).equation.factor(operand);
    weighted_unknowns(layout, unit, factor, |shared| shared.continuity.factor(operand))
}

pub(super) fn ansatz<T: Scalar>(layout: &Layout, density: Density, unit: f64) -> SparseMatrix<T> {
    let factor = |spline: usize| match (layout.form(spline).unknown, density) {
        (Density::Mu, Density::Sigma) => layout.form(spline).sigma_per_mu,
        (Density::Sigma, Density::Mu) => Complex64::ZERO,
        _ => Complex64::ONE,
    };
    weighted_unknowns(layout, unit, factor, |shared| {
        (shared.sigma_per_flux * f64::from(density == Density::Sigma)).into()
    })
}
