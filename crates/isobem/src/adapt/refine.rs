//! From each element's share of the error to marks that bring the whole down to a target with the fewest unknowns.

use super::edges::Edge;
use super::features::{Aim, SPOT_GROWTH, shortest_elements};
use super::marks::Mark;
use crate::estimate::Verdict;
use crate::measure::{Element, Elements};
use crate::piecewise::PiecewiseSpace;

/// The most by which one step shrinks an element: a smooth one, whose order may not have set in yet, and one at an edge.
const SMOOTH_SHRINK: f64 = 0.18;
const EDGE_SHRINK: f64 = 2e-3;

/// A smaller change is not worth new knots.
const NOTICEABLE: f64 = 0.92;

/// An element that could grow by more than this needs no mark to hold it.
const FREE: f64 = 5.0;

/// A watched point has about this many elements beside it, whose ripples add as squares.
const NEIGHBOURS: f64 = 6.0;

/// One direction of one element.
struct Candidate {
    /// Its share of the error that arrives from afar, and its effect on a watched point beside it.
    remote: f64,
    local: f64,
    /// The ends at which it lies on a singular edge.
    edges: [bool; 2],
    /// The powers of its width with which the share and the effect fall.
    orders: [f64; 2],
    least_factor: f64,
}

impl Candidate {
    fn is_at_edge(&self) -> bool {
        self.edges.contains(&true)
    }

    /// The factor on its width at which one more unknown gains `price`. At an edge the unknowns grow only with its logarithm.
    fn factor(&self, price: f64, edge_growth: f64) -> f64 {
        let gain = self.orders[0] * self.remote;
        let factor = match self.is_at_edge() {
            true => (price / (edge_growth * gain)).powf(1.0 / self.orders[0]),
            false => (price / gain).powf(1.0 / (self.orders[0] + 1.0)),
        };
        factor.max(self.least_factor)
    }
}

/// The marks of one step, for each patch.
pub(super) struct Refinement {
    /// These ask for smaller elements, and stay.
    pub(super) finer: Vec<Vec<Mark>>,
    /// These keep the others from growing too much when the knots are laid anew.
    pub(super) holding: Vec<Vec<Mark>>,
}

pub(super) struct Refiner<'a> {
    pub(super) space: &'a PiecewiseSpace,
    pub(super) elements: &'a Elements,
    pub(super) edges: &'a [[Vec<Edge>; 2]],
    pub(super) aim: Aim,
    /// Whether a gradient is watched, which costs the local effects one order.
    pub(super) has_gradient: bool,
}

