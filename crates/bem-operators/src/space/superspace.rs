//! The superspace `S*_{p,m}` of Bernstein polynomials on each element, and the transformation `T` from it to the splines.

use super::Space;
use crate::{Error, SparseMatrix};

/// Polynomials on each element of a [`Space`], with no continuity at all.
///
/// Its functions are numbered by patch, then element, then Bernstein polynomial, with the first direction fastest.
/// [`Compression::Interpolation`](crate::Compression::Interpolation) assembles in it; by default no matrix of this size is formed.
#[derive(Clone, Debug)]
pub struct Superspace {
    space: Space,
}

impl Superspace {
    /// The superspace that contains `space`.
    pub fn of(space: &Space) -> Self {
        Self { space: space.clone() }
    }

    /// `(p + 1)²` for each element.
    pub fn dimension(&self) -> usize {
        self.space.mesh().element_count() * (self.space.degree() + 1).pow(2)
    }

    /// `T`, whose row `i` holds the Bernstein coefficients of spline `i`. A Galerkin matrix `A*` of the superspace gives
    /// that of the splines as `T A* Tᵀ`.
    pub fn transformation(&self) -> SparseMatrix {
        let (space, count) = (&self.space, self.space.degree() + 1);
        let mut rows = vec![Vec::new(); space.dimension()];
        let mut first = 0;
        for patch in 0..space.patch_count() {
            let [across, along] =
                space.knots(patch).map(|k| k.spans().map(|s| (s.first, k.extraction(s))).collect::<Vec<_>>());
            for ((first_u, c_u), (first_v, c_v)) in
                along.iter().flat_map(|v| across.iter().map(move |u| (u, v)))
            {
                for (i, j) in (0..count * count).map(|n| (n % count, n / count)) {
                    let entry =
                        |n: usize| (first + n, c_u[i * count + n % count] * c_v[j * count + n / count]);
                    let entries = (0..count * count).map(entry).filter(|&(_, value)| value != 0.0);
                    rows[space.index(patch, first_u + i, first_v + j)].extend(entries);
                }
                first += count * count;
            }
        }
        SparseMatrix::from_rows(first, rows)
    }

    /// The same functions as B-splines whose knots have full multiplicity, on which the assembler works.
    pub(crate) fn as_splines(&self) -> Result<Space, Error> {
        let mut mesh = self.space.mesh().clone();
        for patch in 0..self.space.patch_count() {
            for direction in 0..2 {
                for at in self.space.mesh().breaks(patch, direction) {
                    mesh.insert_with_regularity(patch, direction, at, 0)?;
                }
            }
        }
        Space::new(mesh, self.space.degree())
    }

    /// `T` for the numbering of these [`splines`](Self::as_splines).
    pub(crate) fn transformation_from(&self, splines: &Space) -> SparseMatrix {
        let (count, mut numbers) = (splines.degree() + 1, Vec::with_capacity(self.dimension()));
        for patch in 0..splines.patch_count() {
            let [across, along] = [0, 1].map(|direction| &splines.axis(patch, direction).spans);
            for (u, v) in along.iter().flat_map(|v| across.iter().map(move |u| (u, v))) {
                numbers.extend(
                    (0..count * count)
                        .map(|n| splines.index(patch, u.first + n % count, v.first + n / count)),
                );
            }
        }
        let by_elements = self.transformation();
        let row = |i: usize| by_elements.row(i).iter().map(|&(column, value)| (numbers[column], value));
        SparseMatrix::from_rows(numbers.len(), (0..by_elements.rows()).map(row))
    }
}
