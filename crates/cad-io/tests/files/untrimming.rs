//! Trimmed faces on each kind of surface, against their known area and volume.

use std::f64::consts::{PI, TAU};

use cad_io::Model;
use nurbs_geom::Vec3;
use proptest::prelude::*;

use crate::step_text::Step;
use crate::{assert_measures, seeded};

/// Points spread over every patch, clear of its poles.
fn samples(model: &Model) -> Vec<nurbs_geom::SurfacePoint> {
    let at: Vec<f64> = (0..=12).map(|i| 0.002 + 0.083 * f64::from(i)).collect();
    let mut grid = Vec::new();
    let of_patch = |patch: &std::sync::Arc<dyn nurbs_geom::Mapping>| {
        patch.evaluate_grid(&at, &at, &mut grid);
        grid.clone()
    };
    model.surface().patches().iter().flat_map(of_patch).collect()
}

/// The least sine of the angle between parameter lines.
fn least_sine(model: &Model) -> f64 {
    samples(model).iter().map(|p| p.jacobian() / (p.du.norm() * p.dv.norm())).fold(1.0, f64::min)
}

/// A cylinder of radius 1 from z = 0 to the plane z = 2 + x, whose wall has no seam.
pub(crate) fn slanted_cylinder() -> String {
    let mut file = Step::default();
    let ellipse = file.arc(2.0 * Vec3::Z, Vec3::X + Vec3::Z, Vec3::Y, [1.0; 2]);
    let (top, bottom) = (file.bound(&[ellipse]), file.circle(Vec3::ZERO, 1.0));
    let (wall, plane) =
        (file.upright("CYLINDRICAL_SURFACE", 0.0, &[1.0]), file.plane(2.0 * Vec3::Z, Vec3::Z - Vec3::X));
    let faces = [
        file.face(&wall, &[bottom, top.clone()], true),
        file.face(&plane, &[top], true),
        file.disc(0.0, 1.0),
    ];
    file.with_solid(&faces)
}

#[test]
fn a_curved_trim_is_fitted_within_the_reported_deviation() {
    let model = assert_measures(&slanted_cylinder(), (5.0 + 2_f64.sqrt()) * PI, Some(2.0 * PI), 1e-6);
    let distance = |p: Vec3| (p.x.hypot(p.y) - 1.0).abs().min(p.z.abs()).min((p.z - p.x - 2.0).abs());
    let furthest = samples(&model).iter().map(|point| distance(point.position)).fold(0.0, f64::max);
    assert!(furthest <= model.deviation() && model.deviation() < 1e-6 * model.surface().diameter());
    assert!(least_sine(&model) > 0.4);
}

#[test]
fn a_cone_runs_to_its_apex() {
    let mut file = Step::default();
    let (cone, rim) = (file.upright("CONICAL_SURFACE", 0.0, &[1.0, 45.0]), file.circle(Vec3::ZERO, 1.0));
    let faces = [file.face(&cone, &[rim], true), file.disc(0.0, 1.0)];
    let model = assert_measures(&file.with_solid(&faces), (1.0 + 2_f64.sqrt()) * PI, Some(PI / 3.0), 1e-11);
    assert!(model.deviation() < 1e-12);
}

#[test]
fn cuts_leave_the_apex_of_a_trimmed_cone_along_its_rulings() {
    // The cone r = 1 − z, without what lies beyond the plane x = ½.
    let mut file = Step::default();
    let [left, right] = [-1.0, 1.0].map(|side| Vec3::new(0.5, side * 0.75_f64.sqrt(), 0.0));
    let frame = file.frame(Vec3::new(0.5, 0.0, 1.0), Vec3::X, -Vec3::Z);
    let hyperbola = file.add(format!("HYPERBOLA('',{frame},0.5,0.5)"));
    let edges = [
        file.arc(Vec3::ZERO, Vec3::X, Vec3::Y, [PI / 3.0, 5.0 * PI / 3.0]),
        file.edge(&hyperbola, left, right),
    ];
    let frame = file.frame(Vec3::ZERO, -Vec3::Z, Vec3::X);
    let (cone, bound) = (file.add(format!("CONICAL_SURFACE('',{frame},1.,45.)")), file.bound(&edges));
    let face = file.face(&cone, &[bound], true);
    let shadow = 2.0 * PI / 3.0 + 0.5 * 0.75_f64.sqrt();
    let model = assert_measures(&file.with_sheet(&[face]), 2_f64.sqrt() * shadow, None, 1e-6);
    assert!(least_sine(&model) > 0.3, "{}", least_sine(&model));
}

