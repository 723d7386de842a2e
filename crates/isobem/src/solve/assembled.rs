//! A discretisation with its matrices, ready for any number of excitations.

use std::ops::ControlFlow;
use std::time::Instant;

use bem_operators::{Equation, SparseMatrix};
use num_complex::Complex64;

use super::excitation::{Given, Loads};
use super::linear::{Entry, LinearSolver};
use super::system::{System, entry};
use super::{Accuracy, BATCH, Excitation, Job, Layout};
use crate::error::{Error, require};
use crate::numerics::Solver;
use crate::report::{Progress, Size, Step, Warning};
use crate::solution::Solution;

/// Is given each excitation's number and its solution.
pub(crate) type Receiver<'a> = &'a mut dyn FnMut(usize, Solution) -> Result<(), Error>;

/// How the linear solver did, at worst.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub(crate) iterations: usize,
    pub(crate) residual: f64,
    pub(crate) converged: bool,
    pub(crate) seconds: f64,
}

impl Outcome {
    /// Takes in one more solve, unless its result is no better than zero.
    pub(super) fn record(&mut self, iterations: usize, residual: f64, converged: bool) -> Result<(), Error> {
        if residual.is_nan() || (iterations == 0 && residual >= 1.0) {
            return Err(Error::Breakdown);
        }
        self.iterations = self.iterations.max(iterations);
        self.residual = self.residual.max(residual);
        self.converged &= converged;
        Ok(())
    }
}

/// The same for real and complex matrices.
pub(crate) trait Assembled {
    /// Solves for each excitation, to this relative residual.
    fn solve(
        &mut self,
        excitations: &[Excitation],
        residual: f64,
        receive: Receiver<'_>,
    ) -> Result<Outcome, Error>;

    /// Its sizes.
    fn step(&self) -> Step;

    fn warnings(&self) -> Vec<Warning>;
}

pub(super) struct Matrices<'a, T> {
    job: &'a Job<'a>,
    accuracy: Accuracy,
    system: System<'a, T>,
    solver: LinearSolver<'a, T>,
    given: Given,
    /// What the boundary data puts on the left side, for each of the [`phases`](Self::phases).
    of_data: [Option<Vec<T>>; 2],
    step: Step,
    doubt: Option<Warning>,
}

impl<'a, T: Entry> Matrices<'a, T> {
    /// `proceed` is asked during the assembly whether to go on.
    pub(super) fn new<E: Equation<Value = T>>(
        job: &'a Job<'a>,
        equation: E,
        layout: &'a Layout,
        size: Size,
        accuracy: Accuracy,
        proceed: &(dyn Fn() -> bool + Sync),
    ) -> Result<Self, Error> {
        let numerics = job.numerics;
        let mut step = Step { size: Size { dofs: layout.dimension(), ..size }, ..Step::default() };
        numerics.announce(Progress::Discretised(&step.size))?;

        // The data first, so that a mistake in it shows before the long part.
        let loads = Loads { job, layout, tolerance: accuracy.integrals };
        let admittance = loads.varying_admittance()?;
        let given = loads.given(admittance.as_ref())?;
        Self::check_admittances(job, admittance.as_ref())?;

        let monitor = |done: f64| {
            if proceed() { numerics.tell(Progress::Assembling(done)) } else { ControlFlow::Break(()) }
        };
        let operators = job.scheme.operators();
        let assembler =
            job.assembler(layout.splines(), equation, accuracy).storage(size.storage).monitor(&monitor);
        let matrices = assembler.assemble_all(&operators)?;
        let bytes = numerics.agreed(matrices.iter().map(|matrix| matrix.bytes() as f64).sum());
        step.operator_bytes = (bytes * numerics.team.size() as f64).round() as usize;
        step.far_blocks = matrices[0].far_blocks();
        let doubt = matrices[0]
            .doubts()
            .first()
            .map(|doubt| Warning::Quadrature { faces: doubt.faces, position: doubt.position });

        let mut system = System::new(job.problem, layout, operators.into_iter().zip(matrices).collect());
        system.admittance = admittance;
        let solver = LinearSolver::new(&system, numerics, job.right_hand_sides(), numerics.memory() - bytes);
        Ok(Self { job, accuracy, system, solver, given, of_data: [None, None], step, doubt })
    }

