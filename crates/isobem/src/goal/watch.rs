//! The field at points, its gradient, the far field and the power. Each kind is judged relative to its largest value.

use std::f64::consts::PI;

use num_complex::Complex64;
use nurbs_geom::{Location, Vec3};
use rayon::prelude::*;

use super::moments::Moment;
use super::{Goal, Sensitivity, largest, probes};
use crate::error::Error;
use crate::error_map::ErrorMap;
use crate::estimate::{Findings, Magnitude, Share, Verdict};
use crate::excitation::Excitation;
use crate::measure::{Element, Elements};
use crate::problem::singular::{is_at_source, is_on_sharp_edge};
use crate::problem::{Domain, Problem};
use crate::report::Headline;
use crate::solution::Solution;
use crate::solve::Job;

/// The error is estimated at every point, but the largest value is sought among so many.
const EVALUATED_POINTS: usize = 200;
const EVALUATED_DIRECTIONS: usize = 2000;

/// Directions over which the size of the whole far field is taken.
const DIRECTIONS_FOR_POWER: usize = 200;

/// Results that cannot be told from zero are judged relative to this fraction of the terms that cancel in them.
const VANISHING: f64 = 1e-2;

pub(crate) struct Watch<'a> {
    problem: &'a Problem,
    tolerance: f64,
    /// Those at which the field has a value.
    points: Vec<Vec3>,
    /// For each, whether its gradient is wanted and exists.
    has_gradient: Vec<bool>,
    /// Some of the points.
    evaluated: Vec<Vec3>,
    directions: Vec<Vec3>,
    /// All round, if the power is watched.
    all_round: Vec<Vec3>,
    /// Their readings and their duals come last.
    moments: Vec<Moment>,
}

/// The readings by kind.
struct Readings<'a> {
    far_field: &'a [Complex64],
    all_round: &'a [Complex64],
    values: &'a [Complex64],
    /// The length of each gradient.
    slopes: &'a [Complex64],
}

/// What the errors of values and of gradients are relative to.
#[derive(Clone, Copy)]
struct Scales {
    value: f64,
    gradient: f64,
}

impl<'a> Watch<'a> {
    /// At a fixed level nothing is watched.
    pub(crate) fn new(job: &Job<'a>) -> Self {
        let (problem, surface) = (job.problem, &job.problem.surface);
        let (points, has_gradient, evaluated, directions, all_round, moments) = Default::default();
        let tolerance = job.numerics.tolerance;
        let idle =
            Self { problem, tolerance, points, has_gradient, evaluated, directions, all_round, moments };
        if job.numerics.level.is_some() {
            return idle;
        }
        let scene = &*problem.scene;
        let has_value = |&point: &Vec3| {
            let region = scene.locate(point, problem.domain).region;
            region.is_some_and(|region| !is_at_source(&scene.skins[region].surface, &problem.incident, point))
        };
        let mut points: Vec<Vec3> =
            problem.points.par_iter().map(|&point| scene.mirrors.fold(point)).filter(has_value).collect();
        let has_slope = |&point: &Vec3| problem.gradient && !is_on_sharp_edge(scene, problem.domain, point);
        let mut has_gradient: Vec<bool> = points.par_iter().map(has_slope).collect();
        let radiates =
            problem.domain == Domain::Exterior && problem.kappa().re != 0.0 && problem.kappa().im == 0.0;
        let is_idle = points.is_empty() && problem.directions.is_empty();
        if is_idle && !radiates {
            points = if problem.domain == Domain::Exterior {
                points_around(problem)
            } else {
                deep_points(problem)
            };
            if !scene.is_plain() {
                points =
                    points.into_iter().map(|point| scene.mirrors.fold(point)).filter(has_value).collect();
            }
            has_gradient = vec![false; points.len()];
        }
        let all_round =
            spiral(if radiates && (is_idle || problem.power) { DIRECTIONS_FOR_POWER } else { 0 }).collect();
        let mut evaluated = at_even_steps(&points, EVALUATED_POINTS);
        if points.len() > evaluated.len() {
            // The largest values are mostly those nearest to the walls.
            let some = at_even_steps(&points, 50 * EVALUATED_POINTS);
            let mut nearest: Vec<_> =
                some.into_par_iter().map(|x| (surface.closest_point(x).distance, x)).collect();
            nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
            evaluated.extend(nearest.iter().take(EVALUATED_POINTS / 5).map(|&(_, point)| point));
        }
        let directions = at_even_steps(&problem.directions, EVALUATED_DIRECTIONS);
        Self { points, has_gradient, evaluated, directions, all_round, moments: Moment::all(job), ..idle }
    }

