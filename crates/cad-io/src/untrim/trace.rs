//! The edges of a face as polygons in its chart, found by following each edge over the surface.

use nurbs_geom::Vec3;

use super::Precision;
use super::chart::{Chart, with};
use crate::bounds::Bounds;
use crate::brep::Edge;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    /// The edge's parameter.
    pub t: f64,
    pub at: Vec3,
}

/// A part of an edge in the chart. It is continuous there, even if that takes it past a seam.
#[derive(Clone)]
pub(super) struct Trace<'e> {
    pub edge: &'e Edge,
    pub samples: Vec<Sample>,
    /// The coordinate that is constant along it, if one is.
    pub level: Option<usize>,
}

impl<'e> Trace<'e> {
    /// Also gives the largest distance of the edge from the surface.
    fn new(chart: &Chart<'_>, edge: &'e Edge, tolerance: f64) -> (Self, f64) {
        let mut parameters = edge.parameters();
        let last = parameters.len() - 1;
        // A pole has no longitude, so the trace stops just short of it.
        let poles_at =
            |end: Vec3| chart.poles().filter(move |pole| pole.2.distance(end) <= 2.0 * chart.pole_radius);
        for (point, [end, next]) in edge.ends().into_iter().zip([[0, 1], [last, last - 1]]) {
            if poles_at(point).next().is_some() {
                parameters[end] += 0.05 * (parameters[next] - parameters[end]);
            }
        }
        // The middle of an edge is the least likely place to be ambiguous.
        let t = 0.5 * (parameters[last / 2] + parameters[last / 2 + 1]);
        let middle = Sample { t, at: chart.project(edge.point(t), Vec3::ZERO) };
        let gap = chart.position(middle.at).distance(edge.point(t));
        let mut follower = Follower { chart, edge, tolerance, gap, samples: vec![middle] };
        parameters[..=last / 2].iter().rev().for_each(|&t| follower.advance(t, 0));
        follower.samples.reverse();
        parameters[last / 2 + 1..].iter().for_each(|&t| follower.advance(t, 0));

        let Follower { mut samples, gap, .. } = follower;
        let last = samples.len() - 1;
        for (t, [end, next]) in edge.curve.domain().into_iter().zip([[0, 1], [last, last - 1]]) {
            let (a, b) = (samples[end], samples[next]);
            // Both poles of a torus that just touches its axis are the same point.
            let apart = |&(direction, value, _): &(usize, f64, Vec3)| (a.at[direction] - value).abs();
            if let Some((direction, value, _)) =
                poles_at(edge.point(t)).min_by(|p, q| apart(p).total_cmp(&apart(q)))
            {
                samples[end] =
                    Sample { t, at: with(a.at + (t - a.t) / (a.t - b.t) * (a.at - b.at), direction, value) };
            }
        }
        (Self { edge, samples, level: None }, gap)
    }

    pub(super) fn ends(&self) -> [Vec3; 2] {
        [self.samples[0].at, self.samples[self.samples.len() - 1].at]
    }

    pub(super) fn bounds(&self) -> Bounds {
        Bounds::of(self.samples.iter().map(|sample| sample.at))
    }

    pub(super) fn shift(&mut self, offset: Vec3) {
        self.samples.iter_mut().for_each(|sample| sample.at += offset);
    }

    /// The point of the chart under the edge at `t`.
    pub(super) fn at(&self, chart: &Chart<'_>, t: f64) -> Vec3 {
        let is_rising = self.samples[0].t < self.samples[1].t;
        let i = self.samples[1..self.samples.len() - 1].partition_point(|sample| (sample.t < t) == is_rising);
        let (a, b) = (self.samples[i], self.samples[i + 1]);
        let (guess, point) = (a.at + (t - a.t) / (b.t - a.t) * (b.at - a.at), self.edge.point(t));
        if chart.poles().any(|pole| pole.2.distance(point) <= 2.0 * chart.pole_radius) {
            return guess;
        }
        let found = chart.descend(point, guess);
        self.level.map_or(found, |direction| with(found, direction, guess[direction]))
    }

    /// How far the trace would move in space if its coordinate in `direction` became `value`.
    fn distance_to_line(&self, chart: &Chart<'_>, direction: usize, value: f64) -> f64 {
        let moves = self
            .samples
            .iter()
            .map(|s| chart.position(s.at).distance(chart.position(with(s.at, direction, value))));
        moves.fold(0.0, f64::max)
    }

    fn set_level(&mut self, direction: usize, value: f64) {
        self.level = Some(direction);
        self.samples.iter_mut().for_each(|sample| sample.at = with(sample.at, direction, value));
    }
}

struct Follower<'a, 'c> {
    chart: &'a Chart<'c>,
    edge: &'a Edge,
    tolerance: f64,
    gap: f64,
    samples: Vec<Sample>,
}

impl Follower<'_, '_> {
    /// Adds samples up to `t`, more of them where the trace bends.
    fn advance(&mut self, t: f64, depth: usize) {
        let from = self.samples[self.samples.len() - 1];
        let halfway = 0.5 * (from.t + t);
        let (middle, _) = self.locate(halfway, from.at);
        let (at, gap) = self.locate(t, middle);
        let (first, second) = (middle - from.at, at - middle);
        if depth < 6
            && first.angle(second) > 0.03
            && first.cross(second).norm() > self.tolerance * at.distance(from.at)
        {
            self.advance(halfway, depth + 1);
            self.advance(t, depth + 1);
        } else {
            self.gap = self.gap.max(gap);
            self.samples.push(Sample { t, at });
        }
    }

