//! The product of two small matrices, with no packing: they fit in the cache and are used once.

use crate::{Line, Vector};

/// The left factor of [`gemm`]: a view of a matrix with any strides.
#[derive(Clone, Copy, Debug)]
pub struct Factor<'a> {
    data: &'a [f64],
    rows: usize,
    columns: usize,
    row_stride: usize,
    column_stride: usize,
}

impl<'a> Factor<'a> {
    /// The matrix with entries `data[i * stride + j]`.
    #[inline(always)]
    pub fn new(data: &'a [f64], rows: usize, columns: usize, stride: usize) -> Self {
        Self { data, rows, columns, row_stride: stride, column_stride: 1 }
    }

    /// Its transpose.
    #[inline(always)]
    pub fn transposed(self) -> Self {
        let Self { data, rows, columns, row_stride, column_stride } = self;
        Self { data, rows: columns, columns: rows, row_stride: column_stride, column_stride: row_stride }
    }
}

/// `C = A B`, or `C += A B` if `add`. `B` and `C` are each given as their data and the stride between rows,
/// and have `width` columns, rounded up to whole [`Line`]s.
///
/// # Panics
/// If a slice is too short for its matrix.
pub fn gemm(c: (&mut [f64], usize), add: bool, a: Factor<'_>, b: (&[f64], usize), width: usize) {
    let mut product = Product { c: c.0, c_stride: c.1, add, a, b: b.0, b_stride: b.1 };
    crate::vectorized!(|zero| product.run(zero, Line::pad(width)));
}

/// `Cₙ = A Bₙ` for all the matrices `Bₙ` that lie one after the other in `b`, with rows of `width` numbers in whole [`Line`]s.
///
/// # Panics
/// If `c` is too short for the products.
pub fn gemm_each(c: &mut [f64], a: Factor<'_>, b: &[f64], width: usize) {
    crate::vectorized!(|zero| {
        let (mut from, mut to) = (0, 0);
        while from < b.len() && a.columns * width > 0 {
            Product { c: &mut c[to..], c_stride: width, add: false, a, b: &b[from..], b_stride: width }
                .run(zero, width);
            (from, to) = (from + a.columns * width, to + a.rows * width);
        }
    });
}

struct Product<'a> {
    c: &'a mut [f64],
    c_stride: usize,
    add: bool,
    a: Factor<'a>,
    b: &'a [f64],
    b_stride: usize,
}

impl Product<'_> {
    #[inline(always)]
    fn run<V: Vector>(&mut self, zero: V, width: usize) {
        let Self { a, b, b_stride, .. } = *self;
        // Whether the last entry of a matrix lies in its slice, or there is none.
        let holds = |data: &[f64], [rows, columns]: [usize; 2], [down, across]: [usize; 2]| {
            let last = |count: usize, stride: usize| (count - 1).saturating_mul(stride);
            rows.min(columns) == 0 || last(rows, down).saturating_add(last(columns, across)) < data.len()
        };
        assert!(
            a.rows.min(width) == 0
                || holds(a.data, [a.rows, a.columns], [a.row_stride, a.column_stride])
                    && holds(b, [a.columns, width], [b_stride, 1]),
            "a factor's slice is too short"
        );
        let mut column = 0;
        while column < width {
            // Only AVX-512 has the registers for three. Four go as two and two, since one alone needs a load for each product.
            column += match (width - column) / V::LANES {
                1 => self.strip::<V, 1>(zero, column),
                // A single row needs more columns to hide the latency.
                8.. if self.a.rows == 1 => self.tile::<V, 1, 8>(zero, 0, column) * 8 * V::LANES,
                4.. if self.a.rows == 1 => self.tile::<V, 1, 4>(zero, 0, column) * 4 * V::LANES,
                3 | 5.. if V::LANES == Line::LEN => self.strip::<V, 3>(zero, column),
                _ => self.strip::<V, 2>(zero, column),
            };
        }
    }

    #[inline(always)]
    fn strip<V: Vector, const N: usize>(&mut self, zero: V, column: usize) -> usize {
        let mut row = 0;
        while row < self.a.rows {
            row += match self.a.rows - row {
                1 => self.tile::<V, 1, N>(zero, row, column),
                2 => self.tile::<V, 2, N>(zero, row, column),
                5 | 9 | 10 => self.tile::<V, 5, N>(zero, row, column),
                8.. if V::LANES == Line::LEN => self.tile::<V, 8, N>(zero, row, column),
                6 | 11.. => self.tile::<V, 6, N>(zero, row, column),
                3 => self.tile::<V, 3, N>(zero, row, column),
                _ => self.tile::<V, 4, N>(zero, row, column),
            };
        }
        N * V::LANES
    }

    #[inline(always)]
    #[allow(
        unsafe_code,
        reason = "with bounds checks, the loop has more instructions than a processor can decode in time"
    )]
    fn tile<V: Vector, const M: usize, const N: usize>(
        &mut self,
        zero: V,
        row: usize,
        column: usize,
    ) -> usize {
        let (a, mut sums) = (self.a, [[zero; N]; M]);
        for k in 0..a.columns {
            let (at, mut b) = (k * self.b_stride + column, [zero; N]);
            // SAFETY: the tile lies in the product, and `run` has checked that the slices hold all of both factors.
            let from = unsafe { self.b.get_unchecked(at..at + N * V::LANES) };
            for j in 0..N {
                b[j] = zero.load(&from[j * V::LANES..]);
            }
            for i in 0..M {
                // SAFETY: as above.
                let factor = zero
                    .splat(unsafe { *a.data.get_unchecked((row + i) * a.row_stride + k * a.column_stride) });
                for j in 0..N {
                    sums[i][j] = factor.mul_add(b[j], sums[i][j]);
                }
            }
        }
        for i in 0..M {
            let to = &mut self.c[(row + i) * self.c_stride + column..][..N * V::LANES];
            for j in 0..N {
                let to = &mut to[j * V::LANES..];
                if self.add { sums[i][j] + zero.load(to) } else { sums[i][j] }.store(to);
            }
        }
        M
    }
}
