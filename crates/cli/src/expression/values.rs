//! Arithmetic on columns of numbers, which stay real for as long as they can.

use isobem::Complex64;

/// A number for each point, or a single one that stands for all.
#[derive(Clone, Debug)]
pub(super) enum Values {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
}

use Values::{Complex, Real};

impl From<Complex64> for Values {
    fn from(value: Complex64) -> Self {
        if value.im == 0.0 { Real(vec![value.re]) } else { Complex(vec![value]) }
    }
}

impl Values {
    pub(super) fn into_complex(self) -> Vec<Complex64> {
        match self {
            Real(values) => values.into_iter().map(Complex64::from).collect(),
            Complex(values) => values,
        }
    }
}

fn map<T: Copy>(mut values: Vec<T>, f: impl Fn(T) -> T) -> Vec<T> {
    values.iter_mut().for_each(|value| *value = f(*value));
    values
}

fn zip<A: Copy, B: Copy, T>(left: Vec<A>, right: Vec<B>, f: impl Fn(A, B) -> T) -> Vec<T> {
    match (&left[..], &right[..]) {
        (_, &[b]) => left.into_iter().map(|a| f(a, b)).collect(),
        (&[a], _) => right.into_iter().map(|b| f(a, b)).collect(),
        _ => left.into_iter().zip(right).map(|(a, b)| f(a, b)).collect(),
    }
}

/// Turns an imaginary part of −0 into +0, so that a real number always lies on the same side of a branch cut.
fn principal(z: Complex64) -> Complex64 {
    Complex64::new(z.re, z.im + 0.0)
}

/// A function of one argument.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unary {
    function: fn(Values) -> Values,
    /// The argument at which it jumps, has a kink, or leaves a constant.
    switch: Option<f64>,
}

/// A function from its real and complex forms. The first serves while all arguments lie in `$range`.
macro_rules! unary {
    ($real:expr, $complex:expr) => {
        Unary::smooth(|values| match values {
            Real(values) => Real(map(values, $real)),
            Complex(values) => Complex(map(map(values, principal), $complex)),
        })
    };
    ($real:expr, $complex:expr, $range:expr) => {
        Unary::smooth(|values| match values {
            Real(values) if values.iter().all(|x| $range.contains(x)) => Real(map(values, $real)),
            values => Complex(map(map(values.into_complex(), principal), $complex)),
        })
    };
}

/// A function whose values are real.
macro_rules! real_valued {
    ($f:expr) => {
        Unary::smooth(|values| Real(values.into_complex().into_iter().map(principal).map($f).collect()))
    };
}

/// `f` of a real number, and not a number for any other.
fn if_real(z: Complex64, f: impl Fn(f64) -> f64) -> f64 {
    if z.im == 0.0 && !z.re.is_nan() { f(z.re) } else { f64::NAN }
}

/// Below this argument the exponential is nearly zero.
const FOOT_OF_A_PEAK: f64 = -6.0;

impl Unary {
    const fn smooth(function: fn(Values) -> Values) -> Self {
        Self { function, switch: None }
    }

    const fn switching_at(self, argument: f64) -> Self {
        Self { switch: Some(argument), ..self }
    }

    pub(super) fn switch(self) -> Option<f64> {
        self.switch
    }

    pub(super) const NEGATE: Self = unary!(|x| -x, |z| -z);

