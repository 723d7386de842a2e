//! A discretisation with its matrices, ready for any number of excitations.

use std::ops::ControlFlow;
use std::time::Instant;

use bem_operators::{Assembler, Equation, Matrices, SparseMatrix};
use num_complex::Complex64;

use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::linear::{Entry, LinearSolver, Outcome};
use super::loads::{Given, IncidentLoads, Loads};
use super::plan::{AnyAssembler, BATCH, Plan};
use super::system::{System, add, entry};
use crate::error::{Error, require};
use crate::excitation::Excitation;
use crate::formulation::{Layers, Operand};
use crate::numerics::Solver;
use crate::report::{Progress, Size, Step, Warning};
use crate::solution::Solution;

/// Is given each excitation's number and its solution.
pub(crate) type Receiver<'a> = &'a mut dyn FnMut(usize, Solution) -> Result<(), Error>;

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

/// `proceed` is asked during the assembly whether to go on.
pub(crate) fn assemble<'a>(
    job: &'a Job<'a>,
    layout: &'a Layout,
    plan: &Plan,
    proceed: &(dyn Fn() -> bool + Sync),
) -> Result<Box<dyn Assembled + 'a>, Error> {
    let monitor = |done: f64| {
        if proceed() { job.numerics.tell(Progress::Assembling(done)) } else { ControlFlow::Break(()) }
    };
    Ok(match plan.assembler.clone() {
        AnyAssembler::Laplace(assembler) => {
            Box::new(Discrete::new(job, layout, plan, assembler.monitor(&monitor))?)
        }
        AnyAssembler::Helmholtz(assembler) => {
            Box::new(Discrete::new(job, layout, plan, assembler.monitor(&monitor))?)
        }
    })
}

struct Discrete<'a, T> {
    job: &'a Job<'a>,
    accuracy: Accuracy,
    system: System<'a, T>,
    solver: LinearSolver<'a, T>,
    given: Given,
    /// What the boundary data puts into the equations, for each of the [`phases`](Self::phases) so far.
    of_data: Vec<Vec<T>>,
    step: Step,
    doubt: Option<Warning>,
}

impl<'a, T: Entry> Discrete<'a, T> {
    fn new<E: Equation<Value = T>>(
        job: &'a Job<'a>,
        layout: &'a Layout,
        &Plan { size, accuracy, .. }: &Plan,
        assembler: Assembler<'_, E>,
    ) -> Result<Self, Error> {
        let (numerics, wavenumber) = (job.numerics, job.problem.kappa());
        let mut step = Step { size: Size { dofs: layout.dimension(), ..size }, ..Step::default() };
        numerics.announce(Progress::Discretised(&step.size))?;

        // The data first, so that a mistake in it shows before the long part.
        let loads = Loads { job, layout, tolerance: accuracy.integrals };
        let admittance = loads.varying_admittance()?;
        let given = loads.given(admittance.as_ref())?;
        Self::check_admittances(job, admittance.as_ref())?;

        let operators = job.scheme.operators();
        let matrices = assembler.tolerance(accuracy.integrals).assemble_all(&operators)?;
        let bytes = numerics.agreed(matrices.iter().map(|matrix| matrix.bytes() as f64).sum());
        step.operator_bytes = (bytes * numerics.team.size() as f64).round() as usize;
        step.far_blocks = matrices[0].far_blocks();
        let doubt = matrices[0]
            .doubts()
            .first()
            .map(|doubt| Warning::Quadrature { faces: doubt.faces, position: doubt.position });

        // Without `μ` any unit serves, and the diameter takes time to find.
        let unit = if job.scheme.has_double_layer() {
            wavenumber.norm() + 3.0 / job.problem.surface.diameter()
        } else {
            1.0
        };
        let matrices = Matrices::new(operators.into_iter().zip(matrices), layout.mass.clone());
        let system = System::new(layout, matrices, admittance, unit)?;
        let solver = LinearSolver::new(
            &system,
            numerics,
            wavenumber,
            job.right_hand_sides(),
            numerics.memory() - bytes,
        );
        Ok(Self { job, accuracy, system, solver, given, of_data: Vec::new(), step, doubt })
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
        let mut all = self.given.load.iter().chain(amplitudes);
        &[Complex64::ONE, Complex64::I]
            [..if T::PLANES == 1 && all.any(|value| value.im != 0.0) { 2 } else { 1 }]
    }

    fn part(values: &[Complex64], phase: Complex64) -> Vec<T> {
        values.iter().map(|value| entry(value * phase.conj())).collect()
    }

    fn integrate_data(&mut self, phases: &[Complex64]) -> Result<(), Error> {
        for &phase in phases.iter().skip(self.of_data.len()) {
            let densities = Layers::from_fn(|density| Self::part(self.given.densities.get(density), phase));
            let mut sum = self.system.apply_to_densities(&[densities])?.remove(0);
            add(&mut sum, &self.system.test_map(Operand::Data).apply(&Self::part(&self.given.load, phase)));
            self.of_data.push(sum);
        }
        Ok(())
    }

    /// The right-hand side for each phase of each excitation: all of the equations that is known, with its sign changed.
    fn sides(
        &self,
        excitations: &[Excitation],
        phases: &[Complex64],
        tolerance: f64,
    ) -> Result<Vec<Vec<T>>, Error> {
        let loads = Loads { job: self.job, layout: self.system.layout, tolerance }.incident(excitations)?;
        let [of_value, of_slope] =
            [Operand::Incident, Operand::IncidentSlope].map(|operand| self.system.test_map(operand));
        let mut sides = Vec::new();
        for (excitation, IncidentLoads { value, slope }) in excitations.iter().zip(loads) {
            for (index, &phase) in phases.iter().enumerate() {
                let mut known = of_value.apply(&Self::part(&value, phase));
                add(&mut known, &of_slope.apply(&Self::part(&slope, phase)));
                if excitation.takes_data() {
                    add(&mut known, &self.of_data[index]);
                }
                sides.push(known.into_iter().map(|value| -value).collect());
            }
        }
        Ok(sides)
    }

    /// From the unknowns for each phase.
    fn solution(
        &self,
        excitation: &Excitation,
        unknowns: &[Vec<T>],
        phases: &[Complex64],
    ) -> Result<Solution, Error> {
        let Layers { mut sigma, mut mu } = match excitation.takes_data() {
            true => self.given.densities.clone(),
            false => Layers::from_fn(|_| vec![Complex64::ZERO; self.given.load.len()]),
        };
        for (x, phase) in unknowns.iter().zip(phases) {
            let found = self.system.densities(x)?;
            for (sum, term) in [(&mut sigma, found.sigma), (&mut mu, found.mu)] {
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += phase * term.into());
            }
        }
        let (Job { problem, numerics, scheme, .. }, space) = (self.job, &self.system.layout.space);
        let densities = [scheme.has_single_layer().then_some(sigma), scheme.has_double_layer().then_some(mu)];
        Ok(Solution::new(problem, numerics, excitation, space, densities, self.accuracy.evaluation))
    }
}

impl<T: Entry> Assembled for Discrete<'_, T> {
    fn solve(
        &mut self,
        excitations: &[Excitation],
        residual: f64,
        receive: Receiver<'_>,
    ) -> Result<Outcome, Error> {
        let phases = self.phases(excitations);
        if excitations.iter().any(Excitation::takes_data) {
            self.integrate_data(phases)?;
        }
        let mut outcome = Outcome { iterations: 0, residual: 0.0, converged: true, seconds: 0.0 };
        for (number, batch) in excitations.chunks(BATCH).enumerate() {
            let sides = self.sides(batch, phases, residual)?;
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
