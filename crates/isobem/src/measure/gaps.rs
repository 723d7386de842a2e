//! Narrow gaps between curved walls. The density peaks there, on a width that a coarse mesh steps over without noticing.

use crate::scene::{Behind, Domain, Origin, Scene};

/// A ball does not feel walls in this outer share of its radius, so as not to feel its own.
const RIND: f64 = 0.03;

/// A wall across a very narrow gap lies in the rind too. So the search is repeated with balls that fit in the last one's rind.
const SEARCHES_AMONG_BODIES: usize = 3;

/// Where a patch comes nearest to a wall that faces it.
pub(crate) struct Neck {
    pub(crate) at: [f64; 2],
    /// In each direction, the step of the parameter within which the gap triples, if it does so slowly.
    pub(crate) reach: [Option<f64>; 2],
}

/// The gaps in the regions on the sides of a patch.
pub(crate) struct Gaps<'a> {
    pub(crate) scene: &'a Scene,
    pub(crate) patch: usize,
    pub(crate) domain: Domain,
    /// Wider gaps do not count.
    pub(crate) widest: f64,
}

impl Gaps<'_> {
    /// The width of the narrower gap at a point, and the patch that lies opposite.
    pub(crate) fn at(&self, parameters: [f64; 2]) -> Option<(f64, Origin)> {
        self.in_front(parameters)
            .into_iter()
            .chain(self.behind(parameters))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The same in the region of its front, which is on both sides of a sheet.
    pub(crate) fn in_front(&self, parameters: [f64; 2]) -> Option<(f64, Origin)> {
        let site = self.scene.site(self.patch);
        let is_sheet = site.behind == Behind::Sheet && site.flush.is_none();
        let sides = [Some(self.domain.sign()), is_sheet.then_some(-self.domain.sign())].into_iter().flatten();
        sides.filter_map(|side| self.on_side(parameters, site.ahead, side)).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The same in the region of its back.
    pub(crate) fn behind(&self, parameters: [f64; 2]) -> Option<(f64, Origin)> {
        self.on_side(parameters, self.scene.site(self.patch).back()?, -1.0)
    }

    /// The diameter of the largest ball that fits in front of a point, if what stops it lies opposite.
    fn on_side(&self, [u, v]: [f64; 2], region: usize, side: f64) -> Option<(f64, Origin)> {
        let (point, skin) =
            (self.scene.surface.patches()[self.patch].evaluate(u, v), &self.scene.skins[region]);
        let (normal, mut radius, mut gap) = (point.normal() * side, 0.5 * self.widest, None);
        for _ in 0..if skin.surface.shell_count() > 1 { SEARCHES_AMONG_BODIES } else { 1 } {
            for _ in 0..12 {
                let centre = point.position + normal * radius;
                let Some(foot) = skin.surface.closest_within(centre, (1.0 - RIND) * radius) else { break };
                let chord = foot.position - point.position;
                radius = 0.5 * chord.norm_squared() / normal.dot(chord);
                gap = (normal.dot(chord) > 0.8 * chord.norm())
                    .then_some((2.0 * radius, skin.origins[foot.patch]));
            }
            radius *= 0.8 * RIND;
            if RIND * radius < skin.surface.largest_gap() {
                break;
            }
        }
        gap
    }

    fn width(&self, parameters: [f64; 2]) -> f64 {
        self.at(parameters).map_or(f64::INFINITY, |(width, _)| width)
    }

    pub(crate) fn neck(&self) -> Option<Neck> {
        let least = |places: &mut dyn Iterator<Item = [f64; 2]>| {
            places.map(|at| (self.width(at), at)).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let inside = |t: f64| t.clamp(1e-6, 1.0 - 1e-6);
        let grid = |n: i32| [n % 5, n / 5].map(|i| 0.1 + 0.2 * f64::from(i));
        let samples: Vec<_> = (0..25).map(grid).map(|at| (self.width(at), at)).collect();
        let (mut gap, mut at) = samples.iter().copied().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let is_even = |sample: &(f64, [f64; 2])| sample.0.is_infinite() || sample.0 < 1.01 * gap;
        let is_parallel =
            samples.iter().all(is_even) && samples.iter().filter(|sample| sample.0.is_finite()).count() > 10;
        (gap.is_finite() && !is_parallel).then_some(())?;
        for step in (0..24).map(|n| 0.1 * 0.7_f64.powi(n)) {
            let moves = [[step, 0.0], [-step, 0.0], [0.0, step], [0.0, -step]];
            let next = least(&mut moves.into_iter().map(|by| [0, 1].map(|d| inside(at[d] + by[d]))))?;
            (gap, at) = if next.0 < 0.99 * gap { next } else { (gap, at) };
        }
        let point = self.scene.surface.patches()[self.patch].evaluate(at[0], at[1]);
        let reach = |direction: usize| {
            let beside = |step: f64| {
                let mut place = at;
                place[direction] = inside(at[direction] + step);
                self.width(place)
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
