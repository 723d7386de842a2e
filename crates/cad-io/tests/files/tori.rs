//! Tori that touch or cross their axis, against the integrals over their profile.

use std::f64::consts::{PI, TAU};

use nurbs_geom::Vec3;

use crate::assert_measures;
use crate::iges_text::Iges;
use crate::step_text::Step;

/// The radius of every tube here.
const MINOR: f64 = 2.0;

/// The profile r = major + 2 cos v, z = 2 sin v. A negative `major` gives a lemon.
#[derive(Clone, Copy)]
struct Profile {
    major: f64,
}

impl Profile {
    /// The latitude of the upper pole.
    fn reach(self) -> f64 {
        (-self.major / MINOR).acos()
    }

    fn radius(self, v: f64) -> f64 {
        self.major + MINOR * v.cos()
    }

    fn area(self, [low, high]: [f64; 2]) -> f64 {
        TAU * MINOR * (self.major * (high - low) + MINOR * (high.sin() - low.sin()))
    }

    /// π ∫ r² dz
    fn volume(self, [low, high]: [f64; 2]) -> f64 {
        let integral = |v: f64| {
            self.major.powi(2) * v.sin()
                + self.major * MINOR * (v + v.sin() * v.cos())
                + MINOR.powi(2) * (v.sin() - v.sin().powi(3) / 3.0)
        };
        PI * MINOR * (integral(high) - integral(low))
    }
}

fn degenerate(file: &mut Step, major: f64) -> String {
    let frame = file.frame(Vec3::ZERO, Vec3::Z, Vec3::X);
    let sheet = if major > 0.0 { ".T." } else { ".F." };
    file.add(format!("DEGENERATE_TOROIDAL_SURFACE('',{frame},{:?},{MINOR:?},{sheet})", major.abs()))
}

fn plain(file: &mut Step, major: f64) -> String {
    file.upright("TOROIDAL_SURFACE", 0.0, &[major, MINOR])
}

#[test]
fn the_spindle_torus_of_the_fault_report() {
    let (apple, range) = (Profile { major: 1.0 }, [-PI / 6.0, 2.0 * PI / 3.0]);
    let area = apple.area(range) + PI * apple.radius(range[0]).powi(2);
    assert!((area - 90.680).abs() < 1e-3 && (apple.volume(range) - 69.325).abs() < 1e-3);
    assert_measures(
        include_str!("data/spindle_torus.step"),
        1e-6 * area,
        Some(1e-9 * apple.volume(range)),
        1e-9,
    );
}

#[test]
fn one_loop_keeps_the_side_on_its_left() {
    for major in [1.0, MINOR, -1.0] {
        for (surface, same_sense) in [
            (degenerate as fn(&mut Step, f64) -> String, true),
            (degenerate, false),
            (plain, true),
            (plain, false),
        ] {
            let (mut file, profile, cut) = (Step::default(), Profile { major }, -0.4_f64);
            let (height, radius) = (MINOR * cut.sin(), profile.radius(cut));
            let (torus, rim) = (surface(&mut file, major), file.circle(height * Vec3::Z, radius));
            let face = file.face(&torus, &[rim], same_sense);
            let range = if same_sense { [cut, profile.reach()] } else { [-profile.reach(), cut] };
            assert_measures(&file.with_sheet(&[face]), profile.area(range), None, 1e-9);
        }
    }
}

#[test]
fn a_barrel_is_the_band_between_its_rims() {
    // The plain torus does not say that the inner sheet is meant, and its normal points inward there.
    for is_declared in [true, false] {
        let (mut file, lemon, cut) = (Step::default(), Profile { major: -1.0 }, 0.9_f64);
        let (height, radius) = (MINOR * cut.sin(), lemon.radius(cut));
        let torus = if is_declared { degenerate(&mut file, -1.0) } else { plain(&mut file, 1.0) };
        let top = file.arc(height * Vec3::Z, radius * Vec3::Y, radius * Vec3::X, [0.0; 2]);
        let rims = [file.circle(-height * Vec3::Z, radius), file.bound(&[top])];
        let faces =
            [file.face(&torus, &rims, is_declared), file.disc(-height, radius), file.disc(height, radius)];
        let area = lemon.area([-cut, cut]) + TAU * radius * radius;
        assert_measures(&file.with_solid(&faces), area, Some(lemon.volume([-cut, cut])), 1e-9);
    }
}

