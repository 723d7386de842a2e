//! Dense matrices: every pair of leaves is integrated.

use h2_fmm::DenseBuilder;

use super::matrix::{Entries, OperatorMatrix};
use super::near::NearField;
use crate::Error;
use crate::equation::Equation;
use crate::pair::{Operator, Sums};

pub(super) fn assemble<E: Equation>(
    near: &NearField<'_, E>,
    operators: &[Operator],
) -> Result<Vec<OperatorMatrix<E::Value>>, Error> {
    let dimension = near.space.dimension();
    let builders: Vec<_> =
        operators.iter().map(|&o| DenseBuilder::new(dimension, o != Operator::DoubleLayer)).collect();
    let unknowns: Vec<_> = near.leaves.iter().map(|leaf| leaf.unknowns(near.space)).collect();
    let count = unknowns.len() * (unknowns.len() + 1) / 2;
    // The long rows come first, in long runs, so that threads seldom write to the same one.
    let pair = |n: usize| {
        let n = count - 1 - n;
        let row = ((8 * n + 1).isqrt() - 1) / 2;
        [row, n - row * (row + 1) / 2]
    };
    let store = |[t, s]: [usize; 2], sums: &Sums, (): &mut ()| {
        for (&operator, builder) in operators.iter().zip(&builders) {
            builder.add_parts(&unknowns[t], &unknowns[s], sums.parts::<E::Value>(operator))?;
            if operator == Operator::DoubleLayer && t != s {
                builder.add(&unknowns[s], &unknowns[t], sums.mirrored())?;
            }
        }
        Ok(())
    };
    let (_, doubts) = near.integrate(count, pair, store)?;
    let finish = |builder: DenseBuilder<E::Value>| {
        let matrix = builder.build();
        let diagonal = (0..dimension).map(|i| matrix.get(i, i)).collect();
        OperatorMatrix { entries: Entries::Dense(matrix), diagonal, doubts: doubts.clone() }
    };
    Ok(builders.into_iter().map(finish).collect())
}
