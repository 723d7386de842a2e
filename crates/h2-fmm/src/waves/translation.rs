//! Rokhlin's translation between two centres that lie `d` apart, which multiplies each plane wave by
//!
//! ```text
//! T(k̂) = iκ Σₗ iˡ (2l + 1) hₗ(κ|d|) Pₗ(x),     x = k̂·d/|d|,     l ≤ L.
//! ```
//!
//! To store it would take more memory than all patterns. It is summed in each product as `E(y) + x O(y)`, with Chebyshev series
//! in `y = 2x² − 1`, which gives `T(−k̂)` too and serves both ways and all channels.

use std::ops::Range;

use num_complex::Complex64;
use rayon::prelude::*;

use super::grid::Grid;
use super::signature::{multiply_add, read};
use crate::hull::dot;
use crate::simd::{self, Line, Vector};

/// The lines of directions times channels that are translated together: few enough for the partners of a node to stay in the
/// cache, and enough to pay for reading the series.
const BATCH: usize = 6;

pub(super) struct Translation {
    /// `d` points from the second to the first.
    nodes: [usize; 2],
    axis: [f64; 3],
    /// The real and the imaginary parts of the coefficients of `E` and of `O`.
    series: Vec<[f64; 4]>,
}

impl Translation {
    /// `amplitude` times the series up to this degree.
    pub(super) fn new(
        nodes: [usize; 2],
        d: [f64; 3],
        wavenumber: Complex64,
        amplitude: Complex64,
        degree: usize,
    ) -> Self {
        // Pₗ(cos γ) = Σₖ gₖ gₗ₋ₖ cos((l − 2k) γ).
        let mut g = vec![1.0];
        (1..=degree).for_each(|k| g.push(g[k - 1] * (1.0 - 0.5 / k as f64)));
        let distance = dot(d, d).sqrt();
        let step = Complex64::I / (wavenumber * distance);
        // iκ iˡ hₗ for l = −1 and 0. It grows with l, so the recurrence is stable.
        let wave = amplitude * (Complex64::I * wavenumber * distance).exp() / distance;
        let (mut before, mut hankel) = (wave, wave);
        let mut cosines = vec![Complex64::ZERO; (degree + 1).next_multiple_of(2)];
        for l in 0..=degree {
            let term = hankel * (2 * l + 1) as f64;
            for k in 0..=l / 2 {
                cosines[l - 2 * k] += term * (g[k] * g[l - k] * if 2 * k == l { 1.0 } else { 2.0 });
            }
            (before, hankel) = (hankel, before + step * term);
        }
        // T₂ₖ(x) = Tₖ(y), and T₂ₖ₊₁(x) = x (2Tₖ(y) − 2Tₖ₋₁(y) + … ± T₀).
        let (mut series, mut tail) = (vec![[0.0; 4]; cosines.len() / 2], Complex64::ZERO);
        for (k, &[even, odd]) in cosines.as_chunks().0.iter().enumerate().rev() {
            tail = odd - tail;
            let odd = if k == 0 { tail } else { 2.0 * tail };
            series[k] = [even.re, even.im, odd.re, odd.im];
        }
        Self { nodes, axis: d.map(|c| c / distance), series }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.series)
    }

    /// `T(k̂)` and `T(−k̂)` for each register of a line. The registers' recurrences hide each other's latency.
    #[inline(always)]
    fn values<V: Vector>(&self, zero: V, directions: &[Line; 3]) -> [[[V; 2]; 2]; Line::LEN] {
        let axis = [zero.splat(self.axis[0]), zero.splat(self.axis[1]), zero.splat(self.axis[2])];
        let (mut twice_y, mut before) = ([zero; Line::LEN], [zero; Line::LEN]);
        let (mut chebyshev, mut sums) = ([zero.splat(1.0); Line::LEN], [[zero; 4]; Line::LEN]);
        for part in 0..V::PARTS {
            let x = simd::dot(read(zero, directions, part), axis);
            before[part] = (x + x).mul_add(x, zero.splat(-1.0));
            twice_y[part] = before[part] + before[part];
        }
        for coefficients in &self.series {
            for n in 0..4 {
                let coefficient = zero.splat(coefficients[n]);
                for part in 0..V::PARTS {
                    sums[part][n] = coefficient.mul_add(chebyshev[part], sums[part][n]);
                }
            }
            for part in 0..V::PARTS {
                let next = twice_y[part].mul_add(chebyshev[part], -before[part]);
                (before[part], chebyshev[part]) = (chebyshev[part], next);
            }
        }
        let mut values = [[[zero; 2]; 2]; Line::LEN];
        for part in 0..V::PARTS {
            let x = simd::dot(read(zero, directions, part), axis);
            let [even_re, even_im, odd_re, odd_im] = sums[part];
            values[part] = [
                [x.mul_add(odd_re, even_re), x.mul_add(odd_im, even_im)],
                [x.neg_mul_add(odd_re, even_re), x.neg_mul_add(odd_im, even_im)],
            ];
        }
        values
    }

    /// Both ways, on some lines of directions. Each node has [`Waves`] for each line and channel.
    #[inline(always)]
    fn apply<V: Vector>(
        &self,
        zero: V,
        directions: &[[Line; 3]],
        channels: usize,
        outgoing: &[Waves],
        incoming: &mut [Waves],
    ) {
        for (line, direction) in directions.iter().enumerate() {
            let values = self.values(zero, direction);
            let [t, s] = self.nodes;
            let [t, s] = [(t * directions.len() + line) * channels, (s * directions.len() + line) * channels];
            add_translated::<V, 0>(zero, &values, &outgoing[s..][..channels], &mut incoming[t..]);
            add_translated::<V, 1>(zero, &values, &outgoing[t..][..channels], &mut incoming[s..]);
        }
    }
}

