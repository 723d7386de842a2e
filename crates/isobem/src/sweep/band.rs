//! A band of frequencies on one mesh. A few, the *nodes*, are solved, and the others are [interpolated](super::rational).
//!
//! The next node is where the interpolant differs most from that without the last node. Both can agree on a wrong answer far
//! from all nodes, so the last nodes are *checks* in the widest gaps. In the end each frequency is judged by that difference in
//! its own results, together with the residuals of the nodes beside it.

use num_complex::Complex64;

use super::rational::{Samples, norm};
use super::snapshot::Snapshots;
use crate::adapt::{self, Answer, Memory, Start};
use crate::error::Error;
use crate::error_map::{ElementError, ErrorMap};
use crate::excitation::Excitation;
use crate::goal::{Goal, Watch, largest};
use crate::numerics::Numerics;
use crate::problem::Problem;
use crate::report::{Report, Step};
use crate::solution::Solution;
use crate::solve::Job;

/// The shares of the tolerance to which the mesh is refined at a node, and that it may take at the others.
const REFINED_TO: f64 = 0.6;
const ACCEPTED_UP_TO: f64 = 0.7;

/// The share by which two interpolants may differ; and how far they may on a mesh that only has to find the resonances.
const INTERPOLATION: f64 = 0.2;
const ROUGH_DIFFERENCE: f64 = 0.05;

/// Two interpolants share all nodes but one, and can both be several times further off than they are apart. So an interpolated
/// frequency claims no less than this share of the tolerance.
const LEAST_CLAIM: f64 = 0.5;

/// A frequency whose densities are this much larger than at any node is solved, since its error is the largest.
const PEAK: f64 = 1.2;

/// Beyond so many nodes, or meshes, the frequencies are solved one by one.
const MOST_NODES: usize = 48;
const MOST_MESHES: usize = 5;

/// The nodes, and how each other frequency follows from them.
pub(super) struct Band {
    problem: Problem,
    wavenumbers: Vec<Complex64>,
    nodes: Vec<Node>,
    predictions: Vec<Option<Prediction>>,
}

struct Node {
    index: usize,
    solution: Solution,
    /// The largest result of each kind.
    scales: [f64; 4],
    data: [Vec<Complex64>; 2],
}

impl Node {
    fn estimate(&self) -> f64 {
        self.solution.error_estimate().unwrap_or(f64::INFINITY)
    }
}

#[derive(Clone)]
struct Prediction {
    /// Of each node.
    weights: Vec<Complex64>,
    estimate: f64,
    /// The nodes on both sides, with the factors on their errors.
    neighbours: Vec<(usize, ElementError)>,
}

impl Band {
    /// For rising wavenumbers; none if they are better solved one by one.
    pub(super) fn new(
        problem: &Problem,
        numerics: &Numerics,
        wavenumbers: Vec<Complex64>,
    ) -> Result<Option<Self>, Error> {
        let (last, tolerance) = (wavenumbers.len() - 1, numerics.tolerance);
        let numerics = &numerics.clone().tolerance(REFINED_TO * tolerance);
        let (highest, excitations) = (problem.at(wavenumbers[last]), [Excitation::of(problem)]);
        let job = Job::new(&highest, numerics, &excitations)?;
        let mut band =
            Self { problem: problem.clone(), predictions: Vec::new(), nodes: Vec::new(), wavenumbers };
        let solver =
            Solver { problem, numerics, excitations: &excitations, watch: Watch::new(&job), tolerance };
        let (mut memory, mut start, mut chosen) =
            (Memory::for_a_band(), Start::Afresh, vec![last, 0, last / 2]);
        for _ in 0..MOST_MESHES {
            let first = solver.solve(band.wavenumbers[chosen[0]], memory.starting(start))?;
            if !first.first.converged() {
                return Ok(None);
            }
            (band.nodes, band.predictions) = (Vec::new(), vec![None; last + 1]);
            let (snapshots, samples) = (Snapshots::new(&job, &first.first)?, Samples::default());
            let memory = memory.starting(Start::AtTheEndAndStay);
            let mut fit = Fit { solver: &solver, memory, snapshots, samples, band: &mut band };
            fit.add(chosen[0], first)?;
            match fit.complete(&chosen[1..])? {
                Outcome::Complete => return Ok(Some(band)),
                Outcome::Hopeless => return Ok(None),
                Outcome::TooCoarseAt(worst) => {
                    let others = band.nodes.iter().map(|node| node.index).filter(|&index| index != worst);
                    (start, chosen) = (Start::AtTheEnd, [worst].into_iter().chain(others).collect());
                }
            }
        }
        Ok(None)
    }

