//! Files compressed with gzip, such as `.stpZ`.

use std::io::{self, Read, Write};

use flate2::bufread::GzDecoder;

use crate::error::{Error, Result};
use crate::limits;

pub(crate) const SIGNATURE: &[u8] = &[0x1F, 0x8B];

/// Writes the content, and gives its length.
pub(crate) fn unpack(mut bytes: &[u8], output: &mut dyn Write) -> Result<usize> {
    let (limit, mut length) = (limits::unpacked_bytes(bytes.len()), 0);
    // A file may hold several members, and padding after the last.
    while bytes.starts_with(SIGNATURE) {
        let mut member = GzDecoder::new(&mut bytes).take((limit + 1 - length) as u64);
        length += io::copy(&mut member, output).map_err(damaged)? as usize;
        limits::check("the unpacked size of the file in bytes", length, limit)?;
    }
    Ok(length)
}

fn damaged(error: io::Error) -> Error {
    Error::malformed(format!("the file is compressed with gzip, but damaged or cut short ({error})"))
}
