//! The single-layer equation of the paper, `Vσ = g − u_inc`: for soft sheets, and Dirichlet bodies that cannot resonate.

use super::form::{Density, Form, Operand, Sum};

/// `μ = 0`, and `u = g`.
pub(super) fn form() -> Form {
    Form::new(Density::Sigma, Sum::value_of_single_layer().plus(-1.0, Operand::Data))
}
