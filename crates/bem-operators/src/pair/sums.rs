//! The entries of all operators between the unknowns of two leaves, while they are being summed.

use h2_fmm::Scalar;

use super::integrand::{Operator, Plane, SUMS};
use crate::equation::QUARTER_OVER_PI;
use crate::panel::Region;

/// For a leaf paired with itself, each pair of its panels is added once, and the mirror image at the end.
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

    /// Turns the sums into the operators' entries of type `T`, and tells whether all are finite.
    pub(crate) fn finish<T: Scalar>(&mut self) -> bool {
        let size = self.columns;
        if self.is_diagonal {
            let (single, rest) = self.planes.split_at_mut(T::PLANES);
            let (double, rest) = rest.split_at_mut(T::PLANES);
            let (adjoint, hyper) = rest.split_at_mut(T::PLANES);
            for plane in single.iter_mut().chain(hyper).filter(|plane| !plane.is_empty()) {
                for i in 0..size {
                    for j in 0..=i {
                        let sum = plane[i * size + j] + plane[j * size + i];
                        (plane[i * size + j], plane[j * size + i]) = (sum, sum);
                    }
                }
            }
            for (plane, mirror) in double.iter_mut().zip(adjoint) {
                for (i, row) in plane.chunks_mut(size).enumerate() {
                    row.iter_mut().enumerate().for_each(|(j, entry)| *entry += mirror[j * size + i]);
                }
            }
        }
        let mut is_finite = true;
        for plane in &mut self.planes {
            is_finite &= h2_fmm::vectorized!(|_zero| scale(plane));
        }
        is_finite
    }

    /// An operator's entry for unknown `i` of the first leaf as test function and `j` of the second as trial function,
    /// or, for two different leaves, with these parts exchanged if `mirrored`.
    pub(crate) fn entries<T: Scalar>(
        &self,
        operator: Operator,
        mirrored: bool,
    ) -> impl Fn(usize, usize) -> T {
        let sum = match operator {
            Operator::SingleLayer => 0,
            Operator::DoubleLayer => 1 + usize::from(mirrored),
            Operator::Hypersingular => 3,
        };
        let (re, columns) = (&self.planes[sum * T::PLANES][..], self.columns);
        let im = &self.planes[(sum + 1) * T::PLANES - 1][..re.len()];
        move |i, j| T::from_parts(re[i * columns + j], im[i * columns + j])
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
