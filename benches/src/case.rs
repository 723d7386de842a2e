//! One solve with the paper's formulation.

use std::fmt;

use isobem::{Compression, Formulation, Numerics, Preconditioner, Solver, Vec3};
use serde::{Deserialize, Serialize};

use crate::{Exact, Shape};

/// How a case's far field is compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FarField {
    /// The default.
    #[default]
    Skeleton,
    /// The paper's, at the degree that the tolerance needs or at this one.
    Interpolation(Option<usize>),
}

/// A benchmark problem and its discretisation.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    /// The surface.
    pub shape: Shape,
    /// That of the exterior Helmholtz problem; none for the interior Laplace problem.
    pub wavenumber: Option<f64>,
    /// The splines' degree `p`.
    pub degree: usize,
    /// The level `m`.
    pub level: usize,
    /// That of quadrature, compression and the solver.
    pub tolerance: f64,
    /// Whether to use the paper's preconditioner.
    pub jacobi: bool,
    /// The compression.
    #[serde(default)]
    pub far_field: FarField,
    /// Forces an iterative solver, and ends it after this many iterations.
    pub max_iterations: Option<usize>,
    /// That of the grid of interior points.
    pub spacing: f64,
}

impl Case {
    /// With the default solver, and the paper's grid of points.
    pub const fn new(
        shape: Shape,
        wavenumber: Option<f64>,
        degree: usize,
        level: usize,
        tolerance: f64,
    ) -> Self {
        Self {
            shape,
            wavenumber,
            degree,
            level,
            tolerance,
            jacobi: false,
            far_field: FarField::Skeleton,
            max_iterations: None,
            spacing: 0.05,
        }
    }

    /// The equation's name.
    pub fn equation(&self) -> &'static str {
        if self.wavenumber.is_some() { "Helmholtz" } else { "Laplace" }
    }

    /// Its solution.
    pub fn exact(&self) -> Exact {
        self.wavenumber
            .map_or(Exact::Harmonic, |wavenumber| Exact::Source { wavenumber, position: self.shape.source() })
    }

    /// Where its error is measured.
    pub fn points(&self) -> Vec<Vec3> {
        if self.wavenumber.is_some() {
            self.shape.exterior_points()
        } else {
            self.shape.interior_points(self.spacing)
        }
    }

    /// Its settings.
    pub fn numerics(&self) -> Numerics {
        let numerics = Numerics::new().degree(self.degree).level(self.level).tolerance(self.tolerance);
        let numerics = if self.jacobi { numerics.preconditioner(Preconditioner::Jacobi) } else { numerics };
        let numerics = match self.far_field {
            FarField::Skeleton => numerics,
            FarField::Interpolation(degree) => numerics.compression(Compression::Interpolation { degree }),
        };
        match self.max_iterations {
            Some(limit) => numerics.solver(Solver::Iterative).max_iterations(limit),
            None => numerics,
        }
        .formulation(Formulation::SingleLayer)
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, {}, p = {}, m = {}", self.shape, self.equation(), self.degree, self.level)
    }
}
