//! Files compressed with gzip, such as `.stpZ`.

use std::borrow::Cow;
use std::io::{self, Read};

use flate2::bufread::GzDecoder;

use crate::error::{Error, Result};
use crate::limits;

const SIGNATURE: [u8; 2] = [0x1F, 0x8B];

/// The content of a file, unpacked if it is compressed.
pub(crate) fn unpacked(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    if !bytes.starts_with(&SIGNATURE) {
        return Ok(Cow::Borrowed(bytes));
    }
    let limit = limits::unpacked_bytes(bytes.len());
    let (mut rest, mut content) = (bytes, Vec::new());
    // A file may hold several members, and padding after the last.
    while rest.starts_with(&SIGNATURE) {
        // The length in the trailer may be false, so the limit is applied to what comes out.
        let room = (limit + 1 - content.len()) as u64;
        GzDecoder::new(&mut rest).take(room).read_to_end(&mut content).map_err(damaged)?;
        limits::check("the unpacked size of the file in bytes", content.len(), limit)?;
    }
    Ok(Cow::Owned(content))
}

fn damaged(error: io::Error) -> Error {
    Error::malformed(format!("the file is compressed with gzip, but damaged or cut short ({error})"))
}
