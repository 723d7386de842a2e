//! IGES surfaces, the ways of trimming them, and structure.

use std::f64::consts::{PI, TAU};

use cad_io::{Cause, Format, Note};
use nurbs_geom::Vec3;

use crate::iges_text::{Iges, list};
use crate::{assert_measures, assert_refused, read};

/// The sheet, with its natural outer boundary and a hole of radius ½ given only in its parameters.
pub(crate) fn plate_with_hole() -> String {
    let mut file = Iges::default();
    let (sheet, hole) = (file.sheet(), file.circle([11.0, 1.0, 0.0], 0.5));
    let hole = file.add(format!("142,0,{sheet},{hole},0,1"));
    file.add(format!("144,{sheet},0,1,0,{hole}"));
    file.text()
}

/// A cylinder of radius 1 and height 3: a surface of revolution, a bounded plane and a trimmed one.
pub(crate) fn can() -> String {
    let mut file = Iges::default();
    let (axis, side) = (file.add("110,0,0,0,0,0,1"), file.add("110,1,0,0,1,0,3"));
    file.add(format!("120,{axis},{side},0,{TAU}"));
    let (bottom, top) = (file.circle([0.0; 3], 1.0), file.circle([0.0, 0.0, 3.0], 1.0));
    file.add_with(format!("108,0,0,1,0,{bottom}"), 1, 0);
    let plane = file.add("108,0,0,2,6,0");
    let rim = file.add(format!("142,0,{plane},0,{top},2"));
    file.add(format!("144,{plane},1,0,{rim}"));
    file.text()
}

/// The corner that the plane x + y + z = 1 cuts off the first octant, as a manifold solid, placed twice.
pub(crate) fn two_tetrahedra() -> String {
    let mut file = Iges::default();
    let corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]];
    let vertices = file.add_with(format!("502,4,{}", list(corners.concat())), 1, 0);
    let pairs = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];
    let edges = pairs.map(|[a, b]| {
        let line = file.add(format!("110,{},{}", list(corners[a]), list(corners[b])));
        format!("{line},{vertices},{},{vertices},{}", a + 1, b + 1)
    });
    let edges = file.add_with(format!("504,6,{}", list(edges)), 1, 0);
    let faces = [([0, 2, 1], "0,0,-1"), ([0, 1, 3], "0,-1,0"), ([0, 3, 2], "-1,0,0"), ([1, 2, 3], "1,1,1")];
    let faces = faces.map(|(face, normal)| {
        let uses = [0, 1, 2].map(|k| {
            let (a, b) = (face[k], face[(k + 1) % 3]);
            let index = pairs.iter().position(|&pair| pair == [a.min(b), a.max(b)]).unwrap();
            format!("0,{edges},{},{},0", index + 1, u8::from(a < b))
        });
        let boundary = file.add_with(format!("508,3,{}", list(uses)), 1, 0);
        let (point, normal) =
            (file.add(format!("116,{}", list(corners[face[0]]))), file.add(format!("123,{normal}")));
        let plane = file.add(format!("190,{point},{normal}"));
        format!("{},1", file.add_with(format!("510,{plane},1,1,{boundary}"), 1, 0))
    });
    let shell = file.add_with(format!("514,4,{}", list(faces)), 1, 0);
    let solid = file.add(format!("186,{shell},1,0"));
    let figure = file.add(format!("308,0,3Htet,1,{solid}"));
    file.add(format!("408,{figure},0,0,0,"));
    let turn = file.add("124,0,-1,0,0,1,0,0,0,0,0,1,0");
    file.add_with(format!("408,{figure},5,0,0,2"), 0, turn);
    file.text()
}

#[test]
fn a_plate_loses_the_area_of_its_hole() {
    let model = assert_measures(&plate_with_hole(), 8.0 - 0.25 * PI, None, 1e-9);
    assert_eq!((model.format(), model.surface().face_count()), (Format::Iges, 1));
    assert!(model.surface().closest_point(Vec3::new(1.0, 1.0, 0.0)).distance > 0.499);
}

