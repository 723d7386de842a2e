//! A chart as the inner loops evaluate it: along one of a pair's directions, with another line in each lane.

use simd::{Buffer, Vector};

use crate::panel::chart::Term;
use crate::panel::{Chart, Frame, cost_of_fit, cost_of_quotient};

/// Places that are evaluated together. Their sums fill twelve of sixteen registers.
pub(crate) const SIDE_BY_SIDE: usize = 3;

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
        let (chart, d) = (self.chart, self.directions[direction]);
        match &chart.quotient {
            Some(quotient) => cost_of_quotient([quotient.counts[d], chart.counts[d]], oriented),
            None => cost_of_fit(chart.counts[d], oriented),
        }
    }
}

/// A chart along the core's direction, at one point of the rim in each lane. Powers are listed from the highest.
#[derive(Default)]
pub(crate) struct Section {
    /// Four registers for each power: the position and measure, or the homogeneous position of a quotient.
    values: Buffer,
    /// Their derivatives along the rim.
    slopes: Buffer,
    /// One register for each power of the measure, for a quotient. They come in fours.
    measures: Buffer,
    /// The powers in `values`, and in `measures`.
    counts: [usize; 2],
    /// Whether the rim is the chart's second direction, which turns the orientation.
    turned: bool,
}

#[inline(always)]
pub(crate) fn load<V: Vector>(any: V, from: &[f64]) -> [V; 4] {
    let n = V::LANES;
    [any.load(from), any.load(&from[n..]), any.load(&from[2 * n..]), any.load(&from[3 * n..])]
}

/// A step of Horner's scheme.
#[inline(always)]
fn step<V: Vector>(sum: [V; 4], t: V, term: [V; 4]) -> [V; 4] {
    [
        sum[0].mul_add(t, term[0]),
        sum[1].mul_add(t, term[1]),
        sum[2].mul_add(t, term[2]),
        sum[3].mul_add(t, term[3]),
    ]
}

/// Four polynomials at several places, which share the loads of the coefficients.
#[inline(always)]
fn horner<V: Vector, const N: usize>(terms: &[f64], at: [V; N]) -> [[V; 4]; N] {
    let (any, width) = (at[0], 4 * V::LANES);
    let mut sums = [load(any, terms); N];
    for term in terms[width..].chunks_exact(width) {
        let term = load(any, term);
        for n in 0..N {
            sums[n] = step(sums[n], at[n], term);
        }
    }
    sums
}

#[inline(always)]
fn splat<V: Vector>(any: V, term: &Term) -> [V; 4] {
    [any.splat(term[0]), any.splat(term[1]), any.splat(term[2]), any.splat(term[3])]
}

impl Section {
    /// The numbers of terms along the rim and along the core, and the steps between them.
    #[inline(always)]
    fn shape(&self, [first, second]: [usize; 2]) -> [[usize; 2]; 2] {
        if self.turned { [[second, first], [first, 1]] } else { [[first, second], [1, first]] }
    }

    #[inline(always)]
    pub(crate) fn cut<V: Vector, const ORIENTED: bool>(&mut self, sight: &Sight<'_>, rim: usize, t: V) {
        let (chart, zero, width) = (sight.chart, t.splat(0.0), 4 * V::LANES);
        self.turned = sight.directions[rim] == 1;
        let (terms, counts) = match &chart.quotient {
            Some(quotient) => (&quotient.terms, quotient.counts),
            None => (&chart.terms, chart.counts),
        };
        let [[across, along], steps] = self.shape(counts);
        self.counts = [along, 0];
        self.values.reserve(along * width);
        self.slopes.reserve(if ORIENTED { along * width } else { 0 });
        for power in 0..along {
            let (mut value, mut slope) = ([zero; 4], [zero; 4]);
            for k in (0..across).rev() {
                slope = step(slope, t, value);
                value = step(value, t, splat(t, &terms[k * steps[0] + power * steps[1]]));
            }
            let is_quotient = chart.quotient.is_some();
            let shift =
                if is_quotient { [value[3], slope[3]] } else { [t.splat(f64::from(power == 0)), zero] };
            for c in 0..4 {
                let at = (along - 1 - power) * width + c * V::LANES;
                let offset = t.splat(if c < 3 { sight.offset[c] } else { 0.0 });
                offset.mul_add(shift[0], value[c]).store(&mut self.values[at..]);
                if ORIENTED {
                    offset.mul_add(shift[1], slope[c]).store(&mut self.slopes[at..]);
                }
            }
        }
        if chart.quotient.is_some() {
            self.cut_measure(chart, t);
        }
    }

