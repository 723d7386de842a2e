//! Gauss–Legendre rules on `[0, 1]`: the nodes are the zeros of `Pₙ(2x − 1)`, found by Newton's method.

use std::sync::OnceLock;

use crate::Error;

/// A rule of `n` points on `[0, 1]` that integrates polynomials of degree `2n − 1` exactly.
#[derive(Clone, Debug)]
pub struct GaussRule {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    barycentric: Vec<f64>,
}

static RULES: [OnceLock<GaussRule>; GaussRule::MAX_POINTS] =
    [const { OnceLock::new() }; GaussRule::MAX_POINTS];

impl GaussRule {
    /// The most points that a rule can have.
    pub const MAX_POINTS: usize = 256;

    /// The rule with this many points. Each is computed once.
    pub fn new(points: usize) -> Result<&'static Self, Error> {
        if (1..=Self::MAX_POINTS).contains(&points) {
            Ok(Self::clamped(points))
        } else {
            Err(Error::Points(points))
        }
    }

    /// The existing rule whose number of points is nearest to `points`.
    #[inline]
    pub fn clamped(points: usize) -> &'static Self {
        let points = points.clamp(1, Self::MAX_POINTS);
        RULES[points - 1].get_or_init(|| Self::compute(points))
    }

    fn compute(n: usize) -> Self {
        let (mut nodes, mut weights) = (vec![0.0; n], vec![0.0; n]);
        let mut values = vec![0.0; n + 1];
        for i in 0..n.div_ceil(2) {
            let mut t = (std::f64::consts::PI * (i as f64 + 0.75) / (n as f64 + 0.5)).cos();
            let mut slope = 0.0;
            for _ in 0..6 {
                legendre(t, &mut values);
                slope = n as f64 * (values[n - 1] - t * values[n]) / ((1.0 - t) * (1.0 + t));
                t -= values[n] / slope;
            }
            let weight = 1.0 / ((1.0 - t) * (1.0 + t) * slope * slope);
            (nodes[i], nodes[n - 1 - i]) = (0.5 * (1.0 - t), 0.5 * (1.0 + t));
            (weights[i], weights[n - 1 - i]) = (weight, weight);
        }
        let barycentric = |i: usize| (nodes[i] * (1.0 - nodes[i]) * weights[i]).sqrt() * [1.0, -1.0][i % 2];
        Self { barycentric: (0..n).map(barycentric).collect(), nodes, weights }
    }

    /// The nodes, in increasing order.
    #[inline]
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The weights, which add up to one.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each node with its weight.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + Clone {
        self.nodes.iter().copied().zip(self.weights.iter().copied())
    }

    /// Fills `values`, one for each node, with the nodes' Lagrange polynomials at `x`.
    #[inline]
    pub fn lagrange(&self, x: f64, values: &mut [f64]) {
        // The tiny term makes the barycentric formula hold on a node too.
        let terms =
            self.barycentric.iter().zip(&self.nodes).map(|(factor, node)| factor / (x - node + 1e-200));
        values.iter_mut().zip(terms).for_each(|(value, term)| *value = term);
        let scale = 1.0 / values.iter().sum::<f64>();
        values.iter_mut().for_each(|value| *value *= scale);
    }

    /// The rule's value for the integral of `f` from `a` to `b`.
    pub fn integrate(&self, [a, b]: [f64; 2], mut f: impl FnMut(f64) -> f64) -> f64 {
        (b - a) * self.iter().map(|(x, w)| w * f(a + (b - a) * x)).sum::<f64>()
    }
}

/// Fills `values` with the Legendre polynomials `P₀(t), P₁(t), …`, which are orthogonal on `[−1, 1]`.
pub fn legendre(t: f64, values: &mut [f64]) {
    let (mut previous, mut current) = (0.0, 1.0);
    for (k, value) in values.iter_mut().enumerate() {
        *value = current;
        let k = k as f64;
        (previous, current) = (current, ((2.0 * k + 1.0) * t * current - k * previous) * (1.0 / (k + 1.0)));
    }
}
