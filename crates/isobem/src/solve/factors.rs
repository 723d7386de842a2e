//! LU factors of a dense matrix, behind plain functions: faer's generics are slow to compile.

use bem_operators::Scalar;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_unit_upper_triangular_in_place};
use faer::{Mat, Par};
use num_complex::Complex64;
use rayon::prelude::*;

/// Solves for several right-hand sides.
pub(super) type Factors<T> = Box<dyn Fn(&[Vec<T>]) -> Vec<Vec<T>> + Send + Sync>;

/// The entries of a system: `f64` or `Complex64`.
pub(super) trait Entry: Scalar {
    /// Factorises the matrix with these rows.
    fn factorise(size: usize, row: &(dyn Fn(usize) -> Vec<Self> + Sync)) -> Factors<Self>;
}

macro_rules! entry {
    ($type:ty) => {
        impl Entry for $type {
            fn factorise(size: usize, row: &(dyn Fn(usize) -> Vec<Self> + Sync)) -> Factors<Self> {
                let mut transposed = Mat::zeros(size, size);
                transposed.par_col_iter_mut().enumerate().for_each(|(i, column)| {
                    column.iter_mut().zip(row(i)).for_each(|(to, from)| *to = from);
                });
                // LU, since faer's symmetric factorisations are Hermitian and the Helmholtz matrix is not. In place, since its
                // owning type would take three more copies.
                let (mut forward, mut backward, threads) =
                    (vec![0_usize; size], vec![0; size], faer::get_global_parallelism());
                let mut room = MemBuffer::new(lu_in_place_scratch::<usize, Self>(
                    size,
                    size,
                    threads,
                    Default::default(),
                ));
                lu_in_place(
                    transposed.as_mut(),
                    &mut forward,
                    &mut backward,
                    threads,
                    MemStack::new(&mut room),
                    Default::default(),
                );
                // P Aᵀ = L U, so A = Uᵀ Lᵀ P.
                Box::new(move |sides| {
                    let mut block = Mat::from_fn(size, sides.len(), |i, j| sides[j][i]);
                    let threads = if sides.len() > 1 { threads } else { Par::Seq };
                    solve_lower_triangular_in_place(transposed.transpose(), block.as_mut(), threads);
                    solve_unit_upper_triangular_in_place(transposed.transpose(), block.as_mut(), threads);
                    block.col_iter().map(|column| backward.iter().map(|&i| column[i]).collect()).collect()
                })
            }
        }
    };
}
entry!(f64);
entry!(Complex64);
