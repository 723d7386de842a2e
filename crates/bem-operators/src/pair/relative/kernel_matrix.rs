//! The matrix `K` of a tile: the integrand, with a row for each point of one strip and a column for each point of the other.
//!
//! On the singular tile no interpolation converges. There, each row takes the integrals of the kernel against the columns'
//! Lagrange polynomials over one of Duffy's two triangles, scaled so that they can stand in for values.

use std::ops::Range;

use quadrature::GaussRule;
use rustc_hash::FxHashMap;
use simd::{Buffer, Line, Vector};

use super::coordinate::Point;
use super::strip::{GridSize, Trapezoid};
use super::table::MomentTable;
use super::task::Task;
use crate::equation::Equation;
use crate::pair::integrand::{Integrand, Strided};
use crate::panel::{ChartView, Frame, IsoCurves, SIDE_BY_SIDE, load_point};

/// Rows of `K` computed at a time, so that they stay in the cache until they are summed.
pub(super) const ROWS_AT_A_TIME: usize = 3 * Line::LEN;

/// The numbers in each stage of [`SingleLayerStages`]: as many as stay in the first cache.
const PLACES_AT_A_TIME: usize = SIDE_BY_SIDE * 64;

/// The points of the rows' strip, by `[u][z]`, in whole lines.
#[derive(Default)]
struct Rows {
    points: GridSize,
    /// For each side.
    coordinates: [Vec<f64>; 2],
    /// `z`, as a fraction of the strip.
    zs: Vec<f64>,
}

/// A point `(x, y)` of the columns' strip: `start + z · slope`, where `z` is that of the row.
struct Sample {
    start: Point,
    /// Zero, except on a triangle.
    slope: Point,
}

impl Sample {
    #[inline(always)]
    fn coordinate<V: Vector>(&self, side: usize, z: V) -> V {
        z.mul_add(z.splat(self.slope[side]), z.splat(self.start[side]))
    }
}

/// Where the kernel is evaluated on the columns' strip.
#[derive(Default)]
pub(super) struct Columns {
    points: GridSize,
    /// By `[u][z]`, or on a triangle by `[u][angle]`.
    samples: Vec<Sample>,
    /// The points across a triangle; none on a regular tile.
    angles: Option<usize>,
    is_pointed: bool,
}

impl Columns {
    pub(super) fn place(&mut self, strip: Trapezoid, table: &MomentTable, angles: Option<usize>) {
        (self.points, self.angles, self.is_pointed) = (table.points, angles, strip.is_pointed());
        self.samples.clear();
        let zs = angles.map_or(&table.zs[..], |angles| GaussRule::clamped(angles).nodes());
        for u in table.us() {
            for &z in zs {
                let (start, end) = (strip.point(0.0, u), strip.point(z, u));
                self.samples.push(match angles {
                    Some(_) => Sample { start, slope: [end[0] - start[0], end[1] - start[1]] },
                    None => Sample { start: end, slope: [0.0; 2] },
                });
            }
        }
    }

    /// The number of samples.
    pub(super) fn len(&self) -> usize {
        self.samples.len()
    }
}

/// The rule on the triangle where the rows' `z` is `t`, and the columns' is `t s` for the *angle* `s` in `[0, 1]`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Triangle {
    /// The points in `z` of the rows and of the columns, and those in `s`.
    row_zs: usize,
    column_zs: usize,
    angles: usize,
    /// Whether the columns' strip starts in a point.
    is_pointed: bool,
}

impl Triangle {
    /// Enough rows of weights for a run that starts at any `z`.
    fn stride(&self) -> usize {
        self.row_zs + ROWS_AT_A_TIME
    }

