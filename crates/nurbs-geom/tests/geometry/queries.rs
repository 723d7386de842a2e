//! Closest points and inside tests against exact signed distances.

use nurbs_geom::{Affine, Location, Mapping, NurbsPatch, Projector, Surface, Vec3, shapes};

use crate::fixtures::*;

fn box_distance(point: Vec3, centre: Vec3, half: f64) -> f64 {
    let excess = (point - centre).max(centre - point) - Vec3::new(half, half, half);
    excess.max(Vec3::ZERO).norm() + excess.x.max(excess.y).max(excess.z).min(0.0)
}

/// The signed distance to a polygon, which is anticlockwise.
fn polygon_distance([x, y]: [f64; 2], corners: &[[f64; 2]]) -> f64 {
    let offset =
        |i: usize| Vec3::new(corners[i % corners.len()][0] - x, corners[i % corners.len()][1] - y, 0.0);
    let edges = (0..corners.len()).map(|i| (offset(i), offset(i + 1)));
    let winding: f64 = edges.clone().map(|(a, b)| a.cross(b).z.atan2(a.dot(b))).sum();
    let distances =
        edges.map(|(a, b)| (a + (a.dot(a - b) / (a - b).norm_squared()).clamp(0.0, 1.0) * (b - a)).norm());
    distances.fold(f64::INFINITY, f64::min).copysign(1.0 - winding)
}

/// Tries random points, and points from 1 to 10⁻¹⁰ away from corners, sides and interiors of patches.
fn assert_signed_distance(surface: &Surface, exact: impl Fn(Vec3) -> f64) {
    let mut rng = seeded(1);
    let mut points: Vec<Vec3> = (0..500).map(|_| 0.6 * surface.diameter() * random_point(&mut rng)).collect();
    for patch in surface.patches() {
        for (u, v) in [0.0, 0.3, 0.5, 1.0].into_iter().flat_map(|u| [0.0, 0.5, 0.8, 1.0].map(|v| (u, v))) {
            let base = patch.evaluate(u, v).position;
            assert_eq!(surface.locate(base), Location::OnSurface, "{base:?}");
            points.extend((0..=21).map(|k| base + 0.1_f64.powi(k / 2) * random_point(&mut rng)));
        }
    }
    for point in points {
        let (foot, exact) = (surface.closest_point(point), exact(point));
        assert!((foot.distance - exact.abs()).abs() < 1e-13, "{point:?}: {foot:?} against {exact}");
        if exact.abs() > 1e-12 {
            let side = if exact < 0.0 { Location::Inside } else { Location::Outside };
            assert_eq!(surface.locate(point), side, "{point:?}: {foot:?}");
        }
    }
}

#[test]
fn spheres() {
    let pieces = recut(ball([0.0; 3], 1.0), 2, &mut seeded(2));
    for patches in [ball([0.0; 3], 1.0), vec![one_patch_sphere()], pieces] {
        assert_signed_distance(&Surface::from_patches(patches).unwrap(), |point| point.norm() - 1.0);
    }
}

#[test]
fn torus() {
    assert_signed_distance(&shapes::torus(), |p| (p.x.hypot(p.y) - 2.0).hypot(p.z) - 0.5);
}

#[test]
fn a_hollow_box_with_t_junctions() {
    let patches =
        recut([cuboid([-1.0; 3], [2.0; 3]), cuboid([-0.5; 3], [1.0; 3])].concat(), 2, &mut seeded(3));
    let exact = |point| box_distance(point, Vec3::ZERO, 1.0).max(-box_distance(point, Vec3::ZERO, 0.5));
    assert_signed_distance(&Surface::from_patches(patches).unwrap(), exact);
}

