//! The weights with which values at Gauss points give integrals against the splines of an interval.
//!
//! On one span this is Gauss quadrature. On several, the function is interpolated at the points and each Lagrange
//! polynomial is integrated exactly: the paper's moment matrices. Gauss points in place of Chebyshev points cost nothing
//! and double the order for a density that is smooth across the spans.

use std::ops::Range;

use quadrature::{GaussRule, legendre};
use simd::Factor;

use super::Region;
use crate::Space;

/// Row `i` of each matrix gives `∫ Nᵢ f dt` and `∫ Nᵢ′ f dt` over `t ∈ [−1, 1]` from the values of `f`.
#[derive(Debug)]
pub(crate) struct Moments {
    pub(crate) functions: usize,
    pub(crate) points: usize,
    pub(crate) matrices: [Vec<f64>; 2],
}

impl Moments {
    pub(crate) fn new(space: &Space, region: &Region, direction: usize, points: usize) -> Self {
        let axis = space.axis(region.patch, direction);
        let (spans, range) = (&axis.spans[region.spans[direction].clone()], &region.functions[direction]);
        let (count, functions, half) = (space.degree() + 1, range.len(), region.half_width(direction));
        let mut matrices = [vec![0.0; functions * points], vec![0.0; functions * points]];
        let (mut basis, mut factors) = (vec![0.0; 2 * count], vec![0.0; points]);
        let mut add = |span: splines::Span, x: f64, factors: &[f64]| {
            axis.knots.basis_derivatives(span, x, 1, &mut basis);
            for (matrix, (values, scale)) in matrices.iter_mut().zip(basis.chunks(count).zip([1.0, half])) {
                for (row, value) in matrix.chunks_mut(points).skip(span.first - range.start).zip(values) {
                    row.iter_mut().zip(factors).for_each(|(entry, factor)| *entry += value * scale * factor);
                }
            }
        };
        let rule = GaussRule::clamped(points);
        // With fewer points than that, Gauss's rule would misjudge the splines themselves, which can make a matrix indefinite.
        if let ([span], true) = (spans, points >= space.degree()) {
            for (a, (node, weight)) in rule.iter().enumerate() {
                factors.fill(0.0);
                factors[a] = 2.0 * weight;
                add(*span, region.parameter(direction, 2.0 * node - 1.0), &factors);
            }
            return Self { functions, points, matrices };
        }

        // The moments of the Legendre polynomials, and from them those of Lₐ = wₐ Σₖ (2k + 1) Pₖ(tₐ) Pₖ.
        let [low, high] = region.bounds[direction];
        for &span in spans {
            // The region may be a small part of its span, outside of which the Legendre polynomials are huge.
            let (start, end) = (span.start.max(low), span.end.min(high));
            for (node, weight) in GaussRule::clamped((points + count) / 2).iter() {
                let (x, weight) = (start + node * (end - start), weight * (end - start) / half);
                legendre((x - region.parameter(direction, 0.0)) / half, &mut factors);
                factors.iter_mut().enumerate().for_each(|(k, factor)| *factor *= weight * (2 * k + 1) as f64);
                add(span, x, &factors);
            }
        }
        let mut lagrange = vec![0.0; points * points];
        for (row, (node, weight)) in lagrange.chunks_mut(points).zip(rule.iter()) {
            legendre(2.0 * node - 1.0, row);
            row.iter_mut().for_each(|value| *value *= weight);
        }
        let convert = |row: &[f64]| {
            lagrange.chunks(points).map(|l| l.iter().zip(row).map(|(l, m)| l * m).sum()).collect::<Vec<f64>>()
        };
        Self {
            functions,
            points,
            matrices: matrices.map(|matrix| matrix.chunks(points).flat_map(convert).collect()),
        }
    }

    /// The matrix for the values, or for the derivatives.
    pub(crate) fn factor(&self, derivative: bool) -> Factor<'_> {
        self.rows(derivative, 0..self.functions)
    }

    /// The same for some of the functions.
    pub(crate) fn rows(&self, derivative: bool, functions: Range<usize>) -> Factor<'_> {
        let matrix = &self.matrices[usize::from(derivative)][functions.start * self.points..];
        Factor::new(matrix, functions.len(), self.points, self.points)
    }
}
