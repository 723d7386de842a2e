//! The integrals `∫ L_b(u) Nᵢ(x) Nₖ(y)` along lines of constant `z`, within one span on each side.
//!
//! The integrand is a polynomial there, so Gauss's rule is exact.

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm};

use super::coordinate::{RelativeCoordinate, SQUARE};
use super::spans::SpanSplines;
use crate::pair::integrand::Derivatives;

/// A line, and its weight in the integral across the lines.
pub(super) struct Level {
    pub(super) z: f64,
    pub(super) weight: f64,
}

/// A node of the Lagrange polynomials `L_b`.
struct LagrangeNode {
    at: f64,
    /// One over the product of its distances from the others.
    scale: f64,
}

#[derive(Default)]
struct Buffers {
    /// For each side, by `[power][case][i][k]`: the coefficients of that side's factor of each product.
    terms: [Buffer; 2],
    /// For each side, by `[power][point]`, and then the points' coordinates on the span.
    powers: [Vec<f64>; 2],
    /// Each point's `u`.
    us: Vec<f64>,
    /// Each point's weight, and then a running product.
    running: Vec<f64>,
    /// By `[b][point]`, times the point's weight.
    lagrange: Vec<f64>,
    /// For each side, its factor on one line, by `[point][case][i][k]`.
    factors: [Buffer; 2],
}

pub(super) struct LineIntegrals {
    coordinate: RelativeCoordinate,
    per_span: usize,
    /// See [`Derivatives::cases`].
    cases: usize,
    nodes: Vec<LagrangeNode>,
    rule: &'static GaussRule,
    buffers: Buffers,
}

impl LineIntegrals {
    /// For so many splines on a span and cases of their derivatives, and the Lagrange polynomials of so many Gauss `points`.
    pub(super) fn new(coordinate: RelativeCoordinate, per_span: usize, cases: usize, points: usize) -> Self {
        let nodes = GaussRule::clamped(points).nodes();
        let others = |x: f64| nodes.iter().filter(|&&node| node != x).map(|node| x - node).product::<f64>();
        let nodes = nodes.iter().map(|&at| LagrangeNode { at, scale: 1.0 / others(at) }).collect();
        let rule = GaussRule::clamped(points / 2 + per_span);
        Self { coordinate, per_span, cases, nodes, rule, buffers: Buffers::default() }
    }

    /// The room for all `[case][i][k]`.
    pub(super) fn width(&self) -> usize {
        Line::pad(self.cases * self.per_span * self.per_span)
    }

    /// Writes the integrals, times their lines' weights, by `[level][b][case][i][k]`.
    pub(super) fn integrate(&mut self, spans: [&SpanSplines; 2], levels: &[Level], out: &mut [f64]) {
        let (width, per_line, polynomials) = (self.width(), self.rule.nodes().len(), self.nodes.len());
        let len = levels.len() * per_line;
        self.spread_terms(spans);
        self.place_points(spans, levels);
        self.buffers.lagrange.resize(polynomials * len, 0.0);
        simd::vectorized!(|_zero| {
            self.tabulate_powers(len);
            self.tabulate_lagrange(len);
        });

        let Buffers { terms, powers, lagrange, factors, .. } = &mut self.buffers;
        factors.iter_mut().for_each(|factor| factor.reserve(per_line * width));
        for level in 0..levels.len() {
            for side in 0..2 {
                let powers = Factor::new(&powers[side][level * per_line..], self.per_span, per_line, len);
                gemm((&mut factors[side], width), false, powers.transposed(), (&terms[side], width), width);
            }
            let [products, trial] = &mut *factors;
            products.iter_mut().zip(&trial[..per_line * width]).for_each(|(test, trial)| *test *= trial);
            let lagrange = Factor::new(&lagrange[level * per_line..], polynomials, per_line, len);
            gemm((&mut out[level * polynomials * width..], width), false, lagrange, (products, width), width);
        }
    }