#[test]
fn the_sense_of_a_face_picks_the_cap_of_a_sphere_whatever_its_axis() {
    for (same_sense, height) in [(true, 2.0), (false, 8.0)] {
        let mut file = Step::default();
        let frame = file.frame(Vec3::ZERO, Vec3::new(1.0, 2.0, 2.0), Vec3::X);
        let (sphere, rim) =
            (file.add(format!("SPHERICAL_SURFACE('',{frame},5.)")), file.circle(3.0 * Vec3::Z, 4.0));
        let faces = [file.face(&sphere, &[rim], same_sense), file.disc(3.0, 4.0)];
        let volume = PI * height * height * (5.0 - height / 3.0);
        assert_measures(&file.with_solid(&faces), (16.0 + 10.0 * height) * PI, Some(volume), 1e-10);
    }
}

#[test]
fn a_sphere_with_three_holes() {
    let mut file = Step::default();
    let sphere = file.upright("SPHERICAL_SURFACE", 0.0, &[13.0]);
    let holes = [Vec3::X, Vec3::new(0.0, 0.6, 0.8), Vec3::new(-0.6, 0.0, -0.8)].map(|axis| {
        let x = 5.0 * axis.perpendicular();
        let edge = file.arc(12.0 * axis, x, x.cross(axis), [0.0; 2]);
        file.bound(&[edge])
    });
    let face = file.face(&sphere, &holes, true);
    let model = assert_measures(&file.with_sheet(&[face]), 26.0 * PI * 23.0, None, 1e-6);
    assert!(samples(&model).iter().all(|point| (point.position.norm() - 13.0).abs() <= model.deviation()));
}

#[test]
fn whole_and_half_tori() {
    let mut file = Step::default();
    let (torus, vertex) = (file.upright("TOROIDAL_SURFACE", 0.0, &[3.0, 1.0]), file.vertex(4.0 * Vec3::X));
    let point = file.add(format!("VERTEX_LOOP('',{vertex})"));
    let bound = file.add(format!("FACE_BOUND('',{point},.T.)"));
    let face = file.face(&torus, &[bound], true);
    assert_measures(&file.with_solid(&[face]), 12.0 * PI * PI, Some(6.0 * PI * PI), 1e-10);

    for (same_sense, area) in [(true, TAU * (3.0 * PI + 2.0)), (false, TAU * (3.0 * PI - 2.0))] {
        let mut file = Step::default();
        let torus = file.upright("TOROIDAL_SURFACE", 0.0, &[3.0, 1.0]);
        let top = file.arc(Vec3::Z, 3.0 * Vec3::Y, 3.0 * Vec3::X, [0.0; 2]);
        let bounds = [file.circle(-Vec3::Z, 3.0), file.bound(&[top])];
        let face = file.face(&torus, &bounds, same_sense);
        assert_measures(&file.with_sheet(&[face]), area, None, 1e-10);
    }
}

#[test]
fn the_intersection_of_two_cylinders() {
    let mut file = Step::default();
    let faces = [(Vec3::X, Vec3::Y), (Vec3::X, -Vec3::Y), (Vec3::Y, Vec3::X), (Vec3::Y, -Vec3::X)].map(
        |(axis, out)| {
            let frame = file.frame(Vec3::ZERO, axis, Vec3::Z);
            let wall = file.add(format!("CYLINDRICAL_SURFACE('',{frame},1.)"));
            let edges = [(out + axis, Vec3::Z), (out - axis, -Vec3::Z)]
                .map(|(x, y)| file.arc(Vec3::ZERO, x, y, [-0.5 * PI, 0.5 * PI]));
            let bound = file.bound(&edges);
            file.face(&wall, &[bound], true)
        },
    );
    assert_measures(&file.with_solid(&faces), 16.0, Some(16.0 / 3.0), 1e-6);
}

#[test]
fn a_window_between_parameter_lines_is_cut_exactly() {
    for is_swept in [false, true] {
        let mut file = Step::default();
        let mut wall = file.upright("CYLINDRICAL_SURFACE", 0.0, &[1.0]);
        if is_swept {
            let (circle, up) = (file.upright("CIRCLE", 0.0, &[1.0]), file.vector(Vec3::Z));
            wall = file.add(format!("SURFACE_OF_LINEAR_EXTRUSION('',{circle},{up})"));
        }
        let at = |angle: f64, z: f64| Vec3::new(angle.cos(), angle.sin(), z);
        let window = [
            file.arc(Vec3::Z, Vec3::X, Vec3::Y, [-0.4, 0.6]),
            file.line(at(0.6, 1.0), at(0.6, 2.0)),
            file.arc(2.0 * Vec3::Z, Vec3::X, -Vec3::Y, [-0.6, 0.4]),
            file.line(at(-0.4, 2.0), at(-0.4, 1.0)),
        ];
        let bounds = [file.circle(Vec3::ZERO, 1.0), file.circle(3.0 * Vec3::Z, 1.0), file.bound(&window)];
        let face = file.face(&wall, &bounds, true);
        let model = assert_measures(&file.with_sheet(&[face]), 3.0 * TAU - 1.0, None, 1e-10);
        assert!(model.deviation() < 1e-12 && least_sine(&model) > 0.999);
    }
}

