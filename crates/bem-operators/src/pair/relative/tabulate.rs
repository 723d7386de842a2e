//! The kernel's values on a tile.
//!
//! On the singular tile no interpolation converges. There, each row takes the integrals of the kernel against the columns'
//! Lagrange polynomials over one of Duffy's two triangles, scaled so that they can stand in for values.

use std::ops::Range;

use h2_fmm::simd::{Buffer, Line, Vector};
use quadrature::GaussRule;

use super::shear::Pair;
use super::{is_pointed, point};
use crate::equation::Equation;
use crate::pair::integrand::{Integrand, Strided};
use crate::pair::lists::{Section, Sight};

/// The points of a strip, by `[z][u]`, in whole lines.
pub(super) struct Rows {
    pub(super) len: usize,
    counts: [usize; 2],
    /// `x`, `y`, and `z` as a fraction of the strip.
    coordinates: [Vec<f64>; 3],
}

impl Rows {
    pub(super) fn new(corners: [[Pair; 2]; 2], counts: [usize; 2]) -> Self {
        let ([zs, us], len) = (counts.map(|n| GaussRule::clamped(n).nodes()), counts[0] * counts[1]);
        let mut coordinates = [(); 3].map(|()| Vec::with_capacity(Line::pad(len)));
        for (&z, &u) in zs.iter().flat_map(|z| us.iter().map(move |u| (z, u))) {
            let [x, y] = point(&corners, z, u);
            coordinates.iter_mut().zip([x, y, z]).for_each(|(list, value)| list.push(value));
        }
        coordinates.iter_mut().for_each(|list| list.resize(Line::pad(len), list[len - 1]));
        Self { len, counts, coordinates }
    }
}

/// The points of the other strip.
pub(super) struct Columns {
    pub(super) len: usize,
    counts: [usize; 2],
    /// Where the kernel is evaluated: a point, and what the row's `z` times adds to it.
    samples: Vec<[Pair; 2]>,
    /// On a triangle, the weight of each sample, by `[column's z][angle][row]`.
    weights: Vec<f64>,
}

impl Columns {
    /// With `angular` points across a triangle, or none on a whole tile.
    pub(super) fn new(
        corners: [[Pair; 2]; 2],
        counts: [usize; 2],
        angular: Option<usize>,
        rows: &Rows,
    ) -> Self {
        let ([in_z, in_u], len) = (counts.map(GaussRule::clamped), counts[0] * counts[1]);
        let across = angular.map_or(in_z, GaussRule::clamped);
        let sample = |(&z, &u): (&f64, &f64)| {
            let (start, end) = (point(&corners, 0.0, u), point(&corners, z, u));
            if angular.is_some() { [start, [end[0] - start[0], end[1] - start[1]]] } else { [end, [0.0; 2]] }
        };
        let samples = across
            .nodes()
            .iter()
            .flat_map(|z| in_u.nodes().iter().map(move |u| (z, u)))
            .map(sample)
            .collect();

        let (angles, width) = (angular.unwrap_or(0), Line::pad(rows.len));
        let (mut weights, mut lagrange) = (vec![0.0; counts[0] * angles * width], vec![0.0; counts[0]]);
        // Where two intervals only meet, the strip's width vanishes with z, and must cancel a strong singularity.
        let is_pointed = is_pointed(&corners);
        for (j, (s, weight)) in across.iter().enumerate().take(angles) {
            for (a, &t) in GaussRule::clamped(rows.counts[0]).nodes().iter().enumerate() {
                in_z.lagrange(t * s, &mut lagrange);
                for (b, (node, own)) in in_z.iter().enumerate() {
                    let factor =
                        t * weight * lagrange[b] / if is_pointed { own * node / (t * s) } else { own };
                    weights[(b * angles + j) * width + a * rows.counts[1]..][..rows.counts[1]].fill(factor);
                }
            }
        }
        Self { len, counts, samples, weights }
    }

    pub(super) fn samples(&self) -> usize {
        self.samples.len()
    }
}

#[derive(Default)]
pub(super) struct Tabulator {
    values: Buffer,
    reduced: Buffer,
}

