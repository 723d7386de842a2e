//! The H² matrix: a far field of nested bases and couplings, and a near field of dense blocks.

use std::sync::Arc;

use crate::accumulate::{Sides, accumulate};
use crate::basis::{BasisBuilder, Ownership};
use crate::block::Block;
use crate::block_tree::BlockTree;
use crate::error::Error;
use crate::far_field::{FarField, Layout};
use crate::kernel::Kernel;
use crate::leaves::Leaves;
use crate::packed::{self, packed_len};
use crate::simd::Buffer;
use crate::team::{Solo, Team};

/// The settings from which an [`H2Matrix`] is built.
pub struct H2Builder<K: Kernel> {
    pub(crate) kernel: K,
    tolerance: f64,
    weights: Vec<K::Value>,
    coupling_budget: usize,
    pub(crate) team: Arc<dyn Team>,
}

impl<K: Kernel> H2Builder<K> {
    /// For a matrix of this kernel whose products have about this relative error.
    pub fn new(kernel: K, tolerance: f64) -> Self {
        Self { kernel, tolerance, weights: vec![1.0.into()], coupling_budget: 0, team: Arc::new(Solo) }
    }

    /// The weight of each channel of the [`Leaves`]. The default is one channel of weight one.
    #[must_use]
    pub fn channels(self, weights: Vec<K::Value>) -> Self {
        Self { weights, ..self }
    }

    /// Stores couplings in up to this many bytes. The others, by default all, are evaluated in each product, which for a
    /// cheap kernel is as fast as reading them.
    #[must_use]
    pub fn coupling_budget(self, bytes: usize) -> Self {
        Self { coupling_budget: bytes, ..self }
    }

    /// Shares the matrix among a team, all of whose members must make the same calls.
    #[must_use]
    pub fn team(self, team: Arc<dyn Team>) -> Self {
        Self { team, ..self }
    }

    /// Builds the far field. The near field is then added with [`H2Matrix::add_near`].
    ///
    /// `rows` and `columns` have the same unknowns and may differ in their functionals; with a symmetric kernel only
    /// `rows` is used.
    pub fn build(
        self,
        blocks: Arc<BlockTree>,
        rows: &dyn Leaves,
        columns: &dyn Leaves,
    ) -> Result<H2Matrix<K>, Error> {
        let Self { kernel, tolerance, weights, coupling_budget, team } = self;
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::Tolerance(tolerance));
        }
        if weights.is_empty() {
            return Err(Error::ExpansionShape { leaf: 0 });
        }
        let mut places = vec![usize::MAX; blocks.tree.leaf_count()];
        let (mut indices, mut starts) = (Vec::new(), vec![0]);
        for (place, &leaf) in blocks.tree.leaves.iter().enumerate() {
            *places.get_mut(leaf).filter(|slot| **slot == usize::MAX).ok_or(Error::LeafNumbers)? = place;
            let own = rows.indices(leaf);
            if own.iter().any(|&index| index >= rows.dimension()) || own != columns.indices(leaf) {
                return Err(Error::Indices { leaf });
            }
            starts.push(starts[place] + packed_len::<K::Value>(own.len()));
            indices.push(own);
        }

        let ownership = Ownership::new(&blocks, &*team);
        // At high ranks the error between the samples outgrows that at them. Round-off in the kernel's values sets a floor.
        let (channels, tolerance) =
            (weights.len(), (tolerance * (1e7 * tolerance).powf(0.17).min(1.0)).max(2e-15));
        let symmetric = kernel.is_symmetric();
        let leaves = [rows, if symmetric { rows } else { columns }];
        let of_rows =
            BasisBuilder::<K, false> { kernel: &kernel, blocks: &blocks, leaves, channels, tolerance };
        let mut bases = vec![of_rows.build(&ownership, &*team)?];
        if !symmetric {
            let leaves = [columns, rows];
            let of_columns =
                BasisBuilder::<K, true> { kernel: &kernel, blocks: &blocks, leaves, channels, tolerance };
            bases.push(of_columns.build(&ownership, &*team)?);
        }
        let far = FarField::new((kernel, weights), (bases, ownership), &blocks.far, coupling_budget, &*team);
        Ok(H2Matrix {
            dimension: rows.dimension(),
            symmetric,
            blocks,
            places,
            indices,
            starts,
            far,
            near: Vec::new(),
            team,
        })
    }
}

