//! The ranks of an MPI job as a team that shares H² matrices.
//!
//! With the feature `mpi`, `World` implements the `Team` of `h2-fmm`, and can be handed to `isobem::Numerics::team`.
//! Every rank then makes the same calls, keeps its share of each matrix, and gets the same results. The only
//! collective operation is a sum of vectors, so the numerics are those of a single process.
//!
//! Without the feature the crate is empty, and nothing needs MPI.

#[cfg(feature = "mpi")]
mod world;

#[cfg(feature = "mpi")]
pub use world::{JoinError, Traffic, World};
