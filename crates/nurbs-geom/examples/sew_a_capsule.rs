//! Sews a capsule from a tube and two caps whose seams do not line up, then moves a cap to open a gap.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nurbs_geom::{Affine, Error, NurbsCurve, NurbsPatch, Surface, Vec3};

fn main() -> Result<(), Error> {
    let lathe = |profile: NurbsCurve| NurbsPatch::revolved(&profile, Vec3::ZERO, Vec3::Z, TAU);
    let tube = lathe(NurbsCurve::line(Vec3::X, Vec3::X + 2.0 * Vec3::Z)?)?;
    let bottom = lathe(NurbsCurve::arc(Vec3::ZERO, Vec3::Y, -Vec3::Z, [0.0, FRAC_PI_2])?)?;
    let top = lathe(NurbsCurve::arc(2.0 * Vec3::Z, -Vec3::X, Vec3::Z, [0.0, FRAC_PI_2])?)?;

    let capsule = Surface::from_patches(vec![tube.clone(), bottom.clone(), top.clone()])?;
    println!("{} interfaces, {} poles", capsule.interfaces().len(), capsule.poles().len());
    capsule.repairs().iter().for_each(|repair| println!("repair: {repair}"));
    let volume = capsule.volume().unwrap_or(f64::NAN);
    println!("area {:.12} π, volume {:.12} π", capsule.area() / PI, volume / PI);
    assert!((volume - 10.0 / 3.0 * PI).abs() < 1e-11);

    let lifted = top.transformed(&Affine::translation(1e-3 * Vec3::Z))?;
    let cracked = Surface::from_patches(vec![tube, bottom, lifted])?;
    cracked.defects().iter().for_each(|defect| println!("defect: {defect}"));
    assert!(!cracked.is_closed());
    Ok(())
}
