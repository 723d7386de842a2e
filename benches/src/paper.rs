//! The rows of the paper's two tables of times to solution.

use crate::{Case, Shape};

/// A case, and what the paper prints for it.
#[derive(Clone, Debug)]
pub struct Row {
    /// A name for files and filters.
    pub name: &'static str,
    /// The problem.
    pub case: Case,
    /// The printed error.
    pub error: f64,
    /// The dimensions of the superspace and of the space, with a misprint corrected.
    pub dimensions: [usize; 2],
    /// The printed seconds of the assembly and of the solver.
    pub seconds: [f64; 2],
}

impl Row {
    /// The error that counts as reproducing the row. Only for Laplace on the Fichera cube are the paper's points and
    /// quadrature known well enough to ask for 10 %.
    pub fn allowed_error(&self) -> f64 {
        self.error
            * if self.case.shape == Shape::Fichera && self.case.wavenumber.is_none() { 1.1 } else { 4.0 }
    }
}

const fn row(name: &'static str, case: Case, error: f64, dimensions: [usize; 2], seconds: [f64; 2]) -> Row {
    Row { name, case, error, dimensions, seconds }
}

/// The rows of high degree, each with the error that solvers are compared at.
#[rustfmt::skip]
pub const HIGH_ORDER: [(Row, f64); 4] = [
    (row("sphere_laplace", Case::new(Shape::Sphere, None, 4, 3, 1e-11), 1.2673e-10, [9600, 864], [20.061, 26.244]), 1.3e-10),
    (row("sphere_helmholtz", Case::new(Shape::Sphere, Some(0.5), 3, 3, 1e-8), 4.053e-9, [6144, 726], [2.951, 270.79]), 4.1e-9),
    (row("fichera_laplace", Case::new(Shape::Fichera, None, 2, 3, 1e-7), 1.2412e-5, [13824, 2400], [10.102, 39.588]), 1.3e-5),
    (row("fichera_helmholtz", Case::new(Shape::Fichera, Some(0.5), 3, 2, 1e-7), 6.9004e-7, [6144, 1176], [0.803, 12.67]), 7.5e-7),
];

/// The rows of low degree, in the same order.
#[rustfmt::skip]
pub const LOW_ORDER: [Row; 4] = [
    row("sphere_laplace_low", Case::new(Shape::Sphere, None, 1, 6, 1e-10), 4.0093e-11, [98304, 25350], [2683.6, 56.627]),
    row("sphere_helmholtz_low", Case::new(Shape::Sphere, Some(0.5), 0, 7, 1e-8), 1.3521e-9, [98304, 98304], [3019.4, 87.017]),
    row("fichera_laplace_low", Case::new(Shape::Fichera, None, 0, 6, 1e-6), 1.1397e-5, [98304, 98304], [436.66, 68.608]),
    row("fichera_helmholtz_low", Case::new(Shape::Fichera, Some(0.5), 0, 5, 1e-6), 1.3863e-6, [24576, 24576], [45.821, 10.741]),
];
