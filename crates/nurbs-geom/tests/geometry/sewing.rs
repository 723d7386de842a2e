//! Sound surfaces, however they are cut, turned, scaled or rounded.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nurbs_geom::{
    Affine, KnotVector, Location, Mapping, NurbsCurve, NurbsPatch, Repair, Surface, SurfaceBuilder,
    SurfacePoint, Vec3, shapes,
};

use crate::fixtures::*;

fn assert_outward_from(surface: &Surface, centre: Vec3) {
    for point in surface.patches().iter().map(|patch| patch.evaluate(0.4, 0.6)) {
        assert!(point.normal().dot(point.position - centre) > 0.0);
    }
}

#[test]
fn every_set_of_flipped_faces_is_repaired_and_reported() {
    for mask in 1..64 {
        let faces: Vec<usize> = (0..6).filter(|face| mask >> face & 1 == 1).collect();
        let mut patches = cuboid([-0.5; 3], [1.0; 3]);
        faces.iter().for_each(|&face| patches[face] = patches[face].reversed(face % 2));
        let surface = closed(patches, 6.0, 1.0, 1e-14);
        assert_outward_from(&surface, Vec3::ZERO);
        assert_eq!(surface.repairs(), [Repair::Flipped { faces }]);
    }
}

#[test]
fn order_and_symmetry_do_not_matter_where_three_to_six_patches_meet() {
    // The Fichera cube has corners of valence 3, 4 and 5; a hexagonal bipyramid adds 6, at poles.
    let rim = |i: usize| Affine::rotation(Vec3::Z, i as f64 * PI / 3.0).apply(Vec3::X);
    let triangle = |i: usize| {
        let apex = if i < 6 { Vec3::Z } else { -Vec3::Z };
        NurbsPatch::bilinear([rim(i), rim(i + 1), apex, apex]).unwrap()
    };
    let rhombus = |i: usize| parallelogram(Vec3::ZERO, rim(i), rim(i + 1));
    for turn in 0..8 {
        let scrambled = |patches: Vec<NurbsPatch>| -> Vec<NurbsPatch> {
            (0..patches.len()).map(|i| symmetry(&patches[(5 * i + turn) % patches.len()], i + turn)).collect()
        };
        assert_eq!(
            closed(scrambled(patches_of(&shapes::fichera())), 24.0, 7.0, 1e-14).interfaces().len(),
            48
        );
        let bipyramid =
            closed(scrambled((0..12).map(triangle).collect()), 3.0 * 7.0_f64.sqrt(), 3.0_f64.sqrt(), 1e-14);
        assert_eq!((bipyramid.interfaces().len(), bipyramid.poles().len()), (18, 12));
        let star = Surface::from_patches(scrambled((0..6).map(rhombus).collect())).unwrap();
        assert_eq!((star.interfaces().len(), star.free_edges().len(), star.defects()), (6, 12, &[][..]));
        assert_consistent(&star);
    }
}

#[test]
fn scale_and_position_do_not_matter() {
    let tilt = Affine::rotation(Vec3::new(1.0, 2.0, 3.0), 1.0);
    for (scale, offset) in [(1e-9, 0.0), (1e6, 0.0), (1.0, 1e6), (1e-9, 1e6), (1e6, 1e6)] {
        let map = tilt.then(&shift(offset, -offset, offset)).then(&Affine::scaling(scale));
        for (shape, area, volume) in
            [(shapes::cube(), 6.0, 1.0), (shapes::sphere(), 4.0 * PI, 4.0 * PI / 3.0)]
        {
            let patches = mapped(&patches_of(&shape), map);
            let surface =
                closed(patches, area * scale * scale, volume * scale.powi(3), 1e-12 + 1e-15 * offset);
            assert_eq!((surface.interfaces().len(), surface.repairs()), (12, &[][..]));
            assert_eq!(surface.locate(map.apply(Vec3::new(0.5, 0.5, 0.5))), Location::Inside);
        }
    }
}

#[test]
fn seams_and_poles_close_a_single_patch() {
    for index in 0..8 {
        let sphere = closed(vec![symmetry(&one_patch_sphere(), index)], 4.0 * PI, 4.0 * PI / 3.0, 1e-12);
        assert_eq!((sphere.interfaces().len(), sphere.poles().len()), (1, 2));
        assert_outward_from(&sphere, Vec3::ZERO);
    }
    let ring = NurbsCurve::arc(2.0 * Vec3::X, 0.5 * Vec3::X, 0.5 * Vec3::Z, [0.0, TAU]).unwrap();
    assert_eq!(closed(vec![lathe(&ring)], 4.0 * PI * PI, PI * PI, 1e-12).interfaces().len(), 2);
}

