//! IGES surfaces, with the parametrisation to which their trimming curves refer.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use nurbs_geom::{Affine, Mapping, NurbsPatch, Vec3};

use splines::KnotVector;

use super::curves::{Path, used_range};
use super::file::{Entity, File};
use crate::bounds::Bounds;
use crate::brep::{Carrier, Circle, Frame, Parametrisation, closest_parameter, knot_vector, parameters};
use crate::error::{Error, Result};
use crate::{fit, limits};

pub(super) struct Surface {
    pub carrier: Carrier,
    /// Whether the file's normal is opposite to the carrier's.
    pub is_reversed: bool,
    /// All of it, with the file's normal, if it is bounded.
    pub whole: Option<NurbsPatch>,
    pub parametrisation: Option<Parametrisation>,
    /// The parameters that it has.
    pub domain: Bounds,
    /// A point of the carrier that the file's surface does not reach.
    pub beyond: Option<Vec3>,
    /// How far the carrier is from the file's surface.
    pub deviation: f64,
}

impl Surface {
    fn unbounded(carrier: Carrier, parametrisation: Option<Parametrisation>) -> Self {
        let domain = rectangle([[-limits::MAGNITUDE, limits::MAGNITUDE]; 2]);
        Self {
            carrier,
            is_reversed: false,
            whole: None,
            parametrisation,
            domain,
            beyond: None,
            deviation: 0.0,
        }
    }

    fn spline(patch: NurbsPatch, parametrisation: impl Fn(Vec3) -> Vec3 + Send + Sync + 'static) -> Self {
        let surface = Self::unbounded(Carrier::Spline(patch.clone()), Some(Arc::new(parametrisation)));
        Self { whole: Some(patch), domain: rectangle([[0.0, 1.0]; 2]), ..surface }
    }

    fn transformed(self, map: Affine) -> Result<Self> {
        let moved = |inner: Parametrisation| Arc::new(move |uv| map.apply(inner(uv))) as Parametrisation;
        Ok(Self {
            carrier: self.carrier.transformed(&map)?,
            is_reversed: self.is_reversed != self.carrier.is_reversed_by(&map),
            deviation: self.deviation * map.determinant().abs().cbrt(),
            whole: self.whole.map(|patch| patch.transformed(&map)).transpose()?,
            parametrisation: self.parametrisation.map(moved),
            domain: self.domain,
            beyond: self.beyond.map(|point| map.apply(point)),
        })
    }
}

impl File {
    /// The surface at `pointer`, moved by its own matrix and then by `outer`.
    pub(super) fn surface(&self, pointer: usize, outer: &Affine) -> Result<Surface> {
        self.visit(pointer, |entity| {
            let surface = match entity.kind {
                108 => plane(entity)?,
                114 => bicubic_spline(entity)?,
                118 => self.ruled(entity)?,
                120 => self.revolved(entity)?,
                122 => self.extruded(entity)?,
                128 => b_spline(entity)?,
                140 => self.offset(entity)?,
                190 | 192 | 194 | 196 | 198 => self.analytic(entity)?,
                _ => return Err(entity.unsupported("a surface")),
            };
            surface.transformed(self.placement(entity)?.then(outer))
        })
    }

    fn curve_of(&self, entity: &Entity, index: usize) -> Result<Path> {
        self.path(entity.count(index)?, &Affine::default())
    }

    /// Straight lines between points at equal fractions of two curves' length (form 0) or range (form 1).
    fn ruled(&self, entity: &Entity) -> Result<Surface> {
        let paths = [self.curve_of(entity, 1)?, self.curve_of(entity, 2)?];
        let is_opposed = entity.count(3)? == 1;
        let [first, second] = [paths[0].nurbs()?, paths[1].nurbs()?];
        let exact = NurbsPatch::ruled(&first, &if is_opposed { second.reversed() } else { second })?;
        let rails = paths.map(|path| {
            let by_length = (entity.form == 0).then(|| fit::ArcLength::new(|s| path.at(s), &[0.0, 1.0]));
            move |s: f64| path.at(by_length.as_ref().map_or(s, |table| table.parameter(|s| path.at(s), s)))
        });
        let point = move |u: f64, v: f64| {
            (1.0 - v) * rails[0](u) + v * rails[1](if is_opposed { 1.0 - u } else { u })
        };

        // The NURBS form pairs the points of the curves by its own parameter, which may differ.
        let size = Bounds::of(exact.points().iter().copied()).diagonal();
        let projector = nurbs_geom::Projector::new(&exact);
        let is_on_exact =
            |k: u8| projector.closest_point(point(0.03 + 0.13 * f64::from(k), 0.5)).1 <= 1e-7 * size;
        let (patch, deviation) = if (0..8).all(is_on_exact) {
            (exact.clone(), 0.0)
        } else {
            let goal = fit::Goal { aim: 1e-8 * size, accept: 1e-7 * size, tolerate: 1e-6 * size };
            let (patch, error) = fit::surface(&fit::pointwise(&point), &Default::default(), goal)?;
            if error > 1e-5 * size {
                return Err(
                    entity.unsupported("a surface between curves whose kinks are not opposite each other")
                );
            }
            (patch, error)
        };
        Ok(Surface { deviation, ..Surface::spline(patch, move |p| point(p.x, p.y)) })
    }

