//! Evaluating all that a case asks of its solution, and writing it.

use std::io;
use std::time::Instant;

use isobem::{Complex64, Directivity, Field, Medium, Placement, Solution, Vec3};
use rayon::prelude::*;

use super::answer::Peak;
use super::{Answer, FAR_FIELD, Folder, SOLUTION, SURFACE, Summary, Trace, VALUES, tables, vtk};
use crate::case::{Lattice, Output};
use crate::expression::{Expression, Parameters};
use crate::failure::Result;
use crate::terminal::Terminal;

pub(crate) struct Findings<'a> {
    pub(crate) solution: &'a Solution,
    pub(crate) output: &'a Output,
    pub(crate) field: Option<Field>,
    errors: Option<Vec<f64>>,
    estimates: Option<Vec<f64>>,
    pub(crate) far_field: Option<Vec<Complex64>>,
    directivity: Option<Directivity>,
    pub(crate) lattices: Vec<Sampled<'a>>,
}

/// The field on a slice or in a volume; not a number on the wrong side of the surface.
pub(crate) struct Sampled<'a> {
    pub(crate) lattice: &'a Lattice,
    pub(crate) total: Vec<Complex64>,
    /// None without an incident field.
    pub(crate) scattered: Option<Vec<Complex64>>,
}

impl<'a> Findings<'a> {
    /// Evaluates, and adds what it finds to the summary. All ranks that share the solution must call it.
    ///
    /// `echoes` is the far field of a monostatic scan.
    pub(crate) fn new(
        solution: &'a Solution,
        echoes: Option<Vec<Complex64>>,
        output: &'a Output,
        summary: &mut Summary,
        terminal: &Terminal,
    ) -> Result<Self> {
        let start = Instant::now();
        summary.record(solution);
        let evaluate =
            if output.has_gradient { Solution::evaluate_with_gradient } else { Solution::evaluate };
        let field = output.points.as_ref().map(|points| evaluate(solution, points)).transpose()?;
        let far_field = match (echoes, &output.directions) {
            (None, Some(directions)) => Some(solution.far_field(directions)?),
            (echoes, _) => echoes,
        };
        let lattices =
            output.lattices.iter().map(|lattice| Sampled::new(lattice, solution)).collect::<Result<_>>()?;
        let (mut errors, mut estimates) = (None, None);
        if let (Some(field), Some(points)) = (&field, &output.points) {
            errors = output.exact.as_ref().map(|exact| errors_against(exact, solution, points, field));
            estimates = solution.error_estimates(points)?;
            review(points, field, errors.as_deref(), summary, terminal);
            if let (Some(estimates), true) = (&estimates, solution.report().steps.is_empty()) {
                // A saved solution was refined for other points.
                let of_points = relative_estimate(field, estimates);
                let of_directions = summary.error_estimate.filter(|_| output.directions.is_some());
                summary.error_estimate = of_points.into_iter().chain(of_directions).reduce(f64::max);
            }
        }
        let mut directivity = None;
        if !output.is_monostatic && !solution.report().steps.is_empty() {
            directivity = if solution.has_incident() { None } else { solution.directivity()? };
            summary.radiated_power = match directivity {
                Some(directivity) => Some(directivity.power()),
                None => solution.radiated_power()?,
            };
        }
        let findings = Self { solution, output, field, errors, estimates, far_field, directivity, lattices };
        findings.sum_up(&mut summary.answer);
        summary.seconds.evaluation = start.elapsed().as_secs_f64();
        Ok(findings)
    }

    /// None for Laplace's equation.
    fn medium(&self) -> Option<Medium> {
        self.solution.wavenumber().map(|_| self.solution.medium())
    }

    fn sum_up(&self, answer: &mut Answer) {
        let (output, medium) = (self.output, self.medium());
        answer.reference_pressure = medium.map(|medium| medium.reference_pressure());
        answer.directivity_index = self.directivity.map(|directivity| directivity.index());
        answer.loudest_direction = self.directivity.map(|directivity| directivity.loudest_direction().into());
        if let (Some(points), Some(field)) = (&output.points, &self.field) {
            let meaningful = |(&value, &placement)| {
                if placement == Placement::WrongSide { Complex64::ZERO } else { value }
            };
            let values = field.values().iter().zip(field.placements()).map(meaningful);
            answer.largest_value = Peak::find(points, values, medium).map(|(_, peak)| peak);
        }
        if let (Some(directions), Some(values)) = (&output.directions, &self.far_field)
            && let Some((row, mut peak)) = Peak::find(directions, values.iter().copied(), medium)
        {
            peak.angle_deg = output.angles.as_ref().map(|angles| angles[row]);
            answer.largest_far_field = Some(if output.is_echo { peak.as_echo() } else { peak });
        }
    }

