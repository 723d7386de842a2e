//! How a discretisation's matrices will be stored, and whether they fit.

use std::sync::Arc;

use bem_operators::{
    Assembler, Compression, Equation, Helmholtz, InstructionSet, Laplace, Operator, Role, Scalar, Space,
    Storage,
};

use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::linear::{factorisation_in_products, typical_iterations};
use crate::error::Error;
use crate::numerics::Solver;
use crate::problem::Region;
use crate::report::Size;
use crate::scene::{Carrier, Facing};

/// Right-hand sides that are integrated and solved at a time.
pub(super) const BATCH: usize = 64;

/// The bytes of an operator's far blocks that are stored. More would save a few per cent of the time, for twice the memory.
const STORED_COUPLINGS: usize = 8 << 20;

/// The vectors that a solve holds: with CG, and with GMRES.
const VECTORS_FOR_CG: f64 = 40.0;
const VECTORS_FOR_GMRES: f64 = 90.0;

/// For each unknown, the bytes of one right-hand side with its loads and its solution, and of one entry of the mass matrix.
const BYTES_FOR_A_SIDE: f64 = 80.0;
const BYTES_FOR_A_SPARSE_ENTRY: f64 = 16.0;

/// From so many pieces on, a dense sum is faster than H² for up to so many unknowns.
const MANY_PIECES: usize = 40;
const LARGEST_SUM: usize = 16_000;

/// The bytes of the program itself.
const BASE_BYTES: f64 = 12e6;