    /// `t wₛ L_b(t s) / w_b`, by `[b][s][row]`. The table brings the Gauss weight `w_b` back.
    fn weights(&self) -> Vec<f64> {
        let (stride, in_z) = (self.stride(), GaussRule::clamped(self.column_zs));
        let (mut weights, mut lagrange) =
            (vec![0.0; self.column_zs * self.angles * stride], vec![0.0; self.column_zs]);
        for (angle, (s, weight)) in GaussRule::clamped(self.angles).iter().enumerate() {
            for (a, &t) in GaussRule::clamped(self.row_zs).nodes().iter().enumerate() {
                in_z.lagrange(t * s, &mut lagrange);
                for (b, (node, of_node)) in in_z.iter().enumerate() {
                    // Where two intervals only meet, the strip's width vanishes with z, and must cancel a strong singularity.
                    let divisor = if self.is_pointed { of_node * node / (t * s) } else { of_node };
                    let value = t * weight * lagrange[b] / divisor;
                    let rows = &mut weights[(b * self.angles + angle) * stride..][a..stride];
                    rows.iter_mut().step_by(self.row_zs).for_each(|to| *to = value);
                }
            }
        }
        weights
    }
}

/// Makes `K` for one strip of rows after another.
#[derive(Default)]
pub(super) struct KernelMatrix {
    rows: Rows,
    /// Both charts, for each register of the rows.
    curves: Vec<[IsoCurves; 2]>,
    /// The integrand at the samples.
    values: Buffer,
    stages: SingleLayerStages,
    triangle_weights: FxHashMap<Triangle, Vec<f64>>,
    /// What stands in for values on a triangle.
    integrals: Buffer,
}

/// Some rows of `K`, in whole lines, and all that their values depend on.
struct Block<'a, E> {
    integrand: &'a Integrand<E>,
    is_short_wave: bool,
    rows: Range<usize>,
    /// Of all rows.
    curves: &'a [[IsoCurves; 2]],
    zs: &'a [f64],
    samples: &'a [Sample],
}

impl KernelMatrix {
    /// Turns to the rows of a strip with this table.
    pub(super) fn place_rows(&mut self, strip: Trapezoid, table: &MomentTable) {
        let Rows { points, coordinates: [xs, ys], zs } = &mut self.rows;
        *points = table.points;
        for list in [&mut *xs, ys, zs] {
            list.resize(Line::pad(points.len()), 0.0);
        }
        let mut n = 0;
        for u in table.us() {
            for &z in &table.zs {
                ([xs[n], ys[n]], zs[n]) = (strip.point(z, u), z);
                n += 1;
            }
        }
        for list in [xs, ys, zs] {
            let last = list[n - 1];
            list[n..].fill(last);
        }
    }

