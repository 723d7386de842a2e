//! Cutting a chart into rectangular cells, within which the surface is smooth and does not meet itself.
//!
//! The loops divide the surface into two colours by the even–odd rule, whatever their directions.
//! Choosing the face's colour then fixes every direction.

use std::collections::BTreeMap;

use nurbs_geom::Vec3;

use super::chart::{Chart, with};
use super::side::Side;
use super::strips::Strips;
use super::trace::{Sample, Trace, Traced};
use crate::bounds::Bounds;
use crate::brep::Interior;
use crate::error::{Error, Result};
use crate::{limits, root};

pub(super) struct Cell<'e> {
    pub bounds: Bounds,
    /// Each has the face on its left. They end at each other or on the border.
    pub traces: Vec<Trace<'e>>,
}

/// The cells that the face reaches. One without traces lies wholly within it.
pub(super) fn cut<'e>(
    chart: &Chart<'_>,
    traced: &mut Traced<'e>,
    side: &Side,
    strips: Strips,
) -> Result<Vec<Cell<'e>>> {
    let is_open = |d: usize, end: usize| chart.axes[d].period.is_none() && chart.axes[d].poles[end].is_none();
    let open_side = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().find(|&(d, end)| is_open(d, end));
    if traced.loops.is_empty() && open_side.is_some() {
        return Ok(Vec::new());
    }
    let lines = [0, 1].map(|d| grid_lines(chart, traced, d, strips));
    limits::faces(lines[0].len() * lines[1].len())?;
    traced.join(chart, &lines);
    let tolerance = traced.tolerance;
    let [low, high] = [0, 1].map(|end| [0, 1].map(|d| lines[d][end * (lines[d].len() - 1)]));
    let middle = Vec3::new(low[0] + high[0], low[1] + high[1], 0.0) / 2.0;
    // The shift by whole periods that brings a point into the cut chart.
    let homeward = |at: Vec3| {
        Vec3::new(chart.axes[0].near(at.x, middle.x), chart.axes[1].near(at.y, middle.y), 0.0) - at
    };

    let mut loops: Vec<Vec<Trace<'e>>> = (traced.loops.iter())
        .map(|traces| traces.iter().flat_map(|trace| split(chart, trace, &lines, tolerance)).collect())
        .collect();
    for trace in loops.iter_mut().flatten() {
        trace.shift(homeward(trace.bounds().centre()));
    }

    // Colours are told from a point in general position: beyond an open side, if there is one.
    let within =
        |s: f64, t: f64| Vec3::new(low[0] + s * (high[0] - low[0]), low[1] + t * (high[1] - low[1]), 0.0);
    let mut reference = within(0.412_371, 0.563_917);
    if let Some((d, end)) = open_side {
        reference = with(reference, d, [low, high][end][d]);
    }
    let colours = Colours::new(&loops, reference);
    let lefts: Vec<bool> = (0..loops.len()).map(|index| colours.left_of(index)).collect();
    let at_point = |point: Vec3| {
        let at = chart.project(point, middle);
        colours.at(at + 1e-9 * (reference - at), None)
    };
    let inside = match side.interior {
        _ if loops.is_empty() => false,
        _ if open_side.is_some() => true,
        Interior::Around(point) => at_point(point),
        Interior::AwayFrom(point) => !at_point(point),
        Interior::Left => lefts[0] != side.is_reversed,
        Interior::Enclosed => {
            let has_pole = |colour: bool| side.free_poles.iter().any(|&pole| at_point(pole) == colour);
            if has_pole(true) == has_pole(false) { lefts[0] != side.is_reversed } else { has_pole(false) }
        }
        Interior::Smaller => {
            let probes = (0..1600)
                .map(|k| within((f64::from(k % 40) + 0.45) / 40.0, (f64::from(k / 40) + 0.55) / 40.0));
            probes
                .map(|at| chart.evaluate(at).jacobian() * if colours.at(at, None) { 1.0 } else { -1.0 })
                .sum::<f64>()
                < 0.0
        }
    };

    // Loops that lie side by side make a face of several pieces only if their directions say so.
    let is_meant = matches!(side.interior, Interior::Left) && lefts.iter().all(|&left| left == lefts[0]);
    if !is_meant && [0, 1].iter().all(|&d| is_open(d, 0) && is_open(d, 1)) {
        let mut outers =
            loops.iter().zip(&lefts).filter(|&(traces, &left)| is_anticlockwise(traces) == (left == inside));
        if let Some((traces, _)) = outers.nth(1) {
            let place = chart.position(traces[0].ends()[0]);
            return Err(Error::malformed(format!("the hole at {place} is not within its outer boundary")));
        }
    }

    let bounds =
        |[i, j]: [usize; 2]| Bounds::of([0, 1].map(|k| Vec3::new(lines[0][i + k], lines[1][j + k], 0.0)));
    let mut cells: BTreeMap<[usize; 2], Vec<Trace<'e>>> = BTreeMap::new();
    for (traces, left) in loops.iter().zip(lefts) {
        for mut trace in traces.iter().cloned() {
            if left != inside {
                trace.samples.reverse();
            }
            // A trace along a line belongs to the cell on its left.
            let [start, end] = trace.ends();
            let nudge =
                if trace.level.is_some() { Vec3::Z.cross(end - start).normalized() } else { Vec3::ZERO };
            let probe = trace.bounds().centre() + 0.1 * tolerance * nudge;
            let shift = homeward(probe);
            trace.shift(shift);
            let index = [0, 1]
                .map(|d| lines[d][1..lines[d].len() - 1].partition_point(|&line| line < (probe + shift)[d]));
            cells.entry(index).or_default().push(trace);
        }
    }
    for index in (0..lines[0].len() - 1).flat_map(|i| (0..lines[1].len() - 1).map(move |j| [i, j])) {
        if !cells.contains_key(&index) && colours.at(bounds(index).centre(), None) == inside {
            cells.insert(index, Vec::new());
        }
    }
    Ok(cells.into_iter().map(|(index, traces)| Cell { bounds: bounds(index), traces }).collect())
}

