//! The straight cuts worth trying in a region, ranked by a guess at what each will cost.
//!
//! A region with N sides and h holes needs N/2 − 1 + h quadrilaterals if every cut joins two vertices.
//! A cut that ends within a side adds half a quadrilateral to that, and one that continues a straight
//! side saves as much. To this count the guess adds penalties for poor angles and slivers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::{FRAC_PI_2, PI};

use nurbs_geom::Vec3;

use super::Rules;
use super::ray::{Extent, Ray};
use super::region::{Place, Region};
use super::segment::{Segment, unit};
use crate::bounds::Bounds;

/// The turning that counts as one side.
const TURN_PER_SIDE: f64 = 1.75;
/// From this angle up, a vertex cannot be a corner and needs a cut.
pub(super) const FLAT: f64 = 2.75;
/// Below this angle, the sides of a vertex are as good as tangent.
const CUSP: f64 = 0.02;
/// In a large region, cuts start from only so many segments and aim at only so many others.
const SOURCES: usize = 20;
const TARGETS: usize = 10;
/// A region with more holes may be halved, as each of the usual cuts searches all of it and takes off little.
const MANY_HOLES: usize = 32;

/// The number of sides that a curve with this much turning counts as.
fn sides(turning: f64) -> usize {
    ((turning / TURN_PER_SIDE).ceil() as usize).max(1)
}

pub(super) fn side_count(region: &Region) -> usize {
    region.segments().map(|(_, segment)| sides(segment.last().turned)).sum()
}

/// The valid cuts, most promising first.
pub(super) fn ranked(region: &Region, rules: &Rules) -> Vec<[Place; 2]> {
    let tolerance = rules.tolerance.min(1e-5 * region.size());
    let mut search = Search { region, rules, tolerance, area: region.area(), found: Vec::new() };
    if rules.halves_at_aisles && region.rings.len() > 1 + MANY_HOLES {
        search.along_aisle();
        if let Some(&(_, cut)) = search.found.first() {
            return vec![cut];
        }
    }
    // On a curved surface, cuts along parameter lines keep a face that is bounded by them exact.
    let is_rectilinear =
        !rules.is_flat && region.segments().all(|(_, segment)| segment.is_level(rules.tolerance));

    let mut sources: Vec<(Place, &Segment)> = region.segments().collect();
    let is_needy = |&(place, segment): &(Place, &Segment)| {
        region.wedge(place).1 >= FLAT || segment.last().turned > TURN_PER_SIDE
    };
    if sources.len() > SOURCES && sources.iter().any(is_needy) {
        sources.retain(is_needy);
    }
    for &(place, segment) in sources.iter().step_by(sources.len().div_ceil(SOURCES)) {
        if !region.rings[place.ring].is_circle() {
            for axis in [Vec3::X, Vec3::Y, -Vec3::X, -Vec3::Y] {
                search.shoot(place, axis);
            }
            if !is_rectilinear {
                search.around_vertex(place);
            }
        }
        let parts = sides(segment.last().turned);
        if parts > 1 || sources.len() <= 4 {
            for k in 1..parts.max(2) {
                let s = segment.at_turning(k as f64 / parts.max(2) as f64);
                search.shoot(Place { s, ..place }, Vec3::Z.cross(segment.tangent(s)).normalized());
            }
        }
    }
    if !is_rectilinear {
        search.around_holes();
    }
    search.found.sort_by(|a, b| a.0.total_cmp(&b.0));
    search.found.into_iter().map(|(_, cut)| cut).collect()
}

struct Search<'a> {
    region: &'a Region,
    rules: &'a Rules,
    tolerance: f64,
    area: f64,
    found: Vec<(f64, [Place; 2])>,
}

