//! A surface's plane of parameters, scaled so that lengths and angles in it are roughly those on the face.
//!
//! Points of the chart are vectors whose third component is zero.

use std::f64::consts::TAU;

use nurbs_geom::{Break, Mapping, NurbsPatch, Projector, SurfacePoint, Vec3};
use splines::KnotVector;

use super::Precision;
use super::layout::Rules;
use super::revolved::Revolved;
use crate::bounds::Bounds;
use crate::brep::{Curve, Edge, Frame};
use crate::error::Result;

/// The fraction of a chart's height below which a step ends the search for a closest point.
const SHORTEST_STEP: f64 = 1e-11;

/// The point with one coordinate replaced.
pub(super) fn with(point: Vec3, direction: usize, value: f64) -> Vec3 {
    if direction == 0 { Vec3::new(value, point.y, 0.0) } else { Vec3::new(point.x, value, 0.0) }
}

/// A surface with its own parameters.
pub(super) enum Base<'a> {
    Plane(Frame),
    Revolved(Revolved),
    Spline(&'a NurbsPatch, Projector<'a>),
}

impl<'a> Base<'a> {
    /// The plane, with its origin on the face and its first axis along the longest straight edge.
    pub(super) fn plane(frame: Frame, edges: &[&Edge]) -> Result<Self> {
        let is_straight = |edge: &&&Edge| {
            let [start, end] = edge.ends();
            edge.points()
                .all(|point| (point - start).cross(end - start).norm() < 1e-6 * (end - start).norm_squared())
        };
        let chords = edges.iter().filter(is_straight).map(|edge| edge.ends()[1] - edge.ends()[0]);
        let along = chords.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or(frame.x);
        let vertex = edges.first().map_or(frame.origin, |edge| edge.ends()[0]);
        Ok(Self::Plane(Frame::new(vertex - (vertex - frame.origin).dot(frame.z) * frame.z, frame.z, along)?))
    }

    pub(super) fn spline(patch: &'a NurbsPatch) -> Self {
        Self::Spline(patch, Projector::new(patch))
    }

    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
        match self {
            Self::Plane(f) => SurfacePoint { position: f.origin + u * f.x + v * f.y, du: f.x, dv: f.y },
            Self::Revolved(surface) => surface.evaluate(u, v),
            Self::Spline(patch, _) => patch.evaluate(u, v),
        }
    }

    fn project(&self, point: Vec3) -> [f64; 2] {
        match self {
            Self::Plane(frame) => [frame.x, frame.y].map(|axis| axis.dot(point - frame.origin)),
            Self::Revolved(surface) => surface.project(point),
            Self::Spline(_, projector) => projector.closest_point(point).0,
        }
    }

    fn domain(&self) -> [[f64; 2]; 2] {
        match self {
            Self::Plane(_) => [[f64::NEG_INFINITY, f64::INFINITY]; 2],
            Self::Revolved(surface) => [[0.0, TAU], surface.range],
            Self::Spline(..) => [[0.0, 1.0]; 2],
        }
    }

    fn knots(&self, direction: usize) -> Option<&KnotVector> {
        match self {
            Self::Revolved(Revolved { profile: Curve::Spline(curve), .. }) if direction == 1 => {
                Some(curve.knots())
            }
            Self::Spline(patch, _) => Some(&patch.knots()[direction]),
            _ => None,
        }
    }
}

/// One coordinate of a chart.
#[derive(Default)]
pub(super) struct Axis {
    /// The coordinate over the surface's own parameter.
    pub scale: f64,
    pub domain: [f64; 2],
    /// Present if the surface meets itself at the ends of the domain.
    pub period: Option<f64>,
    /// Whether it does so smoothly, so that a seam can lie anywhere.
    pub is_angle: bool,
    /// The point to which the surface shrinks at each end of the domain, if it does.
    pub poles: [Option<Vec3>; 2],
    pub breaks: Vec<Break>,
}

impl Axis {
    /// The coordinate that is equivalent to `value` and nearest to `target`.
    pub(super) fn near(&self, value: f64, target: f64) -> f64 {
        self.period.map_or(value, |period| value + period * ((target - value) / period).round())
    }

    fn clamp(&self, value: f64) -> f64 {
        if self.period.is_some() { value } else { value.max(self.domain[0]).min(self.domain[1]) }
    }

