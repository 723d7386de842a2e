//! The regions of a face within one cell: its traces as exact or fitted curves, closed along the border.

use std::f64::consts::TAU;

use nurbs_geom::{NurbsCurve, Vec3};

use super::cells::Cell;
use super::chart::{Base, Chart};
use super::layout::{Region, Ring, Segment};
use super::trace::{Sample, Trace};
use crate::bounds::Bounds;
use crate::brep::Circle;
use crate::error::{Error, Result};
use crate::fit::{self, ArcLength, Goal};
use crate::root;

/// The regions, and how far their curves are from the traces, measured in space.
pub(super) fn regions(
    chart: &Chart<'_>,
    cell: &Cell<'_>,
    tolerance: f64,
    goal: Goal,
) -> Result<(Vec<Region>, f64)> {
    let border = Border { bounds: cell.bounds, tolerance: 1e-10 * cell.bounds.diagonal() };
    let (mut rings, mut error, mut meets_border) = (Vec::new(), 0.0_f64, false);
    let mut unused: Vec<&Trace<'_>> = cell.traces.iter().collect();
    while let Some(&first) = unused.first() {
        let (mut segments, mut trace) = (Vec::new(), first);
        loop {
            let (own, deviation) = segment(chart, trace, goal)?;
            segments.push(own);
            error = error.max(deviation);
            let end = trace.ends()[1];
            let next = if let Some(exit) = border.position(trace, 1) {
                meets_border = true;
                let entries =
                    unused.iter().enumerate().filter_map(|(i, next)| Some((i, border.position(next, 0)?)));
                let next = entries.min_by(|a, b| border.ahead(exit, a.1).total_cmp(&border.ahead(exit, b.1)));
                next.map(|(i, entry)| {
                    segments.extend(border.path(end, exit, unused[i].ends()[0], entry));
                    i
                })
            } else {
                // Where loops touch, the sharpest left turn keeps the face on one side.
                let back = away(trace, 1);
                let turn = |i: usize| {
                    (-back.cross(away(unused[i], 0)).z).atan2(back.dot(away(unused[i], 0))).rem_euclid(TAU)
                };
                (0..unused.len())
                    .filter(|&i| unused[i].ends()[0].distance(end) <= tolerance)
                    .min_by(|&a, &b| turn(a).total_cmp(&turn(b)))
            };
            let Some(next) = next else {
                return Err(Error::malformed(format!(
                    "its boundary does not close on its surface at {}",
                    chart.position(end)
                )));
            };
            trace = unused.remove(next);
            if std::ptr::eq(trace, first) {
                break;
            }
        }
        rings.push(Ring::new(segments, goal.aim));
    }
    let outermost = rings.iter().map(Ring::area).max_by(|a, b| a.abs().total_cmp(&b.abs()));
    if !meets_border && outermost.is_none_or(|area| area < 0.0) {
        let corners = [0, 1, 2, 3, 0].map(|k| border.corner(k));
        rings.push(Ring::new(
            corners.windows(2).map(|pair| Segment::line(pair[0], pair[1])).collect(),
            goal.aim,
        ));
    }
    for point in rings.iter().flat_map(Ring::vertices) {
        let is_beyond = |d: usize| {
            let axis = &chart.axes[d];
            let is_open_border = |end: usize| {
                axis.poles[end].is_none() && point[d] == [cell.bounds.low, cell.bounds.high][end][d]
            };
            axis.period.is_none()
                && (0..2).any(is_open_border)
                && axis.breaks.iter().all(|knot| knot.at != point[d])
        };
        if (0..2).any(is_beyond) {
            return Err(Error::malformed("its loops do not enclose a bounded part of its surface"));
        }
    }
    let regions = Region::group(rings, tolerance)
        .map_err(|at| Error::malformed(format!("the hole at {} lies outside it", chart.position(at))))?;
    Ok((regions, error))
}

/// The direction in which a trace leaves its start (0), or from which it reaches its end (1).
fn away(trace: &Trace<'_>, end: usize) -> Vec3 {
    let next = if end == 0 { 1 } else { trace.samples.len() - 2 };
    (trace.samples[next].at - trace.ends()[end]).normalized()
}

/// The border of a cell. A position on it runs anticlockwise from 0 to 4, with whole numbers at the corners.
struct Border {
    bounds: Bounds,
    tolerance: f64,
}

/// A position on the border, and the angle from the border's backward direction, which orders the traces
/// that end at one point.
type Position = (f64, f64);

impl Border {
    fn corner(&self, k: usize) -> Vec3 {
        let Bounds { low, high } = self.bounds;
        Vec3::new([low, high, high, low][k % 4][0], [low, low, high, high][k % 4][1], 0.0)
    }

    fn position(&self, trace: &Trace<'_>, end: usize) -> Option<Position> {
        let point = trace.ends()[end];
        (0..4).find_map(|k| {
            let (start, side) = (self.corner(k), self.corner(k + 1) - self.corner(k));
            let (along, across) =
                ((point - start).dot(side.normalized()), side.normalized().cross(point - start).z);
            let is_corner = along <= self.tolerance;
            let backward = if is_corner { self.corner(k + 3) - start } else { -side };
            let place = k as f64 + if is_corner { 0.0 } else { along / side.norm() };
            (across <= self.tolerance && along < side.norm() - self.tolerance)
                .then(|| (place, backward.angle(away(trace, end))))
        })
    }

    /// How far `to` lies anticlockwise from `from`.
    fn ahead(&self, from: Position, to: Position) -> f64 {
        let apart = if (to.0 - from.0).abs() < 1e-9 { 1e-10 * (to.1 - from.1) } else { to.0 - from.0 };
        if apart < 0.0 { apart + 4.0 } else { apart }
    }

