//! The block tree: which pairs of clusters are far apart, and which pairs of leaves remain.

use std::ops::Range;

use crate::cluster_tree::{Cluster, ClusterTree};
use crate::team::{Team, share_by_cost};

const DEFAULT_ETA: f64 = 2.5;

/// When two clusters `t` and `s` are far apart: `max(diam t, diam s) ≤ η dist(t, s)`.
#[derive(Clone, Copy, Debug)]
pub struct Admissibility {
    eta: f64,
    max_diameter: f64,
    /// Beyond this diameter, `η` is at least the default.
    relaxed_from: f64,
    is_within_branches: bool,
}

impl Default for Admissibility {
    /// `η = 2.5`, which admits equal squares with one square between them.
    fn default() -> Self {
        Self::new(DEFAULT_ETA)
    }
}

impl Admissibility {
    /// The condition with this `η`. A larger one gives fewer blocks of higher rank.
    pub fn new(eta: f64) -> Self {
        Self { eta, max_diameter: f64::INFINITY, relaxed_from: f64::INFINITY, is_within_branches: false }
    }

    /// Admits no cluster wider than this: an oscillatory kernel does not compress on many wavelengths, unless it is a
    /// [`SphericalWave`](crate::SphericalWave).
    #[must_use]
    pub fn max_diameter(self, max_diameter: f64) -> Self {
        Self { max_diameter, ..self }
    }

    /// Admits no cluster that joins several [`Branch`](crate::Branch)es, as interpolation in a chart needs. The number of
    /// blocks then grows with the square of theirs.
    #[must_use]
    pub fn within_branches(self) -> Self {
        Self { is_within_branches: true, ..self }
    }

    /// For plane waves, whose cost does not fall with the distance.
    pub(crate) fn relaxed_from(self, diameter: f64) -> Self {
        Self { relaxed_from: diameter, ..self }
    }

    fn eta(&self, diameter: f64) -> f64 {
        if diameter > self.relaxed_from { self.eta.max(DEFAULT_ETA) } else { self.eta }
    }

    fn allows(&self, cluster: &Cluster) -> bool {
        2.0 * cluster.hull.radius() <= self.max_diameter && (cluster.is_in_branch || !self.is_within_branches)
    }
}

/// A partition of all pairs of leaves into far and near blocks. Of each pair and its mirror image, one is listed.
#[derive(Clone, Debug)]
pub struct BlockTree {
    pub(crate) tree: ClusterTree,
    /// Pairs of clusters, sorted by their first.
    pub(crate) far: Vec<[usize; 2]>,
    /// Pairs of leaves by the caller's numbers, sorted by the first one's place in the tree.
    near: Vec<[usize; 2]>,
    /// For each cluster, the other clusters of its far blocks.
    partners: Vec<Vec<usize>>,
}

impl BlockTree {
    /// Partitions `tree × tree` into the largest admissible blocks and the rest.
    pub fn new(tree: ClusterTree, admissibility: Admissibility) -> Self {
        let mut partners = vec![Vec::new(); tree.clusters.len()];
        let (mut far, mut near) = (Vec::new(), Vec::new());
        let mut pending: Vec<[usize; 2]> = tree.root().map(|root| [root, root]).into_iter().collect();
        while let Some([t, s]) = pending.pop() {
            let (a, b) = (&tree.clusters[t], &tree.clusters[s]);
            let diameter = 2.0 * a.hull.radius().max(b.hull.radius());
            let apart = t != s && admissibility.allows(a) && admissibility.allows(b);
            let distance = if apart { a.hull.distance(&b.hull) } else { 0.0 };
            if distance > 0.0 && diameter <= admissibility.eta(diameter) * distance {
                far.push([t.max(s), t.min(s)]);
                partners[t].push(s);
                partners[s].push(t);
                continue;
            }
            let larger = |x: f64, y: f64| x > 1.15 * y;
            match (a.children, b.children) {
                (None, None) => near.push([t.max(s), t.min(s)]),
                (Some([l, r]), _) if t == s => pending.extend([[l, l], [r, l], [r, r]]),
                (Some(rows), None) => pending.extend(rows.map(|row| [row, s])),
                (Some(rows), _) if larger(a.hull.radius(), b.hull.radius()) => {
                    pending.extend(rows.map(|row| [row, s]))
                }
                (Some(rows), Some([l, r])) if !larger(b.hull.radius(), a.hull.radius()) => {
                    pending.extend(rows.into_iter().flat_map(|row| [[row, l], [row, r]]));
                }
                (_, Some(columns)) => pending.extend(columns.map(|column| [t, column])),
            }
        }
        far.sort_unstable();
        near.sort_unstable();
        let near = near.into_iter().map(|pair| pair.map(|cluster| tree.leaf(cluster))).collect();
        Self { tree, far, near, partners }
    }

    /// The number of far blocks.
    pub fn far_count(&self) -> usize {
        self.far.len()
    }

    /// The pairs of leaves whose blocks the caller must compute. A leaf is paired with itself too.
    pub fn near(&self) -> &[[usize; 2]] {
        &self.near
    }

    /// The part of [`near`](Self::near) that this member of `team` should compute, given each pair's cost.
    pub fn near_share(&self, team: &dyn Team, cost: impl Fn([usize; 2]) -> f64) -> Range<usize> {
        share_by_cost(team, self.near.iter().map(|&pair| cost(pair)))
    }

    /// The clusters that are far from `cluster` or from an ancestor of it: all that its basis must serve.
    pub(crate) fn far_field(&self, cluster: usize) -> impl Iterator<Item = usize> {
        let ancestors = std::iter::successors(Some(cluster), |&c| self.tree.clusters[c].parent);
        ancestors.flat_map(|c| self.partners[c].iter().copied())
    }
}
