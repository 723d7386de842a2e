//! The relative coordinate `z = a (x − x₀) + b (y − y₀)` of two intervals, and how it is found for two panels.

use nurbs_geom::Vec3;
use quadrature::Relation;

use super::spans::PanelAxis;
use crate::Space;
use crate::pair::contact::{Alignment, IntervalPair};
use crate::panel::chart::vector;
use crate::panel::{Chart, Region};

/// A coordinate `x` of the test panel and a coordinate `y` of the trial panel, in one of the pair's directions.
pub(super) type Point = [f64; 2];

/// The ranges of `x` and of `y`.
pub(super) type Rectangle = [[f64; 2]; 2];

pub(super) const SQUARE: Rectangle = [[-1.0, 1.0]; 2];

/// Beyond these ratios of the two intervals' scales, `z` would lose too many digits of one of them.
const SOUND_RATIOS: std::ops::Range<f64> = 1e-6..1e6;

/// `z`, which vanishes where the kernel is singular or most nearly so.
#[derive(Clone, Copy, Debug)]
pub(super) struct RelativeCoordinate {
    /// `a` and `b`, with `|a| = 1`.
    pub(super) factors: [f64; 2],
    /// `x₀` and `y₀`.
    pub(super) anchor: Point,
}

impl RelativeCoordinate {
    /// For intervals that run along each other, with two pairs of corresponding points.
    fn along([p, q]: [Point; 2]) -> Self {
        // At a common end `z` must vanish exactly.
        let from_a_corner = |[x, y]: Point| (x.abs() - 1.0).abs() + (y.abs() - 1.0).abs();
        let anchor = if from_a_corner(q) < from_a_corner(p) { q } else { p };
        Self { factors: [-1.0, (q[0] - p[0]) / (q[1] - p[1])], anchor }
    }

    /// For intervals of these lengths that meet at their ends.
    fn meeting(anchor: Point, lengths: [f64; 2]) -> Self {
        // Rounded to a power of √2, so that pairs can share their tables.
        let ratio = (0.5 * (2.0 * (lengths[1] / lengths[0]).log2()).round()).exp2();
        Self { factors: [-anchor[0], -anchor[1] * ratio], anchor }
    }

    /// `z` at the corners of a rectangle, in increasing order.
    pub(super) fn at_corners(&self, [xs, ys]: Rectangle) -> [f64; 4] {
        let ([a, b], [x0, y0]) = (self.factors, self.anchor);
        let mut levels = [0, 1, 2, 3].map(|n| a * (xs[n / 2] - x0) + b * (ys[n % 2] - y0));
        levels.sort_unstable_by(f64::total_cmp);
        levels
    }

    /// The ends of the line of constant `z` in a rectangle, the one with the smaller `x` first.
    pub(super) fn line(&self, z: f64, [xs, ys]: Rectangle) -> [Point; 2] {
        let ([a, b], [x0, y0]) = (self.factors, self.anchor);
        let [p, q] = ys.map(|y| x0 + (z - b * (y - y0)) / a);
        let end = |x: f64| [x, (y0 + (z - a * (x - x0)) / b).clamp(ys[0], ys[1])];
        [p.min(q), p.max(q)].map(|x| end(x.clamp(xs[0], xs[1])))
    }
}

/// `z₁` and `z₂` of a pair of panels.
pub(in crate::pair) struct RelativeCoordinates {
    pub(super) of_directions: [RelativeCoordinate; 2],
    /// Whether the first direction of one chart goes with the second of the other.
    pub(in crate::pair) is_crossed: bool,
    pub(super) is_touching: bool,
}

impl RelativeCoordinates {
    /// For regions of one patch: the difference of their parameters.
    pub(in crate::pair) fn in_parameters([x, y]: [&Region; 2]) -> Self {
        let coordinate = |d: usize| {
            let [low, high] = x.bounds[d].map(|end| y.coordinate(d, end));
            RelativeCoordinate::along([[-1.0, low], [1.0, high]])
        };
        let touches = |d: usize| x.bounds[d][0] <= y.bounds[d][1] && y.bounds[d][0] <= x.bounds[d][1];
        Self {
            of_directions: [0, 1].map(coordinate),
            is_crossed: false,
            is_touching: touches(0) && touches(1),
        }
    }

