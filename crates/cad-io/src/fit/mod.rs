//! Polynomial splines through given curves and surfaces, with as few knot spans as a tolerance allows.
//!
//! A solver's mesh contains every knot, so a span costs far more than a degree. The degree rises
//! first; only past [`MAX_DEGREE`] are the worst spans halved, by knots as smooth as the data allow.

mod arc_length;
mod least_squares;

use std::cell::RefCell;
use std::collections::HashMap;

use nurbs_geom::{Break, NurbsCurve, NurbsPatch, Vec3};
use splines::KnotVector;

pub(crate) use arc_length::ArcLength;
use least_squares::LeastSquares;

use crate::error::Result;

const MAX_DEGREE: usize = 12;
/// Beyond so many spans, the degree is a little lower and the goal eases.
const FEW_SPANS: usize = 4;
const SPLINE_DEGREE: usize = 10;
const MAX_SPANS: usize = 96;

/// How close a fit is to be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    /// Worth a higher degree.
    pub aim: f64,
    /// Worth more spans.
    pub accept: f64,
    /// Worth any number of spans. As they grow many, the demand eases from `accept` to this.
    pub tolerate: f64,
}

impl Goal {
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { aim: factor * self.aim, accept: factor * self.accept, tolerate: factor * self.tolerate }
    }

    /// The error that is good enough for a fit with so many spans.
    pub(crate) fn with_spans(self, spans: usize) -> f64 {
        (self.accept * (spans as f64 / FEW_SPANS as f64).powi(3).max(1.0)).min(self.tolerate)
    }
}

/// What is known of the data along one parameter.
#[derive(Clone, Default)]
pub(crate) struct Hints {
    /// The least number of spans.
    pub spans: usize,
    /// Where the data are not smooth.
    pub breaks: Vec<Break>,
}

/// A surface on the unit square, sampled on a grid whose first parameter runs fastest.
pub(crate) type Sampler<'a> = &'a dyn Fn(&[f64], &[f64]) -> Vec<Vec3>;

/// The sampler of a surface that is given point by point.
pub(crate) fn pointwise(f: impl Fn(f64, f64) -> Vec3) -> impl Fn(&[f64], &[f64]) -> Vec<Vec3> {
    move |us, vs| vs.iter().flat_map(|&v| us.iter().map(move |&u| (u, v))).map(|(u, v)| f(u, v)).collect()
}

type Metric<'a> = &'a dyn Fn(Vec3, Vec3) -> f64;

/// A curve with the ends of `f` on \[0, 1\], and its largest measured `distance` from it. That exceeds
/// the goal only if more spans did not help.
pub(crate) fn curve(f: &dyn Fn(f64) -> Vec3, goal: Goal, distance: Metric<'_>) -> Result<(NurbsCurve, f64)> {
    // A round of the search splits only a few spans, and the others keep their sites.
    let known = RefCell::new(HashMap::new());
    let point = |&t: &f64| *known.borrow_mut().entry(t.to_bits()).or_insert_with(|| f(t));
    let sample = |sites: &[f64]| sites.iter().map(point).collect();
    let mut trial = search(&sample, &Hints::default(), goal, distance)?;
    // Smooth knots on a curve cost its patches little, so take a few more if that meets the aim.
    if trial.error() > goal.aim && trial.errors.len() < FEW_SPANS {
        let finer =
            search(&sample, &Hints { spans: trial.errors.len() + 1, breaks: Vec::new() }, goal, distance)?;
        if finer.error() <= goal.aim {
            trial = finer;
        }
    }
    let (weights, error) = (vec![1.0; trial.coefficients.len()], trial.error());
    Ok((NurbsCurve::new(trial.knots, trial.coefficients, weights)?, error))
}

/// The like for a surface. Each side depends only on the samples along it, so a collapsed side stays so.
pub(crate) fn surface(f: Sampler<'_>, hints: &[Hints; 2], goal: Goal) -> Result<(NurbsPatch, f64)> {
    let mut best: Option<(NurbsPatch, f64)> = None;
    // Knots are chosen for each direction alone, on a few lines. If the whole then misses, look closer.
    for (lines, share) in [(8, 0.6), (25, 0.3)] {
        let across: Vec<f64> = (0..=lines).map(|i| f64::from(i) / f64::from(lines)).collect();
        let along_u = |sites: &[f64]| f(sites, &across);
        let along_v = |sites: &[f64]| transposed(&f(&across, sites), across.len());
        let u = search(&along_u, &hints[0], goal.scaled(share), &Vec3::distance)?.knots;
        let v = search(&along_v, &hints[1], goal.scaled(share), &Vec3::distance)?.knots;
        let fitted = tensor_fit(f, [u, v])?;
        if fitted.1 <= goal.with_spans(spans(&fitted.0)) {
            return Ok(fitted);
        }
        best = Some(best.filter(|best| best.1 < 2.0 * fitted.1).unwrap_or(fitted));
    }
    best.ok_or_else(|| crate::Error::malformed("no fit was found"))
}

