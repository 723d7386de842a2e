//! Knot vectors: their validation, their spans, and the vectors derived from them.

use std::iter::repeat_n;

use crate::Error;

/// The degree p and the knots t₀ ≤ … ≤ tₙ₊ₚ of n B-splines, clamped or not.
#[derive(Clone, Debug, PartialEq)]
pub struct KnotVector {
    degree: usize,
    knots: Vec<f64>,
}

/// The interval between two distinct, consecutive knots of the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// The knot on the left.
    pub start: f64,
    /// The knot on the right.
    pub end: f64,
    /// The first of the p + 1 basis functions that do not vanish here.
    pub first: usize,
}

impl KnotVector {
    /// Checks that the knots are finite, sorted, repeated at most p + 1 times, and leave a domain.
    pub fn new(degree: usize, knots: Vec<f64>) -> Result<Self, Error> {
        if knots.len() / 2 <= degree {
            return Err(Error::TooFewKnots { degree, found: knots.len() });
        }
        if let Some(index) = knots.iter().position(|t| !t.is_finite()) {
            return Err(Error::KnotNotFinite { index });
        }
        if let Some(i) = knots.windows(2).position(|pair| pair[1] < pair[0]) {
            return Err(Error::DecreasingKnots { index: i + 1, value: knots[i + 1], previous: knots[i] });
        }
        let (start, end) = (knots[degree], knots[knots.len() - degree - 1]);
        if start == end || !(knots[knots.len() - 1] - knots[0]).is_finite() {
            return Err(Error::EmptyDomain { start, end });
        }
        if let Some(run) = knots.chunk_by(|a, b| a == b).find(|run| run.len() > degree + 1) {
            return Err(Error::Multiplicity { value: run[0], multiplicity: run.len(), degree });
        }
        Ok(Self { degree, knots })
    }

    /// The open (clamped) vector on `breaks`, which include both ends. `multiplicities` belong to the
    /// interior breaks, each from 1 to p + 1.
    pub fn open(degree: usize, breaks: &[f64], multiplicities: &[usize]) -> Result<Self, Error> {
        let [start, interior @ .., end] = breaks else {
            return Err(Error::TooFewKnots { degree, found: breaks.len() });
        };
        if multiplicities.len() != interior.len() {
            return Err(Error::MultiplicityCount { expected: interior.len(), found: multiplicities.len() });
        }
        let mut knots = reserve(degree, breaks.len() - 1)?;
        knots.extend(repeat_n(*start, degree + 1));
        for (&value, &multiplicity) in interior.iter().zip(multiplicities) {
            if !(1..=degree + 1).contains(&multiplicity) {
                return Err(Error::Multiplicity { value, multiplicity, degree });
            }
            knots.extend(repeat_n(value, multiplicity));
        }
        knots.extend(repeat_n(*end, degree + 1));
        Self::new(degree, knots)
    }

    /// The open vector on \[0, 1\] with equal spans and simple interior knots.
    pub fn uniform(degree: usize, spans: usize) -> Result<Self, Error> {
        let mut knots = reserve(degree, spans)?;
        knots.extend(repeat_n(0.0, degree));
        knots.extend((0..=spans).map(|i| i as f64 / spans as f64));
        knots.extend(repeat_n(1.0, degree));
        Self::new(degree, knots)
    }

    /// The polynomial degree p.
    #[inline]
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// All knots, with repetitions.
    #[inline]
    pub fn knots(&self) -> &[f64] {
        &self.knots
    }

    /// The number n of basis functions.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    /// The interval [tₚ, tₙ] on which the basis sums to one.
    #[inline]
    pub fn domain(&self) -> [f64; 2] {
        [self.knots[self.degree], self.knots[self.dimension()]]
    }

    /// The distinct knots of the domain, both ends included.
    pub fn breaks(&self) -> Vec<f64> {
        self.spans().map(|span| span.start).chain([self.domain()[1]]).collect()
    }

    /// How many knots equal `x`.
    pub fn multiplicity(&self, x: f64) -> usize {
        self.knots[self.knots.partition_point(|&t| t < x)..].iter().take_while(|&&t| t == x).count()
    }

