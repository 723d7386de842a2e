//! One chart's share of a list of quadrature points: its coordinates there, its basis functions and its geometry.

use h2_fmm::simd::Vector;

use super::alignment::Warp;
use crate::panel::{Chart, Frame};

/// A chart, seen from the pair's two directions.
#[derive(Clone, Copy)]
pub(crate) struct Sight<'a> {
    pub(crate) chart: &'a Chart,
    /// The chart's own direction for each of the pair's.
    pub(crate) directions: [usize; 2],
    /// Its origin, relative to the pair's.
    pub(crate) offset: [f64; 3],
}

impl<'a> Sight<'a> {
    /// Both charts of a pair. If `crossed`, the first direction of one goes with the second of the other.
    pub(crate) fn pair([x, y]: [&'a Chart; 2], crossed: bool) -> [Self; 2] {
        let (directions, offset) = (if crossed { [1, 0] } else { [0, 1] }, (y.origin - x.origin).into());
        [Self { chart: x, directions: [0, 1], offset: [0.0; 3] }, Self { chart: y, directions, offset }]
    }

    /// The multiplications for a frame of a [`Section`] along one of the pair's directions.
    pub(crate) fn cost(&self, direction: usize, oriented: bool) -> usize {
        let steps = self.chart.counts[self.directions[direction]] - 1;
        if oriented { 10 * steps + 12 } else { 4 * steps }
    }
}

/// A terminal panel on one leg in each of the pair's directions.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) sight: Sight<'a>,
    pub(crate) warps: [&'a Warp; 2],
    /// For each of the chart's own directions, the monomial coefficients of each spline, the highest power first.
    pub(crate) splines: &'a [Vec<f64>; 2],
}

pub(crate) struct List<V> {
    pub(crate) coordinates: Vec<V>,
    /// The splines and their derivatives, by `[point][spline]`, times the point's weight.
    pub(crate) basis: [Vec<V>; 2],
}

impl<V> Default for List<V> {
    fn default() -> Self {
        Self { coordinates: Vec::new(), basis: [Vec::new(), Vec::new()] }
    }
}

impl<V: Vector> List<V> {
    /// For `points` of the form `[s, weight]` in one of the pair's directions, with `count` splines.
    #[inline(never)]
    pub(crate) fn fill(
        &mut self,
        view: &View<'_>,
        direction: usize,
        points: &[[V; 2]],
        count: usize,
        derivatives: bool,
    ) {
        let (warp, splines, zero) =
            (view.warps[direction], &view.splines[view.sight.directions[direction]], points[0][0]);
        self.coordinates.resize(points.len(), zero);
        let [values, slopes] = &mut self.basis;
        values.resize(points.len() * count, zero);
        slopes.resize(if derivatives { points.len() * count } else { 0 }, zero);
        zero.enable(
            #[inline(always)]
            || {
                for (n, &[s, weight]) in points.iter().enumerate() {
                    let s = s.mul_add(s.splat(2.0), s.splat(-1.0));
                    let (mut t, mut speed) = (s.splat(0.0), s.splat(0.0));
                    for &term in warp.higher.iter().rev() {
                        (t, speed) = (t.mul_add(s, s.splat(term)), speed.mul_add(s, t));
                    }
                    for term in [warp.affine[1], warp.affine[0]] {
                        (t, speed) = (t.mul_add(s, s.splat(term)), speed.mul_add(s, t));
                    }
                    let weight = weight * speed * s.splat(2.0_f64.copysign(warp.affine[1]));
                    self.coordinates[n] = t;
                    for i in 0..count {
                        let terms = &splines[i * count..][..count];
                        let (mut value, mut slope) = (t.splat(terms[0]), t.splat(0.0));
                        if derivatives {
                            for &term in &terms[1..] {
                                (value, slope) = (value.mul_add(t, t.splat(term)), slope.mul_add(t, value));
                            }
                            slopes[n * count + i] = slope * weight;
                        } else {
                            for &term in &terms[1..] {
                                value = value.mul_add(t, t.splat(term));
                            }
                        }
                        values[n * count + i] = value * weight;
                    }
                }
            },
        );
    }
}

/// A chart along the core's direction, at one point of the rim.
pub(crate) struct Section<V> {
    /// For each power, the highest first: the position and measure, and the position's derivative along the rim.
    terms: Vec<([V; 4], [V; 3])>,
    /// Whether the rim is the chart's second direction, which turns the orientation.
    turned: bool,
}

impl<V> Default for Section<V> {
    fn default() -> Self {
        Self { terms: Vec::new(), turned: false }
    }
}

impl<V: Vector> Section<V> {
    #[inline(always)]
    pub(crate) fn cut<const ORIENTED: bool>(&mut self, sight: &Sight<'_>, rim: usize, t: V) {
        let (chart, zero) = (sight.chart, t.splat(0.0));
        self.turned = sight.directions[rim] == 1;
        let ([across, along], [step, line]) = match self.turned {
            false => (chart.counts, [1, chart.counts[0]]),
            true => ([chart.counts[1], chart.counts[0]], [chart.counts[0], 1]),
        };
        self.terms.resize(along, ([zero; 4], [zero; 3]));
        for (power, out) in self.terms.iter_mut().rev().enumerate() {
            let (mut value, mut slope) = ([zero; 4], [zero; 3]);
            for k in (0..across).rev() {
                let term = &chart.terms[power * line + k * step];
                for c in 0..if ORIENTED { 3 } else { 0 } {
                    slope[c] = slope[c].mul_add(t, value[c]);
                }
                for c in 0..4 {
                    value[c] = value[c].mul_add(t, t.splat(term[c]));
                }
            }
            for c in 0..if power == 0 { 3 } else { 0 } {
                value[c] = value[c] + t.splat(sight.offset[c]);
            }
            out.0 = value;
            if ORIENTED {
                out.1 = slope;
            }
        }
    }

