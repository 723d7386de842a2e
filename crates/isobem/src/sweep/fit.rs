//! All frequencies of a band on one mesh.
//!
//! Each is solved with the [`Interpolant`]'s matrices, to the usual residual. The mesh's error costs far more to estimate, so only
//! a few frequencies are *assessed*: the ends, the peaks, and those whose estimate from their neighbours is too large.

use num_complex::Complex64;

use crate::adapt::{self, Memory};
use crate::error::Error;
use crate::error_map::{ElementError, ErrorMap};
use crate::goal::{Goal, Watch, largest};
use crate::report::{Report, Step};
use crate::solution::Solution;
use crate::solve::{Assembled, Interpolant, Job, Layout};

/// A frequency whose error promises to be this much larger than that of both its assessed neighbours is a peak.
const PEAK: f64 = 1.3;

/// Between two assessed frequencies, the phase across the bodies changes by at most so many radians.
const WIDEST_GAP: f64 = 7.0;

pub(super) enum Outcome {
    Complete(Vec<(Complex64, Solution)>),
    TooCoarseAt(Complex64),
}

/// One frequency.
struct Sample {
    wavenumber: Complex64,
    solution: Solution,
    step: Step,
    /// The norm of the densities' coefficients, and [`Interpolant::amplification`].
    size: f64,
    amplification: f64,
    /// The largest result of each kind, once that is needed.
    scales: Option<[f64; 4]>,
}

impl Sample {
    /// Its own, if it has been assessed.
    fn estimate(&self) -> Option<f64> {
        self.solution.error_estimate()
    }

    /// Its errors, in units of another's. A residual grows with its field, and at a resonance so does that of the dual.
    fn growth_from(&self, other: &Self) -> ElementError {
        let growth = self.size / other.size.max(f64::MIN_POSITIVE);
        ElementError {
            ripples: [growth; 2],
            source: growth * (self.amplification / other.amplification).max(1.0),
        }
    }
}

pub(super) struct Fit<'a> {
    /// That of the highest frequency.
    job: &'a Job<'a>,
    memory: &'a Memory,
    layout: &'a Layout,
    interpolant: Interpolant,
    watch: Watch<'a>,
    /// In rising order.
    samples: Vec<Sample>,
}

impl<'a> Fit<'a> {
    pub(super) fn new(
        job: &'a Job<'a>,
        (memory, layout): (&'a Memory, &'a Layout),
        interpolant: Interpolant,
    ) -> Self {
        Self { job, memory, layout, interpolant, watch: Watch::new(job), samples: Vec::new() }
    }

    pub(super) fn complete(mut self, wavenumbers: &[Complex64]) -> Result<Outcome, Error> {
        // The ends first and then ever finer, so that the reduced basis seldom extrapolates.
        let mut order: Vec<usize> = (0..wavenumbers.len()).collect();
        order.sort_by_key(|&n| (n + 1 < wavenumbers.len(), std::cmp::Reverse(n.trailing_zeros())));
        for n in order {
            let sample = self.solve(wavenumbers[n])?;
            self.samples.extend(sample);
        }
        self.samples.sort_by(|a, b| a.wavenumber.re.total_cmp(&b.wavenumber.re));
        for sample in &mut self.samples {
            sample.amplification = self.interpolant.amplification(sample.wavenumber).max(f64::MIN_POSITIVE);
        }
        while let Some(index) = self.most_in_doubt()? {
            let sample = &self.samples[index];
            let wavenumber = sample.wavenumber;
            let assess =
                |job: &Job<'_>, layout: &Layout, assembled: Box<dyn Assembled + '_>, accuracy, memory| {
                    adapt::assess(job, &Watch::new(job), (memory, layout), (assembled, accuracy))
                };
            let (accuracy, memory) = (self.interpolant.accuracy(wavenumber), self.memory);
            let answer = self
                .at(wavenumber, |job, layout, assembled| assess(job, layout, assembled, accuracy, memory))?;
            let is_met = |solution: &Solution| {
                solution.converged()
                    && solution.error_estimate().is_some_and(|e| e <= self.job.numerics.tolerance)
            };
            let Some(answer) = answer.filter(|answer| is_met(&answer.first)) else {
                return Ok(Outcome::TooCoarseAt(wavenumber));
            };
            self.samples[index].solution = answer.first;
        }
        let solutions =
            (0..self.samples.len()).filter_map(|n| Some((self.samples[n].wavenumber, self.finished(n)?)));
        Ok(Outcome::Complete(solutions.collect()))
    }

    /// Works on the discretisation at a wavenumber, unless the interpolant does not serve that.
    fn at<R>(
        &mut self,
        wavenumber: Complex64,
        work: impl FnOnce(&Job<'_>, &Layout, Box<dyn Assembled + '_>) -> Result<R, Error>,
    ) -> Result<Option<R>, Error> {
        let (problem, numerics) = (self.job.problem.at(wavenumber), self.job.numerics);
        if numerics.agreed(f64::from(numerics.is_interrupted())) > 0.0 {
            return Err(Error::Stopped);
        }
        let job = Job::new(&problem, numerics, self.job.excitations)?;
        let Some(layout) = self.layout.with_scheme(&job.scheme) else { return Ok(None) };
        self.interpolant.at(&job, &layout)?.map(|assembled| work(&job, &layout, assembled)).transpose()
    }

