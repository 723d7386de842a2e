//! Right-hand sides: the boundary data and the incident fields, tested with the splines.

use std::sync::{Mutex, PoisonError};

use bem_operators::{Batch, BoundaryPoint, SparseMatrix};
use num_complex::Complex64;

use super::layout::Layout;
use super::scheme::{Scheme, Treatment, Wall};
use crate::error::Error;
use crate::problem::{Data, Incident, Problem};

/// What drives one of several solves, besides the boundary data that all share.
#[derive(Clone, Debug)]
pub(crate) enum Excitation {
    Incident(Vec<Incident>),
    /// The field is one more on this body than its Dirichlet data says.
    UnitPotential(usize),
}

/// Integrates a problem's data on a discretisation.
pub(crate) struct Loads<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) scheme: &'a Scheme,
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
            &self.scheme.walls[points[0].patch],
        )
        .map(|data| data.evaluate(points, self.problem.kappa()))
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
            || self.with_data(varying, |f| self.layout.space.weighted_mass_matrix(self.tolerance, f));
        self.scheme.walls.iter().any(|wall| varying(wall).is_some()).then(matrix).transpose()
    }

    /// `varying` is the matrix of [`varying_admittance`](Self::varying_admittance).
    pub(crate) fn given(&self, varying: Option<&SparseMatrix<Complex64>>) -> Result<Given, Error> {
        let (layout, side) = (self.layout, self.problem.domain.sign());
        let zero = vec![Complex64::ZERO; layout.space.dimension()];
        let load = match self.scheme.walls.iter().all(|wall| wall.source.constant() == Some(Complex64::ZERO))
        {
            true => zero.clone(),
            false => self
                .with_data(|wall| Some(&wall.source), |f| layout.space.load_vectors(1, self.tolerance, f))?
                .remove(0),
        };
        self.check_compatible(&load)?;
        let on = |treatments: &[Treatment], factor: f64| -> Vec<Complex64> {
            load.iter()
                .enumerate()
                .map(|(i, value)| value * factor * f64::from(treatments.contains(&layout.treatment(i))))
                .collect()
        };
        let has = |treatment: Treatment| layout.treatments.contains(&treatment);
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
                sigma[i] -= self.scheme.walls[patch].admittance.constant().unwrap_or_default() * mu[i];
            }
        }
        let limits =
            [on(&[Treatment::SingleLayer, Treatment::Combined], -1.0), on(&[Treatment::DoubleLayer], -1.0)];
        Ok(Given { densities: [sigma, mu], limits })
    }

    /// With only Neumann data on a body, the flux through its surface must be that of the sources in it.
    fn check_compatible(&self, load: &[Complex64]) -> Result<(), Error> {
        if self.scheme.floating.is_empty() {
            return Ok(());
        }
        let [_, incident] = self.incident(&[Excitation::Incident(self.problem.incident.clone())])?.remove(0);
        let surface = &self.problem.surface;
        for &body in &self.scheme.floating {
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
        let (space, kappa) = (&self.layout.space, self.problem.kappa());
        let zero = || vec![Complex64::ZERO; space.dimension()];
        if matches!(excitations, [Excitation::Incident(fields)] if fields.is_empty()) {
            return Ok(vec![[zero(), zero()]]);
        }
        let limits = 1 + usize::from(self.scheme.tests_derivative());
        // The derivative is integrated together with the value, whose size then sets the scale of its round-off.
        let length = 1.0 / (kappa.norm() + 1.0 / space.surface().diameter());
        let mut loads =
            space.load_vectors(limits * excitations.len(), self.tolerance, &|points, values| {
                let pairs = points
                    .iter()
                    .flat_map(|point| excitations.iter().map(move |excitation| (point, excitation)));
                for ((point, excitation), values) in pairs.zip(values.chunks_mut(limits)) {
                    match excitation {
                        Excitation::UnitPotential(body) => {
                            values[0].re = -f64::from(space.surface().body_of(point.patch) == *body)
                        }
                        Excitation::Incident(fields) => {
                            for (value, slope, direction) in
                                fields.iter().map(|field| field.at(kappa, point.position))
                            {
                                let parts = [value, value + slope * (length * direction.dot(point.normal))];
                                values.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
                            }
                        }
                    }
                }
            })?;
        let separate = |loads: &mut [Vec<Complex64>]| {
            let derivative = loads.get(1).map_or_else(zero, |sum| {
                sum.iter().zip(&loads[0]).map(|(sum, value)| (sum - value) / length).collect()
            });
            [std::mem::take(&mut loads[0]), derivative]
        };
        Ok(loads.chunks_mut(limits).map(separate).collect())
    }
}
