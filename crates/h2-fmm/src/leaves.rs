//! What a matrix needs to know of its leaves.

use crate::block::Block;
use crate::kernel::Site;

/// The unknowns of a matrix, in small groups that each lie close together.
///
/// Unknown `i` of a leaf stands for one linear functional `ℓᵢᶜ` in each channel `c`, such as a point value or an
/// integral against a basis function. The matrix is `Aᵢⱼ = Σ_c w_c ℓᵢᶜ ℓⱼᶜ k`, with `ℓᵢ` on the kernel's first argument
/// and `ℓⱼ` on its second. Leaves may share unknowns; their contributions add.
pub trait Leaves: Sync {
    /// The length of the vectors that the matrix multiplies.
    fn dimension(&self) -> usize;

    /// The unknowns of a leaf.
    fn indices(&self, leaf: usize) -> Vec<usize>;

    /// A site of the leaf for each `at` in the unit square. Even steps of `at` should cover the whole leaf.
    fn sample(&self, leaf: usize, at: [f64; 2]) -> Site;

    /// The leaf's functionals as sums of point values, accurate for a kernel whose other argument stays at least
    /// `clearance` away.
    fn expand(&self, leaf: usize, clearance: f64) -> Expansion;
}

/// Functionals as sums of point values: `ℓᵢᶜ f ≈ Σₚ weights[c][i, p] f(sites[p])`.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub(crate) sites: Vec<Site>,
    pub(crate) weights: Vec<Block<f64>>,
}

impl Expansion {
    /// From the sites and, for each channel, a block with a row for each unknown and a column for each site.
    pub fn new(sites: Vec<Site>, weights: Vec<Block<f64>>) -> Self {
        Self { sites, weights }
    }
}
