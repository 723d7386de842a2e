//! Floating conductors, dielectrics and fluids.

use std::f64::consts::PI;

use isobem::{
    Affine, Complex64, Condition, Domain, Error, Faces, Incident, Material, Medium, Placement, Problem,
    Solver, Storage, Surface, VACUUM_PERMITTIVITY, Vec3, shapes,
};

use crate::{around, ball, block, error, field_error, keeps_its_word, mie, monopole, reloaded, to, traces};

const COULOMB: f64 = 4.0 * PI * VACUUM_PERMITTIVITY;

fn coated() -> Surface {
    Surface::union(&[ball(1.0, [0.0; 3]).named("core").unwrap(), ball(1.5, [0.0; 3])]).unwrap()
}

fn coated_capacitance(permittivity: f64) -> f64 {
    1.0 / ((1.0 - 1.0 / 1.5) / permittivity + 1.0 / 1.5)
}

#[test]
fn an_uncharged_sphere_floats_at_the_potential_of_the_bispherical_series() {
    let problem = Problem::laplace(&Surface::union(&[shapes::sphere(), ball(1.0, [3.0, 0.0, 0.0])]).unwrap())
        .condition(Faces::Body(0), Condition::dirichlet(1.0))
        .condition(Faces::Body(1), Condition::floating(0.0));
    let solution = problem.solve(&to(1e-5)).unwrap();
    let floating = &problem.conductors(&reloaded(&solution, "floating.json")).unwrap()[1];
    keeps_its_word(&solution, (floating.potential - 0.339_428_883_8).abs(), 1e-5);
    assert!(floating.charge.abs() < 1e-9 * COULOMB);
}

#[test]
fn a_charged_sphere_floats_in_a_uniform_field() {
    let problem = Problem::laplace(&ball(1.0, [0.0, 0.0, 2.0]))
        .permittivity(2.0)
        .condition(Faces::All, Condition::floating(COULOMB))
        .incident(Incident::uniform_field([0.0, 0.0, 3.0]));
    let solution = problem.solve(&to(1e-5)).unwrap();
    assert!((problem.conductors(&solution).unwrap()[0].potential - (0.5 - 6.0)).abs() < 1e-4);
    let moment = solution.dipole_moment().unwrap().unwrap() / COULOMB;
    keeps_its_word(&solution, moment.distance(Vec3::Z * 8.0) / 8.0, 1e-5);
}

#[test]
fn a_coated_sphere_loses_no_digits_at_any_permittivity() {
    for permittivity in [0.3, 2e4] {
        let problem = Problem::laplace(&coated()).materials([(1, Material::dielectric(permittivity))]);
        let matrix = problem.capacitance(&to(1e-4)).unwrap();
        assert_eq!(matrix.conductors, [[0]]);
        keeps_its_word(
            &matrix.first,
            (matrix.normalized[0][0] / coated_capacitance(permittivity) - 1.0).abs(),
            1e-4,
        );
    }
}

#[test]
fn compressed_regions_converge_by_iteration() {
    let problem = Problem::laplace(&coated()).materials([(1, Material::dielectric(10.0))]);
    let matrix = problem
        .capacitance(&to(1e-5).degree(2).level(2).storage(Storage::H2).solver(Solver::Iterative))
        .unwrap();
    assert!((matrix.normalized[0][0] / coated_capacitance(10.0) - 1.0).abs() < 1e-4);
    assert!((1..60).contains(&matrix.first.report().last().iterations));
}

#[test]
fn a_dielectric_sphere_has_a_uniform_field_within_and_a_dipole_without() {
    let (permittivity, points) = (5.0, [around(Vec3::ZERO, 0.6), around(Vec3::ZERO, 1.5)].concat());
    let share = (permittivity - 1.0) / (permittivity + 2.0);
    let solution = Problem::laplace(&shapes::sphere())
        .materials([(0, Material::dielectric(permittivity))])
        .incident(Incident::uniform_field([1.0, 0.0, 0.0]))
        .watch_points(&points, false)
        .solve(&to(1e-3))
        .unwrap();
    let exact = |x: Vec3| Complex64::from(x.x * (share / x.norm().max(1.0).powi(3) - 1.0));
    keeps_its_word(&solution, field_error(&solution, &points, exact), 1e-3);
    let loaded = reloaded(&solution, "dielectric.json");
    assert!(field_error(&loaded, &points, exact) < 1e-3);
    assert!((loaded.dipole_moment().unwrap().unwrap().x / (COULOMB * share) - 1.0).abs() < 1e-3);
}

