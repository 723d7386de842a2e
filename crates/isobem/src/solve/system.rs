//! The linear system: the operators composed with the maps from the unknowns to the densities.
//!
//! Every equation is a combination of the field's two limits on the surface, tested with the splines:
//!
//! ```text
//! r₁ = Vσ + Kμ + c Mμ,      r₂ = K′σ − Wμ + (s/2) Mσ,
//! ```
//!
//! where `c` picks the side, and the last term is there only for the direct equations.

use bem_operators::{FastDiagonalisation, Operator, OperatorMatrix, Scalar, SparseMatrix, Symbol};
use faer::Mat;
use num_complex::Complex64;
use rayon::prelude::*;

use super::layout::Layout;
use super::scheme::{Scheme, Treatment};
use super::screening::Screening;
use crate::error::Error;
use crate::problem::Problem;

/// The value of a matrix with entries `T`; a real one has no use for the imaginary part.
pub(crate) fn entry<T: Scalar>(value: Complex64) -> T {
    T::from_parts(value.re, value.im)
}

fn add<T: Scalar>(sum: &mut [T], term: Vec<T>, weight: impl Fn(usize) -> f64) {
    sum.iter_mut().zip(term).enumerate().for_each(|(i, (sum, term))| *sum += term * weight(i));
}

pub(crate) struct System<'a, T> {
    pub(crate) layout: &'a Layout,
    scheme: &'a Scheme,
    wavenumber: Complex64,
    side: f64,
    /// `V`, `K` and `W`, where they are needed.
    pub(crate) operators: [Option<OperatorMatrix<T>>; 3],
    /// `σ` and `μ` from the unknowns.
    densities: [SparseMatrix<T>; 2],
    /// The equations from `r₁` and from `r₂`.
    tests: [SparseMatrix<T>; 2],
    /// `∫ λ φᵢ φⱼ` on the patches where `λ` varies.
    pub(crate) admittance: Option<SparseMatrix<Complex64>>,
    /// For each floating body a vector `w`; adding `w wᵀ` makes the mean of its field zero.
    gauges: Vec<Vec<f64>>,
    /// The unit of `σ`'s unknowns, which makes them as large as `μ`'s at any scale.
    unit: f64,
}

/// `σ / μ` on a patch where that is a constant.
fn ratio(scheme: &Scheme, patch: usize, side: f64, wavenumber: Complex64) -> Complex64 {
    match scheme.walls[patch].treatment {
        Treatment::Combined => -Complex64::I * side * wavenumber,
        Treatment::DirectRobin => -scheme.walls[patch].admittance.constant().unwrap_or_default(),
        _ => Complex64::ZERO,
    }
}

impl<'a, T: Scalar> System<'a, T> {
    pub(crate) fn new(
        problem: &Problem,
        layout: &'a Layout,
        matrices: Vec<(Operator, OperatorMatrix<T>)>,
    ) -> Self {
        let scheme = &layout.scheme;
        let (side, wavenumber, count) =
            (problem.domain.sign(), problem.kappa(), layout.splines().dimension());
        // Without `μ` any unit serves, and the diameter takes time to find.
        let unit = if scheme.has_double_layer() {
            wavenumber.norm() + 3.0 / problem.surface.diameter()
        } else {
            1.0
        };
        let mut charge_numbers = vec![None; count];
        layout
            .charges
            .iter()
            .enumerate()
            .for_each(|(n, &spline)| charge_numbers[spline] = Some(layout.free.columns() + n));
        let map = |charge: f64, factor: &dyn Fn(usize) -> Complex64| {
            let row = |spline: usize| {
                let (factor, charge) = (
                    factor(layout.patches[spline]),
                    charge_numbers[spline].filter(|_| charge != 0.0).map(|n| (n, T::from(charge))),
                );
                let free = layout.free.row(spline).iter().filter(move |_| factor != Complex64::ZERO);
                free.map(move |&(column, weight)| (column, entry(factor * weight))).chain(charge)
            };
            SparseMatrix::from_rows(layout.dimension(), (0..count).map(row))
        };
        let of_value = |patch: usize| match scheme.walls[patch].treatment {
            Treatment::Combined => Complex64::ONE,
            Treatment::DirectRobin => scheme.walls[patch].coupling,
            _ => Complex64::ZERO,
        };
        let of_derivative =
            |patch: usize| Complex64::from(-f64::from(scheme.walls[patch].treatment != Treatment::Combined));

        let gauge = |&body: &usize| {
            let inside: Vec<f64> = layout
                .patches
                .iter()
                .map(|&patch| f64::from(layout.splines().surface().body_of(patch) == body))
                .collect();
            let weights = layout.free.transposed().apply(&layout.times_mass(&inside));
            let scale = weights.iter().sum::<f64>().powf(-0.75);
            weights.into_iter().map(|weight| weight * scale).collect()
        };
        let mut operators = [None, None, None];
        for (operator, matrix) in matrices {
            operators[operator as usize] = Some(matrix);
        }
        Self {
            densities: [
                map(unit, &|patch| ratio(scheme, patch, side, wavenumber)),
                map(0.0, &|_| Complex64::ONE),
            ],
            tests: [map(unit, &of_value).transposed(), map(0.0, &of_derivative).transposed()],
            gauges: scheme.floating.iter().map(gauge).collect(),
            admittance: None,
            layout,
            scheme,
            wavenumber,
            side,
            operators,
            unit,
        }
    }