impl Refiner<'_> {
    /// For an error of `target`.
    pub(super) fn marks(&self, verdict: &Verdict, target: f64) -> Refinement {
        let shortest = shortest_elements(&self.space.surface);
        let candidates: Vec<Candidate> =
            (0..2 * self.elements.len()).map(|n| self.candidate(n / 2, n % 2, verdict, &shortest)).collect();
        let has_local = verdict.largest_local() > 0.1 * target;
        let price = self.price(&candidates, if has_local { 0.4 * target } else { target });
        let allowed = 0.4 * target / NEIGHBOURS.sqrt();
        let empty = vec![Vec::new(); self.space.surface.patches().len()];
        let mut refinement = Refinement { finer: empty.clone(), holding: empty };
        for (n, candidate) in candidates.iter().enumerate() {
            let of_local =
                (allowed / candidate.local).powf(1.0 / candidate.orders[1]).max(candidate.least_factor);
            let factor = candidate.factor(price, self.aim.edge_growth()).min(of_local);
            let patch = self.space.pieces[self.elements[n / 2].piece].patch;
            let whole = |factor: f64, growth: f64| self.over_element(n / 2, n % 2, factor, growth);
            if factor > NOTICEABLE || candidate.is_at_edge() {
                // At an edge only the innermost part of the element may stay as it is.
                let factor =
                    if candidate.is_at_edge() { factor.max(1.0).powf(0.3) } else { factor.max(1.0).sqrt() };
                refinement.holding[patch]
                    .extend((factor < FREE.sqrt()).then(|| whole(1.05 * factor, f64::INFINITY)));
            }
            if factor > NOTICEABLE {
                continue;
            }
            let mark = whole(factor, self.aim.edge_growth().max(SPOT_GROWTH));
            if !candidate.is_at_edge() {
                refinement.finer[patch].push(Mark { is_pointwise: of_local <= factor, ..mark });
            }
            for end in (0..2).filter(|&end| candidate.edges[end]) {
                let (direction, [low, high]) = (n % 2, mark.bounds[n % 2]);
                let mut graded = self.aim.toward_edge(direction, [low, high][end], factor * (high - low));
                (graded.bounds[1 - direction], graded.aspect) = (mark.bounds[1 - direction], mark.aspect);
                refinement.finer[patch].push(graded);
            }
        }
        refinement
    }

    fn bounds(&self, element: &Element) -> [[f64; 2]; 2] {
        [0, 1].map(|d| element.bounds[d].map(|at| self.space.pieces[element.piece].to_patch(d, at)))
    }

    fn candidate(&self, n: usize, direction: usize, verdict: &Verdict, shortest: &[f64]) -> Candidate {
        let (element, degree) = (&self.elements[n], self.aim.degree as f64);
        let patch = self.space.pieces[element.piece].patch;
        let own = &self.edges[patch][direction];
        let exponent = |at: f64| {
            let here = own.iter().filter(|edge| edge.is_singular() && (edge.at - at).abs() < 1e-12);
            here.map(|edge| edge.exponent).reduce(f64::min)
        };
        let exponents = self.bounds(element)[direction].map(exponent);
        let smooth = [2.0 * degree + 1.5, (0.8 * (degree + 1.0 - f64::from(self.has_gradient))).max(1.0)];
        let (orders, shrink) = match exponents.into_iter().flatten().reduce(f64::min) {
            Some(exponent) => {
                ([2.0 * exponent, exponent.max(if self.has_gradient { 1.0 } else { 0.0 })], EDGE_SHRINK)
            }
            None => (smooth, SMOOTH_SHRINK),
        };
        Candidate {
            remote: verdict.remote[n].mesh[direction],
            local: verdict.local[n][direction],
            edges: exponents.map(|exponent| exponent.is_some()),
            orders,
            least_factor: shrink.max(shortest[patch] / element.lengths[direction]),
        }
    }

    /// The gain of one more unknown at which the shares add up to `target`, as far as one step can bring them.
    fn price(&self, candidates: &[Candidate], target: f64) -> f64 {
        let growth = self.aim.edge_growth();
        let error = |price: f64| {
            let after = |candidate: &Candidate| match candidate.factor(price, growth) {
                factor if factor > NOTICEABLE => candidate.remote,
                factor => candidate.remote * factor.powf(candidate.orders[0]),
            };
            candidates.iter().map(after).sum::<f64>()
        };
        let target = target.max(2.0 * error(0.0));
        let (mut low, mut high) = (1e-3 * target / candidates.len() as f64, 30.0 * target);
        for _ in 0..12 {
            let middle = (low * high).sqrt();
            *(if error(middle) > target { &mut high } else { &mut low }) = middle;
        }
        low
    }

    /// `factor` times the present width. Where the neighbours grow geometrically, the mark grows as they do.
    fn over_element(&self, n: usize, direction: usize, factor: f64, growth: f64) -> Mark {
        let (element, own) = (&self.elements[n], self.elements.of_piece(self.elements[n].piece));
        let width = |element: &Element| element.bounds[direction][1] - element.bounds[direction][0];
        let row = || self.elements[own.clone()].iter().take_while(|other| other.bounds[1][0] == 0.0).count();
        let step = if direction == 0 { 1 } else { row() };
        let before =
            (element.bounds[direction][0] > 0.0).then(|| width(element) / width(&self.elements[n - step]));
        let after =
            (element.bounds[direction][1] < 1.0).then(|| width(&self.elements[n + step]) / width(element));
        let slope = match (before.map(f64::ln), after.map(f64::ln)) {
            (Some(a), Some(b)) if a * b > 0.0 => a.abs().min(b.abs()).copysign(a),
            (Some(one), None) | (None, Some(one)) => one,
            _ => 0.0,
        }
        .clamp(-2.0, 2.0);
        let bounds = self.bounds(element);
        let extents = bounds.map(|[low, high]| high - low);
        let first = factor * extents[direction] * if slope == 0.0 { 1.0 } else { slope / slope.exp_m1() };
        let [own, other] = [direction, 1 - direction].map(|d| element.lengths[d] / extents[d]);
        Mark {
            direction,
            bounds,
            widths: [first, first * slope.exp()],
            growth,
            aspect: other / own,
            is_pointwise: false,
        }
    }
}
