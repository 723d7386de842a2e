//! A solved frequency as a vector that changes slowly with the frequency.

use bem_operators::BoundaryPoint;
use num_complex::Complex64;

use super::rational::norm;
use crate::error::Error;
use crate::measure::Elements;
use crate::solution::Solution;
use crate::solve::Job;

/// Makes the vectors of all solutions on one mesh alike.
pub(super) struct Snapshots {
    /// The root of each spline's integral.
    weights: Vec<f64>,
    /// What makes `σ` as large as `μ`.
    length: f64,
    /// The middle of each element on which the data is a function, by patch.
    points: Vec<Vec<BoundaryPoint>>,
    /// What makes each kind of data as large as the densities.
    data_scales: [f64; 2],
}

impl Snapshots {
    pub(super) fn new(job: &Job<'_>, solution: &Solution) -> Result<Self, Error> {
        let ((pieces, space), surface) = (solution.pieces(), solution.surface());
        let weights =
            space.load_vector(1e-2, |_| Complex64::ONE)?.iter().map(|area| area.norm().sqrt()).collect();
        let mut points = vec![Vec::new(); surface.patches().len()];
        for element in Elements::new(space, job.problem.kappa()).iter() {
            let (piece, middle) = (pieces[element.piece], element.middle());
            let wall = &job.scheme.walls[piece.patch];
            if wall.source.constant().is_none() || wall.admittance.constant().is_none() {
                let [u, v] = [0, 1].map(|d| [piece.to_patch(d, middle[d])]);
                points[piece.patch].extend(BoundaryPoint::grid(surface, piece.patch, [&u, &v]));
            }
        }
        let length = 1.0 / (job.problem.kappa().norm() + 3.0 / surface.diameter());
        let unscaled = Self { weights, length, points, data_scales: [1.0; 2] };
        let size = norm(&unscaled.densities(solution));
        let data_scales =
            unscaled.data(job)?.map(|values| if norm(&values) > 0.0 { size / norm(&values) } else { 1.0 });
        Ok(Self { data_scales, ..unscaled })
    }

    fn densities(&self, solution: &Solution) -> Vec<Complex64> {
        let layers = solution.coefficients().into_iter().zip([self.length, 1.0]);
        let weighted = layers.flat_map(|(density, scale)| {
            density
                .into_iter()
                .flatten()
                .zip(&self.weights)
                .map(move |(value, weight)| value * (weight * scale))
        });
        weighted.collect()
    }

    /// Samples of `g` and of `λ`, where they are functions. These may depend on the frequency in any way.
    pub(super) fn data(&self, job: &Job<'_>) -> Result<[Vec<Complex64>; 2], Error> {
        let mut samples = [Vec::new(), Vec::new()];
        for (wall, points) in
            job.scheme.walls.iter().zip(&self.points).filter(|(_, points)| !points.is_empty())
        {
            for (kind, data) in [&wall.source, &wall.admittance].into_iter().enumerate() {
                let values = data.evaluate(points, job.problem.kappa()).map_err(Error::Data)?;
                samples[kind].extend(values.into_iter().map(|value| value * self.data_scales[kind]));
            }
        }
        Ok(samples)
    }

    pub(super) fn has_data(&self) -> bool {
        self.points.iter().any(|points| !points.is_empty())
    }

    pub(super) fn vector(&self, solution: &Solution, data: &[Vec<Complex64>; 2]) -> Vec<Complex64> {
        [self.densities(solution), data.concat()].concat()
    }
}
