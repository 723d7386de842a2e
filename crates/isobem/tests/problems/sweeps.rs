//! Many frequencies and many waves from a few solves.

use isobem::{
    Affine, Complex64, Condition, Data, Faces, Incident, Numerics, Problem, Solution, Vec3, shapes,
};

use crate::mie::{self, Wall};
use crate::{around, error};

const TOLERANCE: f64 = 1e-3;

fn evenly(from: f64, to: f64, count: usize) -> Vec<Complex64> {
    (0..count).map(|n| (from + (to - from) * n as f64 / (count - 1) as f64).into()).collect()
}

/// The solutions at all wavenumbers, and how many were solved.
fn sweep(problem: &Problem, wavenumbers: &[Complex64]) -> (Vec<Solution>, usize) {
    let mut sweep = problem.sweep(&Numerics::new().tolerance(TOLERANCE));
    sweep.expect(wavenumbers);
    let solutions: Vec<Solution> = wavenumbers.iter().map(|&kappa| sweep.solve(kappa).unwrap()).collect();
    let solves = solutions.iter().filter(|solution| !solution.report().is_interpolated).count();
    (solutions, solves)
}

fn assert_keeps_its_word(solution: &Solution, error: f64) {
    let (estimate, kappa) = (solution.error_estimate().unwrap(), solution.wavenumber().unwrap());
    assert!(
        solution.converged() && estimate <= TOLERANCE && error <= 1.5 * TOLERANCE,
        "{error:e} at {kappa}"
    );
    assert!(error <= 3.0 * estimate || error < 0.1 * TOLERANCE, "{error:e} for {estimate:e} at {kappa}");
}

#[test]
fn a_band_of_mie_scattering_keeps_its_word_far_from_the_origin() {
    let (centre, directions) = (Vec3::new(40.0, -7.0, 3.0), around(Vec3::ZERO, 1.0));
    let sphere = shapes::sphere().transformed(&Affine::translation(centre)).unwrap();
    let problem = Problem::helmholtz(&sphere, 1.0)
        .condition(Faces::All, Condition::sound_hard())
        .incident(Incident::plane_wave(Vec3::X))
        .watch_far_field(&directions);
    let (solutions, solves) = sweep(&problem, &evenly(0.3, 2.2, 60));
    for solution in &solutions {
        let kappa = solution.wavenumber().unwrap().re;
        let exact = |d: &Vec3| {
            mie::far_field(Wall::Hard, kappa, d.x) * Complex64::cis(kappa * (Vec3::X - *d).dot(centre))
        };
        assert_keeps_its_word(
            solution,
            error(&solution.far_field(&directions).unwrap(), directions.iter().map(exact)),
        );
    }
    assert!(solves <= 15, "{solves}");
}

/// With `∂u/∂n + a u = g` on the unit sphere, `u = g e^(iκ(r − 1)) / (r (iκ − 1 + a))`.
fn pulsating(
    a: Complex64,
    g: impl Fn(f64) -> f64 + Send + Sync + Copy + 'static,
    wavenumbers: &[Complex64],
) -> usize {
    let (point, data) = (Vec3::new(0.0, 3.0, 4.0), Data::function(move |_, kappa| g(kappa.re)));
    let problem = Problem::helmholtz(&shapes::sphere(), 1.0)
        .condition(Faces::All, Condition::robin(a, 1.0, data))
        .watch_points(&[point], false);
    let (solutions, solves) = sweep(&problem, wavenumbers);
    for solution in &solutions {
        let kappa = solution.wavenumber().unwrap().re;
        let exact = g(kappa) * Complex64::cis(4.0 * kappa) / (5.0 * (Complex64::I * kappa - 1.0 + a));
        let found = solution.evaluate(&[point]).unwrap().values()[0];
        assert_keeps_its_word(solution, error(&[found], [exact]));
        let own = solution.error_estimates(&[point]).unwrap().unwrap()[0];
        assert!(
            (found - exact).norm() <= (3.0 * own).max(0.1 * TOLERANCE * exact.norm()),
            "{own:e} at {kappa}"
        );
    }
    solves
}

#[test]
fn a_resonance_between_the_first_nodes_is_found() {
    // Its pole is at κ = 0.83 − 0.01i.
    let solves = pulsating(Complex64::new(0.99, -0.83), |_| 1.0, &evenly(0.5, 1.0, 101));
    assert!(solves <= 12, "{solves}");
}

#[test]
fn data_that_peaks_at_one_frequency_is_not_smoothed_away() {
    let peaked = |kappa: f64| 1.0 / kappa + f64::from((kappa - 0.6).abs() < 1e-3);
    let solves = pulsating(Complex64::ZERO, peaked, &evenly(0.5, 1.0, 51));
    assert!(solves <= 25, "{solves}");
}

#[test]
fn the_echoes_of_many_waves_are_those_of_each_alone() {
    let size = Affine::from_frame(Vec3::ZERO, [Vec3::X, Vec3::Y * 0.6, Vec3::Z * 0.3]);
    let problem = Problem::helmholtz(&shapes::sphere().transformed(&size).unwrap(), 2.5)
        .condition(Faces::All, Condition::sound_hard());
    let toward = |n: i32| {
        let (sin, cos) = f64::from(3 * n).to_radians().sin_cos();
        Vec3::new(cos, 0.8 * sin, 0.6 * sin)
    };
    let (directions, numerics): (Vec<Vec3>, _) = ((0..120).map(toward).collect(), crate::fixed(2, 1, 1e-7));
    let scan = problem.monostatic(&directions, &numerics).unwrap().far_field;
    let some: Vec<Vec3> = directions.iter().copied().step_by(37).collect();
    let alone = |&from: &Vec3| problem.monostatic(&[from], &numerics).unwrap().far_field[0];
    assert!(error(&scan.into_iter().step_by(37).collect::<Vec<_>>(), some.iter().map(alone)) < 1e-6);
}
