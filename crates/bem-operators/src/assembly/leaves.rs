//! The leaves: rectangles of elements with about as many unknowns as a cluster's rank.
//!
//! A spline whose support crosses the rim of a leaf is an unknown of each leaf that it meets. This is the paper's superspace,
//! with the continuity given up only between leaves, not between all elements.

use std::sync::Arc;

use h2_fmm::{Admissibility, BlockTree, Branch, ClusterTree, Hull};
use rayon::prelude::*;

use crate::Space;
use crate::panel::Region;

enum Tree {
    Leaf(Region, Hull),
    Fork(Box<[Tree; 2]>),
}

/// A region is split while it has more unknowns than `size`, or is wider than `diameter`.
#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) size: usize,
    pub(crate) diameter: f64,
}

impl Limits {
    pub(crate) fn of_size(size: usize) -> Self {
        Self { size, diameter: f64::INFINITY }
    }
}

/// The leaves and the blocks between them.
pub(crate) struct Partition {
    /// In the order of the patches.
    pub(crate) leaves: Vec<Region>,
    pub(crate) blocks: Arc<BlockTree>,
}

impl Partition {
    pub(crate) fn new(
        space: &Space,
        roots: Vec<Region>,
        limits: Limits,
        admissibility: Admissibility,
    ) -> Self {
        let (leaves, branches) = split_within(space, roots, limits);
        Self { leaves, blocks: Arc::new(BlockTree::new(ClusterTree::new(branches), admissibility)) }
    }
}

/// Leaves of at most `size` unknowns, and the tree of them in each of the `roots`.
pub(crate) fn split(space: &Space, roots: Vec<Region>, size: usize) -> (Vec<Region>, Vec<Branch>) {
    split_within(space, roots, Limits::of_size(size))
}

fn split_within(space: &Space, roots: Vec<Region>, limits: Limits) -> (Vec<Region>, Vec<Branch>) {
    let trees: Vec<Tree> = roots.into_par_iter().map(|root| grow(space, root, limits)).collect();
    let mut leaves = Vec::new();
    let branches = trees.into_iter().map(|tree| number(tree, &mut leaves)).collect();
    (leaves, branches)
}

fn grow(space: &Space, region: Region, limits: Limits) -> Tree {
    let fork = || {
        let [a, b] = region.split(space, region.lengths(space))?;
        Some(Tree::Fork(Box::new(rayon::join(|| grow(space, a, limits), || grow(space, b, limits)).into())))
    };
    if let Some(tree) = (region.size() > limits.size).then(fork).flatten() {
        return tree;
    }
    let nodes: &[f64] = match region.is_smooth(space) {
        true => &[-1.0, -0.5, 0.0, 0.5, 1.0],
        false => &[-1.0, -0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.4, 0.6, 0.8, 1.0],
    };
    let hull =
        Hull::new(region.sample(space, [nodes; 2]).iter().map(|point| point.position.into()).collect());
    (2.0 * hull.radius() > limits.diameter).then(fork).flatten().unwrap_or(Tree::Leaf(region, hull))
}

fn number(tree: Tree, leaves: &mut Vec<Region>) -> Branch {
    match tree {
        Tree::Leaf(region, hull) => {
            leaves.push(region);
            Branch::Leaf(leaves.len() - 1, hull)
        }
        Tree::Fork(halves) => Branch::Fork(Box::new(halves.map(|half| number(half, leaves)))),
    }
}
