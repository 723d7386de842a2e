//! Values and derivatives of the B-splines on one span, in place.
//!
//! With qᵢ = Nᵢ,ₖ₋₁ / (tᵢ₊ₖ − tᵢ), one step up in degree gives either
//! Nᵢ,ₖ = (x − tᵢ) qᵢ + (tᵢ₊ₖ₊₁ − x) qᵢ₊₁ or N′ᵢ,ₖ = k (qᵢ − qᵢ₊₁).

use crate::{KnotVector, Span};

impl KnotVector {
    /// Writes N₍first₎ … N₍first+p₎ at `x` to `values[..=p]`. Outside `span`, these are the continuations
    /// of its polynomials.
    ///
    /// # Panics
    /// If `values` is too short, or `span` is not one of this vector's.
    #[inline]
    pub fn basis(&self, span: Span, x: f64, values: &mut [f64]) {
        values[0] = 1.0;
        for k in 1..=self.degree() {
            self.raise(span, k, x, values);
        }
    }

    /// Writes the k-th derivative of N₍first+i₎ at `x` to `out[k * (p + 1) + i]`, for k = 0 … `order`.
    ///
    /// # Panics
    /// If `out` is too short, or `span` is not one of this vector's.
    #[inline]
    pub fn basis_derivatives(&self, span: Span, x: f64, order: usize, out: &mut [f64]) {
        let p = self.degree();
        let (values, derivatives) = out[..(order + 1) * (p + 1)].split_at_mut(p + 1);
        derivatives[order.min(p) * (p + 1)..].fill(0.0);
        values[0] = 1.0;
        for k in 1..=p {
            // The basis of degree k − 1 is where the derivative of order p − k + 1 starts from.
            if p - k < order {
                let row = &mut derivatives[(p - k) * (p + 1)..][..=p];
                row[..k].copy_from_slice(&values[..k]);
                (k..=p).for_each(|degree| self.differentiate(span, degree, row));
            }
            self.raise(span, k, x, values);
        }
    }

    /// The ends of the supports of the k functions of degree k − 1 on a span.
    #[inline]
    fn supports(&self, span: Span, k: usize) -> impl Iterator<Item = (&f64, &f64)> {
        let (left, right) = self.knots()[span.first + self.degree() + 1 - k..][..2 * k].split_at(k);
        left.iter().zip(right)
    }

    /// One step of the recurrence, from degree k − 1 to k.
    #[inline]
    pub(crate) fn raise(&self, span: Span, k: usize, x: f64, values: &mut [f64]) {
        let mut carried = 0.0;
        for (value, (left, right)) in values[..k].iter_mut().zip(self.supports(span, k)) {
            let q = *value / (right - left);
            *value = carried + (right - x) * q;
            carried = (x - left) * q;
        }
        values[k] = carried;
    }

    #[inline]
    fn differentiate(&self, span: Span, k: usize, values: &mut [f64]) {
        let mut carried = 0.0;
        for (value, (left, right)) in values[..k].iter_mut().zip(self.supports(span, k)) {
            let q = k as f64 * *value / (right - left);
            *value = carried - q;
            carried = q;
        }
        values[k] = carried;
    }
}
