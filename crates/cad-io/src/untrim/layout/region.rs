//! Connected parts of the plane bounded by rings of segments, and what a straight cut makes of them.

use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use nurbs_geom::Vec3;

use super::ray::{Extent, Ray};
use super::segment::{Segment, heading, wrapped};
use crate::bounds::Bounds;
use crate::root;

/// The turn at a vertex from which on it is a cusp.
const CUSP: f64 = PI - 0.3;

/// A closed chain of segments, with the region on its left.
#[derive(Clone)]
pub(in crate::untrim) struct Ring {
    pub(super) segments: Vec<Rc<Segment>>,
    /// The region's angle at the start of each segment, from 0 to 2π.
    pub(super) angles: Vec<f64>,
    pub(super) bounds: Bounds,
    area: f64,
}

impl Ring {
    /// Segments that continue one line or circle, to within `tolerance`, become one.
    pub(in crate::untrim) fn new(mut segments: Vec<Segment>, tolerance: f64) -> Self {
        let n = segments.len();
        for (i, next) in (0..n).map(|i| (i, (i + 1) % n)).filter(|(i, next)| i != next) {
            if let Some([before, after]) = uncrossed(&segments[i], &segments[next]) {
                (segments[i], segments[next]) = (before, after);
            }
        }
        Self::of_shared(segments.into_iter().map(Rc::new), tolerance)
    }

    fn of_shared(chain: impl IntoIterator<Item = Rc<Segment>>, tolerance: f64) -> Self {
        let mut segments: Vec<Rc<Segment>> = Vec::new();
        for segment in chain {
            match segments.last_mut().and_then(|last| Some((last.merged(&segment, tolerance)?, last))) {
                Some((merged, last)) => *last = Rc::new(merged),
                None => segments.push(segment),
            }
        }
        if let [first, .., last] = &segments[..]
            && let Some(merged) = last.merged(first, tolerance)
        {
            segments[0] = Rc::new(merged);
            segments.pop();
        }
        let n = segments.len();
        let angles = (0..n).map(|i| angle_between(&segments[(i + n - 1) % n], &segments[i])).collect();
        let bounds = Bounds::of(segments.iter().flat_map(|s| [s.bounds.low, s.bounds.high]).map(Vec3::from));
        // Each chord cuts off a sliver like that of an arc; thin crescents need that much.
        let chords = segments.iter().flat_map(|segment| segment.samples.windows(2));
        let origin = bounds.centre();
        let area = chords
            .map(|pair| {
                let (a, b) = (pair[0].point - origin, pair[1].point - origin);
                0.5 * a.cross(b).z + (b - a).norm_squared() * (pair[1].heading - pair[0].heading) / 12.0
            })
            .sum();
        Self { segments, angles, bounds, area }
    }

    /// Positive for an outer ring, negative for a hole.
    pub(in crate::untrim) fn area(&self) -> f64 {
        self.area
    }

    pub(in crate::untrim) fn vertices(&self) -> impl Iterator<Item = Vec3> + '_ {
        self.segments.iter().map(|segment| segment.ends[0])
    }

    /// Whether it is a whole circle, whose one vertex means nothing.
    pub(super) fn is_circle(&self) -> bool {
        matches!(&self.segments[..], [only] if only.centre().is_some())
    }

    fn encloses(&self, other: &Self) -> bool {
        let point = other.segments[0].point(0.437);
        let crosses = |pair: &&[super::segment::Sample]| {
            let (a, b) = (pair[0].point, pair[1].point);
            (a.y < point.y) != (b.y < point.y) && ((b - a).cross(point - a).z > 0.0) == (a.y < b.y)
        };
        let level = self.segments.iter().filter(|s| (s.bounds.low[1]..=s.bounds.high[1]).contains(&point.y));
        level.flat_map(|segment| segment.samples.windows(2)).filter(crosses).count() % 2 == 1
    }

    /// The segments from one place to another, or all the way round if they are the same.
    fn path(&self, from: Place, to: Place) -> Vec<Rc<Segment>> {
        let part = |index: usize, range: [f64; 2]| match range {
            [0.0, 1.0] => Some(self.segments[index].clone()),
            [start, end] => (start < end).then(|| Rc::new(self.segments[index].part(range))),
        };
        if from.index == to.index && from.s < to.s {
            return part(from.index, [from.s, to.s]).into_iter().collect();
        }
        let n = self.segments.len();
        let between =
            (1..=(to.index + n - from.index - 1) % n).map(|k| self.segments[(from.index + k) % n].clone());
        part(from.index, [from.s, 1.0])
            .into_iter()
            .chain(between)
            .chain(part(to.index, [0.0, to.s]))
            .collect()
    }
}