    /// Whether the matrix is symmetric and positive definite.
    pub(crate) fn is_definite(&self) -> bool {
        T::PLANES == 1 && self.operators[1].is_none()
    }

    /// The multiples of `M μ` in `r₁` and of `M σ` in `r₂`, on a spline's patch.
    fn jumps(&self, spline: usize) -> [f64; 2] {
        match self.layout.treatment(spline) {
            Treatment::Combined => [0.5 * self.side, 0.0],
            Treatment::DirectDirichlet | Treatment::DirectRobin => [-0.5 * self.side, 0.5 * self.side],
            _ => [0.0; 2],
        }
    }

    /// The part of `σ` and `μ` that the unknowns give.
    pub(crate) fn densities(&self, x: &[T]) -> Result<[Vec<T>; 2], Error> {
        let [mut sigma, mu] = self.densities.each_ref().map(|map| map.apply(x));
        if let Some(admittance) = &self.admittance {
            let load = admittance.apply(&mu.iter().map(|&value| value.into()).collect::<Vec<Complex64>>());
            add(&mut sigma, self.layout.project(&load)?.into_iter().map(entry).collect(), |_| -1.0);
        }
        Ok([sigma, mu])
    }

    /// `r₁` and `r₂`.
    pub(crate) fn limits(&self, [sigma, mu]: [&[T]; 2]) -> Result<[Vec<T>; 2], Error> {
        let [mut value, mut derivative] = [(); 2].map(|()| vec![T::default(); sigma.len()]);
        let [has_sigma, has_mu] =
            [sigma, mu].map(|density| density.iter().any(|&value| value.into() != Complex64::ZERO));
        let [v, k, w] = self.operators.each_ref().map(Option::as_ref);
        if let Some(v) = v.filter(|_| has_sigma) {
            value = v.apply(sigma)?;
        }
        if let Some(k) = k.filter(|_| has_mu) {
            add(&mut value, k.apply(mu)?, |_| 1.0);
            add(&mut value, self.layout.times_mass(mu), |i| self.jumps(i)[0]);
        }
        if let Some(k) = k.filter(|_| has_sigma && w.is_some()) {
            derivative = k.apply_transpose(sigma)?;
            add(&mut derivative, self.layout.times_mass(sigma), |i| self.jumps(i)[1]);
        }
        if let Some(w) = w.filter(|_| has_mu) {
            add(&mut derivative, w.apply(mu)?, |_| -1.0);
        }
        Ok([value, derivative])
    }

    /// The equations' left sides, from `r₁` and `r₂`.
    pub(crate) fn test(&self, [value, derivative]: [&[T]; 2]) -> Vec<T> {
        let mut sum = self.tests[0].apply(value);
        add(&mut sum, self.tests[1].apply(derivative), |_| 1.0);
        sum
    }

    pub(crate) fn apply(&self, x: &[T]) -> Result<Vec<T>, Error> {
        let [sigma, mu] = self.densities(x)?;
        let [value, derivative] = self.limits([&sigma, &mu])?;
        let mut y = self.test([&value, &derivative]);
        for gauge in &self.gauges {
            let mean = x.iter().zip(gauge).fold(T::default(), |sum, (&x, &weight)| sum + x * weight);
            y.iter_mut().zip(gauge).for_each(|(y, &weight)| *y += mean * weight);
        }
        Ok(y)
    }

    /// Whether [`transposed_matrix`](Self::transposed_matrix) can be formed.
    pub(crate) fn is_explicit(&self) -> bool {
        self.admittance.is_none() && self.operators.iter().flatten().all(|matrix| matrix.as_dense().is_some())
    }

