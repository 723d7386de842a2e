//! The integrals `∫ L_b(u) sᵐ tⁿ` along lines of constant `z`, within one span on each side. `s` and `t` run from −1 to 1 on them.
//!
//! Monomials serve the splines and their derivatives alike. The integrand is a polynomial, so Gauss's rule is exact.

use quadrature::GaussRule;
use simd::{Buffer, Line, Vector};

use super::coordinate::{RelativeCoordinate, SQUARE};
use super::spans::SpanSplines;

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

/// A variable along some lines: `start + τ · slope`, for `τ` from 0 to 1.
#[derive(Clone, Copy, Default)]
struct Ramp {
    start: Line,
    slope: Line,
}

impl Ramp {
    fn set(&mut self, lane: usize, [first, last]: [f64; 2]) {
        (self.start.0[lane], self.slope.0[lane]) = (first, last - first);
    }

    #[inline(always)]
    fn at<V: Vector>(&self, tau: V, part: usize) -> V {
        tau.read(&self.slope, part).mul_add(tau, tau.read(&self.start, part))
    }
}

/// The parts of several lines that lie in the spans, one in each lane.
#[derive(Clone, Copy, Default)]
struct Segments {
    u: Ramp,
    /// `s` and `t`.
    sides: [Ramp; 2],
    weight: Line,
}

pub(super) struct LineIntegrals {
    coordinate: RelativeCoordinate,
    per_span: usize,
    nodes: Vec<LagrangeNode>,
    rule: &'static GaussRule,
    /// A register for each `[b][point]`, times the point's weight; and one for each `[m][n][point]`.
    lagrange: Buffer,
    monomials: Buffer,
}

impl LineIntegrals {
    /// For so many powers on each side, and the Lagrange polynomials of so many Gauss `points`.
    pub(super) fn new(coordinate: RelativeCoordinate, per_span: usize, points: usize) -> Self {
        let nodes = GaussRule::clamped(points).nodes();
        let others = |x: f64| nodes.iter().filter(|&&node| node != x).map(|node| x - node).product::<f64>();
        let nodes = nodes.iter().map(|&at| LagrangeNode { at, scale: 1.0 / others(at) }).collect();
        let rule = GaussRule::clamped(points / 2 + per_span);
        let registers = |count: usize| Buffer::zeros(count * rule.nodes().len() * Line::LEN);
        let (lagrange, monomials) = (registers(points), registers(per_span * per_span));
        Self { coordinate, per_span, nodes, rule, lagrange, monomials }
    }

    /// Writes the integrals, times their lines' weights, by `[m][n][b][level]`, with the levels in whole [`Line`]s.
    pub(super) fn integrate(&mut self, spans: [&SpanSplines; 2], levels: &[Level], out: &mut [f64]) {
        let stride = Line::pad(levels.len());
        for (n, levels) in levels.chunks(Line::LEN).enumerate() {
            let segments = self.segments(spans, levels);
            simd::vectorized!(|zero| self.integrate_lanes(
                zero,
                &segments,
                levels.len(),
                &mut out[n * Line::LEN..],
                stride
            ));
        }
    }

    fn segments(&self, spans: [&SpanSplines; 2], levels: &[Level]) -> Segments {
        let mut segments = Segments::default();
        for (lane, &Level { z, weight }) in levels.iter().enumerate() {
            let ends = self.coordinate.line(z, spans.map(|span| span.bounds));
            let [first, last] = self.coordinate.line(z, SQUARE);
            let scale = 1.0 / (last[0] - first[0]).max(f64::MIN_POSITIVE);
            segments.u.set(lane, ends.map(|end| (end[0] - first[0]) * scale));
            // dx dy = dx dz / |b|
            segments.weight.0[lane] = weight * (ends[1][0] - ends[0][0]) / self.coordinate.factors[1].abs();
            for (side, &SpanSplines { bounds: [low, high], .. }) in spans.into_iter().enumerate() {
                let scale = 2.0 / (high - low);
                segments.sides[side].set(lane, ends.map(|end| (end[side] - low) * scale - 1.0));
            }
        }
        segments
    }

    #[inline(always)]
    fn integrate_lanes<V: Vector>(
        &mut self,
        zero: V,
        segments: &Segments,
        count: usize,
        out: &mut [f64],
        stride: usize,
    ) {
        let row = self.rule.nodes().len() * V::LANES;
        for part in 0..count.div_ceil(V::LANES) {
            self.tabulate(zero, segments, part);
            let (mut at, step) = (part * V::LANES, self.nodes.len() * stride);
            // Two monomials share the loads of the Lagrange polynomials. An odd one out goes with itself.
            for both in self.monomials[..self.per_span * self.per_span * row].chunks(2 * row) {
                let (first, second) = (&both[..row], &both[both.len() - row..]);
                let next = if both.len() > row { step } else { 0 };
                for (b, lagrange) in self.lagrange.chunks_exact(row).take(self.nodes.len()).enumerate() {
                    let mut sums = [zero; 2];
                    let monomials = first.chunks_exact(V::LANES).zip(second.chunks_exact(V::LANES));
                    for (value, (first, second)) in lagrange.chunks_exact(V::LANES).zip(monomials) {
                        let value = zero.load(value);
                        sums = [
                            value.mul_add(zero.load(first), sums[0]),
                            value.mul_add(zero.load(second), sums[1]),
                        ];
                    }
                    sums[0].store(&mut out[at + b * stride..]);
                    sums[1].store(&mut out[at + next + b * stride..]);
                }
                at += 2 * step;
            }
        }
    }

    #[inline(always)]
    fn tabulate<V: Vector>(&mut self, zero: V, segments: &Segments, part: usize) {
        let (row, one) = (self.rule.nodes().len() * V::LANES, zero.splat(1.0));
        for (point, (tau, weight)) in self.rule.iter().enumerate() {
            let (tau, first) = (zero.splat(tau), point * V::LANES);
            // `L_b(u)` is the product of the `u − node` before `b` and of those after it, which needs no division.
            let u = segments.u.at(tau, part);
            let (mut before, mut after) = (zero.read(&segments.weight, part) * zero.splat(weight), one);
            for (b, node) in self.nodes.iter().enumerate() {
                before.store(&mut self.lagrange[first + b * row..]);
                before = before * (u - zero.splat(node.at));
            }
            for (b, node) in self.nodes.iter().enumerate().rev() {
                let to = &mut self.lagrange[first + b * row..];
                (zero.load(to) * after * zero.splat(node.scale)).store(to);
                after = after * (u - zero.splat(node.at));
            }

            let (s, t) = (segments.sides[0].at(tau, part), segments.sides[1].at(tau, part));
            let (mut of_s, mut at) = (one, first);
            for _ in 0..self.per_span {
                let mut monomial = of_s;
                for _ in 0..self.per_span {
                    monomial.store(&mut self.monomials[at..]);
                    (monomial, at) = (monomial * t, at + row);
                }
                of_s = of_s * s;
            }
        }
    }
}
