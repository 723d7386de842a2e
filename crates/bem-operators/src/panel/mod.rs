//! Panels: the binary subdivision of a patch on which every integral is taken.
//!
//! A panel on which the mapping is smooth has a chart and can be integrated as a whole, however many elements it holds.
//! The tree ends at single elements, or below if an element is too curved for one chart. It is built as it is visited, by
//! each thread for itself, so it never exists in full.

pub(crate) mod chart;
mod grid;
mod iso_curves;
mod moments;
mod quotient;
mod region;
mod view;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use quadrature::Smoothness;
use rustc_hash::FxHashMap;

pub(crate) use chart::Chart;
use chart::Rough;
pub(crate) use grid::{Frame, Grid};
pub(crate) use iso_curves::{IsoCurves, SIDE_BY_SIDE, load_point};
pub(crate) use moments::Moments;
pub(crate) use region::Region;
pub(crate) use view::ChartView;

use crate::Space;

/// Halvings of an element, after which a mapping that is still rough has a kink and is approximated.
const MAX_HALVINGS: usize = 10;

/// A rule's error in a curved panel's area is the same for all distant partners, and no average lessens it. So that gets these
/// further powers of e.
const MARGIN_FOR_THE_MEASURE: f64 = 3.2;

/// A node of the tree, with a cache `C` for whatever its user derives from it.
pub(crate) struct Panel<C> {
    pub(crate) region: Region,
    chart: Result<Chart, Option<Rough>>,
    halvings: usize,
    children: OnceCell<Box<[Self; 2]>>,
    pub(crate) cache: C,
}

impl<C: Default> Panel<C> {
    pub(crate) fn chart(&self) -> Option<&Chart> {
        self.chart.as_ref().ok()
    }

    /// Whether it has a chart, and the splines are polynomials on it.
    pub(crate) fn is_terminal(&self) -> bool {
        self.chart.is_ok() && self.region.element_count() == 1
    }

    /// Its halves, which are kept.
    pub(crate) fn children(&self, maker: &PanelMaker) -> &[Self; 2] {
        self.children.get_or_init(|| Box::new(self.halves(maker)))
    }

    /// Its halves, made anew.
    pub(crate) fn halves(&self, maker: &PanelMaker) -> [Self; 2] {
        let lengths = self.chart().map_or_else(|| self.region.lengths(&maker.space), |chart| chart.lengths);
        let counts = self.chart().map_or([8; 2], |chart| chart.counts);
        if let Some(halves) = self.region.split(&maker.space, lengths) {
            return halves.map(|region| maker.make(region, counts, 0));
        }
        let direction = if let Err(Some(Rough(direction))) = self.chart {
            direction
        } else {
            usize::from(lengths[1] > lengths[0])
        };
        self.region.halve(direction).map(|region| maker.make(region, counts, self.halvings + 1))
    }

    /// Visits grids that cover it and serve a kernel whose singularity stays `distance` away.
    pub(crate) fn cover(
        &self,
        maker: &PanelMaker,
        orders: &Orders,
        distance: f64,
        visit: &mut impl FnMut(&Region, Grid),
    ) {
        if let Some(chart) = self.chart() {
            let points = orders.on(chart, distance);
            if self.is_terminal() || points.iter().all(|&n| n <= 32) {
                return visit(&self.region, maker.grid(&self.region, chart, points.map(|n| n.min(96))));
            }
        }
        self.halves(maker).iter().for_each(|half| half.cover(maker, orders, distance, visit));
    }
}

/// An axis, the bounds of an interval of it, and a number of points.
type MomentsKey = (usize, [u64; 2], usize);

/// Makes panels and their grids for one thread, and counts the memory that they take.
pub(crate) struct PanelMaker {
    pub(crate) space: Space,
    tolerance: f64,
    oriented: bool,
    moments: RefCell<FxHashMap<MomentsKey, Rc<Moments>>>,
    bytes: Cell<usize>,
    /// The bytes at which it asks for a flush.
    budget: usize,
}

impl PanelMaker {
    /// Grids have normals and curls if `oriented`.
    pub(crate) fn new(space: &Space, tolerance: f64, oriented: bool) -> Self {
        // Differentiating a chart for its normal loses a digit.
        let tolerance = tolerance.min(1e-3) * if oriented { 0.03 } else { 0.3 };
        Self {
            space: space.clone(),
            tolerance,
            oriented,
            moments: RefCell::default(),
            bytes: Cell::new(0),
            budget: 24 << 20,
        }
    }

