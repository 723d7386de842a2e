//! How vectors are laid out for the product: a line of real parts, then a line of imaginary parts if there are any, and so on.

use simd::{Line, Scalar};

/// Numbers in a packed vector of `len` entries.
#[inline(always)]
pub(crate) fn packed_len<T: Scalar>(len: usize) -> usize {
    Line::pad(len) * T::PLANES
}

/// Where the real part of entry `index` is; the imaginary part is a line further.
#[inline(always)]
pub(crate) fn position<T: Scalar>(index: usize) -> usize {
    index / Line::LEN * Line::LEN * T::PLANES + index % Line::LEN
}

#[inline(always)]
pub(crate) fn get<T: Scalar>(packed: &[f64], index: usize) -> T {
    let at = position::<T>(index);
    T::from_parts(packed[at], packed[at + (T::PLANES - 1) * Line::LEN])
}

#[inline(always)]
pub(crate) fn add<T: Scalar>(packed: &mut [f64], index: usize, value: T) {
    let (at, value) = (position::<T>(index), value.into());
    packed[at] += value.re;
    if T::PLANES == 2 {
        packed[at + Line::LEN] += value.im;
    }
}

/// Adds values with these real and imaginary parts to the entries from `first` on.
#[inline(always)]
pub(crate) fn add_run<T: Scalar>(packed: &mut [f64], first: usize, parts: [&[f64]; 2]) {
    let mut done = 0;
    while done < parts[0].len() {
        let (at, left) = (position::<T>(first + done), parts[0].len() - done);
        let len = if T::PLANES == 1 { left } else { left.min(Line::LEN - at % Line::LEN) };
        for plane in 0..T::PLANES {
            let (to, from) = (&mut packed[at + plane * Line::LEN..][..len], &parts[plane][done..][..len]);
            let ((lines, to), (terms, from)) =
                (to.as_chunks_mut::<{ Line::LEN }>(), from.as_chunks::<{ Line::LEN }>());
            for (line, terms) in lines.iter_mut().zip(terms) {
                let mut sums = *line;
                for lane in 0..Line::LEN {
                    sums[lane] += terms[lane];
                }
                *line = sums;
            }
            for (to, from) in to.iter_mut().zip(from) {
                *to += from;
            }
        }
        done += len;
    }
}
