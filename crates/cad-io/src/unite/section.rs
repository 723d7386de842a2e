//! The curves in which two facets pass through each other.
//!
//! Newton's method leads to a curve from where an edge of one facet pierces the other, and from points spread over a
//! curved facet, which find the loops that reach no edge. The curve is then followed in steps to both its ends, and
//! fitted over its chords.

use nurbs_geom::Vec3;

use super::facet::Facet;
use super::wire::Wire;
use crate::brep::Frame;
use crate::error::Result;
use crate::fit::{self, Goal};

const NEWTON_STEPS: usize = 16;
/// The fraction of the tolerance within which a point is on both facets.
const CONVERGED: f64 = 1e-4;
/// The fraction of the tolerance within which a curve ends on the edge of a facet.
const AT_EDGE: f64 = 1e-2;
/// The angle through which a curve turns in one step, and in one wire, at most.
const STEP_TURN: f64 = 0.25;
const WIRE_TURN: f64 = 1.7;
const MOST_STEPS: usize = 2000;
/// The points of a straight edge from which a piercing is sought.
const LINE_STARTS: usize = 8;
/// The fractions of a facet's size by which a seed is moved along its curve.
const SEED_OFFSETS: [f64; 3] = [2e-2, 1e-3, 5e-5];
/// A curve is followed until the angle between the facets is this fraction of the least one at which it may start.
/// From there it is continued straight, if the point at which they are tangent is near.
const FADED: f64 = 0.3;

/// A point of both facets.
#[derive(Clone, Copy)]
struct Station {
    point: Vec3,
    /// Along the cross product of the normals.
    tangent: Vec3,
    /// Of the angle between the normals.
    sine: f64,
    /// How far it is beyond the edges of the curved facets.
    overshoot: f64,
}

struct Pair<'f, 'a> {
    facets: [&'f Facet<'a>; 2],
    tolerance: f64,
    /// Facets that meet at a smaller angle go into each other by well under the tolerance.
    least_sine: f64,
    /// That of the smaller facet.
    size: f64,
}

