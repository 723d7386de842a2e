//! Reading a file of any format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::Result;
use crate::multipatch::{geopdes, gismo, gotools};
use crate::{Format, Model, Unit, gzip, iges, limits, step, text};

/// Choices for [`read_with`].
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    unit: Option<Unit>,
}

impl ReadOptions {
    /// The defaults: the file's own unit, or metres if it has none.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the file's numbers to be in `unit`, even if the file states another.
    #[must_use]
    pub fn unit(mut self, unit: impl Into<Option<Unit>>) -> Self {
        self.unit = unit.into();
        self
    }
}

/// Reads a geometry file, telling its [`Format`] from its content. It may be compressed with gzip.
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
    let bytes = gzip::unpacked(bytes)?;
    let text = text::decode(&bytes);
    let format = Format::detect(&text)?;
    let content = match format {
        Format::GeoPdes => geopdes::read(&text)?,
        Format::GoTools => gotools::read(&text)?,
        Format::Gismo => gismo::read(&text)?,
        Format::Iges => iges::read(&text)?,
        Format::Step => step::read(&text)?,
    };
    content.into_model(format, options.unit)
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
