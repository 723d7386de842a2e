//! Unions of solids, against counted voxels and closed forms.

use std::f64::consts::{FRAC_PI_2, PI};

use cad_io::{Cause, Union};
use nurbs_geom::{Affine, Location, Surface, Vec3, shapes};
use proptest::array::uniform3;
use proptest::prelude::*;

use crate::step_text::{METRE, Step};
use crate::{read, seeded};

fn moved(surface: &Surface, map: &Affine) -> Surface {
    surface.transformed(map).unwrap()
}

fn cuboid(low: [f64; 3], high: [f64; 3]) -> Surface {
    let sides = Vec3::from(high) - low.into();
    moved(&shapes::cube(), &Affine::stretching(sides).then(&Affine::translation(low.into())))
}

fn ball(centre: Vec3, radius: f64) -> Surface {
    moved(&shapes::sphere(), &Affine::scaling(radius).then(&Affine::translation(centre)))
}

/// The cylinder round the z-axis, with its middle at the origin.
fn rod(radius: f64, length: f64) -> Surface {
    let rod = shapes::cylinder(radius, length).unwrap();
    let [low, high] = rod.bounding_box();
    moved(&rod, &Affine::translation(-0.5 * (low + high)))
}

fn pose() -> impl Strategy<Value = Affine> {
    (uniform3(0.1..1.0), 0.0..6.0, uniform3(-3.0..3.0)).prop_map(|(axis, angle, offset)| {
        Affine::rotation(axis.into(), angle).then(&Affine::translation(offset.into()))
    })
}

#[track_caller]
fn assert_united(parts: &[Surface], pose: &Affine, [area, volume]: [f64; 2], tolerance: f64) -> Union {
    let parts: Vec<Surface> = parts.iter().map(|part| moved(part, pose)).collect();
    let union = Union::of(&Surface::union(&parts).unwrap()).unwrap_or_else(|error| panic!("{error}"));
    for (found, exact) in [(union.outer_area(), area), (union.volume().unwrap(), volume)] {
        assert!((found / exact - 1.0).abs() <= tolerance, "{found} is not {exact}");
    }
    assert!(union.skin().defects().is_empty() && union.skin().body_count() == union.groups().len());
    union
}

