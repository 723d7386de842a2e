//! Assemblies whose solids are written as loose faces, and told apart only by the file's structure.

use cad_io::{Model, Union};
use nurbs_geom::Vec3;

use crate::assert_measures;
use crate::iges_text::{Iges, list};
use crate::step_text::Step;

/// The six sides of a cube, as bare surfaces.
fn cube(file: &mut Iges, corner: Vec3, side: f64) -> Vec<usize> {
    let axes = [Vec3::X, Vec3::Y, Vec3::Z].map(|axis| side * axis);
    let square = |k: usize| {
        let (origin, a, b) = (corner + (k / 3) as f64 * axes[k % 3], axes[(k + 1) % 3], axes[(k + 2) % 3]);
        let points = [origin, origin + a, origin + b, origin + a + b].map(|p| list([p.x, p.y, p.z]));
        file.add(format!("128,1,1,1,1,0,0,1,0,0,0,0,1,1,0,0,1,1,1,1,1,1,{}", list(points)))
    };
    (0..6).map(square).collect()
}

fn group(file: &mut Iges, members: &[usize], name: Option<&str>) -> usize {
    let name = name.map(|name| file.add_with(format!("406,1,{}H{name}", name.len()), 15, 0));
    let properties = name.map_or(String::new(), |name| format!(",0,1,{name}"));
    file.add_with(format!("402,{},{}{properties}", members.len(), list(members)), 7, 0)
}

#[track_caller]
fn assert_united(model: &Model, area: f64) {
    assert_eq!(model.surface().body_count(), 2);
    let found = Union::of(model.surface()).unwrap().outer_area();
    assert!((found / area - 1.0).abs() < 1e-9, "{found}");
}

#[test]
fn groups_that_touch_are_bodies_with_their_names_and_cavities() {
    let mut file = Iges::default();
    let shells = [(Vec3::ZERO, 3.0), (Vec3::new(1.0, 1.0, 1.0), 1.0)].map(|(corner, side)| {
        let faces = cube(&mut file, corner, side);
        group(&mut file, &faces, None)
    });
    let faces = cube(&mut file, 3.0 * Vec3::X, 1.0);
    let solids = [group(&mut file, &shells, Some("Case")), group(&mut file, &faces, Some("Pin"))];
    group(&mut file, &solids, Some("Plug"));
    let model = assert_measures(&file.text(), 66.0, Some(27.0), 1e-12);
    assert_eq!([0, 1].map(|body| model.surface().body_name(body)), [Some("Case"), Some("Pin")]);
    assert_united(&model, 64.0);
}

#[test]
fn instances_that_touch_are_bodies() {
    let mut file = Iges::default();
    let faces = list(cube(&mut file, Vec3::ZERO, 1.0));
    let figure = file.add(format!("308,0,1Ha,6,{faces}"));
    file.add(format!("408,{figure},0,0,0,1"));
    file.add(format!("408,{figure},1,0.5,0,1"));
    assert_united(&assert_measures(&file.text(), 12.0, Some(2.0), 1e-12), 11.0);
}

#[test]
fn shells_of_a_surface_model_that_touch_are_bodies() {
    let mut file = Step::default();
    let shells = [Vec3::ZERO, Vec3::X].map(|corner| {
        let faces = file.cube(corner, 1.0);
        file.shell(&faces)
    });
    let sheets = file.add(format!("SHELL_BASED_SURFACE_MODEL('',({}))", list(shells)));
    assert_united(&assert_measures(&file.with_item(sheets), 12.0, Some(2.0), 1e-12), 10.0);
}

#[test]
fn a_group_of_some_faces_names_them_and_not_their_body() {
    let mut file = Iges::default();
    let faces = cube(&mut file, Vec3::ZERO, 1.0);
    group(&mut file, &faces[..2], Some("Inlet"));
    let surface = assert_measures(&file.text(), 6.0, Some(1.0), 1e-12).into_surface();
    assert_eq!([1, 2].map(|face| surface.face_name(face)), [Some("Inlet"), None]);
    assert_eq!((surface.body_count(), surface.body_name(0)), (1, None));
}
