//! STEP syntax, units, bare surfaces, voids and assemblies.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use cad_io::{Cause, Format, Note, ReadOptions, Unit};
use nurbs_geom::{Defect, Vec3};

use crate::iges_text::list;
use crate::step_text::{METRE, Step};
use crate::{assert_measures, assert_refused, read};

fn cube() -> String {
    let mut file = Step::default();
    let faces = file.cube(Vec3::ZERO, 1.0);
    file.with_solid(&faces)
}

/// A quarter of a cylinder of radius 1 and height 2, whose normal points away from the axis.
fn roof(file: &mut Step) -> String {
    let rows = [Vec3::X, Vec3::X + Vec3::Y, Vec3::Y]
        .map(|p| format!("({})", list([p, p + 2.0 * Vec3::Z].map(|p| file.point(p)))));
    file.add(format!(
        "(BOUNDED_SURFACE() B_SPLINE_SURFACE(2,1,({}),.UNSPECIFIED.,.F.,.F.,.F.) \
         B_SPLINE_SURFACE_WITH_KNOTS((3,3),(2,2),(0.,1.),(3.,5.),.UNSPECIFIED.) GEOMETRIC_REPRESENTATION_ITEM() \
         RATIONAL_B_SPLINE_SURFACE(((1.,1.),({w},{w}),(1.,1.))) REPRESENTATION_ITEM('') SURFACE())",
        list(rows),
        w = FRAC_1_SQRT_2
    ))
}

pub(crate) fn bare_roof() -> String {
    let mut file = Step::default();
    let (roof, point) = (roof(&mut file), file.point(Vec3::ZERO));
    let set = file.add(format!("GEOMETRIC_SET('',({roof},{point}))"));
    file.with_item(set)
}

/// A unit cube in millimetres, placed in a model in metres by a relationship and by a mapped item.
pub(crate) fn assembly(distance: f64) -> String {
    let mut file = Step::default();
    let faces = file.cube(Vec3::ZERO, 1000.0);
    let (solid, origin) = (file.solid(&faces), file.frame(1000.0 * Vec3::Z, Vec3::Z, Vec3::X));
    let part = file.representation(&[solid, origin.clone()], &METRE.replace('$', ".MILLI."));
    let [here, there] =
        [(0.0, Vec3::X), (distance + 1.0, Vec3::Y)].map(|(x, axis)| file.frame(x * Vec3::X, Vec3::Z, axis));
    let map = file.add(format!("REPRESENTATION_MAP({origin},{part})"));
    let mapped = file.add(format!("MAPPED_ITEM('',{map},{there})"));
    let whole = file.representation(&[here.clone(), mapped], METRE);
    let step = file.add(format!("ITEM_DEFINED_TRANSFORMATION('','',{origin},{here})"));
    file.add(format!(
        "(REPRESENTATION_RELATIONSHIP('','',{part},{whole}) REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({step}) \
         SHAPE_REPRESENTATION_RELATIONSHIP())"
    ));
    file.text()
}

#[test]
fn case_and_line_ends_do_not_matter() {
    let text = cube();
    let (head, rest) = text.split_at(14);
    let wrapped: String = rest
        .replace('\n', "")
        .as_bytes()
        .chunks(37)
        .map(|line| format!("{}\r\n", str::from_utf8(line).unwrap()))
        .collect();
    for text in [text.clone(), format!("{head}{}", rest.to_lowercase()), format!("\u{FEFF}{head}{wrapped}")] {
        let model = assert_measures(&text, 6.0, Some(1.0), 1e-12);
        assert_eq!((model.format(), model.surface().patches().len()), (Format::Step, 6));
    }
}

#[test]
fn units_are_converted_unless_the_caller_knows_better() {
    let mut file = Step::default();
    let faces = file.cube(Vec3::ZERO, 1.0);
    let (solid, millimetre) = (file.solid(&faces), file.add(METRE.replace('$', ".MILLI.")));
    let size = file.add(format!("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{millimetre})"));
    file.representation(
        &[solid],
        &format!("(CONVERSION_BASED_UNIT('inch',{size}) LENGTH_UNIT() NAMED_UNIT(*))"),
    );
    let inch: Unit = "inch".parse().unwrap();
    assert_eq!(
        assert_measures(&file.text(), 6.0 * 0.0254_f64.powi(2), Some(0.0254_f64.powi(3)), 1e-12).unit(),
        Some(inch)
    );

    let model = cad_io::read_bytes(file.text().as_bytes(), &ReadOptions::new().unit(Unit::METRE)).unwrap();
    assert!((model.surface().area() - 6.0).abs() < 1e-12);
    assert!(model.notes().contains(&Note::UnitOverridden { stated: inch, used: Unit::METRE }));
}

