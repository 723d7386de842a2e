//! One solve on one discretisation, in four steps:
//!
//! 1. [`Plan::new`] picks the storage and checks the memory.
//! 2. [`Layout::new`] numbers the unknowns.
//! 3. [`assemble`] integrates the data and the operators, and composes the system from the walls' equations.
//! 4. [`solve`](assembled::Assembled::solve) gives a solution for each excitation.
//!
//! In a band of frequencies, an [`Interpolant`] stands in for the third.

mod assembled;
mod conductors;
mod factors;
mod integrals;
mod interfaces;
mod interpolant;
mod job;
mod layout;
mod linear;
mod loads;
mod lockstep;
mod maps;
mod plan;
mod pool;
mod precondition;
mod reduced;
mod schwarz;
mod screening;
mod stored;
mod system;
mod terms;

pub(crate) use assembled::{Assembled, assemble};
pub(crate) use interpolant::{Interpolant, nodes_needed};
pub(crate) use job::{Accuracy, Job};
pub(crate) use layout::Layout;
pub(crate) use linear::Outcome;
pub(crate) use plan::Plan;
pub(crate) use pool::attended;
