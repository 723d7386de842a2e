//! The two fields: real and complex numbers in double precision.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use num_complex::Complex64;

/// [`f64`] or [`Complex64`]. No other type can implement it.
pub trait Scalar:
    sealed::Sealed
    + bytemuck::Pod
    + Debug
    + Default
    + PartialEq
    + Send
    + Sync
    + From<f64>
    + Into<Complex64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The number 0.
    const ZERO: Self;

    /// Real numbers in one value.
    const PLANES: usize;

    /// The value with these parts; a real one ignores `im`.
    fn from_parts(re: f64, im: f64) -> Self;

    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// The real part.
    fn real(self) -> f64;

    /// The absolute value.
    fn modulus(self) -> f64;
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;
    const PLANES: usize = 1;

    #[inline(always)]
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }

    #[inline]
    fn conjugate(self) -> Self {
        self
    }

    #[inline]
    fn real(self) -> f64 {
        self
    }

    #[inline]
    fn modulus(self) -> f64 {
        self.abs()
    }
}

impl Scalar for Complex64 {
    const ZERO: Self = Self::new(0.0, 0.0);
    const PLANES: usize = 2;

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }

    #[inline]
    fn conjugate(self) -> Self {
        self.conj()
    }

    #[inline]
    fn real(self) -> f64 {
        self.re
    }

    #[inline]
    fn modulus(self) -> f64 {
        self.norm()
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}