fn is_anticlockwise(traces: &[Trace<'_>]) -> bool {
    let chords = traces.iter().flat_map(|trace| trace.samples.windows(2));
    chords.map(|pair| (pair[0].at.x - pair[1].at.x) * (pair[0].at.y + pair[1].at.y)).sum::<f64>() > 0.0
}

/// The borders of the cells in one direction, in order. An open side's lies well clear of the face.
fn grid_lines(chart: &Chart<'_>, traced: &Traced<'_>, d: usize, strips: Strips) -> Vec<f64> {
    let axis = &chart.axes[d];
    let traces = || traced.loops.iter().flatten();
    if let (true, Some(period)) = (axis.is_angle, axis.period) {
        let seam = seam(chart, traced, d, period);
        return vec![seam, seam + period];
    }
    let extent = Bounds::of(traces().flat_map(|trace| &trace.samples).map(|sample| sample.at));
    let extent = extent.grown(0.3 * extent.diagonal());
    let [start, end] = [0, 1].map(|end| {
        if axis.period.is_some() || axis.poles[end].is_some() {
            axis.domain[end]
        } else {
            [extent.low, extent.high][end][d]
        }
    });
    // A rectangle of parameters is cut out exactly, creases and all; a fit needs a smooth surface.
    let is_exact = traces().all(|trace| trace.level.is_some());
    let creases = axis.breaks.iter().filter(|knot| !is_exact && knot.continuity == 0).map(|knot| knot.at);
    let inner = creases.chain(strips.lines(chart, traced, d)).filter(|&line| start < line && line < end);
    let mut inner: Vec<f64> = inner.collect();
    inner.sort_by(f64::total_cmp);
    inner.dedup();
    [vec![start], inner, vec![end]].concat()
}

/// Where to cut open a surface that closes smoothly: clear of the loops if possible, else across as few
/// as possible, squarely, and through their vertices instead of just beside them.
fn seam(chart: &Chart<'_>, traced: &Traced<'_>, d: usize, period: f64) -> f64 {
    let traces: Vec<&Trace<'_>> = traced.loops.iter().flatten().collect();
    let vertices = traces.iter().step_by(traces.len() / 64 + 1).map(|trace| trace.ends()[0][d]);
    let start = traces.first().map_or(0.0, |trace| trace.ends()[0][d]);
    let cost = |&line: &f64| {
        let mut cost = 0.0;
        for trace in &traces {
            let offset = |at: Vec3| chart.axes[d].near(at[d], line) - line;
            let is_on = |at: Vec3| offset(at).abs() <= traced.tolerance;
            let mut crossings = 0;
            for pair in trace.samples.windows(2).filter(|_| trace.level != Some(d)) {
                let (a, b) = (pair[0].at, pair[1].at);
                let is_across = offset(a) * offset(b) < 0.0 && (offset(a) - offset(b)).abs() < 0.5 * period;
                if is_across || is_on(a) || is_on(b) {
                    let weight = if is_on(a) || is_on(b) { 0.45 } else { 1.0 };
                    cost += weight * a.distance(b)
                        / (b[d] - a[d]).abs().max(0.05 * a.distance(b)).max(f64::MIN_POSITIVE);
                    crossings += 1;
                }
            }
            let closeness =
                |at: Vec3| if is_on(at) { 0.0 } else { (1.0 - offset(at).abs() / (0.08 * period)).max(0.0) };
            cost += if crossings > 0 {
                trace.ends().map(closeness).iter().sum()
            } else {
                0.5 * trace.samples.iter().map(|sample| closeness(sample.at)).fold(0.0, f64::max)
            };
        }
        cost
    };
    let candidates = vertices.chain((0..48).map(|k| start + period * f64::from(k) / 48.0));
    candidates.map(|line| (cost(&line), line)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1)
}

/// The parts of a trace between the places where it crosses the `lines`, or their periodic copies.
fn split<'e>(chart: &Chart<'_>, trace: &Trace<'e>, lines: &[Vec<f64>; 2], tolerance: f64) -> Vec<Trace<'e>> {
    let bounds = trace.bounds();
    let mut cuts: Vec<(Sample, usize)> = Vec::new();
    for d in (0..2).filter(|&d| trace.level != Some(d)) {
        let axis = &chart.axes[d];
        let copies = |&line: &f64| {
            let central = axis.near(line, bounds.centre()[d]);
            let turns =
                axis.period.map_or(0, |period| ((bounds.high[d] - bounds.low[d]) / period) as i32 + 1);
            (-turns..=turns).map(move |k| central + f64::from(k) * axis.period.unwrap_or(0.0))
        };
        for line in lines[d][..lines[d].len() - 1]
            .iter()
            .flat_map(copies)
            .filter(|line| (bounds.low[d]..bounds.high[d]).contains(line))
        {
            let clear: Vec<&Sample> =
                trace.samples.iter().filter(|sample| (sample.at[d] - line).abs() > tolerance).collect();
            for pair in clear.windows(2).filter(|pair| (pair[0].at[d] < line) != (pair[1].at[d] < line)) {
                let t = root::between(|t| trace.at(chart, t)[d] - line, [pair[0].t, pair[1].t]);
                cuts.push((Sample { t, at: with(trace.at(chart, t), d, line) }, d));
            }
        }
    }
    cuts.sort_by(|a, b| a.0.t.total_cmp(&b.0.t));
    // A trace through a corner of a cell crosses two lines at once.
    cuts.dedup_by(|later, earlier| {
        let is_same = later.0.at.distance(earlier.0.at) <= 2.0 * tolerance;
        if is_same {
            earlier.0.at = with(earlier.0.at, later.1, later.0.at[later.1]);
        }
        is_same
    });
    let last = trace.samples[trace.samples.len() - 1];
    let ends: Vec<Sample> =
        [trace.samples[0]].into_iter().chain(cuts.into_iter().map(|cut| cut.0)).chain([last]).collect();
    let part = |pair: &[Sample]| {
        let (start, end) = (pair[0], pair[1]);
        let margin = 1e-3 * (end.t - start.t);
        let mut inner: Vec<Sample> = trace
            .samples
            .iter()
            .filter(|s| start.t + margin < s.t && s.t < end.t - margin)
            .copied()
            .collect();
        if inner.len() < 3 {
            inner = [0.25, 0.5, 0.75]
                .map(|s| start.t + s * (end.t - start.t))
                .map(|t| Sample { t, at: trace.at(chart, t) })
                .into();
        }
        Trace { edge: trace.edge, samples: [vec![start], inner, vec![end]].concat(), level: trace.level }
    };
    ends.windows(2).filter(|pair| pair[0].t < pair[1].t).map(part).collect()
}

/// The even–odd colouring of the cut chart; the reference point has the colour `false`.
struct Colours {
    /// The chords of all traces, and a long one of each loop.
    chords: Vec<[Vec3; 2]>,
    longest: Vec<usize>,
    reference: Vec3,
}

impl Colours {
    fn new(loops: &[Vec<Trace<'_>>], reference: Vec3) -> Self {
        let (mut chords, mut longest) = (Vec::new(), Vec::new());
        for traces in loops {
            let mut best = (0.0, chords.len());
            for trace in traces {
                // A chord seen edge-on, or at the end of a trace, could be put on the wrong side.
                for (i, pair) in trace.samples.windows(2).enumerate() {
                    let (a, b) = (pair[0].at, pair[1].at);
                    let depth = (i.min(trace.samples.len() - 2 - i) + 1) as f64 / trace.samples.len() as f64;
                    let merit = depth
                        * trace.bounds().diagonal()
                        * (b - a).normalized().cross((reference - a).normalized()).norm();
                    if merit > best.0 {
                        best = (merit, chords.len());
                    }
                    chords.push([a, b]);
                }
            }
            longest.push(best.1);
        }
        Self { chords, longest, reference }
    }

    fn at(&self, point: Vec3, except: Option<usize>) -> bool {
        let is_left = |a: Vec3, b: Vec3, p: Vec3| (b - a).cross(p - a).z > 0.0;
        let crosses = |&(index, &[a, b]): &(usize, &[Vec3; 2])| {
            is_left(point, self.reference, a) != is_left(point, self.reference, b)
                && is_left(a, b, point) != is_left(a, b, self.reference)
                && Some(index) != except
        };
        self.chords.iter().enumerate().filter(crosses).count() % 2 == 1
    }

    /// The colour on the left of a loop.
    fn left_of(&self, index: usize) -> bool {
        let Some(&[a, b]) = self.chords.get(self.longest[index]) else { return false };
        self.at(a + 0.4783 * (b - a), Some(self.longest[index]))
            == ((b - a).cross(self.reference - a).z > 0.0)
    }
}
