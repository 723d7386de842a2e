//! A Gauss rule for a region that a jump of the integrand crosses, after Saye.
//!
//! The jump is found by bisection on lines that cross it, and each side of it gets a rule of its own. The lines are themselves
//! Gauss points, between the places where the jump leaves the region. So the rule keeps its order, where halving the region
//! would cost one over the root of the tolerance.

use num_complex::Complex64;
use quadrature::GaussRule;

use super::load::{Batch, BoundaryPoint, evaluate};
use super::rough::{RIM, SAMPLES_ON_A_RIM, tail_weights};
use crate::Error;
use crate::Space;
use crate::panel::Region;

/// Bisections, after which a difference that is left is a jump and no slope.
const BISECTIONS: usize = 36;

/// A strip's ends are looked at this share of its width inside it, where the jump must be so near the rim that it leaves by.
const END_INSET: f64 = 1e-6;
const NEAR_AN_EXIT: f64 = 1e-3;

/// A point of the rule: its parameters, and its weight times the integrand.
pub(super) type Term = ([f64; 2], Complex64);

/// A function on one element, or on a part of one.
pub(super) struct Crossed<'a> {
    pub(super) space: &'a Space,
    pub(super) f: Batch<'a, Complex64>,
    pub(super) region: &'a Region,
    /// The direction of the lines.
    pub(super) direction: usize,
    /// Of each Gauss rule.
    pub(super) points: usize,
    /// Smaller differences are no jumps.
    pub(super) least_jump: f64,
}

/// Coordinates along the lines and across them.
type Place = [f64; 2];