fn angle_between(before: &Segment, after: &Segment) -> f64 {
    let turn = wrapped(after.samples[0].heading - before.last().heading);
    if turn.abs() < CUSP {
        return PI - turn;
    }
    // At a cusp the tangents cannot tell 0 from 2π, but points a little way along can.
    if opening(before, after, 0.2).0 > 0.0 { PI - turn.abs() } else { PI + turn.abs() }
}

/// How far two segments have parted, with the sign of a convex corner, at a `fraction` of the shorter one's
/// chord from their common vertex; and the parameters there.
fn opening(before: &Segment, after: &Segment, fraction: f64) -> (f64, [f64; 2]) {
    let vertex = after.ends[0];
    let chord = |segment: &Segment| segment.ends[0].distance(segment.ends[1]).max(0.3 * segment.length);
    let reach = fraction * chord(before).min(chord(after));
    let at = |segment: &Segment, range| root::between(|s| segment.point(s).distance(vertex) - reach, range);
    let [s, t] = [at(before, [1.0, 0.2]), at(after, [0.0, 0.8])];
    ((after.point(t) - vertex).cross(before.point(s) - vertex).z, [s, t])
}

/// Two sides of a cusp that a file's noise lets cross, cut back to where they part for good.
fn uncrossed(before: &Segment, after: &Segment) -> Option<[Segment; 2]> {
    if wrapped(after.samples[0].heading - before.last().heading).abs() < CUSP {
        return None;
    }
    let side = |fraction: f64| opening(before, after, fraction).0;
    let fractions = [0.6, 0.45, 0.3, 0.2, 0.12, 0.07, 0.04, 0.02, 0.01];
    let bracket = fractions.windows(2).find(|pair| side(pair[0]) * side(pair[1]) < 0.0)?;
    let (_, [s, t]) = opening(before, after, root::between(side, [bracket[0], bracket[1]]));
    let vertex = after.point(t);
    (before.point(s).distance(vertex) < 1e-9 * after.length)
        .then(|| [before.part([0.0, s]).ending_at(vertex), after.part([t, 1.0])])
}

/// A point of a region's boundary. At a vertex, `s` is 0.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Place {
    pub ring: usize,
    pub index: usize,
    pub s: f64,
}

/// An outer ring, followed by its holes.
#[derive(Clone)]
pub(in crate::untrim) struct Region {
    pub(super) rings: Vec<Rc<Ring>>,
}

impl Region {
    /// Gives each hole to the smallest outer ring round it, and leaves out rings thinner than
    /// `tolerance`. The error is a point of a hole that has no outer ring.
    pub(in crate::untrim) fn group(mut rings: Vec<Ring>, tolerance: f64) -> Result<Vec<Self>, Vec3> {
        rings.retain(|ring| ring.area.abs() > 0.1 * tolerance * ring.bounds.diagonal());
        let (outers, holes): (Vec<Ring>, Vec<Ring>) = rings.into_iter().partition(|ring| ring.area > 0.0);
        let mut regions: Vec<Self> =
            outers.into_iter().map(|ring| Self { rings: vec![Rc::new(ring)] }).collect();
        for hole in holes {
            let around = regions.iter_mut().filter(|region| region.rings[0].encloses(&hole));
            let region = around.min_by(|a, b| a.rings[0].area.total_cmp(&b.rings[0].area));
            region.ok_or(hole.segments[0].ends[0])?.rings.push(Rc::new(hole));
        }
        Ok(regions)
    }

    pub(super) fn area(&self) -> f64 {
        self.rings.iter().map(|ring| ring.area).sum()
    }

    pub(super) fn size(&self) -> f64 {
        self.rings[0].bounds.diagonal()
    }

    /// Every segment, with the place at its start.
    pub(super) fn segments(&self) -> impl Iterator<Item = (Place, &Segment)> {
        self.rings.iter().enumerate().flat_map(|(ring, r)| {
            r.segments
                .iter()
                .enumerate()
                .map(move |(index, segment)| (Place { ring, index, s: 0.0 }, &**segment))
        })
    }