    fn split<'r>(&self, readings: &'r [Complex64]) -> Readings<'r> {
        let (far_field, rest) =
            readings[..readings.len() - self.moments.len()].split_at(self.directions.len());
        let (all_round, rest) = rest.split_at(self.all_round.len());
        let (values, slopes) = rest.split_at(self.evaluated.len());
        Readings { far_field, all_round, values, slopes }
    }

    /// The readings of each kind, whose errors are relative to the largest of it.
    pub(crate) fn kinds<'r>(&self, readings: &'r [Complex64]) -> [&'r [Complex64]; 4] {
        let Readings { far_field, all_round, values, slopes } = self.split(readings);
        [far_field, all_round, values, slopes]
    }

    /// The relative error of the far field or the power that a unit source on an element causes.
    fn far_weight(&self, readings: &Readings<'_>, centre: Vec3) -> f64 {
        let damping = self.problem.kappa().im;
        let growth = |direction: &Vec3| (damping * direction.normalized().dot(centre)).exp();
        let growth = if damping > 0.0 { self.directions.iter().map(growth).fold(0.0, f64::max) } else { 1.0 };
        let of_far_field =
            if self.directions.is_empty() { 0.0 } else { growth / largest(readings.far_field) };
        // |δP| / P ≤ 2 max|δF| ∫|F| / ∫|F|².
        let unit = largest(readings.all_round);
        let [first, second] =
            [1, 2].map(|n| readings.all_round.iter().map(|f| (f.norm() / unit).powi(n)).sum::<f64>());
        of_far_field.max(2.0 * first / (second * unit).max(f64::MIN_POSITIVE)) / (4.0 * PI)
    }

    /// The largest value and gradient; or, if they drown in their own error, a fraction of the terms that cancel in them.
    fn scales(
        &self,
        readings: &Readings<'_>,
        findings: &Findings<'_>,
        map: &ErrorMap,
        is_trial: bool,
    ) -> (Scales, Option<f64>) {
        let (mut error, mut terms) = ([0.0_f64; 2], 0.0_f64);
        for &point in &self.evaluated {
            let parts = map.parts(point, &mut |_, _| {});
            error = [
                error[0].max(parts.remote.value + parts.local.value),
                error[1].max(parts.remote.gradient + parts.local.gradient),
            ];
            let of_element = |(element, size): (&Element, &Magnitude)| {
                let field = map.unit_source(element.mean_distance(point), element.distance(point));
                element.area * (size.single_layer * field.value + size.double_layer * field.gradient)
            };
            terms =
                terms.max(findings.elements.iter().zip(&findings.fields[0].magnitudes).map(of_element).sum());
        }
        let (value, gradient) = (largest(readings.values), largest(readings.slopes));
        let floors = [VANISHING * terms, VANISHING * terms / self.problem.surface.diameter()];
        if is_trial {
            error = floors.map(|floor| floor * self.tolerance.sqrt());
        }
        let vanishes = [value < error[0] && value < floors[0], gradient < error[1] && gradient < floors[1]];
        let scales = Scales {
            value: if vanishes[0] { floors[0] } else { value },
            gradient: if vanishes[1] { floors[1] } else { gradient },
        };
        (scales, vanishes[0].then_some(value + error[0]))
    }

    /// If `is_trial`, the residuals are made up, and tell nothing of whether the field vanishes.
    fn verdict(&self, readings: &[Complex64], findings: &Findings<'_>, is_trial: bool) -> Verdict {
        let (of_moments, first_moment) =
            (&readings[readings.len() - self.moments.len()..], findings.fields.len() - self.moments.len());
        let (readings, sources) = (self.split(readings), findings.sources(&findings.fields[1..first_moment]));
        let (map, mut local) = (findings.map(&sources), vec![[0.0; 2]; sources.len()]);
        let (scales, vanishes_below) = self.scales(&readings, findings, &map, is_trial);
        let at_points = self.judge_points(&map, scales, &mut local);

        let undamped = (self.problem.kappa().im == 0.0).then(|| self.far_weight(&readings, Vec3::ZERO));
        let weigh = |(element, source): (&Element, &Share)| {
            let of_point = |&point: &Vec3| {
                let field = map.unit_source(element.mean_distance(point), element.distance(point));
                (field.value / scales.value).max(if self.problem.gradient {
                    field.gradient / scales.gradient
                } else {
                    0.0
                })
            };
            let far = undamped.unwrap_or_else(|| self.far_weight(&readings, element.centre));
            let near = self
                .evaluated
                .iter()
                .chain([&at_points.point].into_iter().filter(|_| !self.points.is_empty()));
            (source.scaled(near.map(of_point).fold(far, f64::max)), source.total() * far)
        };
        let (mut remote, of_far_field): (Vec<Share>, Vec<f64>) =
            findings.elements.par_iter().zip(&sources).map(weigh).unzip();
        let mut far: f64 = of_far_field.iter().sum();
        for (index, (moment, &reading)) in self.moments.iter().zip(of_moments).enumerate() {
            let shares = moment.shares(findings, first_moment + index, reading, scales.value);
            far = std::cmp::max_by(far, shares.iter().map(|share| share.total()).sum(), f64::total_cmp);
            remote.iter_mut().zip(shares).for_each(|(most, share)| *most = most.max(share));
        }
        Verdict {
            estimate: std::cmp::max_by(far, at_points.estimate, f64::total_cmp),
            local,
            worst_point: (at_points.estimate > far).then_some(at_points.point),
            vanishes_below,
            ..Verdict::new(far.max(at_points.remote), remote, map)
        }
    }

    /// The relative error at the points. Returns the largest with its point, and the largest part that comes from afar.
    fn judge_points(&self, map: &ErrorMap, scales: Scales, local: &mut [[f64; 2]]) -> PointVerdict {
        let of_run = |(points, has_gradient): (&[Vec3], &[bool])| {
            let (mut verdict, mut local) = (PointVerdict::default(), vec![[0.0_f64; 2]; local.len()]);
            for (&point, &has_gradient) in points.iter().zip(has_gradient) {
                let relative = |value: f64, gradient: f64| {
                    (value / scales.value).max(if has_gradient { gradient / scales.gradient } else { 0.0 })
                };
                let parts = map.parts(point, &mut |element, effects| {
                    for (most, effect) in local[element].iter_mut().zip(effects) {
                        *most = most.max(relative(effect.value, effect.gradient));
                    }
                });
                let (remote, near) = (parts.remote, parts.local);
                let estimate = relative(remote.value + near.value, remote.gradient + near.gradient);
                verdict = verdict.max(PointVerdict {
                    estimate,
                    point,
                    remote: relative(remote.value, remote.gradient),
                });
            }
            (verdict, local)
        };
        let run = self.points.len().div_ceil(4 * rayon::current_num_threads()).max(50);
        let runs: Vec<_> =
            self.points.par_chunks(run).zip(self.has_gradient.par_chunks(run)).map(of_run).collect();
        runs.into_iter().fold(PointVerdict::default(), |verdict, (other, effects)| {
            local
                .as_flattened_mut()
                .iter_mut()
                .zip(effects.as_flattened())
                .for_each(|(most, e)| *most = most.max(*e));
            verdict.max(other)
        })
    }
}

