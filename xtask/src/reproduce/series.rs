//! One problem at one degree, solved on level after level, and its order of convergence.

use std::ops::RangeInclusive;

use anyhow::Result;
use benchmarks::{Case, Shape};

use super::Lab;
use crate::figure::{Curve, Stroke};
use crate::measure::Solved;
use crate::table::{Table, cells, number};

/// Errors below this are too near round-off to show an order.
const ROUND_OFF: f64 = 1e-13;

pub(super) struct Series {
    pub(super) label: String,
    pub(super) rows: Vec<(Case, Solved)>,
}

impl Series {
    /// Each level's tolerance lies well below the error that the level before lets one expect.
    pub(super) fn solve(
        lab: &mut Lab,
        label: &str,
        mut case: Case,
        levels: RangeInclusive<usize>,
    ) -> Result<Self> {
        let order = match case.shape {
            Shape::KinkedSphere => 4.min(2 * case.degree + 3),
            Shape::Fichera => 7.min(2 * case.degree + 3),
            _ => 2 * case.degree + 3,
        };
        case.spacing = if lab.quick { 0.1 } else { case.spacing };
        let (mut rows, mut expected) = (Vec::new(), 1e-3 / 4_f64.powi(case.degree as i32));
        for level in levels {
            if expected < 0.3 * ROUND_OFF && !lab.all_levels {
                break;
            }
            let digits = (-(0.05 * expected).log10()).ceil().clamp(5.0, 14.0);
            case = Case { level, tolerance: 1.0 / 10_f64.powi(digits as i32), ..case };
            let solved = lab.store.solve(&case)?;
            expected = solved.error / 2_f64.powi(order as i32);
            rows.push((case.clone(), solved));
        }
        Ok(Self { label: label.into(), rows })
    }

    /// Each level with its error of the potential.
    pub(super) fn errors(&self) -> Vec<[f64; 2]> {
        self.rows.iter().map(|(case, solved)| [case.level as f64, solved.error]).collect()
    }

    pub(super) fn density_errors(&self) -> Vec<[f64; 2]> {
        let known = self.rows.iter().filter(|(_, solved)| solved.error > 0.1 * ROUND_OFF);
        known.filter_map(|(case, solved)| Some([case.level as f64, solved.density_error?])).collect()
    }

    pub(super) fn table(all: &[Self]) -> Table {
        let mut table = Table::new(
            "shape | equation | wavenumber | degree | level | tolerance | unknowns | error | density_error | iterations | \
             converged | seconds",
        );
        let exactly = |value: Option<f64>| value.map(|value| format!("{value:e}")).unwrap_or_default();
        for (case, solved) in all.iter().flat_map(|series| &series.rows) {
            table.push(cells![
                format!("{:?}", case.shape),
                case.equation(),
                case.wavenumber.unwrap_or_default(),
                case.degree,
                case.level,
                exactly(Some(case.tolerance)),
                solved.unknowns,
                exactly(Some(solved.error)),
                exactly(solved.density_error),
                solved.iterations,
                solved.converged,
                number(solved.seconds),
            ]);
        }
        table
    }
}

fn above_round_off(errors: &[[f64; 2]]) -> &[[f64; 2]] {
    &errors[..errors.iter().take_while(|point| point[1] > ROUND_OFF).count()]
}

/// The slope over the `count` finest levels before round-off, or over all if there are fewer.
pub(super) fn order(errors: &[[f64; 2]], count: usize) -> f64 {
    let errors = above_round_off(errors);
    match errors[errors.len().saturating_sub(count)..] {
        [coarse, .., fine] => (coarse[1] / fine[1]).log2() / (fine[0] - coarse[0]),
        _ => f64::NAN,
    }
}

/// A dashed line of this order, a little below the finest error before round-off.
pub(super) fn slope(errors: &[[f64; 2]], order: usize, colour: &'static str) -> Curve {
    let errors = above_round_off(errors);
    let line = errors.first().zip(errors.last()).map(|(&[start, _], &[end, error])| {
        [start, end].map(|level| [level, 0.3 * error * (order as f64 * (end - level)).exp2()])
    });
    Curve {
        label: format!("order {order}"),
        colour,
        stroke: Stroke::Dashed,
        points: line.into_iter().flatten().collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::order;

    #[test]
    fn the_order_ignores_coarse_levels_and_round_off() {
        let errors = [[1.0, 1e-3], [2.0, 1.28e-8], [3.0, 1e-10], [4.0, 5e-14], [5.0, 2e-13]];
        assert!((order(&errors, 2) - 7.0).abs() < 1e-12);
        assert!(order(&errors[..1], 2).is_nan());
    }
}
