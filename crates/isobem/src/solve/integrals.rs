//! The integrals of one discretisation: first those of the boundary data, and then the matrices.

use std::ops::ControlFlow;
use std::sync::Arc;

use bem_operators::{Assembler, Equation, Matrices, OperatorMatrix, Scalar, SparseMatrix};
use num_complex::Complex64;

use super::conductors::Fluxmeter;
use super::factors::Entry;
use super::job::{Accuracy, Job};
use super::layout::Layout;
use super::loads::{Given, Loads};
use super::plan::Plan;
use super::stored::{Border, Part, Stored, sum};
use super::terms::{Operators, Tests};
use crate::error::{Error, require};
use crate::numerics::Solver;
use crate::report::Warning;

type Monitor<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// A real system takes the real and the imaginary part of complex data one after the other.
pub(super) fn phases_of<T: Scalar>() -> &'static [Complex64] {
    if T::PLANES == 1 { &[Complex64::ONE, Complex64::I] } else { &[Complex64::ONE] }
}

pub(super) struct BoundaryData {
    /// `∫ λ φᵢ φⱼ` on the patches where `λ` varies.
    pub(super) admittance: Option<SparseMatrix<Complex64>>,
    pub(super) given: Given,
    /// See [`System::unit`](super::system::System::unit).
    pub(super) unit: f64,
}

impl BoundaryData {
    pub(super) fn new(job: &Job<'_>, layout: &Layout, accuracy: Accuracy) -> Result<Self, Error> {
        let loads = Loads { job, layout, tolerance: accuracy.solver };
        let admittance = loads.varying_admittance()?;
        let given = loads.given(admittance.as_ref())?;
        check_admittances(job, admittance.as_ref())?;
        // Without `μ` any unit serves, and the diameter takes time to find.
        let unit = match job.scheme.has_double_layer() {
            true => job.problem.kappa().norm() + 3.0 / job.problem.surface.diameter(),
            false => 1.0,
        };
        Ok(Self { admittance, given, unit })
    }
}

fn check_admittances(job: &Job<'_>, varying: Option<&SparseMatrix<Complex64>>) -> Result<(), Error> {
    let entries =
        varying.iter().flat_map(|matrix| (0..matrix.rows()).flat_map(|i| matrix.row(i))).map(|entry| entry.1);
    let mut all = job.scheme.walls.iter().filter_map(|wall| wall.admittance.constant()).chain(entries);
    let is_representable = job.problem.wavenumber.is_some() || all.all(|value| value.im == 0.0);
    require(is_representable, "robin", || "must have real `a` and `b` for Laplace's equation".into())?;
    require(varying.is_none() || job.numerics.solver != Solver::Direct, "solver", || {
        "cannot be direct where an impedance varies".into()
    })
}

/// What the matrices add up to.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub(super) bytes: usize,
    pub(super) far_blocks: usize,
    pub(super) doubt: Option<Warning>,
}

impl Tally {
    /// For those of one region.
    fn add<T: Entry>(&mut self, matrices: &[OperatorMatrix<T>]) {
        self.bytes += matrices.iter().map(OperatorMatrix::bytes).sum::<usize>();
        self.far_blocks += matrices[0].far_blocks();
        let first = matrices[0]
            .doubts()
            .first()
            .map(|doubt| Warning::Quadrature { faces: doubt.faces, position: doubt.position });
        self.doubt = self.doubt.take().or(first);
    }
}

pub(super) struct Integrals<T> {
    pub(super) parts: Vec<Part<T>>,
    /// Only where charges are more than the integral of `σ`, or some are given.
    pub(super) fluxmeter: Option<Fluxmeter<T>>,
    pub(super) tally: Tally,
}

impl<T: Entry> Integrals<T> {
    /// With an assembler for each region.
    pub(super) fn new<E: Equation<Value = T>>(
        job: &Job<'_>,
        layout: &Layout,
        plan: &Plan,
        assemblers: &[Assembler<'static, E>],
        data: &BoundaryData,
        monitor: Monitor<'_>,
    ) -> Result<Self, Error> {
        let count = assemblers.len();
        let monitors: Vec<_> = (0..count)
            .map(|region| move |done: f64| monitor((region as f64 + done) / count as f64))
            .collect();
        let assemblers = assemblers.iter().zip(&monitors);
        let assemblers =
            assemblers.map(|(own, monitor)| own.clone().tolerance(plan.accuracy.integrals).monitor(monitor));
        let is_metered = job.problem.wavenumber.is_none() && (count > 1 || !job.scheme.conductors.is_empty());
        let mut fluxmeter =
            is_metered.then(|| Fluxmeter::new(job.problem, layout, plan.accuracy.evaluation)).transpose()?;
        let mut tally = Tally::default();

        let stored = if plan.is_summed {
            let known = phases_of::<T>().iter().map(|&phase| data.given.known(phase));
            let densities = known.chain(fluxmeter.iter().flat_map(Fluxmeter::densities_of_bodies)).collect();
            let leaks = fluxmeter.as_ref().filter(|meter| meter.has_leaks());
            let tests = leaks.map(|meter| |operand| meter.tests(layout, operand));
            let border = Border { densities, tests: tests.as_ref().map(|tests| tests as Tests<'_, T>) };
            let sum = sum(layout, assemblers.collect(), &plan.carriers, &border, data.unit)?;
            tally.add(std::slice::from_ref(&sum));
            Stored::Sum(sum)
        } else {
            let (kinds, mut regions) = (job.scheme.operators(), Vec::new());
            for assembler in assemblers {
                let matrices = assembler.assemble_all(&kinds)?;
                tally.add(&matrices);
                regions.push(Arc::new(Matrices::new(kinds.iter().copied().zip(matrices), None)));
            }
            let local = Arc::new(Matrices::new([], layout.mass.clone()));
            let operators = Operators { carriers: Arc::clone(&plan.carriers), regions, local };
            fluxmeter.iter_mut().try_for_each(|meter| meter.take_terms(layout, &operators))?;
            Stored::terms(layout, &operators, data.unit)?
        };
        Ok(Self { parts: vec![Part::whole(stored)], fluxmeter, tally })
    }
}
