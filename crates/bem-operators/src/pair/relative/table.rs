//! The moments `P = ∫∫ Lₐ(z) L_b(u) Nᵢ(x) Nₖ(y) dx dy` over a strip, for the Lagrange polynomials of its Gauss grid.
//!
//! They are the weights with which a function's values on the grid give its integrals against all products of two splines.
//!
//! If the knots of the two sides are mirror images, `u ↦ 1 − u` takes each pair of splines to another. A *folded* table keeps
//! one of the two. It maps the even and the odd part of the values to those of the integrals, at half the work.

use std::ops::Range;

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm, gemm_each};

use super::strip::GridSize;

pub(super) struct MomentTable {
    pub(super) points: GridSize,
    is_folded: bool,
    /// The run of the pairs of splines that does not vanish on the strip.
    pub(super) pairs: Range<usize>,
    /// By `[b][a][pair]`, for each case of the splines' derivatives.
    pub(super) cases: Vec<Buffer>,
}

impl MomentTable {
    pub(super) fn zeros(points: GridSize, pairs: Range<usize>, cases: usize) -> Self {
        // One more line lets a row be added to from any place.
        let len = points.len() * Line::pad(pairs.len()) + Line::LEN;
        Self { points, is_folded: false, pairs, cases: (0..cases).map(|_| Buffer::zeros(len)).collect() }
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

    /// The table of a strip, from those of its nearer and its farther half with the same points.
    pub(super) fn join([near, far]: [&Self; 2]) -> Self {
        let count = near.points.z;
        Self::combination([
            (near, resampling(count, [0.0, 0.5], count)),
            (far, resampling(count, [0.5, 1.0], count)),
        ])
    }

    /// With the moments on a `part` of another table's strip added, whose integrals along `u` must be polynomials in `z`.
    pub(super) fn plus_part(self, whole: &Self, part: [f64; 2]) -> Self {
        if whole.pairs.is_empty() {
            return self;
        }
        let (count, weights) = (self.points.z, GaussRule::clamped(self.points.z).weights());
        // Moments over their weights are values at the nodes, which are interpolated.
        let values = resampling(count, part, count);
        let entry = |n: usize| {
            (part[1] - part[0]) * weights[n / count] * values[n % count * count + n / count]
                / weights[n % count]
        };
        let identity = (0..count * count).map(|n| f64::from(n / count == n % count)).collect();
        Self::combination([(&self, identity), (whole, (0..count * count).map(entry).collect())])
    }

    /// The sum of tables with the same points, each times a matrix in `z`.
    fn combination(terms: [(&Self, Vec<f64>); 2]) -> Self {
        let (first, used) = (terms[0].0, || terms.iter().filter(|(table, _)| !table.pairs.is_empty()));
        let mut sum =
            Self::zeros(first.points, hull(used().map(|(table, _)| table.pairs.clone())), first.cases.len());
        let (points, stride, start) = (sum.points, sum.stride(), sum.pairs.start);
        for (table, matrix) in used() {
            let (in_z, width) = (Factor::new(matrix, points.z, points.z, points.z), table.stride());
            for (to, from) in sum.cases.iter_mut().zip(&table.cases) {
                for b in 0..points.u {
                    let to = &mut to[b * points.z * stride + table.pairs.start - start..];
                    gemm((to, stride), true, in_z, (&from[b * points.z * width..], width), width);
                }
            }
        }
        sum
    }

    /// The table for at most as many points, and folded if wanted. It is exact, since its Lagrange polynomials are
    /// combinations of this one's.
    pub(super) fn resampled(&self, points: GridSize, is_folded: bool, scratch: &mut Buffer) -> Self {
        let mut table = Self { is_folded, ..Self::zeros(points, self.pairs.clone(), self.cases.len()) };
        let own = self.points;
        let in_z = resampling(own.z, [0.0, 1.0], points.z);
        let mut in_u = resampling(own.u, [0.0, 1.0], points.u);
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

/// The matrix that moves weights `from` a Gauss rule on `[low, high]` `to` one on `[0, 1]`: the second's Lagrange polynomials
/// at the first's nodes, by `[polynomial][node]`.
fn resampling(from: usize, [low, high]: [f64; 2], to: usize) -> Vec<f64> {
    let (mut matrix, mut values) = (vec![0.0; to * from], vec![0.0; to]);
    for (n, node) in GaussRule::clamped(from).nodes().iter().enumerate() {
        GaussRule::clamped(to).lagrange(low + node * (high - low), &mut values);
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
