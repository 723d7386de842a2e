//! Kernels of the form `k(x, y) = (a + b ∂ₓ)(c + d ∂ᵧ) e^(iκr)/r`, with each derivative along its site's direction.

use num_complex::Complex64;

/// What a [`Kernel`](crate::Kernel) tells of itself to be compressed across many wavelengths: that it is
/// `(a + b ∂ₓ)(c + d ∂ᵧ) e^(iκr)/r`, where `r = |x − y|` and each derivative is along its site's direction.
///
/// ```
/// use h2_fmm::SphericalWave;
///
/// let single_layer = SphericalWave::new(30.0).at_source(0.25 / std::f64::consts::PI, 0.0);
/// let combined_field = SphericalWave::new(30.0).at_source(-30.0 * num_complex::Complex64::I, 1.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SphericalWave {
    pub(crate) wavenumber: Complex64,
    /// At the kernel's first argument, and at its second.
    pub(crate) poles: [Poles; 2],
}

/// The factors of the value and of the derivative at one argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Poles {
    pub(crate) monopole: Complex64,
    pub(crate) dipole: Complex64,
}

impl Poles {
    pub(crate) const MONOPOLE: Self = Self { monopole: Complex64::ONE, dipole: Complex64::ZERO };
}

impl SphericalWave {
    /// `e^(iκr)/r`. A positive imaginary part of `κ` damps the wave.
    pub fn new(wavenumber: impl Into<Complex64>) -> Self {
        Self { wavenumber: wavenumber.into(), poles: [Poles::MONOPOLE; 2] }
    }

    /// The factors `a` and `b` at the first argument.
    #[must_use]
    pub fn at_target(mut self, monopole: impl Into<Complex64>, dipole: impl Into<Complex64>) -> Self {
        self.poles[0] = Poles { monopole: monopole.into(), dipole: dipole.into() };
        self
    }

    /// The factors `c` and `d` at the second argument.
    #[must_use]
    pub fn at_source(mut self, monopole: impl Into<Complex64>, dipole: impl Into<Complex64>) -> Self {
        self.poles[1] = Poles { monopole: monopole.into(), dipole: dipole.into() };
        self
    }

    /// Its value for `x − y` and the directions of `x` and `y`.
    pub(crate) fn value(&self, difference: [f64; 3], [of_x, of_y]: [[f64; 3]; 2]) -> Complex64 {
        let dot = crate::hull::dot;
        let (r, [x, y]) = (dot(difference, difference).sqrt(), self.poles);
        let [cos_x, cos_y] = [of_x, of_y].map(|direction| dot(difference, direction) / r);
        // The first two derivatives of the wave by `r`, over the wave.
        let slope = Complex64::I * self.wavenumber - 1.0 / r;
        let bend = slope * slope + 1.0 / (r * r);
        let mixed = (slope / r - bend) * cos_x * cos_y - slope / r * dot(of_x, of_y);
        let factor = x.monopole * y.monopole
            + slope * (x.dipole * y.monopole * cos_x - x.monopole * y.dipole * cos_y)
            + x.dipole * y.dipole * mixed;
        factor * (Complex64::I * self.wavenumber * r).exp() / r
    }

    /// About its largest magnitude at this distance, but for the damping.
    pub(crate) fn undamped_size(&self, distance: f64) -> f64 {
        let rate = self.wavenumber.norm() + 2.0 / distance;
        let size = |poles: &Poles| poles.monopole.norm() + rate * poles.dipole.norm();
        self.poles.iter().map(size).product::<f64>() / distance
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dipoles_are_the_derivatives_along_the_directions() {
        let (wavenumber, step) = (Complex64::new(2.0, 0.3), 1e-4);
        let (d, [of_x, of_y]) = ([0.5, -1.0, 0.7], [[0.6, 0.0, 0.8], [0.0, -0.28, 0.96]]);
        let moved = |x: f64, y: f64| {
            let d = std::array::from_fn(|c| d[c] + step * (x * of_x[c] - y * of_y[c]));
            SphericalWave::new(wavenumber).value(d, [of_x, of_y])
        };
        // Central differences for `2 + ∂ₓ` and `3 + ∂ᵧ`.
        let stencil = |monopole: f64| [(-1.0, -0.5 / step), (0.0, monopole), (1.0, 0.5 / step)];
        let terms =
            stencil(2.0).into_iter().flat_map(|(x, a)| stencil(3.0).map(|(y, b)| a * b * moved(x, y)));
        let wave = SphericalWave::new(wavenumber).at_target(2.0, 1.0).at_source(3.0, 1.0);
        assert!((wave.value(d, [of_x, of_y]) - terms.sum::<Complex64>()).norm() < 1e-6);
    }
}