    /// The surface's own parameter.
    fn parameter(&self, value: f64) -> f64 {
        let [start, end] = self.domain;
        let is_outside = value < start || value > end;
        self.period.filter(|_| is_outside).map_or(value, |period| start + (value - start).rem_euclid(period))
            / self.scale
    }
}

pub(super) struct Chart<'a> {
    pub base: Base<'a>,
    pub axes: [Axis; 2],
    /// The distance within which a point is at a pole.
    pub pole_radius: f64,
}

impl<'a> Chart<'a> {
    /// The chart for the face that `edges` bound.
    pub(super) fn new(base: Base<'a>, edges: &[&Edge], precision: Precision) -> Self {
        let domain = base.domain();
        if matches!(base, Base::Plane(_)) {
            let axes = domain.map(|domain| Axis { scale: 1.0, domain, ..Axis::default() });
            return Self { base, axes, pole_radius: 0.0 };
        }
        let pole_radius = 2.0 * precision.goal.accept;
        let scales = mean_speeds(&base, edges);
        let axes = [0, 1].map(|d| {
            let [start, end] = domain[1 - d];
            let side = |at: f64| {
                [0.0, 0.13, 0.29, 0.47, 0.61, 0.83, 1.0].map(|s| {
                    let along = start + s * (end - start);
                    if d == 0 { base.evaluate(at, along) } else { base.evaluate(along, at) }.position
                })
            };
            let sides = domain[d].map(side);
            let poles = sides.map(|side| (Bounds::of(side).diagonal() <= pole_radius).then_some(side[0]));
            let is_closed = poles[0].is_none()
                && sides[0].iter().zip(sides[1]).all(|(a, b)| a.distance(b) <= pole_radius);
            let scale = scales[d];
            let breaks = base.knots(d).into_iter().flat_map(|knots| {
                let continuity = |at| knots.degree().saturating_sub(knots.multiplicity(at));
                knots
                    .spans()
                    .skip(1)
                    .map(move |span| Break { at: scale * span.start, continuity: continuity(span.start) })
            });
            let domain = domain[d].map(|t| scale * t);
            let period = is_closed.then_some(domain[1] - domain[0]);
            Axis {
                scale,
                domain,
                period,
                is_angle: is_closed && base.knots(d).is_none(),
                poles,
                breaks: breaks.collect(),
            }
        });
        // Edges that miss their surface miss its poles by as much.
        let has_poles = axes.iter().any(|axis| axis.poles.iter().any(Option::is_some));
        let noise = if has_poles { largest_miss(&base, edges).min(precision.resolution) } else { 0.0 };
        Self { base, axes, pole_radius: pole_radius.max(2.0 * noise) }
    }

    pub(super) fn is_flat(&self) -> bool {
        matches!(self.base, Base::Plane(_))
    }

    pub(super) fn evaluate(&self, at: Vec3) -> SurfacePoint {
        let [u, v] = &self.axes;
        let point = self.base.evaluate(u.parameter(at.x), v.parameter(at.y));
        SurfacePoint { position: point.position, du: point.du / u.scale, dv: point.dv / v.scale }
    }

    pub(super) fn position(&self, at: Vec3) -> Vec3 {
        self.evaluate(at).position
    }

    /// The closest point of the whole surface, on the sheet of the chart nearest to `sheet`.
    pub(super) fn project(&self, point: Vec3, sheet: Vec3) -> Vec3 {
        let parameters = self.base.project(point);
        let [u, v] = [0, 1].map(|d| self.axes[d].near(parameters[d] * self.axes[d].scale, sheet[d]));
        Vec3::new(u, v, 0.0)
    }

