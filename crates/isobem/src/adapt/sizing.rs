//! Meshes for an accuracy. Each direction of each patch has a function that says how long its elements may be, from the
//! wavelength, the curvature, singular edges, narrow gaps and what earlier solutions have shown. Knots divide its reciprocal evenly.

use std::f64::consts::{PI, TAU};

use bem_operators::{Mesh, Space};
use nurbs_geom::Surface;
use rayon::prelude::*;

use super::edges::{self, Edge};
use super::gaps::{Gaps, Neck};
use super::metric::speeds;
use crate::error::Error;
use crate::solve::Job;

/// An interval of a parameter on which elements must be at most `width` wide.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) interval: [f64; 2],
    pub(super) width: f64,
}

pub(super) struct Sizing {
    coarsest: Mesh,
    edges: Vec<[Vec<Edge>; 2]>,
    necks: Vec<Option<Neck>>,
    pub(super) marks: Vec<[Vec<Mark>; 2]>,
    /// For each body, the side of a cube with its area.
    pub(super) scales: Vec<f64>,
    wavelength: f64,
}

/// What is asked of one mesh.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    /// The relative error of smooth functionals that it should give.
    pub(super) accuracy: f64,
    pub(super) degree: usize,
    /// The factor by which elements shrink, from those that give an error of order one.
    fineness: f64,
}

impl Demand {
    pub(super) fn new(accuracy: f64, degree: usize) -> Self {
        Self { accuracy, degree, fineness: accuracy.powf(1.0 / (2.0 * degree as f64 + 2.0)) }
    }

    /// The one to follow it. Its elements are always shorter: a higher degree alone does nothing for a feature that
    /// they barely resolve, and the two results would agree without being right.
    pub(super) fn next(self, accuracy: f64, degree: usize) -> Self {
        let next = Self::new(accuracy, degree);
        Self { fineness: next.fineness.min(0.86 * self.fineness), ..next }
    }
}

/// The most elements that one direction of a patch may be asked for.
const MOST_ELEMENTS: f64 = 1e5;

impl Sizing {
    pub(super) fn new(job: &Job<'_>, mut coarsest: Mesh) -> Result<Self, Error> {
        let surface = &job.problem.surface;
        let (mut areas, mut counted) = (vec![0.0; surface.body_count()], vec![false; surface.face_count()]);
        for patch in (0..surface.patches().len())
            .filter(|&patch| !std::mem::replace(&mut counted[surface.face_of(patch)], true))
        {
            areas[surface.body_of(patch)] += surface.face_area(surface.face_of(patch));
        }
        let scales: Vec<f64> = areas.into_iter().map(|area| (area / 6.0).sqrt()).collect();
        let neck = |patch: usize| {
            let widest = 0.3 * scales[surface.body_of(patch)];
            let on = |side: f64| Gaps { surface, patch, side, widest }.neck();
            let is_sheet = !surface.shell_is_closed(surface.shell_of(patch));
            on(job.problem.domain.sign()).or_else(|| is_sheet.then(|| on(-1.0))?)
        };
        let necks: Vec<_> = (0..surface.patches().len()).into_par_iter().map(neck).collect();
        // Smooth splines follow a peak only on many short spans. After a break at its top, grading works as at an edge.
        for (patch, direction) in (0..2 * necks.len()).map(|n| (n / 2, n % 2)) {
            if let Some((at, reach)) = necks[patch].as_ref().and_then(|neck| neck.along(direction)) {
                let known = coarsest
                    .breaks(patch, direction)
                    .into_iter()
                    .find(|knot| (knot - at).abs() < 0.3 * reach);
                coarsest.insert_with_regularity(patch, direction, known.unwrap_or(at), 1)?;
            }
        }
        let marks = vec![[Vec::new(), Vec::new()]; surface.patches().len()];
        let wavelength = TAU / job.problem.kappa().norm();
        Ok(Self { coarsest, edges: edges::find(job), necks, marks, scales, wavelength })
    }

    fn surface(&self) -> &Surface {
        self.coarsest.surface()
    }

    pub(super) fn space(&self, demand: Demand) -> Result<Space, Error> {
        let lines: Vec<_> =
            (0..2 * self.edges.len()).into_par_iter().map(|n| self.knots(n / 2, n % 2, demand)).collect();
        let mut mesh = self.coarsest.clone();
        for (n, knots) in lines.into_iter().enumerate() {
            knots.into_iter().try_for_each(|at| mesh.insert(n / 2, n % 2, at))?;
        }
        Ok(Space::new(mesh, demand.degree)?)
    }

