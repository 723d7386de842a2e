//! Interpolation at the Greville points ξ: solves Σⱼ Nⱼ(ξᵢ) cⱼ = fᵢ.
//!
//! The matrix is banded and totally positive, so elimination without pivoting is stable.

use crate::{Error, KnotVector};

/// Replaces values by coefficients along the middle index of an array `[outer][dimension][inner]`.
pub(crate) fn solve<const D: usize>(
    knots: &KnotVector,
    values: &mut [[f64; D]],
    inner: usize,
) -> Result<(), Error> {
    let (p, n) = (knots.degree(), knots.dimension());
    let at = |i: usize, j: usize| i * (2 * p + 1) + p + j - i;
    let mut band = vec![0.0; n * (2 * p + 1)];
    for (i, x) in knots.greville().into_iter().enumerate() {
        let span = knots.span_at(x);
        if !(span.first..=span.first + p).contains(&i) || x < span.start || x > span.end {
            return Err(Error::SingularInterpolation { index: i });
        }
        knots.basis(span, x, &mut band[at(i, span.first)..]);
    }
    // Row i becomes row i + factor · row k, in every right-hand side.
    let mut add_row = |i: usize, factor: f64, k: usize| {
        for block in values.chunks_mut(n * inner) {
            for l in 0..inner {
                let source = block[k * inner + l];
                block[i * inner + l].iter_mut().zip(source).for_each(|(c, s)| *c += factor * s);
            }
        }
    };
    for k in 0..n {
        if band[at(k, k)] <= f64::EPSILON {
            return Err(Error::SingularInterpolation { index: k });
        }
        for i in k + 1..n.min(k + p + 1) {
            let factor = band[at(i, k)] / band[at(k, k)];
            for j in k..n.min(k + p + 1) {
                band[at(i, j)] -= factor * band[at(k, j)];
            }
            add_row(i, -factor, k);
        }
    }
    for k in (0..n).rev() {
        for i in k.saturating_sub(p)..k {
            add_row(i, -band[at(i, k)] / band[at(k, k)], k);
        }
    }
    for (index, value) in values.iter_mut().enumerate() {
        let k = index / inner % n;
        *value = value.map(|c| c / band[at(k, k)]);
    }
    Ok(())
}
