//! Saved solutions: every format version opens, whole.

use std::path::{Path, PathBuf};

use isobem::{Complex64, Condition, Faces, Incident, Problem, Solution, Vec3, shapes};

use crate::mie::{Wall, far_field};

use crate::{around, error, fixed};

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

#[test]
fn a_saved_solution_gives_the_same_field_at_any_magnitude() {
    for amplitude in [1e-12, 1e12] {
        let problem = Problem::helmholtz(&shapes::cylinder(0.5, 1.0).unwrap(), Complex64::new(2.0, 0.1))
            .condition(Faces::All, Condition::impedance(400.0))
            .incident(Incident::point_source([0.0, 0.0, 3.0]).amplitude(amplitude));
        let (solution, points) = (problem.solve(&fixed(1, 0, 1e-4)).unwrap(), around(Vec3::ZERO, 2.0));
        solution.save(scratch("round_trip.json")).unwrap();
        let loaded = Solution::load(scratch("round_trip.json")).unwrap();
        assert_eq!(loaded.densities(), solution.densities());
        assert!(
            error(
                loaded.evaluate(&points).unwrap().values(),
                solution.evaluate(&points).unwrap().values().to_vec()
            ) < 1e-13
        );
    }
}

/// The hard unit sphere at κ = 1 under a plane wave along z. A new format version adds a file; none is ever rewritten.
fn saved(version: usize) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/saved/version-{version}.json"))
}

#[test]
fn version_two_opens_with_its_pieces_and_its_errors() {
    let (solution, directions) = (Solution::load(saved(2)).unwrap(), around(Vec3::ZERO, 1.0));
    let exact = directions.iter().map(|d| far_field(Wall::Hard, 1.0, d.z));
    assert!(error(&solution.far_field(&directions).unwrap(), exact) < 1e-3);
    assert!(solution.pieces().0.len() > 6 && solution.surface().patches().len() == 6);
    let estimates = solution.error_estimates(&[Vec3::X, Vec3::X * 100.0]).unwrap().unwrap();
    assert!(0.0 < estimates[1] && 100.0 * estimates[1] < estimates[0] && estimates[0] < 0.1);
}

#[test]
fn version_one_opens() {
    let path = saved(1);
    let (solution, directions) = (Solution::load(&path).unwrap(), around(Vec3::ZERO, 1.0));
    assert!(
        error(
            &solution.far_field(&directions).unwrap(),
            directions.iter().map(|d| far_field(Wall::Hard, 1.0, d.z))
        ) < 1e-5
    );
    assert_eq!(solution.incident_at(Vec3::Z), Complex64::cis(1.0));
    assert_eq!(solution.error_estimates(&directions).unwrap(), None);

    let text = std::fs::read_to_string(path).unwrap();
    std::fs::write(scratch("truncated.json"), &text[..text.len() / 2]).unwrap();
    assert!(Solution::load(scratch("truncated.json")).unwrap_err().to_string().contains("truncated.json"));
}
