//! Mirror images, and faces on closed surfaces that have one loop and no seam.

use std::f64::consts::{PI, TAU};

use nurbs_geom::Vec3;

use crate::assert_measures;
use crate::iges_text::Iges;
use crate::step_text::{METRE, Step};

/// The matrix that takes x to 10 − x.
const MIRROR: &str = "124,-1,0,0,10,0,1,0,0,0,0,1,0";

#[test]
fn the_caps_of_the_fault_report() {
    for text in [include_str!("data/cap.igs"), include_str!("data/cap_mirrored.igs")] {
        assert_measures(text, 1.75e-6 * PI, Some(5e-9 * PI / 24.0), 1e-8);
    }
}

/// The solid part of a ball of radius 5 above z = −3, with a mirror on each entity of the `mirrored` types.
fn ball(is_revolved: bool, mirrored: &[usize]) -> String {
    let mut file = Iges::default();
    let mirror = file.add_with(MIRROR, 1, 0);
    let matrix = |kind: usize| if mirrored.contains(&kind) { mirror } else { 0 };
    let rim = file.add_with("100,-3,0,0,4,0,4,0", 0, matrix(100));
    let vertices = file.add_with("502,1,4,0,-3", 1, matrix(502));
    let edges = file.add_with(format!("504,1,{rim},{vertices},1,{vertices},1"), 1, matrix(504));
    let sphere = if is_revolved {
        // From the north pole down, so that the normal points outward.
        let upright = file.add("124,0,1,0,0,0,0,1,0,1,0,0,0");
        let (axis, meridian) = (file.add("110,0,0,0,0,0,1"), file.add_with("100,0,0,0,5,0,-5,0", 0, upright));
        file.add_with(format!("120,{axis},{meridian},0,{TAU}"), 0, matrix(196))
    } else {
        let centre = file.add("116,0,0,0");
        file.add_with(format!("196,{centre},5"), 0, matrix(196))
    };
    let (point, normal) = (file.add("116,0,0,-3"), file.add("123,0,0,-1"));
    let plane = file.add_with(format!("190,{point},{normal}"), 0, matrix(190));
    let [round, flat] = [(sphere, 1), (plane, 0)].map(|(surface, sense)| {
        let boundary = file.add_with(format!("508,1,0,{edges},1,{sense},0"), 1, matrix(508));
        file.add_with(format!("510,{surface},1,1,{boundary}"), 1, matrix(510))
    });
    let shell = file.add_with(format!("514,2,{round},1,{flat},1"), 1, matrix(514));
    let solid = file.add_with(format!("186,{shell},1,0"), 0, matrix(186));
    let group = file.add_with(format!("402,1,{solid}"), 7, matrix(402));
    let figure = file.add_with(format!("308,0,1Hb,1,{group}"), 0, matrix(308));
    file.add_with(format!("408,{figure},0,0,0,1"), 0, matrix(408));
    file.text()
}

#[test]
fn a_mirror_may_stand_on_any_iges_entity() {
    let once: [&[usize]; 9] = [
        &[408],
        &[308],
        &[402],
        &[186],
        &[514],
        &[510],
        &[508, 196, 190],
        &[504, 196, 190],
        &[100, 502, 196, 190],
    ];
    let cases = once.map(|kinds| (kinds, 10.0)).into_iter().chain([(&[][..], 0.0), (&[186, 510], 0.0)]);
    for (kinds, centre) in cases {
        for is_revolved in [false, true] {
            let model = assert_measures(&ball(is_revolved, kinds), 96.0 * PI, Some(448.0 * PI / 3.0), 1e-9);
            assert!(model.surface().closest_point(Vec3::new(centre, 0.0, 5.0)).distance < 1e-8, "{kinds:?}");
        }
    }
}

#[test]
fn a_step_operator_mirrors_a_cap_and_keeps_its_normals_outward() {
    let mut file = Step::default();
    let (sphere, rim) = (file.upright("SPHERICAL_SURFACE", 0.0, &[5.0]), file.circle(-3.0 * Vec3::Z, 4.0));
    let face = file.face(&sphere, &[rim], true);
    let shell = file.add(format!("OPEN_SHELL('',({face}))"));
    let (sheet, origin) = (
        file.add(format!("SHELL_BASED_SURFACE_MODEL('',({shell}))")),
        file.frame(Vec3::ZERO, Vec3::Z, Vec3::X),
    );
    let part = file.representation(&[sheet], METRE);
    let [x, y, z] =
        ["1.,0.,0.", "0.,1.,0.", "0.,0.,-1."].map(|axis| file.add(format!("DIRECTION('',({axis}))")));
    let (centre, map) = (file.point(Vec3::ZERO), file.add(format!("REPRESENTATION_MAP({origin},{part})")));
    let mirror = file.add(format!("CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',{x},{y},{centre},1.,{z})"));
    let image = file.add(format!("MAPPED_ITEM('',{map},{mirror})"));
    let model = assert_measures(&file.with_item(image), 80.0 * PI, None, 1e-9);
    assert!(model.surface().closest_point(-5.0 * Vec3::Z).distance < 1e-8);
    let point = model.surface().patches()[0].evaluate(0.4, 0.6);
    assert!(point.normal().dot(point.position) > 0.0);
}

#[test]
fn a_trimmed_surface_without_a_seam_lies_on_the_left_of_its_loop() {
    // A sphere of radius 5 about the x axis, whose normal points outward, cut at x = −3.
    let latitude = (-0.6_f64).acos();
    for (angles, area) in [([0.0, TAU], 80.0 * PI), ([TAU, 0.0], 20.0 * PI)] {
        for is_mirrored in [false, true] {
            let mut file = Iges::default();
            let (axis, meridian) = (file.add("110,0,0,0,1,0,0"), file.add("100,0,0,0,5,0,-5,0"));
            let sphere = file.add(format!("120,{axis},{meridian},0,{TAU}"));
            let rim = file.add(format!("110,{latitude},{},0,{latitude},{},0", angles[0], angles[1]));
            let rim = file.add(format!("142,0,{sphere},{rim},0,1"));
            let matrix = if is_mirrored { file.add_with(MIRROR, 1, 0) } else { 0 };
            file.add_with(format!("144,{sphere},1,0,{rim}"), 0, matrix);
            assert_measures(&file.text(), area, None, 1e-9);
        }
    }
}
