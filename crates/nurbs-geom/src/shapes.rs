//! Exact shapes, with matching edges and no poles.
//!
//! The sphere, the torus and the Fichera cube are those of Dölz, Harbrecht, Kurz, Schöps and Wolf, *A Fast
//! Isogeometric BEM for the Three Dimensional Laplace- and Helmholtz Problems*.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use splines::{KnotVector, bernstein};

use crate::error::positive;
use crate::{Affine, Error, NurbsCurve, NurbsPatch, Surface, Vec3};

/// The names that [`by_name`] knows.
pub const NAMES: &[&str] = &["sphere", "torus", "fichera", "cube", "cylinder", "ellipsoid", "plate", "disc"];

/// A shape by its name. The cylinder has radius 1 and height 2, and the ellipsoid the semi-axes 3, 2 and 1.
pub fn by_name(name: &str) -> Option<Surface> {
    match name {
        "sphere" => Some(sphere()),
        "torus" => Some(torus()),
        "fichera" => Some(fichera()),
        "cube" => Some(cube()),
        "cylinder" => cylinder(1.0, 2.0).ok(),
        "ellipsoid" => ellipsoid(3.0, 2.0, 1.0).ok(),
        "plate" => Some(plate()),
        "disc" => Some(disc()),
        _ => None,
    }
}

/// The unit sphere as six patches of degree 4 (Cobb's tiling), facing −x, +x, −y, +y, −z and +z.
pub fn sphere() -> Surface {
    fixed(sphere_patches(Vec3::new(1.0, 1.0, 1.0)))
}

/// The ellipsoid with these semi-axes along x, y and z: the stretched [`sphere`].
pub fn ellipsoid(a: f64, b: f64, c: f64) -> Result<Surface, Error> {
    let axes = Vec3::new(positive("semi-axis", a)?, positive("semi-axis", b)?, positive("semi-axis", c)?);
    Surface::from_patches(sphere_patches(axes)?)
}

/// The torus round the z-axis with radii 2 and ½, as 16 patches of degree 2.
///
/// Each quarter circle is (1 − t², 2t)/(1 + t²), which has the weights 1, 1, 2. It starts on the x-axis for
/// the large circle and in the plane z = 0 for the small one.
pub fn torus() -> Surface {
    const QUARTER: [([f64; 2], f64); 3] = [([1.0, 0.0], 1.0), ([1.0, 1.0], 1.0), ([0.0, 1.0], 2.0)];
    let patch = |index: usize| {
        let [radial, sz, sx, sy] = [0, 1, 2, 3].map(|bit| if index >> bit & 1 == 0 { 1.0 } else { -1.0 });
        let net = QUARTER.iter().flat_map(|&([r, z], small)| {
            let radius = 2.0 + 0.5 * radial * r;
            QUARTER.map(|([x, y], large)| {
                (Vec3::new(sx * radius * x, sy * radius * y, 0.5 * sz * z), small * large)
            })
        });
        let patch = bezier(2, net)?;
        Ok(if radial * sz * sx * sy > 0.0 { patch } else { patch.transposed() })
    };
    fixed((0..16).map(patch).collect())
}

/// The Fichera cube, \[0, 2\]³ less \[1, 2\] × \[0, 1\] × \[1, 2\], as 24 unit squares.
pub fn fichera() -> Surface {
    let cells = (0..8).map(|i| [i & 1, i >> 1 & 1, i >> 2]).filter(|&cell| cell != [1, 0, 1]);
    fixed(boundary_of_cells(&cells.collect::<Vec<_>>()))
}

/// The cube \[0, 1\]³, with the faces x = 0, x = 1, y = 0, y = 1, z = 0 and z = 1.
pub fn cube() -> Surface {
    fixed(boundary_of_cells(&[[0; 3]]))
}

/// The square \[0, 1\]² in the plane z = 0, facing +z.
pub fn plate() -> Surface {
    fixed(square(Vec3::ZERO, Vec3::X, Vec3::Y).map(|patch| vec![patch]))
}

/// The unit disc in the plane z = 0, facing +z: a square and the four patches round it.
pub fn disc() -> Surface {
    fixed(disc_patches())
}

/// The closed cylinder round the z-axis from z = 0 to `height`: four patches of wall, then five for the
/// bottom and five for the top.
pub fn cylinder(radius: f64, height: f64) -> Result<Surface, Error> {
    let (radius, height) = (positive("radius", radius)?, positive("height", height)?);
    let scale = Affine::scaling(radius);
    let lift = scale.then(&Affine::translation(height * Vec3::Z));
    let (mut patches, cap) = (Vec::new(), disc_patches()?);
    for (x, y) in QUADRANTS {
        patches.push(NurbsPatch::extruded(&quarter_circle(x, y)?.transformed(&scale)?, height * Vec3::Z)?);
    }
    for patch in &cap {
        patches.push(patch.transposed().transformed(&scale)?);
    }
    for patch in &cap {
        patches.push(patch.transformed(&lift)?);
    }
    Surface::from_patches(patches)
}

fn fixed(patches: Result<Vec<NurbsPatch>, Error>) -> Surface {
    patches.and_then(Surface::from_patches).expect("a shape without parameters is valid")
}

fn bezier(degree: usize, net: impl Iterator<Item = (Vec3, f64)>) -> Result<NurbsPatch, Error> {
    let (knots, (points, weights)) = (KnotVector::uniform(degree, 1)?, net.unzip());
    NurbsPatch::new([knots.clone(), knots], points, weights)
}

