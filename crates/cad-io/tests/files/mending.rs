//! Awkward faces, which are repaired and reported.

use std::f64::consts::PI;

use cad_io::Note;
use nurbs_geom::Vec3;

use crate::iges_text::{Iges, list};
use crate::step_text::Step;
use crate::{assert_measures, assert_refused, mended_faces};

fn flat_face(corners: &[[f64; 2]]) -> String {
    let mut file = Step::default();
    let corners: Vec<Vec3> = corners.iter().map(|&[x, y]| Vec3::new(x, y, 0.0)).collect();
    let (plane, bound) = (file.plane(Vec3::ZERO, Vec3::Z), file.polygon(&corners));
    let face = file.face(&plane, &[bound], true);
    file.with_sheet(&[face])
}

#[test]
fn an_edge_may_double_back_over_part_of_another() {
    let overshoot: &[[f64; 2]] = &[[0.0, 0.0], [3.0, 0.0], [2.0, 1e-7], [2.0, 1.0], [0.0, 1.0]];
    let slight_overshoot = &[[0.0, 0.0], [2.02, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]];
    let zigzag = &[[0.0, 0.0], [1.5, 0.0], [0.5, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]];
    for corners in [overshoot, slight_overshoot, zigzag] {
        assert_eq!(mended_faces(&assert_measures(&flat_face(corners), 2.0, None, 1e-6)), [0]);
    }
}

#[test]
fn a_spike_does_not_choose_the_side_of_a_sphere() {
    // The cap above z = 3, with a whisker that runs from its rim down to the equator and back.
    let mut file = Step::default();
    let latitude = 0.6_f64.asin();
    let edges = [
        file.arc(3.0 * Vec3::Z, 4.0 * Vec3::X, 4.0 * Vec3::Y, [0.0; 2]),
        file.arc(Vec3::ZERO, 5.0 * Vec3::X, -5.0 * Vec3::Z, [-latitude, 0.0]),
        file.arc(Vec3::ZERO, 5.0 * Vec3::X, 5.0 * Vec3::Z, [0.0, latitude]),
    ];
    let (sphere, bound) = (file.upright("SPHERICAL_SURFACE", 0.0, &[5.0]), file.bound(&edges));
    let face = file.face(&sphere, &[bound], true);
    assert_measures(&file.with_sheet(&[face]), 20.0 * PI, None, 1e-9);
}

#[test]
fn a_sliver_of_a_sphere_is_not_the_whole_sphere() {
    let mut file = Step::default();
    let mut faces = file.cube(Vec3::ZERO, 1.0);
    let edges = [(Vec3::Y, [0.0, 1.0]), (-Vec3::Y + 1e-7 * Vec3::Z, [-1.0, 0.0])]
        .map(|(y, range)| file.arc(3.0 * Vec3::Z, Vec3::X, y, range));
    let (sphere, bound) = (file.upright("SPHERICAL_SURFACE", 3.0, &[1.0]), file.bound(&edges));
    faces.push(file.face(&sphere, &[bound], true));
    let model = assert_measures(&file.with_solid(&faces), 6.0, Some(1.0), 1e-12);
    assert!(model.notes().contains(&Note::EmptyFace { face: 6 }));
}

#[test]
fn a_small_tangle_is_smoothed_over_and_a_large_one_refused() {
    // The last two sides overshoot their corner, and a short edge joins their ends.
    let tangled = |d: f64| flat_face(&[[0.0, 0.0], [2.0, 0.0], [2.0, 1.0 + d], [2.0 + d, 1.0], [0.0, 1.0]]);
    let model = assert_measures(&tangled(1e-4), 2.0, None, 1e-4);
    assert!(mended_faces(&model) == [0] && model.deviation() >= 1e-4, "{:?}", model.notes());
    assert_refused(&tangled(0.3), &["face 1", "crosses"]);
}

