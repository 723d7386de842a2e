//! The Maxwell matrix. A conductor at one volt is the dual of its own charge, and the error of `Cᵢⱼ` is at most the geometric
//! mean of those of `Cᵢᵢ` and `Cⱼⱼ`.

use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

use num_complex::Complex64;
use nurbs_geom::Vec3;

use super::Goal;
use crate::error::Error;
use crate::estimate::{Findings, Share, Verdict};
use crate::excitation::Excitation;
use crate::measure::Elements;
use crate::problem::Problem;
use crate::report::Headline;
use crate::solution::{Solution, VACUUM_PERMITTIVITY};

/// More conductors than this share so many duals. Each then has the elements that are nearer to it than to the others.
const MOST_DUALS: usize = 8;

pub(crate) struct Charges {
    tolerance: f64,
    /// The rows are so many of the bodies, from the first on.
    rows: usize,
    /// `C / 4πε₀` for a unit flux.
    unit: f64,
    /// A point of each body.
    places: Vec<Vec3>,
    /// The integral of each spline of the current space.
    integrals: Mutex<Vec<Complex64>>,
    /// The body of each of its pieces.
    bodies: Mutex<Vec<usize>>,
}

impl Charges {
    pub(crate) fn new(problem: &Problem, rows: usize, tolerance: f64) -> Self {
        let surface = &problem.surface;
        let mut sums = vec![(Vec3::ZERO, 0.0); surface.body_count()];
        for (patch, mapping) in surface.patches().iter().enumerate() {
            let (sum, count) = &mut sums[surface.body_of(patch)];
            (*sum, *count) = (*sum + mapping.evaluate(0.5, 0.5).position, *count + 1.0);
        }
        let places = sums.into_iter().map(|(sum, count)| sum / count).collect();
        Self {
            tolerance: (0.01 * tolerance).max(1e-15),
            rows,
            unit: problem.charge_per_flux() / (4.0 * PI * VACUUM_PERMITTIVITY),
            places,
            integrals: Mutex::default(),
            bodies: Mutex::default(),
        }
    }

    fn count(&self) -> usize {
        self.rows
    }

    /// `Cᵢᵢ / 4πε₀`.
    fn diagonal(&self, readings: &[Complex64], body: usize) -> f64 {
        readings[body * self.count() + body].norm().max(f64::MIN_POSITIVE)
    }
}

impl Goal for Charges {
    fn read(&self, index: usize, solution: &Solution) -> Result<Vec<Complex64>, Error> {
        let (space, mut integrals) =
            (solution.pieces().1, self.integrals.lock().unwrap_or_else(PoisonError::into_inner));
        let bodies = (0..space.patch_count()).map(|piece| space.surface().body_of(piece));
        if index == 0 {
            *integrals = space.load_vector(self.tolerance, |_| Complex64::ONE)?;
            *self.bodies.lock().unwrap_or_else(PoisonError::into_inner) = bodies.clone().collect();
        }
        if let Some(fluxes) = solution.fluxes() {
            return Ok(fluxes[..self.rows].iter().map(|flux| flux * self.unit).collect());
        }
        let (density, mut charges) =
            (solution.coefficients()[0].unwrap_or_default(), vec![Complex64::ZERO; self.count()]);
        for (piece, body) in bodies.enumerate().filter(|&(_, body)| body < self.rows) {
            charges[body] +=
                space.unknowns(piece).map(|i| density[i] * integrals[i]).sum::<Complex64>() * self.unit;
        }
        Ok(charges)
    }

    fn headline(&self, readings: &[Complex64]) -> Option<Headline> {
        Some(Headline::Capacitance(self.diagonal(readings, 0)))
    }

    fn keeps(&self, _: usize) -> bool {
        self.count() <= MOST_DUALS
    }

    fn duals(&self, readings: &[Complex64], _: &Elements) -> Vec<Excitation> {
        let group = |first: usize| {
            let (mut potentials, members) =
                (vec![0.0; self.places.len()], (first..self.count()).step_by(MOST_DUALS));
            // Each member gets the same energy, so that a large one does not drown a small one.
            members.for_each(|body| potentials[body] = self.diagonal(readings, body).sqrt().recip());
            Excitation::Potentials(potentials)
        };
        if self.keeps(0) { Vec::new() } else { (0..MOST_DUALS).map(group).collect() }
    }

    fn judge(&self, readings: &[Complex64], findings: &Findings<'_>) -> Verdict {
        let bodies = self.bodies.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut errors, mut worst) =
            (vec![0.0; self.count()], vec![Share::default(); findings.elements.len()]);
        let duals = &findings.fields[usize::from(!self.keeps(0))..];
        for dual in duals {
            let Excitation::Potentials(potentials) = dual.excitation else { continue };
            let members: Vec<usize> = (0..self.count()).filter(|&body| potentials[body] != 0.0).collect();
            for ((element, share), worst) in
                findings.elements.iter().zip(findings.pair(dual, dual)).zip(&mut worst)
            {
                let distance = |&body: &usize| {
                    if body == bodies[element.piece] {
                        0.0
                    } else {
                        self.places[body].distance(element.centre)
                    }
                };
                let Some(&body) = members.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
                    continue;
                };
                let share =
                    share.scaled(self.unit / (self.diagonal(readings, body) * potentials[body].powi(2)));
                errors[body] += share.total();
                *worst = worst.max(share);
            }
        }
        let estimate = errors.into_iter().max_by(f64::total_cmp).unwrap_or_default();
        Verdict::new(estimate, worst, findings.map(&findings.sources(duals)))
    }
}
