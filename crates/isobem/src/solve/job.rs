//! A problem with its equations, and the accuracy to which all but the mesh is held.

use std::sync::OnceLock;

use bem_operators::{Compression, Operator, Space};

use crate::error::{Error, require};
use crate::excitation::Excitation;
use crate::formulation::Scheme;
use crate::measure::span_lengths;
use crate::numerics::Numerics;
use crate::problem::Problem;
use crate::report::Warning;

/// On the wall, the field errs by up to this many times the tolerance of the integrals.
const POINTWISE_GAIN: f64 = 100.0;

/// The share of the tolerance for the integrals on the first mesh.
const FIRST_INTEGRALS: f64 = 0.05;

/// The accuracy of the integrals that keeps a first-kind operator definite, and the factor on it for each further degree.
const DEFINITE_AT_DEGREE_ONE: f64 = 3e-4;
const DEFINITE_PER_DEGREE: f64 = 0.3;

/// Without Dirichlet walls the share may be so many times as large, and the other bound its square: the operators on `μ` get
/// more digits than they are asked for. At higher degrees they do not.
const SLACK_UNDER_A_FLUX: f64 = 6.0;
const LAST_DEGREE_WITH_SLACK: usize = 4;

/// A problem with its scheme, ready to be solved on any space.
pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) numerics: &'a Numerics,
    pub(crate) scheme: Scheme,
    pub(crate) excitations: &'a [Excitation],
    is_near: OnceLock<bool>,
}

/// The relative accuracy of all but the mesh.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// Of quadrature and compression.
    pub(crate) integrals: f64,
    /// Of the boundary data, the right-hand sides, and the linear solver's residual.
    pub(crate) solver: f64,
    /// Of the potentials.
    pub(crate) evaluation: f64,
}

impl Accuracy {
    /// Round-off allows no better integrals.
    pub(crate) const FINEST: f64 = 1e-14;

    fn uniform(tolerance: f64) -> Self {
        Self { integrals: tolerance, solver: tolerance, evaluation: tolerance }
    }

    /// The matrices' digits are the dearest, so the others take smaller shares of the error.
    pub(crate) fn under_refinement(integrals: f64) -> Self {
        let [integrals, solver, evaluation] =
            [1.0, 0.3, 0.1].map(|share| (share * integrals).max(Self::FINEST));
        Self { integrals, solver, evaluation }
    }
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        problem: &'a Problem,
        numerics: &'a Numerics,
        excitations: &'a [Excitation],
    ) -> Result<Self, Error> {
        numerics.check()?;
        problem.check()?;
        let scheme = Scheme::new(problem, numerics.formulation)?;
        let is_served =
            numerics.compression == Compression::Skeleton || scheme.operators() == [Operator::SingleLayer];
        require(is_served, "compression", || {
            "is \"interpolation\", which serves only the single-layer equation: Dirichlet conditions, and for a body that can \
             resonate the formulation \"single-layer\"; use \"skeleton\""
                .into()
        })?;
        Ok(Self { problem, numerics, scheme, excitations, is_near: OnceLock::new() })
    }

    /// The accuracy to start with. Under refinement it leaves most of the tolerance to the mesh; and however loose that is, the
    /// least eigenvalues of a first-kind operator, which fall with the degree, must keep their sign.
    pub(crate) fn first_accuracy(&self, degree: usize) -> Accuracy {
        let tolerance = self.numerics.tolerance;
        match self.numerics.level {
            Some(_) if self.watches_near_a_wall() => {
                Accuracy::uniform((tolerance / POINTWISE_GAIN).max(1e-15))
            }
            Some(_) => Accuracy::uniform(tolerance),
            None => {
                let is_flux = self
                    .scheme
                    .walls
                    .iter()
                    .all(|wall| !wall.treatment.is_dirichlet() && wall.form.transmission.is_none());
                let slack =
                    if is_flux && degree <= LAST_DEGREE_WITH_SLACK { SLACK_UNDER_A_FLUX } else { 1.0 };
                let definite =
                    slack * slack * DEFINITE_AT_DEGREE_ONE * DEFINITE_PER_DEGREE.powi(degree as i32 - 1);
                let share =
                    if self.watches_near_a_wall() { 1.0 / POINTWISE_GAIN } else { slack * FIRST_INTEGRALS };
                Accuracy::under_refinement(definite.min(share * tolerance) / self.problem.contrast().sqrt())
            }
        }
    }

    /// Whether a watched point is so near a wall that it sees the densities themselves, and not their means.
    pub(crate) fn watches_near_a_wall(&self) -> bool {
        let (surface, points) = (&self.problem.surface, &self.problem.points);
        let reach = 0.02 * surface.area().sqrt().min(3.0 / self.problem.kappa().norm());
        let mut some = points.iter().step_by(points.len().div_ceil(200).max(1));
        *self.is_near.get_or_init(|| some.any(|&point| surface.closest_within(point, reach).is_some()))
    }

    /// About how many right-hand sides one matrix serves: under refinement, a single excitation has a dual.
    pub(super) fn right_hand_sides(&self) -> usize {
        self.excitations.len()
            + self.scheme.conductors.len()
            + usize::from(self.numerics.level.is_none() && self.excitations.len() == 1)
    }

    /// A warning if the mesh cannot carry the waves.
    pub(crate) fn resolution(&self, space: &Space) -> Option<Warning> {
        let wavelength = |patch: usize| self.problem.wavelength_at(patch);
        let density = |patch: usize, direction: usize| {
            let lengths =
                span_lengths(space.surface(), patch, direction, &space.mesh().breaks(patch, direction));
            let per_span = space.knots(patch)[direction].dimension() as f64 / lengths.len() as f64;
            (per_span * wavelength(patch) / lengths.into_iter().fold(0.0, f64::max), patch)
        };
        let patches = (0..space.patch_count()).filter(|&patch| wavelength(patch).is_finite());
        let (per_wavelength, patch) =
            patches.flat_map(|patch| [0, 1].map(|d| density(patch, d))).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let needed = if space.degree() < 2 { 6.0 } else { 3.0 };
        (per_wavelength < needed)
            .then(|| Warning::Underresolved { face: space.surface().face_of(patch), per_wavelength })
    }
}
