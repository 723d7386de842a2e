//! Between points and plane waves. A site at `p` from a centre, with the direction `n`, has the signature
//!
//! ```text
//! S(k̂) = (monopole − iκ dipole k̂·n) e^(−iκ k̂·p).
//! ```
//!
//! Charges radiate the pattern `F = Σ q S`, and a site receives `Σ S(k̂) G(k̂)` from a pattern `G`.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::grid::Grid;
use crate::block::Block;
use crate::kernel::{Site, Sites};
use crate::simd::{Buffer, Factor, Line, Vector, cis_turns, dot, exp, gemm};
use crate::spherical_wave::Poles;

/// Sites whose signatures on one row are tabulated together, and stay in the first cache.
const SITES: usize = 4 * Line::LEN;

#[derive(Clone, Copy)]
pub(super) struct Signature {
    wavenumber: Complex64,
    /// Over `amplitude`, which makes them real where a common factor can.
    poles: Poles,
    pub(super) amplitude: Complex64,
}

impl Signature {
    pub(super) fn new(wavenumber: Complex64, Poles { monopole, dipole }: Poles) -> Self {
        let (amplitude, poles) = if dipole == Complex64::ZERO {
            (monopole, Poles::MONOPOLE)
        } else {
            (dipole, Poles { monopole: monopole / dipole, dipole: Complex64::ONE })
        };
        Self { wavenumber, poles, amplitude }
    }

    /// Whether `S(−k̂)` is the conjugate of `S(k̂)`, so that one table serves two rows.
    pub(super) fn is_hermitian(&self) -> bool {
        self.wavenumber.im == 0.0 && self.poles.monopole.im == 0.0
    }

    fn rows(&self, grid: &Grid) -> usize {
        if self.is_hermitian() { grid.shape.rings } else { grid.shape.rows() }
    }

    #[inline(always)]
    fn at<V: Vector>(&self, direction: [V; 3], site: Site<V>) -> [V; 2] {
        let (along, k) = (dot(direction, site.position), self.wavenumber);
        let mut wave = cis_turns(along * along.splat(k.re * (-1.0 / TAU)));
        if k.im != 0.0 {
            let size = exp(along * along.splat(k.im));
            wave = [wave[0] * size, wave[1] * size];
        }
        if self.poles.dipole.re == 0.0 {
            return wave;
        }
        let (cosine, monopole) = (dot(direction, site.direction), self.poles.monopole);
        let re = cosine.mul_add(along.splat(k.im), along.splat(monopole.re));
        let im = cosine.neg_mul_add(along.splat(k.re), along.splat(monopole.im));
        multiply_add(wave, [re, im], [along.splat(0.0); 2])
    }

    /// One site's signature on a row of directions: the real parts, then the imaginary parts.
    #[inline(always)]
    fn on_row<V: Vector>(&self, zero: V, directions: &[[Line; 3]], site: Site, out: &mut [f64]) {
        let site = Site { position: splat(zero, site.position), direction: splat(zero, site.direction) };
        let (re, im) = out.as_chunks_mut::<{ Line::LEN }>().0.split_at_mut(directions.len());
        for ((direction, re), im) in directions.iter().zip(re).zip(im) {
            for part in 0..V::PARTS {
                let value = self.at(read(zero, direction, part), site);
                value[0].store(&mut re[part * V::LANES..]);
                value[1].store(&mut im[part * V::LANES..]);
            }
        }
    }

    /// One site's signature on all rows, in the order of `θ`.
    pub(super) fn tabulate(&self, grid: &Grid, site: Site, out: &mut [f64]) {
        let rows = out.chunks_exact_mut(grid.shape.row_len()).take(grid.shape.rows());
        crate::vectorized!(|zero| for (row, out) in rows.enumerate() {
            self.on_row(zero, grid.row(row), site, out);
        });
    }

    /// Makes `pattern` that of the `charges`, which have a row for each channel's real and imaginary part.
    pub(super) fn radiate(&self, grid: &Grid, sites: &Sites, charges: &Block<f64>, pattern: &mut [f64]) {
        let (shape, len, channels) = (grid.shape, grid.shape.row_len(), charges.rows() / 2);
        let (mut table, mut sums) = (Buffer::zeros(SITES * len), Buffer::default());
        for row in 0..self.rows(grid) {
            sums.reset(charges.rows() * len);
            for first in (0..sites.len()).step_by(SITES) {
                let count = SITES.min(sites.len() - first);
                crate::vectorized!(
                    |zero| for (n, out) in table.chunks_exact_mut(len).take(count).enumerate() {
                        self.on_row(zero, grid.row(row), sites.get(first + n), out);
                    }
                );
                let left = Factor::new(&charges.data()[first..], charges.rows(), count, charges.stride());
                gemm((&mut sums, len), true, left, (&table, len), len);
            }
            for (channel, sums) in sums.chunks_exact(2 * len).enumerate() {
                let [re_re, re_im, im_re, im_im] =
                    std::array::from_fn(|n| &sums[n * shape.columns..][..shape.columns]);
                let mut combine = |row: usize, sign: f64| {
                    let (re, im) = pattern[shape.place(row, channel, channels)].split_at_mut(shape.columns);
                    for j in 0..shape.columns {
                        (re[j], im[j]) = (re_re[j] - sign * im_im[j], im_re[j] + sign * re_im[j]);
                    }
                };
                combine(row, 1.0);
                if self.is_hermitian() {
                    combine(row + shape.rings, -1.0);
                }
            }
        }
    }

