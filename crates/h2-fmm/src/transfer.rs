//! Real transfer matrices applied to real or complex coefficients.

use crate::block::Block;
use crate::scalar::{self, Scalar};
use crate::simd::{Line, Vector};

/// A transfer matrix, and the one to fetch from memory while it is applied.
pub(crate) type Transfer<'a> = (&'a Block<f64>, Option<&'a Block<f64>>);

/// `y += weight · A x` for a real `A` and packed vectors.
pub(crate) fn restrict<T: Scalar>(a: Transfer<'_>, weight: T, x: &[f64], y: &mut [f64]) {
    crate::vectorized!(|zero| restrict_rows(zero, a, weight, x, y));
}

#[inline(always)]
fn restrict_rows<V: Vector, T: Scalar>(
    zero: V,
    (a, next): Transfer<'_>,
    weight: T,
    x: &[f64],
    y: &mut [f64],
) {
    for i in 0..a.rows() {
        let mut sums = [zero; 2];
        prefetch(zero, (a, next), i);
        for (entries, x) in a.row(i).chunks_exact(Line::LEN).zip(x.chunks_exact(T::PLANES * Line::LEN)) {
            for lane in (0..Line::LEN).step_by(V::LANES) {
                for plane in 0..T::PLANES {
                    sums[plane] = zero
                        .load(&entries[lane..])
                        .mul_add(zero.load(&x[plane * Line::LEN + lane..]), sums[plane]);
                }
            }
        }
        scalar::add(y, i, weight * T::from_parts(sums[0].sum(), sums[1].sum()));
    }
}

/// `y += Aᵀ x` for a real `A` and packed vectors.
pub(crate) fn prolong<T: Scalar>(a: Transfer<'_>, x: &[f64], y: &mut [f64]) {
    crate::vectorized!(|zero| prolong_rows::<_, T>(zero, a, x, y));
}

#[inline(always)]
fn prolong_rows<V: Vector, T: Scalar>(zero: V, (a, next): Transfer<'_>, x: &[f64], y: &mut [f64]) {
    for i in 0..a.rows() {
        prefetch(zero, (a, next), i);
        let factor = scalar::get::<T>(x, i).into();
        let factor = [zero.splat(factor.re), zero.splat(factor.im)];
        for (entries, y) in a.row(i).chunks_exact(Line::LEN).zip(y.chunks_exact_mut(T::PLANES * Line::LEN)) {
            for lane in (0..Line::LEN).step_by(V::LANES) {
                for plane in 0..T::PLANES {
                    let to = &mut y[plane * Line::LEN + lane..];
                    zero.load(&entries[lane..]).mul_add(factor[plane], zero.load(to)).store(to);
                }
            }
        }
    }
}

/// Asks for the share of what comes next that row `i` has of this matrix.
#[inline(always)]
fn prefetch<V: Vector>(zero: V, (a, next): Transfer<'_>, i: usize) {
    let (wanted, distance) = a.ahead(next);
    let share = Line::pad(wanted.data().len().div_ceil(a.rows()));
    for at in (0..share).step_by(Line::LEN) {
        zero.prefetch(wanted.data(), i * share + at + distance);
    }
}
