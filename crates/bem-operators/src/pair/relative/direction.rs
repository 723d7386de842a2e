//! One direction of a pair of panels, and the tables that it shares with all that differ from it by a symmetry of the square.
//!
//! Either coordinate can be reversed and the two can be swapped. Of these eight views of the knots, the one with the least
//! key is the *pattern* that stands for all.

use std::rc::Rc;

use super::cache::{PatternKey, PatternTables, SharedTables, ThreadTables};
use super::coordinate::{Point, RelativeCoordinate};
use super::products::SplineProducts;
use super::spans::{AxisSplines, PanelAxis};
use super::strip::{Strip, Trapezoid};
use crate::Space;
use crate::pair::integrand::Derivatives;

/// A knot may move by this fraction of the tolerance, in widths of the narrowest span. The margin is for the splines' slopes.
const KNOT_SLACK: f64 = 1e-3;

/// A symmetry of the square, from a pair's coordinates to a pattern's.
#[derive(Clone, Copy)]
struct Symmetry {
    /// For each side of the pair, whether the pattern's coordinate runs against its own.
    is_reversed: [bool; 2],
    /// For each side of the pair, that of the pattern; and the other way round.
    sides: [usize; 2],
}

impl Symmetry {
    const IDENTITY: Self = Self { is_reversed: [false; 2], sides: [0, 1] };

    fn all() -> impl Iterator<Item = Self> {
        (0..8).map(|n: usize| Self { is_reversed: [n & 1 != 0, n & 2 != 0], sides: [n >> 2, 1 - (n >> 2)] })
    }

    fn to_pattern(self, point: Point) -> Point {
        self.sides.map(|side| if self.is_reversed[side] { -point[side] } else { point[side] })
    }

    fn to_pair(self, point: Point) -> Point {
        let own = |side: usize| {
            if self.is_reversed[side] { -point[self.sides[side]] } else { point[self.sides[side]] }
        };
        [own(0), own(1)]
    }

    /// The pair's `z` in the pattern's coordinates, with the sign that makes its first factor −1.
    fn coordinate(self, of_pair: RelativeCoordinate) -> RelativeCoordinate {
        let [a, b] = self.to_pattern(of_pair.factors);
        RelativeCoordinate { factors: [-1.0, -b / a], anchor: self.to_pattern(of_pair.anchor) }
    }
}

/// A pair's knots and `z` as bits. Patterns that recur differ by round-off, so they count in steps just too small to matter.
struct RoundedKnots {
    step: f64,
    coordinate: RelativeCoordinate,
    /// By `[side][whether it is reversed]`.
    knots: [[Vec<u64>; 2]; 2],
}

/// [`RoundedKnots`] under a symmetry.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Pattern<'a> {
    /// `b`, `x₀` and `y₀`.
    coordinate: [u64; 3],
    knots: [&'a [u64]; 2],
}

impl RoundedKnots {
    fn new(space: &Space, axes: [PanelAxis<'_>; 2], coordinate: RelativeCoordinate, decay: f64) -> Self {
        let (spans, ratio) =
            (axes.map(|axis| axis.region.pieces(space, axis.direction)), coordinate.factors[1].abs());
        let narrowest = 2.0 / spans[0].max(spans[1]) * ratio.min(1.0 / ratio);
        // The mask rounds down to a power of two.
        let step =
            f64::from_bits((KNOT_SLACK * (-decay).exp() * narrowest).to_bits() & f64::INFINITY.to_bits());
        let knots = axes.map(|axis| {
            let forward: Vec<u64> = axis.knots(space).map(|knot| rounded_bits(knot, step)).collect();
            let backward = forward.iter().rev().map(|&knot| (0.0 - f64::from_bits(knot)).to_bits()).collect();
            [forward, backward]
        });
        Self { step, coordinate, knots }
    }

    fn pattern(&self, symmetry: Symmetry) -> Pattern<'_> {
        let RelativeCoordinate { factors: [_, b], anchor: [x0, y0] } = symmetry.coordinate(self.coordinate);
        Pattern {
            coordinate: [b, x0, y0].map(|value| rounded_bits(value, self.step)),
            knots: symmetry.sides.map(|side| &self.knots[side][usize::from(symmetry.is_reversed[side])][..]),
        }
    }

