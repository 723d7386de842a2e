//! Coordinate lines of charts, and the correspondence between two that run along each other.

use nurbs_geom::Vec3;

use super::alignment::{Overlap, Warp};
use crate::panel::Chart;
use crate::panel::chart::{interpolate, value, vector, with_slope};

/// A polynomial curve on `[−1, 1]`.
pub(crate) struct Curve {
    terms: Vec<[f64; 4]>,
    pub(crate) ends: [Vec3; 2],
    /// How far it strays from its chord, at most.
    bow: f64,
}

impl Curve {
    /// The line of `chart` along a direction where the other coordinate is `at`, relative to `origin`.
    pub(crate) fn new(chart: &Chart, along: usize, at: f64, origin: Vec3) -> Self {
        let mut terms = chart.line(along, at);
        (0..3).for_each(|c| terms[0][c] += (chart.origin - origin)[c]);
        let bow = terms[2..].iter().map(|term| vector(*term).norm()).sum();
        Self { ends: [-1.0, 1.0].map(|t| vector(value(&terms, t))), terms, bow }
    }

    pub(crate) fn at(&self, t: f64) -> Vec3 {
        vector(value(&self.terms, t))
    }

    pub(crate) fn tangent(&self, t: f64) -> Vec3 {
        vector(with_slope(self.terms.iter(), t)[1])
    }

    pub(crate) fn chord(&self) -> f64 {
        self.ends[0].distance(self.ends[1])
    }

    /// The fraction of the chord that is nearest to `point`.
    fn on_chord(&self, point: Vec3) -> f64 {
        let chord = self.ends[1] - self.ends[0];
        ((point - self.ends[0]).dot(chord) / chord.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
    }

    /// The parameter that is nearest to `point`.
    pub(crate) fn project(&self, point: Vec3) -> f64 {
        let mut t = 2.0 * self.on_chord(point) - 1.0;
        for _ in 0..20 {
            let [position, tangent] = with_slope(self.terms.iter(), t).map(vector);
            let step = (point - position).dot(tangent) / tangent.norm_squared().max(f64::MIN_POSITIVE);
            let next = (t + step.clamp(-0.5, 0.5)).clamp(-1.0, 1.0);
            if (next - std::mem::replace(&mut t, next)).abs() < 1e-14 {
                break;
            }
        }
        t
    }

    /// The parameter of `point` if it is within `reach` of the curve; exactly that of an end if it is within reach of that.
    pub(crate) fn locate(&self, point: Vec3, reach: f64) -> Option<f64> {
        if let Some(end) = (0..2).find(|&end| (point - self.ends[end]).norm_squared() <= reach * reach) {
            return Some(2.0 * end as f64 - 1.0);
        }
        let foot = self.ends[0] + (self.ends[1] - self.ends[0]) * self.on_chord(point);
        let candidate = (foot.distance(point) <= self.bow + reach).then(|| self.project(point));
        candidate.filter(|&t| self.at(t).distance(point) <= reach)
    }

    /// The overlap between these `ends` on this curve and on `other`, in which corresponding points slip past each other by
    /// at most `slip`, as far as a polynomial of moderate degree can achieve that.
    pub(crate) fn overlap(&self, other: &Self, ends: [[f64; 2]; 2], slip: f64) -> Overlap {
        let [own, affine] = ends.map(|[from, to]| Warp::between(from, to));
        let target = |s: f64| other.project(self.at(own.at(s)[0]));
        let checks = [0.11, 0.37, 0.58, 0.93].map(|s| (s, target(s)));
        let fits = |warp: &Warp| {
            checks.iter().all(|&(s, t)| (warp.at(s)[0] - t).abs() * 0.5 * other.chord() <= slip)
        };
        if fits(&affine) {
            return Overlap { ends, warp: None };
        }
        let mut warp = affine.clone();
        for count in [5, 8, 12, 16] {
            let terms = interpolate(count, |t| target(0.5 * (t + 1.0)));
            warp = Warp { affine: [terms[0], terms[1]], higher: terms[2..].to_vec() };
            // The legs must tile the interval exactly.
            let [low, high] = [0, 1].map(|end| ends[1][end] - warp.at(end as f64)[0]);
            warp.affine = [terms[0] + 0.5 * (low + high), terms[1] + 0.5 * (high - low)];
            if fits(&warp) {
                break;
            }
        }
        let monotone = (0..=16).all(|n| warp.at(f64::from(n) / 16.0)[1] * affine.affine[1] > 0.0);
        Overlap { ends, warp: monotone.then_some(warp) }
    }
}