    /// Lays the rule on the part of each line that lies in the spans.
    fn place_points(&mut self, spans: [&SpanSplines; 2], levels: &[Level]) {
        let (Buffers { powers, us, running, .. }, nodes) = (&mut self.buffers, self.rule.nodes());
        let len = levels.len() * nodes.len();
        us.clear();
        running.clear();
        powers.iter_mut().for_each(|powers| powers.resize((self.per_span + 1) * len, 0.0));
        for (n, &Level { z, weight }) in levels.iter().enumerate() {
            let [p, q] = self.coordinate.line(z, spans.map(|span| span.bounds));
            let [first, last] = self.coordinate.line(z, SQUARE);
            let scale = 1.0 / (last[0] - first[0]).max(f64::MIN_POSITIVE);
            us.extend(nodes.iter().map(|t| (p[0] + t * (q[0] - p[0]) - first[0]) * scale));
            // dx dy = dx dz / |b|
            let weight = weight * (q[0] - p[0]) / self.coordinate.factors[1].abs();
            running.extend(self.rule.weights().iter().map(|w| w * weight));
            for (side, &SpanSplines { bounds: [low, high], .. }) in spans.into_iter().enumerate() {
                let scale = 2.0 / (high - low);
                let on_span = |t: f64| (p[side] + t * (q[side] - p[side]) - low) * scale - 1.0;
                let to = &mut powers[side][self.per_span * len + n * nodes.len()..];
                to.iter_mut().zip(nodes).for_each(|(to, &t)| *to = on_span(t));
            }
        }
    }

    /// Fills [`Buffers::terms`], with the lowest power first.
    fn spread_terms(&mut self, spans: [&SpanSplines; 2]) {
        let (count, width) = (self.per_span, self.width());
        for (side, (span, terms)) in spans.into_iter().zip(&mut self.buffers.terms).enumerate() {
            terms.reserve(count * width);
            let scale = 2.0 / (span.bounds[1] - span.bounds[0]);
            for (power, row) in terms.chunks_mut(width).take(count).enumerate() {
                for (case, block) in row.chunks_mut(count * count).take(self.cases).enumerate() {
                    let Derivatives { test, trial } = Derivatives::of_case(case);
                    let term = |spline: usize| match [test, trial][side] {
                        false => span.terms[(spline + 1) * count - 1 - power],
                        true if power + 1 == count => 0.0,
                        true => span.terms[(spline + 1) * count - 2 - power] * (power + 1) as f64 * scale,
                    };
                    for (i, to) in block.chunks_mut(count).enumerate() {
                        to.iter_mut().enumerate().for_each(|(k, to)| *to = term([i, k][side]));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn tabulate_powers(&mut self, len: usize) {
        for powers in &mut self.buffers.powers {
            let (powers, coordinates) = powers.split_at_mut(self.per_span * len);
            powers[..len].fill(1.0);
            for power in 1..self.per_span {
                let (lower, row) = powers[(power - 1) * len..].split_at_mut(len);
                for ((to, lower), t) in row.iter_mut().zip(lower).zip(&*coordinates) {
                    *to = *lower * t;
                }
            }
        }
    }

    /// `L_b(u)` is the product of the `u − node` before `b` and of those after it, which needs no division.
    #[inline(always)]
    fn tabulate_lagrange(&mut self, len: usize) {
        let Buffers { us, running, lagrange, .. } = &mut self.buffers;
        for (row, &LagrangeNode { at, .. }) in lagrange.chunks_mut(len).zip(&self.nodes) {
            for ((to, before), u) in row.iter_mut().zip(running.iter_mut()).zip(&*us) {
                (*to, *before) = (*before, *before * (u - at));
            }
        }
        running.fill(1.0);
        for (row, &LagrangeNode { at, scale }) in lagrange.chunks_mut(len).zip(&self.nodes).rev() {
            for ((to, after), u) in row.iter_mut().zip(running.iter_mut()).zip(&*us) {
                (*to, *after) = (*to * *after * scale, *after * (u - at));
            }
        }
    }
}
