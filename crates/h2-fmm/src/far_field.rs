//! The far field `Σ Uₜ Sₜₛ Vₛᵀ` and its product, in three passes: up the tree, across, and down.

use std::ops::Range;

use rayon::prelude::*;

use crate::accumulate::{Sides, accumulate};
use crate::basis::{ClusterBasis, Ownership};
use crate::block::Block;
use crate::cluster_tree::ClusterTree;
use crate::kernel::{Kernel, tabulate};
use crate::packed::packed_len;
use crate::simd::Buffer;
use crate::team::{Team, share_by_cost};
use crate::transfer::{Transfer, prolong, restrict};
use crate::waves::PlaneWaves;

/// The kernel on two skeletons.
struct Coupling<T> {
    clusters: [usize; 2],
    /// Absent if it is computed anew in each product.
    stored: Option<Block<T>>,
}

/// The cluster bases, and which of them this member applies.
pub(crate) struct Bases {
    /// Those of the rows, then those of the columns unless the kernel is symmetric.
    pub(crate) sides: Vec<Vec<ClusterBasis>>,
    pub(crate) ownership: Ownership,
    /// They stand in for the bases of wide clusters.
    pub(crate) waves: Option<PlaneWaves>,
}

pub(crate) struct FarField<K: Kernel> {
    kernel: K,
    weights: Vec<K::Value>,
    /// The bases of the rows, then those of the columns unless the kernel is symmetric.
    bases: Vec<Vec<ClusterBasis>>,
    ownership: Ownership,
    couplings: Vec<Coupling<K::Value>>,
    waves: Option<PlaneWaves>,
    /// Where each cluster's coefficients start: one packed vector a channel, long enough for either basis.
    offsets: Vec<usize>,
}

/// The tree, and where each leaf's part of a packed vector starts, by the leaf's place in the tree.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub(crate) tree: &'a ClusterTree,
    pub(crate) starts: &'a [usize],
    /// How many vectors lie one after the other.
    pub(crate) vectors: usize,
}

impl<K: Kernel> FarField<K> {
    /// Takes this member's share of the blocks `far`, and stores their couplings as far as `budget` bytes go.
    pub(crate) fn new(
        kernel: K,
        weights: Vec<K::Value>,
        Bases { sides: bases, ownership, waves }: Bases,
        far: &[[usize; 2]],
        budget: usize,
        team: &dyn Team,
    ) -> Self {
        let (rows, columns) = (&bases[0], &bases[bases.len() - 1]);
        let mut pairs = far.to_vec();
        if bases.len() == 2 {
            pairs = far.iter().flat_map(|&[t, s]| [[t, s], [s, t]]).collect();
        }
        let bytes = |&[t, s]: &[usize; 2]| {
            rows[t].skeleton.len() * packed_len::<K::Value>(columns[s].skeleton.len()) * 8
        };
        pairs.retain(|pair| bytes(pair) > 0);
        let pairs = &pairs[share_by_cost(team, pairs.iter().map(|pair| bytes(pair) as f64))];
        let mut used = 0;
        let affordable = pairs.iter().take_while(|pair| {
            used += bytes(pair);
            used <= budget
        });
        let stored_count = affordable.count();
        let coupling = |(index, &[t, s]): (usize, &[usize; 2])| {
            let stored = (index < stored_count).then(|| {
                let mut block = Block::default();
                tabulate::<K, false>(&kernel, &rows[t].skeleton, &columns[s].skeleton, &mut block);
                block
            });
            Coupling { clusters: [t, s], stored }
        };
        let couplings = pairs.par_iter().enumerate().map(coupling).collect();
        let mut offsets = vec![0];
        for (row, column) in rows.iter().zip(columns) {
            let len = packed_len::<K::Value>(row.skeleton.len().max(column.skeleton.len()));
            offsets.push(offsets[offsets.len() - 1] + weights.len() * len);
        }
        Self { kernel, weights, bases, ownership, couplings, waves, offsets }
    }

    pub(crate) fn kernel(&self) -> &K {
        &self.kernel
    }

    pub(crate) fn translation_count(&self) -> usize {
        self.waves.as_ref().map_or(0, PlaneWaves::translation_count)
    }

