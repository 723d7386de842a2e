//! The rule in relative coordinates, for panels of many elements that touch or nearly do. `docs/relative-coordinates.md`
//! derives it.
//!
//! In each direction let `z` be the difference of the two panels' coordinates and `u` the place along a line of constant
//! `z`. The kernel is singular at `z₁ = z₂ = 0`, but along `u₁` and `u₂` it is as smooth as the surface, however fine the mesh
//! is. So it is interpolated on tiles that shrink toward the singularity, and the matrix is
//!
//! ```text
//! Σ over tiles of P₁ᵀ K P₂,
//! ```
//!
//! with the kernel's values `K` and a table `P` of the splines' moments for each direction. The number of values grows with
//! the logarithm of the number of elements, and with that of their aspect ratio.
//!
//! | step | modules |
//! |---|---|
//! | `z` in each direction, and its strips | [`coordinate`], [`strip`] |
//! | the tiles, and their numbers of points | [`tiling`], with [`sampler`] and [`orders`] |
//! | the tables `P` | [`table`], from [`products`], [`moments`] and [`line_integrals`]; shared through [`direction`] and [`cache`] |
//! | the values `K` | [`kernel_matrix`] |
//! | the sum | [`sum`] |

mod cache;
mod coordinate;
mod direction;
mod kernel_matrix;
mod line_integrals;
mod memo;
mod moments;
mod orders;
mod products;
mod sampler;
mod spans;
mod strip;
mod sum;
mod table;
mod task;
mod tiling;

pub(super) use cache::SharedTables;
use cache::ThreadTables;
pub(super) use coordinate::RelativeCoordinates;
use direction::Direction;
use moments::TableBuffers;
pub(super) use products::TableAccuracy;
use sampler::DistanceSampler;
use sum::{SumBuffers, TileSum};
pub(super) use task::Task;
use tiling::Tiling;

use super::local::LocalMatrices;
use crate::Space;
use crate::equation::Equation;
use crate::work::{self, Rule};

/// The tables that one thread has used, and its scratch space.
#[derive(Default)]
pub(super) struct RelativeRule {
    tables: ThreadTables,
    sampler: DistanceSampler,
    for_tables: TableBuffers,
    for_sums: SumBuffers,
}

impl RelativeRule {
    /// Adds the integrals, or half of them for a panel with itself. Returns false and adds nothing if smaller panels are needed.
    pub(super) fn integrate<E: Equation>(
        &mut self,
        space: &Space,
        shared: &SharedTables,
        task: &Task<'_, E>,
        matrices: &mut LocalMatrices,
    ) -> bool {
        let directions = [0, 1].map(|d| {
            Direction::new(space, task.axes(d), task.coordinates.of_directions[d], shared, &mut self.tables)
        });
        let Some(tiling) = Tiling::new(task, &directions, &mut self.sampler) else { return false };
        note_rules(task, &directions, &tiling);
        let tables = [0, 1].map(|d| directions[d].tables.of_rules(&tiling.rules[d], &mut self.for_tables));

        let [first, second] = [0, 1].map(|rows| TileSum::new(&tiling, &directions, &tables, rows));
        let [cheaper, dearer] =
            if first.cost(task) <= second.cost(task) { [first, second] } else { [second, first] };
        // A singular tile is two triangles, and each needs the rows of another direction.
        for sum in [cheaper, dearer.only_singular_tiles()] {
            sum.add_to(matrices, task, &mut self.for_sums);
        }
        true
    }
}

fn note_rules<E>(task: &Task<'_, E>, directions: &[Direction; 2], tiling: &Tiling) {
    let patches = task.regions.map(|region| region.patch);
    work::note(
        if task.coordinates.is_touching { Rule::RelativeTouching } else { Rule::RelativeNear },
        patches,
    );
    if directions.iter().any(|direction| direction.products().is_mirrored) {
        work::note(Rule::FoldedTable, patches);
    }
    if tiling.rules.iter().flatten().any(|rule| rule.strip.is_logarithmic) {
        work::note(Rule::LogarithmicStrip, patches);
    }
}
