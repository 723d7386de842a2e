//! The matrix `k(xᵢ, xⱼ)` of a cloud of points: the simplest use of the crate.

use std::sync::Arc;

use rayon::prelude::*;

use crate::Scalar;
use crate::block::Block;
use crate::block_tree::{Admissibility, BlockTree};
use crate::cluster_tree::{Branch, ClusterTree};
use crate::error::Error;
use crate::hull::Hull;
use crate::kernel::{Kernel, Site, Sites, tabulate};
use crate::leaves::{Expansion, Leaves};
use crate::matrix::{H2Builder, H2Matrix};

const LEAF_SIZE: usize = 128;

struct Cloud<'a> {
    sites: &'a [Site],
    leaves: Vec<Vec<usize>>,
}

impl Cloud<'_> {
    fn split(&mut self, indices: &mut [usize]) -> Branch {
        let sites = self.sites;
        if indices.len() <= LEAF_SIZE {
            self.leaves.push(indices.to_vec());
            return Branch::Leaf(
                self.leaves.len() - 1,
                Hull::new(indices.iter().map(|&i| sites[i].position).collect()),
            );
        }
        let width = |axis: usize| {
            let values = || indices.iter().map(|&i| sites[i].position[axis]);
            values().fold(f64::NEG_INFINITY, f64::max) - values().fold(f64::INFINITY, f64::min)
        };
        let axis = (0..3).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0);
        let middle = indices.len() / 2;
        indices.select_nth_unstable_by(middle, |&a, &b| {
            sites[a].position[axis].total_cmp(&sites[b].position[axis])
        });
        let (low, high) = indices.split_at_mut(middle);
        Branch::Fork(Box::new([self.split(low), self.split(high)]))
    }

    fn sites_of(&self, leaf: usize) -> Vec<Site> {
        self.leaves[leaf].iter().map(|&i| self.sites[i]).collect()
    }
}

impl Leaves for Cloud<'_> {
    fn dimension(&self) -> usize {
        self.sites.len()
    }

    fn indices(&self, leaf: usize) -> Vec<usize> {
        self.leaves[leaf].clone()
    }

    fn sample(&self, leaf: usize, at: [f64; 2]) -> Site {
        let members = &self.leaves[leaf];
        self.sites[members[(1e6 * at[0]) as usize % members.len()]]
    }

    fn expand(&self, leaf: usize, _: f64) -> Expansion {
        let size = self.leaves[leaf].len();
        Expansion::new(self.sites_of(leaf), vec![Block::from_fn(size, size, |i, j| f64::from(i == j))])
    }
}

impl<K: Kernel + Clone> H2Builder<K> {
    /// Builds the whole matrix `k(sitesᵢ, sitesⱼ)`. Entries that are not finite, as a singular kernel's are on the
    /// diagonal, count as zero.
    pub fn build_for_points(self, sites: &[Site]) -> Result<H2Matrix<K>, Error> {
        if let Some(index) = sites.iter().position(|site| !site.position.iter().all(|c| c.is_finite())) {
            return Err(Error::Point(index));
        }
        let mut cloud = Cloud { sites, leaves: Vec::new() };
        let roots = (!sites.is_empty()).then(|| cloud.split(&mut (0..sites.len()).collect::<Vec<_>>()));
        let blocks =
            Arc::new(BlockTree::new(ClusterTree::new(roots.into_iter().collect()), Admissibility::new(1.5)));
        let kernel = self.kernel.clone();
        let mut pairs = blocks.near()[blocks.near_share(&*self.team, |_| 1.0)].to_vec();
        if !kernel.is_symmetric() {
            pairs.extend(pairs.clone().into_iter().filter(|[t, s]| t != s).map(|[t, s]| [s, t]));
        }
        let near = |&[t, s]: &[usize; 2]| {
            let mut values = Block::default();
            tabulate::<K, false>(
                &kernel,
                &Sites::new(&cloud.sites_of(t)),
                &Sites::new(&cloud.sites_of(s)),
                &mut values,
            );
            let finite = |value: K::Value| {
                if value.into().is_finite() { value } else { K::Value::from_parts(0.0, 0.0) }
            };
            Block::from_fn(values.rows(), values.columns(), |i, j| finite(values.get(i, j)))
        };
        let near: Vec<_> = pairs.par_iter().map(near).collect();
        let mut matrix = self.build(blocks, &cloud, &cloud)?;
        pairs.into_iter().zip(near).try_for_each(|(pair, block)| matrix.add_near(pair, block))?;
        Ok(matrix)
    }
}
