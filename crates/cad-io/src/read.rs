//! Reading a file of any format.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::error::Result;
use crate::multipatch::{geopdes, gismo, gotools};
use crate::{Format, Model, ReadOptions, gzip, iges, limits, step, text, zip};

/// Reads a geometry file, telling its [`Format`] from its content. It may be compressed with gzip or zip.
///
/// # Errors
///
/// If the file is unreadable, malformed or past the [`limits`], holds a surface or trimming curve of
/// an unsupported kind, or does not describe a valid surface.
pub fn read(path: impl AsRef<Path>) -> Result<Model> {
    read_with(path, &ReadOptions::default())
}

/// Like [`read`], with options.
///
/// # Errors
///
/// Those of [`read`].
pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Model> {
    let path = path.as_ref();
    load(path).and_then(|bytes| read_bytes(&bytes, options)).map_err(|error| error.in_file(path))
}

/// Like [`read_with`], for a file held in memory.
///
/// # Errors
///
/// Those of [`read`].
pub fn read_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Model> {
    check_size(bytes.len())?;
    let bytes = unpacked(bytes)?;
    let text = text::decode(&bytes);
    let format = Format::detect(&text)?;
    let content = match format {
        Format::GeoPdes => geopdes::read(&text)?,
        Format::GoTools => gotools::read(&text)?,
        Format::Gismo => gismo::read(&text)?,
        Format::Iges => iges::read(&text)?.into_content(options)?,
        Format::Step => step::read(&text)?.into_content(options)?,
    };
    content.into_model(format, options)
}

/// The content of a file, unpacked if it is compressed.
fn unpacked(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    let unpack = match bytes {
        _ if bytes.starts_with(gzip::SIGNATURE) => gzip::unpack,
        _ if bytes.starts_with(zip::SIGNATURE) => zip::unpack,
        _ => return Ok(Cow::Borrowed(bytes)),
    };
    // The stated length may be false. A dry run finds the true one without taking any memory.
    let mut content = Vec::with_capacity(unpack(bytes, &mut io::sink())?);
    unpack(bytes, &mut content)?;
    Ok(Cow::Owned(content))
}

fn load(path: &Path) -> Result<Vec<u8>> {
    let file = File::open(path)?;
    check_size(file.metadata()?.len().try_into().unwrap_or(usize::MAX))?;
    // A pipe or a device states no length.
    let mut bytes = Vec::new();
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn check_size(bytes: usize) -> Result<usize> {
    limits::check("the size of the file in bytes", bytes, limits::FILE_BYTES)
}