/// One for each region. Each keeps the block tree that its estimate of the memory has built.
#[derive(Clone)]
pub(super) enum AnyAssembler {
    Laplace(Vec<Assembler<'static, Laplace>>),
    Helmholtz(Vec<Assembler<'static, Helmholtz>>),
}

/// A discretisation that is known to fit.
#[derive(Clone)]
pub(crate) struct Plan {
    pub(super) assembler: AnyAssembler,
    pub(super) carriers: Arc<[Carrier]>,
    /// Every spline counts as an unknown.
    pub(crate) size: Size,
    pub(crate) accuracy: Accuracy,
    /// Whether the terms are summed into one dense matrix.
    pub(super) is_summed: bool,
}

impl Plan {
    pub(crate) fn new(job: &Job<'_>, space: &Space, accuracy: Accuracy) -> Result<Self, Error> {
        let (numerics, limit) = (job.numerics, job.numerics.memory());
        let (carriers, unknowns) = (job.problem.scene.carriers(space)?, unknowns(job, space));
        let plan = |storage: Storage| {
            let (degree, elements, dofs) = (space.degree(), space.mesh().element_count(), space.dimension());
            let mut size = Size { degree, elements, dofs, storage: Storage::Dense, memory: BASE_BYTES };
            let planners = carriers.iter().map(|carrier| Planner {
                job,
                space: &carrier.space,
                unknowns,
                storage,
                tolerance: accuracy.integrals,
            });
            let assembler = match job.problem.wavenumber {
                Some(_) => {
                    let plan = |(planner, region): (Planner<'_>, Region)| {
                        Ok(planner.plan(Helmholtz::new(region.wavenumber)?, &mut size))
                    };
                    AnyAssembler::Helmholtz(
                        planners.zip(job.problem.regions()).map(plan).collect::<Result<_, Error>>()?,
                    )
                }
                None => {
                    AnyAssembler::Laplace(planners.map(|planner| planner.plan(Laplace, &mut size)).collect())
                }
            };
            Ok::<_, Error>((assembler, size))
        };
        let (mut assembler, mut size) = plan(numerics.storage)?;
        let is_dense_by_choice = size.storage == Storage::Dense
            && numerics.storage == Storage::Auto
            && numerics.solver != Solver::Direct;
        if size.memory > limit && is_dense_by_choice {
            (assembler, size) = plan(Storage::H2)?;
        }
        if size.memory <= limit {
            return Ok(Self { assembler, carriers, size, accuracy, is_summed: is_summed(job, size.storage) });
        }
        let advice = match numerics.level {
            _ if numerics.storage == Storage::Dense => "use H² storage",
            Some(_) => "lower the level or the degree",
            None => "raise the tolerance or lower the frequency",
        };
        Err(Error::Memory { unknowns: size.dofs as f64, needed: size.memory, limit, advice })
    }

    /// With the true number of unknowns.
    pub(super) fn size_on(&self, layout: &Layout) -> Size {
        Size { dofs: layout.dimension(), ..self.size }
    }
}

/// The single layer alone is symmetric, and takes half the room as it is. An admittance that varies makes no sparse map.
fn is_summed(job: &Job<'_>, storage: Storage) -> bool {
    let is_constant = job.scheme.walls.iter().all(|wall| wall.admittance.constant().is_some());
    storage == Storage::Dense && job.scheme.has_double_layer() && is_constant
}

/// About the size of the system. A continuous density shares the splines on the rims of the pieces, which on a part of many small
/// faces are nearly half of all. The back of an interface adds another, and a flux.
fn unknowns(job: &Job<'_>, space: &Space) -> usize {
    let shared = |is_continuous: bool| usize::from(is_continuous && space.degree() > 0);
    let count = |piece: usize, shared: usize| -> usize {
        space.knots(piece).iter().map(|knots| knots.dimension() - shared).product()
    };
    let on_fronts = shared(job.scheme.walls.iter().all(|wall| wall.role() == Role::Free));
    let of_side = |facing: &Facing| match facing.is_back {
        true => count(facing.patch, shared(true)) + count(facing.patch, 0),
        false => count(facing.patch, on_fronts),
    };
    job.problem.scene.facings_in(space).iter().map(of_side).sum()
}

struct Planner<'a> {
    job: &'a Job<'a>,
    /// That of one region.
    space: &'a Space,
    /// Those of all.
    unknowns: usize,
    storage: Storage,
    tolerance: f64,
}

impl Planner<'_> {
    /// Adds one region to the `size`.
    fn plan<E: Equation>(&self, equation: E, size: &mut Size) -> Assembler<'static, E> {
        let (numerics, space) = (self.job.numerics, self.space);
        let assembler = Assembler::new(space, equation)
            .tolerance(self.tolerance)
            .storage(self.storage::<E::Value>())
            .compression(numerics.compression)
            .coupling_budget(self.coupling_budget::<E::Value>())
            // The plan checks more than the matrices.
            .memory_limit(f64::INFINITY)
            .team(numerics.team.clone());
        let storage = assembler.resolved_storage(&self.job.scheme.operators());
        size.memory += self.memory(&assembler, storage);
        if storage == Storage::H2 {
            size.storage = storage;
        }
        assembler.storage(storage)
    }

    /// Whether factors would serve the excitations faster than iterations.
    fn prefers_factors<T: Scalar>(&self) -> bool {
        let (size, is_summed) = (self.unknowns, is_summed(self.job, Storage::Dense));
        let matrices = if is_summed { 1 } else { self.job.scheme.operators().len() };
        let products = factorisation_in_products::<T>(size, (size as f64).powi(2) * matrices as f64);
        products < typical_iterations(&self.job.scheme, is_summed) * self.job.right_hand_sides() as f64
    }

    fn dense_bytes<T>(&self) -> f64 {
        (self.unknowns as f64).powi(2) * size_of::<T>() as f64
    }

    /// Whether H² would take too many iterations, since only a dense sum has the entries for a better preconditioner.
    fn prefers_a_sum<T: Scalar>(&self) -> bool {
        let (job, space) = (self.job, self.space);
        let is_intricate = (space.patch_count() >= MANY_PIECES || job.problem.scene.has_sharp_interfaces())
            && job.scheme.operators().contains(&Operator::Hypersingular);
        let fits = self.unknowns <= LARGEST_SUM && 2.0 * self.dense_bytes::<T>() < job.numerics.memory();
        is_intricate && fits && is_summed(job, Storage::Dense)
    }

    /// The user's choice; or dense, for a factorisation or a sum.
    fn storage<T: Scalar>(&self) -> Storage {
        let numerics = self.job.numerics;
        let fits = 4.0 * self.dense_bytes::<T>() < numerics.memory();
        let is_free = numerics.team.size() == 1 && numerics.compression == Compression::Skeleton;
        let has_many = self.job.excitations.len() > 1;
        match (self.storage, numerics.solver) {
            (Storage::Auto, Solver::Direct) => Storage::Dense,
            (Storage::Auto, Solver::Auto) if is_free && fits && has_many && self.prefers_factors::<T>() => {
                Storage::Dense
            }
            (Storage::Auto, Solver::Auto) if is_free && self.prefers_a_sum::<T>() => Storage::Dense,
            (storage, _) => storage,
        }
    }

    /// Reading far blocks beats evaluating them, unless the kernel is real and the registers are wide.
    fn coupling_budget<T: Scalar>(&self) -> usize {
        let is_cheap = T::PLANES == 1 && InstructionSet::current() == InstructionSet::Avx512;
        if is_cheap { 0 } else { STORED_COUPLINGS / self.job.numerics.team.size() }
    }

    /// What the region adds to the peak of this process's memory, in bytes.
    fn memory<E: Equation>(&self, assembler: &Assembler<'_, E>, storage: Storage) -> f64 {
        let (job, operators) = (self.job, self.job.scheme.operators());
        let share = self.dense_bytes::<E::Value>() / job.problem.scene.skins.len() as f64;
        let mut matrices =
            if is_summed(job, storage) { share } else { assembler.estimated_bytes(&operators) };
        if storage == Storage::H2 {
            matrices /= job.numerics.team.size() as f64;
            matrices += matrices.min((operators.len() * self.coupling_budget::<E::Value>()) as f64);
        } else if job.numerics.solver == Solver::Direct || self.prefers_factors::<E::Value>() {
            matrices += share;
        }
        let vectors =
            if E::Value::PLANES == 1 && operators.len() == 1 { VECTORS_FOR_CG } else { VECTORS_FOR_GMRES };
        let mut per_unknown = vectors * size_of::<E::Value>() as f64
            + BYTES_FOR_A_SIDE * job.excitations.len().min(BATCH) as f64;
        if job.scheme.has_double_layer() {
            per_unknown += BYTES_FOR_A_SPARSE_ENTRY * (2.0 * self.space.degree() as f64 + 1.0).powi(2);
        }
        matrices + per_unknown * self.space.dimension() as f64 + assembler.workspace_bytes(&operators)
    }
}
