//! Sauter and Schwab's rule, for single elements that touch or nearly do, by sum factorisation.
//!
//! The [`Planner`](quadrature::Planner) covers the four-dimensional domain with [`Cell`]s, in which Duffy's substitution cancels
//! the singularity, and gives each a Gauss rule. At a fixed value of a cell's radial variable, that rule is the tensor product
//! of two lists of points `(x, y)`, one list for each direction. `quadrature` calls them the *rim*, which has one variable left,
//! and the *core*, which has two. The local matrix is then
//!
//! ```text
//! P₁ᵀ K P₂,     P[a][i, j] = wₐ Nᵢ(xₐ) Nⱼ(yₐ),
//! ```
//!
//! where the integrand `K` has a row for each point of the rim and a column for each point of the core. That takes about
//! `(p + 1)²` operations a point, or `p + 1` where the core is a rectangle. Each lane of a register takes another value of the
//! radial variable, so no loop is too short for the registers.

mod batch;
mod element;
mod factorised;
mod outer;

use std::any::Any;

use quadrature::{Cell, CellRule, GaussRule, Relation};
use simd::Vector;

use batch::{Batch, CellKind};
pub(super) use element::{ElementPair, ElementPart};
use factorised::{FactorisedSum, Task};

use super::integrand::Integrand;
use super::local::LocalMatrices;
use crate::equation::Equation;
use crate::work::{Kind, Meter, Rule};

/// The rule's scratch space: a [`FactorisedSum`] of whichever register type is in use.
#[derive(Default)]
pub(super) struct SauterSchwabRule(Option<Box<dyn Any>>);

impl SauterSchwabRule {
    /// The case of two squares with these relations, and the cells that the planner starts from.
    pub(super) fn cells(
        relations: [Relation; 2],
        is_touching: bool,
        is_identical: bool,
    ) -> (Rule, Vec<Cell>) {
        if !is_touching || relations.contains(&Relation::Apart) {
            (Rule::NearElements, Cell::near(relations))
        } else if is_identical {
            // Every other cell is the mirror image of the one before, which symmetry gives.
            (Rule::IdenticalElements, Cell::touching(relations).into_iter().step_by(2).collect())
        } else if relations.contains(&Relation::Along) {
            (Rule::CommonEdge, Cell::touching(relations))
        } else {
            (Rule::CommonVertex, Cell::touching(relations))
        }
    }

    pub(super) fn integrate<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        elements: &ElementPair<'_>,
        cells: &[CellRule],
        matrices: &mut LocalMatrices,
    ) {
        let _meter = start_meter(integrand, elements, cells);
        let (mut task, cells) = (Task { integrand, elements, matrices }, sorted_for_batches(cells));
        simd::vectorized!(|zero| self.run(zero, &mut task, &cells));
    }

    #[inline(never)]
    fn run<V: Vector, E: Equation>(
        &mut self,
        zero: V,
        task: &mut Task<'_, E>,
        cells: &[(CellKind, &CellRule)],
    ) {
        let kept = self.0.take().and_then(|any| any.downcast().ok());
        let mut sum = kept.unwrap_or_else(|| Box::new(FactorisedSum::new(zero)));
        for same_rim in cells.chunk_by(|(a, _), (b, _)| a.rim_direction == b.rim_direction) {
            for same_kind in same_rim.chunk_by(|(a, _), (b, _)| a == b) {
                let mut batch = Batch::new(same_kind[0].0);
                for (_, rule) in same_kind {
                    for (radius, weight) in GaussRule::clamped(rule.points[0]).iter() {
                        batch.push(rule.cell.slice(radius), weight, rule.points);
                        if batch.len == V::LANES {
                            sum.add(task, &mut batch);
                        }
                    }
                }
                sum.add(task, &mut batch);
            }
            sum.flush(task, same_rim[0].0.rim_direction);
        }
        self.0 = Some(sum);
    }
}

/// The cells by kind, and then by size: all lanes of a batch take as many points as its largest cell.
fn sorted_for_batches(cells: &[CellRule]) -> Vec<(CellKind, &CellRule)> {
    let mut sorted: Vec<_> = cells.iter().map(|rule| (CellKind::of(&rule.cell), rule)).collect();
    sorted.sort_by_key(|&(kind, rule)| (kind, rule.points[2] * rule.points[3], rule.points[1]));
    sorted
}

fn start_meter<E: Equation>(
    integrand: &Integrand<E>,
    elements: &ElementPair<'_>,
    cells: &[CellRule],
) -> Meter {
    let mut meter = Meter::start(Kind::Singular);
    let (components, splines) = (integrand.components.len(), elements.splines_per_span);
    for CellRule { cell, points } in cells {
        let (rows, columns) = (points[0] * points[1], points[2] * points[3]);
        let of_chart =
            |part: &ElementPart<'_>| part.view.cost(1 - cell.rim_direction(), integrand.is_oriented());
        let per_value = if cell.has_rectangular_core() {
            components * splines
        } else {
            components * splines * (splines + 1) + elements.parts.iter().map(of_chart).sum::<usize>()
        };
        meter.add(rows * columns, integrand.cost(false) + per_value);
        meter.add_products(rows * components * splines.pow(4));
    }
    meter
}
