//! The sum `Σ P₁ᵀ (K P₂)` over tiles, with the points of one direction as the rows of `K` and those of the other as its columns.
//!
//! Tiles on the same strip of rows share `P₁`, so their `K P₂` are added up before it is applied. With folded tables each
//! product is taken for the even and the odd *parity* apart, and the totals are unfolded once, at the end.

use std::ops::Range;

use simd::{Buffer, Factor, Line, gemm};

use super::cache::TableHandle;
use super::direction::Direction;
use super::kernel_matrix::{Columns, KernelMatrix, ROWS_AT_A_TIME};
use super::strip::Trapezoid;
use super::table::{MomentTable, butterfly, hull};
use super::task::Task;
use super::tiling::{Tile, Tiling};
use crate::equation::Equation;
use crate::pair::integrand::Component;
use crate::pair::local::{LocalMatrices, Placement};
use crate::work::{Kind, Meter};

/// What sums work in.
#[derive(Default)]
pub(super) struct SumBuffers {
    kernel: KernelMatrix,
    /// For each rule of the columns' direction.
    columns: Vec<Columns>,
    /// `(K P₂)ᵀ`, by `[component][parity][pair of the columns][row]`.
    half_summed: Buffer,
    /// See [`TotalsLayout`].
    totals: Buffer,
}

/// The totals lie by `[matrix][parity][pair of the columns][parity][pair of the rows]`. A *pair* is one of splines.
struct TotalsLayout {
    /// The local matrices that they belong to, in increasing order.
    matrices: Vec<usize>,
    row_pairs: Range<usize>,
    column_pairs: Range<usize>,
    column_parities: usize,
    /// The room for the pairs of the rows in one parity, and in all.
    step: usize,
    stride: usize,
}

impl TotalsLayout {
    fn per_matrix(&self) -> usize {
        self.column_parities * self.column_pairs.len() * self.stride
    }

    /// Where the totals of one pair of the columns start.
    fn start(&self, matrix: usize, column_parity: usize, column_pair: usize) -> usize {
        let matrix = self.matrices.partition_point(|&other| other < matrix);
        let line = column_parity * self.column_pairs.len() + column_pair - self.column_pairs.start;
        matrix * self.per_matrix() + line * self.stride
    }
}

/// Tiles on the same strip of rows.
struct Group<'a> {
    tiles: &'a [Tile],
    /// `P₁`.
    table: &'a MomentTable,
    /// The pairs of the columns that some of the tiles add to, and the most parities of any.
    column_pairs: Range<usize>,
    column_parities: usize,
}

impl Group<'_> {
    /// The room for its rows.
    fn width(&self) -> usize {
        Line::pad(self.table.points.len())
    }
}

pub(super) struct TileSum<'a> {
    tiling: &'a Tiling,
    directions: &'a [Direction; 2],
    /// By `[direction][rule]`.
    tables: &'a [Vec<TableHandle>; 2],
    /// The directions of the rows and of the columns.
    rows: usize,
    columns: usize,
    /// In the order of their rules for the rows.
    tiles: Vec<Tile>,
}

impl<'a> TileSum<'a> {
    /// Of all regular tiles, and of each singular one the triangle in which the `z` of the direction `rows` is the larger.
    pub(super) fn new(
        tiling: &'a Tiling,
        directions: &'a [Direction; 2],
        tables: &'a [Vec<TableHandle>; 2],
        rows: usize,
    ) -> Self {
        let mut tiles = tiling.tiles.clone();
        tiles.sort_by_key(|tile| tile.rules[rows]);
        Self { tiling, directions, tables, rows, columns: 1 - rows, tiles }
    }

    pub(super) fn only_singular_tiles(mut self) -> Self {
        self.tiles.retain(|tile| tile.angular.is_some());
        self
    }

    fn table(&self, tile: &Tile, direction: usize) -> &MomentTable {
        &self.tables[direction][tile.rules[direction]]
    }

    fn trapezoid(&self, tile: &Tile, direction: usize) -> Trapezoid {
        self.directions[direction].trapezoid(self.tiling.rule(tile, direction).strip)
    }

    /// Two if a direction's tables are folded, else one.
    fn parities(&self, direction: usize) -> usize {
        1 + usize::from(self.directions[direction].products().is_mirrored)
    }

    /// The pairs of splines in a direction that some of these tiles add to.
    fn pairs(&self, tiles: &[Tile], direction: usize) -> Range<usize> {
        hull(tiles.iter().map(|tile| self.table(tile, direction).pairs.clone()))
    }

