//! The error of a result, from the residual of the boundary condition.
//!
//! The computed field solves the differential equation exactly, and misses only the boundary condition, by a residual `r`. By
//! Green's formula the error of a result is `∫ r z`, where the dual solution `z` is the field of a point source at the point of
//! interest, of a plane wave from the direction of interest, or of a conductor at one volt. Galerkin's residual is orthogonal to
//! the splines, so only the dual's own error counts, which its own residual measures:
//!
//! ```text
//! |error| ≲ Σ over elements and directions of ‖r‖ ‖r_z‖,
//! ```
//!
//! in the norm dual to the energy. `docs/accuracy.md` has the whole argument.

mod analysis;
mod geometry;
mod magnitude;
mod residual;

pub(crate) use analysis::Residual;
pub(crate) use geometry::geometry_error;
pub(crate) use magnitude::Magnitude;
pub(crate) use residual::Residuals;

use nurbs_geom::Vec3;

use crate::error_map::{ElementError, ErrorMap};
use crate::excitation::Excitation;
use crate::measure::{Element, Elements};

/// The operators on `μ` are integrated to more digits than the tolerance says, and their errors are smaller by this factor.
const DOUBLE_LAYER_ERROR: f64 = 0.15;

/// A smooth density averages the errors of a rule away. One that peaks at more than `PEAKED` times its mean picks up those at
/// single points, which are up to `PEAK_GAIN` times as large.
const PEAKED: f64 = 15.0;
const PEAK_GAIN: f64 = 80.0;

/// Where a dual's incident field is below this fraction of its largest, its residual there is noise.
const FAINTEST: f64 = 1e-3;

/// What is known of one solved field, on each element.
pub(crate) struct Evidence<'a> {
    pub(crate) excitation: &'a Excitation,
    pub(crate) magnitudes: Vec<Magnitude>,
    pub(crate) residuals: Vec<Residual>,
}

/// One element's part of the error of a result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Share {
    /// From the mesh, in each direction.
    pub(crate) mesh: [f64; 2],
    /// From quadrature, compression and the linear solver.
    pub(crate) algebra: f64,
}

impl Share {
    pub(crate) fn total(self) -> f64 {
        self.mesh[0] + self.mesh[1] + self.algebra
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { mesh: self.mesh.map(|part| part * factor), algebra: self.algebra * factor }
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self {
            mesh: [0, 1].map(|d| self.mesh[d].max(other.mesh[d])),
            algebra: self.algebra.max(other.algebra),
        }
    }
}

/// The solved fields of one mesh: first the one that is returned, then other excitations and duals.
pub(crate) struct Findings<'a> {
    pub(crate) elements: &'a Elements,
    pub(crate) fields: Vec<Evidence<'a>>,
    /// The relative error of the matrices' entries and of the solver.
    pub(crate) algebraic_error: f64,
}

impl Findings<'_> {
    /// The shares of the error of the result whose dual is `dual`, for the field `primal`.
    pub(crate) fn pair(&self, primal: &Evidence<'_>, dual: &Evidence<'_>) -> Vec<Share> {
        let wavenumber = self.elements.wavenumber;
        let of_element = |(n, element): (usize, &Element)| {
            let ([u, z], incident) =
                ([primal.magnitudes[n], dual.magnitudes[n]], dual.excitation.size_at(wavenumber, element));
            // Each entry errs in proportion to the integral of its integrand's magnitude.
            let on_wall = z.double_layer + incident.value;
            let of_double_layer = u.double_layer * (z.flux + (incident.rate + u.inner_rate) * on_wall);
            let gain = (u.peakedness / PEAKED).clamp(1.0, PEAK_GAIN);
            let bound = gain * u.flux * (z.potential + on_wall)
                + DOUBLE_LAYER_ERROR * of_double_layer / self.elements.incoherence();
            Share {
                mesh: [0, 1].map(|d| primal.residuals[n].norms[d] * dual.residuals[n].norms[d]),
                algebra: self.algebraic_error * element.area * bound,
            }
        };
        self.elements.iter().enumerate().map(of_element).collect()
    }

    /// The first field's error as incoherent point sources, one on each element: its shares for a dual whose incident field is
    /// one there, for the worst of these duals.
    pub(crate) fn sources(&self, duals: &[Evidence<'_>]) -> Vec<Share> {
        let mut sources = vec![Share::default(); self.elements.len()];
        for dual in duals {
            let size = |element: &Element| dual.excitation.size_at(self.elements.wavenumber, element).value;
            let sizes: Vec<f64> =
                self.elements.iter().map(|element| size(element) * dual.excitation.coefficient()).collect();
            let is_damped = self.elements.wavenumber.im > 0.0;
            let floor =
                if is_damped { FAINTEST * sizes.iter().fold(0.0, |most, &size| size.max(most)) } else { 0.0 };
            for ((source, share), size) in sources.iter_mut().zip(self.pair(&self.fields[0], dual)).zip(sizes)
            {
                *source = source.max(share.scaled(1.0 / size.max(floor).max(f64::MIN_POSITIVE)));
            }
        }
        sources
    }

    /// The first field's error everywhere, from its [`sources`](Self::sources).
    pub(crate) fn map(&self, sources: &[Share]) -> ErrorMap {
        let errors = self.fields[0].residuals.iter().zip(sources);
        let errors = errors
            .map(|(residual, source)| ElementError { ripples: residual.ripples, source: source.total() });
        ErrorMap::new(self.elements.clone(), errors.collect())
    }
}

/// The estimated error of what was asked for, and where it comes from. All is relative to the results' scales.
pub(crate) struct Verdict {
    pub(crate) estimate: f64,
    /// Each element's share of the part that reaches a result from afar. They add up to that part of the worst result.
    pub(crate) remote: Vec<Share>,
    /// Each element's largest effect on a watched point beside it, from each direction.
    pub(crate) local: Vec<[f64; 2]>,
    pub(crate) map: ErrorMap,
    /// The watched point with the largest error, if that is the estimate.
    pub(crate) worst_point: Option<Vec3>,
    /// If the watched field cannot be told from zero, the bound of its size.
    pub(crate) vanishes_below: Option<f64>,
}

impl Verdict {
    /// For results that no element is beside. `remote` has the right proportions, and gets the right sum.
    pub(crate) fn new(estimate: f64, remote: Vec<Share>, map: ErrorMap) -> Self {
        let factor = estimate / remote.iter().map(|share| share.total()).sum::<f64>().max(f64::MIN_POSITIVE);
        let (local, remote) =
            (vec![[0.0; 2]; remote.len()], remote.iter().map(|share| share.scaled(factor)).collect());
        Self { estimate, remote, local, map, worst_point: None, vanishes_below: None }
    }

    /// The part of the estimate that a finer mesh would not lower.
    pub(crate) fn algebra(&self) -> f64 {
        self.remote.iter().map(|share| share.algebra).sum()
    }

    /// The largest local effect.
    pub(crate) fn largest_local(&self) -> f64 {
        self.local.as_flattened().iter().fold(0.0, |most, &effect| effect.max(most))
    }
}
