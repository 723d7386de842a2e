//! The sum `Σ P₁ᵀ K P₂` over tiles, with the points of one direction, the *rim*, as the rows of `K`.

use std::ops::Range;

use simd::{Buffer, Factor, Line, gemm};

use super::Task;
use super::plan::{Plan, Tile};
use super::shelf::HeldTable;
use super::table::{Table, butterfly, hull};
use super::tabulate::{Columns, ROWS_AT_A_TIME, Tabulator};
use crate::equation::Equation;
use crate::work::{Kind, Meter};

pub(super) struct Pass<'a> {
    plan: &'a Plan<'a>,
    /// For each direction and course.
    tables: &'a [Vec<HeldTable>; 2],
    rim: usize,
    /// In the order of their course on the rim.
    pub(super) tiles: Vec<Tile>,
}

/// What passes work in.
#[derive(Default)]
pub(super) struct Scratch {
    tabulator: Tabulator,
    /// For each course of the core, the other direction.
    columns: Vec<Columns>,
    /// `(K P₂)ᵀ`, by `[plane][part][pair of the core][row]`.
    half_summed: Buffer,
    /// By `[target][part][pair of the core][part][pair of the rim]`.
    totals: Buffer,
}

impl<'a> Pass<'a> {
    pub(super) fn new(plan: &'a Plan<'a>, tables: &'a [Vec<HeldTable>; 2], rim: usize) -> Self {
        let mut tiles = plan.tiles.clone();
        tiles.sort_by_key(|tile| tile.courses[rim]);
        Self { plan, tables, rim, tiles }
    }

    fn table(&self, tile: &Tile, direction: usize) -> &Table {
        &self.tables[direction][tile.courses[direction]]
    }

    /// Two if a direction's tables are folded, else one.
    fn parts(&self, direction: usize) -> usize {
        1 + usize::from(self.plan.facings[direction].band.is_mirrored)
    }

    /// Runs of tiles that share their rows.
    fn groups(&self) -> impl Iterator<Item = &[Tile]> {
        self.tiles.chunk_by(|a, b| a.courses[self.rim] == b.courses[self.rim])
    }

    /// The pairs of splines in a direction that some of these tiles add to.
    fn reach(&self, tiles: &[Tile], direction: usize) -> Range<usize> {
        hull(tiles.iter().map(|tile| self.table(tile, direction).pairs.clone()))
    }

    /// Its multiplications, with those of idle lanes.
    pub(super) fn cost<E: Equation>(&self, task: &Task<'_, E>) -> usize {
        let (core, each, planes) = (1 - self.rim, task.cost(1 - self.rim), task.integrand.planes.len());
        let of_group = |group: &[Tile]| {
            let (rows, columns) =
                (self.table(&group[0], self.rim), group.iter().map(|tile| self.table(tile, core)));
            Line::pad(rows.len())
                * columns.map(|table| table.len() * (each + planes * table.pairs.len())).sum::<usize>()
                + planes * self.parts(core) * self.reach(group, core).len() * rows.len() * rows.stride()
        };
        self.groups().map(of_group).sum()
    }

    pub(super) fn run<E: Equation>(&self, task: &mut Task<'_, E>, scratch: &mut Scratch) {
        let (rim, core, facings, planes) =
            (self.rim, 1 - self.rim, self.plan.facings, &task.integrand.planes);
        let [across, down] = [rim, core].map(|d| self.reach(&self.tiles, d));
        let step = Line::pad(across.len()) + Line::LEN;
        let stride = self.parts(rim) * step;
        let mut targets: Vec<usize> = planes.iter().map(|plane| plane.target).collect();
        targets.sort_unstable();
        targets.dedup();
        let mut meter = Meter::start(Kind::Singular);
        scratch.totals.reset(targets.len() * self.parts(core) * down.len() * stride);
        scratch.columns.resize_with(scratch.columns.len().max(self.tables[core].len()), Columns::default);
        for (index, columns) in scratch.columns.iter_mut().enumerate() {
            if let Some(tile) = self.tiles.iter().find(|tile| tile.courses[core] == index) {
                let corners = facings[core].corners(self.plan.course(tile, core).strip);
                columns.place(corners, self.table(tile, core), tile.angular.map(|angular| angular[core]));
            }
        }

        for group in self.groups() {
            let (table, span) = (self.table(&group[0], rim), self.reach(group, core));
            if span.is_empty() || table.pairs.is_empty() {
                continue;
            }
            let (width, parts) = (Line::pad(table.len()), self.sum_columns(task, group, scratch, &mut meter));
            let mut blocks = scratch.half_summed.chunks_mut(span.len() * width);
            for plane in planes {
                let is_reversed =
                    |side: usize| plane.derivatives[side].is_some_and(|d| facings[rim ^ d].reversed[side]);
                let target = targets.partition_point(|&target| target < plane.target);
                let entries = &table.variants[facings[rim].variant(plane.variant(0))];
                for (part, from) in blocks.by_ref().take(parts).enumerate() {
                    if is_reversed(0) != is_reversed(1) {
                        from.iter_mut().for_each(|value| *value = -*value);
                    }
                    simd::vectorized!(|_zero| for row in from.chunks_exact_mut(width) {
                        table.fold(row, 1);
                    });
                    let row = (target * self.parts(core) + part) * down.len() + span.start - down.start;
                    for (n, points) in table.parts().enumerate() {
                        let to =
                            &mut scratch.totals[row * stride + n * step + table.pairs.start - across.start..];
                        let left = Factor::new(&from[points.start..], span.len(), points.len(), width);
                        gemm(
                            (to, stride),
                            true,
                            left,
                            (&entries[points.start * table.stride()..], table.stride()),
                            table.stride(),
                        );
                    }
                    meter.add_products(span.len() * table.len() * table.pairs.len());
                }
            }
        }
        self.scatter(task, &targets, [across, down], &mut scratch.totals);
    }

