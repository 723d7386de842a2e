//! The integrands of the boundary integral operators, as real functions of a test point and a trial point.
//!
//! With `d = x − y` and `∇ₓG = F d`, they are
//!
//! ```text
//! V:  G φ ψ        K:  −F d·n_y φ ψ        K′:  F d·n_x φ ψ        W:  G (curl φ · curl ψ − κ² n_x·n_y φ ψ).
//! ```
//!
//! Each is a sum of [`Component`]s: a real factor, which is evaluated here, times `φ` and `ψ` or one derivative of each,
//! which the rules supply.

use std::f64::consts::{PI, TAU};

use nurbs_geom::Vec3;
use simd::{Scalar, Vector, cos_sinc_turns, difference, dot};

use crate::equation::{Equation, times};
use crate::panel::{Chart, Frame};

/// The greatest phase between two points for which the wave's polynomial is used. It holds up to `π`, and the margin is for
/// what bulges out of a hull.
const SHORT_WAVE_PHASE: f64 = 0.9 * PI;

/// Added to a squared distance that may be zero. Its power −3/2 is still finite.
const TINY_SQUARE: f64 = 1e-180;

/// A boundary integral operator, by its Galerkin form for a test function `φ(x)` and a trial function `ψ(y)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operator {
    /// `V`: `∫∫ φ G ψ`.
    SingleLayer,
    /// `K`: `∫∫ φ (∂G/∂n_y) ψ`. Its transpose is the adjoint double layer `K′`.
    DoubleLayer,
    /// `W`: `∫∫ G (curl φ · curl ψ − κ² n_x·n_y φ ψ)`, which is `−∂/∂n` of the double layer potential on the functions of a
    /// [`ContinuousSpace`](crate::ContinuousSpace), and has no meaning on others.
    Hypersingular,
}

/// The bilinear forms of a pair of leaves. `K′` on it is the transpose of `K` on the swapped pair, which is never visited.
#[derive(Clone, Copy, Debug)]
pub(super) enum BilinearForm {
    SingleLayer,
    DoubleLayer,
    AdjointDoubleLayer,
    Hypersingular,
}

impl BilinearForm {
    pub(super) const COUNT: usize = 4;

    /// Which of the real local matrices holds its real (0) or imaginary (1) `part`, for entries of type `T`.
    pub(super) fn matrix<T: Scalar>(self, part: usize) -> usize {
        self as usize * T::PLANES + part
    }
}

/// One real term of the integrand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Component {
    /// The [`BilinearForm::matrix`] that it adds to.
    pub(super) matrix: usize,
    /// For each side, the direction in which its spline is differentiated, if it is. The rules for close pairs count the
    /// rows' direction as 0.
    pub(super) derivatives: [Option<usize>; 2],
}

impl Component {
    /// Which splines it differentiates in this direction.
    pub(super) fn derivatives_along(&self, direction: usize) -> Derivatives {
        let [test, trial] = self.derivatives.map(|derivative| derivative == Some(direction));
        Derivatives { test, trial }
    }
}

/// Which factors are differentiated in a product `Nᵢ(x) Nₖ(y)` of two splines of one direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Derivatives {
    pub(super) test: bool,
    pub(super) trial: bool,
}

impl Derivatives {
    /// How many cases there are: all four, or only the first, the plain product.
    #[inline(always)]
    pub(super) fn cases(has_derivatives: bool) -> usize {
        if has_derivatives { 4 } else { 1 }
    }

    #[inline(always)]
    pub(super) fn of_case(case: usize) -> Self {
        Self { test: case >= 2, trial: case % 2 == 1 }
    }

    pub(super) fn case(self) -> usize {
        2 * usize::from(self.test) + usize::from(self.trial)
    }
}

/// Where the integrand's values go, component after component.
pub(super) trait Sink<V> {
    fn emit(&mut self, value: V);
}

/// A sink that stores the first component `at` a place in `values`, and each further one `stride` on.
pub(super) struct Strided<'a> {
    pub(super) values: &'a mut [f64],
    pub(super) at: usize,
    pub(super) stride: usize,
}

impl<V: Vector> Sink<V> for Strided<'_> {
    #[inline(always)]
    fn emit(&mut self, value: V) {
        value.store(&mut self.values[self.at..self.at + V::LANES]);
        self.at += self.stride;
    }
}

/// The operators that are integrated together, sharing the geometry and the exponential.
#[derive(Clone, Debug)]
pub(crate) struct Integrand<E> {
    equation: E,
    has_single_layer: bool,
    has_double_layer: bool,
    has_hypersingular: bool,
    /// Whether the real and the imaginary part are wanted.
    parts: [bool; 2],
    /// What is added to a squared distance.
    floor: f64,
    /// In the order in which [`evaluate`](Self::evaluate) emits them.
    pub(super) components: Vec<Component>,
    /// Each matrix that they add to, with their numbers.
    pub(super) matrices: Vec<(usize, Vec<usize>)>,
}

