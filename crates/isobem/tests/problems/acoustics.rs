//! Scattering and radiation.

use std::f64::consts::PI;

use isobem::bem_operators::InstructionSet;
use isobem::{
    Complex64, Condition, Domain, Faces, Formulation, Incident, Medium, Numerics, Problem, Storage, Surface,
};
use isobem::{Vec3, Warning, shapes};

use crate::mie::{Wall, far_field};
use crate::shapes::{globe, placed};
use crate::{around, error, field_error, fixed};

fn scattering(surface: &Surface, kappa: f64, condition: Condition) -> Problem {
    Problem::helmholtz(surface, kappa)
        .condition(Faces::All, condition)
        .incident(Incident::plane_wave(Vec3::Z))
}

#[test]
fn spheres_follow_mie_at_and_between_resonances() {
    let directions = around(Vec3::ZERO, 1.0);
    for kappa in [1.0, PI, 4.4934] {
        let medium = Medium::default();
        let walls = [
            (Wall::Soft, Condition::sound_soft()),
            (Wall::Hard, Condition::sound_hard()),
            (
                Wall::Robin(Complex64::I * kappa / 2.0),
                Condition::impedance(2.0 * medium.density * medium.sound_speed),
            ),
        ];
        for (wall, condition) in walls {
            let problem = scattering(&shapes::sphere(), kappa, condition).watch_far_field(&directions);
            let solution = problem.solve(&Numerics::new().tolerance(1e-4)).unwrap();
            let exact = directions.iter().map(|d| far_field(wall, kappa, d.z));
            let (error, estimate) =
                (error(&solution.far_field(&directions).unwrap(), exact), solution.error_estimate());
            assert!(
                error < 1e-4 && error < 3.0 * estimate.unwrap(),
                "{wall:?} at {kappa}: {error:e}, {estimate:?}"
            );
        }
    }
}

#[test]
fn poles_and_seams_scatter_like_any_sphere() {
    let directions = around(Vec3::ZERO, 1.0);
    let solution = scattering(&globe(), 2.0, Condition::sound_hard()).solve(&fixed(3, 3, 1e-6)).unwrap();
    let exact = directions.iter().map(|d| far_field(Wall::Hard, 2.0, d.z));
    assert!(error(&solution.far_field(&directions).unwrap(), exact) < 2e-6);
}

#[test]
fn a_pulsating_sphere_is_the_same_on_every_path() {
    let (kappa, medium, speed) = (2.0, Medium::new(340.0, 1.2), 0.01);
    let at_wall = 408.0 * speed * Complex64::new(0.0, kappa) / Complex64::new(-1.0, kappa);
    let problem = Problem::helmholtz(&shapes::sphere(), kappa)
        .medium(medium)
        .condition(Faces::All, Condition::velocity(speed));
    for set in InstructionSet::available() {
        for (storage, threads) in [(Storage::Dense, 2), (Storage::H2, 1)] {
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| set.pin_thread());
            pool.build().unwrap().install(|| {
                let solution = problem.solve(&fixed(1, 1, 1e-7).storage(storage)).unwrap();
                let exact = |x: Vec3| at_wall * Complex64::cis(kappa * (x.norm() - 1.0)) / x.norm();
                assert!(
                    field_error(&solution, &around(Vec3::ZERO, 1.5), exact) < 1e-7,
                    "{set:?} {storage:?}"
                );
                let power = 2.0 * PI * at_wall.re * speed;
                assert!((solution.radiated_power().unwrap().unwrap() / power - 1.0).abs() < 1e-6);
            });
        }
    }
}

#[test]
fn a_duct_with_an_absorbing_end_carries_a_plane_wave() {
    let medium = Medium::new(343.0, 1.3);
    let solution =
        Problem::helmholtz(&placed(&shapes::cube(), [1.0, 0.1, 0.2], [0.0; 3]), medium.wavenumber(500.0))
            .domain(Domain::Interior)
            .medium(medium)
            .condition(Faces::List(vec![0]), Condition::velocity(-0.014))
            .condition(Faces::List(vec![1]), Condition::impedance(343.0 * 1.3))
            .condition(Faces::Rest, Condition::sound_hard())
            .solve(&fixed(5, 3, 1e-7))
            .unwrap();
    let points = [[0.0, 0.05, 0.1], [0.3, 0.02, 0.1], [0.7, 0.1, 0.15], [1.0, 0.0, 0.0]].map(Vec3::from);
    for pressure in solution.evaluate(&points).unwrap().values() {
        assert!((pressure.norm() - 6.2426).abs() < 2e-3, "{pressure}");
    }
}

#[test]
fn screens_conserve_energy_and_mirror_each_other() {
    let screens = [0.5, -1.5].map(|x| placed(&shapes::plate(), [1.0; 3], [x, -0.5, 0.0]));
    let (screens, kappa) = (Surface::union(&screens).unwrap(), 3.0);
    for condition in [Condition::sound_soft(), Condition::sound_hard()] {
        let solution = scattering(&screens, kappa, condition)
            .medium(Medium::new(1.0, 0.5))
            .solve(&fixed(2, 2, 1e-8))
            .unwrap();
        let far =
            solution.far_field(&[Vec3::Z, Vec3::new(1.0, 0.2, 1.0), Vec3::new(-1.0, 0.2, 1.0)]).unwrap();
        assert!(far[1].norm() > 0.01 && (far[1] - far[2]).norm() < 1e-7);
        // The optical theorem.
        assert!(
            (4.0 * PI * far[0].im / (kappa * solution.radiated_power().unwrap().unwrap()) - 1.0).abs() < 1e-6
        );
    }
}

#[test]
fn a_hard_disc_scatters_as_rayleigh_found() {
    let kappa = 0.01;
    let problem = scattering(&shapes::disc(), kappa, Condition::sound_hard());
    let solution = problem.solve(&Numerics::new().tolerance(1e-3)).unwrap();
    let far = solution.far_field(&[Vec3::Z]).unwrap()[0];
    assert!((far.re * 1.5 * PI / (kappa * kappa) - 1.0).abs() < 1e-3, "{far}");
}

#[test]
fn scans_and_sweeps_equal_single_solves() {
    let (directions, numerics) = (around(Vec3::ZERO, 1.0), fixed(2, 1, 1e-8));
    let problem = Problem::helmholtz(&shapes::cube(), 1.0).condition(Faces::All, Condition::sound_hard());
    let mut sweep = problem.sweep(&numerics);
    for kappa in [1.0, 3.0] {
        let echoes = sweep.monostatic(kappa, &directions).unwrap().far_field;
        let single =
            Problem::helmholtz(&shapes::cube(), kappa).condition(Faces::All, Condition::sound_hard());
        let single = single.incident(Incident::plane_wave(-directions[7])).solve(&numerics).unwrap();
        assert!(error(&echoes[7..8], single.far_field(&directions[7..8]).unwrap()) < 1e-7);
    }
}

#[test]
fn a_coarse_mesh_and_a_resonant_formulation_are_warned_of_beforehand() {
    let problem = scattering(&shapes::sphere(), 30.0, Condition::sound_soft());
    let warnings =
        problem.preview(&fixed(2, 1, 1e-4).formulation(Formulation::SingleLayer)).unwrap().warnings;
    assert!(matches!(warnings[..], [Warning::Resonance, Warning::Underresolved { .. }]), "{warnings:?}");
}
