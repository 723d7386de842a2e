//! Every kind of boundary condition, inside and outside, against a known field.

use isobem::{
    Complex64, Condition, Data, Domain, Error, Faces, Incident, Numerics, Placement, Problem, Vec3, shapes,
};

use crate::{around, error, field_error, fixed, monopole, traces};

/// `a u + ∂u/∂n` of a monopole, where `a` is `factor` of the position.
fn robin(source: Vec3, a: Data, factor: impl Fn(Vec3) -> f64 + Send + Sync + 'static) -> Condition {
    let g = Data::function(move |point, k| {
        let (value, gradient) = monopole(k.re, source, point.position);
        factor(point.position) * value + (0..3).map(|c| gradient[c] * point.normal[c]).sum::<Complex64>()
    });
    Condition::robin(a, 1.0, g)
}

#[test]
fn mixed_conditions_recover_a_monopole() {
    let surface = shapes::ellipsoid(1.0, 0.9, 1.1).unwrap();
    for (domain, source, radius, sign) in
        [(Domain::Exterior, 0.2, 2.0, -1.0), (Domain::Interior, 3.0, 0.5, 1.0)]
    {
        let source = Vec3::new(0.6, 0.0, 0.8) * source;
        let ([value, slope], varying) = (traces(source), move |x: Vec3| sign * (1.0 + 0.5 * x.x));
        for kappa in [0.0, 1.5] {
            let problem =
                if kappa == 0.0 { Problem::laplace(&surface) } else { Problem::helmholtz(&surface, kappa) };
            let problem = problem
                .domain(domain)
                .condition(Faces::List(vec![0, 2]), Condition::dirichlet(value.clone()))
                .condition(Faces::List(vec![1]), robin(source, sign.into(), move |_| sign))
                .condition(
                    Faces::List(vec![3]),
                    robin(source, Data::function(move |p, _| varying(p.position)), varying),
                )
                .condition(Faces::Rest, Condition::neumann(slope.clone()));
            let solution = problem.solve(&fixed(3, 3, 1e-7)).unwrap();
            let error = field_error(&solution, &around(Vec3::ZERO, radius), |x| monopole(kappa, source, x).0);
            assert!(error < 2e-6, "{domain:?} at κ = {kappa}: {error:e}");
        }
    }
}

#[test]
fn the_interior_neumann_problem_fixes_its_constant_and_checks_its_data() {
    let problem = |data: Data| {
        Problem::laplace(&shapes::cube())
            .domain(Domain::Interior)
            .condition(Faces::All, Condition::neumann(data))
    };
    let solution = problem(Data::function(|point, _| point.normal.x)).solve(&fixed(1, 1, 1e-9)).unwrap();
    assert!(field_error(&solution, &around(Vec3::from([0.5; 3]), 0.4), |x| (x.x - 0.5).into()) < 1e-8);
    assert!(matches!(problem(1.0.into()).solve(&fixed(1, 1, 1e-9)), Err(Error::IllPosed(_))));
}

#[test]
fn the_field_is_right_up_to_faces_edges_and_corners() {
    // Linear splines hold this field's traces, so all error is the evaluation's.
    let slope = Vec3::new(1.0, 2.0, -0.5);
    let solution = Problem::laplace(&shapes::cube())
        .domain(Domain::Interior)
        .condition(
            Faces::List(vec![0]),
            Condition::dirichlet(Data::function(move |p, _| 1.0 + slope.dot(p.position))),
        )
        .condition(Faces::Rest, Condition::neumann(Data::function(move |p, _| slope.dot(p.normal))))
        .solve(&fixed(1, 1, 1e-10))
        .unwrap();
    let distances = || (1..=10).map(|n| 0.1_f64.powi(n)).chain([0.0]);
    let near = |d: f64| [[0.3, 0.6, d], [0.5, 0.3, d], [0.3, d, d], [1.0 - d, d, d]].map(Vec3::from);
    let inside: Vec<Vec3> = distances().flat_map(near).collect();
    let field = solution.evaluate_with_gradient(&inside).unwrap();
    assert!(error(field.values(), inside.iter().map(|&x| (1.0 + slope.dot(x)).into())) < 1e-9);
    let gradients = field.gradients().unwrap().as_flattened();
    assert!(error(gradients, inside.iter().flat_map(|_| [0, 1, 2].map(|c| slope[c].into()))) < 1e-6);
    assert_eq!(field.placements()[inside.len() - 4..], [Placement::OnSurface; 4]);

    // Behind the wall the representation gives zero.
    let outside = solution.evaluate(&distances().take(7).flat_map(|d| near(-d)).collect::<Vec<_>>()).unwrap();
    assert!(outside.placements().iter().all(|&placement| placement == Placement::WrongSide));
    assert!(outside.values().iter().all(|value| value.norm() < 1e-8), "{outside:?}");
}

#[test]
fn a_charge_beside_a_grounded_sphere_sees_its_image() {
    let (charge, points) = (Vec3::new(0.0, 0.3, 1.2), around(Vec3::ZERO, 1.1));
    let solution = Problem::laplace(&shapes::sphere())
        .condition(Faces::All, Condition::dirichlet(0.0))
        .incident(Incident::point_source(charge).amplitude(4.0 * std::f64::consts::PI))
        .watch_points(&points, false)
        .solve(&Numerics::new().tolerance(1e-4))
        .unwrap();
    let exact = |x: Vec3| {
        1.0 / x.distance(charge) - 1.0 / (charge.norm() * x.distance(charge / charge.norm_squared()))
    };
    let error = field_error(&solution, &points, |x| exact(x).into());
    assert!(error < 1e-4 && error < 3.0 * solution.error_estimate().unwrap(), "{error:e}");
}

#[test]
fn a_hard_room_far_below_its_first_mode_gets_its_mean_pressure_right() {
    // The pressure is the small net flux through the wall over κ² times the volume.
    let (kappa, source) = (0.017, Vec3::new(1.2, 1.75, 0.86));
    let monopole = move |x: Vec3| Complex64::cis(kappa * x.distance(source)) / x.distance(source);
    let flux = Data::function(move |point, _| {
        let (arm, r) = (point.position - source, point.position.distance(source));
        monopole(point.position) * Complex64::new(-1.0 / r, kappa) * arm.dot(point.normal) / r
    });
    let points = [Vec3::new(0.0, 2.1, 0.1), Vec3::new(-2.0, 0.1, 0.2)];
    let problem = Problem::helmholtz(&shapes::torus(), kappa)
        .domain(Domain::Interior)
        .condition(Faces::All, Condition::neumann(flux));
    let solution = problem.watch_points(&points, true).solve(&Numerics::new().tolerance(2e-2)).unwrap();
    let (field, estimates) =
        (solution.evaluate(&points).unwrap(), solution.error_estimates(&points).unwrap().unwrap());
    for ((point, value), estimate) in points.into_iter().zip(field.values()).zip(estimates) {
        let error = (value - monopole(point)).norm();
        assert!(
            error < (3.0 * estimate).max(2e-3 * monopole(points[0]).norm()),
            "{error:e} for {estimate:e}"
        );
    }
}
