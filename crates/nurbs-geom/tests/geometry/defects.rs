//! Faulty input is refused or reported by name, with its place.

use std::f64::consts::PI;

use nurbs_geom::{
    Affine, Defect, Error, KnotVector, Location, NurbsCurve, NurbsPatch, Repair, Surface, SurfaceBuilder,
    Vec3, shapes,
};

use crate::fixtures::*;

/// A flat strip whose x has these Bézier points.
fn strip(xs: &[f64]) -> NurbsPatch {
    let points = xs.iter().map(|&x| x * Vec3::X).collect();
    let curve = NurbsCurve::new(KnotVector::uniform(xs.len() - 1, 1).unwrap(), points, vec![1.0; xs.len()]);
    NurbsPatch::extruded(&curve.unwrap(), Vec3::Y).unwrap()
}

#[test]
fn a_fold_is_refused_with_its_place_and_size() {
    // x = 4u − 3u² turns back at u = ⅔, from 4/3 to 1.
    let error = SurfaceBuilder::new().face(Vec::new()).patch(strip(&[0.0, 2.0, 1.0])).build().unwrap_err();
    let Error::Folded { place, area } = error else { panic!("{error}") };
    assert_close(place.parameters[0], 2.0 / 3.0, 1e-4);
    assert_close(place.position.x, 4.0 / 3.0, 1e-6);
    assert_close(area, 1.0 / 3.0, 0.1);
    assert!(error.to_string().contains("face 2 at (u, v) = (0.6667, "), "{error}");
    let bow_tie = NurbsPatch::bilinear([Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y]).unwrap();
    let dart = NurbsPatch::bilinear([Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::new(0.3, 0.3, 0.0)]).unwrap();
    for patch in [bow_tie, dart, strip(&[0.0, 1.5, -0.5, 1.0])] {
        assert!(matches!(Surface::from_patches(vec![patch]), Err(Error::Folded { .. })));
    }
}

#[test]
fn a_fold_is_found_on_a_curved_patch_too() {
    let mut patches = ball([0.0; 3], 1.0);
    let mut points = patches[3].points().to_vec();
    // Two inner points are pulled past each other, which makes a loop.
    let along = points[13] - points[11];
    points[11] += 6.0 * along;
    points[13] -= 6.0 * along;
    patches[3] = NurbsPatch::new(patches[3].knots().clone(), points, patches[3].weights().to_vec()).unwrap();
    assert!(matches!(Surface::from_patches(patches), Err(Error::Folded { place, .. }) if place.face == 3));
}

#[test]
fn a_vanishing_jacobian_a_wiggle_and_a_tight_bend_are_no_folds() {
    let flat_corner = NurbsPatch::bilinear([Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::new(0.5, 0.5, 0.0)]).unwrap();
    for (patch, area) in
        [(flat_corner, 0.5), (strip(&[0.0, 0.0, 1.0, 1.0]), 1.0), (strip(&[0.0, -1e-4, 1.0]), 1.0)]
    {
        assert_close(Surface::from_patches(vec![patch]).unwrap().area(), area, 1e-7);
    }
    assert_close(shapes::ellipsoid(1.0, 1.0, 1e-3).unwrap().volume().unwrap(), 4e-3 * PI / 3.0, 1e-11);
}

#[test]
fn a_moebius_strip_is_refused() {
    let edge = |i: usize, side: f64| {
        let (sin, cos) = (i as f64 * PI / 8.0).sin_cos();
        Affine::rotation(Vec3::Z, i as f64 * PI / 4.0).apply(Vec3::new(3.0 + side * cos, 0.0, side * sin))
    };
    let patch =
        |i| NurbsPatch::bilinear([edge(i, -1.0), edge(i, 1.0), edge(i + 1, -1.0), edge(i + 1, 1.0)]).unwrap();
    let Err(Error::NonOrientable { length, .. }) = Surface::from_patches((0..8).map(patch).collect()) else {
        panic!()
    };
    assert_close(length, 2.0, 1e-12);
}