    fn locate(&self, t: f64, guess: Vec3) -> (Vec3, f64) {
        let point = self.edge.point(t);
        let measured = |at: Vec3| (at, self.chart.position(at).distance(point));
        let near = measured(self.chart.descend(point, guess));
        if near.1 <= self.tolerance.max(2.0 * self.gap) {
            return near;
        }
        let anywhere = measured(self.chart.project(point, guess));
        if anywhere.1 < 0.5 * near.1 { anywhere } else { near }
    }
}

/// The loops of a face in its chart. Consecutive traces meet exactly, up to whole periods, or at a pole.
#[derive(Clone)]
pub(super) struct Traced<'e> {
    pub loops: Vec<Vec<Trace<'e>>>,
    /// The largest distance between the traces and the edges.
    pub gap: f64,
    /// The distance below which the file cannot tell points of this face apart.
    pub tolerance: f64,
}

impl<'e> Traced<'e> {
    pub(super) fn new(chart: &Chart<'_>, loops: &'e [Vec<Edge>], precision: Precision) -> Result<Self> {
        let mut traced = Self { loops: Vec::new(), gap: 0.0, tolerance: 0.0 };
        for edges in loops {
            let mut traces = Vec::new();
            for (edge, next) in edges.iter().zip(edges.iter().cycle().skip(1)) {
                let (trace, gap) = Trace::new(chart, edge, precision.goal.accept);
                if gap > precision.widest_gap() || !trace.samples.iter().all(|sample| sample.at.is_finite()) {
                    return Err(Error::malformed(format!(
                        "the edge from {} lies {gap:.1e} off its surface",
                        edge.ends()[0]
                    )));
                }
                traced.gap = traced.gap.max(gap).max(0.5 * edge.ends()[1].distance(next.ends()[0]));
                traces.push(trace);
            }
            traced.loops.push(traces);
        }
        let shortest = loops
            .iter()
            .flatten()
            .map(|edge| Bounds::of(edge.points()).diagonal())
            .fold(f64::INFINITY, f64::min);
        traced.tolerance =
            (2.0 * traced.gap).min(1e-4 * precision.size).max(precision.goal.accept).min(0.3 * shortest);
        if !chart.is_flat() {
            traced.find_levels(chart);
        }
        Ok(traced)
    }

    /// Marks the traces that are parameter lines, and gives the same line the same coordinate everywhere.
    fn find_levels(&mut self, chart: &Chart<'_>) {
        let mut known = chart.axes.each_ref().map(|axis| {
            axis.domain.into_iter().chain(axis.breaks.iter().map(|knot| knot.at)).collect::<Vec<f64>>()
        });
        for trace in self.loops.iter_mut().flatten() {
            let own = trace.samples[trace.samples.len() / 2].at;
            let candidates = [0, 1].map(|d| {
                let lines = known[d].iter().map(|&line| chart.axes[d].near(line, own[d]));
                let nearest = lines.min_by(|a, b| (a - own[d]).abs().total_cmp(&(b - own[d]).abs()));
                [(d, nearest.unwrap_or(own[d])), (d, own[d])]
            });
            let bounds = trace.bounds();
            let is_thin =
                |d: usize| bounds.high[d] - bounds.low[d] < 0.5 * (bounds.high[1 - d] - bounds.low[1 - d]);
            let mut measured = (candidates.into_iter().flatten())
                .filter(|&(d, value)| is_thin(d) && (value - own[d]).abs() <= 100.0 * self.tolerance)
                .map(|(d, value)| (d, value, trace.distance_to_line(chart, d, value)));
            if let Some((direction, value, distance)) =
                measured.find(|candidate| candidate.2 <= self.tolerance)
            {
                trace.set_level(direction, value);
                known[direction].push(value);
                self.gap = self.gap.max(distance);
            }
        }
    }

    /// Makes consecutive traces meet, on one of the `lines` in each direction if that is within the tolerance.
    pub(super) fn join(&mut self, chart: &Chart<'_>, lines: &[Vec<f64>; 2]) {
        let tolerance = self.tolerance;
        let snap = |d: usize, value: f64| {
            let mut near = lines[d].iter().map(|&line| chart.axes[d].near(line, value));
            near.find(|line| (line - value).abs() <= tolerance).unwrap_or(value)
        };
        for traces in &mut self.loops {
            for trace in traces.iter_mut() {
                if let Some(d) = trace.level {
                    trace.set_level(d, snap(d, trace.samples[0].at[d]));
                }
            }
            for i in 0..traces.len() {
                let next = (i + 1) % traces.len();
                let old = [traces[i].ends()[1], traces[next].ends()[0]];
                let is_pole = chart.poles().any(|(d, value, _)| old.iter().all(|end| end[d] == value));
                let mut new = old;
                for d in 0..2 {
                    let other = chart.axes[d].near(old[1][d], old[0][d]);
                    let values = if is_pole {
                        old.map(|end| snap(d, end[d]))
                    } else {
                        let joint = match (traces[i].level == Some(d), traces[next].level == Some(d)) {
                            (true, _) => old[0][d],
                            (_, true) => other,
                            _ => snap(d, 0.5 * (old[0][d] + other)),
                        };
                        [joint, chart.axes[d].near(joint, old[1][d])]
                    };
                    new = [0, 1].map(|k| with(new[k], d, values[k]));
                }
                self.gap = (0..2).fold(self.gap, |gap, k| {
                    gap.max(chart.position(old[k]).distance(chart.position(new[k])))
                });
                let last = traces[i].samples.len() - 1;
                traces[i].samples[last].at = new[0];
                traces[next].samples[0].at = new[1];
            }
        }
    }
}
