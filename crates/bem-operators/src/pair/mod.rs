//! The Galerkin integrals `∫∫ φ(x) k(x, y) ψ(y)` of all splines `φ` on one leaf with all splines `ψ` on another.
//!
//! Start reading at [`descent`], which halves a pair of panels until one of three rules applies:
//!
//! | the panels | rule |
//! |---|---|
//! | are apart | [`tensor`]: the kernel on two tensor grids |
//! | are close, and hold several elements | [`relative`]: interpolation in relative coordinates |
//! | are close single elements | [`sauter_schwab`]: Duffy's substitution, by sum factorisation |
//!
//! Small leaves come in [`groups`], whose distant pairs share one tensor rule.
//!
//! [`contact`] finds how two close panels lie to each other. Every rule evaluates an [`integrand`] and adds to the
//! [`LocalMatrices`] of the two leaves.
//!
//! Throughout, a *side* is 0 for the test panel, with the coordinates `x`, and 1 for the trial panel, with `y`. The *pair's
//! directions* are those of the test panel; a [`ChartView`](crate::panel::ChartView) says which of the trial panel's goes with each.

mod contact;
mod descent;
mod grouped;
mod groups;
mod integrand;
mod local;
mod relative;
mod sauter_schwab;
mod settings;
mod tensor;

pub(crate) use descent::{PairIntegrator, Panel};
pub use integrand::Operator;
pub(crate) use local::LocalMatrices;
pub(crate) use settings::Settings;
