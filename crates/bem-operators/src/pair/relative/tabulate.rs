//! The kernel's values on a tile.
//!
//! On the singular tile no interpolation converges. There, each row takes the integrals of the kernel against the columns'
//! Lagrange polynomials over one of Duffy's two triangles, scaled so that they can stand in for values.

use std::ops::Range;

use quadrature::GaussRule;
use rustc_hash::FxHashMap;
use simd::{Buffer, Line, Vector};

use super::shear::Pair;
use super::table::Table;
use super::{is_pointed, point};
use crate::equation::Equation;
use crate::pair::integrand::{Integrand, Strided};
use crate::pair::section::{SIDE_BY_SIDE, Section, Sight, load};
use crate::panel::Frame;

/// Rows of `K` computed at a time, so that they stay in the cache until they are summed.
pub(super) const ROWS_AT_A_TIME: usize = 3 * Line::LEN;

/// The points of a strip, by `[u][z]`, in whole lines.
#[derive(Default)]
struct Rows {
    len: usize,
    /// The values of `z`.
    levels: usize,
    /// `x`, `y`, and `z` as a fraction of the strip.
    coordinates: [Vec<f64>; 3],
}

impl Rows {
    fn place(&mut self, corners: [[Pair; 2]; 2], table: &Table) {
        (self.len, self.levels) = (table.len(), table.points[0]);
        self.coordinates.iter_mut().for_each(|list| list.resize(Line::pad(self.len), 0.0));
        let ([xs, ys, zs], mut n) = (&mut self.coordinates, 0);
        for u in table.us() {
            for &z in GaussRule::clamped(self.levels).nodes() {
                ([xs[n], ys[n]], zs[n]) = (point(&corners, z, u), z);
                n += 1;
            }
        }
        for list in &mut self.coordinates {
            let last = list[n - 1];
            list[n..].fill(last);
        }
    }
}

/// The points of the other strip.
#[derive(Default)]
pub(super) struct Columns {
    counts: [usize; 2],
    /// Where the kernel is evaluated: a point, and what the row's `z` times adds to it.
    samples: Vec<[Pair; 2]>,
    /// On a triangle, the points across it, and whether the strip starts in a point.
    triangle: Option<(usize, bool)>,
}

impl Columns {
    /// With `angular` points across a triangle, or none on a whole tile.
    pub(super) fn place(&mut self, corners: [[Pair; 2]; 2], table: &Table, angular: Option<usize>) {
        self.counts = table.points;
        self.triangle = angular.map(|angles| (angles, is_pointed(&corners)));
        self.samples.clear();
        for u in table.us() {
            for &z in GaussRule::clamped(angular.unwrap_or(table.points[0])).nodes() {
                let (start, end) = (point(&corners, 0.0, u), point(&corners, z, u));
                self.samples.push(match angular {
                    Some(_) => [start, [end[0] - start[0], end[1] - start[1]]],
                    None => [end, [0.0; 2]],
                });
            }
        }
    }

    pub(super) fn samples(&self) -> usize {
        self.samples.len()
    }
}

/// The numbers of points in the rows' `z`, in the columns' `z` and across a triangle, and whether its strip starts in a point.
type Triangle = ([usize; 3], bool);

/// The weight of each sample of a triangle, by `[column's z][angle][row]`, with enough rows for a run that starts at any `z`.
fn triangle_weights(([of_rows, of_columns, angles], is_pointed): Triangle) -> Vec<f64> {
    let stride = of_rows + ROWS_AT_A_TIME;
    let (mut weights, mut lagrange) = (vec![0.0; of_columns * angles * stride], vec![0.0; of_columns]);
    let in_z = GaussRule::clamped(of_columns);
    for (j, (s, weight)) in GaussRule::clamped(angles).iter().enumerate() {
        for (a, &t) in GaussRule::clamped(of_rows).nodes().iter().enumerate() {
            in_z.lagrange(t * s, &mut lagrange);
            for (b, (node, own)) in in_z.iter().enumerate() {
                // Where two intervals only meet, the strip's width vanishes with z, and must cancel a strong singularity.
                let value = t * weight * lagrange[b] / if is_pointed { own * node / (t * s) } else { own };
                let rows = &mut weights[(b * angles + j) * stride..][a..stride];
                rows.iter_mut().step_by(of_rows).for_each(|to| *to = value);
            }
        }
    }
    weights
}

