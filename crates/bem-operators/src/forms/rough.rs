//! What a Gauss rule can miss of a function: a jump that passes between its points and the rim, or a narrow peak.

use num_complex::Complex64;
use nurbs_geom::Vec3;
use quadrature::{GaussRule, legendre};

use super::load::{Batch, boundary_points, evaluate, gauss_nodes};
use crate::Error;
use crate::Space;
use crate::panel::Region;

/// How far inside its rim a region is sampled, in its coordinates: a jump on the rim itself is the neighbour's.
pub(super) const RIM: f64 = 1.0 - 1e-9;

/// How a function may fail to be smooth on the scale of the elements. By default it does not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Roughness<'a> {
    pub(super) may_jump: bool,
    pub(super) peaks: &'a [Vec3],
}

impl<'a> Roughness<'a> {
    /// It is a single function that may jump anywhere. Each element must still be no more than a few times as large as the regions between its jumps.
    #[must_use]
    pub fn with_jumps(self) -> Self {
        Self { may_jump: true, ..self }
    }

    /// It is singular at these points, which lie off the surface.
    #[must_use]
    pub fn with_peaks(self, peaks: &'a [Vec3]) -> Self {
        Self { peaks, ..self }
    }

    pub(super) fn is_smooth(&self) -> bool {
        !self.may_jump && self.peaks.is_empty()
    }

    /// The longer direction of a region, if a peak is so near that it may lie between the points of a rule.
    pub(super) fn crowded_direction(&self, space: &Space, region: &Region) -> Option<usize> {
        self.peaks.first()?;
        let (centre, lengths) = (region.sample(space, [&[0.0]; 2])[0].position, region.lengths(space));
        let is_near =
            self.peaks.iter().any(|peak| peak.distance(centre) < 0.7 * lengths[0].hypot(lengths[1]));
        is_near.then_some(usize::from(lengths[1] > lengths[0]))
    }
}

/// Samples along a rim. A jump that bulges over it between two cuts off next to nothing.
pub(super) const SAMPLES_ON_A_RIM: usize = 64;

/// Lines in one direction of a region, each with the points of a Gauss rule and with further ones that those must predict.
pub(super) struct Lookout {
    direction: usize,
    points: usize,
    /// The coordinates of the further points, and of the lines.
    further: Vec<f64>,
    lines: Vec<f64>,
}

impl Lookout {
    /// The lines of a Gauss grid, continued past both ends; and two closely sampled ones just past the rims along them.
    pub(super) fn both(space: &Space, region: &Region, points: [usize; 2], direction: usize) -> [Self; 2] {
        let (other, count) = (1 - direction, points[direction]);
        let ends = Self::ends(space, region, direction, count).to_vec();
        let rims = Self::ends(space, region, other, points[other]).to_vec();
        let even = (0..=SAMPLES_ON_A_RIM).map(|n| RIM * (2.0 * n as f64 / SAMPLES_ON_A_RIM as f64 - 1.0));
        [
            Self { direction, points: count, further: ends, lines: gauss_nodes(points[other]) },
            Self { direction, points: count, further: even.collect(), lines: rims },
        ]
    }

    /// Half as far again as the first point is from the rim: then a jump that clips a corner also passes an end.
    fn overshoot(points: usize) -> f64 {
        1.0 + 3.0 * GaussRule::clamped(points).nodes()[0]
    }

    fn ends(space: &Space, region: &Region, direction: usize, points: usize) -> [f64; 2] {
        let (knots, spans) = (space.mesh().knots(region.patch, direction), &region.spans[direction]);
        // Beyond the patch there is no function, and beyond a kink of the mapping no reason for it to be smooth.
        let limit = |n: usize| {
            let is_final = knots[n].kink || n == 0 || n + 1 == knots.len();
            let beyond = if n == spans.start { n.saturating_sub(1) } else { n + 1 };
            (RIM * region.coordinate(direction, knots[if is_final { n } else { beyond }].at).abs())
                .min(Self::overshoot(points))
        };
        [-limit(spans.start), limit(spans.end)]
    }

    /// The most by which a function differs, at the further points, from what its values at the Gauss points predict.
    pub(super) fn surprise(
        &self,
        space: &Space,
        region: &Region,
        f: Batch<'_, Complex64>,
    ) -> Result<f64, Error> {
        let along = [gauss_nodes(self.points), self.further.clone()].concat();
        let nodes: [&[f64]; 2] =
            if self.direction == 0 { [&along, &self.lines] } else { [&self.lines, &along] };
        let values = evaluate(space, f, &boundary_points(space, region, nodes).0, 1)?;
        let [step, stride] = if self.direction == 0 { [1, along.len()] } else { [self.lines.len(), 1] };
        let (mut factors, mut most) = (vec![0.0; self.points], 0.0_f64);
        for (n, at) in along.iter().enumerate().skip(self.points) {
            GaussRule::clamped(self.points).lagrange(0.5 * (at + 1.0), &mut factors);
            for start in (0..self.lines.len()).map(|line| line * stride) {
                let predicted: Complex64 =
                    factors.iter().enumerate().map(|(k, factor)| values[start + k * step] * factor).sum();
                most = most.max((values[start + n * step] - predicted).l1_norm());
            }
        }
        Ok(most)
    }
}

/// For each point of a Gauss rule, its factors in the last two Legendre coefficients that the rule can tell.
pub(super) fn tail_weights(count: usize) -> Vec<[f64; 2]> {
    let mut polynomials = vec![0.0; count];
    let last_two = |(node, weight): (f64, f64)| {
        legendre(2.0 * node - 1.0, &mut polynomials);
        [count - 2, count - 1].map(|k| weight * (2 * k + 1) as f64 * polynomials[k])
    };
    GaussRule::clamped(count).iter().map(last_two).collect()
}
