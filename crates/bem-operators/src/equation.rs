//! The fundamental solutions `G = 1/(4πr)` and `G = e^(iκr)/(4πr)`, for the time factor `e^(−iωt)`.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use simd::{Scalar, Vector, cis_turns, exp};

use crate::Error;

/// The factor that the inner loops leave out of `G`.
pub(crate) const QUARTER_OVER_PI: f64 = 0.25 / PI;

/// A differential equation with a known fundamental solution: [`Laplace`], [`Helmholtz`], or a [`Radial`](crate::Radial) kernel
/// of one's own.
pub trait Equation: Green + Dispatch<Self::Value> + Copy + Send + Sync + 'static {
    /// The type of its matrices' entries.
    type Value: Scalar;

    /// `κ`, which is zero for Laplace's equation.
    fn wavenumber(&self) -> Complex64;
}

/// The vectorised kernels, which also seal [`Equation`].
pub trait Green {
    /// Whether `4πG` is `e^(iκr)/r`, for which there are identities and shortcuts.
    const IS_SPHERICAL_WAVE: bool = true;

    /// The limit of `4πrG` at `r = 0`, by which the layer potentials' jumps are multiplied.
    fn strength(&self) -> Complex64 {
        Complex64::ONE
    }

    /// The real and imaginary parts of `4πG` and of `4πF`, where `∇ₓG = F (x − y)`, from `|x − y|²`.
    fn green<V: Vector>(&self, square: V) -> [[V; 2]; 2];
}

/// Refuses to compute `what` for a kernel other than `e^(iκr)/r`.
pub(crate) fn require_spherical_wave<E: Equation>(what: &'static str) -> Result<(), Error> {
    if E::IS_SPHERICAL_WAVE { Ok(()) } else { Err(Error::Kernel(what)) }
}

/// A large computation that is generic in the equation.
///
/// Generic code is compiled anew in each crate that calls it. The methods for the two built-in equations are not generic, so
/// they are compiled here, once; `precompile!` writes them.
pub trait Routine: Sized {
    /// Its result, for an equation with values of type `T`.
    type Output<T>;

    /// For any equation.
    fn run<E: Equation>(self, equation: E) -> Self::Output<E::Value>;
    /// The same, precompiled.
    fn run_laplace(self, equation: Laplace) -> Self::Output<f64>;
    /// The same, precompiled.
    fn run_helmholtz(self, equation: Helmholtz) -> Self::Output<Complex64>;
}

/// The methods of a [`Routine`] for the built-in equations.
macro_rules! precompile {
    () => {
        #[inline(never)]
        fn run_laplace(self, equation: $crate::Laplace) -> Self::Output<f64> {
            self.run(equation)
        }

        #[inline(never)]
        fn run_helmholtz(self, equation: $crate::Helmholtz) -> Self::Output<num_complex::Complex64> {
            self.run(equation)
        }
    };
}
pub(crate) use precompile;

/// An equation's choice among the methods of a [`Routine`].
pub trait Dispatch<T> {
    /// Runs the routine for this equation.
    fn dispatch<R: Routine>(self, routine: R) -> R::Output<T>;
}

impl Dispatch<f64> for Laplace {
    fn dispatch<R: Routine>(self, routine: R) -> R::Output<f64> {
        routine.run_laplace(self)
    }
}

impl Dispatch<Complex64> for Helmholtz {
    fn dispatch<R: Routine>(self, routine: R) -> R::Output<Complex64> {
        routine.run_helmholtz(self)
    }
}

/// `Δu = 0`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Laplace;

impl Equation for Laplace {
    type Value = f64;

    fn wavenumber(&self) -> Complex64 {
        Complex64::ZERO
    }
}

impl Green for Laplace {
    #[inline(always)]
    fn green<V: Vector>(&self, square: V) -> [[V; 2]; 2] {
        let (inverse, zero) = (square.rsqrt(), square.splat(0.0));
        [[inverse, zero], [-(inverse * inverse) * inverse, zero]]
    }
}

/// `Δu + κ²u = 0`.
#[derive(Clone, Copy, Debug)]
pub struct Helmholtz {
    wavenumber: Complex64,
}

impl Helmholtz {
    /// The equation with this wavenumber. A positive imaginary part damps waves; a negative one is refused.
    pub fn new(wavenumber: impl Into<Complex64>) -> Result<Self, Error> {
        let wavenumber = wavenumber.into();
        if wavenumber.is_finite() && wavenumber.im >= 0.0 {
            Ok(Self { wavenumber })
        } else {
            Err(Error::Wavenumber(wavenumber))
        }
    }
}

impl Equation for Helmholtz {
    type Value = Complex64;

    fn wavenumber(&self) -> Complex64 {
        self.wavenumber
    }
}

impl Green for Helmholtz {
    #[inline(always)]
    fn green<V: Vector>(&self, square: V) -> [[V; 2]; 2] {
        let (k, inverse) = (self.wavenumber, square.rsqrt());
        let r = square * inverse;
        let [cos, sin] = cis_turns(r * r.splat(k.re * (1.0 / TAU)));
        let size = if k.im == 0.0 { inverse } else { inverse * exp(r * r.splat(-k.im)) };
        let value = [cos * size, sin * size];
        // F = G (iκ − 1/r) / r
        let factor = [(r.splat(-k.im) - inverse) * inverse, r.splat(k.re) * inverse];
        [value, times(value, factor)]
    }
}

/// The product of two complex numbers.
#[inline(always)]
pub(crate) fn times<V: Vector>(a: [V; 2], b: [V; 2]) -> [V; 2] {
    [a[1].neg_mul_add(b[1], a[0] * b[0]), a[1].mul_add(b[0], a[0] * b[1])]
}
