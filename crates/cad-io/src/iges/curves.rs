//! IGES curves, as NURBS together with the parametrisation that the standard gives each type.

use std::f64::consts::TAU;

use nurbs_geom::{Affine, NurbsCurve, Vec3};
use splines::KnotVector;

use super::file::{Entity, File};
use crate::brep::{Curve, join, knot_vector};
use crate::error::{Error, Result};
use crate::limits;

/// A curve that is not composite.
#[derive(Clone)]
pub(super) struct Piece {
    pub nurbs: NurbsCurve,
    /// The curve with the file's parameter, before `placement`.
    native: Curve,
    range: [f64; 2],
    placement: Affine,
}

/// Pieces end to end. The parameter runs on from one to the next.
#[derive(Clone)]
pub(super) struct Path(pub Vec<Piece>);

impl Path {
    pub(super) fn range(&self) -> [f64; 2] {
        match &self.0[..] {
            [only] => only.range,
            pieces => [0.0, pieces.iter().map(|piece| piece.range[1] - piece.range[0]).sum()],
        }
    }

    pub(super) fn point(&self, t: f64) -> Vec3 {
        let mut rest = t - self.range()[0];
        let mut pieces = self.0.iter().peekable();
        while let Some(piece) = pieces.next() {
            let [start, end] = piece.range;
            if rest <= end - start || pieces.peek().is_none() {
                return piece.placement.apply(piece.native.point(start + rest));
            }
            rest -= end - start;
        }
        Vec3::ZERO
    }

    /// The point at a fraction of the range.
    pub(super) fn at(&self, fraction: f64) -> Vec3 {
        let [start, end] = self.range();
        self.point(start + fraction * (end - start))
    }

    pub(super) fn nurbs(&self) -> Result<NurbsCurve> {
        join(&self.0.iter().map(|piece| piece.nurbs.clone()).collect::<Vec<_>>())
    }
}

impl File {
    /// The curve at `pointer`, moved by its own matrix and then by `outer`.
    pub(super) fn path(&self, pointer: usize, outer: &Affine) -> Result<Path> {
        self.visit(pointer, |entity| {
            let placement = self.placement(entity)?.then(outer);
            let (native, range) = match entity.kind {
                100 => circular_arc(entity)?,
                102 => return self.composite(entity, &placement),
                104 => conic_arc(entity)?,
                106 => polyline(entity)?,
                110 => {
                    let origin = entity.point(1)?;
                    (Curve::Line { origin, direction: entity.point(4)? - origin }, [0.0, 1.0])
                }
                112 => cubic_spline(entity)?,
                126 => b_spline(entity)?,
                142 if entity.count(4)? != 0 => return self.path(entity.count(4)?, &placement),
                _ => return Err(entity.unsupported("a curve")),
            };
            let nurbs = native.segment(range, true)?.transformed(&placement)?;
            Ok(Path(vec![Piece { nurbs, native, range, placement }]))
        })
    }

    fn composite(&self, entity: &Entity, placement: &Affine) -> Result<Path> {
        let mut pieces = Vec::new();
        for index in 0..entity.count(1)? {
            let pointer = entity.count(2 + index)?;
            // Points may stand between the curves.
            if !matches!(self.get(pointer)?.kind, 116 | 132) {
                pieces.extend(self.path(pointer, placement)?.0);
                limits::curves(pieces.len())?;
            }
        }
        if pieces.is_empty() { Err(Error::malformed("it has no curves")) } else { Ok(Path(pieces)) }
    }
}

/// The angles of an anticlockwise arc, which is whole if its ends are the same.
fn angles(ellipse: &Curve, ends: [Vec3; 2]) -> [f64; 2] {
    let [start, end] = ends.map(|point| ellipse.parameter(point));
    let start = if start < -1e-9 { start + TAU } else { start };
    let sweep = (end - start).rem_euclid(TAU);
    [start, start + if sweep < 1e-8 { TAU } else { sweep }]
}

fn circular_arc(entity: &Entity) -> Result<(Curve, [f64; 2])> {
    let values = entity.reals(1, 7)?;
    let [centre, start, end] = [1, 3, 5].map(|i| Vec3::new(values[i], values[i + 1], values[0]));
    let radius = centre.distance(start);
    if radius == 0.0 {
        return Ok((Curve::Line { origin: centre, direction: Vec3::ZERO }, [0.0, 1.0]));
    }
    let circle = Curve::Ellipse { centre, x: radius * Vec3::X, y: radius * Vec3::Y };
    let range = angles(&circle, [start, end]);
    Ok((circle, range))
}

