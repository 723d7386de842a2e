//! Isoparametric curves of a chart, another in each lane: how the inner loops evaluate the surface.
//!
//! Fixing one coordinate leaves a polynomial in the other, so each point on such a curve takes one short Horner scheme.

use simd::{Buffer, Vector};

use super::chart::{Chart, Term};
use super::grid::Frame;
use super::view::ChartView;

/// Places that are evaluated together. Their sums fill twelve of sixteen registers.
pub(crate) const SIDE_BY_SIDE: usize = 3;

/// The curves' coefficients, with the highest power first.
#[derive(Default)]
pub(crate) struct IsoCurves {
    /// Four registers for each power: the position and measure, or the homogeneous position of a quotient.
    values: Buffer,
    /// Their derivatives across the curves.
    slopes: Buffer,
    /// One register for each power of the measure, for a quotient. They come in fours.
    measures: Buffer,
    /// The powers in `values`.
    powers: usize,
    /// The powers in `measures`, which are none unless the chart is a quotient.
    measure_powers: usize,
    /// Whether the fixed coordinate is the chart's second, which turns the orientation.
    is_turned: bool,
}

/// How a chart's terms lie across the curves and along them.
struct TermLayout {
    across: usize,
    along: usize,
    step_across: usize,
    step_along: usize,
}

