//! One solve on one discretisation: from the problem and a space to the densities.

mod excitation;
mod layout;
mod linear;
mod pool;
mod scheme;
mod screening;
mod system;

use std::f64::consts::TAU;
use std::ops::ControlFlow;
use std::time::Instant;

use bem_operators::{Assembler, Equation, Helmholtz, InstructionSet, Laplace, Scalar, Space, Storage};
use num_complex::Complex64;

pub(crate) use excitation::Excitation;
use excitation::Loads;
pub(crate) use layout::Layout;
use linear::{Entry, LinearSolver};
pub(crate) use pool::attended;
pub(crate) use scheme::{Scheme, Treatment};
use system::{System, entry};

use crate::adapt::metric::span_lengths;
use crate::error::{Error, require};
use crate::numerics::{Numerics, Solver};
use crate::problem::Problem;
use crate::report::{Progress, Size, Step, Warning};
use crate::solution::Solution;

/// Right-hand sides that are integrated and solved at a time.
const BATCH: usize = 64;

/// A problem with its scheme, ready to be solved on any space.
pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) numerics: &'a Numerics,
    pub(crate) scheme: Scheme,
    pub(crate) excitations: &'a [Excitation],
}

/// Is given each excitation's number and its solution.
pub(crate) type Receiver<'a> = &'a mut dyn FnMut(usize, Solution) -> Result<(), Error>;

