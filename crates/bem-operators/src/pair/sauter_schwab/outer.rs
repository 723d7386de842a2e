//! Sums of outer products, lane by lane: the arithmetic of sum factorisation.

use simd::Vector;

/// Only AVX-512 has the 32 registers for tiles of 5 × 5 sums. The others take 3 × 3.
const AVX512_LANES: usize = 8;

/// A matrix of registers, row after row.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, V> {
    pub(super) entries: &'a [V],
    pub(super) width: usize,
}

/// `Σₖ wₖ left[k][i] right[k][j]` for all `i` and `j`, over the rows `k` that both factors have.
#[derive(Clone, Copy)]
pub(super) struct OuterProducts<'a, V> {
    pub(super) left: Rows<'a, V>,
    pub(super) right: Rows<'a, V>,
}

/// What is done with each sum.
trait Output<V> {
    fn put(&mut self, index: usize, sum: V);
}

impl<V: Vector> Output<V> for [V] {
    #[inline(always)]
    fn put(&mut self, index: usize, sum: V) {
        self[index] = sum;
    }
}

struct LaneSums<'a>(&'a mut [f64]);

impl<V: Vector> Output<V> for LaneSums<'_> {
    #[inline(always)]
    fn put(&mut self, index: usize, sum: V) {
        self.0[index] = sum.sum();
    }
}

impl<V: Vector> OuterProducts<'_, V> {
    /// With all `wₖ = 1`.
    #[inline(never)]
    pub(super) fn sum(self, zero: V, out: &mut [V]) {
        zero.enable(
            #[inline(always)]
            || self.tiles::<false>(zero.splat(0.0), &[], out),
        );
    }

    #[inline(never)]
    pub(super) fn weighted_sum(self, zero: V, weights: &[V], out: &mut [V]) {
        zero.enable(
            #[inline(always)]
            || self.tiles::<true>(zero.splat(0.0), weights, out),
        );
    }

    /// With all `wₖ = 1`, and the lanes added up.
    #[inline(never)]
    pub(super) fn sum_with_lanes(self, zero: V, out: &mut [f64]) {
        zero.enable(
            #[inline(always)]
            || self.tiles::<false>(zero.splat(0.0), &[], &mut LaneSums(out)),
        );
    }

    #[inline(always)]
    fn tiles<const WEIGHTED: bool>(self, zero: V, weights: &[V], out: &mut (impl Output<V> + ?Sized)) {
        let mut i = 0;
        while i < self.left.width {
            i += match tile_size::<V>(self.left.width - i) {
                1 => self.tile_row::<1, WEIGHTED>(zero, i, weights, out),
                2 => self.tile_row::<2, WEIGHTED>(zero, i, weights, out),
                4 if V::LANES == AVX512_LANES => self.tile_row::<4, WEIGHTED>(zero, i, weights, out),
                5 if V::LANES == AVX512_LANES => self.tile_row::<5, WEIGHTED>(zero, i, weights, out),
                _ => self.tile_row::<3, WEIGHTED>(zero, i, weights, out),
            };
        }
    }

    /// The tiles of `M` rows from row `i` on. Returns `M`.
    #[inline(always)]
    fn tile_row<const M: usize, const WEIGHTED: bool>(
        self,
        zero: V,
        i: usize,
        weights: &[V],
        out: &mut (impl Output<V> + ?Sized),
    ) -> usize {
        let mut j = 0;
        while j < self.right.width {
            j += match tile_size::<V>(self.right.width - j) {
                1 => self.tile::<M, 1, WEIGHTED>(zero, [i, j], weights, out),
                2 => self.tile::<M, 2, WEIGHTED>(zero, [i, j], weights, out),
                4 if V::LANES == AVX512_LANES => self.tile::<M, 4, WEIGHTED>(zero, [i, j], weights, out),
                5 if V::LANES == AVX512_LANES => self.tile::<M, 5, WEIGHTED>(zero, [i, j], weights, out),
                _ => self.tile::<M, 3, WEIGHTED>(zero, [i, j], weights, out),
            };
        }
        M
    }

    /// The `M × N` sums from `[i, j]` on, kept in registers. Returns `N`.
    #[inline(always)]
    fn tile<const M: usize, const N: usize, const WEIGHTED: bool>(
        self,
        zero: V,
        [i, j]: [usize; 2],
        weights: &[V],
        out: &mut (impl Output<V> + ?Sized),
    ) -> usize {
        let mut sums = [[zero; N]; M];
        let (mut k, mut a, mut b) = (0, i, j);
        while let (Some(left), Some(right)) =
            (self.left.entries.get(a..a + M), self.right.entries.get(b..b + N))
        {
            for m in 0..M {
                let factor = if WEIGHTED { left[m] * weights[k] } else { left[m] };
                for n in 0..N {
                    sums[m][n] = factor.mul_add(right[n], sums[m][n]);
                }
            }
            (k, a, b) = (k + 1, a + self.left.width, b + self.right.width);
        }
        for m in 0..M {
            for n in 0..N {
                out.put((i + m) * self.right.width + j + n, sums[m][n]);
            }
        }
        N
    }
}

/// The next tile of `remaining` rows or columns: as large as the registers allow, and leaving no thin one behind.
#[inline(always)]
fn tile_size<V: Vector>(remaining: usize) -> usize {
    match (V::LANES == AVX512_LANES, remaining) {
        (true, 6) => 3,
        (true, 7 | 8 | 11 | 12 | 16) => 4,
        (true, _) => remaining.min(5),
        (false, 4) => 2,
        (false, _) => remaining.min(3),
    }
}
