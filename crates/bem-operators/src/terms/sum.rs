//! All terms summed into one dense matrix as their integrals are made, so that no operator's own matrix is ever stored.

use h2_fmm::DenseBuilder;
use simd::Scalar;

use super::term::{Integral, Term};
use crate::assembly::dense;
use crate::error::check_length;
use crate::{Assembler, Doubt, Equation, Error, Operator, OperatorMatrix, SparseMatrix};

/// One of a term's maps on the splines of one group.
struct LocalMap<T> {
    /// The equations or unknowns that these splines reach, in order.
    reached: Vec<usize>,
    /// For each of those, its splines by their place in the group, with their weights.
    rows: SparseMatrix<T>,
}

impl<T: Scalar> LocalMap<T> {
    /// `map` has a row for each spline.
    fn new(map: &SparseMatrix<T>, splines: &[usize], factor: T) -> Self {
        let of_spline = |(place, &spline): (usize, &usize)| {
            map.row(spline).iter().map(move |&(other, weight)| (other, place, weight * factor))
        };
        let mut entries: Vec<(usize, usize, T)> = splines.iter().enumerate().flat_map(of_spline).collect();
        entries.sort_by_key(|entry| entry.0);
        let runs = || entries.chunk_by(|a, b| a.0 == b.0);
        let rows = runs().map(|run| run.iter().map(|&(_, place, weight)| (place, weight)));
        Self {
            reached: runs().map(|run| run[0].0).collect(),
            rows: SparseMatrix::from_rows(splines.len(), rows),
        }
    }
}

/// A term with its maps on each group.
struct LocalTerm<T> {
    operator: Operator,
    is_adjoint: bool,
    tests: Vec<LocalMap<T>>,
    trials: Vec<LocalMap<T>>,
}

/// The real and imaginary parts of a block of the sum, row after row.
struct Parts<'a> {
    reached: [&'a [usize]; 2],
    parts: [Vec<f64>; 2],
}

impl<'a> Parts<'a> {
    /// The block between these equations and unknowns, which is added to `all` if it is new. Most terms share one.
    fn find<'b, T: Scalar>(all: &'b mut Vec<Self>, reached: [&'a [usize]; 2]) -> &'b mut Self {
        let index = all.iter().position(|block| block.reached == reached).unwrap_or_else(|| {
            let len = reached[0].len() * reached[1].len();
            all.push(Self { reached, parts: [vec![0.0; len], vec![0.0; len * (T::PLANES - 1)]] });
            all.len() - 1
        });
        &mut all[index]
    }

    /// Adds `left · integrals · rightᵀ`, whose rows and columns are so many `steps` apart here.
    fn add<T: Scalar>(
        &mut self,
        [left, right]: [&LocalMap<T>; 2],
        integrals: [&[f64]; 2],
        steps: [usize; 2],
    ) {
        let width = right.rows.columns();
        let mut line = vec![T::ZERO; width];
        for i in 0..left.reached.len() {
            line.fill(T::ZERO);
            for &(row, weight) in left.rows.row(i) {
                let [re, im] = integrals.map(|part| &part[row * width..][..width]);
                for (sum, (&re, &im)) in line.iter_mut().zip(re.iter().zip(im)) {
                    *sum += weight * T::from_parts(re, im);
                }
            }
            for j in 0..right.reached.len() {
                let sum = right
                    .rows
                    .row(j)
                    .iter()
                    .fold(T::ZERO, |sum, &(column, weight)| sum + line[column] * weight)
                    .into();
                for (part, value) in self.parts.iter_mut().zip([sum.re, sum.im]).take(T::PLANES) {
                    part[i * steps[0] + j * steps[1]] += value;
                }
            }
        }
    }
}

impl<E: Equation> Assembler<'_, E> {
    /// The sum of square terms as one dense matrix, whatever the storage and the memory limit. Where their maps leave fewer
    /// unknowns than splines, or there are several operators, that takes less time and memory than a [`System`](crate::System).
    ///
    /// Each list of terms has an assembler of its own, as the regions of several media need. `mass` is the matrix of
    /// [`Integral::Mass`], if a term needs it.
    pub fn assemble_sum(
        lists: &[(Self, Vec<Term<E::Value>>)],
        mass: Option<&SparseMatrix>,
    ) -> Result<OperatorMatrix<E::Value>, Error> {
        let (assembler, terms) = lists.first().ok_or(Error::MissingMatrix)?;
        let trial = terms.first().ok_or(Error::MissingMatrix)?.trial.as_deref();
        let dimension = trial.map_or(assembler.space().dimension(), SparseMatrix::columns);
        let (builder, mut doubts) = (DenseBuilder::new(dimension, false), Vec::new());
        for (assembler, terms) in lists {
            doubts.extend(assembler.add_terms(terms, mass, &builder, dimension)?);
        }
        Ok(dense::finish(builder, doubts))
    }

