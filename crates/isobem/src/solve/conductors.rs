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
use super::loads::IncidentLoads;
use super::system::{add, entry};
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
    leaks: Option<Leaks<T>>,
}

/// The flux behind the walls, tested with each `χ`.
struct Leaks<T> {
    of_densities: Terms<T>,
    of_value: SparseMatrix<T>,
    of_slope: SparseMatrix<T>,
}

impl<T: Scalar> Fluxmeter<T> {
    pub(super) fn new(
        problem: &Problem,
        layout: &Layout,
        operators: &Operators<T>,
        tolerance: f64,
    ) -> Result<Self, Error> {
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
        let tests = |operand: Operand| {
            let row = |spline: usize| {
                let factor = layout.form(spline).leak(operand) * coefficient(spline);
                extensions.row(spline).iter().map(move |&(body, weight)| (body, entry::<T>(factor * weight)))
            };
            SparseMatrix::from_rows(bodies, splines.clone().map(row))
        };
        let mut leaks = None;
        if !owners.is_empty() {
            let [of_value, of_slope] =
                [Operand::Incident, Operand::IncidentSlope].map(|operand| tests(operand).transposed());
            leaks = Some(Leaks {
                of_densities: Terms::new(layout, operators, &tests, None)?,
                of_value,
                of_slope,
            });
        }
        Ok(Self { integrals, extensions, leaks })
    }

    /// The `μ` that these potentials of the bodies prescribe, unless no equation takes them so.
    pub(super) fn given_by(&self, potentials: &[f64]) -> Option<Vec<f64>> {
        self.leaks.is_some().then(|| self.extensions.apply(potentials))
    }

    /// For densities and their incident field, whose parts along the `phases` a real matrix takes one by one.
    pub(super) fn read(
        &self,
        densities: &Layers<Vec<Complex64>>,
        loads: &IncidentLoads,
        phases: &[Complex64],
    ) -> Result<Vec<Complex64>, Error> {
        let mut fluxes = self.integrals.apply(&densities.sigma);
        let Some(Leaks { of_densities, of_value, of_slope }) = &self.leaks else { return Ok(fluxes) };
        for phase in phases {
            let part = |values: &[Complex64]| {
                values.iter().map(|value| entry(value * phase.conj())).collect::<Vec<T>>()
            };
            let mut leaks = of_densities
                .apply(fluxes.len(), &[Layers::from_fn(|density| part(densities.get(density)))])?
                .remove(0);
            add(&mut leaks, &of_value.apply(&part(&loads.value)));
            add(&mut leaks, &of_slope.apply(&part(&loads.slope)));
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
