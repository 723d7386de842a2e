//! Linear functionals of the densities, as terms on each region's own matrices.

use std::sync::Arc;

use bem_operators::{Integral, Matrices, Scalar, SparseMatrix, Term};

use super::layout::Layout;
use crate::error::Error;
use crate::formulation::{Density, Layers, Operand};
use crate::scene::Carrier;

/// The matrices of one discretisation.
pub(super) struct Operators<T> {
    pub(super) carriers: Arc<[Carrier]>,
    /// For each region, on its carrier.
    pub(super) regions: Vec<Arc<Matrices<T>>>,
    /// The mass matrix of all sides.
    pub(super) local: Arc<Matrices<T>>,
}

/// The test functions of each operand: a column of spline coefficients for each row of the result.
pub(super) type Tests<'a, T> = &'a dyn Fn(Operand) -> SparseMatrix<T>;

/// A sum of integrals of `σ` and of `μ`.
pub(super) struct Terms<T>(Layers<Vec<bem_operators::System<T>>>);

/// One integral of one density.
pub(super) struct Part<T> {
    density: Density,
    /// The region on whose carrier it acts; none for the mass, which acts on the sides.
    pub(super) region: Option<usize>,
    pub(super) term: Term<T>,
}

/// Those of the scheme's integrals. They act on the densities, or on what the `ansatz` maps to those.
pub(super) fn parts<T: Scalar>(
    layout: &Layout,
    carriers: &[Carrier],
    tests: Tests<'_, T>,
    ansatz: Option<&Layers<Arc<SparseMatrix<T>>>>,
) -> Vec<Part<T>> {
    let (count, mut parts) = (layout.splines().dimension(), Vec::new());
    let identity =
        Arc::new(SparseMatrix::from_rows(count, (0..count).map(|spline| [(spline, T::from(1.0))])));
    for (integral, density) in layout.scheme.integrals() {
        let (test, trial) =
            (tests(Operand::Integral(integral, density)), ansatz.map(|maps| maps.get(density)));
        let on_sides = || {
            let term = Term::new(integral).test_map(test.transposed());
            trial.into_iter().fold(term, |term, map| term.trial_map(Arc::clone(map)))
        };
        let on_carrier = |carrier: &Carrier| match carrier.is_identity() {
            true => on_sides(),
            false => Term::new(integral).test_map(carrier.test_functions(&test).transposed()).trial_map(
                carrier.trial_map(trial.unwrap_or(&identity), usize::from(density == Density::Mu)),
            ),
        };
        let in_region = |(region, carrier)| Part { density, region: Some(region), term: on_carrier(carrier) };
        match integral {
            Integral::Mass => parts.push(Part { density, region: None, term: on_sides() }),
            _ => parts.extend(carriers.iter().enumerate().map(in_region)),
        }
    }
    parts
}

impl<T: Scalar> Terms<T> {
    /// All [`parts`].
    pub(super) fn new(
        layout: &Layout,
        operators: &Operators<T>,
        tests: Tests<'_, T>,
        ansatz: Option<&Layers<Arc<SparseMatrix<T>>>>,
    ) -> Result<Self, Error> {
        let mut systems: Layers<Vec<_>> = Layers { sigma: Vec::new(), mu: Vec::new() };
        for Part { density, region, term } in parts(layout, &operators.carriers, tests, ansatz) {
            let matrices = region.map_or(&operators.local, |region| &operators.regions[region]);
            let own = if density == Density::Sigma { &mut systems.sigma } else { &mut systems.mu };
            own.push(bem_operators::System::new(Arc::clone(matrices), vec![term])?);
        }
        Ok(Self(systems))
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = &bem_operators::System<T>> {
        self.0.sigma.iter().chain(&self.0.mu)
    }

    /// Their `rows` values for each pair of densities.
    pub(super) fn apply(&self, rows: usize, all: &[Layers<Vec<T>>]) -> Result<Vec<Vec<T>>, Error> {
        let mut sums = vec![vec![T::ZERO; rows]; all.len()];
        for density in [Density::Sigma, Density::Mu] {
            let vectors: Vec<&[T]> = all.iter().map(|densities| &densities.get(density)[..]).collect();
            for part in self.0.get(density) {
                for (sum, product) in sums.iter_mut().zip(part.apply_block(&vectors)?) {
                    sum.iter_mut().zip(product).for_each(|(sum, term)| *sum += term);
                }
            }
        }
        Ok(sums)
    }
}
