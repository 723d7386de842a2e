//! `isobem convert`.

use std::io::ErrorKind;

use isobem::cad_io::{self, Cause};

use super::{Context, Outcome};
use crate::arguments::Convert;
use crate::case;
use crate::failure::{Failure, Result};
use crate::results::replace_file;
use crate::wording::counted;

pub(super) fn run(Convert { geometry, output }: &Convert, context: &Context) -> Result<Outcome> {
    if output
        .canonicalize()
        .is_ok_and(|path| geometry.source.canonicalize().is_ok_and(|source| source == path))
    {
        return Err(Failure::input(format!("{} is the input itself; choose another name", output.display())));
    }
    let surface = &case::open(&geometry.source, geometry.unit, &context.terminal)?.surface;
    replace_file(output, |temporary| {
        cad_io::write(surface, temporary).map_err(|error| match error.cause() {
            Cause::Io(cause) if cause.kind() != ErrorKind::NotFound => Failure::writing(output, cause),
            cause => Failure::input(Failure::writing(output, cause)),
        })
    })?;
    let count = surface.patches().len();
    let is_picture = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vtu"));
    if !is_picture
        && (count != surface.face_count() || (0..count).any(|patch| surface.face_of(patch) != patch))
    {
        context
            .terminal
            .warn("each patch of a cut face becomes a face of its own, so the face numbers change");
    }
    let json = serde_json::json!({ "output": output.to_string_lossy(), "patches": count });
    Ok(Outcome::new(
        &json,
        format!("wrote {} to {}, in metres", counted(count, "patch", "patches"), output.display()),
    ))
}
