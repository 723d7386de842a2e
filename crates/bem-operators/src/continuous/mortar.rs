//! Weak continuity across an edge whose two sides have different knots or parametrisations.
//!
//! The two traces agree at the ends, and their difference is orthogonal to the follower's splines less the first and last
//! interior knot. These multipliers still hold all polynomials of degree `p`, so the jump costs no order of convergence.

use faer::Mat;
use faer::linalg::solvers::Solve;
use nurbs_geom::{Segment, Surface};
use quadrature::GaussRule;
use splines::KnotVector;

use super::sides::side_unknowns;
use crate::{Error, Space};

/// The continuous splines on a segment of a side, in a parameter that runs from 0 to 1 along the segment.
pub(super) struct Trace<'a> {
    surface: &'a Surface,
    segment: Segment,
    knots: KnotVector,
    pub(super) unknowns: Vec<usize>,
}

impl<'a> Trace<'a> {
    pub(super) fn new(space: &'a Space, mut segment: Segment) -> Result<Self, Error> {
        let (degree, spans) = (space.degree(), &space.axis(segment.patch, segment.side.along()).spans);
        let at = |index: usize| spans.get(index).map_or(1.0, |span| span.start);
        let multiplicity = |index: usize| spans[index].first - spans[index - 1].first;
        let is_corner = |&index: &usize| index == 0 || index == spans.len() || multiplicity(index) >= degree;
        let nearest = |end: f64| {
            let distance = |index: usize| (at(index) - end).abs();
            let best =
                (0..=spans.len()).filter(is_corner).min_by(|&a, &b| distance(a).total_cmp(&distance(b)));
            best.filter(|&index| distance(index) <= space.mesh().junction_reach(&segment, end))
        };
        let junction = Error::Junction { face: space.surface().face_of(segment.patch) };
        let [Some(from), Some(to)] = segment.range.map(nearest) else { return Err(junction) };
        if from == to {
            return Err(junction);
        }
        segment.range = [at(from), at(to)];

        let (low, high) = (from.min(to), from.max(to));
        let side: Vec<usize> = side_unknowns(space, segment.patch, segment.side).collect();
        // Of two unknowns at a discontinuous knot, which are already joined, one is enough.
        let twins: Vec<usize> =
            (low + 1..high).filter(|&n| multiplicity(n) > degree).map(|n| spans[n].first).collect();
        let functions = spans[low].first..=spans[high - 1].first + degree;
        let mut unknowns: Vec<usize> = functions.filter(|n| !twins.contains(n)).map(|n| side[n]).collect();
        let mut breaks: Vec<f64> = (low..=high).map(|n| (at(n) - at(from)) / (at(to) - at(from))).collect();
        let mut multiplicities: Vec<usize> = (low + 1..high).map(|n| multiplicity(n).min(degree)).collect();
        if from > to {
            unknowns.reverse();
            breaks.reverse();
            multiplicities.reverse();
        }
        let knots = KnotVector::open(degree, &breaks, &multiplicities)?;
        Ok(Self { surface: space.surface(), segment, knots, unknowns })
    }

    /// Whether both have the same knots and the same parametrisation.
    pub(super) fn matches(&self, other: &Self, gap: f64) -> bool {
        let (a, b) = (self.knots.knots(), other.knots.knots());
        let agree = |t: f64| {
            let [position, tangent] = self.segment.point(self.surface, t);
            position.distance(other.segment.point(self.surface, t)[0])
                <= 2.0 * gap + 1e-11 * tangent.norm() + 1e-14 * position.norm()
        };
        a.len() == b.len()
            && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-12)
            && self
                .knots
                .spans()
                .all(|s| [0.2, 0.5, 0.7].iter().all(|t| agree(s.start + t * (s.end - s.start))))
    }
}

/// An unknown, and the weighted unknowns whose sum it is.
pub(super) type Constraint = (usize, Vec<(usize, f64)>);

/// The follower's interior unknowns in terms of the leader's.
pub(super) fn constrain(follower: &Trace<'_>, leader: &Trace<'_>) -> Result<Vec<Constraint>, Error> {
    let (degree, count, leaders) = (follower.knots.degree(), follower.unknowns.len(), leader.unknowns.len());
    if count == 2 {
        return Ok(Vec::new());
    }
    let knots = follower.knots.knots();
    let multipliers = match count - degree - 1 {
        0 | 1 => KnotVector::uniform(count - 3, 1)?,
        _ => KnotVector::new(
            degree,
            [&knots[..=degree], &knots[degree + 2..count - 1], &knots[count..]].concat(),
        )?,
    };

    let forth = follower.surface.correspondence(follower.segment, leader.segment);
    let back = follower.surface.correspondence(leader.segment, follower.segment);
    let mut breaks = follower.knots.breaks();
    breaks.extend(leader.knots.spans().skip(1).map(|span| back(span.start)));
    breaks.sort_by(f64::total_cmp);
    let (mut own, mut other) = (Mat::<f64>::zeros(count - 2, count), Mat::<f64>::zeros(count - 2, leaders));
    let basis = |knots: &KnotVector, t: f64| {
        let (span, mut values) = (knots.span_at(t), vec![0.0; knots.degree() + 1]);
        knots.basis(span, t, &mut values);
        (span.first..).zip(values).collect::<Vec<_>>()
    };
    for pair in breaks.windows(2).filter(|pair| pair[1] > pair[0]) {
        for (node, weight) in GaussRule::clamped(degree + 5).iter() {
            let t = pair[0] + node * (pair[1] - pair[0]);
            let (near, far) = (basis(&follower.knots, t), basis(&leader.knots, forth(t)));
            for (i, multiplier) in basis(&multipliers, t) {
                let weight = weight * (pair[1] - pair[0]) * multiplier;
                near.iter().for_each(|&(j, value)| own[(i, j)] += weight * value);
                far.iter().for_each(|&(j, value)| other[(i, j)] += weight * value);
            }
        }
    }
    for i in 0..count - 2 {
        // The end values are shared, so they move to the leader's side.
        other[(i, 0)] -= own[(i, 0)];
        other[(i, leaders - 1)] -= own[(i, count - 1)];
    }
    let weights = own.subcols(1, count - 2).partial_piv_lu().solve(&other);
    let row = |i: usize| {
        let terms = (0..leaders).map(|j| (leader.unknowns[j], weights[(i, j)]));
        (follower.unknowns[i + 1], terms.filter(|(_, weight)| weight.abs() > 1e-14).collect())
    };
    Ok((0..count - 2).map(row).collect())
}
