//! What the user asked for: the results by which a solution is judged, and the duals that weigh its residual.

mod charges;
mod echoes;
mod moments;
mod probes;
mod watch;
mod wave_basis;

use num_complex::Complex64;

pub(crate) use charges::Charges;
pub(crate) use echoes::Echoes;
pub(crate) use watch::Watch;

use crate::error::Error;
use crate::estimate::{Findings, Verdict};
use crate::excitation::Excitation;
use crate::measure::Elements;
use crate::report::Headline;
use crate::solution::Solution;

/// What is to be computed from the solutions of all excitations.
pub(crate) trait Goal: Sync {
    /// The results of one excitation. Those of all, one after the other, are the `readings`.
    fn read(&self, index: usize, solution: &Solution) -> Result<Vec<Complex64>, Error>;

    /// The number that stands for the readings, if there are any.
    fn headline(&self, readings: &[Complex64]) -> Option<Headline>;

    /// Whether this excitation's residual is needed. The first one's always is.
    fn keeps(&self, _index: usize) -> bool {
        false
    }

    /// The further fields to solve for, if the excitations are not their own duals.
    fn duals(&self, _readings: &[Complex64], _elements: &Elements) -> Vec<Excitation> {
        Vec::new()
    }

    /// The error of the readings. The findings' fields are the kept excitations, then the duals.
    fn judge(&self, readings: &[Complex64], findings: &Findings<'_>) -> Verdict;

    /// The same for made-up residuals, whose ripples are as large as the field's terms.
    fn sensitivity(&self, readings: &[Complex64], findings: &Findings<'_>) -> Sensitivity {
        Sensitivity::of(&self.judge(readings, findings), findings)
    }

    /// The share of the tolerance that the first mesh should aim at.
    fn first_aim(&self) -> f64 {
        1.0
    }

    /// The points at which the field is asked for, and whether its gradient is.
    fn points(&self) -> (&[nurbs_geom::Vec3], bool) {
        (&[], false)
    }
}

/// By how much the results magnify a relative error.
pub(crate) struct Sensitivity {
    /// That of the matrices' entries.
    pub(crate) algebra: f64,
    /// That of the field on the wall, at the watched points beside it.
    pub(crate) local: f64,
}

impl Sensitivity {
    fn of(verdict: &Verdict, findings: &Findings<'_>) -> Self {
        Self { algebra: verdict.algebra() / findings.algebraic_error, local: verdict.largest_local() }
    }
}

/// The largest magnitude, which is never zero.
pub(crate) fn largest(values: &[Complex64]) -> f64 {
    values.iter().fold(f64::MIN_POSITIVE, |most, value| value.norm().max(most))
}
