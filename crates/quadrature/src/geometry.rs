//! What the planner needs to know of a pair of squares in space.

use crate::smoothness::Smoothness;

/// Two mappings `X` and `Y` of the unit square into space.
pub trait PairGeometry {
    /// The separation `X(x) − Y(y)`, and the product of the two surface measures there.
    fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64);

    /// How smooth the mappings and their measures are along `x₁, x₂, y₁, y₂`. The default suits affine ones.
    fn smoothness(&self) -> [Smoothness; 4] {
        [Smoothness::within_ellipse(f64::INFINITY); 4]
    }
}