/// Makes `K` for one strip of rows after another.
#[derive(Default)]
pub(super) struct Tabulator {
    rows: Rows,
    /// Both charts, for each register of the rows.
    sections: Vec<[Section; 2]>,
    values: Buffer,
    stages: Stages,
    triangles: FxHashMap<Triangle, Vec<f64>>,
    reduced: Buffer,
}

impl Tabulator {
    /// Turns to the rows of a strip with these corners and this table, which belongs to the pair's direction `rim`.
    pub(super) fn start(
        &mut self,
        (sights, rim): (&[Sight<'_>; 2], usize),
        oriented: bool,
        corners: [[Pair; 2]; 2],
        table: &Table,
    ) {
        self.rows.place(corners, table);
        match oriented {
            true => simd::vectorized!(|zero| self.cut::<_, true>(zero, sights, rim)),
            false => simd::vectorized!(|zero| self.cut::<_, false>(zero, sights, rim)),
        }
    }

    #[inline(always)]
    fn cut<V: Vector, const ORIENTED: bool>(&mut self, zero: V, sights: &[Sight<'_>; 2], rim: usize) {
        let count = Line::pad(self.rows.len) / V::LANES;
        self.sections.resize_with(self.sections.len().max(count), Default::default);
        for (n, sections) in self.sections[..count].iter_mut().enumerate() {
            for side in 0..2 {
                sections[side].cut::<V, ORIENTED>(
                    &sights[side],
                    rim,
                    zero.load(&self.rows.coordinates[side][n * V::LANES..]),
                );
            }
        }
    }

    /// `K` on a run of whole lines of the rows, by `[plane][column][row]`.
    pub(super) fn values<E: Equation>(
        &mut self,
        (integrand, is_short): (&Integrand<E>, bool),
        run: Range<usize>,
        columns: &Columns,
    ) -> &mut [f64] {
        let (planes, width, rows) = (integrand.planes.len(), run.len(), &self.rows);
        let len = planes * columns.samples.len() * width;
        self.values.reserve(len);
        let (of_rows, samples) =
            ((&self.sections[..], &rows.coordinates[2][..], run.clone()), &columns.samples[..]);
        let values = &mut self.values[..len];
        match integrand.is_oriented() {
            true => simd::vectorized!(|zero| fill_oriented(zero, integrand, of_rows, samples, values)),
            false => {
                simd::vectorized!(|zero| self.stages.fill(
                    zero,
                    (integrand, is_short),
                    of_rows,
                    samples,
                    values
                ))
            }
        }
        let Some((angles, is_pointed)) = columns.triangle else { return &mut self.values };

        let ([in_z, in_u], triangle) =
            (columns.counts, ([rows.levels, columns.counts[0], angles], is_pointed));
        let weights = self.triangles.entry(triangle).or_insert_with(|| triangle_weights(triangle));
        let weights = (&weights[run.start % rows.levels..], rows.levels + ROWS_AT_A_TIME);
        self.reduced.reserve(planes * in_z * in_u * width);
        let lines =
            self.values[..len].chunks_exact(angles * width).zip(self.reduced.chunks_exact_mut(in_z * width));
        simd::vectorized!(|zero| for (from, to) in lines {
            sum_angles(zero, weights, from, to, width);
        });
        &mut self.reduced
    }
}

/// Both charts for each register of the rows, each row's `z`, and the rows that are wanted.
type Run<'a> = (&'a [[Section; 2]], &'a [f64], Range<usize>);

#[inline(always)]
fn fill_oriented<V: Vector, E: Equation>(
    zero: V,
    integrand: &Integrand<E>,
    (sections, zs, run): Run<'_>,
    samples: &[[Pair; 2]],
    values: &mut [f64],
) {
    let (width, stride) = (run.len(), samples.len() * run.len());
    for (row, [x, y]) in run.clone().step_by(V::LANES).zip(&sections[run.start / V::LANES..]) {
        let (z, mut at) = (zero.load(&zs[row..]), row - run.start);
        for sample in samples {
            let (x, y) = (x.frame::<V, true>(place(z, sample, 0)), y.frame::<V, true>(place(z, sample, 1)));
            integrand.evaluate::<V, true>(&x, &y, Strided { values, at, stride });
            at += width;
        }
    }
}

/// Room for the stages of a kernel that needs no tangents. In one long loop, the processor would mostly wait for results.
#[derive(Default)]
struct Stages {
    places: Buffer,
    points: [Buffer; 2],
}

impl Stages {
    #[inline(always)]
    fn fill<V: Vector, E: Equation>(
        &mut self,
        zero: V,
        (integrand, is_short): (&Integrand<E>, bool),
        (sections, zs, run): Run<'_>,
        samples: &[[Pair; 2]],
        values: &mut [f64],
    ) {
        // As many as stay in the first cache.
        let most = SIDE_BY_SIDE * 64 / V::LANES;
        let (width, stride) = (run.len(), samples.len() * run.len());
        self.places.reserve(most * V::LANES);
        self.points[0].reserve(4 * most * V::LANES);
        self.points[1].reserve(4 * most * V::LANES);
        for (row, sections) in run.clone().step_by(V::LANES).zip(&sections[run.start / V::LANES..]) {
            let (z, mut at) = (zero.load(&zs[row..]), row - run.start);
            for samples in samples.chunks(most) {
                let places = &mut self.places[..samples.len().next_multiple_of(SIDE_BY_SIDE) * V::LANES];
                for side in 0..2 {
                    for (sample, to) in samples.iter().zip(places.chunks_exact_mut(V::LANES)) {
                        place(z, sample, side).store(to);
                    }
                    sections[side].points(zero, places, &mut self.points[side]);
                }
                let len = 4 * samples.len() * V::LANES;
                let (xs, ys) = (&self.points[0][..len], &self.points[1][..len]);
                for (x, y) in xs.chunks_exact(4 * V::LANES).zip(ys.chunks_exact(4 * V::LANES)) {
                    let (x, y) = (Frame::plain(load(zero, x)), Frame::plain(load(zero, y)));
                    integrand.evaluate_plain(&x, &y, is_short, Strided { values, at, stride });
                    at += width;
                }
            }
        }
    }
}

/// A sample's coordinate on one side, for rows with this `z`.
#[inline(always)]
fn place<V: Vector>(z: V, [start, step]: &[Pair; 2], side: usize) -> V {
    z.mul_add(z.splat(step[side]), z.splat(start[side]))
}

/// `to[a][row] = Σ weights[a][angle][row] · from[angle][row]`, for `width` rows, which are `stride` apart in the weights.
#[inline(always)]
fn sum_angles<V: Vector>(
    zero: V,
    (weights, stride): (&[f64], usize),
    from: &[f64],
    to: &mut [f64],
    width: usize,
) {
    /// Sums that advance together, to hide the latency. The last `a` is repeated to fill up.
    const N: usize = 4;
    let (count, angles) = (to.len() / width, from.len() / width);
    let len = (angles - 1) * stride + width;
    for first in (0..count).step_by(N) {
        let mut lists = [weights; N];
        for n in 0..N {
            lists[n] = &weights[(first + n).min(count - 1) * angles * stride..][..len];
        }
        for row in (0..width).step_by(V::LANES) {
            let mut sums = [zero; N];
            for angle in 0..angles {
                let value = zero.load(&from[angle * width + row..]);
                for n in 0..N {
                    sums[n] = zero.load(&lists[n][angle * stride + row..]).mul_add(value, sums[n]);
                }
            }
            for n in 0..N {
                sums[n].store(&mut to[(first + n).min(count - 1) * width + row..]);
            }
        }
    }
}
