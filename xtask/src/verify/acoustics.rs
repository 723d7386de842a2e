//! Scattering and radiation.

use std::f64::consts::PI;
use std::time::Instant;

use anyhow::Result;
use benchmarks::spiral;
use isobem::{
    Affine, Complex64, Condition, Domain, Faces, Incident, Medium, Numerics, Problem, Solver, Surface, Vec3,
    shapes, target_strength,
};

use super::{Checker, shortfall, to_tolerance, tolerances};
use crate::accuracy::{largest, relative_error};
use crate::claim::Claim;
use crate::mie::{self, Wall};
use crate::table::read_csv;

/// A direction that lies in none of the sphere's planes of symmetry.
const OBLIQUE: Vec3 = Vec3::new(2.0 / 7.0, 3.0 / 7.0, 6.0 / 7.0);

fn scattering(wavenumber: f64, wall: Condition) -> Problem {
    Problem::helmholtz(&shapes::sphere(), wavenumber)
        .condition(Faces::All, wall)
        .incident(Incident::plane_wave(OBLIQUE))
}

pub(super) fn mie(checker: &mut Checker) -> Result<()> {
    let directions = [spiral(200, 1.0), vec![OBLIQUE, -OBLIQUE]].concat();
    let (air, impedance) = (Medium::default(), Complex64::new(2.0, 1.0));
    // The inside resonates at π and at 4.4934.
    for (label, kappa) in [("1", 1.0), ("pi", PI), ("4.4934", 4.4934), ("20", 20.0)] {
        let absorbing = Condition::impedance(impedance * air.density * air.sound_speed);
        for (name, condition, wall) in [
            ("soft", Condition::sound_soft(), Wall::Soft),
            ("hard", Condition::sound_hard(), Wall::Hard),
            ("impedance", absorbing, Wall::Robin(Complex64::I * kappa / impedance)),
        ] {
            let problem = scattering(kappa, condition).watch_far_field(&directions);
            let exact: Vec<_> =
                directions.iter().map(|d| mie::far_field(wall, kappa, d.dot(OBLIQUE))).collect();
            for tolerance in tolerances(8) {
                checker.case(&format!("mie {name} k={label} {tolerance:.0e}"), |numerics| {
                    let solution = problem.solve(&numerics.tolerance(tolerance))?;
                    let error = relative_error(&solution.far_field(&directions)?, &exact);
                    Ok(to_tolerance(&solution, error, tolerance, 0.0))
                });
            }
        }
    }
    Ok(())
}

/// A piston at one end and a matched wall at the other give the plane wave `−ρcv e^(iκx)`.
pub(super) fn duct(checker: &mut Checker) -> Result<()> {
    let (air, velocity) = (Medium::new(343.0, 1.3), 0.014);
    let (kappa, impedance) = (air.wavenumber(500.0), air.density * air.sound_speed);
    let surface = shapes::cube().transformed(&Affine::stretching(Vec3::new(1.0, 0.1, 0.2)))?;
    let points: Vec<_> = (0..=20).map(|n| Vec3::new(0.05 * f64::from(n), 0.04, 0.13)).collect();
    let exact: Vec<_> =
        points.iter().map(|p| Complex64::from_polar(-impedance * velocity, kappa * p.x)).collect();
    let problem = Problem::helmholtz(&surface, kappa)
        .domain(Domain::Interior)
        .medium(air)
        .condition(Faces::List(vec![0]), Condition::velocity(velocity))
        .condition(Faces::List(vec![1]), Condition::impedance(impedance))
        .condition(Faces::Rest, Condition::sound_hard())
        .watch_points(&points, false);
    for tolerance in tolerances(6) {
        checker.case(&format!("duct {tolerance:.0e}"), |numerics| {
            let solution = problem.solve(&numerics.tolerance(tolerance))?;
            let field = solution.evaluate(&points)?;
            let mut claims = to_tolerance(&solution, relative_error(field.values(), &exact), tolerance, 0.0);
            if tolerance < 2e-6 {
                let deviation = largest(field.values().iter().map(|p| (p.norm() - 6.2426).abs()));
                claims.push(Claim::at_most("distance of |p| from 6.2426 Pa", deviation, 5e-5));
            }
            Ok(claims)
        });
    }
    Ok(())
}

pub(super) fn betssi(checker: &mut Checker) -> Result<()> {
    let data = checker.data.clone();
    for (model, frequency, source, table) in [
        (1, 100.0, None, "betssi_m1_100hz_monostatic.csv"),
        (3, 1000.0, Some(240.0), "betssi_m3_1000hz_bistatic240.csv"),
    ] {
        checker.case(&format!("betssi m{model}"), |numerics| {
            let surface =
                isobem::read(data.join(format!("geometry/gotools/BeTSSiM{model}.g2")))?.into_surface();
            submarine(&surface, frequency, source, &read_csv(&data.join("reference").join(table))?, numerics)
        });
    }
    Ok(())
}

/// Compares with a table of angles and target strengths. Without a source's angle, the table is monostatic.
fn submarine(
    hull: &Surface,
    frequency: f64,
    source: Option<f64>,
    table: &[[f64; 2]],
    numerics: Numerics,
) -> Result<Vec<Claim>> {
    let direction = |degrees: f64| Vec3::new(degrees.to_radians().cos(), degrees.to_radians().sin(), 0.0);
    let directions: Vec<_> = table.iter().map(|&[angle, _]| direction(angle)).collect();
    let problem = Problem::helmholtz(hull, Medium::new(1500.0, 1000.0).wavenumber(frequency))
        .condition(Faces::All, Condition::sound_hard());
    // 0.1 dB at 30 dB below the peak is 3.7e-4 of the peak.
    let (numerics, start) = (numerics.tolerance(3e-4), Instant::now());
    let (far_field, solution) = match source {
        Some(angle) => {
            let problem =
                problem.incident(Incident::plane_wave(-direction(angle))).watch_far_field(&directions);
            let solution = problem.solve(&numerics)?;
            (solution.far_field(&directions)?, solution)
        }
        None => problem.monostatic(&directions, &numerics).map(|scan| (scan.far_field, scan.first))?,
    };
    let peak = largest(table.iter().map(|row| row[1]));
    let loud = table.iter().zip(far_field).filter(|(row, _)| row[1] >= peak - 30.0);
    let difference = largest(loud.map(|(row, far)| (target_strength(far) - row[1]).abs()));
    let what = format!("dB from the table with {} unknowns", solution.report().last().size.dofs);
    let claims = [
        Claim::at_most(what, difference, 0.1),
        Claim::at_most("seconds", start.elapsed().as_secs_f64(), 600.0),
    ];
    Ok(claims.into_iter().chain(shortfall(&solution)).collect())
}

/// At the default tolerance, on every mesh up to level 5 that the solver does not call too coarse.
pub(super) fn iterations(checker: &mut Checker) -> Result<()> {
    let problem = scattering(10.0, Condition::sound_hard());
    for (degree, level) in (1..=6).flat_map(|degree| (1..=5).map(move |level| (degree, level))) {
        let fix = |numerics: Numerics| numerics.degree(degree).level(level).solver(Solver::Iterative);
        if !problem.preview(&fix(Numerics::new()))?.warnings.is_empty() {
            continue;
        }
        checker.case(&format!("iterations p={degree} m={level}"), |numerics| {
            let solution = problem.solve(&fix(numerics))?;
            let claim = Claim::at_most("iterations", solution.report().last().iterations as f64, 100.0);
            Ok([claim].into_iter().chain(shortfall(&solution)).collect())
        });
    }
    Ok(())
}