/// For a real wavenumber only the real part `cos(κr)/r` is singular, and the imaginary part `sin(κr)/r` is entire.
pub(super) struct SplitIntegrand<E> {
    pub(super) singular: Integrand<E>,
    pub(super) smooth: Integrand<E>,
}

const REAL_PART: [bool; 2] = [true, false];
const IMAGINARY_PART: [bool; 2] = [false, true];
const BOTH_PARTS: [bool; 2] = [true, true];

impl<E: Equation> Integrand<E> {
    pub(super) fn new(equation: E, operators: &[Operator]) -> Self {
        let without_components = Self {
            equation,
            has_single_layer: operators.contains(&Operator::SingleLayer),
            has_double_layer: operators.contains(&Operator::DoubleLayer),
            has_hypersingular: operators.contains(&Operator::Hypersingular),
            parts: BOTH_PARTS,
            floor: 0.0,
            components: Vec::new(),
            matrices: Vec::new(),
        };
        without_components.with_parts(BOTH_PARTS)
    }

    /// Whether the kernel is `e^(iκr)/r` with a real `κ`.
    fn is_undamped_wave(&self) -> bool {
        E::IS_SPHERICAL_WAVE && E::Value::PLANES == 2 && self.equation.wavenumber().im == 0.0
    }

    pub(super) fn split(&self) -> Option<SplitIntegrand<E>> {
        self.is_undamped_wave().then(|| SplitIntegrand {
            singular: self.with_parts(REAL_PART),
            // It is also evaluated where two points coincide.
            smooth: Self { floor: TINY_SQUARE, ..self.with_parts(IMAGINARY_PART) },
        })
    }

    /// With no two points nearer than this.
    pub(super) fn softened(&self, distance: f64) -> Self {
        Self { floor: self.floor.max(distance * distance), ..self.clone() }
    }

    fn with_parts(&self, parts: [bool; 2]) -> Self {
        let mut components = Vec::new();
        let mut add = |form: BilinearForm, derivatives| {
            for part in (0..E::Value::PLANES).filter(|&part| parts[part]) {
                components.push(Component { matrix: form.matrix::<E::Value>(part), derivatives });
            }
        };
        if self.has_single_layer {
            add(BilinearForm::SingleLayer, [None; 2]);
        }
        if self.has_double_layer {
            add(BilinearForm::DoubleLayer, [None; 2]);
            add(BilinearForm::AdjointDoubleLayer, [None; 2]);
        }
        if self.has_hypersingular {
            if E::Value::PLANES == 2 {
                add(BilinearForm::Hypersingular, [None; 2]);
            }
            for directions in [[0, 0], [0, 1], [1, 0], [1, 1]] {
                add(BilinearForm::Hypersingular, directions.map(Some));
            }
        }
        let of_matrix =
            |matrix: usize| (0..components.len()).filter(|&n| components[n].matrix == matrix).collect();
        let mut matrices: Vec<(usize, Vec<usize>)> =
            (0..2 * BilinearForm::COUNT).map(|matrix| (matrix, of_matrix(matrix))).collect();
        matrices.retain(|(_, own)| !own.is_empty());
        Self { parts, components, matrices, ..*self }
    }

    /// Whether it needs normals and curls.
    pub(crate) fn is_oriented(&self) -> bool {
        self.has_double_layer || self.has_hypersingular
    }

    /// Whether it needs the splines' derivatives.
    pub(super) fn has_derivatives(&self) -> bool {
        self.has_hypersingular
    }

    /// Whether it is the single layer of an undamped wave, and all points of two charts lie within half a wavelength.
    pub(super) fn is_short_wave(&self, [a, b]: [&Chart; 2]) -> bool {
        let between_centres = Vec3::from(a.hull.centre()).distance(b.hull.centre().into());
        let farthest = between_centres + a.hull.radius() + b.hull.radius();
        self.is_undamped_wave()
            && !self.is_oriented()
            && self.equation.wavenumber().re.abs() * farthest < SHORT_WAVE_PHASE
    }

