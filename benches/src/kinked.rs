//! The paper's perturbed mappings: the same surface, with parameters that change speed abruptly.

use std::sync::Arc;

use isobem::nurbs_geom::{Break, Mapping, SurfacePoint};

#[derive(Debug)]
pub(crate) struct Kinked {
    pub(crate) smooth: Arc<dyn Mapping>,
    /// Whether the solver is told of the kinks, and so puts knots there.
    pub(crate) is_declared: bool,
}

/// The perturbation and its slope.
fn perturbation(x: f64) -> (f64, f64) {
    match x {
        ..0.3 => (0.5 * x, 0.5),
        0.3..0.7 => (1.75 * x - 0.375, 1.75),
        _ => (0.5 * (x + 1.0), 0.5),
    }
}

impl Mapping for Kinked {
    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
        let ((u, u_slope), (v, v_slope)) = (perturbation(u), perturbation(v));
        let point = self.smooth.evaluate(u, v);
        SurfacePoint { position: point.position, du: point.du * u_slope, dv: point.dv * v_slope }
    }

    fn breaks(&self, _: usize) -> Vec<Break> {
        [0.3, 0.7].into_iter().filter(|_| self.is_declared).map(|at| Break { at, continuity: 0 }).collect()
    }
}
