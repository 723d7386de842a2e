//! The surfaces that carry faces.

use nurbs_geom::{Affine, NurbsCurve, NurbsPatch, Vec3};

use super::{Circle, parameters};
use crate::error::{Error, Result};

/// The fraction of a profile's size within which it is taken for a line or circle in a plane with its axis.
const EXACT: f64 = 1e-8;
/// The same for a circle that crosses its axis, whose numbers may have been rounded.
const ROUGH: f64 = 1e-3;

/// A right-handed orthonormal frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub origin: Vec3,
    pub x: Vec3,
    pub y: Vec3,
    pub z: Vec3,
}

impl Frame {
    /// The frame with the given z axis, whose x axis is as close to `reference` as it can be.
    pub(crate) fn new(origin: Vec3, axis: Vec3, reference: Vec3) -> Result<Self> {
        let z = axis.normalized();
        if z.norm() < 0.5 {
            return Err(Error::malformed("an axis has no length"));
        }
        let y = z.cross(reference.normalized());
        let y = if y.norm() > 1e-9 { y.normalized() } else { z.perpendicular() };
        Ok(Self { origin, x: y.cross(z), y, z })
    }

    pub(crate) fn to_world(self) -> Affine {
        Affine::from_frame(self.origin, [self.x, self.y, self.z])
    }

    pub(crate) fn to_local(self) -> Affine {
        Affine::from_rows(
            [self.x, self.y, self.z].map(|axis| [axis.x, axis.y, axis.z, -axis.dot(self.origin)]),
        )
    }

    /// The distance of a point from the z axis, and its height along it.
    pub(crate) fn cylindrical(&self, point: Vec3) -> [f64; 2] {
        let offset = point - self.origin;
        [offset.cross(self.z).norm(), offset.dot(self.z)]
    }
}

/// A surface without its trims. Those with a frame turn about its z axis, and their normal is the
/// direction of turning crossed with that of the profile, which for the quadrics and the torus is outward.
#[derive(Clone)]
pub(crate) enum Carrier {
    Plane(Frame),
    /// The radius at height z is `radius + z tan(angle)`; a cylinder has angle 0.
    Cone {
        frame: Frame,
        radius: f64,
        angle: f64,
    },
    Sphere {
        frame: Frame,
        radius: f64,
    },
    /// If `minor` exceeds `major`, the tube crosses the axis and there are two closed sheets. A positive
    /// `major` then means the outer one, like an apple, and a negative one the inner, like a lemon.
    Torus {
        frame: Frame,
        major: f64,
        minor: f64,
    },
    Revolution {
        frame: Frame,
        profile: NurbsCurve,
    },
    /// Unbounded along `direction`.
    Extrusion {
        profile: NurbsCurve,
        direction: Vec3,
    },
    Spline(NurbsPatch),
    /// The points at a signed distance along the normal of a spline.
    Offset {
        basis: NurbsPatch,
        distance: f64,
    },
}

impl Carrier {
    /// The simplest carrier that `profile` sweeps when it turns about an axis, and whether its normal
    /// is opposite to that of the general surface of revolution.
    pub(crate) fn revolution(profile: NurbsCurve, origin: Vec3, axis: Vec3) -> Result<(Self, bool)> {
        let points: Vec<Vec3> = parameters(&profile, 12).into_iter().map(|t| profile.evaluate(t)).collect();
        let radius = |point: &Vec3| (*point - origin).cross(axis).norm();
        let widest = points.iter().copied().max_by(|a, b| radius(a).total_cmp(&radius(b))).unwrap_or(origin);
        let frame = Frame::new(origin, axis, widest - origin)?;
        let local: Vec<Vec3> = points.iter().map(|&point| frame.to_local().apply(point)).collect();
        let (first, last) = (local[0], local[local.len() - 1]);
        let size = local.iter().fold(0.0, |size: f64, p| size.max(p.x).max(p.distance(first)));
        let tolerance = EXACT * size;
        let lifted = |z: f64| Frame { origin: origin + z * frame.z, ..frame };

        if local.iter().all(|point| point.y.abs() <= tolerance) {
            let along = (last - first).normalized();
            if along != Vec3::ZERO && local.iter().all(|&p| (p - first).cross(along).norm() <= tolerance) {
                return Ok(if (last.z - first.z).abs() <= tolerance {
                    (Self::Plane(lifted(first.z)), along.x > 0.0)
                } else {
                    let angle = (along.x / along.z).atan();
                    (Self::Cone { frame: lifted(first.z), radius: first.x, angle }, along.z < 0.0)
                });
            }
        }
        // A general profile that crosses the axis sweeps two sheets as one surface, which no chart can hold.
        let tolerance =
            if local.iter().any(|point| point.x < -ROUGH * size) { ROUGH * size } else { tolerance };
        if local.iter().all(|point| point.y.abs() <= tolerance)
            && let Some(Circle { centre, normal, radius }) = Circle::through(&local, tolerance)
        {
            let frame = lifted(centre.z);
            let carrier = if centre.x.abs() <= tolerance.max(10.0 * EXACT * size) {
                Self::Sphere { frame, radius }
            } else {
                Self::Torus { frame, major: centre.x, minor: radius }
            };
            return Ok((carrier, normal.y > 0.0));
        }
        Ok((Self::Revolution { frame, profile }, false))
    }