    /// The Greville points (tᵢ₊₁ + … + tᵢ₊ₚ)/p, which are the coefficients of the function x. For degree 0
    /// they are the midpoints of the spans.
    pub fn greville(&self) -> Vec<f64> {
        let mean = |t: &[f64]| t[0] + t.iter().map(|x| x - t[0]).sum::<f64>() / t.len() as f64;
        let p = self.degree;
        self.knots.windows(p + 2).map(|t| mean(if p == 0 { t } else { &t[1..=p] })).collect()
    }

    /// The non-empty spans of the domain, from left to right.
    pub fn spans(&self) -> impl Iterator<Item = Span> + '_ {
        (0..self.dimension() - self.degree).map(|first| self.span(first)).filter(|span| span.start < span.end)
    }

    /// The span with start ≤ x < end, or the nearest one if there is none.
    #[inline]
    pub fn span_at(&self, x: f64) -> Span {
        let [start, end] = self.domain();
        let x = x.max(start);
        let interior = &self.knots[self.degree + 1..self.dimension()];
        self.span(interior.partition_point(|&t| t <= x && t < end))
    }

    /// The same basis, moved affinely to the domain `[start, end]`, whose ends are met exactly.
    pub fn rescaled(&self, [start, end]: [f64; 2]) -> Result<Self, Error> {
        let [a, b] = self.domain();
        let image = |&t: &f64| {
            let x = start + (t - a) / (b - a) * (end - start);
            // Rounding must not carry a knot across the end.
            if t < b { x.min(end) } else { end + (t - b) / (b - a) * (end - start) }
        };
        Self::new(self.degree, self.knots.iter().map(image).collect())
    }

    #[inline]
    fn span(&self, first: usize) -> Span {
        Span { start: self.knots[first + self.degree], end: self.knots[first + self.degree + 1], first }
    }

    fn check_inside(&self, value: f64) -> Result<(), Error> {
        let domain = self.domain();
        (domain[0]..=domain[1]).contains(&value).then_some(()).ok_or(Error::OutsideDomain { value, domain })
    }

    /// The vector with `x` once more.
    pub(crate) fn with_knot(&self, x: f64) -> Result<Self, Error> {
        self.check_inside(x)?;
        let mut knots = self.knots.clone();
        knots.insert(knots.partition_point(|&t| t < x), x);
        Self::new(self.degree, knots)
    }

    /// The clamped vector of the splines on a part of the domain.
    pub(crate) fn restricted(&self, [start, end]: [f64; 2]) -> Result<Self, Error> {
        self.check_inside(start)?;
        self.check_inside(end)?;
        if start >= end {
            return Err(Error::EmptyDomain { start, end });
        }
        Ok(self.clamped_to([start, end], 0))
    }

    /// The clamped vector on a valid range, `raise` degrees higher and equally smooth.
    pub(crate) fn clamped_to(&self, [start, end]: [f64; 2], raise: usize) -> Self {
        let degree = self.degree + raise;
        let interior = self.knots.partition_point(|&t| t <= start)..self.knots.partition_point(|&t| t < end);
        let mut knots = vec![start; degree + 1];
        for run in self.knots[interior].chunk_by(|a, b| a == b) {
            knots.extend(repeat_n(run[0], run.len() + raise));
        }
        knots.extend(repeat_n(end, degree + 1));
        Self { degree, knots }
    }

    /// The mirror image on the same domain.
    pub(crate) fn reversed(&self) -> Self {
        let [a, b] = self.domain();
        let mut knots: Vec<f64> = Vec::with_capacity(self.knots.len());
        for run in self.knots.chunk_by(|s, t| s == t).rev() {
            let image = if run[0] == a { b } else { a + (b - run[0]) };
            // Distinct knots stay distinct, or a multiplicity could pass its limit.
            let floor = knots.last().map_or(f64::MIN, |t| t.next_up());
            knots.extend(repeat_n(image.max(floor), run.len()));
        }
        Self { degree: self.degree, knots }
    }
}

/// Room for an open vector with simple knots, refused if no machine could hold it.
fn reserve(degree: usize, spans: usize) -> Result<Vec<f64>, Error> {
    let mut knots = Vec::new();
    let count = degree.saturating_mul(2).saturating_add(spans).saturating_add(1);
    knots.try_reserve_exact(count).map_err(|_| Error::TooLarge { degree, spans })?;
    Ok(knots)
}
