//! The boundary integral operators, each as a kernel and what multiplies the basis functions on either side.

use std::f64::consts::{PI, TAU};

use nurbs_geom::Vec3;
use simd::Scalar;
use simd::{Vector, cos_sinc_turns, difference, dot};

use crate::equation::{Equation, times};
use crate::panel::{Chart, Frame};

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

/// The sums that a pair of panels adds to: `V`, `K`, `K′` and `W`.
pub(crate) const SUMS: usize = 4;

/// One real array of the integrand's values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plane {
    /// The sum that it adds to, times the planes of a value, plus one if it is an imaginary part.
    pub(crate) target: usize,
    /// The direction in which the test and the trial function are differentiated, if they are.
    pub(crate) derivatives: [Option<usize>; 2],
}

impl Plane {
    /// 2 if the test function is differentiated in this direction, plus 1 if the trial function is.
    pub(crate) fn variant(&self, direction: usize) -> usize {
        let [test, trial] = self.derivatives.map(|derivative| usize::from(derivative == Some(direction)));
        2 * test + trial
    }
}

/// The operators that are integrated together, sharing the geometry and the exponential.
#[derive(Clone, Debug)]
pub(crate) struct Integrand<E> {
    pub(crate) equation: E,
    single: bool,
    double: bool,
    hyper: bool,
    /// Whether the real and the imaginary part are wanted.
    parts: [bool; 2],
    /// What is added to a squared distance.
    floor: f64,
    /// In the order in which [`evaluate`](Self::evaluate) emits them.
    pub(crate) planes: Vec<Plane>,
}

/// Where the integrand's values go: plane after plane, a fixed stride apart.
pub(crate) trait Sink<V> {
    fn emit(&mut self, value: V);
}

pub(crate) struct Strided<'a> {
    pub(crate) values: &'a mut [f64],
    pub(crate) at: usize,
    pub(crate) stride: usize,
}

impl<V: Vector> Sink<V> for Strided<'_> {
    #[inline(always)]
    fn emit(&mut self, value: V) {
        value.store(&mut self.values[self.at..self.at + V::LANES]);
        self.at += self.stride;
    }
}

impl<E: Equation> Integrand<E> {
    pub(crate) fn new(equation: E, operators: &[Operator]) -> Self {
        let [single, double, hyper] = [Operator::SingleLayer, Operator::DoubleLayer, Operator::Hypersingular]
            .map(|o| operators.contains(&o));
        Self { equation, single, double, hyper, parts: [true; 2], floor: 0.0, planes: Vec::new() }
            .with([true; 2])
    }

    /// Its singular and its smooth part, if it has such: for a real wavenumber, the kernel's imaginary part `sin(κr)/r` is entire.
    pub(crate) fn split(&self) -> Option<[Self; 2]> {
        let is_real = E::Value::PLANES == 2 && self.equation.wavenumber().im == 0.0;
        // The smooth part is also evaluated where two points coincide.
        is_real.then(|| [self.with([true, false]), Self { floor: 1e-180, ..self.with([false, true]) }])
    }

    fn with(&self, parts: [bool; 2]) -> Self {
        let plain =
            [(0, self.single), (1, self.double), (2, self.double), (3, self.hyper && E::Value::PLANES == 2)];
        let plain = plain.into_iter().filter(|&(_, wanted)| wanted).map(|(sum, _)| (sum, [None; 2]));
        let curls = (0..4).filter(|_| self.hyper).map(|n| (3, [Some(n / 2), Some(n % 2)]));
        let planes = |(sum, derivatives)| {
            let kept = (0..E::Value::PLANES).filter(move |&part| parts[part]);
            kept.map(move |part| Plane { target: sum * E::Value::PLANES + part, derivatives })
        };
        Self { parts, planes: plain.chain(curls).flat_map(planes).collect(), ..*self }
    }

    /// Whether it needs normals and curls.
    pub(crate) fn is_oriented(&self) -> bool {
        self.double || self.hyper
    }

    pub(crate) fn has_derivatives(&self) -> bool {
        self.hyper
    }

    /// Whether [`evaluate_plain`](Self::evaluate_plain) can take its short way on two charts: the wave is undamped, and they
    /// lie within half its length. The margin is for what bulges out of a hull.
    pub(crate) fn is_short(&self, [a, b]: [&Chart; 2]) -> bool {
        let (k, apart) =
            (self.equation.wavenumber(), Vec3::from(a.hull.centre()).distance(b.hull.centre().into()));
        E::Value::PLANES == 2
            && !self.is_oriented()
            && k.im == 0.0
            && k.re.abs() * (apart + a.hull.radius() + b.hull.radius()) < 0.9 * PI
    }

    /// The multiplications in a value. A reciprocal root counts as the six of its series.
    pub(crate) fn cost(&self, is_short: bool) -> usize {
        let [kernel, slope, normals] = if E::Value::PLANES == 1 {
            [9, 2, 0]
        } else if is_short {
            [13 + 8 * usize::from(self.parts[0]) + 9 * usize::from(self.parts[1]), 0, 0]
        } else if self.parts == [true, false] && !self.double {
            [23, 0, 5]
        } else {
            [32, 7, 7]
        };
        let terms = [(self.single, 1), (self.double, slope + 8), (self.hyper, normals + 12)];
        kernel
            + self.planes.len()
            + terms.iter().map(|&(wanted, cost)| usize::from(wanted) * cost).sum::<usize>()
    }

    /// `4π` times the integrand. `ORIENTED` must be [`is_oriented`](Self::is_oriented).
    #[inline(always)]
    pub(crate) fn evaluate<V: Vector, const ORIENTED: bool>(
        &self,
        x: &Frame<V>,
        y: &Frame<V>,
        mut sink: impl Sink<V>,
    ) {
        let d = difference(x.position, y.position);
        let square = d[2].mul_add(d[2], d[1].mul_add(d[1], d[0].mul_add(d[0], d[0].splat(self.floor))));
        let [value, slope] = self.equation.green(square);
        if !ORIENTED || self.single {
            self.emit(&mut sink, value, x.measure * y.measure);
        }
        if ORIENTED && self.double {
            self.emit(&mut sink, slope, -(dot(d, y.normal) * x.measure));
            self.emit(&mut sink, slope, dot(d, x.normal) * y.measure);
        }
        if ORIENTED && self.hyper {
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

    /// The same for one that is not oriented. If [`is_short`](Self::is_short), the wave is a polynomial in the squared
    /// distance, which does not wait for the root.
    #[inline(always)]
    pub(crate) fn evaluate_plain<V: Vector>(
        &self,
        x: &Frame<V>,
        y: &Frame<V>,
        is_short: bool,
        mut sink: impl Sink<V>,
    ) {
        if E::Value::PLANES == 1 || !is_short {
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