    fn solve(&mut self, wavenumber: Complex64) -> Result<Option<Sample>, Error> {
        let residual = self.interpolant.accuracy(wavenumber).solver;
        let sample = self.at(wavenumber, |job, _, mut assembled| {
            let mut found = None;
            let outcome = assembled.solve(job.excitations, residual, &mut |_, solution| {
                found = Some(solution);
                Ok(())
            })?;
            let step =
                Step { iterations: outcome.iterations, residual: outcome.residual, ..assembled.step() };
            Ok(found.filter(|_| outcome.converged).map(|solution| {
                let [sigma, mu] = solution.coefficients();
                let size =
                    mu.or(sigma).unwrap_or_default().iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
                Sample { wavenumber, solution, step, size, amplification: 1.0, scales: None }
            }))
        });
        match sample {
            Err(Error::Stopped) => Err(Error::Stopped),
            // By itself, the frequency will meet its error again.
            sample => Ok(sample.ok().flatten().flatten()),
        }
    }

    /// The next frequency to assess.
    fn most_in_doubt(&mut self) -> Result<Option<usize>, Error> {
        let open: Vec<usize> =
            (0..self.samples.len()).filter(|&n| self.samples[n].estimate().is_none()).collect();
        if let Some(&end) = open.iter().find(|&&n| n == 0 || n + 1 == self.samples.len()) {
            return Ok(Some(end));
        }
        let peak = |n: usize| {
            let growths = self.neighbours(n).map(|(other, _)| self.samples[n].growth_from(other).source);
            growths[0].min(growths[1]) / PEAK
        };
        let gap = |n: usize| {
            let apart =
                self.neighbours(n).map(|(other, _)| (other.wavenumber - self.samples[n].wavenumber).norm());
            2.0 * apart[0].min(apart[1]) * self.job.problem.surface.diameter() / WIDEST_GAP
        };
        if let Some(index) = self.worst(&open, &peak).or_else(|| self.worst(&open, &gap)) {
            return Ok(Some(index));
        }
        for sample in self.samples.iter_mut().filter(|sample| sample.scales.is_none()) {
            sample.scales = Some(self.watch.kinds(&self.watch.read(0, &sample.solution)?).map(largest));
        }
        Ok(self.worst(&open, &|n| self.predicted_estimate(n) / self.job.numerics.tolerance))
    }

    /// The one with the largest excess, if that is more than one.
    fn worst(&self, indices: &[usize], excess: &dyn Fn(usize) -> f64) -> Option<usize> {
        let excesses =
            indices.iter().map(|&n| (n, excess(n))).map(|(n, e)| (n, if e.is_nan() { f64::MAX } else { e }));
        let (index, most) = excesses.max_by(|a, b| a.1.total_cmp(&b.1))?;
        // The members of a team may differ by round-off, and must decide alike.
        let [index, most] = [index as f64, most].map(|value| self.job.numerics.team.least(value));
        (most > 1.0).then_some(index as usize)
    }

    /// The nearest assessed frequencies below and above, with their weights in a linear interpolation.
    fn neighbours(&self, index: usize) -> [(&Sample, f64); 2] {
        let (own, is_assessed) = (&self.samples[index], |sample: &&Sample| sample.estimate().is_some());
        let below = self.samples[..index].iter().rfind(is_assessed).unwrap_or(own);
        let above = self.samples[index..].iter().find(is_assessed).unwrap_or(own);
        let fraction = (own.wavenumber - below.wavenumber).re / (above.wavenumber - below.wavenumber).re;
        [(below, 1.0 - fraction), (above, fraction)]
    }

    fn predicted_estimate(&self, index: usize) -> f64 {
        let own = &self.samples[index];
        let from = |(other, share): (&Sample, f64)| {
            // Smaller results have a larger relative error. A kind that is not watched has the least number for both.
            let scales = other.scales.into_iter().flatten().zip(own.scales.into_iter().flatten());
            let watched = scales.filter(|&(other, own)| other.max(own) > f64::MIN_POSITIVE);
            let fall = watched.map(|(other, own)| other / own).fold(0.0, f64::max);
            share * own.growth_from(other).source * fall * other.estimate().unwrap_or(f64::INFINITY)
        };
        self.neighbours(index).map(from).iter().sum()
    }

    /// A frequency's solution, with its estimate.
    fn finished(&self, index: usize) -> Option<Solution> {
        let own = &self.samples[index];
        if own.estimate().is_some() {
            return Some(own.solution.clone());
        }
        let [below, above] = self.neighbours(index).map(|(other, share)| {
            let ElementError { ripples, source } = own.growth_from(other);
            let factors =
                ElementError { ripples: ripples.map(|ripple| share * ripple), source: share * source };
            Some((other.solution.error_map()?, factors))
        });
        let report = Report {
            steps: vec![Step { error_estimate: Some(self.predicted_estimate(index)), ..own.step }],
            warnings: self.neighbours(index)[0].0.solution.report().warnings.clone(),
            is_interpolated: true,
            ..Report::default()
        };
        Some(own.solution.clone().finished(report, Some(ErrorMap::mixed(&[below?, above?], own.wavenumber))))
    }
}
