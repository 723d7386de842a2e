//! Results of an electrostatic solve that are watched whenever they are its point: the potentials of floating conductors, and the
//! dipole moment in a uniform field.

use num_complex::Complex64;
use nurbs_geom::Vec3;

use crate::error::Error;
use crate::estimate::{Findings, Share};
use crate::excitation::Excitation;
use crate::problem::{Domain, Incident, IncidentKind};
use crate::solution::Solution;
use crate::solve::Job;

/// A field that has about one in each direction, and lies in no plane of symmetry of a usual body.
const OBLIQUE: [f64; 3] = [0.93, 1.0, 1.07];

/// A dipole moment counts as no smaller than the field times this share of the area's cube root, which for a ball is a thousandth
/// of its volume.
const LEAST_POLARISABILITY: f64 = 1e-4;

#[derive(Clone, Debug)]
pub(super) enum Moment {
    Potentials { bodies: Vec<usize> },
    Dipole { least: f64 },
}

impl Moment {
    pub(super) fn all(job: &Job<'_>) -> Vec<Self> {
        let (problem, bodies): (_, Vec<usize>) =
            (job.problem, job.scheme.conductors.iter().map(|each| each.body).collect());
        let uniform = problem.incident.iter().filter(|field| field.form == IncidentKind::UniformField);
        let strength: f64 = uniform.map(|field| field.vector.norm() * field.amplitude.re.abs()).sum();
        let least = LEAST_POLARISABILITY * strength * problem.scene.skins[0].surface.area().powf(1.5);
        let dipole = (least > 0.0 && problem.domain == Domain::Exterior).then_some(Self::Dipole { least });
        (!bodies.is_empty()).then_some(Self::Potentials { bodies }).into_iter().chain(dipole).collect()
    }

    /// Its size.
    pub(super) fn read(&self, solution: &Solution) -> Result<Complex64, Error> {
        Ok(Complex64::from(match self {
            Self::Potentials { bodies } => bodies
                .iter()
                .filter_map(|&body| solution.floating_potential(body))
                .map(Complex64::norm)
                .fold(0.0, f64::max),
            Self::Dipole { least } => solution.moment_with_images()?.norm().max(*least),
        }))
    }

    pub(super) fn dual(&self) -> Excitation {
        match self {
            Self::Potentials { .. } => Excitation::Charged,
            Self::Dipole { .. } => Excitation::Dual(vec![Incident::uniform_field(Vec3::from(OBLIQUE))]),
        }
    }

    /// The shares of its relative error, if its dual is this one of the fields. Potentials are judged as values are, of which
    /// `value` is the largest.
    pub(super) fn shares(
        &self,
        findings: &Findings<'_>,
        dual: usize,
        reading: Complex64,
        value: f64,
    ) -> Vec<Share> {
        let scale = if matches!(self, Self::Potentials { .. }) { reading.re.max(value) } else { reading.re };
        let shares = findings.pair(&findings.fields[0], &findings.fields[dual]);
        shares.into_iter().map(|share| share.scaled(1.0 / scale)).collect()
    }
}
