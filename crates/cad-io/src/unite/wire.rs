//! Smooth curves in space, and the points at which two of them meet.

use nurbs_geom::{NurbsCurve, Vec3};

use crate::bounds::Bounds;
use crate::brep::parameters;
use crate::error::Result;

const NEWTON_STEPS: usize = 24;
/// The least number of chords along a curve.
const CHORDS: usize = 8;
/// The fraction of its length within which a curve is a straight line.
const STRAIGHT: f64 = 1e-10;
/// Wires that run together over this fraction of the shorter one are not just tangent.
const OVERLAP: f64 = 0.5;
/// The fractions at which a stretch of a curve is held against something. They avoid its likely symmetries.
pub(super) const PROBES: [f64; 3] = [0.47, 0.19, 0.79];

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub t: f64,
    pub point: Vec3,
}

/// A curve without corners that does not close, with a polygon that follows it.
#[derive(Clone)]
pub(super) struct Wire {
    pub curve: NurbsCurve,
    pub nodes: Vec<Node>,
    /// How far the curve may be from the polygon.
    pub sag: f64,
    pub bounds: Bounds,
    pub length: f64,
}

impl Wire {
    pub(super) fn new(curve: NurbsCurve) -> Result<Self> {
        let [start, end] = curve.domain().map(|t| curve.evaluate(t));
        let chord = end - start;
        let is_on_chord =
            |&point: &Vec3| (point - start).cross(chord).norm() <= STRAIGHT * chord.norm_squared();
        if curve.points().iter().all(is_on_chord) {
            return Self::line(start, end);
        }
        let nodes: Vec<Node> =
            parameters(&curve, CHORDS).into_iter().map(|t| Node { t, point: curve.evaluate(t) }).collect();
        let (mut sag, mut length) = (0.0_f64, 0.0);
        for pair in nodes.windows(2) {
            sag = sag.max(1.5 * on_chord(pair, curve.evaluate(0.5 * (pair[0].t + pair[1].t))).1);
            length += pair[0].point.distance(pair[1].point);
        }
        let bounds = Bounds::of(nodes.iter().map(|node| node.point)).grown(sag);
        Ok(Self { curve, nodes, sag, bounds, length })
    }

    pub(super) fn line(start: Vec3, end: Vec3) -> Result<Self> {
        let curve = NurbsCurve::line(start, end)?;
        let [from, to] = curve.domain();
        let nodes = vec![Node { t: from, point: start }, Node { t: to, point: end }];
        Ok(Self { curve, nodes, sag: 0.0, bounds: Bounds::of([start, end]), length: start.distance(end) })
    }

    pub(super) fn is_line(&self) -> bool {
        self.nodes.len() == 2
    }

    pub(super) fn ends(&self) -> [Vec3; 2] {
        [self.nodes[0].point, self.nodes[self.nodes.len() - 1].point]
    }

    /// The parameter at a fraction of the domain.
    pub(super) fn parameter(&self, fraction: f64) -> f64 {
        let [start, end] = self.curve.domain();
        start + fraction * (end - start)
    }

    pub(super) fn at(&self, fraction: f64) -> Vec3 {
        self.curve.evaluate(self.parameter(fraction))
    }

    pub(super) fn part(&self, range: [f64; 2]) -> Result<Self> {
        if range == self.curve.domain() {
            Ok(self.clone())
        } else if self.is_line() {
            Self::line(self.curve.evaluate(range[0]), self.curve.evaluate(range[1]))
        } else {
            Self::new(self.curve.restrict(range)?)
        }
    }

    pub(super) fn clamped(&self, t: f64) -> f64 {
        let [start, end] = self.curve.domain();
        t.max(start).min(end)
    }

    /// The parameter of the closest point, and the distance to it.
    pub(super) fn closest(&self, point: Vec3) -> (f64, f64) {
        let mut best = (self.nodes[0].t, f64::INFINITY);
        for pair in self.nodes.windows(2) {
            best = std::cmp::min_by(best, on_chord(pair, point), |a, b| a.1.total_cmp(&b.1));
        }
        if self.is_line() {
            return best;
        }
        let (mut t, mut offset) = (best.0, point - self.curve.evaluate(best.0));
        for _ in 0..NEWTON_STEPS {
            let tangent = self.curve.derivative(t);
            let next = self.clamped(t + offset.dot(tangent) / tangent.norm_squared());
            let next_offset = point - self.curve.evaluate(next);
            if next_offset.norm() >= offset.norm() {
                break;
            }
            (t, offset) = (next, next_offset);
        }
        (t, offset.norm())
    }

