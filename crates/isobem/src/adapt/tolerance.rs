//! The sequence of discretisations that leads to a tolerance, and the reasons to give up on it.

use bem_operators::Mesh;

use super::edges::{self, Edge};
use super::features::{Aim, Features};
use super::refine::{Refinement, Refiner};
use super::sizing::Sizing;
use super::step::{Assessment, Solved};
use super::{Memory, Run};
use crate::error::Error;
use crate::goal::Goal;
use crate::piecewise::PiecewiseSpace;
use crate::report::{Bottleneck, Shortfall};
use crate::solve::{Accuracy, Job, Layout, Plan};

const MOST_STEPS: usize = 20;

/// The share of the tolerance that a refinement aims at. A near miss costs a whole further solve.
const AIM: f64 = 0.45;

/// The first mesh aims at the tolerance, unless that is coarser than this.
const COARSEST_AIM: f64 = 0.03;

/// A double layer costs so much to assemble that the first mesh had better suffice. It aims at this share of the tolerance.
const FIRST_AIM_WITH_A_DOUBLE_LAYER: f64 = 0.3;

/// The most that one step is asked to gain: a mesh that is far too coarse tells little of the right one.
const BOLDEST_GAIN: f64 = 1e-4;

/// If the geometry's gaps and deviation take more than this share of the tolerance, too little is left for any mesh.
const GEOMETRY_LIMIT: f64 = 0.88;

/// The share of the tolerance for quadrature, compression and the linear solver.
const ALGEBRA: f64 = 0.15;

/// A gradient feels noise more on the finer mesh than on the one where that was measured. If noise showed in its estimate, the
/// next step would refine in vain.
const NOISE_FOR_GRADIENTS: f64 = 0.05;

/// The degree that was fastest on the problems of `cargo xtask trust`, as a line over the digits that are wanted.
const BASE_DEGREE: f64 = 1.25;
const DEGREE_PER_DIGIT: f64 = 0.5;

/// With so many elements in the geometry's own mesh, a lower degree saves more unknowns than it costs; and with some, it
/// does so for a single layer, whose splines no neighbour shares.
const MANY_ELEMENTS: usize = 250;
const SOME_ELEMENTS: usize = 40;

/// The next discretisation.
pub(super) struct Next {
    pub(super) space: PiecewiseSpace,
    plan: Plan,
}

/// A discretisation, with all that has been asked of it.
pub(super) struct Stage {
    sizing: Sizing,
    pub(super) layout: Layout,
    pub(super) accuracy: Accuracy,
    pub(super) bearable_noise: f64,
}

/// What the steps so far have asked of the mesh.
pub(super) struct Search<'a> {
    job: &'a Job<'a>,
    edges: Vec<[Vec<Edge>; 2]>,
    aim: Aim,
    sizing: Sizing,
    has_gradient: bool,
}

/// Each digit is cheapest at a higher degree than the one before.
fn degree(job: &Job<'_>) -> usize {
    let (surface, is_near) = (&job.problem.surface, job.watches_near_a_wall());
    let size = surface.area().sqrt();
    let digits = -job.numerics.tolerance.log10() + f64::from(is_near);
    let (elements, wavelengths) =
        (Mesh::new(surface).element_count(), job.problem.kappa().re.abs() * size / std::f64::consts::TAU);
    let is_wavy = 4.0 * wavelengths * wavelengths > (elements as f64).max(30.0);
    let has_double_layer = job.scheme.has_double_layer();
    let shift = match elements {
        _ if is_wavy => 1.0,
        MANY_ELEMENTS.. => -1.0,
        SOME_ELEMENTS.. if !has_double_layer => -0.35,
        _ => 0.0,
    };
    let degree = (BASE_DEGREE + DEGREE_PER_DIGIT * digits + shift).round() as usize;
    degree.clamp(if has_double_layer { 2 } else { 1 }, 7)
}

