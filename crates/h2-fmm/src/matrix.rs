//! The H² matrix: a far field of nested bases and couplings, and a near field of dense blocks.

use std::sync::Arc;

use crate::accumulate::{Sides, accumulate};
use crate::basis::{BasisBuilder, NARROW_PHASE, Ownership};
use crate::block::Block;
use crate::block_tree::BlockTree;
use crate::error::{Error, check_lengths};
use crate::far_field::{Bases, FarField, Layout};
use crate::interpolation::{self, Charts};
use crate::kernel::{Kernel, Sites, is_wave, tabulate_finite};
use crate::leaves::Leaves;
use crate::numbering::Numbering;
use crate::simd::Buffer;
use crate::spherical_wave::SphericalWave;
use crate::team::{Solo, Team};
use crate::waves::{PlaneWaves, Request};

/// Round-off leaves nothing to gain beyond this degree of interpolation.
const HIGHEST_DEGREE: usize = 40;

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
        let tolerance = self.tolerance;
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::Tolerance(tolerance));
        }
        if self.weights.is_empty() {
            return Err(Error::ExpansionShape { leaf: 0 });
        }
        let numbering = Numbering::new::<K::Value>(&blocks.tree, rows.dimension(), &|leaf| {
            Some(rows.indices(leaf)).filter(|own| *own == columns.indices(leaf))
        })?;
        let (kernel, ownership) = (&self.kernel, Ownership::new(&blocks, &*self.team));
        // At high ranks the error between the samples outgrows that at them. Round-off in the kernel's values sets a floor.
        let tolerance = (tolerance * (1e7 * tolerance).powf(0.17).min(1.0)).max(2e-15);
        let channels = self.weights.len();
        let leaves = [rows, if kernel.is_symmetric() { rows } else { columns }];
        let wave = self.wave(&blocks, leaves)?;
        let wavenumber = wave.map_or(0.0, |wave| wave.wavenumber.re.abs());
        let of_rows =
            BasisBuilder::<K, false> { kernel, blocks: &blocks, leaves, channels, tolerance, wavenumber };
        let mut bases = vec![of_rows.build(&ownership, &*self.team)?];
        if !kernel.is_symmetric() {
            let leaves = [columns, rows];
            let of_columns =
                BasisBuilder::<K, true> { kernel, blocks: &blocks, leaves, channels, tolerance, wavenumber };
            bases.push(of_columns.build(&ownership, &*self.team)?);
        }
        let has_wide = bases.iter().flatten().any(|basis| basis.is_wide);
        let (waves, couplings) = wave
            .filter(|_| has_wide)
            .map(|wave| {
                let scale = &|distance| kernel.scale(distance);
                let request =
                    Request { wave, is_differentiated: false, scale, tolerance: self.tolerance, channels };
                PlaneWaves::new(&request, &blocks, &bases)
            })
            .unzip();
        let couplings = couplings.as_deref().unwrap_or(&blocks.far);
        Ok(self.finish(&blocks, couplings, numbering, Bases { sides: bases, ownership, waves }))
    }

    /// The kernel's spherical wave, if a far block may be wide enough to need it. It is checked on the widest.
    fn wave(&self, blocks: &BlockTree, leaves: [&dyn Leaves; 2]) -> Result<Option<SphericalWave>, Error> {
        let tree = &blocks.tree;
        let diameter = |pair: &[usize; 2]| {
            2.0 * tree.clusters[pair[0]].hull.radius().max(tree.clusters[pair[1]].hull.radius())
        };
        let Some(wave) = self.kernel.spherical_wave() else { return Ok(None) };
        let widest = blocks.far.iter().max_by(|a, b| diameter(a).total_cmp(&diameter(b)));
        let Some(widest) = widest.filter(|pair| diameter(pair) * wave.wavenumber.re.abs() > NARROW_PHASE)
        else {
            return Ok(None);
        };
        let sites = [0, 1].map(|n| leaves[n].sample(tree.leaf(widest[n]), [0.3, 0.6]));
        if !is_wave(&self.kernel, &wave, sites, self.tolerance) {
            return Err(Error::SphericalWave);
        }
        // The plane waves of a growing wave would cancel.
        Ok((wave.wavenumber.im >= 0.0).then_some(wave))
    }

    /// Builds the far field by Chebyshev interpolation of this degree in each parameter of the [`Charts`], whatever the
    /// tolerance. It takes no time to choose such bases, but their rank `(degree + 1)²` is several times a skeleton's.
    pub fn build_by_interpolation(
        self,
        blocks: Arc<BlockTree>,
        charts: &dyn Charts,
        degree: usize,
    ) -> Result<H2Matrix<K>, Error> {
        if degree > HIGHEST_DEGREE || self.weights.len() != 1 {
            return Err(Error::Interpolation(HIGHEST_DEGREE));
        }
        let numbering =
            Numbering::new::<K::Value>(&blocks.tree, charts.dimension(), &|leaf| Some(charts.indices(leaf)))?;
        let ownership = Ownership::new(&blocks, &*self.team);
        let of_rows = interpolation::bases(&blocks, charts, degree, &ownership)?;
        let sides = vec![of_rows; if self.kernel.is_symmetric() { 1 } else { 2 }];
        Ok(self.finish(&blocks, &blocks.far, numbering, Bases { sides, ownership, waves: None }))
    }

    fn finish(
        self,
        blocks: &Arc<BlockTree>,
        couplings: &[[usize; 2]],
        numbering: Numbering,
        bases: Bases,
    ) -> H2Matrix<K> {
        let Self { kernel, weights, coupling_budget, team, .. } = self;
        let symmetric = kernel.is_symmetric();
        let far = FarField::new(kernel, weights, bases, couplings, coupling_budget, &*team);
        H2Matrix {
            symmetric,
            blocks: Arc::clone(blocks),
            numbering,
            far,
            near: Vec::new(),
            unstored: Unstored::default(),
            team,
        }
    }
}

