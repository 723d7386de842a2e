//! The checks after reading, and the faces for which a file is refused.

use cad_io::{Model, Note, ReadOptions, Unit};
use nurbs_geom::Vec3;

use crate::step_text::Step;
use crate::{assert_measures, assert_refused, read};

fn findings(model: &Model) -> Vec<(Vec<usize>, String)> {
    let finding = |note: &Note| match note {
        Note::Doubtful { faces, finding } => Some((faces.clone(), finding.clone())),
        _ => None,
    };
    model.notes().iter().filter_map(finding).collect()
}

fn turned(file: &mut Step, faces: &[String]) -> Vec<String> {
    faces.iter().map(|face| file.add(format!("ORIENTED_FACE('',*,{face},.F.)"))).collect()
}

#[test]
fn a_solid_that_is_open_or_inside_out_is_noted() {
    let mut file = Step::default();
    let faces = file.cube(Vec3::ZERO, 1.0);
    let turned = turned(&mut file, &faces);
    let findings = |faces: &[String]| findings(&read(&file.clone().with_solid(faces)).unwrap());
    assert_eq!(findings(&faces), []);
    let one_turned = [&turned[..1], &faces[1..]].concat();
    for (faces, count, word) in
        [(&faces[1..], 4, "free"), (&turned, 6, "negative"), (&one_turned, 1, "disagree")]
    {
        let found = findings(faces);
        assert!(
            matches!(&found[..], [(faces, text)] if faces.len() == count && text.contains(word)),
            "{found:?}"
        );
    }
}

#[test]
fn a_void_may_look_either_way() {
    for sense in [".F.", ".T."] {
        let mut file = Step::default();
        let [outer, inner] = [(0.0, 3.0), (1.0, 1.0)].map(|(at, side)| {
            let faces = file.cube(Vec3::new(at, at, at), side);
            file.shell(&faces)
        });
        let inner = file.add(format!("ORIENTED_CLOSED_SHELL('',*,{inner},{sense})"));
        let solid = file.add(format!("BREP_WITH_VOIDS('',{outer},({inner}))"));
        assert_eq!(findings(&assert_measures(&file.with_item(solid), 60.0, Some(26.0), 1e-12)), []);
    }
}

/// A plate of side 10 and thickness 0.01, whose top has a spherical boss of radius 3 and height 0.045. If
/// `is_sunk`, the boss is the mirror image in the top, as if its matrix had been overlooked.
fn embossed_plate(is_sunk: bool) -> Model {
    let (thickness, rim, radius) = (0.01, 3.0, 100.0_f64);
    let mut file = Step::default();
    let corners = [[-5.0, -5.0], [5.0, -5.0], [5.0, 5.0], [-5.0, 5.0]].map(|[x, y]| Vec3::new(x, y, 0.0));
    let mut faces = file.prism(&corners.map(|corner| corner - thickness * Vec3::Z), &[], thickness);
    let (top, outline, circle) =
        (file.plane(Vec3::ZERO, Vec3::Z), file.polygon(&corners), file.circle(Vec3::ZERO, rim));
    faces[1] = file.face(&top, &[outline, circle.clone()], true);
    let height = (radius * radius - rim * rim).sqrt();
    let sphere = file.upright("SPHERICAL_SURFACE", if is_sunk { height } else { -height }, &[radius]);
    faces.push(file.face(&sphere, &[circle], !is_sunk));
    read(&file.with_solid(&faces)).unwrap()
}

#[test]
fn the_solid_angle_finds_a_face_that_fits_its_neighbours_and_runs_through_the_body() {
    assert_eq!(findings(&embossed_plate(false)), []);

    // It is closed, its normals agree, its volume is positive, and it crosses at too small an angle to be pierced.
    let model = embossed_plate(true);
    let surface = model.surface();
    assert!(
        surface.volume().is_some_and(|volume| volume > 0.3) && surface.defects().is_empty(),
        "{surface:?}"
    );
    let found = findings(&model);
    assert!(
        matches!(&found[..], [(faces, text)] if faces == &[0, 6] && text.contains("solid angle")),
        "{found:?}"
    );
}

#[test]
fn a_shell_that_crosses_itself_is_named() {
    // A unit cube whose top is a pyramid that points down through its bottom.
    let mut file = Step::default();
    let mut faces = file.cube(Vec3::ZERO, 1.0);
    faces.remove(1);
    let (rim, tip) =
        ([Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y].map(|p| p + Vec3::Z), Vec3::new(0.5, 0.5, -0.6));
    for (a, b) in (0..4).map(|k| (rim[k], rim[(k + 1) % 4])) {
        let (plane, bound) = (file.plane(a, (b - a).cross(tip - a)), file.polygon(&[a, b, tip]));
        faces.push(file.face(&plane, &[bound], true));
    }
    let surface = read(&file.with_solid(&faces)).unwrap().into_surface();
    let [defect] = surface.defects() else { panic!("{surface:?}") };
    assert!(
        defect.to_string().contains("crosses itself") && defect.to_string().contains("face 1 "),
        "{defect}"
    );
    assert!(defect.place().position.z.abs() < 1e-6, "{defect}");
}

/// The faces that were skipped, with their places.
fn broken_faces(model: &Model) -> Vec<(usize, Vec3)> {
    let broken = |note: &Note| match *note {
        Note::BrokenFace { face, position, .. } => Some((face, position)),
        _ => None,
    };
    model.notes().iter().filter_map(broken).collect()
}

#[test]
fn faces_that_cannot_be_cut_are_refused_with_their_place_or_skipped() {
    let mut file = Step::default();
    let corner = Vec3::new(7.0, 0.0, 0.0);
    let mut faces = file.cube(corner, 1.0);
    for (face, height) in [(0, 0.0), (1, 1.0)] {
        let rim = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y].map(|p| corner + p + height * Vec3::Z);
        let (plane, rim) = (file.plane(5.0 * Vec3::Z, Vec3::Z), file.polygon(&rim));
        faces[face] = file.face(&plane, &[rim], true);
    }
    let text = file.with_solid(&faces);
    assert_refused(&text, &["face 1 ", "off its surface", &format!("is at {corner} m")]);

    let options = ReadOptions::new().unit(Unit::MILLIMETRE).skip_broken_faces();
    let model = cad_io::read_bytes(text.as_bytes(), &options).unwrap();
    let [(0, low), (1, high)] = broken_faces(&model)[..] else { panic!("{:?}", model.notes()) };
    assert!(low.distance(1e-3 * corner) < 1e-12 && high.distance(1e-3 * (corner + Vec3::Z)) < 1e-12);
    assert!(model.surface().face_count() == 6 && (model.surface().area() - 4e-6).abs() < 1e-15);
    assert!(!model.notes().iter().any(|note| matches!(note, Note::EmptyFace { .. })));
}

#[test]
fn a_folded_patch_may_be_skipped() {
    let patch = |corners: &str| format!("200 1 0 0\n3 0\n2 2\n0 0 1 1\n2 2\n0 0 1 1\n{corners}\n");
    let text = patch("0 0 0  1 0 0  0 1 0  1 1 0") + &patch("0 0 2  1 0 2  1 1 2  0 1 2");
    assert_refused(&text, &["folded", "face 2"]);
    let model = cad_io::read_bytes(text.as_bytes(), &ReadOptions::new().skip_broken_faces()).unwrap();
    assert!(matches!(broken_faces(&model)[..], [(1, place)] if place.z == 2.0), "{:?}", model.notes());
    assert!((model.surface().area() - 1.0).abs() < 1e-12);
}
