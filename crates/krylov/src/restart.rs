//! The outer loop of every method: measure the true residual, run a cycle from it, and judge the progress.

use std::ops::ControlFlow;

use crate::{Error, LinearOperator, Options, Scalar, Statistics, Status};

/// A Krylov method, between two looks at the true residual.
pub(crate) trait Method<T> {
    /// Prepares a cycle from a residual, and returns its norm.
    fn start(&mut self, residual: &[T]) -> f64;

    /// Adds a correction to `x`, reporting each iteration until `progress` says to end.
    fn cycle(&mut self, x: &mut [T], progress: &mut Progress) -> End;
}

/// Why a cycle ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// The recurrence has done what it can.
    Finished,
    /// The basis is as large as it may be.
    Full,
    /// The solve is over, unless the true residual shows that it converged.
    Final(Status),
}

pub(crate) struct Progress<'a> {
    iterations: usize,
    /// The relative residual at the start of the cycle.
    residual: f64,
    options: &'a Options,
    monitor: &'a mut dyn FnMut(usize, f64) -> ControlFlow<()>,
}

impl Progress<'_> {
    /// Counts an iteration that leaves this part of the residual that the cycle started from.
    pub(crate) fn step(&mut self, reduction: f64) -> Option<End> {
        self.iterations += 1;
        let estimate = reduction * self.residual;
        if (self.monitor)(self.iterations, estimate).is_break() {
            Some(End::Final(Status::Stopped))
        } else if estimate <= self.options.tolerance.max(f64::EPSILON * self.residual.max(1.0)) {
            Some(End::Finished)
        } else {
            (self.iterations >= self.options.max_iterations).then_some(End::Final(Status::IterationLimit))
        }
    }
}

pub(crate) fn solve<T: Scalar>(
    mut method: impl Method<T>,
    a: &(impl LinearOperator<T> + ?Sized),
    b: &[T],
    x: &mut [T],
    options: &Options,
    monitor: &mut dyn FnMut(usize, f64) -> ControlFlow<()>,
) -> Statistics {
    if b.iter().all(|&b| b == T::ZERO) {
        x.fill(T::ZERO);
        return Statistics { iterations: 0, residual: 0.0, status: Status::Converged };
    }
    let reference = method.start(b);
    if !(reference > 0.0 && reference.is_finite()) {
        return Statistics { iterations: 0, residual: f64::INFINITY, status: Status::Breakdown };
    }
    let mut r = vec![T::ZERO; b.len()];
    let mut measure = |method: &mut dyn Method<T>, x: &[T]| {
        a.apply(x, &mut r);
        r.iter_mut().zip(b).for_each(|(r, &b)| *r = b - *r);
        let residual = method.start(&r) / reference;
        if residual.is_nan() || first_not_finite(x).is_some() { f64::INFINITY } else { residual }
    };
    let residual = if x.iter().all(|&x| x == T::ZERO) { 1.0 } else { measure(&mut method, x) };
    let mut progress = Progress { iterations: 0, residual, options, monitor };
    let mut verdict = residual.is_infinite().then_some(Status::Breakdown);
    let mut previous = x.to_vec();
    let status = loop {
        match verdict {
            _ if progress.residual <= options.tolerance => break Status::Converged,
            Some(status) => break status,
            None if progress.iterations >= options.max_iterations => break Status::IterationLimit,
            None => previous.copy_from_slice(x),
        }
        let end = method.cycle(x, &mut progress);
        let residual = measure(&mut method, x);
        let reduction = residual / progress.residual;
        verdict = match end {
            _ if residual.is_infinite() => Some(Status::Breakdown),
            End::Final(status) => Some(status),
            End::Finished => (reduction > 0.5).then_some(Status::Stagnated),
            End::Full => (reduction > 1.0 - 1e-6).then_some(Status::Stagnated),
        };
        // An interrupted CG run may have lowered the error while it raised the residual.
        if reduction > 1.0 && matches!(verdict, Some(Status::Breakdown | Status::Stagnated)) {
            x.copy_from_slice(&previous);
        } else {
            progress.residual = residual;
        }
    };
    Statistics { iterations: progress.iterations, residual: progress.residual, status }
}

/// `dimensions` are those of the operator and the preconditioner.
pub(crate) fn check<T: Scalar>(
    dimensions: [usize; 2],
    b: &[T],
    x: &[T],
    options: &Options,
) -> Result<(), Error> {
    let [a, p] = dimensions.map(|n| if n == 0 { b.len() } else { n });
    for (name, found) in [("operator", a), ("preconditioner", p), ("initial guess", x.len())] {
        if found != b.len() {
            return Err(Error::Dimension { name, expected: b.len(), found });
        }
    }
    for (name, vector) in [("right-hand side", b), ("initial guess", x)] {
        if let Some(index) = first_not_finite(vector) {
            return Err(Error::NotFinite { name, index });
        }
    }
    if options.tolerance.is_nan() || options.tolerance < 0.0 {
        return Err(Error::Tolerance { value: options.tolerance });
    }
    if options.restart == 0 { Err(Error::Restart) } else { Ok(()) }
}

fn first_not_finite<T: Scalar>(vector: &[T]) -> Option<usize> {
    vector.iter().position(|&x| x * 0.0 != T::ZERO)
}