#[test]
fn size_and_position_do_not_matter() {
    for (side, offset) in [(1e-9, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        let mut file = Step::default();
        let corners = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y]
            .map(|p| side * (p + Vec3::new(offset, offset, offset)));
        let faces = file.prism(&corners, &[(0.5 * (corners[0] + corners[2]), 0.25 * side)], side);
        let (area, volume) = ((6.0 + 0.375 * PI) * side.powi(2), (1.0 - PI / 16.0) * side.powi(3));
        assert_eq!(
            assert_measures(&file.with_solid(&faces), area, Some(volume), 1e-8).surface().patches().len(),
            13
        );
    }
}

#[test]
fn a_void_is_a_cavity() {
    let mut file = Step::default();
    let [outer, inner] = [(0.0, 3.0), (1.0, 1.0)].map(|(at, side)| {
        let faces = file.cube(Vec3::new(at, at, at), side);
        file.shell(&faces)
    });
    let inner = file.add(format!("ORIENTED_CLOSED_SHELL('',*,{inner},.F.)"));
    let solid = file.add(format!("BREP_WITH_VOIDS('',{outer},({inner}))"));
    let model = assert_measures(&file.with_item(solid), 60.0, Some(26.0), 1e-12);
    assert!(model.surface().body_count() == 1 && model.surface().shell_is_cavity(1));
}

#[test]
fn an_assembly_places_each_instance() {
    let model = assert_measures(&assembly(3.0), 12.0, Some(2.0), 1e-12);
    let [low, high] = model.surface().bounding_box();
    assert!(low.distance(-Vec3::Z) < 1e-9 && high.distance(Vec3::new(4.0, 1.0, 0.0)) < 1e-9, "{low} {high}");
    assert!(model.surface().defects().is_empty());

    let touching = assert_measures(&assembly(1.0), 12.0, Some(2.0), 1e-12);
    assert!(matches!(touching.surface().defects(), [Defect::Touching { .. }]));
}

#[test]
fn bare_surfaces_are_faces() {
    let model = assert_measures(&bare_roof(), PI, None, 1e-12);
    assert_eq!(model.notes(), [Note::Ignored { name: "CARTESIAN_POINT".to_owned(), count: 1 }]);

    let mut file = Step::default();
    let sphere = file.upright("SPHERICAL_SURFACE", 0.0, &[2.0]);
    let zone = file.add(format!("RECTANGULAR_TRIMMED_SURFACE('',{sphere},90.,270.,0.,30.,.T.,.T.)"));
    assert_measures(&file.with_item(zone), 2.0 * PI, None, 1e-11);
}

#[test]
fn slivers_across_a_narrow_band_are_merged_within_the_deviation() {
    // A cubic with 12 spans along a sine wave of length 0.1, drawn out to a length of 5.
    let mut file = Step::default();
    let row = |i: u8| {
        let t = f64::from(i) / 14.0;
        let point = Vec3::new(0.1 * t, 0.01 * (4.0 * t).sin(), 0.0);
        format!("({})", list([point, point + 5.0 * Vec3::Z].map(|point| file.point(point))))
    };
    let rows = list((0..15).map(row));
    let band = file.add(format!(
        "B_SPLINE_SURFACE_WITH_KNOTS('',3,1,({rows}),.UNSPECIFIED.,.F.,.F.,.F.,({}),(2,2),({}),(0.,1.),.UNSPECIFIED.)",
        list([1; 19]),
        list(0..19),
    ));
    let model = read(&file.with_item(band)).unwrap();
    assert!(model.surface().patches()[0].breaks(0).is_empty() && model.deviation() < 5e-6);
    for i in 1..14 {
        // At a knot, a uniform cubic weighs three control points by ⅙, ⅔ and ⅙.
        let t = f64::from(i) / 14.0;
        let height = 0.01 * (4.0 * t).sin() * (2.0 + (4.0_f64 / 14.0).cos()) / 3.0;
        assert!(
            model.surface().closest_point(Vec3::new(0.1 * t, height, 2.0)).distance
                <= model.deviation() + 1e-14
        );
    }
}

