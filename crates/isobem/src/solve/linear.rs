//! Solving the linear system for any number of right-hand sides, by iteration or factorisation.

use std::cell::OnceCell;

use bem_operators::{Operator, Scalar};
use krylov::{Options, Statistics, Status};

use super::factors::{Entry, Factors};
use super::layout::operator;
use super::lockstep::{self, Map, Maps};
use super::precondition::{self, Inverse};
use super::schwarz;
use super::system::{System, add, norm};
use crate::error::Error;
use crate::formulation::Scheme;
use crate::numerics::{Numerics, Preconditioner, Solver};
use crate::report::Progress;

/// The iterations that a right-hand side takes on a simple shape.
const TYPICAL_ITERATIONS: f64 = 30.0;

/// The same where interfaces couple several regions.
const ACROSS_INTERFACES: f64 = 60.0;

/// Fast diagonalisation takes the two faces of a plate apart. These are the iterations on bodies whose thickness is below this
/// share of the root of their area.
const ON_THIN_BODIES: f64 = 90.0;
const THIN: f64 = 0.02;

/// With the hypersingular operator and no dense sum, they grow about as the root of the number of patches, from so many on.
const FEW_PATCHES: f64 = 25.0;

/// An iteration is given at least so many steps before a factorisation takes over, and at most so many if none can.
const LEAST_PATIENCE: f64 = 60.0;
const MOST_ITERATIONS: usize = 2000;

/// The most right-hand sides that share their products. More gain little, and each has a Krylov basis of its own.
const LARGEST_BLOCK: usize = 8;

/// With fewer unknowns the matrices stay in the cache, and a block is no faster than its vectors.
const SMALLEST_FOR_BLOCKS: usize = 1000;

/// Under refinement, the residual's sum of moduli may be this share of the tolerance, relative to the right-hand side's.
const RESIDUAL_LOAD: f64 = 0.1;
const MOST_CORRECTIONS: usize = 3;

/// Round-off in the product can keep a residual this large.
const ROUND_OFF: f64 = 1e-11;

/// How the linear solver did, at worst.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub(crate) iterations: usize,
    pub(crate) residual: f64,
    pub(crate) converged: bool,
    pub(crate) seconds: f64,
}

impl Outcome {
    /// Before any solve.
    pub(super) const NONE: Self = Self { iterations: 0, residual: 0.0, converged: true, seconds: 0.0 };

    /// Takes in one more solve, unless its result is no better than zero.
    pub(super) fn record(&mut self, iterations: usize, residual: f64, converged: bool) -> Result<(), Error> {
        if residual.is_nan() || (iterations == 0 && residual >= 1.0) {
            return Err(Error::Breakdown);
        }
        self.iterations = self.iterations.max(iterations);
        self.residual = self.residual.max(residual);
        self.converged &= converged;
        Ok(())
    }
}

/// Krylov vectors that GMRES keeps before it goes on by short recurrences.
fn restart_length(unknowns: usize) -> usize {
    (30_000_000 / unknowns.max(1)).clamp(100, MOST_ITERATIONS)
}

/// The iterations that a right-hand side is expected to take. A factorisation that costs less is made at once.
pub(super) fn typical_iterations(scheme: &Scheme, is_summed: bool) -> f64 {
    let patches = if !is_summed && scheme.operators().contains(&Operator::Hypersingular) {
        scheme.walls.len() as f64
    } else {
        0.0
    };
    let is_coupled = scheme.walls.iter().any(|wall| wall.form.transmission.is_some());
    let surface = &scheme.scene.surface;
    let is_thin = || surface.volume().is_some_and(|volume| 2.0 * volume < THIN * surface.area().powf(1.5));
    let on_few_patches = match is_coupled {
        true => ACROSS_INTERFACES,
        false if !is_summed && is_thin() => ON_THIN_BODIES,
        false => TYPICAL_ITERATIONS,
    };
    on_few_patches * (patches / FEW_PATCHES).max(1.0).sqrt()
}

/// The time of a factorisation over that of a product with so many `entries`.
pub(super) fn factorisation_in_products<T: Scalar>(unknowns: usize, entries: f64) -> f64 {
    // Typical of two cores.
    const MULTIPLICATIONS_A_SECOND: f64 = 8e10;
    const SECONDS_TO_GATHER_AN_ENTRY: f64 = 6e-9;
    const SECONDS_TO_APPLY_A_NUMBER: f64 = 1.5e-10;
    const SECONDS_FOR_ANY_PRODUCT: f64 = 6e-5;
    let planes = T::PLANES as f64;
    let factorisation = (unknowns as f64).powi(3) * planes * planes / MULTIPLICATIONS_A_SECOND
        + entries * SECONDS_TO_GATHER_AN_ENTRY;
    factorisation / (entries * planes * SECONDS_TO_APPLY_A_NUMBER + SECONDS_FOR_ANY_PRODUCT)
}

