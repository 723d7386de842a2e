//! Approximate inverses of the system.

use bem_operators::{FastDiagonalisation, Integral, Scalar, SparseMatrix};
use num_complex::Complex64;

use super::maps::entry;
use super::screening::Screening;
use super::system::System;
use crate::formulation::{Density, Treatment};

pub(super) type Inverse<T> = Box<dyn Fn(&[T]) -> Vec<T>>;

/// Fast diagonalisation on each patch, between averages over the splines that share an unknown.
pub(super) fn fast_diagonalisation<T: Scalar>(system: &System<'_, T>, wavenumber: Complex64) -> Inverse<T> {
    let layout = system.layout;
    let symbol = |patch: usize| layout.scheme.walls[patch].form.symbol();
    let inverse = FastDiagonalisation::<T>::new(layout.splines(), wavenumber, &symbol);
    let of_free = layout.averaging(&layout.free, |spline| layout.treatment(spline) == Treatment::Combined);
    let of_charges = layout.charges.iter().map(|&spline| vec![(spline, 1.0 / system.unit)]);
    let rows = (0..of_free.rows()).map(|i| of_free.row(i).to_vec()).chain(of_charges);
    let average = SparseMatrix::from_rows(layout.splines().dimension(), rows);
    let spread = average.transposed();
    let real_inverse = |x: &[f64]| {
        let result = inverse.apply(&x.iter().map(|&x| T::from(x)).collect::<Vec<_>>()).unwrap_or_default();
        result.into_iter().map(T::real).collect()
    };
    let is_electrostatic =
        T::PLANES == 1 && layout.scheme.integrals() == [(Integral::SingleLayer, Density::Sigma)];
    let screening = is_electrostatic.then(|| Screening::new(layout.splines(), real_inverse)).flatten();
    Box::new(move |residual| {
        let residual = spread.apply(residual);
        let mut result = inverse.apply(&residual).unwrap_or_default();
        screening.iter().for_each(|screening| screening.correct(&residual, &mut result));
        average.apply(&result)
    })
}

/// One over the diagonal.
pub(super) fn jacobi<T: Scalar>(system: &System<'_, T>) -> Inverse<T> {
    let inverse: Vec<T> = system.diagonal().into_iter().map(|value| entry(value.into().finv())).collect();
    Box::new(move |residual| residual.iter().zip(&inverse).map(|(&r, &d)| r * d).collect())
}
