//! The field at points anywhere, with its one-sided limits on the surface.

use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex64;
use nurbs_geom::{Location, Vec3};
use rayon::prelude::*;

use super::{Jet, Solution};
use crate::error::{Error, require};
use crate::report::Progress;

/// Where a point lies with respect to the problem's domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// In the domain.
    InDomain,
    /// On the surface. The field there is the limit from the domain; on an open sheet, from the side of its normal.
    OnSurface,
    /// On the other side of the surface, where the problem has no field. The value there is only what the integrals give.
    WrongSide,
}

/// The total field at a list of points.
#[derive(Clone, Debug)]
pub struct Field {
    values: Vec<Complex64>,
    gradients: Option<Vec<[Complex64; 3]>>,
    placements: Vec<Placement>,
}

impl Field {
    /// The value at each point.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// The gradient at each point, if it was asked for.
    pub fn gradients(&self) -> Option<&[[Complex64; 3]]> {
        self.gradients.as_deref()
    }

    /// Where each point lies.
    pub fn placements(&self) -> &[Placement] {
        &self.placements
    }
}

/// A point too near the surface for the integrals that jump there. They are extrapolated from two points further out.
struct Limit {
    index: usize,
    samples: [Vec3; 2],
    /// The point's distance from the surface, as a fraction of the first sample's.
    fraction: f64,
}

impl Solution {
    /// The total field at each point.
    pub fn evaluate(&self, points: &[Vec3]) -> Result<Field, Error> {
        self.field(points, false)
    }

    /// The total field and its gradient at each point.
    pub fn evaluate_with_gradient(&self, points: &[Vec3]) -> Result<Field, Error> {
        require(self.space.degree() > 0 || self.densities[1].is_none(), "gradient", || {
            "needs degree 1 or more at this frequency".into()
        })?;
        self.field(points, true)
    }

    fn field(&self, points: &[Vec3], gradient: bool) -> Result<Field, Error> {
        let wrong = points.iter().position(|point| !(0.0..1e100).contains(&point.norm()));
        require(wrong.is_none(), "points", || {
            format!("has a point, number {}, that is not finite", wrong.unwrap_or(0) + 1)
        })?;
        let team = &self.numerics.team;
        let own: Vec<Vec3> = points.iter().copied().skip(team.rank()).step_by(team.size()).collect();
        let locations: Vec<Location> = own.par_iter().map(|&point| self.surface().locate(point)).collect();
        let mut jets = self.scattered(&own, &locations, gradient)?;
        jets.par_iter_mut().zip(&own).for_each(|(jet, &point)| {
            for (value, slope, direction) in
                self.incident.iter().map(|field| field.at(self.wavenumber.unwrap_or_default(), point))
            {
                jet[0] += value;
                (0..3).for_each(|c| jet[1 + c] += slope * direction[c]);
            }
        });

        // Each member of a team has a share of the rows: a placement, then the parts of the value and the gradient.
        let width = if gradient { 9 } else { 3 };
        let mut table = vec![0.0; width * points.len()];
        for ((row, jet), location) in
            table.chunks_mut(width).skip(team.rank()).step_by(team.size()).zip(jets).zip(locations)
        {
            row[0] =
                f64::from(location == Location::OnSurface) + 2.0 * f64::from(self.domain.excludes(location));
            row[1..]
                .chunks_mut(2)
                .zip(jet)
                .for_each(|(parts, value)| parts.copy_from_slice(&[value.re, value.im]));
        }
        team.sum(&mut table);
        let (rows, entry) =
            (|| table.chunks(width), |row: &[f64], n: usize| Complex64::new(row[1 + 2 * n], row[2 + 2 * n]));
        Ok(Field {
            values: rows().map(|row| entry(row, 0)).collect(),
            gradients: gradient.then(|| rows().map(|row| [1, 2, 3].map(|n| entry(row, n))).collect()),
            placements: rows()
                .map(|row| [Placement::InDomain, Placement::OnSurface, Placement::WrongSide][row[0] as usize])
                .collect(),
        })
    }

    fn scattered(&self, points: &[Vec3], locations: &[Location], gradient: bool) -> Result<Vec<Jet>, Error> {
        let jumps = gradient || self.densities[1].is_some();
        let find = |index: usize| self.limit(index, points[index], locations[index]);
        let limits: Vec<Limit> =
            (0..if jumps { points.len() } else { 0 }).into_par_iter().filter_map(find).collect();
        let mut targets = points.to_vec();
        for limit in &limits {
            targets[limit.index] = limit.samples[0];
            targets.push(limit.samples[1]);
        }
        let (done, total) = (AtomicUsize::new(0), targets.len());
        let monitor = |count: usize| {
            self.numerics
                .tell(Progress::Evaluating { done: done.fetch_add(count, Ordering::Relaxed) + count, total })
        };
        let mut jets = self.layers(&targets, gradient, &monitor)?;
        let seconds = jets.split_off(points.len());
        for (limit, second) in limits.iter().zip(seconds) {
            jets[limit.index]
                .iter_mut()
                .zip(second)
                .for_each(|(first, second)| *first += (second - *first) * (limit.fraction - 1.0));
        }
        if self.densities[1].is_none() {
            // A single layer's own value does not jump, and is better taken where it is asked for.
            let exact = self.layers(
                &limits.iter().map(|limit| points[limit.index]).collect::<Vec<_>>(),
                false,
                &|_| monitor(0),
            )?;
            limits.iter().zip(exact).for_each(|(limit, exact)| jets[limit.index][0] = exact[0]);
        }
        Ok(jets)
    }

    fn limit(&self, index: usize, point: Vec3, location: Location) -> Option<Limit> {
        let surface = self.surface();
        // Round-off and gaps leave an error of their size over this distance; extrapolation, one of its square.
        let defect = surface.largest_gap().max(2e-16 * (surface.diameter() + point.norm()));
        let standoff = (1e3 * defect)
            .min(1e-3 * surface.diameter())
            .max((defect * surface.diameter().powi(2)).cbrt() * 0.05);
        let foot = surface.closest_within(point, standoff)?;
        let is_closed = surface.shell_is_closed(surface.shell_of(foot.patch));
        let side = |foot: &nurbs_geom::Foot| match location {
            Location::OnSurface => self.domain.sign(),
            Location::Inside => -1.0,
            Location::Outside if is_closed => 1.0,
            Location::Outside => surface.outward_direction(foot).dot(point - foot.position).signum(),
        };
        let is_resolved = location != Location::OnSurface && foot.distance > 1e-3 * standoff;
        let mut direction = if is_resolved {
            (point - foot.position) / foot.distance
        } else {
            surface.outward_direction(&foot) * side(&foot)
        };
        // In a re-entrant corner the way out along one face's normal runs beside another face.
        for _ in 0..2 {
            if let Some(other) = surface.closest_within(point + direction * standoff, 0.3 * standoff) {
                direction = (direction + surface.outward_direction(&other) * side(&other)).normalized();
            }
        }
        let step = (standoff - foot.distance).max(0.0);
        Some(Limit {
            index,
            samples: [step, step + standoff].map(|t| point + direction * t),
            fraction: 1.0 - step / standoff,
        })
    }
}
