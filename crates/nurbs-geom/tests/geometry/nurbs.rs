//! Curves, patches and affine maps.

use std::f64::consts::{PI, TAU};

use nurbs_geom::{Affine, Break, Error, KnotVector, Mapping, NurbsCurve, NurbsPatch, Side, Surface, Vec3};
use proptest::prelude::{Rng, RngExt};

use crate::fixtures::{assert_close, one_patch_sphere, random_point, seeded};

/// Unclamped, with a double knot from degree 2 on.
fn random_knots(degree: usize) -> KnotVector {
    let knot = |i: usize| (i - usize::from(degree > 1 && i > degree + 1)) as f64;
    KnotVector::new(degree, (0..2 * degree + 5).map(|i| knot(i).powf(1.3)).collect()).unwrap()
}

fn random_net(count: usize, rng: &mut impl Rng) -> (Vec<Vec3>, Vec<f64>) {
    (0..count).map(|_| (random_point(rng), rng.random_range(0.5..2.0))).unzip()
}

fn random_patch(degrees: [usize; 2], rng: &mut impl Rng) -> NurbsPatch {
    let knots = degrees.map(random_knots);
    let (points, weights) = random_net(knots[0].dimension() * knots[1].dimension(), rng);
    NurbsPatch::new(knots, points, weights).unwrap()
}

#[test]
fn grids_agree_with_single_points_and_tangents_with_differences() {
    let (mut rng, mut grid) = (seeded(1), Vec::new());
    for degree in 1..=10 {
        let patch = random_patch([degree, 11 - degree], &mut rng);
        let (us, vs) = ([0.93, 0.11, 0.52], [0.07, 0.81]);
        patch.evaluate_grid(&us, &vs, &mut grid);
        assert_eq!(grid.len(), 6);
        for (k, point) in grid.iter().enumerate() {
            let (u, v, h) = (us[k % 3], vs[k / 3], 1e-6);
            let at = |u, v| patch.evaluate(u, v);
            assert!(point.position.distance(at(u, v).position) < 1e-14);
            assert!(point.du.distance(at(u, v).du) + point.dv.distance(at(u, v).dv) < 1e-13);
            assert!(point.du.distance((at(u + h, v).position - at(u - h, v).position) / (2.0 * h)) < 1e-7);
            assert!(point.dv.distance((at(u, v + h).position - at(u, v - h).position) / (2.0 * h)) < 1e-7);
        }
        patch.evaluate_grid(&[], &vs, &mut grid);
        assert!(grid.is_empty());
    }
}

#[test]
fn derived_patches_and_sides_are_the_same_surface() {
    let patch = random_patch([3, 2], &mut seeded(2));
    let map = Affine::rotation(Vec3::new(1.0, 1.0, 0.2), 2.0).then(&Affine::translation(Vec3::Y));
    let exact = patch.evaluate(0.3, 0.6).position;
    for (other, u, v) in [
        (patch.transposed(), 0.6, 0.3),
        (patch.reversed(0), 0.7, 0.6),
        (patch.reversed(1), 0.3, 0.4),
        (patch.restrict([0.2, 0.6], [0.4, 0.8]).unwrap(), 0.25, 0.5),
        (patch.transformed(&map).unwrap().transformed(&map.inverse().unwrap()).unwrap(), 0.3, 0.6),
    ] {
        let rebuilt = NurbsPatch::new(other.knots().clone(), other.points().into(), other.weights().into());
        assert!(other.evaluate(u, v).position.distance(exact) < 1e-14);
        assert!(rebuilt.unwrap().evaluate(u, v).position.distance(exact) < 1e-14);
    }
    for side in Side::ALL {
        let ([u, v], curve) = (side.parameters(0.37), patch.side(side));
        assert!(curve.reversed().evaluate(0.63).distance(patch.evaluate(u, v).position) < 1e-14);
        assert!(curve.derivative(0.37).distance(patch.evaluate(u, v).tangent(side.along())) < 1e-13);
    }
    assert_eq!(one_patch_sphere().breaks(0), [Break { at: 0.5, continuity: 0 }]);
}

