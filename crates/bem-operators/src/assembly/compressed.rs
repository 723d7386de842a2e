//! H² matrices: the near pairs of leaves are integrated, and the rest is left to `h2-fmm`.

use std::sync::Arc;

use h2_fmm::{Block, BlockTree, H2Builder, Kernel, Scalar, Team};

use super::far::{Fundamental, Splines};
use super::interpolation::{self, Bernstein};
use super::matrix::{Compressed, Entries, OperatorMatrix};
use super::near::NearField;
use crate::equation::{Equation, QUARTER_OVER_PI};
use crate::pair::{Operator, Sums};
use crate::panel::Region;
use crate::{Error, SparseMatrix, share};

/// A leaf with itself holds nearly all singular pairs, and costs this many times as much as another block of its size.
const DIAGONAL_COST: f64 = 3.0;

/// The cluster bases of the far field.
#[derive(Clone, Copy)]
pub(super) enum Bases {
    Skeletons,
    Chebyshev { degree: usize },
}

pub(super) struct Compressor<'a, E> {
    pub(super) near: &'a NearField<'a, E>,
    pub(super) equation: E,
    pub(super) blocks: &'a Arc<BlockTree>,
    pub(super) bases: Bases,
    /// `T`, if the near field's space is the superspace.
    pub(super) transformation: Option<SparseMatrix>,
    pub(super) coupling_budget: usize,
    pub(super) team: &'a Arc<dyn Team>,
}

/// A block of the near field of one of the operators.
struct NearBlock<T> {
    operator: usize,
    leaves: [usize; 2],
    entries: Block<T>,
}

impl<E: Equation> Compressor<'_, E> {
    pub(super) fn assemble(&self, operators: &[Operator]) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
        let (near, leaves) = (self.near, self.near.leaves);
        let cost = |[t, s]: [usize; 2]| {
            (leaves[t].size() * leaves[s].size()) as f64 * if t == s { DIAGONAL_COST } else { 1.0 }
        };
        let pairs = &self.blocks.near()[self.blocks.near_share(&**self.team, cost)];
        let store = |[t, s]: [usize; 2], sums: &Sums, stored: &mut Vec<NearBlock<E::Value>>| {
            for (index, &operator) in operators.iter().enumerate() {
                stored.push(NearBlock { operator: index, leaves: [t, s], entries: sums.block(operator) });
                if operator == Operator::DoubleLayer && t != s {
                    let entries = Block::from_fn(leaves[s].size(), leaves[t].size(), sums.mirrored());
                    stored.push(NearBlock { operator: index, leaves: [s, t], entries });
                }
            }
            Ok(())
        };
        let outcome = near.integrate(pairs.len(), |n| pairs[n], store);
        let (stored, doubts) = share::unless_any_failed(&**self.team, outcome)?;

        let mut matrices =
            operators.iter().map(|&operator| self.far_field(operator)).collect::<Result<Vec<_>, _>>()?;
        let transposed = self.transformation.as_ref().map(SparseMatrix::transposed);
        let dimension = transposed.as_ref().map_or(near.space.dimension(), SparseMatrix::columns);
        let mut diagonals = vec![vec![E::Value::ZERO; dimension]; operators.len()];
        for NearBlock { operator, leaves: [t, s], entries } in stored.into_iter().flatten() {
            let weight = if t != s && operators[operator] != Operator::DoubleLayer { 2.0 } else { 1.0 };
            let (pair, diagonal) = ([&leaves[t], &leaves[s]], &mut diagonals[operator]);
            match &transposed {
                Some(transposed) if leaves[t].patch == leaves[s].patch => {
                    let unknowns = pair.map(|leaf| leaf.unknowns(near.space));
                    interpolation::add_diagonal(transposed, &unknowns, &entries, weight, diagonal);
                }
                Some(_) => {}
                None => self.add_diagonal(pair, &entries, weight, diagonal),
            }
            matrices[operator].add_near([t, s], entries)?;
        }
        let finish = |(inner, mut diagonal): (_, Vec<E::Value>)| {
            self.team.sum(bytemuck::cast_slice_mut(&mut diagonal));
            let entries = match self.transformation.clone().zip(transposed.clone()) {
                Some((transformation, transposed)) => {
                    Entries::Transformed { inner, transformation, transposed }
                }
                None => Entries::H2(inner),
            };
            OperatorMatrix { entries, diagonal, doubts: doubts.clone() }
        };
        Ok(matrices.into_iter().zip(diagonals).map(finish).collect())
    }

    fn add_diagonal(
        &self,
        [x, y]: [&Region; 2],
        block: &Block<E::Value>,
        weight: f64,
        diagonal: &mut [E::Value],
    ) {
        let shared = |d: usize| {
            x.functions[d].start.max(y.functions[d].start)..x.functions[d].end.min(y.functions[d].end)
        };
        for (i, j) in shared(1).filter(|_| x.patch == y.patch).flat_map(|j| shared(0).map(move |i| (i, j))) {
            let local = |leaf: &Region| {
                i - leaf.functions[0].start + (j - leaf.functions[1].start) * leaf.functions[0].len()
            };
            diagonal[self.near.space.index(x.patch, i, j)] += block.get(local(x), local(y)) * weight;
        }
    }

    fn far_field(&self, operator: Operator) -> Result<Box<dyn Compressed<E::Value>>, h2_fmm::Error> {
        let (near, blocks) = (self.near, Arc::clone(self.blocks));
        let mut weights = vec![E::Value::from(QUARTER_OVER_PI)];
        if operator == Operator::Hypersingular {
            // Three channels for the curls, and for a wave three more for the normals.
            let normal = -QUARTER_OVER_PI * self.equation.wavenumber().powi(2);
            weights = [[weights[0]; 3], [E::Value::from_parts(normal.re, normal.im); 3]][..E::Value::PLANES]
                .concat();
        }
        let splines = Splines {
            space: near.space,
            leaves: near.leaves,
            orders: near.settings.orders,
            tolerance: near.tolerance,
            channels: weights.len(),
            oriented: operator != Operator::SingleLayer,
        };
        if operator == Operator::DoubleLayer {
            let builder = self.builder(Fundamental::<E, true>(self.equation), weights);
            return Ok(Box::new(builder.build(blocks, &splines, &splines)?));
        }
        let builder = self.builder(Fundamental::<E, false>(self.equation), weights);
        Ok(Box::new(match self.bases {
            Bases::Skeletons => builder.build(blocks, &splines, &splines)?,
            Bases::Chebyshev { degree } => builder.build_by_interpolation(
                blocks,
                &Bernstein { space: near.space, leaves: near.leaves },
                degree,
            )?,
        }))
    }

    fn builder<K: Kernel>(&self, kernel: K, weights: Vec<K::Value>) -> H2Builder<K> {
        H2Builder::new(kernel, self.near.tolerance)
            .channels(weights)
            .coupling_budget(self.coupling_budget)
            .team(Arc::clone(self.team))
    }
}
