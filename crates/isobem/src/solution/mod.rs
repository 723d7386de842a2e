//! A solved problem, and all that can be computed from it without solving again.

mod conductors;
mod field;
mod file;
mod radiation;
mod saved_scene;

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use bem_operators::{Equation, Helmholtz, Laplace, Potential, Space};
use num_complex::Complex64;
use nurbs_geom::{Affine, Piece, Surface, Vec3};

pub use conductors::{Conductor, PeakField, VACUUM_PERMITTIVITY};
pub use field::{Field, Placement};
pub use radiation::Directivity;

use crate::error::Error;
use crate::error_map::ErrorMap;
use crate::excitation::Excitation;
use crate::numerics::Numerics;
use crate::piecewise::{Coefficients, PiecewiseSpace};
use crate::problem::{Ambient, Domain, Incident, Medium, Problem, Region, check_directions};
use crate::report::Report;
use crate::scene::{Carrier, Scene};

/// A value and its gradient.
type Jet = [Complex64; 4];

/// `σ` and `μ` on a carrier, unless they vanish.
type Spread<'a> = [Option<Cow<'a, [Complex64]>>; 2];

/// What the linear solver has found for one excitation. A list that has no use is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Found {
    /// The coefficients on the fronts of all pieces, and then on their backs.
    pub(crate) sigma: Vec<Complex64>,
    pub(crate) mu: Vec<Complex64>,
    /// `∫ a σ` over each body.
    pub(crate) fluxes: Vec<Complex64>,
    /// For each body, if it is a floating conductor.
    pub(crate) potentials: Vec<Option<Complex64>>,
}

