//! The choice of storage and of leaves, and the memory that they take.

use std::f64::consts::{PI, TAU};

use super::compressed::Bases;
use super::leaves::Partition;
use super::{Assembler, Compression, Layout, MOST_PHASE, Storage};
use crate::equation::Equation;
use crate::pair::Operator;
use crate::panel::Region;
use crate::{Error, default_memory_limit};

/// Automatic storage is never dense beyond so many bytes.
const LARGEST_DENSE: f64 = 4e9;

/// On small patches, dense storage stays faster for up to this many times the unknowns.
const MOST_FOR_SMALL_PATCHES: f64 = 3.0;

/// For more unknowns the memory is guessed, since even their block tree might not fit.
const MOST_UNKNOWNS_TO_COUNT: f64 = 5e6;

/// Plane waves take over from the skeletons at about so many radians across a cluster.
const PHASE_OF_PLANE_WAVES: f64 = 25.0;

/// Plane waves have a level for each time that the surface's diameter doubles from so many wavelengths.
const WAVELENGTHS_OF_A_LEVEL: f64 = 9.0;

/// The channels or vectors whose plane waves a product holds at a time.
const PATTERNS: f64 = 6.0;

impl<E: Equation> Assembler<'_, E> {
    /// The storage that these operators will get: never [`Storage::Auto`].
    pub fn resolved_storage(&self, operators: &[Operator]) -> Storage {
        let is_small = (self.space.dimension() as f64) < self.break_even(operators)
            && self.dense_bytes(operators) < LARGEST_DENSE;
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

    /// Below this many unknowns the ranks are too near the clusters' sizes for compression to pay.
    fn break_even(&self, operators: &[Operator]) -> f64 {
        let digits = -self.tolerance.log10();
        let for_waves = 0.5 * self.equation.wavenumber().re.powi(2) * self.space.surface().area();
        if operators == [Operator::SingleLayer] {
            return 600.0 + 30.0 * digits * digits + for_waves;
        }
        // The other operators need more bases. These cost as much for a small patch as for a full leaf.
        let patches_in_a_leaf =
            (self.leaf_size() * self.space.patch_count()) as f64 / self.space.dimension() as f64;
        (1500.0 + 70.0 * digits * digits) * patches_in_a_leaf.clamp(1.0, MOST_FOR_SMALL_PATCHES) + for_waves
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
        let channels = if operators.contains(&Operator::Hypersingular) { 5.0 } else { 0.0 };
        let bases = leaves.iter().map(|leaf| {
            let (rank, in_parents) = match *bases {
                Bases::Skeletons => self.skeletons(leaf),
                Bases::Chebyshev { degree } => {
                    let rank = (degree as f64 + 1.0).powi(2);
                    (rank, 2.5 * rank * rank)
                }
            };
            rank * leaf.size() as f64 * (halves + channels) + (in_parents + 12.0 * rank) * halves
        });
        near * entry * halves + if blocks.far_count() > 0 { 8.0 * bases.sum::<f64>() } else { 0.0 }
    }

    /// About the rank of a leaf, and its share of the numbers in its ancestors' transfer matrices.
    fn skeletons(&self, leaf: &Region) -> (f64, f64) {
        let (digits, wavenumber) = (-self.tolerance.log10(), self.equation.wavenumber().re);
        // So many plane waves can be told apart on an area. The digits add a rim to their disc of directions.
        let rank = |waves: f64| 12.0 + 1.1 * digits * digits + waves + 2.5 * digits * waves.sqrt();
        let area = if wavenumber == 0.0 { 0.0 } else { leaf.lengths(&self.space).iter().product() };
        let of_leaf = wavenumber * wavenumber * area / (4.0 * PI);
        let widest = if E::IS_SPHERICAL_WAVE { PHASE_OF_PLANE_WAVES } else { MOST_PHASE };
        // Each ancestor has twice the area of the one before, and twice the leaves. The widest is a square.
        let leaves = std::iter::successors(Some(2.0), |leaves| Some(2.0 * leaves)).take(12);
        let in_parents = leaves
            .take_while(|leaves| leaves * of_leaf <= widest * widest / (8.0 * PI))
            .map(|leaves| 2.5 * rank(leaves * of_leaf) * rank(0.5 * leaves * of_leaf) / leaves);
        (rank(of_leaf), in_parents.sum())
    }

    /// About how many bytes of plane waves each process holds during a product.
    fn pattern_bytes(&self, operators: &[Operator]) -> f64 {
        let (surface, per_length) = (self.space.surface(), self.equation.wavenumber().re.abs() / TAU);
        let levels = (per_length * surface.diameter() / WAVELENGTHS_OF_A_LEVEL).log2();
        if !E::IS_SPHERICAL_WAVE || levels < 1.0 || self.resolved_storage(operators) == Storage::Dense {
            return 0.0;
        }
        // Of one level, for each square wavelength.
        let directions = 280.0 - 40.0 * self.tolerance.log10();
        levels * directions * surface.area() * per_length.powi(2) * PATTERNS * size_of::<E::Value>() as f64
    }

    /// About how many more bytes each process needs while it assembles, or during a product.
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
        let tables = if is_regular || space.degree() < 2 { 0.0 } else { self.table_bytes(operators) as f64 };
        (charts + tables).max(self.pattern_bytes(operators))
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
