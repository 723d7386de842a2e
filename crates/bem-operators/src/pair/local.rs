//! The local matrices of a pair of leaves, or of groups of them: each operator's entries between their unknowns, while they are being summed.

use h2_fmm::{Block, Scalar};

use super::integrand::{BilinearForm, Component, Operator};
use crate::equation::QUARTER_OVER_PI;
use crate::panel::{ChartView, Region};

/// A row for each test function and a column for each trial function.
///
/// For a group paired with itself, only one of each two swapped pairs of points is integrated, and symmetry gives the other.
#[derive(Default)]
pub(crate) struct LocalMatrices {
    /// The pair of leaves at hand.
    leaves: Vec<Placed>,
    rows: usize,
    columns: usize,
    is_diagonal: bool,
    /// By [`BilinearForm::matrix`].
    matrices: [Vec<f64>; 2 * BilinearForm::COUNT],
}

/// A leaf, whose splines are numbered from `offset` on in its group.
#[derive(Clone)]
pub(super) struct Placed {
    pub(super) leaf: Region,
    pub(super) offset: usize,
}

impl Placed {
    /// The number of the first spline on a part of it.
    pub(super) fn first(&self, part: &Region) -> usize {
        self.offset + self.leaf.offset_of(part)
    }

    /// The step from one spline to the next in the second direction.
    pub(super) fn step(&self) -> usize {
        self.leaf.functions[0].len()
    }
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
    pub(super) fn reset(&mut self, [rows, columns]: [usize; 2], is_diagonal: bool, components: &[Component]) {
        (self.rows, self.columns, self.is_diagonal) = (rows, columns, is_diagonal);
        self.matrices.iter_mut().for_each(Vec::clear);
        for component in components {
            self.matrices[component.matrix].resize(rows * columns, 0.0);
        }
    }

    pub(super) fn turn_to(&mut self, leaves: [&Placed; 2]) {
        self.leaves.clear();
        self.leaves.extend(leaves.map(Placed::clone));
    }

    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    /// Of parts of the leaves at hand.
    pub(super) fn placement(&self, [x, y]: [&Region; 2]) -> Placement {
        let [rows, columns] = [&self.leaves[0], &self.leaves[1]];
        Placement {
            start: rows.first(x) * self.columns + columns.first(y),
            strides: [[self.columns, self.columns * rows.step()], [1, columns.step()]],
        }
    }

    /// The entries of a [`BilinearForm::matrix`].
    pub(super) fn entries(&mut self, matrix: usize) -> &mut [f64] {
        &mut self.matrices[matrix]
    }

    /// Turns the sums into the operators' entries, which still lack their mirror images. Fails with the row and the column of
    /// one that is not finite.
    pub(crate) fn finish(&mut self) -> Result<(), [usize; 2]> {
        for matrix in &mut self.matrices {
            if !simd::vectorized!(|_zero| scale(matrix)) {
                let at = matrix.iter().position(|entry| !entry.is_finite()).unwrap_or(0);
                return Err([at / self.columns, at % self.columns]);
            }
        }
        Ok(())
    }

    /// The real and imaginary parts of an operator's entries, or of its adjoint's, with a row for each test function of the
    /// first group.
    pub(crate) fn parts<T: Scalar>(&self, operator: Operator, is_adjoint: bool) -> [&[f64]; 2] {
        let form = match operator {
            Operator::SingleLayer => BilinearForm::SingleLayer,
            Operator::DoubleLayer if is_adjoint => BilinearForm::AdjointDoubleLayer,
            Operator::DoubleLayer => BilinearForm::DoubleLayer,
            Operator::Hypersingular => BilinearForm::Hypersingular,
        };
        [&self.matrices[form.matrix::<T>(0)], &self.matrices[form.matrix::<T>(T::PLANES - 1)]]
    }

    fn entry<T: Scalar>(&self, operator: Operator, is_adjoint: bool) -> impl Fn(usize, usize) -> T {
        let ([re, im], columns) = (self.parts::<T>(operator, is_adjoint), self.columns);
        move |i, j| T::from_parts(re[i * columns + j], im[i * columns + j])
    }

    /// All of an operator's entries for test functions of the first group.
    pub(crate) fn block<T: Scalar>(&self, operator: Operator) -> Block<T> {
        let (entry, adjoint) = (self.entry::<T>(operator, false), self.entry::<T>(operator, true));
        match self.is_diagonal {
            true => Block::from_fn(self.rows, self.columns, |i, j| entry(i, j) + adjoint(j, i)),
            false => Block::from_fn(self.rows, self.columns, entry),
        }
    }

    /// The double layer's entry for test function `i` of the second group, and trial function `j` of the first.
    pub(crate) fn mirrored<T: Scalar>(&self) -> impl Fn(usize, usize) -> T {
        let adjoint = self.entry::<T>(Operator::DoubleLayer, true);
        move |i, j| adjoint(j, i)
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
