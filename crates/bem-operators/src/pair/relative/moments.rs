//! The integration of a [`MomentTable`], one pair of spans at a time.
//!
//! Gauss's rule gives the moments of the monomials `sᵐ tⁿ` on the two spans: first along lines of constant `z`, and then across
//! them. The splines' coefficients turn those into their own, first on the trial side and then on the test side.

use std::ops::Range;

use quadrature::{GaussRule, Smoothness};
use simd::{Buffer, Factor, Line, gemm};

use super::line_integrals::{Level, LineIntegrals};
use super::products::{ROUND_OFF, SplineProducts};
use super::spans::SpanSplines;
use super::strip::{GridSize, Strip};
use super::table::{Cardinals, MomentTable, hull};
use crate::pair::integrand::Derivatives;

/// In `ln z`, the products of two splines take about so many more points for each spline of a span and each power of e.
const POINTS_FOR_A_LOGARITHM: f64 = 0.5;

/// Bernstein's `ρ` of the kernel on a strip. A larger one errs toward more points on its parts.
const USUAL_RHO: f64 = 6.0;

/// A *row* has a number for each point of the table, by `[b][a]`, with the `a` in whole lines. An *order* is that of a derivative.
#[derive(Default)]
pub(super) struct TableBuffers {
    levels: Vec<Level>,
    /// By `[level][a]`.
    cardinals: Buffer,
    /// By `[m][n][b][level]`.
    on_lines: Buffer,
    /// A row for each `[m][n]`, for each `[m][k][order]` and for each `[i][order][k][order]`.
    of_monomials: Buffer,
    of_trial_splines: Buffer,
    of_products: Buffer,
    pub(super) for_resampling: Buffer,
}

struct Integration<'a> {
    products: &'a SplineProducts,
    strip: Strip,
    points: GridSize,
    cardinals: Cardinals,
    along: LineIntegrals,
    buffers: &'a mut TableBuffers,
    /// The orders that each spline has; the length of a row; and that of the rows of one trial spline, and of all.
    orders: usize,
    row: usize,
    per_spline: usize,
    per_side: usize,
}

/// The table of a strip.
pub(super) fn integrate(
    products: &SplineProducts,
    strip: Strip,
    points: GridSize,
    buffers: &mut TableBuffers,
) -> MomentTable {
    let ([test, trial], orders) = (&products.sides, 1 + usize::from(products.has_derivatives));
    let row = points.u * Line::pad(points.z);
    let per_side = trial.count * orders * row;
    buffers.of_products.reset(test.count * orders * per_side);
    buffers.of_trial_splines.reset(test.per_span * per_side);
    buffers.of_monomials.reserve(test.per_span * trial.per_span * row);
    let mut integration = Integration {
        products,
        strip,
        points,
        cardinals: Cardinals::new(points.z, strip.ratio()),
        along: LineIntegrals::new(products.coordinate, test.per_span, points.u),
        buffers,
        orders,
        row,
        per_spline: orders * row,
        per_side,
    };
    let pairs = hull(test.spans.iter().filter_map(|span| integration.add_test_span(span)));
    integration.table(pairs)
}

