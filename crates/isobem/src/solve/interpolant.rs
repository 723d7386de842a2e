//! The system of one mesh at any wavenumber of a band, from those at a few Chebyshev *nodes*:
//!
//! ```text
//! A(κ) ≈ Σₘ ℓₘ(κ) e^(i(κ − κₘ)D/2) A(κₘ),
//! ```
//!
//! with Lagrange's polynomials `ℓ` and the longest distance `D`. The kernel is entire in `κ`, so this converges as it does for
//! `e^(iκr)` with `|r| ≤ D/2`, whatever resonances there are. The nodes' errors of quadrature are hardly magnified.

use std::f64::consts::PI;

use num_complex::Complex64;
use quadrature::Smoothness;

use super::assembled::{Assembled, Discrete};
use super::integrals::{BoundaryData, Integrals, Tally};
use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::loads::Given;
use super::plan::{AnyAssembler, Plan};
use super::reduced::ReducedBasis;
use super::stored::Part;
use crate::error::Error;
use crate::problem::Problem;
use crate::report::Progress;

/// The sum of the weights' moduli is about this large between the nodes, whose integrals are as much more accurate.
const LEBESGUE_CONSTANT: f64 = 2.0;

/// A larger sum means a wavenumber off the line of the others.
const LARGEST_SUM_OF_WEIGHTS: f64 = 6.0;

/// The equations have factors up to `κ²`.
const FEWEST_NODES: usize = 4;

/// The nodes for integrals of this accuracy, between two wavenumbers.
pub(crate) fn nodes_needed(problem: &Problem, [low, high]: [Complex64; 2], accuracy: f64) -> usize {
    let phase = 0.5 * (high - low).norm() * longest_path(&problem.at(high));
    let degree = Smoothness::within_ellipse(f64::INFINITY).oscillating(phase).degree(-accuracy.ln());
    (degree.min(1e4).ceil() as usize + 1).max(FEWEST_NODES)
}

/// `D`, as a length in the outer medium.
fn longest_path(problem: &Problem) -> f64 {
    let regions = problem.scene.skins.iter().zip(problem.regions());
    let phases = regions.map(|(skin, region)| skin.surface.diameter() * region.wavenumber.norm());
    phases.fold(0.0, f64::max) / problem.kappa().norm()
}

struct Node {
    wavenumber: Complex64,
    part: Part<Complex64>,
    /// The densities that a sum's last column belongs to.
    known: Vec<Complex64>,
}

pub(crate) struct Interpolant {
    /// That of one node.
    plan: Plan,
    nodes: Vec<Node>,
    tally: Tally,
    /// `D / 2`.
    delay: f64,
    basis: ReducedBasis<Complex64>,
}

fn known(given: &Given) -> Vec<Complex64> {
    [&given.densities.sigma[..], &given.densities.mu].concat()
}

/// The factor that makes `from` into `to` to this accuracy, if there is one.
fn ratio(to: &[Complex64], from: &[Complex64], accuracy: f64) -> Option<Complex64> {
    let square = |values: &[Complex64]| values.iter().map(Complex64::norm_sqr).sum::<f64>();
    let product: Complex64 = to.iter().zip(from).map(|(to, from)| to * from.conj()).sum();
    let ratio = product / square(from).max(f64::MIN_POSITIVE);
    let miss: f64 = to.iter().zip(from).map(|(to, from)| (to - ratio * from).norm_sqr()).sum();
    (miss <= accuracy * accuracy * square(to)).then_some(ratio)
}