impl<'a> Search<'a> {
    /// With the first discretisation, which is coarser than the tolerance suggests if that is all that fits.
    pub(super) fn new(job: &'a Job<'a>, goal: &dyn Goal) -> Result<(Self, Next), Error> {
        let (edges, tolerance) = (edges::find(job), job.numerics.tolerance);
        let degree = job.numerics.degree.unwrap_or_else(|| degree(job));
        let share = goal.first_aim()
            * if job.scheme.has_double_layer() { FIRST_AIM_WITH_A_DOUBLE_LAYER } else { 1.0 };
        let mut first = Aim { accuracy: share * tolerance.min(COARSEST_AIM), degree };
        let accuracy = job.first_accuracy(degree);
        loop {
            let sizing = Features::new(job, &edges, first).sizing(goal.points())?;
            let space = sizing.space()?;
            match Plan::new(job, &space.splines, accuracy) {
                Err(Error::Memory { .. }) if first.accuracy < 3e-3 => first.accuracy *= 10.0,
                plan => {
                    return Ok((Self::from_sizing(job, goal, edges, sizing), Next { space, plan: plan? }));
                }
            }
        }
    }

    /// From where a search at another frequency has ended.
    fn resumed(
        job: &'a Job<'a>,
        goal: &dyn Goal,
        Stage { sizing, layout: Layout { space, .. }, accuracy, .. }: Stage,
    ) -> Result<(Self, Next), Error> {
        let plan = Plan::new(job, &space.splines, accuracy)?;
        Ok((Self::from_sizing(job, goal, edges::find(job), sizing), Next { space, plan }))
    }

    fn from_sizing(job: &'a Job<'a>, goal: &dyn Goal, edges: Vec<[Vec<Edge>; 2]>, sizing: Sizing) -> Self {
        let aim = Aim { accuracy: (0.1 * job.numerics.tolerance).min(1e-3), degree: sizing.degree };
        Self { job, edges, aim, sizing, has_gradient: goal.points().1 }
    }

    /// The discretisation to follow one that has missed the tolerance; a more modest one if that does not fit.
    fn next(
        &mut self,
        space: &PiecewiseSpace,
        solved: &Solved,
        found: &Assessment,
    ) -> Result<Result<Next, Shortfall>, Error> {
        let (tolerance, verdict) = (self.job.numerics.tolerance, &found.verdict);
        let of_algebra = solved.accuracy.integrals * (ALGEBRA * tolerance / verdict.algebra()).min(1.0);
        let noise = found.bearable_noise * if self.has_gradient { NOISE_FOR_GRADIENTS } else { 1.0 };
        let integrals = self.job.numerics.agreed(of_algebra.min(noise));
        let accuracy = Accuracy::under_refinement(integrals.max(1e-4 * solved.accuracy.integrals));
        let refiner = Refiner {
            space,
            elements: &found.elements,
            edges: &self.edges,
            aim: self.aim,
            has_gradient: self.has_gradient,
        };
        let mut target = (AIM * tolerance).max(BOLDEST_GAIN * verdict.estimate);
        loop {
            let Refinement { finer, holding } = refiner.marks(verdict, target);
            if finer.iter().all(Vec::is_empty) && accuracy.integrals > 0.5 * solved.accuracy.integrals {
                return Ok(Err(Shortfall::Stagnation));
            }
            let mut lasting = self.sizing.clone();
            lasting.marks.iter_mut().zip(finer).for_each(|(marks, more)| marks.extend(more));
            let mut sizing = lasting.clone();
            sizing.marks.iter_mut().zip(holding).for_each(|(marks, more)| marks.extend(more));
            let space = sizing.space()?;
            match Plan::new(self.job, &space.splines, accuracy) {
                Err(Error::Memory { .. }) if target < 0.1 * verdict.estimate => target *= 4.0,
                Err(Error::Memory { .. }) => return Ok(Err(Shortfall::Memory)),
                plan => {
                    self.sizing = lasting;
                    return Ok(Ok(Next { space, plan: plan? }));
                }
            }
        }
    }
}

