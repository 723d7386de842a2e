//! The assembler: Galerkin matrices of the boundary integral operators, dense or as H² matrices.

mod far;
mod leaves;
mod matrix;
mod near;
mod sizing;

use std::ops::ControlFlow;
use std::sync::Arc;

use h2_fmm::{Admissibility, Block, BlockTree, ClusterTree, DenseBuilder, H2Builder, Scalar, Solo, Team};
use quadrature::Planner;

use far::{Fundamental, Splines};
use matrix::{Compressed, Entries};
pub use matrix::{Doubt, OperatorMatrix};
use near::{Monitor, NearField};

use crate::equation::{Equation, QUARTER_OVER_PI};
use crate::error::check_tolerance;
use crate::pair::{Bands, Integrand, Operator, Settings, Sums};
use crate::panel::{Orders, Region};
use crate::{Error, Space, share};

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

/// Assembles the operators of an equation on a space.
#[derive(Clone)]
pub struct Assembler<'a, E> {
    space: &'a Space,
    equation: E,
    tolerance: f64,
    storage: Storage,
    coupling_budget: usize,
    memory_limit: Option<f64>,
    team: Arc<dyn Team>,
    monitor: Monitor<'a>,
}

impl<'a, E: Equation> Assembler<'a, E> {
    /// With a tolerance of 1e-6 and automatic storage.
    pub fn new(space: &'a Space, equation: E) -> Self {
        let monitor = &|_| ControlFlow::Continue(());
        Self {
            space,
            equation,
            tolerance: 1e-6,
            storage: Storage::Auto,
            coupling_budget: 0,
            memory_limit: None,
            team: Arc::new(Solo),
            monitor,
        }
    }

    /// The relative accuracy of the matrices, which sets all quadrature orders and ranks.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// How the matrices are kept.
    #[must_use]
    pub fn storage(self, storage: Storage) -> Self {
        Self { storage, ..self }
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

    /// The matrix of one operator.
    pub fn assemble(&self, operator: Operator) -> Result<OperatorMatrix<E::Value>, Error> {
        Ok(self.assemble_all(&[operator])?.remove(0))
    }

    /// The matrices of several operators, which is faster than one by one.
    pub fn assemble_all(&self, operators: &[Operator]) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        E::assemble(self, operators)
    }

