//! Gauss rules, and rules for singular and nearly singular integrals over pairs of squares.
//!
//! # The method
//!
//! A Galerkin boundary element method needs
//!
//! ```text
//! I = ∫∫ φ(x) k(X(x) − Y(y)) ψ(y) dx dy     over x, y ∈ [0, 1]²,
//! ```
//!
//! where `k` is singular at zero. In each direction the squares have a [`Relation`], which gives a coordinate `z` that
//! vanishes on the singular set: `|x − y|` if they run along each other, `max(x, y)` if they meet end to end. Duffy's
//! substitution `z₁ = ξ`, `z₂ = ξη` and its mirror image then have a Jacobian that cancels the singularity. These are the
//! rules of Sauter and Schwab, and [`Cell::touching`] gives their parts.
//!
//! They converge slowly if the squares are stretched, skewed, folded onto each other or pinched into a pole, since the
//! integrand is then nearly singular elsewhere. The [`Planner`] estimates from the geometry how near in each variable
//! ([`Smoothness`]), splits cells toward that place, and gives each variable its own order. The cost grows with the
//! logarithm of the aspect ratio. [`Cell::near`] starts the same process for squares that do not touch.
//!
//! # Example
//!
//! ```
//! use quadrature::{Cell, PairGeometry, Planner, Relation};
//!
//! struct UnitSquare;
//!
//! impl PairGeometry for UnitSquare {
//!     fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64) {
//!         ([x[0] - y[0], x[1] - y[1], 0.0], 1.0)
//!     }
//! }
//!
//! let rule = Planner::new(1e-12)?.plan(&Cell::touching([Relation::Along; 2]), &UnitSquare);
//! let energy = rule.integrate(|x, y| 1.0 / (x[0] - y[0]).hypot(x[1] - y[1]));
//! let exact = 4.0 * 1_f64.asinh() + 4.0 / 3.0 * (1.0 - 2_f64.sqrt());
//! assert!((energy / exact - 1.0).abs() < 1e-12);
//! # Ok::<(), quadrature::Error>(())
//! ```

mod cell;
mod gauss;
mod geometry;
mod plan;
mod smoothness;
mod survey;

pub use cell::{Cell, CellRule, Relation, Slice};
pub use gauss::{GaussRule, legendre};
pub use geometry::PairGeometry;
pub use plan::{PairRule, Planner};
pub use smoothness::Smoothness;

/// Why a rule could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no Gauss rule with this many points.
    #[error("a Gauss rule has 1 to {max} points, not {0}", max = GaussRule::MAX_POINTS)]
    Points(usize),
    /// The tolerance is not between 0 and 1.
    #[error("the tolerance {0} is not between 0 and 1")]
    Tolerance(f64),
}
