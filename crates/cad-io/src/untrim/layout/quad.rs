//! Four-sided pieces of the plane, their Coons maps, and how good those are.

use std::f64::consts::PI;
use std::rc::Rc;

use nurbs_geom::{SurfacePoint, Vec3};

use super::Rules;
use super::region::Ring;
use super::segment::Segment;
use crate::bounds::Bounds;

/// The angle through which one side may turn.
const MAX_TURN: f64 = 2.2;

/// The bottom, right, top and left side, anticlockwise. In a triangle the left one is a point.
#[derive(Clone)]
pub(in crate::untrim) struct Quad {
    pub sides: [Rc<Segment>; 4],
}

/// A quadrilateral whose map does not fold.
#[derive(Clone)]
pub(super) struct Rated {
    pub quad: Quad,
    /// What it will cost a solver; a square costs 1.
    pub cost: f64,
    /// The least sine of the angle between its parameter lines.
    pub sine: f64,
}

impl Quad {
    /// The Coons map on a grid, whose first parameter runs fastest.
    pub(in crate::untrim) fn grid(&self, us: &[f64], vs: &[f64]) -> Vec<SurfacePoint> {
        let [bottom, right, top, left] = &self.sides;
        // Opposite sides run opposite ways.
        let pairs = |with: &Segment, against: &Segment, at: &[f64]| -> Vec<[Vec3; 4]> {
            at.iter()
                .map(|&s| [with.point(s), with.tangent(s), against.point(1.0 - s), -against.tangent(1.0 - s)])
                .collect()
        };
        let (rows, columns) = (pairs(bottom, top, us), pairs(right, left, vs));
        let ([p00, p10], [p11, p01]) = (bottom.ends, top.ends);
        let mut grid = Vec::with_capacity(us.len() * vs.len());
        for (&v, &[r, dr, l, dl]) in vs.iter().zip(&columns) {
            // How far the left and right side bulge from their chords.
            let (l, dl, r, dr) =
                (l - p00 - v * (p01 - p00), dl - (p01 - p00), r - p10 - v * (p11 - p10), dr - (p11 - p10));
            grid.extend(us.iter().zip(&rows).map(|(&u, &[b, db, t, dt])| SurfacePoint {
                position: b + v * (t - b) + l + u * (r - l),
                du: db + v * (dt - db) + r - l,
                dv: t - b + dl + u * (dr - dl),
            }));
        }
        grid
    }

    /// Its extent, if its sides are parallel to the axes.
    pub(in crate::untrim) fn rectangle(&self, tolerance: f64) -> Option<Bounds> {
        let is_level = |side: &Rc<Segment>| side.length > 0.0 && side.is_level(tolerance);
        self.sides.iter().all(is_level).then(|| Bounds::of(self.sides.iter().map(|side| side.ends[0])))
    }

    /// The best single patch for a ring of three or four sides, if there is one.
    pub(super) fn filling(ring: &Ring, rules: &Rules) -> Option<Rated> {
        if ring.segments.iter().any(|side| side.last().turned > MAX_TURN)
            || ring.angles.iter().any(|&angle| angle > 0.99 * PI)
        {
            return None;
        }
        match &ring.segments[..] {
            [a, b, c, d] => Self { sides: [a, b, c, d].map(Rc::clone) }.rated(rules),
            sides @ [_, _, _] => {
                let with_apex = |k: usize| {
                    let [bottom, right, top] = [0, 1, 2].map(|i| sides[(k + i) % 3].clone());
                    // Two collapsed sides must be opposite each other.
                    let is_pole = |side: &Segment| {
                        side.is_line() && side.ends.iter().all(|&end| rules.pole_at(end).is_some())
                    };
                    let apex = Rc::new(Segment::line(bottom.ends[0], bottom.ends[0]));
                    (!is_pole(&bottom) && !is_pole(&top))
                        .then_some(Self { sides: [bottom, right, top, apex] })?
                        .rated(rules)
                };
                (0..3).filter_map(with_apex).min_by(|a, b| a.cost.total_cmp(&b.cost))
            }
            _ => None,
        }
    }

