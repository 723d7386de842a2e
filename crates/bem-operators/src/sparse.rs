//! Sparse matrices by rows: mass matrices, and maps between spaces.

use num_complex::Complex64;
use rayon::prelude::*;
use simd::Scalar;

/// A sparse matrix. Its products panic if a vector has the wrong length.
#[derive(Clone, Debug)]
pub struct SparseMatrix<T = f64> {
    columns: usize,
    starts: Vec<usize>,
    entries: Vec<(usize, T)>,
    is_identity: bool,
}

impl<T: Scalar> SparseMatrix<T> {
    /// From each row's pairs of column and value. Pairs with the same column add up.
    pub fn from_rows<R: IntoIterator<Item = (usize, T)>>(
        columns: usize,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        let (mut starts, mut entries) = (vec![0], Vec::new());
        for row in rows {
            entries.extend(row);
            starts.push(entries.len());
        }
        let is_identity = starts.iter().copied().eq(0..=columns)
            && entries.iter().enumerate().all(|(i, &(j, value))| i == j && value.into() == Complex64::ONE);
        Self { columns, starts, entries, is_identity }
    }

    /// Its number of rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// Its number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The pairs of column and value in row `i`.
    pub fn row(&self, i: usize) -> &[(usize, T)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    pub(crate) fn entry(&self, i: usize, j: usize) -> T {
        self.row(i).iter().filter(|&&(column, _)| column == j).fold(T::ZERO, |sum, &(_, value)| sum + value)
    }

    /// Its transpose, without conjugation.
    #[must_use]
    pub fn transposed(&self) -> Self {
        let mut rows = vec![Vec::new(); self.columns];
        for i in 0..self.rows() {
            self.row(i).iter().for_each(|&(j, value)| rows[j].push((i, value)));
        }
        Self::from_rows(self.rows(), rows)
    }

    /// `A x`.
    pub fn apply<X: Scalar + std::ops::Mul<T, Output = X>>(&self, x: &[X]) -> Vec<X> {
        assert_eq!(x.len(), self.columns, "the vector's length must be the number of columns");
        // Many maps between spaces are one of these two, and are applied in every iteration.
        if self.is_identity {
            return x.to_vec();
        } else if self.entries.is_empty() {
            return vec![X::default(); self.rows()];
        }
        let row = |i: usize| self.row(i).iter().fold(X::default(), |sum, &(j, value)| sum + x[j] * value);
        let run = 1 + 20_000 * self.rows() / self.entries.len();
        (0..self.rows()).into_par_iter().with_min_len(run).map(row).collect()
    }
}
