//! Rules in one variable for an integrand that is singular on its interval or near it.
//!
//! The substitution `t = t₀ + δ sinh τ` moves singularities at `t₀ ± iδ` to `τ = ±iπ/2`, so the number of points grows only
//! with `ln(1/δ)` (Johnston and Elliott).

use quadrature::{GaussRule, Smoothness};

/// A coordinate and its weight.
pub(super) type Node = [f64; 2];

const MOST_POINTS: usize = 96;

/// The rule toward a singularity errs by about `(n / this)⁻¹²` on `n` points.
const POINTS_FOR_NO_DIGIT: f64 = 1.8;

/// How accurate a rule must be, and what the integrand is like apart from its singularity.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    /// `−ln` of the accuracy.
    pub(super) decay: f64,
    /// The degree that the smooth factors need on the whole interval.
    pub(super) smooth_degree: f64,
    /// How far from the real axis the singularities lie after the substitution: π/2, or less on a skewed element.
    pub(super) angle: f64,
}

impl Demand {
    /// The Gauss rule for a range of `τ` of this length. The substitution crowds the smooth factors toward its ends.
    pub(super) fn rule(&self, length: f64) -> &'static GaussRule {
        let singular = Smoothness::at_distance(self.angle, length).degree(self.decay);
        let smooth = self.smooth_degree * (0.5 * length).max(1.0).sqrt();
        let degree = singular.max(smooth) + 0.4 * singular.min(smooth);
        GaussRule::clamped(((0.5 * degree).ceil() as usize).clamp(2, MOST_POINTS))
    }

    /// On `interval`, with singularities at `centre ± i distance`.
    pub(super) fn near(&self, interval: [f64; 2], centre: f64, distance: f64, nodes: &mut Vec<Node>) {
        let [from, to] = interval.map(|end| ((end - centre) / distance).asinh());
        nodes.extend(self.rule(to - from).iter().map(|(x, weight)| {
            let rise = (from + x * (to - from)).exp();
            let (sinh, cosh) = (0.5 * (rise - 1.0 / rise), 0.5 * (rise + 1.0 / rise));
            [centre + distance * sinh, weight * (to - from) * distance * cosh]
        }));
    }

    /// The principal value on `interval`, with a pole and a logarithm at `centre` and no other singularity within `radius`.
    pub(super) fn across(&self, interval: [f64; 2], centre: f64, radius: f64, nodes: &mut Vec<Node>) {
        // Mirrored points cancel the pole, and leave even powers and their products with the logarithm.
        let radius = radius.min(centre - interval[0]).min(interval[1] - centre);
        let smooth = 0.3 * self.decay + self.smooth_degree * (radius / (interval[1] - interval[0])).sqrt();
        let count = (POINTS_FOR_NO_DIGIT * (self.decay / 12.0).exp()).max(smooth).ceil() as usize;
        for [t, weight] in with_logarithm(count) {
            nodes.extend([-1.0, 1.0].map(|sign| [centre + sign * radius * t, radius * weight]));
        }
        for end in interval {
            let length = ((end - centre).abs() / radius).ln();
            for (x, weight) in self.rule(length).iter().filter(|_| length > 1e-12) {
                let step = radius * (x * length).exp();
                nodes.push([centre + step.copysign(end - centre), weight * length * step]);
            }
        }
    }
}

/// A rule on `(0, 1)` for `f(t²) + g(t²) ln t`: Gauss's after `t = x²`, with its first two weights corrected to integrate `ln t`
/// exactly. A higher power would need no correction, but brings points so near that round-off swamps their distance.
fn with_logarithm(count: usize) -> Vec<Node> {
    let rule = GaussRule::clamped(count.max(2));
    let mut nodes: Vec<Node> = rule.iter().map(|(x, weight)| [x * x, 2.0 * x * weight]).collect();
    let missing = -1.0 - nodes.iter().map(|[t, weight]| weight * t.ln()).sum::<f64>();
    let shift = missing / (nodes[0][0] / nodes[1][0]).ln();
    nodes[0][1] += shift;
    nodes[1][1] -= shift;
    nodes
}