    /// Lets its user keep so many bytes of panels.
    pub(crate) fn keeping(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    pub(crate) fn panel<C: Default>(&self, region: Region) -> Panel<C> {
        self.make(region, [7; 2], 0)
    }

    fn make<C: Default>(&self, region: Region, counts: [usize; 2], halvings: usize) -> Panel<C> {
        let fit = || {
            let chart = Chart::fit(&self.space, &region, self.tolerance, counts, halvings >= MAX_HALVINGS)
                .map_err(Some)?;
            let quotient =
                quotient::quotient(&self.space, &region, chart.origin, (chart.counts, self.oriented));
            Ok(Chart { quotient, ..chart })
        };
        let chart = if region.is_smooth(&self.space) { fit() } else { Err(None) };
        let terms = |chart: &Chart| {
            chart.terms.len() + chart.quotient.as_ref().map_or(0, |quotient| quotient.terms.len())
        };
        self.count(size_of::<Panel<C>>() + 200 + chart.as_ref().map_or(0, terms) * size_of::<chart::Term>());
        Panel { region, chart, halvings, children: OnceCell::new(), cache: C::default() }
    }

    pub(crate) fn moments(&self, region: &Region, points: [usize; 2]) -> [Rc<Moments>; 2] {
        [0, 1].map(|d| {
            let key = (self.space.axis(region.patch, d).id, region.bounds[d].map(f64::to_bits), points[d]);
            let new = || {
                self.count(200 + 16 * points[d] * region.functions[d].len());
                Rc::new(Moments::new(&self.space, region, d, points[d]))
            };
            Rc::clone(self.moments.borrow_mut().entry(key).or_insert_with(new))
        })
    }

    pub(crate) fn grid(&self, region: &Region, chart: &Chart, points: [usize; 2]) -> Grid {
        let grid = Grid::new(chart, self.moments(region, points), self.oriented);
        self.count(size_of_val(&*grid.lines));
        grid
    }

    pub(crate) fn count(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes);
    }

    /// Whether the caller should drop its panels now, to keep this thread's memory small.
    pub(crate) fn should_flush(&self) -> bool {
        let full = self.bytes.get() > self.budget;
        if full {
            self.bytes.set(0);
            self.moments.borrow_mut().clear();
        }
        full
    }
}

/// Chooses the number of points for a kernel that is singular at some distance from a panel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Orders {
    /// `−ln` of the accuracy at the worst point.
    pub(crate) decay: f64,
    pub(crate) degree: usize,
    /// `|κ|`.
    pub(crate) wavenumber: f64,
    /// `Im κ`.
    pub(crate) damping: f64,
}

impl Orders {
    /// The distance beyond which a damped kernel is negligible; the margin is for the area that lies there.
    pub(crate) fn reach(&self) -> f64 {
        (self.decay + 3.0) / self.damping.abs()
    }

    /// The integrand's smoothness on one of `parts` equal parts of a chart's direction.
    pub(crate) fn smoothness(
        &self,
        chart: &Chart,
        direction: usize,
        parts: usize,
        distance: f64,
    ) -> Smoothness {
        let length = chart.lengths[direction] / parts as f64;
        let mapping = if parts == 1 {
            chart.smoothness[direction]
        } else {
            chart.smoothness[direction].on_part(1.0 / parts as f64)
        };
        Smoothness::at_distance(distance, length).oscillating(self.wavenumber * length).and(mapping)
    }

    /// Points for a direction that is `pieces` times as long as its shortest span.
    pub(crate) fn points(&self, smoothness: Smoothness, pieces: f64, repeats: usize) -> usize {
        self.against(smoothness, pieces, self.degree as f64, repeats)
    }

    /// Gauss points at which to interpolate a function that is integrated against splines of this degree.
    ///
    /// On one span the rule is Gauss's. On `n` spans the interpolation's error counts, but only as much as the splines hold
    /// of its degree `q`, which is about `(n/q)^(degree + 1)`, and a power less for each time that a knot `repeats`.
    pub(crate) fn against(&self, smoothness: Smoothness, pieces: f64, degree: f64, repeats: usize) -> usize {
        let whole = smoothness.degree(self.decay).min(1e4);
        let gauss = 0.5 * (whole + 0.6 * degree);
        let gain = |q: f64| (degree + 1.0 - repeats as f64).max(0.0) * (q / pieces).max(1.0).ln();
        let needed = if pieces < 1.01 {
            gauss
        } else {
            smoothness.degree(self.decay - gain(0.8 * whole)).min(whole).max(gauss.min(whole))
        };
        needed.max(1.0).ceil() as usize
    }

    /// Points in both directions of a panel.
    pub(crate) fn on(&self, chart: &Chart, distance: f64) -> [usize; 2] {
        if distance > self.reach() {
            return [1; 2];
        }
        [0, 1].map(|d| {
            let for_the_measure = 0.5 * chart.smoothness[d].degree(self.decay + MARGIN_FOR_THE_MEASURE);
            let points =
                self.points(self.smoothness(chart, d, 1, distance), chart.pieces[d], chart.repeats[d]);
            points.max(for_the_measure.ceil() as usize)
        })
    }
}