#[test]
fn a_wedge_runs_from_pole_to_pole() {
    for major in [1.0, MINOR, -1.0] {
        let (mut file, profile) = (Step::default(), Profile { major });
        let range = [-profile.reach(), profile.reach()];
        let up = file.arc(major * Vec3::Y, MINOR * Vec3::Y, MINOR * Vec3::Z, range);
        let down = file.arc(major * Vec3::X, MINOR * Vec3::X, -MINOR * Vec3::Z, range);
        let (torus, bound) = (degenerate(&mut file, major), file.bound(&[up, down]));
        for (same_sense, share) in [(true, 0.25), (false, 0.75)] {
            let mut file = file.clone();
            let face = file.face(&torus, std::slice::from_ref(&bound), same_sense);
            assert_measures(&file.with_sheet(&[face]), share * profile.area(range), None, 1e-8);
        }
    }
}

#[test]
fn a_surface_without_a_face_is_one_closed_sheet() {
    for major in [1.0, -1.0] {
        for surface in [degenerate, plain] {
            let (mut file, profile) = (Step::default(), Profile { major });
            let (torus, range) = (surface(&mut file, major), [-profile.reach(), profile.reach()]);
            assert_measures(&file.with_item(torus), profile.area(range), Some(profile.volume(range)), 1e-9);
        }
    }
}

#[test]
fn the_sense_of_a_face_without_edges_picks_its_sheet() {
    for (same_sense, major) in [(true, 1.0), (false, -1.0)] {
        let (mut file, profile) = (Step::default(), Profile { major });
        let (torus, pole) = (plain(&mut file, 1.0), file.vertex(3_f64.sqrt() * Vec3::Z));
        let point = file.add(format!("VERTEX_LOOP('',{pole})"));
        let bound = file.add(format!("FACE_BOUND('',{point},.T.)"));
        let (face, range) = (file.face(&torus, &[bound], same_sense), [-profile.reach(), profile.reach()]);
        assert_measures(&file.with_solid(&[face]), profile.area(range), Some(profile.volume(range)), 1e-9);
    }
}

#[test]
fn a_revolved_circle_may_miss_the_plane_of_its_axis() {
    let (mut file, apple) = (Step::default(), Profile { major: 1.0 });
    let frame = file.frame(Vec3::new(1.0, 1e-5, 0.0), -Vec3::Y, Vec3::X);
    let circle = file.add(format!("CIRCLE('',{frame},{MINOR:?})"));
    let (origin, up) = (file.point(Vec3::ZERO), file.add("DIRECTION('',(0.,0.,1.))"));
    let axis = file.add(format!("AXIS1_PLACEMENT('',{origin},{up})"));
    let torus = file.add(format!("SURFACE_OF_REVOLUTION('',{circle},{axis})"));
    let rim = file.circle(Vec3::ZERO, apple.radius(0.0));
    let face = file.face(&torus, &[rim], true);
    assert_measures(&file.with_sheet(&[face]), apple.area([0.0, apple.reach()]), None, 1e-5);
}

#[test]
fn a_revolved_arc_keeps_the_pole_that_it_reaches() {
    // About the y axis, from 30° below the equator up to the axis, bounded only by its rim in space.
    let (mut file, apple) = (Iges::default(), Profile { major: 1.0 });
    let (radius, root) = (apple.radius(-PI / 6.0), 3_f64.sqrt());
    let (axis, arc) = (file.add("110,0,0,0,0,1,0"), file.add(format!("100,0,1,0,{radius},-1,0,{root}")));
    let (torus, upright) =
        (file.add(format!("120,{axis},{arc},0,{TAU}")), file.add("124,1,0,0,0,0,0,1,0,0,-1,0,0"));
    let rim = file.add_with(format!("100,-1,0,0,{radius},0,{radius},0"), 0, upright);
    let rim = file.add(format!("142,0,{torus},0,{rim},2"));
    file.add(format!("144,{torus},1,0,{rim}"));
    assert_measures(&file.text(), apple.area([-PI / 6.0, apple.reach()]), None, 1e-9);
}
