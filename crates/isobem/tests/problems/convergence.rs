//! The paper's problems: Galerkin errors from an independent solver, and the orders of convergence.

use std::f64::consts::PI;

use isobem::{
    Complex64, Condition, Data, Domain, Faces, Formulation, Numerics, Preconditioner, Problem, Solution,
};
use isobem::{Solver, Storage, Surface, Vec3, shapes};

use crate::shapes::scrambled;
use crate::{around, field_error, fixed, monopole, traces};

fn harmonic(x: Vec3) -> f64 {
    (5.0 / (16.0 * PI)).sqrt() * (2.0 * x.z * x.z - x.x * x.x - x.y * x.y)
}

fn interior(surface: &Surface, numerics: Numerics) -> Solution {
    let data = Data::function(|point, _| harmonic(point.position));
    let problem =
        Problem::laplace(surface).domain(Domain::Interior).condition(Faces::All, Condition::dirichlet(data));
    problem.solve(&numerics.formulation(Formulation::SingleLayer)).unwrap()
}

/// The largest error on the grid of step 0.05, at least 0.3 inside the surface.
fn grid_error(solution: &Solution, is_deep: impl Fn(Vec3) -> bool) -> f64 {
    let node = |n: i32| Vec3::from([n % 61, n / 61 % 61, n / 3721].map(|i| 0.05 * f64::from(i) - 1.0));
    let points: Vec<Vec3> = (0..61 * 61 * 61).map(node).filter(|&x| is_deep(x)).collect();
    let field = solution.evaluate(&points).unwrap();
    field.values().iter().zip(&points).map(|(value, &x)| (value - harmonic(x)).norm()).fold(0.0, f64::max)
}

#[test]
fn errors_are_those_of_exact_galerkin_solutions() {
    let sphere = interior(&shapes::sphere(), fixed(4, 3, 1e-11));
    assert!((grid_error(&sphere, |x| x.norm() < 0.7 + 1e-9) / 1.02e-10 - 1.0).abs() < 0.05);

    let notch = |x: Vec3| Vec3::new(1.0 - x.x, x.y - 1.0, 1.0 - x.z).max(Vec3::ZERO).norm();
    let is_deep = |x: Vec3| (0..3).all(|c| (x[c] - 1.0).abs() < 0.7 + 1e-9) && notch(x) > 0.3 - 1e-9;
    for storage in [Storage::Dense, Storage::H2] {
        let fichera = interior(&shapes::fichera(), fixed(2, 3, 1e-7).storage(storage));
        assert!((grid_error(&fichera, is_deep) / 1.241e-5 - 1.0).abs() < 0.05);
        assert_eq!(fichera.report().last().far_blocks > 0, storage == Storage::H2);
    }
}

#[test]
fn potential_and_density_converge_at_their_orders() {
    for (degree, level) in [(0, 3), (1, 2), (2, 2)] {
        let errors = [level, level + 1].map(|level| {
            let solution = interior(&shapes::sphere(), fixed(degree, level, 1e-11));
            let mut square = 0.0;
            for (patch, mapping) in solution.surface().patches().iter().enumerate() {
                for [u, v] in
                    (1..400).map(|n| [0.754_877, 0.569_840].map(|step| (step * f64::from(n)).fract()))
                {
                    let density = solution.densities_at(patch, [u, v]).single_layer;
                    square += (density - 5.0 * harmonic(mapping.evaluate(u, v).position)).norm_sqr();
                }
            }
            [field_error(&solution, &around(Vec3::ZERO, 0.3), |x| harmonic(x).into()), square.sqrt()]
        });
        let [potential, density] = [0, 1].map(|n| (errors[0][n] / errors[1][n]).log2());
        assert!(potential > 2.0 * degree as f64 + 2.5, "degree {degree}: {potential}");
        assert!(density > degree as f64 + 0.8, "degree {degree}: {density}");
    }
}

#[test]
fn junctions_and_mismatched_parameters_cost_no_order() {
    for (surface, centre) in [(shapes::sphere(), Vec3::ZERO), (shapes::cube(), Vec3::from([0.5; 3]))] {
        let (source, points) = (centre + Vec3::new(0.05, -0.03, 0.04), around(centre, 3.0));
        let [value, slope] = traces(source);
        for condition in [Condition::dirichlet(value), Condition::neumann(slope)] {
            let errors = [surface.clone(), scrambled(&surface, true)].map(|surface| {
                let problem = Problem::helmholtz(&surface, 1.0).condition(Faces::All, condition.clone());
                let solve = |level| problem.solve(&fixed(1, level, 1e-9)).unwrap();
                [2, 3].map(|level| field_error(&solve(level), &points, |x| monopole(1.0, source, x).0))
            });
            let [matching, recut] = errors.map(|[coarse, fine]| (coarse / fine).log2());
            assert!(recut > matching.min(5.0) - 0.5, "{}: {errors:?}", condition.name());
        }
    }
}

#[test]
fn all_solvers_agree_and_the_preconditioner_bounds_the_iterations() {
    let solve = |numerics: Numerics| {
        let solution = interior(&shapes::ellipsoid(1.0, 1.2, 1.5).unwrap(), numerics);
        assert!(field_error(&solution, &around(Vec3::ZERO, 0.4), |x| Complex64::from(harmonic(x))) < 1e-5);
        solution.report().last().iterations
    };
    assert_eq!(solve(fixed(3, 2, 1e-9).solver(Solver::Direct)), 0);
    let jacobi = solve(fixed(3, 2, 1e-9).preconditioner(Preconditioner::Jacobi));
    for degree in [3, 8] {
        assert!(solve(fixed(degree, 2, 1e-9).solver(Solver::Iterative)) < 60.min(jacobi / 3));
    }
}