/// The sections of two facets, but for those along the `known` wires.
pub(super) fn sections(facets: [&Facet<'_>; 2], known: &[Wire], tolerance: f64) -> Result<Vec<Wire>> {
    for (facet, other) in [(facets[0], facets[1]), (facets[1], facets[0])] {
        if let Some([low, high]) = facet.plane.as_ref().map(|plane| other.heights_over(plane))
            && (low >= -tolerance || high <= tolerance)
        {
            return Ok(Vec::new());
        }
    }
    let size = facets[0].bounds.diagonal().min(facets[1].bounds.diagonal());
    let curvature = (facets[0].curvature + facets[1].curvature).max(size.recip());
    let pair = Pair { facets, tolerance, least_sine: 0.5 * (tolerance * curvature).sqrt().min(0.2), size };
    let mut wires = match (&facets[0].plane, &facets[1].plane) {
        (Some(first), Some(second)) => vec![pair.line([first, second])?],
        _ => pair.curves(known)?,
    };
    for facet in facets.iter().filter(|facet| facet.plane.is_some()) {
        let parts = wires.iter().map(|wire| facet.clip(wire, tolerance));
        wires = parts.collect::<Result<Vec<_>>>()?.concat();
    }
    Ok(wires)
}

impl Pair<'_, '_> {
    /// The common line of two planes, across the smaller facet.
    fn line(&self, planes: [&Frame; 2]) -> Result<Wire> {
        let smaller = self.facets[usize::from(self.facets[1].bounds.diagonal() == self.size)];
        let centre = smaller.bounds.centre();
        let [a, b] = planes.map(|plane| (centre - plane.origin).dot(plane.z));
        let along = planes[0].z.cross(planes[1].z);
        let middle = centre - (a * planes[1].z - b * planes[0].z).cross(along) / along.norm_squared();
        Wire::line(middle - self.size * along.normalized(), middle + self.size * along.normalized())
    }

    /// The sections within the curved facets. A flat one counts as its whole plane.
    fn curves(&self, known: &[Wire]) -> Result<Vec<Wire>> {
        let mut wires: Vec<Wire> = Vec::new();
        for start in self.starts() {
            let Some(seed) = self.converge(start, None) else {
                continue;
            };
            // A seed on an edge is moved off it, to whichever side the curve goes on.
            let offsets = SEED_OFFSETS.map(|fraction| (fraction * self.size).max(4.0 * self.tolerance));
            for offset in [0.0].into_iter().chain(offsets.into_iter().flat_map(|offset| [offset, -offset])) {
                let is_new =
                    |point: Vec3| !known.iter().chain(&wires).any(|wire| wire.holds(point, self.tolerance));
                let guess = seed.point + offset * seed.tangent;
                if seed.overshoot <= self.tolerance
                    && is_new(guess)
                    && let Some(station) = self.converge(guess, Some(seed.tangent))
                    && station.sine > self.least_sine
                    && station.overshoot <= AT_EDGE * self.tolerance
                    && is_new(station.point)
                {
                    wires.extend(self.fitted(&self.follow(station))?);
                }
            }
        }
        Ok(wires)
    }

    fn starts(&self) -> Vec<Vec3> {
        let mut starts = Vec::new();
        for (facet, other) in [(self.facets[0], self.facets[1]), (self.facets[1], self.facets[0])] {
            if facet.plane.is_some() {
                continue;
            }
            let reach = other.bounds.grown(self.tolerance);
            for edge in facet.outline.iter().filter(|edge| edge.bounds.meets(&reach)) {
                starts.extend(self.piercings(edge, other));
            }
            let spacing = 0.3 * facet.bounds.diagonal();
            starts.extend(facet.grid.iter().filter(|&&point| other.bounds.distance(point) < spacing));
        }
        starts
    }

    /// The points at which a wire meets the surface of a facet.
    fn piercings(&self, wire: &Wire, facet: &Facet<'_>) -> Vec<Vec3> {
        let mut starts: Vec<f64> = wire.nodes.iter().map(|node| node.t).collect();
        if wire.is_line() && facet.plane.is_none() {
            let (middle, half) =
                (wire.closest(facet.bounds.centre()).0, 0.5 * facet.bounds.diagonal() / wire.length);
            let [from, to] = [middle - half, middle + half].map(|t| wire.clamped(t));
            starts = (0..=LINE_STARTS).map(|i| from + (to - from) * i as f64 / LINE_STARTS as f64).collect();
        }
        let widest = starts.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let mut found: Vec<Vec3> = Vec::new();
        for mut t in starts {
            for _ in 0..NEWTON_STEPS {
                let point = wire.curve.evaluate(t);
                let projection = facet.project(point);
                let step = projection.height / projection.normal.dot(wire.curve.derivative(t));
                if projection.height.abs() <= self.tolerance {
                    let is_new = found.iter().all(|other| other.distance(point) > 4.0 * self.tolerance);
                    // At a grazing angle, even so small a height is a long way from the root.
                    let root =
                        if step.abs() < widest { wire.curve.evaluate(wire.clamped(t - step)) } else { point };
                    found.extend(is_new.then_some(root));
                    break;
                } else if step.abs() > 2.0 * widest || wire.clamped(t - step) == t {
                    break;
                }
                t = wire.clamped(t - step);
            }
        }
        found
    }

    /// Newton's method for a point of both facets, in the plane with the normal `across`, or else by the shortest steps.
    fn converge(&self, mut point: Vec3, across: Option<Vec3>) -> Option<Station> {
        for _ in 0..NEWTON_STEPS {
            let [a, b] = self.facets.map(|facet| facet.project(point));
            let along = a.normal.cross(b.normal);
            let (tangent, sine) = (along.normalized(), along.norm());
            let across = across.unwrap_or(tangent);
            let step = (a.height * b.normal - b.height * a.normal).cross(across) / along.dot(across);
            if !step.is_finite() || step.norm() > 2.0 * self.size {
                return None;
            } else if a.height.abs().max(b.height.abs()) <= CONVERGED * self.tolerance {
                return Some(Station { point, tangent, sine, overshoot: a.overshoot.max(b.overshoot) });
            }
            point -= step;
        }
        None
    }

    /// The whole curve through a station.
    fn follow(&self, start: Station) -> Vec<Station> {
        let (ahead, is_loop) = self.march(start, 1.0);
        let mut stations = if is_loop { Vec::new() } else { self.march(start, -1.0).0 };
        stations.reverse();
        stations.push(start);
        stations.extend(ahead);
        stations
    }

    /// The stations after `start` in one `sense`, and whether they have come back to it.
    fn march(&self, start: Station, sense: f64) -> (Vec<Station>, bool) {
        let (mut stations, mut here, mut step) = (Vec::new(), start, 0.05 * self.size);
        // Once a step has left the facets, steps only shrink, which is bisection for the end.
        let mut room = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            if step < AT_EDGE * self.tolerance {
                break;
            }
            let home = start.point - here.point;
            if stations.len() > 3 && home.norm() <= step && home.angle(sense * here.tangent) < STEP_TURN {
                stations.push(start);
                return (stations, true);
            }
            let guess = here.point + sense * step * here.tangent;
            let is_smooth = |next: &Station| {
                next.tangent.angle(here.tangent) < STEP_TURN
                    && next.point.distance(guess) < STEP_TURN * step + self.tolerance
                    && next.sine > FADED * self.least_sine
            };
            match self.converge(guess, Some(here.tangent)).filter(is_smooth) {
                Some(next) if next.overshoot <= AT_EDGE * self.tolerance => {
                    stations.push(next);
                    here = next;
                    room -= step;
                    step = (1.5 * step).min(0.1 * self.size).min(0.5 * room);
                }
                Some(_) => (room, step) = (step, 0.5 * step),
                None => step *= 0.5,
            }
        }
        let tangency = self.tangency(start, &stations, sense);
        stations.extend(tangency);
        (stations, false)
    }

    /// The point just beyond the last station at which the facets are tangent. Branches of the section meet there, and
    /// Newton's method fails, but the angle falls linearly toward it.
    fn tangency(&self, start: Station, stations: &[Station], sense: f64) -> Option<Station> {
        let last = stations.last().filter(|last| last.sine < 2.0 * FADED * self.least_sine)?;
        let earlier = stations.iter().rfind(|station| station.sine > 1.5 * last.sine).unwrap_or(&start);
        let way = last.point.distance(earlier.point) * last.sine / (earlier.sine - last.sine);
        let point = last.point + sense * way * last.tangent;
        let is_on = |facet: &&Facet<'_>| facet.project(point).foot.distance(point) <= self.tolerance;
        (way > 0.0 && self.facets.iter().all(is_on)).then_some(Station { point, sine: 0.0, ..*last })
    }

    /// The curve through some stations, as wires of equal turning.
    fn fitted(&self, stations: &[Station]) -> Result<Vec<Wire>> {
        let mut turned = vec![0.0];
        for pair in stations.windows(2) {
            turned.push(turned[turned.len() - 1] + pair[0].tangent.angle(pair[1].tangent));
        }
        let total = turned[turned.len() - 1];
        let count = (total / WIRE_TURN).ceil().max(1.0) as usize;
        let inner =
            (1..count).map(|k| turned.partition_point(|&turn| turn < total * k as f64 / count as f64));
        let joints: Vec<usize> = [0].into_iter().chain(inner).chain([stations.len() - 1]).collect();
        let mut wires = Vec::new();
        for run in joints.windows(2).map(|pair| &stations[pair[0]..=pair[1]]) {
            let (start, chord) = (run[0].point, run[run.len() - 1].point - run[0].point);
            if chord.norm() <= self.tolerance {
                continue;
            }
            let fraction = |station: &Station| (station.point - start).dot(chord) / chord.norm_squared();
            let point = |s: f64| {
                let after = run[1..run.len() - 1].partition_point(|station| fraction(station) < s) + 1;
                let (a, b) = (&run[after - 1], &run[after]);
                let share = ((s - fraction(a)) / (fraction(b) - fraction(a))).clamp(0.0, 1.0);
                let guess = a.point + share * (b.point - a.point);
                if s == 0.0 || s == 1.0 {
                    return guess;
                }
                self.converge(guess, Some(chord.normalized())).map_or(guess, |station| station.point)
            };
            let goal = Goal { aim: 0.003, accept: 0.1, tolerate: 0.3 }.scaled(self.tolerance);
            wires.push(Wire::new(fit::curve(&point, goal, &Vec3::distance)?.0)?);
        }
        Ok(wires)
    }
}