    /// Fixes the charts' coordinates at those rows, which belong to this `direction` of the pair.
    pub(super) fn place_curves(&mut self, views: &[ChartView<'_>; 2], direction: usize, is_oriented: bool) {
        match is_oriented {
            true => simd::vectorized!(|zero| self.place_each::<_, true>(zero, views, direction)),
            false => simd::vectorized!(|zero| self.place_each::<_, false>(zero, views, direction)),
        }
    }

    #[inline(always)]
    fn place_each<V: Vector, const ORIENTED: bool>(
        &mut self,
        zero: V,
        views: &[ChartView<'_>; 2],
        direction: usize,
    ) {
        let count = Line::pad(self.rows.points.len()) / V::LANES;
        self.curves.resize_with(self.curves.len().max(count), Default::default);
        for (n, curves) in self.curves[..count].iter_mut().enumerate() {
            for side in 0..2 {
                let at = zero.load(&self.rows.coordinates[side][n * V::LANES..]);
                curves[side].place::<V, ORIENTED>(&views[side], direction, at);
            }
        }
    }

    /// `K` on whole lines of the rows, by `[component][column][row]`.
    pub(super) fn values<E: Equation>(
        &mut self,
        task: &Task<'_, E>,
        rows: Range<usize>,
        columns: &Columns,
    ) -> &mut [f64] {
        let Task { integrand, is_short_wave, .. } = *task;
        let len = integrand.components.len() * columns.len() * rows.len();
        self.values.reserve(len);
        let (curves, zs, samples) = (&self.curves[..], &self.rows.zs[..], &columns.samples[..]);
        let block = Block { integrand, is_short_wave, rows: rows.clone(), curves, zs, samples };
        let values = &mut self.values[..len];
        match integrand.is_oriented() {
            true => simd::vectorized!(|zero| fill_oriented(zero, block, values)),
            false => simd::vectorized!(|zero| self.stages.fill(zero, block, values)),
        }
        let Some(angles) = columns.angles else { return &mut self.values };
        let triangle = Triangle {
            row_zs: self.rows.points.z,
            column_zs: columns.points.z,
            angles,
            is_pointed: columns.is_pointed,
        };
        self.integrate_angles(triangle, rows, integrand.components.len() * columns.points.u)
    }

    /// Turns the values on so many `lines` across a triangle, one for each component and `u`, into `integrals`.
    fn integrate_angles(&mut self, triangle: Triangle, rows: Range<usize>, lines: usize) -> &mut [f64] {
        let weights = self.triangle_weights.entry(triangle).or_insert_with(|| triangle.weights());
        let (weights, width) = (&weights[rows.start % triangle.row_zs..], rows.len());
        self.integrals.reserve(lines * triangle.column_zs * width);
        let values = self.values.chunks_exact(triangle.angles * width).take(lines);
        let integrals = self.integrals.chunks_exact_mut(triangle.column_zs * width);
        simd::vectorized!(|zero| for (from, to) in values.zip(integrals) {
            sum_angles(zero, weights, triangle.stride(), from, to, width);
        });
        &mut self.integrals
    }
}

#[inline(always)]
fn fill_oriented<V: Vector, E: Equation>(zero: V, block: Block<'_, E>, values: &mut [f64]) {
    let Block { integrand, rows, curves, zs, samples, .. } = block;
    let (width, stride) = (rows.len(), samples.len() * rows.len());
    for (row, [test, trial]) in rows.clone().step_by(V::LANES).zip(&curves[rows.start / V::LANES..]) {
        let (z, mut at) = (zero.load(&zs[row..]), row - rows.start);
        for sample in samples {
            let x = test.frame::<V, true>(sample.coordinate(0, z));
            let y = trial.frame::<V, true>(sample.coordinate(1, z));
            integrand.evaluate::<V, true>(&x, &y, Strided { values, at, stride });
            at += width;
        }
    }
}

/// Room to evaluate the single layer in stages: coordinates, points, kernel. In one long loop, the processor would mostly
/// wait for results.
#[derive(Default)]
struct SingleLayerStages {
    places: Buffer,
    points: [Buffer; 2],
}

impl SingleLayerStages {
    #[inline(always)]
    fn fill<V: Vector, E: Equation>(&mut self, zero: V, block: Block<'_, E>, values: &mut [f64]) {
        let Block { integrand, is_short_wave, rows, curves, zs, samples } = block;
        let (width, stride) = (rows.len(), samples.len() * rows.len());
        self.places.reserve(PLACES_AT_A_TIME);
        self.points[0].reserve(4 * PLACES_AT_A_TIME);
        self.points[1].reserve(4 * PLACES_AT_A_TIME);
        for (row, curves) in rows.clone().step_by(V::LANES).zip(&curves[rows.start / V::LANES..]) {
            let (z, mut at) = (zero.load(&zs[row..]), row - rows.start);
            for samples in samples.chunks(PLACES_AT_A_TIME / V::LANES) {
                let places = &mut self.places[..samples.len().next_multiple_of(SIDE_BY_SIDE) * V::LANES];
                for side in 0..2 {
                    for (sample, to) in samples.iter().zip(places.chunks_exact_mut(V::LANES)) {
                        sample.coordinate(side, z).store(to);
                    }
                    curves[side].points(zero, places, &mut self.points[side]);
                }
                let len = 4 * samples.len() * V::LANES;
                let (xs, ys) = (&self.points[0][..len], &self.points[1][..len]);
                for (x, y) in xs.chunks_exact(4 * V::LANES).zip(ys.chunks_exact(4 * V::LANES)) {
                    let (x, y) = (Frame::plain(load_point(zero, x)), Frame::plain(load_point(zero, y)));
                    integrand.evaluate_single_layer(&x, &y, is_short_wave, Strided { values, at, stride });
                    at += width;
                }
            }
        }
    }
}

/// `to[a][row] = Σ weights[a][angle][row] · from[angle][row]`, for `width` rows, which are `stride` apart in the weights.
#[inline(always)]
fn sum_angles<V: Vector>(
    zero: V,
    weights: &[f64],
    stride: usize,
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
