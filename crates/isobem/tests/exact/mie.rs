//! Mie's series: a plane wave of amplitude one, scattered by the unit sphere.

use num_complex::Complex64;

/// The condition on the sphere.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Wall {
    Soft,
    Hard,
    /// `∂u/∂n + a u = 0`.
    Robin(Complex64),
}

/// The far field at this angle from the wave's direction of travel.
pub(crate) fn far_field(wall: Wall, kappa: f64, cos_angle: f64) -> Complex64 {
    let h = hankel(kappa, (kappa + 8.0 * kappa.cbrt()) as usize + 12);
    let (mut sum, mut legendre) = (Complex64::ZERO, [0.0, 1.0]);
    for (index, pair) in h.windows(2).enumerate() {
        let n = index as f64;
        let slope = n * pair[0] - kappa * pair[1];
        let apply = |value: Complex64, slope: Complex64| match wall {
            Wall::Soft => value,
            Wall::Hard => slope,
            Wall::Robin(a) => slope + a * value,
        };
        let coefficient = -apply(pair[0].re.into(), slope.re.into()).fdiv(apply(pair[0], slope));
        sum += (2.0 * n + 1.0) * legendre[1] * coefficient;
        legendre = [legendre[1], ((2.0 * n + 1.0) * cos_angle * legendre[1] - n * legendre[0]) / (n + 1.0)];
    }
    sum / (Complex64::I * kappa)
}

/// The same of a fluid, with its density and its speed of sound over those outside.
pub(crate) fn far_field_of_fluid(density: f64, speed: f64, kappa: f64, cos_angle: f64) -> Complex64 {
    let (inner, count) = (kappa / speed, (kappa + 8.0 * kappa.cbrt()) as usize + 6);
    let (outside, inside) = (hankel(kappa, count), hankel(inner, count + inner as usize));
    let (mut sum, mut legendre) = (Complex64::ZERO, [0.0, 1.0]);
    for (index, (h, j)) in outside.windows(2).zip(inside.windows(2)).enumerate() {
        let n = index as f64;
        let admittance = (n - inner * j[1].re / j[0].re) / density;
        let mismatch = n * h[0] - kappa * h[1] - admittance * h[0];
        sum -= (2.0 * n + 1.0) * legendre[1] * Complex64::from(mismatch.re).fdiv(mismatch);
        legendre = [legendre[1], ((2.0 * n + 1.0) * cos_angle * legendre[1] - n * legendre[0]) / (n + 1.0)];
    }
    sum / (Complex64::I * kappa)
}

/// The spherical Hankel functions `jₙ + i yₙ`. Each part is recurred in its stable direction.
fn hankel(x: f64, count: usize) -> Vec<Complex64> {
    let (sin, cos) = x.sin_cos();
    let mut y = vec![-cos / x, -cos / (x * x) - sin / x];
    for n in 1..count {
        y.push((2 * n + 1) as f64 / x * y[n] - y[n - 1]);
    }
    let mut j = vec![0.0; count + 22];
    j[count + 20] = 1e-200;
    for n in (1..=count + 20).rev() {
        j[n - 1] = (2 * n + 1) as f64 / x * j[n] - j[n + 1];
    }
    // The Wronskian fixes the scale, also where j₀ vanishes.
    let scale = 1.0 / (x * x * (j[1] * y[0] - j[0] * y[1]));
    (0..count).map(|n| Complex64::new(scale * j[n], y[n])).collect()
}
