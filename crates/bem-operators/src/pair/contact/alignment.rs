//! Coordinates on a pair of charts in which their contact lies where the quadrature rules expect it.
//!
//! Each direction is cut, for integration only, into pairs of intervals, one on each chart, that run along each other, meet
//! end to end, or are apart. One such pair from each direction makes a pair of squares for the rules. That is how elements
//! that do not match come down to Sauter and Schwab's three cases.

use quadrature::Relation;

/// A map from `s ∈ [0, 1]` onto an interval of a chart's coordinate, as a polynomial in `2s − 1`.
#[derive(Clone, Debug)]
pub(in crate::pair) struct IntervalMap {
    pub(in crate::pair) constant: f64,
    pub(in crate::pair) linear: f64,
    /// The coefficients from the second power on, where two edges are parametrised differently.
    pub(in crate::pair) higher: Vec<f64>,
}

impl IntervalMap {
    pub(super) fn affine([from, to]: [f64; 2]) -> Self {
        Self { constant: 0.5 * (from + to), linear: 0.5 * (to - from), higher: Vec::new() }
    }

    /// The coordinate at `s`.
    #[inline]
    pub(in crate::pair) fn at(&self, s: f64) -> f64 {
        self.with_slope(s)[0]
    }

    /// The coordinate at `s`, and its derivative.
    #[inline]
    pub(super) fn with_slope(&self, s: f64) -> [f64; 2] {
        let t = 2.0 * s - 1.0;
        let step = |[value, slope]: [f64; 2], term: &f64| [value * t + term, slope * t + value];
        let higher = self.higher.iter().rev().fold([0.0; 2], step);
        let [value, slope] = step(step(higher, &self.linear), &self.constant);
        [value, 2.0 * slope]
    }
}

/// Intervals of two coordinates that run along each other.
#[derive(Clone, Debug)]
pub(super) struct Overlap {
    /// The ends on each chart, which correspond.
    pub(super) ends: [[f64; 2]; 2],
    /// The second chart's coordinate, if it is not an affine function of the first's.
    pub(super) second_map: Option<IntervalMap>,
}

/// An interval on each chart, in one of the pair's directions.
#[derive(Clone, Debug)]
pub(in crate::pair) struct IntervalPair {
    /// For each side.
    pub(in crate::pair) maps: [IntervalMap; 2],
    pub(in crate::pair) relation: Relation,
}

impl IntervalPair {
    /// None if an interval is empty.
    fn new([x, y]: [[f64; 2]; 2], relation: Relation) -> Option<Self> {
        (x[0] != x[1] && y[0] != y[1]).then(|| Self { maps: [x, y].map(IntervalMap::affine), relation })
    }

    /// Both coordinates whole.
    pub(super) fn whole(relation: Relation) -> Vec<Self> {
        Self::new([[-1.0, 1.0]; 2], relation).into_iter().collect()
    }

    /// The pairs that start where two coordinates meet, and run to either end of each.
    pub(super) fn meeting(x: f64, y: f64) -> Vec<Self> {
        let ends = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
        ends.into_iter().filter_map(|[a, b]| Self::new([[x, a], [y, b]], Relation::Meet)).collect()
    }

    /// The overlap itself, and all pairs of it and the stretches before and after it.
    pub(super) fn around(overlap: Overlap) -> Vec<Self> {
        let [x, y] = overlap.ends;
        let mut pairs: Vec<Self> = Self::new([x, y], Relation::Along).into_iter().collect();
        if let (Some(pair), Some(map)) = (pairs.first_mut(), overlap.second_map) {
            pair.maps[1] = map;
        }
        let inward = |ends: [f64; 2], end: usize| [ends[end], ends[1 - end]];
        let outward = |ends: [f64; 2], end: usize| [ends[end], (ends[end] - ends[1 - end]).signum()];
        for end in 0..2 {
            pairs.extend(Self::new([outward(x, end), inward(y, end)], Relation::Meet));
            pairs.extend(Self::new([inward(x, end), outward(y, end)], Relation::Meet));
            pairs.extend(Self::new([outward(x, end), outward(y, end)], Relation::Meet));
            pairs.extend(Self::new([outward(x, end), outward(y, 1 - end)], Relation::Apart));
        }
        pairs
    }
}

/// How two charts lie to each other.
#[derive(Clone, Debug)]
pub(in crate::pair) struct Alignment {
    /// For each of the pair's directions, pairs of intervals that cover all pairs of coordinates once.
    pub(in crate::pair) intervals: [Vec<IntervalPair>; 2],
    /// Whether the first direction of one chart goes with the second of the other.
    pub(in crate::pair) is_crossed: bool,
    pub(in crate::pair) is_touching: bool,
}

impl Alignment {
    /// `intervals[0]` pairs `directions[0]` of the first chart with `directions[1]` of the second; `intervals[1]` pairs the others.
    pub(super) fn new(
        directions: [usize; 2],
        mut intervals: [Vec<IntervalPair>; 2],
        is_touching: bool,
    ) -> Self {
        intervals.rotate_left(directions[0]);
        Self { intervals, is_crossed: directions[0] != directions[1], is_touching }
    }

    /// Both charts uncut, with the same relation in both directions.
    pub(in crate::pair) fn whole(relation: Relation, is_touching: bool) -> Self {
        Self::new([0, 0], [IntervalPair::whole(relation), IntervalPair::whole(relation)], is_touching)
    }

    /// Each pair of squares, as its intervals in the two directions.
    pub(in crate::pair) fn squares(&self) -> impl Iterator<Item = [&IntervalPair; 2]> {
        let [firsts, seconds] = &self.intervals;
        firsts.iter().flat_map(move |first| seconds.iter().map(move |second| [first, second]))
    }
}
