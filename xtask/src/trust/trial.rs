//! A problem with its answer, and whether a solve keeps its word on it.

use anyhow::Result;
use isobem::{Complex64, Numerics, Problem, Solution, Vec3};

/// What is asked, with the right answer.
pub(super) enum Question {
    /// Some entries of `C / 4πε₀`, by row and column.
    Capacitance(Problem, Vec<([usize; 2], f64)>),
    Field(Problem, Vec<Probe>),
    FarField(Problem, Vec<(Vec3, Complex64)>),
    Echoes(Problem, Vec<(Vec3, Complex64)>),
    Power(Problem, f64),
}

/// A point with the field there, and its gradient if that is asked for.
pub(super) struct Probe {
    pub(super) point: Vec3,
    pub(super) value: Complex64,
    pub(super) gradient: Option<[Complex64; 3]>,
}

pub(super) struct Trial {
    pub(super) description: String,
    pub(super) question: Question,
}

pub(super) struct Outcome {
    pub(super) tolerance: f64,
    pub(super) error: f64,
    pub(super) estimate: f64,
    /// The largest error at a point over that point's own estimate, unless the error is negligible.
    pub(super) worst_point: f64,
    pub(super) failure: Option<String>,
    pub(super) unknowns: Vec<usize>,
}

impl Outcome {
    /// Whether a solve that claims to have met its tolerance has not, or has understated its error.
    pub(super) fn breaks_its_word(&self) -> bool {
        let is_honest = self.error <= 3.0 * self.estimate || self.error < 0.1 * self.tolerance;
        self.failure.is_none()
            && !(self.error <= 1.5 * self.tolerance && is_honest && self.worst_point <= 3.0)
    }
}

/// The largest, or not a number if any is not.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| if value.is_nan() || value > most { value } else { most })
}

fn relative_error(found: &[Complex64], exact: &[(Vec3, Complex64)]) -> f64 {
    largest(found.iter().zip(exact).map(|(a, b)| (a - b.1).norm()))
        / largest(exact.iter().map(|b| b.1.norm()))
}

impl Trial {
    pub(super) fn solve(self, numerics: &Numerics, tolerance: f64) -> Result<Outcome> {
        let places = |exact: &[(Vec3, Complex64)]| exact.iter().map(|entry| entry.0).collect::<Vec<_>>();
        let mut worst_point = 0.0;
        let (solution, error): (Solution, f64) = match self.question {
            Question::Capacitance(problem, entries) => {
                let result = problem.capacitance(numerics)?;
                let c = &result.normalized;
                let error = largest(
                    entries
                        .iter()
                        .map(|&([i, j], exact)| (c[i][j] - exact).abs() / (c[i][i] * c[j][j]).sqrt()),
                );
                (result.first, error)
            }
            Question::Field(problem, probes) => {
                let points: Vec<Vec3> = probes.iter().map(|probe| probe.point).collect();
                let solution = problem.watch_points(&points, probes[0].gradient.is_some()).solve(numerics)?;
                let error;
                (error, worst_point) = field_errors(&solution, &points, &probes, tolerance)?;
                (solution, error)
            }
            Question::FarField(problem, exact) => {
                let solution = problem.watch_far_field(&places(&exact)).solve(numerics)?;
                let error = relative_error(&solution.far_field(&places(&exact))?, &exact);
                (solution, error)
            }
            Question::Echoes(problem, exact) => {
                let scan = problem.monostatic(&places(&exact), numerics)?;
                (scan.first, relative_error(&scan.far_field, &exact))
            }
            Question::Power(problem, exact) => {
                let solution = problem.watch_power().solve(numerics)?;
                let error = (solution.radiated_power()?.unwrap_or(f64::NAN) / exact - 1.0).abs();
                (solution, error)
            }
        };
        let (report, estimate) = (solution.report(), solution.error_estimate().unwrap_or(f64::NAN));
        let unknowns = report.steps.iter().map(|step| step.size.dofs).collect();
        Ok(Outcome { tolerance, error, estimate, worst_point, failure: report.failure(), unknowns })
    }
}

/// The relative error of values and gradients, and the worst ratio of a point's error to its estimate.
fn field_errors(
    solution: &Solution,
    points: &[Vec3],
    probes: &[Probe],
    tolerance: f64,
) -> Result<(f64, f64)> {
    let evaluate =
        if probes[0].gradient.is_some() { Solution::evaluate_with_gradient } else { Solution::evaluate };
    let (field, scale) =
        (evaluate(solution, points)?, largest(probes.iter().map(|probe| probe.value.norm())));
    let misses: Vec<f64> =
        field.values().iter().zip(probes).map(|(value, probe)| (value - probe.value).norm()).collect();
    let estimates = solution.error_estimates(points)?.unwrap_or_default();
    let counted = misses.iter().zip(estimates).filter(|&(&miss, _)| miss >= 0.1 * tolerance * scale);
    let worst_point = largest(counted.map(|(miss, estimate)| miss / estimate));

    let length = |vector: [Complex64; 3]| vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let exact = || probes.iter().filter_map(|probe| probe.gradient);
    let slopes = field.gradients().unwrap_or_default().iter().zip(exact());
    let of_gradients = largest(slopes.map(|(a, b)| length([0, 1, 2].map(|c| a[c] - b[c]))))
        / largest(exact().map(length)).max(f64::MIN_POSITIVE);
    Ok((largest([largest(misses.into_iter()) / scale, of_gradients].into_iter()), worst_point))
}
