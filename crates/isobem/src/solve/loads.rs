//! Right-hand sides: the boundary data and the incident fields, tested with the splines.

use std::sync::{Mutex, PoisonError};

use bem_operators::{Batch, BoundaryPoint, Roughness, Scalar, SparseMatrix};
use num_complex::Complex64;
use nurbs_geom::Vec3;

use super::job::Job;
use super::layout::Layout;
use super::maps::entry;
use crate::error::Error;
use crate::excitation::Excitation;
use crate::formulation::{Density, Layers, Operand, Treatment, Wall};
use crate::problem::{Data, IncidentKind};

/// A source within this share of the diameter from a wall may peak between the points of an element's rule.
const NEAR_SOURCE: f64 = 0.05;

/// Integrates a problem's data on a discretisation.
pub(super) struct Loads<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) layout: &'a Layout,
    pub(super) tolerance: f64,
}

/// What the boundary data contributes.
pub(super) struct Given {
    /// To the densities.
    pub(super) densities: Layers<Vec<Complex64>>,
    /// The integrals of `g` against the splines.
    pub(super) load: Vec<Complex64>,
}

impl Given {
    /// One phase of the densities.
    pub(super) fn known<T: Scalar>(&self, phase: Complex64) -> Layers<Vec<T>> {
        Layers::from_fn(|density| part(self.densities.get(density), phase))
    }
}

/// What a system with entries `T` takes of these values in one phase.
pub(super) fn part<T: Scalar>(values: &[Complex64], phase: Complex64) -> Vec<T> {
    values.iter().map(|value| entry(value * phase.conj())).collect()
}

/// The integrals of an incident field against the splines.
pub(super) struct IncidentLoads {
    pub(super) value: Vec<Complex64>,
    /// Of its normal derivative.
    pub(super) slope: Vec<Complex64>,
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
    pub(super) fn varying_admittance(&self) -> Result<Option<SparseMatrix<Complex64>>, Error> {
        fn varying(wall: &Wall) -> Option<&Data> {
            Some(&wall.admittance).filter(|data| data.constant().is_none())
        }
        let matrix =
            || self.with_data(varying, |f| self.layout.splines().weighted_mass_matrix(self.tolerance, f));
        self.layout.scheme.walls.iter().any(|wall| varying(wall).is_some()).then(matrix).transpose()
    }

    /// `varying` is the matrix of [`varying_admittance`](Self::varying_admittance).
    pub(super) fn given(&self, varying: Option<&SparseMatrix<Complex64>>) -> Result<Given, Error> {
        let (layout, load) = (self.layout, self.data()?);
        self.check_compatible(&load)?;
        let part = |density: Density| {
            let factor = |spline: usize| *layout.form(spline).per_datum.get(density);
            let is_given = layout.scheme.walls.iter().any(|wall| *wall.form.per_datum.get(density) != 0.0);
            is_given.then(|| load.iter().enumerate().map(|(i, value)| value * factor(i)).collect::<Vec<_>>())
        };
        let mut densities = Layers::from_fn(|_| vec![Complex64::ZERO; load.len()]);
        if let Some(load) = part(Density::Mu) {
            densities.mu = layout.project_fixed(&load)?;
        }
        if let Some(mut load) = part(Density::Sigma) {
            // The given μ reaches one row of splines into the Robin walls, where it adds to σ as the unknown μ does.
            let of_varying = varying.iter().flat_map(|matrix| matrix.apply(&densities.mu));
            load.iter_mut().zip(of_varying).for_each(|(sum, term)| *sum -= term);
            densities.sigma = layout.project(&load)?;
            for (i, (sigma, mu)) in densities.sigma.iter_mut().zip(&densities.mu).enumerate() {
                *sigma += layout.form(i).sigma_per_mu * mu;
            }
        }
        Ok(Given { densities, load })
    }

    /// The integrals of `g` against the splines.
    fn data(&self) -> Result<Vec<Complex64>, Error> {
        let (space, walls) = (self.layout.splines(), &self.layout.scheme.walls);
        if walls.iter().all(|wall| wall.source.constant() == Some(Complex64::ZERO)) {
            return Ok(vec![Complex64::ZERO; space.dimension()]);
        }
        // A fixed mesh is the user's word that it resolves the data.
        let may_jump =
            walls.iter().any(|wall| wall.source.constant().is_none()) && self.job.numerics.level.is_none();
        let roughness = if may_jump { Roughness::default().with_jumps() } else { Roughness::default() };
        let integrate = |f: Batch<'_, Complex64>| space.rough_load_vectors(1, self.tolerance, roughness, f);
        Ok(self.with_data(|wall| Some(&wall.source), integrate)?.remove(0))
    }

    /// With only Neumann data on a body, the flux through its surface must be that of the sources in it.
    fn check_compatible(&self, load: &[Complex64]) -> Result<(), Error> {
        if self.layout.scheme.floating.is_empty() {
            return Ok(());
        }
        let incident = self.incident(&[Excitation::of(self.job.problem)])?.remove(0).slope;
        let surface = self.layout.splines().surface();
        for &body in &self.layout.scheme.floating {
            let splines = || (0..load.len()).filter(|&i| surface.body_of(self.layout.piece_of[i]) == body);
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

    pub(super) fn incident(&self, excitations: &[Excitation]) -> Result<Vec<IncidentLoads>, Error> {
        let (space, kappa) = (self.layout.splines(), self.job.problem.kappa());
        let zero = || vec![Complex64::ZERO; space.dimension()];
        if matches!(excitations, [Excitation::Incident(fields)] if fields.is_empty()) {
            return Ok(vec![IncidentLoads { value: zero(), slope: zero() }]);
        }
        let limits = 1 + usize::from(self.layout.scheme.uses(Operand::IncidentSlope));
        // The derivative is integrated together with the value, whose size then sets the scale of its round-off.
        let length = 1.0 / (kappa.norm() + 1.0 / space.surface().diameter());
        let sources = excitations
            .iter()
            .flat_map(Excitation::incident)
            .filter(|field| field.form == IncidentKind::PointSource);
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
                let Some(wall) = points.first().map(|point| &self.layout.scheme.walls[point.patch]) else {
                    return;
                };
                // A direct equation takes a potential as a given `μ`.
                let body = (wall.treatment == Treatment::SingleLayer).then_some(wall.body);
                let ambient = self.job.problem.ambient(wall.region);
                let pairs = points
                    .iter()
                    .flat_map(|point| excitations.iter().map(move |excitation| (point, excitation)));
                for ((point, excitation), values) in pairs.zip(values.chunks_mut(limits)) {
                    let [value, derivative] = excitation.traces(ambient, point, body);
                    values.copy_from_slice(&[value, value + derivative * length][..limits]);
                }
            },
        )?;
        let separate = |loads: &mut [Vec<Complex64>]| {
            let derivative = loads.get(1).map_or_else(zero, |sum| {
                sum.iter().zip(&loads[0]).map(|(sum, value)| (sum - value) / length).collect()
            });
            IncidentLoads { value: std::mem::take(&mut loads[0]), slope: derivative }
        };
        Ok(loads.chunks_mut(limits).map(separate).collect())
    }
}