impl Run<'_> {
    pub(super) fn meet_tolerance(&mut self, memory: &mut Memory) -> Result<Solved, Error> {
        let (job, numerics, start) = (self.job, self.job.numerics, self.start);
        let (mut search, Next { space, plan }) = match memory.end.take() {
            Some(stage) => Search::resumed(job, self.goal, stage)?,
            None => Search::new(job, self.goal)?,
        };
        let mut layout = Layout::new(space, &job.scheme, plan.accuracy.integrals)?;
        let mut best = self.step(&layout, plan, &|| true)?;
        let shortfall = loop {
            let (Some(found), Some(estimate)) = (&best.assessment, best.step.error_estimate) else {
                break None;
            };
            if estimate <= numerics.tolerance {
                break None;
            } else if found.of_geometry > GEOMETRY_LIMIT * numerics.tolerance
                && found.verdict.estimate <= numerics.tolerance
            {
                break Some(Shortfall::Geometry);
            } else if self.report.shortfall.is_some() && found.verdict.algebra() > 0.5 * numerics.tolerance {
                break self.report.shortfall;
            } else if numerics.agreed(f64::from(numerics.is_interrupted())) > 0.0 {
                break Some(Shortfall::Interrupted);
            } else if self.has_stalled() {
                break Some(Shortfall::Stagnation);
            }
            let Next { space, plan } = match search.next(&layout.space, &best, found)? {
                Ok(next) => next,
                Err(shortfall) => break Some(shortfall),
            };
            let forecast = (best.step.assembly_seconds + best.step.solve_seconds) * plan.size.dofs as f64
                / best.step.size.dofs as f64;
            if numerics.agreed(start.elapsed().as_secs_f64() + forecast) > numerics.time_limit.as_secs_f64() {
                break Some(Shortfall::Time);
            }
            // The members of a team would not stop at the same moment.
            let in_time = || numerics.team.size() > 1 || start.elapsed() < numerics.time_limit;
            let next = Layout::new(space, &job.scheme, plan.accuracy.integrals)?;
            match self.step(&next, plan, &in_time) {
                Err(Error::Stopped) if numerics.is_interrupted() => break Some(Shortfall::Interrupted),
                Err(Error::Stopped) if !in_time() => break Some(Shortfall::Time),
                Err(Error::Breakdown) => break Some(Shortfall::Breakdown),
                solved => (best, layout) = (solved?, next),
            }
        };
        self.report.shortfall = shortfall;
        let is_of_the_mesh = shortfall.is_some_and(|cause| cause != Shortfall::Geometry);
        self.report.bottleneck =
            best.assessment.as_ref().filter(|_| is_of_the_mesh).map(|found| bottleneck(&layout, found));
        self.warn_if_vanishing(&best)?;
        let (sizing, accuracy, bearable_noise) = (search.sizing, best.accuracy, self.bearable_noise);
        memory.end = memory.is_resumed.then_some(Stage { sizing, layout, accuracy, bearable_noise });
        Ok(best)
    }

    /// Whether the last three steps have gained next to nothing. Small meshes may still be finding a feature, and cost little.
    fn has_stalled(&self) -> bool {
        let estimates: Vec<f64> = self.report.steps.iter().filter_map(|step| step.error_estimate).collect();
        let least = |estimates: &[f64]| estimates.iter().copied().fold(f64::INFINITY, f64::min);
        let (earlier, recent) = estimates.split_at(estimates.len().saturating_sub(3));
        let is_flat = least(recent) > 0.6 * least(earlier) && self.report.last().size.dofs > 3000;
        is_flat || estimates.len() >= MOST_STEPS || !estimates.iter().all(|estimate| estimate.is_finite())
    }
}

/// The face with the largest part of the error, and its worst element.
fn bottleneck(layout: &Layout, found: &Assessment) -> Bottleneck {
    let (verdict, surface) = (&found.verdict, layout.splines().surface());
    let part = |n: usize| verdict.remote[n].total() + verdict.local[n][0].hypot(verdict.local[n][1]);
    let face_of = |n: usize| surface.face_of(found.elements[n].piece);
    let mut of_faces = vec![0.0; surface.face_count()];
    (0..found.elements.len()).for_each(|n| of_faces[face_of(n)] += part(n));
    let worst = |a: &usize, b: &usize| {
        of_faces[face_of(*a)].total_cmp(&of_faces[face_of(*b)]).then(part(*a).total_cmp(&part(*b)))
    };
    let element = (0..found.elements.len()).max_by(worst).unwrap_or(0);
    Bottleneck {
        face: face_of(element),
        position: found.elements[element].centre,
        point: verdict.worst_point,
        is_cancellation: verdict.algebra() > 0.5 * verdict.estimate,
    }
}
