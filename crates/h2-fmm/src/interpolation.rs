//! Nested cluster bases from tensor Chebyshev interpolation in the parameter domain.
//!
//! A cluster is a rectangle of a chart `F` with a weight `a`, such as the surface measure. With the points `zₘ` and the Lagrange
//! polynomials `Lₘ` of that rectangle,
//!
//! ```text
//! a(u) k(F(u), y) ≈ Σₘ a(zₘ) k(F(zₘ), y) Lₘ(u).
//! ```
//!
//! A parent's `Lₘ` is a polynomial of the same degree on each child, so `Lₘ = Σₙ Lₘ(zₙ′) Lₙ′` holds exactly. These values are the
//! transfer matrices, and only the leaves need the *moments* `ℓᵢ Lₘ`.

use rayon::prelude::*;

use crate::basis::{ClusterBasis, Ownership};
use crate::block::Block;
use crate::block_tree::BlockTree;
use crate::chebyshev::Lagrange;
use crate::error::Error;
use crate::kernel::{Site, Sites};

/// A rectangle in the parameters of a chart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rectangle {
    /// The chart's number.
    pub chart: usize,
    /// The interval of each parameter.
    pub bounds: [[f64; 2]; 2],
}

impl Rectangle {
    /// The least one that holds both, if they lie in one chart.
    fn around(self, other: Self) -> Option<Self> {
        let span = |d: usize| {
            let ([a, b], [c, e]) = (self.bounds[d], other.bounds[d]);
            [a.min(c), b.max(e)]
        };
        (self.chart == other.chart).then(|| Self { chart: self.chart, bounds: [span(0), span(1)] })
    }
}

/// The unknowns of a matrix, in leaves that are rectangles of smooth maps from the plane into space.
///
/// Unknown `i` stands for a linear functional `ℓᵢ` on the parameters of its leaf, and `Aᵢⱼ = ℓᵢ ℓⱼ (a k a)`.
pub trait Charts: Sync {
    /// The length of the vectors that the matrix multiplies.
    fn dimension(&self) -> usize;

    /// The unknowns of a leaf.
    fn indices(&self, leaf: usize) -> Vec<usize>;

    /// Where a leaf lies.
    fn rectangle(&self, leaf: usize) -> Rectangle;

    /// The site and the positive weight `a` at each point of a tensor grid, with the first parameter fastest.
    fn grid(&self, chart: usize, parameters: [&[f64]; 2]) -> Vec<(Site, f64)>;

    /// `ℓᵢ (Lₘ ⊗ Lₙ)`, with a row for each unknown of the leaf and the columns in the order of the grid.
    fn moments(&self, leaf: usize, polynomials: &[Lagrange; 2]) -> Block<f64>;
}

/// The interpolation on one cluster.
struct Interpolant {
    polynomials: [Lagrange; 2],
    sites: Vec<Site>,
    weights: Vec<f64>,
}

impl Interpolant {
    fn new(charts: &dyn Charts, rectangle: Rectangle, degree: usize) -> Result<Self, Error> {
        let polynomials = rectangle.bounds.map(|interval| Lagrange::new(interval, degree));
        let grid = charts.grid(rectangle.chart, polynomials.each_ref().map(Lagrange::nodes));
        if grid.len() != (degree + 1).pow(2) || !grid.iter().all(|&(_, weight)| weight > 0.0) {
            return Err(Error::Grid { chart: rectangle.chart });
        }
        let (sites, weights) = grid.into_iter().unzip();
        Ok(Self { polynomials, sites, weights })
    }

    /// From a leaf's coefficients to charges on its sites.
    fn of_leaf(&self, charts: &dyn Charts, leaf: usize) -> Result<Block<f64>, Error> {
        let moments = charts.moments(leaf, &self.polynomials);
        if moments.rows() != charts.indices(leaf).len() || moments.columns() != self.sites.len() {
            return Err(Error::ExpansionShape { leaf });
        }
        Ok(Block::from_fn(moments.columns(), moments.rows(), |m, i| self.weights[m] * moments.get(i, m)))
    }

    /// From charges on a child's sites to charges on its own.
    fn of_child(&self, child: &Self) -> Block<f64> {
        let [across, along] = [0, 1].map(|d| {
            child.polynomials[d].nodes().iter().map(|&z| self.polynomials[d].values(z)).collect::<Vec<_>>()
        });
        let side = across.len();
        Block::from_fn(self.sites.len(), child.sites.len(), |m, n| {
            across[n % side][m % side] * along[n / side][m / side] * self.weights[m] / child.weights[n]
        })
    }
}

/// The basis of each cluster that has a far field.
pub(crate) fn bases(
    blocks: &BlockTree,
    charts: &dyn Charts,
    degree: usize,
    ownership: &Ownership,
) -> Result<Vec<ClusterBasis>, Error> {
    let tree = &blocks.tree;
    let mut rectangles: Vec<Option<Rectangle>> = Vec::new();
    for (number, cluster) in tree.clusters.iter().enumerate() {
        rectangles.push(match cluster.children {
            Some([left, right]) => rectangles[left].zip(rectangles[right]).and_then(|(a, b)| a.around(b)),
            None => Some(charts.rectangle(tree.leaf(number))),
        });
    }
    let interpolant = |cluster: usize| match (blocks.far_field(cluster).next(), rectangles[cluster]) {
        (None, _) => Ok(None),
        (Some(_), Some(rectangle)) => Interpolant::new(charts, rectangle, degree).map(Some),
        (Some(_), None) => Err(Error::ClusterSpansCharts),
    };
    let interpolants: Vec<_> =
        (0..rectangles.len()).into_par_iter().map(interpolant).collect::<Result<_, _>>()?;

    let basis = |cluster: usize| {
        let Some(own) = &interpolants[cluster] else { return Ok(ClusterBasis::default()) };
        let transfers = match tree.clusters[cluster].children {
            _ if !ownership.holds(tree, cluster) => Vec::new(),
            Some(children) => {
                children.iter().flat_map(|&c| &interpolants[c]).map(|c| own.of_child(c)).collect()
            }
            None => vec![own.of_leaf(charts, tree.leaf(cluster))?],
        };
        Ok(ClusterBasis { skeleton: Sites::new(&own.sites), transfers, is_wide: false })
    };
    (0..rectangles.len()).into_par_iter().map(basis).collect()
}