    /// A square with four quadrilaterals round it, for a ring without corners.
    pub(super) fn butterfly(ring: &Ring, rules: &Rules) -> Option<Vec<Rated>> {
        let count = ring.segments.len();
        if 4 % count != 0 || ring.angles.iter().any(|angle| (angle - PI).abs() > 0.3) {
            return None;
        }
        let arcs = [0, 1, 2, 3].map(|k| {
            let (segment, parts) = (&ring.segments[k * count / 4], 4 / count);
            let at = |i: usize| {
                if i.is_multiple_of(parts) {
                    (i / parts) as f64
                } else {
                    segment.at_turning(i as f64 / parts as f64)
                }
            };
            Rc::new(segment.part([at(k % parts), at(k % parts + 1)]))
        });
        let centre = arcs.iter().map(|arc| arc.ends[0]).sum::<Vec3>() / 4.0;
        let inner = |k: usize| centre + 0.55 * (arcs[k % 4].ends[0] - centre);
        let line = |start, end| Rc::new(Segment::line(start, end));
        let wing = |(k, arc): (usize, &Rc<Segment>)| {
            let sides = [
                arc.clone(),
                line(arc.ends[1], inner(k + 1)),
                line(inner(k + 1), inner(k)),
                line(inner(k), arc.ends[0]),
            ];
            Self { sides }.rated(rules).filter(|wing| wing.sine > 0.3 && arc.last().turned <= MAX_TURN)
        };
        let body = Self { sides: [0, 1, 2, 3].map(|k| line(inner(k), inner(k + 1))) }.rated(rules);
        [body].into_iter().chain(arcs.iter().enumerate().map(wing)).collect()
    }

    /// The corners that lie on a pole while neither of their sides runs along it. Both sides leave the pole
    /// at the same longitude, so on the surface they are tangent, whatever their angle in the chart.
    fn cusps(&self, rules: &Rules) -> usize {
        let pole = |k: usize| rules.pole_at(self.sides[k % 4].ends[0]);
        (0..4).filter(|&k| pole(k).is_some() && pole(k) != pole(k + 1) && pole(k) != pole(k + 3)).count()
    }

    fn rated(self, rules: &Rules) -> Option<Rated> {
        let is_triangle = self.sides[3].length == 0.0;
        let [us, vs] = [0, 1].map(|k| {
            let pair = [&self.sides[k], &self.sides[k + 2]];
            let steps = pair
                .iter()
                .map(|side| if side.centre().is_some() { 8 } else { side.samples.len() - 1 })
                .max()
                .unwrap_or(1)
                .min(48);
            let steps = if self.sides.iter().all(|side| side.is_line()) { 1 } else { steps.max(4) };
            (0..=steps).map(|i| i as f64 / steps as f64).collect::<Vec<f64>>()
        });
        // A triangle's map is singular at the apex, and its Jacobian should grow in proportion from there.
        let us: Vec<f64> = us.into_iter().map(|u| if is_triangle { u.max(0.02) } else { u }).collect();
        let (mut sine, mut least, mut most) = (1.0_f64, f64::INFINITY, 0.0_f64);
        for (point, &u) in self.grid(&us, &vs).iter().zip(us.iter().cycle()) {
            let jacobian = point.du.cross(point.dv).z;
            let local = jacobian / (point.du.norm() * point.dv.norm());
            if local.is_nan() || local < 1e-5 {
                return None;
            }
            sine = sine.min(local);
            let relative = if is_triangle { jacobian / u } else { jacobian };
            (least, most) = (least.min(relative), most.max(relative));
        }
        let [width, height] = [0, 1].map(|k| self.sides[k].length.max(self.sides[k + 2].length));
        let [across, up] = [0, 1].map(|k| (self.sides[k].spans() + self.sides[k + 2].spans() - 1) as f64);
        let excess = |ratio: f64| ratio.ln().max(0.0);
        let cost = (across * up).sqrt()
            + 1.5 * excess(0.8 / sine.max(0.02))
            + 0.25 * excess(most / least / 4.0)
            + 0.35 * excess((width / height).max(height / width) / 5.0)
            + if is_triangle { 0.9 } else { 0.0 }
            + 6.0 * self.cusps(rules) as f64
            + if rules.is_flat || self.rectangle(rules.tolerance).is_some() { 0.0 } else { 0.3 };
        Some(Rated { quad: self, cost, sine })
    }
}
