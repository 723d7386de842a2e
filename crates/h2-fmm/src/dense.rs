//! A dense square matrix with the same product as the near field: the uncompressed counterpart of an H² matrix.

use std::sync::{Mutex, PoisonError};

use crate::Scalar;
use crate::accumulate::{Sides, accumulate};
use crate::block::Block;
use crate::error::{Error, check_lengths};
use crate::packed::{self, packed_len};
use crate::simd::{Buffer, Line};

/// Rows in a stripe: the unit of locking and of parallel work.
const STRIPE: usize = 2 * Line::LEN;

/// A [`DenseMatrix`] in the making, to which threads add blocks at the same time.
pub struct DenseBuilder<T> {
    dimension: usize,
    symmetric: bool,
    /// Each is allocated when it is first added to, and so is still in the cache.
    stripes: Vec<Mutex<Option<Block<T>>>>,
}

impl<T: Scalar> DenseBuilder<T> {
    /// A matrix of zeros. A symmetric one keeps only its lower half.
    pub fn new(dimension: usize, symmetric: bool) -> Self {
        Self {
            dimension,
            symmetric,
            stripes: (0..dimension.div_ceil(STRIPE)).map(|_| Mutex::new(None)).collect(),
        }
    }

    fn zeros(&self, stripe: usize) -> Block<T> {
        let end = self.dimension.min((stripe + 1) * STRIPE);
        Block::zeros(end - stripe * STRIPE, if self.symmetric { end } else { self.dimension })
    }

    /// Adds `entry(i, j)` at `(rows[i], columns[j])` and, if the matrix is symmetric, at the mirror image too.
    pub fn add(
        &self,
        rows: &[usize],
        columns: &[usize],
        entry: impl Fn(usize, usize) -> T,
    ) -> Result<(), Error> {
        let entries = (0..rows.len()).flat_map(|i| (0..columns.len()).map(move |j| (i, j)));
        let (re, im): (Vec<f64>, Vec<f64>) =
            entries.map(|(i, j)| entry(i, j).into()).map(|z| (z.re, z.im)).unzip();
        self.add_parts(rows, columns, [&re, &im])
    }

    /// The same, and faster, from the real and the imaginary parts of the entries, row after row. A real matrix ignores the second.
    pub fn add_parts(&self, rows: &[usize], columns: &[usize], parts: [&[f64]; 2]) -> Result<(), Error> {
        if let Some(&index) = rows.iter().chain(columns).find(|&&index| index >= self.dimension) {
            return Err(Error::Dimension { expected: self.dimension, found: index + 1 });
        }
        let (parts, len) = ([parts[0], parts[T::PLANES - 1]], rows.len() * columns.len());
        if let Some(part) = parts.iter().find(|part| part.len() != len) {
            return Err(Error::Dimension { expected: len, found: part.len() });
        }
        self.scatter(rows, columns, if self.symmetric { 1 } else { self.dimension }, parts);
        if self.symmetric && columns.iter().max() > rows.iter().min() {
            let transpose = |part: &[f64]| {
                let mut transposed = Vec::with_capacity(len);
                (0..columns.len())
                    .for_each(|j| transposed.extend(part.iter().skip(j).step_by(columns.len())));
                transposed
            };
            let mirror: Vec<Vec<f64>> = parts.into_iter().take(T::PLANES).map(transpose).collect();
            self.scatter(columns, rows, 0, [&mirror[0], &mirror[T::PLANES - 1]]);
        }
        Ok(())
    }

    /// Adds the entries whose column is less than their row plus `reach`.
    fn scatter(&self, rows: &[usize], columns: &[usize], reach: usize, [re, im]: [&[f64]; 2]) {
        let neighbours: Vec<_> = columns.chunk_by(|a, b| a + 1 == *b).collect();
        let mut at = 0;
        // A lock waits for all earlier writes, so taking it seldom lets their cache misses overlap.
        for run in rows.chunk_by(|a, b| a / STRIPE == b / STRIPE) {
            let mut stripe = self.stripes[run[0] / STRIPE].lock().unwrap_or_else(PoisonError::into_inner);
            let stripe = stripe.get_or_insert_with(|| self.zeros(run[0] / STRIPE));
            crate::vectorized!(|_zero| for &row in run {
                for columns in &neighbours {
                    let end = at + columns.len().min((row + reach).saturating_sub(columns[0]));
                    packed::add_run::<T>(
                        stripe.row_mut(row % STRIPE),
                        columns[0],
                        [&re[at..end], &im[at..end]],
                    );
                    at += columns.len();
                }
            });
        }
    }

    /// The finished matrix.
    pub fn build(self) -> DenseMatrix<T> {
        let take = |(index, stripe): (usize, &Mutex<Option<_>>)| {
            stripe.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or_else(|| self.zeros(index))
        };
        let stripes = self.stripes.iter().enumerate().map(take).collect();
        DenseMatrix { dimension: self.dimension, symmetric: self.symmetric, stripes }
    }
}

/// A dense square matrix. A symmetric one is kept as `L + Lᵀ` with `L` lower triangular.
#[derive(Clone, Debug)]
pub struct DenseMatrix<T> {
    dimension: usize,
    symmetric: bool,
    stripes: Vec<Block<T>>,
}

impl<T: Scalar> DenseMatrix<T> {
    /// The number of rows and of columns.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The memory that its entries take.
    pub fn bytes(&self) -> usize {
        self.stripes.iter().map(Block::bytes).sum()
    }

    /// The entry in row `i` and column `j`, which must exist.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> T {
        let (i, j) = if self.symmetric { (i.max(j), i.min(j)) } else { (i, j) };
        let stored = self.stripes[i / STRIPE].get(i % STRIPE, j);
        if self.symmetric && i == j { stored + stored } else { stored }
    }

    /// `A x`.
    pub fn apply(&self, x: &[T]) -> Result<Vec<T>, Error> {
        Ok(self.apply_block(&[x])?.remove(0))
    }

    /// `Aᵀ x`, without conjugation.
    pub fn apply_transpose(&self, x: &[T]) -> Result<Vec<T>, Error> {
        Ok(self.apply_transpose_block(&[x])?.remove(0))
    }

    /// `A x` for several vectors, for which the matrix is read only once.
    pub fn apply_block(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        self.product(vectors, Sides::Forward)
    }

    /// `Aᵀ x` for several vectors.
    pub fn apply_transpose_block(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        self.product(vectors, Sides::Backward)
    }

    fn product(&self, vectors: &[&[T]], sides: Sides) -> Result<Vec<Vec<T>>, Error> {
        check_lengths(self.dimension, vectors)?;
        let sides = if self.symmetric { Sides::Both } else { sides };
        let starts = || (0..vectors.len()).map(|n| n * packed_len::<T>(self.dimension));
        let mut packed = Buffer::zeros(vectors.len() * packed_len::<T>(self.dimension));
        for (x, start) in vectors.iter().zip(starts()) {
            x.iter().enumerate().for_each(|(i, &value)| packed::add(&mut packed[start..], i, value));
        }
        let count = self.stripes.len();
        let sum = accumulate(count, packed.len(), |item, sum, (): &mut ()| {
            // The longest stripes first, so that the threads end together.
            let index = count - 1 - item;
            let (row, next) = (packed_len::<T>(index * STRIPE), self.stripes.get(index.wrapping_sub(1)));
            for start in starts() {
                sum.add(&self.stripes[index], next, [start + row, start], &packed, sides);
            }
        });
        Ok(starts()
            .map(|start| (0..self.dimension).map(|i| packed::get(&sum[start..], i)).collect())
            .collect())
    }
}