#[test]
fn cusps_and_touching_holes() {
    // What a fillet adds to a corner.
    let mut file = Step::default();
    let arc = file.arc(Vec3::X + Vec3::Y, -Vec3::Y, -Vec3::X, [0.0, 0.5 * PI]);
    let edges = [file.line(Vec3::ZERO, Vec3::X), arc, file.line(Vec3::Y, Vec3::ZERO)];
    let (plane, bound) = (file.plane(Vec3::ZERO, Vec3::Z), file.bound(&edges));
    let face = file.face(&plane, &[bound], true);
    assert_measures(&file.with_sheet(&[face]), 1.0 - 0.25 * PI, None, 1e-10);

    // A crescent whose tips meet.
    let mut file = Step::default();
    let bounds = [file.circle(Vec3::ZERO, 2.0), file.circle(Vec3::X, 1.0)];
    let plane = file.plane(Vec3::ZERO, Vec3::Z);
    let face = file.face(&plane, &bounds, true);
    assert_measures(&file.with_sheet(&[face]), 3.0 * PI, None, 1e-8);
}

#[test]
fn a_large_face_with_many_cusps() {
    // A rack of teeth with concave flanks, which meet in cusps, above a row of holes.
    const TEETH: u8 = 24;
    let (mut file, length) = (Step::default(), 2.0 * f64::from(TEETH));
    let corners = [Vec3::Y, -2.0 * Vec3::Y, Vec3::new(length, -2.0, 0.0), Vec3::new(length, 1.0, 0.0)];
    let mut edges: Vec<String> = corners.windows(2).map(|pair| file.line(pair[0], pair[1])).collect();
    let centres = (0..TEETH).rev().map(|k| Vec3::new(2.0 * f64::from(k) + 1.0, 1.0, 0.0));
    edges.extend(centres.clone().map(|centre| file.arc(centre, Vec3::X, -Vec3::Y, [0.0, PI])));
    let mut bounds = vec![file.bound(&edges)];
    bounds.extend(centres.map(|centre| file.circle(centre - Vec3::new(0.3, 2.1, 0.0), 0.25)));
    let plane = file.plane(Vec3::ZERO, Vec3::Z);
    let face = file.face(&plane, &bounds, true);
    let area = f64::from(TEETH) * (6.0 - 0.5 * PI - PI / 16.0);
    let model = assert_measures(&file.with_sheet(&[face]), area, None, 1e-10);
    assert!(model.surface().patches().len() <= 9 * usize::from(TEETH), "{:?}", model.surface());
}

proptest! {
    #![proptest_config(seeded(40))]

    /// Star-shaped outlines stay 3 from the origin, and the holes lie within that, in separate squares.
    #[test]
    fn drilled_prisms_are_exact_closed_and_well_shaped(
        radii in prop::collection::vec(4.0..9.0, 6..16),
        holes in prop::collection::vec((-0.3..0.3, -0.3..0.3, 0.05..0.6), 0..5),
    ) {
        let step = TAU / radii.len() as f64;
        let corner = |(&r, i): (&f64, u8)| r * Vec3::new((step * f64::from(i)).cos(), (step * f64::from(i)).sin(), 0.0);
        let corners: Vec<Vec3> = radii.iter().zip(0..).map(corner).collect();
        let hole = |(&(x, y, r), [i, j]): (&(f64, f64, f64), [f64; 2])| (Vec3::new(x + i, y + j, 0.0), r);
        let holes: Vec<(Vec3, f64)> = holes.iter().zip([[1.0, 1.0], [-1.0, 1.0], [1.0, -1.0], [-1.0, -1.0]]).map(hole).collect();
        let sides = || corners.iter().zip(corners.iter().cycle().skip(1));
        let base = sides().map(|(a, &b)| 0.5 * a.cross(b).z).sum::<f64>() - holes.iter().map(|(_, r)| PI * r * r).sum::<f64>();
        let rim = sides().map(|(a, &b)| a.distance(b)).sum::<f64>() + holes.iter().map(|(_, r)| TAU * r).sum::<f64>();

        let mut file = Step::default();
        let faces = file.prism(&corners, &holes, 2.0);
        let model = assert_measures(&file.with_solid(&faces), 2.0 * (base + rim), Some(2.0 * base), 1e-9);
        prop_assert!(least_sine(&model) > 0.2, "{}", least_sine(&model));
        let on_base = (0..model.surface().patches().len()).filter(|&patch| model.surface().face_of(patch) == 0).count();
        prop_assert!(on_base <= corners.len() + 6 * holes.len(), "{on_base} patches");
    }
}