    fn revolved(&self, entity: &Entity) -> Result<Surface> {
        let (line, path) = (self.curve_of(entity, 1)?, self.curve_of(entity, 2)?);
        let (origin, axis) = (line.at(0.0), line.at(1.0) - line.at(0.0));
        let (start, end) = (entity.real(3)?, entity.real(4)?);
        let sweep = if (end - start - TAU).abs() < 1e-5 { TAU } else { end - start };
        let profile = path.nurbs()?;
        let turn = move |angle: f64| {
            Affine::translation(-origin)
                .then(&Affine::rotation(axis, angle))
                .then(&Affine::translation(origin))
        };
        let (carrier, is_opposed) = Carrier::revolution(profile.clone(), origin, axis)?;
        let profile = profile.transformed(&turn(start))?;
        let whole = NurbsPatch::revolved(&profile, origin, axis, sweep)?;

        // Spheres and tori are taken whole, so remember a point that was not part of this one.
        let [first, middle, last] = [0.0, 0.5, 1.0].map(|s| path.at(s));
        let arc = Circle::through(&[first, middle, last], f64::INFINITY);
        let beyond = match (arc, &carrier) {
            _ if sweep.abs() < TAU => Some(turn(start + 0.5 * sweep + PI).apply(middle)),
            (Some(arc), Carrier::Torus { major, minor, .. }) if major > minor => {
                (first.distance(last) > 1e-5 * minor).then(|| 2.0 * arc.centre - middle)
            }
            (_, Carrier::Sphere { radius, .. } | Carrier::Torus { minor: radius, .. }) => {
                let is_missed = |pole: &Vec3| {
                    closest_parameter(|t| profile.evaluate(t), &parameters(&profile, 16), *pole).1
                        > 1e-4 * radius
                };
                carrier.poles().into_iter().flatten().find(is_missed)
            }
            _ => None,
        };
        let domain = rectangle([path.range(), [start, end]]);
        let parametrisation: Parametrisation = Arc::new(move |p| turn(p.y).apply(path.point(p.x)));
        // IGES puts the profile's parameter first, and the carriers put it second.
        Ok(Surface {
            carrier,
            is_reversed: !is_opposed,
            whole: Some(whole),
            parametrisation: Some(parametrisation),
            domain,
            beyond,
            deviation: 0.0,
        })
    }

    fn extruded(&self, entity: &Entity) -> Result<Surface> {
        let path = self.curve_of(entity, 1)?;
        let vector = entity.point(2)? - path.at(0.0);
        Ok(Surface::spline(NurbsPatch::extruded(&path.nurbs()?, vector)?, move |p| {
            path.at(p.x) + p.y * vector
        }))
    }

    /// Its trims need curves in space, and without any it must be the offset of a spline.
    fn offset(&self, entity: &Entity) -> Result<Surface> {
        let basis = self.surface(entity.count(5)?, &Affine::default())?;
        // The first three fields give the normal, at the middle of the basis, that counts as positive.
        let normal = basis.whole.as_ref().map(|whole| whole.evaluate(0.5, 0.5).normal());
        let is_opposed = normal.unwrap_or_default().dot(entity.point(1)?) < 0.0;
        let distance = if is_opposed == basis.is_reversed { entity.real(4)? } else { -entity.real(4)? };
        let carrier = basis
            .carrier
            .offset(distance)
            .ok_or_else(|| entity.unsupported("the offset of a swept surface"))?;
        Ok(Surface {
            is_reversed: basis.is_reversed,
            deviation: basis.deviation,
            ..Surface::unbounded(carrier, None)
        })
    }

    /// The plane, cylinder, cone, sphere and torus of solid models. Their angles are in degrees.
    fn analytic(&self, entity: &Entity) -> Result<Surface> {
        let origin = self.visit_kind(entity.count(1)?, 116, |p| Ok(self.placement(p)?.apply(p.point(1)?)))?;
        let direction = |index: usize, default: Vec3| match entity.count(index) {
            Ok(0) | Err(_) => Ok(default),
            Ok(pointer) => {
                self.visit_kind(pointer, 123, |d| Ok(self.placement(d)?.apply_vector(d.point(1)?)))
            }
        };
        let frame = |axis: usize, reference: usize| match (entity.kind, entity.form) {
            (196, 0) => Frame::new(origin, Vec3::Z, Vec3::X),
            (_, 0) => Frame::new(origin, direction(axis, Vec3::ZERO)?, Vec3::X),
            _ => Frame::new(origin, direction(axis, Vec3::ZERO)?, direction(reference, Vec3::X)?),
        };
        let carrier = match entity.kind {
            190 => Carrier::Plane(frame(2, 3)?),
            192 => Carrier::Cone { frame: frame(2, 4)?, radius: entity.real(3)?, angle: 0.0 },
            194 => Carrier::Cone {
                frame: frame(2, 5)?,
                radius: entity.real(3)?,
                angle: entity.real(4)?.to_radians(),
            },
            196 => Carrier::Sphere { frame: frame(3, 4)?, radius: entity.real(2)? },
            _ => Carrier::Torus { frame: frame(2, 5)?, major: entity.real(3)?, minor: entity.real(4)? },
        };
        // Writers disagree on the parameters of the curved ones, so those need curves in space.
        let parametrisation = match carrier {
            Carrier::Plane(frame) if entity.form == 1 => {
                Some(Arc::new(move |p| frame.to_world().apply(p)) as Parametrisation)
            }
            _ => None,
        };
        Ok(Surface::unbounded(carrier, parametrisation))
    }
}

