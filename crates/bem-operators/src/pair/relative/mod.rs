//! Panels of many elements that touch or nearly do, integrated whole in relative coordinates.
//!
//! In each direction let `z` be the difference of the two panels' coordinates and `u` the place along a line of constant
//! `z`. The kernel is singular at `z₁ = z₂ = 0`, but along `u₁` and `u₂` it is as smooth as the surface, however fine the mesh
//! is. So it is interpolated on tiles that shrink toward the singularity, and the matrix is
//!
//! ```text
//! Σ over tiles of P₁ᵀ K P₂,
//! ```
//!
//! with the kernel's values `K` and a [`Table`](table::Table) `P` for each direction. The number of values grows with the logarithm of
//! the number of elements, and with that of their aspect ratio.

mod along;
mod band;
mod facing;
mod memo;
mod pass;
mod plan;
mod probe;
mod shear;
mod shelf;
mod table;
mod tabulate;

use simd::Buffer;

use facing::Facing;
use pass::{Pass, Scratch};
use plan::Plan;
use probe::Probe;
use shear::Pair;
pub(super) use shear::Shears;
pub(crate) use shelf::Bands;
use shelf::Shelf;

use super::section::Sight;
use super::sums::Sums;
use super::{Integrand, Settings};
use crate::Space;
use crate::equation::Equation;
use crate::panel::Region;

/// The point of a strip with these corners, for `z` and `u` in `[0, 1]`.
#[inline]
fn point([near, far]: &[[Pair; 2]; 2], z: f64, u: f64) -> Pair {
    let on_side = |side: usize| {
        let along = |[p, q]: &[Pair; 2]| p[side] + u * (q[side] - p[side]);
        along(near) + z * (along(far) - along(near))
    };
    [on_side(0), on_side(1)]
}

/// Whether a strip with these corners starts in a point.
fn is_pointed([near, far]: &[[Pair; 2]; 2]) -> bool {
    (near[1][0] - near[0][0]).abs() <= 1e-9 * (far[1][0] - far[0][0]).abs()
}

#[derive(Default)]
pub(super) struct Relative {
    shelf: Shelf,
    probe: Probe,
    scratch: Scratch,
    /// For deriving tables.
    spare: Buffer,
}

/// A pair of panels, and where its integrals go.
pub(super) struct Task<'a, E> {
    pub(super) settings: &'a Settings<E>,
    pub(super) integrand: &'a Integrand<E>,
    /// See [`Integrand::is_short`].
    pub(super) is_short: bool,
    pub(super) regions: [&'a Region; 2],
    pub(super) sights: [Sight<'a>; 2],
    pub(super) sums: &'a mut Sums,
}

impl<E: Equation> Task<'_, E> {
    /// The multiplications for a value of the integrand, with the geometry evaluated along this direction.
    fn cost(&self, direction: usize) -> usize {
        let integrand = self.integrand;
        integrand.cost(self.is_short)
            + self.sights.iter().map(|sight| sight.cost(direction, integrand.is_oriented())).sum::<usize>()
    }
}

impl Relative {
    /// Adds the integrals, or half of them for a panel with itself. Returns false and adds nothing if smaller panels are needed.
    pub(super) fn integrate<E: Equation>(
        &mut self,
        space: &Space,
        mut task: Task<'_, E>,
        shears: &Shears,
    ) -> bool {
        let facings = [0, 1].map(|d| {
            let sides = [0, 1].map(|side| (task.regions[side], task.sights[side].directions[d]));
            Facing::new(space, sides, shears.of_directions[d], (&task.settings.bands, &mut self.shelf))
        });
        let Some(plan) = Plan::new(&task, &facings, shears.touching, &mut self.probe) else { return false };
        let tables = [0, 1].map(|d| facings[d].band.tables(&plan.courses[d], &mut self.spare));
        let [first, second] = [0, 1].map(|rim| Pass::new(&plan, &tables, rim));
        let [whole, mut rest] =
            if first.cost(&task) <= second.cost(&task) { [first, second] } else { [second, first] };
        // A singular tile is two triangles, each with the rows of another direction.
        rest.tiles.retain(|tile| tile.angular.is_some());
        for pass in [whole, rest].iter().filter(|pass| !pass.tiles.is_empty()) {
            pass.run(&mut task, &mut self.scratch);
        }
        true
    }
}
