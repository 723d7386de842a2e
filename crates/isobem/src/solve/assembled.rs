//! A discretisation with its matrices, ready for any number of excitations.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use bem_operators::{Assembler, Equation};
use num_complex::Complex64;

use super::conductors::{self, Fluxmeter};
use super::factors::Entry;
use super::integrals::{BoundaryData, Integrals, phases_of};
use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::linear::{LinearSolver, Outcome};
use super::loads::{Given, IncidentLoads, Loads, part};
use super::plan::{AnyAssembler, BATCH, Plan};
use super::reduced::ReducedBasis;
use super::system::{System, add};
use crate::error::Error;
use crate::excitation::Excitation;
use crate::formulation::{Layers, Operand};
use crate::report::{Progress, Step, Warning};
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
    job.numerics.announce(Progress::Discretised(&plan.size_on(layout)))?;
    Ok(match &plan.assembler {
        AnyAssembler::Laplace(all) => Box::new(Discrete::assembled(job, layout, plan, all, &monitor)?),
        AnyAssembler::Helmholtz(all) => Box::new(Discrete::assembled(job, layout, plan, all, &monitor)?),
    })
}

pub(super) struct Discrete<'a, T> {
    job: &'a Job<'a>,
    accuracy: Accuracy,
    system: System<'a, T>,
    solver: LinearSolver<'a, T>,
    /// In a band, what the other frequencies have found.
    basis: Option<&'a mut ReducedBasis<T>>,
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
    fn assembled<E: Equation<Value = T>>(
        job: &'a Job<'a>,
        layout: &'a Layout,
        plan: &Plan,
        assemblers: &[Assembler<'static, E>],
        monitor: &(dyn Fn(f64) -> ControlFlow<()> + Sync),
    ) -> Result<Self, Error> {
        // The data first, so that a mistake in it shows before the long part.
        let data = BoundaryData::new(job, layout, plan.accuracy)?;
        let integrals = Integrals::new(job, layout, plan, assemblers, &data, monitor)?;
        Ok(Self::new(job, layout, plan, data, integrals))
    }

    pub(super) fn new(
        job: &'a Job<'a>,
        layout: &'a Layout,
        plan: &Plan,
        BoundaryData { admittance, given, unit }: BoundaryData,
        Integrals { parts, fluxmeter, tally }: Integrals<T>,
    ) -> Self {
        let (numerics, bytes) = (job.numerics, job.numerics.agreed(tally.bytes as f64));
        let step = Step {
            size: plan.size_on(layout),
            operator_bytes: (bytes * numerics.team.size() as f64).round() as usize,
            far_blocks: tally.far_blocks,
            ..Step::default()
        };
        let system = System::new(layout, parts, job.problem.regions().collect(), admittance, unit);
        Self {
            job,
            accuracy: plan.accuracy,
            solver: LinearSolver::new(&system, numerics, job.right_hand_sides(), numerics.memory() - bytes),
            system,
            basis: None,
            given,
            of_data: Vec::new(),
            carriers: Arc::clone(&plan.carriers),
            fluxmeter,
            responses: Vec::new(),
            step,
            doubt: tally.doubt,
        }
    }

    /// Looks for its solutions in this basis first.
    pub(super) fn reduced(self, basis: Option<&'a mut ReducedBasis<T>>) -> Self {
        Self { basis, ..self }
    }

    /// Those that these excitations need.
    fn phases(&self, excitations: &[Excitation]) -> &'static [Complex64] {
        let amplitudes =
            excitations.iter().flat_map(Excitation::incident).map(|incident| &incident.amplitude);
        let mut all = self.given.load.iter().chain(amplitudes);
        if all.any(|value| value.im != 0.0) { phases_of::<T>() } else { &phases_of::<T>()[..1] }
    }

    fn integrate_data(&mut self, phases: &[Complex64]) -> Result<(), Error> {
        for (index, &phase) in phases.iter().enumerate().skip(self.of_data.len()) {
            let border: Vec<T> = (0..=index).map(|own| f64::from(own == index).into()).collect();
            let mut sum = self.system.apply_to_known(&border, self.given.known(phase))?;
            add(&mut sum, &self.system.test_map(Operand::Data).apply(&part(&self.given.load, phase)));
            self.of_data.push(sum);
        }
        Ok(())
    }

    /// The densities that an excitation's potentials prescribe, if any.
    fn given_by(&self, excitation: &Excitation) -> Option<Layers<Vec<T>>> {
        let Excitation::Potentials(potentials) = excitation else { return None };
        self.fluxmeter.as_ref()?.given_by(potentials)
    }

    /// In one phase of an excitation, the weights of a sum's further columns: those of the data, and then of the bodies.
    fn border(excitation: &Excitation, index: usize) -> Vec<T> {
        let of_data =
            (0..phases_of::<T>().len()).map(|own| f64::from(own == index && excitation.takes_data()));
        let of_bodies = match excitation {
            Excitation::Potentials(potentials) if index == 0 => &potentials[..],
            _ => &[],
        };
        of_data.chain(of_bodies.iter().copied()).map(T::from).collect()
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
                let mut known = of_value.apply(&part(value, phase));
                add(&mut known, &of_slope.apply(&part(slope, phase)));
                if excitation.takes_data() {
                    add(&mut known, &self.of_data[index]);
                } else if let Some(given) = self.given_by(excitation).filter(|_| index == 0) {
                    add(&mut known, &self.system.apply_to_known(&Self::border(excitation, index), given)?);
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
        if let Some(given) = self.given_by(excitation) {
            densities.mu.iter_mut().zip(given.mu).for_each(|(mu, given)| *mu += given.into());
        }
        for (x, phase) in unknowns.iter().zip(phases) {
            let found = self.system.densities(x)?;
            for (sum, term) in [(&mut densities.sigma, found.sigma), (&mut densities.mu, found.mu)] {
                sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += phase * term.into());
            }
        }
        let further_rows =
            |index: usize| self.system.further_rows(&unknowns[index], &Self::border(excitation, index));
        let read =
            |meter: &Fluxmeter<T>| meter.read(self.system.layout, (&densities, loads), phases, &further_rows);
        let fluxes = self.fluxmeter.as_ref().map_or(Ok(Vec::new()), read)?;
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
            let unknowns = match &mut self.basis {
                Some(basis) => basis.solve(&self.system, &mut self.solver, &sides, residual, outcome)?,
                None => self.solver.solve(&self.system, &sides, residual, outcome)?,
            };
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
        let mut outcome = Outcome::NONE;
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
