//! The results by which refinement is judged.

use num_complex::Complex64;
use nurbs_geom::{Location, Vec3};

use crate::error::Error;
use crate::problem::{Domain, Problem};
use crate::solution::Solution;

/// Results of one kind, each with the size that its error is relative to.
pub(crate) type Readings = Vec<(Complex64, f64)>;

/// The largest relative difference between two sets of readings.
pub(super) fn difference(old: &Readings, new: &Readings) -> f64 {
    let relative = |((a, _), (b, scale)): (&(Complex64, f64), &(Complex64, f64))| {
        if a == b { 0.0 } else { (a - b).norm() / scale }
    };
    old.iter()
        .zip(new)
        .map(relative)
        .fold(0.0, |most, next| if next.is_nan() { f64::INFINITY } else { next.max(most) })
}

/// `values`, all relative to the largest of them, or to `floor` if that is larger.
pub(crate) fn relative_to_largest(values: Vec<Complex64>, floor: f64) -> Readings {
    let scale = values.iter().fold(floor, |most, value| value.norm().max(most));
    values.into_iter().map(|value| (value, scale)).collect()
}

/// Evenly spread unit vectors.
fn spiral(count: usize) -> impl Iterator<Item = Vec3> {
    (0..count).map(move |n| {
        let z = 1.0 - (2 * n + 1) as f64 / count as f64;
        let (sin, cos) = (n as f64 * std::f64::consts::PI * (3.0 - 5_f64.sqrt())).sin_cos();
        Vec3::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z)
    })
}

/// The points and directions that stand for what the user asked for.
pub(crate) struct Watch {
    points: Vec<Vec3>,
    gradient: bool,
    directions: Vec<Vec3>,
}

/// Of more points than this, some at even steps and those nearest the surface are watched.
const MOST_POINTS: usize = 1000;

impl Watch {
    pub(crate) fn new(problem: &Problem) -> Self {
        let surface = &problem.surface;
        let spread = |points: &[Vec3], count: usize| {
            points.iter().copied().step_by(points.len().div_ceil(count).max(1)).collect::<Vec<_>>()
        };
        let mut points = spread(&problem.points, 20 * MOST_POINTS);
        let is_source = |point: &Vec3| {
            problem.incident.iter().any(|field| !field.at(problem.kappa(), *point).0.is_finite())
        };
        points.retain(|point| !problem.domain.excludes(surface.locate(*point)) && !is_source(point));
        if points.len() > MOST_POINTS {
            let mut nearest: Vec<_> =
                points.iter().map(|&point| (surface.closest_point(point).distance, point)).collect();
            nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
            points = spread(&points, MOST_POINTS * 4 / 5);
            points.extend(nearest.iter().take(MOST_POINTS / 5).map(|&(_, point)| point));
        }
        let mut watch = Self {
            gradient: problem.gradient && !points.is_empty(),
            points,
            directions: spread(&problem.directions, 5000),
        };
        if watch.points.is_empty() && watch.directions.is_empty() {
            let [low, high] = surface.bounding_box();
            match problem.domain {
                Domain::Exterior if problem.kappa().re != 0.0 && problem.kappa().im == 0.0 => {
                    watch.directions = spiral(200).collect()
                }
                Domain::Exterior => {
                    let margin = (0.25 * surface.diameter()).min(2.0 / problem.kappa().im);
                    let outside = |d: Vec3| {
                        surface.closest_point((low + high) * 0.5 + d * surface.diameter()).position
                            + d * margin
                    };
                    watch.points = spiral(50).map(outside).collect();
                }
                Domain::Interior => watch.points = deep_points(problem),
            }
        }
        watch
    }

    pub(crate) fn read(&self, solution: &Solution) -> Result<Readings, Error> {
        let mut readings = Readings::new();
        if !self.directions.is_empty() {
            readings = relative_to_largest(solution.far_field(&self.directions)?, 0.0);
        }
        let field = if self.gradient {
            solution.evaluate_with_gradient(&self.points)
        } else {
            solution.evaluate(&self.points)
        }?;
        // In a shadow or behind a shield the field is small, and what matters is the field that would be there without it.
        let floor = solution
            .size()
            .max(self.points.iter().map(|&point| solution.incident_at(point).norm()).fold(0.0, f64::max))
            * 1e-3;
        let values = relative_to_largest(field.values().to_vec(), floor);
        let slope = values.first().map_or(0.0, |&(_, scale)| scale / solution.surface().diameter());
        readings.extend(relative_to_largest(
            field.gradients().unwrap_or_default().as_flattened().to_vec(),
            slope,
        ));
        readings.extend(values);
        Ok(readings)
    }
}

/// Points inside the solids, well away from their walls.
fn deep_points(problem: &Problem) -> Vec<Vec3> {
    let (surface, count) = (&problem.surface, problem.surface.patches().len());
    let mut points = Vec::new();
    for patch in surface.patches().iter().step_by(count.div_ceil(40)) {
        for start in [[0.3, 0.4], [0.7, 0.55]].map(|[u, v]| patch.evaluate(u, v)) {
            let depths = (1..40).map(|n| surface.diameter() * 0.7_f64.powi(n));
            let is_clear = |&(depth, point): &(f64, Vec3)| {
                surface.locate(point) == Location::Inside
                    && surface.closest_point(point).distance > 0.6 * depth
            };
            points.extend(
                depths
                    .map(|depth| (depth, start.position - start.normal() * depth))
                    .find(is_clear)
                    .map(|(_, point)| point),
            );
        }
    }
    points
        .retain(|&point| problem.incident.iter().all(|field| field.at(problem.kappa(), point).0.is_finite()));
    points
}