    /// The closest point that Gauss–Newton steps reach from `at`.
    pub(super) fn descend(&self, point: Vec3, mut at: Vec3) -> Vec3 {
        if self.base.knots(1).is_none() {
            return self.project(point, at);
        }
        let mut here = self.evaluate(at);
        let shortest_step = SHORTEST_STEP * (self.axes[1].domain[1] - self.axes[1].domain[0]);
        for _ in 0..30 {
            let (residual, SurfacePoint { du, dv, .. }) = (point - here.position, here);
            let (e, f, g) = (du.dot(du), du.dot(dv), dv.dot(dv));
            let (a, b) = (du.dot(residual), dv.dot(residual));
            let clamped = |step: Vec3| {
                Vec3::new(self.axes[0].clamp(at.x + step.x), self.axes[1].clamp(at.y + step.y), 0.0)
            };
            let full = Vec3::new(g * a - f * b, e * b - f * a, 0.0) / (e * g - f * f);
            // A step s gains s² / 2r on a distance r. If that is lost in rounding, no trial can judge it.
            let unseen = (2.0 * residual.norm() * f64::EPSILON * point.norm()).sqrt();
            if full.norm() <= shortest_step.max(unseen) {
                return clamped(full);
            }
            // At a border or a pole, only a step along one axis may help.
            let steps = [full, 0.5 * full, a / e * Vec3::X, b / g * Vec3::Y, 0.1 * full];
            let is_short = |step: &Vec3| {
                (0..2).all(|d| step[d].abs() < 0.25 * self.axes[d].period.unwrap_or(f64::INFINITY))
            };
            let mut trials =
                steps.into_iter().filter(is_short).map(clamped).map(|next| (next, self.evaluate(next)));
            let Some(next) = trials.find(|(_, there)| there.position.distance(point) < residual.norm())
            else {
                break;
            };
            let is_done = next.0.distance(at) <= shortest_step;
            (at, here) = next;
            if is_done {
                break;
            }
        }
        at
    }

    /// The direction, coordinate and position of each pole.
    pub(super) fn poles(&self) -> impl Iterator<Item = (usize, f64, Vec3)> + '_ {
        [(0, 0), (0, 1), (1, 0), (1, 1)]
            .into_iter()
            .filter_map(|(d, end)| Some((d, self.axes[d].domain[end], self.axes[d].poles[end]?)))
    }

    pub(super) fn pole_positions(&self) -> Vec<Vec3> {
        self.poles().map(|(_, _, position)| position).collect()
    }

    pub(super) fn layout_rules(&self, precision: Precision) -> Rules {
        let poles = self.poles().map(|(direction, at, _)| (direction, at)).collect();
        Rules {
            tolerance: precision.goal.aim,
            poles,
            is_flat: self.is_flat(),
            halves_at_aisles: precision.halves_at_aisles,
        }
    }

    /// The exact patch over a rectangle of the chart that crosses no seam of a spline.
    pub(super) fn rectangle(&self, bounds: &Bounds) -> Result<NurbsPatch> {
        let [u, v] = [0, 1].map(|d| {
            let range = [bounds.low[d], bounds.high[d]].map(|at| at / self.axes[d].scale);
            self.base
                .knots(d)
                .map_or(range, |knots| range.map(|t| t.clamp(knots.domain()[0], knots.domain()[1])))
        });
        match &self.base {
            Base::Plane(_) => Ok(NurbsPatch::bilinear(
                [0, 1, 2, 3].map(|k| self.base.evaluate(u[k % 2], v[k / 2]).position),
            )?),
            Base::Revolved(surface) => surface.rectangle(u, v),
            Base::Spline(patch, _) => Ok(patch.restrict(u, v)?),
        }
    }
}

/// How far the ends and middles of the edges are from the surface, at most.
fn largest_miss(base: &Base<'_>, edges: &[&Edge]) -> f64 {
    let probes = edges.iter().flat_map(|edge| {
        let [start, end] = edge.curve.domain();
        [start, 0.5 * (start + end), end].map(|t| edge.point(t))
    });
    let miss = |point: Vec3| {
        let [u, v] = base.project(point);
        base.evaluate(u, v).position.distance(point)
    };
    probes.map(miss).fold(0.0, f64::max)
}

/// How fast the surface moves with each of its parameters, over the part that the edges span.
fn mean_speeds(base: &Base<'_>, edges: &[&Edge]) -> [f64; 2] {
    let probes = edges.iter().step_by(edges.len() / 16 + 1).flat_map(|edge| {
        let [start, end] = edge.curve.domain();
        [0.05, 0.35, 0.65, 0.95].map(|s| base.project(edge.point(start + s * (end - start))))
    });
    let bounds = Bounds::of(probes.map(|[u, v]| Vec3::new(u, v, 0.0)));
    let [us, vs] = [0, 1].map(|d| {
        let [start, end] = if edges.is_empty() { base.domain()[d] } else { [bounds.low[d], bounds.high[d]] };
        (0..7).map(move |i| start + (end - start) * (f64::from(i) + 0.5) / 7.0)
    });
    let grid: Vec<SurfacePoint> = us.flat_map(|u| vs.clone().map(move |v| base.evaluate(u, v))).collect();
    [0, 1]
        .map(|d| grid.iter().map(|point| point.tangent(d).norm()).sum::<f64>() / grid.len() as f64)
        .map(|speed| if speed > 0.0 { speed } else { 1.0 })
}
