//! Operations on long vectors, written so that the compiler vectorises them for the instructions that the processor has.

use simd::{Scalar, vectorized};

/// Floating-point sums may not be reordered, so independent partial sums are spelt out.
const LANES: usize = 8;

/// xᴴy.
pub(crate) fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    vectorized!(|_zero| dot_by_lanes(x, y))
}

#[inline(always)]
fn dot_by_lanes<T: Scalar>(x: &[T], y: &[T]) -> T {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let mut sums = [T::ZERO; LANES];
    for (x, y) in x.iter().zip(y) {
        for lane in 0..LANES {
            sums[lane] += x[lane].conjugate() * y[lane];
        }
    }
    let rest = x_rest.iter().zip(y_rest).map(|(&x, &y)| x.conjugate() * y);
    sums.into_iter().chain(rest).fold(T::ZERO, |sum, term| sum + term)
}

/// ‖x‖, also where its square would overflow or underflow.
pub(crate) fn norm<T: Scalar>(x: &[T]) -> f64 {
    let square = dot(x, x).real();
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    let largest = x.iter().map(|x| x.modulus()).fold(f64::MIN_POSITIVE, f64::max);
    largest * x.iter().map(|x| (x.modulus() / largest).powi(2)).sum::<f64>().sqrt()
}

/// y += a x.
pub(crate) fn axpy<T: Scalar>(a: T, x: &[T], y: &mut [T]) {
    vectorized!(|_zero| {
        for (y, &x) in y.iter_mut().zip(x) {
            *y += a * x;
        }
    });
}

/// x /= divisor.
pub(crate) fn divide<T: Scalar>(x: &mut [T], divisor: f64) {
    x.iter_mut().for_each(|x| *x = *x / divisor);
}
