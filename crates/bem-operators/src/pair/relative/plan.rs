//! Tiles, each a strip of both directions, that shrink toward `z = 0`; and the points that their variables need.

use quadrature::Smoothness;

use super::band::{Band, Strip};
use super::{is_pointed, point};
use crate::equation::Equation;
use crate::pair::Settings;
use crate::pair::lists::Sight;
use crate::panel::Orders;
use crate::panel::chart::value;

/// More points than these, in `z` or in `u`, cost more than smaller panels do.
const MOST_POINTS: [usize; 2] = [24, 26];
const MOST_TILES: usize = 600;

#[derive(Clone, Copy)]
pub(super) struct Tile {
    pub(super) strips: [Strip; 2],
    /// Only at the singularity, where Duffy's rule is used.
    pub(super) duffy: Option<Duffy>,
}

#[derive(Clone, Copy)]
pub(super) struct Duffy {
    /// Points in each direction's `z`.
    pub(super) radial: [usize; 2],
    /// Points across the triangle in which that direction's `z` is the smaller.
    pub(super) angular: [usize; 2],
}

pub(super) struct Plan<'a> {
    sights: [Sight<'a>; 2],
    bands: [&'a Band; 2],
    orders: Orders,
    touching: bool,
    /// Whether there is more than the single layer.
    is_strong: bool,
    /// The kernel values that it may take.
    budget: usize,
    pub(super) tiles: Vec<Tile>,
    /// For each direction and root, the points in `z` and `u`. All tiles share them, and so their tables.
    points: [[[usize; 2]; 4]; 2],
}

/// The integrand along one variable of a tile.
#[derive(Clone, Copy, Default)]
struct Variable {
    /// One over the major half axis of the ellipse through the nearest singularity.
    closeness: f64,
    /// How far the separation moves, in space.
    length: f64,
}

impl Variable {
    /// Takes in a line with these squared distances at its ends and middle. The kernel is singular where their parabola vanishes.
    fn include(&mut self, [low, middle, high]: [f64; 3], ends: [f64; 2]) {
        let (a, b) = (0.5 * (low + high) - middle, 0.5 * (high - low));
        let (discriminant, bend) = (b * b - 4.0 * a * middle, 2.0 * a.abs().sqrt());
        let closeness = if discriminant < 0.0 {
            bend / (ends[0] + ends[1])
        } else {
            (b.abs() + discriminant.sqrt()) / (2.0 * middle)
        };
        self.closeness = self.closeness.max(if closeness < 1.0 { closeness } else { 1.0 });
        self.length = self.length.max(bend).max((ends[1] - ends[0]).abs());
    }
}

impl<'a> Plan<'a> {
    /// None if the kernel is too rough along some `u`, or going down to the elements is likely to be cheaper.
    /// Of a panel with itself, only `z₁ > 0` is covered.
    pub(super) fn new<E: Equation>(
        sights: [Sight<'a>; 2],
        bands: [&'a Band; 2],
        settings: &Settings<E>,
        touching: bool,
    ) -> Option<Self> {
        let (integrand, orders) = (&settings.integrand, settings.orders);
        let geometry: usize = sights.iter().map(|sight| sight.cost(1, integrand.is_oriented())).sum();
        let (cost, planes) = (integrand.cost() + geometry, integrand.planes.len());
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
            bands,
            orders,
            touching,
            is_strong: integrand.is_oriented(),
            budget,
            tiles: Vec::new(),
            points: [[[1; 2]; 4]; 2],
        };
        for &first in bands[0].roots.iter().filter(|root| !half || root.ends[1] > 0.0) {
            bands[1].roots.iter().try_for_each(|&second| plan.cover([first, second], 0, None))?;
        }
        let values = |tile: &Tile| {
            (0..2).flat_map(|d| plan.points(tile, d)).product::<usize>() << usize::from(tile.duffy.is_some())
        };
        (plan.tiles.iter().map(values).sum::<usize>() <= budget).then_some(plan)
    }

    /// The direction in which the singular tile must be halved, given the length in space of each of its sides.
    fn singular_cut(&self, strips: [Strip; 2], lengths: [f64; 2]) -> Option<usize> {
        let longer = usize::from(lengths[1] > lengths[0]);
        let is_coarse = (0..2).any(|d| strips[d].ends[1].abs() > self.bands[d].finest);
        let is_long =
            lengths[longer] > 2.0 * lengths[1 - longer] || self.orders.wavenumber * lengths[longer] > 6.0;
        (is_coarse || is_long).then_some(longer)
    }

    fn halve(
        &mut self,
        strips: [Strip; 2],
        direction: usize,
        depth: usize,
        speeds: Option<[f64; 2]>,
    ) -> Option<()> {
        let halves = strips[direction]
            .halves()
            .map(|half| if direction == 0 { [half, strips[1]] } else { [strips[0], half] });
        (depth < 90).then_some(())?;
        halves.into_iter().rev().try_for_each(|strips| self.cover(strips, depth + 1, speeds))
    }

    /// Near the singularity, `speeds` are the lengths in space of a unit of each `z`. They spare most probes.
    fn cover(&mut self, strips: [Strip; 2], depth: usize, speeds: Option<[f64; 2]>) -> Option<()> {
        let is_singular = self.touching && strips.iter().all(Strip::is_innermost);
        if let Some(speeds) = speeds {
            let [near, far] = [0, 1].map(|end| [0, 1].map(|d| strips[d].ends[end].abs() * speeds[d]));
            let beside = (0..2).find(|&d| near[d] == 0.0 && far[d] > 1.45 * near[1 - d]);
            if let Some(direction) = if is_singular { self.singular_cut(strips, far) } else { beside } {
                return self.halve(strips, direction, depth, Some(speeds));
            }
        }
        let variables = self.probe(strips, is_singular)?;
        let smoothness = [0, 1].map(|d| [0, 1].map(|v| self.smoothness(d, strips[d], v, variables[d][v])));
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
            return self.halve(strips, direction, depth, if is_singular { Some(found) } else { speeds });
        }
        let values = degrees.as_flattened().iter().product::<usize>();
        (self.tiles.len() < MOST_TILES && (is_singular || self.tiles.len() * values <= 2 * self.budget))
            .then_some(())?;

        let duffy = is_singular.then(|| {
            let (products, whole) = (2.0 * self.orders.degree as f64 + 1.0, |n: f64| n.ceil() as usize);
            let radial = |d: usize| {
                let smooth = self.smoothness(
                    d,
                    strips[d],
                    0,
                    Variable { closeness: 0.0, length: lengths[0] + lengths[1] },
                );
                let (z, reach) = (strips[d].ends[1].abs(), self.bands[d].roots[strips[d].root].ends[1].abs());
                let bent = smooth.and(smoothness[d][1].on_part(z / reach)).degree(decay);
                // Lines along `u` shrink to nothing at the root's far end, which is a pole unless the kernel is constant on them.
                let pole =
                    Smoothness::from_ends([reach, reach - z], z).degree(decay - smoothness[d][1].rho().ln());
                let bent = if z < reach && !is_pointed(&self.bands[d].corners(strips[d])) {
                    bent.max(pole - 1.0)
                } else {
                    bent
                };
                // Fewer points than the splines' products need still serve all but their highest terms.
                let of_splines = (products + 1.0).min(0.5 * products + 0.25 * decay);
                whole(of_splines.max(0.15 * products + 1.0 + bent))
            };
            let angular =
                |d: usize| whole(0.5 * (smoothness[d][0].degree(decay + 1.0) + 0.6 * products + 1.0));
            Duffy { radial: [0, 1].map(radial), angular: [0, 1].map(angular) }
        });
        if duffy.is_some_and(|duffy| duffy.angular.iter().chain(&duffy.radial).any(|&n| n > 48)) {
            return None;
        }
        for (d, v) in [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().filter(|&(_, v)| v == 1 || !is_singular) {
            let points = &mut self.points[d][strips[d].root][v];
            *points = degrees[d][v].max(*points);
        }
        self.tiles.push(Tile { strips, duffy });
        Some(())
    }

    /// The points in `z` and `u`. Along `z` the integrals of two splines form one of degree `2p + 1`.
    fn counts(&self, direction: usize, strip: Strip, [in_z, in_u]: [Smoothness; 2]) -> [usize; 2] {
        let (band, degree) = (self.bands[direction], self.orders.degree as f64);
        let steps = (strip.ends[1] - strip.ends[0]).abs() / band.narrowest.min(band.finest);
        let spans = self
            .sights
            .iter()
            .map(|sight| sight.chart.pieces[sight.directions[direction]])
            .fold(1.0, f64::max);
        // The probe finds the worst line along `z`, while the integrals average over all.
        let decay = self.orders.decay;
        let averaged =
            Orders { decay: if self.is_strong { decay - 1.3 } else { 0.85 * decay }, ..self.orders };
        let degree = degree - f64::from(band.has_derivatives());
        // Under a stronger kernel the splines' highest terms show at tight tolerances.
        let spare = usize::from(self.is_strong && decay > 15.0);
        [averaged.against(in_z, steps, 2.0 * degree + 1.0) + spare, self.orders.against(in_u, spans, degree)]
    }

    /// The points of a tile's strip in a direction, in `z` and `u`.
    pub(super) fn points(&self, tile: &Tile, direction: usize) -> [usize; 2] {
        let [in_z, in_u] = self.points[direction][tile.strips[direction].root];
        [tile.duffy.map_or(in_z, |duffy| duffy.radial[direction]), in_u]
    }

    /// Of the kernel and of both mappings, along `z` (0) or `u` (1) of a direction.
    fn smoothness(&self, direction: usize, strip: Strip, variable: usize, found: Variable) -> Smoothness {
        let c = self.bands[direction].corners(strip);
        let edges = if variable == 0 { [[c[0][0], c[1][0]], [c[0][1], c[1][1]]] } else { c };
        let kernel = Smoothness::from_ends([1.0, 0.0], found.closeness)
            .oscillating(self.orders.wavenumber * found.length);
        self.sights.iter().enumerate().fold(kernel, |smoothness, (side, sight)| {
            let extent = edges.iter().map(|[p, q]| 0.5 * (q[side] - p[side]).abs()).fold(0.0, f64::max);
            smoothness.and(sight.chart.smoothness[sight.directions[direction]].on_part(extent))
        })
    }

    /// Each direction's `z` and `u`, judged from three points in each. At the singularity only the two outer faces of the
    /// tile count, and the result is none unless the charts really meet there.
    fn probe(&self, strips: [Strip; 2], is_singular: bool) -> Option<[[Variable; 2]; 2]> {
        let places = [0, 1].map(|d| {
            let corners = self.bands[d].corners(strips[d]);
            std::array::from_fn::<_, 9, _>(|n| point(&corners, 0.5 * (n / 3) as f64, 0.5 * (n % 3) as f64))
        });
        // By `[z₂][u₂][z₁][u₁]`.
        let (mut squares, mut lines) = ([0.0; 81], [Vec::new(), Vec::new()]);
        for (second, row) in places[1].iter().zip(squares.chunks_mut(9)) {
            for (side, sight) in self.sights.iter().enumerate() {
                sight.chart.line_into(sight.directions[0], second[side], &mut lines[side]);
            }
            for (first, square) in places[0].iter().zip(row) {
                let (x, y) = (value(&lines[0], first[0]), value(&lines[1], first[1]));
                *square = (0..3).map(|c| (x[c] - y[c] - self.sights[1].offset[c]).powi(2)).sum();
            }
        }
        let (distances, [z1, z2]) = (squares.map(f64::sqrt), [|n: usize| n / 3 % 3, |n: usize| n / 27]);
        let is_outer = |n: usize| !is_singular || z1(n) == 2 || z2(n) == 2;
        if is_singular {
            let mismatch = (0..81).filter(|&n| z1(n) + z2(n) == 0).map(|n| distances[n]).fold(0.0, f64::max);
            if (0..81).any(|n| is_outer(n) && 0.02 * distances[n] <= mismatch) {
                return None;
            }
        }
        Some([[3, 1], [27, 9]].map(|steps| {
            steps.map(|step| {
                let mut variable = Variable::default();
                for n in (0..27).map(|k| k / step * 3 * step + k % step).filter(|&n| is_outer(n)) {
                    let ends = [distances[n], distances[n + 2 * step]];
                    variable.include([squares[n], squares[n + step], squares[n + 2 * step]], ends);
                }
                variable
            })
        }))
    }
}
