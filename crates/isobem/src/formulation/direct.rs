//! The direct equations, for closed bodies with any other conditions. By Green's formula `μ = su` and `σ = −s ∂u/∂n`, with the
//! domain on the `side` `s`, and no field is left behind the wall.

use num_complex::Complex64;

use super::form::{Density, Form, Layers, Sum};

/// Under `u = g`: `μ = sg`, and `u = 0` behind the wall.
pub(super) fn dirichlet(side: f64) -> Form {
    Form { per_datum: Layers { sigma: 0.0, mu: side }, ..Form::new(Density::Sigma, Sum::value(-side)) }
}

/// Under `∂u/∂n = λu + g`: `σ = −λμ − sg`, and `αu − ∂u/∂n = 0` behind the wall. This is Burton and Miller's equation, whose
/// `coupling` `α` damps the body's inside, so that it cannot resonate.
pub(super) fn robin(side: f64, admittance: Complex64, coupling: Complex64) -> Form {
    Form {
        sigma_per_mu: -admittance,
        per_datum: Layers { sigma: -side, mu: 0.0 },
        ..Form::new(Density::Mu, Sum::value(-side).times(coupling).minus(Sum::slope(-side)))
    }
}
