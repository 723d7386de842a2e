//! The choice of a rule for each pair of panels, on the way down from a pair of leaves.
//!
//! A pair is integrated whole as soon as that is cheaper than halving it. What is left at the bottom are single elements
//! that touch or nearly do.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use nurbs_geom::Vec3;
use quadrature::Relation;

use super::contact::{self, Alignment};
use super::integrand::Integrand;
use super::local::LocalMatrices;
use super::relative::{self, RelativeCoordinates, RelativeRule};
use super::sauter_schwab::{ElementPair, ElementPart, SauterSchwabRule};
use super::settings::Settings;
use super::tensor::{GridPair, TensorRule};
use crate::equation::Equation;
use crate::panel::{Chart, ChartView, Grid, PanelMaker, Region};
use crate::work::{self, Rule};

/// The cost of visiting a pair of panels, in kernel values.
const COST_OF_A_VISIT: f64 = 600.0;

/// The distance, in lengths of the larger panel, from which on two panels are apart. A tensor rule on nearer ones has more
/// points than the rules for close pairs.
const APART: f64 = 0.4;

/// Single elements take a tensor rule from this smaller distance on, if it needs fewer kernel values than
/// [`COST_OF_A_CLOSE_PAIR`].
const ELEMENTS_APART: f64 = 0.18;

/// About what planning and running Sauter and Schwab's rule costs, in kernel values of a tensor rule.
const COST_OF_A_CLOSE_PAIR: f64 = 60_000.0;

/// With more points in a direction, a tensor rule on several elements costs more than those on the panel's halves.
const MOST_POINTS: usize = 40;

/// With fewer pairs of elements, the tables of the rule in relative coordinates do not pay.
const LEAST_PAIRS_FOR_RELATIVE_RULE: usize = 4;

/// Elements that still touch in several places after so many halvings overlap, and more halvings would not part them.
const MOST_HALVINGS: usize = 8;

/// What is derived from a panel for its pairs.
#[derive(Default)]
pub(crate) struct PanelCache {
    grids: RefCell<Vec<Rc<Grid>>>,
    /// Of a single element, [`Region::monomials`] in each direction.
    splines: OnceCell<[Vec<f64>; 2]>,
}

pub(crate) type Panel = crate::panel::Panel<PanelCache>;

/// The number of points of a tensor rule, by `[side][direction]`.
type TensorPoints = [[usize; 2]; 2];

