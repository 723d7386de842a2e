//! Real transfer matrices applied to real or complex coefficients.

use crate::block::Block;
use crate::simd::{Line, Vector};
use crate::{Scalar, packed};

/// Rows that are applied together. They share the loads of the vector, and their sums hide each other's latency.
const ROWS: usize = 4;

/// A transfer matrix, and the one to fetch from memory while it is applied.
pub(crate) type Transfer<'a> = (&'a Block<f64>, Option<&'a Block<f64>>);

/// `y += weight · A x` for a real `A` and packed vectors.
pub(crate) fn restrict<T: Scalar>(a: Transfer<'_>, weight: T, x: &[f64], y: &mut [f64]) {
    let whole = a.0.rows() / ROWS * ROWS;
    crate::vectorized!(|zero| {
        for first in (0..whole).step_by(ROWS) {
            restrict_rows::<_, T, ROWS>(zero, a, first, (weight, x), y);
        }
        for row in whole..a.0.rows() {
            restrict_rows::<_, T, 1>(zero, a, row, (weight, x), y);
        }
    });
}

#[inline(always)]
fn restrict_rows<V: Vector, T: Scalar, const R: usize>(
    zero: V,
    a: Transfer<'_>,
    first: usize,
    (weight, x): (T, &[f64]),
    y: &mut [f64],
) {
    let (rows, mut sums) = (rows::<V, R>(zero, a, first), [[zero; 2]; R]);
    for (line, x) in (0..rows[0].len()).zip(x.chunks_exact(T::PLANES * Line::LEN)) {
        for part in 0..V::PARTS {
            for plane in 0..T::PLANES {
                let x = zero.load(&x[plane * Line::LEN + part * V::LANES..]);
                for r in 0..R {
                    sums[r][plane] = zero.load(&rows[r][line][part * V::LANES..]).mul_add(x, sums[r][plane]);
                }
            }
        }
    }
    for r in 0..R {
        packed::add(y, first + r, weight * T::from_parts(sums[r][0].sum(), sums[r][1].sum()));
    }
}

/// `y += Aᵀ x` for a real `A` and packed vectors.
pub(crate) fn prolong<T: Scalar>(a: Transfer<'_>, x: &[f64], y: &mut [f64]) {
    let whole = a.0.rows() / ROWS * ROWS;
    crate::vectorized!(|zero| {
        for first in (0..whole).step_by(ROWS) {
            prolong_rows::<_, T, ROWS>(zero, a, first, x, y);
        }
        for row in whole..a.0.rows() {
            prolong_rows::<_, T, 1>(zero, a, row, x, y);
        }
    });
}

#[inline(always)]
fn prolong_rows<V: Vector, T: Scalar, const R: usize>(
    zero: V,
    a: Transfer<'_>,
    first: usize,
    x: &[f64],
    y: &mut [f64],
) {
    let (rows, mut factors) = (rows::<V, R>(zero, a, first), [[zero; 2]; R]);
    for r in 0..R {
        let factor = packed::get::<T>(x, first + r).into();
        factors[r] = [zero.splat(factor.re), zero.splat(factor.im)];
    }
    for (line, y) in (0..rows[0].len()).zip(y.chunks_exact_mut(T::PLANES * Line::LEN)) {
        for part in 0..V::PARTS {
            for plane in 0..T::PLANES {
                let to = &mut y[plane * Line::LEN + part * V::LANES..];
                let mut sum = zero.load(to);
                for r in 0..R {
                    sum = zero.load(&rows[r][line][part * V::LANES..]).mul_add(factors[r][plane], sum);
                }
                sum.store(to);
            }
        }
    }
}

/// `R` rows from `first` on, as lines. Their share of what comes next is fetched.
#[inline(always)]
fn rows<V: Vector, const R: usize>(
    zero: V,
    (a, next): Transfer<'_>,
    first: usize,
) -> [&[[f64; Line::LEN]]; R] {
    let (wanted, distance) = a.ahead::<V>(next);
    let share = Line::pad(wanted.data().len().div_ceil(a.rows()));
    for at in (0..R * share).step_by(Line::LEN) {
        zero.prefetch(wanted.data(), first * share + at + distance);
    }
    let mut rows = [&[][..]; R];
    for r in 0..R {
        rows[r] = a.row(first + r).as_chunks().0;
    }
    rows
}
