//! The entries of all operators between the unknowns of two leaves, while they are being summed.

use h2_fmm::Scalar;

use super::integrand::{Operator, Plane, SUMS};
use crate::equation::QUARTER_OVER_PI;
use crate::panel::Region;

/// For a leaf paired with itself, each pair of its panels is added once, and the mirror image when reading.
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

    pub(crate) fn is_finite(&self) -> bool {
        self.planes.iter().all(|plane| plane.iter().fold(true, |finite, entry| finite & entry.is_finite()))
    }

    /// An operator's entry for unknown `i` of the first leaf as test function and `j` of the second as trial function,
    /// or with these parts exchanged if `mirrored`.
    pub(crate) fn entries<T: Scalar>(
        &self,
        operator: Operator,
        mirrored: bool,
    ) -> impl Fn(usize, usize) -> T {
        let [sum, mirror] = match operator {
            Operator::SingleLayer => [0, 0],
            Operator::DoubleLayer => [1 + usize::from(mirrored), 2 - usize::from(mirrored)],
            Operator::Hypersingular => [3, 3],
        };
        let [sum, mirror] = [sum, mirror]
            .map(|n| [&self.planes[n * T::PLANES][..], &self.planes[(n + 1) * T::PLANES - 1][..]]);
        let (columns, is_diagonal) = (self.columns, self.is_diagonal);
        std::convert::identity(
            #[inline(always)]
            move |i: usize, j: usize| {
                let get = |[re, im]: [&[f64]; 2], at: usize| T::from_parts(re[at], im[at]) * QUARTER_OVER_PI;
                if is_diagonal {
                    get(sum, i * columns + j) + get(mirror, j * columns + i)
                } else {
                    get(sum, i * columns + j)
                }
            },
        )
    }
}