    fn path(&self, start: Vec3, exit: Position, end: Vec3, entry: Position) -> Vec<Segment> {
        let reach = exit.0 + self.ahead(exit, entry);
        let corners =
            (exit.0 as usize + 1..).take_while(|&k| (k as f64) < reach - 1e-9).map(|k| self.corner(k));
        let points: Vec<Vec3> = [start].into_iter().chain(corners).chain([end]).collect();
        let sides = points.windows(2).filter(|pair| pair[0].distance(pair[1]) > 10.0 * self.tolerance);
        sides.map(|pair| Segment::line(pair[0], pair[1])).collect()
    }
}

/// The simplest curve that follows a trace, and its distance from the trace in space.
fn segment(chart: &Chart<'_>, trace: &Trace<'_>, goal: Goal) -> Result<(Segment, f64)> {
    let ends @ [start, end] = trace.ends();
    if trace.level.is_some() {
        return Ok((Segment::line(start, end), 0.0));
    }
    let distance = |a: Vec3, b: Vec3| chart.position(a).distance(chart.position(b));
    let range = [trace.samples[0].t, trace.samples[trace.samples.len() - 1].t];
    // Joining moved the ends; shapes are judged without that.
    let mut points: Vec<Vec3> = trace.samples.iter().map(|sample| sample.at).collect();
    let last = points.len() - 1;
    (points[0], points[last]) = (trace.at(chart, range[0]), trace.at(chart, range[1]));

    let along = (points[last] - points[0]).normalized();
    let off_line =
        points.iter().map(|&p| distance(p, points[0] + along.dot(p - points[0]) * along)).fold(0.0, f64::max);
    if off_line <= goal.accept && along != Vec3::ZERO {
        return Ok((Segment::line(start, end), off_line));
    }
    if let Base::Plane(frame) = &chart.base {
        if let Some(circle) = Circle::through(&points, goal.accept) {
            let sweep = points
                .windows(2)
                .map(|pair| (pair[0] - circle.centre).angle(pair[1] - circle.centre))
                .sum::<f64>();
            let off_circle = points.iter().map(|&point| circle.distance(point)).fold(0.0, f64::max);
            let radial = points[0] - circle.centre;
            let angle = radial.y.atan2(radial.x);
            let angles = [angle, angle + sweep * circle.normal.z.signum()];
            return Ok((Segment::arc(circle.centre, circle.radius, angles, ends), off_circle));
        }
        if trace.edge.surface.is_none() && has_even_speed(&trace.edge.curve) {
            let flattening = frame.to_local().then(&nurbs_geom::Affine::stretching(Vec3::new(1.0, 1.0, 0.0)));
            return Ok((Segment::spline(trace.edge.curve.transformed(&flattening)?, range, ends), 0.0));
        }
    }

    let (curve, error) = fitted(chart, trace, goal)?;
    Ok((Segment::spline(curve, [0.0, 1.0], ends), error))
}

/// The fit of a trace with the fewest spans, and its error. A file's parameter is often rougher than the
/// curve's shape, so a coordinate of the chart and the arc length are tried too.
fn fitted(chart: &Chart<'_>, trace: &Trace<'_>, goal: Goal) -> Result<(NurbsCurve, f64)> {
    let [start, end] = [trace.samples[0].t, trace.samples[trace.samples.len() - 1].t];
    let fractions: Vec<f64> = trace.samples.iter().map(|sample| (sample.t - start) / (end - start)).collect();
    let own = |s: f64| trace.at(chart, start + s * (end - start));
    let fit =
        |f: &dyn Fn(f64) -> Vec3| fit::curve(f, goal, &|a, b| chart.position(a).distance(chart.position(b)));
    let cost = |(curve, error): &(NurbsCurve, f64)| {
        (*error > goal.tolerate, !has_even_speed(curve), curve.knots().spans().count(), *error > goal.aim)
    };
    let can_improve = |fit: &(NurbsCurve, f64)| cost(fit) > (false, false, 1, false);

    let mut best = fit(&own)?;
    let (first, chord) = (own(0.0), own(1.0) - own(0.0));
    let d = usize::from(chord.y.abs() > chord.x.abs());
    let advances = |pair: &[Sample]| (pair[1].at - pair[0].at).normalized()[d] * chord[d].signum() > 0.4;
    if can_improve(&best) && trace.samples.windows(2).all(advances) {
        let graph = |s: f64| {
            let past = |at: Vec3| (at[d] - first[d]) / chord[d] - s;
            let i = trace.samples[1..fractions.len() - 1].partition_point(|sample| past(sample.at) < 0.0);
            own(root::between(|s| past(own(s)), [fractions[i], fractions[i + 1]]))
        };
        best = std::cmp::min_by_key(fit(&graph)?, best, cost);
    }
    if can_improve(&best) {
        let edge = |s: f64| trace.edge.point(start + s * (end - start));
        let lengths = ArcLength::new(edge, &fractions);
        best = std::cmp::min_by_key(best, fit(&|s| own(lengths.parameter(edge, s)))?, cost);
    }
    Ok(best)
}

/// Whether a curve never nearly stops, which would make a patch along it nearly singular.
fn has_even_speed(curve: &NurbsCurve) -> bool {
    let speeds: Vec<f64> =
        crate::brep::parameters(curve, 16).into_iter().map(|t| curve.derivative(t).norm()).collect();
    speeds.iter().copied().fold(f64::INFINITY, f64::min) > 0.03 * speeds.iter().copied().fold(0.0, f64::max)
}
