//! Portable vectors with run-time dispatch, in which kernels are written once for every processor; and the [`Scalar`]s
//! that they work on.
//!
//! A function generic over [`Vector`] is called through [`vectorized!`], which compiles it for
//! each [`InstructionSet`] and picks one when the program runs. Mark it, and all that it calls, `#[inline(always)]`:
//! code that is not inlined is compiled without the wider instructions.
//!
//! ```
//! use simd::{Line, Vector};
//!
//! #[inline(always)]
//! fn sum_of_squares<V: Vector>(zero: V, line: &Line) -> f64 {
//!     let mut sum = zero;
//!     for part in 0..V::PARTS {
//!         let x = zero.read(line, part);
//!         sum = x.mul_add(x, sum);
//!     }
//!     sum.sum()
//! }
//!
//! let line = Line([3.0; 8]);
//! assert_eq!(simd::vectorized!(|zero| sum_of_squares(zero, &line)), 72.0);
//! ```

mod dispatch;
mod functions;
mod gemm;
mod register;
mod scalar;
mod single;

use std::ops::{Add, Deref, DerefMut, Div, Mul, Neg, Sub};

pub use dispatch::InstructionSet;
#[doc(hidden)]
pub use dispatch::{Selected, SelectedSingle};
pub use functions::{cis_turns, cos_sinc_turns, exp};
pub use gemm::{Factor, gemm, gemm_each};
pub use scalar::Scalar;

/// Eight numbers on one cache line: the unit in which data is laid out, whatever the width of the registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [f64; Line::LEN]);

impl Line {
    /// Numbers in a line.
    pub const LEN: usize = 8;
    /// A line of zeros.
    pub const ZERO: Self = Self([0.0; Self::LEN]);

    /// `len` rounded up to whole lines.
    #[inline(always)]
    pub const fn pad(len: usize) -> usize {
        len.next_multiple_of(Self::LEN)
    }
}

/// Numbers that start on a cache line and fill whole lines.
#[derive(Clone, Debug, Default)]
pub struct Buffer(Vec<Line>);

impl Buffer {
    /// At least `len` zeros.
    pub fn zeros(len: usize) -> Self {
        Self(vec![Line::ZERO; len.div_ceil(Line::LEN)])
    }

    /// Makes this at least `len` zeros, keeping its allocation.
    pub fn reset(&mut self, len: usize) {
        self.0.clear();
        self.reserve(len);
    }

    /// Grows to at least `len` numbers; the old ones stay.
    pub fn reserve(&mut self, len: usize) {
        let lines = len.div_ceil(Line::LEN);
        if lines > self.0.len() {
            self.0.resize(lines, Line::ZERO);
        }
    }
}

impl Deref for Buffer {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::must_cast_slice(&self.0)
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::must_cast_slice_mut(&mut self.0)
    }
}

/// A register of `f64` lanes, or on request of `f32` lanes. Holding one proves that the processor has its instructions, which is why
/// the constructors take `self`.
pub trait Vector:
    register::Sealed
    + Copy
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// Numbers in a register.
    const LANES: usize;
    /// Registers in a [`Line`].
    const PARTS: usize = Line::LEN / Self::LANES;

    /// Runs `body`, an `#[inline(always)]` closure, compiled for this register's instructions. It lets generic code
    /// that is not inlined keep its hot loops fast.
    fn enable<R>(self, body: impl FnOnce() -> R) -> R;
    /// `value` in every lane.
    fn splat(self, value: f64) -> Self;
    /// The first [`LANES`](Self::LANES) numbers of `from`, which must have that many.
    fn load(self, from: &[f64]) -> Self;
    /// Overwrites the first [`LANES`](Self::LANES) numbers of `to`, which must have that many.
    fn store(self, to: &mut [f64]);
    /// `self * a + b`, fused where the processor can.
    fn mul_add(self, a: Self, b: Self) -> Self;
    /// `b - self * a`, fused where the processor can.
    fn neg_mul_add(self, a: Self, b: Self) -> Self;
    /// The larger of each pair of lanes.
    fn max(self, other: Self) -> Self;
    /// `1 / √self`, to a few units in the last place.
    fn rsqrt(self) -> Self;
    /// `2^self`, for whole numbers from −1022 to 1023.
    fn exp2_whole(self) -> Self;
    /// The sum of the lanes.
    fn sum(self) -> f64;
    /// Starts to bring `data[index]` into the second cache, which can await more lines at once than the first.
    /// It is only a hint, so the index may lie past the end.
    fn prefetch(self, data: &[f64], index: usize);

    /// [`load`](Self::load) from numbers in single precision.
    #[inline(always)]
    fn load_single(self, from: &[f32]) -> Self {
        let mut line = Line::ZERO;
        for (to, &from) in line.0.iter_mut().zip(&from[..Self::LANES]) {
            *to = from.into();
        }
        self.load(&line.0)
    }

    /// Register number `part` of a line.
    #[inline(always)]
    fn read(self, line: &Line, part: usize) -> Self {
        self.load(&line.0[part % Self::PARTS * Self::LANES..])
    }

    /// Overwrites register number `part` of a line.
    #[inline(always)]
    fn write(self, line: &mut Line, part: usize) {
        self.store(&mut line.0[part % Self::PARTS * Self::LANES..]);
    }
}

/// The scalar product of two vectors in space, lane by lane.
#[inline(always)]
pub fn dot<V: Vector>(a: [V; 3], b: [V; 3]) -> V {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0] * b[0]))
}

/// `a − b`, lane by lane.
#[inline(always)]
pub fn difference<V: Vector>(a: [V; 3], b: [V; 3]) -> [V; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}
