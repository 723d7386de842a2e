//! Sums of outer products, lane by lane: the arithmetic of sum factorisation.

use simd::Vector;

/// `Σₖ wₖ left[k][i] right[k][j]` for all `i` and `j`, where each factor is given with the length of its rows.
#[derive(Clone, Copy)]
pub(crate) struct Outer<'a, V> {
    pub(crate) left: (&'a [V], usize),
    pub(crate) right: (&'a [V], usize),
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

struct Total<'a>(&'a mut [f64]);

impl<V: Vector> Output<V> for Total<'_> {
    #[inline(always)]
    fn put(&mut self, index: usize, sum: V) {
        self.0[index] = sum.sum();
    }
}

impl<V: Vector> Outer<'_, V> {
    /// With all `wₖ = 1`.
    #[inline(never)]
    pub(crate) fn plain(self, zero: V, out: &mut [V]) {
        zero.enable(
            #[inline(always)]
            || self.tiles::<false>(zero.splat(0.0), &[], out),
        );
    }

    #[inline(never)]
    pub(crate) fn weighted(self, zero: V, weights: &[V], out: &mut [V]) {
        zero.enable(
            #[inline(always)]
            || self.tiles::<true>(zero.splat(0.0), weights, out),
        );
    }

    /// With all `wₖ = 1`, and the lanes added up.
    #[inline(never)]
    pub(crate) fn total(self, zero: V, out: &mut [f64]) {
        zero.enable(
            #[inline(always)]
            || self.tiles::<false>(zero.splat(0.0), &[], &mut Total(out)),
        );
    }

    #[inline(always)]
    fn tiles<const WEIGHTED: bool>(self, zero: V, weights: &[V], out: &mut (impl Output<V> + ?Sized)) {
        let mut i = 0;
        while i < self.left.1 {
            i += match tile_size::<V>(self.left.1 - i) {
                1 => self.band::<1, WEIGHTED>(zero, i, weights, out),
                2 => self.band::<2, WEIGHTED>(zero, i, weights, out),
                4 if V::LANES == 8 => self.band::<4, WEIGHTED>(zero, i, weights, out),
                5 if V::LANES == 8 => self.band::<5, WEIGHTED>(zero, i, weights, out),
                _ => self.band::<3, WEIGHTED>(zero, i, weights, out),
            };
        }
    }

    #[inline(always)]
    fn band<const M: usize, const WEIGHTED: bool>(
        self,
        zero: V,
        i: usize,
        weights: &[V],
        out: &mut (impl Output<V> + ?Sized),
    ) -> usize {
        let mut j = 0;
        while j < self.right.1 {
            j += match tile_size::<V>(self.right.1 - j) {
                1 => self.tile::<M, 1, WEIGHTED>(zero, [i, j], weights, out),
                2 => self.tile::<M, 2, WEIGHTED>(zero, [i, j], weights, out),
                4 if V::LANES == 8 => self.tile::<M, 4, WEIGHTED>(zero, [i, j], weights, out),
                5 if V::LANES == 8 => self.tile::<M, 5, WEIGHTED>(zero, [i, j], weights, out),
                _ => self.tile::<M, 3, WEIGHTED>(zero, [i, j], weights, out),
            };
        }
        M
    }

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
        while let (Some(left), Some(right)) = (self.left.0.get(a..a + M), self.right.0.get(b..b + N)) {
            for m in 0..M {
                let factor = if WEIGHTED { left[m] * weights[k] } else { left[m] };
                for n in 0..N {
                    sums[m][n] = factor.mul_add(right[n], sums[m][n]);
                }
            }
            (k, a, b) = (k + 1, a + self.left.1, b + self.right.1);
        }
        for m in 0..M {
            for n in 0..N {
                out.put((i + m) * self.right.1 + j + n, sums[m][n]);
            }
        }
        N
    }
}

/// The next tile of `remaining` rows or columns: as large as the registers allow, and leaving no thin one behind.
#[inline(always)]
fn tile_size<V: Vector>(remaining: usize) -> usize {
    match (V::LANES == 8, remaining) {
        (true, 6) => 3,
        (true, 7 | 8 | 11 | 12 | 16) => 4,
        (true, _) => remaining.min(5),
        (false, 4) => 2,
        (false, _) => remaining.min(3),
    }
}
