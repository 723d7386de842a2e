//! Several densities on a tensor grid of a panel, and their traces at targets that are well away from it.
//!
//! Positions are relative to the panel, so at a loose tolerance single precision serves, however small the panel is.

use std::ops::RangeInclusive;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use simd::{Line, Scalar, Vector, difference};

use super::kernel::{CHANNELS, TraceKernel};
use crate::Space;
use crate::equation::Equation;
use crate::panel::{Chart, Frame, Grid, Region};
use crate::potential::weights;

/// Fields that are summed in one pass over the sources.
const FIELDS_AT_A_TIME: usize = 8;

/// The sources that all targets meet before the next ones, so that they stay in the first cache.
const SOURCES_AT_A_TIME: usize = 160;

/// The rows of a [`Frame`]: its position, measure, normal and curls.
const FRAME: usize = 13;

/// Lengths and weights whose products in a kernel stay within the range of single precision.
const MODERATE: RangeInclusive<f64> = 1e-10..=1e10;

/// A point at which a trace is wanted.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) position: Vec3,
    pub(super) normal: Vec3,
}

/// For each line of points, its frames and then its weights by `[field][channel][real or imaginary]`. Without a double layer there
/// is only the first channel.
enum Rows {
    Double(Vec<Line>),
    Single(Vec<[f32; Line::LEN]>),
}

pub(super) struct Sources {
    origin: Vec3,
    count: usize,
    rows: Rows,
}

impl Sources {
    /// They are kept in single precision if `is_rough` allows it.
    pub(super) fn new(
        space: &Space,
        (region, chart, grid): (&Region, &Chart, &Grid),
        densities: &[[Option<&[Complex64]>; 2]],
        is_rough: bool,
    ) -> Self {
        let stride = if densities.iter().any(|[_, mu]| mu.is_some()) { CHANNELS } else { 1 };
        let per_line = FRAME + 2 * densities.len() * stride;
        let mut rows = vec![Line::ZERO; grid.lines.len() * per_line];
        for (rows, Frame { position, measure, normal, curls }) in rows.chunks_mut(per_line).zip(&grid.lines) {
            let position = [0, 1, 2].map(|c| Line(position[c].0.map(|x| x - chart.origin[c])));
            let own = position.iter().chain([measure]).chain(normal).chain(curls.as_flattened());
            rows.iter_mut().zip(own).for_each(|(to, from)| *to = *from);
        }
        let mut is_single = is_rough && MODERATE.contains(&chart.length());
        for (field, &[sigma, mu]) in densities.iter().enumerate() {
            let (channels, mut square) = ([(sigma, None), (mu, None), (mu, Some(0)), (mu, Some(1))], 0.0);
            for (channel, (density, derivative)) in channels.into_iter().enumerate() {
                let Some(density) = density else { continue };
                for (point, weight) in
                    weights(space, region, grid, density, derivative).into_iter().enumerate()
                {
                    let row = point / Line::LEN * per_line + FRAME + 2 * (field * stride + channel);
                    (rows[row].0[point % Line::LEN], rows[row + 1].0[point % Line::LEN]) =
                        (weight.re, weight.im);
                    square += weight.norm_sqr();
                }
            }
            is_single &= square == 0.0 || MODERATE.contains(&square.sqrt());
        }
        let rows = match is_single {
            true => Rows::Single(rows.iter().map(|row| row.0.map(|value| value as f32)).collect()),
            false => Rows::Double(rows),
        };
        Self { origin: chart.origin, count: grid.len(), rows }
    }

    pub(super) fn bytes(&self) -> usize {
        match &self.rows {
            Rows::Double(rows) => size_of_val(&**rows),
            Rows::Single(rows) => size_of_val(&**rows),
        }
    }

    fn is_single(&self) -> bool {
        matches!(self.rows, Rows::Single(_))
    }
}

/// One of the [`Rows`].
trait Row: Sized {
    /// None if they have the other precision.
    fn all(sources: &Sources) -> &[Self];

    fn read<V: Vector>(&self, zero: V, part: usize) -> V;

    #[inline(always)]
    fn three<V: Vector>(rows: &[Self], zero: V, part: usize) -> [V; 3] {
        [rows[0].read(zero, part), rows[1].read(zero, part), rows[2].read(zero, part)]
    }
}

impl Row for Line {
    #[inline(always)]
    fn all(sources: &Sources) -> &[Self] {
        if let Rows::Double(rows) = &sources.rows { rows } else { &[] }
    }

    #[inline(always)]
    fn read<V: Vector>(&self, zero: V, part: usize) -> V {
        zero.read(self, part)
    }
}

impl Row for [f32; Line::LEN] {
    #[inline(always)]
    fn all(sources: &Sources) -> &[Self] {
        if let Rows::Single(rows) = &sources.rows { rows } else { &[] }
    }

    #[inline(always)]
    fn read<V: Vector>(&self, zero: V, part: usize) -> V {
        zero.load_single(&self[part % V::PARTS * V::LANES..])
    }
}

/// Some fields of some sources, at the `chosen` targets.
struct Pass<'a, E> {
    kernel: &'a TraceKernel<E>,
    sources: &'a [&'a Sources],
    targets: &'a [Target],
    chosen: &'a [u32],
    /// The first of its fields, and the number of all.
    first: usize,
    fields: usize,
}

