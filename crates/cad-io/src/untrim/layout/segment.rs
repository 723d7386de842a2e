//! The smooth pieces of an outline in the plane, each parametrised from 0 to 1.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use nurbs_geom::{NurbsCurve, Vec3};
use splines::KnotVector;

use crate::bounds::Bounds;
use crate::error::Result;

/// The angle through which a segment turns between two samples, at most.
const STEP: f64 = 0.07;

#[derive(Clone)]
enum Shape {
    Line,
    Arc { centre: Vec3, radius: f64, angles: [f64; 2] },
    Spline { curve: Rc<NurbsCurve>, range: [f64; 2] },
}

impl Shape {
    fn point(&self, s: f64) -> Vec3 {
        match self {
            Self::Line => Vec3::ZERO,
            Self::Arc { centre, radius, angles } => *centre + *radius * unit(lerp(*angles, s)),
            Self::Spline { curve, range } => curve.evaluate(lerp(*range, s)),
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::untrim) struct Sample {
    pub s: f64,
    pub point: Vec3,
    /// The angle of the tangent, continuous along the segment.
    pub heading: f64,
    /// The angle turned through so far, to either side.
    pub turned: f64,
}

/// A line, arc or spline, sheared by as little as it takes to have exactly the given ends.
#[derive(Clone)]
pub(in crate::untrim) struct Segment {
    shape: Shape,
    shifts: [Vec3; 2],
    pub ends: [Vec3; 2],
    pub samples: Vec<Sample>,
    pub bounds: Bounds,
    pub length: f64,
}

/// The unit vector at an angle.
pub(super) fn unit(angle: f64) -> Vec3 {
    let (sin, cos) = angle.sin_cos();
    Vec3::new(cos, sin, 0.0)
}

pub(super) fn heading(direction: Vec3) -> f64 {
    direction.y.atan2(direction.x)
}

/// The equivalent angle between −π and π.
pub(super) fn wrapped(angle: f64) -> f64 {
    angle - TAU * (angle / TAU).round()
}

fn lerp([a, b]: [f64; 2], s: f64) -> f64 {
    a + s * (b - a)
}

impl Segment {
    pub(in crate::untrim) fn line(start: Vec3, end: Vec3) -> Self {
        Self::new(Shape::Line, [start, end])
    }

    pub(in crate::untrim) fn arc(centre: Vec3, radius: f64, angles: [f64; 2], ends: [Vec3; 2]) -> Self {
        Self::new(Shape::Arc { centre, radius, angles }, ends)
    }

    /// The part of `curve` from one parameter to another, which may be the smaller.
    pub(in crate::untrim) fn spline(curve: NurbsCurve, range: [f64; 2], ends: [Vec3; 2]) -> Self {
        Self::new(Shape::Spline { curve: Rc::new(curve), range }, ends)
    }

    fn new(shape: Shape, ends: [Vec3; 2]) -> Self {
        let steps = match &shape {
            Shape::Line => 1,
            Shape::Arc { angles, .. } => (((angles[1] - angles[0]).abs() / STEP) as usize).min(200) + 2,
            Shape::Spline { curve, range } => {
                let is_within = |t: &&f64| (**t - range[0]) * (**t - range[1]) < 0.0;
                8 + curve.knots().knots().iter().filter(is_within).count()
            }
        };
        let shifts = [ends[0] - shape.point(0.0), ends[1] - shape.point(1.0)];
        let mut segment =
            Self { shape, shifts, ends, samples: Vec::new(), bounds: Bounds::of([]), length: 0.0 };
        let first = Sample { s: 0.0, point: ends[0], heading: heading(segment.tangent(0.0)), turned: 0.0 };
        segment.samples.push(first);
        for i in 1..=steps {
            segment.sample_up_to(i as f64 / steps as f64, 0);
        }
        segment.length = segment.samples.windows(2).map(|pair| pair[0].point.distance(pair[1].point)).sum();
        segment.bounds = Bounds::of(segment.samples.iter().map(|sample| sample.point));
        segment
    }

    fn sample_up_to(&mut self, s: f64, depth: usize) {
        let from = self.last();
        let turn = wrapped(heading(self.tangent(s)) - from.heading);
        if turn.abs() > STEP && depth < 6 {
            self.sample_up_to(0.5 * (from.s + s), depth + 1);
            self.sample_up_to(s, depth + 1);
        } else {
            self.samples.push(Sample {
                s,
                point: self.point(s),
                heading: from.heading + turn,
                turned: from.turned + turn.abs(),
            });
        }
    }

    pub(super) fn last(&self) -> Sample {
        self.samples[self.samples.len() - 1]
    }

    pub(in crate::untrim) fn is_line(&self) -> bool {
        matches!(self.shape, Shape::Line)
    }

    /// Whether it is a line parallel to an axis.
    pub(super) fn is_level(&self, tolerance: f64) -> bool {
        let chord = self.ends[1] - self.ends[0];
        self.is_line() && chord.x.abs().min(chord.y.abs()) <= tolerance.min(1e-3 * self.length)
    }

    /// The centre, if it is an arc.
    pub(super) fn centre(&self) -> Option<Vec3> {
        if let Shape::Arc { centre, .. } = self.shape { Some(centre) } else { None }
    }

    pub(in crate::untrim) fn point(&self, s: f64) -> Vec3 {
        match s {
            0.0 => self.ends[0],
            1.0 => self.ends[1],
            _ => self.shape.point(s) + (self.shifts[0] + s * (self.shifts[1] - self.shifts[0])),
        }
    }

    pub(in crate::untrim) fn tangent(&self, s: f64) -> Vec3 {
        let own = match &self.shape {
            Shape::Line => Vec3::ZERO,
            Shape::Arc { radius, angles, .. } => {
                radius * (angles[1] - angles[0]) * unit(lerp(*angles, s) + 0.5 * PI)
            }
            Shape::Spline { curve, range } => (range[1] - range[0]) * curve.derivative(lerp(*range, s)),
        };
        own + (self.shifts[1] - self.shifts[0])
    }

    /// The angle turned through up to `s`.
    pub(super) fn turned(&self, s: f64) -> f64 {
        self.interpolate(s, |sample| sample.s, |sample| sample.turned)
    }

    /// The parameter at which a fraction of all turning is done.
    pub(super) fn at_turning(&self, fraction: f64) -> f64 {
        let total = self.last().turned;
        if total < 0.1 {
            fraction
        } else {
            self.interpolate(fraction * total, |sample| sample.turned, |sample| sample.s)
        }
    }

    fn interpolate(&self, value: f64, from: fn(&Sample) -> f64, to: fn(&Sample) -> f64) -> f64 {
        let i = self.samples[1..self.samples.len() - 1].partition_point(|sample| from(sample) < value);
        let (a, b) = (&self.samples[i], &self.samples[i + 1]);
        lerp([to(a), to(b)], (value - from(a)) / (from(b) - from(a)).max(f64::MIN_POSITIVE))
    }

    pub(super) fn part(&self, part: [f64; 2]) -> Self {
        let shape = match self.shape.clone() {
            Shape::Line => Shape::Line,
            Shape::Arc { centre, radius, angles } => {
                Shape::Arc { centre, radius, angles: part.map(|s| lerp(angles, s)) }
            }
            Shape::Spline { curve, range } => Shape::Spline { curve, range: part.map(|s| lerp(range, s)) },
        };
        Self::new(shape, part.map(|s| self.point(s)))
    }

    pub(super) fn ending_at(self, end: Vec3) -> Self {
        Self::new(self.shape, [self.ends[0], end])
    }

    /// This and the `next` as one, if they are parts of one line or circle.
    pub(super) fn merged(&self, next: &Self, tolerance: f64) -> Option<Self> {
        let ends @ [start, end] = [self.ends[0], next.ends[1]];
        let joint = self.ends[1];
        match (&self.shape, &next.shape) {
            (Shape::Line, Shape::Line) => {
                let is_between = (joint - start).dot(end - joint) > 0.0;
                (is_between && (joint - start).cross(end - start).norm() <= tolerance * start.distance(end))
                    .then(|| Self::line(start, end))
            }
            (
                &Shape::Arc { centre, radius, angles },
                &Shape::Arc { centre: other, radius: size, angles: more },
            ) => {
                let is_same = centre.distance(other) + (radius - size).abs() <= tolerance;
                let sweep = more[1] - more[0];
                (is_same && sweep * (angles[1] - angles[0]) > 0.0)
                    .then(|| Self::arc(centre, radius, [angles[0], angles[1] + sweep], ends))
            }
            _ => None,
        }
    }

    /// Roughly how many knot spans it brings to a patch.
    pub(super) fn spans(&self) -> usize {
        match &self.shape {
            Shape::Spline { curve, range } => curve
                .knots()
                .spans()
                .filter(|span| span.end > range[0].min(range[1]) && span.start < range[0].max(range[1]))
                .count()
                .max(1),
            _ => 1,
        }
    }

    /// The same curve as a NURBS. An arc, which must be well below half a turn, has one span.
    pub(in crate::untrim) fn nurbs(&self) -> Result<NurbsCurve> {
        let curve = match &self.shape {
            Shape::Line => return Ok(NurbsCurve::line(self.ends[0], self.ends[1])?),
            &Shape::Arc { centre, radius, angles } => {
                let weight = (0.5 * (angles[1] - angles[0])).cos();
                let points = vec![
                    self.shape.point(0.0),
                    centre + radius / weight * unit(lerp(angles, 0.5)),
                    self.shape.point(1.0),
                ];
                NurbsCurve::new(KnotVector::uniform(2, 1)?, points, vec![1.0, weight, 1.0])?
            }
            Shape::Spline { curve, range } => {
                let [start, end] = curve.domain();
                let part =
                    curve.restrict([range[0].min(range[1]).max(start), range[0].max(range[1]).min(end)])?;
                if range[0] < range[1] { part } else { part.reversed() }
            }
        };
        let sites = curve.knots().rescaled([0.0, 1.0])?.greville();
        let points = curve
            .points()
            .iter()
            .zip(sites)
            .map(|(&p, s)| p + (1.0 - s) * self.shifts[0] + s * self.shifts[1]);
        Ok(NurbsCurve::new(curve.knots().clone(), points.collect(), curve.weights().to_vec())?)
    }
}
