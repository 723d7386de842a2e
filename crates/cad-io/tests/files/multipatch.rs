//! GeoPDEs text, GoTools and G+Smo.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use cad_io::{Cause, Format, Note, ReadOptions, Unit};

use crate::{assert_measures, assert_refused, read};

/// A quarter of a cylinder of radius 1 and height 2.
pub(crate) fn geopdes_roof() -> String {
    let w = FRAC_1_SQRT_2;
    format!(
        "# nurbs mesh v.2.1\n2 3 1 0 0\nPATCH 1\n2 1\n3 2\n0 0 0 1 1 1\n0 0 1 1\n\
         1 {w} 0 1 {w} 0\n0 {w} 1 0 {w} 1\n0 0 0 2 {} 2\n1 {w} 1 1 {w} 1\n",
        2.0 * w
    )
}

pub(crate) fn gotools_roof() -> String {
    let w = FRAC_1_SQRT_2;
    format!(
        "200 1 0 4 255 0 0 255\n3 1\n3 3\n0 0 0 1 1 1\n2 2\n0 0 5 5\n\
         1 0 0 1\n{w} {w} 0 {w}\n0 1 0 1\n1 0 2 1\n{w} {w} {} {w}\n0 1 2 1\n",
        2.0 * w
    )
}

pub(crate) fn gismo_roof() -> String {
    let w = FRAC_1_SQRT_2;
    format!(
        r#"
<?xml version="1.0"?>
<xml>
<!-- <xml><Geometry/></xml> -->
<Geometry type="TensorNurbs2" id="4">
<Basis type="TensorNurbsBasis2"><weights>1 {w} 1 1 {w} 1</weights><Basis type="TensorBSplineBasis2">
<Basis type="BSplineBasis"><KnotVector degree="2">0 0 0 1/3 1/3 1/3</KnotVector></Basis>
<Basis type="BSplineBasis"><KnotVector degree="1" mode="uniform" csize="2"/></Basis>
</Basis></Basis>
<coefs geoDim="3" order="coordinates">1 1 0 1 1 0  0 1 1 0 1 1  0 0 0 2 2 2</coefs>
</Geometry>
<Geometry type="THBSpline2" id="5"/>
<MultiPatch parDim="2" id="4"><patches type="id_range">4 4</patches></MultiPatch>
</xml>"#
    )
}

/// Unit cubes in a row, each of the given height, after a `header`.
pub(crate) fn geopdes_blocks(header: &str, heights: &[f64]) -> String {
    let block = |(i, h): (usize, &f64)| {
        let x = format!("{i} {} ", i + 1).repeat(4);
        let knots = "0 0 1 1\n".repeat(3);
        format!("1 1 1\n2 2 2\n{knots}{x}\n0 0 1 1 0 0 1 1\n0 0 0 0 {h} {h} {h} {h}\n1 1 1 1 1 1 1 1\n")
    };
    format!("{header}\n{}", heights.iter().enumerate().map(block).collect::<String>())
}

#[test]
fn the_same_rational_patch_in_each_format() {
    for (text, format) in
        [(geopdes_roof(), Format::GeoPdes), (gotools_roof(), Format::GoTools), (gismo_roof(), Format::Gismo)]
    {
        let model = assert_measures(&text, PI, None, 1e-12);
        assert_eq!((model.format(), model.unit(), model.deviation()), (format, None, 0.0));
    }
    assert_measures(geopdes_roof().split_once("0 0\n").unwrap().1, PI, None, 1e-12);
}

#[test]
fn a_unit_scales_the_numbers() {
    let options = ReadOptions::new().unit(Unit::MILLIMETRE);
    let model = cad_io::read_bytes(geopdes_roof().as_bytes(), &options).unwrap();
    assert!((model.surface().area() / (1e-6 * PI) - 1.0).abs() < 1e-12);
}

