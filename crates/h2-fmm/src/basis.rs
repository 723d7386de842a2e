//! Nested cluster bases whose ranks are cut by interpolative decomposition.
//!
//! Each cluster keeps a *skeleton*, a subset of its children's skeleton points or, for a leaf, of its interpolation
//! points. Seen from the cluster's far field, the kernel at the other points is a combination of the kernel there.

use std::ops::Range;

use rayon::prelude::*;

use crate::Scalar;
use crate::block::Block;
use crate::block_tree::BlockTree;
use crate::cluster_tree::ClusterTree;
use crate::error::Error;
use crate::hull::distance;
use crate::kernel::{Kernel, Site, Sites, tabulate};
use crate::leaves::Leaves;
use crate::simd::{Factor, Line, Vector, gemm};
use crate::skeleton::{Skeleton, skeleton};
use crate::team::Team;

/// A cluster that is at most so many radians of a spherical wave across always has a skeleton.
pub(crate) const NARROW_PHASE: f64 = 20.0;

/// A wider one has none if it would be chosen from more points than this, over the rank without waves.
const MOST_CANDIDATES: f64 = 4.6;

/// The basis of one cluster. Another member's clusters have only their skeleton.
#[derive(Clone, Debug, Default)]
pub(crate) struct ClusterBasis {
    pub(crate) skeleton: Sites,
    /// Maps coefficients to charges on the skeleton: one block for each channel of a leaf, or for each child.
    pub(crate) transfers: Vec<Block<f64>>,
    /// Whether it has no skeleton because it spans too many wavelengths.
    pub(crate) is_wide: bool,
}

/// Which clusters a member of a team builds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ownership {
    /// The roots of the subtrees that are this member's alone.
    pub(crate) own: Vec<usize>,
    /// The clusters that span several members, children first. Every member builds them.
    pub(crate) shared: Vec<usize>,
}

impl Ownership {
    pub(crate) fn new(blocks: &BlockTree, team: &dyn Team) -> Self {
        let (tree, mine) = (&blocks.tree, team.share(blocks.tree.leaf_count()));
        let start = |rank: usize| tree.leaf_count() * rank / team.size();
        let is_shared = |c: usize| {
            let Range { start: first, end } = tree.clusters[c].leaves;
            (1..team.size()).any(|rank| first < start(rank) && start(rank) < end)
        };
        let is_own = |c: usize| {
            let cluster = &tree.clusters[c];
            mine.contains(&cluster.leaves.start) && !is_shared(c) && cluster.parent.is_none_or(is_shared)
        };
        let all = || 0..tree.clusters.len();
        Self {
            own: all().filter(|&c| is_own(c)).collect(),
            shared: all().filter(|&c| is_shared(c)).collect(),
        }
    }

    /// Whether this member applies a cluster's transfer matrices.
    pub(crate) fn holds(&self, tree: &ClusterTree, cluster: usize) -> bool {
        self.shared.contains(&cluster)
            || self.own.iter().any(|&root| (tree.first_descendant(root)..=root).contains(&cluster))
    }
}

/// Builds the bases for one argument of a kernel: the second if `SWAP`, else the first.
pub(crate) struct BasisBuilder<'a, K, const SWAP: bool> {
    pub(crate) kernel: &'a K,
    pub(crate) blocks: &'a BlockTree,
    /// The leaves on this side of the kernel, and on the other.
    pub(crate) leaves: [&'a dyn Leaves; 2],
    pub(crate) channels: usize,
    pub(crate) tolerance: f64,
    /// `|Re κ|` if plane waves can take over from the skeletons, and else zero.
    pub(crate) wavenumber: f64,
}