fn rectangle([u, v]: [[f64; 2]; 2]) -> Bounds {
    Bounds::of([0, 1].map(|end| Vec3::new(u[end], v[end], 0.0)))
}

/// A x + B y + C z = D.
fn plane(entity: &Entity) -> Result<Surface> {
    let normal = entity.point(1)?;
    let origin = normal * (entity.real(4)? / normal.norm_squared());
    Ok(Surface::unbounded(Carrier::Plane(Frame::new(origin, normal, Vec3::X)?), None))
}

/// A grid of bicubic pieces, each given by the powers of the distances from its first breaks.
fn bicubic_spline(entity: &Entity) -> Result<Surface> {
    const BEZIER: [[f64; 4]; 4] =
        [[1.0, 0.0, 0.0, 0.0], [1.0, 1.0 / 3.0, 0.0, 0.0], [1.0, 2.0 / 3.0, 1.0 / 3.0, 0.0], [1.0; 4]];
    let [m, n] = [entity.count(3)?, entity.count(4)?];
    let total = limits::control_points(&[3 * m + 1, 3 * n + 1])?;
    let breaks = [entity.reals(5, m + 1)?, entity.reals(6 + m, n + 1)?];
    let knots = |breaks: &[f64]| KnotVector::open(3, breaks, &vec![3; breaks.len().saturating_sub(2)]);
    let knots = [knots(&breaks[0])?, knots(&breaks[1])?];
    let point = |index: usize| {
        let [a, b] = [index % (3 * m + 1), index / (3 * m + 1)];
        let [i, j] = [(a / 3).min(m - 1), (b / 3).min(n - 1)];
        // Each column of pieces is followed by one that is only padding.
        let powers = entity.reals(7 + m + n + 48 * (i * (n + 1) + j), 48)?;
        let [width, height] = [breaks[0][i + 1] - breaks[0][i], breaks[1][j + 1] - breaks[1][j]];
        let term = |k: usize| {
            let scale = width.powi((k % 4) as i32) * height.powi((k / 4) as i32);
            BEZIER[a - 3 * i][k % 4]
                * BEZIER[b - 3 * j][k / 4]
                * scale
                * Vec3::new(powers[k], powers[16 + k], powers[32 + k])
        };
        Ok((0..16).map(term).sum())
    };
    let [u, v] = knots.each_ref().map(KnotVector::domain);
    let patch = NurbsPatch::new(knots, (0..total).map(point).collect::<Result<_>>()?, vec![1.0; total])?;
    let unit = |t: f64, [start, end]: [f64; 2]| (t - start) / (end - start);
    let surface =
        Surface::spline(patch.clone(), move |p| patch.evaluate(unit(p.x, u), unit(p.y, v)).position);
    Ok(Surface { domain: rectangle([u, v]), ..surface })
}

fn b_spline(entity: &Entity) -> Result<Surface> {
    let counts = [entity.count(1)? + 1, entity.count(2)? + 1];
    let total = limits::control_points(&counts)?;
    let mut next = 10;
    let mut knots = |direction: usize| {
        let degree = limits::degree(entity.count(3 + direction)?)?;
        let values = entity.reals(next, counts[direction] + degree + 1)?;
        next += values.len();
        knot_vector(degree, values)
    };
    let knots = [knots(0)?, knots(1)?];
    let domains = knots.each_ref().map(|knots| knots.domain());
    let unit = move |k: usize, t: f64| (t - domains[k][0]) / (domains[k][1] - domains[k][0]);
    let range = |k: usize| {
        Ok::<_, Error>(used_range(entity, next + 4 * total + 2 * k, &knots[k])?.map(|t| unit(k, t)))
    };
    let (u, v) = (range(0)?, range(1)?);
    let full = NurbsPatch::new(knots, entity.points(next + total, total)?, entity.reals(next, total)?)?;
    let whole = if [u, v] == [[0.0, 1.0]; 2] { full.clone() } else { full.restrict(u, v)? };
    // Trims may stray outside the stated range, so they are laid on all of the spline.
    let carrier = Carrier::Spline(full.clone());
    let parametrisation = move |p: Vec3| full.evaluate(unit(0, p.x), unit(1, p.y)).position;
    Ok(Surface { carrier, domain: rectangle(domains), ..Surface::spline(whole, parametrisation) })
}
