//! Minimal rational interpolation of vectors, after Pradovera:
//!
//! ```text
//! u(κ) ≈ Σⱼ qⱼ uⱼ / (κ − κⱼ)  /  Σⱼ qⱼ / (κ − κⱼ),      where q makes ‖Σⱼ qⱼ uⱼ‖ least.
//! ```
//!
//! All entries share their poles, so each vector tells of them many times over, and few samples find a narrow resonance.

use num_complex::Complex64;

/// Steps of inverse iteration toward the least singular vector. Any mixture of two that are as small serves as well.
const STEPS: usize = 30;

/// A vector with less than this share outside the span of the others lies in it.
const ROUND_OFF: f64 = 1e-14;

/// The samples `uⱼ = Q R`.
#[derive(Default)]
pub(super) struct Samples {
    places: Vec<Complex64>,
    /// The columns of `Q`, and those of `R` down to the diagonal.
    basis: Vec<Vec<Complex64>>,
    columns: Vec<Vec<Complex64>>,
}

/// The interpolant through the first few samples.
pub(super) struct Interpolant<'a> {
    places: &'a [Complex64],
    /// `q`.
    weights: Vec<Complex64>,
}

pub(super) fn norm(vector: &[Complex64]) -> f64 {
    vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

impl Samples {
    pub(super) fn push(&mut self, place: Complex64, mut vector: Vec<Complex64>) {
        let (size, mut column) = (norm(&vector), vec![Complex64::ZERO; self.basis.len()]);
        // Twice is enough.
        for _ in 0..2 {
            for (unit, entry) in self.basis.iter().zip(&mut column) {
                let share: Complex64 = vector.iter().zip(unit).map(|(value, unit)| value * unit.conj()).sum();
                vector.iter_mut().zip(unit).for_each(|(value, unit)| *value -= share * unit);
                *entry += share;
            }
        }
        let rest = norm(&vector).max(ROUND_OFF * size).max(f64::MIN_POSITIVE);
        column.push(rest.into());
        self.places.push(place);
        self.basis.push(vector.into_iter().map(|value| value / rest).collect());
        self.columns.push(column);
    }

    /// The norm of the sum of the first samples with these weights.
    pub(super) fn norm_of(&self, weights: &[Complex64]) -> f64 {
        let row = |i: usize| (i..weights.len()).map(|j| self.columns[j][i] * weights[j]).sum();
        norm(&(0..weights.len()).map(row).collect::<Vec<_>>())
    }

    pub(super) fn size(&self, sample: usize) -> f64 {
        norm(&self.columns[sample])
    }

    pub(super) fn interpolant(&self, count: usize) -> Interpolant<'_> {
        // With columns of size one, a sample at a resonance counts no more than the others.
        let entry = |i: usize, j: usize| self.columns[j][i] / self.size(j);
        let triangle: Vec<Vec<Complex64>> =
            (0..count).map(|j| (0..=j).map(|i| entry(i, j)).collect()).collect();
        let mut q: Vec<Complex64> = (0..count).map(|j| Complex64::cis((j * j) as f64)).collect();
        for _ in 0..STEPS {
            for (j, column) in triangle.iter().enumerate() {
                q[j] = (q[j] - (0..j).map(|i| column[i].conj() * q[i]).sum::<Complex64>()) / column[j].re;
            }
            for (j, column) in triangle.iter().enumerate().rev() {
                q[j] /= column[j].re;
                (0..j).for_each(|i| q[i] = q[i] - column[i] * q[j]);
            }
            let size = norm(&q);
            q.iter_mut().for_each(|entry| *entry /= size);
        }
        Interpolant {
            places: &self.places[..count],
            weights: q.iter().enumerate().map(|(j, q)| q / self.size(j)).collect(),
        }
    }
}

impl Interpolant<'_> {
    /// The weight of each sample, at a place that is none of theirs.
    pub(super) fn at(&self, place: Complex64) -> Vec<Complex64> {
        let terms = || self.weights.iter().zip(self.places).map(|(weight, own)| weight.fdiv(place - own));
        let sum: Complex64 = terms().sum();
        terms().map(|term| term.fdiv(sum)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn five_samples_find_three_poles_that_none_is_near() {
        let poles = [Complex64::new(1.31, -1e-5), Complex64::new(1.77, -1e-3), Complex64::new(3.0, -0.5)];
        let exact = |k: Complex64| {
            let entry = |n: usize| {
                poles
                    .iter()
                    .enumerate()
                    .map(|(m, pole)| Complex64::cis((n * n * (m + 1)) as f64) / (k - pole))
                    .sum()
            };
            (0..9).map(entry).collect::<Vec<Complex64>>()
        };
        let (places, mut samples) = ([1.0, 2.0, 1.5, 1.2, 1.9].map(Complex64::from), Samples::default());
        places.iter().for_each(|&place| samples.push(place, exact(place)));
        for place in [1.1, 1.310_001, 1.77].map(Complex64::from) {
            let mut miss = exact(place);
            for (weight, own) in samples.interpolant(5).at(place).into_iter().zip(places) {
                miss.iter_mut().zip(exact(own)).for_each(|(miss, value)| *miss -= weight * value);
            }
            assert!(norm(&miss) < 1e-7 * norm(&exact(place)), "{:e} at {place}", norm(&miss));
        }
    }
}
