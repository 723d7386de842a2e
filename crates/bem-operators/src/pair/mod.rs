//! All integrals between two leaves, by descent through their panels.
//!
//! A pair of panels is integrated whole as soon as that is cheaper than going on. What is left at the bottom are elements
//! that touch or nearly do.

mod alignment;
mod contact;
mod curve;
mod integrand;
mod lists;
mod outer;
mod regular;
mod singular;
mod sums;

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use nurbs_geom::Vec3;
use quadrature::{Cell, PairGeometry, Planner, Relation, Smoothness};

use alignment::{Alignment, Leg};
pub(crate) use integrand::Integrand;
pub use integrand::Operator;
use lists::View;
use regular::Regular;
use singular::{Singular, Task};
pub(crate) use sums::Sums;

use crate::equation::Equation;
use crate::panel::{Chart, Grid, Orders, PanelMaker, Region};

/// What is derived from a panel for its pairs.
#[derive(Default)]
pub(crate) struct Derived {
    grids: RefCell<Vec<Rc<Grid>>>,
    splines: OnceCell<[Vec<f64>; 2]>,
}

pub(crate) type Panel = crate::panel::Panel<Derived>;

/// The cost of visiting a pair of panels, in kernel values.
const PAIR_COST: f64 = 600.0;

/// What all threads of an assembly share.
#[derive(Clone)]
pub(crate) struct Settings<E> {
    pub(crate) integrand: Integrand<E>,
    pub(crate) orders: Orders,
    pub(crate) planner: Planner,
    /// For each patch, whether it touches itself other than in its parameters.
    pub(crate) has_seam: Vec<bool>,
}

/// One thread's means of integration.
pub(crate) struct PairIntegrator<'a, E> {
    settings: &'a Settings<E>,
    maker: &'a PanelMaker,
    regular: Regular,
    singular: Singular,
    pub(crate) sums: Sums,
    /// Places where a rule may have missed the tolerance.
    pub(crate) doubts: Vec<([usize; 2], Vec3)>,
}

impl<'a, E: Equation> PairIntegrator<'a, E> {
    pub(crate) fn new(settings: &'a Settings<E>, maker: &'a PanelMaker) -> Self {
        let (regular, singular, sums, doubts) = Default::default();
        Self { settings, maker, regular, singular, sums, doubts }
    }

    /// Leaves the integrals in [`sums`](Self::sums).
    pub(crate) fn integrate(&mut self, x: &Panel, y: &Panel) {
        let is_diagonal = std::ptr::eq(x, y);
        self.sums.reset([&x.region, &y.region], is_diagonal, &self.settings.integrand.planes);
        if is_diagonal { self.itself(x) } else { self.pair(x, y) }
    }

    /// Half of a panel's integral with itself.
    fn itself(&mut self, panel: &Panel) {
        if panel.is_terminal() {
            let alignment = Alignment::new([0, 0], [(); 2].map(|()| Leg::whole(Relation::Along)), true);
            return self.aligned([panel; 2], &alignment);
        }
        let [first, second] = panel.children(self.maker);
        self.itself(first);
        self.itself(second);
        self.pair(second, first);
    }

    fn pair(&mut self, x: &Panel, y: &Panel) {
        let split_first = match (x.chart(), y.chart()) {
            (Some(a), Some(b)) => {
                if let Some(points) = self.regular_orders([x, y], [a, b]) {
                    let grids = [self.grid(x, a, points[0]), self.grid(y, b, points[1])];
                    let window = self.sums.window([&x.region, &y.region]);
                    return self.regular.integrate(
                        &self.settings.integrand,
                        [&grids[0], &grids[1]],
                        &mut self.sums,
                        window,
                    );
                }
                if x.is_terminal() && y.is_terminal() {
                    return self.close([x, y], [a, b], 0);
                }
                y.is_terminal() || (!x.is_terminal() && a.hull.radius() >= b.hull.radius())
            }
            (a, _) => a.is_none(),
        };
        match split_first {
            true => x.children(self.maker).iter().for_each(|half| self.pair(half, y)),
            false => y.children(self.maker).iter().for_each(|half| self.pair(x, half)),
        }
    }

    /// The points of a tensor rule on each panel, if that is the cheapest way.
    fn regular_orders(&self, panels: [&Panel; 2], charts: [&Chart; 2]) -> Option<[[usize; 2]; 2]> {
        let (orders, distance) = (&self.settings.orders, charts[0].hull.distance(&charts[1].hull));
        let longest = charts.iter().flat_map(|chart| chart.lengths).fold(0.0, f64::max);
        let is_terminal = panels.iter().all(|panel| panel.is_terminal());
        if distance <= longest * if is_terminal { 0.18 } else { 0.4 } {
            return None;
        }
        let points = [0, 1].map(|side| orders.on(&panels[side].region, charts[side], distance));
        let cost = points.as_flattened().iter().map(|&n| n as f64).product::<f64>();
        if is_terminal {
            return (cost < 60_000.0 || distance > 0.4 * longest).then_some(points);
        }
        let elements = panels.iter().map(|panel| panel.region.element_count() as f64).product::<f64>();
        let by_elements = || {
            let direction = |n: usize| match panels[n / 2].region.spans[n % 2].len() {
                1 => points[n / 2][n % 2] as f64,
                spans => orders.points(orders.smoothness(charts[n / 2], n % 2, spans, distance), 1) as f64,
            };
            elements * (PAIR_COST + (0..4).map(direction).product::<f64>())
        };
        let fits = points.as_flattened().iter().all(|&n| n <= 40);
        (fits && (cost < PAIR_COST * elements || cost < by_elements())).then_some(points)
    }

