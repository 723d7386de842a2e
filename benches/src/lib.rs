//! The benchmark problems of Dölz, Harbrecht, Kurz, Schöps and Wolf, and a few more: Dirichlet problems whose solutions are
//! known. `cargo bench` and `cargo xtask` share them.

mod case;
mod exact;
mod kinked;
pub mod paper;
mod shape;

pub use case::{Case, FarField};
pub use exact::Exact;
pub use shape::{Shape, spiral};
