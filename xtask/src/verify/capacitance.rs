//! Capacitances that are known from series or from the literature, as `C/4πε₀`.

use std::time::Instant;

use anyhow::Result;
use isobem::{Affine, Surface, Vec3, shapes};

use super::{Checker, to_tolerance, tolerances};
use crate::accuracy::largest;
use crate::claim::Claim;

fn two_spheres(distance: f64) -> Result<Surface> {
    let second = shapes::sphere().transformed(&Affine::translation(Vec3::X * distance))?;
    Ok(Surface::union(&[shapes::sphere(), second])?)
}

pub(super) fn check(checker: &mut Checker) -> Result<()> {
    // The name, the body, the diagonal entry and the one beside it, their relative uncertainty, and the digits to reach.
    let bodies = [
        ("sphere", shapes::sphere(), [1.0, 0.0], 0.0, 10),
        // DLMF 19.33.6.
        ("ellipsoid", shapes::ellipsoid(3.0, 2.0, 1.0)?, [1.966_009_200_709_4, 0.0], 1e-13, 10),
        // Series of toroidal and of bispherical harmonics.
        ("torus", shapes::torus(), [1.863_841_946_381_8, 0.0], 1e-13, 10),
        ("spheres 3 apart", two_spheres(3.0)?, [1.146_287_441_941_1, -0.389_083_066_895_1], 1e-13, 10),
        ("spheres 2.01 apart", two_spheres(2.01)?, [2.136_670_826_375_4, -1.442_786_042_250_6], 1e-13, 6),
        // Read, J. Comput. Phys. 133 (1997).
        ("plate", shapes::plate(), [0.366_787_4, 0.0], 1e-5, 5),
        // Helsing and Perfekt, arXiv:1203.5997.
        ("cube", shapes::cube(), [0.660_678_154_099_57, 0.0], 1e-13, 7),
    ];
    for (name, surface, exact, uncertainty, digits) in bodies {
        for tolerance in tolerances(digits) {
            checker.case(&format!("capacitance {name} {tolerance:.0e}"), |numerics| {
                let start = Instant::now();
                let result = isobem::capacitance(&surface, &numerics.tolerance(tolerance))?;
                let errors = result.normalized.iter().enumerate().flat_map(|(i, row)| {
                    row.iter().enumerate().map(move |(j, entry)| (entry - exact[usize::from(i != j)]).abs())
                });
                let mut claims =
                    to_tolerance(&result.first, largest(errors) / exact[0], tolerance, uncertainty);
                if name == "cube" {
                    claims.push(Claim::at_most("seconds", start.elapsed().as_secs_f64(), 30.0));
                }
                Ok(claims)
            });
        }
    }
    Ok(())
}
