//! Cones, spheres, tori and other surfaces of revolution, with the angle of turning as first parameter.

use std::f64::consts::{FRAC_PI_2, PI};

use nurbs_geom::{Affine, NurbsPatch, SurfacePoint, Vec3};

use super::Precision;
use crate::bounds::Bounds;
use crate::brep::{Carrier, Circle, Curve, Edge, Frame, closest_parameter, parameters};
use crate::error::{Error, Result};

pub(super) struct Revolved {
    frame: Frame,
    /// In the frame's coordinates. A line or circle lies in the half-plane y = 0, x ≥ 0.
    pub profile: Curve,
    pub range: [f64; 2],
}

impl Revolved {
    /// The sheet of `carrier` on which the `points` of a face lie. A sphere is turned to suit the `edges`.
    pub(super) fn new(
        carrier: &Carrier,
        edges: &[&Edge],
        points: &[Vec3],
        precision: Precision,
    ) -> Result<Self> {
        let circle =
            |major: f64, r: f64| Curve::Ellipse { centre: major * Vec3::X, x: r * Vec3::X, y: r * Vec3::Z };
        match *carrier {
            Carrier::Cone { frame, radius, angle } if radius != 0.0 || angle != 0.0 => {
                let heights = || points.iter().map(|&point| frame.cylindrical(point)[1]);
                let sheet = heights().map(|z| radius + z * angle.tan()).sum::<f64>().signum();
                let direction = Vec3::new(sheet * angle.tan(), 0.0, 1.0).normalized();
                let extent = Bounds::of(heights().map(|z| z / direction.z * Vec3::X)).grown(precision.size);
                let mut range = [extent.low[0], extent.high[0]];
                let apex = -sheet * radius / direction.x;
                // A face with one loop runs to the apex, however far that is.
                if (apex - range[0]).abs() < 1e3 * precision.size {
                    range[usize::from(direction.x < 0.0)] = apex;
                }
                Ok(Self {
                    frame,
                    profile: Curve::Line { origin: sheet * radius * Vec3::X, direction },
                    range,
                })
            }
            Carrier::Sphere { frame, radius } if radius != 0.0 => {
                let frame = sphere_frame(frame, radius.abs(), edges, precision.goal.accept)?;
                Ok(Self { frame, profile: circle(0.0, radius.abs()), range: [-FRAC_PI_2, FRAC_PI_2] })
            }
            Carrier::Torus { frame, major, minor } if minor != 0.0 => {
                let minor = minor.abs();
                let major =
                    if is_on_other_sheet(carrier, points) || major <= -minor { -major } else { major };
                let reach = if major < minor { (-major / minor).clamp(-1.0, 1.0).acos() } else { PI };
                Ok(Self { frame, profile: circle(major, minor), range: [-reach, reach] })
            }
            Carrier::Revolution { frame, ref profile } => {
                let local = profile.transformed(&frame.to_local())?;
                Ok(Self { frame, range: local.domain(), profile: Curve::Spline(local) })
            }
            _ => Err(Error::malformed("its surface has no radius")),
        }
    }

    pub(super) fn evaluate(&self, angle: f64, t: f64) -> SurfacePoint {
        let Frame { origin, x, y, z } = self.frame;
        let (sin, cos) = angle.sin_cos();
        let (x, y) = (cos * x + sin * y, cos * y - sin * x);
        let (p, tangent) = (self.profile.point(t), self.profile.tangent(t));
        SurfacePoint {
            position: origin + p.x * x + p.y * y + p.z * z,
            du: p.x * y - p.y * x,
            dv: tangent.x * x + tangent.y * y + tangent.z * z,
        }
    }

    /// The parameters of the closest point.
    pub(super) fn project(&self, point: Vec3) -> [f64; 2] {
        let local = self.frame.to_local().apply(point);
        let meridian = |p: Vec3| Vec3::new(p.x.hypot(p.y), 0.0, p.z);
        let t = match &self.profile {
            Curve::Spline(curve) => {
                closest_parameter(|t| meridian(curve.evaluate(t)), &parameters(curve, 16), meridian(local)).0
            }
            profile => profile.parameter(meridian(local)).max(self.range[0]).min(self.range[1]),
        };
        let own = self.profile.point(t);
        let offset = if matches!(self.profile, Curve::Spline(_)) { own.y.atan2(own.x) } else { 0.0 };
        [local.y.atan2(local.x) - offset, t]
    }

    /// The exact patch over a rectangle of parameters.
    pub(super) fn rectangle(&self, [start, end]: [f64; 2], range: [f64; 2]) -> Result<NurbsPatch> {
        let placement = Affine::rotation(Vec3::Z, start).then(&self.frame.to_world());
        let profile = self.profile.segment(range, true)?.transformed(&placement)?;
        Ok(NurbsPatch::revolved(&profile, self.frame.origin, self.frame.z, end - start)?.transposed())
    }
}

/// Whether the `points` of a face show it to be on the other sheet of a torus than the file declares.
pub(super) fn is_on_other_sheet(carrier: &Carrier, points: &[Vec3]) -> bool {
    let Carrier::Torus { frame, major, minor } = *carrier else { return false };
    let misfit = |major: f64| -> f64 {
        let off = |&point: &Vec3| {
            let [r, z] = frame.cylindrical(point);
            ((r - major).hypot(z) - minor.abs()).abs()
        };
        points.iter().map(off).sum()
    };
    major.abs() < minor.abs() && misfit(-major) < 0.5 * misfit(major)
}

/// The frame in which most edges are meridians or parallels, and the rest stay clear of the poles.
fn sphere_frame(frame: Frame, radius: f64, edges: &[&Edge], tolerance: f64) -> Result<Frame> {
    let curves: Vec<Vec<Vec3>> =
        edges.iter().map(|edge| edge.points().map(|p| p - frame.origin).collect()).collect();
    let circles: Vec<Option<Circle>> =
        curves.iter().map(|points| Circle::through(points, tolerance)).collect();
    let middle: Vec3 =
        curves.iter().map(|points| points.iter().copied().sum::<Vec3>() / points.len() as f64).sum();
    let sideways = middle.perpendicular();

    let mut axes = vec![frame.z];
    axes.extend(circles.iter().flatten().take(16).map(|circle| circle.normal));
    axes.extend(curves.iter().take(16).map(|points| points[0].normalized()));
    axes.extend([sideways, middle.cross(sideways).normalized(), middle.normalized(), frame.x, frame.y]);
    let cost = |axis: &Vec3| -> f64 {
        let of_edge = |(points, circle): (&Vec<Vec3>, &Option<Circle>)| match circle {
            Some(c) if c.normal.cross(*axis).norm() * c.radius <= tolerance => 0.0,
            Some(c) if c.centre.norm().max(c.normal.dot(*axis).abs() * radius) <= tolerance => 0.0,
            _ => {
                1.0 / points
                    .iter()
                    .fold(1.0, |sine: f64, p| sine.min(p.cross(*axis).norm() / radius))
                    .max(1e-3)
            }
        };
        curves.iter().zip(&circles).map(of_edge).sum()
    };
    let best = axes.into_iter().filter(|axis| axis.norm() > 0.5).min_by(|a, b| cost(a).total_cmp(&cost(b)));
    Frame::new(frame.origin, best.unwrap_or(frame.z), frame.x)
}