/// Near blocks that are the kernel's values on two leaves of points, and are evaluated in each product.
#[derive(Default)]
pub(crate) struct Unstored {
    pub(crate) leaves: Vec<Sites>,
    pub(crate) pairs: Vec<[usize; 2]>,
}

/// A square matrix of a kernel, in memory and time proportional to its dimension.
pub struct H2Matrix<K: Kernel> {
    symmetric: bool,
    blocks: Arc<BlockTree>,
    numbering: Numbering,
    far: FarField<K>,
    /// Dense blocks, with the offsets of their rows and columns.
    near: Vec<([usize; 2], Block<K::Value>)>,
    pub(crate) unstored: Unstored,
    team: Arc<dyn Team>,
}

impl<K: Kernel> H2Matrix<K> {
    /// Adds the block whose rows and columns are the unknowns of two leaves.
    ///
    /// For each pair `[t, s]` of [`BlockTree::near`], one member of the team adds the block of `[t, s]` and, unless the
    /// kernel is symmetric or `t = s`, that of `[s, t]`.
    pub fn add_near(&mut self, leaves: [usize; 2], mut block: Block<K::Value>) -> Result<(), Error> {
        let place = |leaf: usize, size: usize| self.numbering.start(leaf, size);
        let (Some(t), Some(s)) = (place(leaves[0], block.rows()), place(leaves[1], block.columns())) else {
            return Err(Error::BlockShape { leaves });
        };
        self.halve_if_diagonal(leaves, &mut block);
        self.near.push(([t, s], block));
        Ok(())
    }

    /// Every block of a symmetric matrix is applied together with its transpose.
    fn halve_if_diagonal(&self, [t, s]: [usize; 2], block: &mut Block<K::Value>) {
        if self.symmetric && t == s {
            block.data_mut().iter_mut().for_each(|entry| *entry *= 0.5);
        }
    }

