//! The interpolative decomposition `A ≈ Xᵀ A[skeleton, :]` of a real matrix, by Gram–Schmidt with pivoting.
//!
//! It stops at the numerical rank, which library QR factorisations do not.

use crate::block::Block;
use crate::simd::{Factor, Line, Vector, gemm};

pub(crate) struct Skeleton {
    /// The rows that are kept.
    pub(crate) rows: Vec<usize>,
    /// `X`: one row for each kept row, one column for each row of `A`.
    pub(crate) interpolation: Block<f64>,
}

/// Keeps rows of `a`, which has `width` columns in whole lines and is overwritten, until every other row is within
/// `threshold` of their span.
pub(crate) fn skeleton(a: &mut [f64], width: usize, threshold: f64) -> Skeleton {
    let count = a.len() / width;
    let (rows, r) = crate::vectorized!(|zero| orthogonalise(zero, a, width, threshold));
    // Back substitution, X = R₁₁⁻¹ R, with the kept rows' columns of R as R₁₁.
    let (rank, stride) = (rows.len(), Line::pad(count));
    let mut interpolation = Block::<f64>::zeros(rank, count);
    let mut factors = vec![0.0; rank];
    for i in (0..rank).rev() {
        let r = &r[i * count..][..count];
        let (row, later) = interpolation.data_mut()[i * stride..].split_at_mut(stride);
        let scale = 1.0 / r[rows[i]];
        row.iter_mut().zip(r).for_each(|(x, r)| *x = r * scale);
        let known = rank - 1 - i;
        for (factor, &kept) in factors.iter_mut().zip(&rows[i + 1..]) {
            *factor = -r[kept] * scale;
        }
        gemm((row, stride), true, Factor::new(&factors, 1, known, known), (later, stride), count);
    }
    Skeleton { rows, interpolation }
}

/// The pivots, and for each the components of all rows along it.
#[inline(always)]
fn orthogonalise<V: Vector>(zero: V, a: &mut [f64], width: usize, threshold: f64) -> (Vec<usize>, Vec<f64>) {
    let count = a.len() / width;
    let mut squares = vec![0.0; count];
    for (square, row) in squares.iter_mut().zip(a.chunks_exact(width)) {
        *square = dot(zero, row, row);
    }
    let (mut pivots, mut r) = (Vec::new(), Vec::new());
    let mut unit = crate::simd::Buffer::zeros(width);
    let small = threshold * threshold;
    while pivots.len() < count.min(width) {
        let pivot = (0..count).fold(0, |best, i| if squares[i] > squares[best] { i } else { best });
        if squares[pivot] <= small || squares[pivot].is_nan() {
            break;
        }
        let norm = squares[pivot].sqrt();
        let scale = 1.0 / norm;
        for (q, x) in unit.iter_mut().zip(&a[pivot * width..][..width]) {
            *q = x * scale;
        }
        squares[pivot] = -1.0;
        pivots.push(pivot);
        for (i, row) in a.chunks_exact_mut(width).enumerate() {
            if squares[i] < 0.0 {
                r.push(if i == pivot { norm } else { 0.0 });
                continue;
            }
            let component = dot(zero, row, &unit);
            r.push(component);
            squares[i] = remove(zero.splat(component), &unit, row);
        }
    }
    (pivots, r)
}

#[inline(always)]
fn dot<V: Vector>(zero: V, a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [zero; 4];
    let (mut left, mut right) = (a.chunks_exact(4 * V::LANES), b[..a.len()].chunks_exact(4 * V::LANES));
    for (a, b) in (&mut left).zip(&mut right) {
        for k in 0..4 {
            sums[k] = zero.load(&a[k * V::LANES..]).mul_add(zero.load(&b[k * V::LANES..]), sums[k]);
        }
    }
    for (a, b) in left.remainder().chunks_exact(V::LANES).zip(right.remainder().chunks_exact(V::LANES)) {
        sums[0] = zero.load(a).mul_add(zero.load(b), sums[0]);
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
}

/// `row −= component · unit`; returns the new squared norm, computed afresh since downdating loses half the digits.
#[inline(always)]
fn remove<V: Vector>(component: V, unit: &[f64], row: &mut [f64]) -> f64 {
    let mut sums = [component.splat(0.0); 4];
    for (x, q) in row.chunks_exact_mut(V::LANES).zip(unit.chunks_exact(V::LANES)) {
        let rest = component.neg_mul_add(component.load(q), component.load(x));
        rest.store(x);
        sums = [sums[1], sums[2], sums[3], rest.mul_add(rest, sums[0])];
    }
    ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum()
}
