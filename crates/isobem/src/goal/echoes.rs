//! A monostatic scan. By reciprocity each wave is the dual of its own echo.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::Vec3;

use super::{Goal, largest};
use crate::error::Error;
use crate::estimate::{Findings, Share, Verdict};
use crate::report::Headline;
use crate::solution::Solution;

/// The waves whose residuals stand for all. Each element takes the worst of them.
const WITNESSES: usize = 5;

pub(crate) struct Echoes<'a>(pub(crate) &'a [Vec3]);

impl Goal for Echoes<'_> {
    fn read(&self, index: usize, solution: &Solution) -> Result<Vec<Complex64>, Error> {
        solution.far_field(&self.0[index..=index])
    }

    fn headline(&self, readings: &[Complex64]) -> Option<Headline> {
        Some(Headline::FarField(largest(readings)))
    }

    fn keeps(&self, index: usize) -> bool {
        index.is_multiple_of(self.0.len().div_ceil(WITNESSES))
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
        Verdict::new(error / largest(readings), shares, findings.map(&findings.sources(&findings.fields)))
    }
}
