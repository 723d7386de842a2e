//! One element's part of a trace at a target on it or near it, as an iterated integral.
//!
//! The inner integrals run along the element's longer direction, a line in each lane, and each line gets its own
//! substitution toward its nearest point. So a stretched, skewed or pinched element costs little more than a square. The sums
//! are moments of the kernel, which serve any number of densities.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use simd::{Buffer, Line, Vector, difference, dot, exp};

use super::kernel::{CHANNELS, TraceKernel, add_scaled};
use super::nodes::{Demand, Node};
use super::sources::Target;
use crate::Space;
use crate::equation::{Equation, QUARTER_OVER_PI};
use crate::panel::{Chart, ChartView, IsoCurves, Orders, Region};

/// Below this angle between its sides, an element's rule gets no more points.
const LEAST_ANGLE: f64 = 0.12;

/// A singularity further away than this many half lengths counts as that far.
const REMOTE: f64 = 100.0;

/// The densities on one element as polynomials in its chart's coordinates.
pub(super) struct Polynomials {
    count: usize,
    /// By `[field][layer][second power][first power]`.
    terms: Vec<Complex64>,
}

impl Polynomials {
    pub(super) fn new(space: &Space, element: &Region, densities: &[[Option<&[Complex64]>; 2]]) -> Self {
        let count = space.degree() + 1;
        let [across, along] = [0, 1].map(|d| element.monomials(space, d, element.spans[d].start));
        let unknowns = element.unknowns(space);
        let mut terms = vec![Complex64::ZERO; densities.len() * 2 * count * count];
        for (density, terms) in densities.as_flattened().iter().zip(terms.chunks_mut(count * count)) {
            let Some(density) = density else { continue };
            for (row, of_row) in unknowns.chunks(count).zip(along.chunks(count)) {
                for i in 0..count {
                    let sum: Complex64 = row
                        .iter()
                        .zip(across.chunks(count))
                        .map(|(&n, of)| density[n] * of[count - 1 - i])
                        .sum();
                    (0..count).for_each(|j| terms[j * count + i] += sum * of_row[count - 1 - j]);
                }
            }
        }
        Self { count, terms }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.terms)
    }
}

/// Where a target is, seen from an element.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// On it, at these coordinates of its chart. The integral is a principal value.
    On([f64; 2]),
    Near(Target),
}

/// The point of a chart that is nearest to a target.
struct Foot {
    at: [f64; 2],
    tangents: [Vec3; 2],
    distance: f64,
}

impl Foot {
    fn of(chart: &Chart, place: Place) -> Self {
        let target = match place {
            Place::On(at) => return Self { at, tangents: chart.tangents(at).1, distance: 0.0 },
            Place::Near(target) => target.position - chart.origin,
        };
        let mut at = [0.0; 2];
        for steps_left in (0..12).rev() {
            let (position, tangents) = chart.tangents(at);
            let (miss, next) = (target - position, projected(at, tangents, target - position));
            let step = tangents[0] * (next[0] - at[0]) + tangents[1] * (next[1] - at[1]);
            if step.norm_squared() <= 0.01 * miss.norm_squared() || steps_left == 0 {
                return Self { at: next, tangents, distance: (miss - step).norm() };
            }
            at = next;
        }
        unreachable!("the last step returns")
    }
}