#[test]
fn nothing_to_build_is_an_error() {
    let plate = parallelogram(Vec3::ZERO, Vec3::X, Vec3::Y);
    assert_eq!(SurfaceBuilder::new().build().unwrap_err(), Error::Empty);
    assert_eq!(shapes::cube().transformed(&Affine::scaling(0.0)).unwrap_err(), Error::Empty);
    assert!(matches!(shapes::cube().transformed(&Affine::scaling(1e200)), Err(Error::NotFinite { .. })));
    assert!(matches!(
        SurfaceBuilder::new().patch(plate).tolerance(f64::NAN).build(),
        Err(Error::Length { .. })
    ));
}

#[test]
fn a_narrow_gap_leaves_a_body_open_unless_the_tolerance_covers_it() {
    let lifted_corner = |corners: &[Vec3]| [corners[0], corners[1], corners[2], corners[3] + 1e-3 * Vec3::Z];
    let top = cuboid([0.0; 3], [1.0; 3]).remove(5);
    for lid in [
        top.transformed(&shift(0.0, 0.0, 1e-3)).unwrap(),
        top.restrict([0.0, 1.0 - 1e-3], [0.0, 1.0]).unwrap(),
        NurbsPatch::bilinear(lifted_corner(top.points())).unwrap(),
    ] {
        let builder = cuboid([0.0; 3], [1.0; 3])
            .into_iter()
            .take(5)
            .fold(SurfaceBuilder::new(), SurfaceBuilder::patch)
            .patch(lid);
        let open = builder.clone().build().unwrap();
        assert!(open.volume().is_none() && !open.defects().iter().any(Defect::is_fatal), "{open:?}");
        let Defect::Gap { place, other_face, size } = open.defects()[0] else { panic!("{open:?}") };
        assert!(place.face.max(other_face) == 5 && (place.position.z - 1.0).abs() < 2e-3);
        assert_close(size, 1e-3, 1e-3);
        let sewn = builder.tolerance(2e-3).build().unwrap();
        assert!(sewn.is_closed() && sewn.defects().is_empty(), "{sewn:?}");
        assert!(matches!(sewn.repairs(), [Repair::Sewn { gap, .. }] if (gap - 1e-3).abs() < 1e-6));
    }
}

#[test]
fn a_heap_of_copies_is_refused() {
    let copies = vec![parallelogram(Vec3::ZERO, Vec3::X, Vec3::Y); 3000];
    assert!(matches!(Surface::from_patches(copies), Err(Error::Crowded { .. })));

    let add_cube = |builder: SurfaceBuilder, _| builder.solid().face(cuboid([0.0; 3], [1.0; 3]));
    assert!(matches!((0..400).fold(SurfaceBuilder::new(), add_cube).build(), Err(Error::Crowded { .. })));
}

#[test]
fn a_missing_face_is_no_gap() {
    let surface = Surface::from_patches(cuboid([0.0; 3], [1.0; 3]).split_off(1)).unwrap();
    assert_eq!((surface.free_edges().len(), surface.defects()), (4, &[][..]));
}

#[test]
fn of_three_squares_on_one_edge_no_two_are_joined() {
    for (offset, length) in [(0.0, 1.0), (1e-6, 1.0), (0.0, 0.4), (1e-6, 0.4)] {
        let fin = parallelogram(offset * Vec3::Z, length * Vec3::X, Vec3::Z);
        let wings = [Vec3::Y, -Vec3::Y].map(|side| parallelogram(Vec3::ZERO, Vec3::X, side));
        let surface = Surface::from_patches([&wings[..], &[fin]].concat()).unwrap();
        assert!(surface.interfaces().is_empty());
        assert!(
            matches!(surface.defects(), [Defect::NonManifold { faces, .. }] if faces == &[0, 1, 2]),
            "{surface:?}"
        );
        assert_consistent(&surface);
    }
}

#[test]
fn an_inner_wall_or_a_doubled_face_is_fatal() {
    let cube = cuboid([0.0; 3], [1.0; 3]);
    let across = parallelogram(0.5 * Vec3::X, Vec3::Y, Vec3::Z);
    let diagonal = parallelogram(Vec3::ZERO, Vec3::X + Vec3::Y, Vec3::Z);
    for wall in [across, diagonal, cube[0].clone()] {
        let surface = Surface::from_patches([&cube[..], &[wall]].concat()).unwrap();
        assert!(surface.defects().iter().any(Defect::is_fatal), "{surface:?}");
    }
}