    pub(crate) fn bytes(&self) -> usize {
        let of_basis =
            |b: &ClusterBasis| b.skeleton.bytes() + b.transfers.iter().map(Block::bytes).sum::<usize>();
        let stored = self.couplings.iter().flat_map(|coupling| &coupling.stored).map(Block::bytes);
        let waves = self.waves.iter().map(PlaneWaves::bytes);
        self.bases.iter().flatten().map(of_basis).chain(stored).chain(waves).sum::<usize>()
            + size_of_val(&*self.couplings)
    }

    /// The pass up the tree, or down.
    fn pass<'a>(&'a self, layout: Layout<'a>, sides: Sides, is_up: bool) -> Pass<'a, K> {
        let of_rows = is_up == (sides == Sides::Backward);
        Pass {
            far: self,
            layout,
            bases: &self.bases[if of_rows { 0 } else { self.bases.len() - 1 }],
            step: if is_up { 1 } else { -1 },
        }
    }

    /// The first two passes: what the far blocks make of `x`, on each cluster's skeleton.
    pub(crate) fn potentials(&self, layout: Layout<'_>, x: &[f64], sides: Sides, team: &dyn Team) -> Buffer {
        let up = self.pass(layout, sides, true);
        let (len, packed_len) = (self.coefficient_count(), layout.starts[layout.starts.len() - 1]);
        let mut charges = Buffer::zeros(layout.vectors * len);
        for n in 0..layout.vectors {
            for &root in &self.ownership.own {
                up.up(root, &x[n * packed_len..], &mut charges[n * len..][up.run(root)]);
            }
        }
        team.sum(&mut charges);
        for n in 0..layout.vectors {
            for &cluster in &self.ownership.shared {
                up.gather(cluster, &mut charges[n * len..][up.run(cluster)]);
            }
        }

        let mut potentials = self.across(&charges, layout.vectors, sides);
        if let Some(waves) = &self.waves {
            let (offsets, channels) = (&self.offsets, self.weights.len());
            let places = |c: usize, n: usize| {
                n / channels * len + offsets[c] + n % channels * (offsets[c + 1] - offsets[c]) / channels
            };
            waves.add(&charges, &mut potentials, (&places, layout.vectors * channels), sides, team);
        }
        team.sum(&mut potentials);
        potentials
    }

    /// The last pass, which adds this member's part of the product to `y`.
    pub(crate) fn add(&self, layout: Layout<'_>, mut potentials: Buffer, y: &mut [f64], sides: Sides) {
        let (down, Layout { tree, starts, vectors }) = (self.pass(layout, sides, false), layout);
        for n in 0..vectors {
            let potentials = &mut potentials[n * self.coefficient_count()..];
            let y = &mut y[n * starts[starts.len() - 1]..];
            for &cluster in self.ownership.shared.iter().rev() {
                down.spread(cluster, &mut potentials[down.run(cluster)]);
            }
            for &root in &self.ownership.own {
                let leaves = &tree.clusters[root].leaves;
                down.down(
                    root,
                    &mut potentials[down.run(root)],
                    &mut y[starts[leaves.start]..starts[leaves.end]],
                );
            }
        }
    }

    fn across(&self, charges: &[f64], vectors: usize, sides: Sides) -> Buffer {
        let (rows, columns) = (&self.bases[0], &self.bases[self.bases.len() - 1]);
        accumulate(self.couplings.len(), charges.len(), |index, sum, scratch: &mut Block<K::Value>| {
            let Coupling { clusters: [t, s], stored } = &self.couplings[index];
            let next = self.couplings.get(index + 1).and_then(|next| next.stored.as_ref());
            let block = stored.as_ref().unwrap_or_else(|| {
                tabulate::<K, false>(&self.kernel, &rows[*t].skeleton, &columns[*s].skeleton, scratch);
                scratch
            });
            for first in (0..vectors).map(|n| n * self.coefficient_count()) {
                for channel in 0..self.weights.len() {
                    let offsets = [t, s].map(|&c| first + self.offsets[c] + channel * self.channel_len(c));
                    sum.add(block, next, offsets, charges, sides);
                }
            }
        })
    }

