//! The Maxwell capacitance matrix: `Cᵢⱼ` is the charge on conductor `i` when conductor `j` is at one volt and all others at zero.

use std::f64::consts::PI;

use nurbs_geom::Surface;

use crate::adapt::{self, Answer, Memory};
use crate::error::{Error, require};
use crate::excitation::Excitation;
use crate::goal::Charges;
use crate::numerics::Numerics;
use crate::problem::{Condition, Domain, Faces, Problem};
use crate::solution::{Solution, VACUUM_PERMITTIVITY};
use crate::solve::Job;

/// The capacitances among the bodies of a surface.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Capacitance {
    /// `C / 4πε₀` in metres, one row for each conductor. The error estimate is relative to `√(Cᵢᵢ Cⱼⱼ)`.
    pub normalized: Vec<Vec<f64>>,
    /// The bodies of each row. Those that touch or overlap are one conductor.
    pub conductors: Vec<Vec<usize>>,
    /// The solution with the first conductor at one volt, with the report of the whole computation.
    pub first: Solution,
}

impl Capacitance {
    /// The matrix in farads.
    pub fn farads(&self) -> Vec<Vec<f64>> {
        self.normalized
            .iter()
            .map(|row| row.iter().map(|entry| entry * 4.0 * PI * VACUUM_PERMITTIVITY).collect())
            .collect()
    }
}

/// The capacitance matrix of a surface's bodies in vacuum, each of which is one conductor with all that it touches.
pub fn capacitance(surface: &Surface, numerics: &Numerics) -> Result<Capacitance, Error> {
    Problem::laplace(surface).capacitance(numerics)
}

impl Problem {
    /// The capacitance matrix among its materials and planes. Every body without a material is a conductor, whatever the
    /// conditions say, and those that touch a grounded plane have no row.
    pub fn capacitance(&self, numerics: &Numerics) -> Result<Capacitance, Error> {
        require(self.wavenumber.is_none(), "kind", || "must be \"laplace\" for a capacitance".into())?;
        let problem = Self {
            conditions: vec![(Faces::All, Condition::dirichlet(0.0))],
            incident: Vec::new(),
            points: Vec::new(),
            domain: Domain::Exterior,
            ..self.clone()
        };
        let (groups, count) = (problem.bodies.groups()?, problem.bodies.ungrounded()?);
        if count == 0 {
            let reason = "there is no capacitance: every body has a material, or touches a grounded plane";
            return Err(Error::IllPosed(reason.into()));
        }
        let at_one_volt = |body: usize| {
            Excitation::Potentials((0..groups.len()).map(|other| f64::from(other == body)).collect())
        };
        let excitations: Vec<_> = (0..count).map(at_one_volt).collect();
        let job = Job::new(&problem, numerics, &excitations)?;
        let Answer { first, readings } =
            adapt::run(&job, &Charges::new(&problem, count, numerics.tolerance), &mut Memory::default())?;
        // The matrix is symmetric but for the solver's residual and, with materials, the error of the mesh.
        let entry = |i: usize, j: usize| 0.5 * (readings[i * count + j].re + readings[j * count + i].re);
        Ok(Capacitance {
            normalized: (0..count).map(|i| (0..count).map(|j| entry(i, j)).collect()).collect(),
            conductors: groups[..count].to_vec(),
            first,
        })
    }
}
