//! Kernels of one's own, of the form `G = g(r)/(4πr)` with a smooth `g`.

use num_complex::Complex64;
use simd::{Line, Scalar, Vector};

use crate::Error;
use crate::equation::{Dispatch, Equation, Green, Routine};

/// The factor `g` of a kernel `G = g(r)/(4πr)`. [`Radial`] makes it an [`Equation`].
///
/// `g` must be analytic for `r ≥ 0`, and should not grow. The layer potentials jump by `g(0)` times their density.
/// Mark [`value`](Self::value) and [`derivative`](Self::derivative)
/// `#[inline(always)]`, or they are compiled without the vector instructions. The example `screened_kernel` has a whole program.
pub trait RadialKernel: Copy + Send + Sync + 'static {
    /// `f64` or `Complex64`.
    type Value: Scalar;

    /// The fastest rate at which `g` oscillates or decays: `|κ|` for `e^(iκr)`, and the largest such of a sum. It sets the
    /// quadrature orders, so one that is too low costs accuracy.
    fn rate(&self) -> f64;

    /// The real and the imaginary part of `g(r)`. If [`Value`](Self::Value) is real, the second is ignored.
    fn value<V: Vector>(&self, r: V) -> [V; 2];

    /// Likewise `g′(r)`.
    fn derivative<V: Vector>(&self, r: V) -> [V; 2];
}

/// The [`Equation`] whose fundamental solution is a [`RadialKernel`].
///
/// It has `V`, `K` and `K′`, both layer potentials and their traces, and the single layer's gradient. `W`, the double layer's
/// gradient and the far field come from identities of Helmholtz's equation, and give [`Error::Kernel`].
#[derive(Clone, Copy, Debug)]
pub struct Radial<K> {
    kernel: K,
    rate: f64,
}

impl<K: RadialKernel> Radial<K> {
    /// The kernel's rate must be finite and not negative.
    pub fn new(kernel: K) -> Result<Self, Error> {
        let rate = kernel.rate();
        if rate.is_finite() && rate >= 0.0 { Ok(Self { kernel, rate }) } else { Err(Error::Rate(rate)) }
    }
}

impl<K: RadialKernel> Equation for Radial<K> {
    type Value = K::Value;

    /// The rate, as if the kernel oscillated: nothing is known of how far it reaches.
    fn wavenumber(&self) -> Complex64 {
        self.rate.into()
    }
}

impl<K: RadialKernel> Green for Radial<K> {
    const IS_SPHERICAL_WAVE: bool = false;

    fn strength(&self) -> Complex64 {
        simd::vectorized!(|zero| first_lane::<_, K::Value>(self.kernel.value(zero))).into()
    }

    #[inline(always)]
    fn green<V: Vector>(&self, square: V) -> [[V; 2]; 2] {
        let inverse = square.rsqrt();
        let r = square * inverse;
        let (g, derivative) = (self.kernel.value(r), self.kernel.derivative(r));
        let [mut value, mut slope] = [[r.splat(0.0); 2]; 2];
        for part in 0..K::Value::PLANES {
            value[part] = g[part] * inverse;
            // F = (g′ − g/r) / r²
            slope[part] = (derivative[part] - value[part]) * (inverse * inverse);
        }
        [value, slope]
    }
}

#[inline(always)]
fn first_lane<V: Vector, T: Scalar>([re, im]: [V; 2]) -> T {
    let mut parts = [Line::ZERO; 2];
    re.write(&mut parts[0], 0);
    im.write(&mut parts[1], 0);
    T::from_parts(parts[0].0[0], parts[1].0[0])
}

impl<K: RadialKernel> Dispatch<K::Value> for Radial<K> {
    fn dispatch<R: Routine>(self, routine: R) -> R::Output<K::Value> {
        routine.run(self)
    }
}