/// A square matrix of a kernel, in memory and time proportional to its dimension.
pub struct H2Matrix<K: Kernel> {
    dimension: usize,
    symmetric: bool,
    blocks: Arc<BlockTree>,
    /// Each leaf's place in the tree, by which `indices` and `starts` are ordered.
    places: Vec<usize>,
    indices: Vec<Vec<usize>>,
    starts: Vec<usize>,
    far: FarField<K>,
    /// Dense blocks, with the offsets of their rows and columns.
    near: Vec<([usize; 2], Block<K::Value>)>,
    team: Arc<dyn Team>,
}

impl<K: Kernel> H2Matrix<K> {
    /// Adds the block whose rows and columns are the unknowns of two leaves.
    ///
    /// For each pair `[t, s]` of [`BlockTree::near`], one member of the team adds the block of `[t, s]` and, unless the
    /// kernel is symmetric or `t = s`, that of `[s, t]`.
    pub fn add_near(&mut self, leaves: [usize; 2], mut block: Block<K::Value>) -> Result<(), Error> {
        let place = |leaf: usize, size: usize| {
            self.places.get(leaf).copied().filter(|&p| self.indices[p].len() == size)
        };
        let (Some(t), Some(s)) = (place(leaves[0], block.rows()), place(leaves[1], block.columns())) else {
            return Err(Error::BlockShape { leaves });
        };
        if self.symmetric && t == s {
            // Every block of a symmetric matrix is applied together with its transpose.
            block.data_mut().iter_mut().for_each(|entry| *entry *= 0.5);
        }
        self.near.push(([self.starts[t], self.starts[s]], block));
        Ok(())
    }

    /// The number of rows and of columns.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Its partition into blocks.
    pub fn block_tree(&self) -> &BlockTree {
        &self.blocks
    }

    /// The memory that this member's share takes.
    pub fn bytes(&self) -> usize {
        self.far.bytes() + self.near.iter().map(|(_, block)| block.bytes()).sum::<usize>()
    }

    /// `A x`.
    pub fn apply(&self, x: &[K::Value]) -> Result<Vec<K::Value>, Error> {
        self.product(x, Sides::Forward)
    }

    /// `Aᵀ x`, without conjugation.
    pub fn apply_transpose(&self, x: &[K::Value]) -> Result<Vec<K::Value>, Error> {
        self.product(x, Sides::Backward)
    }

    fn product(&self, x: &[K::Value], sides: Sides) -> Result<Vec<K::Value>, Error> {
        if x.len() != self.dimension {
            return Err(Error::Dimension { expected: self.dimension, found: x.len() });
        }
        let sides = if self.symmetric { Sides::Both } else { sides };
        let mut packed = Buffer::zeros(self.starts[self.starts.len() - 1]);
        for (indices, &start) in self.indices.iter().zip(&self.starts) {
            let leaf = &mut packed[start..];
            indices.iter().enumerate().for_each(|(i, &index)| packed::add(leaf, i, x[index]));
        }
        let near = || {
            accumulate(self.near.len(), packed.len(), |index, sum, (): &mut ()| {
                let (offsets, block) = &self.near[index];
                sum.add((block, self.near.get(index + 1).map(|(_, next)| next)), *offsets, &packed, sides);
            })
        };
        let layout = Layout { tree: &self.blocks.tree, starts: &self.starts };
        // The near field fills the time in which the far field's passes wait, for other threads or other members. A team's
        // sums stay on the calling thread: members in one process would otherwise block each other's pool.
        let mut sum = Buffer::default();
        let potentials = rayon::in_place_scope(|scope| {
            scope.spawn(|_| sum = near());
            self.far.potentials(layout, &packed, sides, &*self.team)
        });
        self.far.add(layout, potentials, &mut sum, sides);
        let mut y = vec![K::Value::default(); self.dimension];
        for (indices, &start) in self.indices.iter().zip(&self.starts) {
            let leaf = &sum[start..];
            indices.iter().enumerate().for_each(|(i, &index)| y[index] += packed::get(leaf, i));
        }
        self.team.sum(bytemuck::cast_slice_mut(&mut y));
        Ok(y)
    }
}
