//! Refinement is local, what it cuts into pieces is still one solution, and the wall itself can be evaluated.

use isobem::bem_operators::{Laplace, Potential};
use isobem::{
    Affine, Condition, Data, Faces, Numerics, Problem, Solution, Storage, Surface, Vec3, capacitance, shapes,
};

use crate::{error, fixed};

/// Balls of radius 0.001 at a height of 0.002, along the diagonal of the unit plate.
fn balls_over_a_plate(count: usize) -> Surface {
    let ball = |n: usize| {
        let along = 0.13 + 0.71 * n as f64 / count as f64;
        let place = Affine::scaling(1e-3).then(&Affine::translation(Vec3::new(along, 0.9 * along, 2e-3)));
        shapes::sphere().transformed(&place).unwrap()
    };
    Surface::union(&(0..count).map(ball).chain([shapes::plate()]).collect::<Vec<_>>()).unwrap()
}

#[test]
fn ten_small_bodies_over_one_plate_take_about_ten_times_the_unknowns_of_one() {
    // By images, a sphere whose centre is two radii over a plane.
    let angle = 2_f64.acosh();
    let exact = 1e-3 * (1..40).map(|n| angle.sinh() / (f64::from(n) * angle).sinh()).sum::<f64>();
    let [one, ten] = [1, 10].map(|count| {
        let result = capacitance(&balls_over_a_plate(count), &Numerics::new().tolerance(1e-2)).unwrap();
        assert!(
            result.first.converged()
                && (0..count).all(|n| (result.normalized[n][n] / exact - 1.0).abs() < 1e-2)
        );
        result.first.report().last().size.dofs
    });
    assert!(ten < 12 * one, "{ten} against {one}");
}

#[test]
fn pieces_are_invisible_to_the_data_the_densities_and_a_saved_file() {
    let surface = shapes::cube();
    let patches = surface.patches().to_vec();
    let data = Data::function(move |point, _| {
        patches[point.patch].evaluate(point.parameters[0], point.parameters[1]).position.x
    });
    let near = [Vec3::new(0.3, 0.6, 1.0), Vec3::new(0.3, 0.6, 1.5)];
    let problem = Problem::laplace(&surface)
        .condition(Faces::All, Condition::dirichlet(data))
        .watch_points(&near, true);
    let solution = problem.solve(&Numerics::new().tolerance(1e-3)).unwrap();
    assert!(solution.converged() && solution.pieces().0.len() > 6 && solution.surface().patches().len() == 6);
    let values = solution.evaluate(&near).unwrap().values().to_vec();
    assert!((values[0].re - 0.3).abs() < 1e-3);

    let (space, sigma) = (solution.space(), solution.densities()[0].unwrap());
    let on_whole_patches =
        Potential::new(space, Laplace).tolerance(1e-8).single_layer(sigma).values(&near).unwrap();
    assert!(space.patch_count() == 6 && error(&on_whole_patches, values.clone()) < 1e-4);
    for (patch, at) in (0..60).map(|n| (n % 6, [0.013 + 0.016 * n as f64, 0.98 - 0.011 * n as f64])) {
        assert!(
            (space.evaluate(sigma, patch, at) - solution.densities_at(patch, at).single_layer).norm() < 1e-9
        );
    }

    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("pieces.json");
    solution.save(&path).unwrap();
    let loaded = Solution::load(&path).unwrap();
    assert!(error(loaded.evaluate(&near).unwrap().values(), values) < 1e-10);
    assert_eq!(loaded.error_estimates(&near).unwrap(), solution.error_estimates(&near).unwrap());
}

#[test]
fn the_field_on_the_wall_and_its_gradient_are_right_at_every_degree() {
    let points =
        [Vec3::Z, Vec3::new(0.48, 0.36, 0.8), Vec3::new(1.0, 1.0, 1.0).normalized(), Vec3::X * (1.0 + 1e-9)];
    let walls = [Condition::dirichlet(1.0), Condition::neumann(-1.0)];
    for (degree, condition) in
        (0..=9).flat_map(|degree| walls.iter().take(degree + 1).map(move |wall| (degree, wall)))
    {
        let problem = Problem::laplace(&shapes::sphere())
            .condition(Faces::All, condition.clone())
            .watch_points(&points, true);
        let field = problem.solve(&fixed(degree, 0, 1e-4)).unwrap().evaluate_with_gradient(&points).unwrap();
        assert!(error(field.values(), [1.0.into(); 4]) < 3e-4, "degree {degree}");
        let slopes = points.iter().flat_map(|&point| <[f64; 3]>::from(-point).map(Into::into));
        let miss = error(field.gradients().unwrap().as_flattened(), slopes);
        assert!(miss < 1e-2, "{miss:e} at degree {degree}");
    }
}

#[test]
fn a_loose_tolerance_leaves_the_single_layer_definite() {
    let sliver = shapes::cube().transformed(&Affine::stretching(Vec3::new(1.0, 1.0, 1e-3))).unwrap();
    // The capacitance of the unit square plate, by Read; the thickness adds a third of a per cent.
    for (degree, storage) in [(2, Storage::Dense), (5, Storage::H2), (8, Storage::Dense)] {
        for numerics in [fixed(degree, 1, 0.1), Numerics::new().degree(degree).tolerance(0.1)] {
            let result = capacitance(&sliver, &numerics.storage(storage).max_iterations(2000)).unwrap();
            assert!(result.first.converged() && (result.normalized[0][0] / 0.366_787 - 1.0).abs() < 0.1);
        }
    }
}

const GAP: f64 = 4e-3;

/// The unit cube, with its face x = 0 lifted off by [`GAP`].
fn leaky_cube() -> Surface {
    let mut builder = isobem::nurbs_geom::SurfaceBuilder::new().tolerance(2.0 * GAP);
    for (face, patch) in shapes::cube().patches().iter().enumerate() {
        let lift = patch.evaluate(0.5, 0.5).normal() * if face == 0 { GAP } else { 0.0 };
        builder =
            builder.face(vec![patch.as_nurbs().unwrap().transformed(&Affine::translation(lift)).unwrap()]);
    }
    builder.build().unwrap()
}

#[test]
fn a_gap_elsewhere_does_not_widen_a_sharp_edge() {
    let problem = Problem::laplace(&leaky_cube()).condition(Faces::All, Condition::dirichlet(1.0));
    let points = [1.0, 0.98].map(|y| Vec3::new(1.0, y, 0.4));
    let field = problem.solve(&fixed(1, 1, 1e-3)).unwrap().evaluate_with_gradient(&points).unwrap();
    assert_eq!(field.singular(), [true, false]);
}

#[test]
fn a_gap_that_sound_leaks_through_limits_the_estimate() {
    let problem = Problem::helmholtz(&leaky_cube(), 1.0).condition(Faces::All, Condition::neumann(1.0));
    let solve = |tolerance: f64| problem.solve(&Numerics::new().tolerance(tolerance)).unwrap();
    assert!(solve(3e-2).converged());
    // The walls lack the share 4 GAP / 6 of the area, and so of the flux.
    let tight = solve(2e-3);
    assert_eq!(tight.report().shortfall, Some(isobem::Shortfall::Geometry));
    assert!(tight.error_estimate().unwrap() > 4.0 * GAP / 6.0);
}
