//! The charges of conductors, and the potentials of those that float.
//!
//! Where an interface ends on a conductor, `∫σ` over the conductor alone converges only as fast as `σ` does beside that edge. So
//! the flux is tested with a continuous function `χ` that is one on the conductor, which adds what the equations miss on the first
//! row of splines beyond it. That doubles the order.

use bem_operators::{Scalar, SparseMatrix};
use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::layout::Layout;
use super::loads::{IncidentLoads, part};
use super::maps::entry;
use super::system::add;
use super::terms::{Operators, Terms};
use crate::error::Error;
use crate::formulation::{Layers, Operand, Treatment};
use crate::problem::{FloatingConductor, Problem};
use crate::solution::Found;

/// Measures the flux `∫ a σ` out of each body.
pub(super) struct Fluxmeter<T> {
    /// `∫ a φ` for each body and each spline of its walls.
    integrals: SparseMatrix,
    /// `χ` for each body whose equations are direct.
    extensions: SparseMatrix,
    /// `a` for each region.
    coefficients: Vec<f64>,
    /// The flux behind the walls that the densities make, tested with each `χ`; unless a sum has that in its further rows.
    leaks: Option<Terms<T>>,
}

impl<T: Scalar> Fluxmeter<T> {
    pub(super) fn new(problem: &Problem, layout: &Layout, tolerance: f64) -> Result<Self, Error> {
        let (bodies, splines) = (problem.surface.body_count(), 0..layout.splines().dimension());
        let coefficient = |spline: usize| problem.region(layout.wall(spline).region).coefficient;
        let areas = layout.splines().load_vector(tolerance, |_| Complex64::ONE)?;
        let integral = |spline: usize| {
            let wall = layout.wall(spline);
            wall.treatment.is_dirichlet().then(|| (wall.body, coefficient(spline) * areas[spline].re))
        };
        let integrals = SparseMatrix::from_rows(bodies, splines.clone().map(integral)).transposed();

        let mut owners = vec![0; layout.fixed.columns()];
        for spline in splines.clone().filter(|&spline| layout.treatment(spline) == Treatment::DirectDirichlet)
        {
            layout
                .fixed
                .row(spline)
                .iter()
                .for_each(|&(column, _)| owners[column] = layout.wall(spline).body);
        }
        let row =
            |spline: usize| layout.fixed.row(spline).iter().map(|&(column, weight)| (owners[column], weight));
        let extensions = SparseMatrix::from_rows(bodies, splines.clone().map(row));
        let coefficients = problem.regions().map(|region| region.coefficient).collect();
        Ok(Self { integrals, extensions, coefficients, leaks: None })
    }

    /// Whether any body has a `χ`.
    pub(super) fn has_leaks(&self) -> bool {
        (0..self.extensions.rows()).any(|spline| !self.extensions.row(spline).is_empty())
    }

    /// What an operand is tested with in each body's leak.
    pub(super) fn tests(&self, layout: &Layout, operand: Operand) -> SparseMatrix<T> {
        let row = |spline: usize| {
            let factor = layout.form(spline).leak(operand) * self.coefficients[layout.wall(spline).region];
            self.extensions.row(spline).iter().map(move |&(body, weight)| (body, entry::<T>(factor * weight)))
        };
        SparseMatrix::from_rows(self.extensions.columns(), (0..self.extensions.rows()).map(row))
    }

    pub(super) fn take_terms(&mut self, layout: &Layout, operators: &Operators<T>) -> Result<(), Error> {
        let terms = || Terms::new(layout, operators, &|operand| self.tests(layout, operand), None);
        self.leaks = self.has_leaks().then(terms).transpose()?;
        Ok(())
    }

    /// The densities that these potentials of the bodies prescribe, unless no equation takes them so.
    pub(super) fn given_by(&self, potentials: &[f64]) -> Option<Layers<Vec<T>>> {
        let mu = self.has_leaks().then(|| self.extensions.apply(potentials))?;
        Some(Layers { sigma: vec![T::ZERO; mu.len()], mu: mu.into_iter().map(T::from).collect() })
    }

    /// The same for each body at one volt.
    pub(super) fn densities_of_bodies(&self) -> impl Iterator<Item = Layers<Vec<T>>> {
        let bodies = 0..self.extensions.columns();
        let at_one_volt =
            move |body: usize| bodies.clone().map(|other| f64::from(other == body)).collect::<Vec<_>>();
        (0..self.extensions.columns()).filter_map(move |body| self.given_by(&at_one_volt(body)))
    }

    /// For densities and their incident field, whose parts along the `phases` a real matrix takes one by one. `further_rows` gives
    /// those of a sum, for the phase with this number.
    pub(super) fn read(
        &self,
        layout: &Layout,
        (densities, loads): (&Layers<Vec<Complex64>>, &IncidentLoads),
        phases: &[Complex64],
        further_rows: &dyn Fn(usize) -> Result<Vec<T>, Error>,
    ) -> Result<Vec<Complex64>, Error> {
        let mut fluxes = self.integrals.apply(&densities.sigma);
        for (index, &phase) in phases.iter().enumerate().filter(|_| self.has_leaks()) {
            let mut leaks = match &self.leaks {
                Some(terms) => {
                    let own = Layers::from_fn(|density| part(densities.get(density), phase));
                    terms.apply(fluxes.len(), &[own])?.remove(0)
                }
                None => further_rows(index)?,
            };
            for (operand, load) in [(Operand::Incident, &loads.value), (Operand::IncidentSlope, &loads.slope)]
            {
                add(&mut leaks, &self.tests(layout, operand).transposed().apply(&part(load, phase)));
            }
            fluxes.iter_mut().zip(leaks).for_each(|(flux, leak)| *flux += phase * leak.into());
        }
        Ok(fluxes)
    }
}

/// Adds to a solution in which the floating conductors are grounded the multiples of the `responses`, each to one of them at one
/// volt, that give them these fluxes.
pub(super) fn float(
    found: &mut Found,
    conductors: &[FloatingConductor],
    responses: &[Found],
    wanted: impl Fn(&FloatingConductor) -> f64,
) {
    let count = conductors.len();
    let capacitances = Mat::from_fn(count, count, |i, j| responses[j].fluxes[conductors[i].body]);
    let missing = Mat::from_fn(count, 1, |i, _| wanted(&conductors[i]) - found.fluxes[conductors[i].body]);
    let potentials = capacitances.partial_piv_lu().solve(&missing);
    found.potentials = vec![None; found.fluxes.len()];
    for (index, (conductor, response)) in conductors.iter().zip(responses).enumerate() {
        let potential = potentials[(index, 0)];
        found.potentials[conductor.body] = Some(potential);
        let sums = [&mut found.sigma, &mut found.mu, &mut found.fluxes];
        for (sum, term) in sums.into_iter().zip([&response.sigma, &response.mu, &response.fluxes]) {
            sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += potential * term);
        }
    }
}
