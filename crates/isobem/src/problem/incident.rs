//! Incident fields.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use serde::{Deserialize, Serialize};

use crate::error::{Error, require};

/// A field that would be there without the bodies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Incident {
    pub(crate) form: IncidentKind,
    /// The direction or the position.
    pub(crate) vector: Vec3,
    pub(crate) amplitude: Complex64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum IncidentKind {
    PlaneWave,
    PointSource,
}

impl Incident {
    /// `e^(iκ d·x)`, which travels in the direction `d`. That need not have length one.
    pub fn plane_wave(direction: impl Into<Vec3>) -> Self {
        let direction = direction.into();
        Self {
            form: IncidentKind::PlaneWave,
            vector: direction / direction.norm(),
            amplitude: Complex64::ONE,
        }
    }

    /// `e^(iκr)/(4πr)`, with `r` the distance from this position. That may lie on a wall; on an open sheet the source is
    /// then on the side of the normal.
    pub fn point_source(position: impl Into<Vec3>) -> Self {
        Self { form: IncidentKind::PointSource, vector: position.into(), amplitude: Complex64::ONE }
    }

    /// The same field times `amplitude`.
    #[must_use]
    pub fn amplitude(self, amplitude: impl Into<Complex64>) -> Self {
        Self { amplitude: amplitude.into(), ..self }
    }

    pub(crate) fn key(&self) -> &'static str {
        if self.form == IncidentKind::PlaneWave { "plane_wave" } else { "point_source" }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        require(self.vector.is_finite(), self.key(), || {
            "needs finite coordinates, and a direction that is not zero".into()
        })?;
        require(self.amplitude.is_finite(), "amplitude", || "must be finite".into())
    }

    /// The value at `x`, and the gradient as a complex factor times a real vector.
    pub(crate) fn at(&self, wavenumber: Complex64, x: Vec3) -> (Complex64, Complex64, Vec3) {
        let ik = Complex64::I * wavenumber;
        if self.form == IncidentKind::PlaneWave {
            let value = self.amplitude * (ik * self.vector.dot(x)).exp();
            return (value, ik * value, self.vector);
        }
        let r = x.distance(self.vector);
        let value = self.amplitude * (ik * r).exp() / (4.0 * PI * r);
        (value, value * (ik - 1.0 / r), (x - self.vector) / r)
    }
}
