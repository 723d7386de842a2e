//! The splines of one direction of a panel, as polynomials on each span.

use simd::Factor;

use crate::Space;
use crate::panel::Region;

/// One direction of a panel, with the coordinate `[−1, 1]`.
#[derive(Clone, Copy)]
pub(super) struct PanelAxis<'a> {
    pub(super) region: &'a Region,
    pub(super) direction: usize,
}

impl PanelAxis<'_> {
    /// The coordinates of the knots that shape its splines on it.
    pub(super) fn knots(&self, space: &Space) -> impl Iterator<Item = f64> {
        let (functions, all) = (
            &self.region.functions[self.direction],
            space.axis(self.region.patch, self.direction).knots.knots(),
        );
        let knots = &all[functions.start + 1..functions.end + space.degree()];
        knots.iter().map(|&knot| self.region.coordinate(self.direction, knot))
    }

    /// The end of a span that is nearest to `at`.
    pub(super) fn nearest_break(&self, space: &Space, at: f64) -> f64 {
        let breaks = self.region.breaks(space, self.direction);
        breaks.min_by(|a, b| (a - at).abs().total_cmp(&(b - at).abs())).unwrap_or(at)
    }
}

/// The `p + 1` splines on one span.
pub(super) struct SpanSplines {
    pub(super) bounds: [f64; 2],
    /// The number of the first among the panel's.
    pub(super) first: usize,
    /// The monomial coefficients on the span, by `[spline][whether it is the derivative][power]`.
    terms: Vec<f64>,
}

impl SpanSplines {
    /// From the coefficients of each of `count` splines, the highest first.
    fn new(bounds: [f64; 2], first: usize, splines: &[f64], count: usize) -> Self {
        let (scale, mut terms) = (2.0 / (bounds[1] - bounds[0]), Vec::with_capacity(2 * splines.len()));
        for spline in splines.chunks(count) {
            terms.extend(spline.iter().rev());
            terms.extend(
                (1..count).map(|power| spline[count - 1 - power] * power as f64 * scale).chain([0.0]),
            );
        }
        Self { bounds, first, terms }
    }

    /// The matrix from the moments of the monomials to those of the `count` splines, and with two `orders` of their derivatives.
    pub(super) fn factor(&self, count: usize, orders: usize) -> Factor<'_> {
        Factor::new(&self.terms, count * orders, count, 2 * count / orders)
    }
}

/// All splines of a [`PanelAxis`].
pub(super) struct AxisSplines {
    pub(super) spans: Vec<SpanSplines>,
    pub(super) count: usize,
    /// `p + 1`.
    pub(super) per_span: usize,
}

impl AxisSplines {
    pub(super) fn new(space: &Space, PanelAxis { region, direction }: PanelAxis<'_>) -> Self {
        let functions = &region.functions[direction];
        let breaks: Vec<f64> = region.breaks(space, direction).collect();
        let on_span = |(span, bounds): (usize, &[f64])| {
            let first = space.axis(region.patch, direction).spans[span].first - functions.start;
            let splines = region.monomials(space, direction, span);
            SpanSplines::new([bounds[0], bounds[1]], first, &splines, space.degree() + 1)
        };
        let spans = region.spans[direction].clone().zip(breaks.windows(2)).map(on_span).collect();
        Self { spans, count: functions.len(), per_span: space.degree() + 1 }
    }

    /// The same splines of the coordinate `−x`, numbered from the other end.
    pub(super) fn reversed(self) -> Self {
        let Self { spans, count, per_span } = self;
        let sign = |k: usize| if (k / per_span + k % per_span).is_multiple_of(2) { 1.0 } else { -1.0 };
        let mirror = |SpanSplines { bounds: [low, high], first, terms }| {
            let splines = terms.chunks(2 * per_span).rev();
            let terms = splines.flat_map(|spline| spline.iter().enumerate().map(|(k, term)| sign(k) * term));
            SpanSplines { bounds: [-high, -low], first: count - per_span - first, terms: terms.collect() }
        };
        Self { spans: spans.into_iter().rev().map(mirror).collect(), count, per_span }
    }

    /// Twice the mean of the middles of a spline's spans, which tells about where it lies.
    pub(super) fn centre(&self, spline: usize) -> f64 {
        let support =
            || self.spans.iter().filter(|span| (span.first..span.first + self.per_span).contains(&spline));
        support().map(|span| span.bounds[0] + span.bounds[1]).sum::<f64>() / support().count() as f64
    }
}
