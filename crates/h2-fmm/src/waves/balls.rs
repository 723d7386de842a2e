//! The clusters as plane waves see them: balls round their skeletons, cut into levels of about equal size.

use rayon::prelude::*;

use crate::basis::ClusterBasis;
use crate::block_tree::BlockTree;
use crate::hull::distance;

pub(super) struct Ball {
    pub(super) centre: [f64; 3],
    pub(super) radius: f64,
    /// The largest radius in its subtree. Unlike the radius, it never falls toward the root.
    pub(super) size: f64,
    /// That of its parent; infinite if the parent is in no far block.
    parent_size: f64,
    /// Whether it is in a far block.
    is_far: bool,
    /// The points of its larger skeleton, unless it is too wide to have one.
    pub(super) rank: Option<usize>,
    pub(super) children: Option<[usize; 2]>,
}

impl Ball {
    /// One for each cluster.
    pub(super) fn all(blocks: &BlockTree, sides: &[Vec<ClusterBasis>]) -> Vec<Self> {
        let tree = &blocks.tree;
        let ball = |c: usize| {
            let (centre, is_far) = (tree.clusters[c].hull.centre(), blocks.far_field(c).next().is_some());
            // A hull may miss a few points. The leaves' skeletons hold all that are ever used.
            let leaves =
                (tree.first_descendant(c)..=c).filter(|&c| is_far && tree.clusters[c].children.is_none());
            let sites = leaves.flat_map(|leaf| sides.iter().flat_map(move |side| side[leaf].skeleton.iter()));
            let radius = sites.map(|site| distance(site.position, centre)).fold(0.0, f64::max);
            let rank = sides
                .iter()
                .try_fold(0, |rank, side| (!side[c].is_wide).then(|| side[c].skeleton.len().max(rank)));
            let children = tree.clusters[c].children;
            Self { centre, radius, size: radius, parent_size: f64::INFINITY, is_far, rank, children }
        };
        let mut balls: Vec<Self> = (0..tree.clusters.len()).into_par_iter().map(ball).collect();
        for c in 0..balls.len() {
            if let Some(children) = balls[c].children.filter(|_| balls[c].is_far) {
                let size = children.iter().fold(balls[c].radius, |size, &child| size.max(balls[child].size));
                balls[c].size = size;
                children.into_iter().for_each(|child| balls[child].parent_size = size);
            }
        }
        balls
    }

    /// Whether it is one of the largest clusters within this radius, which are the *nodes* of a level.
    pub(super) fn is_node(&self, radius: f64) -> bool {
        self.is_far && self.size <= radius && radius < self.parent_size
    }
}

/// The median size of the largest clusters with skeletons, among those under a wide one.
pub(super) fn size_of_skeletons(balls: &[Ball]) -> f64 {
    let children = balls.iter().filter(|ball| ball.rank.is_none()).flat_map(|ball| ball.children).flatten();
    let mut sizes: Vec<f64> = children.filter(|&c| balls[c].rank.is_some()).map(|c| balls[c].size).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).copied().unwrap_or(0.0)
}

/// The radius between `low` and `high` whose nodes have the fewest directions in all, if each has `directions(radius)`.
pub(super) fn best_radius(balls: &[Ball], [low, high]: [f64; 2], directions: impl Fn(f64) -> f64) -> f64 {
    const TRIALS: u8 = 8;
    let trial = |n: u8| {
        let bound = low * (high / low).powf(f64::from(n) / f64::from(TRIALS));
        let nodes = || balls.iter().filter(|ball| ball.is_node(bound));
        let radius = nodes().map(|ball| ball.size).fold(low, f64::max);
        let left_out = balls.iter().filter(|ball| ball.children.is_none() && ball.size > bound);
        (radius, (nodes().count() + left_out.count()) as f64 * directions(radius))
    };
    (0..=TRIALS).map(trial).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(low, |(radius, _)| radius)
}
