//! Sweeps whose frequencies are known in advance. Where they lie close together, a few assemblies serve them all.

mod band;
mod fit;
mod partition;

use num_complex::Complex64;

use crate::error::Error;
use crate::numerics::Numerics;
use crate::problem::Problem;
use crate::solution::Solution;

/// A sweep's bands. Each is solved when it is first asked for, and the same whatever has been asked before.
#[derive(Default)]
pub(crate) struct Bands {
    /// The wavenumbers of each.
    planned: Vec<Vec<Complex64>>,
    solved: Vec<(Complex64, Solution)>,
}

impl Bands {
    /// Also returns the numbers of the wavenumbers in each band, and of each that is in none.
    pub(crate) fn new(
        problem: &Problem,
        numerics: &Numerics,
        wavenumbers: &[Complex64],
    ) -> (Self, Vec<Vec<usize>>) {
        let groups = partition::partition(problem, numerics, wavenumbers);
        let bands = groups.iter().filter(|group| group.len() > 1);
        let planned = bands.map(|band| band.iter().map(|&n| wavenumbers[n]).collect()).collect();
        (Self { planned, solved: Vec::new() }, groups)
    }

    /// None if this wavenumber has to be solved by itself.
    pub(crate) fn solution(
        &mut self,
        problem: &Problem,
        numerics: &Numerics,
        wavenumber: Complex64,
    ) -> Result<Option<Solution>, Error> {
        if let Some(index) = self.planned.iter().position(|band| band.contains(&wavenumber)) {
            match band::solve(problem, numerics, &self.planned.swap_remove(index)) {
                Err(Error::Stopped) => return Err(Error::Stopped),
                // What fails at one frequency must not cost the others their answers.
                band => self.solved.extend(band.unwrap_or_default()),
            }
        }
        Ok(self.solved.iter().find(|(own, _)| *own == wavenumber).map(|(_, solution)| solution.clone()))
    }
}
