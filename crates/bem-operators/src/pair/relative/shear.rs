//! The relative coordinate of a pair of intervals, and how it is found for two panels.

use crate::Space;
use crate::pair::alignment::{Alignment, Leg};
use crate::panel::chart::vector;
use crate::panel::{Chart, Region};
use quadrature::Relation;

/// A coordinate `x` of the first chart and a coordinate `y` of the second.
pub(super) type Pair = [f64; 2];

/// The ranges of `x` and of `y`.
pub(super) type Rectangle = [[f64; 2]; 2];

pub(super) const SQUARE: Rectangle = [[-1.0, 1.0]; 2];

/// `z = a (x − x₀) + b (y − y₀)`, which vanishes where the kernel is singular or most nearly so.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shear {
    pub(super) factors: Pair,
    pub(super) anchor: Pair,
}

impl Shear {
    /// For intervals that run along each other, with two pairs of corresponding points.
    fn along([p, q]: [Pair; 2]) -> Self {
        // At a common end `z` must vanish exactly.
        let badness = |[x, y]: Pair| (x.abs() - 1.0).abs() + (y.abs() - 1.0).abs();
        let anchor = if badness(q) < badness(p) { q } else { p };
        Self { factors: [-1.0, (q[0] - p[0]) / (q[1] - p[1])], anchor }
    }

    /// For intervals of these lengths that meet at their ends. The ratio is rounded so that pairs can share their tables.
    fn meeting(anchor: Pair, lengths: Pair) -> Self {
        let ratio = (0.5 * (2.0 * (lengths[1] / lengths[0]).log2()).round()).exp2();
        Self { factors: [-anchor[0], -anchor[1] * ratio], anchor }
    }

    /// `z` at the corners of a rectangle, in increasing order.
    pub(super) fn levels(&self, [xs, ys]: Rectangle) -> [f64; 4] {
        let [a, b] = self.factors;
        let mut levels =
            [0, 1, 2, 3].map(|n| a * (xs[n / 2] - self.anchor[0]) + b * (ys[n % 2] - self.anchor[1]));
        levels.sort_unstable_by(f64::total_cmp);
        levels
    }

    /// The ends of the line of constant `z` in a rectangle.
    pub(super) fn segment(&self, z: f64, [xs, ys]: Rectangle) -> [Pair; 2] {
        let ([a, b], [x0, y0]) = (self.factors, self.anchor);
        let [p, q] = ys.map(|y| x0 + (z - b * (y - y0)) / a);
        let end = |x: f64| [x, (y0 + (z - a * (x - x0)) / b).clamp(ys[0], ys[1])];
        [p.min(q), p.max(q)].map(|x| end(x.clamp(xs[0], xs[1])))
    }
}

/// A shear for each direction of the first panel.
pub(in crate::pair) struct Shears {
    pub(super) of_directions: [Shear; 2],
    /// Whether the first direction of one chart goes with the second of the other.
    pub(in crate::pair) crossed: bool,
    pub(super) touching: bool,
}

impl Shears {
    /// For regions of one patch: the difference of their parameters.
    pub(in crate::pair) fn in_parameters([x, y]: [&Region; 2]) -> Self {
        let shear = |d: usize| {
            Shear::along([0, 1].map(|end| [2.0 * end as f64 - 1.0, y.coordinate(d, x.bounds[d][end])]))
        };
        let touches = |d: usize| x.bounds[d][0] <= y.bounds[d][1] && y.bounds[d][0] <= x.bounds[d][1];
        Self { of_directions: [0, 1].map(shear), crossed: false, touching: touches(0) && touches(1) }
    }

    /// For panels with this alignment, unless their edges are parametrised differently or they meet askew.
    pub(in crate::pair) fn in_space(
        space: &Space,
        regions: [&Region; 2],
        charts: [&Chart; 2],
        alignment: &Alignment,
    ) -> Option<Self> {
        let (mut crossed, touching) = (alignment.crossed, alignment.touching);
        let own = |d: usize, crossed: bool| [d, d ^ usize::from(crossed)];
        let ends = |leg: &Leg| [0.0, 1.0].map(|s| leg.warps.each_ref().map(|warp| warp.at(s)[0]));
        let position =
            |side: usize, at: Pair| charts[side].origin - charts[0].origin + vector(charts[side].at(at));
        let relations = alignment.legs.each_ref().map(|legs| match &legs[..] {
            [first, ..] if first.relation == Relation::Along => Some((Relation::Along, ends(first))),
            [only] => Some((only.relation, ends(only))),
            _ => None,
        });
        let mut relations = [relations[0]?, relations[1]?];
        let is_warped = alignment.legs.iter().any(|legs| !legs[0].warps[1].higher.is_empty());
        if (touching && is_warped) || relations.iter().all(|(relation, _)| *relation == Relation::Apart) {
            return None;
        }
        // The point of one side that has the coordinate `at` in the pair's direction `d`, and `other` in the other.
        let point = |side: usize, d: usize, at: f64, other: f64| {
            position(side, if own(d, alignment.crossed)[side] == 0 { [at, other] } else { [other, at] })
        };
        for d in (0..2).filter(|&d| relations[d].0 == Relation::Apart).collect::<Vec<_>>() {
            let [p, q] = relations[1 - d].1;
            let gap = |at: &Pair| {
                let [x, y] = [0, 1].map(|side| point(side, d, at[side], 0.5 * (p[side] + q[side])));
                x.distance(y)
            };
            let corners = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
            relations[d].1[0] = corners.into_iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
        }
        if relations.iter().all(|(relation, _)| *relation == Relation::Meet) {
            // At a vertex, each side goes with the one that most nearly continues it.
            let corner = [relations[0].1[0], relations[1].1[0]];
            let away = |side: usize, d: usize| {
                let [at, other] = [corner[d][side], corner[1 - d][side]];
                (point(side, d, -at, other) - point(side, d, at, other)).normalized()
            };
            let fold = |swap: usize| away(0, 0).dot(away(1, swap)) + away(0, 1).dot(away(1, 1 - swap));
            if fold(1) < fold(0) {
                (relations[0].1[0][1], relations[1].1[0][1], crossed) =
                    (corner[1][1], corner[0][1], !crossed);
            }
        }

        let slip = 4.0 * (charts[0].error + charts[1].error) + 2.0 * space.surface().largest_gap();
        let shear = |d: usize| {
            let (directions, (relation, points)) = (own(d, crossed), relations[d]);
            let lengths = [0, 1].map(|side| charts[side].lengths[directions[side]]);
            let snapped = |side: usize, at: f64| {
                let knots = regions[side].breaks(space, directions[side]);
                let nearest = knots.min_by(|a, b| (a - at).abs().total_cmp(&(b - at).abs()));
                nearest.filter(|knot| (knot - at).abs() * lengths[side] <= 2.0 * slip).unwrap_or(at)
            };
            let points = points.map(|[x, y]| [snapped(0, x), snapped(1, y)]);
            if relation == Relation::Along {
                Shear::along(points)
            } else {
                Shear::meeting(points[0], lengths)
            }
        };
        let of_directions = [0, 1].map(shear);
        let is_sound = of_directions.iter().all(|shear| (1e-6..1e6).contains(&shear.factors[1].abs()));
        is_sound.then_some(Self { of_directions, crossed, touching })
    }
}
