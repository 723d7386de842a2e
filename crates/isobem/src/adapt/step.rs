//! One solve on one discretisation, with the estimate of its error.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Instant;

use num_complex::Complex64;

use crate::error::Error;
use crate::error_map::ErrorMap;
use crate::estimate::{Evidence, Findings, Magnitude, Residual, Residuals, Verdict, geometry_error};
use crate::excitation::Excitation;
use crate::goal::Goal;
use crate::measure::{Element, Elements};
use crate::report::{Progress, Step, Warning};
use crate::solution::Solution;
use crate::solve::{Accuracy, Assembled, Job, Layout, Outcome, Plan, assemble};

/// A matrix that should be definite and is not gets integrals that are so many times as accurate, so many times.
const TIGHTER: f64 = 100.0;
const RECOVERIES: usize = 3;

/// The errors of the entries and of the solver differ in sign, and add up to at most this share of their tolerance.
const ENTRY_ERROR: f64 = 0.15;

/// The accuracy of the residual's samples, over the root of the tolerance: their noise enters the estimate squared, and
/// from every element.
const SAMPLE_ACCURACY: f64 = 0.03;

/// The share of the tolerance that noise on the wall may take from a watched point beside it. The estimate sees only part of it.
const LOCAL_NOISE: f64 = 0.01;

/// The share that noise in the duals' residuals may take. That only raises the estimate, and by less on the next, finer mesh.
const NOISE_OF_DUALS: f64 = 0.2;

/// Round-off allows no better samples; and they miss a noise of about this size, relative to the terms of the field.
const FINEST_SAMPLES: f64 = 1e-10;
const ROUND_OFF_ON_THE_WALL: f64 = 1e-11;

/// A solved discretisation.
pub(super) struct Solved {
    pub(super) first: Solution,
    pub(super) readings: Vec<Complex64>,
    pub(super) step: Step,
    pub(super) outcome: Outcome,
    /// What it was solved with, which a breakdown may have tightened.
    pub(super) accuracy: Accuracy,
    /// None at a fixed level.
    pub(super) assessment: Option<Assessment>,
}

pub(super) struct Assessment {
    /// On the surface as it is given.
    pub(super) verdict: Verdict,
    /// What its gaps and its deviation may add.
    pub(super) of_geometry: f64,
    /// What round-off on the wall may add at the watched points beside it.
    of_round_off: f64,
    pub(super) elements: Elements,
    /// The relative noise on the wall that the watched points beside it can bear.
    pub(super) bearable_noise: f64,
}

impl Assessment {
    pub(super) fn estimate(&self) -> f64 {
        self.verdict.estimate.hypot(self.of_geometry) + self.of_round_off
    }

    pub(super) fn into_map(self) -> ErrorMap {
        let factor = (self.estimate() / self.verdict.estimate).max(1.0).min(f64::MAX.sqrt());
        self.verdict.map.scaled(factor)
    }
}

pub(super) struct Stepper<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) goal: &'a dyn Goal,
    pub(super) layout: &'a Layout,
    /// What the step before has found.
    pub(super) bearable_noise: f64,
    /// Is asked during the long parts whether to go on.
    pub(super) proceed: &'a (dyn Fn() -> bool + Sync),
}

type Field = (Excitation, Solution);

