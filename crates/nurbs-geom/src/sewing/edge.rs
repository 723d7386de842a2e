//! One side of a patch as a curve: a polyline that follows it, and projection onto it.

use crate::mapping::{just_before, piece_ends, sample_count};
use crate::part::Part;
use crate::search::{Aabb, BoxTree};
use crate::{Mapping, NurbsCurve, Place, Side, Vec3};

/// A chord is halved while a tangent at its ends differs from it by more than this part of its length.
const BEND: f64 = 0.25;
const HALVINGS: usize = 5;

pub(super) struct Edge<'a> {
    pub(super) mapping: &'a dyn Mapping,
    pub(super) face: usize,
    pub(super) patch: usize,
    pub(super) side: Side,
    /// The mean width of the patch, across the side.
    pub(super) width: f64,
    /// The longest parameter line of the patch that runs the same way.
    longest_parallel: f64,
    /// The largest distance of a point of the side from its start.
    pub(super) extent: f64,
    /// Parameters at which the curve has a corner.
    pub(super) kinks: Vec<f64>,
    curve: Curve<'a>,
    nodes: Vec<Node>,
    chords: BoxTree,
}

#[derive(Clone, Copy)]
struct Node {
    t: f64,
    position: Vec3,
    /// The length of the polyline up to here.
    length: f64,
}

/// A parameter, its point and the tangent there.
type Sample = (f64, Vec3, Vec3);

impl<'a> Edge<'a> {
    pub(super) fn new(patch: usize, part: &'a Part, side: Side) -> Self {
        let (mapping, along) = (&*part.mapping, side.along());
        let curve =
            mapping.as_nurbs().map_or(Curve::Side(mapping, side), |patch| Curve::Nurbs(patch.side(side)));
        let sample = |t: f64| -> Sample {
            let (position, tangent) = curve.point_and_tangent(t);
            (t, position, tangent)
        };
        let count = sample_count(mapping, along) - 1;
        let rounding = part.survey.bounds.rounding();
        let mut last = sample(0.0);
        let mut nodes = vec![Node { t: 0.0, position: last.1, length: 0.0 }];
        let (mut boxes, mut kinks, mut pending) = (Vec::new(), Vec::new(), Vec::new());
        for ends in piece_ends(mapping, along).windows(2) {
            let (start, end) = (ends[0], ends[1]);
            if start > 0.0 {
                let arriving = std::mem::replace(&mut last, sample(start)).2;
                if arriving.normalized().dot(last.2.normalized()) < 0.99 {
                    kinks.push(start);
                }
            }
            let (_, position, tangent) = sample(just_before(end));
            pending.push(((end, position, tangent), 0));
            pending.extend(
                (1..count).rev().map(|i| (sample(start + (end - start) * i as f64 / count as f64), 0)),
            );
            while let Some((next, depth)) = pending.pop() {
                let chord = next.1 - last.1;
                let excess = [last.2, next.2].map(|tangent| ((next.0 - last.0) * tangent).distance(chord));
                let excess = excess[0].max(excess[1]);
                if excess > BEND * chord.norm() + rounding && depth < HALVINGS {
                    pending.extend([(next, depth + 1), (sample(0.5 * (last.0 + next.0)), depth + 1)]);
                    continue;
                }
                boxes.push(Aabb::around([last.1, next.1]).grown(0.5 * excess));
                let length = nodes[nodes.len() - 1].length + chord.norm();
                nodes.push(Node { t: next.0, position: next.1, length });
                last = next;
            }
        }
        let longest_parallel = part.survey.lengths[along];
        let width = part.measure.area / longest_parallel;
        let extent = nodes.iter().map(|node| node.position.distance(nodes[0].position)).fold(0.0, f64::max);
        Self {
            mapping,
            face: part.face,
            patch,
            side,
            width,
            longest_parallel,
            extent,
            kinks,
            curve,
            nodes,
            chords: BoxTree::new(boxes),
        }
    }

    pub(super) fn position(&self, t: f64) -> Vec3 {
        self.curve.point_and_tangent(t).0
    }

    pub(super) fn place(&self, t: f64) -> Place {
        Place { face: self.face, parameters: self.side.parameters(t), position: self.position(t) }
    }

    /// The unit vector in the patch, at a right angle to the side, that points out of the patch.
    pub(super) fn conormal(&self, t: f64) -> Vec3 {
        self.side.frame(self.mapping, t).1
    }

    pub(super) fn tangent(&self, t: f64) -> Vec3 {
        self.curve.point_and_tangent(t).1
    }

    /// Whether the side is within `tolerance` of a point, and far shorter than its patch is wide.
    pub(super) fn is_point(&self, tolerance: f64) -> bool {
        self.extent <= (2.0 * tolerance).min(0.1 * self.longest_parallel)
    }

    fn chord_at(&self, t: f64) -> usize {
        self.nodes[1..self.nodes.len() - 1].partition_point(|node| node.t <= t)
    }

