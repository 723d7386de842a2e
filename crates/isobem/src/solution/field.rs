//! The field at points anywhere, with its one-sided limits on the surface.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex64;
use nurbs_geom::{Foot, Location, Vec3};
use rayon::prelude::*;

use super::{Jet, Solution};
use crate::error::{Error, require};
use crate::error_map::ErrorMap;
use crate::problem::singular::{is_at_source, is_on_sharp_edge};
use crate::report::Progress;
use crate::scene::Whereabouts;

/// Where a point lies with respect to the problem's domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// In the domain.
    InDomain,
    /// On the surface. The field there is the limit from the domain; on an open sheet, from the side of its normal; on an
    /// interface, from the surrounding medium or else the earlier material.
    OnSurface,
    /// On the other side of the surface, where the problem has no field. The value there is only what the integrals give.
    WrongSide,
}

/// The total field at a list of points.
#[derive(Clone, Debug)]
pub struct Field {
    values: Vec<Complex64>,
    scattered: Option<Vec<Complex64>>,
    gradients: Option<Vec<[Complex64; 3]>>,
    placements: Vec<Placement>,
    singular: Vec<bool>,
}

impl Field {
    /// The value at each point.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }

    /// The value less the incident field at each point, if there is an incident field.
    pub fn scattered(&self) -> Option<&[Complex64]> {
        self.scattered.as_deref()
    }

    /// The gradient at each point, if it was asked for.
    pub fn gradients(&self) -> Option<&[[Complex64; 3]]> {
        self.gradients.as_deref()
    }

    /// Where each point lies.
    pub fn placements(&self) -> &[Placement] {
        &self.placements
    }

    /// For each point, whether something that was asked for does not exist there, and so is not a number: the value at a point
    /// source, or the gradient at one or on a sharp edge.
    pub fn singular(&self) -> &[bool] {
        &self.singular
    }
}

/// A point too near the surface for the integrals that jump there. They are extrapolated from two points further out.
struct Limit {
    index: usize,
    samples: [Vec3; 2],
    /// The point's distance from the surface, as a fraction of the first sample's.
    fraction: f64,
}

/// A gap spoils the integrals that jump by its width over the distance from it.
const GAPS_TO_CLEAR: f64 = 1e3;

/// The distance from which to extrapolate a field that changes over `length`. A `defect` of the surface leaves an error of its
/// size over this distance; extrapolation, one of this distance's square.
fn standoff(defect: f64, length: f64) -> f64 {
    (GAPS_TO_CLEAR * defect).min(1e-3 * length).max(0.05 * (defect * length * length).cbrt())
}

fn placement(place: Whereabouts) -> Placement {
    match place {
        Whereabouts { region: None, .. } => Placement::WrongSide,
        Whereabouts { location: Location::OnSurface, .. } => Placement::OnSurface,
        _ => Placement::InDomain,
    }
}

fn check_points(points: &[Vec3]) -> Result<(), Error> {
    let wrong = points.iter().position(|point| !(0.0..1e100).contains(&point.norm()));
    require(wrong.is_none(), "points", || {
        format!("has a point, number {}, that is not finite", wrong.unwrap_or(0) + 1)
    })
}

impl Solution {
    /// Where a point lies.
    pub fn placement(&self, point: Vec3) -> Placement {
        placement(self.scene.locate(point, self.domain))
    }

    /// The total field at each point.
    pub fn evaluate(&self, points: &[Vec3]) -> Result<Field, Error> {
        self.field(points, false)
    }

    /// The total field and its gradient at each point.
    pub fn evaluate_with_gradient(&self, points: &[Vec3]) -> Result<Field, Error> {
        require(self.space.splines.degree() > 0 || self.densities[1].is_none(), "gradient", || {
            "needs degree 1 or more at this frequency".into()
        })?;
        self.field(points, true)
    }