#[test]
fn full_circles_are_joined_wherever_their_seams_lie() {
    for (angle, interfaces) in [(0.0, 3), (0.7, 4), (PI, 4)] {
        for index in 0..8 {
            let south =
                symmetry(&zone(1.0, PI), index).transformed(&Affine::rotation(Vec3::Z, angle)).unwrap();
            let sphere = closed(vec![zone(0.0, 1.0), south], 4.0 * PI, 4.0 * PI / 3.0, 1e-12);
            assert_eq!(sphere.interfaces().len(), interfaces);
        }
    }
}

#[test]
fn circles_that_overshoot_or_fall_short_are_joined() {
    let meridian = NurbsCurve::arc(Vec3::ZERO, Vec3::Z, Vec3::Y, [1.0, PI]).unwrap();
    for excess in [-3e-6, -1e-8, 1e-12, 1e-8, 3e-6] {
        let south = NurbsPatch::revolved(&meridian, Vec3::ZERO, Vec3::Z, TAU + excess).unwrap();
        closed(vec![zone(0.0, 1.0), south.clone()], 4.0 * PI, 4.0 * PI / 3.0, excess.abs());
        closed(vec![south, zone(0.0, 1.0)], 4.0 * PI, 4.0 * PI / 3.0, excess.abs());
    }
}

#[test]
fn sides_that_share_both_ends_are_told_apart() {
    let meridian = NurbsCurve::arc(Vec3::ZERO, Vec3::Z, Vec3::X, [0.0, PI]).unwrap();
    let lune = |angle| NurbsPatch::revolved(&meridian, Vec3::ZERO, Vec3::Z, angle).unwrap();
    assert_eq!(
        closed(vec![lune(1.0), lune(1.0 - TAU)], 4.0 * PI, 4.0 * PI / 3.0, 1e-12).interfaces().len(),
        2
    );
    let open = Surface::from_patches(vec![lune(1.0)]).unwrap();
    assert_eq!((open.interfaces().len(), open.free_edges().len(), open.poles().len()), (0, 2, 2));
}

#[test]
fn a_side_that_doubles_back_is_joined_to_itself() {
    // A tube, pinched flat at the top.
    let outline = [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0), (1.0, 0.0)];
    let points = [0.0, 1.0].into_iter().flat_map(|z| outline.map(|(x, y)| Vec3::new(x, y * (1.0 - z), z)));
    let knots = [4, 1].map(|spans| KnotVector::uniform(1, spans).unwrap());
    let wall = NurbsPatch::new(knots, points.collect(), vec![1.0; 10]).unwrap();
    let floor = NurbsPatch::bilinear([Vec3::X, Vec3::Y, -Vec3::Y, -Vec3::X]).unwrap();
    let surface = Surface::from_patches(vec![wall, floor]).unwrap();
    assert_close(surface.volume().unwrap(), 1.0, 1e-13);
    assert_consistent(&surface);
}

#[test]
fn t_junctions_mismatched_parameters_and_gaps_are_sewn() {
    let shapes = [
        (cuboid([0.0; 3], [1.0; 3]), 6.0, 1.0),
        (ball([0.0; 3], 1.0), 4.0 * PI, 4.0 * PI / 3.0),
        (vec![zone(0.0, 2.0), zone(2.0, PI)], 4.0 * PI, 4.0 * PI / 3.0),
    ];
    for seed in 0..8 {
        let mut rng = seeded(seed);
        for (patches, area, volume) in &shapes {
            for noise in [0.0, 3e-10, 3e-8, 2e-6] {
                let pieces = recut(patches.clone(), 1 + usize::from(seed % 3), &mut rng);
                let pieces = pieces.iter().map(|patch| shaken(patch, noise, &mut rng)).collect();
                let surface = closed(pieces, *area, *volume, 1e-11 + 10.0 * noise);
                assert!(surface.largest_gap() <= 1e-14 + 8.0 * noise, "{}", surface.largest_gap());
            }
        }
    }
}

