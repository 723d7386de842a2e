//! Brakhage and Werner's combined field, `(s/2) μ + Kμ − isκVμ = g − u_inc`: for Dirichlet bodies that can resonate.

use num_complex::Complex64;

use super::form::{Density, Form, Operand, Sum};

/// `σ = −isκμ`, and `u = g` on the domain's `side` `s`.
pub(super) fn form(side: f64, wavenumber: Complex64) -> Form {
    let equation = Sum::value(side).plus(-1.0, Operand::Data);
    Form { sigma_per_mu: -Complex64::I * side * wavenumber, ..Form::new(Density::Mu, equation) }
}
