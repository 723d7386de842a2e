//! The moments `P = ∫∫ Lₐ(z) L_b(u) Nᵢ(x) Nₖ(y) dx dy` over a strip, for the Lagrange polynomials of its Gauss grid.
//!
//! They are the weights with which a function's values on the grid give its integrals against all products of two splines.
//!
//! If the knots of the two sides are mirror images, `u ↦ 1 − u` takes each pair of splines to another. A *folded* table keeps
//! one of the two. It maps the even and the odd part of the values to those of the integrals, at half the work.

use std::ops::Range;

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm, gemm_each};

use super::strip::{GridSize, Strip};

pub(super) struct MomentTable {
    pub(super) points: GridSize,
    /// The nodes in `z`, as fractions of the strip.
    pub(super) zs: Vec<f64>,
    is_folded: bool,
    /// The run of the pairs of splines that does not vanish on the strip.
    pub(super) pairs: Range<usize>,
    /// By `[b][a][pair]`, for each case of the splines' derivatives.
    pub(super) cases: Vec<Buffer>,
}

impl MomentTable {
    pub(super) fn zeros(strip: Strip, points: GridSize, pairs: Range<usize>, cases: usize) -> Self {
        let zs = GaussRule::clamped(points.z).nodes().iter().map(|&t| strip.fraction(t)).collect();
        let cases = (0..cases).map(|_| Buffer::zeros(points.len() * Line::pad(pairs.len()))).collect();
        Self { points, zs, is_folded: false, pairs, cases }
    }

    /// The step from one point's row to the next.
    pub(super) fn stride(&self) -> usize {
        Line::pad(self.pairs.len())
    }

    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        const OF_KEYS_AND_HANDLES: usize = 200;
        OF_KEYS_AND_HANDLES + self.cases.iter().map(|entries| size_of_val(&**entries)).sum::<usize>()
    }

    /// The values of `u` in the even part: all of them, unless it is folded.
    fn even_us(&self) -> usize {
        if self.is_folded { self.points.u.div_ceil(2) } else { self.points.u }
    }

    /// The `u` of each `b`. Those of the odd part are the mirror images of the first ones.
    pub(super) fn us(&self) -> impl Iterator<Item = f64> {
        let (even, odd) = GaussRule::clamped(self.points.u).nodes().split_at(self.even_us());
        even.iter().chain(odd.iter().rev()).copied()
    }

    /// The points of the even part and, if there is one, of the odd part.
    pub(super) fn parities(&self) -> impl Iterator<Item = Range<usize>> {
        let middle = self.points.z * self.even_us();
        [0..middle, middle..self.points.len()].into_iter().filter(|points| !points.is_empty())
    }

    /// Turns values at its points, `width` for each, into their even and odd parts.
    #[inline(always)]
    pub(super) fn fold(&self, values: &mut [f64], width: usize) {
        let (even, odd) =
            values[..self.points.len() * width].split_at_mut(self.points.z * self.even_us() * width);
        butterfly(even, odd);
    }

    /// The table for at most as many points, and folded if wanted. It is exact, since its Lagrange polynomials are
    /// combinations of this one's.
    pub(super) fn resampled(
        &self,
        strip: Strip,
        points: GridSize,
        is_folded: bool,
        scratch: &mut Buffer,
    ) -> Self {
        let mut table =
            Self { is_folded, ..Self::zeros(strip, points, self.pairs.clone(), self.cases.len()) };
        let own = self.points;
        let in_z = resampling(own.z, points.z, strip.ratio());
        let mut in_u = resampling(own.u, points.u, None);
        let (even, odd) = in_u.split_at_mut(table.even_us() * own.u);
        // The matrix is symmetric about its centre, so the mirror image of a row is that row backwards.
        for (even, odd) in even.chunks_mut(own.u).zip(odd.chunks_mut(own.u)) {
            even.iter_mut().for_each(|entry| *entry *= 0.5);
            odd.iter_mut().zip(even.iter().rev()).for_each(|(odd, even)| *odd = *even);
            butterfly(even, odd);
        }
        let line = own.z * self.stride();
        scratch.reserve(points.u * line);
        for (to, from) in table.cases.iter_mut().zip(&self.cases) {
            gemm((scratch, line), false, Factor::new(&in_u, points.u, own.u, own.u), (from, line), line);
            gemm_each(
                to,
                Factor::new(&in_z, points.z, own.z, own.z),
                &scratch[..points.u * line],
                self.stride(),
            );
        }
        table
    }
}

/// The functions that interpolate at so many Gauss points in a strip's variable `t`: Lagrange's polynomials, and on a
/// logarithmic strip their products with `√(zₐ / z)`.
pub(super) struct Cardinals {
    rule: &'static GaussRule,
    /// `ln(far / near)`, or zero.
    length: f64,
    /// `√(zₐ / near)`.
    roots: Vec<f64>,
}

impl Cardinals {
    /// See [`Strip::ratio`].
    pub(super) fn new(count: usize, ratio: Option<f64>) -> Self {
        let (rule, length) = (GaussRule::clamped(count), ratio.map_or(0.0, f64::ln));
        let nodes = rule.nodes().iter().filter(|_| ratio.is_some());
        Self { rule, length, roots: nodes.map(|t| (0.5 * length * t).exp()).collect() }
    }

    pub(super) fn at(&self, t: f64, values: &mut [f64]) {
        self.rule.lagrange(t, values);
        if !self.roots.is_empty() {
            let scale = (-0.5 * self.length * t).exp();
            values.iter_mut().zip(&self.roots).for_each(|(value, root)| *value *= root * scale);
        }
    }
}

/// The matrix that moves weights `from` one Gauss rule `to` another: the second's [`Cardinals`] at the first's nodes, by
/// `[function][node]`.
fn resampling(from: usize, to: usize, ratio: Option<f64>) -> Vec<f64> {
    let (cardinals, mut matrix, mut values) =
        (Cardinals::new(to, ratio), vec![0.0; to * from], vec![0.0; to]);
    for (n, &node) in GaussRule::clamped(from).nodes().iter().enumerate() {
        cardinals.at(node, &mut values);
        matrix.chunks_mut(from).zip(&values).for_each(|(row, &value)| row[n] = value);
    }
    matrix
}

/// Replaces `a` and `b` by their sum and their difference.
#[inline(always)]
pub(super) fn butterfly(a: &mut [f64], b: &mut [f64]) {
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) = (*a + *b, *a - *b);
    }
}

/// The smallest range that holds all of these.
pub(super) fn hull(ranges: impl Iterator<Item = Range<usize>>) -> Range<usize> {
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}