/// Adds the traces of the sources at the `chosen` targets to `out`, which is by `[target][field]`.
pub(super) fn add_traces<E: Equation>(
    kernel: &TraceKernel<E>,
    mut sources: &[&Sources],
    targets: &[Target],
    chosen: &[u32],
    out: &mut [Complex64],
) {
    let fields = out.len() / targets.len();
    while let Some(is_single) = sources.first().map(|first| first.is_single()) {
        let mut count = 0;
        let has_room = |own: &&&Sources| {
            count += own.count;
            count <= SOURCES_AT_A_TIME && own.is_single() == is_single
        };
        let (some, rest) = sources.split_at(sources.iter().take_while(has_room).count().max(1));
        for first in (0..fields).step_by(FIELDS_AT_A_TIME) {
            let pass = Pass { kernel, sources: some, targets, chosen, first, fields };
            match (is_single, kernel.is_oriented()) {
                (true, true) => {
                    simd::vectorized!(single | zero | pass.run::<_, [f32; Line::LEN], true>(zero, out))
                }
                (true, false) => {
                    simd::vectorized!(single | zero | pass.run::<_, [f32; Line::LEN], false>(zero, out))
                }
                (false, true) => simd::vectorized!(|zero| pass.run::<_, Line, true>(zero, out)),
                (false, false) => simd::vectorized!(|zero| pass.run::<_, Line, false>(zero, out)),
            }
        }
        sources = rest;
    }
}

impl<E: Equation> Pass<'_, E> {
    /// With a source in each lane.
    #[inline(always)]
    fn run<V: Vector, R: Row, const ORIENTED: bool>(&self, zero: V, out: &mut [Complex64]) {
        /// Registers whose `G` and `F` are computed at a time. In one long loop, the processor would mostly wait for results.
        const RUN: usize = 8;
        let (kernel, count) = (*self.kernel, (self.fields - self.first).min(FIELDS_AT_A_TIME));
        let stride = 2 * if kernel.layers[1] { CHANNELS } else { 1 };
        let (per_line, mut greens) = (FRAME + self.fields * stride, [[[zero; 2]; 2]; RUN]);
        for &target in self.chosen {
            let Target { position, normal: n } = self.targets[target as usize];
            let normal = [zero.splat(n.x), zero.splat(n.y), zero.splat(n.z)];
            let mut sums = [[zero; 2]; FIELDS_AT_A_TIME];
            for sources in self.sources {
                let (x, all) = (position - sources.origin, R::all(sources));
                let (x, registers) =
                    ([zero.splat(x.x), zero.splat(x.y), zero.splat(x.z)], sources.count.div_ceil(V::LANES));
                for first in (0..registers).step_by(RUN) {
                    for (register, green) in (first..registers).zip(&mut greens) {
                        let d =
                            difference(x, R::three(&all[register / V::PARTS * per_line..], zero, register));
                        *green = kernel.equation.green(simd::dot(d, d));
                    }
                    for (register, &green) in (first..registers).zip(&greens) {
                        let (rows, weights) = all[register / V::PARTS * per_line..].split_at(FRAME);
                        let y = Frame {
                            position: R::three(rows, zero, register),
                            measure: rows[3].read(zero, register),
                            normal: R::three(&rows[4..], zero, register),
                            curls: [
                                R::three(&rows[7..], zero, register),
                                R::three(&rows[10..], zero, register),
                            ],
                        };
                        let kernels =
                            kernel.with_green::<V, ORIENTED>(green, difference(x, y.position), normal, &y);
                        for (field, sum) in sums[..count].iter_mut().enumerate() {
                            let weights = &weights[(self.first + field) * stride..];
                            let [re, im] =
                                weighted::<V, R, E, ORIENTED>(&kernel, &kernels, weights, register);
                            *sum = [sum[0] + re, sum[1] + im];
                        }
                    }
                }
            }
            for (to, sum) in out[target as usize * self.fields + self.first..].iter_mut().zip(&sums[..count])
            {
                *to += kernel.factor() * Complex64::new(sum[0].sum(), sum[1].sum());
            }
        }
    }
}

/// The sum over the channels of their kernels times one field's weights.
#[inline(always)]
fn weighted<V: Vector, R: Row, E: Equation, const ORIENTED: bool>(
    kernel: &TraceKernel<E>,
    kernels: &[[V; 2]; CHANNELS],
    weights: &[R],
    part: usize,
) -> [V; 2] {
    let (zero, channels) = (kernels[0][0].splat(0.0), kernel.channels());
    let [mut re, mut im] = [zero; 2];
    for channel in 0..if ORIENTED { CHANNELS } else { 1 } {
        if !ORIENTED || channels.contains(&channel) {
            let [a, b] = kernels[channel];
            let (c, d) = (weights[2 * channel].read(zero, part), weights[2 * channel + 1].read(zero, part));
            (re, im) = (a.mul_add(c, re), a.mul_add(d, im));
            if ORIENTED || E::Value::PLANES == 2 {
                (re, im) = (b.neg_mul_add(d, re), b.mul_add(c, im));
            }
        }
    }
    [re, im]
}
