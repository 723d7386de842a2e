//! Polynomial interpolation at the Chebyshev points of an interval.

use std::f64::consts::PI;

/// The Lagrange polynomials `Lₘ` for the zeros of a Chebyshev polynomial on an interval.
#[derive(Clone, Debug)]
pub struct Lagrange {
    nodes: Vec<f64>,
    /// Of the barycentric formula.
    weights: Vec<f64>,
}

impl Lagrange {
    pub(crate) fn new([low, high]: [f64; 2], degree: usize) -> Self {
        let (mut nodes, mut weights) = (Vec::new(), Vec::new());
        for m in 0..=degree {
            let (sin, cos) = (PI * (2 * m + 1) as f64 / (2 * degree + 2) as f64).sin_cos();
            nodes.push(0.5 * (low + high) - 0.5 * (high - low) * cos);
            weights.push(if m % 2 == 0 { sin } else { -sin });
        }
        Self { nodes, weights }
    }

    /// The points, in rising order.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// `Lₘ(x)` for each point `m`.
    pub fn values(&self, x: f64) -> Vec<f64> {
        if self.nodes.contains(&x) {
            return self.nodes.iter().map(|&node| f64::from(node == x)).collect();
        }
        let terms: Vec<f64> =
            self.nodes.iter().zip(&self.weights).map(|(node, weight)| weight / (x - node)).collect();
        let sum: f64 = terms.iter().sum();
        terms.into_iter().map(|term| term / sum).collect()
    }
}
