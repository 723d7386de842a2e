//! Timed solves, with their true errors.

use std::time::Instant;

use anyhow::Result;
use benchmarks::{Case, Exact, Shape, spiral};
use isobem::bem_operators::{Laplace, Potential, Superspace};
use isobem::{Condition, Data, Faces, Incident, Numerics, Problem, Solution, Vec3, shapes};
use quadrature::GaussRule;
use serde::{Deserialize, Serialize};

use crate::accuracy::{max_error, relative_error};
use crate::mie::{self, Wall};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Solved {
    pub(crate) degree: usize,
    pub(crate) unknowns: usize,
    pub(crate) superspace: usize,
    #[serde(default)]
    pub(crate) far_blocks: usize,
    pub(crate) error: f64,
    /// In `L²`, where the density is known.
    pub(crate) density_error: Option<f64>,
    /// Zero for a direct solve.
    pub(crate) iterations: usize,
    pub(crate) converged: bool,
    /// From the loaded geometry to the density; for a potential, its evaluation.
    pub(crate) seconds: f64,
    pub(crate) assembly_seconds: f64,
    pub(crate) solver_seconds: f64,
    /// Of the whole process.
    #[serde(default)]
    pub(crate) peak_bytes: f64,
}

impl Solved {
    fn new(solution: &Solution, seconds: f64, error: f64) -> Self {
        let (report, step) = (solution.report(), solution.report().last());
        Self {
            degree: step.size.degree,
            unknowns: step.size.dofs,
            superspace: Superspace::of(solution.space()).dimension(),
            far_blocks: step.far_blocks,
            error,
            density_error: None,
            iterations: step.iterations,
            converged: solution.converged(),
            seconds,
            assembly_seconds: report.assembly_seconds,
            solver_seconds: report.solve_seconds,
            peak_bytes: 0.0,
        }
    }

    pub(crate) fn megabytes(&self) -> f64 {
        (self.peak_bytes / 1e6).round()
    }
}

fn timed<T, E>(run: impl FnOnce() -> Result<T, E>) -> Result<(T, f64), E> {
    let start = Instant::now();
    Ok((run()?, start.elapsed().as_secs_f64()))
}

pub(super) fn dirichlet(case: &Case) -> Result<Solved> {
    let problem = case.exact().problem(&case.shape.surface()?);
    let (solution, seconds) = timed(|| problem.solve(&case.numerics()))?;
    let solved = Solved::new(&solution, seconds, max_error(&solution, case.exact(), &case.points())?);
    let is_known = case.shape == Shape::Sphere && case.wavenumber.is_none();
    Ok(Solved { density_error: is_known.then(|| density_error(&solution)), ..solved })
}

pub(super) fn charge(case: &Case) -> Result<Solved> {
    let exact = Exact::Source { wavenumber: 0.0, position: case.shape.source() };
    let data = Data::function(move |point, _| exact.at(point.position));
    let problem = Problem::laplace(&case.shape.surface()?).condition(Faces::All, Condition::dirichlet(data));
    let (solution, seconds) = timed(|| problem.solve(&case.numerics()))?;
    Ok(Solved::new(&solution, seconds, max_error(&solution, exact, &case.shape.exterior_points())?))
}

/// On the unit sphere `V` divides a harmonic of degree 2 by 5.
fn density_error(solution: &Solution) -> f64 {
    let (space, mut square) = (solution.space(), 0.0);
    let rule = GaussRule::clamped(space.degree() + 4);
    for (patch, mapping) in solution.surface().patches().iter().enumerate() {
        let [us, vs] = [0, 1].map(|direction| {
            let breaks = space.mesh().breaks(patch, direction);
            let spans = breaks.windows(2).map(|ends| (ends[0], ends[1] - ends[0]));
            spans
                .flat_map(|(start, h)| rule.iter().map(move |(t, w)| (start + h * t, h * w)))
                .collect::<Vec<_>>()
        });
        for (&(u, u_weight), &(v, v_weight)) in us.iter().flat_map(|u| vs.iter().map(move |v| (u, v))) {
            let point = mapping.evaluate(u, v);
            let error =
                solution.densities_at(patch, [u, v]).single_layer - 5.0 * Exact::Harmonic.at(point.position);
            square += error.norm_sqr() * point.jacobian() * u_weight * v_weight;
        }
    }
    square.sqrt()
}

pub(super) fn hard_sphere(wavenumber: f64, tolerance: f64) -> Result<Solved> {
    let along = Vec3::new(2.0, 3.0, 6.0).normalized();
    let directions = [spiral(1000, 1.0), vec![along, -along]].concat();
    let problem = Problem::helmholtz(&shapes::sphere(), wavenumber)
        .condition(Faces::All, Condition::sound_hard())
        .incident(Incident::plane_wave(along))
        .watch_far_field(&directions);
    let (solution, seconds) = timed(|| problem.solve(&Numerics::new().tolerance(tolerance)))?;
    let exact: Vec<_> =
        directions.iter().map(|d| mie::far_field(Wall::Hard, wavenumber, d.dot(along))).collect();
    Ok(Solved::new(&solution, seconds, relative_error(&solution.far_field(&directions)?, &exact)))
}

/// On a grid in a box half as wide again as the model. The error is against a far tighter evaluation of a sample.
pub(super) fn potential(case: &Case, side: usize) -> Result<Solved> {
    let surface = case.shape.surface()?;
    let solution = case.exact().problem(&surface).solve(&case.numerics())?;
    let [low, high] = surface.bounding_box();
    let point = |n: usize| {
        let place = [n % side, n / side % side, n / (side * side)]
            .map(|i| 1.5 * (i as f64 + 0.5) / side as f64 - 0.25);
        Vec3::from([0, 1, 2].map(|c| low[c] + place[c] * (high[c] - low[c])))
    };
    let points: Vec<_> = (0..side.pow(3)).map(point).collect();
    let (field, seconds) = timed(|| solution.evaluate(&points))?;

    let step = (points.len() / 1000) | 1;
    let (sample, values): (Vec<Vec3>, Vec<_>) = points.iter().zip(field.values()).step_by(step).unzip();
    let tight = Potential::new(solution.space(), Laplace).tolerance(1e-12);
    let exact = tight.single_layer(solution.densities()[0].unwrap_or_default()).values(&sample)?;
    Ok(Solved::new(&solution, seconds, relative_error(&values, &exact)))
}