/// The four registers of a point: its position and its measure.
#[inline(always)]
pub(crate) fn load_point<V: Vector>(any: V, from: &[f64]) -> [V; 4] {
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
    let mut sums = [load_point(any, terms); N];
    for term in terms[width..].chunks_exact(width) {
        let term = load_point(any, term);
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

impl IsoCurves {
    #[inline(always)]
    fn layout(&self, [first, second]: [usize; 2]) -> TermLayout {
        if self.is_turned {
            TermLayout { across: second, along: first, step_across: first, step_along: 1 }
        } else {
            TermLayout { across: first, along: second, step_across: 1, step_along: first }
        }
    }

    /// Becomes the curves on which the coordinate of the view's direction `fixed` is `t`.
    #[inline(always)]
    pub(crate) fn place<V: Vector, const ORIENTED: bool>(
        &mut self,
        view: &ChartView<'_>,
        fixed: usize,
        t: V,
    ) {
        let (chart, zero, width) = (view.chart, t.splat(0.0), 4 * V::LANES);
        self.is_turned = view.directions[fixed] == 1;
        let (terms, counts) = match &chart.quotient {
            Some(quotient) => (&quotient.terms, quotient.counts),
            None => (&chart.terms, chart.counts),
        };
        let TermLayout { across, along, step_across, step_along } = self.layout(counts);
        (self.powers, self.measure_powers) = (along, 0);
        self.values.reserve(along * width);
        self.slopes.reserve(if ORIENTED { along * width } else { 0 });
        for power in 0..along {
            let (mut value, mut slope) = ([zero; 4], [zero; 4]);
            for k in (0..across).rev() {
                slope = step(slope, t, value);
                value = step(value, t, splat(t, &terms[k * step_across + power * step_along]));
            }
            // The offset moves the constant term of a fit, and adds a multiple of the weight to a quotient.
            let is_quotient = chart.quotient.is_some();
            let shift =
                if is_quotient { [value[3], slope[3]] } else { [t.splat(f64::from(power == 0)), zero] };
            for c in 0..4 {
                let at = (along - 1 - power) * width + c * V::LANES;
                let offset = t.splat(if c < 3 { view.offset[c] } else { 0.0 });
                offset.mul_add(shift[0], value[c]).store(&mut self.values[at..]);
                if ORIENTED {
                    offset.mul_add(shift[1], slope[c]).store(&mut self.slopes[at..]);
                }
            }
        }
        if chart.quotient.is_some() {
            self.place_measure(chart, t);
        }
    }

    #[inline(always)]
    fn place_measure<V: Vector>(&mut self, chart: &Chart, t: V) {
        let TermLayout { across, along, step_across, step_along } = self.layout(chart.counts);
        let count = along.next_multiple_of(4);
        self.measure_powers = count;
        self.measures.reserve(count * V::LANES);
        self.measures[..3 * V::LANES].fill(0.0);
        // Four powers at a time hide the latency; the last is repeated to fill up.
        for first in (0..along).step_by(4) {
            let (last, mut sums) = (along - 1, [t.splat(0.0); 4]);
            let powers = [first, last.min(first + 1), last.min(first + 2), last.min(first + 3)];
            for k in (0..across).rev() {
                for n in 0..4 {
                    sums[n] =
                        sums[n].mul_add(t, t.splat(chart.terms[k * step_across + powers[n] * step_along][3]));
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
        let (parts, mut sums) = (horner(&self.measures[..self.measure_powers * V::LANES], powers), at);
        for n in 0..N {
            let ([a, b, c, d], t) = (parts[n], at[n]);
            sums[n] = a.mul_add(t, b).mul_add(t * t, c.mul_add(t, d));
        }
        sums
    }

    /// Four registers, the position and the measure, for each register of `places`. These come [`SIDE_BY_SIDE`].
    #[inline(always)]
    pub(crate) fn points<V: Vector>(&self, any: V, places: &[f64], points: &mut [f64]) {
        let (n, terms) = (V::LANES, &self.values[..self.powers * 4 * V::LANES]);
        let (points, group) = (&mut points[..4 * places.len()], SIDE_BY_SIDE * n);
        for (t, to) in places.chunks_exact(group).zip(points.chunks_exact_mut(4 * group)) {
            let sums = horner(terms, [any.load(t), any.load(&t[n..]), any.load(&t[2 * n..])]);
            for k in 0..4 * SIDE_BY_SIDE {
                sums[k / 4][k % 4].store(&mut to[k * n..]);
            }
        }
        if self.measure_powers == 0 {
            return;
        }
        for (t, to) in places.chunks_exact(group).zip(points.chunks_exact_mut(4 * group)) {
            // The divider works on these while the measures are summed.
            for to in to.chunks_exact_mut(4 * n) {
                let point = load_point(any, to);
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

    /// The surface at `t`, with the curl for the derivative across the curves first.
    #[inline(always)]
    pub(crate) fn frame<V: Vector, const ORIENTED: bool>(&self, t: V) -> Frame<V> {
        if !ORIENTED {
            let [[x, y, z, last]] = horner(&self.values[..self.powers * 4 * V::LANES], [t]);
            if self.measure_powers == 0 {
                return Frame::plain([x, y, z, last]);
            }
            let scale = t.splat(1.0) / last;
            return Frame::plain([x * scale, y * scale, z * scale, self.measures([t])[0]]);
        }
        let (width, end) = (4 * V::LANES, self.powers * 4 * V::LANES);
        let (mut value, mut across, mut along) =
            (load_point(t, &self.values), load_point(t, &self.slopes), [t.splat(0.0); 4]);
        let terms =
            self.values[width..end].chunks_exact(width).zip(self.slopes[width..end].chunks_exact(width));
        // The loop is spelt out twice, so that a fit does not pay for the derivatives of its measure.
        if self.measure_powers == 0 {
            for (term, slope) in terms {
                (along, across) = (step(along, t, value), step(across, t, load_point(t, slope)));
                value = step(value, t, load_point(t, term));
            }
        } else {
            for (term, slope) in terms {
                (value, along) = (step(value, t, load_point(t, term)), step(along, t, value));
                across = step(across, t, load_point(t, slope));
            }
            let scale = t.splat(1.0) / value[3];
            for c in 0..3 {
                value[c] = value[c] * scale;
                along[c] = value[c].neg_mul_add(along[3], along[c]) * scale;
                across[c] = value[c].neg_mul_add(across[3], across[c]) * scale;
            }
            value[3] = self.measures([t])[0];
        }
        let (mut frame, sign) = (Frame::plain(value), t.splat(if self.is_turned { -1.0 } else { 1.0 }));
        for c in 0..3 {
            (frame.curls[0][c], frame.curls[1][c]) = (along[c] * sign, -(across[c] * sign));
        }
        for c in 0..3 {
            let (a, b) = ((c + 1) % 3, (c + 2) % 3);
            frame.normal[c] = across[b].neg_mul_add(frame.curls[0][a], across[a] * frame.curls[0][b]);
        }
        frame
    }
}
