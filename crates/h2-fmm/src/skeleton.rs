//! The interpolative decomposition `A ≈ A[:, skeleton] X` of a real matrix, stopped at its numerical rank.
//!
//! Cholesky's method with pivoting on `AᵀA` picks the columns that Gram–Schmidt would, several times as fast, since nearly all
//! its work is one matrix product. But the squares resolve only half the digits. For more, a few columns at a time are first
//! picked in the same way and taken out of `A` itself, until the rest is within reach.

use crate::block::Block;
use crate::simd::{Buffer, Factor, Line, Vector, gemm};

/// By this factor the columns' norms can fall before round-off hides their squares.
const REACH: f64 = 3e-7;

/// With more columns, only the rows of `AᵀA` that are needed are computed.
const MOST_COLUMNS: usize = 600;

pub(crate) struct Skeleton {
    /// The columns that are kept.
    pub(crate) columns: Vec<usize>,
    /// `X`, with a row for each of them.
    pub(crate) interpolation: Block<f64>,
}

/// Keeps columns of `a`, which is overwritten, until every other one is within `threshold` of their span.
pub(crate) fn skeleton(a: &mut Block<f64>, threshold: f64) -> Skeleton {
    let mut factor = Triangle { pivots: Vec::new(), rows: Buffer::default(), columns: a.columns() };
    loop {
        let mut squares = crate::vectorized!(|zero| column_squares(zero, a));
        squares.truncate(a.columns());
        factor.pivots.iter().for_each(|&pivot| squares[pivot] = f64::NEG_INFINITY);
        let (largest, first) =
            (squares.iter().fold(0.0, |most: f64, &square| most.max(square)).sqrt(), factor.pivots.len());
        if REACH * largest > threshold {
            // After a fall by δ, the pivots leave 1e-16/δ of themselves in the other columns, and for good.
            let goal = (0.5 * threshold / REACH).max(largest * (2e-15 * largest / threshold).min(0.3));
            factor.extend(a, None, squares, goal);
            if factor.pivots.len() > first {
                factor.remove(first, a);
                continue;
            }
        } else {
            factor.extend(a, (a.columns() <= MOST_COLUMNS).then(|| gram(a)).as_ref(), squares, threshold);
        }
        return Skeleton { interpolation: factor.solve(0), columns: factor.pivots };
    }
}

#[inline(always)]
fn column_squares<V: Vector>(zero: V, a: &Block<f64>) -> Vec<f64> {
    let mut squares = vec![0.0; a.stride()];
    for i in 0..a.rows() {
        for (sum, entries) in squares.chunks_exact_mut(V::LANES).zip(a.row(i).chunks_exact(V::LANES)) {
            zero.load(entries).mul_add(zero.load(entries), zero.load(sum)).store(sum);
        }
    }
    squares
}

/// The upper half of `AᵀA`.
fn gram(a: &Block<f64>) -> Block<f64> {
    // Pieces of `A` that stay in the cache.
    const ROWS: usize = 128;
    const COLUMNS: usize = 3 * Line::LEN;
    let (mut gram, stride) = (Block::zeros(a.columns(), a.columns()), a.stride());
    for rows in a.data().chunks((ROWS * stride).max(1)) {
        for start in (0..a.columns()).step_by(COLUMNS) {
            let end = a.columns().min(start + COLUMNS);
            let left = Factor::new(rows, rows.len() / stride, end, stride).transposed();
            gemm((&mut gram.data_mut()[start..], stride), true, left, (&rows[start..], stride), end - start);
        }
    }
    gram
}

/// The `R` of `A ≈ Q R`.
struct Triangle {
    pivots: Vec<usize>,
    /// One for each pivot, in whole lines.
    rows: Buffer,
    columns: usize,
}