#[test]
fn the_version_decides_what_a_header_means() {
    for header in [
        "# nurbs mesh v.0.6\n3 3 2",
        "# nurbs mesh v.0.7\n3 3 2 1",
        "# nurbs mesh v.2.1\n3 3 3 1",
        "3 3 3 2 1",
    ] {
        let model = assert_measures(&geopdes_blocks(header, &[1.0; 3]), 14.0, Some(3.0), 1e-12);
        assert_eq!(model.notes(), [Note::VolumesReduced { volumes: 3, interior: 4, collapsed: 0 }]);
    }
    assert_refused(&geopdes_blocks("3 3 2 1", &[1.0; 3]), &["line 1", "0.7 and 2.1"]);
    assert_refused(&geopdes_blocks("# nurbs mesh v.2.1\n3 3 2 1", &[1.0; 3]), &["a patch follows the 2"]);
}

#[test]
fn volumes_lose_collapsed_sides_and_must_meet_in_whole_sides() {
    let wedge = geopdes_blocks("3 3 1 0 0", &[1.0]).replace("0 0 0 0 1 1 1 1", "0 0 0 0 0 1 0 1");
    let model = assert_measures(&wedge, 3.0 + 2_f64.sqrt(), Some(0.5), 1e-12);
    assert_eq!(model.surface().face_count(), 5);
    assert_refused(&geopdes_blocks("3 3 2 0 0", &[1.0, 2.0]), &["side 1 of volume 2"]);
}

#[test]
fn unclamped_and_surplus_knots_keep_their_domain() {
    // The control points are the Greville abscissae, so x equals the parameter, which runs from 0 to 4.
    let row = |y: u8| [0.0, 1.0 / 3.0, 1.0, 2.0, 3.0, 11.0 / 3.0, 4.0].map(|x| format!("{x} {y}\n")).concat();
    let strip = format!("200 1 0 0\n2 0\n7 4\n0 0 0 0 1 2 3 4 4 4 5\n2 2\n0 0 1 1\n{}{}", row(0), row(1));
    assert_measures(&strip, 4.0, None, 1e-12);
    assert_measures(
        "200 1 0 0\n2 0\n3 2\n0 0 0 1 1\n2 2\n0 0 1 1\n9 9 0 0 3 0\n9 9 0 1 3 1",
        3.0,
        None,
        1e-12,
    );
}

#[test]
fn bad_numbers_are_refused_with_their_line() {
    let roof = geopdes_roof();
    assert_refused(&roof.replace("0 0 0 1 1 1", "0 0 1 0 1 1"), &["line 6", "knots decrease"]);
    assert_refused(&roof.replace("0 0 0 2 ", "0 NaN 0 2 "), &["line 10", "NaN"]);
    assert_refused(&roof.replace("0 0 0 2 ", "0 0,5 0 2 "), &["line 10", "comma"]);
    assert_refused(&roof.replace(" 2\n1 ", " 2\n-1 "), &["line 11", "weight 1 is -1"]);
    assert_refused(&roof.lines().take(8).collect::<Vec<_>>().join("\n"), &["line 8", "ends before the y"]);
    assert_refused(&gotools_roof().replace("0 1 2 1", "0 1 2 0"), &["line 12", "weight 6 is 0"]);
    assert_refused(&gismo_roof().replace("2 2 2<", "2 2 x<"), &["line 10", "`x`"]);
}

#[test]
fn what_is_not_supported_is_named() {
    assert_refused(&gismo_roof().replace("4 4", "4 5"), &["line 12", "THBSpline2"]);
    assert_refused(&gismo_roof().replace("<weights", r#"<weights format="b64float64""#), &["b64float64"]);
    assert_refused(&gotools_roof().replace("200", "210"), &["line 1", "210"]);
    assert_refused("solid part\nfacet normal 0 0 1", &["STL"]);
    assert_refused(" \n", &["empty"]);
}

#[test]
fn limits_stop_reading_before_memory_is_taken() {
    for text in [
        geopdes_roof().replace("\n3 2\n", "\n3000000000 2000000000\n"),
        gotools_roof().replace("\n3 3\n", "\n3 3000\n"),
        gismo_roof().replace(r#"csize="2""#, r#"csize="1e18""#),
        "<a b='/>'>".repeat(100_000),
    ] {
        assert!(matches!(read(&text).unwrap_err().cause(), Cause::TooLarge { .. }), "{text:.200}");
    }
}
