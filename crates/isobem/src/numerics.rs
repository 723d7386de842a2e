//! How a problem is to be solved.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use bem_operators::{Compression, Solo, Space, Storage, Team};

use crate::error::{Error, require};
use crate::report::Progress;

/// The integral equation on bodies that have a Dirichlet condition all over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formulation {
    /// Free of spurious resonances.
    #[default]
    Auto,
    /// The paper's: the single layer alone, for Dirichlet conditions only. It fails where the inside of a body resonates.
    SingleLayer,
}

/// How the linear system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Whichever is faster. With dense storage, an iteration that takes too long gives way to a factorisation.
    #[default]
    Auto,
    /// LU factorisation, which needs dense storage.
    Direct,
    /// CG where the matrix is positive definite, else GMRES.
    Iterative,
}

/// The preconditioner of the iterative solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preconditioner {
    /// Fast diagonalisation on each patch, which hardly depends on degree or mesh.
    #[default]
    FastDiagonalisation,
    /// The paper's: the diagonal.
    Jacobi,
}

type Monitor = Arc<dyn Fn(&Progress<'_>) -> ControlFlow<()> + Send + Sync>;

/// The numerical settings. The defaults refine until the estimated relative error is below 1e-6.
#[derive(Clone)]
pub struct Numerics {
    pub(crate) degree: Option<usize>,
    pub(crate) level: Option<usize>,
    pub(crate) tolerance: f64,
    pub(crate) storage: Storage,
    pub(crate) compression: Compression,
    pub(crate) formulation: Formulation,
    pub(crate) solver: Solver,
    pub(crate) preconditioner: Preconditioner,
    pub(crate) max_iterations: Option<usize>,
    memory_limit: Option<f64>,
    pub(crate) time_limit: Duration,
    pub(crate) team: Arc<dyn Team>,
    interrupt: Option<Arc<AtomicBool>>,
    monitor: Option<Monitor>,
}

impl Default for Numerics {
    fn default() -> Self {
        Self {
            degree: None,
            level: None,
            tolerance: 1e-6,
            storage: Storage::Auto,
            compression: Compression::Skeleton,
            formulation: Formulation::Auto,
            solver: Solver::Auto,
            preconditioner: Preconditioner::FastDiagonalisation,
            max_iterations: None,
            memory_limit: None,
            time_limit: Duration::from_secs(3600),
            team: Arc::new(Solo),
            interrupt: None,
            monitor: None,
        }
    }
}

impl fmt::Debug for Numerics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Numerics");
        fields.field("degree", &self.degree).field("level", &self.level).field("tolerance", &self.tolerance);
        fields.field("storage", &self.storage).field("formulation", &self.formulation).finish_non_exhaustive()
    }
}

impl Numerics {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The splines' degree. Without it, it is 3 at a fixed level and otherwise rises with the refinement.
    #[must_use]
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// Solves once, on the geometry's knot spans each halved this many times, and estimates no error.
    #[must_use]
    pub fn level(self, level: usize) -> Self {
        Self { level: Some(level), ..self }
    }

    /// The relative error to reach. At a fixed level it bounds only quadrature, compression and the solver's residual.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// How the operators are kept.
    #[must_use]
    pub fn storage(self, storage: Storage) -> Self {
        Self { storage, ..self }
    }

    /// How H² matrices are compressed. Interpolation is the paper's method; it serves only the single-layer equation.
    #[must_use]
    pub fn compression(self, compression: Compression) -> Self {
        Self { compression, ..self }
    }

    /// The integral equation.
    #[must_use]
    pub fn formulation(self, formulation: Formulation) -> Self {
        Self { formulation, ..self }
    }

    /// How the linear system is solved.
    #[must_use]
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The preconditioner.
    #[must_use]
    pub fn preconditioner(self, preconditioner: Preconditioner) -> Self {
        Self { preconditioner, ..self }
    }

    /// The most iterations for one right-hand side, by default 2000. Setting it makes [`Solver::Auto`] iterate.
    #[must_use]
    pub fn max_iterations(self, iterations: usize) -> Self {
        Self { max_iterations: Some(iterations), ..self }
    }

    /// The most bytes that each process may use, by default nine tenths of what is free.
    #[must_use]
    pub fn memory_limit(self, bytes: f64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// The time after which refinement ends with its best answer, by default an hour. The first solve always finishes.
    #[must_use]
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Once this flag is set, refinement ends with its best answer, or with [`Error::Stopped`] if there is none yet. A team
    /// heeds it between two steps, when any member has it set.
    #[must_use]
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    /// Shares the work among a team of processes, all of which must make the same calls, and all get the same results.
    #[must_use]
    pub fn team(self, team: Arc<dyn Team>) -> Self {
        Self { team, ..self }
    }

    /// Is told of progress and warnings, from any thread, and can stop the computation.
    #[must_use]
    pub fn monitor(self, monitor: impl Fn(&Progress<'_>) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { monitor: Some(Arc::new(monitor)), ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (tolerance, degree) = (self.tolerance, self.degree.unwrap_or(0));
        require((1e-15..1.0).contains(&tolerance), "tolerance", || {
            format!("must be from 1e-15 to below 1, not {tolerance:e}")
        })?;
        require(degree <= Space::MAX_DEGREE, "degree", || {
            format!("must be at most {}, not {degree}", Space::MAX_DEGREE)
        })?;
        require(self.max_iterations != Some(0), "max_iterations", || "must be positive".into())?;
        require(self.memory_limit.is_none_or(|bytes| bytes > 0.0), "memory_limit", || {
            "must be positive".into()
        })?;
        let is_dense = self.solver == Solver::Direct || self.storage == Storage::Dense;
        require(self.compression == Compression::Skeleton || !is_dense, "compression", || {
            "cannot be \"interpolation\" with dense storage or the direct solver, which compress nothing"
                .into()
        })?;
        require(self.solver != Solver::Direct || self.storage != Storage::H2, "solver", || {
            "cannot be direct with H² storage".into()
        })
    }

    pub(crate) fn tell(&self, progress: Progress<'_>) -> ControlFlow<()> {
        let is_midway = matches!(
            progress,
            Progress::Assembling(_) | Progress::Iterating { .. } | Progress::Estimating(_)
        );
        // The members of a team would not stop at the same moment.
        if is_midway && self.team.size() == 1 && self.is_interrupted() {
            return ControlFlow::Break(());
        }
        self.monitor.as_ref().map_or(ControlFlow::Continue(()), |monitor| monitor(&progress))
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed))
    }

    pub(crate) fn announce(&self, progress: Progress<'_>) -> Result<(), Error> {
        if self.tell(progress).is_break() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// The limit of the member that has least, since each gets an equal share. All members must call it.
    pub(crate) fn memory(&self) -> f64 {
        self.team.least(self.memory_limit.unwrap_or_else(bem_operators::default_memory_limit))
    }

    /// The mean of a value over the team, so that all members decide alike.
    pub(crate) fn agreed(&self, value: f64) -> f64 {
        let mut sum = [value];
        self.team.sum(&mut sum);
        sum[0] / self.team.size() as f64
    }
}
