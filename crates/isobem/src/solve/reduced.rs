//! A reduced basis for the systems `A(κ) = Σ wₘ(κ) Aₘ` of a band.
//!
//! It holds earlier solutions `Q`, with their images `Aₘ Q`. The least residual of `A(κ) Q y = b` then takes no product. If it is
//! too large, as it is at a resonance that the basis lacks, the system is solved, and the basis grows.

use super::factors::Entry;
use super::linear::{LinearSolver, Outcome};
use super::stored::Part;
use super::system::{System, add, add_times, norm};
use crate::error::Error;

/// A solution that joins the basis is this much more accurate than is asked, so that it serves its neighbours too.
const MARGIN: f64 = 0.2;

/// The most vectors. With more, the least residual costs more than it saves.
const MOST_VECTORS: usize = 100;

/// A vector with less than this share outside the span of the others adds only round-off.
const ROUND_OFF: f64 = 1e-12;

/// Equations and unknowns are both scaled to give the matrix a diagonal of ones.
pub(super) struct ReducedBasis<T> {
    /// `1 / √|Aᵢᵢ|`.
    scales: Vec<f64>,
    /// Orthonormal.
    vectors: Vec<Vec<T>>,
    /// By `[vector][part]`.
    images: Vec<Vec<Vec<T>>>,
}

fn dot<T: Entry>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::ZERO, |sum, (&a, &b)| sum + a.conjugate() * b)
}

/// Removes from `vector` its components along orthonormal ones, and returns them.
fn orthogonalise<T: Entry>(vector: &mut [T], units: &[Vec<T>]) -> Vec<T> {
    let remove = |unit: &Vec<T>| {
        let component = dot(unit, vector);
        add_times(vector, -component, unit);
        component
    };
    units.iter().map(remove).collect()
}

/// `A(κ) Q = U R`, by Gram and Schmidt's method.
struct Factors<T> {
    units: Vec<Vec<T>>,
    /// The columns of `R`, down to the diagonal.
    columns: Vec<Vec<T>>,
}

impl<T: Entry> Factors<T> {
    /// `R⁻¹ y`, where `y` may end early.
    fn back_substituted(&self, mut y: Vec<T>) -> Vec<T> {
        for (j, column) in self.columns[..y.len()].iter().enumerate().rev() {
            let entry = y[j] / column[j].real();
            y[j] = entry;
            add_times(&mut y[..j], -entry, column);
        }
        y
    }
}

impl<T: Entry> ReducedBasis<T> {
    /// For matrices with about this diagonal.
    pub(super) fn new(diagonal: &[T]) -> Self {
        let scales = diagonal.iter().map(|entry| entry.modulus().max(f64::MIN_POSITIVE).sqrt().recip());
        Self { scales: scales.collect(), vectors: Vec::new(), images: Vec::new() }
    }

    fn scaled(&self, vector: &[T]) -> Vec<T> {
        vector.iter().zip(&self.scales).map(|(&entry, &scale)| entry * scale).collect()
    }

    fn unscaled(&self, vector: &[T]) -> Vec<T> {
        vector.iter().zip(&self.scales).map(|(&entry, &scale)| entry / scale).collect()
    }

    fn factors(&self, weights: &[T]) -> Factors<T> {
        let mut factors = Factors { units: Vec::new(), columns: Vec::new() };
        for images in &self.images {
            let mut image = vec![T::ZERO; self.scales.len()];
            weights.iter().zip(images).for_each(|(&weight, term)| add_times(&mut image, weight, term));
            let mut column = orthogonalise(&mut image, &factors.units);
            let rest = norm(&image).max(f64::MIN_POSITIVE);
            column.push(rest.into());
            factors.columns.push(column);
            factors.units.push(image.into_iter().map(|entry| entry / rest).collect());
        }
        factors
    }

    /// About the norm of `A(κ)⁻¹` on the basis, which peaks at a resonance.
    pub(super) fn amplification(&self, weights: &[T]) -> f64 {
        let factors = self.factors(weights);
        let unit = |j: usize| (0..=j).map(|i| T::from(f64::from(i == j))).collect();
        (0..self.vectors.len()).map(|j| norm(&factors.back_substituted(unit(j))).powi(2)).sum::<f64>().sqrt()
    }

    /// As [`LinearSolver::solve`], which it calls for what the basis misses.
    pub(super) fn solve(
        &mut self,
        system: &System<'_, T>,
        solver: &mut LinearSolver<'_, T>,
        sides: &[Vec<T>],
        target: f64,
        outcome: &mut Outcome,
    ) -> Result<Vec<Vec<T>>, Error> {
        let (weights, mut solutions): (Vec<T>, _) =
            (system.parts.iter().map(|part| part.weight).collect(), Vec::new());
        for side in sides {
            let (factors, mut residual) = (self.factors(&weights), self.scaled(side));
            let size = norm(&residual).max(f64::MIN_POSITIVE);
            let mut x = vec![T::ZERO; side.len()];
            let coordinates = factors.back_substituted(orthogonalise(&mut residual, &factors.units));
            coordinates.into_iter().zip(&self.vectors).for_each(|(y, vector)| add_times(&mut x, y, vector));
            let (mut x, left) = (self.scaled(&x), solver.agreed(norm(&residual) / size));
            if left <= target {
                outcome.record(0, left, true)?;
            } else {
                let (mut own, residual) = (Outcome::NONE, [self.unscaled(&residual)]);
                add(&mut x, &solver.solve(system, &residual, MARGIN * target / left, &mut own)?[0]);
                outcome.record(own.iterations, left * own.residual, own.converged)?;
                self.push(&system.parts, &x)?;
            }
            solutions.push(x);
        }
        Ok(solutions)
    }

    fn push(&mut self, parts: &[Part<T>], solution: &[T]) -> Result<(), Error> {
        let mut vector = self.unscaled(solution);
        let size = norm(&vector);
        // Twice is enough.
        (0..2).for_each(|_| drop(orthogonalise(&mut vector, &self.vectors)));
        let rest = norm(&vector);
        if rest > ROUND_OFF * size && self.vectors.len() < MOST_VECTORS {
            let unit: Vec<T> = vector.into_iter().map(|entry| entry / rest).collect();
            let unknowns = self.scaled(&unit);
            let image = |part: &Part<T>| Ok(self.scaled(&part.stored.apply(&[&unknowns])?[0]));
            self.images.push(parts.iter().map(image).collect::<Result<_, Error>>()?);
            self.vectors.push(unit);
        }
        Ok(())
    }
}
