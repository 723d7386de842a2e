//! Incident fields.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::{Location, Vec3};
use serde::{Deserialize, Serialize};

use super::singular::hair;
use super::{Ambient, Problem};
use crate::error::{Error, require};
use crate::scene::{ALIGNED, Plane};

/// A field that would be there without the bodies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Incident {
    pub(crate) form: IncidentKind,
    /// The direction, the position or the field.
    pub(crate) vector: Vec3,
    pub(crate) amplitude: Complex64,
    /// The only one in which it acts.
    pub(crate) region: usize,
    /// Of that region, if it is a dual.
    pub(crate) coefficient: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum IncidentKind {
    PlaneWave,
    PointSource,
    UniformField,
}

impl Incident {
    /// `e^(iκ d·x)`, which travels in the direction `d`. That need not have length one.
    pub fn plane_wave(direction: impl Into<Vec3>) -> Self {
        let direction = direction.into();
        Self::new(IncidentKind::PlaneWave, direction / direction.norm())
    }

    /// `e^(iκr)/(4πr)`, with `r` the distance from this position. That may lie on a wall; on an open sheet the source is
    /// then on the side of the normal.
    pub fn point_source(position: impl Into<Vec3>) -> Self {
        Self::new(IncidentKind::PointSource, position.into())
    }

    /// `−E·x`, for Laplace's equation, with `E` in V/m. It must run along insulating planes and across a grounded one, on which
    /// it is made to vanish; planes do not double it.
    pub fn uniform_field(field: impl Into<Vec3>) -> Self {
        Self::new(IncidentKind::UniformField, field.into())
    }

    fn new(form: IncidentKind, vector: Vec3) -> Self {
        Self { form, vector, amplitude: Complex64::ONE, region: 0, coefficient: 1.0 }
    }

    /// The same field times `amplitude`.
    #[must_use]
    pub fn amplitude(self, amplitude: impl Into<Complex64>) -> Self {
        Self { amplitude: amplitude.into(), ..self }
    }

    pub(crate) fn key(&self) -> &'static str {
        match self.form {
            IncidentKind::PlaneWave => "plane_wave",
            IncidentKind::PointSource => "point_source",
            IncidentKind::UniformField => "uniform_field",
        }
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
        if self.form == IncidentKind::UniformField {
            return (-self.amplitude * self.vector.dot(x), -self.amplitude, self.vector);
        }
        if self.form == IncidentKind::PlaneWave {
            let value = self.amplitude * (ik * self.vector.dot(x)).exp();
            return (value, ik * value, self.vector);
        }
        let r = x.distance(self.vector);
        let value = self.amplitude * (ik * r).exp() / (4.0 * PI * r);
        (value, value * (ik - 1.0 / r), (x - self.vector) / r)
    }
}

impl Ambient<'_> {
    /// The value and the gradient of those of these fields that act in the region, with their reflections.
    pub(crate) fn incident_at(&self, fields: &[Incident], x: Vec3) -> [Complex64; 4] {
        let mut jet = [Complex64::ZERO; 4];
        for field in fields.iter().filter(|field| field.region == self.region) {
            for image in self.images {
                let (value, slope, direction) = field.at(self.wavenumber, image.map.apply(x));
                let direction = image.map.apply_vector(direction) * image.sign;
                jet[0] += value * image.sign;
                (0..3).for_each(|c| jet[1 + c] += slope * direction[c]);
            }
        }
        jet
    }
}

impl Problem {
    /// Whether a field is its own image in a plane, and so must not be doubled by it. Refuses one that has to be and is not.
    fn is_own_image(&self, field: &Incident, plane: &Plane) -> Result<bool, Error> {
        let (across, length) = (field.vector.dot(plane.normal()).abs(), field.vector.norm());
        let along = field.vector.cross(plane.normal()).norm();
        let (fits, reason) = match field.form {
            IncidentKind::UniformField => (
                if plane.is_soft { along } else { across } <= ALIGNED * length,
                "must run along every insulating plane, and at right angles to a grounded one",
            ),
            _ if !plane.is_symmetry => return Ok(false),
            IncidentKind::PlaneWave => (
                !plane.is_soft && across <= ALIGNED,
                "lacks the model's symmetry: a wave must travel along every plane of symmetry, and each must be rigid",
            ),
            IncidentKind::PointSource if plane.height(field.vector) > self.scene.mirrors.tolerance => {
                return Ok(false);
            }
            IncidentKind::PointSource => (
                !plane.is_soft && plane.height(field.vector) >= -self.scene.mirrors.tolerance,
                "lies behind a plane of symmetry, or in a soft one",
            ),
        };
        require(fits, field.key(), || reason.into()).map(|()| true)
    }

    pub(crate) fn check_incident(&self, field: &Incident) -> Result<(), Error> {
        field.check()?;
        let (holds, reason) = match field.form {
            IncidentKind::PlaneWave => (self.wavenumber.is_some(), "needs the Helmholtz equation"),
            IncidentKind::UniformField => (self.wavenumber.is_none(), "needs Laplace's equation"),
            IncidentKind::PointSource => (
                self.scene.locate(field.vector, self.domain).region.is_some(),
                "lies on the wrong side of the surface",
            ),
        };
        require(holds, field.key(), || reason.into())?;
        self.scene.mirrors.planes.iter().try_for_each(|plane| self.is_own_image(field, plane).map(drop))
    }

    /// A field as the solver takes it: in its region, such that it and its images add up to what is meant, and if it is a source
    /// on a wall, moved a hair into the domain.
    pub(crate) fn placed(&self, mut field: Incident) -> Incident {
        for plane in &self.scene.mirrors.planes {
            if self.is_own_image(&field, plane).unwrap_or(false) {
                field.amplitude *= 0.5;
            }
        }
        if field.form == IncidentKind::PointSource && field.vector.is_finite() {
            let found = self.scene.locate(field.vector, self.domain);
            field.region = found.region.unwrap_or(0);
            if found.location == Location::OnSurface {
                let skin = &self.scene.skins[field.region].surface;
                let foot = skin.closest_point(field.vector);
                let side =
                    if skin.shell_is_closed(skin.shell_of(foot.patch)) { self.domain.sign() } else { 1.0 };
                field.vector = foot.position + skin.outward_direction(&foot) * (hair(skin, &foot) * side);
            }
        }
        field
    }
}