    /// Whether in this pattern the two sides have the same scale, and knots that are each other's mirror image.
    fn is_mirrored(&self, symmetry: Symmetry) -> bool {
        let (pattern, first) = (self.pattern(symmetry), symmetry.sides[0]);
        let first_reversed = &self.knots[first][usize::from(!symmetry.is_reversed[first])];
        pattern.coordinate[0] == 1_f64.to_bits() && pattern.knots[1] == first_reversed
    }
}

fn rounded_bits(value: f64, step: f64) -> u64 {
    // The sum turns −0 into 0.
    ((value / step).round() * step + 0.0).to_bits()
}

impl Pattern<'_> {
    fn key(&self) -> PatternKey {
        const SEPARATOR: u64 = u64::MAX;
        [&self.coordinate, self.knots[0], &[SEPARATOR], self.knots[1]].concat()
    }
}

/// A pattern's tables, and how a pair's sides lie in it.
pub(super) struct Direction {
    pub(super) tables: Rc<PatternTables>,
    symmetry: Symmetry,
}

impl Direction {
    pub(super) fn new(
        space: &Space,
        axes: [PanelAxis<'_>; 2],
        coordinate: RelativeCoordinate,
        shared: &SharedTables,
        own: &mut ThreadTables,
    ) -> Self {
        let knots = RoundedKnots::new(space, axes, coordinate, shared.accuracy.decay);
        let symmetry =
            Symmetry::all().min_by_key(|&symmetry| knots.pattern(symmetry)).unwrap_or(Symmetry::IDENTITY);
        let products = || {
            let sides = symmetry.sides.map(|side| {
                let splines = AxisSplines::new(space, axes[side]);
                if symmetry.is_reversed[side] { splines.reversed() } else { splines }
            });
            // The product of a spline and a derivative has no mirror image among its kind.
            let is_mirrored = knots.is_mirrored(symmetry) && !shared.accuracy.has_derivatives;
            SplineProducts::new(sides, symmetry.coordinate(coordinate), is_mirrored, shared.accuracy)
        };
        Self { tables: own.of_pattern(shared, knots.pattern(symmetry).key(), products), symmetry }
    }

    pub(super) fn products(&self) -> &SplineProducts {
        self.tables.products()
    }

    /// Whether the tables' derivatives on one of the pair's sides have the opposite sign.
    pub(super) fn is_reversed(&self, side: usize) -> bool {
        self.symmetry.is_reversed[side]
    }

    /// A strip in the coordinates of the pair's charts.
    pub(super) fn trapezoid(&self, strip: Strip) -> Trapezoid {
        let Trapezoid { near, far } = self.products().trapezoid(strip);
        let own = |[p, q]: [Point; 2]| [self.symmetry.to_pair(p), self.symmetry.to_pair(q)];
        Trapezoid { near: own(near), far: own(far) }
    }

    /// The tables' case for these derivatives of the pair's splines.
    pub(super) fn case(&self, Derivatives { test, trial }: Derivatives) -> usize {
        let is_swapped = self.symmetry.sides[0] == 1;
        if is_swapped { Derivatives { test: trial, trial: test } } else { Derivatives { test, trial } }.case()
    }

    /// The splines of the pair's sides, for one of the tables' pairs or for its mirror image.
    pub(super) fn splines(&self, pair: usize, is_image: bool) -> [usize; 2] {
        let SplineProducts { pairs, sides, .. } = self.products();
        let ([i, k], last) = (pairs[pair], sides[0].count - 1);
        let pair = if is_image { [last - k, last - i] } else { [i, k] };
        let own = |side: usize| {
            let of_pattern = self.symmetry.sides[side];
            if self.is_reversed(side) {
                sides[of_pattern].count - 1 - pair[of_pattern]
            } else {
                pair[of_pattern]
            }
        };
        [own(0), own(1)]
    }
}
