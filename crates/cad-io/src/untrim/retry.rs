//! Further attempts at a face that cannot be cut as it stands, from the mildest repair to the coarsest.

use super::{Precision, Untrimmed, untrim};
use crate::brep::Trimmed;
use crate::error::{Cause, Result};
use crate::mend::Mend;

/// The patches of the first attempt that succeeds, or else the error of the very first.
pub(super) fn untrim_or_mend(face: &Trimmed, is_reversed: bool, precision: Precision) -> Result<Untrimmed> {
    let mended = |mut result: Untrimmed, mend: Option<Mend>| {
        result.mends.extend(mend);
        result
    };
    let error = match untrim(face, &face.loops, is_reversed, precision) {
        Ok(result) => return Ok(mended(result, face.alternative.is_overruled.then_some(Mend::OtherForm))),
        Err(error) if matches!(error.cause(), Cause::TooLarge { .. }) => return Err(error),
        Err(error) => error,
    };
    for coarser in precision.coarser() {
        if let Ok(result) = untrim(face, &face.loops, is_reversed, coarser) {
            // What was overlooked is not measured, but only bounded by the precision and the gaps it left.
            let deviation = result.deviation.max(coarser.goal.accept) + result.gap;
            return Ok(mended(Untrimmed { deviation, ..result }, Some(Mend::Coarsened)));
        }
    }
    let other =
        face.alternative.loops.as_ref().and_then(|loops| untrim(face, loops, is_reversed, precision).ok());
    other.map(|result| mended(result, Some(Mend::OtherForm))).ok_or(error)
}
