//! The products `Nᵢ(x) Nₖ(y)` of a test and a trial spline in one direction, and their moments on a strip.
//!
//! Nothing here depends on the geometry, so all pairs of panels with the same pattern of knots share it.

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm};

use super::coordinate::{RelativeCoordinate, SQUARE};
use super::line_integrals::{Level, LineIntegrals};
use super::spans::{AxisSplines, SpanSplines};
use super::strip::{GridSize, Strip, Trapezoid};
use super::table::{MomentTable, hull};
use crate::pair::integrand::Derivatives;

/// Values of `z` that differ by this fraction of its range differ by round-off.
const ROUND_OFF: f64 = 1e-13;
/// Two spans that are nearer in `z` than this fraction of the narrowest one cost as much as two that touch.
const AS_GOOD_AS_TOUCHING: f64 = 0.01;
/// Keeps round-off from halving a strip that ends just at [`SplineProducts::polynomial_reach`].
const REACH_MARGIN: f64 = 1.0 + 1e-6;

/// On a strip narrower than this share of their own scale, the integrals along `u` are as good as polynomials of the table's degree.
const NARROW: f64 = 0.25;

/// What the tables of an assembly must serve.
#[derive(Clone, Copy)]
pub(in crate::pair) struct TableAccuracy {
    /// See [`Orders::decay`](crate::panel::Orders::decay).
    pub(in crate::pair) decay: f64,
    /// Whether the splines' derivatives are needed.
    pub(in crate::pair) has_derivatives: bool,
}

pub(super) struct SplineProducts {
    coordinate: RelativeCoordinate,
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
    /// Knots that miss each other by less than this in `z` meet.
    near_miss: f64,
    /// The pairs of spans that overlap or touch in `z`.
    pub(super) touching_spans: usize,
    /// `[i, k]` of each product, in the order of their `z`, so that those on a strip are a run; only one of two mirror images.
    pub(super) pairs: Vec<[usize; 2]>,
    /// The place in `pairs`, by `[i][k]`.
    places: Vec<Vec<Option<usize>>>,
}

/// A pair of spans, as far as it lies in a strip.
struct SpansInStrip<'a> {
    spans: [&'a SpanSplines; 2],
    /// The ranges of `z` between its corners, on each of which the integrals along `u` are smooth.
    ranges: Vec<[f64; 2]>,
    products: Vec<ProductOnSpans>,
}

struct ProductOnSpans {
    /// Its place among the `(p + 1)²` on these spans, and in [`SplineProducts::pairs`].
    local: usize,
    place: usize,
    /// A half if it is its own mirror image, which is added again when the sums are unfolded.
    weight: f64,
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
            near_miss,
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

    /// Whether a pair of spans is *smooth* on a strip from `z = 0`: their table there then gives that on every part of it.
    pub(super) fn is_smooth_on(&self, [x, y]: [&SpanSplines; 2], strip: Strip, points: GridSize) -> bool {
        let width = |span: &SpanSplines, side: usize| {
            (span.bounds[1] - span.bounds[0]) * self.coordinate.factors[side].abs()
        };
        let scale = width(x, 0).min(width(y, 1)).min(self.roots[strip.root].far.abs() / points.u as f64);
        let holds = |z: f64| z * strip.far > 0.0 && (self.near_miss..strip.far.abs()).contains(&z.abs());
        strip.far.abs() <= NARROW * scale
            && !self.coordinate.at_corners([x.bounds, y.bounds]).into_iter().any(holds)
    }

    /// What some pairs of spans add to a strip's table, by Gauss's rule: first along lines of constant `z`, and then across them.
    pub(super) fn integrate(
        &self,
        strip: Strip,
        points: GridSize,
        is_chosen: &dyn Fn([&SpanSplines; 2]) -> bool,
    ) -> MomentTable {
        let (per_span, cases) = (self.sides[0].per_span, Derivatives::cases(self.has_derivatives));
        let chosen = span_pairs(&self.sides).filter(|&spans| is_chosen(spans));
        let all: Vec<_> = chosen.filter_map(|spans| self.in_strip(spans, strip)).collect();
        let used =
            all.iter().flat_map(|spans| &spans.products).map(|product| product.place..product.place + 1);
        let mut table = MomentTable::zeros(points, hull(used), cases);

        if all.is_empty() {
            return table;
        }

        // At the singularity the kernel's highest terms are as large as its lowest.
        let least = if strip.is_innermost() { points.z } else { 0 };
        let across = GaussRule::clamped((points.z / 2 + per_span + 1).max(least));
        let mut along = LineIntegrals::new(self.coordinate, per_span, points.u);
        let (monomials, row, width) =
            (per_span * per_span, Line::pad(points.z), Line::pad(cases * per_span * per_span));
        let (mut levels, mut lagrange, mut lines) = (Vec::new(), Vec::new(), Buffer::default());
        // By `[b][m][n][a]`, `[m][n][case][product]` and `[b][a][case][product]`.
        let [mut of_monomials, mut terms, mut of_products] =
            [points.u * monomials * row, monomials * width, points.len() * width].map(Buffer::zeros);
        for SpansInStrip { spans, ranges, products } in all {
            levels.clear();
            for [low, high] in ranges {
                levels.extend(
                    across.iter().map(|(t, w)| Level { z: low + t * (high - low), weight: w * (high - low) }),
                );
            }
            lagrange.resize(levels.len() * row, 0.0);
            for (level, values) in levels.iter().zip(lagrange.chunks_mut(row)) {
                let z = (level.z - strip.near) / (strip.far - strip.near);
                GaussRule::clamped(points.z).lagrange(z, &mut values[..points.z]);
            }
            lines.reserve(points.u * monomials * Line::pad(levels.len()));
            along.integrate(spans, &levels, &mut lines);
            let on_lines = Factor::new(&lines, points.u * monomials, levels.len(), Line::pad(levels.len()));
            gemm((&mut of_monomials, row), false, on_lines, (&lagrange, row), row);

            self.spread_terms(spans, &mut terms, width);
            for (from, to) in
                of_monomials.chunks(monomials * row).zip(of_products.chunks_mut(points.z * width))
            {
                gemm(
                    (to, width),
                    false,
                    Factor::new(from, monomials, points.z, row).transposed(),
                    (&terms, width),
                    width,
                );
            }
            add_to_table(&of_products, monomials, &products, &mut table);
        }
        table
    }

