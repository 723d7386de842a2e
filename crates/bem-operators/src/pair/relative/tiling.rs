//! Tiles, each the product of a strip of both directions, that cover the pair and shrink toward `z₁ = z₂ = 0`.
//!
//! A tile is halved in `z₁` or `z₂` until the kernel is smooth on it. Where that takes many halvings, as on a graded mesh, one
//! logarithmic strip stands for up to three of them. Nothing is halved in `u`: if the kernel is rough there,
//! the rule declines and the panels are halved instead.

use quadrature::Smoothness;

use super::direction::Direction;
use super::orders::{TileOrders, TileSide};
use super::sampler::DistanceSampler;
use super::strip::{GridSize, MOST_ROOTS, PerVariable, Strip, StripRule};
use super::task::Task;
use crate::equation::Equation;

/// More points than these cost more than smaller tiles do in `z`, or smaller panels in `u`.
const MOST_POINTS: GridSize = GridSize { z: 24, u: 28 };
/// Likewise in a variable of Duffy's rule.
const MOST_DUFFY_POINTS: usize = 48;
/// A tiling that needs more tiles, or more halvings of one, chases a singularity that is not at `z = 0`.
const MOST_TILES: usize = 600;
const MOST_HALVINGS: usize = 90;

/// A tile is halved while Bernstein's `ρ` in `z` is below this. A strip as wide as it is far from the singularity has 4.6
/// or more, and one twice as wide 2.9.
const LEAST_RHO_IN_Z: f64 = 3.2;
/// The same in `ln z`, where three halvings have 3.3 between directions at right angles.
const LEAST_RHO_IN_A_LOGARITHM: f64 = 2.2;
/// The rule declines below this `ρ` in `u`.
const LEAST_RHO_IN_U: f64 = 2.0;
/// Of panels that do not touch, a near approach between the sampler's lines would show as at least this rough.
const LEAST_RHO_IN_U_ACROSS_A_GAP: f64 = 2.3;
/// A strip from `z = 0` that is this many times as wide as the other strip is far from it would fail [`LEAST_RHO_IN_Z`], so
/// it is halved without sampling.
const TOO_WIDE: f64 = 1.45;

/// The most halvings that one logarithmic strip stands for, and the fewest in all for which such strips pay.
const HALVINGS_IN_A_STRIP: f64 = 3.0;
const LEAST_DEPTH: f64 = 3.0;

/// Duffy's rule converges slowly in the angle on a tile that is more stretched than this, in space.
const SINGULAR_ASPECT: f64 = 2.0;
/// The singular tile spans at most this phase, about a wavelength.
const SINGULAR_PHASE: f64 = 6.0;

#[derive(Clone, Copy)]
pub(super) struct Tile {
    /// Its place among each direction's [`Tiling::rules`].
    pub(super) rules: [usize; 2],
    /// If it holds the singularity, [`DuffyPoints::angular`](super::orders::DuffyPoints::angular).
    pub(super) angular: Option<[usize; 2]>,
}

#[derive(Default)]
pub(super) struct Tiling {
    pub(super) tiles: Vec<Tile>,
    pub(super) rules: [Vec<StripRule>; 2],
}

impl Tiling {
    /// None if the kernel is too rough along some `u`, or going down to the elements is likely to be cheaper.
    /// Of a panel with itself, only `z₁ > 0` is covered.
    pub(super) fn new<E: Equation>(
        task: &Task<'_, E>,
        directions: &[Direction; 2],
        sampler: &mut DistanceSampler,
    ) -> Option<Self> {
        let tiler = Tiler {
            directions,
            sampler,
            orders: TileOrders {
                views: &task.views,
                orders: task.orders,
                is_strong: task.integrand.is_oriented(),
            },
            is_touching: task.coordinates.is_touching,
            gap: task.gap,
            descents: Default::default(),
            budget: budget(task, directions),
            tiling: Self::default(),
        };
        tiler.run(task.is_identical()).ok()
    }

    pub(super) fn rule(&self, tile: &Tile, direction: usize) -> &StripRule {
        &self.rules[direction][tile.rules[direction]]
    }

