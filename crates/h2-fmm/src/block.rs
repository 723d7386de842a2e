//! A dense block, and its products `y += A x` and `w += Aᵀ z` in one pass over memory.

use std::marker::PhantomData;

use crate::Scalar;
use crate::packed::{self, packed_len};
use crate::simd::{Buffer, Line, Vector};

/// Up to so many numbers, a block is fetched from memory during the product with the one before it. That takes the
/// large second cache of a processor with AVX-512; on others it costs a fifth of the speed.
const SMALL: usize = 1 << 14;

/// How many numbers ahead of their use those of any other block are fetched.
const PREFETCH_DISTANCE: usize = 256;

/// Parts of a block that are read side by side. One core needs several such streams to reach its bandwidth.
const STREAMS: usize = 4;

/// A dense matrix, laid out for vector instructions.
#[derive(Clone, Debug, Default)]
pub struct Block<T> {
    rows: usize,
    columns: usize,
    /// Each row is a packed vector.
    data: Buffer,
    entries: PhantomData<T>,
}

/// The factor and the result of a product, as packed vectors.
pub(crate) type Operands<'a> = Option<(&'a [f64], &'a mut [f64])>;

impl<T: Scalar> Block<T> {
    /// A block of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, data: Buffer::zeros(rows * packed_len::<T>(columns)), entries: PhantomData }
    }

    /// The block with the entries `entry(i, j)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut block = Self::zeros(rows, columns);
        for i in 0..rows {
            let row = block.row_mut(i);
            for j in 0..columns {
                packed::add(row, j, entry(i, j));
            }
        }
        block
    }

    /// Its number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Its number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entry in row `i` and column `j`, which must exist.
    #[inline]
    pub fn get(&self, i: usize, j: usize) -> T {
        packed::get(self.row(i), j)
    }

    /// Adds to the entry in row `i` and column `j`, which must exist.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, value: T) {
        packed::add(self.row_mut(i), j, value);
    }

    /// The memory that its entries take.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.data)
    }

    /// The block to fetch during a product with this one, and how many numbers ahead of the place that is being read.
    #[inline(always)]
    pub(crate) fn ahead<'a, V: Vector>(&'a self, next: Option<&'a Self>) -> (&'a Self, usize) {
        next.filter(|_| V::LANES == Line::LEN && self.data().len() <= SMALL)
            .map_or((self, PREFETCH_DISTANCE), |next| (next, 0))
    }

    /// Changes the shape and leaves the entries undefined.
    pub(crate) fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.columns) = (rows, columns);
        self.data.reserve(rows * self.stride());
    }

    #[inline(always)]
    pub(crate) fn stride(&self) -> usize {
        packed_len::<T>(self.columns)
    }

    #[inline(always)]
    pub(crate) fn data(&self) -> &[f64] {
        &self.data[..self.rows * self.stride()]
    }

    #[inline(always)]
    pub(crate) fn data_mut(&mut self) -> &mut [f64] {
        let len = self.rows * self.stride();
        &mut self.data[..len]
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.data[i * self.stride()..][..self.stride()]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.data[i * stride..][..stride]
    }

    /// Adds `A x` to `y` if `forward = (x, y)` is given, and `Aᵀ z` to `w` if `backward = (z, w)` is. The
    /// padding of `x` must be zero; that of `w` ends undefined. The `next` product's block is fetched meanwhile.
    pub(crate) fn multiply(&self, forward: Operands<'_>, backward: Operands<'_>, next: Option<&Self>) {
        match (forward, backward) {
            (Some(f), Some(b)) => crate::vectorized!(|zero| self.sweep::<_, true, true>(zero, f, b, next)),
            (Some(f), None) => {
                crate::vectorized!(|zero| self.sweep::<_, true, false>(zero, f, (&[], &mut []), next))
            }
            (None, Some(b)) => {
                crate::vectorized!(|zero| self.sweep::<_, false, true>(zero, (&[], &mut []), b, next))
            }
            (None, None) => {}
        }
    }

    #[inline(always)]
    fn sweep<V: Vector, const FORWARD: bool, const BACKWARD: bool>(
        &self,
        zero: V,
        (x, y): (&[f64], &mut [f64]),
        (z, w): (&[f64], &mut [f64]),
        next: Option<&Self>,
    ) {
        // A complex row needs four registers, and narrower instruction sets have only sixteen.
        let streams = if T::PLANES == 1 || V::LANES == Line::LEN { STREAMS } else { 2 };
        let (apart, (wanted, distance)) = (self.rows / streams, self.ahead::<V>(next));
        let ahead = |row: usize| {
            (wanted.data(), [row * self.stride() + distance, wanted.rows / streams * wanted.stride()])
        };
        for row in 0..apart {
            match streams {
                STREAMS => {
                    self.band::<V, STREAMS, FORWARD, BACKWARD>(zero, [row, apart], (x, y), (z, w), ahead(row))
                }
                _ => self.band::<V, 2, FORWARD, BACKWARD>(zero, [row, apart], (x, y), (z, w), ahead(row)),
            }
        }
        for row in streams * apart..self.rows {
            self.band::<V, 1, FORWARD, BACKWARD>(zero, [row, 0], (x, y), (z, w), ahead(row));
        }
    }

    /// Both products for `R` rows from `first` on, which lie `apart`. As much is fetched of `wanted`, in streams from `start` on.
    #[inline(always)]
    fn band<V: Vector, const R: usize, const FORWARD: bool, const BACKWARD: bool>(
        &self,
        zero: V,
        [first, apart]: [usize; 2],
        (x, y): (&[f64], &mut [f64]),
        (z, w): (&[f64], &mut [f64]),
        (wanted, [start, between]): (&[f64], [usize; 2]),
    ) {
        let (complex, stride, step) = (T::PLANES == 2, self.stride(), T::PLANES * Line::LEN);
        let mut rows = [&x[..0]; R];
        let mut factors = [[zero; 2]; R];
        for r in 0..R {
            rows[r] = self.row(first + r * apart);
            if BACKWARD {
                let factor = packed::get::<T>(z, first + r * apart).into();
                factors[r] = [zero.splat(factor.re), zero.splat(factor.im)];
            }
        }
        let mut sums = [[zero; 2]; R];
        let mut at = 0;
        while at + step <= stride {
            for line in 0..R * T::PLANES {
                zero.prefetch(wanted, start + line / T::PLANES * between + at + line % T::PLANES * Line::LEN);
            }
            for part in 0..V::PARTS {
                let (re, im) = (part * V::LANES, part * V::LANES + step - Line::LEN);
                let (mut from, mut to) = ([zero; 2], [zero; 2]);
                if FORWARD {
                    let x = &x[..stride][at..at + step];
                    from = [zero.load(&x[re..]), zero.load(&x[im..])];
                }
                if BACKWARD {
                    let w = &w[..stride][at..at + step];
                    to = [zero.load(&w[re..]), zero.load(&w[im..])];
                }
                for r in 0..R {
                    let row = &rows[r][at..at + step];
                    let entry = [zero.load(&row[re..]), zero.load(&row[im..])];
                    if FORWARD {
                        sums[r] = multiply_add(complex, entry, from, sums[r]);
                    }
                    if BACKWARD {
                        to = multiply_add(complex, entry, factors[r], to);
                    }
                }
                if BACKWARD {
                    let w = &mut w[..stride][at..at + step];
                    to[0].store(&mut w[re..]);
                    if complex {
                        to[1].store(&mut w[im..]);
                    }
                }
            }
            at += step;
        }
        if FORWARD {
            for r in 0..R {
                packed::add(y, first + r * apart, T::from_parts(sums[r][0].sum(), sums[r][1].sum()));
            }
        }
    }
}

#[inline(always)]
fn multiply_add<V: Vector>(complex: bool, a: [V; 2], b: [V; 2], c: [V; 2]) -> [V; 2] {
    if complex {
        [a[1].neg_mul_add(b[1], a[0].mul_add(b[0], c[0])), a[1].mul_add(b[0], a[0].mul_add(b[1], c[1]))]
    } else {
        [a[0].mul_add(b[0], c[0]), c[1]]
    }
}
