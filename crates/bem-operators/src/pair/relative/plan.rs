//! Tiles, each a strip of both directions, that shrink toward `z = 0`; and the points that their variables need.

use quadrature::Smoothness;

use super::band::Strip;
use super::facing::Facing;
use super::probe::{Probe, Variable};
use super::shear::Pair;
use super::{Task, is_pointed};
use crate::equation::Equation;
use crate::pair::section::Sight;
use crate::panel::Orders;

/// More points than these, in `z` or in `u`, cost more than smaller panels do.
const MOST_POINTS: [usize; 2] = [24, 28];
const MOST_TILES: usize = 600;

#[derive(Clone, Copy)]
pub(super) struct Tile {
    /// Its place among each direction's [`Plan::courses`].
    pub(super) courses: [usize; 2],
    /// At the singularity, where Duffy's rule is used: the points across the triangle in which a direction's `z` is the smaller.
    pub(super) angular: Option<[usize; 2]>,
}

/// A strip with its points in `z` and `u`. The regular tiles on a strip share them, and so their table.
pub(super) struct Course {
    pub(super) strip: Strip,
    pub(super) points: [usize; 2],
    /// The points of the table from which its own is derived.
    pub(super) master: [usize; 2],
    is_singular: bool,
}

impl Course {
    pub(super) fn len(&self) -> usize {
        self.points[0] * self.points[1]
    }
}

/// Gives the regular courses of each root the most points in `z` of any. The narrow ones need them for the splines' highest terms.
///
/// Integrating a table costs far more than deriving one with fewer points, so masters come in few sizes.
fn level_out(courses: &mut [Course], usual: usize) {
    let mut most = [[0; 2]; 4];
    for Course { strip, points, is_singular, .. } in &*courses {
        let [in_z, in_u] = most[strip.root];
        most[strip.root] = [in_z.max(if *is_singular { 0 } else { points[0] }), in_u.max(points[1])];
    }
    for course in courses {
        let [in_z, in_u] = most[course.strip.root];
        course.points[0] = if course.is_singular { course.points[0] } else { in_z };
        let step = match in_u {
            ..=6 => 2,
            7..=16 => 4,
            _ => 8,
        };
        course.master =
            [usual + course.points[0].saturating_sub(usual).next_multiple_of(4), in_u.next_multiple_of(step)];
    }
}

pub(super) struct Plan<'a> {
    sights: [Sight<'a>; 2],
    pub(super) facings: &'a [Facing; 2],
    orders: Orders,
    touching: bool,
    /// Whether there is more than the single layer.
    is_strong: bool,
    /// The kernel values that it may take.
    budget: usize,
    pub(super) tiles: Vec<Tile>,
    pub(super) courses: [Vec<Course>; 2],
}

impl<'a> Plan<'a> {
    /// None if the kernel is too rough along some `u`, or going down to the elements is likely to be cheaper.
    /// Of a panel with itself, only `z₁ > 0` is covered.
    pub(super) fn new<E: Equation>(
        task: &Task<'a, E>,
        facings: &'a [Facing; 2],
        touching: bool,
        probe: &mut Probe,
    ) -> Option<Self> {
        let (integrand, orders, sights) = (task.integrand, task.settings.orders, task.sights);
        let (cost, planes) = (task.cost(1), integrand.planes.len());
        let bands = facings.each_ref().map(|facing| &*facing.band);
        let half = std::ptr::eq(sights[0].chart, sights[1].chart);
        let (chart, degree) = (sights[0].chart, orders.degree as f64);
        let each = (0.33 * orders.decay + 0.5 * degree + 0.5).powi(4)
            * (cost as f64 + planes as f64 * (degree + 1.0).powi(2));
        // Stretched elements cost more, with the logarithm of their aspect ratio.
        let [across, along] = [0, 1].map(|d| chart.lengths[d] / chart.pieces[d]);
        let stretch =
            1.0 + 0.5 * (across / along).log2().abs() + 0.2 * (chart.pieces[0] * chart.pieces[1]).log2();
        let contacts = bands[0].contacts.max(1) * bands[1].contacts.max(1);
        let by_elements = (contacts + 1) as f64 * stretch * (3.0 * each + 1e6);
        let budget = (by_elements / (cost + planes * bands[1].pairs.len() * 2 / 3) as f64) as usize;

        let mut plan = Self {
            sights,
            facings,
            orders,
            touching,
            is_strong: integrand.is_oriented(),
            budget,
            tiles: Vec::new(),
            courses: Default::default(),
        };
        for &first in bands[0].roots.iter().filter(|root| !half || root.ends[1] > 0.0) {
            bands[1].roots.iter().try_for_each(|&second| plan.cover(probe, [first, second], 0, None))?;
        }
        // A little more than most tiles take in `z`.
        let usual = (0.45 * orders.decay + 0.5 * degree + 2.0) as usize + 2 * usize::from(plan.is_strong);
        plan.courses.iter_mut().for_each(|courses| level_out(courses, usual));

        let values = |tile: &Tile| {
            (plan.course(tile, 0).len() * plan.course(tile, 1).len()) << usize::from(tile.angular.is_some())
        };
        (plan.tiles.iter().map(values).sum::<usize>() <= budget).then_some(plan)
    }