    /// The parameter of a point that lies on the wire.
    pub(super) fn parameter_of(&self, point: Vec3, tolerance: f64) -> Option<f64> {
        if !self.bounds.grown(tolerance).contains(point) {
            return None;
        }
        let (t, distance) = self.closest(point);
        (distance <= tolerance).then_some(t)
    }

    pub(super) fn holds(&self, point: Vec3, tolerance: f64) -> bool {
        self.parameter_of(point, tolerance).is_some()
    }

    /// The ends of either wire that lie on the other, by their parameters on this one.
    pub(super) fn common_ends(&self, other: &Self, tolerance: f64) -> Vec<f64> {
        let own = self.curve.domain().into_iter().zip(self.ends());
        let own = own.filter(|&(_, end)| other.holds(end, tolerance)).map(|(t, _)| t);
        own.chain(other.ends().into_iter().filter_map(|end| self.parameter_of(end, tolerance))).collect()
    }

    /// The parameters at which another wire crosses or touches this one, away from their `common_ends`.
    pub(super) fn crossings(&self, other: &Self, common_ends: &[f64], tolerance: f64) -> Vec<f64> {
        let run_together = |from: f64, to: f64| {
            PROBES.iter().all(|s| other.holds(self.curve.evaluate(from + s * (to - from)), 1.5 * tolerance))
        };
        // Lines meet only once, and wires that overlap are parts of one curve.
        let overlaps = |pair: &[f64]| {
            self.curve.evaluate(pair[0]).distance(self.curve.evaluate(pair[1]))
                > OVERLAP * self.length.min(other.length)
                && run_together(pair[0], pair[1])
        };
        if (self.is_line() && other.is_line() && !common_ends.is_empty())
            || common_ends.windows(2).any(overlaps)
        {
            return Vec::new();
        }
        let mut known = common_ends.to_vec();
        let reach = self.sag + other.sag + tolerance;
        for own in self.nodes.windows(2) {
            let bounds = Bounds::of([own[0].point, own[1].point]).grown(reach);
            for chord in other.nodes.windows(2) {
                if bounds.meets(&Bounds::of([chord[0].point, chord[1].point]))
                    && let Some(t) = self.meeting(other, [own, chord], tolerance)
                    && !known.iter().any(|&earlier| run_together(earlier, t))
                {
                    known.push(t);
                }
            }
        }
        known.split_off(common_ends.len())
    }

    /// Newton's method for a common point, from the middles of two chords. It converges slowly, but surely, where the
    /// wires are tangent.
    fn meeting(&self, other: &Self, chords: [&[Node]; 2], tolerance: f64) -> Option<f64> {
        let [mut s, mut t] = chords.map(|pair| 0.5 * (pair[0].t + pair[1].t));
        let widths = chords.map(|pair| pair[1].t - pair[0].t);
        let (mut best, mut stalls) = ((s, f64::INFINITY), 0);
        for _ in 0..NEWTON_STEPS {
            let gap = other.curve.evaluate(t) - self.curve.evaluate(s);
            stalls += usize::from(gap.norm() > 0.9 * best.1);
            if gap.norm() < best.1 {
                best = (s, gap.norm());
            }
            let (a, b) = (self.curve.derivative(s), other.curve.derivative(t));
            let normal = a.cross(b);
            if stalls > 2 || gap.norm() < 1e-7 * tolerance {
                break;
            } else if normal.norm() <= 1e-9 * a.norm() * b.norm() {
                t = other.closest(self.curve.evaluate(s)).0;
                continue;
            }
            let steps = [gap.cross(b), gap.cross(a)].map(|moment| moment.dot(normal) / normal.norm_squared());
            let damping = (widths[0] / steps[0].abs()).min(widths[1] / steps[1].abs()).min(1.0);
            s = self.clamped(s + damping * steps[0]);
            t = other.clamped(t + damping * steps[1]);
        }
        other.holds(self.curve.evaluate(best.0), tolerance).then_some(best.0)
    }
}

/// The parameter of the closest point of a chord, and the distance to it.
fn on_chord(pair: &[Node], point: Vec3) -> (f64, f64) {
    let (chord, offset) = (pair[1].point - pair[0].point, point - pair[0].point);
    let fraction = (offset.dot(chord) / chord.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (pair[0].t + fraction * (pair[1].t - pair[0].t), offset.distance(fraction * chord))
}
