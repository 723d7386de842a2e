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
//! with the kernel's values `K` and a [`Table`] `P` for each direction. The number of values grows with the logarithm of
//! the number of elements, and with that of their aspect ratio.

mod along;
mod band;
mod memo;
mod plan;
mod shear;
mod tabulate;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use h2_fmm::simd::{Buffer, Factor, Line, gemm};

use band::{Band, Table, hull};
use memo::Memo;
use plan::{Plan, Tile};
use shear::Pair;
pub(super) use shear::Shears;
use tabulate::{Columns, Rows, Tabulator};

use super::Settings;
use super::lists::Sight;
use super::sums::Sums;
use crate::Space;
use crate::equation::Equation;
use crate::panel::Region;
use crate::work::{self, Kind};

/// Rows of `K` computed at a time, so that they stay in the cache until they are summed.
const ROWS_AT_A_TIME: usize = 3 * Line::LEN;

/// The point of a strip with these corners, for `z` and `u` in `[0, 1]`.
#[inline]
fn point(corners: &[[Pair; 2]; 2], z: f64, u: f64) -> Pair {
    let along = |[p, q]: [Pair; 2], side: usize| p[side] + u * (q[side] - p[side]);
    [0, 1].map(|side| along(corners[0], side) + z * (along(corners[1], side) - along(corners[0], side)))
}

/// Whether a strip with these corners starts in a point.
fn is_pointed([near, far]: &[[Pair; 2]; 2]) -> bool {
    near[1][0] - near[0][0] <= 1e-9 * (far[1][0] - far[0][0])
}

/// The bands that all threads of an assembly have made lately.
pub(crate) struct Bands {
    /// By the shear and both sides' knots.
    known: Memo<Vec<u64>, Band>,
    bytes: Arc<AtomicUsize>,
    most_bytes: usize,
}

impl Bands {
    pub(crate) fn new(most_bytes: usize) -> Self {
        Self { known: Memo::default(), bytes: Arc::default(), most_bytes }
    }
}

#[derive(Default)]
pub(super) struct Relative {
    tabulator: Tabulator,
    /// `(K P₂)ᵀ` for each plane.
    half_summed: Buffer,
    /// The matrix for each target plane, with a row for each pair of splines of the second direction.
    totals: Buffer,
}

