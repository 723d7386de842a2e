//! A chart with its directions in the order that a quadrature rule wants.

use quadrature::Smoothness;

use super::chart::Chart;
use super::quotient::{cost_of_fit, cost_of_quotient};

/// A chart in the directions and from the origin of a rule, such as that for a pair of panels.
#[derive(Clone, Copy)]
pub(crate) struct ChartView<'a> {
    pub(crate) chart: &'a Chart,
    /// The chart's own direction for each of the rule's.
    pub(crate) directions: [usize; 2],
    /// Its origin, relative to the rule's.
    pub(crate) offset: [f64; 3],
}

impl<'a> ChartView<'a> {
    /// Both charts of a pair. If it `is_crossed`, the first direction of one goes with the second of the other.
    pub(crate) fn pair([x, y]: [&'a Chart; 2], is_crossed: bool) -> [Self; 2] {
        let (directions, offset) = (if is_crossed { [1, 0] } else { [0, 1] }, (y.origin - x.origin).into());
        [Self { chart: x, directions: [0, 1], offset: [0.0; 3] }, Self { chart: y, directions, offset }]
    }

    /// The mapping's smoothness along one of the rule's directions.
    pub(crate) fn smoothness(&self, direction: usize) -> Smoothness {
        self.chart.smoothness[self.directions[direction]]
    }

    /// The multiplications for a point of an isoparametric curve along one of the rule's directions.
    pub(crate) fn cost(&self, direction: usize, oriented: bool) -> usize {
        let (chart, d) = (self.chart, self.directions[direction]);
        match &chart.quotient {
            Some(quotient) => cost_of_quotient([quotient.counts[d], chart.counts[d]], oriented),
            None => cost_of_fit(chart.counts[d], oriented),
        }
    }
}
