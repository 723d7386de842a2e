//! Restarted GMRES.
//!
//! Arnoldi's process gives an orthonormal basis with M Vₖ = Vₖ₊₁ H, for M = P A or A P. The correction Vₖ y
//! minimises ‖β e₁ − H y‖. Givens rotations keep H triangular, and give that minimum at every step for free.

use std::ops::ControlFlow;

use crate::idr::{self, Iterate};
use crate::restart::{self, End, Method, Progress};
use crate::vector::{axpy, divide, dot, norm};
use crate::{Error, LinearOperator, Options, Scalar, Statistics, Status};

/// Solves A x = b for any invertible A and preconditioner P ≈ A⁻¹.
///
/// `x` holds the guess and receives the result. The relative residual is ‖P r‖ / ‖P b‖, or ‖r‖ / ‖b‖ with
/// [`Options::right_preconditioning`]. `monitor` gets it after each iteration, counted from 1. The basis
/// takes one more vector at each iteration, up to the restart length.
pub fn gmres<T: Scalar>(
    a: &(impl LinearOperator<T> + ?Sized),
    preconditioner: &(impl LinearOperator<T> + ?Sized),
    b: &[T],
    x: &mut [T],
    options: &Options,
    mut monitor: impl FnMut(usize, f64) -> ControlFlow<()>,
) -> Result<Statistics, Error> {
    restart::check([a.dimension(), preconditioner.dimension()], b, x, options)?;
    let (basis, work) = (vec![vec![T::ZERO; b.len()]], vec![T::ZERO; b.len()]);
    let method = Gmres { a: &a, preconditioner: &preconditioner, options, basis, work, beta: 0.0 };
    Ok(restart::solve(method, a, b, x, options, &mut monitor))
}

struct Gmres<'a, T> {
    a: &'a dyn LinearOperator<T>,
    preconditioner: &'a dyn LinearOperator<T>,
    options: &'a Options,
    /// Kept from one cycle to the next, for its memory.
    basis: Vec<Vec<T>>,
    work: Vec<T>,
    beta: f64,
}

impl<T: Scalar> Method<T> for Gmres<'_, T> {
    fn start(&mut self, residual: &[T]) -> f64 {
        if self.options.is_right {
            self.basis[0].copy_from_slice(residual);
        } else {
            self.preconditioner.apply(residual, &mut self.basis[0]);
        }
        self.beta = norm(&self.basis[0]);
        divide(&mut self.basis[0], self.beta);
        self.beta
    }

    fn cycle(&mut self, x: &mut [T], progress: &mut Progress) -> End {
        let mut problem = LeastSquares::new();
        let mut end = loop {
            let k = problem.columns.len();
            let (column, length) = self.arnoldi(k);
            let Some(reduction) = problem.push(column, length) else { break End::Final(Status::Breakdown) };
            if let Some(end) = progress.step(reduction) {
                break end;
            }
            if k + 1 >= self.options.restart.min(x.len()) {
                break End::Full;
            }
            divide(&mut self.basis[k + 1], length);
        };
        self.work.fill(T::ZERO);
        for (y, vector) in problem.solve().into_iter().zip(&self.basis) {
            axpy(y, vector, &mut self.work);
        }
        if end == End::Full && self.options.has_short_recurrences && self.options.restart < x.len() {
            end = self.go_on(progress).unwrap_or(End::Full);
        }
        if self.options.is_right {
            self.preconditioner.apply(&self.work, &mut self.basis[0]);
        }
        axpy(T::from(self.beta), if self.options.is_right { &self.basis[0] } else { &self.work }, x);
        end
    }
}

impl<'a, T: Scalar> Gmres<'a, T> {
    /// The factors of M, in the order in which they are applied.
    fn factors(&self) -> [&'a dyn LinearOperator<T>; 2] {
        if self.options.is_right { [self.preconditioner, self.a] } else { [self.a, self.preconditioner] }
    }

    /// Improves the correction in `work` by IDR(s), in the memory of the basis, unless that is too small or it breaks down.
    fn go_on(&mut self, progress: &mut Progress) -> Option<End> {
        let [first, second] = self.factors();
        let ([r, between], vectors) = self.basis.split_first_chunk_mut()?;
        if vectors.len() < idr::FURTHER_VECTORS + 2 {
            return None;
        }
        let mut multiply = |u: &[T], g: &mut [T]| {
            first.apply(u, between);
            second.apply(between, g);
        };
        multiply(&self.work, &mut vectors[0]);
        axpy(T::from(-1.0), &vectors[0], r);
        idr::improve(&mut multiply, Iterate { y: &mut self.work, r }, vectors, progress)
    }

    /// Makes vector k + 1, not yet normalised. Returns its components along the others, and its length.
    fn arnoldi(&mut self, k: usize) -> (Vec<T>, f64) {
        if self.basis.len() == k + 1 {
            self.basis.push(vec![T::ZERO; self.work.len()]);
        }
        let [first, second] = self.factors();
        let (old, new) = self.basis.split_at_mut(k + 1);
        let w = &mut new[0];
        first.apply(&old[k], &mut self.work);
        second.apply(&self.work, w);
        let (mut column, mut length) = (vec![T::ZERO; k + 1], norm(w));
        // Modified Gram–Schmidt, again if it lost two digits. That is rare, and GMRES bears a smaller loss.
        for _ in 0..2 {
            for (h, v) in column.iter_mut().zip(&*old) {
                let component = dot(v, w);
                axpy(-component, v, w);
                *h += component;
            }
            let before = std::mem::replace(&mut length, norm(w));
            if length > 0.01 * before {
                break;
            }
        }
        (column, length)
    }
}

/// min ‖e₁ − H y‖, with H reduced to a triangle whose diagonal is real and positive.
struct LeastSquares<T> {
    columns: Vec<Vec<T>>,
    /// The unitary maps (a, b) ↦ (c̄ a + s b, c b − s a).
    rotations: Vec<(T, f64)>,
    rhs: Vec<T>,
}

impl<T: Scalar> LeastSquares<T> {
    fn new() -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), rhs: vec![T::from(1.0)] }
    }

    /// Adds a column of H and returns the new minimum, unless H is now singular or not finite.
    fn push(&mut self, mut column: Vec<T>, below: f64) -> Option<f64> {
        let k = self.columns.len();
        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            let (a, b) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (c.conjugate() * a + b * s, c * b - a * s);
        }
        let diagonal = column[k].modulus().hypot(below);
        if !(diagonal > 4.0 * f64::EPSILON * norm(&column) && diagonal.is_finite()) {
            return None;
        }
        let (c, s, g) = (column[k] / diagonal, below / diagonal, self.rhs[k]);
        column[k] = T::from(diagonal);
        self.rhs[k] = c.conjugate() * g;
        self.rhs.push(-g * s);
        self.rotations.push((c, s));
        self.columns.push(column);
        Some(self.rhs[k + 1].modulus())
    }

    fn solve(self) -> Vec<T> {
        let mut y = self.rhs;
        y.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            y[k] = y[k] / column[k].real();
            axpy(-y[k], &column[..k], &mut y[..k]);
        }
        y
    }
}
