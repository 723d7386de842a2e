//! [`Vector`] in single precision: twice the lanes, for sums that need few digits.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

use crate::register::Sealed;
use crate::{Line, Vector};

#[derive(Clone, Copy)]
pub struct Single<S: Simd>(S, S::f32s);

impl<S: Simd> Single<S> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self(simd, bytemuck::Zeroable::zeroed())
    }

    #[inline(always)]
    fn lanes(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut self.1))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $call:ident) => {
        impl<S: Simd> $name for Single<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$call(self.1, other.1))
            }
        }
    };
}
operator!(Add, add, add_f32s);
operator!(Sub, sub, sub_f32s);
operator!(Mul, mul, mul_f32s);
operator!(Div, div, div_f32s);

impl<S: Simd> Neg for Single<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f32s(self.1))
    }
}

impl<S: Simd> Sealed for Single<S> {
    const DIGITS: u32 = f32::MANTISSA_DIGITS;
}

impl<S: Simd> Vector for Single<S> {
    const LANES: usize = {
        assert!(S::F32_LANES <= Line::LEN);
        S::F32_LANES
    };

    #[inline(always)]
    fn enable<R>(self, body: impl FnOnce() -> R) -> R {
        Simd::vectorize(self.0, body)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(self.0, self.0.splat_f32s(value as f32))
    }

    #[inline(always)]
    fn load(mut self, from: &[f64]) -> Self {
        for (lane, &value) in self.lanes().iter_mut().zip(&from[..Self::LANES]) {
            *lane = value as f32;
        }
        self
    }

    #[inline(always)]
    fn load_single(self, from: &[f32]) -> Self {
        Self(self.0, bytemuck::pod_read_unaligned(bytemuck::must_cast_slice(&from[..Self::LANES])))
    }

    #[inline(always)]
    fn store(mut self, to: &mut [f64]) {
        for (to, &mut lane) in to[..Self::LANES].iter_mut().zip(self.lanes()) {
            *to = lane.into();
        }
    }

    #[inline(always)]
    fn mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, a.1, b.1))
    }

    #[inline(always)]
    fn neg_mul_add(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f32s(self.1, a.1, b.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    #[inline(always)]
    fn rsqrt(self) -> Self {
        self.splat(1.0) / Self(self.0, self.0.sqrt_f32s(self.1))
    }

    #[inline(always)]
    fn exp2_whole(self) -> Self {
        // Adding 2²³ leaves the biased exponent in the low bits. Powers below the range give zero.
        let mut power = self.max(self.splat(-127.0)) + self.splat(127.0 + f64::from(1 << 23));
        for lane in power.lanes() {
            *lane = f32::from_bits(lane.to_bits() << 23);
        }
        power
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        self.0.reduce_sum_f32s(self.1).into()
    }

    #[inline(always)]
    fn prefetch(self, _: &[f64], _: usize) {}
}
