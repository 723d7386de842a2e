//! Sums of block products over threads.
//!
//! A block and its mirror image write to two places, so each thread adds into a vector of its own.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::block::Block;
use crate::scalar::{Scalar, packed_len};
use crate::simd::Buffer;

/// Which of `A`, `Aᵀ` or `A + Aᵀ` is applied to the stored blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sides {
    Forward,
    Backward,
    Both,
}

/// One thread's part of the result.
pub(crate) struct Accumulator {
    sum: Buffer,
    row: Buffer,
}

impl Accumulator {
    /// Applies a block whose rows and columns start at these offsets, both in `x` and in the sum.
    pub(crate) fn add<T: Scalar>(
        &mut self,
        block: &Block<T>,
        [row, column]: [usize; 2],
        x: &[f64],
        sides: Sides,
    ) {
        let len = packed_len::<T>(block.rows());
        self.row.reset(len);
        let forward = (sides != Sides::Backward).then(|| (&x[column..], &mut self.row[..]));
        let backward = (sides != Sides::Forward).then(|| (&x[row..], &mut self.sum[column..]));
        block.multiply(forward, backward);
        if sides != Sides::Backward {
            add_to(&mut self.sum[row..], &self.row);
        }
    }
}

pub(crate) fn add_to(sum: &mut [f64], term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}

/// Calls `work(item, accumulator, scratch)` for each of `count` items and returns the sum, of `len` numbers.
pub(crate) fn accumulate<S: Default>(
    count: usize,
    len: usize,
    work: impl Fn(usize, &mut Accumulator, &mut S) + Sync,
) -> Buffer {
    let threads = rayon::current_num_threads().min(count).max(1);
    let (next, run) = (AtomicUsize::new(0), count.div_ceil(32 * threads).max(1));
    let part = |_| {
        let mut accumulator = Accumulator { sum: Buffer::zeros(len), row: Buffer::default() };
        let mut scratch = S::default();
        loop {
            let start = next.fetch_add(run, Ordering::Relaxed);
            if start >= count {
                return accumulator.sum;
            }
            (start..count.min(start + run)).for_each(|item| work(item, &mut accumulator, &mut scratch));
        }
    };
    let join = |mut sum: Buffer, term: Buffer| {
        add_to(&mut sum, &term);
        sum
    };
    (0..threads).into_par_iter().with_max_len(1).map(part).reduce_with(join).unwrap_or_default()
}
