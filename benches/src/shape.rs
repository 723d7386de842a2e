//! The benchmarks' surfaces, and the points at which errors are measured.

use std::f64::consts::PI;
use std::path::PathBuf;

use isobem::nurbs_geom::{NurbsPatch, SurfaceBuilder};
use isobem::{Affine, Error, Surface, Vec3, shapes};
use serde::{Deserialize, Serialize};

use crate::kinked::Kinked;

/// A surface to solve on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// The unit sphere.
    Sphere,
    /// The torus of radii 2 and ½.
    Torus,
    /// The Fichera cube.
    Fichera,
    /// The unit sphere with perturbed mappings, whose kinks lie inside elements.
    KinkedSphere,
    /// The same with knots at the kinks.
    KnottedSphere,
    /// The sphere with its control points moved by up to a tenth, so that no two patches are alike.
    DistortedSphere,
    /// Unit spheres 3 apart, this many along each axis. The first is at the origin.
    Lattice([usize; 3]),
    /// A model within 5 of the origin, with a point inside it.
    File(PathBuf, [f64; 3]),
}

impl Shape {
    /// Builds or reads it.
    pub fn surface(&self) -> Result<Surface, Error> {
        let sphere = shapes::sphere();
        Ok(match self {
            Self::Sphere => sphere,
            Self::Torus => shapes::torus(),
            Self::Fichera => shapes::fichera(),
            Self::KinkedSphere | Self::KnottedSphere => {
                let is_declared = *self == Self::KnottedSphere;
                let patches =
                    sphere.patches().iter().map(|smooth| Kinked { smooth: smooth.clone(), is_declared });
                patches.fold(SurfaceBuilder::new(), SurfaceBuilder::patch).build()?
            }
            Self::DistortedSphere => {
                let patches = sphere.patches().iter().filter_map(|patch| patch.as_nurbs()).map(|patch| {
                    let points = patch.points().iter().map(|&point| distort(point)).collect();
                    NurbsPatch::new(patch.knots().clone(), points, patch.weights().to_vec())
                });
                Surface::from_patches(patches.collect::<Result<_, _>>()?)?
            }
            Self::Lattice([a, b, c]) => {
                let offsets = (0..a * b * c)
                    .map(|n| Vec3::from([n % a, n / a % b, n / (a * b)].map(|i| 3.0 * i as f64)));
                let spheres = offsets.map(|offset| sphere.transformed(&Affine::translation(offset)));
                Surface::union(&spheres.collect::<Result<Vec<_>, _>>()?)?
            }
            Self::File(path, _) => isobem::read(path)?.into_surface(),
        })
    }

    /// Where the source of the exterior problem lies.
    pub fn source(&self) -> Vec3 {
        match self {
            Self::Torus => Vec3::new(0.0, -2.0, 0.0),
            Self::File(_, inside) => (*inside).into(),
            _ => Vec3::new(0.5, 0.5, 0.5),
        }
    }

    /// The points of a grid that lie at least 0.3 inside. Shapes made from spheres get those of the unit sphere.
    pub fn interior_points(&self, spacing: f64) -> Vec<Vec3> {
        if let Self::File(..) = self {
            return vec![self.source()];
        }
        let reach = (2.5 / spacing).round() as i32;
        let axis = || (-reach..=reach).map(|n| f64::from(n) * spacing);
        let grid = axis().flat_map(|x| axis().flat_map(move |y| axis().map(move |z| Vec3::new(x, y, z))));
        grid.filter(|&point| self.depth(point) > 0.3 - 1e-9).collect()
    }

    /// 128 points on the sphere of radius 6, or on a wider one round a lattice.
    pub fn exterior_points(&self) -> Vec<Vec3> {
        let reach =
            if let Self::Lattice(counts) = self { Vec3::from(counts.map(|n| n as f64)).norm() } else { 0.0 };
        spiral(128, 6.0 + 3.0 * reach)
    }

    fn depth(&self, point: Vec3) -> f64 {
        let Vec3 { x, y, z } = point;
        match self {
            Self::Torus => 0.5 - (x.hypot(y) - 2.0).hypot(z),
            Self::Fichera => {
                let to_notch = Vec3::new(1.0 - x, y - 1.0, 1.0 - z).max(Vec3::ZERO).norm();
                [x, y, z, 2.0 - x, 2.0 - y, 2.0 - z].into_iter().fold(to_notch, f64::min)
            }
            _ => 1.0 - point.norm(),
        }
    }
}

fn distort(point: Vec3) -> Vec3 {
    let Vec3 { x, y, z } = point;
    point
        + Vec3::new(
            (1.3 * y + 0.7 * z + 0.4).sin(),
            (1.1 * z - 0.9 * x + 1.9).sin(),
            (1.7 * x + 0.5 * y - 0.8).sin(),
        ) * 0.06
}

/// The Fibonacci lattice on a sphere round the origin.
pub fn spiral(count: usize, radius: f64) -> Vec<Vec3> {
    let point = |n: usize| {
        let z = 1.0 - (2 * n + 1) as f64 / count as f64;
        let (sin, cos) = ((n as f64 + 0.5) * PI * (1.0 + 5_f64.sqrt())).sin_cos();
        Vec3::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z) * radius
    };
    (0..count).map(point).collect()
}

#[cfg(test)]
mod tests {
    use isobem::nurbs_geom::Location;

    use super::*;

    #[test]
    fn interior_points_keep_their_distance_from_the_real_surface() {
        for shape in [Shape::Sphere, Shape::Torus, Shape::Fichera] {
            let (surface, points) = (shape.surface().unwrap(), shape.interior_points(0.1));
            assert!(points.iter().all(|&point| surface.locate(point) == Location::Inside));
            let nearest =
                points.iter().map(|&point| surface.closest_point(point).distance).fold(1.0, f64::min);
            assert!((nearest - 0.3).abs() < 1e-8, "{shape:?}: {nearest}");
        }
    }

    #[test]
    fn changed_spheres_are_closed_and_hold_the_source() {
        for shape in
            [Shape::KinkedSphere, Shape::KnottedSphere, Shape::DistortedSphere, Shape::Lattice([2, 1, 2])]
        {
            let surface = shape.surface().unwrap();
            assert!(surface.is_closed(), "{shape:?}");
            assert_eq!(surface.locate(shape.source()), Location::Inside, "{shape:?}");
        }
        assert!((Shape::KnottedSphere.surface().unwrap().area() - 4.0 * PI).abs() < 1e-10);
    }
}