impl<K: Kernel, const SWAP: bool> BasisBuilder<'_, K, SWAP> {
    pub(crate) fn build(&self, ownership: &Ownership, team: &dyn Team) -> Result<Vec<ClusterBasis>, Error> {
        let tree = &self.blocks.tree;
        let mut bases = vec![ClusterBasis::default(); tree.clusters.len()];
        for &root in &ownership.own {
            self.subtree(root, &mut bases[tree.first_descendant(root)..=root])?;
        }
        if team.size() > 1 {
            exchange_skeletons(&mut bases, team);
            for &cluster in &ownership.shared {
                let children = tree.clusters[cluster].children.unwrap_or_default();
                bases[cluster] = self.parent(cluster, children.map(|child| &bases[child]));
            }
            let digest = ownership.shared.iter().flat_map(|&c| bases[c].skeleton.iter());
            let digest =
                digest.fold(0_u64, |hash, site| (hash * 31 + site.position[0].to_bits() % 65521) % 1_000_003);
            let mut moments = [digest as f64, (digest * digest) as f64];
            team.sum(&mut moments);
            if moments != [digest, digest * digest].map(|m| m as f64 * team.size() as f64) {
                return Err(Error::MembersDisagree);
            }
        }
        Ok(bases)
    }

    fn subtree(&self, root: usize, bases: &mut [ClusterBasis]) -> Result<(), Error> {
        let tree = &self.blocks.tree;
        let Some((basis, below)) = bases.split_last_mut() else { return Ok(()) };
        let Some([left, right]) = tree.clusters[root].children else {
            *basis = self.leaf(root)?;
            return Ok(());
        };
        let (low, high) = below.split_at_mut(left + 1 - tree.first_descendant(root));
        [(left, &mut *low), (right, &mut *high)]
            .into_par_iter()
            .try_for_each(|(c, bases)| self.subtree(c, bases))?;
        *basis = self.parent(root, [&low[low.len() - 1], &high[high.len() - 1]]);
        Ok(())
    }

    fn leaf(&self, cluster: usize) -> Result<ClusterBasis, Error> {
        let far = self.far_field(cluster);
        let Some(clearance) = far.iter().map(|&(_, distance)| distance).reduce(f64::min) else {
            return Ok(ClusterBasis::default());
        };
        let leaf = self.blocks.tree.leaf(cluster);
        let expansion = self.leaves[0].expand(leaf, clearance);
        let (size, count) = (self.leaves[0].indices(leaf).len(), expansion.sites.len());
        let fits = |weights: &Block<f64>| weights.rows() == size && weights.columns() == count;
        if expansion.weights.len() != self.channels || !expansion.weights.iter().all(fits) {
            return Err(Error::ExpansionShape { leaf });
        }
        let Skeleton { columns: kept, interpolation } = self.reduce(cluster, &expansion.sites, &far);
        let project = |weights: &Block<f64>| {
            let transposed = Block::from_fn(count, size, |p, i| weights.get(i, p));
            let mut transfer = Block::<f64>::zeros(kept.len(), size);
            let (stride, x) =
                (Line::pad(size), Factor::new(interpolation.data(), kept.len(), count, Line::pad(count)));
            gemm((transfer.data_mut(), stride), false, x, (transposed.data(), stride), size);
            transfer
        };
        let transfers = expansion.weights.iter().map(project).collect();
        Ok(ClusterBasis { skeleton: select(&expansion.sites, &kept), transfers, is_wide: false })
    }

    fn parent(&self, cluster: usize, children: [&ClusterBasis; 2]) -> ClusterBasis {
        let far = self.far_field(cluster);
        if far.is_empty() {
            return ClusterBasis::default();
        }
        let sites: Vec<Site> = children.iter().flat_map(|child| child.skeleton.iter()).collect();
        // A skeleton costs the cube of its rank. That stays low on a thin or damped cluster, however long.
        let is_costly = sites.len() as f64 > MOST_CANDIDATES * self.static_rank();
        if children.iter().any(|child| child.is_wide) || (is_costly && self.phase(cluster) > NARROW_PHASE) {
            return ClusterBasis { is_wide: true, ..ClusterBasis::default() };
        }
        let Skeleton { columns: kept, interpolation } = self.reduce(cluster, &sites, &far);
        let first = children[0].skeleton.len();
        let part = |columns: Range<usize>| {
            Block::from_fn(kept.len(), columns.len(), |i, j| interpolation.get(i, columns.start + j))
        };
        ClusterBasis {
            skeleton: select(&sites, &kept),
            transfers: vec![part(0..first), part(first..sites.len())],
            is_wide: false,
        }
    }

    /// The radians across a cluster.
    fn phase(&self, cluster: usize) -> f64 {
        2.0 * self.wavenumber * self.blocks.tree.clusters[cluster].hull.radius()
    }

    /// About the rank of a piece of surface, if the kernel does not oscillate.
    fn static_rank(&self) -> f64 {
        0.8 * self.tolerance.log10().powi(2) + 16.0
    }

    /// The clusters that this one's basis must serve, with their distances.
    fn far_field(&self, cluster: usize) -> Vec<(usize, f64)> {
        let hull = |c: usize| &self.blocks.tree.clusters[c].hull;
        let floor = 1e-3 * hull(cluster).radius();
        self.blocks.far_field(cluster).map(|c| (c, hull(cluster).distance(hull(c)).max(floor))).collect()
    }

    /// The skeleton of `sites` for the far field, sampled more finely until the rank is well below the samples' number.
    fn reduce(&self, cluster: usize, sites: &[Site], far: &[(usize, f64)]) -> Skeleton {
        let (candidates, centre) = (Sites::new(sites), self.blocks.tree.clusters[cluster].hull.centre());
        let for_waves = -0.5 * self.tolerance.log10() * self.phase(cluster);
        let expected_rank = (self.static_rank() + for_waves).min(sites.len() as f64);
        let mut count = (4.0 * expected_rank) as usize + 32;
        loop {
            let samples = self.sample(cluster, far, count);
            let floor = |sample: &Site| self.kernel.scale(distance(sample.position, centre));
            let mut values = normalised::<K, SWAP>(self.kernel, &candidates, &samples, floor);
            let result = skeleton(&mut values, self.tolerance * (samples.len() as f64).sqrt());
            if 5 * result.columns.len() <= 2 * count {
                return result;
            }
            count = 4 * result.columns.len();
        }
    }

    /// About `count` sites in the far field, most of them where it is near and takes up a wide angle.
    fn sample(&self, cluster: usize, far: &[(usize, f64)], count: usize) -> Vec<Site> {
        let tree = &self.blocks.tree;
        let radius = tree.clusters[cluster].hull.radius();
        // A wave has as much detail in the directions of distant clusters as in those of near ones.
        let floor = (self.phase(cluster) / NARROW_PHASE).max(0.15);
        let weight = |&(other, distance): &(usize, f64)| {
            let size = tree.clusters[other].hull.radius();
            (size / (size + distance)).powi(2) * (floor + radius / (radius + distance)).powi(2) + 1e-12
        };
        let total: f64 = far.iter().map(weight).sum();
        let (mut sites, mut due, mut serial) = (Vec::with_capacity(count + 1), 0.5, cluster as f64);
        for entry in far {
            due += count as f64 * weight(entry) / total;
            let share = due as usize - sites.len();
            let leaves = &tree.leaves[tree.clusters[entry.0].leaves.clone()];
            for n in 0..share {
                // An additive sequence with the plastic number spreads evenly at any length; the cosine
                // draws it toward the rim, where the nearest points are.
                serial += 1.0;
                let spread = |step: f64| 0.5 - 0.5 * (std::f64::consts::PI * (serial * step).fract()).cos();
                let leaf = leaves[(2 * n + 1) * leaves.len() / (2 * share)];
                sites.push(
                    self.leaves[1]
                        .sample(leaf, [spread(0.754_877_666_246_693), spread(0.569_840_290_998_053)]),
                );
            }
        }
        sites
    }
}

