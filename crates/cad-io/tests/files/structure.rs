//! IGES groups and subfigures, the two forms of a boundary, and the shapes that a file places nowhere.

use std::f64::consts::{PI, TAU};

use cad_io::{Model, Note};
use nurbs_geom::Vec3;

use crate::iges_text::Iges;
use crate::step_text::Step;
use crate::{assert_measures, assert_refused, mended_faces};

fn unplaced(model: &Model) -> Option<(&str, usize)> {
    model.notes().iter().find_map(|note| match note {
        Note::Unplaced { first, count, .. } => Some((first.as_str(), *count)),
        _ => None,
    })
}

#[test]
fn the_group_of_the_fault_report_is_placed_twice() {
    let model = assert_measures(include_str!("data/group_placed_twice.igs"), 44e-6, Some(12e-9), 1e-12);
    let [low, high] = model.surface().bounding_box();
    assert!((low.x - 0.010).abs() < 1e-9 && (high.x - 0.021).abs() < 1e-9, "{low} {high}");
}

#[test]
fn groups_and_subfigures_nest_in_each_other() {
    const DEPTH: u8 = 40;
    let mut file = Iges::default();
    let mut inner = file.sheet();
    for level in 0..DEPTH {
        let group = file.add_with(format!("402,1,{inner}"), [1, 7, 14, 15][usize::from(level % 4)], 0);
        let group = file.add_with(format!("402,1,{group}"), 7, 0);
        let figure = file.add(format!("308,{level},1Ha,1,{group}"));
        inner = file.add(format!("408,{figure},0,0,1,1"));
    }
    let model = assert_measures(&file.text(), 8.0, None, 1e-12);
    assert!(model.surface().closest_point(f64::from(DEPTH) * Vec3::Z).distance < 1e-9);
    assert_eq!(model.notes(), []);
}

#[test]
fn a_group_adds_no_copy_of_what_it_names() {
    let mut file = Iges::default();
    let (sheet, hole) = (file.sheet(), file.circle([11.0, 1.0, 0.0], 0.5));
    let hole = file.add(format!("142,0,{sheet},{hole},0,1"));
    let plate = file.add(format!("144,{sheet},0,1,0,{hole}"));
    let group = file.add_with(format!("402,2,{plate},{sheet}"), 7, 0);
    file.add_with(format!("402,2,{plate},0"), 1, 0);
    assert_eq!(assert_measures(&file.text(), 8.0 - 0.25 * PI, None, 1e-9).surface().face_count(), 1);

    let figure = file.add(format!("308,0,1Ha,2,{group},{plate}"));
    file.add(format!("408,{figure},0,0,5,1"));
    let model = assert_measures(&file.text(), 8.0 - 0.25 * PI, None, 1e-9);
    assert!(model.surface().face_count() == 1 && model.surface().bounding_box()[0].z > 4.9);
}

#[test]
fn broken_groups_are_refused() {
    let mut file = Iges::default();
    file.sheet();
    file.add_with("402,2,1,5", 7, 0);
    assert_refused(&file.text(), &["group (type 402) D3", "pointer 5"]);
    file.add_with("402,1,3", 7, 0);
    assert_refused(&file.text(), &["group", "cycle"]);
}

#[test]
fn shapes_that_are_placed_nowhere_are_reported() {
    let mut file = Iges::default();
    file.sheet();
    let spare = file.sheet();
    file.add(format!("308,0,1Ha,1,{spare}"));
    let model = assert_measures(&file.text(), 8.0, None, 1e-12);
    assert_eq!(unplaced(&model), Some(("B-spline surface (type 128) D3", 1)));

    let mut file = Step::default();
    let (faces, spare) = (file.cube(Vec3::ZERO, 1.0), file.cube(3.0 * Vec3::X, 1.0));
    assert_eq!(
        unplaced(&assert_measures(
            &file.clone().with_sheet(&[faces.clone(), spare.clone()].concat()),
            12.0,
            Some(2.0),
            1e-12
        )),
        None
    );
    file.solid(&spare);
    file.upright("SPHERICAL_SURFACE", 9.0, &[1.0]);
    let model = assert_measures(&file.with_solid(&faces), 6.0, Some(1.0), 1e-12);
    assert_eq!(unplaced(&model), Some((format!("ADVANCED_FACE {}", spare[0]).as_str(), 7)));
}

/// The sheet with a hole that is a circle of radius ½ in its parameters, and the curve `in_space`.
fn plate(in_space: &str, preference: u8) -> String {
    let mut file = Iges::default();
    let (sheet, flat, round) = (file.sheet(), file.circle([11.0, 1.0, 0.0], 0.5), file.add(in_space));
    let hole = file.add(format!("142,0,{sheet},{flat},{round},{preference}"));
    file.add(format!("144,{sheet},0,1,0,{hole}"));
    file.text()
}

#[test]
fn the_preferred_form_of_a_boundary_decides() {
    for (preference, radius) in [(0, 0.25), (1, 0.5), (2, 0.25), (3, 0.25)] {
        let text = plate("100,0,1,1,1.25,1,1.25,1", preference);
        assert_eq!(mended_faces(&assert_measures(&text, 8.0 - PI * radius * radius, None, 1e-9)), []);
    }
    for (preference, area) in [(1, PI / 16.0), (2, PI / 4.0)] {
        let mut file = Iges::default();
        let (sheet, flat, round) =
            (file.sheet(), file.circle([11.0, 1.0, 0.0], 0.5), file.circle([1.0, 1.0, 0.0], 0.25));
        let boundary = file.add(format!("141,1,{preference},{sheet},1,{round},1,1,{flat}"));
        file.add(format!("143,1,{sheet},1,{boundary}"));
        assert_measures(&file.text(), area, None, 1e-9);
    }
}

#[test]
fn the_other_form_stands_in_for_a_broken_one() {
    let half_circle = plate("100,0,1,1,1.5,1,0.5,1", 2);
    assert_eq!(mended_faces(&assert_measures(&half_circle, 8.0 - 0.25 * PI, None, 1e-9)), [0]);

    // A quarter of a cylinder, whose parameter curves give the angle in degrees.
    let mut file = Iges::default();
    let (axis, side) = (file.add("110,0,0,0,0,0,1"), file.add("110,1,0,0,1,0,3"));
    let wall = file.add(format!("120,{axis},{side},0,{TAU}"));
    let flat = file.polygon(
        &[[0.0; 3], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]]
            .map(|[t, turn, z]| [t + 5.0, 90.0 * turn, z]),
    );
    let [a, b, c, d] = ["110,1,0,0,1,0,3", "100,3,0,0,1,0,0,1", "110,0,1,3,0,1,0", "100,0,0,0,1,0,0,1"]
        .map(|curve| file.add(curve));
    let round = file.add(format!("102,4,{a},{b},{c},{d}"));
    let rim = file.add(format!("142,0,{wall},{flat},{round},1"));
    file.add(format!("144,{wall},1,0,{rim}"));
    assert_eq!(mended_faces(&assert_measures(&file.text(), 1.5 * PI, None, 1e-9)), [0]);
}
