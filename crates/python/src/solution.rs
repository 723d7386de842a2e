//! What can be asked of a solved problem.

use std::path::PathBuf;

use isobem::{Complex64, Numerics, Placement, Vec3};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, from_complexes, from_reals, vectors};
use crate::failure::raise;
use crate::surface::Surface;
use crate::worker;

#[pyclass(frozen, module = "isobem._native")]
pub(crate) struct Solution(pub(crate) isobem::Solution);

/// The strength, the position, and the face and the body counted from 1.
type PeakField = (Option<f64>, [f64; 3], usize, usize);

impl Solution {
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(isobem::Solution) -> Result<T, isobem::Error> + Send + 'static,
    ) -> PyResult<T> {
        let solution = self.0.clone();
        worker::run(py, |stop| {
            question(solution.evaluated_with(&stop.watching(Numerics::new()))).map_err(raise)
        })
    }
}

#[pymethods]
impl Solution {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        worker::run(py, |_| isobem::Solution::load(path).map(Self).map_err(raise))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(raise)
    }

    /// The values, or else the gradients, with NaN on the wrong side of the surface.
    fn evaluate<'py>(&self, py: Python<'py>, points: Input, gradient: bool) -> PyResult<Output<'py>> {
        let points = vectors(py, &points)?;
        let field = self.ask(py, move |solution| {
            if gradient { solution.evaluate_with_gradient(&points) } else { solution.evaluate(&points) }
        })?;
        let mut values = field.gradients().map_or(field.values(), <[_]>::as_flattened).to_vec();
        for (row, &placement) in values.chunks_mut(if gradient { 3 } else { 1 }).zip(field.placements()) {
            if placement == Placement::WrongSide {
                row.fill(Complex64::new(f64::NAN, f64::NAN));
            }
        }
        Ok(from_complexes(py, &values))
    }

    fn incident<'py>(&self, py: Python<'py>, points: Input) -> PyResult<Output<'py>> {
        let values: Vec<_> =
            vectors(py, &points)?.into_iter().map(|point| self.0.incident_at(point)).collect();
        Ok(from_complexes(py, &values))
    }

    /// The absolute error of the value at each point; none at a fixed level.
    fn error_estimates<'py>(&self, py: Python<'py>, points: Input) -> PyResult<Option<Output<'py>>> {
        let points = vectors(py, &points)?;
        let estimates = self.ask(py, move |solution| solution.error_estimates(&points))?;
        Ok(estimates.map(|estimates| from_reals(py, estimates)))
    }

    fn far_field<'py>(&self, py: Python<'py>, directions: Input) -> PyResult<Output<'py>> {
        let directions = vectors(py, &directions)?;
        Ok(from_complexes(py, &self.ask(py, move |solution| solution.far_field(&directions))?))
    }

    fn radiated_power(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        self.ask(py, |solution| solution.radiated_power())
    }

    /// The index in the loudest direction, that direction, and the index of a far field of one.
    fn directivity(&self, py: Python<'_>) -> PyResult<Option<(f64, [f64; 3], f64)>> {
        let found = self.ask(py, |solution| solution.directivity())?;
        Ok(found
            .map(|found| (found.index(), found.loudest_direction().into(), found.index_of(Complex64::ONE))))
    }

    fn dipole_moment(&self, py: Python<'_>) -> PyResult<Option<[f64; 3]>> {
        Ok(self.ask(py, |solution| solution.dipole_moment())?.map(Vec3::into))
    }

    /// The bodies count from 1.
    fn peak_field(&self, py: Python<'_>, bodies: Vec<usize>) -> PyResult<Option<PeakField>> {
        let bodies: Vec<usize> = bodies.iter().filter_map(|body| body.checked_sub(1)).collect();
        let peak = self.ask(py, move |solution| solution.peak_field(&bodies))?;
        Ok(peak.map(|peak| (peak.strength, peak.position.into(), peak.face + 1, peak.body + 1)))
    }

    fn reference_pressure(&self) -> f64 {
        self.0.medium().reference_pressure()
    }

    fn surface(&self) -> Surface {
        Surface(self.0.surface().clone())
    }

    fn wavenumber(&self) -> Option<Complex64> {
        self.0.wavenumber()
    }

    fn error_estimate(&self) -> Option<f64> {
        self.0.error_estimate()
    }

    fn converged(&self) -> bool {
        self.0.converged()
    }

    /// The unknowns and the iterations of the last solve; a loaded solution knows only its splines.
    fn counts(&self) -> (usize, usize) {
        self.0
            .report()
            .steps
            .last()
            .map_or((self.0.pieces().1.dimension(), 0), |step| (step.size.dofs, step.iterations))
    }

    fn shortfall(&self) -> Option<String> {
        self.0.report().failure()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.report().warnings.iter().map(ToString::to_string).collect()
    }
}