#[test]
fn edges_may_miss_their_face_by_the_stated_resolution() {
    // A unit cube whose top is 0.012 above the edges that bound it.
    let cube = |resolution: f64| {
        let mut file = Step::default();
        let mut faces = file.cube(Vec3::ZERO, 1.0);
        let rim = file.polygon(&[Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y].map(|p| p + Vec3::Z));
        let plane = file.plane(1.012 * Vec3::Z, Vec3::Z);
        faces[1] = file.face(&plane, &[rim], true);
        file.resolution = Some(resolution);
        file.with_solid(&faces)
    };
    let model = assert_measures(&cube(0.02), 6.0, Some(1.0), 0.012);
    assert_eq!(mended_faces(&model), [1]);
    assert!((model.surface().largest_gap() - 0.012).abs() < 1e-6 && model.deviation() > 0.0119);
    assert_refused(&cube(0.001), &["face 2", "off its surface"]);
}

#[test]
fn a_seam_that_misses_its_rims_still_shows_the_side() {
    // The outer quarter of a torus, whose loop runs the wrong way, as some writers have it.
    let mut file = Step::default();
    let centre = Vec3::new(3.0, 0.0, 5e-4);
    let edges = [
        file.arc(centre, Vec3::X, Vec3::Z, [0.0, 0.5 * PI]),
        file.arc(Vec3::Z, 3.0 * Vec3::X, 3.0 * Vec3::Y, [0.0; 2]),
        file.arc(centre, Vec3::Z, Vec3::X, [0.0, 0.5 * PI]),
        file.arc(Vec3::ZERO, 4.0 * Vec3::X, -4.0 * Vec3::Y, [0.0; 2]),
    ];
    let (torus, bound) = (file.upright("TOROIDAL_SURFACE", 0.0, &[3.0, 1.0]), file.bound(&edges));
    let face = file.face(&torus, &[bound], true);
    assert_measures(&file.with_sheet(&[face]), PI * (3.0 * PI + 2.0), None, 1e-9);
}

#[test]
fn a_closed_edge_may_lie_on_a_curve_that_does_not_quite_close() {
    let mut file = Step::default();
    let corners = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y, 1e-4 * Vec3::Y];
    let points = list(corners.map(|corner| file.point(corner)));
    let curve = file.add(format!("POLYLINE('',({points}))"));
    let edge = file.edge(&curve, Vec3::ZERO, Vec3::ZERO);
    let (plane, bound) = (file.plane(Vec3::ZERO, Vec3::Z), file.bound(&[edge]));
    let face = file.face(&plane, &[bound], true);
    assert_measures(&file.with_sheet(&[face]), 1.0, None, 1e-4);
}

#[test]
fn a_long_rough_blend_is_cut_along_its_knots() {
    // A corrugated band of width 20 whose ends are cut askew, so that it is a parallelogram in its parameters.
    const SPANS: u8 = 150;
    let height = |i: u8| 0.3 * (0.37 * f64::from(i).powi(2)).sin();
    let count = usize::from(SPANS) + 2;
    let points = [0, 1]
        .into_iter()
        .flat_map(|y| (0..SPANS + 2).map(move |i| format!("{i},{},{:.9}", 20 * y, height(i))));
    let mut file = Iges::default();
    let band = file.add(format!(
        "128,{},1,2,1,0,0,1,0,0,{},0,0,1,1,{},{}",
        count - 1,
        list(0..count + 3),
        list(vec![1; 2 * count]),
        list(points)
    ));
    let outline = file.polygon(&[[4.0, 0.0, 0.0], [147.0, 0.0, 0.0], [150.0, 1.0, 0.0], [7.0, 1.0, 0.0]]);
    let outline = file.add(format!("142,0,{band},{outline},0,1"));
    file.add(format!("144,{band},1,0,{outline}"));

    // The slope of a uniform quadratic spline runs linearly between the differences of its control points.
    const STEPS: u16 = 400;
    let mut area = 0.0;
    for (span, step) in (0..SPANS).flat_map(|span| (0..STEPS).map(move |step| (span, step))) {
        let s = (f64::from(step) + 0.5) / f64::from(STEPS);
        let slope = (1.0 - s) * (height(span + 1) - height(span)) + s * (height(span + 2) - height(span + 1));
        let u = f64::from(span) + 2.0 + s;
        area += 20.0 * ((u - 4.0).min(150.0 - u) / 3.0).clamp(0.0, 1.0) * slope.hypot(1.0) / f64::from(STEPS);
    }
    let model = assert_measures(&file.text(), area, None, 1e-4);
    assert!(mended_faces(&model) == [0] && model.deviation() < 1e-5 * model.surface().diameter());
}
