//! Real and complex entries, and how vectors of them are laid out.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Mul, Sub};

use num_complex::Complex64;

use crate::simd::Line;

/// The entries of a matrix: `f64` or [`Complex64`].
pub trait Scalar:
    sealed::Sealed
    + bytemuck::Pod
    + Debug
    + Default
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + AddAssign
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + From<f64>
    + Into<Complex64>
{
    /// Real numbers in one entry.
    const PLANES: usize;

    /// The entry with these parts; a real one ignores `im`.
    fn from_parts(re: f64, im: f64) -> Self;
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for super::Complex64 {}
}

impl Scalar for f64 {
    const PLANES: usize = 1;
    #[inline(always)]
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }
}

impl Scalar for Complex64 {
    const PLANES: usize = 2;
    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }
}

// A packed vector has a line of real parts, then a line of imaginary parts if there are any, and so on.

/// Numbers in a packed vector of `len` entries.
#[inline(always)]
pub(crate) fn packed_len<T: Scalar>(len: usize) -> usize {
    Line::pad(len) * T::PLANES
}

/// Where the real part of entry `index` is; the imaginary part is a line further.
#[inline(always)]
pub(crate) fn position<T: Scalar>(index: usize) -> usize {
    index / Line::LEN * Line::LEN * T::PLANES + index % Line::LEN
}

#[inline(always)]
pub(crate) fn get<T: Scalar>(packed: &[f64], index: usize) -> T {
    let at = position::<T>(index);
    T::from_parts(packed[at], packed[at + (T::PLANES - 1) * Line::LEN])
}

#[inline(always)]
pub(crate) fn add<T: Scalar>(packed: &mut [f64], index: usize, value: T) {
    let (at, value) = (position::<T>(index), value.into());
    packed[at] += value.re;
    if T::PLANES == 2 {
        packed[at + Line::LEN] += value.im;
    }
}

/// Adds `value(0)`, …, `value(len − 1)` to the entries from `first` on.
#[inline(always)]
pub(crate) fn add_run<T: Scalar>(
    packed: &mut [f64],
    first: usize,
    len: usize,
    mut value: impl FnMut(usize) -> T,
) {
    if T::PLANES == 1 {
        packed.iter_mut().skip(first).take(len).enumerate().for_each(|(j, to)| *to += value(j).into().re);
    } else {
        let (mut j, mut lane) = (0, first % Line::LEN);
        for lines in packed.as_chunks_mut::<{ 2 * Line::LEN }>().0.iter_mut().skip(first / Line::LEN) {
            for lane in std::mem::take(&mut lane)..Line::LEN {
                if j == len {
                    return;
                }
                let value = value(j).into();
                (lines[lane], lines[lane + Line::LEN]) =
                    (lines[lane] + value.re, lines[lane + Line::LEN] + value.im);
                j += 1;
            }
        }
    }
}
