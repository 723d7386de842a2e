//! What drives a solve.

use bem_operators::BoundaryPoint;
use num_complex::Complex64;

use crate::error::Error;
use crate::measure::Element;
use crate::problem::{Ambient, Incident, IncidentKind, Problem};

/// What drives one of several solves.
#[derive(Clone, Debug)]
pub(crate) enum Excitation {
    /// These fields and the boundary data.
    Incident(Vec<Incident>),
    /// These fields alone.
    Dual(Vec<Incident>),
    /// The field on each body.
    Potentials(Vec<f64>),
    /// A unit flux out of each floating conductor, which is the dual of their potentials.
    Charged,
}

/// The size of an excitation's incident field on an element, apart from interference.
pub(crate) struct IncidentSize {
    pub(crate) value: f64,
    /// Its gradient over its value.
    pub(crate) rate: f64,
}

impl Excitation {
    pub(crate) fn of(problem: &Problem) -> Self {
        Self::Incident(problem.incident.iter().map(|&field| problem.placed(field)).collect())
    }

    /// The boundary data, and a plane wave that arrives from this direction.
    pub(crate) fn wave_from(problem: &Problem, direction: nurbs_geom::Vec3) -> Result<Self, Error> {
        let wave = Incident::plane_wave(-direction);
        problem.check_incident(&wave)?;
        Ok(Self::Incident(vec![problem.placed(wave)]))
    }

    pub(crate) fn takes_data(&self) -> bool {
        matches!(self, Self::Incident(_))
    }

    pub(crate) fn incident(&self) -> &[Incident] {
        match self {
            Self::Incident(fields) | Self::Dual(fields) => fields,
            Self::Potentials(_) | Self::Charged => &[],
        }
    }

    /// What the layers must cancel at a point: a value and its normal derivative. The value holds the potential of `body`, if any.
    pub(crate) fn traces(
        &self,
        ambient: Ambient<'_>,
        point: &BoundaryPoint,
        body: Option<usize>,
    ) -> [Complex64; 2] {
        if let (Self::Potentials(potentials), Some(body)) = (self, body) {
            return [(-potentials[body]).into(), Complex64::ZERO];
        }
        let [value, gradient @ ..] = ambient.incident_at(self.incident(), point.position);
        [value, (0..3).map(|c| gradient[c] * point.normal[c]).sum()]
    }

    /// That of the region in which a dual's sources lie: by Green's formula, its share of an error is so many times the field's.
    pub(crate) fn coefficient(&self) -> f64 {
        self.incident().first().map_or(1.0, |field| field.coefficient)
    }

    /// Without their images.
    pub(crate) fn size_at(&self, wavenumber: Complex64, element: &Element) -> IncidentSize {
        let mut size = IncidentSize { value: 0.0, rate: wavenumber.norm() };
        if let Self::Potentials(potentials) = self {
            size.value =
                potentials.iter().copied().filter(|&volts| volts > 0.0).fold(f64::INFINITY, f64::min);
        }
        for field in self.incident() {
            let mut value = field.at(wavenumber, element.centre).0.norm();
            if field.form == IncidentKind::PointSource {
                let distance = element.mean_distance(field.vector);
                let damping = (-wavenumber.im * element.distance(field.vector)).exp();
                value = field.amplitude.norm() * damping / (4.0 * std::f64::consts::PI * distance);
                size.rate = size.rate.max(wavenumber.norm() + 1.0 / distance);
            }
            if field.form == IncidentKind::UniformField {
                value = value.max(field.vector.norm() * field.amplitude.norm() * element.length());
            }
            size.value = size.value.hypot(value);
        }
        size
    }
}