    pub(crate) fn stage_tables(&self, folder: &mut Folder) -> Result<()> {
        let medium = self.medium();
        if let (Some(points), Some(field)) = (&self.output.points, &self.field) {
            let (errors, estimates) = (self.errors.as_deref(), self.estimates.as_deref());
            folder.stage(VALUES, |out| {
                tables::Values { points, field, medium, errors, estimates }.write(out)
            })?;
        }
        if let (Some(directions), Some(values)) = (&self.output.directions, &self.far_field) {
            let (angles, directivity) = (self.output.angles.as_deref(), self.directivity);
            folder.stage(FAR_FIELD, |out| {
                tables::FarField { directions, values, angles, medium, directivity }.write(out)
            })?;
        }
        Ok(())
    }

    /// The tables, the saved solution and the files for ParaView.
    pub(crate) fn stage_all(&self, trace: &Trace<'_>, folder: &mut Folder) -> Result<()> {
        self.stage_tables(folder)?;
        folder.stage_with(SOLUTION, |path| {
            self.solution.save(path).map_err(|error| match error {
                isobem::Error::File { reason, .. } => io::Error::other(reason),
                other => io::Error::other(other),
            })
        })?;
        if self.output.has_surface {
            folder.stage(SURFACE, |out| vtk::surface(trace).write(out))?;
        }
        for sampled in &self.lattices {
            folder.stage(&format!("{}.vtu", sampled.lattice.name), |out| vtk::lattice(sampled).write(out))?;
        }
        Ok(())
    }
}

fn errors_against(exact: &Expression, solution: &Solution, points: &[Vec3], field: &Field) -> Vec<f64> {
    let parameters = Parameters::from(solution);
    let values = points
        .par_chunks(1024)
        .flat_map_iter(|chunk| exact.evaluate(chunk, |&p| [p, Vec3::ZERO], parameters));
    let values: Vec<Complex64> = values.collect();
    values.into_iter().zip(field.values()).map(|(exact, value)| (value - exact).norm()).collect()
}

/// The largest estimate over the largest value, at the points that have one.
fn relative_estimate(field: &Field, estimates: &[f64]) -> Option<f64> {
    let has_value =
        |&n: &usize| field.placements()[n] != Placement::WrongSide && field.values()[n].is_finite();
    let largest =
        |size: &dyn Fn(usize) -> f64| (0..estimates.len()).filter(has_value).map(size).reduce(f64::max);
    Some(largest(&|n| estimates[n])? / largest(&|n| field.values()[n].norm())?.max(f64::MIN_POSITIVE))
}

/// Counts and tells of the points whose values mean nothing, and finds the largest error of the others.
fn review(
    points: &[Vec3],
    field: &Field,
    errors: Option<&[f64]>,
    summary: &mut Summary,
    terminal: &Terminal,
) {
    let flag = |what: &str, applies: &dyn Fn(&usize) -> bool| {
        let found: Vec<usize> = (0..points.len()).filter(applies).collect();
        if let Some(&first) = found.first() {
            let (count, total) = (found.len(), points.len());
            terminal.warn(format!(
                "{what} at {count} of {total} points; the first is number {}, {}",
                first + 1,
                points[first]
            ));
        }
        found.len()
    };
    let is_wrong = |index: &usize| field.placements()[*index] == Placement::WrongSide;
    summary.points = points.len();
    summary.wrong_side_points =
        flag("on the wrong side of the surface there is no field; values mean nothing", &is_wrong);
    summary.singular_points = flag(
        "at a point source, and for the gradient on a sharp edge, no answer exists; it is not a number",
        &|&index| field.singular()[index],
    );
    if let Some(errors) = errors {
        flag("max_error leaves out an error that is not finite", &|index| {
            !is_wrong(index) && !errors[*index].is_finite()
        });
        let counted = (0..points.len()).filter(|index| !is_wrong(index)).map(|index| errors[index]);
        summary.max_error = counted.filter(|error| error.is_finite()).reduce(f64::max);
    }
}

impl<'a> Sampled<'a> {
    fn new(lattice: &'a Lattice, solution: &Solution) -> Result<Self> {
        let points = lattice.points();
        let is_wanted = |index: &usize| solution.placement(points[*index]) != Placement::WrongSide;
        let wanted: Vec<usize> = (0..points.len()).into_par_iter().filter(is_wanted).collect();
        let field = solution.evaluate(&wanted.iter().map(|&index| points[index]).collect::<Vec<_>>())?;
        let mut total = vec![Complex64::new(f64::NAN, f64::NAN); points.len()];
        wanted.into_iter().zip(field.values()).for_each(|(index, &value)| total[index] = value);
        let incident: Vec<Complex64> = points.par_iter().map(|&point| solution.incident_at(point)).collect();
        let has_incident = incident.iter().any(|&value| value != Complex64::ZERO);
        let scattered =
            has_incident.then(|| total.iter().zip(incident).map(|(total, wave)| total - wave).collect());
        Ok(Self { lattice, total, scattered })
    }
}