    /// The multiplications for its value at one pair of points, as counted in the code below and in the equations'. A
    /// reciprocal root counts as the six of its series.
    pub(super) fn cost(&self, is_short_wave: bool) -> usize {
        struct Multiplications {
            /// For `G`, from the positions.
            kernel: usize,
            /// For `F`, from `G`.
            slope: usize,
            /// For `κ² n_x·n_y G`.
            normals: usize,
        }
        const BY_MEASURES: usize = 1;
        const BY_NORMALS: usize = 8;
        const BY_CURLS: usize = 12;

        let Multiplications { kernel, slope, normals } = if E::Value::PLANES == 1 {
            Multiplications { kernel: 9, slope: 2, normals: 0 }
        } else if is_short_wave {
            let [cosine, sine] = self.parts.map(usize::from);
            Multiplications { kernel: 13 + 8 * cosine + 9 * sine, slope: 0, normals: 0 }
        } else if self.parts == REAL_PART && !self.has_double_layer {
            Multiplications { kernel: 23, slope: 0, normals: 5 }
        } else {
            Multiplications { kernel: 32, slope: 7, normals: 7 }
        };
        kernel
            + self.components.len()
            + usize::from(self.has_single_layer) * BY_MEASURES
            + usize::from(self.has_double_layer) * (slope + BY_NORMALS)
            + usize::from(self.has_hypersingular) * (normals + BY_CURLS)
    }

    /// `4π` times each component. `ORIENTED` must be [`is_oriented`](Self::is_oriented).
    #[inline(always)]
    pub(super) fn evaluate<V: Vector, const ORIENTED: bool>(
        &self,
        x: &Frame<V>,
        y: &Frame<V>,
        mut sink: impl Sink<V>,
    ) {
        let d = difference(x.position, y.position);
        let square = d[2].mul_add(d[2], d[1].mul_add(d[1], d[0].mul_add(d[0], d[0].splat(self.floor))));
        let [value, slope] = self.equation.green(square);
        if !ORIENTED || self.has_single_layer {
            self.emit(&mut sink, value, x.measure * y.measure);
        }
        if ORIENTED && self.has_double_layer {
            self.emit(&mut sink, slope, -(dot(d, y.normal) * x.measure));
            self.emit(&mut sink, slope, dot(d, x.normal) * y.measure);
        }
        if ORIENTED && self.has_hypersingular {
            if E::Value::PLANES == 2 {
                let factor = -self.equation.wavenumber() * self.equation.wavenumber();
                let factor = [d[0].splat(factor.re), d[0].splat(factor.im)];
                self.emit(&mut sink, times(value, factor), dot(x.normal, y.normal));
            }
            for n in 0..4 {
                self.emit(&mut sink, value, dot(x.curls[n / 2], y.curls[n % 2]));
            }
        }
    }

    /// The same for the single layer alone. If [`is_short_wave`](Self::is_short_wave), the wave is a polynomial in the squared
    /// distance, which does not wait for the root.
    #[inline(always)]
    pub(super) fn evaluate_single_layer<V: Vector>(
        &self,
        x: &Frame<V>,
        y: &Frame<V>,
        is_short_wave: bool,
        mut sink: impl Sink<V>,
    ) {
        if E::Value::PLANES == 1 || !E::IS_SPHERICAL_WAVE || !is_short_wave {
            return self.evaluate::<V, false>(x, y, sink);
        }
        let (d, turns) = (difference(x.position, y.position), self.equation.wavenumber().re * (1.0 / TAU));
        let square = dot(d, d);
        let [cos, sinc] = cos_sinc_turns(square * square.splat(turns * turns));
        self.emit(&mut sink, [cos * square.rsqrt(), sinc * square.splat(turns)], x.measure * y.measure);
    }

    #[inline(always)]
    fn emit<V: Vector>(&self, sink: &mut impl Sink<V>, value: [V; 2], factor: V) {
        for part in 0..E::Value::PLANES {
            if E::Value::PLANES == 1 || self.parts[part] {
                sink.emit(value[part] * factor);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::{Error, Helmholtz, Radial, RadialKernel};

    /// `G = i/(4πr)`, whose imaginary part is the singular one.
    #[derive(Clone, Copy)]
    struct Imaginary {
        rate: f64,
    }

    impl RadialKernel for Imaginary {
        type Value = Complex64;

        fn rate(&self) -> f64 {
            self.rate
        }

        fn value<V: Vector>(&self, r: V) -> [V; 2] {
            [r.splat(0.0), r.splat(1.0)]
        }

        fn derivative<V: Vector>(&self, r: V) -> [V; 2] {
            [r.splat(0.0); 2]
        }
    }

    #[test]
    fn a_radial_kernel_takes_no_shortcut_of_the_wave() {
        let wave = Integrand::new(Helmholtz::new(1.0).unwrap(), &[Operator::SingleLayer]);
        assert!(wave.is_undamped_wave() && wave.split().is_some());
        let radial = Integrand::new(Radial::new(Imaginary { rate: 1.0 }).unwrap(), &[Operator::SingleLayer]);
        assert!(!radial.is_undamped_wave() && radial.split().is_none());
    }

    #[test]
    fn a_rate_must_be_finite_and_not_negative() {
        for rate in [-1.0, f64::NAN, f64::INFINITY] {
            assert!(matches!(Radial::new(Imaginary { rate }), Err(Error::Rate(_))));
        }
    }
}