/// The nearest point of the square `[−1, 1]²` in the tangent plane at `at`, to a target that lies `miss` from there.
fn projected(at: [f64; 2], tangents: [Vec3; 2], miss: Vec3) -> [f64; 2] {
    let squares = tangents.map(|tangent| tangent.norm_squared().max(f64::MIN_POSITIVE));
    let (mixed, pulls) = (tangents[0].dot(tangents[1]), tangents.map(|tangent| tangent.dot(miss)));
    let determinant = (squares[0] * squares[1] - mixed * mixed).max(f64::MIN_POSITIVE);
    let free = [0, 1].map(|d| at[d] + (pulls[d] * squares[1 - d] - pulls[1 - d] * mixed) / determinant);
    if free.iter().all(|t| t.abs() <= 1.0) {
        return free;
    }
    let on_side = |fixed: usize| {
        let (mut point, other) = (free.map(|t| t.clamp(-1.0, 1.0)), 1 - fixed);
        let pull = pulls[other] - mixed * (point[fixed] - at[fixed]);
        point[other] = (at[other] + pull / squares[other]).clamp(-1.0, 1.0);
        let left = miss - tangents[0] * (point[0] - at[0]) - tangents[1] * (point[1] - at[1]);
        (left.norm_squared(), point)
    };
    let [a, b] = [on_side(0), on_side(1)];
    if a.0 <= b.0 { a.1 } else { b.1 }
}

/// The lines of one integral.
struct Sweep<'a> {
    /// With the direction across the lines first.
    view: ChartView<'a>,
    place: Place,
    /// The foot's coordinates across and along the lines.
    foot: [f64; 2],
    /// How the nearest point of a line moves along it, as the line moves.
    drift: f64,
    /// How far along a line from that point a damped kernel matters.
    reach: f64,
    along: Demand,
    count: usize,
}

#[derive(Default)]
pub(super) struct LineRule {
    curves: IsoCurves,
    lines: Vec<Node>,
    /// The moments of each layer's kernel by `[layer][power across][power along]`, as a register for each part.
    moments: Buffer,
    totals: Vec<Complex64>,
}

impl LineRule {
    /// Adds the element's part of each field's trace to `out`.
    pub(super) fn add<E: Equation>(
        &mut self,
        kernel: &TraceKernel<E>,
        orders: &Orders,
        chart: &Chart,
        densities: &Polynomials,
        place: Place,
        out: &mut [Complex64],
    ) {
        let sweep = self.plan(orders, chart, place);
        match kernel.is_oriented() {
            true => simd::vectorized!(|zero| self.integrate::<_, E, true>(zero, kernel, &sweep)),
            false => simd::vectorized!(|zero| self.integrate::<_, E, false>(zero, kernel, &sweep)),
        }
        let count = densities.count;
        let steps = if sweep.view.directions[0] == 0 { [1, count] } else { [count, 1] };
        for (sum, terms) in out.iter_mut().zip(densities.terms.chunks(2 * count * count)) {
            let mut part = Complex64::ZERO;
            for layer in (0..2).filter(|&layer| kernel.layers[layer]) {
                let (terms, moments) =
                    (&terms[layer * count * count..], &self.totals[layer * count * count..]);
                for j in 0..count {
                    (0..count)
                        .for_each(|i| part += moments[j * count + i] * terms[j * steps[0] + i * steps[1]]);
                }
            }
            *sum += part * kernel.factor() * QUARTER_OVER_PI;
        }
    }

