//! Infinite planes, and the mirror images that stand for them.

use nurbs_geom::{Affine, Mapping, NurbsPatch, Vec3};
use serde::{Deserialize, Serialize};

use super::Refusal;

/// Directions are parallel, or at right angles, within this many radians.
pub(crate) const ALIGNED: f64 = 1e-9;

/// The halvings after which a patch's control points are on it to a ten-millionth of its size.
const MOST_HALVINGS: usize = 12;

/// An infinite plane `normal · x = offset`. The domain is on the side that the normal points to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plane {
    normal: [f64; 3],
    offset: f64,
    pub(crate) is_soft: bool,
    pub(crate) is_symmetry: bool,
}

impl Plane {
    /// `∂u/∂n = 0`: a rigid or an insulating wall. The normal need not have length one.
    pub fn rigid(normal: impl Into<Vec3>, offset: f64) -> Self {
        let normal = normal.into();
        let length = normal.norm();
        Self { normal: (normal / length).into(), offset: offset / length, is_soft: false, is_symmetry: false }
    }

    /// `u = 0`: a soft or a grounded wall.
    pub fn soft(normal: impl Into<Vec3>, offset: f64) -> Self {
        Self { is_soft: true, ..Self::rigid(normal, offset) }
    }

    /// The same as a plane of symmetry: the image is part of the model, and the results are those of the whole.
    #[must_use]
    pub fn symmetry(self) -> Self {
        Self { is_symmetry: true, ..self }
    }

    pub(crate) fn normal(&self) -> Vec3 {
        self.normal.into()
    }

    pub(crate) fn height(&self, point: Vec3) -> f64 {
        self.normal().dot(point) - self.offset
    }

    fn reflection(&self) -> Affine {
        let normal = self.normal();
        let axes = [Vec3::X, Vec3::Y, Vec3::Z].map(|axis| axis - normal * (2.0 * normal.dot(axis)));
        Affine::from_frame(normal * (2.0 * self.offset), axes)
    }

    pub(super) fn holds(&self, patch: &NurbsPatch, tolerance: f64) -> bool {
        patch.points().iter().all(|&point| self.height(point).abs() <= tolerance)
    }

    /// A point of the patch that lies below this height, if there is one.
    pub(super) fn point_below(&self, patch: &NurbsPatch, height: f64) -> Option<Vec3> {
        let mut pending = vec![(patch.clone(), 0)];
        while let Some((part, halvings)) = pending.pop() {
            if part.points().iter().all(|&point| self.height(point) >= height) {
                continue;
            }
            let samples = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.5, 0.5]];
            let found = samples.map(|[u, v]| part.evaluate(u, v).position);
            if let Some(point) = found.into_iter().find(|&point| self.height(point) < height) {
                return Some(point);
            }
            let halves = [[0.0, 0.5], [0.5, 1.0]];
            let quarters = (0..4).filter(|_| halvings < MOST_HALVINGS);
            let parts = quarters.filter_map(|n| part.restrict(halves[n % 2], halves[n / 2]).ok());
            pending.extend(parts.map(|quarter| (quarter, halvings + 1)));
        }
        None
    }
}

/// The reflection in some of the planes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Image {
    pub(crate) map: Affine,
    /// The factor on the field: −1 for each soft plane.
    pub(crate) sign: f64,
    /// A bit for each of its planes.
    planes: u8,
}

impl Image {
    const IDENTITY: Self = Self { map: Affine::IDENTITY, sign: 1.0, planes: 0 };

    pub(crate) fn is_identity(&self) -> bool {
        self.planes == 0
    }

    /// Whether it turns a right hand into a left one.
    pub(crate) fn is_reversing(&self) -> bool {
        self.planes.count_ones() % 2 == 1
    }

    /// Whether a patch that lies in this plane, if any, has an image of its own under it.
    pub(super) fn moves(&self, flush: Option<usize>) -> bool {
        flush.is_none_or(|plane| self.planes & (1 << plane) == 0)
    }

    /// The plane, if it is the reflection in just one.
    pub(super) fn plane(&self) -> Option<usize> {
        self.planes.is_power_of_two().then(|| self.planes.trailing_zeros() as usize)
    }