pub(crate) struct Outcome {
    pub(crate) step: Step,
    pub(crate) converged: bool,
    pub(crate) warnings: Vec<Warning>,
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        numerics: &'a Numerics,
        excitations: &'a [Excitation],
    ) -> Result<Self, Error> {
        numerics.check()?;
        problem.check()?;
        Ok(Self { problem, numerics, scheme: Scheme::new(problem, numerics.formulation)?, excitations })
    }

    /// The accuracy of the integrals and of the linear solver. Under refinement they leave most of the tolerance to the mesh.
    pub(crate) fn tolerances(&self) -> [f64; 2] {
        let tolerance = self.numerics.tolerance;
        if self.numerics.level.is_some() {
            [tolerance; 2]
        } else {
            [0.2 * tolerance, 0.02 * tolerance].map(|t| t.max(1e-15))
        }
    }

    /// The bytes of an operator's far blocks that this process stores. Reading them beats evaluating them, unless the kernel
    /// is real and the registers are wide. More would save a few per cent of the time, for twice the memory.
    fn coupling_budget<E: Equation>(&self) -> usize {
        let is_cheap = E::Value::PLANES == 1 && InstructionSet::current() == InstructionSet::Avx512;
        if is_cheap { 0 } else { (8 << 20) / self.numerics.team.size() }
    }

    fn assembler<'s, E: Equation>(&self, space: &'s Space, equation: E) -> Assembler<'s, E> {
        let (unknowns, count) = (space.dimension(), self.excitations.len());
        let operators = self.scheme.operators().len();
        let prefers_factors =
            linear::factorisation_in_products(unknowns, E::Value::PLANES, operators) < 30.0 * count as f64;
        let fits = 4.0 * (unknowns as f64).powi(2) * (size_of::<E::Value>() as f64) < self.numerics.memory();
        let storage = match (self.numerics.storage, self.numerics.solver) {
            (Storage::Auto, Solver::Direct) => Storage::Dense,
            (Storage::Auto, Solver::Auto)
                if count > 1 && prefers_factors && fits && self.numerics.team.size() == 1 =>
            {
                Storage::Dense
            }
            (storage, _) => storage,
        };
        Assembler::new(space, equation)
            .tolerance(self.tolerances()[0])
            .storage(storage)
            .coupling_budget(self.coupling_budget::<E>())
            // `size` has checked more than the matrices.
            .memory_limit(f64::INFINITY)
            .team(self.numerics.team.clone())
    }

    /// The size of the discretisation on `space`, where every spline counts as an unknown, if that fits in the memory.
    pub(crate) fn size(&self, space: &Space) -> Result<Size, Error> {
        let size = match self.problem.wavenumber {
            Some(wavenumber) => self.size_of(space, Helmholtz::new(wavenumber)?),
            None => self.size_of(space, Laplace),
        };
        let advice = match (size.storage, self.numerics.level) {
            (Storage::Dense, _) if self.numerics.storage == Storage::Dense => "use H² storage",
            (_, Some(_)) => "lower the level or the degree",
            (_, None) => "raise the tolerance or lower the frequency",
        };
        let limit = self.numerics.memory();
        if size.memory <= limit {
            Ok(size)
        } else {
            Err(Error::Memory { unknowns: size.dofs as f64, needed: size.memory, limit, advice })
        }
    }

    fn size_of<E: Equation>(&self, space: &Space, equation: E) -> Size {
        let (assembler, operators) = (self.assembler(space, equation), self.scheme.operators());
        let (storage, dofs) = (assembler.resolved_storage(&operators), space.dimension());
        let (unknowns, entry, count) = (dofs as f64, size_of::<E::Value>() as f64, self.excitations.len());
        let members = if storage == Storage::H2 { self.numerics.team.size() as f64 } else { 1.0 };
        let mass = if self.scheme.has_double_layer() {
            16.0 * (2.0 * space.degree() as f64 + 1.0).powi(2)
        } else {
            0.0
        };
        let vectors = entry * if E::Value::PLANES == 1 && operators.len() == 1 { 40.0 } else { 90.0 }
            + 80.0 * count.min(BATCH) as f64;
        let products =
            linear::factorisation_in_products(dofs, E::Value::PLANES, operators.len()) / count as f64;
        let factorises =
            storage == Storage::Dense && (self.numerics.solver == Solver::Direct || products < 30.0);
        let factors = if factorises { 2.0 * unknowns * unknowns * entry } else { 0.0 };
        let elements = space.mesh().element_count();
        let workspace = 12e6 + assembler.workspace_bytes(&operators);
        let matrices = assembler.estimated_bytes(&operators) / members;
        let couplings =
            if storage == Storage::H2 { operators.len() * self.coupling_budget::<E>() } else { 0 };
        let memory =
            matrices + matrices.min(couplings as f64) + unknowns * (mass + vectors) + factors + workspace;
        Size { degree: space.degree(), elements, dofs, storage, memory }
    }

    /// A warning if the mesh cannot carry the waves.
    pub(crate) fn resolution(&self, space: &Space) -> Option<Warning> {
        let wavelength = TAU / self.problem.kappa().re.abs();
        let density = |patch: usize, direction: usize| {
            let lengths =
                span_lengths(space.surface(), patch, direction, &space.mesh().breaks(patch, direction));
            let per_span = space.knots(patch)[direction].dimension() as f64 / lengths.len() as f64;
            (per_span * wavelength / lengths.into_iter().fold(0.0, f64::max), patch)
        };
        let patches = (0..space.patch_count()).filter(|_| wavelength.is_finite());
        let (per_wavelength, patch) =
            patches.flat_map(|patch| [0, 1].map(|d| density(patch, d))).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let needed = if space.degree() < 2 { 6.0 } else { 3.0 };
        (per_wavelength < needed)
            .then(|| Warning::Underresolved { face: space.surface().face_of(patch), per_wavelength })
    }

    /// Solves for every excitation. `proceed` is asked during the assembly whether to go on.
    pub(crate) fn solve(
        &self,
        layout: &Layout,
        size: Size,
        proceed: &(dyn Fn() -> bool + Sync),
        receive: Receiver<'_>,
    ) -> Result<Outcome, Error> {
        match self.problem.wavenumber {
            Some(wavenumber) => {
                self.solve_with(Helmholtz::new(wavenumber)?, (layout, size), proceed, receive)
            }
            None => self.solve_with(Laplace, (layout, size), proceed, receive),
        }
    }

    fn solve_with<E: Equation<Value: Entry>>(
        &self,
        equation: E,
        (layout, size): (&Layout, Size),
        proceed: &(dyn Fn() -> bool + Sync),
        receive: Receiver<'_>,
    ) -> Result<Outcome, Error> {
        let (Self { problem, numerics, scheme, excitations }, start) = (self, Instant::now());
        let [tolerance, residual] = self.tolerances();
        let mut step = Step { size: Size { dofs: layout.dimension(), ..size }, ..Step::default() };
        numerics.announce(Progress::Discretised(&step.size))?;

        // The data first, so that a mistake in it shows before the long part.
        let loads = Loads { problem, scheme, layout, tolerance: residual };
        let admittance = loads.varying_admittance()?;
        let given = loads.given(admittance.as_ref())?;
        let varying = admittance
            .iter()
            .flat_map(|matrix| (0..matrix.rows()).flat_map(|i| matrix.row(i)))
            .map(|entry| entry.1);
        let mut admittances =
            scheme.walls.iter().filter_map(|wall| wall.admittance.constant()).chain(varying);
        let is_representable = E::Value::PLANES == 2 || admittances.all(|value| value.im == 0.0);
        require(is_representable, "robin", || "must have real `a` and `b` for Laplace's equation".into())?;
        require(admittance.is_none() || numerics.solver != Solver::Direct, "solver", || {
            "cannot be direct where an impedance varies".into()
        })?;

        let monitor = |done: f64| {
            if proceed() { numerics.tell(Progress::Assembling(done)) } else { ControlFlow::Break(()) }
        };
        let operators = scheme.operators();
        let assembler = self.assembler(&layout.space, equation).storage(size.storage).monitor(&monitor);
        let matrices = assembler.assemble_all(&operators)?;
        let bytes = numerics.agreed(matrices.iter().map(|matrix| matrix.bytes() as f64).sum());
        step.operator_bytes = (bytes * numerics.team.size() as f64).round() as usize;
        step.far_blocks = matrices[0].far_blocks();
        let doubt = matrices[0]
            .doubts()
            .first()
            .map(|doubt| Warning::Quadrature { faces: doubt.faces, position: doubt.position });
        let mut system = System::new(problem, scheme, layout, operators.into_iter().zip(matrices).collect());
        system.admittance = admittance;

        // A real system takes the real and the imaginary part of complex data one after the other.
        let amplitudes = problem.incident.iter().map(|incident| &incident.amplitude);
        let is_complex = given
            .densities
            .iter()
            .chain(&given.limits)
            .flatten()
            .chain(amplitudes)
            .any(|value| value.im != 0.0);
        let phases =
            &[Complex64::ONE, Complex64::I][..if E::Value::PLANES == 1 && is_complex { 2 } else { 1 }];
        let part = |values: &[Complex64], phase: Complex64| {
            values.iter().map(|value| entry(value * phase.conj())).collect::<Vec<E::Value>>()
        };
        let side = |[value, derivative]: &[Vec<Complex64>; 2], phase| {
            system.test([&part(value, phase), &part(derivative, phase)])
        };
        let mut shared = Vec::new();
        for &phase in phases {
            let [value, derivative] =
                system.limits([&part(&given.densities[0], phase), &part(&given.densities[1], phase)])?;
            shared.push([system.test([&value, &derivative]), side(&given.limits, phase)]);
        }

        let spare = numerics.memory() - bytes;
        let mut solver =
            LinearSolver::new(&system, numerics, residual, excitations.len() * phases.len(), spare);
        for (number, batch) in excitations.chunks(BATCH).enumerate() {
            let mut sides = Vec::new();
            for limits in loads.incident(batch)? {
                for (&phase, [a, b]) in phases.iter().zip(&shared) {
                    sides.push(
                        side(&limits, phase)
                            .into_iter()
                            .zip(a)
                            .zip(b)
                            .map(|((own, &a), &b)| (own + a + b) * -1.0)
                            .collect(),
                    );
                }
            }
            let solving = Instant::now();
            for (index, unknowns) in solver.solve(&sides)?.chunks(phases.len()).enumerate() {
                let mut densities = given.densities.clone();
                for (x, phase) in unknowns.iter().zip(phases) {
                    for (sum, term) in densities.iter_mut().zip(system.densities(x)?) {
                        sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += phase * term.into());
                    }
                }
                receive(
                    number * BATCH + index,
                    Solution::new(self, &batch[index], &layout.space, densities, tolerance),
                )?;
            }
            step.solve_seconds += solving.elapsed().as_secs_f64();
        }
        (step.iterations, step.residual) = (solver.iterations, solver.residual);
        step.assembly_seconds = start.elapsed().as_secs_f64() - step.solve_seconds;
        Ok(Outcome { step, converged: solver.converged, warnings: doubt.into_iter().collect() })
    }
}