impl Triangle {
    /// Adds pivots until no column is left whose norm is above `goal`. `a` is free of the earlier ones, and has these `squares`.
    fn extend(&mut self, a: &Block<f64>, gram: Option<&Block<f64>>, mut squares: Vec<f64>, goal: f64) {
        let (first, stride, mut shares) = (self.pivots.len(), a.stride(), Vec::new());
        while self.pivots.len() < a.rows() {
            let larger = |best: (usize, f64), (j, &square): (usize, &f64)| {
                if square > best.1 { (j, square) } else { best }
            };
            let (pivot, square) = squares.iter().enumerate().fold((usize::MAX, goal * goal), larger);
            if pivot == usize::MAX {
                return;
            }
            let rank = self.pivots.len();
            self.rows.reserve((rank + 1) * stride);
            let (earlier, row) = self.rows[first * stride..].split_at_mut((rank - first) * stride);
            match gram {
                Some(gram) => {
                    row.iter_mut()
                        .zip(gram.data()[pivot..].iter().step_by(stride))
                        .take(pivot)
                        .for_each(|(to, from)| *to = *from);
                    row[pivot..stride].copy_from_slice(&gram.row(pivot)[pivot..]);
                }
                None => {
                    let column = Factor::new(&a.data()[pivot..], a.rows(), 1, stride).transposed();
                    gemm((row, stride), false, column, (a.data(), stride), stride);
                }
            }
            shares.clear();
            shares.extend(earlier.chunks_exact(stride).map(|row| -row[pivot]));
            gemm(
                (row, stride),
                true,
                Factor::new(&shares, 1, shares.len(), shares.len()),
                (earlier, stride),
                stride,
            );
            let scale = 1.0 / square.sqrt();
            for (entry, square) in row.iter_mut().zip(&mut squares) {
                *entry *= scale;
                *square -= *entry * *entry;
            }
            self.pivots.iter().for_each(|&pivot| row[pivot] = 0.0);
            (row[pivot], squares[pivot]) = (square.sqrt(), f64::NEG_INFINITY);
            self.pivots.push(pivot);
        }
    }

    /// `R₁₁⁻¹ R` for the rows from `first` on, with their pivots' columns as `R₁₁`.
    fn solve(&self, first: usize) -> Block<f64> {
        let (pivots, stride) = (&self.pivots[first..], Line::pad(self.columns));
        let (mut solution, mut shares) = (Block::<f64>::zeros(pivots.len(), self.columns), Vec::new());
        for i in (0..pivots.len()).rev() {
            let r = &self.rows[(first + i) * stride..][..self.columns];
            let (row, later) = solution.data_mut()[i * stride..].split_at_mut(stride);
            let scale = 1.0 / r[pivots[i]];
            row.iter_mut().zip(r).for_each(|(x, r)| *x = r * scale);
            shares.clear();
            shares.extend(pivots[i + 1..].iter().map(|&pivot| -r[pivot] * scale));
            gemm(
                (row, stride),
                true,
                Factor::new(&shares, 1, shares.len(), shares.len()),
                (later, stride),
                stride,
            );
        }
        solution
    }

    /// Takes the pivots from `first` on out of all columns of `a`.
    fn remove(&self, first: usize, a: &mut Block<f64>) {
        let (pivots, rows, stride) = (&self.pivots[first..], a.rows(), a.stride());
        let kept: Vec<f64> =
            a.data().chunks_exact(stride).flat_map(|row| pivots.iter().map(|&pivot| -row[pivot])).collect();
        let left = Factor::new(&kept, rows, pivots.len(), pivots.len());
        gemm((a.data_mut(), stride), true, left, (self.solve(first).data(), stride), stride);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_column_is_within_the_threshold_at_a_rank_near_the_least() {
        // 1/(x + y) on [1, 10]², whose singular values Zolotarev's bound holds to 4 exp(−π² k / ln 40).
        for (rows, columns) in [(70, 45), (45, MOST_COLUMNS + 3)] {
            let place = |n: usize, count: usize| 10_f64.powf(n as f64 / (count - 1) as f64);
            let a = Block::from_fn(rows, columns, |i, j| 1.0 / (place(i, rows) + place(j, columns)));
            for threshold in (1..=14).map(|digits| 10_f64.powi(-digits)) {
                let Skeleton { columns: kept, interpolation } = skeleton(&mut a.clone(), threshold);
                let miss = |i: usize, j: usize| {
                    a.get(i, j)
                        - kept
                            .iter()
                            .enumerate()
                            .map(|(k, &c)| a.get(i, c) * interpolation.get(k, j))
                            .sum::<f64>()
                };
                let norm = |j: usize| (0..rows).map(|i| miss(i, j).powi(2)).sum::<f64>().sqrt();
                let worst = (0..columns).map(norm).fold(0.0, f64::max);
                assert!(worst < 1.1 * threshold, "{worst:e} at {threshold:e}");
                let enough = (8.0 / threshold).ln() * 40_f64.ln() / std::f64::consts::PI.powi(2);
                assert!((kept.len() as f64) < enough + 2.0, "rank {} at {threshold:e}", kept.len());
            }
        }
    }
}
