//! Answers in closed form: ellipsoids, pairs of spheres, and waves outside the unit sphere.

use std::f64::consts::PI;

use isobem::{Complex64, Vec3};

use crate::mie::Wall;

/// Carlson's symmetric integral `R_F`, by duplication (DLMF 19.26.18).
fn carlson(mut x: [f64; 3]) -> f64 {
    for _ in 0..60 {
        let [a, b, c] = x.map(f64::sqrt);
        x = x.map(|x| 0.25 * (x + a * b + b * c + c * a));
    }
    1.0 / x[0].sqrt()
}

/// `C / 4πε₀` of an ellipsoid; one semi-axis may be zero.
pub(super) fn ellipsoid_capacitance(axes: Vec3) -> f64 {
    1.0 / carlson([0, 1, 2].map(|c| axes[c] * axes[c]))
}

/// The potential and its gradient outside an ellipsoid at one volt, at the point of the confocal ellipsoid `λ` that is the image
/// of the unit vector `direction`; and that point.
pub(super) fn ellipsoid_field(axes: Vec3, lambda: f64, direction: Vec3) -> (Vec3, f64, Vec3) {
    let squares = [0, 1, 2].map(|c| axes[c] * axes[c] + lambda);
    let point = Vec3::from([0, 1, 2].map(|c| direction[c] * squares[c].sqrt()));
    let (normal, capacitance) =
        (Vec3::from([0, 1, 2].map(|c| point[c] / squares[c])), ellipsoid_capacitance(axes));
    let gradient = normal * (-capacitance / (normal.norm_squared() * squares.iter().product::<f64>().sqrt()));
    (point, capacitance * carlson(squares), gradient)
}

/// `C₁₁` and `C₁₂` over `4πε₀` of two spheres whose centres are `distance` apart, by Kelvin's images.
pub(super) fn two_spheres([first, second]: [f64; 2], distance: f64) -> [f64; 2] {
    let (mut charge, mut place, mut sums) = (first, 0.0, [0.0; 2]);
    while charge > 1e-17 * first {
        let (image, from_second) =
            (-charge * second / (distance - place), second * second / (distance - place));
        sums = [sums[0] + charge, sums[1] + image];
        (charge, place) =
            (-image * first / (distance - from_second), first * first / (distance - from_second));
    }
    sums
}

/// Terms of a series whose points are at least 1.2 from the centre.
const TERMS: usize = 240;

/// The spherical waves outside the unit sphere, held as ratios, which neither overflow nor cancel.
pub(super) struct Waves {
    wavenumber: Complex64,
    /// `κ hₙ′/hₙ` and `κ jₙ′/jₙ` at `κ`.
    outgoing: Vec<Complex64>,
    regular: Vec<Complex64>,
}

/// `hₙ(z) / hₙ₋₁(z)`.
fn hankel_ratios(z: Complex64) -> impl Iterator<Item = Complex64> {
    (0..TERMS).scan(-Complex64::I, move |ratio, n| {
        Some(std::mem::replace(ratio, (2 * n + 1) as f64 / z - ratio.inv()))
    })
}

fn legendre(cosine: f64) -> Vec<f64> {
    let mut values = vec![0.0; TERMS + 1];
    quadrature::legendre(cosine, &mut values);
    values
}

impl Waves {
    pub(super) fn new(wavenumber: Complex64) -> Self {
        let outgoing = hankel_ratios(wavenumber)
            .enumerate()
            .map(|(n, ratio)| wavenumber / ratio - (n + 1) as f64)
            .collect();
        // jₙ₊₁/jₙ, downward.
        let (mut regular, mut ratio) = (vec![Complex64::ZERO; 2 * TERMS], Complex64::ZERO);
        for n in (0..2 * TERMS).rev() {
            regular[n] = n as f64 - wavenumber * ratio;
            ratio = ((2 * n + 1) as f64 / wavenumber - ratio).inv();
        }
        Self { wavenumber, outgoing, regular }
    }

    /// `hₙ(κr) / hₙ(κ)`.
    fn spread(&self, radius: f64) -> Vec<Complex64> {
        let (k, pairs) =
            (self.wavenumber, hankel_ratios(self.wavenumber * radius).zip(hankel_ratios(self.wavenumber)));
        let next = |product: &mut Complex64, (far, near)| {
            *product *= far / near;
            Some(*product)
        };
        pairs.scan((Complex64::I * k * (radius - 1.0)).exp() / radius, next).collect()
    }

    /// `jₙ hₙ` by the Wronskian, times the wall's condition on `jₙ` over that on `hₙ`, each for the value one.
    fn reflection(&self, wall: Wall, n: usize) -> Complex64 {
        let (outgoing, regular) = (self.outgoing[n], self.regular[n]);
        let product = Complex64::I / (self.wavenumber * (outgoing - regular));
        match wall {
            Wall::Soft => product,
            Wall::Hard => product * regular / outgoing,
            Wall::Robin(a) => product * (regular + a) / (outgoing + a),
        }
    }

    /// The total field of a plane wave along `direction`.
    pub(super) fn of_plane_wave(&self, wall: Wall, direction: Vec3, point: Vec3) -> Complex64 {
        let (k, spread, angular) =
            (self.wavenumber, self.spread(point.norm()), legendre(direction.dot(point.normalized())));
        // iⁿ / hₙ(κ), from h₋₁ = e^(iκ)/κ.
        let (mut sum, mut inverse) = (Complex64::ZERO, k * (-Complex64::I * k).exp() / Complex64::I);
        for (n, ratio) in hankel_ratios(k).enumerate() {
            inverse *= Complex64::I / ratio;
            sum += (2 * n + 1) as f64 * angular[n] * inverse * self.reflection(wall, n) * spread[n];
        }
        (Complex64::I * k * direction.dot(point)).exp() - sum
    }

    /// The total field of a point source, which may lie on the sphere.
    pub(super) fn of_source(&self, wall: Wall, source: Vec3, point: Vec3) -> Complex64 {
        let (ik, angular) =
            (Complex64::I * self.wavenumber, legendre(source.normalized().dot(point.normalized())));
        let (there, here, distance) =
            (self.spread(source.norm()), self.spread(point.norm()), source.distance(point));
        let term = |n: usize| (2 * n + 1) as f64 * angular[n] * self.reflection(wall, n) * there[n] * here[n];
        ((ik * distance).exp() / distance - ik * (0..TERMS).map(term).sum::<Complex64>()) / (4.0 * PI)
    }

    /// The field whose value, or else normal derivative, is one where `x · axis > rim` on the sphere, and zero elsewhere.
    pub(super) fn of_cap(&self, is_dirichlet: bool, axis: Vec3, rim: f64, point: Vec3) -> Complex64 {
        let (at_rim, angular, spread) =
            (legendre(rim), legendre(axis.dot(point.normalized())), self.spread(point.norm()));
        let term = |n: usize| {
            let coefficient = 0.5 * (at_rim[n.saturating_sub(1)] - at_rim[n + 1]) * angular[n] * spread[n];
            if is_dirichlet { coefficient } else { coefficient / self.outgoing[n] }
        };
        (0..TERMS).map(term).sum()
    }
}