    pub(crate) fn run(&self, operators: &[Operator]) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        let tolerance = check_tolerance(self.tolerance)?;
        self.check_memory(operators)?;
        let settings = self.settings(operators, tolerance)?;
        let (leaves, branches) = leaves::partition(self.space, self.leaf_size());
        self.check_resolution(&leaves)?;
        let near = NearField {
            space: self.space,
            leaves: &leaves,
            settings: &settings,
            tolerance,
            monitor: self.monitor,
        };
        match self.resolved_storage(operators) {
            Storage::Dense => self.dense(&near, operators),
            _ => self.compressed(&near, Arc::new(self.block_tree(branches)), operators),
        }
    }

    fn block_tree(&self, branches: Vec<h2_fmm::Branch>) -> BlockTree {
        let widest = 40.0 / self.equation.wavenumber().re.abs();
        BlockTree::new(ClusterTree::new(branches), Admissibility::default().max_diameter(widest))
    }

    fn settings(&self, operators: &[Operator], tolerance: f64) -> Result<Settings<E>, Error> {
        let (degree, wavenumber) = (self.space.degree(), self.equation.wavenumber().norm());
        let damping = self.equation.wavenumber().im;
        let planner = Planner::new(tolerance)
            .map_err(|_| Error::Tolerance(tolerance))?
            .degree(degree)
            .wavenumber(wavenumber)
            .damping(damping);
        let strong = operators.contains(&Operator::DoubleLayer);
        let mut has_seam = vec![false; self.space.patch_count()];
        for [a, b] in self.space.surface().interfaces().iter().map(|interface| interface.segments) {
            has_seam[a.patch] |= a.patch == b.patch;
        }
        let integrand = Integrand::new(self.equation, operators);
        let decay = (-tolerance.ln() - 2.0).max(4.0) + if strong { 2.5 } else { 0.0 };
        Ok(Settings {
            bands: Bands::new(self.table_bytes(operators), (decay, integrand.has_derivatives())),
            parts: integrand.split(),
            integrand,
            orders: Orders { decay, degree, wavenumber, damping },
            planner: if strong { planner.strongly_singular() } else { planner },
            has_seam,
        })
    }

    fn check_resolution(&self, leaves: &[Region]) -> Result<(), Error> {
        let per_length = self.equation.wavenumber().re.abs() / std::f64::consts::TAU;
        for leaf in leaves.iter().filter(|_| per_length > 0.0) {
            let lengths = leaf.lengths(self.space);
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

    fn dense(
        &self,
        near: &NearField<'_, E>,
        operators: &[Operator],
    ) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        let dimension = self.space.dimension();
        let builders: Vec<_> =
            operators.iter().map(|&o| DenseBuilder::new(dimension, o != Operator::DoubleLayer)).collect();
        let unknowns: Vec<_> = near.leaves.iter().map(|leaf| leaf.unknowns(self.space)).collect();
        let count = unknowns.len() * (unknowns.len() + 1) / 2;
        // The long rows come first, in long runs, so that threads seldom write to the same one.
        let pair = |n: usize| {
            let n = count - 1 - n;
            let row = ((8 * n + 1).isqrt() - 1) / 2;
            [row, n - row * (row + 1) / 2]
        };
        let store = |[t, s]: [usize; 2], sums: &Sums, (): &mut ()| {
            for (&operator, builder) in operators.iter().zip(&builders) {
                builder.add_parts(&unknowns[t], &unknowns[s], sums.parts::<E::Value>(operator))?;
                if operator == Operator::DoubleLayer && t != s {
                    builder.add(&unknowns[s], &unknowns[t], sums.mirrored())?;
                }
            }
            Ok(())
        };
        let (_, doubts) = near.integrate(count, pair, store)?;
        let finish = |builder: DenseBuilder<E::Value>| {
            let matrix = builder.build();
            let diagonal = (0..dimension).map(|i| matrix.get(i, i)).collect();
            OperatorMatrix { entries: Entries::Dense(matrix), diagonal, doubts: doubts.clone() }
        };
        Ok(builders.into_iter().map(finish).collect())
    }

    fn compressed(
        &self,
        near: &NearField<'_, E>,
        blocks: Arc<BlockTree>,
        operators: &[Operator],
    ) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        let leaves = near.leaves;
        // A leaf with itself holds nearly all singular pairs, but takes no more memory than any other block.
        let cost = |[t, s]: [usize; 2]| {
            (leaves[t].size() * leaves[s].size()) as f64 * if t == s { 3.0 } else { 1.0 }
        };
        let pairs = &blocks.near()[blocks.near_share(&*self.team, cost)];
        let store = |[t, s]: [usize; 2], sums: &Sums, stored: &mut Vec<(_, _, Block<E::Value>)>| {
            for (index, &operator) in operators.iter().enumerate() {
                stored.push((index, [t, s], sums.block(operator)));
                if operator == Operator::DoubleLayer && t != s {
                    stored.push((
                        index,
                        [s, t],
                        Block::from_fn(leaves[s].size(), leaves[t].size(), sums.mirrored()),
                    ));
                }
            }
            Ok(())
        };
        let outcome = near.integrate(pairs.len(), |n| pairs[n], store);
        let (stored, doubts) = share::unless_any_failed(&*self.team, outcome)?;

        let far = |&operator: &Operator| self.far_field(near, &blocks, operator);
        let mut matrices = operators.iter().map(far).collect::<Result<Vec<_>, _>>()?;
        let mut diagonals = vec![vec![E::Value::default(); self.space.dimension()]; operators.len()];
        for (index, [t, s], block) in stored.into_iter().flatten() {
            let twice = t != s && operators[index] != Operator::DoubleLayer;
            self.add_diagonal(
                [&leaves[t], &leaves[s]],
                &block,
                if twice { 2.0 } else { 1.0 },
                &mut diagonals[index],
            );
            matrices[index].add_near([t, s], block)?;
        }
        let finish = |(matrix, mut diagonal): (_, Vec<E::Value>)| {
            self.team.sum(bytemuck::cast_slice_mut(&mut diagonal));
            OperatorMatrix { entries: Entries::H2(matrix), diagonal, doubts: doubts.clone() }
        };
        Ok(matrices.into_iter().zip(diagonals).map(finish).collect())
    }

    fn add_diagonal(
        &self,
        [x, y]: [&Region; 2],
        block: &Block<E::Value>,
        weight: f64,
        diagonal: &mut [E::Value],
    ) {
        let shared = |d: usize| {
            x.functions[d].start.max(y.functions[d].start)..x.functions[d].end.min(y.functions[d].end)
        };
        for (i, j) in shared(1).filter(|_| x.patch == y.patch).flat_map(|j| shared(0).map(move |i| (i, j))) {
            let local = |leaf: &Region| {
                i - leaf.functions[0].start + (j - leaf.functions[1].start) * leaf.functions[0].len()
            };
            diagonal[self.space.index(x.patch, i, j)] += block.get(local(x), local(y)) * weight;
        }
    }

    fn far_field(
        &self,
        near: &NearField<'_, E>,
        blocks: &Arc<BlockTree>,
        operator: Operator,
    ) -> Result<Box<dyn Compressed<E::Value>>, Error> {
        let mut weights = vec![E::Value::from(QUARTER_OVER_PI)];
        if operator == Operator::Hypersingular {
            let normal = -QUARTER_OVER_PI * self.equation.wavenumber().powi(2);
            weights = [[weights[0]; 3], [E::Value::from_parts(normal.re, normal.im); 3]][..E::Value::PLANES]
                .concat();
        }
        let splines = Splines {
            space: self.space,
            leaves: near.leaves,
            orders: near.settings.orders,
            tolerance: near.tolerance,
            channels: weights.len(),
            oriented: operator != Operator::SingleLayer,
        };
        Ok(match operator {
            Operator::DoubleLayer => self.compress::<true>(weights, blocks, &splines)?,
            _ => self.compress::<false>(weights, blocks, &splines)?,
        })
    }

    fn compress<const DIPOLE: bool>(
        &self,
        weights: Vec<E::Value>,
        blocks: &Arc<BlockTree>,
        splines: &Splines<'_>,
    ) -> Result<Box<dyn Compressed<E::Value>>, h2_fmm::Error> {
        let builder =
            H2Builder::new(Fundamental::<E, DIPOLE>(self.equation), splines.tolerance).channels(weights);
        let builder = builder.coupling_budget(self.coupling_budget).team(Arc::clone(&self.team));
        Ok(Box::new(builder.build(Arc::clone(blocks), splines, splines)?))
    }
}