    /// The kernel values that it takes. A singular tile has two triangles.
    fn values(&self) -> usize {
        let of_tile = |tile: &Tile| {
            let triangles = if tile.angular.is_some() { 2 } else { 1 };
            triangles * self.rule(tile, 0).points.len() * self.rule(tile, 1).points.len()
        };
        self.tiles.iter().map(of_tile).sum()
    }

    /// The place of a rule on this strip that has at least these points.
    fn enter(&mut self, direction: usize, strip: Strip, points: GridSize, is_singular: bool) -> usize {
        let rules = &mut self.rules[direction];
        let is_shared = |known: &StripRule| known.strip == strip && !known.is_singular && !is_singular;
        let Some(index) = rules.iter().position(is_shared) else {
            rules.push(StripRule { strip, points, source_points: points, is_singular });
            return rules.len() - 1;
        };
        rules[index].points = rules[index].points.max(points);
        index
    }
}

/// The kernel values that cost this rule as much as Sauter and Schwab's would cost on the elements. The model is empirical.
fn budget<E: Equation>(task: &Task<'_, E>, directions: &[Direction; 2]) -> usize {
    /// A cell of that rule has this many points in each variable for each power of e, and half a point for each spline.
    const POINTS_PER_DECAY: f64 = 0.33;
    /// The cells of that size which a pair of touching elements is worth on average.
    const CELLS_PER_PAIR: f64 = 3.0;
    /// The multiplications that finding a pair's contact and planning its cells are worth.
    const COST_OF_PLANNING: f64 = 1e6;
    /// Stretched elements need more cells: this share more for each doubling of their aspect ratio.
    const PER_DOUBLED_ASPECT: f64 = 0.5;
    /// And for each doubling of their number, this share goes to the tensor rules on the way down.
    const PER_DOUBLED_COUNT: f64 = 0.2;

    let (chart, degree) = (task.views[0].chart, task.orders.degree as f64);
    let (per_value, components) = (task.cost(1), task.integrand.components.len());
    let per_cell = (POINTS_PER_DECAY * task.orders.decay + 0.5 * degree + 0.5).powi(4)
        * (per_value as f64 + components as f64 * (degree + 1.0).powi(2));
    let [width, height] = [0, 1].map(|d| chart.lengths[d] / chart.pieces[d]);
    let surcharge = 1.0
        + PER_DOUBLED_ASPECT * (width / height).log2().abs()
        + PER_DOUBLED_COUNT * (chart.pieces[0] * chart.pieces[1]).log2();
    let [first, second] = directions.each_ref().map(Direction::products);
    let touching_pairs = first.touching_spans.max(1) * second.touching_spans.max(1);
    let by_elements =
        (touching_pairs + 1) as f64 * surcharge * (CELLS_PER_PAIR * per_cell + COST_OF_PLANNING);
    // Here each value also meets a row of a table, which holds about two thirds of the pairs of splines.
    (by_elements / (per_value + components * second.pairs.len() * 2 / 3) as f64) as usize
}

/// The pair is better integrated in smaller panels.
struct Declined;

fn require(condition: bool) -> Result<(), Declined> {
    if condition { Ok(()) } else { Err(Declined) }
}

/// A tile that may still be halved.
#[derive(Clone, Copy)]
struct Candidate {
    strips: [Strip; 2],
    halvings: usize,
    /// Near the singularity, the lengths in space of a unit of each `z`. They spare most sampling.
    speeds: Option<[f64; 2]>,
}

/// How far the innermost strips of a root will shrink.
#[derive(Clone, Copy)]
struct Descent {
    /// The `|z|` of the last.
    floor: f64,
    /// The length in space of a unit of `z`.
    speed: f64,
}

struct Tiler<'a> {
    directions: &'a [Direction; 2],
    sampler: &'a mut DistanceSampler,
    orders: TileOrders<'a>,
    is_touching: bool,
    gap: f64,
    /// By `[direction][root]`. All tiles then cut a strip alike, and share the parts' tables.
    descents: [[Option<Descent>; MOST_ROOTS]; 2],
    /// The kernel values that the tiling may take.
    budget: usize,
    tiling: Tiling,
}

