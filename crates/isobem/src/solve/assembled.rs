//! A discretisation with its matrices, ready for any number of excitations.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use bem_operators::{Assembler, Equation, Matrices, OperatorMatrix, SparseMatrix};
use num_complex::Complex64;

use super::conductors::{self, Fluxmeter};
use super::factors::Entry;
use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::linear::{LinearSolver, Outcome};
use super::loads::{Given, IncidentLoads, Loads};
use super::plan::{AnyAssembler, BATCH, Plan};
use super::system::{Stored, System, add, entry, sum};
use super::terms::Operators;
use crate::error::{Error, require};
use crate::excitation::Excitation;
use crate::formulation::{Layers, Operand};
use crate::numerics::Solver;
use crate::report::{Progress, Size, Step, Warning};
use crate::scene::Carrier;
use crate::solution::{Found, Solution};

/// Round-off in the products keeps a residual above this.
const LEAST_RESIDUAL: f64 = 1e-11;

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
        AnyAssembler::Laplace(assemblers) => {
            Box::new(Discrete::new(job, layout, plan, assemblers, &monitor)?)
        }
        AnyAssembler::Helmholtz(assemblers) => {
            Box::new(Discrete::new(job, layout, plan, assemblers, &monitor)?)
        }
    })
}

/// What the matrices of a discretisation add up to.
#[derive(Default)]
struct Tally {
    bytes: usize,
    far_blocks: usize,
    doubt: Option<Warning>,
}

impl Tally {
    /// For those of one region.
    fn add<T: Entry>(&mut self, matrices: &[OperatorMatrix<T>]) {
        self.bytes += matrices.iter().map(OperatorMatrix::bytes).sum::<usize>();
        self.far_blocks += matrices[0].far_blocks();
        let first = matrices[0]
            .doubts()
            .first()
            .map(|doubt| Warning::Quadrature { faces: doubt.faces, position: doubt.position });
        self.doubt = self.doubt.take().or(first);
    }

    /// The operators of each region.
    fn assemble<E: Equation<Value: Entry>>(
        &mut self,
        job: &Job<'_>,
        assemblers: Vec<Assembler<'static, E>>,
        monitor: &(dyn Fn(f64) -> ControlFlow<()> + Sync),
    ) -> Result<Vec<Arc<Matrices<E::Value>>>, Error> {
        let (kinds, count, mut regions) = (job.scheme.operators(), assemblers.len() as f64, Vec::new());
        for (region, assembler) in assemblers.into_iter().enumerate() {
            let of_region = |done: f64| monitor((region as f64 + done) / count);
            let matrices = assembler.monitor(&of_region).assemble_all(&kinds)?;
            self.add(&matrices);
            regions.push(Arc::new(Matrices::new(kinds.iter().copied().zip(matrices), None)));
        }
        Ok(regions)
    }
}