#[test]
fn knots_that_are_not_clamped_are_evaluated_on_their_valid_range() {
    let knots = KnotVector::new(3, [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 5].map(f64::from).to_vec()).unwrap();
    // Control points at the Greville points make x the parameter.
    let points = knots.greville().into_iter().map(|x| x * Vec3::X).collect();
    let curve = NurbsCurve::new(knots, points, vec![1.0; 7]).unwrap();
    let patch = NurbsPatch::extruded(&curve, Vec3::Y).unwrap();
    assert!(patch.evaluate(0.9, 0.5).position.distance(Vec3::new(3.6, 0.5, 0.0)) < 1e-14);
    assert_close(Surface::from_patches(vec![patch]).unwrap().area(), 4.0, 1e-14);
}

#[test]
fn arcs_are_round_and_end_at_their_angles() {
    for [start, end] in [[0.3, 0.4], [1.0, -2.5], [0.0, TAU], [-PI, 0.0]] {
        let arc = NurbsCurve::arc(Vec3::Z, 2.0 * Vec3::X, 2.0 * Vec3::Y, [start, end]).unwrap();
        (0..=20).for_each(|i| assert_close(arc.evaluate(f64::from(i) / 20.0).distance(Vec3::Z), 2.0, 1e-15));
        let (sin, cos) = end.sin_cos();
        assert!(
            arc.restrict([0.4, 1.0]).unwrap().evaluate(1.0).distance(Vec3::new(2.0 * cos, 2.0 * sin, 1.0))
                < 1e-14
        );
    }
    assert!(matches!(NurbsCurve::arc(Vec3::ZERO, Vec3::X, Vec3::Y, [0.0, 7.0]), Err(Error::Angle { .. })));
}

#[test]
fn a_ruled_patch_joins_curves_of_different_degree_and_knots() {
    let mut rng = seeded(3);
    let curves = [2, 5].map(|degree| {
        let (points, weights) = random_net(random_knots(degree).dimension(), &mut rng);
        NurbsCurve::new(random_knots(degree), points, weights).unwrap()
    });
    let patch = NurbsPatch::ruled(&curves[0], &curves[1]).unwrap();
    for (v, curve) in [0.0, 1.0].into_iter().zip(&curves) {
        let [a, b] = curve.domain();
        assert!(patch.evaluate(0.4, v).position.distance(curve.evaluate(a + 0.4 * (b - a))) < 1e-14);
    }
}

#[test]
fn a_knot_of_full_multiplicity_is_a_kink_unless_the_patch_is_torn() {
    let patch = |jump: f64| {
        let points = [0.0, 1.0, 1.0 + jump, 2.0].map(|x| x * Vec3::X).to_vec();
        let curve = NurbsCurve::new(KnotVector::open(1, &[0.0, 0.5, 1.0], &[2])?, points, vec![1.0; 4])?;
        NurbsPatch::extruded(&curve, Vec3::Y)
    };
    assert_eq!(patch(0.0).unwrap().breaks(0), [Break { at: 0.5, continuity: 0 }]);
    assert_eq!(patch(0.25), Err(Error::Torn { direction: 0, at: 0.5, size: 0.25 }));
}

#[test]
fn bad_control_points_are_refused_by_number() {
    let knots = KnotVector::uniform(1, 1).unwrap();
    let error = |last, weights: &[f64]| {
        NurbsCurve::new(knots.clone(), vec![Vec3::X, last], weights.into()).unwrap_err()
    };
    assert_eq!(error(Vec3::Y, &[1.0, 0.0]).to_string(), "weight 2 is 0, but must be positive and finite");
    assert_eq!(error(Vec3::Y * f64::NAN, &[1.0; 2]), Error::PointNotFinite { index: 1 });
    assert!(matches!(error(Vec3::Y, &[1.0]), Error::ControlPointCount { .. }));
    assert!(Affine::scaling(0.0).inverse().is_none());
}
