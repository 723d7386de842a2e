//! A coarse correction of the preconditioner, for the single layer in electrostatics.
//!
//! The patchwise inverse `P` does not know that patches screen each other, so the iterations grow with their number. With `U`
//! for the total charge of each group of patches and `C` for the Coulomb energy that `P` misses, Woodbury's formula gives
//!
//! ```text
//! (P⁻¹ + U C Uᵀ)⁻¹ = P − P U (D⁻¹ − D⁻¹ (D⁻¹ + C)⁻¹ D⁻¹) Uᵀ P,      where D = Uᵀ P U is diagonal.
//! ```
//!
//! A group is one patch or, where these are too many, one body.

use std::f64::consts::PI;

use bem_operators::{Scalar, Space};
use faer::Mat;
use faer::linalg::solvers::Solve;

use nurbs_geom::Vec3;

/// With fewer bodies it gains nothing, and with more its factorisation costs too much.
const BODIES: std::ops::RangeInclusive<usize> = 8..=3000;

/// The share of the energy between two patches that is counted. The rest keeps `D⁻¹ + C` well conditioned if they coincide.
const SHARE: f64 = 0.8;

pub(super) struct Screening {
    /// For each spline, its group and its entry of `P U`.
    weights: Vec<(usize, f64)>,
    /// The symmetric matrix between `P U` and its transpose.
    core: Mat<f64>,
}

/// A unit charge with a centre, and a mean square distance from that.
type Cloud = (Vec3, f64);

/// This softened kernel is positive definite however the clouds overlap.
fn energy(a: Cloud, b: Cloud) -> f64 {
    0.25 / (PI * ((a.0 - b.0).norm_squared() + a.1 + b.1).sqrt())
}

fn cloud(points: &[Vec3]) -> Cloud {
    let centre = points.iter().fold(Vec3::ZERO, |sum, &point| sum + point) / points.len() as f64;
    (centre, points.iter().map(|&point| (point - centre).norm_squared()).sum::<f64>() / points.len() as f64)
}

/// About the integral of each spline of a patch.
fn areas(space: &Space, patch: usize) -> Vec<f64> {
    let [(us, widths), (vs, heights)]: [(Vec<f64>, Vec<f64>); 2] = space.knots(patch).map(|knots| {
        let count = knots.degree() + 1;
        let supports = knots.knots().windows(count + 1);
        supports.map(|t| (t.iter().sum::<f64>() / t.len() as f64, (t[count] - t[0]) / count as f64)).unzip()
    });
    let mut points = Vec::new();
    space.surface().patches()[patch].evaluate_grid(&us, &vs, &mut points);
    points
        .iter()
        .enumerate()
        .map(|(n, point)| point.jacobian() * widths[n % us.len()] * heights[n / us.len()])
        .collect()
}

impl Screening {
    /// `inverse` applies `P`.
    pub(super) fn new(space: &Space, inverse: impl Fn(&[f64]) -> Vec<f64>) -> Option<Self> {
        let (surface, patches) = (space.surface(), space.patch_count());
        // The factorisation must cost less than the few products that it saves.
        let by_patch = patches > 1 && (patches as f64).powi(3) < 1e4 * space.dimension() as f64;
        let count = if by_patch { patches } else { surface.body_count() };
        (by_patch || BODIES.contains(&count)).then_some(())?;
        let group = |patch: usize| if by_patch { patch } else { surface.body_of(patch) };
        let areas: Vec<f64> = (0..patches).flat_map(|patch| areas(space, patch)).collect();
        let groups = (0..patches).flat_map(|patch| space.unknowns(patch).map(move |_| group(patch)));
        let weights: Vec<_> = groups.zip(inverse(&areas)).collect();
        let mut diagonal = vec![0.0; count];
        weights.iter().zip(&areas).for_each(|(&(group, weight), area)| diagonal[group] += weight * area);

        let mut points = vec![Vec::new(); count];
        for (patch, mapping) in surface.patches().iter().enumerate() {
            let samples = [[0.2, 0.2], [0.2, 0.8], [0.8, 0.2], [0.8, 0.8]];
            points[group(patch)].extend(samples.map(|[u, v]| mapping.evaluate(u, v).position));
        }
        let mut clouds: Vec<_> = points.iter().map(|points| cloud(points)).collect();
        if by_patch {
            // `P` holds all of a patch's own energy, so its cloud gets just that.
            clouds.iter_mut().zip(&diagonal).for_each(|(cloud, d)| cloud.1 = 0.5 * (0.25 * d / PI).powi(2));
        }
        let reciprocal = Mat::from_fn(count, count, |i, j| f64::from(i == j) / diagonal[i]);
        let share = |i: usize, j: usize| if by_patch { SHARE * f64::from(i != j) } else { 1.0 };
        let solved = Mat::from_fn(count, count, |i, j| {
            share(i, j) * energy(clouds[i], clouds[j]) + reciprocal[(i, j)]
        })
        .partial_piv_lu()
        .solve(&reciprocal);
        let core = Mat::from_fn(count, count, |i, j| reciprocal[(i, j)] - solved[(i, j)] / diagonal[i]);
        core.is_all_finite().then_some(Self { weights, core })
    }

    /// Turns `result`, which is `P residual`, into the corrected one.
    pub(super) fn correct<T: Scalar>(&self, residual: &[T], result: &mut [T]) {
        let mut charges = vec![T::default(); self.core.nrows()];
        self.weights.iter().zip(residual).for_each(|(&(group, weight), &r)| charges[group] += r * weight);
        let potential = |group: usize| {
            self.core
                .col_as_slice(group)
                .iter()
                .zip(&charges)
                .fold(T::default(), |sum, (&entry, &q)| sum + q * entry)
        };
        let potentials: Vec<T> = (0..charges.len()).map(potential).collect();
        self.weights.iter().zip(result).for_each(|(&(group, weight), y)| *y += potentials[group] * -weight);
    }
}
