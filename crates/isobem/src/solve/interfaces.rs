//! The preconditioner of several regions, from that of each.
//!
//! On a plane, a region's equation reads `Wμ − σ/2 = f`, and the continuity of `u` is `V` on the sum of both sides' `|σ|`, plus
//! half the jump of `μ`. So the flux comes first, by `V` alone, and then each region's `μ`, given that flux. Eliminating the jump
//! as well is exact on a plane, but doubles the iterations beside edges.

use bem_operators::{FastDiagonalisation, Scalar, SparseMatrix, Symbol};
use num_complex::Complex64;

use super::precondition::Inverse;
use super::system::{System, add};

/// Regions whose wavenumbers differ by less than this share have one preconditioner.
const ALIKE: f64 = 0.2;

/// For each class of wavenumbers, an inverse and the entries that it serves.
struct ByRegion<T> {
    inverses: Vec<Inverse<T>>,
    classes: Vec<usize>,
}

impl<T: Scalar> ByRegion<T> {
    fn new(wavenumbers: impl Iterator<Item = Complex64>, make: &dyn Fn(Complex64) -> Inverse<T>) -> Self {
        let mut known: Vec<Complex64> = Vec::new();
        let class = |own: Complex64| {
            known.iter().position(|other| (own - other).norm() <= ALIKE * other.norm()).unwrap_or_else(|| {
                known.push(own);
                known.len() - 1
            })
        };
        let classes = wavenumbers.map(class).collect();
        Self { inverses: known.into_iter().map(make).collect(), classes }
    }

    fn apply(&self, residual: &[T]) -> Vec<T> {
        let results: Vec<Vec<T>> = self.inverses.iter().map(|inverse| inverse(residual)).collect();
        self.classes.iter().enumerate().map(|(i, &class)| results[class][i]).collect()
    }
}

/// `of_walls` preconditions the unknowns of the walls at one wavenumber.
pub(super) fn across_regions<T: Scalar>(
    system: &System<'_, T>,
    of_walls: &dyn Fn(Complex64) -> Inverse<T>,
) -> Inverse<T> {
    let (layout, unit) = (system.layout, system.unit);
    let wavenumber = |spline: usize| system.regions[layout.wall(spline).region].wavenumber;
    if system.regions.len() == 1 {
        return of_walls(wavenumber(0));
    }
    let tests = layout.free.transposed();
    let splines =
        (0..tests.rows()).map(|unknown| tests.row(unknown)[0].0).chain(layout.charges.iter().copied());
    let walls = ByRegion::new(splines.map(wavenumber), of_walls);
    let Some(mass) = layout.mass.clone().filter(|_| !layout.fluxes.is_empty()) else {
        return Box::new(move |residual| walls.apply(residual));
    };

    let (fluxes, splines) = (layout.fluxes.clone(), layout.splines().dimension());
    let weight =
        |spline: usize| layout.form(spline).transmission.as_ref().map_or(0.0, |shared| shared.sigma_per_flux);
    let mut sums = vec![1.0; layout.splines().patch_count()];
    let mut wavenumbers: Vec<Complex64> = (0..splines).map(wavenumber).collect();
    for &[front, back] in &fluxes {
        sums[layout.piece_of[front]] = weight(front).abs() + weight(back).abs();
        wavenumbers[front] = wavenumber(if weight(front).abs() >= weight(back).abs() { front } else { back });
    }
    let symbol =
        |piece: usize| Symbol { single_layer: (sums[piece] * unit * unit).into(), ..Symbol::default() };
    let of_fluxes = ByRegion::new(wavenumbers.into_iter(), &|wavenumber| {
        let inverse = FastDiagonalisation::<T>::new(layout.splines(), wavenumber, &symbol);
        Box::new(move |residual| inverse.apply(residual).unwrap_or_default())
    });
    // On a side that lies in a plane, `μ` follows from no flux.
    let half = |spline: usize| {
        let is_flush = layout.form(spline).symbol().hypersingular == Complex64::ZERO;
        (spline, if is_flush { 0.0 } else { 0.5 * unit * weight(spline) })
    };
    let half_sigma = SparseMatrix::from_rows(splines, fluxes.iter().map(|pair| pair.map(half))).transposed();
    Box::new(move |residual| {
        let (of_walls, of_continuity) = residual.split_at(residual.len() - fluxes.len());
        let mut on_fronts = vec![T::ZERO; splines];
        fluxes.iter().zip(of_continuity).for_each(|(&[front, _], &own)| on_fronts[front] = own);
        let on_fronts = of_fluxes.apply(&on_fronts);
        let flux: Vec<T> = fluxes.iter().map(|&[front, _]| on_fronts[front]).collect();
        let mut loads = of_walls.to_vec();
        add(&mut loads, &tests.apply(&mass.apply(&half_sigma.apply(&flux))));
        [walls.apply(&loads), flux].concat()
    })
}
