//! A wall that lies in a rigid plane, such as a piston in a baffle. With its image the double layer cancels, so the single layer
//! alone gives the flux: `σ = −∂u/∂n`, as in Rayleigh's integral. `μ` radiates nothing, and only records `u`.

use num_complex::Complex64;

use super::form::{Density, Form, Layers, MU, Sum};

/// Under `∂u/∂n = λu + g`: `σ = −λμ − g`, and `μ = u`.
pub(super) fn form(admittance: Complex64) -> Form {
    let equation = Sum::value_of_single_layer().times(-1.0).plus(1.0, MU);
    Form {
        sigma_per_mu: -admittance,
        per_datum: Layers { sigma: -1.0, mu: 0.0 },
        ..Form::new(Density::Mu, equation)
    }
}