    /// The estimated absolute error of the value at each point, watched or not; infinite at a point source. There is none at a
    /// fixed level, or in a file of format version 1.
    pub fn error_estimates(&self, points: &[Vec3]) -> Result<Option<Vec<f64>>, Error> {
        check_points(points)?;
        let at = |errors: &ErrorMap, point: Vec3| {
            let point = self.scene.mirrors.fold(point);
            if is_at_source(self.surface(), &self.incident, point) { f64::INFINITY } else { errors.at(point) }
        };
        Ok(self.errors.as_ref().map(|errors| points.par_iter().map(|&point| at(errors, point)).collect()))
    }

    fn field(&self, points: &[Vec3], gradient: bool) -> Result<Field, Error> {
        check_points(points)?;
        let team = &self.numerics.team;
        let own: Vec<Vec3> = points.iter().copied().skip(team.rank()).step_by(team.size()).collect();
        let places: Vec<Whereabouts> =
            own.par_iter().map(|&point| self.scene.locate(point, self.domain)).collect();
        let (mut jets, done) = (vec![Jet::default(); own.len()], AtomicUsize::new(0));
        for region in 0..self.regions.len() {
            let chosen: Vec<usize> =
                (0..own.len()).filter(|&n| places[n].region.unwrap_or(0) == region).collect();
            let folded: Vec<Vec3> = chosen.iter().map(|&n| self.scene.mirrors.fold(own[n])).collect();
            let locations: Vec<Location> = chosen.iter().map(|&n| places[n].location).collect();
            let monitor = |count: usize| {
                let done = done.fetch_add(count, Ordering::Relaxed) + count;
                self.numerics.tell(Progress::Evaluating { done, total: own.len().max(done) })
            };
            let scattered = self.scattered(region, &folded, &locations, gradient, &monitor)?;
            chosen.into_iter().zip(scattered).for_each(|(n, jet)| jets[n] = jet);
        }
        jets.par_iter_mut().zip(&own).zip(&places).for_each(|((jet, &point), place)| {
            let (region, folding) = (place.region.unwrap_or(0), self.scene.mirrors.folding(point));
            let point = self.scene.mirrors.fold(point);
            jet.iter_mut()
                .zip(self.ambient(region).incident_at(&self.incident, point))
                .for_each(|(sum, term)| *sum += term);
            if !folding.is_identity() {
                let [value, slopes @ ..] = jet.map(|part| part * folding.sign);
                let [re, im] = [slopes.map(|slope| slope.re), slopes.map(|slope| slope.im)]
                    .map(|part| folding.map.apply_vector(part.into()));
                let [x, y, z] = [0, 1, 2].map(|c| Complex64::new(re[c], im[c]));
                *jet = [value, x, y, z];
            }
            let nothing = Complex64::new(f64::NAN, f64::NAN);
            if is_at_source(&self.scene.skins[region].surface, &self.incident, point) {
                jet.fill(nothing);
            } else if gradient
                && place.location == Location::OnSurface
                && is_on_sharp_edge(&self.scene, self.domain, point)
            {
                jet[1..].fill(nothing);
            }
        });

        // Each member of a team has a share of the rows: a placement, then the parts of the value and the gradient.
        let width = if gradient { 9 } else { 3 };
        let mut table = vec![0.0; width * points.len()];
        for ((row, jet), place) in
            table.chunks_mut(width).skip(team.rank()).step_by(team.size()).zip(jets).zip(places)
        {
            row[0] = f64::from(placement(place) as u8);
            row[1..]
                .chunks_mut(2)
                .zip(jet)
                .for_each(|(parts, value)| parts.copy_from_slice(&[value.re, value.im]));
        }
        team.sum(&mut table);
        let (rows, entry) =
            (|| table.chunks(width), |row: &[f64], n: usize| Complex64::new(row[1 + 2 * n], row[2 + 2 * n]));
        let values: Vec<Complex64> = rows().map(|row| entry(row, 0)).collect();
        let less_incident = |(value, &point): (&Complex64, &Vec3)| value - self.incident_at(point);
        Ok(Field {
            scattered: self
                .has_incident()
                .then(|| values.par_iter().zip(points).map(less_incident).collect()),
            values,
            gradients: gradient.then(|| rows().map(|row| [1, 2, 3].map(|n| entry(row, n))).collect()),
            singular: rows().map(|row| row.iter().any(|part| !part.is_finite())).collect(),
            placements: rows()
                .map(|row| [Placement::InDomain, Placement::OnSurface, Placement::WrongSide][row[0] as usize])
                .collect(),
        })
    }