    fn groups(&self) -> impl Iterator<Item = Group<'_>> {
        self.tiles.chunk_by(|a, b| a.rules[self.rows] == b.rules[self.rows]).map(|tiles| Group {
            tiles,
            table: self.table(&tiles[0], self.rows),
            column_pairs: self.pairs(tiles, self.columns),
            column_parities: tiles
                .iter()
                .map(|tile| self.table(tile, self.columns).parities().count())
                .fold(1, usize::max),
        })
    }

    /// Its multiplications, with those of idle lanes.
    pub(super) fn cost<E: Equation>(&self, task: &Task<'_, E>) -> usize {
        let (per_value, components) = (task.cost(self.columns), task.integrand.components.len());
        let per_row = |tile: &Tile| {
            let table = self.table(tile, self.columns);
            table.points.len() * (per_value + components * table.pairs.len())
        };
        let of_group = |group: Group<'_>| {
            let half_summed = components * self.parities(self.columns) * group.column_pairs.len();
            group.width() * group.tiles.iter().map(per_row).sum::<usize>()
                + half_summed * group.table.points.len() * group.table.stride()
        };
        self.groups().map(of_group).sum()
    }

    pub(super) fn add_to<E: Equation>(
        &self,
        matrices: &mut LocalMatrices,
        task: &Task<'_, E>,
        buffers: &mut SumBuffers,
    ) {
        if self.tiles.is_empty() {
            return;
        }
        let mut meter = Meter::start(Kind::Singular);
        let components = &task.integrand.components;
        let layout = self.layout(task.integrand.matrices.iter().map(|&(matrix, _)| matrix).collect());
        buffers.totals.reset(layout.matrices.len() * layout.per_matrix());
        self.place_columns(&mut buffers.columns);
        for group in
            self.groups().filter(|group| !group.column_pairs.is_empty() && !group.table.pairs.is_empty())
        {
            self.sum_columns(task, &group, buffers, &mut meter);
            self.sum_rows(components, &group, &layout, buffers, &mut meter);
        }
        let placement = matrices.placement(task.regions);
        let steps = [self.rows, self.columns].map(|d| placement.steps(task.views.each_ref(), d));
        self.scatter(&layout, &mut buffers.totals, placement, steps, matrices);
    }

    fn layout(&self, matrices: Vec<usize>) -> TotalsLayout {
        let row_pairs = self.pairs(&self.tiles, self.rows);
        // One more line lets a table's row be added from any place.
        let step = Line::pad(row_pairs.len()) + Line::LEN;
        TotalsLayout {
            matrices,
            row_pairs,
            column_pairs: self.pairs(&self.tiles, self.columns),
            column_parities: self.parities(self.columns),
            step,
            stride: self.parities(self.rows) * step,
        }
    }

    fn place_columns(&self, all: &mut Vec<Columns>) {
        let direction = self.columns;
        all.resize_with(all.len().max(self.tables[direction].len()), Columns::default);
        for (rule, columns) in all.iter_mut().enumerate() {
            if let Some(tile) = self.tiles.iter().find(|tile| tile.rules[direction] == rule) {
                let angular = tile.angular.map(|angular| angular[direction]);
                columns.place(self.trapezoid(tile, direction), self.table(tile, direction), angular);
            }
        }
    }

    /// Makes `half_summed` the group's `K P₂`.
    fn sum_columns<E: Equation>(
        &self,
        task: &Task<'_, E>,
        group: &Group<'_>,
        buffers: &mut SumBuffers,
        meter: &mut Meter,
    ) {
        let SumBuffers { kernel, columns, half_summed, .. } = buffers;
        let (components, rows, width) = (&task.integrand.components, group.table.points.len(), group.width());
        let per_parity = group.column_pairs.len() * width;
        kernel.place_rows(self.trapezoid(&group.tiles[0], self.rows), group.table);
        kernel.place_curves(&task.views, self.rows, task.integrand.is_oriented());
        half_summed.reset(components.len() * group.column_parities * per_parity);
        for tile in group.tiles.iter().filter(|tile| !self.table(tile, self.columns).pairs.is_empty()) {
            let (columns, table) = (&columns[tile.rules[self.columns]], self.table(tile, self.columns));
            for first_row in (0..width).step_by(ROWS_AT_A_TIME) {
                let run = ROWS_AT_A_TIME.min(width - first_row);
                let values = kernel.values(task, first_row..first_row + run, columns);
                let of_components = components.iter().zip(values.chunks_mut(table.points.len() * run));
                for (n, (component, values)) in of_components.enumerate() {
                    simd::vectorized!(|_zero| table.fold(values, run));
                    let entries =
                        &table.cases[self.directions[self.columns].case(component.derivatives_along(1))];
                    let start = (table.pairs.start - group.column_pairs.start) * width + first_row;
                    for (parity, points) in table.parities().enumerate() {
                        let moments = &entries[points.start * table.stride()..];
                        let moments = Factor::new(moments, points.len(), table.pairs.len(), table.stride());
                        let to =
                            &mut half_summed[(n * group.column_parities + parity) * per_parity + start..];
                        gemm(
                            (to, width),
                            true,
                            moments.transposed(),
                            (&values[points.start * run..], run),
                            run,
                        );
                    }
                }
            }
            meter.add(rows * columns.len(), task.cost(self.columns));
            meter.add_products(components.len() * rows * table.points.len() * table.pairs.len());
        }
    }

    /// Adds `P₁ᵀ` times `half_summed` to the totals.
    fn sum_rows(
        &self,
        components: &[Component],
        group: &Group<'_>,
        layout: &TotalsLayout,
        buffers: &mut SumBuffers,
        meter: &mut Meter,
    ) {
        let (table, width, column_pairs) = (group.table, group.width(), group.column_pairs.len());
        let mut blocks = buffers.half_summed.chunks_mut(column_pairs * width);
        for component in components {
            let entries = &table.cases[self.directions[self.rows].case(component.derivatives_along(0))];
            for (column_parity, block) in blocks.by_ref().take(group.column_parities).enumerate() {
                if self.changes_sign(component) {
                    block.iter_mut().for_each(|value| *value = -*value);
                }
                simd::vectorized!(|_zero| for row in block.chunks_exact_mut(width) {
                    table.fold(row, 1);
                });
                let start = layout.start(component.matrix, column_parity, group.column_pairs.start)
                    + (table.pairs.start - layout.row_pairs.start);
                for (parity, points) in table.parities().enumerate() {
                    let to = &mut buffers.totals[start + parity * layout.step..];
                    let left = Factor::new(&block[points.start..], column_pairs, points.len(), width);
                    let moments = &entries[points.start * table.stride()..];
                    gemm((to, layout.stride), true, left, (moments, table.stride()), table.stride());
                }
                meter.add_products(column_pairs * table.points.len() * table.pairs.len());
            }
        }
    }

    /// Whether just one of a component's derivatives is by a coordinate that the tables have reversed.
    fn changes_sign(&self, component: &Component) -> bool {
        let directions = [self.rows, self.columns];
        let is_reversed = |side: usize| {
            component.derivatives[side].is_some_and(|d| self.directions[directions[d]].is_reversed(side))
        };
        is_reversed(0) != is_reversed(1)
    }

    /// Unfolds the totals and adds them to the local matrices, whose [`Placement::steps`] are given for the rows and the columns.
    fn scatter(
        &self,
        layout: &TotalsLayout,
        totals: &mut [f64],
        placement: Placement,
        [row_steps, column_steps]: [[usize; 2]; 2],
        matrices: &mut LocalMatrices,
    ) {
        let row_offsets = self.offsets(self.rows, &layout.row_pairs, row_steps);
        let column_offsets = self.offsets(self.columns, &layout.column_pairs, column_steps);
        for (&matrix, totals) in
            layout.matrices.iter().zip(totals.chunks_exact_mut(layout.per_matrix().max(1)))
        {
            simd::vectorized!(|_zero| unfold(layout, totals));
            let entries = &mut matrices.entries(matrix)[placement.start..];
            for (&offset, line) in column_offsets.iter().zip(totals.chunks_exact(layout.stride)) {
                let to = &mut entries[offset..];
                for (offsets, values) in
                    row_offsets.chunks(layout.row_pairs.len().max(1)).zip(line.chunks_exact(layout.step))
                {
                    offsets.iter().zip(values).for_each(|(&at, value)| to[at] += value);
                }
            }
        }
    }

    /// Where these pairs of a direction lie in a local matrix, and then their mirror images if its tables are folded.
    fn offsets(&self, direction: usize, pairs: &Range<usize>, steps: [usize; 2]) -> Vec<usize> {
        let mut offsets = Vec::with_capacity(2 * pairs.len());
        for is_image in [false, true].into_iter().take(self.parities(direction)) {
            let splines = pairs.clone().map(|pair| self.directions[direction].splines(pair, is_image));
            offsets.extend(splines.map(|[i, k]| i * steps[0] + k * steps[1]));
        }
        offsets
    }
}

/// Turns the even and odd totals of one matrix into those of the pairs and of their mirror images, in both directions.
#[inline(always)]
fn unfold(layout: &TotalsLayout, totals: &mut [f64]) {
    let (even, odd) = totals.split_at_mut(layout.column_pairs.len() * layout.stride);
    butterfly(even, odd);
    for line in totals.chunks_exact_mut(layout.stride) {
        let (even, odd) = line.split_at_mut(layout.step);
        butterfly(even, odd);
    }
}
