//! The weights with which values on a strip's Gauss grid give the integrals against all products of two splines.
//!
//! If the knots of the two sides are mirror images, `u ↦ 1 − u` takes each pair of splines to another. A *folded* table keeps
//! one of the two. It maps the even and the odd part of the values to those of the integrals, at half the work.

use std::ops::Range;

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm, gemm_each};

/// `∫∫ Lₐ(z) L_b(u) Nᵢ(x) Nₖ(y)` over a strip, for the Lagrange polynomials of two Gauss rules.
pub(super) struct Table {
    /// In `z` and in `u`.
    pub(super) points: [usize; 2],
    is_folded: bool,
    /// The run of the band's pairs of splines that does not vanish on the strip.
    pub(super) pairs: Range<usize>,
    /// By `[b][a][pair]`, for each choice of which splines are differentiated.
    pub(super) variants: Vec<Buffer>,
}

/// The Lagrange polynomials of Gauss's rule with `to` points at the nodes of one with `from`, which lies on a part of its
/// interval, by `[polynomial][node]`. It moves weights from the one rule to the other.
fn resampling([from, to]: [usize; 2], [low, high]: [f64; 2]) -> Vec<f64> {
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

impl Table {
    pub(super) fn zeros(points: [usize; 2], pairs: Range<usize>, variants: usize) -> Self {
        // One more line lets a row be added to from any place.
        let len = points[0] * points[1] * Line::pad(pairs.len()) + Line::LEN;
        Self {
            points,
            is_folded: false,
            pairs,
            variants: (0..variants).map(|_| Buffer::zeros(len)).collect(),
        }
    }

    /// Its number of points.
    pub(super) fn len(&self) -> usize {
        self.points[0] * self.points[1]
    }

    pub(super) fn stride(&self) -> usize {
        Line::pad(self.pairs.len())
    }

    pub(super) fn bytes(&self) -> usize {
        200 + self.variants.iter().map(|variant| size_of_val(&**variant)).sum::<usize>()
    }

    /// The values of `u` in the even part: all of them, unless it is folded.
    fn even(&self) -> usize {
        if self.is_folded { self.points[1].div_ceil(2) } else { self.points[1] }
    }

    /// The `u` of each `b`. Those of the odd part are the mirror images of the first ones.
    pub(super) fn us(&self) -> impl Iterator<Item = f64> {
        let (even, odd) = GaussRule::clamped(self.points[1]).nodes().split_at(self.even());
        even.iter().chain(odd.iter().rev()).copied()
    }

    /// The points of the even part and, if there is one, of the odd part.
    pub(super) fn parts(&self) -> impl Iterator<Item = Range<usize>> {
        let middle = self.points[0] * self.even();
        [0..middle, middle..self.len()].into_iter().filter(|part| !part.is_empty())
    }

    /// Turns values at its points, `width` for each, into their even and odd parts.
    #[inline(always)]
    pub(super) fn fold(&self, values: &mut [f64], width: usize) {
        let (even, odd) = values[..self.len() * width].split_at_mut(self.points[0] * self.even() * width);
        butterfly(even, odd);
    }

    /// The table of a strip, from those of its halves with the same points.
    pub(super) fn join(halves: [&Self; 2]) -> Self {
        let ([in_z, in_u], pairs) = (halves[0].points, hull(halves.iter().map(|half| half.pairs.clone())));
        let mut table = Self::zeros([in_z, in_u], pairs, halves[0].variants.len());
        let (stride, start) = (table.stride(), table.pairs.start);
        for (half, low) in halves.into_iter().zip([0.0, 0.5]).filter(|(half, _)| !half.pairs.is_empty()) {
            let (matrix, width) = (resampling([in_z; 2], [low, low + 0.5]), half.stride());
            for (to, from) in table.variants.iter_mut().zip(&half.variants) {
                for b in 0..in_u {
                    let to = (&mut to[b * in_z * stride + half.pairs.start - start..], stride);
                    gemm(
                        to,
                        true,
                        Factor::new(&matrix, in_z, in_z, in_z),
                        (&from[b * in_z * width..], width),
                        width,
                    );
                }
            }
        }
        table
    }

    /// The table for at most as many points, and folded if wanted.
    pub(super) fn derive(&self, points: [usize; 2], is_folded: bool, scratch: &mut Buffer) -> Self {
        let mut table = Self { is_folded, ..Self::zeros(points, self.pairs.clone(), self.variants.len()) };
        let [in_z, mut in_u] = [0, 1].map(|v| resampling([self.points[v], points[v]], [0.0, 1.0]));
        let (from, line) = (self.points[1], self.points[0] * self.stride());
        let (even, odd) = in_u.split_at_mut(table.even() * from);
        // The matrix is symmetric about its centre, so the mirror image of a row is that row backwards.
        for (even, odd) in even.chunks_mut(from).zip(odd.chunks_mut(from)) {
            even.iter_mut().for_each(|entry| *entry *= 0.5);
            odd.iter_mut().zip(even.iter().rev()).for_each(|(odd, even)| *odd = *even);
            butterfly(even, odd);
        }
        scratch.reserve(points[1] * line);
        for (to, entries) in table.variants.iter_mut().zip(&self.variants) {
            gemm((scratch, line), false, Factor::new(&in_u, points[1], from, from), (entries, line), line);
            let in_z = Factor::new(&in_z, points[0], self.points[0], self.points[0]);
            gemm_each(to, in_z, &scratch[..points[1] * line], self.stride());
        }
        table
    }
}

/// The smallest range that holds all of these.
pub(super) fn hull(ranges: impl Iterator<Item = Range<usize>>) -> Range<usize> {
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}
