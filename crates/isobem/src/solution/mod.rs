//! A solved problem, and all that can be computed from it without solving again.

mod conductors;
mod field;
mod file;
mod radiation;

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use bem_operators::{Equation, Helmholtz, Laplace, Potential, Space};
use num_complex::Complex64;
use nurbs_geom::{Piece, Surface, Vec3};

pub use conductors::{Conductor, PeakField, VACUUM_PERMITTIVITY};
pub use field::{Field, Placement};
pub use radiation::Directivity;

use crate::error::Error;
use crate::error_map::ErrorMap;
use crate::excitation::Excitation;
use crate::numerics::Numerics;
use crate::piecewise::{Coefficients, PiecewiseSpace};
use crate::problem::{Domain, Incident, Medium, Problem, check_directions};
use crate::report::Report;

/// A value and its gradient.
type Jet = [Complex64; 4];

/// The solution `u = u_inc + Sσ + Dμ` of a [`Problem`](crate::Problem).
#[derive(Clone, Debug)]
pub struct Solution {
    space: PiecewiseSpace,
    wavenumber: Option<Complex64>,
    domain: Domain,
    medium: Medium,
    incident: Vec<Incident>,
    densities: Coefficients,
    /// The same on whole patches, if there are pieces and anyone asks.
    on_whole_patches: OnceLock<(Space, Coefficients)>,
    /// None at a fixed level.
    errors: Option<Arc<ErrorMap>>,
    tolerance: f64,
    error_estimate: Option<f64>,
    converged: bool,
    /// For the team and the monitor.
    numerics: Numerics,
    report: Report,
}

/// The densities at a point of the surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Densities {
    /// `σ`: the jump of `−∂u/∂n` along the normal. On a conductor, the charge density over `ε₀`.
    pub single_layer: Complex64,
    /// `μ`: the jump of `u` along the normal.
    pub double_layer: Complex64,
}

/// The level of a pressure amplitude, in dB above an effective pressure of 20 µPa. For water, see [`Medium::level`].
pub fn sound_pressure_level(pressure: Complex64) -> f64 {
    radiation::level(pressure, radiation::REFERENCE_IN_GAS)
}

/// `20 log₁₀ |F|`, in dB above 1 m, of the far field of a wave of amplitude one.
pub fn target_strength(far_field: Complex64) -> f64 {
    20.0 * far_field.norm().log10()
}

impl Solution {
    pub(crate) fn new(
        problem: &Problem,
        numerics: &Numerics,
        excitation: &Excitation,
        space: &PiecewiseSpace,
        densities: Coefficients,
        tolerance: f64,
    ) -> Self {
        Self {
            space: space.clone(),
            wavenumber: problem.wavenumber,
            domain: problem.domain,
            medium: problem.medium,
            incident: excitation.incident().to_vec(),
            on_whole_patches: OnceLock::new(),
            errors: None,
            densities,
            tolerance,
            error_estimate: None,
            converged: true,
            numerics: numerics.clone(),
            report: Report::default(),
        }
    }

    pub(crate) fn finished(self, report: Report, errors: Option<ErrorMap>) -> Self {
        let (error_estimate, converged) = (report.last().error_estimate, report.converged());
        Self { error_estimate, converged, errors: errors.map(Arc::new), report, ..self }
    }

    /// A weighted sum of solutions on the same space, as the solution at another wavenumber. There must be one.
    pub(crate) fn combination(terms: &[(&Self, Complex64)], wavenumber: Complex64) -> Self {
        let first = terms[0].0;
        let sum = |layer: usize| {
            let mut sum = vec![Complex64::ZERO; first.densities[layer].as_ref()?.len()];
            for (solution, weight) in terms {
                sum.iter_mut()
                    .zip(solution.densities[layer].iter().flatten())
                    .for_each(|(sum, value)| *sum += weight * value);
            }
            Some(sum)
        };
        Self {
            wavenumber: Some(wavenumber),
            densities: [0, 1].map(sum),
            on_whole_patches: OnceLock::new(),
            ..first.clone()
        }
    }

    pub(crate) fn error_map(&self) -> Option<&ErrorMap> {
        self.errors.as_deref()
    }

    /// With evaluation shared by the team of these numerics, and told to their monitor.
    #[must_use]
    pub fn evaluated_with(self, numerics: &Numerics) -> Self {
        Self { numerics: numerics.clone(), ..self }
    }

    /// How it was solved.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Whether the tolerance was met.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The estimated relative error of what the problem watched; none at a fixed level.
    pub fn error_estimate(&self) -> Option<f64> {
        self.error_estimate
    }

    /// The surface.
    pub fn surface(&self) -> &Surface {
        &self.space.surface
    }