impl Integration<'_> {
    /// Returns the run of the pairs of splines that it has added to, if any.
    fn add_test_span(&mut self, test: &SpanSplines) -> Option<Range<usize>> {
        let (products, per_span) = (self.products, self.products.sides[0].per_span);
        let (mut pairs, mut splines) = (Vec::new(), Vec::new());
        for trial in &products.sides[1].spans {
            let rows = products.places[test.first..][..per_span].iter();
            let places = rows.flat_map(|row| &row[trial.first..][..per_span]).flatten();
            if places.clone().next().is_some() && self.place_levels([test, trial]) {
                self.add_trial_span([test, trial]);
                pairs.push(hull(places.map(|&place| place..place + 1)));
                splines.push(trial.first..trial.first + per_span);
            }
        }
        pairs.first()?;
        let TableBuffers { of_trial_splines, of_products, .. } = &mut *self.buffers;
        let splines = hull(splines.into_iter());
        let (start, width) = (splines.start * self.per_spline, splines.len() * self.per_spline);
        let to = &mut of_products[test.first * self.orders * self.per_side + start..];
        let from = (&of_trial_splines[start..], self.per_side);
        gemm((to, self.per_side), true, test.factor(per_span, self.orders), from, width);
        for rows in of_trial_splines.chunks_mut(self.per_side).take(per_span) {
            rows[start..][..width].fill(0.0);
        }
        Some(hull(pairs.into_iter()))
    }

    /// Lays the lines on the part of two spans that lies in the strip, with the cardinal functions there. Tells whether there is one.
    fn place_levels(&mut self, [x, y]: [&SpanSplines; 2]) -> bool {
        let Strip { near, far, .. } = self.strip;
        // Between two corners, the integrals along `u` are smooth.
        let corners = self.products.coordinate.at_corners([x.bounds, y.bounds]);
        let cuts = corners.map(|z| z.clamp(near.min(far), near.max(far)));
        let ranges = cuts.windows(2).filter(|z| z[1] - z[0] > ROUND_OFF * (corners[3] - corners[0]));

        let TableBuffers { levels, cardinals, .. } = &mut *self.buffers;
        let (per_span, stride) = (self.products.sides[0].per_span, Line::pad(self.points.z));
        // At the singularity the kernel's highest terms are as large as its lowest.
        let least =
            if near == 0.0 && far.abs() <= self.products.polynomial_reach { self.points.z } else { 0 };
        // The splines' products are polynomials, and the kernel is the smoother, the smaller this share of the strip is.
        let count = |share: f64| {
            let rho = Smoothness::within_ellipse(USUAL_RHO).on_part(share).rho();
            let of_kernel = 0.5 * self.points.z as f64 * USUAL_RHO.ln() / rho.ln();
            (per_span + 1 + of_kernel.round() as usize).max(least)
        };
        levels.clear();
        let mut push = |t: f64, level: Level| {
            cardinals.reserve((levels.len() + 1) * stride);
            self.cardinals.at(t, &mut cardinals[levels.len() * stride..][..self.points.z]);
            levels.push(level);
        };
        for &[low, high] in ranges.filter_map(|range| range.first_chunk()) {
            let Some(ratio) = self.strip.ratio() else {
                for (t, weight) in GaussRule::clamped(count((high - low) / (far - near).abs())).iter() {
                    let z = low + t * (high - low);
                    push((z - near) / (far - near), Level { z, weight: weight * (high - low) });
                }
                continue;
            };
            let (start, length, whole) = ((low / near).ln(), (high / low).ln(), ratio.ln());
            let more = (POINTS_FOR_A_LOGARITHM * per_span as f64 * length.abs()).round() as usize;
            for (t, weight) in GaussRule::clamped(count((length / whole).abs()) + more).iter() {
                let z = low * (t * length).exp();
                push((start + t * length) / whole, Level { z, weight: weight * length * z });
            }
        }
        !levels.is_empty()
    }

    /// Adds the integrals on the levels to those of the trial splines.
    fn add_trial_span(&mut self, spans: [&SpanSplines; 2]) {
        let TableBuffers { levels, cardinals, on_lines, of_monomials, of_trial_splines, .. } =
            &mut *self.buffers;
        let (per_span, row, in_z) = (self.products.sides[0].per_span, self.row, Line::pad(self.points.z));
        let lines = per_span * per_span * self.points.u;
        on_lines.reserve(lines * Line::pad(levels.len()));
        self.along.integrate(spans, levels, on_lines);
        let on_lines = Factor::new(on_lines, lines, levels.len(), Line::pad(levels.len()));
        gemm((of_monomials, in_z), false, on_lines, (cardinals, in_z), in_z);
        for power in 0..per_span {
            let to = &mut of_trial_splines[power * self.per_side + spans[1].first * self.per_spline..];
            let from = (&of_monomials[power * per_span * row..], row);
            gemm((to, row), true, spans[1].factor(per_span, self.orders), from, row);
        }
    }

    fn table(&self, pairs: Range<usize>) -> MomentTable {
        let (products, points) = (self.products, self.points);
        let cases = Derivatives::cases(products.has_derivatives);
        let mut table = MomentTable::zeros(self.strip, points, pairs.clone(), cases);
        let stride = table.stride();
        for (case, entries) in table.cases.iter_mut().enumerate() {
            let Derivatives { test, trial } = Derivatives::of_case(case);
            for (column, &[i, k]) in products.pairs[pairs.clone()].iter().enumerate() {
                // A pair that is its own mirror image is added again when the sums are unfolded.
                let weight =
                    if products.is_mirrored && i + k + 1 == products.sides[0].count { 0.5 } else { 1.0 };
                let start = (i * self.orders + usize::from(test)) * self.per_side
                    + (k * self.orders + usize::from(trial)) * self.row;
                let mut at = column;
                for line in self.buffers.of_products[start..][..self.row].chunks_exact(Line::pad(points.z)) {
                    for value in &line[..points.z] {
                        entries[at] = weight * value;
                        at += stride;
                    }
                }
            }
        }
        table
    }
}