    fn check_admittances(job: &Job<'_>, varying: Option<&SparseMatrix<Complex64>>) -> Result<(), Error> {
        let entries = varying
            .iter()
            .flat_map(|matrix| (0..matrix.rows()).flat_map(|i| matrix.row(i)))
            .map(|entry| entry.1);
        let mut all = job.scheme.walls.iter().filter_map(|wall| wall.admittance.constant()).chain(entries);
        let is_representable = T::PLANES == 2 || all.all(|value| value.im == 0.0);
        require(is_representable, "robin", || "must have real `a` and `b` for Laplace's equation".into())?;
        require(varying.is_none() || job.numerics.solver != Solver::Direct, "solver", || {
            "cannot be direct where an impedance varies".into()
        })
    }

    /// A real system takes the real and the imaginary part of complex data one after the other.
    fn phases(&self, excitations: &[Excitation]) -> &'static [Complex64] {
        let amplitudes =
            excitations.iter().flat_map(Excitation::incident).map(|incident| &incident.amplitude);
        let mut all = self.given.densities.iter().chain(&self.given.limits).flatten().chain(amplitudes);
        &[Complex64::ONE, Complex64::I]
            [..if T::PLANES == 1 && all.any(|value| value.im != 0.0) { 2 } else { 1 }]
    }

    fn part(values: &[Complex64], phase: Complex64) -> Vec<T> {
        values.iter().map(|value| entry(value * phase.conj())).collect()
    }

    fn tested(&self, [value, derivative]: &[Vec<Complex64>; 2], phase: Complex64) -> Vec<T> {
        self.system.test([&Self::part(value, phase), &Self::part(derivative, phase)])
    }

    /// The right-hand side for one phase of an excitation with these `limits`.
    fn side(
        &mut self,
        excitation: &Excitation,
        limits: &[Vec<Complex64>; 2],
        (index, phase): (usize, Complex64),
    ) -> Result<Vec<T>, Error> {
        let mut side = self.tested(limits, phase);
        if excitation.takes_data() {
            if self.of_data[index].is_none() {
                let [sigma, mu] = self.given.densities.each_ref().map(|density| Self::part(density, phase));
                let [value, derivative] = self.system.limits([&sigma, &mu])?;
                let parts = self
                    .system
                    .test([&value, &derivative])
                    .into_iter()
                    .zip(self.tested(&self.given.limits, phase));
                self.of_data[index] = Some(parts.map(|(a, b)| a + b).collect());
            }
            side.iter_mut().zip(self.of_data[index].iter().flatten()).for_each(|(sum, &term)| *sum += term);
        }
        Ok(side.into_iter().map(|value| value * -1.0).collect())
    }

    /// From the unknowns for each phase.
    fn solution(
        &self,
        excitation: &Excitation,
        unknowns: &[Vec<T>],
        phases: &[Complex64],
    ) -> Result<Solution, Error> {
        let mut densities = self.given.densities.clone();
        if !excitation.takes_data() {
            densities.iter_mut().for_each(|density| density.fill(Complex64::ZERO));
        }
        for (x, phase) in unknowns.iter().zip(phases) {
            for (sum, term) in densities.iter_mut().zip(self.system.densities(x)?) {
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += phase * term.into());
            }
        }
        Ok(Solution::new(
            self.job,
            excitation,
            &self.system.layout.space,
            densities,
            self.accuracy.evaluation,
        ))
    }
}

impl<T: Entry> Assembled for Matrices<'_, T> {
    fn solve(
        &mut self,
        excitations: &[Excitation],
        residual: f64,
        receive: Receiver<'_>,
    ) -> Result<Outcome, Error> {
        let (loads, phases) = (
            Loads { job: self.job, layout: self.system.layout, tolerance: residual },
            self.phases(excitations),
        );
        let mut outcome = Outcome { iterations: 0, residual: 0.0, converged: true, seconds: 0.0 };
        for (number, batch) in excitations.chunks(BATCH).enumerate() {
            let mut sides = Vec::new();
            for (excitation, limits) in batch.iter().zip(loads.incident(batch)?) {
                for phase in phases.iter().copied().enumerate() {
                    sides.push(self.side(excitation, &limits, phase)?);
                }
            }
            let solving = Instant::now();
            let unknowns = self.solver.solve(&self.system, &sides, residual, &mut outcome)?;
            for (index, unknowns) in unknowns.chunks(phases.len()).enumerate() {
                receive(number * BATCH + index, self.solution(&batch[index], unknowns, phases)?)?;
            }
            outcome.seconds += solving.elapsed().as_secs_f64();
        }
        Ok(outcome)
    }

    fn step(&self) -> Step {
        self.step
    }

    fn warnings(&self) -> Vec<Warning> {
        self.doubt.iter().cloned().collect()
    }
}
