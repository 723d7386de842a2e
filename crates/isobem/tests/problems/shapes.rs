//! Awkward versions of simple shapes.

use std::f64::consts::{PI, TAU};

use isobem::nurbs_geom::{NurbsCurve, NurbsPatch};
use isobem::{Affine, Surface, Vec3};

pub(crate) fn patches(surface: &Surface) -> Vec<NurbsPatch> {
    surface.patches().iter().map(|patch| patch.as_nurbs().unwrap().clone()).collect()
}

pub(crate) fn placed(surface: &Surface, scales: [f64; 3], shift: [f64; 3]) -> Surface {
    surface.transformed(&Affine::stretching(scales.into()).then(&Affine::translation(shift.into()))).unwrap()
}

pub(crate) fn ball(radius: f64, x: f64) -> Surface {
    placed(&isobem::shapes::sphere(), [radius; 3], [x, 0.0, 0.0])
}

/// The unit sphere as one patch with two poles and a seam.
pub(crate) fn globe() -> Surface {
    let meridian = NurbsCurve::arc(Vec3::ZERO, Vec3::Z, Vec3::X, [0.0, PI]).unwrap();
    Surface::from_patches(vec![NurbsPatch::revolved(&meridian, Vec3::ZERO, Vec3::Z, TAU).unwrap()]).unwrap()
}

/// A prism of height one over a regular polygon, whose ends are fans of `count` rhombi round a corner.
pub(crate) fn star_prism(count: usize) -> Surface {
    let ray = |n: usize| Affine::rotation(Vec3::Z, TAU * n as f64 / count as f64).apply(Vec3::X);
    let mut patches = Vec::new();
    for n in 0..count {
        let (a, b) = (ray(n), ray(n + 1));
        let tip = (a + b).normalized() * 1.3;
        for z in [Vec3::ZERO, Vec3::Z] {
            patches.push(NurbsPatch::bilinear([z, z + a, z + b, z + tip]).unwrap());
        }
        patches.extend(
            [a, b].map(|end| NurbsPatch::bilinear([end, tip, end + Vec3::Z, tip + Vec3::Z]).unwrap()),
        );
    }
    Surface::from_patches(patches).unwrap()
}

/// Bézier patches in another order, turned, flipped and with their parameters distorted; if `cut`, with T-junctions too.
pub(crate) fn scrambled(surface: &Surface, cut: bool) -> Surface {
    let mut parts = Vec::new();
    for (n, patch) in patches(surface).into_iter().enumerate().rev() {
        let patch = [patch.reversed(0), patch.transposed(), patch.reversed(1).transposed()][n % 3].clone();
        if !cut {
            parts.push(patch);
            continue;
        }
        let at = 0.35 + 0.06 * n as f64;
        for range in if n % 2 == 0 { vec![[0.0, at], [at, 1.0]] } else { vec![[0.0, 1.0]] } {
            let part = patch.restrict(range, [0.0, 1.0]).unwrap();
            let count = part.knots()[0].dimension();
            let weight = |(k, w): (usize, &f64)| {
                w * 1.2_f64.powi((k % count) as i32) * 0.85_f64.powi((k / count) as i32)
            };
            let weights = part.weights().iter().enumerate().map(weight).collect();
            parts.push(NurbsPatch::new(part.knots().clone(), part.points().to_vec(), weights).unwrap());
        }
    }
    Surface::from_patches(parts).unwrap()
}
