//! Ground planes, baffles and symmetry.

use std::f64::consts::PI;

use isobem::nurbs_geom::{NurbsCurve, NurbsPatch};
use isobem::{
    Complex64, Condition, Data, Error, Faces, Incident, Material, Placement, Plane, Problem, Storage,
    Surface, Vec3, shapes,
};

use crate::{around, ball, block, error, field_error, keeps_its_word, mie, monopole, reloaded, to};

/// The upper half of the unit sphere, open below.
fn dome() -> Surface {
    let quarter = |n: u8| {
        let (sin, cos) = (f64::from(n) * PI / 2.0).sin_cos();
        let arc = NurbsCurve::arc(Vec3::ZERO, Vec3::new(cos, sin, 0.0), Vec3::Z, [0.0, PI / 2.0]).unwrap();
        NurbsPatch::revolved(&arc, Vec3::ZERO, Vec3::Z, PI / 2.0).unwrap()
    };
    Surface::from_patches((0..4).map(quarter).collect()).unwrap()
}

#[test]
fn a_sphere_over_the_ground_has_the_capacitance_of_its_images() {
    let angle = 1.1_f64.acosh();
    let exact: f64 = (1..200).map(|n| angle.sinh() / (f64::from(n) * angle).sinh()).sum();
    let problem = Problem::laplace(&ball(1.0, [0.3, 0.0, 3.1])).planes([Plane::soft([0.0, 0.0, 2.0], 4.0)]);
    for storage in [Storage::Dense, Storage::H2] {
        let matrix = problem.capacitance(&to(1e-4).storage(storage)).unwrap();
        keeps_its_word(&matrix.first, (matrix.normalized[0][0] / exact - 1.0).abs(), 1e-4);
    }
}

#[test]
fn an_eighth_of_a_cube_has_the_capacitance_of_the_whole() {
    let planes = [Vec3::X, Vec3::Y, Vec3::Z].map(|normal| Plane::rigid(normal, 0.0).symmetry());
    let matrix = Problem::laplace(&block([0.0; 3], [0.5; 3])).planes(planes).capacitance(&to(1e-5)).unwrap();
    keeps_its_word(&matrix.first, (matrix.normalized[0][0] / 0.660_678_154_1 - 1.0).abs(), 1e-5);
    let field =
        matrix.first.evaluate_with_gradient(&[Vec3::new(1.0, 0.2, 0.3), Vec3::new(-1.0, 0.2, -0.3)]).unwrap();
    let [given, image] = field.gradients().unwrap() else { panic!() };
    assert!(given[0].re < -0.1 && (given[0] + image[0]).norm() + (given[1] - image[1]).norm() < 1e-12);
}

#[test]
fn an_open_dome_scatters_as_half_of_a_sphere() {
    let (kappa, directions) = (2.0, around(Vec3::ZERO, 1.0));
    let solve = |plane: Plane, direction: Vec3| {
        Problem::helmholtz(&dome(), kappa)
            .planes([plane])
            .condition(Faces::All, Condition::sound_hard())
            .incident(Incident::plane_wave(direction))
            .watch_far_field(&directions)
            .solve(&to(1e-3))
            .unwrap()
    };
    let of_sphere =
        |wave: Vec3, direction: &Vec3| mie::far_field(mie::Wall::Hard, kappa, wave.dot(*direction));
    let whole = solve(Plane::rigid(Vec3::Z, 0.0).symmetry(), Vec3::X);
    keeps_its_word(
        &whole,
        error(&whole.far_field(&directions).unwrap(), directions.iter().map(|d| of_sphere(Vec3::X, d))),
        1e-3,
    );

    let (down, up) = (Vec3::new(0.6, 0.0, -0.8), Vec3::new(0.6, 0.0, 0.8));
    let boss = solve(Plane::soft(Vec3::Z, 0.0), down);
    let exact = directions.iter().map(|d| (of_sphere(down, d) - of_sphere(up, d)) * f64::from(d.z > 0.0));
    keeps_its_word(&boss, error(&reloaded(&boss, "boss.json").far_field(&directions).unwrap(), exact), 1e-3);
    assert_eq!(boss.placement(Vec3::new(3.0, 0.0, -0.1)), Placement::WrongSide);
}

#[test]
fn a_dielectric_block_on_the_ground_is_half_of_one_in_the_open() {
    let moment = |problem: Problem| {
        let problem =
            problem.materials([(0, Material::dielectric(2.0))]).incident(Incident::uniform_field(Vec3::Z));
        problem.solve(&to(3e-3)).unwrap().dipole_moment().unwrap().unwrap().z
    };
    let half = moment(
        Problem::laplace(&block([0.0, 0.0, 1.0], [1.0, 1.0, 1.5])).planes([Plane::soft(Vec3::Z, 1.0)]),
    );
    assert!((2.0 * half / moment(Problem::laplace(&shapes::cube())) - 1.0).abs() < 3e-3);
}

