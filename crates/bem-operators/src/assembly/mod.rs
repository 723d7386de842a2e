//! The assembler: Galerkin matrices of the boundary integral operators, dense or as H² matrices.

mod compressed;
pub(crate) mod dense;
mod far;
mod interpolation;
mod leaves;
mod matrix;
mod near;
mod sizing;

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use h2_fmm::{Admissibility, Solo, Team};
use rayon::prelude::*;

use compressed::{Bases, Compressor};
use dense::{Groups, Store};
use leaves::{Limits, Partition};
pub use matrix::{Doubt, OperatorMatrix};
use near::{Monitor, NearField};

use crate::equation::{Equation, Routine, precompile, require_spherical_wave};
use crate::error::check_tolerance;
use crate::pair::{Operator, Settings};
use crate::panel::Region;
use crate::{Error, Space, Superspace};

/// Across more radians than this, a cluster's skeleton is hardly smaller than the cluster. No leaf is wider if it can be split,
/// and wider clusters are compressed only if plane waves serve the kernel.
const MOST_PHASE: f64 = 40.0;

/// How an operator's matrix is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// Whichever is faster for the size and the tolerance.
    #[default]
    Auto,
    /// Every entry, or half of them if it is symmetric.
    Dense,
    /// An H² matrix.
    H2,
}

/// How the far field of an H² matrix is compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// Each cluster keeps the few of its points that the tolerance needs; one of many wavelengths radiates plane waves.
    #[default]
    Skeleton,
    /// The paper's: the [`Superspace`], and nested Chebyshev interpolation in the parameter domain. It serves only the single
    /// layer, and is several times as slow.
    Interpolation {
        /// That of the polynomials; without one, it follows the tolerance.
        degree: Option<usize>,
    },
}

/// The leaves and blocks for H² storage, in the space that is assembled.
struct Layout {
    space: Space,
    bases: Bases,
    partition: Partition,
}

/// Assembles the operators of an equation on a space.
#[derive(Clone)]
pub struct Assembler<'a, E> {
    space: Space,
    equation: E,
    tolerance: f64,
    storage: Storage,
    compression: Compression,
    /// Made once, for both the estimate of the memory and the assembly.
    layout: Arc<OnceLock<Result<Layout, Error>>>,
    coupling_budget: usize,
    memory_limit: Option<f64>,
    team: Arc<dyn Team>,
    monitor: Monitor<'a>,
}

/// [`Assembler::assemble_all`], but for the equation.
struct Assembly<'a> {
    assembler: Assembler<'a, ()>,
    operators: &'a [Operator],
}

impl Routine for Assembly<'_> {
    type Output<T> = Result<Vec<OperatorMatrix<T>>, Error>;

    fn run<E: Equation>(self, equation: E) -> Self::Output<E::Value> {
        self.assembler.with_equation(equation).run(self.operators)
    }

    precompile!();
}

/// [`Assembler::integrate`], but for the equation.
struct Integration<'a> {
    assembly: Assembly<'a>,
    groups: &'a Groups,
    store: Store<'a>,
}

impl Routine for Integration<'_> {
    type Output<T> = Result<Vec<Doubt>, Error>;

    fn run<E: Equation>(self, equation: E) -> Self::Output<E::Value> {
        let Self { assembly: Assembly { assembler, operators }, groups, store } = self;
        let assembler = assembler.with_equation(equation);
        let (space, tolerance) = (&assembler.space, check_tolerance(assembler.tolerance)?);
        let settings =
            Settings::new(space, equation, operators, tolerance, assembler.table_bytes(operators))?;
        groups.integrate(&assembler.near_field(space, &groups.leaves, &settings, tolerance)?, store)
    }

    precompile!();
}

impl<'a, E> Assembler<'a, E> {
    fn with_equation<F>(self, equation: F) -> Assembler<'a, F> {
        let Self {
            space,
            tolerance,
            storage,
            compression,
            layout,
            coupling_budget,
            memory_limit,
            team,
            monitor,
            ..
        } = self;
        Assembler {
            space,
            equation,
            tolerance,
            storage,
            compression,
            layout,
            coupling_budget,
            memory_limit,
            team,
            monitor,
        }
    }
}

