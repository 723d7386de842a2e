//! Changes of basis by blossoming (the Oslo algorithm).
//!
//! The Cox–de Boor recurrence with another argument at each step gives the blossoms of the basis. On new
//! knots τ, coefficient i is the blossom at τᵢ₊₁ … τᵢ₊ₚ. One degree higher, it is the mean of the p + 1
//! blossoms that each leave one of τᵢ₊₁ … τᵢ₊ₚ₊₁ out.

use std::iter::repeat_n;

use crate::{KnotVector, Span};

impl KnotVector {
    /// The Bézier extraction operator C of a span, (p + 1) × (p + 1) and row-major:
    /// N₍first+i₎ = Σⱼ Cᵢⱼ Bⱼ, with the Bernstein polynomials Bⱼ of the span.
    pub fn extraction(&self, span: Span) -> Vec<f64> {
        let n = self.degree() + 1;
        let (mut matrix, mut column) = (vec![0.0; n * n], vec![0.0; n]);
        for j in 0..n {
            self.blossom(span, repeat_n(span.start, n - 1 - j).chain(repeat_n(span.end, j)), &mut column);
            for i in 0..n {
                matrix[i * n + j] = column[i];
            }
        }
        matrix
    }

    fn blossom(&self, span: Span, arguments: impl Iterator<Item = f64>, values: &mut [f64]) {
        values[0] = 1.0;
        for (k, x) in arguments.enumerate() {
            self.raise(span, k + 1, x, values);
        }
    }

    /// Coefficients on `target`, which contains this basis on its own domain and is at most one degree
    /// higher. The coefficients form an array `[outer][dimension][inner]`, changed along the middle index.
    pub(crate) fn transfer<const D: usize>(
        &self,
        target: &Self,
        coefficients: &[[f64; D]],
        inner: usize,
    ) -> Vec<[f64; D]> {
        let (p, n, m) = (self.degree(), self.dimension(), target.dimension());
        let outer = coefficients.len() / (n * inner);
        let mut result = vec![[0.0; D]; outer * m * inner];
        let (mut weights, mut term) = (vec![0.0; p + 1], vec![0.0; p + 1]);
        for (i, tau) in target.knots().windows(target.degree() + 2).enumerate() {
            let span = self.span_at(tau[0]);
            let arguments = &tau[1..=target.degree()];
            if arguments.len() == p {
                self.blossom(span, arguments.iter().copied(), &mut weights);
            } else {
                weights.fill(0.0);
                for omitted in 0..=p {
                    let rest = arguments[..omitted].iter().chain(&arguments[omitted + 1..]);
                    self.blossom(span, rest.copied(), &mut term);
                    weights.iter_mut().zip(&term).for_each(|(w, t)| *w += t / (p + 1) as f64);
                }
            }
            for o in 0..outer {
                for l in 0..inner {
                    let sources = coefficients[(o * n + span.first) * inner + l..].iter().step_by(inner);
                    result[(o * m + i) * inner + l] = combine(&weights, sources);
                }
            }
        }
        result
    }
}

/// Σ wᵢ cᵢ.
#[inline]
pub(crate) fn combine<'a, const D: usize>(
    weights: &[f64],
    coefficients: impl IntoIterator<Item = &'a [f64; D]>,
) -> [f64; D] {
    let mut sum = [0.0; D];
    for (w, c) in weights.iter().zip(coefficients) {
        for d in 0..D {
            sum[d] += w * c[d];
        }
    }
    sum
}
