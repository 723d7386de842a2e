//! Dense matrices: every pair of leaves is integrated. Small leaves are taken in groups.

use h2_fmm::{DenseBuilder, Scalar};
use nurbs_geom::Vec3;

use super::matrix::{Doubt, Entries, OperatorMatrix};
use super::near::NearField;
use crate::equation::Equation;
use crate::pair::{LocalMatrices, Operator};
use crate::panel::Region;
use crate::{Error, Space};

/// All leaves, in groups that lie close together.
pub(crate) struct Groups {
    pub(super) leaves: Vec<Region>,
    members: Vec<Vec<usize>>,
    /// The splines of each group, leaf after leaf.
    pub(crate) splines: Vec<Vec<usize>>,
}

/// Takes the integrals between two groups, which lack their mirror images.
pub(crate) type Store<'a> = &'a (dyn Fn([usize; 2], &LocalMatrices) -> Result<(), Error> + Sync);

impl Groups {
    /// Of at most `size` splines each, unless a leaf has more.
    pub(super) fn new(space: &Space, leaves: Vec<Region>, size: usize) -> Self {
        let (small, large): (Vec<usize>, Vec<usize>) =
            (0..leaves.len()).partition(|&n| 3 * leaves[n].size() <= size);
        let centre = |n: usize| leaves[n].sample(space, [&[0.0]; 2])[0].position;
        let mut members: Vec<Vec<usize>> = large.into_iter().map(|leaf| vec![leaf]).collect();
        // Images keep to themselves, since their pairs are skipped.
        let apart: (Vec<_>, Vec<_>) =
            small.into_iter().map(|n| (n, centre(n))).partition(|&(n, _)| space.is_image(leaves[n].patch));
        let mut pending = vec![apart.0, apart.1];
        while let Some(mut part) = pending.pop() {
            if part.iter().map(|&(n, _)| leaves[n].size()).sum::<usize>() <= size {
                members.extend((!part.is_empty()).then(|| part.iter().map(|&(n, _)| n).collect()));
                continue;
            }
            let [low, high] = [Vec3::min, Vec3::max]
                .map(|pick| part.iter().map(|leaf| leaf.1).reduce(pick).unwrap_or_default());
            let axis = (0..3).max_by(|&a, &b| (high - low)[a].total_cmp(&(high - low)[b])).unwrap_or(0);
            part.sort_by(|a, b| a.1[axis].total_cmp(&b.1[axis]));
            pending.push(part.split_off(part.len() / 2));
            pending.push(part);
        }
        // In the order of the splines, most blocks lie on one side of a symmetric matrix's diagonal.
        members.iter_mut().for_each(|group| group.sort_unstable());
        members.sort_unstable();
        let splines =
            members.iter().map(|group| group.iter().flat_map(|&n| leaves[n].unknowns(space)).collect());
        Self { splines: splines.collect(), members, leaves }
    }

    /// Integrates each pair, and one of each two that are mirror images.
    pub(super) fn integrate<E: Equation>(
        &self,
        near: &NearField<'_, E>,
        store: Store<'_>,
    ) -> Result<Vec<Doubt>, Error> {
        let count = self.members.len() * (self.members.len() + 1) / 2;
        // The long rows come first, in long runs, so that threads seldom write to the same one.
        let pair = |n: usize| {
            let n = count - 1 - n;
            let row = ((8 * n + 1).isqrt() - 1) / 2;
            [row, n - row * (row + 1) / 2]
        };
        Ok(near
            .integrate_groups(&self.members, count, pair, |pair, local, (): &mut ()| store(pair, local))?
            .1)
    }
}

pub(super) fn assemble<E: Equation>(
    near: &NearField<'_, E>,
    groups: &Groups,
    operators: &[Operator],
) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
    let builders: Vec<_> = operators
        .iter()
        .map(|&o| DenseBuilder::new(near.space.dimension(), o != Operator::DoubleLayer))
        .collect();
    let doubts = groups.integrate(near, &|pair, local| {
        let [rows, columns] = pair.map(|group| &groups.splines[group]);
        for (&operator, builder) in operators.iter().zip(&builders) {
            builder.add_parts(rows, columns, local.parts::<E::Value>(operator, false))?;
            if operator == Operator::DoubleLayer {
                builder.add(columns, rows, local.mirrored())?;
            }
        }
        Ok(())
    })?;
    Ok(builders.into_iter().map(|builder| finish(builder, doubts.clone())).collect())
}

pub(crate) fn finish<T: Scalar>(builder: DenseBuilder<T>, doubts: Vec<Doubt>) -> OperatorMatrix<T> {
    let matrix = builder.build();
    let diagonal = (0..matrix.dimension()).map(|i| matrix.get(i, i)).collect();
    OperatorMatrix { entries: Entries::Dense(matrix), diagonal, doubts }
}
