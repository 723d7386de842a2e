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
mod relative;
mod section;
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
pub(crate) use relative::Bands;
use relative::{Relative, Shears};
pub(crate) use section::{Section, Sight};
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

/// The distance, in lengths of the larger panel, from which on a tensor rule is tried.
const APART: f64 = 0.4;

/// The most points in a direction of a tensor rule on several elements.
const MOST_POINTS: usize = 40;

/// What all threads of an assembly share.
pub(crate) struct Settings<E> {
    pub(crate) integrand: Integrand<E>,
    /// See [`Integrand::split`].
    pub(crate) parts: Option<[Integrand<E>; 2]>,
    pub(crate) orders: Orders,
    pub(crate) bands: Bands,
    pub(crate) planner: Planner,
    /// For each patch, whether it touches itself other than in its parameters.
    pub(crate) has_seam: Vec<bool>,
}

/// One thread's means of integration.
pub(crate) struct PairIntegrator<'a, E> {
    settings: &'a Settings<E>,
    maker: &'a PanelMaker,
    /// What is left to integrate on the pair at hand: all, or the singular part.
    integrand: &'a Integrand<E>,
    regular: Regular,
    relative: Relative,
    singular: Singular,
    pub(crate) sums: Sums,
    /// Places where a rule may have missed the tolerance.
    pub(crate) doubts: Vec<([usize; 2], Vec3)>,
}

impl<'a, E: Equation> PairIntegrator<'a, E> {
    pub(crate) fn new(settings: &'a Settings<E>, maker: &'a PanelMaker) -> Self {
        let (regular, relative, singular, sums, doubts) = Default::default();
        Self { settings, maker, integrand: &settings.integrand, regular, relative, singular, sums, doubts }
    }

    /// Leaves the integrals in [`sums`](Self::sums).
    pub(crate) fn integrate(&mut self, x: &Panel, y: &Panel) {
        self.sums.reset([&x.region, &y.region], std::ptr::eq(x, y), &self.settings.integrand.planes);
        self.pair(x, y);
    }

    /// Of a panel with itself, half the integral is added.
    fn pair(&mut self, x: &Panel, y: &Panel) {
        let (Some(a), Some(b)) = (x.chart(), y.chart()) else {
            return self.halve([x, y], x.chart().is_none());
        };
        let distance = if std::ptr::eq(x, y) { 0.0 } else { a.hull.distance(&b.hull) };
        if distance > self.settings.orders.reach() {
            return;
        }
        if let Some(points) = self.regular_orders([x, y], [a, b], distance) {
            return self.tensor_rule(self.integrand, [x, y], [a, b], points);
        }
        let (integrand, settings) = (self.integrand, self.settings);
        if let Some([singular, smooth]) =
            settings.parts.as_ref().filter(|_| std::ptr::eq(integrand, &settings.integrand))
        {
            let points = [a, b].map(|chart| settings.orders.on(chart, f64::INFINITY));
            if points.as_flattened().iter().all(|&n| n <= MOST_POINTS) {
                self.tensor_rule(smooth, [x, y], [a, b], points);
                self.integrand = singular;
            }
        }
        self.near([x, y], [a, b], distance);
        self.integrand = integrand;
    }

    /// A pair that takes no tensor rule.
    fn near(&mut self, [x, y]: [&Panel; 2], [a, b]: [&Chart; 2], distance: f64) {
        if x.is_terminal() && std::ptr::eq(x, y) {
            let alignment = Alignment::new([0, 0], [(); 2].map(|()| Leg::whole(Relation::Along)), true);
            self.aligned([x, y], &alignment);
        } else if x.is_terminal() && y.is_terminal() {
            self.close([x, y], [a, b], 0);
        } else if distance > APART * a.length().max(b.length()) || !self.whole([x, y], [a, b]) {
            self.halve([x, y], y.is_terminal() || (!x.is_terminal() && a.hull.radius() >= b.hull.radius()));
        }
    }

    /// Goes on with the halves of the `first` panel, or else of the second.
    fn halve(&mut self, [x, y]: [&Panel; 2], first: bool) {
        if std::ptr::eq(x, y) {
            let [low, high] = x.children(self.maker);
            [[low, low], [high, high], [high, low]].into_iter().for_each(|[x, y]| self.pair(x, y));
        } else if first {
            x.children(self.maker).iter().for_each(|half| self.pair(half, y));
        } else {
            y.children(self.maker).iter().for_each(|half| self.pair(x, half));
        }
    }

