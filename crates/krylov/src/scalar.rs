//! The two fields: real and complex numbers in double precision.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use num_complex::Complex64;

/// [`f64`] or [`Complex64`]. No other type can implement it.
pub trait Scalar:
    sealed::Sealed
    + Copy
    + Debug
    + PartialEq
    + Send
    + Sync
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + 'static
{
    /// The number 0.
    const ZERO: Self;

    /// The complex conjugate.
    fn conjugate(self) -> Self;

    /// The real part.
    fn real(self) -> f64;

    /// The absolute value.
    fn modulus(self) -> f64;
}

impl Scalar for f64 {
    const ZERO: Self = 0.0;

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
