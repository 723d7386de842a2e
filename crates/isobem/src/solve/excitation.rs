//! Right-hand sides: the boundary data and the incident fields, tested with the splines.

use std::sync::{Mutex, PoisonError};

use bem_operators::{Batch, BoundaryPoint, Roughness, SparseMatrix};
use num_complex::Complex64;
use nurbs_geom::Vec3;

use super::Job;
use super::layout::Layout;
use super::scheme::{Treatment, Wall};
use crate::error::Error;
use crate::estimate::Element;
use crate::problem::{Data, Form, Incident, Problem};

/// A source within this share of the diameter from a wall may peak between the points of an element's rule.
const NEAR_SOURCE: f64 = 0.05;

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
            if field.form == Form::PointSource {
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

/// Integrates a problem's data on a discretisation.
pub(crate) struct Loads<'a> {
    pub(crate) job: &'a Job<'a>,
    pub(crate) layout: &'a Layout,
    pub(crate) tolerance: f64,
}

/// What the boundary data contributes.
pub(crate) struct Given {
    /// To `σ` and `μ`.
    pub(crate) densities: [Vec<Complex64>; 2],
    /// To `r₁` and `r₂`, apart from through the densities.
    pub(crate) limits: [Vec<Complex64>; 2],
}

impl Loads<'_> {
    /// Runs `integrate` on the data that `choose` picks on each patch, and reports a failure of the user's function.
    fn with_data<R>(
        &self,
        choose: impl Fn(&Wall) -> Option<&Data> + Sync,
        integrate: impl FnOnce(Batch<'_, Complex64>) -> Result<R, bem_operators::Error>,
    ) -> Result<R, Error> {
        let failure = Mutex::new(None);
        let result = integrate(&|points: &[BoundaryPoint], values: &mut [Complex64]| match choose(
            &self.layout.scheme.walls[points[0].patch],
        )
        .map(|data| self.layout.evaluate(data, points, self.job.problem.kappa()))
        {
            Some(Ok(found)) => values.copy_from_slice(&found),
            Some(Err(error)) => {
                *failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
                values.fill(f64::NAN.into());
            }
            None => {}
        });
        failure
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .map_or(Ok(result), |error| Err(Error::Data(error)))?
            .map_err(Error::from)
    }

    /// `∫ λ φᵢ φⱼ` on the patches where `λ` varies, if there are any.
    pub(crate) fn varying_admittance(&self) -> Result<Option<SparseMatrix<Complex64>>, Error> {
        fn varying(wall: &Wall) -> Option<&Data> {
            Some(&wall.admittance).filter(|data| data.constant().is_none())
        }
        let matrix =
            || self.with_data(varying, |f| self.layout.splines().weighted_mass_matrix(self.tolerance, f));
        self.layout.scheme.walls.iter().any(|wall| varying(wall).is_some()).then(matrix).transpose()
    }

    /// `varying` is the matrix of [`varying_admittance`](Self::varying_admittance).
    pub(crate) fn given(&self, varying: Option<&SparseMatrix<Complex64>>) -> Result<Given, Error> {
        let (layout, side) = (self.layout, self.job.problem.domain.sign());
        let zero = vec![Complex64::ZERO; layout.splines().dimension()];
        // A fixed mesh is the user's word that it resolves the data.
        let varies = layout.scheme.walls.iter().any(|wall| wall.source.constant().is_none());
        let may_jump = varies && self.job.numerics.level.is_none();
        let roughness = if may_jump { Roughness::default().with_jumps() } else { Roughness::default() };
        let load =
            match self.layout.scheme.walls.iter().all(|wall| wall.source.constant() == Some(Complex64::ZERO))
            {
                true => zero.clone(),
                false => self
                    .with_data(
                        |wall| Some(&wall.source),
                        |f| layout.splines().rough_load_vectors(1, self.tolerance, roughness, f),
                    )?
                    .remove(0),
            };
        self.check_compatible(&load)?;
        let on = |treatments: &[Treatment], factor: f64| -> Vec<Complex64> {
            load.iter()
                .enumerate()
                .map(|(i, value)| value * factor * f64::from(treatments.contains(&layout.treatment(i))))
                .collect()
        };
        let has = |treatment: Treatment| layout.scheme.treatments().contains(&treatment);
        let mu = if has(Treatment::DirectDirichlet) {
            layout.project_fixed(&on(&[Treatment::DirectDirichlet], side))?
        } else {
            zero.clone()
        };
        let mut sigma = zero;
        if has(Treatment::DirectRobin) {
            // The given μ reaches one row of splines into the Robin walls, where it adds to σ as the unknown μ does.
            let mut load = on(&[Treatment::DirectRobin], -side);
            load.iter_mut()
                .zip(varying.iter().flat_map(|matrix| matrix.apply(&mu)))
                .for_each(|(sum, term)| *sum -= term);
            sigma = layout.project(&load)?;
            for (i, &patch) in layout.patches.iter().enumerate() {
                sigma[i] -= self.layout.scheme.walls[patch].admittance.constant().unwrap_or_default() * mu[i];
            }
        }
        let limits =
            [on(&[Treatment::SingleLayer, Treatment::Combined], -1.0), on(&[Treatment::DoubleLayer], -1.0)];
        Ok(Given { densities: [sigma, mu], limits })
    }

    /// With only Neumann data on a body, the flux through its surface must be that of the sources in it.
    fn check_compatible(&self, load: &[Complex64]) -> Result<(), Error> {
        if self.layout.scheme.floating.is_empty() {
            return Ok(());
        }
        let [_, incident] = self.incident(&[Excitation::of(self.job.problem)])?.remove(0);
        let surface = self.layout.splines().surface();
        for &body in &self.layout.scheme.floating {
            let splines = || (0..load.len()).filter(|&i| surface.body_of(self.layout.patches[i]) == body);
            let flux: Complex64 = splines().map(|i| load[i] - incident[i]).sum();
            let size: f64 = splines().map(|i| load[i].norm() + incident[i].norm()).sum();
            if flux.norm()
                > (10.0 * self.tolerance + 100.0 * surface.largest_gap() / surface.diameter()).max(1e-9)
                    * size
            {
                return Err(Error::IllPosed(format!(
                    "the Neumann data is not compatible: its net flux out of body {} is {:.3e} away from what the sources give, \
                     which is {:.1e} of its size",
                    body + 1,
                    flux.norm(),
                    flux.norm() / size
                )));
            }
        }
        Ok(())
    }

    /// Each excitation's part of `r₁` and `r₂`.
    pub(crate) fn incident(&self, excitations: &[Excitation]) -> Result<Vec<[Vec<Complex64>; 2]>, Error> {
        let (space, kappa) = (self.layout.splines(), self.job.problem.kappa());
        let zero = || vec![Complex64::ZERO; space.dimension()];
        if matches!(excitations, [Excitation::Incident(fields)] if fields.is_empty()) {
            return Ok(vec![[zero(), zero()]]);
        }
        let limits = 1 + usize::from(self.layout.scheme.tests_derivative());
        // The derivative is integrated together with the value, whose size then sets the scale of its round-off.
        let length = 1.0 / (kappa.norm() + 1.0 / space.surface().diameter());
        let sources =
            excitations.iter().flat_map(Excitation::incident).filter(|field| field.form == Form::PointSource);
        let is_near = |&position: &Vec3| {
            self.job
                .problem
                .surface
                .closest_within(position, NEAR_SOURCE * space.surface().diameter())
                .is_some()
        };
        let peaks: Vec<Vec3> = sources.map(|source| source.vector).filter(is_near).collect();
        let roughness = Roughness::default().with_peaks(&peaks);
        let mut loads = space.rough_load_vectors(
            limits * excitations.len(),
            self.tolerance,
            roughness,
            &|points, values| {
                let pairs = points
                    .iter()
                    .flat_map(|point| excitations.iter().map(move |excitation| (point, excitation)));
                for ((point, excitation), values) in pairs.zip(values.chunks_mut(limits)) {
                    let [value, derivative] =
                        excitation.traces(kappa, point, space.surface().body_of(point.patch));
                    values.copy_from_slice(&[value, value + derivative * length][..limits]);
                }
            },
        )?;
        let separate = |loads: &mut [Vec<Complex64>]| {
            let derivative = loads.get(1).map_or_else(zero, |sum| {
                sum.iter().zip(&loads[0]).map(|(sum, value)| (sum - value) / length).collect()
            });
            [std::mem::take(&mut loads[0]), derivative]
        };
        Ok(loads.chunks_mut(limits).map(separate).collect())
    }
}