#[derive(Clone, Copy, Default)]
struct PointVerdict {
    estimate: f64,
    /// Where the estimate is largest.
    point: Vec3,
    /// The largest part that comes from afar.
    remote: f64,
}

impl PointVerdict {
    fn max(self, other: Self) -> Self {
        let worse = if other.estimate.total_cmp(&self.estimate).is_gt() { other } else { self };
        Self { remote: self.remote.max(other.remote), ..worse }
    }
}

impl Goal for Watch<'_> {
    fn read(&self, _: usize, solution: &Solution) -> Result<Vec<Complex64>, Error> {
        let directions = [&self.directions[..], &self.all_round].concat();
        let mut readings =
            if directions.is_empty() { Vec::new() } else { solution.far_field(&directions)? };
        let moments =
            self.moments.iter().map(|moment| moment.read(solution)).collect::<Result<Vec<_>, _>>()?;
        if self.evaluated.is_empty() {
            return Ok([readings, moments].concat());
        }
        let evaluate =
            if self.problem.gradient { Solution::evaluate_with_gradient } else { Solution::evaluate };
        let field = evaluate(solution, &self.evaluated)?;
        readings.extend(field.values());
        let length =
            |gradient: &[Complex64; 3]| gradient.iter().fold(0.0, |sum: f64, part| sum.hypot(part.norm()));
        let lengths = field.gradients().unwrap_or_default().iter().map(length);
        readings.extend(lengths.filter(|length| length.is_finite()).map(Complex64::from));
        Ok([readings, moments].concat())
    }

    fn headline(&self, readings: &[Complex64]) -> Option<Headline> {
        match self.split(readings) {
            Readings { values: [], far_field: [], all_round: [], .. } => None,
            Readings { values: [], far_field: [], all_round, .. } => {
                Some(Headline::FarField(largest(all_round)))
            }
            Readings { values: [], far_field, .. } => Some(Headline::FarField(largest(far_field))),
            Readings { values, .. } => Some(Headline::Field(largest(values))),
        }
    }

    fn duals(&self, readings: &[Complex64], elements: &Elements) -> Vec<Excitation> {
        // The largest result comes first: if any lies in a resonating cavity, that one does.
        let loudest = |values: &[Complex64]| {
            (0..values.len()).max_by(|&a, &b| values[a].norm().total_cmp(&values[b].norm())).unwrap_or(0)
        };
        let directions = [&self.directions[..], &self.all_round].concat();
        let mut duals = probes::of_directions(&directions, loudest(&readings[..directions.len()]));
        duals.extend(probes::of_points(
            self.problem,
            elements,
            &self.evaluated,
            loudest(self.split(readings).values),
        ));
        duals.extend(self.moments.iter().map(Moment::dual));
        duals
    }

    fn judge(&self, readings: &[Complex64], findings: &Findings<'_>) -> Verdict {
        self.verdict(readings, findings, false)
    }

    fn sensitivity(&self, readings: &[Complex64], findings: &Findings<'_>) -> Sensitivity {
        Sensitivity::of(&self.verdict(readings, findings, true), findings)
    }

    fn points(&self) -> (&[Vec3], bool) {
        (&self.points, self.problem.gradient)
    }
}

