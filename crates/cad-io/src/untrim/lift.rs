//! From a quadrilateral of the chart to a patch in space.
//!
//! A rectangle of parameters is cut out of the surface, and a quadrilateral in a plane is a rational
//! Coons patch; both are exact. Anything else is fitted.

use nurbs_geom::{Break, Mapping, NurbsCurve, NurbsPatch, Vec3};
use splines::KnotVector;

use super::chart::{Base, Chart};
use super::layout::{Quad, Segment};
use super::{knot_removal, slivers};
use crate::brep::Frame;
use crate::error::Result;
use crate::fit::{self, Goal, Hints, spans};
use crate::root;

/// The angle through which the normal may turn within one span of a fit.
const TURN_PER_SPAN: f64 = 2.2;

/// The patch, with the chart's orientation, and its distance from the surface over the quadrilateral.
pub(super) fn patch(chart: &Chart<'_>, quad: &Quad, goal: Goal) -> Result<(NurbsPatch, f64)> {
    let coons = |us: &[f64], vs: &[f64]| quad.grid(us, vs).into_iter().map(|point| point.position).collect();
    if let Base::Plane(frame) = &chart.base {
        let Some(exact) = rational_coons(quad, frame) else {
            return fitted(chart, &coons, Default::default(), goal);
        };
        let exact = knot_removal::simplified(&exact, goal.aim)?;
        // A spline outline with many knots is often far smoother than they suggest.
        let fit =
            if spans(&exact.0) > 2 { Some(fitted(chart, &coons, Default::default(), goal)?) } else { None };
        return Ok(fit
            .filter(|fit| fit.1 <= goal.accept && 3 * spans(&fit.0) <= 2 * spans(&exact.0))
            .unwrap_or(exact));
    }
    if let Some(bounds) = quad.rectangle(goal.aim) {
        return lean(&chart.rectangle(&bounds)?, goal);
    }
    let graph = Graph::new(quad, goal.aim)
        .map(|graph| fitted(chart, &|us, vs| graph.grid(us, vs), [graph.knots(chart), Vec::new()], goal));
    match graph.transpose()? {
        Some(fit) if fit.1 <= goal.tolerate => Ok(fit),
        Some(fit) => Ok(std::cmp::min_by(fit, fitted(chart, &coons, Default::default(), goal)?, |a, b| {
            a.1.total_cmp(&b.1)
        })),
        None => fitted(chart, &coons, Default::default(), goal),
    }
}

/// The patch without the knots that it does not need or that only bound slivers, and how far it has moved.
pub(super) fn lean(patch: &NurbsPatch, goal: Goal) -> Result<(NurbsPatch, f64)> {
    let (patch, first) = knot_removal::simplified(patch, goal.aim)?;
    let (patch, second) = slivers::merged(patch, goal)?;
    Ok((patch, first + second))
}

/// Fits the surface over a map of the unit square into the chart.
fn fitted(
    chart: &Chart<'_>,
    map: fit::Sampler<'_>,
    breaks: [Vec<Break>; 2],
    goal: Goal,
) -> Result<(NurbsPatch, f64)> {
    const STEPS: usize = 16;
    let at: Vec<f64> = (0..=STEPS).map(|i| 0.001 + 0.998 * i as f64 / STEPS as f64).collect();
    let normals: Vec<Vec3> = map(&at, &at).into_iter().map(|point| chart.evaluate(point).normal()).collect();
    let mut hints = breaks.map(|breaks| Hints { spans: 1, breaks });
    for (hints, [along, across]) in hints.iter_mut().zip([[1, STEPS + 1], [STEPS + 1, 1]]) {
        let turn = |j: usize| {
            (0..STEPS)
                .map(|i| normals[i * along + j * across].angle(normals[(i + 1) * along + j * across]))
                .sum()
        };
        hints.spans = ((0..=STEPS).map(turn).fold(0.0, f64::max) / TURN_PER_SPAN).ceil() as usize;
    }
    fit::surface(&|us, vs| map(us, vs).into_iter().map(|point| chart.position(point)).collect(), &hints, goal)
}

/// A quadrilateral between two parameter lines, filled with more of them. The surface's knots in that
/// direction then stay knots of the patch, and a fit need not resolve them.
struct Graph<'a> {
    rails: [&'a Segment; 2],
    direction: usize,
    range: [f64; 2],
}