    /// The approximate arc length between two parameters.
    pub(super) fn length(&self, range: [f64; 2]) -> f64 {
        let [start, end] = range.map(|t| {
            let [a, b] = [0, 1].map(|k| self.nodes[self.chord_at(t) + k]);
            if t <= a.t { a.length } else { a.length + (b.length - a.length) * (t - a.t) / (b.t - a.t) }
        });
        (end - start).abs()
    }

    /// The parameter at this fraction of the arc length of an increasing range.
    pub(super) fn at_fraction(&self, range: [f64; 2], fraction: f64) -> f64 {
        let length = self.length([0.0, range[0]]) + fraction * self.length(range);
        let i = self.nodes[1..self.nodes.len() - 1].partition_point(|node| node.length <= length);
        let (a, b) = (self.nodes[i], self.nodes[i + 1]);
        (a.t + (b.t - a.t) * (length - a.length) / (b.length - a.length)).max(range[0]).min(range[1])
    }

    /// Parameters inside an increasing range, dense enough to show how far it strays from another curve.
    pub(super) fn samples(&self, [start, end]: [f64; 2]) -> impl Iterator<Item = f64> + '_ {
        let (first, last) = (self.chord_at(start), self.chord_at(end));
        self.nodes[first..=last + 1].windows(2).filter(move |pair| pair[0].t < end).flat_map(move |pair| {
            let (a, b) = (pair[0].t.max(start), pair[1].t.min(end));
            // Off the nodes, where an approximating curve is likely to interpolate.
            [0.21, 0.79].map(|f| a + f * (b - a))
        })
    }

    /// A box round an increasing range.
    pub(super) fn bounds(&self, range: [f64; 2]) -> Aabb {
        if range == [0.0, 1.0] {
            return self.chords.bounds();
        }
        let chords = self.nodes[self.chord_at(range[0])..=self.chord_at(range[1]) + 1].windows(2);
        chords.fold(Aabb::EMPTY, |sum, pair| {
            let chord = Aabb::around([pair[0].position, pair[1].position]);
            sum.union(chord.grown(BEND * chord.diagonal()))
        })
    }

    /// The parameter in an increasing range that is closest to `point`, and the distance, if that is at
    /// most `radius`.
    pub(super) fn project(&self, point: Vec3, range: [f64; 2], radius: f64) -> Option<(f64, f64)> {
        let mut best = (range[0], f64::INFINITY);
        self.chords.meeting(&Aabb::around([point]).grown(radius), |i| {
            let (a, b) = (self.nodes[i], self.nodes[i + 1]);
            let (low, high) = (a.t.max(range[0]), b.t.min(range[1]));
            if low <= high {
                let chord = b.position - a.position;
                let guess = a.t + (b.t - a.t) * chord.dot(point - a.position) / chord.norm_squared();
                let foot = self.descend(point, [low, high], guess.max(low).min(high), chord);
                if foot.1 < best.1 {
                    best = foot;
                }
            }
        });
        (best.1 <= radius).then_some(best)
    }

    /// Gauss–Newton in a shrinking bracket, with the chord for a tangent where the curve stands still.
    fn descend(&self, target: Vec3, [mut low, mut high]: [f64; 2], mut t: f64, chord: Vec3) -> (f64, f64) {
        let width = high - low;
        let mut best = (t, f64::INFINITY);
        let mut tried = [false; 2];
        for _ in 0..60 {
            let (position, tangent) = self.curve.point_and_tangent(t);
            let residual = target - position;
            let distance = residual.norm();
            if distance < best.1 {
                best = (t, distance);
            }
            let is_moving = tangent.dot(chord) * width > 1e-9 * chord.norm_squared();
            let direction = if is_moving { tangent } else { chord };
            let advance = residual.dot(direction.normalized());
            let is_ahead = advance > 0.0;
            *(if is_ahead { &mut low } else { &mut high }) = t;
            tried[usize::from(!is_ahead)] = true;
            // The distance is second order in the advance.
            let noise = 1e-6 * distance + f64::EPSILON * (target.norm() + chord.norm());
            if advance.abs() <= noise || high - low <= f64::EPSILON * high {
                break;
            }
            let next = t + advance / tangent.norm();
            t = match is_moving {
                true if low < next && next < high => next,
                true if next >= high && !tried[1] => high,
                true if next <= low && !tried[0] => low,
                _ => 0.5 * (low + high),
            };
        }
        best
    }
}

/// A side by its own parameter. That of a NURBS is a NURBS curve, which is cheaper than its patch.
enum Curve<'a> {
    Nurbs(NurbsCurve),
    Side(&'a dyn Mapping, Side),
}

impl Curve<'_> {
    fn point_and_tangent(&self, t: f64) -> (Vec3, Vec3) {
        match *self {
            Self::Nurbs(ref curve) => curve.point_and_tangent(t),
            Self::Side(mapping, side) => {
                let [u, v] = side.parameters(t);
                let point = mapping.evaluate(u, v);
                (point.position, point.tangent(side.along()))
            }
        }
    }
}
