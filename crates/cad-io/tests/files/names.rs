//! The names of bodies and faces.

use nurbs_geom::{Affine, Surface, Vec3, shapes};

use crate::iges_text::Iges;
use crate::read;
use crate::step_text::{METRE, Step};

/// A product called `Housing` with so many cubes, whose first face is called `Lid`.
fn product(cubes: u8) -> Surface {
    let mut file = Step::default();
    let solid = |index: u8| {
        let faces = file.cube(2.0 * f64::from(index) * Vec3::X, 1.0);
        file.solid(&faces)
    };
    let solids: Vec<String> = (0..cubes).map(solid).collect();
    let representation = file.representation(&solids, METRE);
    let product = file.add("PRODUCT('7','Housing','',())");
    let formation = file.add(format!("PRODUCT_DEFINITION_FORMATION('','',{product})"));
    let definition = file.add(format!("PRODUCT_DEFINITION('','',{formation},$)"));
    let shape = file.add(format!("PRODUCT_DEFINITION_SHAPE('','',{definition})"));
    file.add(format!("SHAPE_DEFINITION_REPRESENTATION({shape},{representation})"));
    let text = file.text().replacen("ADVANCED_FACE(''", "ADVANCED_FACE('Lid'", 1);
    read(&text.replace("ADVANCED_FACE(''", "ADVANCED_FACE('NONE'")).unwrap().into_surface()
}

#[test]
fn a_step_body_is_named_after_its_product_unless_that_has_several() {
    assert_eq!(product(1).body_name(0), Some("Housing"));
    assert_eq!(product(2).body_name(1), Some("it's #1; (a solid)"));
}

#[test]
fn names_survive_transforms_and_joins() {
    let moved = product(1).transformed(&Affine::translation(5.0 * Vec3::Z)).unwrap();
    let joined = Surface::union(&[shapes::cube(), moved]).unwrap();
    assert_eq!([0, 1].map(|body| joined.body_name(body)), [None, Some("Housing")]);
    let names: Vec<_> = (0..12).filter_map(|face| Some((face / 6, joined.face_name(face)?))).collect();
    assert_eq!(names, [(1, "Lid")]);
}

#[test]
fn iges_names_come_from_properties_and_subfigures() {
    let mut file = Iges::default();
    let (sheet, name) = (file.sheet(), file.add_with("406,1,6HBaffle", 15, 0));
    let face = file.add(format!("144,{sheet},0,0,0,0,1,{name}"));
    let figure = file.add(format!("308,0,4HWall,1,{face}"));
    file.add(format!("408,{figure},0.,0.,0.,1."));
    let surface = read(&file.text()).unwrap().into_surface();
    assert_eq!((surface.face_name(0), surface.body_name(0)), (Some("Baffle"), Some("Wall")));
}
