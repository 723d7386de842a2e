//! A linear system as a list of terms,
//!
//! ```text
//! A = Σ factor × test map × integral × trial map,
//! ```
//!
//! from which its product, its rows and its diagonal all follow.

mod matrices;
mod sum;
mod term;

use std::borrow::Cow;
use std::sync::Arc;

use simd::Scalar;

pub use matrices::Matrices;
pub use term::{Integral, Term};

use crate::error::check_length;
use crate::{Assembler, Equation, Error, Operator, SparseMatrix};

/// A sum of [`Term`]s.
///
/// On a closed surface `(½M + K) 1 = 0`:
///
/// ```
/// use bem_operators::{Assembler, Integral, Laplace, Space, System, Term};
///
/// let space = Space::uniform(&nurbs_geom::shapes::cube(), 1, 0)?;
/// let terms = vec![Term::new(Integral::Mass).times(0.5), Term::new(Integral::DoubleLayer)];
/// let system = System::assemble(&Assembler::new(&space, Laplace), terms)?;
/// assert!(system.apply(&vec![1.0; space.dimension()])?.iter().all(|y| y.abs() < 1e-6));
/// # Ok::<(), bem_operators::Error>(())
/// ```
pub struct System<T> {
    matrices: Arc<Matrices<T>>,
    terms: Vec<Term<T>>,
    rows: usize,
    columns: usize,
}

impl<T: Scalar> System<T> {
    /// Assembles the matrices that the terms need.
    pub fn assemble<E: Equation<Value = T>>(
        assembler: &Assembler<'_, E>,
        terms: Vec<Term<T>>,
    ) -> Result<Self, Error> {
        let is_needed =
            |operator: Option<Operator>| terms.iter().any(|term| term.integral.operator() == operator);
        let mut operators = vec![Operator::SingleLayer, Operator::DoubleLayer, Operator::Hypersingular];
        operators.retain(|&operator| is_needed(Some(operator)));
        let mass =
            is_needed(None).then(|| assembler.space().mass_matrix(assembler.accuracy())).transpose()?;
        let assembled = if operators.is_empty() { Vec::new() } else { assembler.assemble_all(&operators)? };
        Self::new(Arc::new(Matrices::new(operators.into_iter().zip(assembled), mass.map(Arc::new))), terms)
    }

    /// On matrices that are there already. All terms must have the same shape, and there must be one.
    pub fn new(matrices: Arc<Matrices<T>>, terms: Vec<Term<T>>) -> Result<Self, Error> {
        let mut shape = None;
        for term in &terms {
            let splines = matrices.get(term.integral)?.dimension();
            check_length(splines, term.test.as_deref().map_or(splines, SparseMatrix::columns))?;
            check_length(splines, term.trial.as_deref().map_or(splines, SparseMatrix::rows))?;
            let rows = term.test.as_deref().map_or(splines, SparseMatrix::rows);
            let columns = term.trial.as_deref().map_or(splines, SparseMatrix::columns);
            let (first_rows, first_columns) = *shape.get_or_insert((rows, columns));
            check_length(first_rows, rows).and(check_length(first_columns, columns))?;
        }
        let (rows, columns) = shape.ok_or(Error::MissingMatrix)?;
        Ok(Self { matrices, terms, rows, columns })
    }

    /// `A x`.
    pub fn apply(&self, x: &[T]) -> Result<Vec<T>, Error> {
        Ok(self.apply_block(&[x])?.remove(0))
    }

    /// `A x` for several vectors, which is faster than one by one.
    pub fn apply_block(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        vectors.iter().try_for_each(|x| check_length(self.columns, x.len()))?;
        let mut sums = vec![vec![T::ZERO; self.rows]; vectors.len()];
        for term in &self.terms {
            let densities: Vec<_> = vectors.iter().map(|x| mapped(term.trial.as_deref(), x)).collect();
            if densities.iter().all(|density| density.iter().all(|&value| value == T::ZERO)) {
                continue;
            }
            let densities: Vec<&[T]> = densities.iter().map(AsRef::as_ref).collect();
            for (sum, product) in sums.iter_mut().zip(self.matrices.get(term.integral)?.apply(&densities)?) {
                let tested = mapped(term.test.as_deref(), &product);
                sum.iter_mut().zip(tested.iter()).for_each(|(sum, &value)| *sum += term.factor * value);
            }
        }
        Ok(sums)
    }

    /// Row `i`, unless there is no such row or a matrix is compressed.
    pub fn row(&self, i: usize) -> Option<Vec<T>> {
        let mut row = (i < self.rows).then(|| vec![T::ZERO; self.columns])?;
        for term in &self.terms {
            let matrix = self.matrices.get(term.integral).ok()?;
            let mut of_splines = vec![T::ZERO; matrix.dimension()];
            for &(spline, weight) in row_of(term.test.as_deref(), i).iter() {
                matrix.add_row(spline, term.factor * weight, &mut of_splines)?;
            }
            for (spline, &value) in of_splines.iter().enumerate() {
                match &term.trial {
                    Some(trial) => trial.row(spline).iter().for_each(|&(j, weight)| row[j] += value * weight),
                    None => row[spline] += value,
                }
            }
        }
        Some(row)
    }

    /// The diagonal, for Jacobi's preconditioner. Of an unknown that joins several splines it counts only each one's integral
    /// with itself.
    pub fn diagonal(&self) -> Vec<T> {
        let mut diagonal = vec![T::ZERO; self.rows.min(self.columns)];
        for term in &self.terms {
            let Ok(matrix) = self.matrices.get(term.integral) else { continue };
            for (i, sum) in diagonal.iter_mut().enumerate() {
                for &(spline, weight) in row_of(term.test.as_deref(), i).iter() {
                    let trial = term
                        .trial
                        .as_ref()
                        .map_or(T::from(f64::from(spline == i)), |map| map.entry(spline, i));
                    *sum += term.factor * weight * matrix.diagonal_entry(spline) * trial;
                }
            }
        }
        diagonal
    }
}

fn mapped<'a, T: Scalar>(map: Option<&SparseMatrix<T>>, x: &'a [T]) -> Cow<'a, [T]> {
    map.map_or(Cow::Borrowed(x), |map| Cow::Owned(map.apply(x)))
}

fn row_of<T: Scalar>(map: Option<&SparseMatrix<T>>, i: usize) -> Cow<'_, [(usize, T)]> {
    map.map_or_else(|| Cow::Owned(vec![(i, T::from(1.0))]), |map| Cow::Borrowed(map.row(i)))
}
