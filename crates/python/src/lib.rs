//! `isobem._native`, under the typed Python layer in `python/isobem`, which checks shapes and converts arrays.

#![cfg(feature = "extension")]

mod arrays;
mod failure;
mod numerics;
mod operators;
mod problem;
mod solution;
mod surface;
mod worker;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::operators::{Operator, Space};
    #[pymodule_export]
    use crate::problem::{Problem, capacitance};
    #[pymodule_export]
    use crate::solution::Solution;
    #[pymodule_export]
    use crate::surface::Surface;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