fn select(sites: &[Site], rows: &[usize]) -> Sites {
    Sites::new(&rows.iter().map(|&row| sites[row]).collect::<Vec<_>>())
}

/// The kernel with a column for each candidate and a row for each sample, or two if it is complex, so that the interpolation is real.
///
/// Each sample is scaled to size one, so that distant ones are served as well as near ones: the errors of all clusters add up there.
fn normalised<K: Kernel, const SWAP: bool>(
    kernel: &K,
    candidates: &Sites,
    samples: &[Site],
    floor: impl Fn(&Site) -> f64,
) -> Block<f64> {
    let planes = K::Value::PLANES;
    let (mut values, mut scaled) =
        (Block::default(), Block::<f64>::zeros(planes * samples.len(), candidates.len()));
    for (run, samples) in samples.chunks(Line::LEN).enumerate() {
        match SWAP {
            true => tabulate::<K, false>(kernel, &Sites::new(samples), candidates, &mut values),
            false => tabulate::<K, true>(kernel, &Sites::new(samples), candidates, &mut values),
        }
        crate::vectorized!(|zero| for (i, sample) in samples.iter().enumerate() {
            let scale = 1.0 / largest(zero, values.row(i)).max(floor(sample)).max(f64::MIN_POSITIVE);
            for plane in 0..planes {
                let to = scaled.row_mut((run * Line::LEN + i) * planes + plane).chunks_exact_mut(Line::LEN);
                for (to, from) in to.zip(values.row(i).chunks_exact(planes * Line::LEN)) {
                    for lane in 0..Line::LEN {
                        to[lane] = scale * from[plane * Line::LEN + lane];
                    }
                }
            }
        });
    }
    scaled
}

/// The largest magnitude in whole lines.
#[inline(always)]
fn largest<V: Vector>(zero: V, values: &[f64]) -> f64 {
    let (mut most, mut lanes) = (zero, [0.0; Line::LEN]);
    for chunk in values.chunks_exact(V::LANES) {
        most = most.max(zero.load(chunk).max(-zero.load(chunk)));
    }
    most.store(&mut lanes);
    lanes.into_iter().fold(0.0, f64::max)
}

/// Gives every member the skeletons that the others built.
fn exchange_skeletons(bases: &mut [ClusterBasis], team: &dyn Team) {
    const WIDE: f64 = -1.0;
    let rank = |basis: &ClusterBasis| if basis.is_wide { WIDE } else { basis.skeleton.len() as f64 };
    let mut ranks: Vec<f64> = bases.iter().map(rank).collect();
    team.sum(&mut ranks);
    // In runs, to keep the buffer small beside the matrix.
    for (bases, ranks) in bases.chunks_mut(512).zip(ranks.chunks(512)) {
        let mut packed: Vec<[[f64; 3]; 2]> = Vec::new();
        for (basis, &rank) in bases.iter().zip(ranks) {
            let end = packed.len() + rank as usize;
            packed.extend(basis.skeleton.iter().map(|site| [site.position, site.direction]));
            packed.resize(end, [[0.0; 3]; 2]);
        }
        team.sum(packed.as_flattened_mut().as_flattened_mut());
        let mut sites = packed.into_iter().map(|[position, direction]| Site { position, direction });
        for (basis, &rank) in bases.iter_mut().zip(ranks) {
            basis.skeleton = Sites::new(&sites.by_ref().take(rank as usize).collect::<Vec<_>>());
            basis.is_wide = rank == WIDE;
        }
    }
}
