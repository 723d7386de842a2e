//! Elementary functions on vectors. The polynomials interpolate at Chebyshev points, to the last place or two.

use std::f64::consts::LOG2_E;

use crate::Vector;

/// `sin(πf) / f` as a polynomial in `f²` on `|f| ≤ ½`, the highest power first.
const SINE: [f64; 8] = [
    -2.113362735205297e-05,
    0.0004659870158043378,
    -0.0073703643265304155,
    0.08214587881631043,
    -0.599264528825224,
    2.5501640398618677,
    -5.1677127800497855,
    std::f64::consts::PI,
];

/// `cos(πf)`, likewise.
const COSINE: [f64; 9] = [
    4.149564353942586e-06,
    -0.00010456655338748738,
    0.0019295562724817132,
    -0.025806888737002202,
    0.23533063012953284,
    -1.335262768843447,
    4.058712126416497,
    -4.934802200544676,
    1.0,
];

/// `2^f` on `|f| ≤ ½`.
const POWER_OF_TWO: [f64; 12] = [
    4.4558179083360645e-10,
    7.074194297288521e-09,
    1.0178057087733941e-07,
    1.3215432535912375e-06,
    1.5252733841556773e-05,
    0.00015403530463724353,
    0.001333355814640647,
    0.009618129107587256,
    0.055504108664821625,
    0.24022650695910158,
    std::f64::consts::LN_2,
    1.0,
];

/// Horner's scheme on every other coefficient, twice: two short chains wait less than a long one.
#[inline(always)]
fn polynomial<V: Vector, const N: usize>(x: V, coefficients: &[f64; N]) -> V {
    let (square, mut sums) = (x * x, [x.splat(coefficients[0]), x.splat(coefficients[1])]);
    for n in 2..N {
        sums[n % 2] = sums[n % 2].mul_add(square, x.splat(coefficients[n]));
    }
    sums[N % 2].mul_add(x, sums[(N - 1) % 2])
}

/// The nearest whole number, for `|x| < 2⁵¹`, or in single precision `2²²`.
#[inline(always)]
fn round<V: Vector>(x: V) -> V {
    let shift = x.splat((3u64 << (V::DIGITS - 2)) as f64);
    (x + shift) - shift
}

/// `[cos 2πt, sin 2πt]`, from the half angle, which needs no case distinction.
#[inline(always)]
pub fn cis_turns<V: Vector>(t: V) -> [V; 2] {
    let f = t - round(t);
    let square = f * f;
    let sine = f * polynomial(square, &SINE);
    let twice = sine + sine;
    [twice.neg_mul_add(sine, t.splat(1.0)), twice * polynomial(square, &COSINE)]
}

/// `[cos 2πt, sin(2πt) / t]` from `t²`, for `|t| ≤ ½`. Both are even, so no root is taken.
#[inline(always)]
pub fn cos_sinc_turns<V: Vector>(square: V) -> [V; 2] {
    let cosine = polynomial(square, &COSINE);
    let twice = cosine + cosine;
    [twice.mul_add(cosine, square.splat(-1.0)), twice * polynomial(square, &SINE)]
}

/// `eˣ` for `x < 700`. Results below 1e-150 are raised to that, so that their products stay normal numbers.
#[inline(always)]
pub fn exp<V: Vector>(x: V) -> V {
    let power = (x * x.splat(LOG2_E)).max(x.splat(-500.0));
    let whole = round(power);
    whole.exp2_whole() * polynomial(power - whole, &POWER_OF_TWO)
}
