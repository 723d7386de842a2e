//! Induced dimension reduction, IDR(s), in the biorthogonal form of van Gijzen and Sonneveld.
//!
//! Every s + 1 products take the residual from a space 𝒢 into (I − ω M)(𝒢 ∩ S⊥), which has s dimensions fewer. S is spanned by
//! s fixed *shadow* vectors. So it ends in about as many steps as GMRES with no restart, but keeps only 2s vectors.
//!
//! Shadow vector i has random signs on the entries i, i + s, …, and takes no memory. The residuals jump about, so the result is
//! their smoothed sequence: each step moves it to the least residual on the line to the new iterate.

use crate::Scalar;
use crate::restart::{End, Progress};
use crate::vector::{axpy, dot, norm};

/// The vectors beside the 2s.
pub(crate) const FURTHER_VECTORS: usize = 4;

/// ω is enlarged if r and M r meet at a smaller cosine, as they do when M is indefinite. A small ω would cost digits.
const LEAST_COSINE: f64 = 0.7;

/// An approximate solution of M y = c, and its residual.
pub(crate) struct Iterate<'a, T> {
    pub(crate) y: &'a mut [T],
    pub(crate) r: &'a mut [T],
}

impl<T: Scalar> Iterate<'_, T> {
    /// Adds `step` times `u`, whose product with M is `g`.
    fn advance(&mut self, step: T, u: &[T], g: &[T]) {
        axpy(step, u, self.y);
        axpy(-step, g, self.r);
    }

    /// Moves to the best point on the line to `other`, and returns the norm of the residual.
    fn smooth(&mut self, other: &Iterate<'_, T>, difference: &mut [T]) -> Option<f64> {
        difference.iter_mut().zip(self.r.iter().zip(&*other.r)).for_each(|(d, (&own, &new))| *d = own - new);
        let square = dot(difference, difference).real();
        let share = if square == 0.0 { T::ZERO } else { finite(dot(difference, self.r) / square)? };
        axpy(-share, difference, self.r);
        self.y.iter_mut().zip(&*other.y).for_each(|(own, &new)| *own += share * (new - *own));
        Some(norm(self.r))
    }
}

/// Improves `best` until `progress` says to end, or gives none if the recurrence breaks down. `multiply(u, g)` makes g = M u.
pub(crate) fn improve<T: Scalar>(
    multiply: &mut dyn FnMut(&[T], &mut [T]),
    mut best: Iterate<'_, T>,
    vectors: &mut [Vec<T>],
    progress: &mut Progress,
) -> Option<End> {
    let ([y, r, work, product], rest) = vectors.split_first_chunk_mut::<FURTHER_VECTORS>()?;
    y.copy_from_slice(best.y);
    r.copy_from_slice(best.r);
    rest.iter_mut().for_each(|vector| vector.fill(T::ZERO));
    let s = rest.len() / 2;
    let (mut iterate, (u, g)) = (Iterate { y, r }, rest[..2 * s].split_at_mut(s));
    // Column k holds the shadows of gₖ. Those before the k-th vanish.
    let mut shadows: Vec<Vec<T>> =
        (0..s).map(|k| (0..s).map(|i| T::from(f64::from(i == k))).collect()).collect();
    let mut omega = T::from(1.0);
    loop {
        let mut of_residual: Vec<T> = (0..s).map(|i| shadow(i, s, iterate.r)).collect();
        for k in 0..s {
            // uₖ = ω v + Σ cᵢ uᵢ, where v = r − Σ cᵢ gᵢ has no shadows.
            let mut c = of_residual.clone();
            work.copy_from_slice(iterate.r);
            for i in k..s {
                c[i] = quotient(c[i], shadows[i][i])?;
                axpy(-c[i], &shadows[i][i + 1..], &mut c[i + 1..]);
                axpy(-c[i], &g[i], work);
            }
            work.iter_mut().for_each(|v| *v = omega * *v);
            (k..s).for_each(|i| axpy(c[i], &u[i], work));
            multiply(work, product);
            for i in 0..k {
                let share = quotient(shadow(i, s, product), shadows[i][i])?;
                axpy(-share, &g[i], product);
                axpy(-share, &u[i], work);
            }
            std::mem::swap(work, &mut u[k]);
            std::mem::swap(product, &mut g[k]);
            (k..s).for_each(|i| shadows[k][i] = shadow(i, s, &g[k]));
            let step = quotient(of_residual[k], shadows[k][k])?;
            axpy(-step, &shadows[k][k..], &mut of_residual[k..]);
            iterate.advance(step, &u[k], &g[k]);
            if let Some(end) = progress.step(best.smooth(&iterate, work)?) {
                return Some(end);
            }
        }
        work.copy_from_slice(iterate.r);
        multiply(work, product);
        let (lengths, inner) = ([norm(work), norm(product)], dot(product, work));
        let cosine = inner.modulus() / lengths[0] / lengths[1];
        let phase = if cosine > 0.0 { inner / inner.modulus() } else { T::from(1.0) };
        omega = finite(phase * (cosine.max(LEAST_COSINE) * lengths[0] / lengths[1]))?;
        iterate.advance(omega, work, product);
        if let Some(end) = progress.step(best.smooth(&iterate, work)?) {
            return Some(end);
        }
    }
}

/// The scalar product of shadow vector `i` of `s` with a vector.
fn shadow<T: Scalar>(i: usize, s: usize, vector: &[T]) -> T {
    // Squaring breaks the pattern that the multiples of an odd constant have in their top bit.
    let is_negative =
        |n: usize| (n as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_pow(2) >> 63 == 1;
    (i..vector.len())
        .step_by(s)
        .fold(T::ZERO, |sum, n| sum + vector[n] * if is_negative(n) { -1.0 } else { 1.0 })
}

/// `a / b`, also where `|b|²` is out of range.
fn quotient<T: Scalar>(a: T, b: T) -> Option<T> {
    finite(a * (b.conjugate() / b.modulus()) / b.modulus())
}

fn finite<T: Scalar>(value: T) -> Option<T> {
    value.modulus().is_finite().then_some(value)
}
