//! Geometry on which other boundary element codes have failed their users, as a file would bring it.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use cad_io::Note;
use nurbs_geom::{Defect, Location, Repair, Vec3};

use crate::step_text::Step;
use crate::{assert_measures, assert_refused, read};

/// The corners of a bilinear patch, with u running fastest.
type Quad = [Vec3; 4];

fn square(origin: Vec3, u: Vec3, v: Vec3) -> Quad {
    [origin, origin + u, origin + v, origin + u + v]
}

fn transposed([a, b, c, d]: Quad) -> Quad {
    [a, c, b, d]
}

/// The faces of a cube, with outward normals; the top comes first.
fn cube(corner: Vec3, side: f64) -> Vec<Quad> {
    let [x, y, z] = [Vec3::X, Vec3::Y, Vec3::Z].map(|axis| side * axis);
    let pair = |[u, v, w]: [Vec3; 3]| [square(corner + w, u, v), square(corner, v, u)];
    [[x, y, z], [y, z, x], [z, x, y]].into_iter().flat_map(pair).collect()
}

fn gotools(quads: &[Quad]) -> String {
    let patch = |quad: &Quad| {
        let points = quad.map(|p| format!("{:?} {:?} {:?}\n", p.x, p.y, p.z));
        format!("200 1 0 0\n3 0\n2 2\n0 0 1 1\n2 2\n0 0 1 1\n{}", points.concat())
    };
    quads.iter().map(patch).collect()
}

#[test]
fn flipped_patches_are_turned_and_reported() {
    for faces in (0..6).map(|face| vec![face]).chain([(0..6).collect()]) {
        let mut quads = cube(Vec3::ZERO, 1.0);
        faces.iter().for_each(|&face| quads[face] = transposed(quads[face]));
        let surface = assert_measures(&gotools(&quads), 6.0, Some(1.0), 1e-12).into_surface();
        assert_eq!(surface.repairs(), [Repair::Flipped { faces }]);
        for point in surface.patches().iter().map(|patch| patch.evaluate(0.5, 0.5)) {
            assert!((point.position - 0.5 * point.normal()).distance(Vec3::new(0.5, 0.5, 0.5)) < 1e-12);
        }
    }
}

#[test]
fn the_inner_shell_of_a_hollow_body_points_into_the_cavity() {
    let quads = [cube(Vec3::new(1.0, 1.0, 1.0), 1.0), cube(Vec3::ZERO, 3.0)].concat();
    let surface = assert_measures(&gotools(&quads), 60.0, Some(26.0), 1e-12).into_surface();
    assert!(surface.patches()[0].evaluate(0.5, 0.5).normal().distance(-Vec3::Z) < 1e-12);
    let places = [0.5, 1.5].map(|t| surface.locate(Vec3::new(t, t, t)));
    assert!(places[0] != Location::Outside && places[1] == Location::Outside && surface.body_count() == 1);
}