#[test]
fn a_bounded_surface_may_list_its_curves_in_any_direction() {
    let mut file = Iges::default();
    let sheet = file.sheet();
    let [a, b, c] = ["1,0,0,3,0,0", "1,2,0,3,0,0", "1,0,0,1,2,0"].map(|ends| file.add(format!("110,{ends}")));
    let boundary = file.add(format!("141,0,1,{sheet},3,{a},1,0,{c},1,0,{b},2,0"));
    file.add(format!("143,0,{sheet},1,{boundary}"));
    assert_measures(&file.text(), 2.0, None, 1e-12);
}

#[test]
fn loose_faces_are_sewn_into_a_body() {
    let model = assert_measures(&can(), 8.0 * PI, Some(3.0 * PI), 1e-11);
    assert_eq!((model.surface().face_count(), model.surface().body_count()), (3, 1));
}

#[test]
fn parameter_curves_choose_the_part_of_a_sphere() {
    for (angle, area) in [(0.5 * PI, PI), (1.5 * PI, 3.0 * PI)] {
        let mut file = Iges::default();
        let (axis, meridian) = (file.add("110,0,0,0,1,0,0"), file.add("100,0,0,0,1,0,-1,0"));
        let sphere = file.add(format!("120,{axis},{meridian},0,{TAU}"));
        let lune = file.polygon(&[[0.0; 3], [PI, 0.0, 0.0], [PI, angle, 0.0], [0.0, angle, 0.0]]);
        let lune = file.add(format!("142,0,{sphere},{lune},0,1"));
        file.add(format!("144,{sphere},1,0,{lune}"));
        assert_measures(&file.text(), area, None, 1e-9);
    }
}

#[test]
fn solids_are_placed_by_subfigure_instances() {
    let area = 1.5 + 0.75_f64.sqrt();
    let model = assert_measures(&two_tetrahedra(), 5.0 * area, Some(1.5), 1e-12);
    assert!(model.surface().bounding_box()[1].distance(Vec3::new(1.0, 7.0, 2.0)) < 1e-9);
}

#[test]
fn conics_and_splines_bound_planes() {
    let segment = 2.0 * 3_f64.sqrt() - 2_f64.acosh();
    let (low, high) = (-3_f64.sqrt(), 3_f64.sqrt());
    for (curve, form, chord, area) in [
        (
            "104,5,-6,5,0,0,-8,0,1.4142135623730951,1.4142135623730951,1.4142135623730951,1.4142135623730951",
            1,
            None,
            2.0 * PI,
        ),
        (&format!("104,1,0,-1,0,0,-1,0,2,{low},2,{high}"), 2, Some(format!("2,{high},0,2,{low},0")), segment),
        ("104,1,0,0,0,-1,0,0,1,1,-1,1", 3, Some("-1,1,0,1,1,0".to_owned()), 4.0 / 3.0),
        ("112,3,1,2,1,0,2,-1,1,0,0,1,-2,1,0,0,0,0,0", 0, Some("1,1,0,-1,1,0".to_owned()), 4.0 / 3.0),
        (
            "126,2,2,1,0,1,0,0,0,0,1,1,1,1,1,1,-1,1,0,0,-1,0,1,1,0,0.5,1",
            0,
            Some("1,1,0,0,0,0".to_owned()),
            1.0 / 6.0,
        ),
        ("106,1,4,0,0,0,2,0,2,1,0,3", 63, None, 4.0),
    ] {
        let mut file = Iges::default();
        let mut outline = file.add_with(curve, form, 0);
        if let Some(chord) = chord {
            let chord = file.add(format!("110,{chord}"));
            outline = file.add(format!("102,2,{outline},{chord}"));
        }
        file.add_with(format!("108,0,0,1,0,{outline}"), 1, 0);
        assert_measures(&file.text(), area, None, 1e-9);
    }
}

