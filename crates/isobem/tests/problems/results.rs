//! Levels, directivity, impedance, charges and peak fields against closed forms.

use std::f64::consts::PI;

use isobem::{
    Affine, Complex64, Condition, Data, Domain, Faces, Incident, Medium, Numerics, Problem, Surface,
    VACUUM_PERMITTIVITY, Vec3, shapes,
};

use crate::fixed;

const WATER: (f64, f64) = (1500.0, 1000.0);
const AIR_IMPEDANCE: f64 = 343.0 * 1.21;

#[track_caller]
fn assert_near(found: impl Into<Complex64>, exact: impl Into<Complex64>, tolerance: f64) {
    let (found, exact) = (found.into(), exact.into());
    println!("{found} for {exact}: {:.1e}", (found / exact - 1.0).norm());
    assert!((found - exact).norm() <= tolerance * exact.norm(), "{found} is not {exact}");
}

#[test]
fn a_sphere_that_pulsates_in_water_gives_its_level_power_and_impedance() {
    let (water, velocity, ik) =
        (Medium::new(WATER.0, WATER.1), Complex64::new(3e-3, 4e-3), Complex64::I * 1.5);
    let problem = Problem::helmholtz(&shapes::sphere(), ik.im)
        .medium(water)
        .condition(Faces::All, Condition::velocity(velocity));
    let solution = problem.solve(&fixed(1, 1, 1e-7)).unwrap();
    let specific = WATER.0 * WATER.1 * ik / (ik - 1.0);
    assert_near(problem.radiation_impedance(&solution).unwrap().unwrap(), 4.0 * PI * specific, 1e-6);
    let directivity = solution.directivity().unwrap().unwrap();
    assert_near(directivity.power(), 2.0 * PI * specific.re * velocity.norm_sqr(), 1e-6);
    assert!(directivity.index().abs() < 1e-4);
    let level = 10.0 * (0.5 * (specific * velocity).norm_sqr() / 1e-12).log10();
    assert_near(water.level(solution.far_field(&[Vec3::X]).unwrap()[0]), level, 1e-7);
}

#[test]
fn an_oscillating_sphere_is_a_dipole_along_its_motion() {
    let (axis, ik) = (Vec3::new(0.48, 0.36, 0.8), Complex64::I);
    let velocity = Data::function(move |point, _| point.normal.dot(axis));
    let problem =
        Problem::helmholtz(&shapes::sphere(), 1.0).condition(Faces::All, Condition::velocity(velocity));
    let solution = problem.solve(&fixed(3, 1, 1e-6)).unwrap();
    let directivity = solution.directivity().unwrap().unwrap();
    assert!((directivity.index() - 10.0 * 3_f64.log10()).abs() < 1e-3);
    assert!(directivity.loudest_direction().dot(axis).abs() > 1.0 - 1e-4);
    // The pressure over the velocity is iρc h₁/h₁′ all over.
    let specific = AIR_IMPEDANCE * ik * (ik - 1.0) / (2.0 - 2.0 * ik + ik * ik);
    assert_near(problem.radiation_impedance(&solution).unwrap().unwrap(), 4.0 * PI * specific, 1e-4);
}

#[test]
fn the_wall_of_a_small_cavity_feels_a_spring() {
    let kappa = 0.5;
    let problem = Problem::helmholtz(&shapes::sphere(), kappa)
        .domain(Domain::Interior)
        .condition(Faces::All, Condition::neumann(2.0));
    let solution = problem.solve(&fixed(1, 1, 1e-7)).unwrap();
    // iρc j₀/j₁.
    let specific = Complex64::I * AIR_IMPEDANCE * kappa / (1.0 - kappa / kappa.tan());
    assert_near(problem.radiation_impedance(&solution).unwrap().unwrap(), 4.0 * PI * specific, 1e-5);
    assert!(solution.directivity().unwrap().is_none());
}

