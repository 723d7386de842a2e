//! Capacitances against published values, and the error estimate against the true error.

use std::time::Duration;

use isobem::{
    Condition, Faces, Incident, Numerics, Problem, Shortfall, Solver, Surface, Vec3, capacitance, shapes,
};

use crate::shapes::{ball, globe, placed};
use crate::{around, fixed};

const CUBE: f64 = 0.660_678_154_099_57;

#[test]
fn capacitances_meet_their_tolerance_and_their_estimate() {
    let pair = |distance: f64| Surface::union(&[ball(1.0, 0.0), ball(1.0, distance)]).unwrap();
    let cases = [
        (globe(), vec![1.0], 1e-8),
        (shapes::ellipsoid(3.0, 2.0, 1.0).unwrap(), vec![1.966_009_200_709_4], 1e-7),
        (shapes::torus(), vec![1.863_841_946_381_8], 1e-6),
        (shapes::cube(), vec![CUBE], 1e-4),
        (shapes::disc(), vec![2.0 / std::f64::consts::PI], 1e-4),
        (pair(3.0), vec![1.146_287_441_941_1, -0.389_083_066_895_1], 1e-7),
        (pair(2.01), vec![2.136_670_826_375_4, -1.442_786_042_250_6], 1e-3),
    ];
    for (surface, exact, tolerance) in cases {
        let found = capacitance(&surface, &Numerics::new().tolerance(tolerance)).unwrap();
        let error =
            found.normalized[0].iter().zip(&exact).map(|(a, b)| (a - b).abs() / exact[0]).fold(0.0, f64::max);
        let estimate = found.first.error_estimate().unwrap();
        assert!(
            found.first.converged() && error < tolerance && error < 3.0 * estimate,
            "{exact:?}: {error:e}"
        );
    }
}

#[test]
fn a_sphere_at_one_volt_has_an_inverse_square_field() {
    let solution = capacitance(&shapes::sphere(), &fixed(2, 1, 1e-9)).unwrap().first;
    for radius in [1.0, 1.001, 3.0] {
        for gradient in
            solution.evaluate_with_gradient(&around(Vec3::ZERO, radius)).unwrap().gradients().unwrap()
        {
            let strength = gradient.iter().map(|c| c.norm_sqr()).sum::<f64>().sqrt();
            assert!((strength * radius * radius - 1.0).abs() < 1e-7, "{strength} at {radius}");
        }
    }
}

#[test]
fn a_shield_hides_a_conductor_from_a_tiny_one_outside() {
    let shell = Surface::union(&[ball(1.0, 0.0), ball(0.9, 0.0)]).unwrap();
    let bodies = Surface::union(&[shell, ball(0.45, 0.0), ball(0.001, 3.0)]).unwrap();
    let c = capacitance(&bodies, &Numerics::new().tolerance(1e-6)).unwrap().normalized;
    assert_eq!(c.len(), 3);
    assert!((c[1][1] - 0.9).abs() < 1e-6 && (c[0][1] + 0.9).abs() < 1e-6 && c[1][2].abs() < 3e-8, "{c:?}");
    assert!((c[2][2] / 0.001 - 1.0).abs() < 2e-4 && (c[0][2] * 3000.0 + 1.0).abs() < 2e-4, "{c:?}");
    assert!(c.iter().all(|row| row.iter().sum::<f64>() > -1e-6));
}

#[test]
fn limits_end_the_refinement_with_the_best_answer() {
    let strict = Numerics::new().tolerance(1e-5);
    let first = capacitance(&shapes::cube(), &strict.clone().time_limit(Duration::ZERO)).unwrap();
    assert_eq!(first.first.report().shortfall, Some(Shortfall::Time));
    let limit = 1.01 * first.first.report().last().size.memory;
    let cramped = capacitance(&shapes::cube(), &strict.memory_limit(limit)).unwrap();
    assert_eq!(cramped.first.report().shortfall, Some(Shortfall::Memory));
    assert!((cramped.normalized[0][0] / CUBE - 1.0).abs() < 1e-3);
}

#[test]
fn many_bodies_take_few_more_iterations_than_one() {
    let iterations = |side: usize| {
        let place = |n: usize| [n % side, n / side % side, n / (side * side)].map(|i| 1.5 * i as f64);
        let cubes: Vec<_> = (0..side.pow(3)).map(|n| placed(&shapes::cube(), [1.0; 3], place(n))).collect();
        let solution = Problem::laplace(&Surface::union(&cubes).unwrap())
            .condition(Faces::All, Condition::dirichlet(0.0))
            .incident(Incident::point_source([-1.0, 0.3, 0.4]))
            .solve(&fixed(1, 0, 1e-6).solver(Solver::Iterative))
            .unwrap();
        assert!(solution.converged());
        solution.report().last().iterations
    };
    let [few, many] = [4, 7].map(iterations);
    assert!(2 * many < 3 * few, "{few} and {many}");
}