    pub(super) fn segment(&self, place: Place) -> &Segment {
        &self.rings[place.ring].segments[place.index]
    }

    pub(super) fn point(&self, place: Place) -> Vec3 {
        self.segment(place).point(place.s)
    }

    /// The heading of the boundary as it leaves a place, and the angle that the region has there.
    pub(super) fn wedge(&self, place: Place) -> (f64, f64) {
        if place.s == 0.0 {
            (self.segment(place).samples[0].heading, self.rings[place.ring].angles[place.index])
        } else {
            (heading(self.segment(place).tangent(place.s)), PI)
        }
    }

    /// The angles that a cut leaving `place` makes with the boundary after it and before it, if it runs inside.
    pub(super) fn split_angles(&self, place: Place, direction: Vec3) -> Option<[f64; 2]> {
        let (leaving, angle) = self.wedge(place);
        let first = (heading(direction) - leaving).rem_euclid(TAU);
        (1e-4 < first && first < angle - 1e-4).then_some([first, angle - first])
    }

    /// Where a ray, whose direction has unit length, first leaves the region.
    pub(super) fn cast(&self, origin: Vec3, direction: Vec3, tolerance: f64) -> Option<Place> {
        let ray = Ray { origin, direction };
        let mut best: Option<(f64, Place)> = None;
        let is_missed = |bounds: &Bounds, best: Option<(f64, Place)>| {
            let Extent { along, across, length, width } = ray.extent(bounds);
            // A curve bulges beyond its samples, by much less than its size.
            let reach = length + width + tolerance;
            across > width + tolerance || along < -reach || best.is_some_and(|best| along - reach > best.0)
        };
        for (ring, Ring { segments, bounds, .. }) in self.rings.iter().map(Rc::as_ref).enumerate() {
            if is_missed(bounds, best) {
                continue;
            }
            for (index, segment) in segments.iter().enumerate() {
                if is_missed(&segment.bounds, best) {
                    continue;
                }
                for s in ray.exits(segment, tolerance) {
                    let distance = ray.along(segment.point(s));
                    if distance > 4.0 * tolerance && best.is_none_or(|best| distance < best.0) {
                        best = Some((distance, Place { ring, index, s }));
                    }
                }
            }
        }
        let (_, place) = best?;
        let is_at = |end: usize| (place.s - end as f64).abs() * self.segment(place).length <= 4.0 * tolerance;
        Some(match (is_at(0), is_at(1)) {
            (true, _) => Place { s: 0.0, ..place },
            (_, true) => {
                Place { index: (place.index + 1) % self.rings[place.ring].segments.len(), s: 0.0, ..place }
            }
            _ => place,
        })
    }

    /// What is left after a straight cut: two regions, or one with a hole fewer.
    pub(super) fn cut(&self, [a, b]: [Place; 2], tolerance: f64) -> Vec<Self> {
        let line = |from: Place, to: Place| vec![Rc::new(Segment::line(self.point(from), self.point(to)))];
        let ring = |chains: &[Vec<Rc<Segment>>]| Rc::new(Ring::of_shared(chains.concat(), tolerance));
        let path = |from: Place, to: Place| self.rings[from.ring].path(from, to);
        let mut rings = self.rings.clone();
        if a.ring != b.ring {
            rings[a.ring.min(b.ring)] = ring(&[path(a, a), line(a, b), path(b, b), line(b, a)]);
            rings.remove(a.ring.max(b.ring));
            return vec![Self { rings }];
        }
        // One of the two new rings takes the old one's place; the other bounds the part that is cut off.
        let (mut off, mut kept) = (ring(&[path(a, b), line(b, a)]), ring(&[path(b, a), line(a, b)]));
        if (off.area > kept.area) == (a.ring == 0) {
            std::mem::swap(&mut off, &mut kept);
        }
        rings[a.ring] = kept;
        let is_inside =
            |&(index, hole): &(usize, &Rc<Ring>)| index != 0 && index != a.ring && off.encloses(hole);
        let (inside, outside): (Vec<_>, Vec<_>) = rings.iter().enumerate().partition(is_inside);
        let rings = |list: Vec<(usize, &Rc<Ring>)>| {
            list.into_iter().map(|(_, ring)| ring.clone()).collect::<Vec<_>>()
        };
        vec![Self { rings: [vec![off.clone()], rings(inside)].concat() }, Self { rings: rings(outside) }]
    }
}