    fn and(&self, index: usize, plane: &Plane) -> Self {
        let sign = if plane.is_soft { -self.sign } else { self.sign };
        Self { map: self.map.then(&plane.reflection()), sign, planes: self.planes | 1 << index }
    }
}

/// Up to three planes at right angles.
#[derive(Clone, Debug)]
pub(crate) struct Mirrors {
    pub(crate) planes: Vec<Plane>,
    /// The identity first.
    pub(crate) images: Vec<Image>,
    /// What is this near to a plane lies in it.
    pub(crate) tolerance: f64,
}

impl Default for Mirrors {
    fn default() -> Self {
        Self { planes: Vec::new(), images: vec![Image::IDENTITY], tolerance: 0.0 }
    }
}

impl Mirrors {
    pub(crate) fn new(planes: &[Plane], tolerance: f64) -> Result<Self, Refusal> {
        let mut images = vec![Image::IDENTITY];
        for (index, plane) in planes.iter().enumerate() {
            let refuse = |reason: String| Err(Refusal::Plane { index, reason });
            if !((plane.normal().norm() - 1.0).abs() < ALIGNED && plane.offset.is_finite()) {
                return refuse("its normal must be finite and not zero, and its offset finite".into());
            }
            let cosine = |other: usize| planes[other].normal().dot(plane.normal()).abs();
            if let Some(other) = (0..index).find(|&other| cosine(other) > ALIGNED) {
                let degrees = cosine(other).min(1.0).acos().to_degrees();
                return refuse(format!(
                    "it is at {degrees:.4}° to plane {}, but planes must be at right angles to each other",
                    other + 1
                ));
            }
            let more: Vec<Image> = images.iter().map(|image| image.and(index, plane)).collect();
            images.extend(more);
        }
        Ok(Self { planes: planes.to_vec(), images, tolerance })
    }

    /// Two to the power of the number of such planes.
    fn copies(&self, counts: impl Fn(&Plane) -> bool) -> f64 {
        self.planes.iter().filter(|plane| counts(plane)).map(|_| 2.0).product()
    }

    /// The whole model over the part that is given.
    pub(crate) fn symmetric_copies(&self) -> f64 {
        self.copies(|plane| plane.is_symmetry)
    }

    /// All of space over the part that real walls leave.
    pub(crate) fn wall_copies(&self) -> f64 {
        self.copies(|plane| !plane.is_symmetry)
    }

    /// The charge of a conductor with its images at the same potential, over that of the part that is given.
    pub(crate) fn charge_copies(&self) -> f64 {
        self.copies(|plane| plane.is_symmetry && !plane.is_soft)
    }

    /// The images that are part of the model.
    pub(crate) fn symmetric_images(&self) -> impl Iterator<Item = &Image> {
        let is_real =
            |image: &Image, index: usize| !self.planes[index].is_symmetry && !image.moves(Some(index));
        self.images.iter().filter(move |image| !(0..self.planes.len()).any(|index| is_real(image, index)))
    }

    /// The reflection in planes of symmetry that takes a point to the part of the model that is given, or back.
    pub(crate) fn folding(&self, point: Vec3) -> Image {
        let behind = self
            .planes
            .iter()
            .enumerate()
            .filter(|(_, plane)| plane.is_symmetry && plane.height(point) < 0.0);
        self.images[behind.map(|(index, _)| 1 << index).sum::<usize>()]
    }

    pub(crate) fn fold(&self, point: Vec3) -> Vec3 {
        if self.planes.is_empty() { point } else { self.folding(point).map.apply(point) }
    }

    pub(crate) fn is_behind_a_wall(&self, point: Vec3) -> bool {
        self.planes.iter().any(|plane| !plane.is_symmetry && plane.height(point) < -self.tolerance)
    }

    pub(crate) fn points_behind_a_wall(&self, direction: Vec3) -> bool {
        let is_behind = |plane: &Plane| plane.normal().dot(direction) < -ALIGNED * direction.norm();
        self.planes.iter().any(|plane| !plane.is_symmetry && is_behind(plane))
    }
}