/// A flat body whose two sides move outward has no flow through its plane, so on each side it radiates as a piston in a
/// baffle. Its ends are the discs of the built-in cylinder.
#[test]
fn a_thin_disc_that_swells_has_the_directivity_of_a_baffled_piston() {
    let (kappa, thickness) = (3.0, 0.01);
    let problem = Problem::helmholtz(&shapes::cylinder(1.0, thickness).unwrap(), kappa)
        .condition(Faces::List((4..14).collect()), Condition::velocity(1.0))
        .condition(Faces::Rest, Condition::sound_hard());
    let solution = problem.solve(&fixed(2, 1, 1e-4)).unwrap();
    // J₁(6) and Struve's H₁(6), from Abramowitz and Stegun.
    let (resistance, reactance) = (1.0 + 0.276_683_858 / kappa, 0.478_175_249 / kappa);
    let directivity = solution.directivity().unwrap().unwrap();
    // The baffle leaves half of the power.
    let (index, exact) =
        (directivity.index() + 10.0 * 2_f64.log10(), 10.0 * (kappa * kappa / resistance).log10());
    println!("{index} dB for {exact} dB");
    // The thickness changes the field by about κ times itself, and the level by less than 0.1 dB.
    assert!((index - exact).abs() < 0.1 && directivity.loudest_direction().z.abs() > 0.9999);
    let of_both_sides = 2.0 * PI * AIR_IMPEDANCE * Complex64::new(resistance, -reactance);
    assert_near(problem.radiation_impedance(&solution).unwrap().unwrap(), of_both_sides, kappa * thickness);
}

#[test]
fn a_grounded_sphere_beside_a_charge_has_the_charge_dipole_and_field_of_the_image() {
    let distance = 3.0;
    let problem = Problem::laplace(&shapes::sphere())
        .condition(Faces::All, Condition::dirichlet(0.0))
        .incident(Incident::point_source([0.0, 0.0, distance]));
    let solution = problem.solve(&fixed(4, 2, 1e-8)).unwrap();
    let image = -VACUUM_PERMITTIVITY / distance;
    assert_near(problem.conductors(&solution).unwrap()[0].charge, image, 1e-6);
    assert_near(solution.dipole_moment().unwrap().unwrap().z, image / distance, 1e-6);
    let peak = solution.peak_field(&[0]).unwrap().unwrap();
    assert_near(peak.strength.unwrap(), (distance + 1.0) / (4.0 * PI * (distance - 1.0).powi(2)), 1e-2);
    assert!(peak.position.distance(Vec3::Z) < 0.05 && peak.face == 5);
    let scattered = solution.evaluate(&[-2.0 * Vec3::Z]).unwrap().scattered().unwrap()[0];
    assert_near(scattered, -1.0 / distance / (4.0 * PI * (2.0 + 1.0 / distance)), 1e-6);
}

#[test]
fn the_peak_field_is_at_the_tip_of_a_spheroid_and_has_no_value_on_an_edge() {
    let peak = |surface: &Surface, tolerance: f64| {
        let matrix = isobem::capacitance(surface, &Numerics::new().tolerance(tolerance)).unwrap();
        matrix.first.peak_field(&[0]).unwrap().unwrap()
    };
    let tip = peak(&shapes::ellipsoid(2.0, 1.0, 1.0).unwrap(), 1e-5);
    // C / 4πε₀b², at one volt.
    assert_near(tip.strength.unwrap(), 3_f64.sqrt() / 2_f64.acosh(), 2e-2);
    assert!(tip.position.x.abs() > 1.98);

    let corner = peak(&shapes::cube(), 1e-2);
    let sides = (0..3).filter(|&c| (corner.position[c] - 0.5).abs() > 0.5 - 1e-9).count();
    assert!(corner.strength.is_none() && sides >= 2, "{corner:?}");
    let rim = peak(&shapes::disc(), 1e-2);
    assert!(rim.strength.is_none() && (rim.position.norm() - 1.0).abs() < 1e-9, "{rim:?}");
}

#[test]
fn only_a_body_with_one_potential_is_a_conductor() {
    let other = shapes::sphere().transformed(&Affine::translation(5.0 * Vec3::X)).unwrap();
    let problem = Problem::laplace(&Surface::union(&[shapes::sphere(), other]).unwrap())
        .condition(Faces::Body(0), Condition::neumann(0.0))
        .condition(Faces::Body(1), Condition::dirichlet(2.0));
    let solution = problem.solve(&fixed(2, 0, 1e-4)).unwrap();
    let [conductor] = &problem.conductors(&solution).unwrap()[..] else { panic!("not one conductor") };
    assert!(conductor.body == 1 && conductor.potential == 2.0);
    assert_near(conductor.charge, 8.0 * PI * VACUUM_PERMITTIVITY, 2e-3);
    assert!(Problem::laplace(&shapes::sphere()).conductors(&solution).is_err());
}
