//! The local matrices of a pair of leaves: each operator's entries between their unknowns, while they are being summed.

use h2_fmm::{Block, Scalar};

use super::integrand::{BilinearForm, Component, Operator};
use crate::equation::QUARTER_OVER_PI;
use crate::panel::{ChartView, Region};

/// A row for each test function and a column for each trial function.
///
/// For a leaf paired with itself, only one of each two swapped pairs of points is integrated, and symmetry gives the other.
#[derive(Default)]
pub(crate) struct LocalMatrices {
    leaves: Vec<Region>,
    columns: usize,
    is_diagonal: bool,
    /// By [`BilinearForm::matrix`].
    matrices: [Vec<f64>; 2 * BilinearForm::COUNT],
}

/// Where the entries of a pair of panels lie in the matrices of their leaves.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The entry of the first spline on each panel.
    pub(super) start: usize,
    /// The step from one spline to the next, by `[side][direction of its chart]`.
    pub(super) strides: [[usize; 2]; 2],
}

impl Placement {
    /// For each side, the step from one spline to the next in one of the pair's directions.
    pub(super) fn steps(&self, views: [&ChartView<'_>; 2], direction: usize) -> [usize; 2] {
        [0, 1].map(|side| self.strides[side][views[side].directions[direction]])
    }
}

impl LocalMatrices {
    pub(super) fn reset(&mut self, leaves: [&Region; 2], is_diagonal: bool, components: &[Component]) {
        self.leaves = leaves.map(Region::clone).to_vec();
        self.columns = leaves[1].size();
        self.is_diagonal = is_diagonal;
        self.matrices.iter_mut().for_each(Vec::clear);
        for component in components {
            self.matrices[component.matrix].resize(leaves[0].size() * self.columns, 0.0);
        }
    }

    pub(super) fn placement(&self, [x, y]: [&Region; 2]) -> Placement {
        let [rows, columns] = [&self.leaves[0], &self.leaves[1]];
        Placement {
            start: rows.offset_of(x) * self.columns + columns.offset_of(y),
            strides: [
                [self.columns, self.columns * rows.functions[0].len()],
                [1, columns.functions[0].len()],
            ],
        }
    }

    /// The entries of a [`BilinearForm::matrix`].
    pub(super) fn entries(&mut self, matrix: usize) -> &mut [f64] {
        &mut self.matrices[matrix]
    }

    /// Turns the sums into the operators' entries of type `T`, and tells whether all are finite. Of a symmetric operator
    /// on one leaf, these still lack their mirror images.
    pub(crate) fn finish<T: Scalar>(&mut self) -> bool {
        if self.is_diagonal {
            self.complete_double_layer::<T>();
        }
        let mut is_finite = true;
        for matrix in &mut self.matrices {
            is_finite &= simd::vectorized!(|_zero| scale(matrix));
        }
        is_finite
    }

    /// On one leaf, what `K` lacks is the transpose of what has been summed for `K′`.
    fn complete_double_layer<T: Scalar>(&mut self) {
        let (before, adjoint) = self.matrices.split_at_mut(BilinearForm::AdjointDoubleLayer.matrix::<T>(0));
        for (double, adjoint) in before[BilinearForm::DoubleLayer.matrix::<T>(0)..].iter_mut().zip(adjoint) {
            for (i, row) in double.chunks_mut(self.columns).enumerate() {
                row.iter_mut().enumerate().for_each(|(j, entry)| *entry += adjoint[j * self.columns + i]);
            }
        }
    }

    /// The real and imaginary parts of an operator's entries, with a row for each test function on the first leaf.
    pub(crate) fn parts<T: Scalar>(&self, operator: Operator) -> [&[f64]; 2] {
        self.parts_of_form::<T>(match operator {
            Operator::SingleLayer => BilinearForm::SingleLayer,
            Operator::DoubleLayer => BilinearForm::DoubleLayer,
            Operator::Hypersingular => BilinearForm::Hypersingular,
        })
    }

    fn parts_of_form<T: Scalar>(&self, form: BilinearForm) -> [&[f64]; 2] {
        [&self.matrices[form.matrix::<T>(0)], &self.matrices[form.matrix::<T>(T::PLANES - 1)]]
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
        let ([re, im], columns) = (self.parts_of_form::<T>(BilinearForm::AdjointDoubleLayer), self.columns);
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
