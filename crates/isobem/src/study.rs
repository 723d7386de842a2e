//! What can be asked of a problem: a solution, a monostatic scan, a frequency sweep, or just its cost.

use num_complex::Complex64;
use nurbs_geom::Vec3;

use crate::adapt::{self, Answer, Memory};
use crate::error::{Error, require};
use crate::excitation::Excitation;
use crate::goal::{Echoes, Watch};
use crate::numerics::Numerics;
use crate::problem::{Problem, check_directions};
use crate::report::{Size, Warning};
use crate::solution::Solution;
use crate::solve::Job;
use crate::sweep::Bands;

/// What a solve would start with.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// The discretisation: the only one at a fixed level, else the first and smallest.
    pub size: Size,
    /// What is known to be wrong with it.
    pub warnings: Vec<Warning>,
}

/// The echo of a plane wave from each of several directions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Monostatic {
    /// For each direction, the far field there of the wave that arrives from there.
    pub far_field: Vec<Complex64>,
    /// The solution for the first direction, with the report of the whole scan.
    pub first: Solution,
}

/// A problem at one wavenumber after another. At a fixed level they share the mesh, the spaces and the mass matrix.
pub struct Sweep {
    problem: Problem,
    numerics: Numerics,
    memory: Memory,
    bands: Bands,
}

impl Problem {
    /// Solves it: once at a fixed level, and otherwise on ever better meshes until the tolerance is met.
    ///
    /// A result that misses the tolerance is still returned; [`Solution::converged`] tells.
    pub fn solve(&self, numerics: &Numerics) -> Result<Solution, Error> {
        solve(self, numerics, &mut Memory::default())
    }

    /// Sends a plane wave from each direction, in place of the problem's incident fields, on one assembly.
    pub fn monostatic(&self, directions: &[Vec3], numerics: &Numerics) -> Result<Monostatic, Error> {
        monostatic(self, directions, numerics, &mut Memory::default())
    }

    /// Checks the problem and sizes its discretisation, without solving.
    pub fn preview(&self, numerics: &Numerics) -> Result<Preview, Error> {
        let excitations = [Excitation::of(self)];
        let job = Job::new(self, numerics, &excitations)?;
        let (size, warnings) = adapt::preview(&job, &Watch::new(&job))?;
        Ok(Preview { size, warnings })
    }

    /// Prepares to solve it at other wavenumbers.
    pub fn sweep(&self, numerics: &Numerics) -> Sweep {
        Sweep {
            problem: self.clone(),
            numerics: numerics.clone(),
            memory: Memory::default(),
            bands: Bands::default(),
        }
    }
}

impl Sweep {
    /// Tells which wavenumbers [`solve`](Self::solve) will be asked for. Under refinement, where many lie close together, they
    /// then share a mesh, and their matrices are interpolated from a few.
    ///
    /// Returns the numbers of the wavenumbers in groups. Each group's work is done for the first that is asked of it.
    pub fn expect(&mut self, wavenumbers: &[Complex64]) -> Vec<Vec<usize>> {
        let groups;
        (self.bands, groups) = Bands::new(&self.problem, &self.numerics, wavenumbers);
        groups
    }

    /// [`Problem::solve`] at this wavenumber.
    pub fn solve(&mut self, wavenumber: impl Into<Complex64>) -> Result<Solution, Error> {
        let wavenumber = wavenumber.into();
        self.problem.wavenumber = Some(wavenumber);
        match self.bands.solution(&self.problem, &self.numerics, wavenumber)? {
            Some(solution) => Ok(solution),
            None => solve(&self.problem, &self.numerics, &mut self.memory),
        }
    }

    /// [`Problem::monostatic`] at this wavenumber.
    pub fn monostatic(
        &mut self,
        wavenumber: impl Into<Complex64>,
        directions: &[Vec3],
    ) -> Result<Monostatic, Error> {
        self.problem.wavenumber = Some(wavenumber.into());
        monostatic(&self.problem, directions, &self.numerics, &mut self.memory)
    }
}

fn solve(problem: &Problem, numerics: &Numerics, memory: &mut Memory) -> Result<Solution, Error> {
    let excitations = [Excitation::of(problem)];
    let job = Job::new(problem, numerics, &excitations)?;
    Ok(adapt::run(&job, &Watch::new(&job), memory)?.first)
}

fn monostatic(
    problem: &Problem,
    directions: &[Vec3],
    numerics: &Numerics,
    memory: &mut Memory,
) -> Result<Monostatic, Error> {
    require(problem.wavenumber.is_some(), "monostatic", || "needs the Helmholtz equation".into())?;
    require(!directions.is_empty(), "monostatic", || "needs at least one direction".into())?;
    check_directions(directions, problem.domain)?;
    numerics.check().and(problem.check())?;
    let goal = Echoes::new(problem, directions, numerics.tolerance);
    let excitations = goal
        .solved
        .iter()
        .map(|&from| Excitation::wave_from(problem, from))
        .collect::<Result<Vec<_>, _>>()?;
    let Answer { first, readings } = adapt::run(&Job::new(problem, numerics, &excitations)?, &goal, memory)?;
    Ok(Monostatic { far_field: goal.echoes(&readings), first })
}
