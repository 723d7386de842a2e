//! What a trace at a target `x` makes of the densities at a source `y`.
//!
//! With `d = x − y` and `∇ₓG = F d`, the value is `G σ − F d·n_y μ`, and the derivative along `n` is
//! `F d·n σ + F (n × d)·curl μ + κ² G n·n_y μ`.

use num_complex::Complex64;
use simd::Scalar;
use simd::{Vector, dot};

use crate::equation::{Equation, times};
use crate::panel::Frame;

/// What the kernel multiplies: `σ`, `μ`, and the derivatives of `μ` in the two directions.
pub(super) const CHANNELS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct TraceKernel<E> {
    pub(super) equation: E,
    pub(super) value: Complex64,
    pub(super) derivative: f64,
    /// Whether there is a single layer, and a double layer.
    pub(super) layers: [bool; 2],
}

impl<E: Equation> TraceKernel<E> {
    /// Whether it needs normals. If not, it is `G` on the first channel, and the caller applies [`value`](Self::value).
    pub(super) fn is_oriented(&self) -> bool {
        self.layers[1] || self.derivative != 0.0
    }

    /// The factor that [`at`](Self::at) leaves out.
    pub(super) fn factor(&self) -> Complex64 {
        if self.is_oriented() { Complex64::ONE } else { self.value }
    }

    /// The channels that do not vanish.
    pub(super) fn channels(&self) -> std::ops::Range<usize> {
        let end = match self.layers[1] {
            false => 1,
            true if self.derivative == 0.0 => 2,
            true => CHANNELS,
        };
        usize::from(!self.layers[0]).min(end - 1)..end
    }

    /// `4π` times the kernel of each channel, for a target with this `normal`.
    #[inline(always)]
    pub(super) fn at<V: Vector, const ORIENTED: bool>(
        &self,
        d: [V; 3],
        normal: [V; 3],
        y: &Frame<V>,
    ) -> [[V; 2]; CHANNELS] {
        self.with_green::<V, ORIENTED>(self.equation.green(dot(d, d)), d, normal, y)
    }

    /// The same, given `4πG` and `4πF`.
    #[inline(always)]
    pub(super) fn with_green<V: Vector, const ORIENTED: bool>(
        &self,
        [green, slope]: [[V; 2]; 2],
        d: [V; 3],
        normal: [V; 3],
        y: &Frame<V>,
    ) -> [[V; 2]; CHANNELS] {
        let zero = d[0].splat(0.0);
        let mut kernels = [[zero; 2]; CHANNELS];
        if !ORIENTED {
            kernels[0] = scaled(green, y.measure);
            return kernels;
        }
        if self.value != Complex64::ZERO {
            let factor = [zero.splat(self.value.re), zero.splat(self.value.im)];
            kernels[0] = scaled(times(green, factor), y.measure);
            kernels[1] = scaled(times(slope, factor), -dot(d, y.normal));
        }
        if self.derivative != 0.0 {
            let slope = scaled(slope, zero.splat(self.derivative));
            kernels[0] = add_scaled(kernels[0], slope, dot(d, normal) * y.measure);
            if E::Value::PLANES == 2 {
                let square = self.equation.wavenumber() * self.equation.wavenumber() * self.derivative;
                let wave = times(green, [zero.splat(square.re), zero.splat(square.im)]);
                kernels[1] = add_scaled(kernels[1], wave, dot(normal, y.normal));
            }
            let across = [
                normal[2].neg_mul_add(d[1], normal[1] * d[2]),
                normal[0].neg_mul_add(d[2], normal[2] * d[0]),
                normal[1].neg_mul_add(d[0], normal[0] * d[1]),
            ];
            kernels[2] = scaled(slope, dot(across, y.curls[0]));
            kernels[3] = scaled(slope, dot(across, y.curls[1]));
        }
        kernels
    }
}

#[inline(always)]
fn scaled<V: Vector>(value: [V; 2], factor: V) -> [V; 2] {
    [value[0] * factor, value[1] * factor]
}

#[inline(always)]
pub(super) fn add_scaled<V: Vector>(sum: [V; 2], value: [V; 2], factor: V) -> [V; 2] {
    [value[0].mul_add(factor, sum[0]), value[1].mul_add(factor, sum[1])]
}
