//! One side of an interface between two media.
//!
//! Each region takes the interface for a wall with a given flux, and finds its `μ = u` by the equation of such a wall, which has
//! no spurious resonance. The flux `ψ = a σ` is one unknown for both sides, and its equation is that `u` is the same on both.
//! So `μ` need be continuous only within a region, and any number of regions may meet in an edge.

use super::form::{Form, Layers, Sum, Transmission};
use crate::scene::Facing;

/// `wall` is the side's form under `∂u/∂n = g`. `coefficients` are `a` on this side and on the other.
pub(super) fn form(wall: Form, facing: Facing, [own, other]: [f64; 2]) -> Form {
    let sign = if facing.is_back { -1.0 } else { 1.0 };
    let value = if facing.flush.is_some() { Sum::value_of_single_layer() } else { Sum::value(1.0) };
    // The unknown is the larger of the two `σ`, which keeps it of the size of `μ` at any contrast.
    let transmission =
        Transmission { sigma_per_flux: sign * own.min(other) / own, continuity: value.times(sign) };
    Form { per_datum: Layers::default(), transmission: Some(transmission), ..wall }
}
