//! The entries of all operators between the unknowns of two leaves, while they are being summed.

use h2_fmm::{Block, Scalar};

use super::integrand::{Operator, Plane, SUMS};
use crate::equation::QUARTER_OVER_PI;
use crate::panel::Region;

/// For a leaf paired with itself, each pair of its panels is added once.
#[derive(Default)]
pub(crate) struct Sums {
    leaves: Vec<Region>,
    columns: usize,
    is_diagonal: bool,
    planes: [Vec<f64>; 2 * SUMS],
}

/// Where the unknowns of two panels lie in the planes.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) start: usize,
    /// The step for each direction of the test function, then of the trial function.
    pub(crate) strides: [[usize; 2]; 2],
}

impl Sums {
    pub(crate) fn reset(&mut self, leaves: [&Region; 2], is_diagonal: bool, planes: &[Plane]) {
        (self.leaves, self.columns, self.is_diagonal) =
            (leaves.map(Region::clone).to_vec(), leaves[1].size(), is_diagonal);
        self.planes.iter_mut().for_each(Vec::clear);
        for plane in planes {
            self.planes[plane.target].resize(leaves[0].size() * self.columns, 0.0);
        }
    }

    pub(crate) fn window(&self, [x, y]: [&Region; 2]) -> Window {
        let [rows, columns] = [&self.leaves[0], &self.leaves[1]];
        Window {
            start: rows.offset_of(x) * self.columns + columns.offset_of(y),
            strides: [
                [self.columns, self.columns * rows.functions[0].len()],
                [1, columns.functions[0].len()],
            ],
        }
    }

    pub(crate) fn plane(&mut self, target: usize) -> &mut [f64] {
        &mut self.planes[target]
    }

    /// Turns the sums into the operators' entries of type `T`, and tells whether all are finite. Of a symmetric operator
    /// on one leaf, these still lack their mirror images.
    pub(crate) fn finish<T: Scalar>(&mut self) -> bool {
        if self.is_diagonal {
            let (double, adjoint) = self.planes[T::PLANES..].split_at_mut(T::PLANES);
            for (plane, mirror) in double.iter_mut().zip(adjoint) {
                for (i, row) in plane.chunks_mut(self.columns).enumerate() {
                    row.iter_mut().enumerate().for_each(|(j, entry)| *entry += mirror[j * self.columns + i]);
                }
            }
        }
        let mut is_finite = true;
        for plane in &mut self.planes {
            is_finite &= simd::vectorized!(|_zero| scale(plane));
        }
        is_finite
    }

    /// The real and imaginary parts of an operator's entries, with a row for each test function on the first leaf.
    pub(crate) fn parts<T: Scalar>(&self, operator: Operator) -> [&[f64]; 2] {
        self.sum::<T>(match operator {
            Operator::SingleLayer => 0,
            Operator::DoubleLayer => 1,
            Operator::Hypersingular => 3,
        })
    }

    fn sum<T: Scalar>(&self, sum: usize) -> [&[f64]; 2] {
        [&self.planes[sum * T::PLANES], &self.planes[(sum + 1) * T::PLANES - 1]]
    }

    /// An operator's entries for test functions on the first leaf.
    pub(crate) fn block<T: Scalar>(&self, operator: Operator) -> Block<T> {
        let ([re, im], columns) = (self.parts::<T>(operator), self.columns);
        let entry = |i: usize, j: usize| T::from_parts(re[i * columns + j], im[i * columns + j]);
        match self.is_diagonal && operator != Operator::DoubleLayer {
            true => Block::from_fn(columns, columns, |i, j| entry(i, j) + entry(j, i)),
            false => Block::from_fn(self.leaves[0].size(), columns, entry),
        }
    }

    /// The double layer's entry for test function `i` on the second of two leaves, and trial function `j` on the first.
    pub(crate) fn mirrored<T: Scalar>(&self) -> impl Fn(usize, usize) -> T {
        let ([re, im], columns) = (self.sum::<T>(2), self.columns);
        move |i, j| T::from_parts(re[j * columns + i], im[j * columns + i])
    }
}

/// Applies the kernel's constant factor, and tells whether all entries are finite.
#[inline(always)]
fn scale(entries: &mut [f64]) -> bool {
    let mut faults = 0_u64;
    for entry in entries {
        *entry *= QUARTER_OVER_PI;
        faults += u64::from(!entry.is_finite());
    }
    faults == 0
}
