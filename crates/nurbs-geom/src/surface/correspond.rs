//! Which point of one segment is which of another that is the same curve.

use super::Surface;
use crate::{Segment, Vec3};

/// Even steps of the parameter over which a length is summed.
const STEPS: usize = 64;
const NEWTON_STEPS: usize = 12;

impl Segment {
    /// The parameter along the side at a fraction of the range.
    pub(super) fn parameter(&self, fraction: f64) -> f64 {
        let [from, to] = self.range;
        if fraction == 1.0 { to } else { from + fraction * (to - from) }
    }

    /// The position at a fraction of the range, and its derivative by that fraction.
    pub fn point(&self, surface: &Surface, fraction: f64) -> [Vec3; 2] {
        let [u, v] = self.side.parameters(self.parameter(fraction));
        let point = surface.patches()[self.patch].evaluate(u, v);
        [point.position, point.tangent(self.side.along()) * (self.range[1] - self.range[0])]
    }

    /// The length up to each step, as a fraction of the whole.
    fn lengths(&self, surface: &Surface) -> Vec<f64> {
        let mut lengths = vec![0.0];
        for n in 0..STEPS {
            lengths.push(lengths[n] + self.point(surface, (n as f64 + 0.5) / STEPS as f64)[1].norm());
        }
        lengths.iter().map(|length| length / lengths[STEPS]).collect()
    }
}

impl Surface {
    /// For two segments that run along each other, the fraction of `to`'s range at each fraction of `from`'s.
    pub fn correspondence(&self, from: Segment, to: Segment) -> impl Fn(f64) -> f64 {
        // Equal fractions of the length start Newton's method, so that it finds the right end of a closed curve.
        let (here, there) = (from.lengths(self), to.lengths(self));
        move |t| {
            let step = ((t * STEPS as f64) as usize).min(STEPS - 1);
            let length = here[step] + (t * STEPS as f64 - step as f64) * (here[step + 1] - here[step]);
            let step = there.partition_point(|&l| l <= length).clamp(1, STEPS) - 1;
            let mut s =
                (step as f64 + (length - there[step]) / (there[step + 1] - there[step])) / STEPS as f64;
            let target = from.point(self, t)[0];
            for _ in 0..NEWTON_STEPS {
                let [position, tangent] = to.point(self, s);
                let change = (target - position).dot(tangent) / tangent.norm_squared().max(f64::MIN_POSITIVE);
                s = (s + change.clamp(-0.05, 0.05)).clamp(0.0, 1.0);
                if change.abs() < 1e-14 {
                    break;
                }
            }
            s
        }
    }
}