    /// The direction in which the singular tile must be halved, given the length in space of each of its sides.
    fn singular_cut(&self, strips: [Strip; 2], lengths: [f64; 2]) -> Option<usize> {
        let longer = usize::from(lengths[1] > lengths[0]);
        let is_coarse = (0..2).any(|d| strips[d].ends[1].abs() > self.facings[d].band.finest);
        let is_long =
            lengths[longer] > 2.0 * lengths[1 - longer] || self.orders.wavenumber * lengths[longer] > 6.0;
        (is_coarse || is_long).then_some(longer)
    }

    fn halve(
        &mut self,
        probe: &mut Probe,
        strips: [Strip; 2],
        direction: usize,
        depth: usize,
        speeds: Option<[f64; 2]>,
    ) -> Option<()> {
        let halves = strips[direction]
            .halves()
            .map(|half| if direction == 0 { [half, strips[1]] } else { [strips[0], half] });
        (depth < 90).then_some(())?;
        halves.into_iter().rev().try_for_each(|strips| self.cover(probe, strips, depth + 1, speeds))
    }

    /// Near the singularity, `speeds` are the lengths in space of a unit of each `z`. They spare most probes.
    fn cover(
        &mut self,
        probe: &mut Probe,
        strips: [Strip; 2],
        depth: usize,
        speeds: Option<[f64; 2]>,
    ) -> Option<()> {
        let is_singular = self.touching && strips.iter().all(Strip::is_innermost);
        if let Some(speeds) = speeds {
            let [near, far] = [0, 1].map(|end| [0, 1].map(|d| strips[d].ends[end].abs() * speeds[d]));
            let beside = (0..2).find(|&d| near[d] == 0.0 && far[d] > 1.45 * near[1 - d]);
            if let Some(direction) = if is_singular { self.singular_cut(strips, far) } else { beside } {
                return self.halve(probe, strips, direction, depth, Some(speeds));
            }
        }
        let corners = [0, 1].map(|d| self.facings[d].corners(strips[d]));
        let variables = probe.run(&self.sights, corners, is_singular)?;
        let smoothness = [0, 1].map(|d| [0, 1].map(|v| self.smoothness(d, &corners[d], v, variables[d][v])));
        let decay = self.orders.decay;
        let degrees = [0, 1].map(|d| self.counts(d, strips[d], smoothness[d]));
        let lengths = variables.map(|[z, _]| z.length);

        let is_rough = |&d: &usize| smoothness[d][0].rho() < 3.2 || degrees[d][0] > MOST_POINTS[0];
        let cut = match is_singular {
            true => self.singular_cut(strips, lengths),
            false => (0..2).filter(is_rough).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])),
        };
        // A near approach between the probe's lines would show as at least this rough.
        let least = if self.touching { 2.0 } else { 2.3 };
        let is_hopeless = (0..2).any(|d| smoothness[d][1].rho() < least || degrees[d][1] > MOST_POINTS[1]);
        if is_hopeless && (cut.is_none() || is_singular) {
            return None;
        }
        if let Some(direction) = cut {
            let found = [0, 1].map(|d| lengths[d] / strips[d].ends[1].abs());
            return self.halve(
                probe,
                strips,
                direction,
                depth,
                if is_singular { Some(found) } else { speeds },
            );
        }
        let values = degrees.as_flattened().iter().product::<usize>();
        (self.tiles.len() < MOST_TILES && (is_singular || self.tiles.len() * values <= 2 * self.budget))
            .then_some(())?;

        let duffy = is_singular.then(|| {
            let (products, whole) = (2.0 * self.orders.degree as f64 + 1.0, |n: f64| n.ceil() as usize);
            let radial = |d: usize| {
                let smooth = self.smoothness(
                    d,
                    &corners[d],
                    0,
                    Variable { closeness: 0.0, length: lengths[0] + lengths[1] },
                );
                let (z, reach) =
                    (strips[d].ends[1].abs(), self.facings[d].band.roots[strips[d].root].ends[1].abs());
                let bent = smooth.and(smoothness[d][1].on_part(z / reach)).degree(decay);
                // Lines along `u` shrink to nothing at the root's far end, which is a pole unless the kernel is constant on them.
                let pole =
                    Smoothness::from_ends([reach, reach - z], z).degree(decay - smoothness[d][1].rho().ln());
                let bent = if z < reach && !is_pointed(&corners[d]) { bent.max(pole - 1.0) } else { bent };
                // Fewer points than the splines' products need still serve all but their highest terms.
                let of_splines = (products + 1.0).min(0.5 * products + 0.25 * decay);
                whole(of_splines.max(0.15 * products + 1.0 + bent))
            };
            let angular =
                |d: usize| whole(0.5 * (smoothness[d][0].degree(decay + 1.0) + 0.6 * products + 1.0));
            [[0, 1].map(radial), [0, 1].map(angular)]
        });
        if duffy.is_some_and(|counts| counts.as_flattened().iter().any(|&n| n > 48)) {
            return None;
        }
        let courses = [0, 1].map(|d| {
            let points = [duffy.map_or(degrees[d][0], |[radial, _]| radial[d]), degrees[d][1]];
            self.enter(d, Course { strip: strips[d], points, master: points, is_singular })
        });
        self.tiles.push(Tile { courses, angular: duffy.map(|[_, angular]| angular) });
        Some(())
    }

    /// The place of a course that has at least the points of `course`.
    fn enter(&mut self, direction: usize, course: Course) -> usize {
        let courses = &mut self.courses[direction];
        let is_shared =
            |known: &Course| known.strip == course.strip && !known.is_singular && !course.is_singular;
        let Some(index) = courses.iter().position(is_shared) else {
            courses.push(course);
            return courses.len() - 1;
        };
        courses[index].points = [0, 1].map(|v| courses[index].points[v].max(course.points[v]));
        index
    }

    /// The points in `z` and `u`. Along `z` the integrals of two splines form one of degree `2p + 1`.
    fn counts(&self, direction: usize, strip: Strip, [in_z, in_u]: [Smoothness; 2]) -> [usize; 2] {
        let (band, degree) = (&self.facings[direction].band, self.orders.degree as f64);
        let steps = (strip.ends[1] - strip.ends[0]).abs() / band.narrowest.min(band.finest);
        let spans = self
            .sights
            .iter()
            .map(|sight| sight.chart.pieces[sight.directions[direction]])
            .fold(1.0, f64::max);
        // The probe finds the worst line along `z`, while the integrals average over all. A wave is about as rough on each.
        let decay = self.orders.decay;
        let relief = if self.is_strong { 1.3 } else { 0.15 * decay / (1.0 + 0.3 * in_z.degree(0.0)) };
        let averaged = Orders { decay: decay - relief, ..self.orders };
        let degree = degree - f64::from(band.has_derivatives());
        // Under a stronger kernel the splines' highest terms show at tight tolerances.
        let spare = usize::from(self.is_strong && decay > 15.0);
        let [first, second] = self.sights.map(|sight| sight.chart.repeats[sight.directions[direction]]);
        [
            averaged.against(in_z, steps, 2.0 * degree + 1.0, first + second) + spare,
            self.orders.against(in_u, spans, degree, first.max(second)),
        ]
    }

    pub(super) fn course(&self, tile: &Tile, direction: usize) -> &Course {
        &self.courses[direction][tile.courses[direction]]
    }

    /// Of the kernel and of both mappings, along `z` (0) or `u` (1) of a direction's strip with the corners `c`.
    fn smoothness(
        &self,
        direction: usize,
        c: &[[Pair; 2]; 2],
        variable: usize,
        found: Variable,
    ) -> Smoothness {
        let edges = if variable == 0 { [[c[0][0], c[1][0]], [c[0][1], c[1][1]]] } else { *c };
        let kernel = Smoothness::from_ends([1.0, 0.0], found.closeness)
            .oscillating(self.orders.wavenumber * found.length);
        self.sights.iter().enumerate().fold(kernel, |smoothness, (side, sight)| {
            let extent = edges.iter().map(|[p, q]| 0.5 * (q[side] - p[side]).abs()).fold(0.0, f64::max);
            smoothness.and(sight.chart.smoothness[sight.directions[direction]].on_part(extent))
        })
    }
}