/// Splines on `knots`, whose coefficients are the rows of `net`, on at most half as many spans: the new knots
/// and net, and the largest measured distance. There is no result unless that is acceptable.
pub(crate) fn rows(
    knots: &KnotVector,
    net: &[Vec3],
    goal: Goal,
) -> Result<Option<(KnotVector, Vec<Vec3>, f64)>> {
    let values = |net: &[Vec3], knots: &KnotVector, sites: &[f64]| -> Vec<Vec3> {
        LeastSquares::new(knots, sites).evaluate(net).collect()
    };
    let continuity = |at| knots.degree().saturating_sub(knots.multiplicity(at));
    let breaks =
        knots.spans().skip(1).map(|span| Break { at: span.start, continuity: continuity(span.start) });
    let hints = Hints { spans: 1, breaks: breaks.collect() };
    let trial = search(&|sites| values(net, knots, sites), &hints, goal, &Vec3::distance)?;
    if 2 * trial.errors.len() > knots.spans().count() {
        return Ok(None);
    }
    // The fit's own sites may step over a narrow span.
    let at = sites(knots, knots.degree());
    let pairs = values(net, knots, &at).into_iter().zip(values(&trial.coefficients, &trial.knots, &at));
    let error = pairs.fold(trial.error(), |error, (old, new)| error.max(old.distance(new)));
    Ok((error <= goal.accept).then_some((trial.knots, trial.coefficients, error)))
}

/// The number of a patch's knot spans.
pub(crate) fn spans(patch: &NurbsPatch) -> usize {
    patch.knots().iter().map(|knots| knots.spans().count()).product()
}

fn tensor_fit(f: Sampler<'_>, knots: [KnotVector; 2]) -> Result<(NurbsPatch, f64)> {
    let [us, vs] = knots.each_ref().map(|knots| sites(knots, knots.degree()));
    let values = f(&us, &vs);
    let rows = LeastSquares::new(&knots[0], &us).solve(&values);
    let columns = LeastSquares::new(&knots[1], &vs).solve(&transposed(&rows, knots[0].dimension()));
    let points = transposed(&columns, knots[1].dimension());
    let weights = vec![1.0; points.len()];
    let patch = NurbsPatch::new(knots, points, weights)?;
    let mut fitted = Vec::new();
    nurbs_geom::Mapping::evaluate_grid(&patch, &us, &vs, &mut fitted);
    let error = fitted.iter().zip(values).fold(0.0, |error: f64, (a, b)| error.max(a.position.distance(b)));
    Ok((patch, error))
}

/// Exchanges the indices of a grid whose rows have `width` entries.
fn transposed(grid: &[Vec3], width: usize) -> Vec<Vec3> {
    (0..width).flat_map(|i| grid[i..].iter().step_by(width).copied()).collect()
}

/// Chebyshev points in every span, enough to overdetermine a fit of `degree` and so to show its error.
fn sites(knots: &KnotVector, degree: usize) -> Vec<f64> {
    let count = if knots.spans().count() <= FEW_SPANS { 2 * degree + 4 } else { degree + 4 };
    let fraction = move |i: usize| 0.5 - 0.5 * (std::f64::consts::PI * i as f64 / count as f64).cos();
    let within =
        |span: splines::Span| (0..count).map(move |i| span.start + (span.end - span.start) * fraction(i));
    knots.spans().flat_map(within).chain([1.0]).collect()
}

/// A fit of several lines of data on the same knots.
struct Trial {
    knots: KnotVector,
    coefficients: Vec<Vec3>,
    /// The largest error in each span.
    errors: Vec<f64>,
}

impl Trial {
    /// Measuring stops at the first error above `limit`.
    fn new(knots: KnotVector, sites: &[f64], values: &[Vec3], distance: Metric<'_>, limit: f64) -> Self {
        let problem = LeastSquares::new(&knots, sites);
        let coefficients = problem.solve(values);
        let breaks = knots.breaks();
        let mut errors = vec![0.0_f64; breaks.len() - 1];
        for (index, (fitted, &value)) in problem.evaluate(&coefficients).zip(values).enumerate() {
            let span = breaks[1..errors.len()].partition_point(|&at| at <= sites[index % sites.len()]);
            let error = distance(fitted, value);
            errors[span] = errors[span].max(if error.is_nan() { f64::INFINITY } else { error });
            if error > limit {
                break;
            }
        }
        Self { knots, coefficients, errors }
    }

    fn error(&self) -> f64 {
        self.errors.iter().copied().fold(0.0, f64::max)
    }
}

