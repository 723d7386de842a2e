//! Whole problems against closed forms, identities and orders of convergence.

mod acoustics;
mod assemblies;
mod compression;
mod conditions;
mod convergence;
mod electrostatics;
mod geometries;
mod materials;
#[path = "../exact/mie.rs"]
mod mie;
mod planes;
mod refinement;
mod refusals;
mod results;
mod saving;
mod shapes;
mod sweeps;
mod team;

use isobem::{Affine, Complex64, Data, Numerics, Solution, Surface, Vec3};

fn ball(radius: f64, centre: [f64; 3]) -> Surface {
    isobem::shapes::sphere()
        .transformed(&Affine::scaling(radius).then(&Affine::translation(centre.into())))
        .unwrap()
}

fn block(low: [f64; 3], high: [f64; 3]) -> Surface {
    let map = Affine::stretching(Vec3::from(high) - low.into()).then(&Affine::translation(low.into()));
    isobem::shapes::cube().transformed(&map).unwrap()
}

fn to(tolerance: f64) -> Numerics {
    Numerics::new().tolerance(tolerance)
}

/// Asserts that a solve has met its tolerance, and has not understated this error.
#[track_caller]
fn keeps_its_word(solution: &Solution, error: f64, tolerance: f64) {
    let estimate = solution.error_estimate().unwrap();
    let is_honest = error <= 3.0 * estimate || error < 0.1 * tolerance;
    assert!(
        solution.converged() && error <= tolerance && is_honest,
        "{error:e} for an estimate of {estimate:e}"
    );
}

/// The solution after it has been through a file.
fn reloaded(solution: &Solution, name: &str) -> Solution {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    solution.save(&path).unwrap();
    Solution::load(&path).unwrap()
}

fn fixed(degree: usize, level: usize, tolerance: f64) -> Numerics {
    Numerics::new().degree(degree).level(level).tolerance(tolerance)
}

/// `e^(iκr)/r` round `source`, and its gradient.
fn monopole(kappa: f64, source: Vec3, x: Vec3) -> (Complex64, [Complex64; 3]) {
    let r = x.distance(source);
    let value = Complex64::cis(kappa * r) / r;
    (value, [0, 1, 2].map(|c| value * Complex64::new(-1.0 / r, kappa) * (x - source)[c] / r))
}

/// The value and the normal derivative of a [`monopole`], as boundary data.
fn traces(source: Vec3) -> [Data; 2] {
    [
        Data::function(move |point, k| monopole(k.re, source, point.position).0),
        Data::function(move |point, k| {
            let gradient = monopole(k.re, source, point.position).1;
            (0..3).map(|c| gradient[c] * point.normal[c]).sum::<Complex64>()
        }),
    ]
}

/// The largest difference, over the largest exact value.
fn error(found: &[Complex64], exact: impl IntoIterator<Item = Complex64>) -> f64 {
    let (mut difference, mut size) = (0.0, 0.0_f64);
    for (found, exact) in found.iter().zip(exact) {
        // `max` would drop a NaN.
        difference = std::cmp::max_by(difference, (found - exact).norm(), f64::total_cmp);
        size = size.max(exact.norm());
    }
    difference / size
}

fn field_error(solution: &Solution, points: &[Vec3], exact: impl Fn(Vec3) -> Complex64) -> f64 {
    assert!(solution.converged(), "{:?}", solution.report());
    error(solution.evaluate(points).unwrap().values(), points.iter().map(|&x| exact(x)))
}

/// Points spread over a sphere.
fn around(centre: Vec3, radius: f64) -> Vec<Vec3> {
    let point = |n: i32| {
        let (z, (sin, cos)) = (f64::from(2 * n - 39) / 40.0, (2.4 * f64::from(n)).sin_cos());
        centre + Vec3::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z) * radius
    };
    (0..40).map(point).collect()
}