#[test]
fn a_piston_in_a_baffle_has_rayleighs_impedance() {
    let kappa = 2.0;
    let problem = Problem::helmholtz(&shapes::disc(), kappa)
        .planes([Plane::rigid(-Vec3::Z, 0.0)])
        .condition(Faces::All, Condition::velocity(1.0));
    let solution = problem.solve(&to(1e-4)).unwrap();
    // Z / ρcS = 1 − (4/π) ∫ e^(2iκ cos θ) sin²θ dθ, over a quarter turn.
    let term = |n: i32| {
        let (sin, cos) = ((f64::from(n) + 0.5) * PI / 4000.0).sin_cos();
        Complex64::cis(2.0 * kappa * cos) * sin * sin / 1000.0
    };
    let exact = (1.0 - (0..2000).map(term).sum::<Complex64>()) * (1.21 * 343.0 * PI);
    keeps_its_word(
        &solution,
        error(&[problem.radiation_impedance(&solution).unwrap().unwrap()], [exact]),
        1e-4,
    );
    assert!((solution.radiated_power().unwrap().unwrap() / (0.5 * exact.re) - 1.0).abs() < 1e-4);
}

/// The walls move as the field of a source and its reflection asks, so that the field goes on into the well undisturbed.
#[test]
fn a_well_in_a_baffle_is_open_to_the_half_space() {
    let solid = block([-0.5, -0.5, -1.0], [0.5, 0.5, 0.0]);
    let walls = solid.patches().iter().filter(|patch| patch.evaluate(0.5, 0.5).position.z < -0.1);
    let well = Surface::from_patches(walls.map(|patch| patch.as_nurbs().unwrap().clone()).collect()).unwrap();
    let sources = [Vec3::new(2.0, 0.0, 1.0), Vec3::new(2.0, 0.0, -1.0)];
    let slope = Data::function(move |point, k| {
        let gradients = sources.map(|source| monopole(k.re, source, point.position).1);
        (0..3).map(|c| (gradients[0][c] + gradients[1][c]) * point.normal[c]).sum::<Complex64>()
    });
    let points = [Vec3::new(0.1, 0.0, -0.5), Vec3::new(0.0, 0.3, 1.0)];
    let solution = Problem::helmholtz(&well, 1.0)
        .planes([Plane::rigid(Vec3::Z, 0.0)])
        .condition(Faces::All, Condition::neumann(slope))
        .incident(Incident::point_source(sources[0]).amplitude(4.0 * PI))
        .watch_points(&points, false)
        .solve(&to(1e-3))
        .unwrap();
    let exact = |x: Vec3| monopole(1.0, sources[0], x).0 + monopole(1.0, sources[1], x).0;
    keeps_its_word(&solution, field_error(&solution, &points, exact), 1e-3);
    assert!(field_error(&reloaded(&solution, "well.json"), &points, exact) < 1e-3);
}

#[test]
fn planes_that_make_no_sense_are_refused() {
    let refusal = |planes: &[Plane], incident: Incident| {
        let problem = Problem::helmholtz(&shapes::sphere(), 1.0).planes(planes.iter().copied());
        problem
            .condition(Faces::All, Condition::sound_hard())
            .incident(incident)
            .solve(&to(1e-2))
            .map(drop)
            .unwrap_err()
    };
    let (floor, wave) = (Plane::rigid(Vec3::Z, -2.0), Incident::plane_wave([1.0, 0.0, 1.0]));
    assert!(matches!(
        refusal(&[floor, Plane::rigid([1.0, 1.0, 0.0], -1.41)], wave),
        Error::Plane { index: 1, .. }
    ));
    assert!(matches!(
        refusal(&[floor, Plane::rigid([0.0, 1.0, 0.1], -3.0)], wave),
        Error::Plane { index: 1, .. }
    ));
    assert!(matches!(refusal(&[Plane::rigid(Vec3::ZERO, 0.0)], wave), Error::Plane { index: 0, .. }));
    assert!(matches!(refusal(&[floor.symmetry()], wave), Error::Invalid { name: "plane_wave", .. }));
    assert!(matches!(
        refusal(&[floor], Incident::point_source([0.0, 0.0, -3.0])),
        Error::Invalid { name: "point_source", .. }
    ));
}
