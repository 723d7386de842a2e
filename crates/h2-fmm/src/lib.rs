//! H² matrices for any smooth kernel: dense matrices applied in linear time and memory.
//!
//! # The method
//!
//! The unknowns are grouped into a binary [`ClusterTree`]. A pair of clusters `t`, `s` is *far* if
//! `max(diam t, diam s) ≤ η dist(t, s)` ([`Admissibility`]); the [`BlockTree`] holds the largest far pairs, and the pairs
//! of leaves that remain, which are *near* and stored densely. A far block is
//!
//! ```text
//! A|ₜₓₛ ≈ Uₜ Sₜₛ Vₛᵀ,     Sₜₛ[i, j] = k(xᵢᵗ, yⱼˢ),     Uₜ = [U_left E_left; U_right E_right].
//! ```
//!
//! The caller gives each leaf's functionals as sums of point values ([`Leaves`]), for example by interpolating the
//! kernel on a tensor grid. An interpolative decomposition against samples of the far field keeps only as many of these
//! points as the tolerance needs. A parent does the same with its children's points, which gives the transfer matrices
//! `E` and nests the bases. As a coupling `S` is just kernel values, it need not be stored.
//!
//! Where the leaves are rectangles of smooth [`Charts`], [`H2Builder::build_by_interpolation`] gives the classical bases
//! instead: Chebyshev interpolation in the parameter domain, on every level. The product is the same.
//!
//! The kernel is used only through its values, so it needs no expansion and no differential equation. The rank of an
//! oscillating kernel grows with the square of a cluster's width, though. If the kernel is a [`SphericalWave`], skeletons stop at
//! about four wavelengths, and wider clusters meet through plane waves. A [`WaveSum`] uses those alone, for a single sum.
//!
//! # Example
//!
//! ```
//! use h2_fmm::simd::{Vector, difference, dot};
//! use h2_fmm::{H2Builder, Kernel, Site};
//!
//! #[derive(Clone)]
//! struct Coulomb;
//!
//! impl Kernel for Coulomb {
//!     type Value = f64;
//!
//!     #[inline(always)]
//!     fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
//!         let d = difference(x.position, y.position);
//!         [dot(d, d).rsqrt(); 2]
//!     }
//!
//!     fn is_symmetric(&self) -> bool {
//!         true
//!     }
//! }
//!
//! // Unit charges at 0, 1, 2, …: the potential at the first is a harmonic number.
//! let sites: Vec<Site> = (0..2000).map(|n| [n as f64, 0.0, 0.0].into()).collect();
//! let matrix = H2Builder::new(Coulomb, 1e-9).build_for_points(&sites)?;
//! let potential = matrix.apply(&vec![1.0; sites.len()])?;
//! let harmonic: f64 = (1..2000).map(|n| 1.0 / n as f64).sum();
//! assert!((potential[0] / harmonic - 1.0).abs() < 1e-9);
//! # Ok::<(), h2_fmm::Error>(())
//! ```

mod accumulate;
mod basis;
mod block;
mod block_tree;
mod chebyshev;
mod cloud;
mod cluster_tree;
mod dense;
mod error;
mod far_field;
mod hull;
mod interpolation;
mod kernel;
mod leaves;
mod matrix;
mod numbering;
mod packed;
mod skeleton;
mod spherical_wave;
mod team;
mod transfer;
mod wave_sum;
mod waves;

pub use block::Block;
pub use block_tree::{Admissibility, BlockTree};
pub use chebyshev::Lagrange;
pub use cluster_tree::{Branch, ClusterTree};
pub use dense::{DenseBuilder, DenseMatrix};
pub use error::Error;
pub use hull::Hull;
pub use interpolation::{Charts, Rectangle};
pub use kernel::{Kernel, Site};
pub use leaves::{Expansion, Leaves};
pub use matrix::{H2Builder, H2Matrix};
pub use simd::{self, Scalar, vectorized};
pub use spherical_wave::SphericalWave;
pub use team::{Solo, Team};
pub use wave_sum::WaveSum;
pub use waves::WaveTerm;
