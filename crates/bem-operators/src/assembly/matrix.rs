//! An assembled operator, dense or compressed.

use h2_fmm::{Block, DenseMatrix, H2Matrix, Kernel, Scalar};
use nurbs_geom::Vec3;

use crate::error::check_length;
use crate::{Error, SparseMatrix};

/// An H² matrix of any kernel with these values.
pub(crate) trait Compressed<T>: Send + Sync {
    fn add_near(&mut self, leaves: [usize; 2], block: Block<T>) -> Result<(), h2_fmm::Error>;
    fn product(&self, vectors: &[&[T]], transposed: bool) -> Result<Vec<Vec<T>>, h2_fmm::Error>;
    fn bytes(&self) -> usize;
    fn far_count(&self) -> usize;
}

impl<K: Kernel> Compressed<K::Value> for H2Matrix<K> {
    fn add_near(&mut self, leaves: [usize; 2], block: Block<K::Value>) -> Result<(), h2_fmm::Error> {
        H2Matrix::add_near(self, leaves, block)
    }

    fn product(
        &self,
        vectors: &[&[K::Value]],
        transposed: bool,
    ) -> Result<Vec<Vec<K::Value>>, h2_fmm::Error> {
        if transposed { self.apply_transpose_block(vectors) } else { self.apply_block(vectors) }
    }

    fn bytes(&self) -> usize {
        H2Matrix::bytes(self)
    }

    fn far_count(&self) -> usize {
        self.block_tree().far_count()
    }
}

pub(crate) enum Entries<T> {
    Dense(DenseMatrix<T>),
    H2(Box<dyn Compressed<T>>),
    /// `T A* Tᵀ`.
    Transformed {
        inner: Box<dyn Compressed<T>>,
        transformation: SparseMatrix,
        transposed: SparseMatrix,
    },
}

/// A place where two parts of the surface cross or lie so close that an integral may have missed the tolerance.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Doubt {
    /// The two faces.
    pub faces: [usize; 2],
    /// A point near the place.
    pub position: Vec3,
}

/// The Galerkin matrix of a boundary integral operator on a [`Space`](crate::Space).
pub struct OperatorMatrix<T> {
    pub(crate) entries: Entries<T>,
    pub(crate) diagonal: Vec<T>,
    pub(crate) doubts: Vec<Doubt>,
}

impl<T: Scalar> OperatorMatrix<T> {
    /// The number of rows and of columns.
    pub fn dimension(&self) -> usize {
        self.diagonal.len()
    }

    /// `A x`.
    pub fn apply(&self, x: &[T]) -> Result<Vec<T>, Error> {
        Ok(self.product(&[x], false)?.remove(0))
    }

    /// `Aᵀ x`, without conjugation. For the double layer this is the adjoint double layer.
    pub fn apply_transpose(&self, x: &[T]) -> Result<Vec<T>, Error> {
        Ok(self.product(&[x], true)?.remove(0))
    }

    /// `A x` for several vectors, which is faster than one by one.
    pub fn apply_block(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        self.product(vectors, false)
    }

    /// `A x` or `Aᵀ x` for several vectors at once.
    pub(crate) fn product(&self, vectors: &[&[T]], is_transposed: bool) -> Result<Vec<Vec<T>>, Error> {
        Ok(match &self.entries {
            Entries::Dense(matrix) if is_transposed => matrix.apply_transpose_block(vectors)?,
            Entries::Dense(matrix) => matrix.apply_block(vectors)?,
            Entries::H2(matrix) => matrix.product(vectors, is_transposed)?,
            Entries::Transformed { inner, transformation, transposed } => {
                vectors.iter().try_for_each(|x| check_length(self.dimension(), x.len()))?;
                let embedded: Vec<_> = vectors.iter().map(|x| transposed.apply(x)).collect();
                let products =
                    inner.product(&embedded.iter().map(Vec::as_slice).collect::<Vec<_>>(), is_transposed)?;
                products.iter().map(|y| transformation.apply(y)).collect()
            }
        })
    }

    /// The diagonal, for Jacobi's preconditioner. That of a compressed matrix lacks what the far field adds, which is
    /// nothing unless a spline's support spans several leaves.
    pub fn diagonal(&self) -> &[T] {
        &self.diagonal
    }

    /// All entries, if it is dense.
    pub fn as_dense(&self) -> Option<&DenseMatrix<T>> {
        match &self.entries {
            Entries::Dense(matrix) => Some(matrix),
            _ => None,
        }
    }

    /// The memory that it takes in this process.
    pub fn bytes(&self) -> usize {
        match &self.entries {
            Entries::Dense(matrix) => matrix.bytes(),
            Entries::H2(matrix) => matrix.bytes(),
            Entries::Transformed { inner, .. } => inner.bytes(),
        }
    }

    /// The number of its compressed blocks.
    pub fn far_blocks(&self) -> usize {
        match &self.entries {
            Entries::Dense(_) => 0,
            Entries::H2(matrix) => matrix.far_count(),
            Entries::Transformed { inner, .. } => inner.far_count(),
        }
    }

    /// The places where its entries may be less accurate than the tolerance. There are none on a sound surface.
    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }
}
