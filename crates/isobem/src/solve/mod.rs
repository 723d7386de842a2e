//! One solve on one discretisation, in four steps:
//!
//! 1. [`Plan::new`] picks the storage and checks the memory.
//! 2. [`Layout::new`] numbers the unknowns.
//! 3. [`assemble`] integrates the data and the operators, and composes the system from the walls' equations.
//! 4. [`solve`](assembled::Assembled::solve) gives a solution for each excitation.

mod assembled;
mod conductors;
mod factors;
mod interfaces;
mod job;
mod layout;
mod linear;
mod loads;
mod lockstep;
mod plan;
mod pool;
mod precondition;
mod schwarz;
mod screening;
mod system;
mod terms;

pub(crate) use assembled::assemble;
pub(crate) use job::{Accuracy, Job};
pub(crate) use layout::Layout;
pub(crate) use linear::Outcome;
pub(crate) use plan::Plan;
pub(crate) use pool::attended;