impl Stepper<'_> {
    /// Solves, and again with better integrals for as long as the solver breaks down.
    pub(super) fn solve(
        &self,
        mut plan: Plan,
        warn: &mut dyn FnMut(Warning) -> Result<(), Error>,
    ) -> Result<Solved, Error> {
        let start = Instant::now();
        for _ in 0..RECOVERIES {
            match self.attempt(&plan, start, warn) {
                Err(Error::Breakdown) if plan.accuracy.integrals > Accuracy::FINEST => {
                    plan.accuracy.integrals = (plan.accuracy.integrals / TIGHTER).max(Accuracy::FINEST);
                }
                outcome => return outcome,
            }
        }
        self.attempt(&plan, start, warn)
    }

    fn attempt(
        &self,
        plan: &Plan,
        start: Instant,
        warn: &mut dyn FnMut(Warning) -> Result<(), Error>,
    ) -> Result<Solved, Error> {
        let assembled = assemble(self.job, self.layout, plan, self.proceed)?;
        assembled.warnings().into_iter().try_for_each(warn)?;
        self.finish(assembled, plan.accuracy, start)
    }

    /// Solves with matrices of this accuracy, whose making began at `start`.
    pub(super) fn finish(
        &self,
        mut assembled: Box<dyn Assembled + '_>,
        accuracy: Accuracy,
        start: Instant,
    ) -> Result<Solved, Error> {
        let Self { job, goal, layout, .. } = *self;
        let is_adaptive = job.numerics.level.is_none();
        let (mut readings, mut fields) = (Vec::new(), Vec::<Field>::new());
        let outcome = assembled.solve(job.excitations, accuracy.solver, &mut |index, solution| {
            readings.extend(goal.read(index, &solution)?);
            if index == 0 || (is_adaptive && goal.keeps(index)) {
                fields.push((job.excitations[index].clone(), solution));
            }
            Ok(())
        })?;
        let mut step =
            Step { iterations: outcome.iterations, residual: outcome.residual, ..assembled.step() };
        step.solve_seconds = outcome.seconds;
        step.headline = goal.headline(&readings);

        let mut assessment = None;
        if is_adaptive {
            let estimating = Instant::now();
            let elements = Elements::new(&layout.space.splines, job.problem.kappa());
            let duals = goal.duals(&readings, &elements);
            // What the solver leaves of a dual's residual must not show beside what the mesh leaves.
            let loose = (SAMPLE_ACCURACY * job.numerics.tolerance.sqrt())
                .min(self.bearable_noise)
                .max(accuracy.solver);
            assembled.solve(&duals, loose, &mut |index, dual| {
                fields.push((duals[index].clone(), dual));
                Ok(())
            })?;
            drop(assembled);
            let algebraic_error = ENTRY_ERROR * (accuracy.integrals + outcome.residual);
            assessment = Some(self.assess(elements, &fields, &readings, algebraic_error)?);
            step.error_estimate = assessment.as_ref().map(|found| job.numerics.agreed(found.estimate()));
            step.solve_seconds += estimating.elapsed().as_secs_f64();
        }
        step.assembly_seconds = start.elapsed().as_secs_f64() - step.solve_seconds;
        Ok(Solved { first: fields.swap_remove(0).1, readings, step, outcome, accuracy, assessment })
    }

    fn assess(
        &self,
        elements: Elements,
        fields: &[Field],
        readings: &[Complex64],
        algebraic_error: f64,
    ) -> Result<Assessment, Error> {
        let (job, tolerance) = (self.job, self.job.numerics.tolerance);
        // First the verdict on noise as large as the terms of the field, which tells how exact the samples must be.
        let evidence = fields.iter().map(|(excitation, solution)| {
            let magnitudes = Magnitude::of(solution, &elements);
            let noise = |size: &Magnitude| Residual {
                norms: [0.0; 2],
                ripples: [size.potential + size.double_layer; 2],
            };
            Evidence { excitation, residuals: magnitudes.iter().map(noise).collect(), magnitudes }
        });
        let mut findings = Findings { elements: &elements, fields: evidence.collect(), algebraic_error };
        let sensitivity = self.goal.sensitivity(readings, &findings);
        let bearable_noise = (LOCAL_NOISE * tolerance / sensitivity.local).min(self.bearable_noise);
        let accuracy =
            (SAMPLE_ACCURACY * (tolerance / sensitivity.algebra.max(1.0)).sqrt()).min(bearable_noise);

        let done = Mutex::new(0.0);
        let monitor = |fraction: f64| {
            let sum = done.lock().map_or(0.0, |mut sum| {
                *sum += fraction;
                *sum
            });
            if (self.proceed)() {
                job.numerics.tell(Progress::Estimating(sum))
            } else {
                ControlFlow::Break(())
            }
        };
        let tolerance = job.numerics.agreed(accuracy.max(FINEST_SAMPLES));
        let residuals =
            Residuals { job, layout: self.layout, elements: &elements, tolerance, monitor: &monitor };
        let measured = residuals.measure(
            &fields.iter().map(|(excitation, solution)| (excitation, solution)).collect::<Vec<_>>(),
        )?;
        findings.fields.iter_mut().zip(measured).for_each(|(field, residuals)| field.residuals = residuals);
        let verdict = self.goal.judge(readings, &findings);
        let of_duals = NOISE_OF_DUALS / self.effect_of_noisy_duals(readings, findings);
        let bearable_noise = job.numerics.tolerance * of_duals.min(LOCAL_NOISE / sensitivity.local);
        Ok(Assessment {
            verdict,
            of_geometry: geometry_error(job),
            of_round_off: ROUND_OFF_ON_THE_WALL * sensitivity.local,
            bearable_noise: job.numerics.agreed(bearable_noise.min(1.0)),
            elements,
        })
    }

    /// The estimate if the duals' residuals were noise as large as their terms. Beside rough data, whose own residual never
    /// gets small, a dual needs all the digits of the result.
    fn effect_of_noisy_duals(&self, readings: &[Complex64], mut findings: Findings<'_>) -> f64 {
        let mut duals = findings
            .fields
            .iter_mut()
            .filter(|field| matches!(field.excitation, Excitation::Dual(_)))
            .peekable();
        if duals.peek().is_none() {
            return 0.0;
        }
        for dual in duals {
            let noise = |(size, element): (&Magnitude, &Element)| {
                let norm = |d: usize| (size.potential + size.double_layer) * element.lengths[1 - d].sqrt();
                Residual { norms: [0, 1].map(norm), ripples: [0.0; 2] }
            };
            dual.residuals = dual.magnitudes.iter().zip(findings.elements.iter()).map(noise).collect();
        }
        self.goal.judge(readings, &findings).remote.iter().map(|share| share.total()).sum()
    }
}