#[test]
fn solids_that_touch_or_intersect_are_fatal_and_keep_their_volume_if_declared() {
    let unit = || cuboid([0.0; 3], [1.0; 3]);
    let axis = Vec3::new(0.3, 0.5, 0.7).normalized();
    let sphere = 4.0 * PI / 3.0;
    for (a, b, volume) in [
        (unit(), cuboid([1.0, 0.0, 0.0], [1.0; 3]), 2.0),
        (unit(), cuboid([1.0, 1.0, 0.0], [1.0; 3]), 2.0),
        (unit(), cuboid([1.0; 3], [1.0; 3]), 2.0),
        (unit(), cuboid([1.0, 0.3, 0.2], [0.1; 3]), 1.001),
        (unit(), cuboid([0.9, 0.8, 0.7], [1.0; 3]), 2.0),
        (unit(), cuboid([0.3, 0.3, -2.0], [0.01, 0.01, 5.0]), 1.0005),
        (unit(), ball([0.37, 0.61, 2.0], 1.0), 1.0 + sphere),
        (ball([0.0; 3], 1.0), ball((2.0 * axis).into(), 1.0), 2.0 * sphere),
        (ball([0.0; 3], 1.0), ball((1.999 * axis).into(), 1.0), 2.0 * sphere),
    ] {
        let loose = SurfaceBuilder::new().face(a.clone()).face(b.clone()).build().unwrap();
        assert!(loose.defects().iter().any(Defect::is_fatal), "{volume}");
        let assembly = SurfaceBuilder::new().face(a).solid().face(b).build().unwrap();
        assert!(matches!(assembly.defects(), [Defect::Touching { .. }]), "{assembly:?}");
        assert_close(assembly.volume().unwrap(), volume, 1e-12);
        assert_close(Surface::union(&[assembly]).unwrap().volume().unwrap(), volume, 1e-12);
    }
    let pair =
        SurfaceBuilder::new().face(unit()).solid().face(cuboid([1.0, 0.0, 0.0], [1.0; 3])).build().unwrap();
    let locations = [0.999, 1.0, 1.001, 2.001].map(|x| pair.locate(Vec3::new(x, 0.5, 0.5)));
    assert_eq!(locations, [Location::Inside, Location::OnSurface, Location::Inside, Location::Outside]);
    let embedded = SurfaceBuilder::new().face(ball([0.0; 3], 3.0)).solid().face(unit()).build().unwrap();
    assert!(matches!(embedded.defects(), [Defect::Embedded { other_face: 0, .. }]));
}

#[test]
fn solids_that_are_barely_apart_are_sound() {
    let sphere = 4.0 * PI / 3.0;
    for gap in [1e-2, 1e-6] {
        let beside = ball(((2.0 + gap) * Vec3::new(0.3, 0.5, 0.7).normalized()).into(), 1.0);
        closed([ball([0.0; 3], 1.0), beside].concat(), 8.0 * PI, 2.0 * sphere, 1e-12);
        closed(
            [cuboid([0.0; 3], [1.0; 3]), cuboid([1.0 + gap, 0.0, 0.0], [1.0; 3])].concat(),
            12.0,
            2.0,
            1e-12,
        );
        let r = 1.0 - gap;
        let lining = mapped(&[one_patch_sphere()], Affine::scaling(r));
        closed(
            [ball([0.0; 3], 1.0), lining].concat(),
            4.0 * PI * (1.0 + r * r),
            sphere * (1.0 - r.powi(3)),
            1e-13 / gap,
        );
    }
}

#[test]
fn a_shell_that_crosses_itself_is_named() {
    // A cube whose lid is pushed in, to an apex at the given height.
    let dented = |apex: f64| {
        let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|[x, y]| Vec3::new(x, y, 1.0));
        let apex = Vec3::new(0.4, 0.5, apex);
        let slope = |k: usize| NurbsPatch::bilinear([corners[k], corners[(k + 1) % 4], apex, apex]).unwrap();
        let walls = patches_of(&shapes::cube()).into_iter().take(5);
        Surface::from_patches(walls.chain((0..4).map(slope)).collect()).unwrap()
    };
    assert!(dented(0.01).defects().is_empty());
    let crossed = dented(-0.3);
    let [defect @ Defect::Crossing { place, other_face }] = crossed.defects() else { panic!("{crossed:?}") };
    assert!(defect.is_fatal() && place.face.min(*other_face) == 4 && place.position.z.abs() < 1e-6);
}