impl Crossed<'_> {
    /// The rule, and the largest of the last Legendre coefficients of all that it integrates, over the function's size. None
    /// unless one jump crosses the lines plainly.
    pub(super) fn rule(&self) -> Result<Option<(Vec<Term>, f64)>, Error> {
        if !self.has_two_exits()? {
            return Ok(None);
        }
        let exits = self.jumps(&[-RIM, RIM].map(|side| [[side, -RIM], [side, RIM]]))?;
        let mut breaks: Vec<f64> =
            exits.into_iter().flatten().map(|place| place[1]).chain([-1.0, 1.0]).collect();
        breaks.sort_by(f64::total_cmp);
        let (gauss, mut terms, mut tail, mut is_crossed) =
            (GaussRule::clamped(self.points), Vec::new(), 0.0_f64, false);
        for strip in breaks.windows(2) {
            let lines: Vec<f64> =
                gauss.nodes().iter().map(|x| strip[0] + x * (strip[1] - strip[0])).collect();
            let found = self.jumps(&lines.iter().map(|&t| [[-RIM, t], [RIM, t]]).collect::<Vec<_>>())?;
            let cuts: Vec<f64> = found.into_iter().flatten().map(|place| place[0]).collect();
            let is_plain = cuts.is_empty()
                || (cuts.len() == lines.len() && !may_leave(&cuts) && self.spans([strip[0], strip[1]])?);
            if !is_plain {
                return Ok(None);
            }
            is_crossed |= !cuts.is_empty();
            let sides =
                if cuts.is_empty() { vec![[-1.0, 1.0]] } else { vec![[-1.0, f64::NAN], [f64::NAN, 1.0]] };
            for ends in sides {
                let of_line = |n: usize| ends.map(|end| if end.is_nan() { cuts[n] } else { end });
                tail = tail.max(self.add_side(&lines, strip[1] - strip[0], of_line, &mut terms)?);
            }
        }
        Ok(is_crossed.then_some((terms, tail)))
    }

    /// Whether the jump runs from end to end of a strip and no further. One that turns back to its exit would leave a sliver
    /// in the next strip, whose lines cross it twice and so see nothing.
    fn spans(&self, [from, to]: [f64; 2]) -> Result<bool, Error> {
        let inset = END_INSET * (to - from);
        let found = self.jumps(&[from + inset, to - inset].map(|t| [[-RIM, t], [RIM, t]]))?;
        let is_at_its_exit = |(place, end): (&Option<Place>, f64)| {
            place.is_some_and(|[along, _]| end.abs() == 1.0 || 1.0 - along.abs() < NEAR_AN_EXIT)
        };
        Ok(found.iter().zip([from, to]).all(is_at_its_exit))
    }

    /// Whether just two steps stand out on the way round the rim.
    fn has_two_exits(&self) -> Result<bool, Error> {
        let steps = || (0..SAMPLES_ON_A_RIM).map(|n| RIM * (2.0 * n as f64 / SAMPLES_ON_A_RIM as f64 - 1.0));
        let half = || steps().map(|t| [t, -RIM]).chain(steps().map(|t| [RIM, t]));
        let values = self.values(half().chain(half().map(|[s, t]| [-s, -t])))?;
        let step = |n: usize| (values[(n + 1) % values.len()] - values[n % values.len()]).l1_norm();
        let stands_out = |&n: &usize| {
            step(n + 1) > self.least_jump
                && step(n + 1) > 2.0 * step(n).min(step(n + 2)) + 0.5 * step(n).max(step(n + 2))
        };
        Ok((0..values.len()).filter(stands_out).count() == 2)
    }

    /// Adds the rule on the part of each line between its `ends`, and returns its tail.
    fn add_side(
        &self,
        lines: &[f64],
        width: f64,
        ends: impl Fn(usize) -> [f64; 2],
        terms: &mut Vec<Term>,
    ) -> Result<f64, Error> {
        let (gauss, count) = (GaussRule::clamped(self.points), self.points);
        let on_line = |(n, &t): (usize, &f64)| {
            let [from, to] = ends(n);
            gauss.nodes().iter().map(move |x| [from + x * (to - from), t])
        };
        let places: Vec<Place> = lines.iter().enumerate().flat_map(on_line).collect();
        let (points, measures): (Vec<_>, Vec<f64>) = places.iter().map(|&place| self.point(place)).unzip();
        let values = evaluate(self.space, self.f, &points, 1)?;
        let length = |n: usize| ends(n / count)[1] - ends(n / count)[0];
        let integrand: Vec<Complex64> =
            (0..places.len()).map(|n| values[n] * (measures[n] * length(n))).collect();
        let weight = |n: usize| width * gauss.weights()[n / count] * gauss.weights()[n % count];
        terms.extend((0..places.len()).map(|n| (points[n].parameters, integrand[n] * weight(n))));

        let size = (0..places.len())
            .map(|n| 2.0 * values[n].l1_norm() * measures[n])
            .fold(f64::MIN_POSITIVE, f64::max);
        let (factors, mut tail) = (tail_weights(count), 0.0_f64);
        for ([step, stride], line) in
            [[1, count], [count, 1]].into_iter().flat_map(|steps| (0..count).map(move |line| (steps, line)))
        {
            let coefficient = |k: usize| {
                (0..count).map(|a| integrand[a * step + line * stride] * factors[a][k]).sum::<Complex64>()
            };
            tail = tail.max(coefficient(0).l1_norm()).max(coefficient(1).l1_norm());
        }
        Ok(tail / size)
    }

    /// The point, and the surface's measure for a unit of the region's coordinates.
    fn point(&self, [along, across]: Place) -> (BoundaryPoint, f64) {
        let coordinates = if self.direction == 0 { [along, across] } else { [across, along] };
        let (parameters, patch) =
            ([0, 1].map(|d| self.region.parameter(d, coordinates[d])), self.region.patch);
        let point = self.space.surface().patches()[patch].evaluate(parameters[0], parameters[1]);
        let measure = point.jacobian() * self.region.half_width(0) * self.region.half_width(1);
        (BoundaryPoint { position: point.position, normal: point.normal(), patch, parameters }, measure)
    }

    fn values(&self, places: impl Iterator<Item = Place>) -> Result<Vec<Complex64>, Error> {
        evaluate(self.space, self.f, &places.map(|place| self.point(place).0).collect::<Vec<_>>(), 1)
    }

    /// The jump on each segment, if bisection toward the larger difference finds one.
    fn jumps(&self, segments: &[[Place; 2]]) -> Result<Vec<Option<Place>>, Error> {
        let mut segments = segments.to_vec();
        let mut values = self.values(segments.as_flattened().iter().copied())?;
        let middle = |[a, b]: &[Place; 2]| [0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1])];
        let jumps = |ends: &[Complex64]| (ends[1] - ends[0]).l1_norm() > self.least_jump;
        for _ in 0..BISECTIONS {
            if !values.chunks(2).any(jumps) {
                break;
            }
            let middles = self.values(segments.iter().map(middle))?;
            for ((segment, ends), value) in segments.iter_mut().zip(values.chunks_mut(2)).zip(middles) {
                let moved = usize::from((value - ends[0]).l1_norm() > (ends[1] - value).l1_norm());
                (segment[moved], ends[moved]) = (middle(segment), value);
            }
        }
        Ok(segments
            .iter()
            .zip(values.chunks(2))
            .map(|(segment, ends)| jumps(ends).then(|| middle(segment)))
            .collect())
    }
}

/// Whether a jump that crosses the lines at these coordinates turns so near the rim that it may pass it between two.
fn may_leave(cuts: &[f64]) -> bool {
    cuts.windows(3).any(|three| {
        let [before, after] = [three[1] - three[0], three[2] - three[1]];
        before * after <= 0.0 && 1.0 - three[1].abs() < before.abs() + after.abs()
    })
}
