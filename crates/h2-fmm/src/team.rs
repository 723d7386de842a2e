//! Processes that share one matrix.

use std::ops::Range;

/// A group of processes that run the same program and can add their vectors. Each member builds and keeps its
/// share of a matrix, and all hold whole vectors.
///
/// Calls to [`sum`](Self::sum) come from one thread at a time, in the same order on every member.
pub trait Team: Send + Sync {
    /// This member's number, from 0.
    fn rank(&self) -> usize;

    /// The number of members.
    fn size(&self) -> usize;

    /// Replaces `values` by their sum over all members, the same bits on each.
    fn sum(&self, values: &mut [f64]);

    /// The least of the members' values. Like [`sum`](Self::sum), all must call it.
    fn least(&self, value: f64) -> f64 {
        let mut values = vec![0.0; self.size()];
        values[self.rank()] = value;
        self.sum(&mut values);
        values.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// This member's part of `count` equal items.
    fn share(&self, count: usize) -> Range<usize> {
        count * self.rank() / self.size()..count * (self.rank() + 1) / self.size()
    }
}

/// The team of one process.
#[derive(Clone, Copy, Debug, Default)]
pub struct Solo;

impl Team for Solo {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) {}
}

/// This member's part of a list of items with these costs: a run whose total is as even as the order allows.
pub(crate) fn share_by_cost(team: &dyn Team, costs: impl Iterator<Item = f64>) -> Range<usize> {
    let mut total = 0.0;
    let middles: Vec<f64> = costs
        .map(|cost| {
            total += cost;
            total - cost / 2.0
        })
        .collect();
    let start = |rank: usize| match rank == team.size() {
        true => middles.len(),
        false => middles.partition_point(|&middle| middle < total * rank as f64 / team.size() as f64),
    };
    start(team.rank())..start(team.rank() + 1)
}