    /// Makes `block` one of the unstored ones, and returns its offsets.
    fn evaluate_near(&self, index: usize, block: &mut Block<K::Value>) -> [usize; 2] {
        let (leaves, [t, s]) = (&self.unstored.leaves, self.unstored.pairs[index]);
        tabulate_finite(self.far.kernel(), &leaves[t], &leaves[s], block);
        self.halve_if_diagonal([t, s], block);
        [t, s].map(|leaf| self.numbering.start(leaf, leaves[leaf].len()).unwrap_or_default())
    }

    /// The number of rows and of columns.
    pub fn dimension(&self) -> usize {
        self.numbering.dimension
    }

    /// Its partition into blocks.
    pub fn block_tree(&self) -> &BlockTree {
        &self.blocks
    }

    /// The number of pairs of clusters that meet through plane waves.
    pub fn translation_count(&self) -> usize {
        self.far.translation_count()
    }

    /// The memory that this member's share takes between products.
    pub fn bytes(&self) -> usize {
        let sites = self.unstored.leaves.iter().map(Sites::bytes);
        self.far.bytes() + self.near.iter().map(|(_, block)| block.bytes()).chain(sites).sum::<usize>()
    }

    /// `A x`.
    pub fn apply(&self, x: &[K::Value]) -> Result<Vec<K::Value>, Error> {
        Ok(self.apply_block(&[x])?.remove(0))
    }

    /// `Aᵀ x`, without conjugation.
    pub fn apply_transpose(&self, x: &[K::Value]) -> Result<Vec<K::Value>, Error> {
        Ok(self.apply_transpose_block(&[x])?.remove(0))
    }

    /// `A x` for several vectors, for which each block is read or evaluated only once.
    pub fn apply_block(&self, vectors: &[&[K::Value]]) -> Result<Vec<Vec<K::Value>>, Error> {
        self.product(vectors, Sides::Forward)
    }

    /// `Aᵀ x` for several vectors.
    pub fn apply_transpose_block(&self, vectors: &[&[K::Value]]) -> Result<Vec<Vec<K::Value>>, Error> {
        self.product(vectors, Sides::Backward)
    }

    fn product(&self, vectors: &[&[K::Value]], sides: Sides) -> Result<Vec<Vec<K::Value>>, Error> {
        check_lengths(self.dimension(), vectors)?;
        let (numbering, sides) = (&self.numbering, if self.symmetric { Sides::Both } else { sides });
        let (count, len) = (vectors.len(), numbering.packed_len());
        let mut packed = Buffer::zeros(count * len);
        for (n, x) in vectors.iter().enumerate() {
            numbering.pack(x, &mut packed[n * len..]);
        }
        let near = || {
            let blocks = self.near.len() + self.unstored.pairs.len();
            accumulate(blocks, packed.len(), |index, sum, scratch: &mut Block<K::Value>| {
                let (offsets, block) = match self.near.get(index) {
                    Some((offsets, block)) => (*offsets, block),
                    None => (self.evaluate_near(index - self.near.len(), scratch), &*scratch),
                };
                let next = self.near.get(index + 1).map(|(_, next)| next);
                for n in 0..count {
                    sum.add(block, next, offsets.map(|offset| offset + n * len), &packed, sides);
                }
            })
        };
        let layout = Layout { tree: &self.blocks.tree, starts: &numbering.starts, vectors: count };
        // The near field fills the time in which the far field's passes wait, for other threads or other members. A team's
        // sums stay on the calling thread: members in one process would otherwise block each other's pool.
        let mut sum = Buffer::default();
        let potentials = rayon::in_place_scope(|scope| {
            scope.spawn(|_| sum = near());
            self.far.potentials(layout, &packed, sides, &*self.team)
        });
        self.far.add(layout, potentials, &mut sum, sides);
        let mut products: Vec<_> = (0..count).map(|n| numbering.unpack(&sum[n * len..])).collect();
        for y in &mut products {
            self.team.sum(bytemuck::cast_slice_mut(y));
        }
        Ok(products)
    }
}
