//! The linear system of the walls' [forms](crate::formulation), as a list of terms.
//!
//! An integral appears in the equations of many walls, each time with its own factor. These factors go into the term's test
//! map, so each integral is applied once. Its trial map gives a density from the unknowns.

use std::sync::Arc;

use bem_operators::{
    Assembler, Doubt, Equation, Integral, Matrices, OperatorMatrix, Scalar, SparseMatrix, Term,
};
use num_complex::Complex64;

use super::layout::Layout;
use crate::error::Error;
use crate::formulation::{Density, Layers, Operand};

const FEW_PIECES: usize = 12;
const SHARP_ANGLE: f64 = 0.5;

/// The value of a matrix with entries `T`; a real one has no use for the imaginary part.
pub(super) fn entry<T: Scalar>(value: Complex64) -> T {
    T::from_parts(value.re, value.im)
}

pub(super) fn add<T: Scalar>(sum: &mut [T], term: &[T]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum += term);
}

pub(super) struct System<'a, T> {
    pub(super) layout: &'a Layout,
    /// The densities from the unknowns, apart from a varying `λ`.
    ansatz: Layers<Arc<SparseMatrix<T>>>,
    stored: Stored<T>,
    /// `∫ λ φᵢ φⱼ` on the patches where `λ` varies.
    admittance: Option<SparseMatrix<Complex64>>,
    /// For each floating body a vector `w`; adding `w wᵀ` makes the mean of its field zero.
    gauges: Vec<Vec<f64>>,
    /// The unit of `σ`'s unknowns, which makes them as large as `μ`'s at any scale.
    pub(super) unit: f64,
}

enum Stored<T> {
    /// A matrix for each operator, and the terms on each density unless that vanishes.
    Terms { of_densities: Layers<Option<bem_operators::System<T>>>, of_unknowns: bem_operators::System<T> },
    /// The sum of all terms, with a further column for each of the known densities.
    Sum(OperatorMatrix<T>),
}

/// What a system is made of, beside its integrals.
pub(super) struct Recipe<'a, T> {
    pub(super) layout: &'a Layout,
    pub(super) admittance: Option<SparseMatrix<Complex64>>,
    pub(super) unit: f64,
    /// Densities whose part in the equations is wanted.
    pub(super) known: Vec<Layers<Vec<T>>>,
    pub(super) is_summed: bool,
}

/// What assembly tells.
pub(super) struct Yield<T> {
    /// The part of each known density in the equations.
    pub(super) of_known: Vec<Vec<T>>,
    pub(super) bytes: usize,
    pub(super) far_blocks: usize,
    pub(super) doubt: Option<Doubt>,
}

impl<T: Scalar> Yield<T> {
    fn of(matrices: &[OperatorMatrix<T>]) -> Self {
        let (bytes, far_blocks) =
            (matrices.iter().map(OperatorMatrix::bytes).sum(), matrices[0].far_blocks());
        Self { of_known: Vec::new(), bytes, far_blocks, doubt: matrices[0].doubts().first().copied() }
    }
}