    fn grid(&self, panel: &Panel, chart: &Chart, points: [usize; 2]) -> Rc<Grid> {
        let mut grids = panel.cache.grids.borrow_mut();
        let index = grids.iter().position(|grid| grid.counts() == points).unwrap_or_else(|| {
            grids.push(Rc::new(self.maker.grid(&panel.region, chart, points)));
            grids.len() - 1
        });
        Rc::clone(&grids[index])
    }

    /// Two different terminal panels that are too close for a tensor rule.
    fn close(&mut self, panels: [&Panel; 2], charts: [&Chart; 2], halvings: usize) {
        let regions = panels.map(|panel| &panel.region);
        let is_plain = regions[0].patch == regions[1].patch && !self.settings.has_seam[regions[0].patch];
        let alignment = is_plain.then(|| contact::in_parameters(regions)).flatten();
        let alignment =
            alignment.or_else(|| contact::in_space(charts, self.maker.space.surface().largest_gap()));
        if let Some(alignment) = alignment.or_else(|| (halvings >= 8).then(|| contact::near(charts))) {
            return self.aligned(panels, &alignment);
        }
        // They touch in several places, which halving separates.
        let larger = usize::from(charts[1].hull.radius() > charts[0].hull.radius());
        for half in panels[larger].children(self.maker) {
            let pair = if larger == 0 { [half, panels[1]] } else { [panels[0], half] };
            match pair.map(Panel::chart) {
                [Some(a), Some(b)] => self.close(pair, [a, b], halvings + 1),
                _ => self.pair(pair[0], pair[1]),
            }
        }
    }

    fn aligned(&mut self, panels: [&Panel; 2], alignment: &Alignment) {
        let [Some(x), Some(y)] = panels.map(Panel::chart) else { return };
        let splines = panels.map(|panel| {
            panel.cache.splines.get_or_init(|| [0, 1].map(|d| self.monomials(&panel.region, d)))
        });
        let window = self.sums.window(panels.map(|panel| &panel.region));
        for legs in alignment.legs[0]
            .iter()
            .flat_map(|first| alignment.legs[1].iter().map(move |second| [first, second]))
        {
            let views = [0, 1].map(|side| View {
                chart: [x, y][side],
                directions: if side == 1 && alignment.crossed { [1, 0] } else { [0, 1] },
                warps: legs.map(|leg| &leg.warps[side]),
                splines: splines[side],
                offset: ([x, y][side].origin - x.origin).into(),
            });
            let relations = legs.map(|leg| leg.relation);
            let cells = match alignment.touching && !relations.contains(&Relation::Apart) {
                true if std::ptr::eq(panels[0], panels[1]) => {
                    Cell::touching(relations).into_iter().step_by(2).collect()
                }
                true => Cell::touching(relations),
                false => Cell::near(relations),
            };
            let rule = self.settings.planner.plan(&cells, &Pair(views));
            if !rule.is_resolved() {
                self.doubts.push((panels.map(|panel| panel.region.patch), x.origin));
            }
            let count = self.maker.space.degree() + 1;
            let task =
                Task { integrand: &self.settings.integrand, views, count, sums: &mut self.sums, window };
            self.singular.integrate(task, rule.cells());
        }
    }

    /// The Taylor coefficients of a terminal panel's splines at its middle, the highest first.
    fn monomials(&self, region: &Region, direction: usize) -> Vec<f64> {
        let (axis, degree) = (self.maker.space.axis(region.patch, direction), self.maker.space.degree());
        let (count, span) = (degree + 1, axis.spans[region.spans[direction].start]);
        let (mut derivatives, mut terms) = (vec![0.0; count * count], vec![0.0; count * count]);
        axis.knots.basis_derivatives(span, region.parameter(direction, 0.0), degree, &mut derivatives);
        let mut scale = 1.0;
        for k in 0..count {
            (0..count).for_each(|i| terms[i * count + degree - k] = derivatives[k * count + i] * scale);
            scale *= region.half_width(direction) / (k + 1) as f64;
        }
        terms
    }
}

struct Pair<'a>([View<'a>; 2]);

impl PairGeometry for Pair<'_> {
    #[inline]
    fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64) {
        let at = |view: &View<'_>, s: [f64; 2]| {
            let t = [view.warps[0].at(s[0])[0], view.warps[1].at(s[1])[0]];
            view.chart.at(if view.directions[0] == 0 { t } else { [t[1], t[0]] })
        };
        let (a, b) = (at(&self.0[0], x), at(&self.0[1], y));
        (std::array::from_fn(|c| a[c] - b[c] - self.0[1].offset[c]), a[3] * b[3])
    }

    fn smoothness(&self) -> [Smoothness; 4] {
        std::array::from_fn(|n| {
            let (view, warp) = (&self.0[n / 2], self.0[n / 2].warps[n % 2]);
            let of_chart = view.chart.smoothness[view.directions[n % 2]].on_part(warp.affine[1].abs());
            // The warp's speed multiplies the integrand; its last term shows how fast they fall.
            let order = warp.higher.len() as f64;
            let ratio = warp
                .higher
                .iter()
                .rev()
                .take(2)
                .map(|term| (term / warp.affine[1]).abs())
                .fold(0.0, f64::max);
            if ratio > 0.0 {
                of_chart.and(Smoothness::within_ellipse(2.0 * ratio.min(0.5).powf(-1.0 / order)))
            } else {
                of_chart
            }
        })
    }
}
