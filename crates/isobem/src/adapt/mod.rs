//! Answers to a tolerance: solve, [estimate](crate::estimate) the error, and refine where it comes from.

mod align;
mod data;
mod edges;
mod features;
mod marks;
mod refine;
mod sizing;
mod step;
mod tolerance;

use std::time::Instant;

use bem_operators::Space;
use num_complex::Complex64;

use step::{Assessment, Solved, Stepper};
use tolerance::{Search, Stage};

use crate::error::Error;
use crate::goal::Goal;
use crate::piecewise::PiecewiseSpace;
use crate::report::{Progress, Report, Shortfall, Size, Warning};
use crate::solution::Solution;
use crate::solve::{Accuracy, Assembled, Job, Layout, Plan, attended};

pub(crate) struct Answer {
    /// The solution of the first excitation, with the report of the whole computation.
    pub(crate) first: Solution,
    pub(crate) readings: Vec<Complex64>,
}

/// What one solve leaves to the next of a sweep.
#[derive(Default)]
pub(crate) struct Memory {
    /// At a fixed level.
    layout: Option<Layout>,
    /// Whether refinement goes on from where the last solve has ended, and does not start afresh.
    is_resumed: bool,
    end: Option<Stage>,
}

impl Memory {
    pub(crate) fn resuming() -> Self {
        Self { is_resumed: true, ..Self::default() }
    }

    /// The discretisation on which refinement has ended, and the accuracy of its integrals.
    pub(crate) fn end(&self) -> Option<(&Layout, Accuracy)> {
        self.end.as_ref().map(|stage| (&stage.layout, stage.accuracy))
    }
}

fn space_at_level(job: &Job<'_>, level: usize) -> Result<PiecewiseSpace, Error> {
    let (coarsest, limit) =
        (sizing::coarsest(&job.problem.surface, job.scheme.has_double_layer()), job.numerics.memory());
    // No operator takes less than this for an element; the check spares building a mesh that is far too fine.
    let unknowns = coarsest.element_count() as f64 * 4_f64.powi(level.min(200) as i32);
    if 1e3 * unknowns > 10.0 * limit * job.numerics.team.size() as f64 {
        return Err(Error::Memory { unknowns, needed: 4e3 * unknowns, limit, advice: "lower the level" });
    }
    Ok(PiecewiseSpace::whole(Space::new(coarsest.refined(level)?, job.numerics.degree.unwrap_or(3))?))
}

/// The first discretisation, and what is known to be wrong with it.
pub(crate) fn preview(job: &Job<'_>, goal: &dyn Goal) -> Result<(Size, Vec<Warning>), Error> {
    let space = match job.numerics.level {
        Some(level) => space_at_level(job, level)?,
        None => Search::new(job, goal)?.1.space,
    };
    let size = Plan::new(job, &space.splines, job.first_accuracy(space.splines.degree()))?.size;
    let warning = job.resolution(&space.splines).filter(|_| job.numerics.level.is_some());
    let dofs = Layout::new(space, &job.scheme, 0.01)?.dimension();
    Ok((Size { dofs, ..size }, job.scheme.warnings.iter().cloned().chain(warning).collect()))
}

pub(crate) fn run(job: &Job<'_>, goal: &dyn Goal, memory: &mut Memory) -> Result<Answer, Error> {
    let mut run = Run { job, goal, start: Instant::now(), report: Report::default(), bearable_noise: 1.0 };
    job.scheme.warnings.iter().try_for_each(|warning| run.warn(warning.clone()))?;
    let solved = attended(&*job.numerics.team, || match job.numerics.level {
        Some(level) => run.at_level(level, memory),
        None => run.meet_tolerance(memory),
    })?;
    Ok(run.answer(solved))
}

/// Solves with given matrices on a `layout` like that which the `memory` has ended on, and estimates the error.
pub(crate) fn assess(
    job: &Job<'_>,
    goal: &dyn Goal,
    (memory, layout): (&Memory, &Layout),
    (assembled, accuracy): (Box<dyn Assembled + '_>, Accuracy),
) -> Result<Answer, Error> {
    let bearable_noise = memory.end.as_ref().map_or(1.0, |stage| stage.bearable_noise);
    let mut run = Run { job, goal, start: Instant::now(), report: Report::default(), bearable_noise };
    job.scheme
        .warnings
        .iter()
        .cloned()
        .chain(assembled.warnings())
        .try_for_each(|warning| run.warn(warning))?;
    let stepper = Stepper { job, goal, layout, proceed: &|| true, bearable_noise };
    let solved = stepper.finish(assembled, accuracy, run.start)?;
    run.record(&solved)?;
    run.warn_if_vanishing(&solved)?;
    Ok(run.answer(solved))
}

struct Run<'a> {
    job: &'a Job<'a>,
    goal: &'a dyn Goal,
    start: Instant,
    report: Report,
    /// What the last step has found.
    bearable_noise: f64,
}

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
        plan: Plan,
        proceed: &(dyn Fn() -> bool + Sync),
    ) -> Result<Solved, Error> {
        let stepper =
            Stepper { job: self.job, goal: self.goal, layout, proceed, bearable_noise: self.bearable_noise };
        let solved = stepper.solve(plan, &mut |warning| self.warn(warning))?;
        self.record(&solved)?;
        Ok(solved)
    }

    fn record(&mut self, solved: &Solved) -> Result<(), Error> {
        self.bearable_noise = solved.assessment.as_ref().map_or(1.0, |found| found.bearable_noise);
        self.report.steps.push(solved.step);
        self.report.shortfall =
            (!solved.outcome.converged).then_some(Shortfall::Residual(solved.step.residual));
        self.job.numerics.announce(Progress::Solved(&solved.step))
    }

    fn warn_if_vanishing(&mut self, solved: &Solved) -> Result<(), Error> {
        let bound = solved.assessment.as_ref().and_then(|found| found.verdict.vanishes_below);
        bound.map_or(Ok(()), |bound| self.warn(Warning::Vanishing { bound }))
    }

    fn answer(self, Solved { first, readings, assessment, .. }: Solved) -> Answer {
        let mut report = self.report;
        report.solve_seconds = report.steps.iter().map(|step| step.solve_seconds).sum();
        report.assembly_seconds = self.start.elapsed().as_secs_f64() - report.solve_seconds;
        Answer { first: first.finished(report, assessment.map(Assessment::into_map)), readings }
    }

    fn at_level(&mut self, level: usize, memory: &mut Memory) -> Result<Solved, Error> {
        let job = self.job;
        let known = memory.layout.take().and_then(|layout| layout.with_scheme(&job.scheme));
        let space =
            known.as_ref().map_or_else(|| space_at_level(job, level), |layout| Ok(layout.space.clone()))?;
        let accuracy = job.first_accuracy(space.splines.degree());
        let plan = Plan::new(job, &space.splines, accuracy)?;
        job.resolution(&space.splines).map_or(Ok(()), |warning| self.warn(warning))?;
        let layout = known.map_or_else(|| Layout::new(space, &job.scheme, accuracy.integrals), Ok)?;
        self.step(memory.layout.insert(layout), plan, &|| true)
    }
}
