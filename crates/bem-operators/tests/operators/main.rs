//! The operators against closed forms and identities, and their compressed forms against dense ones.

mod compression;
mod identities;
mod interpolation;
mod potentials;
mod spaces;
mod terms;
mod traces;

use bem_operators::Scalar;

const OPERATORS: [bem_operators::Operator; 3] = {
    use bem_operators::Operator::{DoubleLayer, Hypersingular, SingleLayer};
    [SingleLayer, DoubleLayer, Hypersingular]
};

fn norm<T: Scalar>(x: &[T]) -> f64 {
    x.iter().map(|&x| x.into().norm_sqr()).sum::<f64>().sqrt()
}

/// `|found − exact| / |exact|`.
fn error<T: Scalar>(found: &[T], exact: &[T]) -> f64 {
    assert_eq!(found.len(), exact.len());
    norm(&found.iter().zip(exact).map(|(&a, &b)| a - b).collect::<Vec<_>>()) / norm(exact)
}

/// A vector with no pattern, the same in every run.
fn rough<T: Scalar>(len: usize) -> Vec<T> {
    let entry = |i: usize, step: f64| ((i * i) as f64 * step).fract() - 0.4;
    (0..len).map(|i| T::from_parts(entry(i, 0.618_033_988_7), entry(i, 0.414_213_562_4))).collect()
}