impl Interpolant {
    /// Between two wavenumbers, at the higher of which `job` is. None if the matrices would not fit, or their sum has a column
    /// for data whose shape changes with the frequency.
    pub(crate) fn new(
        job: &Job<'_>,
        layout: &Layout,
        [low, high]: [Complex64; 2],
        accuracy: Accuracy,
    ) -> Result<Option<Self>, Error> {
        let count = nodes_needed(job.problem, [low, high], accuracy.integrals);
        let of_nodes = Accuracy {
            integrals: (accuracy.integrals / LEBESGUE_CONSTANT).max(Accuracy::FINEST),
            ..accuracy
        };
        let plan = Plan::new(job, &layout.space.splines, of_nodes)?;
        if plan.size.memory * count as f64 > job.numerics.memory() {
            return Ok(None);
        }
        let (numerics, at_the_top) = (
            job.numerics.clone().storage(plan.size.storage),
            known(&BoundaryData::new(job, layout, accuracy)?.given),
        );
        let (mut nodes, mut tally) = (Vec::new(), Tally::default());
        // The lowest comes first, where the data is least like that at the top.
        for n in 0..count {
            let wavenumber = low + (high - low) * (0.5 * PI * (n as f64 + 0.5) / count as f64).sin().powi(2);
            let problem = job.problem.at(wavenumber);
            let job = Job::new(&problem, &numerics, job.excitations)?;
            let Some(layout) = layout.with_scheme(&job.scheme) else { return Ok(None) };
            let data = BoundaryData::new(&job, &layout, accuracy)?;
            let known = if plan.is_summed { known(&data.given) } else { Vec::new() };
            if plan.is_summed && ratio(&at_the_top, &known, accuracy.integrals).is_none() {
                return Ok(None);
            }
            let mut integrals = assemble(&job, &layout, of_nodes, &data)?;
            tally = Tally { bytes: tally.bytes + integrals.tally.bytes, ..integrals.tally };
            nodes.push(Node { wavenumber, part: integrals.parts.remove(0), known });
        }
        let basis = ReducedBasis::new(&nodes[count / 2].part.stored.diagonal(layout.dimension()));
        Ok(Some(Self { plan, nodes, tally, delay: 0.5 * longest_path(job.problem), basis }))
    }

    fn weights(&self, wavenumber: Complex64) -> Vec<Complex64> {
        let weight = |own: Complex64| {
            let others = self.nodes.iter().map(|node| node.wavenumber).filter(|&other| other != own);
            let lagrange: Complex64 = others.map(|other| (wavenumber - other).fdiv(own - other)).product();
            lagrange * (Complex64::I * (wavenumber - own) * self.delay).exp()
        };
        self.nodes.iter().map(|node| weight(node.wavenumber)).collect()
    }

    /// The accuracy of the integrals at this wavenumber. Some terms grow with it, and so do their errors.
    pub(crate) fn accuracy(&self, wavenumber: Complex64) -> Accuracy {
        let of_node = |(weight, node): (Complex64, &Node)| {
            weight.norm() * (node.wavenumber.norm() / wavenumber.norm()).max(1.0)
        };
        let gain: f64 = self.weights(wavenumber).into_iter().zip(&self.nodes).map(of_node).sum();
        Accuracy { integrals: gain * self.plan.accuracy.integrals, ..self.plan.accuracy }
    }

    /// How much the system at this wavenumber magnifies an error, as far as its solutions so far show.
    pub(crate) fn amplification(&self, wavenumber: Complex64) -> f64 {
        self.basis.amplification(&self.weights(wavenumber))
    }

    /// The discretisation at the job's wavenumber, unless the nodes do not serve that.
    pub(crate) fn at<'a>(
        &'a mut self,
        job: &'a Job<'a>,
        layout: &'a Layout,
    ) -> Result<Option<Box<dyn Assembled + 'a>>, Error> {
        let (weights, accuracy) = (self.weights(job.problem.kappa()), self.plan.accuracy);
        if weights.iter().map(|weight| weight.norm()).sum::<f64>() > LARGEST_SUM_OF_WEIGHTS {
            return Ok(None);
        }
        let data = BoundaryData::new(job, layout, accuracy)?;
        let own = if self.plan.is_summed { known(&data.given) } else { Vec::new() };
        let part = |(node, weight): (&Node, Complex64)| {
            let ratio = ratio(&own, &node.known, LEBESGUE_CONSTANT * accuracy.integrals)?;
            Some(Part { weight, weight_of_known: weight * ratio, ..node.part.clone() })
        };
        let Some(parts) = self.nodes.iter().zip(weights).map(part).collect() else { return Ok(None) };
        // A varying `λ` is in no node's matrix, and so not in the images of the basis.
        let basis = data.admittance.is_none().then_some(&mut self.basis);
        let integrals = Integrals { parts, fluxmeter: None, tally: self.tally.clone() };
        Ok(Some(Box::new(Discrete::new(job, layout, &self.plan, data, integrals).reduced(basis))))
    }
}

fn assemble(
    job: &Job<'_>,
    layout: &Layout,
    accuracy: Accuracy,
    data: &BoundaryData,
) -> Result<Integrals<Complex64>, Error> {
    let (plan, numerics) = (Plan::new(job, &layout.space.splines, accuracy)?, job.numerics);
    let AnyAssembler::Helmholtz(assemblers) = &plan.assembler else {
        return Err(bem_operators::Error::MissingMatrix.into());
    };
    numerics.announce(Progress::Discretised(&plan.size_on(layout)))?;
    Integrals::new(job, layout, &plan, assemblers, data, &|done| numerics.tell(Progress::Assembling(done)))
}