    fn add_terms(
        &self,
        terms: &[Term<E::Value>],
        mass: Option<&SparseMatrix>,
        builder: &DenseBuilder<E::Value>,
        dimension: usize,
    ) -> Result<Vec<Doubt>, Error> {
        let (splines, groups, one) = (self.space().dimension(), self.groups(), E::Value::from(1.0));
        let identity = SparseMatrix::from_rows(splines, (0..splines).map(|i| [(i, one)]));
        let (mass, mut locals) = (mass.ok_or(Error::MissingMatrix), Vec::new());
        for term in terms {
            let [test, trial] = [&term.test, &term.trial].map(|map| map.as_deref().unwrap_or(&identity));
            let splines = if term.integral == Integral::Mass { mass.clone()?.rows() } else { splines };
            check_length(splines, test.columns()).and(check_length(splines, trial.rows()))?;
            check_length(dimension, test.rows()).and(check_length(dimension, trial.columns()))?;
            let Some(operator) = term.integral.operator() else {
                add_sparse(builder, term.factor, [test, trial], mass.clone()?)?;
                continue;
            };
            let on_groups = |map: &SparseMatrix<_>, factor| {
                groups.splines.iter().map(|own| LocalMap::new(map, own, factor)).collect()
            };
            locals.push(LocalTerm {
                operator,
                is_adjoint: term.integral == Integral::AdjointDoubleLayer,
                tests: on_groups(&test.transposed(), term.factor),
                trials: on_groups(trial, one),
            });
        }
        let operators: Vec<Operator> = locals.iter().map(|term| term.operator).collect();
        self.integrate(&operators, &groups, &|[t, s], integrals| {
            let mut blocks = Vec::new();
            for LocalTerm { operator, is_adjoint, tests, trials } in &locals {
                let [own, adjoint] = [*is_adjoint, !is_adjoint]
                    .map(|is_adjoint| integrals.parts::<E::Value>(*operator, is_adjoint));
                let (test, trial) = (&tests[t], &trials[s]);
                Parts::find::<E::Value>(&mut blocks, [&test.reached, &trial.reached]).add(
                    [test, trial],
                    own,
                    [trial.reached.len(), 1],
                );
                // The mirror image is the transpose of the adjoint's block.
                let (test, trial) = (&tests[s], &trials[t]);
                Parts::find::<E::Value>(&mut blocks, [&test.reached, &trial.reached]).add(
                    [trial, test],
                    adjoint,
                    [1, trial.reached.len()],
                );
            }
            for Parts { reached: [rows, columns], parts } in
                blocks.iter().filter(|block| !block.parts[0].is_empty())
            {
                builder.add_parts(rows, columns, [&parts[0], &parts[1]])?;
            }
            Ok(())
        })
    }
}

/// Adds `factor · test · matrix · trial`.
fn add_sparse<T: Scalar>(
    builder: &DenseBuilder<T>,
    factor: T,
    [test, trial]: [&SparseMatrix<T>; 2],
    matrix: &SparseMatrix,
) -> Result<(), Error> {
    let (mut columns, mut values) = (Vec::new(), Vec::new());
    for i in 0..test.rows() {
        columns.clear();
        values.clear();
        for &(spline, left) in test.row(i) {
            for &(other, entry) in matrix.row(spline) {
                columns.extend(trial.row(other).iter().map(|&(j, _)| j));
                values.extend(trial.row(other).iter().map(|&(_, right)| factor * left * right * entry));
            }
        }
        builder.add(&[i], &columns, |_, n| values[n])?;
    }
    Ok(())
}
