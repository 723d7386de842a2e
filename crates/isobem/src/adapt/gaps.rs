//! Narrow gaps between curved walls. The density peaks there, on a width that a coarse mesh steps over without noticing.

use nurbs_geom::Surface;

/// Where a patch comes nearest to a wall that faces it.
pub(super) struct Neck {
    at: [f64; 2],
    /// In each direction, the step of the parameter within which the gap triples, if it does so slowly.
    reach: [Option<f64>; 2],
}

impl Neck {
    /// Its parameter and its reach in one direction.
    pub(super) fn along(&self, direction: usize) -> Option<(f64, f64)> {
        Some((self.at[direction], self.reach[direction]?))
    }
}

/// The gaps in front of one side of a patch.
pub(super) struct Gaps<'a> {
    pub(super) surface: &'a Surface,
    pub(super) patch: usize,
    /// 1 for the side of the normal, else −1.
    pub(super) side: f64,
    /// Wider gaps do not count.
    pub(super) widest: f64,
}

impl Gaps<'_> {
    /// The diameter of the largest ball that fits in front of a point, if what stops it lies opposite; else infinity.
    fn at(&self, [u, v]: [f64; 2]) -> f64 {
        let point = self.surface.patches()[self.patch].evaluate(u, v);
        let (normal, mut radius, mut gap) = (point.normal() * self.side, 0.5 * self.widest, f64::INFINITY);
        for _ in 0..6 {
            let centre = point.position + normal * radius;
            let Some(foot) = self.surface.closest_within(centre, 0.97 * radius) else { break };
            let chord = foot.position - point.position;
            radius = 0.5 * chord.norm_squared() / normal.dot(chord);
            gap = if normal.dot(chord) > 0.8 * chord.norm() { 2.0 * radius } else { f64::INFINITY };
        }
        gap
    }

    pub(super) fn neck(&self) -> Option<Neck> {
        let least = |places: &mut dyn Iterator<Item = [f64; 2]>| {
            places.map(|at| (self.at(at), at)).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let inside = |t: f64| t.clamp(1e-6, 1.0 - 1e-6);
        let grid = |n: i32| [n % 5, n / 5].map(|i| 0.1 + 0.2 * f64::from(i));
        let (mut gap, mut at) = least(&mut (0..25).map(grid)).filter(|(gap, _)| gap.is_finite())?;
        for step in (0..24).map(|n| 0.1 * 0.7_f64.powi(n)) {
            let moves = [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]];
            let next = least(&mut moves.into_iter().map(|by| [0, 1].map(|d| inside(at[d] + by[d]))))?;
            (gap, at) = if next.0 < 0.99 * gap { next } else { (gap, at) };
        }
        let point = self.surface.patches()[self.patch].evaluate(at[0], at[1]);
        let reach = |direction: usize| {
            let beside = |step: f64| {
                let mut place = at;
                place[direction] = inside(at[direction] + step);
                self.at(place)
            };
            // A gap that opens within a few of its widths is a wedge or ends at an edge, and those have their own grading.
            let shortest = 2.0 * gap / point.tangent(direction).norm();
            let steps = std::iter::successors(Some(shortest), |step| Some(1.3 * step));
            let widened = |step: f64| (step, beside(step).max(beside(-step)));
            let (step, wide) =
                steps.take_while(|&step| step < 1.0).map(widened).find(|found| found.1 > 3.0 * gap)?;
            (step > shortest
                && wide.is_finite()
                && step * point.tangent(direction).norm() > 1e-3 * self.widest)
                .then_some(step)
        };
        (gap > 1e-6 * self.widest).then(|| Neck { at, reach: [0, 1].map(reach) })
    }
}
