//! The cluster tree: a binary hierarchy over the leaves.

use std::ops::Range;

use crate::hull::Hull;

/// A part of the cluster tree that the caller already knows, such as the subdivision of a patch.
#[derive(Clone, Debug)]
pub enum Branch {
    /// The leaf with this number, and its outline.
    Leaf(usize, Hull),
    /// Two halves.
    Fork(Box<[Branch; 2]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    pub(crate) hull: Hull,
    pub(crate) children: Option<[usize; 2]>,
    pub(crate) parent: Option<usize>,
    /// Its run of [`ClusterTree::leaves`].
    pub(crate) leaves: Range<usize>,
    /// Whether it lies in one of the caller's branches.
    pub(crate) is_in_branch: bool,
}

/// Clusters in post-order, so that each subtree is a run that ends with its root.
#[derive(Clone, Debug)]
pub struct ClusterTree {
    pub(crate) clusters: Vec<Cluster>,
    /// The caller's numbers of the leaves, in the order of the tree.
    pub(crate) leaves: Vec<usize>,
}

impl ClusterTree {
    /// Joins `branches` into one tree by bisection in space. Their leaves must be numbered 0, 1, … in some order.
    pub fn new(branches: Vec<Branch>) -> Self {
        let mut tree = Self { clusters: Vec::new(), leaves: Vec::new() };
        let mut placed: Vec<_> = branches.into_iter().map(Placed::new).collect();
        if !placed.is_empty() {
            tree.bisect(&mut placed);
        }
        tree
    }

    /// The number of leaves.
    pub(crate) fn leaf_count(&self) -> usize {
        self.leaves.len()
    }

    pub(crate) fn root(&self) -> Option<usize> {
        self.clusters.len().checked_sub(1)
    }

    /// The caller's number of a cluster that is a leaf.
    pub(crate) fn leaf(&self, cluster: usize) -> usize {
        self.leaves[self.clusters[cluster].leaves.start]
    }

    /// The first cluster of the subtree under `cluster`.
    pub(crate) fn first_descendant(&self, cluster: usize) -> usize {
        cluster + 2 - 2 * self.clusters[cluster].leaves.len()
    }

    fn bisect(&mut self, placed: &mut [Placed]) -> usize {
        if let [only] = placed {
            return self.graft(&only.branch);
        }
        let extent = |axis: usize| {
            let values = || placed.iter().map(|p| p.centre[axis]);
            [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)]
        };
        let extents = [0, 1, 2].map(extent);
        let width = |axis: usize| extents[axis][1] - extents[axis][0];
        let axis = (0..3).fold(0, |best, axis| if width(axis) > width(best) { axis } else { best });
        placed.sort_by(|a, b| a.centre[axis].total_cmp(&b.centre[axis]));
        // Cut at the widest gap near the middle, which keeps bodies whole and the depth logarithmic.
        let count = placed.len();
        let merit = |cut: usize| {
            let gap = placed[cut].centre[axis] - placed[cut - 1].centre[axis];
            (gap + 1e-3 * width(axis) + f64::MIN_POSITIVE) * ((cut * (count - cut)) as f64).powi(2)
        };
        let cuts = count.div_ceil(4)..=count - count.div_ceil(4);
        let cut = cuts.max_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(1);
        let (low, high) = placed.split_at_mut(cut);
        let children = [self.bisect(low), self.bisect(high)];
        self.join(children)
    }

    fn graft(&mut self, branch: &Branch) -> usize {
        match branch {
            Branch::Leaf(number, hull) => {
                let leaves = self.leaves.len()..self.leaves.len() + 1;
                self.leaves.push(*number);
                self.clusters.push(Cluster {
                    hull: hull.clone(),
                    children: None,
                    parent: None,
                    leaves,
                    is_in_branch: true,
                });
                self.clusters.len() - 1
            }
            Branch::Fork(halves) => {
                let children = [self.graft(&halves[0]), self.graft(&halves[1])];
                let fork = self.join(children);
                self.clusters[fork].is_in_branch = true;
                fork
            }
        }
    }

    fn join(&mut self, children: [usize; 2]) -> usize {
        let parent = self.clusters.len();
        for child in children {
            self.clusters[child].parent = Some(parent);
        }
        let [a, b] = children.map(|child| &self.clusters[child]);
        let (hull, leaves) = (Hull::around(&a.hull, &b.hull), a.leaves.start..b.leaves.end);
        self.clusters.push(Cluster {
            hull,
            children: Some(children),
            parent: None,
            leaves,
            is_in_branch: false,
        });
        parent
    }
}

struct Placed {
    centre: [f64; 3],
    branch: Branch,
}

impl Placed {
    fn new(branch: Branch) -> Self {
        fn centre(branch: &Branch) -> [f64; 3] {
            match branch {
                Branch::Leaf(_, hull) => hull.centre(),
                Branch::Fork(halves) => {
                    let [a, b] = [centre(&halves[0]), centre(&halves[1])];
                    std::array::from_fn(|c| 0.5 * (a[c] + b[c]))
                }
            }
        }
        Self { centre: centre(&branch), branch }
    }
}
