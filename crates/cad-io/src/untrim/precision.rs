//! The distances that matter for a part, as fractions of its size and of the resolution that its file states.

use crate::fit::Goal;

/// The fraction of the size by which the edges of any file may miss their faces and each other.
const USUAL_GAP: f64 = 5e-3;
/// The same for the patches that replace a face.
const USUAL_DEVIATION: f64 = 5e-4;
/// The fraction of the size above which a stated resolution says nothing of the part, and is not believed.
const COARSEST_RESOLUTION: f64 = 2e-2;
/// The fractions of the size at which a face is tried again, if it cannot be cut at the usual precision.
const COARSER: [f64; 4] = [3e-5, 1e-4, 5e-4, 2e-3];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    pub(super) size: f64,
    pub(super) goal: Goal,
    pub resolution: f64,
    pub(super) halves_at_aisles: bool,
}

impl Precision {
    /// For a part of the given size, whose writer takes points within `resolution` for one.
    pub(crate) fn new(size: f64, resolution: f64) -> Self {
        let goal = Goal {
            aim: 1e-7 * size,
            accept: resolution.max(1e-6 * size).min(1e-5 * size),
            tolerate: 1e-5 * size,
        };
        Self { size, goal, resolution: resolution.min(COARSEST_RESOLUTION * size), halves_at_aisles: false }
    }

    /// For a face that may get a hole from each solid of an assembly, and must be cut in time proportional to them.
    pub(crate) fn for_many_holes(self) -> Self {
        Self { halves_at_aisles: true, ..self }
    }

    /// A boundary with a wider gap, or further from its surface, is taken for broken.
    pub(super) fn widest_gap(self) -> f64 {
        (USUAL_GAP * self.size).max(self.resolution)
    }

    /// Whether only the file's resolution excuses a gap.
    pub(super) fn is_unusual_gap(self, gap: f64) -> bool {
        gap > USUAL_GAP * self.size
    }

    /// Whether only the file's own imprecision excuses a deviation.
    pub(super) fn is_unusual_deviation(self, deviation: f64) -> bool {
        deviation > USUAL_DEVIATION * self.size
    }

    /// Patches that are further from their face are of no use.
    pub(super) fn largest_deviation(self) -> f64 {
        (USUAL_DEVIATION * self.size).max(self.resolution)
    }

    /// Ever coarser precisions, each of which overlooks larger details of a boundary.
    pub(super) fn coarser(self) -> impl Iterator<Item = Self> {
        let distances = COARSER.into_iter().map(move |fraction| fraction * self.size);
        distances.filter(move |&distance| distance <= self.largest_deviation()).map(move |distance| Self {
            goal: Goal { accept: distance, tolerate: distance, ..self.goal },
            ..self
        })
    }
}
