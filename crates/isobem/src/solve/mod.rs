//! One solve on one discretisation: from the problem and a space to the densities.

mod assembled;
mod excitation;
mod layout;
mod linear;
mod pool;
mod scheme;
mod screening;
mod system;

use std::f64::consts::TAU;
use std::sync::OnceLock;

use bem_operators::{Assembler, Equation, Helmholtz, InstructionSet, Laplace, Scalar, Space, Storage};

use assembled::Matrices;
pub(crate) use assembled::{Assembled, Outcome};
pub(crate) use excitation::Excitation;
pub(crate) use layout::Layout;
pub(crate) use pool::attended;
pub(crate) use scheme::{Scheme, Wall};

use crate::adapt::metric::span_lengths;
use crate::error::Error;
use crate::numerics::{Numerics, Solver};
use crate::problem::Problem;
use crate::report::{Size, Warning};

/// Right-hand sides that are integrated and solved at a time.
const BATCH: usize = 64;

/// On the wall, the field errs by up to this many times the tolerance of the integrals.
const POINTWISE_GAIN: f64 = 100.0;

/// The share of the tolerance for the integrals on the first mesh.
const FIRST_INTEGRALS: f64 = 0.05;

/// The accuracy of the integrals that keeps a first-kind operator definite, and the factor on it for each further degree.
const DEFINITE_AT_DEGREE_ONE: f64 = 3e-4;
const DEFINITE_PER_DEGREE: f64 = 0.3;

/// A problem with its scheme, ready to be solved on any space.
pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) numerics: &'a Numerics,
    pub(crate) scheme: Scheme,
    pub(crate) excitations: &'a [Excitation],
    is_near: OnceLock<bool>,
}

/// The relative accuracy of all but the mesh.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// Of quadrature and compression.
    pub(crate) integrals: f64,
    /// Of the right-hand sides, and the linear solver's residual.
    pub(crate) solver: f64,
    /// Of the potentials.
    pub(crate) evaluation: f64,
}

impl Accuracy {
    /// Round-off allows no better integrals.
    pub(crate) const FINEST: f64 = 1e-14;

    fn uniform(tolerance: f64) -> Self {
        Self { integrals: tolerance, solver: tolerance, evaluation: tolerance }
    }

    /// The matrices' digits are the dearest, so the others take smaller shares of the error.
    pub(crate) fn under_refinement(integrals: f64) -> Self {
        let [integrals, solver, evaluation] =
            [1.0, 0.3, 0.1].map(|share| (share * integrals).max(Self::FINEST));
        Self { integrals, solver, evaluation }
    }
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        numerics: &'a Numerics,
        excitations: &'a [Excitation],
    ) -> Result<Self, Error> {
        numerics.check()?;
        problem.check()?;
        Ok(Self {
            problem,
            numerics,
            scheme: Scheme::new(problem, numerics.formulation)?,
            excitations,
            is_near: OnceLock::new(),
        })
    }

    /// The accuracy to start with. Under refinement it leaves most of the tolerance to the mesh; and however loose that is, the
    /// least eigenvalues of a first-kind operator, which fall with the degree, must keep their sign.
    pub(crate) fn first_accuracy(&self, degree: usize) -> Accuracy {
        let tolerance = self.numerics.tolerance;
        match self.numerics.level {
            Some(_) if self.watches_near_a_wall() => {
                Accuracy::uniform((tolerance / POINTWISE_GAIN).max(1e-15))
            }
            Some(_) => Accuracy::uniform(tolerance),
            None => {
                let definite = DEFINITE_AT_DEGREE_ONE * DEFINITE_PER_DEGREE.powi(degree as i32 - 1);
                let share = if self.watches_near_a_wall() { 1.0 / POINTWISE_GAIN } else { FIRST_INTEGRALS };
                Accuracy::under_refinement(definite.min(share * tolerance))
            }
        }
    }

    /// Whether a watched point is so near a wall that it sees the densities themselves, and not their means.
    pub(crate) fn watches_near_a_wall(&self) -> bool {
        let (surface, points) = (&self.problem.surface, &self.problem.points);
        let reach = 0.02 * surface.area().sqrt().min(3.0 / self.problem.kappa().norm());
        let mut some = points.iter().step_by(points.len().div_ceil(200).max(1));
        *self.is_near.get_or_init(|| some.any(|&point| surface.closest_within(point, reach).is_some()))
    }

    /// About how many right-hand sides one matrix serves.
    fn right_hand_sides(&self) -> usize {
        self.excitations.len() + usize::from(self.numerics.level.is_none() && self.excitations.len() == 1)
    }

    /// The bytes of an operator's far blocks that this process stores. Reading them beats evaluating them, unless the kernel
    /// is real and the registers are wide. More would save a few per cent of the time, for twice the memory.
    fn coupling_budget<E: Equation>(&self) -> usize {
        let is_cheap = E::Value::PLANES == 1 && InstructionSet::current() == InstructionSet::Avx512;
        if is_cheap { 0 } else { (8 << 20) / self.numerics.team.size() }
    }

    fn assembler<'s, E: Equation>(
        &self,
        space: &'s Space,
        equation: E,
        accuracy: Accuracy,
    ) -> Assembler<'s, E> {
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
            .tolerance(accuracy.integrals)
            .storage(storage)
            .coupling_budget(self.coupling_budget::<E>())
            // `size` has checked more than the matrices.
            .memory_limit(f64::INFINITY)
            .team(self.numerics.team.clone())
    }

    /// The size of the discretisation on `space`, where every spline counts as an unknown, if that fits in the memory.
    pub(crate) fn size(&self, space: &Space, accuracy: Accuracy) -> Result<Size, Error> {
        let size = match self.problem.wavenumber {
            Some(wavenumber) => self.size_of(space, Helmholtz::new(wavenumber)?, accuracy),
            None => self.size_of(space, Laplace, accuracy),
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

    fn size_of<E: Equation>(&self, space: &Space, equation: E, accuracy: Accuracy) -> Size {
        let (assembler, operators) = (self.assembler(space, equation, accuracy), self.scheme.operators());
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

    /// The matrices on a layout. `proceed` is asked during the assembly whether to go on.
    pub(crate) fn assemble(
        &'a self,
        layout: &'a Layout,
        size: Size,
        accuracy: Accuracy,
        proceed: &(dyn Fn() -> bool + Sync),
    ) -> Result<Box<dyn Assembled + 'a>, Error> {
        Ok(match self.problem.wavenumber {
            Some(wavenumber) => {
                Box::new(Matrices::new(self, Helmholtz::new(wavenumber)?, layout, size, accuracy, proceed)?)
            }
            None => Box::new(Matrices::new(self, Laplace, layout, size, accuracy, proceed)?),
        })
    }
}
