//! Real transfer matrices applied to real or complex coefficients.

use crate::block::{Block, PREFETCH_DISTANCE};
use crate::scalar::{self, Scalar};
use crate::simd::{Line, Vector};

/// `y += weight · A x` for a real `A` and packed vectors.
pub(crate) fn restrict<T: Scalar>(a: &Block<f64>, weight: T, x: &[f64], y: &mut [f64]) {
    crate::vectorized!(|zero| restrict_rows(zero, a, weight, x, y));
}

#[inline(always)]
fn restrict_rows<V: Vector, T: Scalar>(zero: V, a: &Block<f64>, weight: T, x: &[f64], y: &mut [f64]) {
    for i in 0..a.rows() {
        let mut sums = [zero; 2];
        prefetch(zero, a, i);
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
pub(crate) fn prolong<T: Scalar>(a: &Block<f64>, x: &[f64], y: &mut [f64]) {
    crate::vectorized!(|zero| prolong_rows::<_, T>(zero, a, x, y));
}

#[inline(always)]
fn prolong_rows<V: Vector, T: Scalar>(zero: V, a: &Block<f64>, x: &[f64], y: &mut [f64]) {
    for i in 0..a.rows() {
        prefetch(zero, a, i);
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

/// Asks for as much memory as row `i` has, a little ahead of it.
#[inline(always)]
fn prefetch<V: Vector>(zero: V, a: &Block<f64>, i: usize) {
    for at in (0..a.stride()).step_by(Line::LEN) {
        zero.prefetch(a.data(), i * a.stride() + at + 4 * PREFETCH_DISTANCE);
    }
}
