//! Galerkin boundary integral operators for the Laplace and Helmholtz equations, on splines over exact surfaces.
//!
//! # The mathematics
//!
//! With `G = e^(iκr)/(4πr)`, the time factor `e^(−iωt)` and the normal `n` pointing out of the solid, the layer potentials
//!
//! ```text
//! Sσ(x) = ∫ G(x, y) σ(y) dy,      Dμ(x) = ∫ (∂G/∂n_y) μ(y) dy
//! ```
//!
//! solve `Δu + κ²u = 0` off the surface. Their limits from outside (+) and inside (−) define the [`Operator`]s:
//!
//! ```text
//! Sσ± = Vσ,     ∂ₙSσ± = K′σ ∓ σ/2,     Dμ± = Kμ ± μ/2,     ∂ₙDμ± = −Wμ.
//! ```
//!
//! A [`Space`] holds tensor-product B-splines on each patch of a [`Mesh`]; `W` needs its [`ContinuousSpace`]. The [`Assembler`]
//! gives the Galerkin matrices, dense or as H² matrices, to one tolerance. It finds from the geometry which elements touch,
//! so meshes need not match across edges, and patches may have poles and seams. A [`System`] sums them as [`Term`]s,
//! [`FastDiagonalisation`] preconditions it, [`Potential`] evaluates the fields, and [`Traces`] their limits on the surface.
//! For smooth data, degree `p` gives the density to order `p + 1` and the
//! potential of the single-layer equation to order `2p + 3`.
//!
//! # Example
//!
//! On the unit sphere `V1 = 1`, so `∫∫ G = 4π`:
//!
//! ```
//! use bem_operators::{Assembler, Laplace, Operator, Space};
//!
//! let space = Space::uniform(&nurbs_geom::shapes::sphere(), 2, 1)?;
//! let v = Assembler::new(&space, Laplace).tolerance(1e-9).assemble(Operator::SingleLayer)?;
//! let energy: f64 = v.apply(&vec![1.0; space.dimension()])?.iter().sum();
//! assert!((energy / (4.0 * std::f64::consts::PI) - 1.0).abs() < 1e-9);
//! # Ok::<(), bem_operators::Error>(())
//! ```

mod assembly;
mod equation;
mod error;
mod memory;
mod mesh;
mod pair;
mod panel;
mod potential;
mod precondition;
mod share;
mod space;
mod sparse;
mod terms;
mod trace;
#[doc(hidden)]
pub mod work;

pub use assembly::{Assembler, Compression, Doubt, OperatorMatrix, Storage};
pub use equation::{Equation, Helmholtz, Laplace};
pub use error::Error;
pub use h2_fmm::{Scalar, Solo, Team};
pub use memory::default_memory_limit;
pub use mesh::Mesh;
pub use nurbs_geom;
pub use pair::Operator;
pub use potential::Potential;
pub use precondition::{FastDiagonalisation, Symbol};
pub use simd::InstructionSet;
pub use space::{Batch, BoundaryPoint, ContinuousSpace, Role, Roughness, Space, Superspace};
pub use sparse::SparseMatrix;
pub use terms::{Integral, Matrices, System, Term};
pub use trace::{TraceRequest, Traces};