#[test]
fn ruled_tabulated_and_bicubic_surfaces() {
    let mut file = Iges::default();
    let (wide, narrow) = (file.circle([0.0; 3], 4.0), file.circle([0.0, 0.0, 4.0], 1.0));
    file.add_with(format!("118,{wide},{narrow},0,1"), 1, 0);
    assert_measures(&file.text(), 25.0 * PI, None, 1e-11);

    // From a quarter circle to a line on its axis, the rulings pair equal fractions of angle and length.
    let mut file = Iges::default();
    let (arc, line) = (file.add("100,0,0,0,1,0,0,1"), file.add("110,0,0,1,0,0,2"));
    file.add(format!("118,{arc},{line},0,0"));
    let (model, angle) = (read(&file.text()).unwrap(), 0.2 * 0.5 * PI);
    let on_ruling = 0.5 * Vec3::new(angle.cos(), angle.sin(), 1.2);
    assert!(
        model.surface().closest_point(on_ruling).distance <= 1.5 * model.deviation()
            && model.deviation() < 1e-6
    );

    let mut file = Iges::default();
    let circle = file.circle([0.0; 3], 2.0);
    file.add(format!("122,{circle},2,0,5"));
    assert_measures(&file.text(), 20.0 * PI, None, 1e-11);

    // x = s, y = t³ for s up to 3 and t up to 2.
    let mut file = Iges::default();
    file.add(format!("114,3,1,1,1,0,3,0,2,{}", list((0..48).map(|k| u8::from(k == 1 || k == 28)))));
    assert_measures(&file.text(), 24.0, None, 1e-11);
}

#[test]
fn the_global_section_sets_delimiters_unit_and_scale() {
    let area = 8.0 - 0.25 * PI;
    let inches = plate_with_hole().replace("1.,6,1HM,", "2.,1,,   ");
    assert_measures(&inches, area * (0.0254_f64 / 2.0).powi(2), None, 1e-9);
    let named = plate_with_hole().replace("1.,6,1HM,", "1,3,2HCM,");
    assert_measures(&named, area * 1e-4, None, 1e-9);
    let slashes = plate_with_hole().replace(',', "/").replace(';', "#").replace("//4Hp#/t/", "1H//1H#//");
    assert_measures(&slashes, area, None, 1e-9);
}

#[test]
fn loose_curves_are_noted_and_unknown_shapes_refused() {
    let mut file = Iges::default();
    file.sheet();
    file.circle([0.0; 3], 9.0);
    let note = Note::Ignored { name: "circular arc (100)".to_owned(), count: 1 };
    assert_eq!(assert_measures(&file.text(), 8.0, None, 1e-12).notes(), [note]);
    file.add("158,1,0,0,0");
    assert_refused(&file.text(), &["line 12", "type 158", "D5", "not supported"]);
    assert_refused(
        &plate_with_hole().replace("100", "130"),
        &["offset curve (type 130) D3", "not supported"],
    );
}

#[test]
fn a_broken_trim_is_an_error_and_never_dropped() {
    let hole = |curve: &str| {
        let mut file = Iges::default();
        let (sheet, hole) = (file.sheet(), file.add(curve));
        let hole = file.add(format!("142,0,{sheet},0,{hole},2"));
        file.add(format!("144,{sheet},0,1,0,{hole}"));
        file.text()
    };
    assert_refused(&hole("100,0,1,1,1.5,1,0.5,1"), &["face 1", "D7", "open at (0.5, 1, 0)"]);
    assert_refused(&hole("100,1,1,1,1.5,1,1.5,1"), &["face 1", "off its surface"]);
    assert_refused(&hole("100,0,9,1,9.5,1,9.5,1"), &["face 1"]);
    assert_refused(&hole("100,0,3.8,1,4.3,1,4.3,1"), &["face 1"]);
}

#[test]
fn cycles_and_exploding_references_are_refused() {
    let mut file = Iges::default();
    file.add("102,1,1");
    file.add_with("108,0,0,1,0,1", 1, 0);
    assert_refused(&file.text(), &["composite curve", "cycle"]);

    let mut file = Iges::default();
    let circle = file.circle([0.0; 3], 1.0);
    let deep = (0..100).fold(circle, |inner, _| file.add(format!("102,1,{inner}")));
    file.add_with(format!("108,0,0,1,0,{deep}"), 1, 0);
    assert_refused(&file.text(), &["nesting", "limit of 64"]);

    let mut file = Iges::default();
    let mut figure = file.add("308,0,1Ha,0");
    for _ in 0..25 {
        let instance = file.add(format!("408,{figure},0,0,0,1"));
        figure = file.add(format!("308,0,1Ha,3,{instance},{instance},{instance}"));
    }
    file.add(format!("408,{figure},0,0,0,1"));
    assert!(matches!(read(&file.text()).unwrap_err().cause(), Cause::TooLarge { .. }));
}
