//! Writing a surface in the format that a file's extension names.

use std::path::Path;

use nurbs_geom::{NurbsPatch, Surface};

use crate::error::{Cause, Error, Result};
use crate::multipatch::geopdes;
use crate::{iges, vtu};

/// Writes `surface`, in metres, in the format that the extension of `path` names.
///
/// | extension | format |
/// |---|---|
/// | `dat`, `txt` | GeoPDEs 2.1 text, in the layout that Bembel requires |
/// | `igs`, `iges` | IGES, one B-spline surface (entity 128) a patch |
/// | `vtu` | VTK cells with the numbers of their face, patch and body |
///
/// Numbers keep their full precision. In the first two formats each patch becomes a face.
///
/// # Errors
///
/// If the extension is none of these, the file cannot be written, or the format needs NURBS and a
/// patch is some other mapping.
pub fn write(surface: &Surface, path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    encode(surface, path)
        .and_then(|bytes| Ok(std::fs::write(path, bytes)?))
        .map_err(|error| error.in_file(path))
}

fn encode(surface: &Surface, path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "dat" | "txt" => geopdes::write(&nurbs_patches(surface)?, &mut bytes)?,
        "igs" | "iges" => iges::write(&nurbs_patches(surface)?, surface, &mut bytes)?,
        "vtu" => vtu::Grid::from_surface(surface).write(&mut bytes)?,
        _ => {
            let advice = "the name must end in .dat or .txt (GeoPDEs), .igs or .iges (IGES), or .vtu (VTK)";
            return Err(Cause::UnknownFormat(advice.to_owned()).into());
        }
    }
    Ok(bytes)
}

fn nurbs_patches(surface: &Surface) -> Result<Vec<&NurbsPatch>> {
    let refuse = |index| Error::unsupported(format!("writing patch {}, which is no NURBS,", index + 1));
    surface.patches().iter().enumerate().map(|(i, patch)| patch.as_nurbs().ok_or_else(|| refuse(i))).collect()
}
