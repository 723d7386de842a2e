//! A pair of panels as the rule in relative coordinates is given it.

use super::coordinate::RelativeCoordinates;
use super::spans::PanelAxis;
use crate::equation::Equation;
use crate::pair::integrand::Integrand;
use crate::panel::{ChartView, Orders, Region};

pub(in crate::pair) struct Task<'a, E> {
    pub(in crate::pair) integrand: &'a Integrand<E>,
    /// See [`Integrand::is_short_wave`].
    pub(in crate::pair) is_short_wave: bool,
    pub(in crate::pair) orders: Orders,
    /// The panels are at least this far apart.
    pub(in crate::pair) gap: f64,
    pub(in crate::pair) regions: [&'a Region; 2],
    pub(in crate::pair) views: [ChartView<'a>; 2],
    pub(in crate::pair) coordinates: RelativeCoordinates,
}

impl<E: Equation> Task<'_, E> {
    /// Each panel's axis in one of the pair's directions.
    pub(super) fn axes(&self, direction: usize) -> [PanelAxis<'_>; 2] {
        [0, 1].map(|side| PanelAxis {
            region: self.regions[side],
            direction: self.views[side].directions[direction],
        })
    }

    pub(super) fn is_identical(&self) -> bool {
        std::ptr::eq(self.views[0].chart, self.views[1].chart)
    }

    /// The multiplications for a value of the integrand, with the geometry evaluated along this direction.
    pub(super) fn cost(&self, direction: usize) -> usize {
        let of_chart = |view: &ChartView<'_>| view.cost(direction, self.integrand.is_oriented());
        self.integrand.cost(self.is_short_wave) + self.views.iter().map(of_chart).sum::<usize>()
    }
}