    /// The surface at a signed `distance` along the normal, unless this one is a general sweep.
    pub(crate) fn offset(self, distance: f64) -> Option<Self> {
        Some(match self {
            Self::Plane(frame) => Self::Plane(Frame { origin: frame.origin + distance * frame.z, ..frame }),
            Self::Cone { frame, radius, angle } => {
                Self::Cone { frame, radius: radius + distance / angle.cos(), angle }
            }
            Self::Sphere { frame, radius } => Self::Sphere { frame, radius: radius + distance },
            Self::Torus { frame, major, minor } => Self::Torus { frame, major, minor: minor + distance },
            Self::Spline(basis) => Self::Offset { basis, distance },
            Self::Offset { basis, distance: first } => Self::Offset { basis, distance: first + distance },
            Self::Revolution { .. } | Self::Extrusion { .. } => return None,
        })
    }

    /// Whether it is the inner sheet of a torus that crosses its axis.
    pub(crate) fn is_lemon(&self) -> bool {
        matches!(*self, Self::Torus { major, minor, .. } if major < 0.0 && -major < minor.abs())
    }

    /// The points at which a sphere, or a torus that reaches its axis, meets the axis.
    pub(crate) fn poles(&self) -> Option<[Vec3; 2]> {
        let (frame, height) = match *self {
            Self::Sphere { frame, radius } => (frame, radius),
            Self::Torus { frame, major, minor } if major.abs() <= minor.abs() => {
                (frame, (minor * minor - major * major).sqrt())
            }
            _ => return None,
        };
        Some([-height, height].map(|z| frame.origin + z * frame.z))
    }

    /// Whether the normal of its image under `map` is opposite to the cross product of the mapped tangents.
    /// A frame stays right-handed in a mirror, so a surface of revolution then turns the other way.
    pub(crate) fn is_reversed_by(&self, map: &Affine) -> bool {
        let turns = matches!(
            self,
            Self::Cone { .. } | Self::Sphere { .. } | Self::Torus { .. } | Self::Revolution { .. }
        );
        turns && map.determinant() < 0.0
    }

    /// The image under an affine map, which must be a similarity unless the carrier is a plane or a spline.
    pub(crate) fn transformed(&self, map: &Affine) -> Result<Self> {
        let [x, y, z] = [Vec3::X, Vec3::Y, Vec3::Z].map(|axis| map.apply_vector(axis));
        let scale = map.determinant().abs().cbrt();
        let is_similarity = [x, y, z].iter().all(|axis| (axis.norm() - scale).abs() <= 1e-5 * scale);
        let moved = |f: &Frame| Frame::new(map.apply(f.origin), map.apply_vector(f.z), map.apply_vector(f.x));
        Ok(match self {
            Self::Plane(frame) => {
                let [x, y] = [frame.x, frame.y].map(|axis| map.apply_vector(axis));
                Self::Plane(Frame::new(map.apply(frame.origin), x.cross(y), x)?)
            }
            Self::Spline(patch) => Self::Spline(patch.transformed(map)?),
            Self::Extrusion { profile, direction } => Self::Extrusion {
                profile: profile.transformed(map)?,
                direction: map.apply_vector(*direction),
            },
            _ if !is_similarity => {
                return Err(Error::unsupported("a stretched offset or surface of revolution"));
            }
            Self::Offset { basis, distance } => {
                Self::Offset { basis: basis.transformed(map)?, distance: distance * map.determinant().cbrt() }
            }
            Self::Cone { frame, radius, angle } => {
                Self::Cone { frame: moved(frame)?, radius: radius * scale, angle: *angle }
            }
            Self::Sphere { frame, radius } => Self::Sphere { frame: moved(frame)?, radius: radius * scale },
            Self::Torus { frame, major, minor } => {
                Self::Torus { frame: moved(frame)?, major: major * scale, minor: minor * scale }
            }
            Self::Revolution { frame, profile } => {
                Self::Revolution { frame: moved(frame)?, profile: profile.transformed(map)? }
            }
        })
    }
}
