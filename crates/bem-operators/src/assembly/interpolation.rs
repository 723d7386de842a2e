//! The paper's far field: `A = T A* Tᵀ`, where `A*` belongs to the [`Superspace`](crate::Superspace) and is compressed by Chebyshev interpolation
//! of the localised kernel `a(u) G(F(u), F(v)) a(v)`, with the patch `F` and its surface measure `a`.

use h2_fmm::{Block, Charts, Lagrange, Rectangle, Scalar, Site};
use quadrature::GaussRule;

use crate::panel::{PanelMaker, Region};
use crate::{Space, SparseMatrix};

/// The paper's `μ`: clusters are far if their diameters are below this many times their distance.
pub(super) const ETA: f64 = 1.6;

/// At that distance, each degree lowers the error of a potential by this factor.
const GAIN_PER_DEGREE: f64 = 6.0;

/// The phase across a cluster, in radians, that the degree allows for.
pub(super) const MOST_PHASE: f64 = 3.0;

/// Even a few digits take this degree, since the surface measure is interpolated too.
const LOWEST_DEGREE: usize = 3;

/// The degree that meets a tolerance.
pub(super) fn degree_for(tolerance: f64) -> usize {
    ((-tolerance.ln() / GAIN_PER_DEGREE.ln()) as usize).max(LOWEST_DEGREE)
}

/// The most unknowns in a leaf: four elements, or as many as make interpolation worth while.
pub(super) fn leaf_size(spline_degree: usize, degree: usize) -> usize {
    (4 * (spline_degree + 1).pow(2)).max((degree + 1).pow(2))
}

/// The largest rectangles of a patch on which polynomials of this degree follow the mapping. No cluster may be larger.
pub(super) fn charts(space: &Space, patch: usize, degree: usize, tolerance: f64) -> Vec<Region> {
    let maker = PanelMaker::new(space, tolerance, false);
    let (mut pending, mut charts) = (vec![Region::of_patch(space, patch)], Vec::new());
    while let Some(region) = pending.pop() {
        let panel = maker.panel::<()>(region.clone());
        let is_resolved =
            panel.chart().is_some_and(|chart| chart.counts.iter().all(|&terms| terms <= degree + 1));
        match region.split(space, region.lengths(space)).filter(|_| !is_resolved) {
            Some(halves) => pending.extend(halves),
            None => charts.push(region),
        }
    }
    charts
}

/// Adds `weight` times what a block of `A*` with these rows and columns gives to the diagonal of `T A* Tᵀ`.
pub(super) fn add_diagonal<T: Scalar>(
    transposed: &SparseMatrix,
    [rows, columns]: &[Vec<usize>; 2],
    block: &Block<T>,
    weight: f64,
    diagonal: &mut [T],
) {
    let mut of_columns: Vec<(usize, usize, f64)> = Vec::new();
    for (j, &column) in columns.iter().enumerate() {
        of_columns.extend(transposed.row(column).iter().map(|&(spline, share)| (spline, j, share)));
    }
    of_columns.sort_unstable_by_key(|&(spline, ..)| spline);
    for (i, &row) in rows.iter().enumerate() {
        for &(spline, left) in transposed.row(row) {
            let first = of_columns.partition_point(|&(other, ..)| other < spline);
            for &(_, j, right) in of_columns[first..].iter().take_while(|&&(other, ..)| other == spline) {
                diagonal[spline] += block.get(i, j) * (weight * left * right);
            }
        }
    }
}

/// The Bernstein polynomials of the leaves, as functionals in the parameter domain.
pub(super) struct Bernstein<'a> {
    /// The superspace, as splines with no continuity at their knots.
    pub(super) space: &'a Space,
    pub(super) leaves: &'a [Region],
}

impl Bernstein<'_> {
    /// `∫ Bᵢ Lₘ du` along one direction of a leaf, with a row for each `i`.
    fn moments_along(&self, leaf: &Region, direction: usize, lagrange: &Lagrange) -> Vec<Vec<f64>> {
        let (axis, count) = (self.space.axis(leaf.patch, direction), self.space.degree() + 1);
        let rule = GaussRule::clamped((count + lagrange.nodes().len()).div_ceil(2));
        let mut moments = vec![vec![0.0; lagrange.nodes().len()]; leaf.functions[direction].len()];
        let mut basis = vec![0.0; count];
        for &span in &axis.spans[leaf.spans[direction].clone()] {
            let width = span.end - span.start;
            for (node, weight) in rule.iter() {
                let at = span.start + node * width;
                axis.knots.basis(span, at, &mut basis);
                let polynomials = lagrange.values(at);
                for (row, value) in
                    moments[span.first - leaf.functions[direction].start..].iter_mut().zip(&basis)
                {
                    row.iter_mut().zip(&polynomials).for_each(|(sum, l)| *sum += weight * width * value * l);
                }
            }
        }
        moments
    }
}

impl Charts for Bernstein<'_> {
    fn dimension(&self) -> usize {
        self.space.dimension()
    }

    fn indices(&self, leaf: usize) -> Vec<usize> {
        self.leaves[leaf].unknowns(self.space)
    }

    fn rectangle(&self, leaf: usize) -> Rectangle {
        Rectangle { chart: self.leaves[leaf].patch, bounds: self.leaves[leaf].bounds }
    }

    fn grid(&self, chart: usize, [us, vs]: [&[f64]; 2]) -> Vec<(Site, f64)> {
        let mut points = Vec::new();
        self.space.surface().patches()[chart].evaluate_grid(us, vs, &mut points);
        points.iter().map(|point| (<[f64; 3]>::from(point.position).into(), point.jacobian())).collect()
    }

    fn moments(&self, leaf: usize, polynomials: &[Lagrange; 2]) -> Block<f64> {
        let [across, along] = [0, 1].map(|d| self.moments_along(&self.leaves[leaf], d, &polynomials[d]));
        let (functions, points) = (across.len(), polynomials[0].nodes().len());
        Block::from_fn(functions * along.len(), points * points, |i, m| {
            across[i % functions][m % points] * along[i / functions][m / points]
        })
    }
}