/// The real and the imaginary parts of a pattern on a line of directions, and on their opposites.
type Waves = [[Line; 2]; 2];

/// `G(−k̂) += T(k̂) F(k̂)`, with `−d` for `d` if `REVERSED` is 1.
#[inline(always)]
fn add_translated<V: Vector, const REVERSED: usize>(
    zero: V,
    values: &[[[V; 2]; 2]; Line::LEN],
    outgoing: &[Waves],
    incoming: &mut [Waves],
) {
    for (outgoing, incoming) in outgoing.iter().zip(incoming) {
        for side in 0..2 {
            let (from, to) = (&outgoing[side], &mut incoming[1 - side]);
            for part in 0..V::PARTS {
                let sum = multiply_add(
                    values[part][side ^ REVERSED],
                    [zero.read(&from[0], part), zero.read(&from[1], part)],
                    [zero.read(&to[0], part), zero.read(&to[1], part)],
                );
                sum[0].write(&mut to[0], part);
                sum[1].write(&mut to[1], part);
            }
        }
    }
}

/// Replaces the nodes' outgoing patterns by the incoming ones, times the grid's weights, on these `rings`; and by zero on others.
///
/// Directions do not mix, so each thread takes whole rings and needs no sum of its own.
pub(super) fn translate(
    translations: &[Translation],
    grid: &Grid,
    channels: usize,
    rings: Range<usize>,
    patterns: &mut [f64],
) {
    let mut by_ring: Vec<Vec<&mut [f64]>> = (0..grid.shape.rings).map(|_| Vec::new()).collect();
    for (n, rows) in patterns.chunks_exact_mut(2 * channels * grid.shape.row_len()).enumerate() {
        by_ring[n % grid.shape.rings].push(rows);
    }
    let batch = BATCH.div_ceil(channels);
    by_ring.into_par_iter().enumerate().for_each_init(
        <[Vec<Waves>; 2]>::default,
        |scratch, (ring, mut nodes)| {
            if !rings.contains(&ring) {
                return nodes.into_iter().for_each(|rows| rows.fill(0.0));
            }
            let [outgoing, incoming] = scratch;
            for (run, directions) in grid.row(ring).chunks(batch).enumerate() {
                let lines = run * batch..run * batch + directions.len();
                outgoing.resize(nodes.len() * lines.len() * channels, Waves::default());
                for_each_line(&mut nodes, lines.clone(), channels, outgoing, |own, copy| copy.0 = *own);
                incoming.clear();
                incoming.resize(outgoing.len(), Waves::default());
                crate::vectorized!(|zero| for translation in translations {
                    translation.apply(zero, directions, channels, outgoing, incoming);
                });
                let weight = grid.weights[ring];
                for_each_line(&mut nodes, lines, channels, incoming, |own, copy| {
                    *own = copy.0.map(|g| weight * g)
                });
            }
        },
    );
}

/// Calls `work` with each of the `lines` in the nodes' two opposite rows, and its place among the `waves`.
fn for_each_line(
    nodes: &mut [&mut [f64]],
    lines: Range<usize>,
    channels: usize,
    waves: &mut [Waves],
    work: impl Fn(&mut [f64; Line::LEN], &mut Line),
) {
    for (rows, waves) in nodes.iter_mut().zip(waves.chunks_exact_mut(lines.len() * channels)) {
        let rows = rows.as_chunks_mut::<{ Line::LEN }>().0;
        let in_plane = rows.len() / (4 * channels);
        for (line, waves) in lines.clone().zip(waves.chunks_exact_mut(channels)) {
            for (channel, waves) in waves.iter_mut().enumerate() {
                for (side, plane) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    let own = (2 * (side * channels + channel) + plane) * in_plane + line;
                    work(&mut rows[own], &mut waves[side][plane]);
                }
            }
        }
    }
}
