//! Preconditioning by fast diagonalisation.
//!
//! On a plane, `V` and `W` act on a wave of wave vector `ξ` as the numbers `1/(2s)` and `s/2`, with `s = √(|ξ|² − κ²)`. On a patch,
//! products of the one-dimensional eigenfunctions `K U = M U Λ` take the place of the waves and `λᵢ + λⱼ` that of `|ξ|²`, so
//!
//! ```text
//! P = S (U₁ ⊗ U₂) diag(1 / symbol(λᵢ + λⱼ)) (U₁ ⊗ U₂)ᵀ S
//! ```
//!
//! nearly inverts the patch's block, whatever the degree and however the mesh is graded. The diagonal `S` makes up for the
//! part of the surface measure that is not a product.

mod spectrum;

use num_complex::Complex64;
use rayon::prelude::*;
use simd::Scalar;
use simd::{Buffer, Factor, Line, gemm};

use spectrum::{Spectrum, mean_speeds};

use crate::error::check_length;
use crate::{Error, Space};

/// The combination `a V + b M + c W` that an operator is on a patch, apart from smoother terms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Symbol {
    /// `a`.
    pub single_layer: Complex64,
    /// `b`.
    pub mass: Complex64,
    /// `c`.
    pub hypersingular: Complex64,
}

impl Symbol {
    const ZERO: Self =
        Self { single_layer: Complex64::ZERO, mass: Complex64::ZERO, hypersingular: Complex64::ZERO };
    /// `V` alone.
    pub const SINGLE_LAYER: Self = Self { single_layer: Complex64::ONE, ..Self::ZERO };
    /// `M` alone.
    pub const MASS: Self = Self { mass: Complex64::ONE, ..Self::ZERO };
    /// `W` alone.
    pub const HYPERSINGULAR: Self = Self { hypersingular: Complex64::ONE, ..Self::ZERO };
}

/// An approximate inverse of an operator's diagonal blocks, one for each patch.
pub struct FastDiagonalisation<T> {
    dimension: usize,
    patches: Vec<PatchInverse<T>>,
}

struct PatchInverse<T> {
    spectra: [Spectrum; 2],
    scaling: Vec<f64>,
    /// One over the symbol, for each pair of eigenfunctions.
    gains: Vec<T>,
}

impl<T: Scalar> FastDiagonalisation<T> {
    /// For the operator that has `symbol(patch)` on each patch. If `T` is real, the symbols must be too.
    pub fn new(space: &Space, wavenumber: Complex64, symbol: &(dyn Fn(usize) -> Symbol + Sync)) -> Self {
        let patches = (0..space.patch_count())
            .into_par_iter()
            .map(|patch| PatchInverse::new(space, patch, wavenumber, symbol(patch)));
        Self { dimension: space.dimension(), patches: patches.collect() }
    }

    /// `P r`.
    pub fn apply(&self, residual: &[T]) -> Result<Vec<T>, Error> {
        check_length(self.dimension, residual.len())?;
        let mut result = residual.to_vec();
        let mut rest = &mut result[..];
        let parts: Vec<_> = self
            .patches
            .iter()
            .filter_map(|patch| Some((patch, rest.split_off_mut(..patch.gains.len())?)))
            .collect();
        let run = 1 + 500 * parts.len() / self.dimension.max(1);
        parts
            .into_par_iter()
            .with_min_len(run)
            .for_each_init(Default::default, |scratch, (patch, part)| patch.apply(part, scratch));
        Ok(result)
    }
}

impl<T: Scalar> PatchInverse<T> {
    fn new(space: &Space, patch: usize, wavenumber: Complex64, symbol: Symbol) -> Self {
        let spectra = [0, 1].map(|direction| Spectrum::new(space, patch, direction));
        let (narrow, wide) =
            (spectra[0].length.min(spectra[1].length), spectra[0].length.max(spectra[1].length));
        // A curved surface damps the waves that graze it.
        let damping = 0.4 * (wavenumber.norm() / (narrow * wide)).cbrt();
        let gain = |square: f64| {
            // On a strip of finite width the symbol of V levels off, to that of a wire.
            let floor = std::f64::consts::PI
                / (narrow * (2.4 + 2.0 / (narrow * (square + wide.powi(-2)).sqrt())).ln());
            let s = (square - (wavenumber + Complex64::I * (damping + floor)).powi(2)).sqrt();
            let gain =
                (symbol.single_layer / (2.0 * s) + symbol.mass + symbol.hypersingular * s / 2.0).finv();
            T::from_parts(gain.re, gain.im)
        };
        let gains = spectra[1]
            .values
            .iter()
            .flat_map(|b| spectra[0].values.iter().map(move |a| gain(a + b)))
            .collect();

        let centres = space.knots(patch).map(|knots| {
            let count = knots.degree() + 2;
            knots
                .knots()
                .windows(count)
                .map(|support| support.iter().sum::<f64>() / count as f64)
                .collect::<Vec<_>>()
        });
        let [across, along] =
            [0, 1].map(|direction| mean_speeds(space, patch, direction, &centres[direction]));
        let mut points = Vec::new();
        space.surface().patches()[patch].evaluate_grid(&centres[0], &centres[1], &mut points);
        let power = match (symbol.hypersingular == Complex64::ZERO, symbol.mass == Complex64::ZERO) {
            (false, _) => -0.25,
            (true, false) => -0.5,
            (true, true) => -0.75,
        };
        let scale = |n: usize| {
            (points[n].jacobian() / (across[n % across.len()] * along[n / across.len()]))
                .max(1e-9)
                .powf(power)
        };
        Self { scaling: (0..points.len()).map(scale).collect(), spectra, gains }
    }

    fn apply(&self, values: &mut [T], [planes, half]: &mut [Buffer; 2]) {
        let [columns, rows] = self.spectra.each_ref().map(|spectrum| spectrum.values.len());
        let (stride, size) = (Line::pad(columns), rows * Line::pad(columns));
        planes.reserve(T::PLANES * size);
        half.reserve(size);
        for (pass, [left, right]) in [[1, 0], [0, 1]].into_iter().enumerate() {
            for (j, row) in values.chunks(columns).enumerate() {
                for (i, &value) in row.iter().enumerate() {
                    let n = i + j * columns;
                    let value =
                        if pass == 0 { value * self.scaling[n] } else { value * self.gains[n] }.into();
                    (0..T::PLANES).for_each(|plane| {
                        planes[plane * size + j * stride + i] = [value.re, value.im][plane]
                    });
                }
            }
            for plane in planes.chunks_mut(size).take(T::PLANES) {
                gemm(
                    (half, stride),
                    false,
                    Factor::new(plane, rows, columns, stride),
                    (&self.spectra[0].vectors[right], stride),
                    columns,
                );
                let factor = Factor::new(&self.spectra[1].vectors[left], rows, rows, Line::pad(rows));
                gemm((plane, stride), false, factor, (half, stride), columns);
            }
            for (j, row) in values.chunks_mut(columns).enumerate() {
                for (i, value) in row.iter_mut().enumerate() {
                    let (at, scale) =
                        (j * stride + i, if pass == 0 { 1.0 } else { self.scaling[i + j * columns] });
                    *value = T::from_parts(planes[at], planes[(T::PLANES - 1) * size + at]) * scale;
                }
            }
        }
    }
}