    /// Makes `half_summed` that of a group of tiles, and returns its number of parts.
    fn sum_columns<E: Equation>(
        &self,
        task: &Task<'_, E>,
        group: &[Tile],
        scratch: &mut Scratch,
        meter: &mut Meter,
    ) -> usize {
        let (rim, core, integrand) = (self.rim, 1 - self.rim, task.integrand);
        let (rows, span) = (self.table(&group[0], rim), self.reach(group, core));
        let corners = self.plan.facings[rim].corners(self.plan.course(&group[0], rim).strip);
        scratch.tabulator.start((&task.sights, rim), integrand.is_oriented(), corners, rows);
        let (width, parts) = (
            Line::pad(rows.len()),
            group.iter().map(|tile| self.table(tile, core).parts().count()).fold(1, usize::max),
        );
        scratch.half_summed.reset(integrand.planes.len() * parts * span.len() * width);
        for tile in group.iter().filter(|tile| !self.table(tile, core).pairs.is_empty()) {
            let (columns, table) = (&scratch.columns[tile.courses[core]], self.table(tile, core));
            for start in (0..width).step_by(ROWS_AT_A_TIME) {
                let len = ROWS_AT_A_TIME.min(width - start);
                let values =
                    scratch.tabulator.values((integrand, task.is_short), start..start + len, columns);
                for (n, (plane, values)) in
                    integrand.planes.iter().zip(values.chunks_mut(table.len() * len)).enumerate()
                {
                    simd::vectorized!(|_zero| table.fold(values, len));
                    let entries = &table.variants[self.plan.facings[core].variant(plane.variant(1))];
                    for (part, points) in table.parts().enumerate() {
                        let left = Factor::new(
                            &entries[points.start * table.stride()..],
                            points.len(),
                            table.pairs.len(),
                            table.stride(),
                        );
                        let row = (n * parts + part) * span.len() + table.pairs.start - span.start;
                        let to = (&mut scratch.half_summed[row * width + start..], width);
                        gemm(to, true, left.transposed(), (&values[points.start * len..], len), len);
                    }
                }
            }
            meter.add(rows.len() * columns.samples(), task.cost(core));
            meter.add_products(integrand.planes.len() * rows.len() * table.len() * table.pairs.len());
        }
        parts
    }

    /// Unfolds the totals for these pairs of the rim and of the core, and adds them to the leaves' entries.
    fn scatter<E: Equation>(
        &self,
        task: &mut Task<'_, E>,
        targets: &[usize],
        [across, down]: [Range<usize>; 2],
        totals: &mut [f64],
    ) {
        let (window, step) = (task.sums.window(task.regions), Line::pad(across.len()) + Line::LEN);
        let [stride, size] = [self.parts(self.rim) * step, self.parts(1 - self.rim) * down.len()];
        let (half, count) = (down.len() * stride, across.len().max(1));
        let [across, down] = [(self.rim, across), (1 - self.rim, down)].map(|(d, used)| {
            let (facing, steps) = (
                &self.plan.facings[d],
                [0, 1].map(|side| window.strides[side][task.sights[side].directions[d]]),
            );
            let mut offsets = Vec::with_capacity(2 * used.len());
            for is_image in [false, true].into_iter().take(self.parts(d)) {
                let splines = used.clone().map(|pair| facing.splines(pair, is_image));
                offsets.extend(splines.map(|[i, k]| i * steps[0] + k * steps[1]));
            }
            offsets
        });
        for (&target, totals) in targets.iter().zip(totals.chunks_exact_mut((size * stride).max(1))) {
            simd::vectorized!(|_zero| {
                let (even, odd) = totals.split_at_mut(half);
                butterfly(even, odd);
                for row in totals.chunks_exact_mut(stride) {
                    let (even, odd) = row.split_at_mut(step);
                    butterfly(even, odd);
                }
            });
            let plane = &mut task.sums.plane(target)[window.start..];
            for (&offset, row) in down.iter().zip(totals.chunks_exact(stride)) {
                let to = &mut plane[offset..];
                for (places, part) in across.chunks(count).zip(row.chunks_exact(step)) {
                    places.iter().zip(part).for_each(|(&at, value)| to[at] += value);
                }
            }
        }
    }
}
