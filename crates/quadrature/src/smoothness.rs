//! The polynomial degree that a function on an interval needs.
//!
//! If `f` is analytic inside the ellipse with the interval's ends as foci and `ρ` as the sum of its half axes, in half
//! lengths of the interval, its best approximations of degree `n` converge like `ρ⁻ⁿ`. A factor `e^(iφx)` on `[0, 1]` grows
//! to `e^(φ(ρ − 1/ρ)/4)` on that ellipse.

/// How smooth a function on an interval is: how far its singularities are, and how much it oscillates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Smoothness {
    rho: f64,
    phase: f64,
}

impl Smoothness {
    /// Of a function that is analytic inside the ellipse `ρ`.
    #[inline]
    pub fn within_ellipse(rho: f64) -> Self {
        Self { rho: rho.clamp(1.0, 1e16), phase: 0.0 }
    }

    /// Of a function with a singularity anywhere at `distance` from an interval of this `length`.
    #[inline]
    pub fn at_distance(distance: f64, length: f64) -> Self {
        let minor = 2.0 * distance / length.max(f64::MIN_POSITIVE);
        Self::within_ellipse(minor + (1.0 + minor * minor).sqrt())
    }

    /// Of a function with one singularity, at these `distances` from the ends of an interval of this `length`.
    #[inline]
    pub fn from_ends(distances: [f64; 2], length: f64) -> Self {
        let major = ((distances[0] + distances[1]) / length.max(f64::MIN_POSITIVE)).max(1.0);
        Self::within_ellipse(major + (major * major - 1.0).sqrt())
    }

    /// With a further factor whose phase changes by this many radians along the interval.
    #[must_use]
    #[inline]
    pub fn oscillating(self, phase: f64) -> Self {
        Self { phase: self.phase + phase, ..self }
    }

    /// Of the product with a function of smoothness `other`.
    #[must_use]
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self { rho: self.rho.min(other.rho), phase: self.phase + other.phase }
    }

    /// On a part of the interval that has this `fraction` of its length.
    #[must_use]
    #[inline]
    pub fn on_part(self, fraction: f64) -> Self {
        Self::at_distance(0.25 * (self.rho - 1.0 / self.rho), fraction).oscillating(self.phase * fraction)
    }

    /// The parameter `ρ` of its ellipse.
    #[inline]
    pub fn rho(self) -> f64 {
        self.rho
    }

    /// The degree, not rounded, from which on its expansion's terms are below `e^(−decay)`.
    pub fn degree(self, decay: f64) -> f64 {
        let decay = decay.max(0.0);

        if self.phase == 0.0 {
            return decay / self.rho.max(1.0 + 1e-9).ln();
        }
        // The best ellipse for a wave alone solves ρ (ln ρ − 1) ≈ 4 decay / φ; the bound is flat round it.
        let ratio = (4.0 * decay / self.phase).min(1e18);
        let best = 1.0 + 1.6 * ratio.cbrt().min(1.0) + ratio / (2.0 + ratio).ln();
        let rho = self.rho.min(best).max(1.0 + 1e-9);
        (decay + 0.25 * self.phase * (rho - 1.0 / rho)) / rho.ln()
    }
}
