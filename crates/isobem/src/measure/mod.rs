//! The sizes of patches, elements and gaps in space, which meshes and estimates both need.

mod elements;
mod gaps;
mod metric;

pub(crate) use elements::{Element, Elements};
pub(crate) use gaps::{Gaps, Neck};
pub(crate) use metric::{length_and_turn, span_lengths, speeds};
