//! What drives a solve.

use bem_operators::BoundaryPoint;
use num_complex::Complex64;

use crate::measure::Element;
use crate::problem::{Incident, IncidentKind, Problem};

/// What drives one of several solves.
#[derive(Clone, Debug)]
pub(crate) enum Excitation {
    /// These fields and the boundary data.
    Incident(Vec<Incident>),
    /// These fields alone.
    Dual(Vec<Incident>),
    /// The field on each body.
    Potentials(Vec<f64>),
}

/// The size of an excitation's incident field on an element, apart from interference.
pub(crate) struct IncidentSize {
    pub(crate) value: f64,
    /// Its gradient over its value.
    pub(crate) rate: f64,
}

impl Excitation {
    pub(crate) fn of(problem: &Problem) -> Self {
        Self::Incident(problem.incident_off_the_walls())
    }

    pub(crate) fn takes_data(&self) -> bool {
        matches!(self, Self::Incident(_))
    }

    pub(crate) fn incident(&self) -> &[Incident] {
        match self {
            Self::Incident(fields) | Self::Dual(fields) => fields,
            Self::Potentials(_) => &[],
        }
    }

    /// What the layers must cancel at a point of a body: a value and its normal derivative.
    pub(crate) fn traces(&self, wavenumber: Complex64, point: &BoundaryPoint, body: usize) -> [Complex64; 2] {
        let mut sums = [Complex64::ZERO; 2];
        if let Self::Potentials(potentials) = self {
            sums[0].re = -potentials[body];
        }
        for (value, slope, direction) in
            self.incident().iter().map(|field| field.at(wavenumber, point.position))
        {
            sums = [sums[0] + value, sums[1] + slope * direction.dot(point.normal)];
        }
        sums
    }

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
            size.value = size.value.hypot(value);
        }
        size
    }
}