#[test]
fn anchors_and_meshes_beside_a_solid_are_passed_over() {
    let mut file = Step::default();
    let points = file.add("COORDINATES_LIST('',3,((0.,0.,0.),(1.,0.,0.),(0.,1.,0.)))");
    let mesh = file.add(format!("TRIANGULATED_SURFACE_SET('',{points},3,(),(),((1,2,3)))"));
    file.representation(&[points, mesh], METRE);
    assert_refused(&file.text(), &["no surface", "1 × TRIANGULATED_SURFACE_SET"]);

    let faces = file.cube(Vec3::ZERO, 1.0);
    let text = file.with_solid(&faces).replace("DATA;", "ANCHOR;\n<a-1> = #1;\nENDSEC;\nDATA;");
    assert_measures(&text, 6.0, Some(1.0), 1e-12);
    assert_refused(&text.replace("ANCHOR", "REFERENCE"), &["line 4", "REFERENCE"]);
}

#[test]
fn the_offset_of_a_spline_is_fitted() {
    let mut file = Step::default();
    let basis = roof(&mut file);
    let surface = file.add(format!("OFFSET_SURFACE('',{basis},0.5,.F.)"));
    let (x, y, up) = (1.5 * Vec3::X, 1.5 * Vec3::Y, Vec3::Z);
    let edges = [
        file.arc(Vec3::ZERO, x, y, [0.0, 0.5 * PI]),
        file.line(y, y + up),
        file.arc(up, y, x, [0.0, 0.5 * PI]),
        file.line(x + up, x),
    ];
    let bound = file.bound(&edges);
    let face = file.face(&surface, &[bound], true);
    let model = assert_measures(&file.with_sheet(&[face]), 0.75 * PI, None, 1e-6);
    assert!(0.0 < model.deviation() && model.deviation() < 1e-5);
}

#[test]
fn errors_name_the_entity_and_its_line() {
    let text = cube();
    assert_refused(&text.replacen("= LINE(", "= CLOTHOID(", 1), &["line 8", "CLOTHOID #4", "not supported"]);
    assert_refused(&text.replacen("= PLANE(", "= BLEND_SURFACE(", 1), &["BLEND_SURFACE #", "not supported"]);
    assert_refused(
        &text.replace("MANIFOLD_SOLID_BREP", "SURFACE_CURVE_SWEPT_AREA_SOLID"),
        &["SWEPT_AREA_SOLID #"],
    );
    assert_refused(&text.replacen("LINE('',#1,", "LINE('',#9999,", 1), &["line 8", "LINE #4", "#9999"]);
    assert_refused(&text.replacen("(0.0,0.0,0.0)", "(0.0,NaN,0.0)", 1), &["line 5", "NAN"]);
    assert_refused(&text.replacen("#2 =", "#1 =", 1), &["line 6", "twice"]);
    assert_refused(&text[..text.len() - 20], &["ends before"]);
}

#[test]
fn cycles_nesting_and_exploding_assemblies_are_refused() {
    assert_refused(
        &cube().replacen("LINE('',#1,#3)", "TRIMMED_CURVE('',#4,(0.),(1.),.T.,.PARAMETER.)", 1),
        &["#4", "cycle"],
    );
    let is_too_large = |text: &str| matches!(read(text).unwrap_err().cause(), Cause::TooLarge { .. });
    assert!(is_too_large(&cube().replacen("(0.0,", &"(".repeat(100_000), 1)));

    let nested = |levels: usize, is_cyclic: bool| {
        let mut file = Step::default();
        let faces = file.cube(Vec3::ZERO, 1.0);
        let (solid, origin) = (file.solid(&faces), file.frame(Vec3::ZERO, Vec3::Z, Vec3::X));
        let step = file.add(format!("ITEM_DEFINED_TRANSFORMATION('','',{origin},{origin})"));
        let mut shapes = vec![file.representation(&[solid], METRE)];
        shapes.extend((0..levels).map(|_| file.representation(&[], METRE)));
        shapes.extend(is_cyclic.then(|| shapes[0].clone()));
        for pair in shapes.windows(2).flat_map(|pair| [pair; 2]) {
            file.add(format!("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION('','',{},{step})", list(pair)));
        }
        file.text()
    };
    assert_refused(&nested(2, true), &["cycle"]);
    assert!(is_too_large(&nested(50, false)));
    assert_refused(&nested(9, false), &["repeated"]);
}