    /// A spline space on [`surface`](Self::surface) that holds the densities. Where refinement has cut a patch into
    /// [`pieces`](Self::pieces), their knot lines run across all of it here, so this space can be far larger.
    pub fn space(&self) -> &Space {
        self.whole().0
    }

    /// The rectangles of the patches that were solved on, and the space whose patches they are.
    pub fn pieces(&self) -> (&[Piece], &Space) {
        (&self.space.pieces, &self.space.splines)
    }

    fn whole(&self) -> (&Space, &Coefficients) {
        if self.space.is_whole() {
            return (&self.space.splines, &self.densities);
        }
        let embed =
            || self.space.on_whole_patches(&self.densities).expect("a patch takes the knots of its pieces");
        let (space, densities) = self.on_whole_patches.get_or_init(embed);
        (space, densities)
    }

    /// `κ`; none for Laplace's equation.
    pub fn wavenumber(&self) -> Option<Complex64> {
        self.wavenumber
    }

    /// The side on which the field lives.
    pub fn domain(&self) -> Domain {
        self.domain
    }

    /// The fluid.
    pub fn medium(&self) -> Medium {
        self.medium
    }

    /// The coefficients of `σ` and of `μ` in [`space`](Self::space), unless they vanish.
    pub fn densities(&self) -> [Option<&[Complex64]>; 2] {
        self.whole().1.each_ref().map(Option::as_deref)
    }

    /// The same in the space of the [`pieces`](Self::pieces).
    pub fn coefficients(&self) -> [Option<&[Complex64]>; 2] {
        self.densities.each_ref().map(Option::as_deref)
    }

    /// The densities at `(u, v)` on a patch, which must exist.
    ///
    /// On a closed body with a condition other than Dirichlet's somewhere, there is no field behind the wall, so `μ = ±u` and
    /// `σ = ∓∂u/∂n` in an exterior or interior domain.
    pub fn densities_at(&self, patch: usize, parameters: [f64; 2]) -> Densities {
        let (piece, own) = self.space.locate(patch, parameters);
        self.densities_on_piece(piece, own)
    }

    pub(crate) fn densities_on_piece(&self, piece: usize, parameters: [f64; 2]) -> Densities {
        let at = |density| self.space.splines.evaluate(density, piece, parameters);
        let [single_layer, double_layer] =
            self.coefficients().map(|density| density.map_or(Complex64::ZERO, at));
        Densities { single_layer, double_layer }
    }

    /// Whether there is an incident field.
    pub fn has_incident(&self) -> bool {
        !self.incident.is_empty()
    }

    /// The incident field at a point.
    pub fn incident_at(&self, point: Vec3) -> Complex64 {
        self.incident.iter().map(|field| field.at(self.wavenumber.unwrap_or_default(), point).0).sum()
    }

    /// `F` in each direction, where the scattered field is `F e^(iκr)/r` far away.
    pub fn far_field(&self, directions: &[Vec3]) -> Result<Vec<Complex64>, Error> {
        check_directions(directions, self.domain)?;
        Ok(match self.wavenumber {
            Some(wavenumber) => self.potential(Helmholtz::new(wavenumber)?).far_field(directions),
            None => self.potential(Laplace).far_field(directions),
        }?)
    }

    fn potential<E: Equation>(&self, equation: E) -> Potential<'_, E> {
        let potential = Potential::new(&self.space.splines, equation).tolerance(self.tolerance);
        let potential = self.densities[0].as_ref().map_or(potential, |sigma| potential.single_layer(sigma));
        self.densities[1].as_ref().map_or(potential, |mu| potential.double_layer(mu))
    }

    /// `Sσ + Dμ` off the surface.
    fn layers(
        &self,
        points: &[Vec3],
        gradient: bool,
        monitor: &(dyn Fn(usize) -> ControlFlow<()> + Sync),
    ) -> Result<Vec<Jet>, Error> {
        fn jets<E: Equation>(
            potential: Potential<'_, E>,
            points: &[Vec3],
            gradient: bool,
        ) -> Result<Vec<Jet>, Error> {
            Ok(match gradient {
                true => potential
                    .values_and_gradients(points)?
                    .into_iter()
                    .map(|(u, [x, y, z])| [u, x, y, z])
                    .collect(),
                false => potential
                    .values(points)?
                    .into_iter()
                    .map(|u| [u, Complex64::ZERO, Complex64::ZERO, Complex64::ZERO])
                    .collect(),
            })
        }
        match self.wavenumber {
            Some(wavenumber) => {
                jets(self.potential(Helmholtz::new(wavenumber)?).monitor(monitor), points, gradient)
            }
            None => jets(self.potential(Laplace).monitor(monitor), points, gradient),
        }
    }
}
