//! Single integrals over a [`Space`](crate::Space): load vectors `∫ f φ` and mass matrices `∫ φ ψ`.

mod jump;
mod load;
mod mass;
mod rough;

pub use load::{Batch, BoundaryPoint};
pub use rough::Roughness;
