//! A monostatic scan. By reciprocity each wave is the dual of its own echo.
//!
//! On a body of radius `R` the waves from a whole circle span only about `2κR` dimensions. So a few are solved for, of which
//! each other is a combination `x`. Its echo is `xᵀ F x`, where `F` has the far field of each solved wave toward each other.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::Vec3;

use super::wave_basis::WaveBasis;
use super::{Goal, largest};
use crate::error::Error;
use crate::estimate::{Findings, Share, Verdict};
use crate::problem::Problem;
use crate::report::Headline;
use crate::solution::Solution;

/// The waves whose residuals stand for all. Each element takes the worst of them.
const WITNESSES: usize = 5;

/// The share of the tolerance by which a combination may miss its wave. An echo can be far weaker than the wave.
const BASIS_ERROR: f64 = 1e-3;

/// An echo is weaker than the forward lobe, against which a first mesh's aim is measured.
const FIRST_AIM: f64 = 0.3;

pub(crate) struct Echoes {
    /// The directions that are solved for. The first is the scan's.
    pub(crate) solved: Vec<Vec3>,
    /// None if they are all.
    basis: Option<WaveBasis>,
}

impl Echoes {
    pub(crate) fn new(problem: &Problem, directions: &[Vec3], tolerance: f64) -> Self {
        // Boundary data would be counted once for each wave of a combination, and planes add waves of their own.
        let basis = (!problem.has_data() && problem.scene.mirrors.planes.is_empty())
            .then(|| WaveBasis::new(problem, directions, BASIS_ERROR * tolerance))
            .flatten();
        let solved = basis
            .as_ref()
            .map_or(directions.to_vec(), |basis| basis.chosen.iter().map(|&n| directions[n]).collect());
        Self { solved, basis }
    }

    /// The echo from each of the scan's directions.
    pub(crate) fn echoes(&self, readings: &[Complex64]) -> Vec<Complex64> {
        let Some(basis) = &self.basis else { return readings.to_vec() };
        let dot = |a: &[Complex64], b: &[Complex64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<Complex64>();
        let echo = |x: &Vec<Complex64>| {
            readings.chunks(x.len()).zip(x).map(|(row, weight)| weight * dot(row, x)).sum()
        };
        basis.combinations.iter().map(echo).collect()
    }
}

impl Goal for Echoes {
    fn read(&self, index: usize, solution: &Solution) -> Result<Vec<Complex64>, Error> {
        solution.far_field(if self.basis.is_some() { &self.solved } else { &self.solved[index..=index] })
    }

    fn headline(&self, readings: &[Complex64]) -> Option<Headline> {
        Some(Headline::FarField(largest(&self.echoes(readings))))
    }

    fn first_aim(&self) -> f64 {
        FIRST_AIM
    }

    fn keeps(&self, index: usize) -> bool {
        // A basis starts with the waves that differ most.
        if self.basis.is_some() {
            index < WITNESSES
        } else {
            index.is_multiple_of(self.solved.len().div_ceil(WITNESSES))
        }
    }

    fn judge(&self, readings: &[Complex64], findings: &Findings<'_>) -> Verdict {
        let mut shares = vec![Share::default(); findings.elements.len()];
        for wave in &findings.fields {
            shares
                .iter_mut()
                .zip(findings.pair(wave, wave))
                .for_each(|(worst, share)| *worst = worst.max(share));
        }
        // Planes of symmetry take shares of a wave's amplitude, but not of its dual's.
        let amplitude =
            findings.fields[0].excitation.incident().first().map_or(1.0, |wave| wave.amplitude.norm());
        let error = shares.iter().map(|share| share.total()).sum::<f64>() / (4.0 * PI * amplitude);
        Verdict::new(
            error / largest(&self.echoes(readings)),
            shares,
            findings.map(&findings.sources(&findings.fields)),
        )
    }
}
