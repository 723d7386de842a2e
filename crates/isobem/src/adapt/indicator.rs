//! Where a solution is poorly resolved, for features that the geometry does not announce: narrow gaps, nearby sources, rough data.
//!
//! A spline of degree `p` misses about `√2 (h/2π)^(p+1) u^(p+1)` of a function `u`. The jumps of its own derivative of order `p`
//! stand for `u^(p+1)`. Squared in the energy norm, this estimates the error of smooth functionals.

use std::f64::consts::{SQRT_2, TAU};

use bem_operators::Space;
use num_complex::Complex64;

use super::metric::span_lengths;
use super::sizing::{Mark, Sizing};

/// A density, and whether it is a double layer's, which is measured in `H^(1/2)`; a single layer's is in `H^(−1/2)`.
pub(super) struct Density<'a> {
    pub(super) space: &'a Space,
    pub(super) coefficients: &'a [Complex64],
    pub(super) is_double: bool,
}

/// One direction of a patch.
struct Axis {
    breaks: Vec<f64>,
    lengths: Vec<f64>,
    /// The length that each spline stands for.
    shares: Vec<f64>,
}

impl Axis {
    fn new(space: &Space, patch: usize, direction: usize) -> Self {
        let (knots, breaks) = (space.knots(patch)[direction], space.mesh().breaks(patch, direction));
        let lengths = span_lengths(space.surface(), patch, direction, &breaks);
        let mut shares = vec![0.0; knots.dimension()];
        for (span, length) in knots.spans().zip(&lengths) {
            shares[span.first..=span.first + knots.degree()]
                .iter_mut()
                .for_each(|share| *share += length / (knots.degree() + 1) as f64);
        }
        Self { breaks, lengths, shares }
    }
}

impl Density<'_> {
    /// Marks the spans whose error would stay above `accuracy`, relative to the whole density. `reach` is the length over
    /// which a smooth density varies.
    pub(super) fn mark(&self, sizing: &mut Sizing, accuracy: f64, reach: f64) {
        let space = self.space;
        let axes: Vec<[Axis; 2]> =
            (0..space.patch_count()).map(|patch| [0, 1].map(|d| Axis::new(space, patch, d))).collect();
        let weight = |length: f64| if self.is_double { 1.0 / length } else { length };
        let mut energy = f64::MIN_POSITIVE;
        for (patch, [across, along]) in axes.iter().enumerate() {
            let areas = along.shares.iter().flat_map(|b| across.shares.iter().map(move |a| a * b));
            let square: f64 = self.coefficients[space.unknowns(patch)]
                .iter()
                .zip(areas)
                .map(|(c, area)| c.norm_sqr() * area)
                .sum();
            energy += square * weight(reach.min(sizing.scales[space.surface().body_of(patch)]));
        }
        for (patch, axes) in axes.iter().enumerate() {
            for direction in 0..2 {
                let axis = &axes[direction];
                for (n, square) in
                    self.misses(patch, direction, &axes[1 - direction].shares).into_iter().enumerate()
                {
                    let error = square * axis.lengths[n] * weight(axis.lengths[n] / TAU) / energy;
                    let factor = (accuracy / error).powf(1.0 / (2.0 * space.degree() as f64 + 3.0)).max(0.35);
                    if factor < 0.9 {
                        let interval = [axis.breaks[n], axis.breaks[n + 1]];
                        sizing.marks[patch][direction]
                            .push(Mark { interval, width: factor * (interval[1] - interval[0]) });
                    }
                }
            }
        }
    }

    /// For each span of a direction, the square of what the spline misses there, integrated over the other direction.
    fn misses(&self, patch: usize, direction: usize, shares: &[f64]) -> Vec<f64> {
        let (knots, degree) = (self.space.knots(patch)[direction], self.space.degree());
        let (coefficients, across) =
            (&self.coefficients[self.space.unknowns(patch)], self.space.knots(patch)[0].dimension());
        let steps = if direction == 0 { [1, across] } else { [across, 1] };
        let spans: Vec<_> = knots.spans().collect();
        let mut basis = vec![0.0; (degree + 1) * (degree + 1)];
        let mut highest = Vec::new();
        for span in &spans {
            knots.basis_derivatives(*span, 0.5 * (span.start + span.end), degree, &mut basis);
            let weights = || (span.first..).zip(&basis[degree * (degree + 1)..]);
            let of_row = |row: usize| {
                weights().map(|(i, weight)| coefficients[i * steps[0] + row * steps[1]] * weight).sum()
            };
            highest.push((0..shares.len()).map(of_row).collect::<Vec<Complex64>>());
        }
        let width = |n: usize| spans[n].end - spans[n].start;
        let of_span = |n: usize| {
            // Across a repeated knot the jump is the mapping's. Of two sides the smaller counts: near an edge the other is singular.
            let neighbours = [n.wrapping_sub(1), n + 1]
                .into_iter()
                .filter(|&m| spans.get(m).is_some_and(|s| s.first.abs_diff(spans[n].first) == 1));
            let jump = |m: usize| {
                let square: f64 = (0..shares.len())
                    .map(|row| (highest[m][row] - highest[n][row]).norm_sqr() * shares[row])
                    .sum();
                square / (0.5 * (width(m) + width(n))).powi(2)
            };
            neighbours.map(jump).reduce(f64::min).unwrap_or(0.0)
                * (SQRT_2 * (width(n) / TAU).powi(degree as i32 + 1)).powi(2)
        };
        (0..spans.len()).map(of_span).collect()
    }
}
