//! Conjugate gradients and GMRES, real and complex, on any linear operator.
//!
//! Both solve A x = b with nothing but products by A and by a preconditioner P ≈ A⁻¹. From a guess x₀ with
//! residual r₀ = b − A x₀, step k takes the best x in
//!
//! ```text
//! x₀ + span { P r₀, (P A) P r₀, …, (P A)ᵏ⁻¹ P r₀ } .
//! ```
//!
//! | method | needs | minimises | reports | vectors kept |
//! |---|---|---|---|---|
//! | [`cg`] | A, P Hermitian positive definite | the error in the norm of A | √(rᴴP r / bᴴP b) | 5 |
//! | [`gmres`] | A, P invertible | ‖P r‖ | ‖P r‖ / ‖P b‖ | k + 4 |
//! | [`gmres`], [right](Options::right_preconditioning) | the same | ‖r‖ | ‖r‖ / ‖b‖ | k + 4 |
//!
//! [`Options::restart`] bounds k. Restarts can stall on an indefinite system; [`Options::short_recurrences`] keeps the bound
//! without them.
//!
//! A complex *symmetric* matrix, such as that of the Helmholtz single layer, is not Hermitian: use GMRES.
//!
//! The residual that a recurrence carries drifts from the true one. So both methods compute b − A x afresh
//! before they return, which costs one product, and carry on from it if it misses the tolerance. No
//! threshold depends on the scale of A, P or b. Missing the tolerance is a [`Status`], not an [`Error`].
//!
//! ```
//! use std::ops::ControlFlow;
//! use krylov::{Identity, Options, cg, from_fn};
//!
//! let a = from_fn(2, |x: &[f64], y: &mut [f64]| {
//!     y[0] = 4.0 * x[0] + x[1];
//!     y[1] = x[0] + 3.0 * x[1];
//! });
//! let mut x = [0.0; 2];
//! let run = cg(&a, &Identity, &[6.0, 7.0], &mut x, &Options::new(1e-12), |_, _| ControlFlow::Continue(()))?;
//! assert!(run.converged() && (x[1] - 2.0).abs() < 1e-12);
//! # Ok::<(), krylov::Error>(())
//! ```

mod cg;
mod error;
mod gmres;
mod idr;
mod operator;
mod options;
mod restart;
mod statistics;
mod vector;

pub use cg::cg;
pub use error::Error;
pub use gmres::gmres;
pub use num_complex::Complex64;
pub use operator::{Identity, LinearOperator, from_fn};
pub use options::Options;
pub use simd::Scalar;
pub use statistics::{Statistics, Status};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
