//! The fundamental solutions `G = 1/(4πr)` and `G = e^(iκr)/(4πr)`, for the time factor `e^(−iωt)`.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use nurbs_geom::Vec3;
use simd::Scalar;
use simd::{Vector, cis_turns, exp};

use crate::potential::Jet;
use crate::{Assembler, Error, Operator, OperatorMatrix, Potential, TraceRequest, Traces};

/// The factor that the inner loops leave out of `G`.
pub(crate) const QUARTER_OVER_PI: f64 = 0.25 / PI;

/// A differential equation with a known fundamental solution: [`Laplace`] or [`Helmholtz`].
pub trait Equation: Green + Compiled<Self::Value> + Copy + Send + Sync + 'static {
    /// The type of its matrices' entries.
    type Value: Scalar;

    /// `κ`, which is zero for Laplace's equation.
    fn wavenumber(&self) -> Complex64;
}

/// The vectorised kernels, which also seal [`Equation`].
pub trait Green {
    /// The real and imaginary parts of `4πG` and of `4πF`, where `∇ₓG = F (x − y)`, from `|x − y|²`.
    fn green<V: Vector>(&self, square: V) -> [[V; 2]; 2];
}

/// The large generic routines, instantiated here once so that no dependent crate has to compile them again.
pub trait Compiled<T>: Sized {
    /// [`Assembler::assemble_all`].
    fn assemble(
        assembler: &Assembler<'_, Self>,
        operators: &[Operator],
    ) -> Result<Vec<OperatorMatrix<T>>, Error>;
    /// A potential's values, and its gradients if wanted.
    fn evaluate(potential: &Potential<'_, Self>, points: &[Vec3], gradient: bool) -> Result<Vec<Jet>, Error>;
    /// [`Traces::sample`].
    fn sample(traces: &Traces<'_, Self>, requests: &[TraceRequest]) -> Result<Vec<Vec<Complex64>>, Error>;
}

macro_rules! compile {
    ($equation:ty, $value:ty) => {
        impl Compiled<$value> for $equation {
            #[inline(never)]
            fn assemble(
                assembler: &Assembler<'_, Self>,
                operators: &[Operator],
            ) -> Result<Vec<OperatorMatrix<$value>>, Error> {
                assembler.run(operators)
            }

            #[inline(never)]
            fn evaluate(
                potential: &Potential<'_, Self>,
                points: &[Vec3],
                gradient: bool,
            ) -> Result<Vec<Jet>, Error> {
                potential.jets(points, gradient)
            }

            #[inline(never)]
            fn sample(
                traces: &Traces<'_, Self>,
                requests: &[TraceRequest],
            ) -> Result<Vec<Vec<Complex64>>, Error> {
                traces.run(requests)
            }
        }
    };
}
compile!(Laplace, f64);
compile!(Helmholtz, Complex64);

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
