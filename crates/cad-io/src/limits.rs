//! Bounds on what a file may ask for. They lie far above real models, and keep a damaged file from
//! exhausting time or memory: past one, reading stops with [`Cause::TooLarge`].

use crate::error::{Cause, Result};

/// Size of a file in bytes.
pub const FILE_BYTES: usize = 1 << 30;
/// Size in bytes to which any compressed file may unpack.
pub const UNPACKED_BYTES: usize = 1 << 26;
/// How many times its own size a compressed file may unpack to, where that is more than [`UNPACKED_BYTES`]
/// and within [`FILE_BYTES`]. CAD files shrink 4 to 20 times, and one repeated byte 1000 times.
pub const COMPRESSION_RATIO: usize = 100;
/// Degree of a spline.
pub const DEGREE: usize = 32;
/// Control points of one curve, surface or volume.
pub const CONTROL_POINTS: usize = 4_000_000;
/// Faces of a model, counting every instance in an assembly.
pub const FACES: usize = 200_000;
/// Curves that bound one face.
pub const CURVES_PER_FACE: usize = 20_000;
/// Depth of nested lists, elements, references and assemblies.
pub const NESTING: usize = 64;
/// References followed, on average, for each entity of a file. Only definitions that are nested and shared
/// many times over come near it.
pub const REFERENCES_PER_ENTITY: usize = 1000;
/// Magnitude of any number, so that the cube of a length is still finite.
pub const MAGNITUDE: f64 = 1e100;

/// Passes `value` on if it is within `limit`.
pub(crate) fn check(what: &'static str, value: usize, limit: usize) -> Result<usize> {
    if value <= limit { Ok(value) } else { Err(Cause::TooLarge { what, limit }.into()) }
}

/// The most to which a file of `packed` bytes may unpack.
pub(crate) fn unpacked_bytes(packed: usize) -> usize {
    packed.saturating_mul(COMPRESSION_RATIO).clamp(UNPACKED_BYTES, FILE_BYTES)
}

pub(crate) fn degree(value: usize) -> Result<usize> {
    check("the degree", value, DEGREE)
}

/// The size of a control net with the given extents.
pub(crate) fn control_points(counts: &[usize]) -> Result<usize> {
    let total = counts.iter().fold(1_usize, |total, &count| total.saturating_mul(count.max(1)));
    check("the number of control points", total, CONTROL_POINTS)?;
    Ok(counts.iter().product())
}

pub(crate) fn faces(count: usize) -> Result<usize> {
    check("the number of faces", count, FACES)
}

pub(crate) fn curves(count: usize) -> Result<usize> {
    check("the number of curves round a face", count, CURVES_PER_FACE)
}

pub(crate) fn references(followed: usize, entities: usize) -> Result<usize> {
    check(
        "the number of references followed for each entity",
        followed / entities.max(1),
        REFERENCES_PER_ENTITY,
    )?;
    Ok(followed)
}

pub(crate) fn nesting(depth: usize) -> Result<usize> {
    check("the depth of nesting", depth, NESTING)
}