/// The solution `u = u_inc + Sσ + Dμ` of a [`Problem`](crate::Problem). With materials, each region has such a field, from
/// densities on its own side of its boundary; those that can be asked for are on the side of the normal.
#[derive(Clone, Debug)]
pub struct Solution {
    space: PiecewiseSpace,
    wavenumber: Option<Complex64>,
    domain: Domain,
    medium: Medium,
    incident: Vec<Incident>,
    scene: Arc<Scene>,
    regions: Vec<Region>,
    carriers: Arc<[Carrier]>,
    /// Of the surroundings.
    permittivity: f64,
    /// Its densities are empty unless some patch has a back.
    found: Found,
    /// On the fronts.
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
        (space, carriers): (&PiecewiseSpace, Arc<[Carrier]>),
        mut found: Found,
        tolerance: f64,
    ) -> Self {
        let densities = [&mut found.sigma, &mut found.mu].map(|all| {
            let fronts = space.splines.dimension();
            (!all.is_empty())
                .then(|| if all.len() > fronts { all[..fronts].to_vec() } else { std::mem::take(all) })
        });
        Self {
            scene: Arc::clone(&problem.scene),
            regions: problem.regions().collect(),
            carriers,
            permittivity: problem.permittivity,
            found,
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

    /// The surface: the walls that the field reaches, and the interfaces between media.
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

    /// `σ` on a piece of the space of all `sides`.
    pub(crate) fn single_layer_on_side(&self, sides: &Space, side: usize, parameters: [f64; 2]) -> Complex64 {
        let all =
            if self.found.sigma.is_empty() { self.coefficients()[0] } else { Some(&self.found.sigma[..]) };
        all.map_or(Complex64::ZERO, |sigma| sides.evaluate(sigma, side, parameters))
    }

    /// The equations on the front of a piece, and on its back if it has one.
    pub(crate) fn regions_at(&self, piece: usize) -> impl Iterator<Item = (usize, Region)> {
        self.scene.regions_at(self.space.pieces[piece].patch).map(|region| (region, self.regions[region]))
    }

    /// The field at `(u, v)` on a patch that has no value prescribed, and the same on both sides: on an interface, or on a
    /// floating conductor.
    pub fn value_on(&self, patch: usize, parameters: [f64; 2]) -> Option<Complex64> {
        match self.scene.site(patch).is_interface() {
            true => Some(self.densities_at(patch, parameters).double_layer),
            false => self.floating_potential(self.surface().body_of(patch)),
        }
    }

    pub(crate) fn floating_potential(&self, body: usize) -> Option<Complex64> {
        *self.found.potentials.get(body)?
    }

    /// `∫ a σ` over each body, if that is more than the integral of the density on the fronts.
    pub(crate) fn fluxes(&self) -> Option<&[Complex64]> {
        (!self.found.fluxes.is_empty()).then_some(&self.found.fluxes)
    }

    /// The maps from the [`surface`](Self::surface) to the whole model, each with its factor on the field: the identity, and the
    /// reflections in planes of symmetry.
    pub fn symmetries(&self) -> Vec<(Affine, f64)> {
        self.scene.mirrors.symmetric_images().map(|image| (image.map, image.sign)).collect()
    }

    /// Whether there is an incident field.
    pub fn has_incident(&self) -> bool {
        !self.incident.is_empty()
    }

    /// The incident field at a point, with its reflections in the planes.
    pub fn incident_at(&self, point: Vec3) -> Complex64 {
        let folding = self.scene.mirrors.folding(point);
        let of_region =
            |region: usize| self.ambient(region).incident_at(&self.incident, folding.map.apply(point))[0];
        (0..self.regions.len()).map(of_region).sum::<Complex64>() * folding.sign
    }

    fn ambient(&self, region: usize) -> Ambient<'_> {
        Ambient { region, wavenumber: self.regions[region].wavenumber, images: self.scene.images(region) }
    }

    /// `F` in each direction, where the scattered field is `F e^(iκr)/r` far away. It is zero behind a plane that is a real wall.
    pub fn far_field(&self, directions: &[Vec3]) -> Result<Vec<Complex64>, Error> {
        let mut values = self.far_field_with_images(directions)?;
        for (value, &direction) in values.iter_mut().zip(directions) {
            if self.scene.mirrors.points_behind_a_wall(direction) {
                *value = Complex64::ZERO;
            }
        }
        Ok(values)
    }

    fn far_field_with_images(&self, directions: &[Vec3]) -> Result<Vec<Complex64>, Error> {
        check_directions(directions, self.domain)?;
        let densities = self.on_carrier(0);
        Ok(match self.wavenumber {
            Some(wavenumber) => {
                self.potential(0, &densities, Helmholtz::new(wavenumber)?).far_field(directions)
            }
            None => self.potential(0, &densities, Laplace).far_field(directions),
        }?)
    }

    pub(crate) fn carriers(&self) -> &[Carrier] {
        &self.carriers
    }

    /// `σ` and `μ` on a region's carrier.
    pub(crate) fn on_carrier(&self, region: usize) -> Spread<'_> {
        let ([sigma, mu], found) = (self.coefficients(), &self.found);
        let sides = [(sigma, &found.sigma), (mu, &found.mu)]
            .map(|(fronts, all)| if all.is_empty() { fronts } else { Some(&all[..]) });
        self.carriers[region].spread(sides)
    }

    fn potential<'a, E: Equation>(
        &'a self,
        region: usize,
        [sigma, mu]: &'a Spread<'_>,
        equation: E,
    ) -> Potential<'a, E> {
        let potential = Potential::new(&self.carriers[region].space, equation).tolerance(self.tolerance);
        let potential = sigma.as_ref().map_or(potential, |sigma| potential.single_layer(sigma));
        mu.as_ref().map_or(potential, |mu| potential.double_layer(mu))
    }

    /// A region's `Sσ + Dμ` off the surface.
    fn layers(
        &self,
        region: usize,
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
        let densities = self.on_carrier(region);
        match self.wavenumber {
            Some(_) => {
                let equation = Helmholtz::new(self.regions[region].wavenumber)?;
                jets(self.potential(region, &densities, equation).monitor(monitor), points, gradient)
            }
            None => jets(self.potential(region, &densities, Laplace).monitor(monitor), points, gradient),
        }
    }
}
