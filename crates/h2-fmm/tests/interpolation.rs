//! Bases from Chebyshev interpolation, against the direct sum.

use std::sync::Arc;

use h2_fmm::simd::{Vector, difference, dot};
use h2_fmm::{
    Admissibility, Block, BlockTree, Branch, Charts, ClusterTree, Error, H2Builder, H2Matrix, Hull, Kernel,
    Lagrange, Rectangle, Site,
};

/// Leaves along a side of a chart, points along a side of a leaf, and charts.
const SIDE: usize = 8;
const POINTS: usize = 2;
const CHARTS: usize = 3;
const LEAVES: usize = CHARTS * SIDE * SIDE;

/// `(1 + x₀) / r`, which is not symmetric.
struct Tilted;

impl Kernel for Tilted {
    type Value = f64;

    #[inline(always)]
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
        let d = difference(x.position, y.position);
        let inverse = dot(d, d).rsqrt();
        [x.position[0].mul_add(inverse, inverse); 2]
    }

    fn is_symmetric(&self) -> bool {
        false
    }
}

/// Weighted point values on saddles that lie in a row, with gaps that double.
struct Saddles;

impl Saddles {
    fn at(chart: usize, [u, v]: [f64; 2]) -> (Site, f64) {
        ([u + (chart * chart * 2) as f64, v, 0.4 * u * v].into(), 1.0 + u * v.exp())
    }

    fn parameters(index: usize) -> [f64; 2] {
        let (bounds, own) = (Self.rectangle(index / POINTS.pow(2)).bounds, index % POINTS.pow(2));
        [0, 1].map(|d| bounds[d][0] + ([own % POINTS, own / POINTS][d] as f64 + 0.3) / (SIDE * POINTS) as f64)
    }

    fn entry(i: usize, j: usize) -> f64 {
        let [(x, a), (y, b)] = [i, j].map(|n| Self::at(n / (SIDE * POINTS).pow(2), Self::parameters(n)));
        let square: f64 = (0..3).map(|c| (x.position[c] - y.position[c]).powi(2)).sum();
        if i == j { 0.0 } else { a * b * (1.0 + x.position[0]) / square.sqrt() }
    }

    fn branch(chart: usize, corner: [usize; 2], size: [usize; 2]) -> Branch {
        if size == [1, 1] {
            let leaf = (chart * SIDE + corner[1]) * SIDE + corner[0];
            let [us, vs] = Self.rectangle(leaf).bounds;
            let corners = Self.grid(chart, [&us, &vs]);
            return Branch::Leaf(leaf, Hull::new(corners.iter().map(|(site, _)| site.position).collect()));
        }
        let (mut half, mut middle, d) = (size, corner, usize::from(size[1] > size[0]));
        half[d] /= 2;
        middle[d] += half[d];
        Branch::Fork(Box::new([corner, middle].map(|corner| Self::branch(chart, corner, half))))
    }

    fn matrix(admissibility: Admissibility, degree: usize) -> Result<H2Matrix<Tilted>, Error> {
        let tree =
            ClusterTree::new((0..CHARTS).map(|chart| Self::branch(chart, [0; 2], [SIDE; 2])).collect());
        let blocks = Arc::new(BlockTree::new(tree, admissibility));
        let mut matrix =
            H2Builder::new(Tilted, 0.5).build_by_interpolation(Arc::clone(&blocks), &Self, degree)?;
        let mirrored = blocks.near().iter().filter(|[t, s]| t != s).map(|&[t, s]| [s, t]);
        for pair in blocks.near().iter().copied().chain(mirrored) {
            let [rows, columns] = pair.map(|leaf| Self.indices(leaf));
            matrix.add_near(
                pair,
                Block::from_fn(rows.len(), columns.len(), |i, j| Self::entry(rows[i], columns[j])),
            )?;
        }
        Ok(matrix)
    }
}

impl Charts for Saddles {
    fn dimension(&self) -> usize {
        LEAVES * POINTS * POINTS
    }

    fn indices(&self, leaf: usize) -> Vec<usize> {
        (leaf * POINTS * POINTS..(leaf + 1) * POINTS * POINTS).collect()
    }

    fn rectangle(&self, leaf: usize) -> Rectangle {
        let bounds =
            [leaf % SIDE, leaf / SIDE % SIDE].map(|n| [n, n + 1].map(|end| end as f64 / SIDE as f64));
        Rectangle { chart: leaf / (SIDE * SIDE), bounds }
    }

    fn grid(&self, chart: usize, [us, vs]: [&[f64]; 2]) -> Vec<(Site, f64)> {
        vs.iter().flat_map(|&v| us.iter().map(move |&u| Self::at(chart, [u, v]))).collect()
    }

    fn moments(&self, leaf: usize, polynomials: &[Lagrange; 2]) -> Block<f64> {
        let values = |index: &usize| [0, 1].map(|d| polynomials[d].values(Self::parameters(*index)[d]));
        let (rows, side): (Vec<_>, _) =
            (self.indices(leaf).iter().map(values).collect(), polynomials[0].nodes().len());
        Block::from_fn(rows.len(), side * side, |i, m| rows[i][0][m % side] * rows[i][1][m / side])
    }
}

#[test]
fn the_error_falls_geometrically_with_the_degree_for_a_block_of_vectors() {
    let size = Saddles.dimension();
    let vectors = [1.0, 7.0].map(|rate| (0..size).map(|n| (rate * n as f64).sin()).collect::<Vec<_>>());
    let exact = vectors.each_ref().map(|x| {
        (0..size).map(|i| (0..size).map(|j| Saddles::entry(i, j) * x[j]).sum()).collect::<Vec<f64>>()
    });
    let largest = exact.iter().flatten().fold(0.0, |most, value| value.abs().max(most));
    for degree in [2, 5, 8] {
        let matrix = Saddles::matrix(Admissibility::new(1.6).within_branches(), degree).unwrap();
        let products = matrix.apply_block(&[&vectors[0], &vectors[1]]).unwrap();
        let pairs = products.iter().flatten().zip(exact.iter().flatten());
        let error = pairs.fold(0.0, |most, (a, b)| (a - b).abs().max(most)) / largest;
        // At this distance the kernel is analytic in a Bernstein ellipse of radius 3 at least.
        assert!(error > 0.0 && error < 3_f64.powi(-1 - degree as i32), "{error:e} at degree {degree}");
    }
}

#[test]
fn a_cluster_of_several_charts_is_refused() {
    assert_eq!(Saddles::matrix(Admissibility::new(1.6), 2).err(), Some(Error::ClusterSpansCharts));
}