impl Search<'_> {
    /// Tries cuts square to the vertex's sides, along them, between them, and to what is nearby.
    fn around_vertex(&mut self, place: Place) {
        let region = self.region;
        let (origin, (leaving, angle)) = (region.point(place), region.wedge(place));
        if angle > 1.2 {
            for turn in [FRAC_PI_2, PI, angle - FRAC_PI_2, angle - PI, 0.5 * angle] {
                self.shoot(place, unit(leaving + turn));
            }
        }
        // Few are needed, so they are put in order, and their angles measured, only as they are asked for.
        // The bits of distances have the order of their values.
        let mut vertices: BinaryHeap<_> = (region.segments())
            .map(|(start, segment)| {
                Reverse((segment.ends[0].distance(origin).to_bits(), start.ring, start.index))
            })
            .collect();
        let targets = std::iter::from_fn(|| vertices.pop()).filter_map(|Reverse((distance, ring, index))| {
            let target = Place { ring, index, s: 0.0 };
            let segment = region.segment(target);
            let is_ahead = || region.split_angles(place, segment.ends[0] - origin).is_some();
            (target != place && (segment.centre().is_some() || is_ahead())).then_some((
                f64::from_bits(distance),
                target,
                segment,
            ))
        });
        for (distance, target, segment) in targets.take(TARGETS) {
            if let Some(centre) = segment.centre() {
                self.shoot(place, (centre - origin).normalized());
            }
            let direction = (segment.ends[0] - origin) / distance;
            if distance > 4.0 * self.tolerance
                && region.split_angles(place, direction).is_some()
                && region.split_angles(target, -direction).is_some()
            {
                let hit = region.cast(origin, direction, self.tolerance);
                if hit
                    .is_some_and(|hit| region.point(hit).distance(origin) >= distance - 8.0 * self.tolerance)
                {
                    self.consider([place, target], 0.0);
                }
            }
        }
    }

    /// Tries chords parallel to an axis that pass between the holes, and leave about half of them on each side.
    fn along_aisle(&mut self) {
        let mut holes: Vec<_> = self.region.rings[1..].iter().map(|hole| hole.bounds).collect();
        let [low, high] = self.region.rings[0].bounds.corners();
        let longer = usize::from(high.y - low.y > high.x - low.x);
        for axis in [longer, 1 - longer] {
            holes.sort_by(|a, b| a.low[axis].total_cmp(&b.low[axis]));
            let (mut reach, mut aisles) = (f64::NEG_INFINITY, Vec::new());
            for (index, hole) in holes.iter().enumerate() {
                let imbalance = (2 * index).abs_diff(holes.len());
                if hole.low[axis] > reach && 2 * imbalance <= holes.len() {
                    let mut through: [f64; 3] = hole.centre().into();
                    through[axis] = 0.5 * (reach + hole.low[axis]);
                    aisles.push((imbalance, Vec3::from(through)));
                }
                reach = reach.max(hole.high[axis]);
            }
            if let Some(&(_, through)) = aisles.iter().min_by_key(|aisle| aisle.0) {
                self.chord(through, [Vec3::Y, Vec3::X][axis], 0.0);
            }
        }
    }

    /// Tries chords that give each hole a compact part of the region to itself.
    fn around_holes(&mut self) {
        let holes = &self.region.rings[1..];
        for hole in holes.iter().step_by(holes.len().div_ceil(TARGETS).max(1)) {
            let (centre, radius) = (hole.bounds.centre(), 0.35 * hole.bounds.diagonal());
            let mut others: Vec<(Vec3, f64)> = holes
                .iter()
                .map(|other| (other.bounds.centre() - centre, 0.35 * other.bounds.diagonal()))
                .collect();
            others.sort_by_cached_key(|(offset, _)| offset.norm().to_bits());
            for &(offset, size) in others.iter().skip(1).take(3) {
                let between = centre + 0.5 * (offset + (radius - size) * offset.normalized());
                let square = if offset.x.abs() > offset.y.abs() { Vec3::Y } else { Vec3::X };
                self.chord(between, square, -1.2);
                self.chord(between, Vec3::Z.cross(offset).normalized(), -1.1);
            }
            if holes.len() == 1 {
                let outer = Region { rings: self.region.rings[..1].to_vec() };
                let tolerance = self.tolerance;
                let reach = |axis| {
                    outer.cast(centre, axis, tolerance).map_or(0.0, |hit| outer.point(hit).distance(centre))
                };
                for (axis, across) in
                    [Vec3::X, Vec3::Y, -Vec3::X, -Vec3::Y].map(|axis| (axis, Vec3::Z.cross(axis)))
                {
                    let half_width = (0.5 * (reach(across) + reach(-across))).max(2.0 * radius);
                    if reach(axis) > 2.0 * half_width {
                        self.chord(centre + half_width * axis, across, -1.0);
                    }
                }
            }
        }
    }

    fn chord(&mut self, through: Vec3, direction: Vec3, bonus: f64) {
        // Casting back from the first end gives a true chord even if the point was not in the region.
        if let Some(start) = self.region.cast(through, direction, self.tolerance)
            && let Some(end) = self.region.cast(self.region.point(start), -direction, self.tolerance)
        {
            self.consider([start, end], bonus);
        }
    }

    fn shoot(&mut self, from: Place, direction: Vec3) {
        if self.region.split_angles(from, direction).is_some()
            && let Some(hit) = self.region.cast(self.region.point(from), direction, self.tolerance)
        {
            self.consider([from, hit], 0.0);
        }
    }

    fn consider(&mut self, cut: [Place; 2], bonus: f64) {
        let is_near = |a: Place, b: Place| (a.ring, a.index) == (b.ring, b.index) && (a.s - b.s).abs() < 1e-6;
        let is_known = |(_, [a, b]): &(f64, [Place; 2])| {
            (is_near(*a, cut[0]) && is_near(*b, cut[1])) || (is_near(*a, cut[1]) && is_near(*b, cut[0]))
        };
        if !self.found.iter().any(is_known)
            && let Some(cost) = self.cost(cut)
        {
            self.found.push((cost + bonus, cut));
        }
    }

    fn cost(&self, cut: [Place; 2]) -> Option<f64> {
        let region = self.region;
        let ends = cut.map(|place| region.point(place));
        let (length, direction) = (ends[0].distance(ends[1]), (ends[1] - ends[0]).normalized());
        let mut cost = 0.4 * (2.0 * length / self.area.sqrt()).ln_1p()
            + 0.5 * (0.35 / self.clearance(ends)?).ln().max(0.0);
        if !self.rules.is_flat && direction.x.abs().min(direction.y.abs()) > 1e-6 {
            // Only a meridian leaves a pole in a way that keeps the patches regular.
            cost += if ends.iter().any(|&end| self.rules.pole_at(end).is_some()) { 5.0 } else { 0.15 };
        }
        // The sides that the cut continues, after and before each of its ends.
        let mut continued = [[0; 2]; 2];
        for ((place, inward), continued) in cut.into_iter().zip([direction, -direction]).zip(&mut continued) {
            let (ring, segment) = (&region.rings[place.ring], region.segment(place));
            let before = &ring.segments[(place.index + ring.segments.len() - 1) % ring.segments.len()];
            for (k, angle) in region.split_angles(place, inward)?.into_iter().enumerate() {
                continued[k] = usize::from((angle - PI).abs() < 1e-7 && [segment, before][k].is_line());
                cost += if continued[k] == 1 { -0.5 } else { corner_cost(angle) };
            }
            if ring.is_circle() {
                continue;
            } else if place.s == 0.0 {
                cost -= corner_cost(ring.angles[place.index]);
            } else {
                let (done, all) = (segment.turned(place.s), segment.last().turned);
                cost += 0.5 * (sides(done) + sides(all - done) - sides(all)) as f64;
                let stub = segment
                    .ends
                    .iter()
                    .map(|end| end.distance(segment.point(place.s)))
                    .fold(f64::INFINITY, f64::min);
                cost += 0.6 * (0.2 * length.min(segment.length) / stub).ln().max(0.0);
            }
        }
        if cut[0].ring == cut[1].ring {
            for (a, b) in [(0, 1), (1, 0)] {
                cost += match (self.sides_between(cut[a], cut[b]) + 1)
                    .saturating_sub(continued[a][0] + continued[b][1])
                {
                    ..=2 => 3.0,
                    // Only a triangle can fill a cusp, so every other cut just puts it off.
                    3 if self.has_cusp_after(cut[a]) => -0.5,
                    3 => 1.2,
                    5 | 7 => 0.3,
                    _ => 0.0,
                };
            }
        } else if region.rings.len() > 2 {
            // Holes that are still together make long thin patches between them.
            let smaller = cut
                .iter()
                .map(|place| region.rings[place.ring].bounds.diagonal())
                .fold(f64::INFINITY, f64::min);
            cost += 0.8 + 0.8 * (length / smaller).ln().max(0.0);
        }
        cost.is_finite().then_some(cost)
    }

    /// Whether the next vertex along the boundary is a cusp.
    fn has_cusp_after(&self, place: Place) -> bool {
        let angles = &self.region.rings[place.ring].angles;
        angles[(place.index + 1) % angles.len()] < CUSP
    }

    fn sides_between(&self, from: Place, to: Place) -> usize {
        let segments = &self.region.rings[from.ring].segments;
        let (start, end) = (segments[from.index].turned(from.s), segments[to.index].turned(to.s));
        if from.index == to.index && from.s < to.s {
            return sides(end - start);
        }
        let n = segments.len();
        let whole = (1..=(to.index + n - from.index - 1) % n)
            .map(|k| sides(segments[(from.index + k) % n].last().turned));
        sides(segments[from.index].last().turned - start)
            + whole.sum::<usize>()
            + if to.s > 0.0 { sides(end) } else { 0 }
    }

    /// The least tangent of the angle between the cut and the boundary, seen from the cut's nearer end.
    fn clearance(&self, [start, end]: [Vec3; 2]) -> Option<f64> {
        let (length, ray) =
            (start.distance(end), Ray { origin: start, direction: (end - start).normalized() });
        let reach = Bounds::of([start, end]).grown(0.2 * length);
        let can_lower = |bounds: &Bounds, least: f64| {
            let Extent { along, across, length: half, width } = ray.extent(bounds);
            let deepest = (along.min(length - along) + half).min(0.5 * length);
            across - width < least * deepest && deepest > 0.0 && bounds.meets(&reach)
        };
        let mut least = 1.0_f64;
        for ring in &self.region.rings {
            if !can_lower(&ring.bounds, least) {
                continue;
            }
            for segment in &ring.segments {
                if !can_lower(&segment.bounds, least) {
                    continue;
                }
                for sample in &segment.samples {
                    let (along, across) = (ray.along(sample.point), ray.across(sample.point).abs());
                    let depth = along.min(length - along);
                    if depth > 8.0 * self.tolerance && across < least * depth {
                        least = across / depth;
                    }
                }
            }
        }
        (least > 1e-4).then_some(least)
    }
}

fn corner_cost(angle: f64) -> f64 {
    if angle >= FLAT { 1.0 } else { (0.5 * (1.0 / angle.sin() - 1.0)).min(4.0) }
}
