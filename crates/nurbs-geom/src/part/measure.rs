//! The area ∫ dS of a patch and its share ⅓ ∫ x · n dS of a volume, by adaptive Gauss quadrature.
//!
//! If the Legendre coefficients of an integrand fall geometrically, the error of an n-point rule is about
//! the square of the last coefficient that it resolves. Where they do not, as at a degenerate corner, the
//! cell is halved until that coefficient is itself negligible.

use std::collections::BinaryHeap;

use super::gauss::{POINTS, RULE};
use super::survey::Survey;
use crate::mapping::piece_ends;
use crate::search::{Rectangle, halves};
use crate::{Mapping, SurfacePoint, Vec3};

/// A cell is resolved if its last coefficient is this small against its own area…
const SMOOTH: f64 = 1e-8;
/// …or against the area of the patch.
const NEGLIGIBLE: f64 = 1e-11;
/// The halvings that a patch may use, and those that each smooth piece adds.
const BUDGET: [usize; 2] = [600, 16];

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Measure {
    pub(crate) area: f64,
    origin: Vec3,
    /// ∫ n dS.
    flux: Vec3,
    /// ∫ (x − origin) · n dS.
    moment: f64,
}

impl Measure {
    pub(crate) fn new(mapping: &dyn Mapping, survey: &Survey) -> Self {
        let mut total = Self { origin: survey.bounds.centre(), ..Self::default() };
        let (mut points, mut cells, mut worst) = (Vec::new(), Vec::new(), BinaryHeap::new());
        let size = survey.bounds.diagonal();
        let noise = 4.0 * survey.bounds.rounding() / size;
        let floor = NEGLIGIBLE * survey.area + 1e-15 * size * size;
        let [us, vs] = [0, 1].map(|direction| piece_ends(mapping, direction));
        let mut pending: Vec<Rectangle> = Vec::new();
        for v in vs.windows(2) {
            pending.extend(us.windows(2).map(|u| [[u[0], u[1]], [v[0], v[1]]]));
        }
        let mut budget = BUDGET[0] + BUDGET[1] * pending.len();
        loop {
            for rectangle in pending.drain(..) {
                let (measure, errors) = integrate(mapping, rectangle, total.origin, size, &mut points);
                let direction = usize::from(errors[1] > errors[0]);
                if errors[direction] > floor.max(SMOOTH.max(noise) * measure.area) {
                    worst.push((errors[direction].to_bits(), cells.len()));
                    cells.push((measure, halves(rectangle, direction)));
                } else {
                    total.add(&measure);
                }
            }
            let Some((_, index)) = worst.pop() else { return total };
            if budget > 0 {
                budget -= 1;
                pending.extend(cells[index].1);
            } else {
                total.add(&cells[index].0);
            }
        }
    }

    fn add(&mut self, other: &Self) {
        self.area += other.area;
        self.flux += other.flux;
        self.moment += other.moment;
    }

    /// The signed volume of the cone from `apex` to the patch.
    pub(crate) fn volume(&self, apex: Vec3) -> f64 {
        (self.moment + (self.origin - apex).dot(self.flux)) / 3.0
    }
}

/// The integrals over one cell, and the size of the last coefficients in each direction.
fn integrate(
    mapping: &dyn Mapping,
    rectangle: Rectangle,
    origin: Vec3,
    size: f64,
    points: &mut Vec<SurfacePoint>,
) -> (Measure, [f64; 2]) {
    let rule = &*RULE;
    let [us, vs] = rectangle.map(|[start, end]| rule.nodes.map(|x| start + x * (end - start)));
    let scale: f64 = rectangle.iter().map(|[start, end]| end - start).product();
    mapping.evaluate_grid(&us, &vs, points);
    let mut sum = Measure { origin, ..Measure::default() };
    // Both integrands, integrated across each direction.
    let mut marginals = [[[0.0; POINTS]; 2]; 2];
    for (j, row) in points.chunks(POINTS).enumerate() {
        for (i, point) in row.iter().enumerate() {
            let normal = scale * point.du.cross(point.dv);
            let values = [normal.norm(), (point.position - origin).dot(normal)];
            sum.flux += rule.weights[i] * rule.weights[j] * normal;
            for k in 0..2 {
                marginals[0][k][i] += rule.weights[j] * values[k];
                marginals[1][k][j] += rule.weights[i] * values[k];
            }
        }
    }
    let apply =
        |weights: &[f64; POINTS], f: &[f64; POINTS]| (0..POINTS).map(|i| weights[i] * f[i]).sum::<f64>();
    [sum.area, sum.moment] = marginals[0].map(|f| apply(&rule.weights, &f));
    let tail = |f| apply(&rule.tails[0], &f).abs() + apply(&rule.tails[1], &f).abs();
    (sum, marginals.map(|[area, moment]| tail(area) + tail(moment) / size))
}