impl Tabulator {
    /// `K` on a run of rows, by `[plane][column][row]`. The rows belong to the pair's direction `rim`.
    pub(super) fn run<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        sights: (&[Sight<'_>; 2], usize),
        rows: &Rows,
        run: Range<usize>,
        columns: &Columns,
    ) -> &[f64] {
        let (planes, width) = (integrand.planes.len(), run.len());
        self.values.reserve(planes * columns.samples.len() * width);
        let (lists, values) =
            (rows.coordinates.each_ref().map(|list| &list[run.clone()]), &mut self.values[..]);
        match integrand.is_oriented() {
            true => h2_fmm::vectorized!(|zero| fill::<_, E, true>(
                zero,
                integrand,
                sights,
                lists,
                &columns.samples,
                values
            )),
            false => h2_fmm::vectorized!(|zero| fill::<_, E, false>(
                zero,
                integrand,
                sights,
                lists,
                &columns.samples,
                values
            )),
        }
        if columns.weights.is_empty() {
            return &self.values;
        }
        self.reduced.reserve(planes * columns.len * width);
        reduce(
            columns,
            (run, Line::pad(rows.len)),
            &self.values[..planes * columns.samples.len() * width],
            &mut self.reduced,
        );
        &self.reduced
    }
}

#[inline(always)]
fn fill<V: Vector, E: Equation, const ORIENTED: bool>(
    zero: V,
    integrand: &Integrand<E>,
    (sights, rim): (&[Sight<'_>; 2], usize),
    [xs, ys, zs]: [&[f64]; 3],
    samples: &[[Pair; 2]],
    values: &mut [f64],
) {
    let (width, [mut x, mut y]) = (zs.len(), [Section::<V>::default(), Section::default()]);
    for row in (0..width).step_by(V::LANES) {
        x.cut::<ORIENTED>(&sights[0], rim, zero.load(&xs[row..]));
        y.cut::<ORIENTED>(&sights[1], rim, zero.load(&ys[row..]));
        let z = zero.load(&zs[row..]);
        let (stride, paired) = (samples.len() * width, if ORIENTED { 0 } else { samples.len() / 2 });
        for (n, two) in samples.chunks_exact(2).take(paired).enumerate() {
            let x = x.plain_frames([place(z, &two[0], 0), place(z, &two[1], 0)]);
            let y = y.plain_frames([place(z, &two[0], 1), place(z, &two[1], 1)]);
            let at = 2 * n * width + row;
            integrand.evaluate::<V, false>(&x[0], &y[0], Strided { values, at, stride });
            integrand.evaluate::<V, false>(&x[1], &y[1], Strided { values, at: at + width, stride });
        }
        for (column, sample) in samples.iter().enumerate().skip(2 * paired) {
            let (x, y) = (x.frame::<ORIENTED>(place(z, sample, 0)), y.frame::<ORIENTED>(place(z, sample, 1)));
            integrand.evaluate::<V, ORIENTED>(&x, &y, Strided { values, at: column * width + row, stride });
        }
    }
}

/// A sample's coordinate on one side, for rows with this `z`.
#[inline(always)]
fn place<V: Vector>(z: V, [start, step]: &[Pair; 2], side: usize) -> V {
    z.mul_add(z.splat(step[side]), z.splat(start[side]))
}

/// Sums over the angle, for a run of rows out of `stride`.
fn reduce(columns: &Columns, (run, stride): (Range<usize>, usize), values: &[f64], out: &mut [f64]) {
    let ([in_z, in_u], width) = (columns.counts, run.len());
    let (angles, line) = (columns.samples.len() / in_u, in_u * width);
    h2_fmm::vectorized!(|zero| {
        for (from, to) in values.chunks_exact(angles * line).zip(out.chunks_exact_mut(in_z * line)) {
            for (weights, to) in columns.weights.chunks_exact(angles * stride).zip(to.chunks_exact_mut(line))
            {
                sum_angles(zero, (&weights[run.start..], stride), from, to, width);
            }
        }
    });
}

#[inline(always)]
fn sum_angles<V: Vector>(
    zero: V,
    (weights, stride): (&[f64], usize),
    from: &[f64],
    to: &mut [f64],
    width: usize,
) {
    let (line, mut row) = (to.len(), 0);
    for at in (0..line).step_by(V::LANES) {
        let (mut sum, mut value, mut weight) = (zero, at, row);
        while value < from.len() {
            sum = zero.load(&weights[weight..]).mul_add(zero.load(&from[value..]), sum);
            (value, weight) = (value + line, weight + stride);
        }
        sum.store(&mut to[at..]);
        row = if row + V::LANES == width { 0 } else { row + V::LANES };
    }
}
