//! The spline closest to samples in the sum of squares, among those through the first and last.

use nurbs_geom::Vec3;
use splines::KnotVector;

/// The factorised normal equations for one basis and one list of sites, which start and end with the domain.
pub(super) struct LeastSquares {
    dimension: usize,
    /// The degree plus one.
    width: usize,
    /// For each site, the first basis function that does not vanish there, and `width` values.
    firsts: Vec<usize>,
    basis: Vec<f64>,
    /// The banded Cholesky factor for the inner coefficients: entry (i, j) is at `i * width + i - j`.
    factor: Vec<f64>,
}

impl LeastSquares {
    pub(super) fn new(knots: &KnotVector, sites: &[f64]) -> Self {
        let (dimension, width) = (knots.dimension(), knots.degree() + 1);
        let (mut firsts, mut basis) = (Vec::new(), vec![0.0; sites.len() * width]);
        let mut factor = vec![0.0; dimension * width];
        for (&site, row) in sites.iter().zip(basis.chunks_mut(width)) {
            let span = knots.span_at(site);
            knots.basis(span, site, row);
            firsts.push(span.first);
            for i in 0..width {
                for j in 0..=i {
                    factor[(span.first + i) * width + i - j] += row[i] * row[j];
                }
            }
        }
        for i in 1..dimension - 1 {
            let first = (i + 1).saturating_sub(width).max(1);
            for j in first..=i {
                let known: f64 =
                    (first..j).map(|k| factor[i * width + i - k] * factor[j * width + j - k]).sum();
                let rest = factor[i * width + i - j] - known;
                factor[i * width + i - j] = if i == j { rest.sqrt() } else { rest / factor[j * width] };
            }
        }
        Self { dimension, width, firsts, basis, factor }
    }

    /// The coefficients for each line of `values`, one line after another.
    pub(super) fn solve(&self, values: &[Vec3]) -> Vec<Vec3> {
        values.chunks(self.firsts.len()).flat_map(|line| self.solve_line(line)).collect()
    }

    /// The values at the sites, for each line of `coefficients`.
    pub(super) fn evaluate<'a>(&'a self, coefficients: &'a [Vec3]) -> impl Iterator<Item = Vec3> + 'a {
        coefficients.chunks(self.dimension).flat_map(move |line| {
            self.rows().map(move |(first, row)| row.iter().zip(&line[first..]).map(|(&b, &c)| b * c).sum())
        })
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &[f64])> {
        self.firsts.iter().copied().zip(self.basis.chunks(self.width))
    }

    fn solve_line(&self, values: &[Vec3]) -> Vec<Vec3> {
        let (width, last) = (self.width, self.dimension - 1);
        // Working relative to the first value keeps a constant line exactly constant.
        let (start, chord) = (values[0], values[values.len() - 1] - values[0]);
        let mut x = vec![Vec3::ZERO; self.dimension];
        for ((first, row), &value) in self.rows().zip(values) {
            let pinned = if first + width - 1 == last { row[width - 1] * chord } else { Vec3::ZERO };
            for (entry, &b) in x[first..].iter_mut().zip(row) {
                *entry += b * (value - start - pinned);
            }
        }
        for i in 1..last {
            let first = (i + 1).saturating_sub(width).max(1);
            let known: Vec3 = (first..i).map(|k| self.factor[i * width + i - k] * x[k]).sum();
            x[i] = (x[i] - known) / self.factor[i * width];
        }
        for i in (1..last).rev() {
            let known: Vec3 =
                (i + 1..last.min(i + width)).map(|k| self.factor[k * width + k - i] * x[k]).sum();
            x[i] = (x[i] - known) / self.factor[i * width];
        }
        (x[0], x[last]) = (Vec3::ZERO, chord);
        x.into_iter().map(|offset| start + offset).collect()
    }
}