    #[inline(always)]
    fn cut_measure<V: Vector>(&mut self, chart: &Chart, t: V) {
        let [[across, along], steps] = self.shape(chart.counts);
        let count = along.next_multiple_of(4);
        self.counts[1] = count;
        self.measures.reserve(count * V::LANES);
        self.measures[..3 * V::LANES].fill(0.0);
        // Four powers at a time hide the latency; the last is repeated to fill up.
        for first in (0..along).step_by(4) {
            let (last, mut sums) = (along - 1, [t.splat(0.0); 4]);
            let powers = [first, last.min(first + 1), last.min(first + 2), last.min(first + 3)];
            for k in (0..across).rev() {
                for n in 0..4 {
                    sums[n] =
                        sums[n].mul_add(t, t.splat(chart.terms[k * steps[0] + powers[n] * steps[1]][3]));
                }
            }
            for n in 0..4 {
                sums[n].store(&mut self.measures[(count - 1 - powers[n]) * V::LANES..]);
            }
        }
    }

    /// The measure of a quotient at several places. Four polynomials in `t⁴` wait less than one in `t`.
    #[inline(always)]
    fn measures<V: Vector, const N: usize>(&self, at: [V; N]) -> [V; N] {
        let mut powers = at;
        for t in &mut powers {
            *t = (*t * *t) * (*t * *t);
        }
        let (parts, mut sums) = (horner(&self.measures[..self.counts[1] * V::LANES], powers), at);
        for n in 0..N {
            let ([a, b, c, d], t) = (parts[n], at[n]);
            sums[n] = a.mul_add(t, b).mul_add(t * t, c.mul_add(t, d));
        }
        sums
    }

    /// Four registers, the position and the measure, for each register of `places`. These come [`SIDE_BY_SIDE`].
    #[inline(always)]
    pub(crate) fn points<V: Vector>(&self, any: V, places: &[f64], points: &mut [f64]) {
        let (n, terms) = (V::LANES, &self.values[..self.counts[0] * 4 * V::LANES]);
        let (points, group) = (&mut points[..4 * places.len()], SIDE_BY_SIDE * n);
        for (t, to) in places.chunks_exact(group).zip(points.chunks_exact_mut(4 * group)) {
            let sums = horner(terms, [any.load(t), any.load(&t[n..]), any.load(&t[2 * n..])]);
            for k in 0..4 * SIDE_BY_SIDE {
                sums[k / 4][k % 4].store(&mut to[k * n..]);
            }
        }
        if self.counts[1] == 0 {
            return;
        }
        for (t, to) in places.chunks_exact(group).zip(points.chunks_exact_mut(4 * group)) {
            // The divider works on these while the measures are summed.
            for to in to.chunks_exact_mut(4 * n) {
                let point = load(any, to);
                let scale = any.splat(1.0) / point[3];
                for c in 0..3 {
                    (point[c] * scale).store(&mut to[c * n..]);
                }
            }
            let measures = self.measures([any.load(t), any.load(&t[n..]), any.load(&t[2 * n..])]);
            for k in 0..SIDE_BY_SIDE {
                measures[k].store(&mut to[(4 * k + 3) * n..]);
            }
        }
    }

    /// The surface at `t`, with the curl for the rim's derivative first.
    #[inline(always)]
    pub(crate) fn frame<V: Vector, const ORIENTED: bool>(&self, t: V) -> Frame<V> {
        if !ORIENTED {
            let [[x, y, z, last]] = horner(&self.values[..self.counts[0] * 4 * V::LANES], [t]);
            if self.counts[1] == 0 {
                return Frame::plain([x, y, z, last]);
            }
            let scale = t.splat(1.0) / last;
            return Frame::plain([x * scale, y * scale, z * scale, self.measures([t])[0]]);
        }
        let (width, end) = (4 * V::LANES, self.counts[0] * 4 * V::LANES);
        let (mut value, mut rim, mut core) =
            (load(t, &self.values), load(t, &self.slopes), [t.splat(0.0); 4]);
        let terms =
            self.values[width..end].chunks_exact(width).zip(self.slopes[width..end].chunks_exact(width));
        // The loop is spelt out twice, so that a fit does not pay for the derivatives of its measure.
        if self.counts[1] == 0 {
            for (term, slope) in terms {
                (core, rim) = (step(core, t, value), step(rim, t, load(t, slope)));
                value = step(value, t, load(t, term));
            }
        } else {
            for (term, slope) in terms {
                (value, core) = (step(value, t, load(t, term)), step(core, t, value));
                rim = step(rim, t, load(t, slope));
            }
            let scale = t.splat(1.0) / value[3];
            for c in 0..3 {
                value[c] = value[c] * scale;
                core[c] = value[c].neg_mul_add(core[3], core[c]) * scale;
                rim[c] = value[c].neg_mul_add(rim[3], rim[c]) * scale;
            }
            value[3] = self.measures([t])[0];
        }
        let (mut frame, sign) = (Frame::plain(value), t.splat(if self.turned { -1.0 } else { 1.0 }));
        for c in 0..3 {
            (frame.curls[0][c], frame.curls[1][c]) = (core[c] * sign, -(rim[c] * sign));
        }
        for c in 0..3 {
            let (a, b) = ((c + 1) % 3, (c + 2) % 3);
            frame.normal[c] = rim[b].neg_mul_add(frame.curls[0][a], rim[a] * frame.curls[0][b]);
        }
        frame
    }
}