impl<T: Scalar> Recipe<'_, T> {
    /// Each with its density, and with this many equations.
    fn terms(&self, equations: usize) -> Vec<(Density, Term<T>)> {
        let term = |(integral, density): (Integral, Density)| {
            let factor = |spline: usize| {
                self.layout.form(spline).equation.factor(Operand::Integral(integral, density))
            };
            let map = weighted_unknowns(self.layout, self.unit, factor);
            let map = SparseMatrix::from_rows(equations, (0..map.rows()).map(|i| map.row(i).iter().copied()));
            (density, Term::new(integral).test_map(map.transposed()))
        };
        self.layout.scheme.integrals().into_iter().map(term).collect()
    }

    fn by_terms<E: Equation<Value = T>>(
        &self,
        assembler: &Assembler<'_, E>,
        ansatz: &Layers<Arc<SparseMatrix<T>>>,
    ) -> Result<(Stored<T>, Yield<T>), Error> {
        let operators = self.layout.scheme.operators();
        let matrices = assembler.assemble_all(&operators)?;
        let (found, terms) = (Yield::of(&matrices), self.terms(self.layout.dimension()));
        let matrices = Arc::new(Matrices::new(operators.into_iter().zip(matrices), self.layout.mass.clone()));
        let on = |wanted: Density| {
            let own: Vec<_> =
                terms.iter().filter(|term| term.0 == wanted).map(|term| term.1.clone()).collect();
            (!own.is_empty()).then(|| bem_operators::System::new(Arc::clone(&matrices), own)).transpose()
        };
        let of_densities = Layers { sigma: on(Density::Sigma)?, mu: on(Density::Mu)? };
        let composed =
            terms.into_iter().map(|(density, term)| term.trial_map(Arc::clone(ansatz.get(density))));
        let of_unknowns = bem_operators::System::new(matrices, composed.collect())?;
        let of_known = apply_to_densities(&of_densities, &self.known, self.layout.dimension())?;
        Ok((Stored::Terms { of_densities, of_unknowns }, Yield { of_known, ..found }))
    }

    fn as_a_sum<E: Equation<Value = T>>(
        &self,
        assembler: &Assembler<'_, E>,
        ansatz: &Layers<Arc<SparseMatrix<T>>>,
    ) -> Result<(Stored<T>, Yield<T>), Error> {
        let (size, count) = (self.layout.dimension(), self.known.len());
        let widened = Layers::from_fn(|density| {
            let row = |spline: usize| {
                let known = self
                    .known
                    .iter()
                    .enumerate()
                    .map(move |(n, known)| (size + n, known.get(density)[spline]));
                ansatz
                    .get(density)
                    .row(spline)
                    .iter()
                    .copied()
                    .chain(known.filter(|&(_, value)| value != T::ZERO))
            };
            Arc::new(SparseMatrix::from_rows(size + count, (0..self.layout.splines().dimension()).map(row)))
        });
        let terms = self
            .terms(size + count)
            .into_iter()
            .map(|(density, term)| term.trial_map(Arc::clone(widened.get(density))));
        let sum = assembler.assemble_sum(&terms.collect::<Vec<_>>(), self.layout.mass.as_deref())?;
        let column = |n: usize| {
            sum.as_dense().map_or(Vec::new(), |dense| (0..size).map(|i| dense.get(i, size + n)).collect())
        };
        let found =
            Yield { of_known: (0..count).map(column).collect(), ..Yield::of(std::slice::from_ref(&sum)) };
        Ok((Stored::Sum(sum), found))
    }
}

/// What each of these densities puts into so many equations.
fn apply_to_densities<T: Scalar>(
    terms: &Layers<Option<bem_operators::System<T>>>,
    all: &[Layers<Vec<T>>],
    equations: usize,
) -> Result<Vec<Vec<T>>, Error> {
    let mut sums = vec![vec![T::ZERO; equations]; all.len()];
    for density in [Density::Sigma, Density::Mu] {
        let Some(terms) = terms.get(density) else { continue };
        let vectors: Vec<&[T]> = all.iter().map(|densities| &densities.get(density)[..]).collect();
        sums.iter_mut().zip(terms.apply_block(&vectors)?).for_each(|(sum, product)| add(sum, &product));
    }
    Ok(sums)
}

impl<'a, T: Scalar> System<'a, T> {
    pub(super) fn assemble<E: Equation<Value = T>>(
        recipe: Recipe<'a, T>,
        assembler: &Assembler<'_, E>,
    ) -> Result<(Self, Yield<T>), Error> {
        let ansatz = Layers::from_fn(|density| Arc::new(ansatz(recipe.layout, density, recipe.unit)));
        let (stored, found) = if recipe.is_summed {
            recipe.as_a_sum(assembler, &ansatz)
        } else {
            recipe.by_terms(assembler, &ansatz)
        }?;
        let Recipe { layout, admittance, unit, .. } = recipe;
        let gauges = layout.scheme.floating.iter().map(|&body| gauge(layout, body)).collect();
        Ok((Self { layout, ansatz, stored, admittance, gauges, unit }, found))
    }

    /// Its entries, if they are stored as they are.
    pub(super) fn entries(&self) -> Option<impl Fn(usize, usize) -> T + Sync> {
        let Stored::Sum(sum) = &self.stored else { return None };
        let (dense, gauges) = (sum.as_dense()?, &self.gauges);
        Some(move |i: usize, j: usize| {
            gauges.iter().fold(dense.get(i, j), |sum, gauge| sum + T::from(gauge[i] * gauge[j]))
        })
    }

    /// Whether the pieces are too many, or meet too sharply, for a preconditioner that takes each by itself.
    pub(super) fn has_many_edges(&self) -> bool {
        let surface = self.layout.splines().surface();
        surface.patches().len() > FEW_PIECES
            || surface.interfaces().iter().any(|edge| edge.angle.abs() > SHARP_ANGLE)
    }

    /// Whether the matrix is symmetric and positive definite.
    pub(super) fn is_definite(&self) -> bool {
        let is_symmetric = |&(integral, _): &(Integral, Density)| {
            matches!(integral, Integral::SingleLayer | Integral::Hypersingular)
        };
        T::PLANES == 1 && self.layout.scheme.integrals().iter().all(is_symmetric)
    }