/// The field between concentric spheres stays radial, whatever fills the wedges between them.
#[test]
fn three_media_meet_on_the_conductors_of_a_spherical_capacitor() {
    let shield = Surface::union(&[block([-3.0; 3], [3.0; 3]), ball(2.0, [0.0; 3])]).unwrap();
    let parts =
        [shapes::sphere(), shield, block([-2.5; 3], [2.5, 2.5, 0.0]), block([-2.6; 3], [0.0, 2.6, 0.0])];
    let named: Vec<Surface> = parts.iter().map(|part| part.named("part").unwrap()).collect();
    let problem = Problem::laplace(&Surface::union(&named).unwrap())
        .materials([(2, Material::dielectric(3.0)), (3, Material::dielectric(9.0))]);
    let matrix = problem.capacitance(&to(3e-3)).unwrap();
    let exact = 2.0 * (0.5 + 0.25 * 3.0 + 0.25 * 9.0);
    keeps_its_word(&matrix.first, (matrix.normalized[0][0] / exact - 1.0).abs(), 3e-3);
}

#[test]
fn a_sheet_on_a_dielectric_like_its_surroundings_is_a_sheet_in_the_open() {
    let parts = [shapes::disc(), block([-2.0, -2.0, -1.0], [2.0, 2.0, 0.0])];
    let problem = Problem::laplace(&Surface::union(&parts).unwrap())
        .permittivity(3.0)
        .materials([(1, Material::dielectric(3.0))]);
    let matrix = problem.capacitance(&to(1e-2)).unwrap();
    keeps_its_word(&matrix.first, (matrix.normalized[0][0] / (6.0 / PI) - 1.0).abs(), 1e-2);
}

#[test]
fn fluid_spheres_scatter_as_the_series_says() {
    let directions = around(Vec3::ZERO, 1.0);
    // A heavy drop at a resonance of the sphere's inside, a gas bubble at its own, and a contrast of 0.3 %.
    for (density, speed, kappa) in [(2.0, 1.5, 2.081_576), (0.0012, 0.23, 0.0138), (1.003, 1.003, 1.0)] {
        let solution = Problem::helmholtz(&shapes::sphere(), kappa)
            .medium(Medium::new(1.0, 1.0))
            .materials([(0, Material::fluid(density, speed))])
            .incident(Incident::plane_wave([0.0, 0.0, 1.0]))
            .watch_far_field(&directions)
            .solve(&to(1e-3))
            .unwrap();
        let exact =
            directions.iter().map(|direction| mie::far_field_of_fluid(density, speed, kappa, direction.z));
        keeps_its_word(&solution, error(&solution.far_field(&directions).unwrap(), exact), 1e-3);
    }
}

#[test]
fn a_core_pulsates_through_a_lossy_shell() {
    let (kappa, density, speed) = (1.0, 3.0, Complex64::new(0.8, -0.2));
    let points = [around(Vec3::ZERO, 1.25), around(Vec3::ZERO, 3.0)].concat();
    let solution = Problem::helmholtz(&coated(), kappa)
        .medium(Medium::new(1.0, 1.0))
        .materials([(1, Material::fluid(density, speed))])
        .condition(Faces::All, Condition::velocity(1.0))
        .watch_points(&points, false)
        .solve(&to(1e-3))
        .unwrap();
    // In the shell, a wave that goes out and one that comes back, each with its derivative.
    let wave = |k: Complex64, r: f64| {
        [Complex64::ONE, Complex64::I * k - 1.0 / r].map(|c| c * (Complex64::I * k * r).exp() / r)
    };
    let (inner, outside) = (kappa / speed, wave(kappa.into(), 1.5));
    let mismatch = |k: Complex64| wave(k, 1.5)[1] / density - wave(k, 1.5)[0] * outside[1] / outside[0];
    let shell =
        |r: f64, n: usize| wave(inner, r)[n] - wave(-inner, r)[n] * mismatch(inner) / mismatch(-inner);
    let amplitude = Complex64::I * kappa * density / shell(1.0, 1);
    let exact = |x: Vec3| match x.norm() {
        r if r < 1.5 => amplitude * shell(r, 0),
        r => amplitude * shell(1.5, 0) * wave(kappa.into(), r)[0] / outside[0],
    };
    keeps_its_word(&solution, field_error(&solution, &points, exact), 1e-3);
    assert_eq!(solution.placement(Vec3::ZERO), Placement::WrongSide);
}

