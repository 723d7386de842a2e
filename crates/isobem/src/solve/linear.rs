//! Solving the linear system for any number of right-hand sides, by iteration or factorisation.

use std::cell::OnceCell;
use std::rc::Rc;

use bem_operators::Scalar;
use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use krylov::{LinearOperator, Options, Status};

use super::Outcome;
use super::system::System;
use crate::error::Error;
use crate::numerics::{Numerics, Preconditioner, Solver};
use crate::report::Progress;

/// The entries of a system: `f64` or `Complex64`.
pub(crate) trait Entry: Scalar {
    /// Factorises the system, and returns the means to solve it.
    fn factorise(system: &System<'_, Self>) -> Factors<Self>;
}

macro_rules! entry {
    ($type:ty) => {
        impl Entry for $type {
            fn factorise(system: &System<'_, Self>) -> Factors<Self> {
                // LU, since faer's symmetric factorisations are Hermitian and the Helmholtz matrix is not.
                let (lu, size) =
                    (PartialPivLu::new(system.transposed_matrix().transpose()), system.layout.dimension());
                Box::new(move |sides| {
                    let solutions = lu.solve(Mat::from_fn(size, sides.len(), |i, j| sides[j][i]));
                    solutions.col_iter().map(|column| column.iter().copied().collect()).collect()
                })
            }
        }
    };
}
entry!(f64);
entry!(num_complex::Complex64);

pub(crate) fn operator<T: Copy>(dimension: usize, f: &dyn Fn(&[T]) -> Vec<T>) -> impl LinearOperator<T> {
    krylov::from_fn(dimension, move |x: &[T], y: &mut [T]| {
        y.iter_mut().zip(f(x)).for_each(|(y, value)| *y = value)
    })
}

/// Krylov vectors that GMRES keeps before it restarts.
pub(crate) fn restart_length(unknowns: usize) -> usize {
    (100_000_000 / unknowns.max(1)).clamp(100, 2000)
}

/// The time of a factorisation over that of a product with `operators` dense matrices, on typical hardware.
pub(crate) fn factorisation_in_products(unknowns: usize, planes: usize, operators: usize) -> f64 {
    let (size, planes) = (unknowns as f64, planes as f64);
    let factorisation = size.powi(3) * planes * planes / 8e10 + size * size * operators as f64 * 6e-9;
    factorisation / (size * size * planes * operators as f64 * 1.5e-10 + 6e-5)
}

type Factors<T> = Box<dyn Fn(&[Vec<T>]) -> Vec<Vec<T>>>;
type Inverse<T> = Rc<dyn Fn(&[T]) -> Vec<T>>;

pub(crate) struct LinearSolver<'a, T> {
    numerics: &'a Numerics,
    /// The iterations after which a factorisation would have been cheaper, if one is allowed.
    patience: Option<usize>,
    factors: Option<Factors<T>>,
    preconditioner: OnceCell<Inverse<T>>,
}

impl<'a, T: Entry> LinearSolver<'a, T> {
    /// For `count` right-hand sides in all, with `spare` bytes to factorise in.
    pub(crate) fn new(system: &System<'_, T>, numerics: &'a Numerics, count: usize, spare: f64) -> Self {
        let (size, operators) = (system.layout.dimension(), system.operators.iter().flatten().count());
        let is_free = numerics.max_iterations.is_none() && numerics.preconditioner != Preconditioner::Jacobi;
        let patience = match numerics.solver {
            Solver::Direct => Some(0),
            Solver::Auto if is_free && 2.0 * (size as f64).powi(2) * size_of::<T>() as f64 <= spare => {
                let products = factorisation_in_products(size, T::PLANES, operators) / count as f64;
                Some(if products < 30.0 { 0 } else { products.max(150.0) as usize })
            }
            _ => None,
        };
        let (patience, preconditioner) = (patience.filter(|_| system.is_explicit()), OnceCell::new());
        Self { numerics, patience, factors: None, preconditioner }
    }

    /// Solves to the relative residual `target`, and adds to `outcome` how that went.
    pub(crate) fn solve(
        &mut self,
        system: &System<'_, T>,
        sides: &[Vec<T>],
        target: f64,
        outcome: &mut Outcome,
    ) -> Result<Vec<Vec<T>>, Error> {
        let mut solutions = Vec::new();
        while self.patience != Some(0) && solutions.len() < sides.len() {
            solutions.extend(self.iterate(system, &sides[solutions.len()], target, outcome)?);
        }
        if let [first, ..] = &sides[solutions.len()..] {
            if self.factors.is_none() {
                self.numerics.announce(Progress::Factorising)?;
            }
            let direct = self.factors.get_or_insert_with(|| T::factorise(system))(&sides[solutions.len()..]);
            // A singular matrix shows in the residual.
            let square = |values: &mut dyn Iterator<Item = T>| {
                values.map(|value| value.into().norm_sqr()).sum::<f64>()
            };
            let mut differences = system.apply(&direct[0])?.into_iter().zip(first).map(|(a, &b)| a - b);
            let residual =
                (square(&mut differences) / square(&mut first.iter().copied()).max(f64::MIN_POSITIVE)).sqrt();
            outcome.record(0, residual, residual <= target.max(1e-10))?;
            solutions.extend(direct);
        }
        Ok(solutions)
    }

    /// The solution, or none if it is time to factorise.
    fn iterate(
        &mut self,
        system: &System<'_, T>,
        side: &[T],
        target: f64,
        outcome: &mut Outcome,
    ) -> Result<Option<Vec<T>>, Error> {
        let numerics = self.numerics;
        let inverse = self.preconditioner.get_or_init(|| match numerics.preconditioner {
            Preconditioner::Jacobi => Rc::new(system.jacobi()),
            Preconditioner::FastDiagonalisation => Rc::new(system.fast_diagonalisation()),
        });
        let product =
            |x: &[T]| system.apply(x).unwrap_or_else(|_| vec![<T as From<f64>>::from(f64::NAN); x.len()]);
        let inverse = Rc::clone(inverse);
        let (a, p) = (operator(side.len(), &product), operator(side.len(), &*inverse));
        let limit = numerics.max_iterations.or(self.patience).unwrap_or(2000);
        let options = Options::new(target).max_iterations(limit).restart(restart_length(side.len()));
        let monitor =
            |iteration, residual| numerics.tell(Progress::Iterating { iteration, residual, target });
        let mut x = vec![T::default(); side.len()];
        let statistics = match system.is_definite() {
            true => krylov::cg(&a, &p, side, &mut x, &options, monitor),
            false => krylov::gmres(&a, &p, side, &mut x, &options, monitor),
        }?;
        // Round-off in the product can keep the residual above a tolerance near the last digits.
        let converged =
            statistics.converged() || (statistics.status == Status::Stagnated && statistics.residual < 1e-11);
        match statistics.status {
            Status::Stopped => return Err(Error::Stopped),
            // A factorisation would solve with the same spoilt matrix.
            Status::Breakdown if system.is_definite() => return Err(Error::Breakdown),
            _ if !converged && self.patience.is_some() => {
                self.patience = Some(0);
                return Ok(None);
            }
            Status::Breakdown => return Err(Error::Breakdown),
            _ => outcome.record(statistics.iterations, statistics.residual, converged)?,
        }
        Ok(Some(x))
    }
}