    /// For panels with this alignment, unless their edges are parametrised differently or they meet askew.
    pub(in crate::pair) fn in_space(
        space: &Space,
        regions: [&Region; 2],
        charts: [&Chart; 2],
        alignment: &Alignment,
    ) -> Option<Self> {
        let contact = Contact::new(charts, alignment)?;
        // How far a point of contact may be from the knot that it stands for.
        let slip = 4.0 * (charts[0].error + charts[1].error) + 2.0 * space.surface().largest_gap();
        let coordinate = |d: usize| {
            let directions = contact.own_directions(d);
            let lengths = [0, 1].map(|side| charts[side].lengths[directions[side]]);
            let onto_a_knot = |side: usize, at: f64| {
                let knot =
                    PanelAxis { region: regions[side], direction: directions[side] }.nearest_break(space, at);
                if (knot - at).abs() * lengths[side] <= 2.0 * slip { knot } else { at }
            };
            let Correspondence { relation, points } = contact.of_directions[d];
            let points = points.map(|[x, y]| [onto_a_knot(0, x), onto_a_knot(1, y)]);
            match relation {
                Relation::Along => RelativeCoordinate::along(points),
                Relation::Meet | Relation::Apart => RelativeCoordinate::meeting(points[0], lengths),
            }
        };
        let of_directions = [0, 1].map(coordinate);
        let is_sound = of_directions.iter().all(|z| SOUND_RATIOS.contains(&z.factors[1].abs()));
        is_sound.then_some(Self {
            of_directions,
            is_crossed: contact.is_crossed,
            is_touching: alignment.is_touching,
        })
    }
}

/// How the panels lie to each other in one direction.
#[derive(Clone, Copy)]
struct Correspondence {
    relation: Relation,
    /// The ends of their overlap if they run along each other. Else the first is the corner where they meet or come nearest.
    points: [Point; 2],
}

impl Correspondence {
    /// None if one panel meets the other in the middle, for then no straight line `z = 0` holds the singularity alone.
    fn of(intervals: &[IntervalPair]) -> Option<Self> {
        let IntervalPair { maps, relation } = intervals.first()?;
        let points = [0.0, 1.0].map(|s| maps.each_ref().map(|map| map.at(s)));
        (*relation == Relation::Along || intervals.len() == 1).then_some(Self { relation: *relation, points })
    }
}

/// An [`Alignment`] of whole panels, with one [`Correspondence`] in each direction.
struct Contact<'a> {
    charts: [&'a Chart; 2],
    is_crossed: bool,
    of_directions: [Correspondence; 2],
}

impl<'a> Contact<'a> {
    fn new(charts: [&'a Chart; 2], alignment: &Alignment) -> Option<Self> {
        let [first, second] = &alignment.intervals;
        let of_directions = [Correspondence::of(first)?, Correspondence::of(second)?];
        let relations = of_directions.map(|correspondence| correspondence.relation);
        let is_affine = alignment.intervals.iter().all(|intervals| intervals[0].maps[1].higher.is_empty());
        if (alignment.is_touching && !is_affine) || relations == [Relation::Apart; 2] {
            return None;
        }
        let mut contact = Self { charts, is_crossed: alignment.is_crossed, of_directions };
        if let Some(direction) = relations.iter().position(|&relation| relation == Relation::Apart) {
            contact.of_directions[direction].points[0] = contact.nearest_corner(direction)?;
        }
        if relations == [Relation::Meet; 2] {
            contact.pair_opposite_edges();
        }
        Some(contact)
    }

    /// Each chart's own direction for one of the pair's.
    fn own_directions(&self, direction: usize) -> [usize; 2] {
        [direction, direction ^ usize::from(self.is_crossed)]
    }

    /// The point of one side that has the coordinate `at` in one of the pair's directions, and `other` in the other.
    fn position(&self, side: usize, direction: usize, at: f64, other: f64) -> Vec3 {
        let coordinates = if self.own_directions(direction)[side] == 0 { [at, other] } else { [other, at] };
        self.charts[side].origin - self.charts[0].origin + vector(self.charts[side].at(coordinates))
    }

    /// The ends at which the panels come nearest in a direction, judged in the middle of the other.
    fn nearest_corner(&self, direction: usize) -> Option<Point> {
        let [p, q] = self.of_directions[1 - direction].points;
        let gap = |at: &Point| {
            let [x, y] =
                [0, 1].map(|side| self.position(side, direction, at[side], 0.5 * (p[side] + q[side])));
            x.distance(y)
        };
        let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
        corners.into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))
    }

    /// At a common vertex, lets each edge go with the one that most nearly continues it.
    fn pair_opposite_edges(&mut self) {
        let vertex = self.of_directions.map(|correspondence| correspondence.points[0]);
        let edge = |side: usize, d: usize| {
            let [at, other] = [vertex[d][side], vertex[1 - d][side]];
            (self.position(side, d, -at, other) - self.position(side, d, at, other)).normalized()
        };
        let cosines = |swap: usize| edge(0, 0).dot(edge(1, swap)) + edge(0, 1).dot(edge(1, 1 - swap));
        if cosines(1) < cosines(0) {
            self.of_directions[0].points[0][1] = vertex[1][1];
            self.of_directions[1].points[0][1] = vertex[0][1];
            self.is_crossed = !self.is_crossed;
        }
    }
}
