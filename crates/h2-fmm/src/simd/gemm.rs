//! The product of two small matrices, with no packing: they fit in the cache and are used once.

use super::{Line, Vector};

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
        let mut column = 0;
        while column < width {
            // Only AVX-512 has the registers for three. Four go as two and two, since one alone needs a load for each product.
            column += match (width - column) / V::LANES {
                1 => self.strip::<V, 1>(zero, column),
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
                11.. => self.tile::<V, 5, N>(zero, row, column),
                3 | 6 => self.tile::<V, 3, N>(zero, row, column),
                _ => self.tile::<V, 4, N>(zero, row, column),
            };
        }
        N * V::LANES
    }

    #[inline(always)]
    fn tile<V: Vector, const M: usize, const N: usize>(
        &mut self,
        zero: V,
        row: usize,
        column: usize,
    ) -> usize {
        let (a, mut sums) = (self.a, [[zero; N]; M]);
        let (mut at, mut b_at) = (0, column);
        if a.row_stride == 1 {
            for _ in 0..a.columns {
                let factors = &a.data[row + at..row + at + M];
                self.step(
                    &mut sums,
                    b_at,
                    #[inline(always)]
                    |i| factors[i],
                );
                (at, b_at) = (at + a.column_stride, b_at + self.b_stride);
            }
        } else {
            // Then the columns are next to each other.
            let mut rows = [&a.data[..0]; M];
            for i in 0..M {
                rows[i] = &a.data[(row + i) * a.row_stride..][..a.columns];
            }
            for at in 0..a.columns {
                self.step(
                    &mut sums,
                    b_at,
                    #[inline(always)]
                    |i| rows[i][at],
                );
                b_at += self.b_stride;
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

    /// Adds the product of a column of `A` and the row of `B` that starts at `at`.
    #[inline(always)]
    fn step<V: Vector, const M: usize, const N: usize>(
        &self,
        sums: &mut [[V; N]; M],
        at: usize,
        factor: impl Fn(usize) -> f64,
    ) {
        let (from, mut b) = (&self.b[at..at + N * V::LANES], sums[0]);
        for j in 0..N {
            b[j] = b[j].load(&from[j * V::LANES..]);
        }
        for i in 0..M {
            let factor = b[0].splat(factor(i));
            for j in 0..N {
                sums[i][j] = factor.mul_add(b[j], sums[i][j]);
            }
        }
    }
}