    /// The transpose of [`radiate`](Self::radiate).
    pub(super) fn receive(&self, grid: &Grid, sites: &Sites, pattern: &[f64]) -> Block<f64> {
        let (shape, len) = (grid.shape, grid.shape.row_len());
        let channels = pattern.len() / shape.pattern_len(1);
        let mut potentials = Block::zeros(2 * channels, sites.len());
        let (mut table, mut factors) = (Buffer::zeros(len * SITES), Buffer::zeros(2 * channels * len));
        let (stride, zeros) = (potentials.stride(), vec![0.0; len]);
        for row in 0..self.rows(grid) {
            for (channel, factors) in factors.chunks_exact_mut(2 * len).enumerate() {
                let of_row = |row: usize| &pattern[shape.place(row, channel, channels)];
                let opposite = if self.is_hermitian() { of_row(row + shape.rings) } else { &zeros };
                let (own, (for_re, for_im)) = (of_row(row), factors.split_at_mut(len));
                for (re, im) in (0..shape.columns).zip(shape.columns..len) {
                    (for_re[re], for_re[im]) = (own[re] + opposite[re], opposite[im] - own[im]);
                    (for_im[re], for_im[im]) = (own[im] + opposite[im], own[re] - opposite[re]);
                }
            }
            for (run, lines) in sites.lines().chunks(SITES / Line::LEN).enumerate() {
                crate::vectorized!(|zero| self.on_sites(zero, grid.row(row), lines, &mut table));
                let to = (&mut potentials.data_mut()[run * SITES..], stride);
                let left = Factor::new(&factors, 2 * channels, len, len);
                gemm(to, true, left, (&table, SITES), lines.len() * Line::LEN);
            }
        }
        potentials
    }

    /// The signatures with a column for each site, and a row for each direction's real part and then its imaginary part.
    #[inline(always)]
    fn on_sites<V: Vector>(&self, zero: V, directions: &[[Line; 3]], sites: &[Site<Line>], out: &mut [f64]) {
        let (re, im) = out.as_chunks_mut::<SITES>().0.split_at_mut(directions.len() * Line::LEN);
        for (column, (re, im)) in re.iter_mut().zip(im).enumerate() {
            let ([x, y, z], lane) = (&directions[column / Line::LEN], column % Line::LEN);
            let direction = splat(zero, [x.0[lane], y.0[lane], z.0[lane]]);
            let lines =
                re.as_chunks_mut::<{ Line::LEN }>().0.iter_mut().zip(im.as_chunks_mut::<{ Line::LEN }>().0);
            for (site, (re, im)) in sites.iter().zip(lines) {
                for part in 0..V::PARTS {
                    let position = read(zero, &site.position, part);
                    let value =
                        self.at(direction, Site { position, direction: read(zero, &site.direction, part) });
                    value[0].store(&mut re[part * V::LANES..]);
                    value[1].store(&mut im[part * V::LANES..]);
                }
            }
        }
    }
}

#[inline(always)]
fn splat<V: Vector>(zero: V, [x, y, z]: [f64; 3]) -> [V; 3] {
    [zero.splat(x), zero.splat(y), zero.splat(z)]
}

#[inline(always)]
pub(super) fn read<V: Vector>(zero: V, [x, y, z]: &[Line; 3], part: usize) -> [V; 3] {
    [zero.read(x, part), zero.read(y, part), zero.read(z, part)]
}

/// `a b + c` for complex numbers.
#[inline(always)]
pub(super) fn multiply_add<V: Vector>(a: [V; 2], b: [V; 2], c: [V; 2]) -> [V; 2] {
    [a[1].neg_mul_add(b[1], a[0].mul_add(b[0], c[0])), a[1].mul_add(b[0], a[0].mul_add(b[1], c[1]))]
}

/// `sum += a b`, entry by entry, for rows of real parts followed by imaginary parts.
pub(super) fn add_product(sum: &mut [f64], a: &[f64], b: &[f64]) {
    let columns = sum.len() / 2;
    crate::vectorized!(|zero| for re in (0..columns).step_by(lanes(zero)) {
        let im = re + columns;
        let value = multiply_add(
            [zero.load(&a[re..]), zero.load(&a[im..])],
            [zero.load(&b[re..]), zero.load(&b[im..])],
            [zero.load(&sum[re..]), zero.load(&sum[im..])],
        );
        value[0].store(&mut sum[re..]);
        value[1].store(&mut sum[im..]);
    });
}

#[inline(always)]
fn lanes<V: Vector>(_: V) -> usize {
    V::LANES
}