fn at_even_steps(points: &[Vec3], count: usize) -> Vec<Vec3> {
    points.iter().copied().step_by(points.len().div_ceil(count).max(1)).collect()
}

/// Evenly spread unit vectors.
fn spiral(count: usize) -> impl Iterator<Item = Vec3> {
    (0..count).map(move |n| {
        let z = 1.0 - (2 * n + 1) as f64 / count as f64;
        let (sin, cos) = (n as f64 * PI * (3.0 - 5_f64.sqrt())).sin_cos();
        Vec3::new(cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z)
    })
}

/// Points all round the bodies, well away from them.
fn points_around(problem: &Problem) -> Vec<Vec3> {
    let surface = &problem.scene.skins[0].surface;
    let [low, high] = surface.bounding_box();
    let margin = (0.25 * surface.diameter()).min(2.0 / problem.kappa().im.abs());
    let outside =
        |d: Vec3| surface.closest_point((low + high) * 0.5 + d * surface.diameter()).position + d * margin;
    spiral(50).map(outside).filter(|&point| !is_at_source(surface, &problem.incident, point)).collect()
}

/// Points inside the solids, well away from their walls.
fn deep_points(problem: &Problem) -> Vec<Vec3> {
    let (surface, count) = (&problem.scene.skins[0].surface, problem.surface.patches().len());
    let mut points = Vec::new();
    for patch in surface.patches().iter().step_by(count.div_ceil(40)) {
        for start in [[0.3, 0.4], [0.7, 0.55]].map(|[u, v]| patch.evaluate(u, v)) {
            let depths = (1..40).map(|n| surface.diameter() * 0.7_f64.powi(n));
            let is_clear = |&(depth, point): &(f64, Vec3)| {
                surface.locate(point) == Location::Inside
                    && surface.closest_point(point).distance > 0.6 * depth
            };
            let mut below = depths.map(|depth| (depth, start.position - start.normal() * depth));
            points.extend(below.find(is_clear).map(|(_, point)| point));
        }
    }
    points.retain(|&point| !is_at_source(surface, &problem.incident, point));
    points
}
