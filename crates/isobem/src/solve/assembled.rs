//! A discretisation with its matrices, ready for any number of excitations.

use std::ops::ControlFlow;
use std::time::Instant;

use bem_operators::{Assembler, Equation, SparseMatrix};
use num_complex::Complex64;

use super::factors::Entry;
use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::linear::{LinearSolver, Outcome};
use super::loads::{Given, IncidentLoads, Loads};
use super::plan::{AnyAssembler, BATCH, Plan};
use super::system::{Recipe, System, add, entry};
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
    /// What the boundary data puts into the equations, for each of the [`PHASES`](Self::PHASES).
    of_data: Vec<Vec<T>>,
    step: Step,
    doubt: Option<Warning>,
}

impl<'a, T: Entry> Discrete<'a, T> {
    /// A real system takes the real and the imaginary part of complex data one after the other.
    const PHASES: &'static [Complex64] =
        if T::PLANES == 1 { &[Complex64::ONE, Complex64::I] } else { &[Complex64::ONE] };

    fn new<E: Equation<Value = T>>(
        job: &'a Job<'a>,
        layout: &'a Layout,
        &Plan { size, accuracy, is_summed, .. }: &Plan,
        assembler: Assembler<'_, E>,
    ) -> Result<Self, Error> {
        let (numerics, wavenumber) = (job.numerics, job.problem.kappa());
        let mut step = Step { size: Size { dofs: layout.dimension(), ..size }, ..Step::default() };
        numerics.announce(Progress::Discretised(&step.size))?;

        // The data first, so that a mistake in it shows before the long part.
        let loads = Loads { job, layout, tolerance: accuracy.data };
        let admittance = loads.varying_admittance()?;
        let given = loads.given(admittance.as_ref())?;
        Self::check_admittances(job, admittance.as_ref())?;

        // Without `μ` any unit serves, and the diameter takes time to find.
        let unit = if job.scheme.has_double_layer() {
            wavenumber.norm() + 3.0 / job.problem.surface.diameter()
        } else {
            1.0
        };
        let of_phase =
            |&phase: &Complex64| Layers::from_fn(|density| Self::part(given.densities.get(density), phase));
        let known = Self::PHASES.iter().map(of_phase).collect();
        let recipe = Recipe { layout, admittance, unit, known, is_summed };
        let (system, found) = System::assemble(recipe, &assembler.tolerance(accuracy.integrals))?;
        let bytes = numerics.agreed(found.bytes as f64);
        step.operator_bytes = (bytes * numerics.team.size() as f64).round() as usize;
        step.far_blocks = found.far_blocks;
        let doubt =
            found.doubt.map(|doubt| Warning::Quadrature { faces: doubt.faces, position: doubt.position });

        let (mut of_data, of_load) = (found.of_known, system.test_map(Operand::Data));
        for (sum, &phase) in of_data.iter_mut().zip(Self::PHASES) {
            add(sum, &of_load.apply(&Self::part(&given.load, phase)));
        }
        let solver = LinearSolver::new(
            &system,
            numerics,
            wavenumber,
            job.right_hand_sides(),
            numerics.memory() - bytes,
        );
        Ok(Self { job, accuracy, system, solver, given, of_data, step, doubt })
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

    /// Those that these excitations need.
    fn phases(&self, excitations: &[Excitation]) -> &'static [Complex64] {
        let amplitudes =
            excitations.iter().flat_map(Excitation::incident).map(|incident| &incident.amplitude);
        let mut all = self.given.load.iter().chain(amplitudes);
        if all.any(|value| value.im != 0.0) { Self::PHASES } else { &Self::PHASES[..1] }
    }

    fn part(values: &[Complex64], phase: Complex64) -> Vec<T> {
        values.iter().map(|value| entry(value * phase.conj())).collect()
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