struct Discrete<'a, T> {
    job: &'a Job<'a>,
    accuracy: Accuracy,
    system: System<'a, T>,
    solver: LinearSolver<'a, T>,
    given: Given,
    /// What the boundary data puts into the equations, for each of the [`phases`](Self::phases) so far.
    of_data: Vec<Vec<T>>,
    carriers: Arc<[Carrier]>,
    /// Only where charges are more than the integral of `σ`, or some are given.
    fluxmeter: Option<Fluxmeter<T>>,
    /// To each floating conductor at one volt, once they are needed.
    responses: Vec<Found>,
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
        plan: &Plan,
        assemblers: Vec<Assembler<'static, E>>,
        monitor: &(dyn Fn(f64) -> ControlFlow<()> + Sync),
    ) -> Result<Self, Error> {
        let (&Plan { size, accuracy, .. }, carriers) = (plan, Arc::clone(&plan.carriers));
        let (numerics, problem, wavenumber) = (job.numerics, job.problem, job.problem.kappa());
        let mut step = Step { size: Size { dofs: layout.dimension(), ..size }, ..Step::default() };
        numerics.announce(Progress::Discretised(&step.size))?;

        // The data first, so that a mistake in it shows before the long part.
        let loads = Loads { job, layout, tolerance: accuracy.data };
        let admittance = loads.varying_admittance()?;
        let given = loads.given(admittance.as_ref())?;
        Self::check_admittances(job, admittance.as_ref())?;

        // Without `μ` any unit serves, and the diameter takes time to find.
        let unit = if job.scheme.has_double_layer() {
            wavenumber.norm() + 3.0 / problem.surface.diameter()
        } else {
            1.0
        };
        let (mut tally, mut fluxmeter) = (Tally::default(), None);
        let assemblers: Vec<_> =
            assemblers.into_iter().map(|assembler| assembler.tolerance(accuracy.integrals)).collect();
        let stored = if let ([assembler], true) = (&assemblers[..], plan.is_summed) {
            let known: Vec<_> = Self::PHASES.iter().map(|&phase| Self::known(&given, phase)).collect();
            let matrix = sum(layout, &assembler.clone().monitor(monitor), &carriers, &known, unit)?;
            tally.add(std::slice::from_ref(&matrix));
            Stored::Sum(matrix)
        } else {
            let regions = tally.assemble(job, assemblers, monitor)?;
            let local = Arc::new(Matrices::new([], layout.mass.clone()));
            let operators = Operators { carriers: Arc::clone(&carriers), regions, local };
            if problem.wavenumber.is_none() && (carriers.len() > 1 || !job.scheme.conductors.is_empty()) {
                fluxmeter = Some(Fluxmeter::new(problem, layout, &operators, accuracy.evaluation)?);
            }
            Stored::terms(layout, &operators, unit)?
        };
        let (bytes, doubt) = (numerics.agreed(tally.bytes as f64), tally.doubt);
        (step.operator_bytes, step.far_blocks) =
            ((bytes * numerics.team.size() as f64).round() as usize, tally.far_blocks);
        let system = System::new(layout, stored, problem.regions().collect(), admittance, unit);
        let solver = LinearSolver::new(&system, numerics, job.right_hand_sides(), numerics.memory() - bytes);
        let (of_data, responses) = (Vec::new(), Vec::new());
        Ok(Self {
            job,
            accuracy,
            system,
            solver,
            given,
            of_data,
            carriers,
            fluxmeter,
            responses,
            step,
            doubt,
        })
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

    /// One phase of the densities that the boundary data gives.
    fn known(given: &Given, phase: Complex64) -> Layers<Vec<T>> {
        Layers::from_fn(|density| Self::part(given.densities.get(density), phase))
    }

    fn integrate_data(&mut self, phases: &[Complex64]) -> Result<(), Error> {
        let size = self.system.layout.dimension();
        for (index, &phase) in phases.iter().enumerate().skip(self.of_data.len()) {
            let mut sum = match self.system.entries() {
                Some(entry) => (0..size).map(|i| entry(i, size + index)).collect(),
                None => self.system.apply_to_densities(&[Self::known(&self.given, phase)])?.remove(0),
            };
            add(&mut sum, &self.system.test_map(Operand::Data).apply(&Self::part(&self.given.load, phase)));
            self.of_data.push(sum);
        }
        Ok(())
    }

    /// The `μ` that an excitation's potentials prescribe, if any.
    fn given_by(&self, excitation: &Excitation) -> Option<Vec<f64>> {
        let Excitation::Potentials(potentials) = excitation else { return None };
        self.fluxmeter.as_ref()?.given_by(potentials)
    }

    /// The right-hand side for each phase of each excitation: all of the equations that is known, with its sign changed.
    fn sides(
        &self,
        excitations: &[Excitation],
        loads: &[IncidentLoads],
        phases: &[Complex64],
    ) -> Result<Vec<Vec<T>>, Error> {
        let [of_value, of_slope] =
            [Operand::Incident, Operand::IncidentSlope].map(|operand| self.system.test_map(operand));
        let mut sides = Vec::new();
        for (excitation, IncidentLoads { value, slope }) in excitations.iter().zip(loads) {
            for (index, &phase) in phases.iter().enumerate() {
                let mut known = of_value.apply(&Self::part(value, phase));
                add(&mut known, &of_slope.apply(&Self::part(slope, phase)));
                if excitation.takes_data() {
                    add(&mut known, &self.of_data[index]);
                } else if let Some(mu) = self.given_by(excitation).filter(|_| index == 0) {
                    let given =
                        Layers { sigma: vec![T::ZERO; mu.len()], mu: mu.into_iter().map(T::from).collect() };
                    add(&mut known, &self.system.apply_to_densities(&[given])?[0]);
                }
                sides.push(known.into_iter().map(|value| -value).collect());
            }
        }
        Ok(sides)
    }

    /// From the unknowns for each phase, with the floating conductors grounded.
    fn found(
        &self,
        excitation: &Excitation,
        loads: &IncidentLoads,
        unknowns: &[Vec<T>],
        phases: &[Complex64],
    ) -> Result<Found, Error> {
        let mut densities = match excitation.takes_data() {
            true => self.given.densities.clone(),
            false => Layers::from_fn(|_| vec![Complex64::ZERO; self.given.load.len()]),
        };
        densities
            .mu
            .iter_mut()
            .zip(self.given_by(excitation).unwrap_or_default())
            .for_each(|(mu, given)| mu.re += given);
        for (x, phase) in unknowns.iter().zip(phases) {
            let found = self.system.densities(x)?;
            for (sum, term) in [(&mut densities.sigma, found.sigma), (&mut densities.mu, found.mu)] {
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += phase * term.into());
            }
        }
        let fluxes =
            self.fluxmeter.as_ref().map_or(Ok(Vec::new()), |meter| meter.read(&densities, loads, phases))?;
        Ok(Found { sigma: densities.sigma, mu: densities.mu, fluxes, potentials: Vec::new() })
    }

    /// Hands what it finds for each excitation to `receive`.
    fn solve_grounded(
        &mut self,
        excitations: &[Excitation],
        residual: f64,
        outcome: &mut Outcome,
        mut receive: impl FnMut(&Self, usize, Found) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let phases = self.phases(excitations);
        if excitations.iter().any(Excitation::takes_data) {
            self.integrate_data(phases)?;
        }
        for (number, batch) in excitations.chunks(BATCH).enumerate() {
            let loads =
                Loads { job: self.job, layout: self.system.layout, tolerance: residual }.incident(batch)?;
            let sides = self.sides(batch, &loads, phases)?;
            let solving = Instant::now();
            let unknowns = self.solver.solve(&self.system, &sides, residual, outcome)?;
            for (index, unknowns) in unknowns.chunks(phases.len()).enumerate() {
                receive(
                    self,
                    number * BATCH + index,
                    self.found(&batch[index], &loads[index], unknowns, phases)?,
                )?;
            }
            outcome.seconds += solving.elapsed().as_secs_f64();
        }
        Ok(())
    }

    fn solution(&self, excitation: &Excitation, mut found: Found) -> Solution {
        let Job { problem, numerics, scheme, .. } = self.job;
        if !scheme.conductors.is_empty() {
            conductors::float(
                &mut found,
                &scheme.conductors,
                &self.responses,
                |conductor| match excitation {
                    Excitation::Incident(_) => conductor.charge / problem.charge_per_flux(),
                    Excitation::Charged => 1.0,
                    Excitation::Dual(_) | Excitation::Potentials(_) => 0.0,
                },
            );
        }
        for (density, is_present) in
            [(&mut found.sigma, scheme.has_single_layer()), (&mut found.mu, scheme.has_double_layer())]
        {
            density.truncate(if is_present { usize::MAX } else { 0 });
        }
        let space = (&self.system.layout.space, Arc::clone(&self.carriers));
        Solution::new(problem, numerics, excitation, space, found, self.accuracy.evaluation)
    }
}