#[test]
fn a_source_sounds_through_touching_fluids_that_are_like_their_surroundings() {
    let parts = [block([0.0; 3], [1.0; 3]), block([1.0, 0.0, 0.0], [2.0, 1.0, 1.0])];
    let (source, points) = (Vec3::new(0.5, 0.5, 0.5), [Vec3::new(1.5, 0.4, 0.6), Vec3::new(0.0, 2.0, 1.0)]);
    let solution = Problem::helmholtz(&Surface::union(&parts).unwrap(), 1.0)
        .materials([(0, Material::fluid(1.21, 343.0)), (1, Material::fluid(1.21 + 1e-9, 343.0))])
        .incident(Incident::point_source(source).amplitude(4.0 * PI))
        .watch_points(&points, false)
        .solve(&to(1e-2))
        .unwrap();
    keeps_its_word(&solution, field_error(&solution, &points, |x| monopole(1.0, source, x).0), 1e-2);
}

#[test]
fn a_sheet_may_lie_in_a_room() {
    let sheet = shapes::disc().transformed(&Affine::scaling(0.4)).unwrap();
    let (source, points) = (Vec3::new(0.0, 1.0, 2.0), around(Vec3::ZERO, 0.6));
    let [value, slope] = traces(source);
    let solution = Problem::helmholtz(&Surface::union(&[shapes::sphere(), sheet]).unwrap(), 1.0)
        .domain(Domain::Interior)
        .condition(Faces::Body(0), Condition::neumann(slope))
        .condition(Faces::Body(1), Condition::dirichlet(value))
        .watch_points(&points, false)
        .solve(&to(1e-2))
        .unwrap();
    keeps_its_word(&solution, field_error(&solution, &points, |x| monopole(1.0, source, x).0), 1e-2);
}

#[test]
fn materials_that_make_no_sense_are_refused() {
    let refusal = |problem: Problem| problem.solve(&to(1e-2)).map(drop).unwrap_err();
    let filled = |surface: &Surface, body, material| Problem::laplace(surface).materials([(body, material)]);
    for (problem, reason) in [
        (filled(&shapes::disc(), 0, Material::dielectric(2.0)), "open sheet"),
        (filled(&shapes::cube(), 1, Material::dielectric(2.0)), "no body 2"),
        (filled(&shapes::cube(), 0, Material::dielectric(0.0)), "must be positive"),
        (filled(&shapes::cube(), 0, Material::fluid(1.0, 1.0)), "Helmholtz"),
    ] {
        let error = refusal(problem);
        assert!(
            matches!(error, Error::Material { index: 0, .. }) && error.to_string().contains(reason),
            "{error}"
        );
    }
    let on_an_interface = filled(&shapes::cube(), 0, Material::dielectric(2.0))
        .condition(Faces::List(vec![1]), Condition::sound_soft());
    assert!(matches!(refusal(on_an_interface), Error::Condition { index: 0, .. }));
    let half_floating = Problem::laplace(&shapes::cube())
        .condition(Faces::List(vec![0]), Condition::floating(0.0))
        .condition(Faces::Rest, Condition::dirichlet(1.0));
    assert!(matches!(refusal(half_floating), Error::Condition { index: 0, .. }));
}
