//! Solutions in closed form.

use std::f64::consts::PI;

use isobem::{Complex64, Condition, Data, Domain, Faces, Problem, Surface, Vec3};

/// A solution of the differential equation, whose values on the surface are the data.
#[derive(Clone, Copy, Debug)]
pub enum Exact {
    /// `√(5/16π) (2z² − x² − y²)`, inside.
    Harmonic,
    /// `e^(iκr)/r`, outside.
    Source {
        /// `κ`.
        wavenumber: f64,
        /// Where `r` is measured from.
        position: Vec3,
    },
}

impl Exact {
    /// The value at a point.
    pub fn at(self, point: Vec3) -> Complex64 {
        match self {
            Self::Harmonic => {
                ((5.0 / (16.0 * PI)).sqrt() * (3.0 * point.z.powi(2) - point.norm_squared())).into()
            }
            Self::Source { wavenumber, position } => {
                let r = point.distance(position);
                Complex64::from_polar(1.0 / r, wavenumber * r)
            }
        }
    }

    /// The Dirichlet problem that it solves.
    pub fn problem(self, surface: &Surface) -> Problem {
        let problem = match self {
            Self::Harmonic => Problem::laplace(surface).domain(Domain::Interior),
            Self::Source { wavenumber, .. } => Problem::helmholtz(surface, wavenumber),
        };
        problem.condition(
            Faces::All,
            Condition::dirichlet(Data::function(move |point, _| self.at(point.position))),
        )
    }
}