    /// The positions and measures at two places, which share the loads of the coefficients.
    #[inline(always)]
    pub(crate) fn plain_frames(&self, [s, t]: [V; 2]) -> [Frame<V>; 2] {
        let (mut a, mut b, blank) = (self.terms[0].0, self.terms[0].0, Frame::filled(s.splat(0.0)));
        for (term, _) in &self.terms[1..] {
            for c in 0..4 {
                (a[c], b[c]) = (a[c].mul_add(s, term[c]), b[c].mul_add(t, term[c]));
            }
        }
        [
            Frame { position: [a[0], a[1], a[2]], measure: a[3], ..blank },
            Frame { position: [b[0], b[1], b[2]], measure: b[3], ..blank },
        ]
    }

    /// The surface at `t`, with the curl for the rim's derivative first.
    #[inline(always)]
    pub(crate) fn frame<const ORIENTED: bool>(&self, t: V) -> Frame<V> {
        let zero = t.splat(0.0);
        let (mut value, mut rim) = self.terms[0];
        let mut core = [zero; 3];
        for (term, slope) in &self.terms[1..] {
            for c in 0..if ORIENTED { 3 } else { 0 } {
                (core[c], rim[c]) = (core[c].mul_add(t, value[c]), rim[c].mul_add(t, slope[c]));
            }
            for c in 0..4 {
                value[c] = value[c].mul_add(t, term[c]);
            }
        }
        let mut frame =
            Frame { position: [value[0], value[1], value[2]], measure: value[3], ..Frame::filled(zero) };
        if ORIENTED {
            let sign = t.splat(if self.turned { -1.0 } else { 1.0 });
            for c in 0..3 {
                (frame.curls[0][c], frame.curls[1][c]) = (core[c] * sign, -(rim[c] * sign));
            }
            for c in 0..3 {
                let (a, b) = ((c + 1) % 3, (c + 2) % 3);
                frame.normal[c] = rim[b].neg_mul_add(frame.curls[0][a], rim[a] * frame.curls[0][b]);
            }
        }
        frame
    }
}
