//! Coordinate lines of charts, and the correspondence between two that run along each other.

use nurbs_geom::Vec3;

use super::alignment::{IntervalMap, Overlap};
use crate::panel::Chart;
use crate::panel::chart::{interpolate, value, vector, with_slope};

/// A projection takes three or four steps of Gauss and Newton's method; more than these only if it does not converge.
const MOST_STEPS: usize = 20;
/// A longer step could jump past the nearest point of a bent curve.
const LONGEST_STEP: f64 = 0.5;
/// A step that is round-off.
const CONVERGED: f64 = 1e-14;
/// Where a map is checked: unevenly, so that no symmetry hides its error.
const CHECKED_AT: [f64; 4] = [0.11, 0.37, 0.58, 0.93];
/// The numbers of terms that are tried for a map. With more, monomials lose the digits that are gained.
const MAP_TERMS: [usize; 4] = [5, 8, 12, 16];
/// The steps in which a map is checked to be monotone: one for each term that it can have.
const MONOTONY_STEPS: u32 = 16;

/// A polynomial curve on `[−1, 1]`.
pub(super) struct Curve {
    terms: Vec<[f64; 4]>,
    pub(super) ends: [Vec3; 2],
    /// How far it strays from its chord, at most.
    bow: f64,
}

impl Curve {
    /// The line of `chart` along a direction where the other coordinate is `at`, relative to `origin`.
    pub(super) fn new(chart: &Chart, along: usize, at: f64, origin: Vec3) -> Self {
        let mut terms = chart.line(along, at);
        (0..3).for_each(|c| terms[0][c] += (chart.origin - origin)[c]);
        let bow = terms[2..].iter().map(|term| vector(*term).norm()).sum();
        Self { ends: [-1.0, 1.0].map(|t| vector(value(&terms, t))), terms, bow }
    }

    pub(super) fn at(&self, t: f64) -> Vec3 {
        vector(value(&self.terms, t))
    }

    pub(super) fn tangent(&self, t: f64) -> Vec3 {
        vector(with_slope(self.terms.iter(), t)[1])
    }

    pub(super) fn chord(&self) -> f64 {
        self.ends[0].distance(self.ends[1])
    }

    /// The fraction of the chord that is nearest to `point`.
    fn on_chord(&self, point: Vec3) -> f64 {
        let chord = self.ends[1] - self.ends[0];
        ((point - self.ends[0]).dot(chord) / chord.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }

    /// The parameter that is nearest to `point`.
    pub(super) fn project(&self, point: Vec3) -> f64 {
        let mut t = 2.0 * self.on_chord(point) - 1.0;
        for _ in 0..MOST_STEPS {
            let [position, tangent] = with_slope(self.terms.iter(), t).map(vector);
            let step = (point - position).dot(tangent) / tangent.norm_squared().max(f64::MIN_POSITIVE);
            let next = (t + step.clamp(-LONGEST_STEP, LONGEST_STEP)).clamp(-1.0, 1.0);
            if (next - std::mem::replace(&mut t, next)).abs() < CONVERGED {
                break;
            }
        }
        t
    }

    /// The parameter of `point` if it is within `reach` of the curve; exactly that of an end if it is within reach of that.
    pub(super) fn locate(&self, point: Vec3, reach: f64) -> Option<f64> {
        if let Some(end) = (0..2).find(|&end| (point - self.ends[end]).norm_squared() <= reach * reach) {
            return Some(2.0 * end as f64 - 1.0);
        }
        let foot = self.ends[0] + (self.ends[1] - self.ends[0]) * self.on_chord(point);
        let candidate = (foot.distance(point) <= self.bow + reach).then(|| self.project(point));
        candidate.filter(|&t| self.at(t).distance(point) <= reach)
    }

    /// The overlap between these `ends` on this curve and on `other`, in which corresponding points slip past each other by
    /// at most `slip`, as far as a polynomial of moderate degree can achieve that.
    pub(super) fn overlap(&self, other: &Self, ends: [[f64; 2]; 2], slip: f64) -> Overlap {
        let [own, affine] = ends.map(IntervalMap::affine);
        let opposite = |s: f64| other.project(self.at(own.at(s)));
        let checks = CHECKED_AT.map(|s| (s, opposite(s)));
        let fits = |map: &IntervalMap| {
            checks.iter().all(|&(s, t)| (map.at(s) - t).abs() * 0.5 * other.chord() <= slip)
        };
        if fits(&affine) {
            return Overlap { ends, second_map: None };
        }
        let mut map = affine.clone();
        for count in MAP_TERMS {
            map = interpolated_map(count, opposite, ends[1]);
            if fits(&map) {
                break;
            }
        }
        let slope = |n: u32| map.with_slope(f64::from(n) / f64::from(MONOTONY_STEPS))[1];
        let is_monotone = (0..=MONOTONY_STEPS).all(|n| slope(n) * affine.linear > 0.0);
        Overlap { ends, second_map: is_monotone.then_some(map) }
    }
}

/// The interpolant of `coordinate` with `count` terms, moved onto these `ends`: the intervals must cover the chart exactly.
fn interpolated_map(count: usize, coordinate: impl Fn(f64) -> f64, ends: [f64; 2]) -> IntervalMap {
    let terms = interpolate(count, |t| coordinate(0.5 * (t + 1.0)));
    let mut map = IntervalMap { constant: terms[0], linear: terms[1], higher: terms[2..].to_vec() };
    let [low, high] = [ends[0] - map.at(0.0), ends[1] - map.at(1.0)];
    map.constant += 0.5 * (low + high);
    map.linear += 0.5 * (high - low);
    map
}