    fn tensor_rule(
        &mut self,
        integrand: &Integrand<E>,
        [x, y]: [&Panel; 2],
        [a, b]: [&Chart; 2],
        points: [[usize; 2]; 2],
    ) {
        let grids = [self.grid(x, a, points[0]), self.grid(y, b, points[1])];
        let place = (self.sums.window([&x.region, &y.region]), if std::ptr::eq(x, y) { 0.5 } else { 1.0 });
        self.regular.integrate(
            (integrand, integrand.is_short([a, b])),
            [&grids[0], &grids[1]],
            &mut self.sums,
            place,
        );
    }

    /// Integrates two close panels in relative coordinates, if their geometry allows.
    fn whole(&mut self, panels: [&Panel; 2], charts: [&Chart; 2]) -> bool {
        let (space, regions) = (&self.maker.space, panels.map(|panel| &panel.region));

        if regions[0].element_count() * regions[1].element_count() < 4 {
            return false;
        }
        let shears = if self.is_plain(regions) || std::ptr::eq(panels[0], panels[1]) {
            Some(Shears::in_parameters(regions))
        } else {
            let alignment = contact::in_space(charts, space.surface().largest_gap());
            alignment.and_then(|alignment| Shears::in_space(space, regions, charts, &alignment))
        };
        shears.is_some_and(|shears| {
            let sights = Sight::pair(charts, shears.crossed);
            let task = relative::Task {
                settings: self.settings,
                integrand: self.integrand,
                is_short: self.integrand.is_short(charts),
                regions,
                sights,
                sums: &mut self.sums,
            };
            self.relative.integrate(space, task, &shears)
        })
    }

    /// Whether two regions touch only where their parameters do.
    fn is_plain(&self, [x, y]: [&Region; 2]) -> bool {
        x.patch == y.patch && !self.settings.has_seam[x.patch]
    }

    /// The points of a tensor rule on each panel, if that is the cheapest way.
    fn regular_orders(
        &self,
        panels: [&Panel; 2],
        charts: [&Chart; 2],
        distance: f64,
    ) -> Option<[[usize; 2]; 2]> {
        let (orders, longest) = (&self.settings.orders, charts[0].length().max(charts[1].length()));
        let is_terminal = panels.iter().all(|panel| panel.is_terminal());
        if distance <= longest * if is_terminal { 0.18 } else { APART } {
            return None;
        }
        let points = [0, 1].map(|side| orders.on(charts[side], distance));
        let cost = points.as_flattened().iter().map(|&n| n as f64).product::<f64>();
        if is_terminal {
            return (cost < 60_000.0 || distance > APART * longest).then_some(points);
        }
        let elements = panels.iter().map(|panel| panel.region.element_count() as f64).product::<f64>();
        let by_elements = || {
            let direction = |n: usize| match panels[n / 2].region.spans[n % 2].len() {
                1 => points[n / 2][n % 2] as f64,
                spans => {
                    orders.points(orders.smoothness(charts[n / 2], n % 2, spans, distance), 1.0, 0) as f64
                }
            };
            elements * (PAIR_COST + (0..4).map(direction).product::<f64>())
        };
        let fits = points.as_flattened().iter().all(|&n| n <= MOST_POINTS);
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
        let alignment = self.is_plain(regions).then(|| contact::in_parameters(regions)).flatten();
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
            let region = &panel.region;
            panel
                .cache
                .splines
                .get_or_init(|| [0, 1].map(|d| region.monomials(&self.maker.space, d, region.spans[d].start)))
        });
        let (window, sights) =
            (self.sums.window(panels.map(|panel| &panel.region)), Sight::pair([x, y], alignment.crossed));
        for legs in alignment.legs[0]
            .iter()
            .flat_map(|first| alignment.legs[1].iter().map(move |second| [first, second]))
        {
            let views = [0, 1].map(|side| View {
                sight: sights[side],
                warps: legs.map(|leg| &leg.warps[side]),
                splines: splines[side],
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
            let task = Task { integrand: self.integrand, views, count, sums: &mut self.sums, window };
            self.singular.integrate(task, rule.cells());
        }
    }
}

struct Pair<'a>([View<'a>; 2]);

impl PairGeometry for Pair<'_> {
    #[inline]
    fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64) {
        let at = |view: &View<'_>, s: [f64; 2]| {
            let t = [view.warps[0].at(s[0])[0], view.warps[1].at(s[1])[0]];
            view.sight.chart.at(if view.sight.directions[0] == 0 { t } else { [t[1], t[0]] })
        };
        let (a, b) = (at(&self.0[0], x), at(&self.0[1], y));
        (std::array::from_fn(|c| a[c] - b[c] - self.0[1].sight.offset[c]), a[3] * b[3])
    }

    fn smoothness(&self) -> [Smoothness; 4] {
        std::array::from_fn(|n| {
            let (view, warp) = (&self.0[n / 2], self.0[n / 2].warps[n % 2]);
            let of_chart =
                view.sight.chart.smoothness[view.sight.directions[n % 2]].on_part(warp.affine[1].abs());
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