    /// None unless the wavenumber is one of the band's.
    pub(super) fn solution(&self, wavenumber: Complex64) -> Option<Solution> {
        let index = self.wavenumbers.iter().position(|&own| own == wavenumber)?;
        if let Some(node) = self.nodes.iter().find(|node| node.index == index) {
            return Some(node.solution.clone());
        }
        let Prediction { weights, estimate, neighbours } = self.predictions[index].as_ref()?;
        let maps =
            neighbours.iter().map(|&(node, factors)| Some((self.nodes[node].solution.error_map()?, factors)));
        let errors = ErrorMap::mixed(&maps.collect::<Option<Vec<_>>>()?, wavenumber);
        let beside = self.nodes[neighbours[0].0].solution.report();
        let step = Step { size: beside.last().size, error_estimate: Some(*estimate), ..Step::default() };
        let report = Report {
            steps: vec![step],
            warnings: beside.warnings.clone(),
            is_interpolated: true,
            ..Report::default()
        };
        Some(self.combination(weights, index).finished(report, Some(errors)))
    }

    fn combination(&self, weights: &[Complex64], index: usize) -> Solution {
        let terms: Vec<_> =
            self.nodes.iter().map(|node| &node.solution).zip(weights.iter().copied()).collect();
        Solution::combination(&terms, &self.problem.at(self.wavenumbers[index]))
    }
}

struct Solver<'a> {
    problem: &'a Problem,
    numerics: &'a Numerics,
    excitations: &'a [Excitation],
    watch: Watch<'a>,
    /// The user's.
    tolerance: f64,
}

impl Solver<'_> {
    fn with_job<R>(
        &self,
        wavenumber: Complex64,
        work: impl FnOnce(&Job<'_>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        work(&Job::new(&self.problem.at(wavenumber), self.numerics, self.excitations)?)
    }

    fn solve(&self, wavenumber: Complex64, memory: &mut Memory) -> Result<Answer, Error> {
        self.with_job(wavenumber, |job| adapt::run(job, &Watch::new(job), memory))
    }

    /// The incident wave's phase among the bodies. Far from the origin or the source, it turns fast with the frequency.
    fn carrier(&self, wavenumber: Complex64) -> Complex64 {
        let [low, high] = self.problem.surface.bounding_box();
        let value = self.problem.incident.first().map(|field| field.at(wavenumber, (low + high) * 0.5).0);
        value.map(|value| value / value.norm()).filter(|phase| phase.is_finite()).unwrap_or(Complex64::ONE)
    }
}

enum Outcome {
    Complete,
    /// The mesh misses the tolerance, and most of all at this frequency.
    TooCoarseAt(usize),
    Hopeless,
}

/// A band on one mesh, while it gains nodes.
struct Fit<'a> {
    solver: &'a Solver<'a>,
    memory: &'a mut Memory,
    snapshots: Snapshots,
    samples: Samples,
    band: &'a mut Band,
}

/// What the interpolants with all nodes and without the last make of one frequency.
struct Guess {
    index: usize,
    /// For both, the weight of each node.
    weights: [Vec<Complex64>; 2],
    /// The norm of the first, and their relative difference.
    size: f64,
    difference: f64,
}