impl<T: Entry> Assembled for Discrete<'_, T> {
    fn solve(
        &mut self,
        excitations: &[Excitation],
        residual: f64,
        receive: Receiver<'_>,
    ) -> Result<Outcome, Error> {
        // In the better conducting medium, the flux is carried by differences of `u` that are smaller by the contrast.
        let residual = (residual / self.job.problem.contrast()).max(residual.min(LEAST_RESIDUAL));
        let mut outcome = Outcome { iterations: 0, residual: 0.0, converged: true, seconds: 0.0 };
        if self.responses.len() < self.job.scheme.conductors.len() {
            let bodies = self.job.problem.surface.body_count();
            let at_one_volt = |body: usize| {
                Excitation::Potentials((0..bodies).map(|other| f64::from(other == body)).collect())
            };
            let units: Vec<_> =
                self.job.scheme.conductors.iter().map(|conductor| at_one_volt(conductor.body)).collect();
            let mut responses = Vec::new();
            self.solve_grounded(&units, residual, &mut outcome, |_, _, found| {
                responses.push(found);
                Ok(())
            })?;
            self.responses = responses;
        }
        self.solve_grounded(excitations, residual, &mut outcome, |this, index, found| {
            receive(index, this.solution(&excitations[index], found))
        })?;
        Ok(outcome)
    }

    fn step(&self) -> Step {
        self.step
    }

    fn warnings(&self) -> Vec<Warning> {
        self.doubt.iter().cloned().collect()
    }
}
