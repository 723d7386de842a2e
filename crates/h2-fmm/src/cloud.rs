//! The matrix `k(xᵢ, xⱼ)` of a cloud of points: the simplest use of the crate.

use std::sync::Arc;

use rayon::prelude::*;

use crate::basis::NARROW_PHASE;
use crate::block::Block;
use crate::block_tree::{Admissibility, BlockTree};
use crate::cluster_tree::{Branch, ClusterTree};
use crate::error::Error;
use crate::hull::Hull;
use crate::kernel::{Kernel, Site, Sites, tabulate_finite};
use crate::leaves::{Expansion, Leaves};
use crate::matrix::{H2Builder, H2Matrix, Unstored};

const LEAF_SIZE: usize = 128;

/// The most bytes of near blocks that a process stores. They take some 20 kB a point, so a large cloud evaluates most anew.
const MOST_NEAR_BYTES: usize = 1 << 30;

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
    /// diagonal, count as zero. Near blocks are stored up to a gigabyte, and the rest evaluated in each product.
    pub fn build_for_points(self, sites: &[Site]) -> Result<H2Matrix<K>, Error> {
        self.build_for_cloud(sites, MOST_NEAR_BYTES)
    }

    fn build_for_cloud(self, sites: &[Site], most_near_bytes: usize) -> Result<H2Matrix<K>, Error> {
        if let Some(index) = sites.iter().position(|site| !site.position.iter().all(|c| c.is_finite())) {
            return Err(Error::Point(index));
        }
        let mut cloud = Cloud { sites, leaves: Vec::new() };
        let roots = (!sites.is_empty()).then(|| cloud.split(&mut (0..sites.len()).collect::<Vec<_>>()));
        let wavenumber = self.kernel.spherical_wave().map_or(0.0, |wave| wave.wavenumber.re.abs());
        let admissibility = Admissibility::new(1.5).relaxed_from(NARROW_PHASE / wavenumber);
        let blocks = Arc::new(BlockTree::new(ClusterTree::new(roots.into_iter().collect()), admissibility));
        let kernel = self.kernel.clone();
        let mut pairs = blocks.near()[blocks.near_share(&*self.team, |_| 1.0)].to_vec();
        if !kernel.is_symmetric() {
            pairs.extend(pairs.clone().into_iter().filter(|[t, s]| t != s).map(|[t, s]| [s, t]));
        }
        let leaves: Vec<_> = (0..cloud.leaves.len()).map(|leaf| Sites::new(&cloud.sites_of(leaf))).collect();
        let mut used = 0;
        let affordable = pairs.iter().take_while(|&&[t, s]| {
            used += leaves[t].len() * leaves[s].len() * size_of::<K::Value>();
            used <= most_near_bytes
        });
        let unstored = pairs.split_off(affordable.count());
        let near = |&[t, s]: &[usize; 2]| {
            let mut values = Block::default();
            tabulate_finite(&kernel, &leaves[t], &leaves[s], &mut values);
            values
        };
        let near: Vec<_> = pairs.par_iter().map(near).collect();
        let mut matrix = self.build(blocks, &cloud, &cloud)?;
        pairs.into_iter().zip(near).try_for_each(|(pair, block)| matrix.add_near(pair, block))?;
        if !unstored.is_empty() {
            matrix.unstored = Unstored { leaves, pairs: unstored };
        }
        Ok(matrix)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Vector, difference, dot};

    /// `1/r`, with a weight at the source unless it is symmetric.
    #[derive(Clone)]
    struct Coulomb(f64);

    impl Kernel for Coulomb {
        type Value = f64;

        fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
            let d = difference(x.position, y.position);
            [dot(d, d).rsqrt() * y.position[0].mul_add(d[0].splat(self.0), d[0].splat(1.0)); 2]
        }

        fn is_symmetric(&self) -> bool {
            self.0 == 0.0
        }
    }

    #[test]
    fn near_blocks_that_are_not_stored_give_the_same_product() {
        // Some points coincide.
        let sites: Vec<Site> =
            (0..700).map(|n| [f64::from(n % 650).sqrt(), f64::from(n % 5), 0.0].into()).collect();
        let x: Vec<f64> = (0..700).map(|n| f64::from(n).sin()).collect();
        for kernel in [Coulomb(0.0), Coulomb(0.3)] {
            let [whole, part] = [usize::MAX, 200_000]
                .map(|bytes| H2Builder::new(kernel.clone(), 1e-6).build_for_cloud(&sites, bytes).unwrap());
            assert!(part.bytes() + 500_000 < whole.bytes());
            let [expected, found] = [whole, part].map(|matrix| matrix.apply_transpose(&x).unwrap());
            assert!(expected.iter().zip(found).all(|(a, b)| (a - b).abs() < 1e-10));
        }
    }
}