impl Fit<'_> {
    fn add(&mut self, index: usize, Answer { first: solution, readings }: Answer) -> Result<(), Error> {
        let wavenumber = self.band.wavenumbers[index];
        let data = self.solver.with_job(wavenumber, |job| self.snapshots.data(job))?;
        let (vector, carrier) = (self.snapshots.vector(&solution, &data), self.solver.carrier(wavenumber));
        self.samples.push(wavenumber, vector.into_iter().map(|value| value * carrier.conj()).collect());
        self.band.nodes.push(Node {
            index,
            solution,
            scales: self.solver.watch.kinds(&readings).map(largest),
            data,
        });
        Ok(())
    }

    /// Solves at these frequencies, and at as many more as it takes.
    fn complete(&mut self, chosen: &[usize]) -> Result<Outcome, Error> {
        let (tolerance, mut chosen) = (self.solver.tolerance, chosen.iter().copied());
        // Each check that fails asks for one more in a row.
        let (mut checks, mut checks_wanted) = (0, 1);
        loop {
            let worst = self.band.nodes.iter().max_by(|a, b| a.estimate().total_cmp(&b.estimate()));
            let too_coarse =
                worst.filter(|node| node.estimate() > ACCEPTED_UP_TO * tolerance).map(|node| node.index);
            let allowed = if too_coarse.is_some() { ROUGH_DIFFERENCE } else { INTERPOLATION * tolerance };
            let next = match (chosen.next().or_else(|| self.least_certain(allowed)), too_coarse) {
                (Some(index), _) => {
                    (checks, checks_wanted) = (0, checks_wanted + usize::from(checks > 0));
                    index
                }
                (None, Some(index)) => return Ok(Outcome::TooCoarseAt(index)),
                (None, None) => {
                    let check = self.farthest_from_nodes().filter(|_| checks < checks_wanted);
                    checks += usize::from(check.is_some());
                    match check.map_or_else(|| self.accept_predictions(), |index| Ok(Some(index)))? {
                        Some(index) => index,
                        None => return Ok(Outcome::Complete),
                    }
                }
            };
            let answer = self.solver.solve(self.band.wavenumbers[next], self.memory)?;
            if self.band.nodes.len() >= MOST_NODES || !answer.first.converged() {
                return Ok(Outcome::Hopeless);
            }
            self.add(next, answer)?;
        }
    }

    /// The middle of the widest gap, counted in frequencies; none if all are nodes.
    fn farthest_from_nodes(&self) -> Option<usize> {
        let distance = |index: &usize| self.band.nodes.iter().map(|node| node.index.abs_diff(*index)).min();
        (0..self.band.wavenumbers.len()).max_by_key(distance).filter(|index| distance(index) > Some(0))
    }

    /// For the frequencies that have no answer yet.
    fn guesses(&self) -> Vec<Guess> {
        let Band { wavenumbers, nodes, predictions, .. } = &*self.band;
        let interpolants = [nodes.len(), nodes.len() - 1].map(|count| self.samples.interpolant(count));
        let carriers: Vec<Complex64> =
            nodes.iter().map(|node| self.solver.carrier(wavenumbers[node.index])).collect();
        let guess = |index: usize| {
            let (mut weights, carrier) = (
                interpolants.each_ref().map(|own| own.at(wavenumbers[index])),
                self.solver.carrier(wavenumbers[index]),
            );
            weights[1].push(Complex64::ZERO);
            let size = self.samples.norm_of(&weights[0]);
            let apart = self
                .samples
                .norm_of(&weights[0].iter().zip(&weights[1]).map(|(a, b)| a - b).collect::<Vec<_>>());
            for own in &mut weights {
                own.iter_mut()
                    .zip(&carriers)
                    .for_each(|(weight, of_node)| *weight *= carrier * of_node.conj());
            }
            Guess { index, weights, size, difference: self.agreed(apart / size) }
        };
        let is_open =
            |&index: &usize| predictions[index].is_none() && nodes.iter().all(|node| node.index != index);
        (0..wavenumbers.len()).filter(is_open).map(guess).collect()
    }

    /// An error as all members of the team take it; infinite if it is no number.
    fn agreed(&self, error: f64) -> f64 {
        self.solver.numerics.agreed(if error.is_nan() { f64::INFINITY } else { error })
    }

    /// The frequency at which the interpolants differ most, if that is more than `allowed`; or else a peak between the nodes.
    fn least_certain(&self, allowed: f64) -> Option<usize> {
        let guesses = self.guesses();
        let largest_node = (0..self.band.nodes.len()).map(|node| self.samples.size(node)).fold(0.0, f64::max);
        let uncertain = guesses
            .iter()
            .filter(|guess| guess.difference > allowed)
            .max_by(|a, b| a.difference.total_cmp(&b.difference));
        let peak = || {
            guesses
                .iter()
                .filter(|guess| guess.size > PEAK * largest_node)
                .max_by(|a, b| a.size.total_cmp(&b.size))
        };
        uncertain.or_else(peak).map(|guess| guess.index)
    }

    /// Keeps those that meet the tolerance, and returns the frequency of the worst that does not.
    fn accept_predictions(&mut self) -> Result<Option<usize>, Error> {
        let (mut worst, mut most) = (None, self.solver.tolerance);
        for guess in self.guesses() {
            if self.solver.numerics.team.size() == 1 && self.solver.numerics.is_interrupted() {
                return Err(Error::Stopped);
            }
            let prediction = self.predict(&guess)?;
            if prediction.estimate <= self.solver.tolerance {
                self.band.predictions[guess.index] = Some(prediction);
            } else if prediction.estimate > most {
                (worst, most) = (Some(guess.index), prediction.estimate);
            }
        }
        Ok(worst)
    }

    fn predict(&self, guess: &Guess) -> Result<Prediction, Error> {
        let (band, watch) = (&*self.band, &self.solver.watch);
        let [best, other] =
            guess.weights.each_ref().map(|weights| watch.read(0, &band.combination(weights, guess.index)));
        let (best, other) = (best?, other?);
        let apart: Vec<Complex64> = best.iter().zip(&other).map(|(a, b)| a - b).collect();
        let scales = watch.kinds(&best).map(largest);
        let used = || (0..scales.len()).filter(|&kind| !watch.kinds(&best)[kind].is_empty());
        let of_results =
            used().map(|kind| largest(watch.kinds(&apart)[kind]) / scales[kind]).fold(0.0, f64::max);

        let (mut of_mesh, mut neighbours) = (0.0, Vec::new());
        for (node, share) in self.neighbours(guess.index) {
            // A residual grows with its field, and at a resonance so does that of the dual.
            let growth = guess.size / self.samples.size(node);
            let source = share * growth * growth.max(1.0);
            let fall = used().map(|kind| band.nodes[node].scales[kind] / scales[kind]).fold(0.0, f64::max);
            of_mesh += source * fall * band.nodes[node].estimate();
            neighbours.push((node, ElementError { ripples: [share * growth; 2], source }));
        }
        let least = LEAST_CLAIM * self.solver.tolerance - of_mesh;
        let of_interpolation = (of_results.max(guess.difference) + self.miss_of_the_data(guess)?).max(least);
        let factor = 1.0 + of_interpolation / of_mesh.max(f64::MIN_POSITIVE.sqrt());
        for (_, ElementError { ripples, source }) in &mut neighbours {
            (*ripples, *source) = (ripples.map(|ripple| ripple * factor), *source * factor);
        }
        Ok(Prediction {
            weights: guess.weights[0].clone(),
            estimate: self.agreed(of_mesh + of_interpolation),
            neighbours,
        })
    }

    /// The nearest nodes below and above a frequency, with their weights in a linear interpolation. Both ends are nodes.
    fn neighbours(&self, index: usize) -> [(usize, f64); 2] {
        let (nodes, wavenumbers) = (&self.band.nodes, &self.band.wavenumbers);
        let [below, above] = [true, false].map(|is_below| {
            let on_the_side = (0..nodes.len()).filter(|&n| (nodes[n].index < index) == is_below);
            on_the_side.min_by_key(|&n| nodes[n].index.abs_diff(index)).unwrap_or(0)
        });
        let [low, high] = [below, above].map(|n| wavenumbers[nodes[n].index].re);
        let fraction = (wavenumbers[index].re - low) / (high - low);
        [(below, 1.0 - fraction), (above, fraction)]
    }

    /// How far the nodes' data, with a guess's weights, is from that of its frequency.
    fn miss_of_the_data(&self, guess: &Guess) -> Result<f64, Error> {
        if !self.snapshots.has_data() {
            return Ok(0.0);
        }
        let own = self.solver.with_job(self.band.wavenumbers[guess.index], |job| self.snapshots.data(job))?;
        let of_kind = |(kind, own): (usize, Vec<Complex64>)| {
            let mut miss = own.clone();
            for (node, weight) in self.band.nodes.iter().zip(&guess.weights[0]) {
                miss.iter_mut().zip(&node.data[kind]).for_each(|(miss, value)| *miss -= weight * value);
            }
            norm(&miss) / norm(&own).max(f64::MIN_POSITIVE)
        };
        Ok(own.into_iter().enumerate().map(of_kind).sum())
    }
}
