//! The integrals `∫ L_b(u) Nᵢ(x) Nₖ(y)` along lines of constant `z`, within one span on each side.

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm};

use super::shear::{SQUARE, Shear};

/// The splines on one span of a panel.
pub(super) struct Piece {
    pub(super) bounds: [f64; 2],
    pub(super) first: usize,
    /// For each spline the monomial coefficients on the span, the highest first.
    pub(super) terms: Vec<f64>,
}

pub(super) struct Along {
    shear: Shear,
    count: usize,
    variants: usize,
    /// The nodes of the Lagrange polynomials, each with one over the product of its distances from the others.
    basis: Vec<[f64; 2]>,
    /// For each side, by `[power][variant][i][k]`: the coefficients of that side's factor of each product.
    terms: [Buffer; 2],
    /// For each side, by `[power][point]`.
    powers: [Vec<f64>; 2],
    /// By `[b][point]`, times the point's weight.
    lagrange: Vec<f64>,
    /// Each point's `u`, and a running product.
    lists: [Vec<f64>; 2],
    factors: [Buffer; 2],
}

impl Along {
    /// For `count` splines on a span, of which all products take 1 variant, or 4 with their derivatives.
    pub(super) fn new(shear: Shear, [count, variants]: [usize; 2], points: usize) -> Self {
        let nodes = GaussRule::clamped(points).nodes();
        let others = |x: f64| nodes.iter().filter(|&&node| node != x).map(|node| x - node).product::<f64>();
        let basis = nodes.iter().map(|&x| [x, 1.0 / others(x)]).collect();
        let (terms, powers, lagrange, lists, factors) = Default::default();
        Self { shear, count, variants, basis, terms, powers, lagrange, lists, factors }
    }

    /// Writes the integrals by `[level][b][variant][i][k]`, for `levels` of the form `[z, weight]`.
    pub(super) fn integrate(&mut self, pieces: [&Piece; 2], levels: &[[f64; 2]], out: &mut [f64]) {
        let (count, points) = (self.count, self.basis.len());
        let (rule, width) =
            (GaussRule::clamped(points / 2 + count), Line::pad(self.variants * count * count));
        let (each, len) = (rule.nodes().len(), levels.len() * rule.nodes().len());
        self.spread(pieces, width);
        self.lists.iter_mut().for_each(Vec::clear);
        self.powers.iter_mut().for_each(|powers| powers.resize((count + 1) * len, 0.0));
        for &[z, weight] in levels {
            let [p, q] = self.shear.segment(z, pieces.map(|piece| piece.bounds));
            let [first, last] = self.shear.segment(z, SQUARE);
            let scale = 1.0 / (last[0] - first[0]).max(f64::MIN_POSITIVE);
            let (start, weight) = (self.lists[0].len(), weight * (q[0] - p[0]) / self.shear.factors[1].abs());
            self.lists[0].extend(rule.nodes().iter().map(|t| (p[0] + t * (q[0] - p[0]) - first[0]) * scale));
            self.lists[1].extend(rule.weights().iter().map(|w| w * weight));
            for (side, &Piece { bounds: [low, high], .. }) in pieces.into_iter().enumerate() {
                let (scale, to) = (2.0 / (high - low), &mut self.powers[side][count * len + start..]);
                let at = |t: f64| (p[side] + t * (q[side] - p[side]) - low) * scale - 1.0;
                to.iter_mut().zip(rule.nodes()).for_each(|(to, &t)| *to = at(t));
            }
        }
        self.lagrange.resize(points * len, 0.0);
        simd::vectorized!(|_zero| self.tabulate(len));

        self.factors.iter_mut().for_each(|factor| factor.reserve(each * width));
        for level in 0..levels.len() {
            for side in 0..2 {
                let powers = Factor::new(&self.powers[side][level * each..], count, each, len).transposed();
                gemm((&mut self.factors[side], width), false, powers, (&self.terms[side], width), width);
            }
            let [products, trial] = &mut self.factors;
            products.iter_mut().zip(&trial[..each * width]).for_each(|(test, trial)| *test *= trial);
            let lagrange = Factor::new(&self.lagrange[level * each..], points, each, len);
            gemm((&mut out[level * points * width..], width), false, lagrange, (products, width), width);
        }
    }

    /// Fills `terms`, with the lowest power first.
    fn spread(&mut self, pieces: [&Piece; 2], width: usize) {
        let count = self.count;
        for (side, (piece, terms)) in pieces.into_iter().zip(&mut self.terms).enumerate() {
            terms.reserve(count * width);
            let scale = 2.0 / (piece.bounds[1] - piece.bounds[0]);
            for (power, row) in terms.chunks_mut(width).take(count).enumerate() {
                for (variant, block) in row.chunks_mut(count * count).take(self.variants).enumerate() {
                    let term = |i: usize| match [variant / 2, variant % 2][side] {
                        0 => piece.terms[(i + 1) * count - 1 - power],
                        _ if power + 1 == count => 0.0,
                        _ => piece.terms[(i + 1) * count - 2 - power] * (power + 1) as f64 * scale,
                    };
                    for (i, to) in block.chunks_mut(count).enumerate() {
                        to.iter_mut().enumerate().for_each(|(k, to)| *to = term([i, k][side]));
                    }
                }
            }
        }
    }

    /// The powers, from the coordinates that are kept after them, and the Lagrange polynomials.
    #[inline(always)]
    fn tabulate(&mut self, len: usize) {
        for powers in &mut self.powers {
            let (powers, coordinates) = powers.split_at_mut(self.count * len);
            powers[..len].fill(1.0);
            for power in 1..self.count {
                let (lower, row) = powers[(power - 1) * len..].split_at_mut(len);
                for ((to, lower), t) in row.iter_mut().zip(lower).zip(&*coordinates) {
                    *to = *lower * t;
                }
            }
        }
        let [us, running] = &mut self.lists;
        for (row, [node, _]) in self.lagrange.chunks_mut(len).zip(&self.basis) {
            for ((to, before), u) in row.iter_mut().zip(running.iter_mut()).zip(&*us) {
                (*to, *before) = (*before, *before * (u - node));
            }
        }
        running.fill(1.0);
        for (row, [node, scale]) in self.lagrange.chunks_mut(len).zip(&self.basis).rev() {
            for ((to, after), u) in row.iter_mut().zip(running.iter_mut()).zip(&*us) {
                (*to, *after) = (*to * *after * scale, *after * (u - node));
            }
        }
    }
}