/// Iterative refinement of `x` until `Σ|b − Ax|` is at most `allowed` times `Σ|b|`. Returns the further iterations.
///
/// A result errs by the residual weighted with its dual, which that sum bounds. GMRES judges by the coefficients instead, and
/// those on the tiny elements at a jump of the data can drown all others.
fn correct<T: Scalar>(
    matrix: Map<'_, T>,
    side: &[T],
    x: &mut [T],
    allowed: f64,
    solve: impl Fn(&[T], &mut [T], f64) -> Result<Statistics, Error>,
) -> Result<usize, Error> {
    let sum = |values: &[T]| values.iter().map(|value| value.modulus()).sum::<f64>();
    let mut iterations = 0;
    for _ in 0..MOST_CORRECTIONS {
        let residual: Vec<T> = side.iter().zip(matrix(x)).map(|(&b, product)| b - product).collect();
        let excess = sum(&residual) / (allowed.max(ROUND_OFF) * sum(side));
        if excess <= 1.0 || !excess.is_finite() {
            break;
        }
        let mut correction = vec![T::ZERO; x.len()];
        let statistics = solve(&residual, &mut correction, (0.1 / excess).max(ROUND_OFF))?;
        iterations += statistics.iterations;
        match statistics.status {
            Status::Stopped => return Err(Error::Stopped),
            _ if statistics.residual < 1.0 => add(x, &correction),
            _ => break,
        }
    }
    Ok(iterations)
}

pub(super) struct LinearSolver<'a, T> {
    numerics: &'a Numerics,
    /// The iterations after which a factorisation would have been cheaper, if one is allowed.
    patience: Option<usize>,
    /// The right-hand sides that are iterated together.
    block: usize,
    factors: Option<Factors<T>>,
    preconditioner: OnceCell<Inverse<T>>,
}

impl<'a, T: Entry> LinearSolver<'a, T> {
    /// For `count` right-hand sides in all, with `spare` bytes to work in.
    pub(super) fn new(system: &System<'_, T>, numerics: &'a Numerics, count: usize, spare: f64) -> Self {
        let layout = system.layout;
        let (size, is_summed) = (layout.dimension(), system.is_summed());
        let vectors = spare / (size * size_of::<T>()) as f64;
        let is_free = numerics.max_iterations.is_none() && numerics.preconditioner != Preconditioner::Jacobi;
        let patience = match numerics.solver {
            Solver::Direct => Some(0),
            Solver::Auto if is_free && vectors >= 1.2 * size as f64 => {
                let entries = match is_summed {
                    true => size * size,
                    false => layout.splines().dimension().pow(2) * layout.scheme.operators().len(),
                };
                let products = factorisation_in_products::<T>(size, entries as f64) / count as f64;
                Some(if products < typical_iterations(&layout.scheme, is_summed) {
                    0
                } else {
                    products.max(LEAST_PATIENCE) as usize
                })
            }
            _ => None,
        };
        let bases = numerics.agreed(0.5 * vectors / restart_length(size) as f64) as usize;
        let block = if size < SMALLEST_FOR_BLOCKS { 1 } else { bases.clamp(1, LARGEST_BLOCK) };
        let patience = patience.filter(|_| system.row(0).is_some());
        Self { numerics, patience, block, factors: None, preconditioner: OnceCell::new() }
    }

    /// A value as all members of the team take it.
    pub(super) fn agreed(&self, value: f64) -> f64 {
        self.numerics.agreed(value)
    }

    /// Solves to the relative residual `target`, and adds to `outcome` how that went.
    pub(super) fn solve(
        &mut self,
        system: &System<'_, T>,
        sides: &[Vec<T>],
        target: f64,
        outcome: &mut Outcome,
    ) -> Result<Vec<Vec<T>>, Error> {
        let mut solutions = Vec::new();
        while self.patience != Some(0) && solutions.len() < sides.len() {
            let block = &sides[solutions.len()..sides.len().min(solutions.len() + self.block)];
            for result in self.iterate(system, block, target) {
                let (x, statistics) = result?;
                if !self.accepts(system, &statistics, outcome)? {
                    self.patience = Some(0);
                    break;
                }
                solutions.push(x);
            }
        }
        if solutions.len() < sides.len() {
            solutions.extend(self.by_factors(system, &sides[solutions.len()..], target, outcome)?);
        }
        Ok(solutions)
    }

