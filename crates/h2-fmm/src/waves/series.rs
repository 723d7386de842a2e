//! How long the series of a spherical wave must be, and where it can be trusted.
//!
//! For points within `R` of their centres in all, its terms hold `jₗ(κR)`, which falls to `e^(−δ)` at the degree
//! `L = κR + ½ (3δ)^⅔ (κR)^⅓`. The other factor, `hₗ(κd)`, grows fast beyond `l = κd`, and would magnify every error.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::grid::Shape;
use crate::spherical_wave::SphericalWave;

/// Patterns of a damped wave span `e^(2 Im κ radius)`. This exponent keeps their products in range.
const MOST_DAMPING: f64 = 100.0;

/// So many radians make no difference to a degree, and keep it in range.
const MOST_PHASE: f64 = 1e8;

#[derive(Clone, Copy)]
pub(super) struct Series {
    pub(super) wave: SphericalWave,
    /// `δ`.
    pub(super) decay: f64,
    /// A derivative needs one degree more.
    has_derivative: bool,
}

impl Series {
    pub(super) fn new(wave: SphericalWave, is_differentiated: bool, tolerance: f64) -> Self {
        let has_derivative =
            is_differentiated || wave.poles.iter().any(|poles| poles.dipole != Complex64::ZERO);
        Self { wave, decay: (-tolerance.ln()).clamp(4.0, 35.0), has_derivative }
    }

    /// `L`.
    pub(super) fn degree(&self, radius: f64) -> usize {
        let phase = (self.wave.wavenumber.norm() * radius).clamp(self.decay / 4.0, MOST_PHASE);
        (phase + 0.5 * (9.0 * self.decay * self.decay * phase).cbrt()) as usize
            + usize::from(self.has_derivative)
    }

    /// The grid that holds the pattern of a ball.
    pub(super) fn grid_to_radiate(&self, radius: f64) -> Shape {
        Shape::of_degree(self.degree(radius))
    }

    /// The grid on which two such balls meet.
    pub(super) fn grid_to_translate(&self, radius: f64) -> Shape {
        Shape::of_degree(self.degree(2.0 * radius))
    }

    /// The degree for balls whose radii add up to `radii`, if their centres are far enough apart, and they by a wavelength.
    pub(super) fn degree_between(&self, radii: f64, distance: f64) -> Option<usize> {
        let (degree, wavenumber) = (self.degree(radii), self.wave.wavenumber);
        let square = distance * distance - (degree as f64 / wavenumber.norm()).powi(2);
        // Damping makes the patterns as large as e^(Im κ radii), and the last term as small as e^(−Im κ √square).
        let is_stable = square > 0.0 && wavenumber.im * (radii - square.sqrt()) < 1.0;
        (is_stable && (distance - radii) * wavenumber.norm() >= TAU).then_some(degree)
    }

    /// The largest ball that can have a pattern.
    pub(super) fn largest_radius(&self) -> f64 {
        let wavenumber = self.wave.wavenumber;
        (MOST_DAMPING / wavenumber.im.abs()).min(0.25 * MOST_PHASE / wavenumber.norm())
    }
}
