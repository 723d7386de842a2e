//! Bodies that touch or overlap are solved on as their union.

use std::f64::consts::{LN_2, PI, SQRT_2};
use std::path::Path;

use isobem::{
    Affine, Condition, Domain, Faces, Incident, Numerics, Problem, Solution, Surface, Vec3, capacitance,
    shapes,
};

use crate::fixed;

/// `C / 4πε₀` of the unit cube, by Helsing and Perfekt.
const CUBE: f64 = 0.660_678_154_099_57;

fn balls(distances: &[f64]) -> Surface {
    let ball = |&x: &f64| shapes::sphere().transformed(&Affine::translation(x * Vec3::X)).unwrap();
    Surface::union(&distances.iter().map(ball).collect::<Vec<_>>()).unwrap()
}

/// Boxes, each by its lowest and highest corner.
fn boxes(corners: &[[[f64; 3]; 2]]) -> Surface {
    let cuboid = |&[low, high]: &[[f64; 3]; 2]| {
        let map = Affine::stretching(Vec3::from(high) - low.into()).then(&Affine::translation(low.into()));
        shapes::cube().transformed(&map).unwrap()
    };
    Surface::union(&corners.iter().map(cuboid).collect::<Vec<_>>()).unwrap()
}

#[track_caller]
fn assert_capacitance(surface: &Surface, exact: f64, tolerance: f64) {
    let result = capacitance(surface, &Numerics::new().tolerance(tolerance)).unwrap();
    assert_eq!(result.conductors, [Vec::from_iter(0..surface.body_count())]);
    let error = (result.normalized[0][0] / exact - 1.0).abs();
    assert!(result.first.converged() && error <= tolerance, "{error:e}: {:?}", result.first.report());
}

#[test]
fn spheres_that_touch() {
    assert_capacitance(&balls(&[0.0, 2.0]), 2.0 * LN_2, 1e-4);
}

#[test]
fn spheres_that_meet_at_right_angles() {
    assert_capacitance(&balls(&[0.0, SQRT_2]), 2.0 - 1.0 / SQRT_2, 1e-4);
}

#[test]
fn a_cube_cut_at_random_has_the_capacitance_of_the_cube() {
    let mut state = 15_u64;
    // Knuth's linear congruential generator, in [0, 1).
    let mut random = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    for cuts in 2..5 {
        let mut corners = vec![[[0.0; 3], [1.0; 3]]];
        for _ in 0..cuts {
            let (index, axis) = ((random() * corners.len() as f64) as usize, (random() * 3.0) as usize);
            let mut upper = corners[index];
            let width = upper[1][axis] - upper[0][axis];
            upper[0][axis] += (0.2 + 0.6 * random()) * width;
            // Half of the cuts leave no overlap.
            corners[index][1][axis] = upper[0][axis] + (0.3 * random() - 0.15).max(0.0) * width;
            corners.push(upper);
        }
        let [axis, offset] = [(); 2].map(|()| Vec3::new(random(), random(), random()));
        let pose = Affine::rotation(axis, 6.0 * random()).then(&Affine::translation(offset));
        assert_capacitance(&boxes(&corners).transformed(&pose).unwrap(), CUBE, 1e-3);
    }
}

#[test]
fn conductors_that_touch_share_a_row() {
    let result = capacitance(&balls(&[0.0, 1000.0, SQRT_2]), &Numerics::new().tolerance(1e-2)).unwrap();
    assert_eq!(result.conductors, [vec![0, 2], vec![1]]);
    for (row, exact) in [2.0 - 1.0 / SQRT_2, 1.0].into_iter().enumerate() {
        assert!((result.normalized[row][row] / exact - 1.0).abs() < 1e-2, "{:?}", result.normalized);
    }
}

#[test]
fn hidden_faces_need_no_condition_and_mistakes_at_contacts_are_named() {
    let halves = boxes(&[[[0.0; 3], [0.5, 1.0, 1.0]], [[0.5, 0.0, 0.0], [1.0; 3]]]);
    let exposed: Vec<usize> = (0..12).filter(|face| ![1, 6].contains(face)).collect();
    for faces in [Faces::List(exposed.clone()), Faces::All] {
        let problem = Problem::laplace(&halves).condition(faces, Condition::dirichlet(1.0));
        assert_eq!(problem.faces_of_conditions().unwrap(), [&exposed[..]]);
    }
    let and_grounded = |faces: Faces| {
        let problem = Problem::laplace(&halves).condition(faces, Condition::dirichlet(1.0));
        problem.condition(Faces::Rest, Condition::dirichlet(0.0))
    };
    let pinched = Problem::laplace(&balls(&[0.0, 2.0]))
        .domain(Domain::Interior)
        .condition(Faces::All, Condition::sound_soft());
    for (problem, words) in [
        (and_grounded(Faces::Body(1)), "body 1 at 0 V touches body 2 at 1 V"),
        (and_grounded(Faces::List(vec![6])), "hide all its faces, such as face 7"),
        (pinched, "body 1 and body 2 touch only in points or lines"),
    ] {
        let message = problem.solve(&fixed(1, 0, 1e-2)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn hard_boxes_that_share_an_edge_absorb_nothing_and_can_be_saved() {
    let pair = boxes(&[[[0.0; 3], [1.0; 3]], [[1.0, 1.0, 0.0], [2.0, 2.0, 1.0]]]);
    let (wavenumber, direction) = (1.5, Vec3::new(2.0, 3.0, 6.0) / 7.0);
    let solution = Problem::helmholtz(&pair, wavenumber)
        .condition(Faces::All, Condition::sound_hard())
        .incident(Incident::plane_wave(direction))
        .solve(&Numerics::new().tolerance(1e-2))
        .unwrap();
    let (forward, medium) = (solution.far_field(&[direction]).unwrap()[0], solution.medium());
    let scattered = 2.0 * medium.density * medium.sound_speed * solution.radiated_power().unwrap().unwrap();
    assert!(solution.converged() && (4.0 * PI / wavenumber * forward.im / scattered - 1.0).abs() < 1e-2);

    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("assembly.json");
    solution.save(&path).unwrap();
    let loaded = Solution::load(&path).unwrap().far_field(&[direction]).unwrap()[0];
    assert!((loaded - forward).norm() < 1e-12 * forward.norm());
}
