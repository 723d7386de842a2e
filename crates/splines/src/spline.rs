//! Spline curves s(x) = Σ cᵢ Nᵢ(x).

use crate::blossom::{Transfer, combine};
use crate::{Error, KnotVector, collocation};

/// A spline with coefficients in ℝᴰ. With homogeneous coefficients it is a rational curve.
#[derive(Clone, Debug, PartialEq)]
pub struct Spline<const D: usize> {
    knots: KnotVector,
    coefficients: Vec<[f64; D]>,
}

impl<const D: usize> Spline<D> {
    /// Takes one finite coefficient for each basis function.
    pub fn new(knots: KnotVector, coefficients: Vec<[f64; D]>) -> Result<Self, Error> {
        check_coefficients(&coefficients, knots.dimension())?;
        Ok(Self { knots, coefficients })
    }

    /// The spline that equals `f` at the Greville points. The knots must be clamped and, above degree 0,
    /// the basis continuous.
    pub fn interpolate(knots: KnotVector, f: impl FnMut(f64) -> [f64; D]) -> Result<Self, Error> {
        let mut values: Vec<_> = knots.greville().into_iter().map(f).collect();
        collocation::solve(&knots, &mut values, 1)?;
        Self::new(knots, values)
    }

    /// The basis.
    pub fn knots(&self) -> &KnotVector {
        &self.knots
    }

    /// The coefficients cᵢ.
    pub fn coefficients(&self) -> &[[f64; D]] {
        &self.coefficients
    }

    /// The value at `x`. Outside the domain, the nearest polynomial piece is continued.
    pub fn evaluate(&self, x: f64) -> [f64; D] {
        self.derivatives::<1>(x)[0]
    }

    /// The value and the first N − 1 derivatives: `let [value, slope] = spline.derivatives(x)`.
    pub fn derivatives<const N: usize>(&self, x: f64) -> [[f64; D]; N] {
        let (span, n) = (self.knots.span_at(x), self.knots.degree() + 1);
        with_scratch(N.max(1) * n, |basis| {
            self.knots.basis_derivatives(span, x, N.saturating_sub(1), basis);
            std::array::from_fn(|k| combine(&basis[k * n..][..n], &self.coefficients[span.first..]))
        })
    }

    /// The same curve with one more knot.
    pub fn insert_knot(&self, x: f64) -> Result<Self, Error> {
        Ok(self.changed(self.knots.insertion(x)?))
    }

    /// The same curve, `by` degrees higher and clamped.
    pub fn elevate_degree(&self, by: usize) -> Self {
        let domain = self.knots.domain();
        let clamped = self.on(self.knots.clamped_to(domain, 0));
        (0..by).fold(clamped, |spline, _| spline.on(spline.knots.clamped_to(domain, 1)))
    }

    /// The clamped curve on a part of the domain, with the same parameter.
    pub fn restrict(&self, range: [f64; 2]) -> Result<Self, Error> {
        Ok(self.on(self.knots.restricted(range)?))
    }

    /// The polynomial pieces from left to right. Their coefficients are Bézier points.
    pub fn bezier_pieces(&self) -> impl Iterator<Item = Self> + '_ {
        self.knots.spans().map(|span| self.on(self.knots.clamped_to([span.start, span.end], 0)))
    }

    /// The curve run backwards over the same domain.
    pub fn reverse(&self) -> Self {
        Self { knots: self.knots.reversed(), coefficients: self.coefficients.iter().rev().copied().collect() }
    }

    fn on(&self, knots: KnotVector) -> Self {
        self.changed(self.knots.transfer(knots))
    }

    fn changed(&self, transfer: Transfer) -> Self {
        Self { coefficients: transfer.apply(&self.coefficients, 1), knots: transfer.target }
    }
}

pub(crate) fn check_coefficients<const D: usize>(values: &[[f64; D]], expected: usize) -> Result<(), Error> {
    if values.len() != expected {
        return Err(Error::CoefficientCount { expected, found: values.len() });
    }
    match values.iter().position(|c| !c.iter().all(|x| x.is_finite())) {
        Some(index) => Err(Error::CoefficientNotFinite { index }),
        None => Ok(()),
    }
}

/// Lends `len` numbers, from the stack at the usual degrees.
#[inline]
pub(crate) fn with_scratch<R>(len: usize, f: impl FnOnce(&mut [f64]) -> R) -> R {
    const STACK: usize = 48;
    if len <= STACK { f(&mut [0.0; STACK][..len]) } else { f(&mut vec![0.0; len]) }
}