/// For each face of a cube, two axes along it and its outward normal, right-handed.
fn cube_frames() -> impl Iterator<Item = [Vec3; 3]> {
    let axes = [Vec3::X, Vec3::Y, Vec3::Z];
    (0..3).flat_map(move |k| {
        let [normal, a, b] = [k, k + 1, k + 2].map(|i| axes[i % 3]);
        [[b, a, -normal], [a, b, normal]]
    })
}

fn square(corner: Vec3, a: Vec3, b: Vec3) -> Result<NurbsPatch, Error> {
    NurbsPatch::bilinear([corner, corner + a, corner + b, corner + a + b])
}

/// The faces of unit cells that no other cell covers.
fn boundary_of_cells(cells: &[[i32; 3]]) -> Result<Vec<NurbsPatch>, Error> {
    let corners: Vec<Vec3> = cells.iter().map(|cell| cell.map(f64::from).into()).collect();
    let mut patches = Vec::new();
    for [a, b, normal] in cube_frames() {
        for &corner in corners.iter().filter(|&&corner| !corners.contains(&(corner + normal))) {
            patches.push(square(corner + normal.max(Vec3::ZERO), a, b)?);
        }
    }
    Ok(patches)
}

/// Projected from the south pole, the top face of the spherical cube is a plane region bounded by four arcs
/// of radius √2 and angle 30°, which is a rational biquadratic (X, Y)/W. Its inverse stereographic image is
/// (2XW, 2YW, W² − X² − Y²)/(W² + X² + Y²), of degree 4.
fn sphere_patches(semi_axes: Vec3) -> Result<Vec<NurbsPatch>, Error> {
    let root_3 = 3.0_f64.sqrt();
    let corner = (root_3 - 1.0) / 2.0;
    // The arc through (corner, ±corner) has its centre at (−1, 0); its end tangents meet at `apex`.
    let cos_15 = (root_3 + 1.0) / (2.0 * SQRT_2);
    let apex = SQRT_2 / cos_15 - 1.0;
    // The middle weight changes only the parametrisation; 1 gives the paper's.
    let w = [[1.0, cos_15, 1.0], [cos_15, 1.0, cos_15], [1.0, cos_15, 1.0]];
    let x = [corner, apex * cos_15, corner].map(|reach| [-reach, 0.0, reach]);
    let y = [0, 1, 2].map(|j| x.map(|row| row[j]));
    let [xw, yw, xx, yy, ww] = [(x, w), (y, w), (x, x), (y, y), (w, w)].map(|(a, b)| product(a, b));
    let top = (0..25).map(|k| {
        let weight = ww[k] + xx[k] + yy[k];
        let point = Vec3::new(2.0 * xw[k], 2.0 * yw[k], ww[k] - xx[k] - yy[k]) / weight;
        (point, weight / (ww[0] + xx[0] + yy[0]))
    });
    let top = bezier(4, top)?;
    let stretch = Affine::stretching(semi_axes);
    cube_frames().map(|axes| top.transformed(&Affine::from_frame(Vec3::ZERO, axes).then(&stretch))).collect()
}

/// The product of two biquadratics in Bernstein form, each given row by row.
fn product(a: [[f64; 3]; 3], b: [[f64; 3]; 3]) -> [f64; 25] {
    let mut result = [0.0; 25];
    for (j, l) in (0..3).flat_map(|j| (0..3).map(move |l| (j, l))) {
        let unit = |index: usize| [0, 1, 2].map(|i| f64::from(i == index));
        let factor = bernstein::product(&unit(j), &unit(l))[j + l];
        for (i, value) in bernstein::product(&a[j], &b[l]).into_iter().enumerate() {
            result[i + 5 * (j + l)] += factor * value;
        }
    }
    result
}

/// The axis through the middle of each quarter of a circle, and the next one anticlockwise.
const QUADRANTS: [(Vec3, Vec3); 4] = {
    let (minus_x, minus_y) = (Vec3::new(-1.0, 0.0, 0.0), Vec3::new(0.0, -1.0, 0.0));
    [(Vec3::X, Vec3::Y), (Vec3::Y, minus_x), (minus_x, minus_y), (minus_y, Vec3::X)]
};

/// The unit arc from −45° to 45° about `x`.
fn quarter_circle(x: Vec3, y: Vec3) -> Result<NurbsCurve, Error> {
    let points = vec![FRAC_1_SQRT_2 * (x - y), SQRT_2 * x, FRAC_1_SQRT_2 * (x + y)];
    NurbsCurve::new(KnotVector::uniform(2, 1)?, points, vec![1.0, FRAC_1_SQRT_2, 1.0])
}

/// The inner square carries the weights of the arcs, so that all edges match in parametrisation and the
/// radial lines are run at constant speed.
fn disc_patches() -> Result<Vec<NurbsPatch>, Error> {
    const HALF_SIDE: f64 = 0.4;
    let line = [(-HALF_SIDE, 1.0), (0.0, FRAC_1_SQRT_2), (HALF_SIDE, 1.0)];
    let net = line.iter().flat_map(|&(y, wy)| line.map(|(x, wx)| (Vec3::new(x, y, 0.0), wx * wy)));
    let mut patches = vec![bezier(2, net)?];
    for (x, y) in QUADRANTS {
        let (points, weights) =
            line.iter().map(|&(along, weight)| (HALF_SIDE * x + along * y, weight)).unzip();
        let inner = NurbsCurve::new(KnotVector::uniform(2, 1)?, points, weights)?;
        patches.push(NurbsPatch::ruled(&quarter_circle(x, y)?, &inner)?);
    }
    Ok(patches)
}