#[test]
fn corners_that_are_rounded_along_the_edges_make_no_false_junction() {
    let mut rng = seeded(1);
    for noise in [1e-8, 1e-7, 1e-6, 5e-6] {
        let along_x = Affine::stretching(Vec3::X);
        let patches = patches_of(&shapes::fichera()).into_iter().map(|patch| {
            let corners =
                [0, 1, 2, 3].map(|k| patch.points()[k] + noise * along_x.apply(random_point(&mut rng)));
            NurbsPatch::bilinear(corners).unwrap()
        });
        closed(patches.collect(), 24.0, 7.0, 10.0 * noise);
    }
}

#[test]
fn thousands_of_patches_are_sewn() {
    let surface = Surface::from_patches(recut(ball([0.0; 3], 1.0), 9, &mut seeded(1))).unwrap();
    assert_eq!((surface.patches().len(), surface.shell_count(), surface.defects()), (3072, 1, &[][..]));
    assert_close(surface.volume().unwrap(), 4.0 * PI / 3.0, 1e-11);
}

#[test]
fn walls_thinner_than_the_tolerance_keep_both_faces() {
    for thickness in [1e-3, 1e-6, 1e-8] {
        let slab = cuboid([0.0; 3], [1.0, 1.0, thickness]);
        let surface = closed(slab.clone(), 2.0 + 4.0 * thickness, thickness, 1e-9);
        assert_eq!((surface.interfaces().len(), surface.poles().len()), (12, 0));
        assert_eq!(surface.locate(Vec3::new(1.0 - 1e-9, 0.5, 0.4 * thickness)), Location::Inside);
        closed(recut(slab, 1, &mut seeded(1)), 2.0 + 4.0 * thickness, thickness, 1e-7);
    }
}

#[test]
fn slivers_parallel_plates_and_near_poles_stay_open() {
    let plate = |z| parallelogram(z * Vec3::Z, Vec3::X, Vec3::Y);
    let strip = |y| parallelogram(y * Vec3::Y, Vec3::X, 1e-6 * Vec3::Y);
    for (patches, interfaces, free_edges) in [
        (vec![strip(0.0)], 0, 4),
        (vec![strip(0.0), strip(1e-6)], 1, 6),
        (vec![plate(0.0), strip(1.0)], 1, 6),
        (vec![plate(0.0), plate(1e-6)], 0, 8),
        (vec![zone(1e-3, FRAC_PI_2)], 1, 2),
    ] {
        let surface = Surface::from_patches(patches).unwrap();
        assert_eq!((surface.interfaces().len(), surface.free_edges().len()), (interfaces, free_edges));
        assert!(surface.poles().is_empty() && surface.defects().is_empty() && surface.repairs().is_empty());
    }
    let capped = closed(vec![zone(0.0, 1e-6), zone(1e-6, PI)], 4.0 * PI, 4.0 * PI / 3.0, 1e-12);
    assert_eq!((capped.interfaces().len(), capped.poles().len()), (3, 2));
}

#[test]
fn patches_with_no_area_are_dropped_and_faces_keep_their_numbers() {
    let line = parallelogram(Vec3::ZERO, Vec3::X, Vec3::ZERO);
    let point = parallelogram(Vec3::X, Vec3::ZERO, Vec3::ZERO);
    let builder = SurfaceBuilder::new().solid().patch(line).face(Vec::new()).patch(point);
    let surface = builder.face(cuboid([0.0; 3], [1.0; 3])).build().unwrap();
    assert_eq!((surface.face_count(), surface.patches().len(), surface.face_of(0)), (4, 6, 3));
    assert!(surface.is_closed() && surface.face_area(0) == 0.0);
    assert!(
        matches!(surface.repairs(), [Repair::Dropped { .. }, Repair::Dropped { place, .. }] if place.face == 2)
    );
}

#[test]
fn a_sliver_that_is_thinner_than_the_gaps_round_it_is_sewn_over() {
    for seed in 0..8 {
        let (mut rng, mut patches) = (seeded(seed), cuboid([0.0; 3], [1.0; 3]));
        let top = patches.pop().unwrap();
        patches.extend(
            [[0.0, 0.5], [0.5, 0.5 + 1e-6], [0.5 + 1e-6, 1.0]].map(|u| top.restrict(u, [0.0, 1.0]).unwrap()),
        );
        let apart = |patch: &NurbsPatch| {
            patch.transformed(&Affine::translation(1e-6 * random_point(&mut rng))).unwrap()
        };
        closed(patches.iter().map(apart).collect(), 6.0, 1.0, 1e-5);
    }
}

