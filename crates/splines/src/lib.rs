//! B-splines of any degree: knot vectors, bases, refinement and Bézier extraction.
//!
//! A non-decreasing sequence t₀ ≤ … ≤ tₙ₊ₚ defines n B-splines of degree p by the Cox–de Boor recurrence
//!
//! ```text
//! Nᵢ,₀ = 1 on [tᵢ, tᵢ₊₁), else 0
//!
//!           x − tᵢ                tᵢ₊ₚ₊₁ − x
//! Nᵢ,ₚ = ─────────── Nᵢ,ₚ₋₁ + ─────────────── Nᵢ₊₁,ₚ₋₁ .
//!         tᵢ₊ₚ − tᵢ             tᵢ₊ₚ₊₁ − tᵢ₊₁
//! ```
//!
//! On the *domain* [tₚ, tₙ] they are non-negative and sum to one, p + 1 of them are non-zero on each
//! *span* between two distinct knots, and they have p − m continuous derivatives at a knot of
//! multiplicity m. They are continuous from the right, except at the end of the domain.
//!
//! Each polynomial piece of s = Σ cᵢ Nᵢ has a *blossom*: the symmetric, multi-affine function b with
//! b(x, …, x) = s(x). The coefficients are its values cᵢ = b(tᵢ₊₁, …, tᵢ₊ₚ). Knot insertion, restriction,
//! degree elevation and Bézier extraction all evaluate that one function at other knots, by convex
//! combinations, so they stay accurate at high degree and on very uneven knots.
//!
//! | item | holds |
//! |---|---|
//! | [`KnotVector`] | the basis: values, derivatives, Greville points, extraction operators |
//! | [`Spline`] | a curve with coefficients in ℝᴰ |
//! | [`TensorSpline`] | a function of two variables, Σ cᵢⱼ Nᵢ(u) Nⱼ(v) |
//! | [`bernstein`] | the Bernstein basis on \[0, 1\] |
//!
//! ```
//! use splines::{KnotVector, Spline};
//!
//! let knots = KnotVector::uniform(3, 4)?;
//! let cubic = Spline::interpolate(knots, |x| [x * x * x])?;
//! let finer = cubic.insert_knot(0.3)?.elevate_degree(2);
//! assert!((finer.evaluate(0.7)[0] - 0.343).abs() < 1e-14);
//! # Ok::<(), splines::Error>(())
//! ```

mod basis;
pub mod bernstein;
mod blossom;
mod collocation;
mod error;
mod knots;
mod spline;
mod tensor;

pub use error::Error;
pub use knots::{KnotVector, Span};
pub use spline::Spline;
pub use tensor::TensorSpline;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