/// A pair of panels, and where its integrals go.
pub(super) struct Task<'a, E> {
    pub(super) settings: &'a Settings<E>,
    pub(super) regions: [&'a Region; 2],
    pub(super) sights: [Sight<'a>; 2],
    pub(super) sums: &'a mut Sums,
}

impl Relative {
    /// Adds the integrals, or half of them for a panel with itself. Returns false and adds nothing if smaller panels are needed.
    pub(super) fn integrate<E: Equation>(
        &mut self,
        space: &Space,
        mut task: Task<'_, E>,
        shears: &Shears,
    ) -> bool {
        let Bands { known, bytes, most_bytes } = &task.settings.bands;
        if bytes.load(Relaxed) > *most_bytes {
            bytes.store(0, Relaxed);
            known.clear();
        }
        let bands = [0, 1].map(|d| Self::band(space, &task, d, shears));
        let bands = [&*bands[0], &*bands[1]];
        let Some(mut plan) = Plan::new(task.sights, bands, task.settings, shears.touching) else {
            return false;
        };
        let key = |tile: &Tile, rim: usize| {
            (tile.strips[rim].ends.map(f64::to_bits), tile.duffy.map(|duffy| duffy.radial[rim]))
        };
        for rim in 0..2 {
            // The second pass is for the other triangle of each singular tile.
            plan.tiles.retain(|tile| rim == 0 || tile.duffy.is_some());
            plan.tiles.sort_by_key(|tile| key(tile, rim));
            let groups: Vec<_> = plan.tiles.chunk_by(|a, b| key(a, rim) == key(b, rim)).collect();
            self.pass(&mut task, bands, &plan, rim, &groups);
        }
        true
    }

    fn band<E: Equation>(space: &Space, task: &Task<'_, E>, direction: usize, shears: &Shears) -> Arc<Band> {
        let shear = shears.of_directions[direction];
        let sides = [0, 1].map(|side| (task.regions[side], task.sights[side].directions[direction]));
        let mut key: Vec<u64> = shear.factors.into_iter().chain(shear.anchor).map(f64::to_bits).collect();
        for (region, d) in sides {
            let functions = &region.functions[d];
            let knots = &space.axis(region.patch, d).knots.knots()
                [functions.start + 1..functions.end + space.degree()];
            key.extend(knots.iter().map(|&knot| region.coordinate(d, knot).to_bits()).chain([u64::MAX]));
        }
        let accuracy = (task.settings.orders.decay, task.settings.integrand.has_derivatives());
        let Bands { known, bytes, .. } = &task.settings.bands;
        known.get(key, || Band::new(space, sides, shear, accuracy, Arc::clone(bytes)))
    }

    /// Sums groups of tiles that share their strip in the direction `rim`, whose points are the rows of `K`.
    fn pass<E: Equation>(
        &mut self,
        task: &mut Task<'_, E>,
        bands: [&Band; 2],
        plan: &Plan<'_>,
        rim: usize,
        groups: &[&[Tile]],
    ) {
        let counts = |tile: &Tile, d: usize| plan.points(tile, d);
        for (tile, d) in groups.iter().flat_map(|group| group.iter().flat_map(|tile| [(tile, 0), (tile, 1)]))
        {
            bands[d].prepare(tile.strips[d], counts(tile, d));
        }
        let table = |tile: &Tile, d: usize| bands[d].table(tile.strips[d], counts(tile, d));
        let tables: Vec<(Arc<Table>, Vec<Arc<Table>>)> = groups
            .iter()
            .map(|group| (table(&group[0], rim), group.iter().map(|tile| table(tile, 1 - rim)).collect()))
            .collect();
        let reach = |tables: &[Arc<Table>]| hull(tables.iter().map(|table| table.pairs.clone()));
        let across = hull(tables.iter().map(|(table, _)| table.pairs.clone()));
        let down = hull(tables.iter().map(|(_, others)| reach(others)));
        let (integrand, stride) = (&task.settings.integrand, Line::pad(across.len()) + Line::LEN);
        let mut targets: Vec<usize> = integrand.planes.iter().map(|plane| plane.target).collect();
        targets.sort_unstable();
        targets.dedup();
        let mut meter = work::Meter::start(Kind::Singular);
        self.totals.reset(targets.len() * down.len() * stride);

        for (group, (of_rows, of_columns)) in groups.iter().zip(&tables) {
            let rows = Rows::new(bands[rim].corners(group[0].strips[rim]), counts(&group[0], rim));
            let (width, span) = (Line::pad(rows.len), reach(of_columns));
            let size = span.len() * width;
            self.half_summed.reset(integrand.planes.len() * size);
            for (tile, table) in group.iter().zip(of_columns).filter(|(_, table)| !table.pairs.is_empty()) {
                let (corners, counts) = (bands[1 - rim].corners(tile.strips[1 - rim]), counts(tile, 1 - rim));
                let columns =
                    Columns::new(corners, counts, tile.duffy.map(|duffy| duffy.angular[1 - rim]), &rows);
                for start in (0..width).step_by(ROWS_AT_A_TIME) {
                    let run = start..width.min(start + ROWS_AT_A_TIME);
                    let values =
                        self.tabulator.run(integrand, (&task.sights, rim), &rows, run.clone(), &columns);
                    for (n, plane) in integrand.planes.iter().enumerate() {
                        let from = &values[n * columns.len * run.len()..];
                        let factor = Factor::new(
                            &table.variants[plane.variant(1)],
                            columns.len,
                            table.pairs.len(),
                            table.stride(),
                        );
                        let to = &mut self.half_summed
                            [n * size + (table.pairs.start - span.start) * width + start..];
                        gemm((to, width), true, factor.transposed(), (from, run.len()), run.len());
                    }
                }
                let geometry = task
                    .sights
                    .iter()
                    .map(|sight| sight.cost(1 - rim, integrand.is_oriented()))
                    .sum::<usize>();
                meter.add(rows.len * columns.samples(), integrand.cost() + geometry);
                meter.add_products(integrand.planes.len() * rows.len * columns.len * table.pairs.len());
            }
            for (n, plane) in
                integrand.planes.iter().enumerate().filter(|_| !span.is_empty() && !of_rows.pairs.is_empty())
            {
                let row = targets.partition_point(|&target| target < plane.target) * down.len() + span.start
                    - down.start;
                let to = &mut self.totals[row * stride + of_rows.pairs.start - across.start..];
                let factor = Factor::new(&self.half_summed[n * size..], span.len(), rows.len, width);
                gemm(
                    (to, stride),
                    true,
                    factor,
                    (&of_rows.variants[plane.variant(0)], of_rows.stride()),
                    of_rows.stride(),
                );
                meter.add_products(span.len() * rows.len * of_rows.pairs.len());
            }
        }

        let window = task.sums.window(task.regions);
        let [across, down] = [(rim, across), (1 - rim, down)].map(|(d, used)| {
            let steps = [0, 1].map(|side| window.strides[side][task.sights[side].directions[d]]);
            bands[d].pairs[used].iter().map(|[i, k]| i * steps[0] + k * steps[1]).collect::<Vec<_>>()
        });
        let mut rows = self.totals.chunks_exact(stride);
        for target in targets {
            let plane = &mut task.sums.plane(target)[window.start..];
            for (&offset, row) in down.iter().zip(&mut rows) {
                let to = &mut plane[offset..];
                across.iter().zip(row).for_each(|(&at, value)| to[at] += value);
            }
        }
    }
}
