//! Rules to a tolerance: cells are split toward near-singularities, and each variable gets the order it needs.

use std::collections::VecDeque;

use crate::Error;
use crate::cell::{Cell, CellRule};
use crate::geometry::PairGeometry;
use crate::smoothness::Smoothness;
use crate::survey::{Survey, Variable};

/// Chooses rules for `∫∫ φ(x) k(X(x) − Y(y)) ψ(y)`, where `k(d)` is like `e^(iκ|d|) / |d|ˢ` and `φ`, `ψ` are polynomials.
#[derive(Clone, Copy, Debug)]
pub struct Planner {
    /// `−ln` of the tolerance.
    decay: f64,
    degree: f64,
    wavenumber: f64,
    damping: f64,
    singularity: i32,
}

/// A rule for a pair of squares.
#[derive(Clone, Debug, Default)]
pub struct PairRule {
    cells: Vec<CellRule>,
    resolved: bool,
}

impl PairRule {
    /// Its cells.
    pub fn cells(&self) -> &[CellRule] {
        &self.cells
    }

    /// False if splitting stopped at its limit, as it does where squares cross, so that the tolerance may be missed.
    pub fn is_resolved(&self) -> bool {
        self.resolved
    }

    /// The rule's value for the integral of `f(x, y)`.
    pub fn integrate(&self, mut f: impl FnMut([f64; 2], [f64; 2]) -> f64) -> f64 {
        let mut sum = 0.0;
        self.cells.iter().for_each(|cell| cell.for_each(|x, y, weight| sum += weight * f(x, y)));
        sum
    }
}

/// The most cells of a rule from this decay on. Along a line of near contact their number grows with the digits, so a looser
/// tolerance can give up sooner on squares that cross.
const MAX_CELLS: f64 = 6000.0;
const DECAY_OF_MAX_CELLS: f64 = 16.0;
const LEAST_MAX_CELLS: f64 = 2500.0;
const MAX_POINTS: usize = 48;

/// A damped kernel must have fallen by this many more powers of e, for the area that lies beyond and the survey's error.
const REACH_MARGIN: f64 = 4.0;

impl Planner {
    /// For this error relative to the integral of `|k|`, with constant polynomials, `κ = 0` and `s = 1`.
    pub fn new(tolerance: f64) -> Result<Self, Error> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::Tolerance(tolerance));
        }
        // The estimates are for the worst line of a cell, and an integral averages over all.
        Ok(Self {
            decay: (-tolerance.max(1e-16).ln() - 0.7).max(4.0),
            degree: 0.0,
            wavenumber: 0.0,
            damping: 0.0,
            singularity: 1,
        })
    }

    /// For polynomials of this degree in each direction.
    ///
    /// The tolerance then holds for polynomials that resolve a smooth function, whose higher terms are small. The highest
    /// terms alone get two or three digits, which is all that a Galerkin method needs to stay stable and keep its order.
    #[must_use]
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: degree as f64, ..self }
    }

    /// For a kernel that oscillates or decays at the rate `|κ|`.
    #[must_use]
    pub fn wavenumber(self, magnitude: f64) -> Self {
        Self { wavenumber: magnitude.abs(), ..self }
    }

    /// For a kernel that falls like `e^(−rate · |d|)`. Cells on which it is negligible are left out, so that the cost grows
    /// only with the logarithm of the rate.
    #[must_use]
    pub fn damping(self, rate: f64) -> Self {
        Self { damping: rate.max(0.0), ..self }
    }

    /// For a kernel like `1/|d|²`, such as the double layer's. On identical squares it must still be like `1/|d|`.
    #[must_use]
    pub fn strongly_singular(self) -> Self {
        Self { singularity: 2, decay: self.decay + 2.0, ..self }
    }

    /// The rule on `cells`, which come from [`Cell::touching`] or [`Cell::near`].
    pub fn plan(&self, cells: &[Cell], geometry: &impl PairGeometry) -> PairRule {
        let mappings = geometry.smoothness();
        let surveyed = |cell: Cell| (cell, Survey::of(&cell, geometry));
        let mut pending: VecDeque<_> = cells.iter().copied().map(surveyed).collect();
        let size = |survey: &Survey, closeness: f64| {
            survey.measure / (survey.mean_distance * closeness).powi(self.singularity)
        };
        let mean = pending.iter().map(|(_, survey)| size(survey, 1.0)).sum::<f64>() / cells.len() as f64;
        let most_cells = (MAX_CELLS * (self.decay / DECAY_OF_MAX_CELLS).powi(3))
            .clamp(LEAST_MAX_CELLS, MAX_CELLS) as usize;
        let mut rule = PairRule { cells: Vec::with_capacity(cells.len()), resolved: true };
        while let Some((cell, survey)) = pending.pop_front() {
            let reach = (self.decay + REACH_MARGIN) / self.damping.abs();
            if survey.least_distance > reach {
                continue;
            }
            let length = |k: usize| survey.variables[k].length;
            let longest = (0..4).rev().max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
            if length(longest) > reach && rule.cells.len() + pending.len() < most_cells {
                pending.extend(cell.split(longest, 0.5).map(surveyed));
                continue;
            }
            // A cell that adds little needs fewer digits; not quite in proportion, as there may be many such.
            let share = size(&survey, survey.closeness.max(0.03)) / mean;
            let decay = if share < 1.0 { self.decay + 0.75 * share.ln() } else { self.decay };
            let points = [0, 1, 2, 3].map(|k| self.points(&survey.variables[k], &mappings, decay, k == 0));
            let rho = |k: usize| survey.variables[k].smoothness.rho();
            let crowded =
                |&k: &usize| points[k] > MAX_POINTS || (rho(k) < 2.2 && points[k] as f64 > 9.0 + self.degree);
            let worst = (0..4).filter(crowded).min_by(|&a, &b| rho(a).total_cmp(&rho(b)));
            match worst {
                Some(k) if rule.cells.len() + pending.len() < most_cells => {
                    let at = if rho(k) < 2.2 { survey.variables[k].nearest.clamp(0.25, 0.75) } else { 0.5 };
                    pending.extend(cell.split(k, at).map(surveyed));
                }
                Some(_) => {
                    rule.resolved = false;
                    rule.cells
                        .push(CellRule { cell, points: points.map(|n| n.min(6 + self.degree as usize)) });
                }
                None => rule.cells.push(CellRule { cell, points }),
            }
        }
        rule
    }

    fn points(&self, variable: &Variable, mappings: &[Smoothness; 4], decay: f64, outermost: bool) -> usize {
        let mut smoothness = variable.smoothness.oscillating(self.wavenumber * variable.length);
        let mut polynomial = 0.0;
        for (&extent, mapping) in variable.extents.iter().zip(mappings).filter(|(extent, _)| **extent > 1e-14)
        {
            smoothness = smoothness.and(if extent > 0.9 { *mapping } else { mapping.on_part(extent) });
            // On a short range a polynomial is nearly one of lower degree.
            polynomial += if extent > 0.3 {
                self.degree
            } else {
                self.degree.min(decay.max(5.0) / (2.0 / extent).ln())
            };
        }
        let jacobian = if outermost { 2.0 } else { 0.5 };
        let kept = (0.7 * polynomial).max(polynomial.min(2.0 * self.degree));
        let stable = kept.max((polynomial + 1.0).min(0.4 * polynomial + 0.27 * decay))
            + smoothness.degree(decay.min(3.0));
        let accurate = 0.3 * polynomial + smoothness.degree(decay);
        (0.5 * (stable.max(accurate) + jacobian)).ceil().min(1e6) as usize
    }
}
