//! Changes of basis by blossoming (the Oslo algorithm).
//!
//! The Cox–de Boor recurrence with another argument at each step gives the blossoms of the basis. On new
//! knots τ, coefficient i is the blossom at τᵢ₊₁ … τᵢ₊ₚ. One degree higher, it is the mean of the p + 1
//! blossoms that each leave one of τᵢ₊₁ … τᵢ₊ₚ₊₁ out.

use std::iter::repeat_n;

use crate::{Error, KnotVector, Span};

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

    /// The change to a clamped `target`, which contains this basis on its own domain and is at most one
    /// degree higher.
    pub(crate) fn transfer(&self, target: KnotVector) -> Transfer {
        let p = self.degree();
        let mut term = vec![0.0; p + 1];
        let row = |tau: &[f64]| {
            let (span, arguments) = (self.span_at(tau[0]), &tau[1..=target.degree()]);
            let mut weights = vec![0.0; p + 1];
            if arguments.len() == p {
                self.blossom(span, arguments.iter().copied(), &mut weights);
            } else {
                for omitted in 0..=p {
                    let rest = arguments[..omitted].iter().chain(&arguments[omitted + 1..]);
                    self.blossom(span, rest.copied(), &mut term);
                    weights.iter_mut().zip(&term).for_each(|(w, t)| *w += t / (p + 1) as f64);
                }
            }
            (span.first, weights)
        };
        let rows = target.knots().windows(target.degree() + 2).map(row).collect();
        Transfer { target, source_dimension: self.dimension(), rows }
    }

    /// The change to one more knot. Only one argument of each blossom is new, so it is a single affine step
    /// (Boehm's rule), which is convex on unclamped knots too.
    pub(crate) fn insertion(&self, x: f64) -> Result<Transfer, Error> {
        let target = self.with_knot(x)?;
        let row = |i: usize| match (self.knots()[i], self.knots()[i + self.degree()]) {
            (left, _) if x <= left => (i - 1, vec![1.0]),
            (_, right) if x >= right => (i, vec![1.0]),
            (left, right) => (i - 1, vec![(right - x) / (right - left), (x - left) / (right - left)]),
        };
        Ok(Transfer {
            target,
            source_dimension: self.dimension(),
            rows: (0..=self.dimension()).map(row).collect(),
        })
    }
}

/// A banded matrix that takes coefficients to those of the same function on `target`.
pub(crate) struct Transfer {
    pub(crate) target: KnotVector,
    source_dimension: usize,
    /// The first column of each row, and its entries.
    rows: Vec<(usize, Vec<f64>)>,
}

impl Transfer {
    /// Acts along the middle index of an array `[outer][dimension][inner]`.
    pub(crate) fn apply<const D: usize>(&self, coefficients: &[[f64; D]], inner: usize) -> Vec<[f64; D]> {
        let mut result = Vec::with_capacity(coefficients.len() / self.source_dimension * self.rows.len());
        for block in coefficients.chunks(self.source_dimension * inner) {
            for (first, weights) in &self.rows {
                result.extend(
                    (0..inner).map(|l| combine(weights, block[first * inner + l..].iter().step_by(inner))),
                );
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