#[test]
fn order_direction_size_and_position_leave_the_topology_alone() {
    for (side, offset) in [(1.0, 0.0), (1e-9, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        let quads = cube(side * offset * Vec3::new(1.0, -1.0, 1.0), side);
        let symmetries = [[0, 2, 1, 3], [1, 0, 3, 2], [3, 2, 1, 0], [2, 0, 3, 1], [0, 1, 2, 3], [3, 1, 2, 0]];
        let shuffled: Vec<Quad> = (0..6).map(|k| symmetries[k].map(|i| quads[(5 * k + 3) % 6][i])).collect();
        let model = assert_measures(&gotools(&shuffled), 6.0 * side * side, Some(side.powi(3)), 1e-9);
        assert_eq!(model.surface().interfaces().len(), 12);
    }
}

#[test]
fn one_patch_with_poles_and_a_seam_is_a_closed_sphere() {
    let circle = |k: usize| {
        let (sin, cos) = (0.25 * PI * k as f64).sin_cos();
        (cos, sin, if k.is_multiple_of(2) { 1.0 } else { FRAC_1_SQRT_2 })
    };
    let point = |index: usize| {
        let ((x, y, u), (z, r, v)) = (circle(index % 9), circle(index / 9));
        format!("{:?} {:?} {:?} {:?}\n", x * r, y * r, z * u, u * v)
    };
    let knots = "9 3\n0 0 0 1 1 2 2 3 3 4 4 4\n5 3\n0 0 0 1 1 2 2 2";
    let text = format!("200 1 0 0\n3 1\n{knots}\n{}", (0..45).map(point).collect::<String>());
    let surface = assert_measures(&text, 4.0 * PI, Some(4.0 * PI / 3.0), 1e-11).into_surface();
    assert_eq!((surface.poles().len(), surface.interfaces().len()), (2, 1));
}

#[test]
fn a_fold_and_a_gap_are_named_with_place_and_size() {
    let mut quads = cube(Vec3::ZERO, 1.0);
    quads[2].swap(2, 3);
    assert_refused(&gotools(&quads), &["folded", "face 3 at (u, v)", "position (1, ", "an area of 2."]);

    let mut quads = cube(Vec3::ZERO, 1.0);
    quads[0] = quads[0].map(|corner| corner + 1e-3 * Vec3::Z);
    let surface = assert_measures(&gotools(&quads), 6.0, None, 1e-12).into_surface();
    let message = surface.defects()[0].to_string();
    assert!(
        ["gap of 1.00e-3", "face 1", "(u, v)", "position"].iter().all(|word| message.contains(word)),
        "{message}"
    );
}

#[test]
fn mirror_image_screens_are_two_sound_bodies() {
    let screens = [1.0, -1.0].map(|sign| square(sign * Vec3::X, sign * Vec3::X, Vec3::Y));
    let surface = assert_measures(&gotools(&screens), 2.0, None, 1e-12).into_surface();
    assert!(surface.body_count() == 2 && surface.defects().is_empty());
}

#[test]
fn of_three_patches_on_an_edge_no_two_are_glued() {
    let fins = [Vec3::Y, -Vec3::Y, Vec3::Z].map(|side| square(Vec3::ZERO, Vec3::X, side));
    let surface = read(&gotools(&fins)).unwrap().into_surface();
    assert!(matches!(surface.defects(), [Defect::NonManifold { faces, .. }] if faces == &[0, 1, 2]));
    assert!(surface.interfaces().is_empty());

    let walled = [cube(Vec3::ZERO, 1.0), vec![square(0.5 * Vec3::Z, Vec3::X, Vec3::Y)]].concat();
    let halves = [&cube(Vec3::ZERO, 1.0)[..], &cube(-Vec3::Z, 1.0)[1..]].concat();
    for quads in [walled, halves] {
        assert!(read(&gotools(&quads)).unwrap().surface().defects().iter().any(Defect::is_fatal));
    }
}

#[test]
fn a_repeated_face_is_left_out_and_halves_with_end_caps_are_united() {
    let mut quads = cube(Vec3::ZERO, 1.0);
    quads.push(transposed(quads[2]));
    let model = assert_measures(&gotools(&quads), 6.0, Some(1.0), 1e-12);
    assert_eq!(model.notes(), [Note::RepeatedFaces { faces: vec![6] }]);

    let model = assert_measures(
        &gotools(&[cube(Vec3::ZERO, 1.0), cube(Vec3::Z, 1.0)].concat()),
        10.0,
        Some(2.0),
        1e-12,
    );
    assert_eq!(model.notes(), [Note::InnerWalls { faces: vec![0, 7] }]);
    assert_eq!((model.surface().face_count(), model.surface().body_count()), (12, 1));
}

#[test]
fn solids_that_touch_keep_their_volumes_and_are_named() {
    for corner in [Vec3::X, Vec3::X + Vec3::Y, Vec3::new(1.0, 1.0, 1.0), Vec3::new(1.0, 0.3, 0.4)] {
        let mut file = Step::default();
        let solids = [Vec3::ZERO, corner].map(|corner| {
            let faces = file.cube(corner, 1.0);
            file.solid(&faces)
        });
        file.representation(&solids, crate::step_text::METRE);
        let surface = assert_measures(&file.text(), 12.0, Some(2.0), 1e-12).into_surface();
        assert!(matches!(surface.defects(), [Defect::Touching { .. }]), "{corner}");
    }
}