impl<'a, E: Equation> Assembler<'a, E> {
    /// With a tolerance of 1e-6 and automatic storage.
    pub fn new(space: &Space, equation: E) -> Self {
        let monitor = &|_| ControlFlow::Continue(());
        Self {
            space: space.clone(),
            equation,
            tolerance: 1e-6,
            storage: Storage::Auto,
            compression: Compression::Skeleton,
            layout: Arc::default(),
            coupling_budget: 0,
            memory_limit: None,
            team: Arc::new(Solo),
            monitor,
        }
    }

    /// The relative accuracy of the matrices, which sets all quadrature orders and ranks.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        let layout = if tolerance == self.tolerance { Arc::clone(&self.layout) } else { Arc::default() };
        Self { tolerance, layout, ..self }
    }

    /// How the matrices are kept.
    #[must_use]
    pub fn storage(self, storage: Storage) -> Self {
        Self { storage, ..self }
    }

    /// How H² matrices are compressed. With interpolation, automatic storage is H².
    #[must_use]
    pub fn compression(self, compression: Compression) -> Self {
        Self { compression, layout: Arc::default(), ..self }
    }

    /// Lets each H² matrix store its far blocks in up to this many bytes, not recompute them in each product. That pays for
    /// the Helmholtz equation only.
    #[must_use]
    pub fn coupling_budget(self, bytes: usize) -> Self {
        Self { coupling_budget: bytes, ..self }
    }

    /// Refuses matrices that would take more bytes in each process; by default, than [`default_memory_limit`](crate::default_memory_limit).
    #[must_use]
    pub fn memory_limit(self, bytes: f64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Shares H² matrices among a team of processes, all of which must make the same calls. Each builds a dense one whole.
    #[must_use]
    pub fn team(self, team: Arc<dyn Team>) -> Self {
        Self { team, ..self }
    }

    /// Is told the fraction that is done, from any thread, and can stop the assembly.
    #[must_use]
    pub fn monitor(self, monitor: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync)) -> Self {
        Self { monitor, ..self }
    }

    pub(crate) fn space(&self) -> &Space {
        &self.space
    }

    pub(crate) fn accuracy(&self) -> f64 {
        self.tolerance
    }

    /// The matrix of one operator.
    pub fn assemble(&self, operator: Operator) -> Result<OperatorMatrix<E::Value>, Error> {
        Ok(self.assemble_all(&[operator])?.remove(0))
    }

    /// The matrices of several operators, which is faster than one by one.
    pub fn assemble_all(&self, operators: &[Operator]) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        if operators.contains(&Operator::Hypersingular) {
            require_spherical_wave::<E>("the hypersingular operator")?;
        }
        self.equation.dispatch(Assembly { assembler: self.clone().with_equation(()), operators })
    }

    fn run(&self, operators: &[Operator]) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        let tolerance = check_tolerance(self.tolerance)?;
        let is_dense = self.resolved_storage(operators) == Storage::Dense;
        let is_interpolated = !is_dense && self.compression != Compression::Skeleton;
        if is_interpolated && operators.iter().any(|&operator| operator != Operator::SingleLayer) {
            return Err(Error::Interpolation);
        }
        self.check_memory(operators)?;
        let settings =
            Settings::new(&self.space, self.equation, operators, tolerance, self.table_bytes(operators))?;
        if is_dense {
            let groups = self.groups();
            return dense::assemble(
                &self.near_field(&self.space, &groups.leaves, &settings, tolerance)?,
                &groups,
                operators,
            );
        }
        let Layout { space, bases, partition: Partition { leaves, blocks } } = self.layout()?;
        let compressor = Compressor {
            near: &self.near_field(space, leaves, &settings, tolerance)?,
            equation: self.equation,
            blocks,
            bases: *bases,
            transformation: is_interpolated.then(|| Superspace::of(&self.space).transformation_from(space)),
            coupling_budget: self.coupling_budget,
            team: &self.team,
        };
        compressor.assemble(operators)
    }

    pub(crate) fn groups(&self) -> Groups {
        let (leaves, _) = leaves::split(&self.space, self.patches(), self.leaf_size());
        Groups::new(&self.space, leaves, self.leaf_size())
    }

    /// Hands the operators' integrals between all pairs of [`groups`](Self::groups) to `store`.
    pub(crate) fn integrate(
        &self,
        operators: &[Operator],
        groups: &Groups,
        store: Store<'_>,
    ) -> Result<Vec<Doubt>, Error> {
        if operators.contains(&Operator::Hypersingular) {
            require_spherical_wave::<E>("the hypersingular operator")?;
        }
        let assembly = Assembly { assembler: self.clone().with_equation(()), operators };
        self.equation.dispatch(Integration { assembly, groups, store })
    }

    fn patches(&self) -> Vec<Region> {
        (0..self.space.patch_count()).map(|patch| Region::of_patch(&self.space, patch)).collect()
    }

    fn layout(&self) -> Result<&Layout, Error> {
        // Not `get_or_init`: while it waits for the parallel work, a thread may steal a job that asks for the layout too.
        let layout = self.layout.get().unwrap_or_else(|| {
            let made = self.new_layout();
            self.layout.get_or_init(|| made)
        });
        layout.as_ref().map_err(Error::clone)
    }

    fn new_layout(&self) -> Result<Layout, Error> {
        let (tolerance, wavenumber) = (check_tolerance(self.tolerance)?, self.equation.wavenumber());
        let Compression::Interpolation { degree } = self.compression else {
            let limits = Limits { size: self.leaf_size(), diameter: MOST_PHASE / wavenumber.re.abs() };
            let widest = if E::IS_SPHERICAL_WAVE { f64::INFINITY } else { limits.diameter };
            let admissibility = Admissibility::default().max_diameter(widest);
            let partition = Partition::new(&self.space, self.patches(), limits, admissibility);
            return Ok(Layout { space: self.space.clone(), bases: Bases::Skeletons, partition });
        };
        let (space, needed) =
            (Superspace::of(&self.space).as_splines()?, interpolation::degree_for(tolerance));
        let charts = |patch: usize| interpolation::charts(&space, patch, needed, tolerance);
        let roots = (0..space.patch_count()).into_par_iter().flat_map_iter(charts).collect();
        let widest = interpolation::MOST_PHASE / wavenumber.norm();
        let admissibility = Admissibility::new(interpolation::ETA).max_diameter(widest).within_branches();
        let limits = Limits::of_size(interpolation::leaf_size(space.degree(), needed));
        let partition = Partition::new(&space, roots, limits, admissibility);
        Ok(Layout { space, bases: Bases::Chebyshev { degree: degree.unwrap_or(needed) }, partition })
    }

    fn near_field<'n>(
        &'n self,
        space: &'n Space,
        leaves: &'n [Region],
        settings: &'n Settings<E>,
        tolerance: f64,
    ) -> Result<NearField<'n, E>, Error> {
        self.check_resolution(leaves)?;
        Ok(NearField { space, leaves, settings, tolerance, monitor: self.monitor })
    }

    fn check_resolution(&self, leaves: &[Region]) -> Result<(), Error> {
        let per_length = self.equation.wavenumber().re.abs() / std::f64::consts::TAU;
        for leaf in leaves.iter().filter(|_| per_length > 0.0) {
            let lengths = leaf.lengths(&self.space);
            let wavelengths =
                (0..2).map(|d| per_length * lengths[d] / leaf.spans[d].len() as f64).fold(0.0, f64::max);
            if wavelengths > 8.0 {
                return Err(Error::Unresolved {
                    face: self.space.surface().face_of(leaf.patch),
                    wavelengths,
                });
            }
        }
        Ok(())
    }
}
