//! The mesh of a band: that of its highest frequency, refined at each other one that it does not serve.

use num_complex::Complex64;

use super::fit::{Fit, Outcome};
use crate::adapt::{self, Memory};
use crate::error::Error;
use crate::excitation::Excitation;
use crate::goal::Watch;
use crate::numerics::Numerics;
use crate::problem::Problem;
use crate::solution::Solution;
use crate::solve::{Interpolant, Job};

/// The share of the tolerance to which each mesh is refined at one frequency. The others then mostly need no estimate of their own.
const REFINED_TO: [f64; 4] = [0.8, 0.6, 0.4, 0.25];

/// The solutions at those of these rising wavenumbers that a band serves. The others have to be solved one by one.
pub(super) fn solve(
    problem: &Problem,
    numerics: &Numerics,
    wavenumbers: &[Complex64],
) -> Result<Vec<(Complex64, Solution)>, Error> {
    let (ends, excitations) =
        ([wavenumbers[0], wavenumbers[wavenumbers.len() - 1]], [Excitation::of(problem)]);
    let (mut memory, mut worst) = (Memory::resuming(), ends[1]);
    for share in REFINED_TO {
        let (at_the_worst, stricter) =
            (problem.at(worst), numerics.clone().tolerance(share * numerics.tolerance));
        let job = Job::new(&at_the_worst, &stricter, &excitations)?;
        let is_refined = adapt::run(&job, &Watch::new(&job), &mut memory)?.first.converged();
        let Some((layout, accuracy)) = memory.end().filter(|_| is_refined) else { break };

        let at_the_top = problem.at(ends[1]);
        let job = Job::new(&at_the_top, numerics, &excitations)?;
        let Some(layout) = layout.with_scheme(&job.scheme) else { break };
        let Some(interpolant) = Interpolant::new(&job, &layout, ends, accuracy)? else { break };
        match Fit::new(&job, (&memory, &layout), interpolant).complete(wavenumbers)? {
            Outcome::Complete(solutions) => return Ok(solutions),
            Outcome::TooCoarseAt(wavenumber) => worst = wavenumber,
        }
    }
    Ok(Vec::new())
}
