//! The hypersingular equation, `Wμ = ∂u_inc/∂n − g`: for hard sheets, where `μ` is the jump of `u`.

use super::form::{Density, Form, Operand, Sum};

/// `σ = 0`, and `∂u/∂n = g`.
pub(super) fn form() -> Form {
    Form::new(Density::Mu, Sum::slope_of_double_layer().times(-1.0).plus(1.0, Operand::Data))
}
