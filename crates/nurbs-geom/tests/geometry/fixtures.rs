//! Patches to build from, and the checks that every surface must pass.

use std::f64::consts::{PI, TAU};

use nurbs_geom::{Affine, NurbsCurve, NurbsPatch, Segment, Side, Surface, Vec3, closest_point, shapes};
use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

pub(crate) fn seeded(seed: u8) -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32])
}

/// A point of [−1, 1]³.
pub(crate) fn random_point(rng: &mut impl Rng) -> Vec3 {
    [(); 3].map(|()| rng.random_range(-1.0..1.0)).into()
}

#[track_caller]
pub(crate) fn assert_close(value: f64, exact: f64, relative: f64) {
    assert!((value - exact).abs() <= relative * exact.abs(), "{value} is not {exact}");
}

pub(crate) fn patches_of(surface: &Surface) -> Vec<NurbsPatch> {
    surface.patches().iter().map(|patch| patch.as_nurbs().unwrap().clone()).collect()
}

pub(crate) fn mapped(patches: &[NurbsPatch], map: Affine) -> Vec<NurbsPatch> {
    patches.iter().map(|patch| patch.transformed(&map).unwrap()).collect()
}

pub(crate) fn shift(x: f64, y: f64, z: f64) -> Affine {
    Affine::translation(Vec3::new(x, y, z))
}

pub(crate) fn cuboid(corner: [f64; 3], sides: [f64; 3]) -> Vec<NurbsPatch> {
    mapped(
        &patches_of(&shapes::cube()),
        Affine::stretching(sides.into()).then(&Affine::translation(corner.into())),
    )
}

pub(crate) fn ball(centre: [f64; 3], radius: f64) -> Vec<NurbsPatch> {
    mapped(&patches_of(&shapes::sphere()), Affine::scaling(radius).then(&Affine::translation(centre.into())))
}

pub(crate) fn parallelogram(corner: Vec3, a: Vec3, b: Vec3) -> NurbsPatch {
    NurbsPatch::bilinear([corner, corner + a, corner + b, corner + a + b]).unwrap()
}

pub(crate) fn lathe(profile: &NurbsCurve) -> NurbsPatch {
    NurbsPatch::revolved(profile, Vec3::ZERO, Vec3::Z, TAU).unwrap()
}

/// The line between two points (r, z), turned round the z-axis.
pub(crate) fn turned_line(a: [f64; 2], b: [f64; 2]) -> NurbsPatch {
    lathe(&NurbsCurve::line(Vec3::new(a[0], 0.0, a[1]), Vec3::new(b[0], 0.0, b[1])).unwrap())
}

/// The part of the unit sphere between two polar angles, as one patch with a seam.
pub(crate) fn zone(from: f64, to: f64) -> NurbsPatch {
    lathe(&NurbsCurve::arc(Vec3::ZERO, Vec3::Z, Vec3::X, [from, to]).unwrap())
}

pub(crate) fn one_patch_sphere() -> NurbsPatch {
    zone(0.0, PI)
}

/// One of the eight symmetries of the square.
pub(crate) fn symmetry(patch: &NurbsPatch, index: usize) -> NurbsPatch {
    let patch = (0..2).filter(|k| index >> k & 1 == 1).fold(patch.clone(), |patch, k| patch.reversed(k));
    if index & 4 == 0 { patch } else { patch.transposed() }
}

/// The same Bézier patch under a Möbius map of each parameter.
pub(crate) fn reparametrised(patch: &NurbsPatch, factors: [f64; 2]) -> NurbsPatch {
    let n = patch.knots()[0].dimension();
    let weight =
        |(k, w): (usize, &f64)| w * factors[0].powi((k % n) as i32) * factors[1].powi((k / n) as i32);
    let weights = patch.weights().iter().enumerate().map(weight).collect();
    NurbsPatch::new(patch.knots().clone(), patch.points().to_vec(), weights).unwrap()
}

/// Moves each control point by up to `size` in each coordinate.
pub(crate) fn shaken(patch: &NurbsPatch, size: f64, rng: &mut impl Rng) -> NurbsPatch {
    let points = patch.points().iter().map(|&point| point + size * random_point(rng)).collect();
    NurbsPatch::new(patch.knots().clone(), points, patch.weights().to_vec()).unwrap()
}

/// Cuts patches at random, then reparametrises, turns and shuffles them.
pub(crate) fn recut(mut patches: Vec<NurbsPatch>, rounds: usize, rng: &mut impl Rng) -> Vec<NurbsPatch> {
    for _ in 0..rounds {
        let mut halves = Vec::new();
        for patch in &patches {
            let (patch, at) = (symmetry(patch, rng.random_range(0..8)), rng.random_range(0.3..0.7));
            halves.extend([[0.0, at], [at, 1.0]].map(|u| patch.restrict(u, [0.0, 1.0]).unwrap()));
        }
        patches = halves;
    }
    for i in 0..patches.len() {
        if patches[i].knots().iter().all(|knots| knots.spans().count() == 1) {
            patches[i] = reparametrised(&patches[i], [(); 2].map(|()| rng.random_range(0.5..2.0)));
        }
        patches.swap(i, rng.random_range(0..=i));
    }
    patches
}

/// Builds a surface that must be closed and sound, and checks its area and volume.
#[track_caller]
pub(crate) fn closed(patches: Vec<NurbsPatch>, area: f64, volume: f64, relative: f64) -> Surface {
    let surface = Surface::from_patches(patches).unwrap();
    assert!(surface.is_closed() && surface.defects().is_empty(), "{surface:?}");
    assert_close(surface.area(), area, relative);
    assert_close(surface.volume().unwrap(), volume, relative);
    assert_consistent(&surface);
    surface
}

/// Every side is tiled exactly, and joined segments are the same curve, run in opposite senses.
pub(crate) fn assert_consistent(surface: &Surface) {
    let mut ranges = vec![Vec::new(); 4 * surface.patches().len()];
    let poles = surface.poles().iter().map(|&(patch, side)| Segment { patch, side, range: [0.0, 1.0] });
    let joined = surface.interfaces().iter().flat_map(|interface| interface.segments);
    for Segment { patch, side, range: [a, b] } in
        joined.chain(surface.free_edges().iter().copied()).chain(poles)
    {
        ranges[4 * patch + side as usize].push([a.min(b), a.max(b)]);
    }
    for side in &mut ranges {
        side.sort_by(|a, b| a[0].total_cmp(&b[0]));
        assert_eq!(
            side.iter().try_fold(0.0, |t, &[a, b]| (a == t && a < b).then_some(b)),
            Some(1.0),
            "{side:?}"
        );
    }
    let point = |segment: &Segment, t: f64| {
        let [u, v] = segment.side.parameters(t);
        surface.patches()[segment.patch].evaluate(u, v).position
    };
    let is_anticlockwise =
        |s: &Segment| matches!(s.side, Side::VMin | Side::UMax) == (s.range[0] < s.range[1]);
    for interface in surface.interfaces() {
        let [a, b] = &interface.segments;
        assert!(a.range[0] < a.range[1] && is_anticlockwise(a) != is_anticlockwise(b));
        assert!(
            (0..2)
                .all(|i| point(a, a.range[i]).distance(point(b, b.range[i])) <= 1.01 * interface.gap + 1e-15)
        );
        let middle = point(a, 0.5 * (a.range[0] + a.range[1]));
        let distance = closest_point(&*surface.patches()[b.patch], middle).1;
        assert!(
            distance <= 1.5 * interface.gap + 1e-14 * (middle.norm() + surface.diameter()),
            "{interface:?}"
        );
    }
}
