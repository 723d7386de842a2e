//! The 16-point Gauss–Legendre rule on \[0, 1\], with weights that estimate its error.

use std::f64::consts::PI;
use std::sync::LazyLock;

pub(crate) const POINTS: usize = 16;

pub(crate) struct Rule {
    pub(crate) nodes: [f64; POINTS],
    pub(crate) weights: [f64; POINTS],
    /// Weights for the two highest Legendre coefficients of the interpolant.
    pub(crate) tails: [[f64; POINTS]; 2],
}

pub(crate) static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let n = POINTS as f64;
    let mut rule = Rule { nodes: [0.0; POINTS], weights: [0.0; POINTS], tails: [[0.0; POINTS]; 2] };
    for i in 0..POINTS {
        let slope = |x: f64| n * (legendre(POINTS - 1, x) - x * legendre(POINTS, x)) / (1.0 - x * x);
        let guess = -(PI * (i as f64 + 0.75) / (n + 0.5)).cos();
        let x = (0..5).fold(guess, |x, _| x - legendre(POINTS, x) / slope(x));
        rule.nodes[i] = 0.5 * (1.0 + x);
        rule.weights[i] = 1.0 / ((1.0 - x * x) * slope(x).powi(2));
        for (k, degree) in [POINTS - 2, POINTS - 1].into_iter().enumerate() {
            rule.tails[k][i] = (2 * degree + 1) as f64 * rule.weights[i] * legendre(degree, x);
        }
    }
    rule
});

fn legendre(degree: usize, x: f64) -> f64 {
    let step = |(previous, current), k: usize| {
        (current, ((2 * k + 1) as f64 * x * current - k as f64 * previous) / (k + 1) as f64)
    };
    (0..degree).fold((0.0, 1.0), step).1
}
