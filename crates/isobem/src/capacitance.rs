//! The Maxwell capacitance matrix: `Cᵢⱼ` is the charge on body `i` when body `j` is at one volt and all others at zero.

use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

use num_complex::Complex64;
use nurbs_geom::Surface;

use crate::adapt::watch::Readings;
use crate::adapt::{self, Answer, Goal, Memory};
use crate::error::Error;
use crate::numerics::Numerics;
use crate::problem::{Condition, Faces, Problem};
use crate::solution::Solution;
use crate::solve::{Excitation, Job};

/// The electric constant in F/m, by CODATA 2022.
const VACUUM_PERMITTIVITY: f64 = 8.854_187_818_8e-12;

/// The capacitances among the bodies of a surface, in vacuum.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Capacitance {
    /// `C / 4πε₀` in metres, one row for each body. The error estimate is relative to `√(Cᵢᵢ Cⱼⱼ)`.
    pub normalized: Vec<Vec<f64>>,
    /// The solution with the first body at one volt, with the report of the whole computation.
    pub first: Solution,
}

impl Capacitance {
    /// The matrix in farads.
    pub fn farads(&self) -> Vec<Vec<f64>> {
        self.normalized
            .iter()
            .map(|row| row.iter().map(|entry| entry * 4.0 * PI * VACUUM_PERMITTIVITY).collect())
            .collect()
    }
}

/// The capacitance matrix of a surface's bodies, each of which is one conductor.
pub fn capacitance(surface: &Surface, numerics: &Numerics) -> Result<Capacitance, Error> {
    let problem = Problem::laplace(surface).condition(Faces::All, Condition::dirichlet(0.0));
    let excitations: Vec<_> = (0..surface.body_count()).map(Excitation::UnitPotential).collect();
    let charges = Charges { tolerance: (0.01 * numerics.tolerance).max(1e-15), integrals: Mutex::default() };
    let Answer { mut solutions, readings, report } =
        adapt::run(&Job::new(&problem, numerics, &excitations)?, &charges, &mut Memory::default())?;
    let normalized = readings
        .chunks(surface.body_count())
        .map(|row| row.iter().map(|(value, _)| value.re).collect())
        .collect();
    Ok(Capacitance { normalized, first: solutions.swap_remove(0).with_report(report) })
}

struct Charges {
    tolerance: f64,
    /// The integral of each spline of the current space.
    integrals: Mutex<Vec<Complex64>>,
}

impl Goal for Charges {
    fn read(&self, index: usize, solution: &Solution) -> Result<Readings, Error> {
        let (space, mut integrals) =
            (solution.space(), self.integrals.lock().unwrap_or_else(PoisonError::into_inner));
        if index == 0 {
            *integrals = space.load_vector(self.tolerance, |_| Complex64::ONE)?;
        }
        let (density, mut charges) = (
            solution.densities()[0].unwrap_or_default(),
            vec![(Complex64::ZERO, 0.0); space.surface().body_count()],
        );
        for patch in 0..space.patch_count() {
            let charge: Complex64 = space.unknowns(patch).map(|i| density[i] * integrals[i]).sum();
            charges[space.surface().body_of(patch)].0 += charge / (4.0 * PI);
        }
        Ok(charges)
    }

    /// Also makes the matrix symmetric, as it is but for the solver's residual.
    fn rescale(&self, readings: &mut Readings) {
        let (count, old) = (readings.len().isqrt(), readings.clone());
        let entry = |i: usize, j: usize| old[i * count + j].0;
        for (i, j) in (0..count * count).map(|n| (n / count, n % count)) {
            readings[i * count + j] =
                (0.5 * (entry(i, j) + entry(j, i)), (entry(i, i).norm() * entry(j, j).norm()).sqrt());
        }
    }
}