    /// The part of `σ` and `μ` that the unknowns give.
    pub(super) fn densities(&self, x: &[T]) -> Result<Layers<Vec<T>>, Error> {
        let mut densities = Layers::from_fn(|density| self.ansatz.get(density).apply(x));
        if let Some(admittance) = &self.admittance {
            let load =
                admittance.apply(&densities.mu.iter().map(|&value| value.into()).collect::<Vec<Complex64>>());
            let projected = self.layout.project(&load)?;
            densities.sigma.iter_mut().zip(projected).for_each(|(sigma, value)| *sigma -= entry(value));
        }
        Ok(densities)
    }

    /// `A x` for each vector.
    pub(super) fn apply(&self, vectors: &[&[T]]) -> Result<Vec<Vec<T>>, Error> {
        let size = self.layout.dimension();
        let mut products = match &self.stored {
            Stored::Terms { of_densities, .. } => {
                let densities = vectors.iter().map(|x| self.densities(x)).collect::<Result<Vec<_>, _>>()?;
                apply_to_densities(of_densities, &densities, size)?
            }
            Stored::Sum(sum) => {
                let padded: Vec<_> = vectors
                    .iter()
                    .map(|x| [x, &vec![T::ZERO; sum.dimension() - size][..]].concat())
                    .collect();
                sum.apply_block(&padded.iter().map(Vec::as_slice).collect::<Vec<_>>())?
            }
        };
        products.iter_mut().for_each(|product| product.truncate(size));
        for (x, y) in vectors.iter().zip(&mut products) {
            for gauge in &self.gauges {
                let mean = x.iter().zip(gauge).fold(T::ZERO, |sum, (&x, &weight)| sum + x * weight);
                y.iter_mut().zip(gauge).for_each(|(y, &weight)| *y += mean * weight);
            }
        }
        Ok(products)
    }

    /// The map from an operand's integrals against the splines to its part of the equations.
    pub(super) fn test_map(&self, operand: Operand) -> SparseMatrix<T> {
        weighted_unknowns(self.layout, self.unit, |spline| self.layout.form(spline).equation.factor(operand))
            .transposed()
    }

    /// A row of the matrix, unless that is compressed or `λ` varies.
    pub(super) fn row(&self, i: usize) -> Option<Vec<T>> {
        let Stored::Terms { of_unknowns, .. } = &self.stored else {
            return self.entries().map(|entry| (0..self.layout.dimension()).map(|j| entry(i, j)).collect());
        };
        let mut row = of_unknowns.row(i).filter(|_| self.admittance.is_none())?;
        for gauge in &self.gauges {
            row.iter_mut().zip(gauge).for_each(|(sum, weight)| *sum += T::from(gauge[i] * weight));
        }
        Some(row)
    }

    pub(super) fn diagonal(&self) -> Vec<T> {
        match &self.stored {
            Stored::Terms { of_unknowns, .. } => of_unknowns.diagonal(),
            Stored::Sum(sum) => sum.diagonal()[..self.layout.dimension()].to_vec(),
        }
    }
}

/// The spline coefficients of each unknown's function, each times a `factor`.
fn weighted_unknowns<T: Scalar>(
    layout: &Layout,
    unit: f64,
    factor: impl Fn(usize) -> Complex64,
) -> SparseMatrix<T> {
    let mut next_charge = layout.free.columns()..;
    let row = |spline: usize| {
        let factor = factor(spline);
        let charge = (layout.form(spline).unknown == Density::Sigma).then(|| next_charge.next()).flatten();
        let own = layout.free.row(spline).iter().copied().chain(charge.map(|unknown| (unknown, unit)));
        own.filter(move |_| factor != Complex64::ZERO)
            .map(move |(unknown, weight)| (unknown, entry(factor * weight)))
    };
    SparseMatrix::from_rows(layout.dimension(), (0..layout.splines().dimension()).map(row))
}

fn ansatz<T: Scalar>(layout: &Layout, density: Density, unit: f64) -> SparseMatrix<T> {
    weighted_unknowns(layout, unit, |spline| match (layout.form(spline).unknown, density) {
        (Density::Mu, Density::Sigma) => layout.form(spline).sigma_per_mu,
        (Density::Sigma, Density::Mu) => Complex64::ZERO,
        _ => Complex64::ONE,
    })
}

/// The integrals of the unknowns' functions over a body, scaled so that `w wᵀ` is about as large as `W`.
fn gauge(layout: &Layout, body: usize) -> Vec<f64> {
    let surface = layout.splines().surface();
    let inside: Vec<f64> =
        layout.piece_of.iter().map(|&patch| f64::from(surface.body_of(patch) == body)).collect();
    let weights = layout.free.transposed().apply(&layout.times_mass(&inside));
    let scale = weights.iter().sum::<f64>().powf(-0.75);
    weights.into_iter().map(|weight| weight * scale).collect()
}
