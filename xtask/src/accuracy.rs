//! Measures of error.

use anyhow::Result;
use benchmarks::Exact;
use isobem::{Complex64, Solution, Vec3};

pub(crate) fn max_error(solution: &Solution, exact: Exact, points: &[Vec3]) -> Result<f64> {
    let field = solution.evaluate(points)?;
    Ok(largest(field.values().iter().zip(points).map(|(value, &point)| (value - exact.at(point)).norm())))
}

/// The largest difference, over the largest exact value.
pub(crate) fn relative_error(values: &[Complex64], exact: &[Complex64]) -> f64 {
    largest(values.iter().zip(exact).map(|(a, b)| (a - b).norm())) / largest(exact.iter().map(|b| b.norm()))
}

/// The largest of some errors. Unlike `f64::max` it keeps a NaN, and an empty list gives one, so that both fail a check.
pub(crate) fn largest(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::claim::Claim;

    #[test]
    fn a_missing_or_undefined_error_is_a_miss() {
        for errors in [vec![], vec![f64::NAN, 0.0], vec![0.0, f64::NAN, 0.5], vec![0.5, 2.0, 0.0]] {
            assert!(!Claim::at_most("error", largest(errors), 1.0).holds);
        }
        assert!(Claim::at_most("error", largest([0.5, 1.0]), 1.0).holds);
    }
}
