//! The choice of storage and of leaves, and the memory that they take.

use super::compressed::Bases;
use super::leaves::Partition;
use super::{Assembler, Compression, Layout, Storage};
use crate::equation::Equation;
use crate::pair::Operator;
use crate::panel::Region;
use crate::{Error, default_memory_limit};

/// For more unknowns the memory is guessed, since even their block tree might not fit.
const MOST_UNKNOWNS_TO_COUNT: f64 = 5e6;

impl<E: Equation> Assembler<'_, E> {
    /// The storage that these operators will get: never [`Storage::Auto`].
    pub fn resolved_storage(&self, operators: &[Operator]) -> Storage {
        let digits = -self.tolerance.log10();
        let waves = self.equation.wavenumber().re.powi(2) * self.space.surface().area() / 40.0;
        // Below this many unknowns the ranks are too near the clusters' sizes for compression to pay.
        // The other operators need more bases.
        let [least, slope] =
            if operators == [Operator::SingleLayer] { [600.0, 30.0] } else { [1500.0, 70.0] };
        let threshold = least + slope * digits * digits + 20.0 * waves;
        let is_small = (self.space.dimension() as f64) < threshold && self.dense_bytes(operators) < 4e9;
        match self.storage {
            Storage::Auto
                if is_small && self.team.size() == 1 && self.compression == Compression::Skeleton =>
            {
                Storage::Dense
            }
            Storage::Auto => Storage::H2,
            chosen => chosen,
        }
    }

    /// About how many bytes the matrices will take in all, apart from stored far blocks.
    pub fn estimated_bytes(&self, operators: &[Operator]) -> f64 {
        if self.resolved_storage(operators) == Storage::Dense {
            return self.dense_bytes(operators);
        }
        let entry = size_of::<E::Value>() as f64;
        let halves = operators
            .iter()
            .map(|&operator| if operator == Operator::DoubleLayer { 2.0 } else { 1.0 })
            .sum::<f64>();
        let (unknowns, size) = (self.space.dimension() as f64, self.leaf_size() as f64);
        let layout = (unknowns <= MOST_UNKNOWNS_TO_COUNT).then(|| self.layout().ok()).flatten();
        let Some(Layout { bases, partition: Partition { leaves, blocks }, .. }) = layout else {
            return 8.0 * unknowns * size * entry * halves;
        };
        let near: f64 = blocks
            .near()
            .iter()
            .map(|&[t, s]| (leaves[t].size() * leaves[s].size().next_multiple_of(8)) as f64)
            .sum();
        let rank = match *bases {
            Bases::Skeletons => 12.0 + 1.1 * self.tolerance.log10().powi(2),
            Bases::Chebyshev { degree } => (degree as f64 + 1.0).powi(2),
        };
        let channels = if operators.contains(&Operator::Hypersingular) { 5.0 } else { 0.0 };
        let bases = leaves
            .iter()
            .map(|leaf| rank * (leaf.size() as f64 * (halves + channels) + (2.5 * rank + 12.0) * halves));
        near * entry * halves + if blocks.far_count() > 0 { 8.0 * bases.sum::<f64>() } else { 0.0 }
    }

    /// About how many more bytes each process needs while it assembles.
    pub fn workspace_bytes(&self, operators: &[Operator]) -> f64 {
        let space = &self.space;
        // The threads' charts, of which curved patches have ten times as many terms.
        let is_curved =
            space.surface().patches().iter().any(|patch| {
                patch.evaluate(0.2, 0.3).normal().angle(patch.evaluate(0.8, 0.6).normal()) > 1e-3
            });
        let [each, most] = if is_curved { [4.5e4, 3e7] } else { [4e3, 1.5e7] };
        let charts =
            (space.mesh().element_count() as f64 * each).min(most) * rayon::current_num_threads() as f64;
        // Evenly halved patches share a few tables.
        let is_halved = |patch: Region| {
            (0..2).all(|d| {
                patch.spans[d].len().is_power_of_two()
                    && patch.pieces(space, d) < 1.01 * patch.spans[d].len() as f64
            })
        };
        let is_regular = (0..space.patch_count()).all(|patch| is_halved(Region::of_patch(space, patch)));
        charts + if is_regular || space.degree() < 2 { 0.0 } else { self.table_bytes(operators) as f64 }
    }

    pub(super) fn check_memory(&self, operators: &[Operator]) -> Result<(), Error> {
        // All members must decide alike, and each gets an equal share.
        let limit = self.team.least(self.memory_limit.unwrap_or_else(default_memory_limit));
        if limit == f64::INFINITY {
            return Ok(());
        }
        let members = if self.resolved_storage(operators) == Storage::H2 { self.team.size() } else { 1 };
        let needed = self.estimated_bytes(operators) / members as f64;
        if needed <= limit { Ok(()) } else { Err(Error::Memory { needed, limit }) }
    }

    fn dense_bytes(&self, operators: &[Operator]) -> f64 {
        let whole = (self.space.dimension() as f64).powi(2) * size_of::<E::Value>() as f64;
        operators
            .iter()
            .map(|&operator| if operator == Operator::DoubleLayer { whole } else { 0.5 * whole })
            .sum()
    }

    /// The most unknowns in a leaf. It grows with the degree, since a leaf's rim holds `p` more rows of them.
    pub(super) fn leaf_size(&self) -> usize {
        let side = (2.0 - 0.55 * self.tolerance.log10()).clamp(5.0, 8.0) + 0.8 * self.space.degree() as f64;
        (2.4 * side * side) as usize
    }

    /// The memory for the splines' tables. Only irregular meshes of high degree fill it, and take twice as long with less.
    pub(super) fn table_bytes(&self, operators: &[Operator]) -> usize {
        let each = if operators.contains(&Operator::Hypersingular) { 3600 } else { 600 };
        let wanted =
            each * self.space.dimension() * self.space.degree().saturating_sub(1).pow(2) / self.team.size();
        wanted.clamp(32 << 20, 400 << 20)
    }
}
