//! Answers to a tolerance: a sequence of ever better discretisations, and an estimate from the change between them.
//!
//! Each step aims at a smaller error than the last in every respect at once: degree, element size and grading. So its change
//! from the last one measures the last one's error, and bounds its own.

mod edges;
mod gaps;
mod indicator;
pub(crate) mod metric;
mod sizing;
pub(crate) mod watch;

use std::time::Instant;

use bem_operators::{Mesh, Space};

use indicator::Density;
use sizing::{Demand, Sizing};
use watch::Readings;

use crate::error::Error;
use crate::report::{Progress, Report, Shortfall, Size, Warning};
use crate::solution::Solution;
use crate::solve::{Job, Layout, Outcome, attended};

/// What is to be computed from the solutions of all excitations.
pub(crate) trait Goal: Sync {
    /// The results of one excitation.
    fn read(&self, index: usize, solution: &Solution) -> Result<Readings, Error>;

    /// Gives the readings of all excitations, one after the other, their final scales.
    fn rescale(&self, _readings: &mut Readings) {}
}

pub(crate) struct Answer {
    /// The solutions of a few excitations, the first one first.
    pub(crate) solutions: Vec<Solution>,
    pub(crate) readings: Readings,
    pub(crate) report: Report,
}

/// What one solve leaves to the next of a sweep.
#[derive(Default)]
pub(crate) struct Memory {
    layout: Option<Layout>,
}

/// Solutions that steer the refinement.
const KEPT: usize = 6;
const MAX_STEPS: usize = 14;

fn coarsest(job: &Job<'_>) -> Mesh {
    let mesh = Mesh::new(&job.problem.surface);
    if job.scheme.has_double_layer() { mesh.cut_at_junctions() } else { mesh }
}

fn first_demand(job: &Job<'_>) -> Demand {
    let accuracy = (3.0 * job.numerics.tolerance).min(0.02);
    let degree = (0.6 - 0.45 * accuracy.log10()).round().clamp(2.0, 5.0) as usize;
    Demand::new(accuracy, job.numerics.degree.unwrap_or(degree))
}

fn space_at_level(job: &Job<'_>, level: usize) -> Result<Space, Error> {
    let (coarsest, limit) = (coarsest(job), job.numerics.memory());
    // No operator takes less than this for an element; the check spares building a mesh that is far too fine.
    let unknowns = coarsest.element_count() as f64 * 4_f64.powi(level.min(200) as i32);
    if 1e3 * unknowns > 10.0 * limit * job.numerics.team.size() as f64 {
        return Err(Error::Memory { unknowns, needed: 4e3 * unknowns, limit, advice: "lower the level" });
    }
    Ok(Space::new(coarsest.refined(level)?, job.numerics.degree.unwrap_or(3))?)
}

/// The first discretisation, and what is known to be wrong with it.
pub(crate) fn preview(job: &Job<'_>) -> Result<(Size, Vec<Warning>), Error> {
    let space = match job.numerics.level {
        Some(level) => space_at_level(job, level)?,
        None => Sizing::new(job, coarsest(job))?.space(first_demand(job))?,
    };
    let (size, warning) =
        (job.size(&space)?, job.resolution(&space).filter(|_| job.numerics.level.is_some()));
    let dofs = Layout::new(space, job.scheme.treatments(), 0.01)?.dimension();
    Ok((Size { dofs, ..size }, job.scheme.warnings.iter().cloned().chain(warning).collect()))
}

pub(crate) fn run(job: &Job<'_>, goal: &dyn Goal, memory: &mut Memory) -> Result<Answer, Error> {
    let mut run = Run { job, goal, start: Instant::now(), report: Report::default() };
    job.scheme.warnings.iter().try_for_each(|warning| run.warn(warning.clone()))?;
    let (solutions, readings) = attended(&*job.numerics.team, || match job.numerics.level {
        Some(level) => run.at_level(level, memory),
        None => run.refine(),
    })?;
    let mut report = run.report;
    report.solve_seconds = report.steps.iter().map(|step| step.solve_seconds).sum();
    report.assembly_seconds = run.start.elapsed().as_secs_f64() - report.solve_seconds;
    Ok(Answer { solutions, readings, report })
}

struct Run<'a> {
    job: &'a Job<'a>,
    goal: &'a dyn Goal,
    start: Instant,
    report: Report,
}

type Results = (Vec<Solution>, Readings);