    fn iterate(
        &self,
        system: &System<'_, T>,
        sides: &[Vec<T>],
        target: f64,
    ) -> Vec<Result<(Vec<T>, Statistics), Error>> {
        let (numerics, size, is_definite) = (self.numerics, system.layout.dimension(), system.is_definite());
        let inverse = self.preconditioner.get_or_init(|| match numerics.preconditioner {
            Preconditioner::Jacobi => precondition::jacobi(system),
            Preconditioner::FastDiagonalisation => {
                match system.approximate_entries().filter(|_| system.has_many_edges() && !is_definite) {
                    Some(entry) => schwarz::restricted(size, &entry),
                    None => super::interfaces::across_regions(system, &|kappa| {
                        precondition::fast_diagonalisation(system, kappa)
                    }),
                }
            }
        });
        let product = |block: &[&[T]]| {
            system.apply(block).unwrap_or_else(|_| vec![vec![T::from(f64::NAN); size]; block.len()])
        };
        let limit = numerics.max_iterations.or(self.patience).unwrap_or(MOST_ITERATIONS);
        let options_for = |target: f64| {
            Options::new(target).max_iterations(limit).restart(restart_length(size)).short_recurrences()
        };
        let options = options_for(target);
        let solve = |index: usize, maps: Maps<'_, T>| {
            let (a, p) = (operator(size, maps.matrix), operator(size, maps.preconditioner));
            let monitor =
                |iteration, residual| numerics.tell(Progress::Iterating { iteration, residual, target });
            let mut x = vec![T::ZERO; size];
            if is_definite {
                let statistics = krylov::cg(&a, &p, &sides[index], &mut x, &options, monitor)?;
                return Ok((x, statistics));
            }
            let mut statistics = krylov::gmres(&a, &p, &sides[index], &mut x, &options, monitor)?;
            if numerics.level.is_none() && statistics.converged() {
                let allowed = (RESIDUAL_LOAD * numerics.tolerance).max(10.0 * target);
                statistics.iterations +=
                    correct(maps.matrix, &sides[index], &mut x, allowed, |residual, correction, target| {
                        Ok(krylov::gmres(&a, &p, residual, correction, &options_for(target), monitor)?)
                    })?;
            }
            Ok((x, statistics))
        };
        lockstep::solve_all(sides.len(), &product, inverse, &solve)
    }

    /// Whether an iteration's result stands. If not, it is time to factorise.
    fn accepts(
        &self,
        system: &System<'_, T>,
        statistics: &Statistics,
        outcome: &mut Outcome,
    ) -> Result<bool, Error> {
        let converged = statistics.converged()
            || (statistics.status == Status::Stagnated && statistics.residual < ROUND_OFF);
        match statistics.status {
            Status::Stopped => Err(Error::Stopped),
            // A factorisation would solve with the same spoilt matrix.
            Status::Breakdown if system.is_definite() => Err(Error::Breakdown),
            _ if !converged && self.patience.is_some() => Ok(false),
            Status::Breakdown => Err(Error::Breakdown),
            _ => outcome.record(statistics.iterations, statistics.residual, converged).map(|()| true),
        }
    }

    fn by_factors(
        &mut self,
        system: &System<'_, T>,
        sides: &[Vec<T>],
        target: f64,
        outcome: &mut Outcome,
    ) -> Result<Vec<Vec<T>>, Error> {
        if self.factors.is_none() {
            self.numerics.announce(Progress::Factorising)?;
        }
        let solve = self.factors.get_or_insert_with(|| {
            T::factorise(system.layout.dimension(), &|i| system.row(i).unwrap_or_default())
        });
        let residuals = |solutions: &[Vec<T>]| -> Result<Vec<Vec<T>>, Error> {
            let products = system.apply(&solutions.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
            let missed = |(side, product): (&Vec<T>, Vec<T>)| {
                side.iter().zip(product).map(|(&b, ax)| b - ax).collect()
            };
            Ok(sides.iter().zip(products).map(missed).collect())
        };
        // A singular matrix shows in the first one.
        let relative_residual = |solutions: &[Vec<T>]| -> Result<f64, Error> {
            Ok(norm(&residuals(&solutions[..1])?[0]) / norm(&sides[0]).max(f64::MIN_POSITIVE))
        };
        let (mut solutions, target) = (solve(sides), target.max(10.0 * ROUND_OFF));
        let mut residual = relative_residual(&solutions)?;
        // Pivoting loses digits where elements differ in size by many decades, and iterative refinement restores them.
        for _ in 0..MOST_CORRECTIONS {
            if !(target..1.0).contains(&residual) {
                break;
            }
            let corrections = solve(&residuals(&solutions)?);
            solutions.iter_mut().zip(corrections).for_each(|(x, correction)| add(x, &correction));
            residual = relative_residual(&solutions)?;
        }
        outcome.record(0, residual, residual <= target)?;
        Ok(solutions)
    }
}
