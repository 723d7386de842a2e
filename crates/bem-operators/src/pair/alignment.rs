//! Coordinates on a pair of charts in which their contact lies where the quadrature rules expect it.
//!
//! Each direction is cut, for integration only, into *legs*: intervals on both charts that run along each other, meet end to
//! end, or are apart. A leg of the first direction and a leg of the second make a pair of squares for the rules.

use quadrature::Relation;

/// A map from `[0, 1]` into a chart's coordinate, as a polynomial in `2s − 1`.
#[derive(Clone, Debug)]
pub(crate) struct Warp {
    pub(crate) affine: [f64; 2],
    /// The coefficients from the second power on, where two edges are parametrised differently.
    pub(crate) higher: Vec<f64>,
}

impl Warp {
    pub(crate) fn between(from: f64, to: f64) -> Self {
        Self { affine: [0.5 * (from + to), 0.5 * (to - from)], higher: Vec::new() }
    }

    /// The coordinate at `s`, and its derivative.
    #[inline]
    pub(crate) fn at(&self, s: f64) -> [f64; 2] {
        let t = 2.0 * s - 1.0;
        let terms = self.affine.iter().chain(&self.higher).rev();
        let [value, slope] =
            terms.fold([0.0; 2], |[value, slope], term| [value * t + term, slope * t + value]);
        [value, 2.0 * slope]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Leg {
    /// On the first chart and on the second.
    pub(crate) warps: [Warp; 2],
    pub(crate) relation: Relation,
}

/// Intervals of two coordinates that run along each other.
#[derive(Clone, Debug)]
pub(crate) struct Overlap {
    /// The ends on each chart, which correspond.
    pub(crate) ends: [[f64; 2]; 2],
    /// The second chart's coordinate, if it is not an affine function of the first's.
    pub(crate) warp: Option<Warp>,
}

impl Leg {
    fn between([x, y]: [[f64; 2]; 2], relation: Relation) -> Option<Self> {
        let warps = [Warp::between(x[0], x[1]), Warp::between(y[0], y[1])];
        (x[0] != x[1] && y[0] != y[1]).then_some(Self { warps, relation })
    }

    /// Both coordinates whole.
    pub(crate) fn whole(relation: Relation) -> Vec<Self> {
        Self::between([[-1.0, 1.0]; 2], relation).into_iter().collect()
    }

    /// The legs that start where two coordinates meet.
    pub(crate) fn meeting(x: f64, y: f64) -> Vec<Self> {
        let ends = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
        ends.into_iter().filter_map(|[a, b]| Self::between([[x, a], [y, b]], Relation::Meet)).collect()
    }

    /// The overlap itself, and all pairs of it and the stretches before and after it.
    pub(crate) fn around(overlap: Overlap) -> Vec<Self> {
        let [x, y] = overlap.ends;
        let mut legs: Vec<Self> = Self::between([x, y], Relation::Along).into_iter().collect();
        if let (Some(leg), Some(warp)) = (legs.first_mut(), overlap.warp) {
            leg.warps[1] = warp;
        }
        let inward = |ends: [f64; 2], end: usize| [ends[end], ends[1 - end]];
        let outward = |ends: [f64; 2], end: usize| [ends[end], (ends[end] - ends[1 - end]).signum()];
        for end in 0..2 {
            let pairs = [
                ([outward(x, end), inward(y, end)], Relation::Meet),
                ([inward(x, end), outward(y, end)], Relation::Meet),
                ([outward(x, end), outward(y, end)], Relation::Meet),
                ([outward(x, end), outward(y, 1 - end)], Relation::Apart),
            ];
            legs.extend(pairs.into_iter().filter_map(|(ends, relation)| Self::between(ends, relation)));
        }
        legs
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Alignment {
    /// By the first chart's directions.
    pub(crate) legs: [Vec<Leg>; 2],
    /// Whether the first direction of one chart goes with the second of the other.
    pub(crate) crossed: bool,
    pub(crate) touching: bool,
}

impl Alignment {
    /// `legs[0]` pairs `directions[0]` of the first chart with `directions[1]` of the second; `legs[1]` pairs the others.
    pub(crate) fn new(directions: [usize; 2], mut legs: [Vec<Leg>; 2], touching: bool) -> Self {
        legs.rotate_left(directions[0]);
        Self { legs, crossed: directions[0] != directions[1], touching }
    }
}
