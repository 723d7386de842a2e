//! A pair of elements as maps of the unit square: their geometry for the planner, and their splines at quadrature points.

use quadrature::{PairGeometry, Smoothness};
use simd::Vector;

use super::batch::Node;
use crate::pair::contact::IntervalMap;
use crate::pair::local::Placement;
use crate::panel::ChartView;
use crate::panel::chart::Term;

/// The rectangle of an element that one interval in each of the pair's directions cuts out.
#[derive(Clone, Copy)]
pub(in crate::pair) struct ElementPart<'a> {
    pub(in crate::pair) view: ChartView<'a>,
    pub(in crate::pair) maps: [&'a IntervalMap; 2],
    /// For each of the chart's own directions, the monomial coefficients of each spline, the highest power first.
    pub(in crate::pair) splines: &'a [Vec<f64>; 2],
}

impl ElementPart<'_> {
    /// The position and the measure at a point of the unit square.
    #[inline]
    fn at(&self, s: [f64; 2]) -> Term {
        let t = [self.maps[0].at(s[0]), self.maps[1].at(s[1])];
        self.view.chart.at(if self.view.directions[0] == 0 { t } else { [t[1], t[0]] })
    }

    fn smoothness(&self, direction: usize) -> Smoothness {
        /// Terms that fall more slowly than this are not believed, since the map was checked to be monotone.
        const SLOWEST_FALL: f64 = 0.5;
        let map = self.maps[direction];
        let of_chart = self.view.smoothness(direction).on_part(map.linear.abs());
        // The map's speed multiplies the integrand. Its last two terms show how fast they fall, like `(2/ρ)ⁿ` for monomials.
        let fall = map.higher.iter().rev().take(2).map(|term| (term / map.linear).abs()).fold(0.0, f64::max);
        if fall > 0.0 {
            let rho = 2.0 * fall.min(SLOWEST_FALL).powf(-1.0 / map.higher.len() as f64);
            of_chart.and(Smoothness::within_ellipse(rho))
        } else {
            of_chart
        }
    }
}

/// A part of a test element and of a trial element, and where their integrals go.
pub(in crate::pair) struct ElementPair<'a> {
    pub(in crate::pair) parts: [ElementPart<'a>; 2],
    /// `p + 1`.
    pub(in crate::pair) splines_per_span: usize,
    pub(in crate::pair) placement: Placement,
}

impl PairGeometry for ElementPair<'_> {
    #[inline]
    fn sample(&self, x: [f64; 2], y: [f64; 2]) -> ([f64; 3], f64) {
        let [test, trial] = &self.parts;
        let (a, b) = (test.at(x), trial.at(y));
        (std::array::from_fn(|c| a[c] - b[c] - trial.view.offset[c]), a[3] * b[3])
    }

    fn smoothness(&self) -> [Smoothness; 4] {
        std::array::from_fn(|n| self.parts[n / 2].smoothness(n % 2))
    }
}

/// One element's coordinate and splines in one direction, at a list of quadrature points.
pub(super) struct SplineValues<V> {
    pub(super) coordinates: Vec<V>,
    /// By `[point][spline]`, times the point's weight.
    values: Vec<V>,
    slopes: Vec<V>,
}

impl<V> Default for SplineValues<V> {
    fn default() -> Self {
        Self { coordinates: Vec::new(), values: Vec::new(), slopes: Vec::new() }
    }
}

impl<V: Vector> SplineValues<V> {
    /// The weighted splines or their derivatives, by `[point][spline]`.
    #[inline(always)]
    pub(super) fn weighted(&self, is_differentiated: bool) -> &[V] {
        if is_differentiated { &self.slopes } else { &self.values }
    }

    /// For `nodes` in one of the pair's directions, with `count` splines.
    #[inline(never)]
    pub(super) fn fill(
        &mut self,
        part: &ElementPart<'_>,
        direction: usize,
        nodes: &[Node<V>],
        count: usize,
        has_derivatives: bool,
    ) {
        let (map, splines) = (part.maps[direction], &part.splines[part.view.directions[direction]]);
        let (Self { coordinates, values, slopes }, any) = (self, nodes[0].at);
        coordinates.resize(nodes.len(), any);
        values.resize(nodes.len() * count, any);
        slopes.resize(if has_derivatives { nodes.len() * count } else { 0 }, any);
        any.enable(
            #[inline(always)]
            || {
                for (n, &node) in nodes.iter().enumerate() {
                    let Node { at: t, weight } = onto_chart(map, node);
                    coordinates[n] = t;
                    for i in 0..count {
                        let terms = &splines[i * count..][..count];
                        let (mut value, mut slope) = (t.splat(terms[0]), t.splat(0.0));
                        if has_derivatives {
                            for &term in &terms[1..] {
                                (value, slope) = (value.mul_add(t, t.splat(term)), slope.mul_add(t, value));
                            }
                            slopes[n * count + i] = slope * weight;
                        } else {
                            for &term in &terms[1..] {
                                value = value.mul_add(t, t.splat(term));
                            }
                        }
                        values[n * count + i] = value * weight;
                    }
                }
            },
        );
    }
}

/// A node of `[0, 1]` as one of the chart's coordinate, with the map's speed in its weight.
#[inline(always)]
fn onto_chart<V: Vector>(map: &IntervalMap, Node { at, weight }: Node<V>) -> Node<V> {
    let s = at.mul_add(at.splat(2.0), at.splat(-1.0));
    let (mut t, mut speed) = (s.splat(0.0), s.splat(0.0));
    for &term in map.higher.iter().rev() {
        (t, speed) = (t.mul_add(s, s.splat(term)), speed.mul_add(s, t));
    }
    for term in [map.linear, map.constant] {
        (t, speed) = (t.mul_add(s, s.splat(term)), speed.mul_add(s, t));
    }
    Node { at: t, weight: weight * speed * s.splat(2.0_f64.copysign(map.linear)) }
}
