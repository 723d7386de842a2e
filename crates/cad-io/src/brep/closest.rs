//! The point of a curve that is closest to a given one.

use nurbs_geom::Vec3;

/// How many of the nearest chords may stand for the nearest stretch of a curve.
const CANDIDATES: usize = 4;
const GOLDEN_RATIO: f64 = 0.381_966_011_250_105;
const GOLDEN_STEPS: usize = 64;

/// A curve with a polygon that follows it, from which the searches start.
pub(crate) struct Sampled<C> {
    curve: C,
    parameters: Vec<f64>,
    points: Vec<Vec3>,
}

impl<C: Fn(f64) -> Vec3> Sampled<C> {
    pub(crate) fn new(curve: C, parameters: Vec<f64>) -> Self {
        Self { points: parameters.iter().map(|&t| curve(t)).collect(), curve, parameters }
    }

    /// The distance from `point` to each chord.
    fn chord_distances(&self, point: Vec3) -> impl Iterator<Item = f64> {
        self.points.windows(2).map(move |pair| {
            let chord = pair[1] - pair[0];
            let along = (point - pair[0]).dot(chord) / chord.norm_squared().max(f64::MIN_POSITIVE);
            point.distance(pair[0] + along.clamp(0.0, 1.0) * chord)
        })
    }

    /// The closest parameter over one chord, or the first one found within `enough`; and the distance.
    fn foot(&self, chord: usize, point: Vec3, enough: f64) -> (f64, f64) {
        // Golden sections of the distance itself, which has a sharp minimum for a point on the curve.
        let probe = |t: f64| (t, (self.curve)(t).distance(point));
        let (mut near, mut far) = (self.parameters[chord], self.parameters[chord + 1]);
        let mut best = probe(near + GOLDEN_RATIO * (far - near));
        for _ in 0..GOLDEN_STEPS {
            if best.1 <= enough {
                break;
            }
            let next = probe(best.0 + GOLDEN_RATIO * (far - best.0));
            if next.1 < best.1 {
                (near, best) = (best.0, next);
            } else {
                (near, far) = (next.0, near);
            }
        }
        let [start, end] = [chord, chord + 1].map(|i| (self.parameters[i], self.points[i].distance(point)));
        nearer(nearer(start, end), best)
    }
}

fn nearer(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    std::cmp::min_by(a, b, |a, b| a.1.total_cmp(&b.1))
}

/// The parameter at which `curve` is closest to `point`, and the distance. The search starts from the
/// polygon through `samples`.
pub(crate) fn closest_parameter(curve: impl Fn(f64) -> Vec3, samples: &[f64], point: Vec3) -> (f64, f64) {
    let sampled = Sampled::new(curve, samples.to_vec());
    let mut chords: Vec<(f64, usize)> = sampled.chord_distances(point).zip(0..).collect();
    chords.sort_by(|a, b| a.0.total_cmp(&b.0));
    let feet = chords.iter().take(CANDIDATES).map(|&(_, chord)| sampled.foot(chord, point, 0.0));
    feet.reduce(nearer).unwrap_or((samples[0], f64::INFINITY))
}

/// The distance from `point` to a chain of curves, or else `floor` if that is more, which is faster to tell.
pub(crate) fn distance_above<C: Fn(f64) -> Vec3>(chain: &[Sampled<C>], point: Vec3, floor: f64) -> f64 {
    let mut chords = Vec::new();
    for curve in chain {
        chords.extend(
            curve.chord_distances(point).enumerate().map(|(chord, distance)| (distance, curve, chord)),
        );
    }
    chords.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut least = f64::INFINITY;
    // Near a corner, two curves have their candidates.
    for &(_, curve, chord) in chords.iter().take(2 * CANDIDATES) {
        least = least.min(curve.foot(chord, point, floor).1);
        if least <= floor {
            return floor;
        }
    }
    least
}
