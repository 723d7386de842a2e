//! The mass matrix `∫ w φᵢ φⱼ`, by sum factorisation on each element.

use std::ops::Range;

use quadrature::GaussRule;
use rayon::prelude::*;
use simd::Scalar;
use simd::{Buffer, Factor, Line, gemm};

use super::load::{Batch, evaluate, gauss_points};
use crate::Space;
use crate::error::check_tolerance;
use crate::panel::{Grid, Moments, Orders, PanelMaker, Region};
use crate::{Error, SparseMatrix};

impl Space {
    /// `∫ φᵢ φⱼ`, to this tolerance.
    pub fn mass_matrix(&self, tolerance: f64) -> Result<SparseMatrix, Error> {
        self.mass(tolerance, None)
    }

    /// `∫ w φᵢ φⱼ`, for a weight that is about as smooth on each element as the basis.
    pub fn weighted_mass_matrix<T: Scalar>(
        &self,
        tolerance: f64,
        weight: Batch<'_, T>,
    ) -> Result<SparseMatrix<T>, Error> {
        self.mass(tolerance, Some(weight))
    }

    fn mass<T: Scalar>(
        &self,
        tolerance: f64,
        weight: Option<Batch<'_, T>>,
    ) -> Result<SparseMatrix<T>, Error> {
        let weight_degree = weight.map_or(0, |_| self.degree() + 4);
        let tolerance = check_tolerance(tolerance)?;
        // `Orders` counts three fifths of a degree, which would leave the matrix of a single element singular.
        let degree = (5 * (2 * self.degree() + 1)).div_ceil(3) + weight_degree;
        let orders = Orders { decay: -tolerance.ln(), degree, wavenumber: 0.0, damping: 0.0 };
        let of_patch = |patch: usize| {
            let (maker, mut band) = (PanelMaker::new(self, tolerance, false), Band::new(self, patch));
            let [across, along] = [0, 1].map(|d| self.axis(patch, d).spans.len());
            let mut failure = None;
            for (i, j) in (0..across * along).map(|n| (n % across, n / across)) {
                let element = maker.panel::<()>(Region::of_spans(self, patch, [i..i + 1, j..j + 1]));
                element.cover(&maker, &orders, f64::INFINITY, &mut |region, grid| {
                    let weights = match weight {
                        Some(weight) => {
                            evaluate(self, weight, &gauss_points(self, region, grid.counts()).0, 1)
                        }
                        None => Ok(vec![T::from(1.0); grid.len()]),
                    };
                    match weights {
                        Ok(weights) => band.add(region, &grid, &weights),
                        Err(error) => failure = Some(error),
                    }
                });
            }
            failure.map_or(Ok(band), Err)
        };
        let bands = (0..self.patch_count()).into_par_iter().map(of_patch).collect::<Result<Vec<_>, _>>()?;
        let rows = bands.iter().enumerate().flat_map(|(patch, band)| band.rows(self.unknowns(patch)));
        Ok(SparseMatrix::from_rows(self.dimension(), rows))
    }
}

/// A patch's matrix: for each unknown, the `(2p + 1)²` entries round it.
struct Band<T> {
    degree: usize,
    across: usize,
    entries: Vec<T>,
}

impl<T: Scalar> Band<T> {
    fn new(space: &Space, patch: usize) -> Self {
        let (degree, across) = (space.degree(), space.knots(patch)[0].dimension());
        Self {
            degree,
            across,
            entries: vec![T::default(); space.unknowns(patch).len() * (2 * degree + 1).pow(2)],
        }
    }

    fn add(&mut self, region: &Region, grid: &Grid, weights: &[T]) {
        let (count, width) = (self.degree + 1, 2 * self.degree + 1);
        let (square, stride, [across, along]) = (count * count, Line::pad(count * count), grid.counts());
        let [first, second] = grid.moments.each_ref().map(|moments| products(moments, stride));
        let (mut half, mut local) = (Buffer::zeros(along * stride), Buffer::zeros(square * stride));
        for plane in 0..T::PLANES {
            let value = |n: usize| (weights[n] * grid.frame(n).measure).into();
            let parts: Vec<f64> =
                (0..grid.len()).map(value).map(|value| [value.re, value.im][plane]).collect();
            gemm(
                (&mut half, stride),
                false,
                Factor::new(&parts, along, across, across),
                (&first, stride),
                square,
            );
            gemm(
                (&mut local, stride),
                false,
                Factor::new(&second, along, square, stride).transposed(),
                (&half, stride),
                square,
            );
            for (n, row) in local.chunks(stride).enumerate() {
                for (i, row) in row[..square].chunks(count).enumerate() {
                    let unknown =
                        region.functions[0].start + i + (region.functions[1].start + n / count) * self.across;
                    let at =
                        (unknown * width + self.degree + n % count - n / count) * width + self.degree - i;
                    let entry = |value: f64| {
                        if plane == 0 { T::from_parts(value, 0.0) } else { T::from_parts(0.0, value) }
                    };
                    self.entries[at..].iter_mut().zip(row).for_each(|(sum, &value)| *sum += entry(value));
                }
            }
        }
    }

    fn rows(&self, unknowns: Range<usize>) -> impl Iterator<Item = impl Iterator<Item = (usize, T)>> {
        let width = 2 * self.degree + 1;
        unknowns.zip(self.entries.chunks(width * width)).map(move |(unknown, row)| {
            let used = row.iter().enumerate().filter(|&(_, &value)| value.into() != 0.0.into());
            used.map(move |(n, &value)| {
                (unknown + n % width + n / width * self.across - self.degree * (1 + self.across), value)
            })
        })
    }
}

/// `wₐ Nᵢ(tₐ) Nⱼ(tₐ)` by `[a][i][j]`, from the weights `wₐ Nᵢ(tₐ)` of a single span.
fn products(moments: &Moments, stride: usize) -> Buffer {
    let (count, weights) = (moments.functions, &moments.matrices[0]);
    let mut products = Buffer::zeros(moments.points * stride);
    for (a, (row, (_, weight))) in
        products.chunks_mut(stride).zip(GaussRule::clamped(moments.points).iter()).enumerate()
    {
        for (n, product) in row[..count * count].iter_mut().enumerate() {
            *product = weights[n / count * moments.points + a] * weights[n % count * moments.points + a]
                / (2.0 * weight);
        }
    }
    products
}
