//! Sums of block products over threads.
//!
//! A block and its mirror image write to two places, so each thread adds into a vector of its own.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::Scalar;
use crate::block::Block;
use crate::packed::packed_len;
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
    /// Applies a block whose rows and columns start at these offsets, both in `x` and in the sum. The `next` is fetched meanwhile.
    pub(crate) fn add<T: Scalar>(
        &mut self,
        block: &Block<T>,
        next: Option<&Block<T>>,
        [row, column]: [usize; 2],
        x: &[f64],
        sides: Sides,
    ) {
        let len = packed_len::<T>(block.rows());
        self.row.reset(len);
        let forward = (sides != Sides::Backward).then(|| (&x[column..], &mut self.row[..]));
        let backward = (sides != Sides::Forward).then(|| (&x[row..], &mut self.sum[column..]));
        block.multiply(forward, backward, next);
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
    let run = count.div_ceil(32 * threads).max(1);
    // Each thread first takes every `threads`-th run, so that it meets the same blocks in each product, perhaps still in its cache.
    let cursors: Vec<_> = (0..threads).map(|part| AtomicUsize::new(part * run)).collect();
    let part = |_| {
        let mut accumulator = Accumulator { sum: Buffer::default(), row: Buffer::default() };
        let (mut scratch, own) = (S::default(), rayon::current_thread_index().unwrap_or(0) % threads);
        for cursor in cursors[own..].iter().chain(&cursors[..own]) {
            let claim =
                || Some(cursor.fetch_add(threads * run, Ordering::Relaxed)).filter(|&start| start < count);
            for start in std::iter::from_fn(claim) {
                accumulator.sum.reserve(len);
                (start..count.min(start + run)).for_each(|item| work(item, &mut accumulator, &mut scratch));
            }
        }
        accumulator.sum
    };
    let join = |mut sum: Buffer, term: Buffer| {
        add_to(&mut sum, &term);
        sum
    };
    // A thread that came too late has no vector.
    let parts = (0..threads).into_par_iter().with_max_len(1).map(part).filter(|sum| !sum.is_empty());
    parts.reduce_with(join).unwrap_or_else(|| Buffer::zeros(len))
}