    /// The numbers on all skeletons, for one vector.
    fn coefficient_count(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    fn channel_len(&self, cluster: usize) -> usize {
        (self.offsets[cluster + 1] - self.offsets[cluster]) / self.weights.len()
    }
}

/// A pass through the tree with one set of bases. `run` is always the coefficients of the subtree at hand.
struct Pass<'a, K: Kernel> {
    far: &'a FarField<K>,
    layout: Layout<'a>,
    bases: &'a [ClusterBasis],
    /// From one cluster's number to that of the next one visited.
    step: isize,
}

impl<K: Kernel> Pass<'_, K> {
    /// The coefficients of a subtree, among those of all clusters.
    fn run(&self, root: usize) -> Range<usize> {
        self.far.offsets[self.layout.tree.first_descendant(root)]..self.far.offsets[root + 1]
    }

    /// Where a cluster's coefficients start in the run of `root`.
    fn offset(&self, root: usize, cluster: usize) -> usize {
        self.far.offsets[cluster] - self.far.offsets[self.layout.tree.first_descendant(root)]
    }

    /// A cluster's transfer matrices, each with the one that is used after it.
    fn transfers(&self, cluster: usize) -> impl Iterator<Item = Transfer<'_>> {
        let own = &self.bases[cluster].transfers;
        let after =
            self.bases.get(cluster.wrapping_add_signed(self.step)).and_then(|basis| basis.transfers.first());
        own.iter().enumerate().map(move |(n, transfer)| (transfer, own.get(n + 1).or(after)))
    }

    fn up(&self, root: usize, x: &[f64], run: &mut [f64]) {
        let cluster = &self.layout.tree.clusters[root];
        if let Some([left, right]) = cluster.children {
            let (low, high) = run[..self.offset(root, root)].split_at_mut(self.offset(root, left + 1));
            rayon::join(|| self.up(left, x, low), || self.up(right, x, high));
            return self.gather(root, run);
        }
        let (x, len) = (&x[self.layout.starts[cluster.leaves.start]..], self.far.channel_len(root));
        for (channel, transfer) in self.transfers(root).enumerate() {
            restrict(transfer, self.far.weights[channel], x, &mut run[channel * len..]);
        }
    }

    fn gather(&self, root: usize, run: &mut [f64]) {
        let (below, own) = run.split_at_mut(self.offset(root, root));
        self.for_each_transfer(root, |transfer, child, parent| {
            restrict(transfer, K::Value::from(1.0), &below[child..], &mut own[parent..]);
        });
    }

    fn spread(&self, root: usize, run: &mut [f64]) {
        let (below, own) = run.split_at_mut(self.offset(root, root));
        self.for_each_transfer(root, |transfer, child, parent| {
            prolong::<K::Value>(transfer, &own[parent..], &mut below[child..]);
        });
    }

    /// Calls `work` for each child and channel, with the child's offset in the run and the offset in the parent.
    fn for_each_transfer(&self, root: usize, mut work: impl FnMut(Transfer<'_>, usize, usize)) {
        let children = self.layout.tree.clusters[root].children.unwrap_or_default();
        for (transfer, child) in self.transfers(root).zip(children) {
            for channel in 0..self.far.weights.len() {
                let offset = self.offset(root, child) + channel * self.far.channel_len(child);
                work(transfer, offset, channel * self.far.channel_len(root));
            }
        }
    }

    fn down(&self, root: usize, run: &mut [f64], y: &mut [f64]) {
        let Layout { tree, starts, .. } = self.layout;
        let Some([left, right]) = tree.clusters[root].children else {
            for (channel, transfer) in self.transfers(root).enumerate() {
                prolong::<K::Value>(transfer, &run[channel * self.far.channel_len(root)..], y);
            }
            return;
        };
        self.spread(root, run);
        let (low, high) = run[..self.offset(root, root)].split_at_mut(self.offset(root, left + 1));
        let leaves = &tree.clusters[left].leaves;
        let (first, second) = y.split_at_mut(starts[leaves.end] - starts[leaves.start]);
        rayon::join(|| self.down(right, high, second), || self.down(left, low, first));
    }
}