    /// The knots to add in one direction of a patch.
    fn knots(&self, patch: usize, direction: usize, demand: Demand) -> Vec<f64> {
        let (surface, fineness) = (self.surface(), demand.fineness);
        let scale = self.scales[surface.body_of(patch)];
        // Splines carry a wave of n elements to a wavelength with an error like (n − 1)^(−2p − 2).
        let longest = (self.wavelength / (1.0 + 1.0 / fineness)).min(3.0 * scale * fineness);
        // One spline a layer follows a power law with an error like exp(−2π²/growth).
        let decay = -demand.accuracy.ln();
        let growth =
            (2.2 * PI * PI / decay).min(4.5 * Demand::new(demand.accuracy, demand.degree).fineness).min(2.0);
        let reference = scale.min(self.wavelength / PI);
        let smallest = (300.0 * surface.largest_gap()).max(1e-9 * surface.diameter());
        let first_element = |edge: &Edge| {
            let order = (demand.degree as f64 + 1.0).powi(2);
            (order * reference * (demand.accuracy / (0.03 * edge.strength)).powf(0.5 / edge.exponent))
                .max(smallest)
        };
        let graded = |edge: &Edge| {
            let (inside, size) = (edge.at.clamp(1e-7, 1.0 - 1e-7), first_element(edge));
            (size < longest)
                .then(|| (edge.at, size / speeds(surface, patch, direction, &[inside])[0] / growth.exp_m1()))
        };
        let edges: Vec<(f64, f64)> = self.edges[patch][direction].iter().filter_map(graded).collect();
        let neck = self.necks[patch].as_ref().and_then(|neck| neck.along(direction));
        // Away from the patch's edges a spline spans p + 1 elements, which must be of like size.
        let widening = (0.7 * growth).min(2.0 / (demand.degree as f64 + 1.0));
        let local = |at: f64| {
            let of_neck = neck.map(|(centre, reach)| {
                (1.5 * fineness * reach).hypot(0.6 * growth.min(4.5 * fineness) * (at - centre))
            });
            let of_edges = edges.iter().map(|&(edge, offset)| growth * ((at - edge).abs() + offset));
            let beyond = |mark: &Mark| (mark.interval[0] - at).max(at - mark.interval[1]).max(0.0);
            let of_marks =
                self.marks[patch][direction].iter().map(|mark| mark.width + widening * beyond(mark));
            of_edges.chain(of_marks).chain(of_neck).fold(f64::INFINITY, f64::min)
        };

        let mut knots = Vec::new();
        for span in self.coarsest.breaks(patch, direction).windows(2) {
            let (length, turn) = self.measure(patch, direction, [span[0], span[1]]);
            let count = (length / longest).max(turn / (4.0 * fineness)).min(MOST_ELEMENTS);
            let even = (span[1] - span[0]) / count;
            divide([span[0], span[1]], &|at| local(at).min(even), &mut knots);
        }
        knots
    }

    /// The length of a span at its highest speed, and the angle through which the normal turns along it.
    fn measure(&self, patch: usize, direction: usize, [start, end]: [f64; 2]) -> (f64, f64) {
        let nodes: Vec<f64> = (0..8).map(|n| start + (end - start) * (f64::from(n) + 0.5) / 8.0).collect();
        let speeds = speeds(self.surface(), patch, direction, &nodes);
        let speed = 0.5
            * (speeds.iter().fold(0.0, |most, &speed| speed.max(most)) + speeds.iter().sum::<f64>() / 8.0);
        let mapping = &self.surface().patches()[patch];
        let turn = |other: f64| {
            let normal = |at: f64| {
                if direction == 0 { mapping.evaluate(at, other) } else { mapping.evaluate(other, at) }
                    .normal()
            };
            nodes.windows(2).map(|pair| normal(pair[0]).angle(normal(pair[1]))).sum::<f64>() * 8.0 / 7.0
        };
        (speed * (end - start), [0.1, 0.5, 0.9].map(turn).into_iter().fold(0.0, f64::max))
    }
}

/// Appends the knots inside `interval` that make its elements at most about `width(at)` wide.
fn divide(interval: [f64; 2], width: &dyn Fn(f64) -> f64, knots: &mut Vec<f64>) {
    // The number of elements up to each sample. Halving keeps the samples, and so the mesh, as symmetric as the patch.
    fn sample([a, b]: [f64; 2], width: &dyn Fn(f64) -> f64, depth: usize, counts: &mut Vec<(f64, f64)>) {
        let middle = 0.5 * (a + b);
        let widths = [a, middle, b].map(width);
        if depth < 3
            || (depth < 40 && b - a > 0.2 * widths[0].min(widths[1]).min(widths[2]) && widths[0] != widths[2])
        {
            sample([a, middle], width, depth + 1, counts);
            return sample([middle, b], width, depth + 1, counts);
        }
        counts.push((b, counts[counts.len() - 1].1 + (b - a) / widths[1]));
    }
    let mut counts = vec![(interval[0], 0.0)];
    sample(interval, width, 0, &mut counts);
    let total = counts[counts.len() - 1].1;
    let elements = (total - 0.13).ceil().clamp(1.0, MOST_ELEMENTS) as usize;
    for target in (1..elements).map(|n| total * n as f64 / elements as f64) {
        let next = counts.partition_point(|&(_, count)| count < target).clamp(1, counts.len() - 1);
        let ((a, low), (b, high)) = (counts[next - 1], counts[next]);
        knots.push(a + (b - a) * (target - low) / (high - low));
    }
}