    pub(super) const NAMED: &[(&str, Self)] = &[
        ("sqrt", unary!(f64::sqrt, Complex64::sqrt, (0.0..))),
        ("exp", unary!(f64::exp, Complex64::exp).switching_at(FOOT_OF_A_PEAK)),
        ("log", unary!(f64::ln, Complex64::ln, (0.0..))),
        ("ln", unary!(f64::ln, Complex64::ln, (0.0..))),
        ("log10", unary!(f64::log10, Complex64::log10, (0.0..))),
        ("sin", unary!(f64::sin, Complex64::sin)),
        ("cos", unary!(f64::cos, Complex64::cos)),
        ("tan", unary!(f64::tan, Complex64::tan)),
        ("asin", unary!(f64::asin, Complex64::asin, (-1.0..=1.0))),
        ("acos", unary!(f64::acos, Complex64::acos, (-1.0..=1.0))),
        ("atan", unary!(f64::atan, Complex64::atan)),
        ("sinh", unary!(f64::sinh, Complex64::sinh)),
        ("cosh", unary!(f64::cosh, Complex64::cosh)),
        ("tanh", unary!(f64::tanh, Complex64::tanh).switching_at(0.0)),
        ("asinh", unary!(f64::asinh, Complex64::asinh)),
        ("acosh", unary!(f64::acosh, Complex64::acosh, (1.0..))),
        ("atanh", unary!(f64::atanh, Complex64::atanh, (-1.0..=1.0))),
        ("conj", unary!(|x| x, |z| z.conj())),
        ("abs", real_valued!(Complex64::norm).switching_at(0.0)),
        ("arg", real_valued!(Complex64::arg)),
        ("re", real_valued!(|z| z.re)),
        ("real", real_valued!(|z| z.re)),
        ("im", real_valued!(|z| z.im)),
        ("imag", real_valued!(|z| z.im)),
        ("sign", real_valued!(|z| if_real(z, |x| f64::from(x > 0.0) - f64::from(x < 0.0))).switching_at(0.0)),
        ("step", real_valued!(|z| if_real(z, |x| f64::from(x >= 0.0))).switching_at(0.0)),
    ];

    pub(super) fn apply(self, values: Values) -> Values {
        (self.function)(values)
    }
}

/// An operation on two arguments.
#[derive(Clone, Copy, Debug)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    OfReals(fn(f64, f64) -> f64),
    /// The lesser or the greater of two real numbers.
    Pick(fn(f64, f64) -> f64),
}

impl Binary {
    pub(super) const NAMED: &[(&str, Self)] = &[
        ("pow", Self::Power),
        ("atan2", Self::OfReals(f64::atan2)),
        ("hypot", Self::OfReals(f64::hypot)),
        ("min", Self::Pick(f64::min)),
        ("max", Self::Pick(f64::max)),
    ];

    pub(super) fn picks_one(self) -> bool {
        matches!(self, Self::Pick(_))
    }

    pub(super) fn apply(self, left: Values, right: Values) -> Values {
        macro_rules! arithmetic {
            ($operator:tt) => {
                match (left, right) {
                    (Real(a), Real(b)) => Real(zip(a, b, |a, b| a $operator b)),
                    (Real(a), Complex(b)) => Complex(zip(a, b, |a, b| a $operator b)),
                    (Complex(a), Real(b)) => Complex(zip(a, b, |a, b| a $operator b)),
                    (Complex(a), Complex(b)) => Complex(zip(a, b, |a, b| a $operator b)),
                }
            };
        }
        match self {
            Self::Add => arithmetic!(+),
            Self::Subtract => arithmetic!(-),
            Self::Multiply => arithmetic!(*),
            // The plain quotient squares the divisor, which may overflow.
            Self::Divide if matches!(right, Complex(_)) => {
                Complex(zip(left.into_complex(), right.into_complex(), Complex64::fdiv))
            }
            Self::Divide => arithmetic!(/),
            Self::Power => power(left, right),
            Self::OfReals(f) | Self::Pick(f) => {
                Real(zip(left.into_complex(), right.into_complex(), |a, b| {
                    if_real(a, |a| if_real(b, |b| f(a, b)))
                }))
            }
        }
    }
}

fn power(base: Values, exponent: Values) -> Values {
    let whole = match &exponent {
        Real(values) if values.len() == 1 => Some(values[0] as i32).filter(|&n| f64::from(n) == values[0]),
        _ => None,
    };
    match (base, exponent, whole) {
        (Real(a), _, Some(2)) => Real(map(a, |a| a * a)),
        (Real(a), _, Some(n)) => Real(map(a, |a| a.powi(n))),
        (Complex(a), _, Some(n)) => Complex(map(a, |a| a.powi(n))),
        (Real(a), Real(b), _) if a.iter().all(|&a| a >= 0.0) => Real(zip(a, b, f64::powf)),
        (a, b, _) => Complex(zip(a.into_complex(), b.into_complex(), |a, b| principal(a).powc(b))),
    }
}