/// An arc of A x² + B xy + C y² + D x + E y + F = 0.
fn conic_arc(entity: &Entity) -> Result<(Curve, [f64; 2])> {
    let values = entity.reals(1, 11)?;
    let [a, b, c, d, e, f, z] = std::array::from_fn(|i| values[i]);
    let ends = [7, 9].map(|i| Vec3::new(values[i], values[i + 1], z));
    // Along the principal axes, the equation is Σ (square xᵢ² + linear xᵢ) + F = 0.
    let turn = if b == 0.0 { 0.0 } else { 0.5 * b.atan2(a - c) };
    let axes = [Vec3::new(turn.cos(), turn.sin(), 0.0), Vec3::new(-turn.sin(), turn.cos(), 0.0)];
    let square = axes.map(|p| a * p.x * p.x + b * p.x * p.y + c * p.y * p.y);
    let linear = axes.map(|p| d * p.x + e * p.y);
    let shift = [0, 1].map(|i| -0.5 * linear[i] / square[i]);
    let (weak, strong) = if square[0].abs() < square[1].abs() { (0, 1) } else { (1, 0) };

    let curve = if entity.form == 3 || square[weak].abs() <= 1e-12 * square[strong].abs() {
        let height = (square[strong] * shift[strong].powi(2) - f) / linear[weak];
        let apex = z * Vec3::Z + shift[strong] * axes[strong] + height * axes[weak];
        Curve::Parabola { apex, x: -square[strong] / linear[weak] * axes[weak], y: axes[strong] }
    } else {
        let centre = z * Vec3::Z + shift[0] * axes[0] + shift[1] * axes[1];
        let level = square[0] * shift[0].powi(2) + square[1] * shift[1].powi(2) - f;
        let semi = [0, 1].map(|i| (level / square[i]).abs().sqrt() * axes[i]);
        if square[0] * square[1] > 0.0 {
            let ellipse = Curve::Ellipse { centre, x: semi[0], y: semi[1] };
            let range = angles(&ellipse, ends);
            return Ok((ellipse, range));
        }
        let real = usize::from(level / square[0] < 0.0);
        let branch = (ends[0] - centre).dot(semi[real]).signum();
        Curve::Hyperbola { centre, x: branch * semi[real], y: semi[1 - real] }
    };
    let nurbs = curve.between(ends, true)?;
    Ok((Curve::Spline(nurbs), [0.0, 1.0]))
}

fn polyline(entity: &Entity) -> Result<(Curve, [f64; 2])> {
    let count = limits::control_points(&[entity.count(2)?])?;
    let point = |i: usize| match entity.count(1)? {
        1 => Ok(Vec3::new(entity.real(4 + 2 * i)?, entity.real(5 + 2 * i)?, entity.real(3)?)),
        2 => entity.point(3 + 3 * i),
        _ => entity.point(3 + 6 * i),
    };
    let mut points = (0..count).map(point).collect::<Result<Vec<_>>>()?;
    if entity.form == 63 && points.first() != points.last() {
        points.push(points[0]);
    }
    let spans = points.len().saturating_sub(1);
    let range = [0.0, spans as f64];
    let curve =
        NurbsCurve::new(KnotVector::uniform(1, spans)?.rescaled(range)?, points, vec![1.0; spans + 1])?;
    Ok((Curve::Spline(curve), range))
}

/// Cubic pieces, each given by the powers of the distance from its first break.
fn cubic_spline(entity: &Entity) -> Result<(Curve, [f64; 2])> {
    let spans = limits::control_points(&[entity.count(4)?])?;
    let breaks = entity.reals(5, spans + 1)?;
    let mut points = Vec::new();
    for span in 0..spans {
        let values = entity.reals(6 + spans + 12 * span, 12)?;
        let length = breaks[span + 1] - breaks[span];
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|k| Vec3::new(values[k], values[4 + k], values[8 + k]) * length.powi(k as i32));
        points.pop();
        points.extend([a, a + b / 3.0, a + (2.0 * b + c) / 3.0, a + b + c + d]);
    }
    let knots = KnotVector::open(3, &breaks, &vec![3; spans.saturating_sub(1)])?;
    let (range, weights) = (knots.domain(), vec![1.0; points.len()]);
    Ok((Curve::Spline(NurbsCurve::new(knots, points, weights)?), range))
}

fn b_spline(entity: &Entity) -> Result<(Curve, [f64; 2])> {
    let count = limits::control_points(&[entity.count(1)? + 1])?;
    let degree = limits::degree(entity.count(2)?)?;
    let knots = knot_vector(degree, entity.reals(7, count + degree + 1)?)?;
    let first = 7 + count + degree + 1;
    let range = used_range(entity, first + 4 * count, &knots)?;
    let curve = NurbsCurve::new(knots, entity.points(first + count, count)?, entity.reals(first, count)?)?;
    Ok((Curve::Spline(curve), range))
}

/// The part of the knots' domain that the two fields from `index` select.
pub(super) fn used_range(entity: &Entity, index: usize, knots: &KnotVector) -> Result<[f64; 2]> {
    let [start, end] = knots.domain();
    if !entity.has(index + 1) {
        return Ok([start, end]);
    }
    // The range is often written with fewer digits than the knots.
    let snap =
        |t: f64| knots.breaks().into_iter().find(|knot| (knot - t).abs() < 1e-8 * (end - start)).unwrap_or(t);
    let range = [entity.real(index)?, entity.real(index + 1)?].map(|t| snap(t).clamp(start, end));
    Ok(if range[0] < range[1] { range } else { [start, end] })
}