proptest! {
    #![proptest_config(seeded(24))]

    /// On a grid, boxes meet in faces, edges and corners, lie flush and repeat each other.
    #[test]
    fn boxes_have_the_area_and_volume_of_their_voxels(
        boxes in proptest::collection::vec((uniform3(1..4_usize), uniform3(1..3_usize)), 2..7),
        pose in pose(),
    ) {
        let is_full = |cell: [usize; 3]| {
            boxes.iter().any(|(low, sides)| (0..3).all(|k| (low[k]..low[k] + sides[k]).contains(&cell[k])))
        };
        let (mut area, mut volume) = (0.0, 0.0);
        for cell @ [x, y, z] in (0..125).map(|i| [i % 5, i / 5 % 5, i / 25]) {
            volume += f64::from(is_full(cell));
            for next in [[x + 1, y, z], [x, y + 1, z], [x, y, z + 1]] {
                area += f64::from(is_full(cell) != is_full(next));
            }
        }
        let solid = |(low, sides): &([usize; 3], [usize; 3])| {
            cuboid(low.map(|x| x as f64), [0, 1, 2].map(|k| (low[k] + sides[k]) as f64))
        };
        assert_united(&boxes.iter().map(solid).collect::<Vec<_>>(), &pose, [area, volume], 1e-12);
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn two_balls_lose_their_caps(radius in 0.4..1.0, depth in 1e-4..0.8_f64, axis in uniform3(0.1..1.0), pose in pose()) {
        let distance: f64 = 1.0 + radius - depth * depth;
        let plane = (distance * distance + 1.0 - radius * radius) / (2.0 * distance);
        let without_cap = |r: f64, h: f64| [4.0 * PI * r * r - 2.0 * PI * r * h, PI * (4.0 * r.powi(3) - h * h * (3.0 * r - h)) / 3.0];
        let (a, b) = (without_cap(1.0, 1.0 - plane), without_cap(radius, radius - distance + plane));
        let balls = [ball(Vec3::ZERO, 1.0), ball(distance * Vec3::from(axis).normalized(), radius)];
        assert_united(&balls, &pose, [a[0] + b[0], a[1] + b[1]], 1e-6);
    }

    /// The two sections cross where the rods are tangent. What they share is Steinmetz's solid.
    #[test]
    fn equal_rods_cross(spin in 0.0..6.0, pose in pose()) {
        let across = Affine::rotation(Vec3::Z, spin).then(&Affine::rotation(Vec3::X, FRAC_PI_2));
        let rods = [rod(1.0, 4.0), moved(&rod(1.0, 4.0), &across)];
        assert_united(&rods, &pose, [20.0 * PI - 16.0, 8.0 * PI - 16.0 / 3.0], 1e-6);
    }

    #[test]
    fn rods_on_one_axis_share_a_curved_wall(spin in 0.0..6.0, shift in 0.1..1.9, pose in pose()) {
        let along = Affine::rotation(Vec3::Z, spin).then(&Affine::translation(shift * Vec3::Z));
        let (rods, length) = ([rod(1.0, 2.0), moved(&rod(1.0, 2.0), &along)], 2.0 + shift);
        assert_united(&rods, &pose, [2.0 * PI * (1.0 + length), PI * length], 1e-6);
    }
}

#[test]
fn a_dent_within_one_patch_is_found() {
    let depth = 1e-3;
    let parts = [cuboid([-2.0, -2.0, -1.0], [2.0, 2.0, 0.0]), ball((1.0 - depth) * Vec3::Z, 1.0)];
    let area = 48.0 + 4.0 * PI - 2.0 * PI * depth - PI * depth * (2.0 - depth);
    let volume = 16.0 + PI * (4.0 - depth * depth * (3.0 - depth)) / 3.0;
    assert!(assert_united(&parts, &Affine::default(), [area, volume], 1e-8).pinch().is_none());
}

#[test]
fn bodies_that_touch_in_a_point_are_one_group_and_stay_whole() {
    let balls = [0.0, 5.0, 2.0].map(|x| ball(x * Vec3::X, 1.0));
    let union = assert_united(&balls, &Affine::default(), [12.0 * PI, 4.0 * PI], 1e-11);
    assert_eq!(union.groups(), [vec![0, 2], vec![1]]);
    assert_eq!((union.pinch(), union.skin().patches().len()), (Some([0, 2]), 18));
}

#[test]
fn a_part_that_touches_nothing_is_still_a_cavity() {
    let parts =
        [cuboid([0.0; 3], [3.0; 3]), cuboid([1.0; 3], [2.0; 3]), cuboid([3.0, 0.0, 0.0], [4.0, 3.0, 3.0])];
    let union = assert_united(&parts, &Affine::default(), [72.0, 35.0], 1e-12);
    assert_eq!(union.skin().locate(Vec3::new(1.5, 1.5, 1.5)), Location::Outside);
    let mirrored = moved(union.skin(), &Affine::stretching(Vec3::new(-1.0, 1.0, 1.0)));
    assert!((mirrored.volume().unwrap() - 35.0).abs() < 1e-10);
}

#[test]
fn a_pin_fills_its_hole_and_a_solid_within_another_is_hidden() {
    let mut file = Step::default();
    let corners = [Vec3::ZERO, Vec3::X, Vec3::X + Vec3::Y, Vec3::Y].map(|corner| 4.0 * corner);
    let plate = file.prism(&corners, &[(Vec3::new(2.0, 2.0, 0.0), 1.0)], 1.0);
    let speck = file.cube(Vec3::new(0.2, 0.2, 0.2), 0.5);
    let solids = [file.solid(&plate), file.solid(&speck)];
    file.representation(&solids, METRE);
    let model = read(&file.text()).unwrap();
    let pin = moved(
        &rod(1.0, 3.0),
        &Affine::rotation(Vec3::Z, 0.4).then(&Affine::translation(Vec3::new(2.0, 2.0, 0.5))),
    );
    let measures = [48.0 + 4.0 * PI, 16.0 + 2.0 * PI];
    let union = assert_united(&[model.into_surface(), pin], &Affine::default(), measures, 1e-7);
    assert_eq!(union.groups(), [[0, 1, 2]]);
    // The wall of the hole, and the six faces of the speck.
    assert!((6..13).all(|face| union.skin().face_area(face) == 0.0));
}

#[test]
fn a_sheet_that_touches_a_solid_is_refused_by_name() {
    let fin = moved(&shapes::plate(), &Affine::translation(Vec3::new(0.7, 0.2, 0.5)));
    let error = Union::of(&Surface::union(&[shapes::cube(), fin]).unwrap()).unwrap_err();
    assert!(matches!(error.cause(), Cause::Uniting { faces, .. } if faces.contains(&6)), "{error}");
    assert!(error.to_string().contains("open surface"), "{error}");
}

#[test]
fn a_board_carries_many_blocks() {
    let block = |index: u8| {
        let [x, y] = [index % 6, index / 6].map(|place| 2.0 * f64::from(place) + 0.5);
        cuboid([x, y, 0.0], [x + 1.0, y + 1.0, 1.0])
    };
    let parts: Vec<Surface> =
        (0..36).map(block).chain([cuboid([0.0, 0.0, -1.0], [12.0, 12.0, 0.0])]).collect();
    assert_united(&parts, &Affine::default(), [336.0 + 4.0 * 36.0, 144.0 + 36.0], 1e-12);
}
