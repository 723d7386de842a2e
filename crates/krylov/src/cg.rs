//! Preconditioned conjugate gradients. With z = P r and ρ = rᴴz, each step is
//!
//! ```text
//! α = ρ / pᴴA p,   x ← x + α p,   r ← r − α A p,   p ← z + (ρ_new / ρ) p .
//! ```

use std::ops::ControlFlow;

use crate::restart::{self, End, Method, Progress};
use crate::vector::{axpy, divide, dot, norm};
use crate::{Error, LinearOperator, Options, Scalar, Statistics, Status};

/// Solves A x = b for Hermitian positive definite A and preconditioner P ≈ A⁻¹.
///
/// `x` holds the guess and receives the result. The relative residual is √(rᴴP r / bᴴP b), which for a good
/// P is close to the relative error in energy. `monitor` gets it after each iteration, counted from 1.
pub fn cg<T: Scalar>(
    a: &(impl LinearOperator<T> + ?Sized),
    preconditioner: &(impl LinearOperator<T> + ?Sized),
    b: &[T],
    x: &mut [T],
    options: &Options,
    mut monitor: impl FnMut(usize, f64) -> ControlFlow<()>,
) -> Result<Statistics, Error> {
    restart::check([a.dimension(), preconditioner.dimension()], b, x, options)?;
    let [r, p, work] = [(); 3].map(|()| vec![T::ZERO; b.len()]);
    let method = Cg { a: &a, preconditioner: &preconditioner, r, p, work, scale: 0.0, rho: 0.0 };
    Ok(restart::solve(method, a, b, x, options, &mut monitor))
}

struct Cg<'a, T> {
    a: &'a dyn LinearOperator<T>,
    preconditioner: &'a dyn LinearOperator<T>,
    /// The residual over `scale`, which keeps the squares in range.
    r: Vec<T>,
    p: Vec<T>,
    work: Vec<T>,
    scale: f64,
    rho: f64,
}

impl<T: Scalar> Method<T> for Cg<'_, T> {
    fn start(&mut self, residual: &[T]) -> f64 {
        self.scale = norm(residual);
        if self.scale == 0.0 {
            return 0.0;
        }
        self.r.copy_from_slice(residual);
        divide(&mut self.r, self.scale);
        self.preconditioner.apply(&self.r, &mut self.p);
        self.rho = dot(&self.r, &self.p).real();
        if self.rho > 0.0 { self.scale * self.rho.sqrt() } else { f64::NAN }
    }

    fn cycle(&mut self, x: &mut [T], progress: &mut Progress) -> End {
        let mut rho = self.rho;
        let (mut steps, mut lowest) = (0, (0, 1.0));
        loop {
            self.a.apply(&self.p, &mut self.work);
            let alpha = rho / dot(&self.p, &self.work).real();
            if !(alpha > 0.0 && alpha.is_finite()) {
                return End::Final(Status::Breakdown);
            }
            axpy(T::from(alpha * self.scale), &self.p, x);
            axpy(T::from(-alpha), &self.work, &mut self.r);
            self.preconditioner.apply(&self.r, &mut self.work);
            let next = dot(&self.r, &self.work).real();
            let reduction = (next / self.rho).sqrt();
            if !reduction.is_finite() {
                return End::Final(Status::Breakdown);
            }
            if let Some(end) = progress.step(reduction) {
                return end;
            }
            // Early on, the residual may rise for long. A long stall near the end means inexact products.
            steps += 1;
            if reduction < lowest.1 {
                lowest = (steps, reduction);
            } else if lowest.1 < 1e-6 && steps > 2 * lowest.0 + 50 {
                return End::Finished;
            }
            let beta = next / std::mem::replace(&mut rho, next);
            self.p.iter_mut().zip(&self.work).for_each(|(p, &z)| *p = z + *p * beta);
        }
    }
}
