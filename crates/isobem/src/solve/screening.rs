//! A coarse correction of the preconditioner, for the single layer on many bodies.
//!
//! The patchwise inverse `P` does not know that bodies screen each other, so the iterations grow with their number. With `U`
//! for each body's total charge and `C` for the Coulomb energy of clouds in their places, Woodbury's formula gives
//!
//! ```text
//! (P⁻¹ + U C Uᵀ)⁻¹ = P − P U (D⁻¹ − D⁻¹ (D⁻¹ + C)⁻¹ D⁻¹) Uᵀ P,      where D = Uᵀ P U is diagonal.
//! ```

use std::f64::consts::PI;

use bem_operators::{Scalar, Space};
use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;
use nurbs_geom::Vec3;

/// With fewer bodies it gains nothing, and with more its factorisation costs too much.
const BODIES: std::ops::RangeInclusive<usize> = 8..=3000;

pub(super) struct Screening {
    /// For each spline, its body and its entry of `P U`.
    weights: Vec<(usize, f64)>,
    /// The symmetric matrix between `P U` and its transpose.
    core: Mat<f64>,
}

impl Screening {
    /// `inverse` applies `P`.
    pub(super) fn new(space: &Space, inverse: impl Fn(&[f64]) -> Vec<f64>) -> Option<Self> {
        let (surface, count) = (space.surface(), space.surface().body_count());
        BODIES.contains(&count).then_some(())?;
        let areas: Vec<f64> =
            space.load_vector(1e-2, |_| Complex64::ONE).ok()?.iter().map(|area| area.re).collect();
        let bodies = (0..space.patch_count())
            .flat_map(|patch| space.unknowns(patch).map(move |_| surface.body_of(patch)));
        let weights: Vec<_> = bodies.zip(inverse(&areas)).collect();
        let mut diagonal = vec![0.0; count];
        weights.iter().zip(&areas).for_each(|(&(body, weight), area)| diagonal[body] += weight * area);

        let mut clouds = vec![Vec::new(); count];
        for (patch, mapping) in surface.patches().iter().enumerate() {
            let corners = [[0.1, 0.1], [0.1, 0.9], [0.9, 0.1], [0.9, 0.9]];
            clouds[surface.body_of(patch)].extend(corners.map(|[u, v]| mapping.evaluate(u, v).position));
        }
        let centre_and_spread = |points: &Vec<Vec3>| {
            let centre = points.iter().fold(Vec3::ZERO, |sum, &point| sum + point) / points.len() as f64;
            (
                centre,
                points.iter().map(|&point| (point - centre).norm_squared()).sum::<f64>()
                    / points.len() as f64,
            )
        };
        let clouds: Vec<_> = clouds.iter().map(centre_and_spread).collect();
        // This softened kernel is positive definite however the clouds overlap.
        let energy = |i: usize, j: usize| {
            let square = (clouds[i].0 - clouds[j].0).norm_squared() + clouds[i].1 + clouds[j].1;
            0.25 / (PI * square.sqrt())
        };
        let reciprocal = Mat::from_fn(count, count, |i, j| f64::from(i == j) / diagonal[i]);
        let solved = Mat::from_fn(count, count, |i, j| energy(i, j) + reciprocal[(i, j)])
            .partial_piv_lu()
            .solve(&reciprocal);
        let core = Mat::from_fn(count, count, |i, j| reciprocal[(i, j)] - solved[(i, j)] / diagonal[i]);
        Some(Self { weights, core })
    }

    /// Turns `result`, which is `P residual`, into the corrected one.
    pub(super) fn correct<T: Scalar>(&self, residual: &[T], result: &mut [T]) {
        let mut charges = vec![T::default(); self.core.nrows()];
        self.weights.iter().zip(residual).for_each(|(&(body, weight), &r)| charges[body] += r * weight);
        let potential = |body: usize| {
            self.core
                .col_as_slice(body)
                .iter()
                .zip(&charges)
                .fold(T::default(), |sum, (&entry, &q)| sum + q * entry)
        };
        let potentials: Vec<T> = (0..charges.len()).map(potential).collect();
        self.weights.iter().zip(result).for_each(|(&(body, weight), y)| *y += potentials[body] * -weight);
    }
}