    /// The system's matrix, with each equation as a column.
    pub(crate) fn transposed_matrix(&self) -> Mat<T>
    where
        T: faer::traits::ComplexField,
    {
        let (size, count) = (self.layout.dimension(), self.layout.splines().dimension());
        let [v, k, w] =
            self.operators.each_ref().map(|matrix| matrix.as_ref().and_then(OperatorMatrix::as_dense));
        let mut matrix = Mat::zeros(size, size);
        matrix.par_col_iter_mut().enumerate().for_each(|(equation, mut column)| {
            // The equation's coefficients of σ and of μ.
            let mut of_density = [(); 2].map(|()| vec![T::default(); count]);
            for (limit, test) in self.tests.iter().enumerate() {
                for &(a, weight) in test.row(equation) {
                    let terms = if limit == 0 {
                        [(v, false, 1.0), (k, false, 1.0)]
                    } else {
                        [(k, true, 1.0), (w, false, -1.0)]
                    };
                    for (sums, (operator, transposed, sign)) in of_density.iter_mut().zip(terms) {
                        let Some(operator) = operator else { continue };
                        let get = |b: usize| if transposed { operator.get(b, a) } else { operator.get(a, b) };
                        sums.iter_mut().enumerate().for_each(|(b, sum)| *sum += get(b) * (weight * sign));
                    }
                    for &(b, mass) in self.layout.mass.iter().flat_map(|mass| mass.row(a)) {
                        of_density[1 - limit][b] += weight * (mass * self.jumps(a)[limit]);
                    }
                }
            }
            for (map, sums) in self.densities.iter().zip(&of_density) {
                (0..count)
                    .for_each(|b| map.row(b).iter().for_each(|&(j, weight)| column[j] += sums[b] * weight));
            }
            for gauge in &self.gauges {
                (0..gauge.len())
                    .for_each(|j| column[j] += <T as From<f64>>::from(gauge[equation] * gauge[j]));
            }
        });
        matrix
    }

    fn symbol(&self, patch: usize) -> Symbol {
        let (ratio, coupling) =
            (ratio(self.scheme, patch, self.side, self.wavenumber), self.scheme.walls[patch].coupling);
        match self.scheme.walls[patch].treatment {
            Treatment::SingleLayer | Treatment::DirectDirichlet => Symbol::SINGLE_LAYER,
            Treatment::DoubleLayer => Symbol::HYPERSINGULAR,
            Treatment::Combined => {
                Symbol { single_layer: ratio, mass: (0.5 * self.side).into(), ..Symbol::MASS }
            }
            Treatment::DirectRobin => Symbol {
                single_layer: coupling * ratio,
                mass: -0.5 * self.side * (coupling + ratio),
                ..Symbol::HYPERSINGULAR
            },
        }
    }

    /// Fast diagonalisation on each patch, between averages over the splines that share an unknown.
    pub(crate) fn fast_diagonalisation(&self) -> impl Fn(&[T]) -> Vec<T> + use<T> {
        let layout = self.layout;
        let inverse =
            FastDiagonalisation::<T>::new(layout.splines(), self.wavenumber, &|patch| self.symbol(patch));
        let of_free =
            layout.averaging(&layout.free, |spline| layout.treatment(spline) == Treatment::Combined);
        let of_charges = layout.charges.iter().map(|&spline| vec![(spline, 1.0 / self.unit)]);
        let rows = (0..of_free.rows()).map(|i| of_free.row(i).to_vec()).chain(of_charges);
        let average = SparseMatrix::from_rows(layout.splines().dimension(), rows);
        let spread = average.transposed();
        let real_inverse = |x: &[f64]| {
            let result =
                inverse.apply(&x.iter().map(|&x| T::from(x)).collect::<Vec<_>>()).unwrap_or_default();
            result.into_iter().map(|value| value.into().re).collect()
        };
        let is_electrostatic = T::PLANES == 1 && !self.scheme.has_double_layer();
        let screening = is_electrostatic.then(|| Screening::new(layout.splines(), real_inverse)).flatten();
        move |residual| {
            let residual = spread.apply(residual);
            let mut result = inverse.apply(&residual).unwrap_or_default();
            screening.iter().for_each(|screening| screening.correct(&residual, &mut result));
            average.apply(&result)
        }
    }

    /// One over the diagonal, of the terms that keep to one spline.
    pub(crate) fn jacobi(&self) -> impl Fn(&[T]) -> Vec<T> + use<T> {
        let diagonal = |n: usize, i: usize| {
            self.operators[n].as_ref().map_or(Complex64::ZERO, |matrix| matrix.diagonal()[i].into())
        };
        let find = |map: &SparseMatrix<T>, i: usize, j: usize| {
            map.row(i).iter().filter(|e| e.0 == j).map(|e| e.1.into()).sum::<Complex64>()
        };
        let of_unknown = |unknown: usize| {
            let mut sum = Complex64::ZERO;
            for (limit, test) in self.tests.iter().enumerate() {
                for &(i, weight) in test.row(unknown) {
                    let mass: f64 = self
                        .layout
                        .mass
                        .iter()
                        .flat_map(|mass| mass.row(i))
                        .filter(|e| e.0 == i)
                        .map(|e| e.1)
                        .sum();
                    let (mixed, [sigma, mu]) = (
                        diagonal(1, i) + self.jumps(i)[limit] * mass,
                        [0, 1].map(|n| find(&self.densities[n], i, unknown)),
                    );
                    sum += weight.into()
                        * if limit == 0 {
                            diagonal(0, i) * sigma + mixed * mu
                        } else {
                            mixed * sigma - diagonal(2, i) * mu
                        };
                }
            }
            entry::<T>(sum.finv())
        };
        let inverse: Vec<T> = (0..self.layout.dimension()).map(of_unknown).collect();
        move |residual| residual.iter().zip(&inverse).map(|(&r, &d)| r * d).collect()
    }
}