/// A test panel and a trial panel that both have a chart.
#[derive(Clone, Copy)]
struct Pair<'a> {
    panels: [&'a Panel; 2],
    charts: [&'a Chart; 2],
}

impl<'a> Pair<'a> {
    fn new(panels: [&'a Panel; 2]) -> Option<Self> {
        Some(Self { panels, charts: [panels[0].chart()?, panels[1].chart()?] })
    }

    fn regions(&self) -> [&'a Region; 2] {
        self.panels.map(|panel| &panel.region)
    }

    fn patches(&self) -> [usize; 2] {
        self.panels.map(|panel| panel.region.patch)
    }

    fn is_identical(&self) -> bool {
        std::ptr::eq(self.panels[0], self.panels[1])
    }

    fn are_elements(&self) -> bool {
        self.panels.iter().all(|panel| panel.is_terminal())
    }

    fn element_pairs(&self) -> usize {
        self.panels[0].region.element_count() * self.panels[1].region.element_count()
    }

    fn distance(&self) -> f64 {
        if self.is_identical() { 0.0 } else { self.charts[0].hull.distance(&self.charts[1].hull) }
    }

    /// The length of the larger panel.
    fn length(&self) -> f64 {
        self.charts[0].length().max(self.charts[1].length())
    }

    fn larger_side(&self) -> usize {
        usize::from(self.charts[1].hull.radius() > self.charts[0].hull.radius())
    }

    /// The larger of the sides that hold several elements.
    fn side_to_halve(&self) -> usize {
        match self.panels.map(Panel::is_terminal) {
            [_, true] => 0,
            [true, false] => 1,
            [false, false] => self.larger_side(),
        }
    }
}

/// One thread's means of integration.
pub(crate) struct PairIntegrator<'a, E> {
    pub(super) settings: &'a Settings<E>,
    pub(super) maker: &'a PanelMaker,
    /// What is left to integrate on the pair at hand: all, or the singular part.
    integrand: &'a Integrand<E>,
    pub(super) tensor: TensorRule,
    relative: RelativeRule,
    sauter_schwab: SauterSchwabRule,
    pub(crate) matrices: LocalMatrices,
    /// The patches and places where a rule may have missed the tolerance.
    pub(crate) doubts: Vec<([usize; 2], Vec3)>,
}

impl<'a, E: Equation> PairIntegrator<'a, E> {
    pub(crate) fn new(settings: &'a Settings<E>, maker: &'a PanelMaker) -> Self {
        Self {
            settings,
            maker,
            integrand: &settings.integrand,
            tensor: TensorRule::default(),
            relative: RelativeRule::default(),
            sauter_schwab: SauterSchwabRule::default(),
            matrices: LocalMatrices::default(),
            doubts: Vec::new(),
        }
    }

    /// Adds the integrals of any pair. Of a panel with itself it adds half, and symmetry gives the rest.
    pub(super) fn visit(&mut self, panels: [&Panel; 2]) {
        let Some(pair) = Pair::new(panels) else {
            return self.visit_halves(panels, usize::from(panels[0].chart().is_some()));
        };
        let distance = pair.distance();
        if distance > self.settings.orders.reach() {
            return;
        }
        if let Some(points) = self.tensor_points(pair, distance) {
            work::note(Rule::Tensor, pair.patches());
            return self.add_by_tensor_rule(self.integrand, pair, points);
        }
        // The halves inherit what is left, so the smooth part is added once.
        let integrand = self.integrand;
        self.integrand = self.add_smooth_part(pair);
        self.visit_close(pair, distance);
        self.integrand = integrand;
    }

    /// Adds the integrand's smooth part, if it has one that a tensor rule can take. Returns what is left to integrate.
    fn add_smooth_part(&mut self, pair: Pair<'_>) -> &'a Integrand<E> {
        let settings = self.settings;
        let is_whole = std::ptr::eq(self.integrand, &settings.integrand);
        let Some(split) = settings.split.as_ref().filter(|_| is_whole) else { return self.integrand };
        let points = pair.charts.map(|chart| settings.orders.on(chart, f64::INFINITY));
        if !are_few(points) {
            return self.integrand;
        }
        work::note(Rule::SmoothPart, pair.patches());
        self.add_by_tensor_rule(&split.smooth, pair, points);
        &split.singular
    }

    /// A pair that takes no tensor rule.
    fn visit_close(&mut self, pair: Pair<'_>, distance: f64) {
        if pair.are_elements() && pair.is_identical() {
            self.add_by_sauter_schwab(pair, &Alignment::whole(Relation::Along, true));
        } else if pair.are_elements() {
            self.visit_close_elements(pair, 0);
        } else {
            let is_done = distance <= APART * pair.length() && self.try_relative_rule(pair, distance);
            if !is_done {
                self.visit_halves(pair.panels, pair.side_to_halve());
            }
        }
    }

    fn visit_halves(&mut self, [x, y]: [&Panel; 2], side: usize) {
        if std::ptr::eq(x, y) {
            let [low, high] = x.children(self.maker);
            [[low, low], [high, high], [high, low]].into_iter().for_each(|panels| self.visit(panels));
        } else if side == 0 {
            x.children(self.maker).iter().for_each(|half| self.visit([half, y]));
        } else {
            y.children(self.maker).iter().for_each(|half| self.visit([x, half]));
        }
    }

    /// Two different elements, or parts of them after some `halvings`, that are too close for a tensor rule.
    fn visit_close_elements(&mut self, pair: Pair<'_>, halvings: usize) {
        let alignment = self
            .touch_only_in_parameters(pair)
            .then(|| contact::in_parameters(pair.regions()))
            .flatten()
            .or_else(|| contact::in_space(pair.charts, self.maker.space.surface().largest_gap()))
            .or_else(|| (halvings >= MOST_HALVINGS).then(|| contact::without_touching(pair.charts)));
        if let Some(alignment) = alignment {
            return self.add_by_sauter_schwab(pair, &alignment);
        }
        // They touch in several places, which halving separates.
        let side = pair.larger_side();
        for half in pair.panels[side].children(self.maker) {
            let mut panels = pair.panels;
            panels[side] = half;
            match Pair::new(panels) {
                Some(pair) => self.visit_close_elements(pair, halvings + 1),
                None => self.visit(panels),
            }
        }
    }

    fn touch_only_in_parameters(&self, pair: Pair<'_>) -> bool {
        let [x, y] = pair.patches();
        x == y && !self.settings.has_seam[x]
    }

    /// The points of a tensor rule on each panel, if that is the cheapest way.
    fn tensor_points(&self, pair: Pair<'_>, distance: f64) -> Option<TensorPoints> {
        let (are_elements, length) = (pair.are_elements(), pair.length());
        if distance <= length * if are_elements { ELEMENTS_APART } else { APART } {
            return None;
        }
        let points = pair.charts.map(|chart| self.settings.orders.on(chart, distance));
        let cost = points.as_flattened().iter().map(|&n| n as f64).product::<f64>();
        let is_cheapest = if are_elements {
            cost < COST_OF_A_CLOSE_PAIR || distance > APART * length
        } else {
            // The visits alone often settle it, which spares the finer estimate.
            let visits = COST_OF_A_VISIT * pair.element_pairs() as f64;
            are_few(points) && (cost < visits || cost < self.cost_by_elements(pair, distance, points))
        };
        is_cheapest.then_some(points)
    }

    /// The kernel values that a tensor rule on each pair of elements would cost, where the panels take `whole`.
    fn cost_by_elements(&self, pair: Pair<'_>, distance: f64, whole: TensorPoints) -> f64 {
        let (orders, mut values) = (&self.settings.orders, 1.0);
        for side in 0..2 {
            for d in 0..2 {
                let points = match pair.panels[side].region.spans[d].len() {
                    1 => whole[side][d],
                    spans => orders.points(orders.smoothness(pair.charts[side], d, spans, distance), 1.0, 0),
                };
                values *= points as f64;
            }
        }
        pair.element_pairs() as f64 * (COST_OF_A_VISIT + values)
    }

    fn add_by_tensor_rule(&mut self, integrand: &Integrand<E>, pair: Pair<'_>, points: TensorPoints) {
        let [test, trial] = [0, 1].map(|side| self.grid(pair.panels[side], pair.charts[side], points[side]));
        let grids = GridPair {
            test: &test,
            trial: &trial,
            placement: self.matrices.placement(pair.regions()),
            weight: if pair.is_identical() { 0.5 } else { 1.0 },
            is_short_wave: integrand.is_short_wave(pair.charts),
        };
        if grids.is_short_wave {
            work::note(Rule::ShortWave, pair.patches());
        }
        self.tensor.integrate(integrand, &grids, &mut self.matrices);
    }

    pub(super) fn grid(&self, panel: &Panel, chart: &Chart, points: [usize; 2]) -> Rc<Grid> {
        let mut grids = panel.cache.grids.borrow_mut();
        let index = grids.iter().position(|grid| grid.counts() == points).unwrap_or_else(|| {
            grids.push(Rc::new(self.maker.grid(&panel.region, chart, points)));
            grids.len() - 1
        });
        Rc::clone(&grids[index])
    }

    /// Adds the integrals in relative coordinates, if the geometry allows and it pays. Tells whether it did.
    fn try_relative_rule(&mut self, pair: Pair<'_>, distance: f64) -> bool {
        if pair.element_pairs() < LEAST_PAIRS_FOR_RELATIVE_RULE {
            return false;
        }
        let (space, regions) = (&self.maker.space, pair.regions());
        let coordinates = if self.touch_only_in_parameters(pair) || pair.is_identical() {
            Some(RelativeCoordinates::in_parameters(regions))
        } else {
            contact::in_space(pair.charts, space.surface().largest_gap())
                .and_then(|alignment| RelativeCoordinates::in_space(space, regions, pair.charts, &alignment))
        };
        let Some(coordinates) = coordinates else { return false };
        let task = relative::Task {
            integrand: self.integrand,
            is_short_wave: self.integrand.is_short_wave(pair.charts),
            orders: self.settings.orders,
            gap: distance,
            regions,
            views: ChartView::pair(pair.charts, coordinates.is_crossed),
            coordinates,
        };
        self.relative.integrate(space, &self.settings.tables, &task, &mut self.matrices)
    }

    fn add_by_sauter_schwab(&mut self, pair: Pair<'_>, alignment: &Alignment) {
        let space = &self.maker.space;
        let splines = pair.panels.map(|Panel { region, cache, .. }| {
            cache.splines.get_or_init(|| [0, 1].map(|d| region.monomials(space, d, region.spans[d].start)))
        });
        let views = ChartView::pair(pair.charts, alignment.is_crossed);
        let placement = self.matrices.placement(pair.regions());
        for intervals in alignment.squares() {
            let parts = [0, 1].map(|side| ElementPart {
                view: views[side],
                maps: intervals.map(|interval| &interval.maps[side]),
                splines: splines[side],
            });
            let elements = ElementPair { parts, splines_per_span: space.degree() + 1, placement };
            let relations = intervals.map(|interval| interval.relation);
            let (kind, cells) =
                SauterSchwabRule::cells(relations, alignment.is_touching, pair.is_identical());
            work::note(kind, pair.patches());
            let rule = self.settings.planner.plan(&cells, &elements);
            // Toward a cusp, cells shrink until points of no weight coincide by round-off. Where faces overlap, they must show.
            let integrand =
                self.integrand.softened(f64::from(rule.is_resolved()) * f64::EPSILON * pair.length());
            if !rule.is_resolved() {
                self.doubts.push((pair.patches(), pair.charts[0].origin));
            }
            self.sauter_schwab.integrate(&integrand, &elements, rule.cells(), &mut self.matrices);
        }
    }
}

fn are_few(points: TensorPoints) -> bool {
    points.as_flattened().iter().all(|&n| n <= MOST_POINTS)
}
