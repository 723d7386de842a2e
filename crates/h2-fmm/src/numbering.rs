//! The caller's unknowns in the order of the tree, where each leaf's are a packed vector.

use simd::Scalar;

use crate::cluster_tree::ClusterTree;
use crate::error::Error;
use crate::packed::{self, packed_len};

pub(crate) struct Numbering {
    pub(crate) dimension: usize,
    /// Each leaf's place in the tree, by which `indices` and `starts` are ordered.
    places: Vec<usize>,
    indices: Vec<Vec<usize>>,
    pub(crate) starts: Vec<usize>,
}

impl Numbering {
    /// `of_leaf` gives a leaf's unknowns, or none if the caller contradicts itself.
    pub(crate) fn new<T: Scalar>(
        tree: &ClusterTree,
        dimension: usize,
        of_leaf: &dyn Fn(usize) -> Option<Vec<usize>>,
    ) -> Result<Self, Error> {
        let mut places = vec![usize::MAX; tree.leaf_count()];
        let (mut indices, mut starts) = (Vec::new(), vec![0]);
        for (place, &leaf) in tree.leaves.iter().enumerate() {
            *places.get_mut(leaf).filter(|slot| **slot == usize::MAX).ok_or(Error::LeafNumbers)? = place;
            let own = of_leaf(leaf).filter(|own| own.iter().all(|&index| index < dimension));
            let own = own.ok_or(Error::Indices { leaf })?;
            starts.push(starts[place] + packed_len::<T>(own.len()));
            indices.push(own);
        }
        Ok(Self { dimension, places, indices, starts })
    }

    /// The numbers in a whole packed vector.
    pub(crate) fn packed_len(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// Where a leaf's part starts, if there is such a leaf of this size.
    pub(crate) fn start(&self, leaf: usize, size: usize) -> Option<usize> {
        self.places
            .get(leaf)
            .filter(|&&place| self.indices[place].len() == size)
            .map(|&place| self.starts[place])
    }

    pub(crate) fn pack<T: Scalar>(&self, x: &[T], zeros: &mut [f64]) {
        for (indices, &start) in self.indices.iter().zip(&self.starts) {
            let leaf = &mut zeros[start..];
            indices.iter().enumerate().for_each(|(i, &index)| packed::add(leaf, i, x[index]));
        }
    }

    /// An unknown of several leaves gets their sum.
    pub(crate) fn unpack<T: Scalar>(&self, packed: &[f64]) -> Vec<T> {
        let mut y = vec![T::ZERO; self.dimension];
        for (indices, &start) in self.indices.iter().zip(&self.starts) {
            let leaf = &packed[start..];
            indices.iter().enumerate().for_each(|(i, &index)| y[index] += packed::get(leaf, i));
        }
        y
    }
}