#[test]
fn a_needle_with_a_conical_dent() {
    let surface =
        Surface::from_patches(vec![turned_line([0.0, 3.0], [0.2, 0.0]), turned_line([0.2, 0.0], [0.0, 1.0])]);
    let outline = [[0.0, 3.0], [-0.2, 0.0], [0.0, 1.0], [0.2, 0.0]];
    assert_signed_distance(&surface.unwrap(), |p| polygon_distance([p.x.hypot(p.y), p.z], &outline));
}

#[test]
fn a_wedge_of_four_degrees() {
    let outline = [[0.0, 0.0], [1.0, 0.0], [1.0, 0.07]];
    let [a, b, c] = outline.map(|[x, y]| Vec3::new(x, y, 0.0));
    let mut patches =
        [(a, b), (b, c), (c, a)].map(|(from, to)| parallelogram(from, to - from, Vec3::Z)).to_vec();
    patches
        .extend([Vec3::ZERO, Vec3::Z].map(|z| NurbsPatch::bilinear([a + z, a + z, b + z, c + z]).unwrap()));
    assert_signed_distance(&Surface::from_patches(patches).unwrap(), |p| {
        let (across, along) = (polygon_distance([p.x, p.y], &outline), (p.z - 0.5).abs() - 0.5);
        across.max(0.0).hypot(along.max(0.0)) + across.max(along).min(0.0)
    });
}

#[test]
fn the_direction_at_a_corner_edge_or_pole_is_the_mean_by_angle() {
    let cube = Surface::from_patches(recut(cuboid([0.0; 3], [1.0; 3]), 1, &mut seeded(4))).unwrap();
    let sphere = Surface::from_patches(vec![one_patch_sphere()]).unwrap();
    for (surface, point, direction) in [
        (&cube, [2.0, 3.0, 4.0], [1.0, 1.0, 1.0]),
        (&cube, [2.0, 0.5, -3.0], [1.0, 0.0, -1.0]),
        (&shapes::fichera(), [0.9, 1.2, 0.9], [1.0, -1.0, 1.0]),
        (&sphere, [0.0, 0.0, -2.0], [0.0, 0.0, -1.0]),
    ] {
        let found = surface.outward_direction(&surface.closest_point(point.into()));
        assert!(found.distance(Vec3::from(direction).normalized()) < 1e-9, "{point:?}: {found:?}");
    }
}

#[test]
fn no_sample_of_a_crumpled_patch_is_closer_than_the_closest_point() {
    let (mut rng, mut samples) = (seeded(5), Vec::new());
    let line: Vec<f64> = (0..=60).map(|i| f64::from(i) / 60.0).collect();
    for patch in mapped(&ball([0.0; 3], 1.0), Affine::stretching(Vec3::new(2.0, 1.0, 0.3))) {
        let patch = shaken(&patch, 0.3, &mut rng);
        patch.evaluate_grid(&line, &line, &mut samples);
        let projector = Projector::new(&patch);
        for _ in 0..200 {
            let point = 2.0 * random_point(&mut rng);
            let sampled =
                samples.iter().map(|sample| sample.position.distance(point)).fold(f64::INFINITY, f64::min);
            let ([u, v], distance) = projector.closest_point(point);
            assert!(distance <= sampled + 1e-14, "{distance} against {sampled}");
            assert_close(patch.evaluate(u, v).position.distance(point), distance, 1e-12);
        }
    }
}

#[test]
fn sheets_enclose_nothing_and_points_that_are_not_finite_are_outside() {
    let bowl = Surface::from_patches(vec![zone(0.3, std::f64::consts::PI)]).unwrap();
    assert_eq!(
        [Vec3::ZERO, Vec3::X].map(|point| bowl.locate(point)),
        [Location::Outside, Location::OnSurface]
    );
    let nan = Vec3::X * f64::NAN;
    assert_eq!(
        (shapes::cube().locate(nan), shapes::cube().closest_point(nan).distance),
        (Location::Outside, f64::INFINITY)
    );
    assert_close(shapes::sphere().closest_point(Vec3::new(6e5, 8e5, 0.0)).position.x, 0.6, 1e-9);
}