    /// Places the lines.
    fn plan<'a>(&mut self, orders: &Orders, chart: &'a Chart, place: Place) -> Sweep<'a> {
        let Foot { at, tangents, distance } = Foot::of(chart, place);
        let speeds = tangents.map(|tangent| tangent.norm().max(f64::MIN_POSITIVE));
        let along = usize::from(speeds[1] > speeds[0]);
        let across = 1 - along;
        let cosine = tangents[0].dot(tangents[1]) / (speeds[0] * speeds[1]).max(f64::MIN_POSITIVE);
        let angle = cosine.abs().min(1.0).acos().max(LEAST_ANGLE);
        // At a pole the lines' spacing is unlike that at the foot, and the chart's own length is safer.
        let spacing = speeds[across].max(0.25 * chart.lengths[across]);
        let reach = |d: usize| (orders.reach() / (speeds[d] * angle.sin())).min(2.0);
        let demand = |d: usize, angle: f64| {
            let smoothness =
                chart.smoothness[d].oscillating(orders.wavenumber * chart.lengths[d] * reach(d).min(1.0));
            let smooth_degree = smoothness.degree(orders.decay) + 0.7 * orders.degree as f64;
            Demand { decay: orders.decay, smooth_degree, angle }
        };

        let interval = [(at[across] - reach(across)).max(-1.0), (at[across] + reach(across)).min(1.0)];
        self.lines.clear();
        if let Place::On(_) = place {
            let to_the_ends = (1.0 - at[along].abs()) * speeds[along] / speeds[across];
            demand(across, angle).across(interval, at[across], to_the_ends, &mut self.lines);
        } else {
            let distance = (distance / (spacing * angle.sin())).clamp(f64::EPSILON, REMOTE);
            demand(across, angle).near(interval, at[across], distance, &mut self.lines);
        }
        Sweep {
            view: ChartView { chart, directions: [across, along], offset: [0.0; 3] },
            place,
            foot: [at[across], at[along]],
            drift: -cosine * speeds[across] / speeds[along],
            reach: reach(along),
            along: demand(along, FRAC_PI_2),
            count: orders.degree + 1,
        }
    }

    /// Leaves the moments in `totals`.
    #[inline(always)]
    fn integrate<V: Vector, E: Equation, const ORIENTED: bool>(
        &mut self,
        zero: V,
        kernel: &TraceKernel<E>,
        sweep: &Sweep<'_>,
    ) {
        let (x, normal) = self.target::<V, ORIENTED>(zero, sweep);
        let (count, channels) = (sweep.count, kernel.channels());
        self.moments.reset(4 * count * count * V::LANES);
        for batch in self.lines.chunks(V::LANES) {
            let mut lanes = [[0.0; Line::LEN]; 3];
            for lane in 0..V::LANES {
                let [t, weight] = batch.get(lane).copied().unwrap_or([batch[0][0], 0.0]);
                let guess = (sweep.foot[1] + sweep.drift * (t - sweep.foot[0])).clamp(-1.0, 1.0);
                (lanes[0][lane], lanes[1][lane], lanes[2][lane]) = (t, weight, guess);
            }
            let (t, of_line) = (zero.load(&lanes[0]), zero.load(&lanes[1]));
            self.curves.place::<V, ORIENTED>(&sweep.view, 0, t);
            let ([centre, distance, from, length], longest) = substitution(&self.curves, sweep, x, &lanes[2]);

            // By `[power][channel]`, each summed along its line.
            let mut sums = [[[zero; 2]; CHANNELS]; Space::MAX_DEGREE + 1];
            for (node, weight) in sweep.along.rule(longest).iter() {
                let rise = exp(length.mul_add(zero.splat(node), from));
                let fall = zero.splat(1.0) / rise;
                let half = distance * zero.splat(0.5);
                let s = half.mul_add(rise - fall, centre);
                let y = self.curves.frame::<V, ORIENTED>(s);
                let kernels = kernel.at::<V, ORIENTED>(difference(x, y.position), normal, &y);
                let mut power = half * (rise + fall) * length * zero.splat(weight);
                for sums in &mut sums[..count] {
                    for channel in 0..if ORIENTED { CHANNELS } else { 1 } {
                        if !ORIENTED || channels.contains(&channel) {
                            sums[channel] = add_scaled(sums[channel], kernels[channel], power);
                        }
                    }
                    power = power * s;
                }
            }

            let (mut power, mut slope) = (of_line, zero);
            for j in 0..count {
                for i in 0..count {
                    let at = 2 * (j * count + i) * V::LANES;
                    accumulate(&mut self.moments[at..], sums[i][0], power);
                    if ORIENTED {
                        let double = &mut self.moments[at + 2 * count * count * V::LANES..];
                        let along =
                            add_scaled(sums[i][1], sums[i.saturating_sub(1)][3], zero.splat(i as f64));
                        accumulate(double, along, power);
                        accumulate(double, sums[i][2], slope);
                    }
                }
                (power, slope) = (power * t, slope.mul_add(t, power));
            }
        }
        self.totals.clear();
        for parts in self.moments.chunks_exact(2 * V::LANES).take((1 + usize::from(ORIENTED)) * count * count)
        {
            self.totals.push(Complex64::new(zero.load(parts).sum(), zero.load(&parts[V::LANES..]).sum()));
        }
    }

    /// The target's position relative to the chart, and its normal. One on the element must lie on the very surface that is
    /// integrated over, to the last digit.
    #[inline(always)]
    fn target<V: Vector, const ORIENTED: bool>(&mut self, zero: V, sweep: &Sweep<'_>) -> ([V; 3], [V; 3]) {
        if let Place::Near(Target { position, normal: n }) = sweep.place {
            let x = position - sweep.view.chart.origin;
            return (
                [zero.splat(x.x), zero.splat(x.y), zero.splat(x.z)],
                [zero.splat(n.x), zero.splat(n.y), zero.splat(n.z)],
            );
        }
        self.curves.place::<V, ORIENTED>(&sweep.view, 0, zero.splat(sweep.foot[0]));
        let frame = self.curves.frame::<V, ORIENTED>(zero.splat(sweep.foot[1]));
        let (n, scale) =
            (frame.normal, dot(frame.normal, frame.normal).max(zero.splat(f64::MIN_POSITIVE)).rsqrt());
        (frame.position, [n[0] * scale, n[1] * scale, n[2] * scale])
    }
}