impl<'a> Graph<'a> {
    fn new(quad: &'a Quad, tolerance: f64) -> Option<Self> {
        [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().find_map(|(first, direction)| {
            let [bottom, right, top, left] = [0, 1, 2, 3].map(|k| &*quad.sides[(first + k) % 4]);
            let is_level = |side: &Segment| {
                side.is_line() && (side.ends[0] - side.ends[1])[direction].abs() <= tolerance
            };
            let range = bottom.ends.map(|end| end[direction]);
            let advances = |rail: &Segment, sign: f64| {
                let slope =
                    |s: f64| rail.tangent(s).normalized()[direction] * sign * (range[1] - range[0]).signum();
                rail.samples.iter().all(|sample| slope(sample.s) > 0.4)
            };
            let is_graph = is_level(left) && is_level(right) && advances(bottom, 1.0) && advances(top, -1.0);
            is_graph.then_some(Self { rails: [bottom, top], direction, range })
        })
    }

    fn grid(&self, us: &[f64], vs: &[f64]) -> Vec<Vec3> {
        let rung = |&u: &f64| {
            let line = self.range[0] + u * (self.range[1] - self.range[0]);
            self.rails
                .map(|rail| rail.point(root::between(|s| rail.point(s)[self.direction] - line, [0.0, 1.0])))
        };
        let rungs: Vec<[Vec3; 2]> = us.iter().map(rung).collect();
        vs.iter().flat_map(|&v| rungs.iter().map(move |&[bottom, top]| bottom + v * (top - bottom))).collect()
    }

    fn knots(&self, chart: &Chart<'_>) -> Vec<Break> {
        let [start, end] = self.range;
        chart.axes[self.direction]
            .breaks
            .iter()
            .map(|knot| Break { at: (knot.at - start) / (end - start), ..*knot })
            .collect()
    }
}

/// The Coons patch of the sides in homogeneous coordinates, unless that folds.
fn rational_coons(quad: &Quad, frame: &Frame) -> Option<NurbsPatch> {
    let side = |k: usize| with_unit_end_weights(&quad.sides[k].nurbs().ok()?);
    // Ruled patches bring opposite sides to the same knots.
    let rows = NurbsPatch::ruled(&side(0)?, &side(2)?.reversed()).ok()?;
    let columns = NurbsPatch::ruled(&side(3)?.reversed(), &side(1)?).ok()?;
    let knots = [rows.knots()[0].clone(), columns.knots()[0].clone()];
    let [us, vs] = knots.each_ref().map(KnotVector::greville);
    // The chart is flat, so the weight can be the third component.
    let lifted = |patch: &NurbsPatch, k: usize| (patch.points()[k] + Vec3::Z) * patch.weights()[k];
    let across = |patch: &NurbsPatch, k: usize, t: f64| {
        (1.0 - t) * lifted(patch, k) + t * lifted(patch, k + patch.points().len() / 2)
    };
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    for (j, &v) in vs.iter().enumerate() {
        for (i, &u) in us.iter().enumerate() {
            let corners = (1.0 - u) * across(&rows, 0, v) + u * across(&rows, us.len() - 1, v);
            let point = across(&rows, i, v) + (across(&columns, j, u) - corners);
            points.push(frame.origin + (point.x * frame.x + point.y * frame.y) / point.z);
            weights.push(point.z);
        }
    }
    let patch = NurbsPatch::new(knots, points, weights).ok()?;
    let [us, vs] = patch.knots().each_ref().map(|knots| {
        let within = |span: splines::Span| {
            [0.01, 0.2, 0.4, 0.6, 0.8, 0.99].map(|s| span.start + s * (span.end - span.start))
        };
        knots.spans().flat_map(within).collect::<Vec<f64>>()
    });
    let mut grid = Vec::new();
    patch.evaluate_grid(&us, &vs, &mut grid);
    grid.iter().all(|point| point.du.cross(point.dv).dot(frame.z) > 0.0).then_some(patch)
}

/// The same curve on \[0, 1\] after the Möbius change of parameter that makes both end weights 1.
fn with_unit_end_weights(curve: &NurbsCurve) -> Option<NurbsCurve> {
    let (knots, weights) = (curve.knots().rescaled([0.0, 1.0]).ok()?, curve.weights());
    let degree = knots.degree();
    let ratio = (weights[weights.len() - 1] / weights[0]).powf(1.0 / degree as f64);
    let denominator = |t: &f64| 1.0 - t + ratio * t;
    let divisor =
        |i: usize| weights[0] * knots.knots()[i + 1..=i + degree].iter().map(denominator).product::<f64>();
    let moved =
        KnotVector::new(degree, knots.knots().iter().map(|t| ratio * t / denominator(t)).collect()).ok()?;
    NurbsCurve::new(
        moved,
        curve.points().to_vec(),
        (0..weights.len()).map(|i| weights[i] / divisor(i)).collect(),
    )
    .ok()
}