impl Run<'_> {
    fn warn(&mut self, warning: Warning) -> Result<(), Error> {
        let is_new = !self.report.warnings.iter().any(|known| {
            matches!((known, &warning), (Warning::Quadrature { .. }, Warning::Quadrature { .. }))
        });
        if is_new {
            self.job.numerics.announce(Progress::Warning(&warning))?;
            self.report.warnings.push(warning);
        }
        Ok(())
    }

    /// Solves on one layout, and adds the step to the report.
    fn step(
        &mut self,
        layout: &Layout,
        size: Size,
        proceed: &(dyn Fn() -> bool + Sync),
    ) -> Result<Results, Error> {
        let (job, goal, (mut solutions, mut readings)) = (self.job, self.goal, Results::default());
        let mut receive = |index: usize, solution: Solution| {
            readings.extend(goal.read(index, &solution)?);
            if index.is_multiple_of(job.excitations.len().div_ceil(KEPT)) {
                solutions.push(solution);
            }
            Ok(())
        };
        let Outcome { step, converged, warnings } = job.solve(layout, size, proceed, &mut receive)?;
        goal.rescale(&mut readings);
        warnings.into_iter().try_for_each(|warning| self.warn(warning))?;
        self.report.steps.push(step);
        self.report.shortfall = (!converged).then_some(Shortfall::Residual(step.residual));
        Ok((solutions, readings))
    }

    fn at_level(&mut self, level: usize, memory: &mut Memory) -> Result<Results, Error> {
        let (job, treatments) = (self.job, self.job.scheme.treatments());
        let known = memory.layout.take().filter(|layout| layout.treatments == treatments);
        let space =
            known.as_ref().map_or_else(|| space_at_level(job, level), |layout| Ok(layout.space.clone()))?;
        let size = job.size(&space)?;
        job.resolution(&space).map_or(Ok(()), |warning| self.warn(warning))?;
        let layout = known.map_or_else(|| Layout::new(space, treatments, job.tolerances()[0]), Ok)?;
        let results = self.step(memory.layout.insert(layout), size, &|| true)?;
        job.numerics.announce(Progress::Solved(&self.report.last()))?;
        Ok(results)
    }

    fn refine(&mut self) -> Result<Results, Error> {
        let (job, numerics, start) = (self.job, self.job.numerics, self.start);
        let (mut sizing, mut demand) = (Sizing::new(job, coarsest(job))?, first_demand(job));
        let (mut best, mut changes): (Option<Results>, Vec<f64>) = (None, Vec::new());
        let shortfall = loop {
            let mut space = sizing.space(demand)?;
            // A step that adds next to nothing would show a small change for no good reason.
            let floor = best.as_ref().map_or(0, |(solutions, _)| solutions[0].space().dimension() * 11 / 10);
            while space.dimension() <= floor {
                demand = demand.next(0.3 * demand.accuracy, demand.degree);
                space = sizing.space(demand)?;
            }
            let size = match job.size(&space) {
                Err(Error::Memory { .. }) if best.is_some() => break Some(Shortfall::Memory),
                Err(Error::Memory { .. }) if demand.accuracy < 2e-3 => {
                    demand = Demand::new(
                        10.0 * demand.accuracy,
                        numerics.degree.unwrap_or(demand.degree.max(3) - 1),
                    );
                    continue;
                }
                size => size?,
            };
            let last = self.report.last();
            let forecast = (last.assembly_seconds + last.solve_seconds) * size.dofs as f64
                / last.size.dofs.max(1) as f64;
            if best.is_some()
                && numerics.agreed(start.elapsed().as_secs_f64() + forecast)
                    > numerics.time_limit.as_secs_f64()
            {
                break Some(Shortfall::Time);
            }
            let (is_exempt, limit) = (best.is_none() || numerics.team.size() > 1, numerics.time_limit);
            let in_time = move || is_exempt || start.elapsed() < limit;
            let results = match self.step(
                &Layout::new(space, job.scheme.treatments(), job.tolerances()[0])?,
                size,
                &in_time,
            ) {
                Err(Error::Stopped) if !in_time() => break Some(Shortfall::Time),
                results => results?,
            };
            changes.extend(best.as_ref().map(|(_, old)| numerics.agreed(watch::difference(old, &results.1))));
            let estimate = estimate(&changes, numerics.tolerance);
            self.report.steps.iter_mut().rev().take(1).for_each(|step| step.error_estimate = estimate);
            numerics.announce(Progress::Solved(&self.report.last()))?;
            let (solutions, _) = best.insert(results);
            if self.report.shortfall.is_some()
                || estimate.is_some_and(|estimate| estimate <= numerics.tolerance)
            {
                break self.report.shortfall;
            }
            if changes.len() >= MAX_STEPS || has_stalled(&changes, self.report.last().size.dofs) {
                break Some(Shortfall::Stagnation);
            }

            let gain =
                estimate.map_or(0.1, |estimate| (0.5 * numerics.tolerance / estimate).clamp(0.02, 0.1));
            let accuracy = gain * demand.accuracy;
            self.mark(&mut sizing, solutions, accuracy);
            let degree =
                ((2.0 - 0.5 * accuracy.log10()) as usize).min(7).clamp(demand.degree, demand.degree + 1);
            demand = demand.next(accuracy, numerics.degree.unwrap_or(degree));
        };
        self.report.shortfall = shortfall;
        Ok(best.unwrap_or_default())
    }

    fn mark(&self, sizing: &mut Sizing, solutions: &[Solution], accuracy: f64) {
        sizing.marks.iter_mut().flatten().flatten().for_each(|mark| mark.width *= 0.9);
        for solution in solutions {
            let densities = solution.densities().into_iter().zip([false, true]);
            for (coefficients, is_double) in
                densities.filter_map(|(density, is_double)| Some((density?, is_double)))
            {
                Density { space: solution.space(), coefficients, is_double }.mark(
                    sizing,
                    accuracy,
                    1.0 / self.job.problem.kappa().norm(),
                );
            }
        }
    }
}

/// Whether three steps have gained nothing. Small meshes may still be finding a feature, and cost little to go on with.
fn has_stalled(changes: &[f64], unknowns: usize) -> bool {
    let [.., a, b, c, d, e] = *changes else { return false };
    unknowns > 4000 && c.min(d).min(e) > 0.5 * (a * b).sqrt()
}

/// The error of the last solution, from the changes between all of them.
fn estimate(changes: &[f64], tolerance: f64) -> Option<f64> {
    let of_mesh = match *changes {
        [] => return None,
        [only] => only,
        // With errors that fall by `q` a step, `q / (1 − q)` of the last change is left. Two solutions can also agree by chance.
        [.., before, last] => {
            let q = (last / before).min(0.75);
            (last * (2.0 * q / (1.0 - q)).clamp(0.4, 3.0)).max(0.01 * before)
        }
    };
    Some(of_mesh + 0.1 * tolerance)
}
