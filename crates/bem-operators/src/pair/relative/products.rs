//! The products `Nᵢ(x) Nₖ(y)` of a test and a trial spline in one direction: where in `z` they lie, and where they are rough.
//!
//! Nothing here depends on the geometry, so all pairs of panels with the same pattern of knots share it.

use super::coordinate::{RelativeCoordinate, SQUARE};
use super::spans::{AxisSplines, SpanSplines};
use super::strip::{Strip, Trapezoid};

/// Values of `z` that differ by this fraction of its range differ by round-off.
pub(super) const ROUND_OFF: f64 = 1e-13;
/// Two spans that are nearer in `z` than this fraction of the narrowest one cost as much as two that touch.
const AS_GOOD_AS_TOUCHING: f64 = 0.01;
/// Keeps round-off from halving a strip that ends just at [`SplineProducts::polynomial_reach`].
const REACH_MARGIN: f64 = 1.0 + 1e-6;

/// What the tables of an assembly must serve.
#[derive(Clone, Copy)]
pub(in crate::pair) struct TableAccuracy {
    /// See [`Orders::decay`](crate::panel::Orders::decay).
    pub(in crate::pair) decay: f64,
    /// Whether the splines' derivatives are needed.
    pub(in crate::pair) has_derivatives: bool,
}

pub(super) struct SplineProducts {
    pub(super) coordinate: RelativeCoordinate,
    pub(super) sides: [AxisSplines; 2],
    /// Whether `(x, y) ↦ (−y, −x)` leaves `z` and the splines as they are, so that the tables are folded.
    pub(super) is_mirrored: bool,
    pub(super) has_derivatives: bool,
    /// The widest strips, which cover the square.
    pub(super) roots: Vec<Strip>,
    /// The least extent of a span in `z`.
    pub(super) narrowest_span: f64,
    /// Up to this `|z|` the products' integrals along `u` are polynomials in `z`, or as good as.
    pub(super) polynomial_reach: f64,
    /// The pairs of spans that overlap or touch in `z`.
    pub(super) touching_spans: usize,
    /// `[i, k]` of each product, in the order of their `z`, so that those on a strip are a run; only one of two mirror images.
    pub(super) pairs: Vec<[usize; 2]>,
    /// The place in `pairs`, by `[i][k]`.
    pub(super) places: Vec<Vec<Option<usize>>>,
}

impl SplineProducts {
    pub(super) fn new(
        sides: [AxisSplines; 2],
        coordinate: RelativeCoordinate,
        is_mirrored: bool,
        TableAccuracy { decay, has_derivatives }: TableAccuracy,
    ) -> Self {
        let noise = ROUND_OFF * (1.0 + coordinate.factors[1].abs());
        let widths = |side: usize| {
            sides[side]
                .spans
                .iter()
                .map(move |span| (span.bounds[1] - span.bounds[0]) * coordinate.factors[side].abs())
        };
        let narrowest_span = widths(0).chain(widths(1)).fold(f64::INFINITY, f64::min);
        let corners = || span_pairs(&sides).map(|[x, y]| coordinate.at_corners([x.bounds, y.bounds]));
        let margin = AS_GOOD_AS_TOUCHING * narrowest_span;
        let touching_spans = corners().filter(|z| z[0] < margin && z[3] > -margin).count();

        // Where two knots pass each other only a derivative of order 2p + 1 jumps, so a near miss need not be resolved.
        let near_miss = (-decay).exp() * narrowest_span + noise;
        let is_distinct = |&z: &f64| z > near_miss;
        let first_crossing =
            corners().flatten().map(f64::abs).filter(is_distinct).fold(f64::INFINITY, f64::min);
        let harmless = narrowest_span * (-decay / (2 * sides[0].per_span + 1) as f64).exp();

        let pairs = sorted_pairs(&sides, coordinate, is_mirrored);
        let mut places = vec![vec![None; sides[1].count]; sides[0].count];
        for (place, &[i, k]) in pairs.iter().enumerate() {
            places[i][k] = Some(place);
        }
        Self {
            coordinate,
            sides,
            is_mirrored,
            has_derivatives,
            roots: roots(coordinate, noise),
            narrowest_span,
            polynomial_reach: first_crossing.max(harmless) * REACH_MARGIN,
            touching_spans,
            pairs,
            places,
        }
    }

    /// About how much memory it takes.
    pub(super) fn bytes(&self) -> usize {
        const OF_SPANS: usize = 1000;
        const OF_A_PAIR: usize = 24;
        OF_SPANS + OF_A_PAIR * self.pairs.len()
    }

    pub(super) fn trapezoid(&self, strip: Strip) -> Trapezoid {
        Trapezoid {
            near: self.coordinate.line(strip.near, SQUARE),
            far: self.coordinate.line(strip.far, SQUARE),
        }
    }
}

fn span_pairs([test, trial]: &[AxisSplines; 2]) -> impl Iterator<Item = [&SpanSplines; 2]> {
    test.spans.iter().flat_map(|x| trial.spans.iter().map(move |y| [x, y]))
}

/// The strips between the square's corners and `z = 0`.
fn roots(coordinate: RelativeCoordinate, noise: f64) -> Vec<Strip> {
    let mut levels = coordinate.at_corners(SQUARE).map(|z| if z.abs() < noise { 0.0 } else { z }).to_vec();
    levels.extend((levels[0] < 0.0 && levels[3] > 0.0).then_some(0.0));
    levels.sort_by(f64::total_cmp);
    levels.dedup_by(|a, b| *a - *b < noise);
    let strip = |(root, z): (usize, &[f64])| {
        let [near, far] = if z[0] < 0.0 { [z[1], z[0]] } else { [z[0], z[1]] };
        Strip { root, near, far, is_logarithmic: false }
    };
    levels.windows(2).enumerate().map(strip).collect()
}

/// See [`SplineProducts::pairs`].
fn sorted_pairs(
    sides: &[AxisSplines; 2],
    coordinate: RelativeCoordinate,
    is_mirrored: bool,
) -> Vec<[usize; 2]> {
    let [tests, trials] = [0, 1].map(|side| {
        (0..sides[side].count).map(|i| sides[side].centre(i) * coordinate.factors[side]).collect::<Vec<_>>()
    });
    let mut pairs: Vec<_> = (0..tests.len()).flat_map(|i| (0..trials.len()).map(move |k| [i, k])).collect();
    pairs.retain(|[i, k]| !is_mirrored || i + k < tests.len());
    let z = |&[i, k]: &[usize; 2]| tests[i] + trials[k];
    pairs.sort_by(|a, b| z(a).total_cmp(&z(b)));
    pairs
}