/// For each line `s = centre + distance · sinh τ`, with the start and the length of the range of `τ`; and the longest range.
#[inline(always)]
fn substitution<V: Vector>(
    curves: &IsoCurves,
    sweep: &Sweep<'_>,
    x: [V; 3],
    guesses: &[f64; Line::LEN],
) -> ([V; 4], f64) {
    const STEP: f64 = 1e-4;
    let guess = x[0].load(guesses);
    let here = curves.frame::<V, false>(guess).position;
    let chord = difference(curves.frame::<V, false>(guess + guess.splat(STEP)).position, here);
    let miss = difference(x, here);
    let square = dot(chord, chord).max(guess.splat(f64::MIN_POSITIVE));
    let moved = (dot(miss, chord) / square).mul_add(guess.splat(STEP), guess);
    let centre = -(-moved.max(guess.splat(-1.0))).max(guess.splat(-1.0));
    let chords = (centre - guess) * guess.splat(1.0 / STEP);
    let left = [
        chord[0].neg_mul_add(chords, miss[0]),
        chord[1].neg_mul_add(chords, miss[1]),
        chord[2].neg_mul_add(chords, miss[2]),
    ];

    let (mut lanes, mut longest) = ([[0.0; Line::LEN]; 4], 0.0_f64);
    centre.store(&mut lanes[0]);
    (dot(left, left) / square).store(&mut lanes[1]);
    for lane in 0..V::LANES {
        let (centre, distance) = (lanes[0][lane], (lanes[1][lane].sqrt() * STEP).clamp(f64::EPSILON, REMOTE));
        let from = -asinh((1.0 + centre).min(sweep.reach) / distance);
        let length = asinh((1.0 - centre).min(sweep.reach) / distance) - from;
        (lanes[1][lane], lanes[2][lane], lanes[3][lane]) = (distance, from, length);
        longest = longest.max(length);
    }
    ([centre, guess.load(&lanes[1]), guess.load(&lanes[2]), guess.load(&lanes[3])], longest)
}

/// For `x ≥ 0`, to an absolute accuracy, which takes a third of the time.
#[inline(always)]
fn asinh(x: f64) -> f64 {
    (x + (x * x + 1.0).sqrt()).ln()
}

#[inline(always)]
fn accumulate<V: Vector>(parts: &mut [f64], value: [V; 2], factor: V) {
    value[0].mul_add(factor, factor.load(parts)).store(parts);
    value[1].mul_add(factor, factor.load(&parts[V::LANES..])).store(&mut parts[V::LANES..]);
}