    /// The coefficient of `sᵐ tⁿ` in each product on two spans, by `[m][n][case][i][k]` in rows of this `width`.
    fn spread_terms(&self, spans: [&SpanSplines; 2], terms: &mut [f64], width: usize) {
        let count = self.sides[0].per_span;
        // By `[whether it is the derivative][power][spline]`.
        let [of_test, of_trial] = spans.map(|span| {
            let (scale, mut all) = (2.0 / (span.bounds[1] - span.bounds[0]), vec![0.0; 2 * count * count]);
            for (spline, own) in span.terms.chunks(count).enumerate() {
                for (power, &term) in own.iter().rev().enumerate() {
                    all[power * count + spline] = term;
                    if power > 0 {
                        all[(count + power - 1) * count + spline] = term * power as f64 * scale;
                    }
                }
            }
            all
        });
        for (monomial, row) in terms.chunks_mut(width).enumerate() {
            for (case, block) in
                row.chunks_mut(count * count).take(Derivatives::cases(self.has_derivatives)).enumerate()
            {
                let Derivatives { test, trial } = Derivatives::of_case(case);
                let tests = &of_test[(usize::from(test) * count + monomial / count) * count..];
                let trials = &of_trial[(usize::from(trial) * count + monomial % count) * count..];
                for (to, test) in block.chunks_mut(count).zip(tests) {
                    to.iter_mut().zip(trials).for_each(|(to, trial)| *to = test * trial);
                }
            }
        }
    }

    /// None if the spans add nothing to the strip's table.
    fn in_strip<'a>(&self, [x, y]: [&'a SpanSplines; 2], strip: Strip) -> Option<SpansInStrip<'a>> {
        let corners = self.coordinate.at_corners([x.bounds, y.bounds]);
        let cuts = corners.map(|z| z.clamp(strip.near.min(strip.far), strip.near.max(strip.far)));
        let is_wide = |z: &&[f64]| z[1] - z[0] > ROUND_OFF * (corners[3] - corners[0]);
        let ranges: Vec<_> = cuts.windows(2).filter(is_wide).map(|z| [z[0], z[1]]).collect();
        if ranges.is_empty() {
            return None;
        }
        let AxisSplines { per_span, count, .. } = self.sides[0];
        let product = |local: usize| {
            let [i, k] = [x.first + local / per_span, y.first + local % per_span];
            let weight = if self.is_mirrored && i + k + 1 == count { 0.5 } else { 1.0 };
            Some(ProductOnSpans { local, place: self.places[i][k]?, weight })
        };
        let products: Vec<_> = (0..per_span * per_span).filter_map(product).collect();
        (!products.is_empty()).then_some(SpansInStrip { spans: [x, y], ranges, products })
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
    let strip = |(root, z): (usize, &[f64])| match z[0] < 0.0 {
        true => Strip { root, near: z[1], far: z[0] },
        false => Strip { root, near: z[0], far: z[1] },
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

/// Adds the `moments` on one pair of spans, which are by `[b][a][case][product]` with `per_case` products.
fn add_to_table(moments: &[f64], per_case: usize, products: &[ProductOnSpans], table: &mut MomentTable) {
    let (points, stride, start) = (table.points, table.stride(), table.pairs.start);
    let width = Line::pad(table.cases.len() * per_case);
    for (case, entries) in table.cases.iter_mut().enumerate() {
        for (point, to) in entries.chunks_mut(stride).take(points.len()).enumerate() {
            let from = &moments[point * width + case * per_case..];
            for product in products {
                to[product.place - start] += product.weight * from[product.local];
            }
        }
    }
}