/// The cheapest knots on which all lines that `sample` gives, one after another, meet the goal.
fn search(
    sample: &dyn Fn(&[f64]) -> Vec<Vec3>,
    hints: &Hints,
    goal: Goal,
    distance: Metric<'_>,
) -> Result<Trial> {
    let knots = |degree: usize, breaks: &[Break]| {
        let at: Vec<f64> = [0.0].into_iter().chain(breaks.iter().map(|b| b.at)).chain([1.0]).collect();
        let multiplicities: Vec<usize> =
            breaks.iter().map(|b| degree.saturating_sub(b.continuity).max(1)).collect();
        KnotVector::open(degree, &at, &multiplicities)
    };
    // A knot where the data have one, if that is not too far from where one is wanted.
    let knot_near = |wanted: f64, reach: f64| {
        let nearest =
            hints.breaks.iter().min_by(|a, b| (a.at - wanted).abs().total_cmp(&(b.at - wanted).abs()));
        nearest
            .copied()
            .filter(|b| (b.at - wanted).abs() < reach)
            .unwrap_or(Break { at: wanted, continuity: usize::MAX })
    };
    let width = 1.0 / hints.spans.max(1) as f64;
    let mut breaks: Vec<Break> = (1..hints.spans).map(|i| knot_near(i as f64 * width, 0.3 * width)).collect();
    let mut degree = MAX_DEGREE;
    let (mut lowest, mut stalls) = (f64::INFINITY, 0);
    loop {
        let at = sites(&knots(degree, &breaks)?, degree);
        let values = sample(&at);
        let trial = Trial::new(knots(degree, &breaks)?, &at, &values, distance, f64::INFINITY);
        let error = trial.error();
        (lowest, stalls) = if error < 0.8 * lowest { (error, 0) } else { (lowest, stalls + 1) };
        let accept = goal.with_spans(breaks.len() + 1);
        if error <= accept || breaks.len() + 1 >= MAX_SPANS || stalls > 8 {
            let enough = goal.aim.max((2.0 * error).min(accept));
            for lower in 1..degree {
                let cheaper = Trial::new(knots(lower, &breaks)?, &at, &values, distance, enough);
                if cheaper.error() <= enough {
                    return Ok(cheaper);
                }
            }
            return Ok(trial);
        }
        // Smooth knots spread an error over several spans, so only its peaks are split.
        let is_peak = |i: usize| {
            let neighbours = &trial.errors[i.saturating_sub(1)..trial.errors.len().min(i + 2)];
            trial.errors[i] > accept.max(0.2 * error) && neighbours.iter().all(|&e| e <= trial.errors[i])
        };
        let spans: Vec<splines::Span> = trial.knots.spans().collect();
        let mut chosen: Vec<usize> = (0..spans.len())
            .filter(|&i| is_peak(i))
            .map(|i| {
                // A peak beside a much wider span comes from that one.
                let width = |j: usize| spans[j].end - spans[j].start;
                (i.saturating_sub(1)..spans.len().min(i + 2))
                    .find(|&j| width(j) > 3.0 * width(i))
                    .unwrap_or(i)
            })
            .collect();
        chosen.dedup();
        breaks.extend(chosen.iter().map(|&i| {
            knot_near(0.5 * (spans[i].start + spans[i].end), 0.42 * (spans[i].end - spans[i].start))
        }));
        breaks.sort_by(|a, b| a.at.total_cmp(&b.at));
        breaks.dedup_by_key(|b| b.at);
        degree = if breaks.len() < FEW_SPANS { MAX_DEGREE } else { SPLINE_DEGREE };
    }
}

#[cfg(test)]
mod tests {
    use nurbs_geom::Mapping;

    use super::*;

    const GOAL: Goal = Goal { aim: 1e-8, accept: 1e-7, tolerate: 1e-7 };

    #[test]
    fn a_smooth_surface_takes_one_span_and_the_degrees_that_it_needs() {
        let point = |u: f64, v: f64| Vec3::new((2.0 * u).cos(), (2.0 * u).sin(), v * v * u);
        let (patch, error) = surface(&pointwise(point), &Default::default(), GOAL).unwrap();
        assert_eq!(patch.knots().each_ref().map(|knots| knots.spans().count()), [1, 1]);
        assert_eq!(patch.knots()[1].degree(), 2);
        assert!(
            error <= GOAL.aim && patch.evaluate(0.37, 0.81).position.distance(point(0.37, 0.81)) <= GOAL.aim
        );
    }

    #[test]
    fn a_rough_curve_gets_spans_and_an_honest_error() {
        let point = |t: f64| Vec3::new(t, (t - 0.3).abs().powi(3), 0.0);
        let (fitted, error) = curve(&point, GOAL, &Vec3::distance).unwrap();
        let measured =
            (0..=1000).map(|i| f64::from(i) / 1000.0).map(|t| fitted.evaluate(t).distance(point(t)));
        assert!(error <= GOAL.accept && measured.fold(0.0, f64::max) <= 1.5 * error);
    }
}
