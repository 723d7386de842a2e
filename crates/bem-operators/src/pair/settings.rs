//! What all threads of an assembly share: the integrand, and the accuracy that the tolerance asks of each rule.

use quadrature::Planner;

use super::integrand::{Integrand, Operator, SplitIntegrand};
use super::relative::{SharedTables, TableAccuracy};
use crate::equation::Equation;
use crate::panel::Orders;
use crate::{Error, Space};

/// Orders are chosen for the worst point of a panel, and an integral averages over all. That gains this many powers of e.
const GAIN_OF_AVERAGING: f64 = 2.0;
/// With fewer powers of e than these, the estimates of the orders no longer hold.
const LEAST_DECAY: f64 = 4.0;
/// The further powers of e that the double layer's `1/r²` needs.
const DOUBLE_LAYER_MARGIN: f64 = 2.5;

pub(crate) struct Settings<E> {
    pub(crate) integrand: Integrand<E>,
    pub(super) split: Option<SplitIntegrand<E>>,
    /// For the tensor rule and the rule in relative coordinates.
    pub(crate) orders: Orders,
    pub(super) tables: SharedTables,
    /// For Sauter and Schwab's rule.
    pub(super) planner: Planner,
    /// For each patch, whether it touches itself other than in its parameters.
    pub(super) has_seam: Vec<bool>,
}

impl<E: Equation> Settings<E> {
    /// The rule in relative coordinates may keep `table_bytes` of tables.
    pub(crate) fn new(
        space: &Space,
        equation: E,
        operators: &[Operator],
        tolerance: f64,
        table_bytes: usize,
    ) -> Result<Self, Error> {
        let (degree, wavenumber) = (space.degree(), equation.wavenumber().norm());
        let damping = equation.wavenumber().im;
        let planner = Planner::new(tolerance).map_err(|_| Error::Tolerance(tolerance))?;
        let mut planner = planner.degree(degree).wavenumber(wavenumber).damping(damping);
        let mut decay = (-tolerance.ln() - GAIN_OF_AVERAGING).max(LEAST_DECAY);
        if operators.contains(&Operator::DoubleLayer) {
            planner = planner.strongly_singular();
            decay += DOUBLE_LAYER_MARGIN;
        }
        let mut has_seam = vec![false; space.patch_count()];
        for [a, b] in space.surface().interfaces().iter().map(|interface| interface.segments) {
            has_seam[a.patch] |= a.patch == b.patch;
        }
        let integrand = Integrand::new(equation, operators);
        let accuracy = TableAccuracy { decay, has_derivatives: integrand.has_derivatives() };
        Ok(Self {
            tables: SharedTables::new(table_bytes, accuracy),
            split: integrand.split(),
            integrand,
            orders: Orders { decay, degree, wavenumber, damping },
            planner,
            has_seam,
        })
    }
}