impl<'a> Tiler<'a> {
    fn run(mut self, is_identical: bool) -> Result<Tiling, Declined> {
        let [firsts, seconds] = self.directions.each_ref().map(|direction| &direction.products().roots);
        for &first in firsts.iter().filter(|root| !is_identical || root.far > 0.0) {
            for &second in seconds {
                self.cover(Candidate { strips: [first, second], halvings: 0, speeds: None })?;
            }
        }
        self.tiling.rules.iter_mut().for_each(|rules| TileOrders::even_out(rules));
        require(self.tiling.values() <= self.budget)?;
        Ok(self.tiling)
    }

    /// Takes the candidate as a tile, or covers its halves.
    fn cover(&mut self, candidate: Candidate) -> Result<(), Declined> {
        let strips = candidate.strips;
        let is_singular = self.is_touching && strips.iter().all(Strip::is_innermost);
        if let Some(direction) = self.foreseen_cut(candidate, is_singular) {
            return self.cover_halves(candidate, direction);
        }
        let sides = self.sample(strips, is_singular)?;
        let smoothness = sides.each_ref().map(|side| self.orders.smoothness(side));
        let points = [0, 1].map(|d| self.orders.grid(&sides[d], smoothness[d]));
        let lengths = sides.each_ref().map(|side| side.variation.z.length);

        if candidate.halvings == 0 && (is_singular || !self.is_touching) {
            self.foresee_descents(strips, lengths);
        }

        let least_rho = if self.is_touching { LEAST_RHO_IN_U } else { LEAST_RHO_IN_U_ACROSS_A_GAP };
        let is_rough_in_u = (0..2).any(|d| smoothness[d].u.rho() < least_rho || points[d].u > MOST_POINTS.u);
        if is_singular {
            require(!is_rough_in_u)?;
            let speeds = Some([0, 1].map(|d| lengths[d] / strips[d].far.abs()));
            return match self.singular_cut(strips, lengths) {
                Some(direction) => self.cover_halves(Candidate { speeds, ..candidate }, direction),
                None => self.add_singular_tile(&sides, smoothness, points),
            };
        }
        let is_rough_in_z = |&d: &usize| {
            let least_rho = if strips[d].is_logarithmic { LEAST_RHO_IN_A_LOGARITHM } else { LEAST_RHO_IN_Z };
            smoothness[d].z.rho() < least_rho || points[d].z > MOST_POINTS.z
        };
        match (0..2).filter(is_rough_in_z).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])) {
            Some(direction) => self.cover_halves(candidate, direction),
            None if is_rough_in_u => Err(Declined),
            None => self.add_regular_tile(strips, points),
        }
    }

    /// For two roots of these `lengths` in space.
    fn foresee_descents(&mut self, roots: [Strip; 2], lengths: [f64; 2]) {
        let speeds = [0, 1].map(|d| lengths[d] / (roots[d].far - roots[d].near).abs());
        let reach = |d: usize| self.directions[d].products().polynomial_reach.min(roots[d].far.abs());
        let last = |d: usize| roots[d].far.abs() * (reach(d) / roots[d].far.abs()).log2().floor().exp2();
        let floors = [0, 1].map(|d| match self.is_touching {
            true => last(d).min(SINGULAR_ASPECT.sqrt() * last(1 - d) * speeds[1 - d] / speeds[d]),
            false => TOO_WIDE * self.gap / speeds[d],
        });
        for d in (0..2).filter(|&d| floors[d] > 0.0 && roots[d].far.abs() >= LEAST_DEPTH.exp2() * floors[d]) {
            self.descents[d][roots[d].root].get_or_insert(Descent { floor: floors[d], speed: speeds[d] });
        }
    }

    /// The nearer and the farther part of a strip that is too wide.
    fn parts(&self, strip: Strip, direction: usize) -> [Strip; 2] {
        let descent = self.descents[direction][strip.root].filter(|_| strip.is_innermost());
        let Some(Descent { floor, speed }) = descent else { return strip.halves() };
        let left = (strip.far.abs() / floor).log2().ceil();
        let trapezoid = self.directions[direction].trapezoid(strip);
        if left < 2.0 || !self.orders.is_mild(direction, trapezoid, speed * strip.far.abs()) {
            return strip.halves();
        }
        strip.cut((left / (left / HALVINGS_IN_A_STRIP).ceil()).ceil() as i32)
    }

    fn cover_halves(&mut self, candidate: Candidate, direction: usize) -> Result<(), Declined> {
        require(candidate.halvings < MOST_HALVINGS)?;
        let [near, far] = self.parts(candidate.strips[direction], direction);
        for half in [far, near] {
            let mut strips = candidate.strips;
            strips[direction] = half;
            self.cover(Candidate { strips, halvings: candidate.halvings + 1, ..candidate })?;
        }
        Ok(())
    }

    fn sample(&mut self, strips: [Strip; 2], is_singular: bool) -> Result<[TileSide<'a>; 2], Declined> {
        let directions = self.directions;
        let trapezoids = [0, 1].map(|d| directions[d].trapezoid(strips[d]));
        let variations =
            self.sampler.variations(self.orders.views, strips, &trapezoids, is_singular).ok_or(Declined)?;
        Ok([0, 1].map(|d| TileSide {
            direction: d,
            products: directions[d].products(),
            strip: strips[d],
            trapezoid: trapezoids[d],
            variation: variations[d],
        }))
    }

    /// The direction in which a candidate must be halved, if its speeds tell.
    fn foreseen_cut(&self, Candidate { strips, speeds, .. }: Candidate, is_singular: bool) -> Option<usize> {
        let speeds = speeds?;
        let near = [0, 1].map(|d| strips[d].near.abs() * speeds[d]);
        let far = [0, 1].map(|d| strips[d].far.abs() * speeds[d]);
        if is_singular {
            self.singular_cut(strips, far)
        } else {
            (0..2).find(|&d| near[d] == 0.0 && far[d] > TOO_WIDE * near[1 - d])
        }
    }

    /// The direction in which the singular tile must be halved, given the length in space of each of its sides.
    fn singular_cut(&self, strips: [Strip; 2], lengths: [f64; 2]) -> Option<usize> {
        let longer = usize::from(lengths[1] > lengths[0]);
        let holds_knots =
            (0..2).any(|d| strips[d].far.abs() > self.directions[d].products().polynomial_reach);
        let is_stretched = lengths[longer] > SINGULAR_ASPECT * lengths[1 - longer];
        let is_wavy = self.orders.orders.wavenumber * lengths[longer] > SINGULAR_PHASE;
        (holds_knots || is_stretched || is_wavy).then_some(longer)
    }

    fn add_regular_tile(&mut self, strips: [Strip; 2], points: [GridSize; 2]) -> Result<(), Declined> {
        // If the tiles so far were like this one, they would be far beyond the budget: stop early.
        require(self.tiling.tiles.len() * points[0].len() * points[1].len() <= 2 * self.budget)?;
        self.add_tile(strips, points, None)
    }

    fn add_singular_tile(
        &mut self,
        sides: &[TileSide<'_>; 2],
        smoothness: [PerVariable<Smoothness>; 2],
        points: [GridSize; 2],
    ) -> Result<(), Declined> {
        let duffy = self.orders.duffy(sides, smoothness);
        require(duffy.radial.iter().chain(&duffy.angular).all(|&n| n <= MOST_DUFFY_POINTS))?;
        let points = [0, 1].map(|d| GridSize { z: duffy.radial[d], u: points[d].u });
        self.add_tile(sides.each_ref().map(|side| side.strip), points, Some(duffy.angular))
    }

    fn add_tile(
        &mut self,
        strips: [Strip; 2],
        points: [GridSize; 2],
        angular: Option<[usize; 2]>,
    ) -> Result<(), Declined> {
        require(self.tiling.tiles.len() < MOST_TILES)?;
        let rules = [0, 1].map(|d| self.tiling.enter(d, strips[d], points[d], angular.is_some()));
        self.tiling.tiles.push(Tile { rules, angular });
        Ok(())
    }
}
