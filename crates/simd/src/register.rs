//! [`Vector`] on top of pulp's instruction sets.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

use crate::Vector;

pub trait Sealed {
    /// The binary digits of a lane.
    const DIGITS: u32;
}

/// An instruction set of pulp's, with the operations that pulp does not abstract.
pub trait Backend: Simd {
    #[inline(always)]
    fn reciprocal_root(self, x: Self::f64s) -> Self::f64s {
        self.div_f64s(self.splat_f64s(1.0), self.sqrt_f64s(x))
    }

    #[inline(always)]
    fn fetch(self, _address: *const f64) {}
}

impl Backend for pulp::Scalar {}
#[cfg(target_arch = "aarch64")]
impl Backend for pulp::aarch64::Neon {}
#[cfg(target_arch = "x86_64")]
impl Backend for pulp::x86::V3 {
    #[inline(always)]
    fn fetch(self, address: *const f64) {
        self.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}

#[cfg(target_arch = "x86_64")]
impl Backend for pulp::x86::V4 {
    /// With `y` the 14-bit estimate and `e = 1 − x y²`, the root is `y (1 + e/2 + 3e²/8 + 5e³/16)` to 52 bits:
    /// one step of fourth order, which is shorter than two of Newton's.
    #[inline(always)]
    fn reciprocal_root(self, x: Self::f64s) -> Self::f64s {
        let y = Register(self, pulp::cast(self.avx512f._mm512_rsqrt14_pd(pulp::cast(x))));
        let e = (Register(self, x) * y).neg_mul_add(y, y.splat(1.0));
        let series = e.mul_add(y.splat(0.3125), y.splat(0.375)).mul_add(e, y.splat(0.5));
        (y * e).mul_add(series, y).1
    }

    #[inline(always)]
    fn fetch(self, address: *const f64) {
        self.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}

#[derive(Clone, Copy)]
pub struct Register<S: Backend>(S, S::f64s);

impl<S: Backend> Register<S> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self(simd, bytemuck::Zeroable::zeroed())
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $call:ident) => {
        impl<S: Backend> $name for Register<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$call(self.1, other.1))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Backend> Neg for Register<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Backend> Sealed for Register<S> {
    const DIGITS: u32 = f64::MANTISSA_DIGITS;
}

impl<S: Backend> Vector for Register<S> {
    const LANES: usize = S::F64_LANES;

    #[inline(always)]
    fn enable<R>(self, body: impl FnOnce() -> R) -> R {
        Simd::vectorize(self.0, body)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f64s(value))
    }

    #[inline(always)]
    fn load(self, from: &[f64]) -> Self {
        Self(self.0, bytemuck::pod_read_unaligned(bytemuck::must_cast_slice(&from[..Self::LANES])))
    }

    #[inline(always)]
    fn store(self, to: &mut [f64]) {
        bytemuck::must_cast_slice_mut(&mut to[..Self::LANES]).copy_from_slice(bytemuck::bytes_of(&self.1));
    }

    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, a.1, b.1))
    }

    #[inline(always)]
    fn neg_mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f64s(self.1, a.1, b.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn rsqrt(self) -> Self {
        Self(self.0, self.0.reciprocal_root(self.1))
    }

    #[inline(always)]
    fn exp2_whole(self) -> Self {
        // Adding 2⁵² leaves the biased exponent in the low bits.
        let simd = self.0;
        let mut bits = simd.transmute_u64s_f64s((self + self.splat(1023.0 + (1u64 << 52) as f64)).1);
        for lane in bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut bits)) {
            *lane <<= 52;
        }
        Self(simd, simd.transmute_f64s_u64s(bits))
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    #[inline(always)]
    fn prefetch(self, data: &[f64], index: usize) {
        self.0.fetch(data.as_ptr().wrapping_add(index));
    }
}
