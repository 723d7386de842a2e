//! The built-in shapes against their closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use nurbs_geom::{Affine, Error, Surface, Vec3, shapes};

use crate::fixtures::{assert_close, assert_consistent};

#[test]
fn areas_and_volumes_are_exact() {
    let spheroid = 2.0 * PI * (1.0 + 4.0 * PI / 27.0_f64.sqrt());
    for (surface, patches, area, volume) in [
        (shapes::sphere(), 6, 4.0 * PI, Some(4.0 * PI / 3.0)),
        (shapes::torus(), 16, 4.0 * PI * PI, Some(PI * PI)),
        (shapes::fichera(), 24, 24.0, Some(7.0)),
        (shapes::cube(), 6, 6.0, Some(1.0)),
        (shapes::cylinder(2.0, 0.5).unwrap(), 14, 10.0 * PI, Some(2.0 * PI)),
        (shapes::ellipsoid(2.0, 1.0, 1.0).unwrap(), 6, spheroid, Some(8.0 * PI / 3.0)),
        (shapes::plate(), 1, 1.0, None),
        (shapes::disc(), 5, PI, None),
    ] {
        assert_eq!((surface.patches().len(), surface.is_closed()), (patches, volume.is_some()));
        assert_close(surface.area(), area, 1e-12);
        assert_close(surface.volume().unwrap_or(1.0), volume.unwrap_or(1.0), 1e-12);
    }
}

#[test]
fn shapes_need_no_repair_and_their_edges_match_point_for_point() {
    for name in shapes::NAMES {
        let surface = shapes::by_name(name).unwrap();
        assert!(surface.repairs().is_empty() && surface.defects().is_empty() && surface.poles().is_empty());
        assert_consistent(&surface);
        for interface in surface.interfaces() {
            let [a, b] = interface.segments.map(|segment| {
                let [u, v] = segment.side.parameters(0.7 * segment.range[0] + 0.3 * segment.range[1]);
                surface.patches()[segment.patch].evaluate(u, v).position
            });
            assert!(a.distance(b) < 1e-14, "{name}");
        }
    }
    assert!(shapes::by_name("teapot").is_none());
    assert!(matches!(shapes::cylinder(1.0, 0.0), Err(Error::Length { name: "height", .. })));
}

#[test]
fn points_and_normals_of_the_sphere_and_torus_are_exact() {
    for (surface, ring, radius) in [(shapes::sphere(), 0.0, 1.0), (shapes::torus(), 2.0, 0.5)] {
        for point in surface.patches().iter().flat_map(|p| [p.evaluate(0.2, 0.9), p.evaluate(0.6, 0.35)]) {
            let centre = ring * Vec3 { z: 0.0, ..point.position }.normalized();
            assert!(point.position.distance(centre + radius * point.normal()) < 1e-14);
        }
    }
}

#[test]
fn angles_tell_convex_concave_and_smooth_edges() {
    let count = |surface: &Surface, angle: f64| {
        surface.interfaces().iter().filter(|interface| (interface.angle - angle).abs() < 1e-12).count()
    };
    assert_eq!([FRAC_PI_2, -FRAC_PI_2, 0.0].map(|angle| count(&shapes::fichera(), angle)), [27, 3, 18]);
    assert_eq!(count(&shapes::sphere(), 0.0), 12);
    let mirrored = shapes::cube().transformed(&Affine::scaling(-1.0)).unwrap();
    assert_eq!(count(&mirrored, FRAC_PI_2), 12);
}

#[test]
fn the_bounding_box_is_tight() {
    let rotation = Affine::rotation(Vec3::new(1.0, 2.0, 3.0), 0.8);
    let [low, high] =
        shapes::ellipsoid(3.0, 2.0, 1.0).unwrap().transformed(&rotation).unwrap().bounding_box();
    let axes = [3.0 * Vec3::X, 2.0 * Vec3::Y, Vec3::Z].map(|axis| rotation.apply(axis));
    for k in 0..3 {
        let reach = Vec3::from(axes.map(|axis| axis[k])).norm();
        assert_close(high[k], reach, 1e-10);
        assert_close(low[k], -reach, 1e-10);
    }
}