    fn scattered(
        &self,
        region: usize,
        points: &[Vec3],
        locations: &[Location],
        gradient: bool,
        monitor: &(dyn Fn(usize) -> ControlFlow<()> + Sync),
    ) -> Result<Vec<Jet>, Error> {
        let jumps = gradient || self.densities[1].is_some();
        let find = |index: usize| self.limit(region, index, points[index], locations[index]);
        let limits: Vec<Limit> =
            (0..if jumps { points.len() } else { 0 }).into_par_iter().filter_map(find).collect();
        let mut targets = points.to_vec();
        for limit in &limits {
            targets[limit.index] = limit.samples[0];
            targets.push(limit.samples[1]);
        }
        let mut jets = self.layers(region, &targets, gradient, monitor)?;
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
                region,
                &limits.iter().map(|limit| points[limit.index]).collect::<Vec<_>>(),
                false,
                &|_| monitor(0),
            )?;
            limits.iter().zip(exact).for_each(|(limit, exact)| jets[limit.index][0] = exact[0]);
        }
        Ok(jets)
    }

    /// Whether a foot is so near the rim of its patch that a gap there matters, and the width of its element.
    fn surroundings(&self, foot: &Foot) -> (bool, f64) {
        let (surface, [u, v]) = (self.surface(), foot.parameters.map(|t| t.clamp(1e-6, 1.0 - 1e-6)));
        let (point, (piece, own)) =
            (surface.patches()[foot.patch].evaluate(u, v), self.space.locate(foot.patch, [u, v]));
        let to_rim = |d: usize| foot.parameters[d].min(1.0 - foot.parameters[d]) * point.tangent(d).norm();
        let width = |d: usize| {
            let (span, [low, high]) =
                (self.space.splines.knots(piece)[d].span_at(own[d]), self.space.pieces[piece].bounds[d]);
            (span.end - span.start) * (high - low) * point.tangent(d).norm()
        };
        (to_rim(0).min(to_rim(1)) < GAPS_TO_CLEAR * surface.largest_gap(), width(0).min(width(1)))
    }

    fn limit(&self, region: usize, index: usize, point: Vec3, location: Location) -> Option<Limit> {
        let (skin, surface) = (&self.scene.skins[region], &self.scene.skins[region].surface);
        let round_off = 2e-16 * (surface.diameter() + point.norm());
        let foot = surface
            .closest_within(point, standoff(surface.largest_gap().max(round_off), surface.diameter()))?;
        let (is_at_seam, length) = self.surroundings(&skin.on_patch(&foot));
        let standoff = match is_at_seam && surface.largest_gap() > round_off {
            true => standoff(surface.largest_gap(), surface.diameter()),
            false => standoff(round_off, length).max(1e5 * round_off),
        };
        (foot.distance < standoff).then_some(())?;
        let is_closed = surface.shell_is_closed(surface.shell_of(foot.patch));
        let side = |foot: &Foot| match location {
            Location::OnSurface if is_closed => self.domain.sign(),
            Location::Inside if is_closed => -1.0,
            Location::OnSurface => 1.0,
            Location::Outside if is_closed => 1.0,
            Location::Inside | Location::Outside => {
                surface.outward_direction(foot).dot(point - foot.position).signum()
            }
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