#[test]
fn a_side_below_the_tolerance_that_has_no_partner_is_a_pole() {
    // The top is cut by a narrow wedge whose tip is blunt, while its neighbours meet in a point there.
    let mut patches = cuboid([0.0; 3], [1.0; 3]);
    patches.pop();
    let at = |x: f64, y: f64| Vec3::new(x, y, 1.0);
    let (wide, blunt) = (2e-4, 4e-5);
    for corners in [
        [at(0.0, 0.0), at(0.5 - wide, 0.0), at(0.0, 0.5), at(0.5, 0.5)],
        [at(0.5 + wide, 0.0), at(1.0, 0.0), at(0.5, 0.5), at(1.0, 0.5)],
        [
            at(0.5 - wide, 0.0),
            at(0.5 + wide, 0.0),
            at(0.5 - blunt, 0.5 - blunt),
            at(0.5 + blunt, 0.5 - blunt),
        ],
        [at(0.0, 0.5), at(1.0, 0.5), at(0.0, 1.0), at(1.0, 1.0)],
    ] {
        patches.push(NurbsPatch::bilinear(corners).unwrap());
    }
    let surface = SurfaceBuilder::new().face(patches).tolerance(1e-4).build().unwrap();
    assert!(surface.is_closed() && surface.defects().is_empty(), "{surface:?}");
    assert_eq!(surface.poles().len(), 1);
    assert_consistent(&surface);
}

#[test]
fn cavities_and_the_bodies_in_them_are_found() {
    // A cavity first, then a body in it, the outer shell, and a sheet in the material.
    let sheet = vec![parallelogram(Vec3::new(3.2, 0.0, 0.0), 0.2 * Vec3::X, 0.2 * Vec3::Y)];
    let solids = [ball([0.0; 3], 3.0), cuboid([0.0; 3], [1.0; 3]), ball([0.0; 3], 4.0)].concat();
    let surface = closed(
        recut(solids.clone(), 0, &mut seeded(1)),
        100.0 * PI + 6.0,
        37.0 * 4.0 * PI / 3.0 + 1.0,
        1e-12,
    );
    assert_eq!(surface.body_count(), 2);
    let surface = Surface::from_patches([solids, sheet].concat()).unwrap();
    assert_eq!([0, 6, 12, 18].map(|patch| surface.body_of(patch)), [0, 1, 0, 2]);
    assert_eq!([0, 1, 2, 3].map(|shell| surface.shell_is_cavity(shell)), [true, false, false, false]);
    let wall = surface.patches()[0].evaluate(0.5, 0.5);
    assert!(wall.normal().dot(wall.position) < 0.0);
    let locations = [0.5, 2.0, 3.3, 4.5].map(|x| surface.locate(Vec3::new(x, 0.1, 0.01)));
    assert_eq!(locations, [Location::Inside, Location::Outside, Location::Inside, Location::Outside]);
}

#[test]
fn mirror_image_screens_are_separate_bodies() {
    let screen = shapes::plate().transformed(&shift(0.5, 0.0, 0.0)).unwrap();
    let image = screen.transformed(&Affine::stretching(Vec3::new(-1.0, 1.0, 1.0))).unwrap();
    let both = Surface::union(&[screen, image]).unwrap();
    assert_eq!((both.body_count(), both.face_of(1), both.free_edges().len()), (2, 1, 8));
    assert!(both.defects().is_empty() && both.repairs().is_empty());
}

#[test]
fn a_mapping_that_is_no_nurbs_is_sewn_turned_and_transformed() {
    #[derive(Debug)]
    struct Dome;
    impl Mapping for Dome {
        fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
            let ((sin, cos), (y, x)) = ((FRAC_PI_2 * v).sin_cos(), (TAU * u).sin_cos());
            SurfacePoint {
                position: Vec3::new(sin * x, sin * y, cos),
                du: TAU * sin * Vec3::new(-y, x, 0.0),
                dv: FRAC_PI_2 * Vec3::new(cos * x, cos * y, -sin),
            }
        }
    }
    let surface = SurfaceBuilder::new().patch(Dome).patch(turned_line([0.0; 2], [1.0, 0.0])).build().unwrap();
    let surface = surface.transformed(&Affine::scaling(-3.0)).unwrap();
    assert_close(surface.volume().unwrap(), 18.0 * PI, 1e-12);
    assert_outward_from(&surface, -Vec3::Z);
    assert_consistent(&surface);
}
