//! Zip archives of one file, as some writers make their `.stpZ`.
//!
//! Only the directory at the end is sure to have a file's sizes and checksum.

use std::io::{self, Read, Write};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;

use crate::error::{Error, Result};
use crate::limits;

pub(crate) const SIGNATURE: &[u8] = b"PK\x03\x04";
const ENTRY_SIGNATURE: &[u8] = b"PK\x01\x02";
const END_SIGNATURE: &[u8] = b"PK\x05\x06";

/// The lengths of the records before a file and in the directory, without their names and extras.
const HEADER_BYTES: usize = 30;
const ENTRY_BYTES: usize = 46;
const STORED: usize = 0;
const DEFLATED: usize = 8;
const ENCRYPTED: usize = 1;
/// The folder in which macOS keeps the attributes of the other files.
const ATTRIBUTES: &[u8] = b"__MACOSX/";

/// What the directory says of a file.
struct Entry<'a> {
    name: &'a [u8],
    flags: usize,
    method: usize,
    checksum: usize,
    packed_bytes: usize,
    /// Where its header starts.
    offset: usize,
}

/// Writes the content of the only file, and gives its length.
pub(crate) fn unpack(archive: &[u8], output: &mut dyn Write) -> Result<usize> {
    let mut entries = directory(archive).ok_or_else(damaged)?;
    entries.retain(|entry| !entry.name.ends_with(b"/") && !entry.name.starts_with(ATTRIBUTES));
    let [entry] = &entries[..] else {
        return Err(Error::malformed(format!(
            "the file is a zip archive of {} files; unpack it first",
            entries.len()
        )));
    };
    let packed = entry.packed(archive).ok_or_else(damaged)?;
    let content: Box<dyn Read> = match (entry.method, entry.flags & ENCRYPTED) {
        (STORED, 0) => Box::new(packed),
        (DEFLATED, 0) => Box::new(DeflateDecoder::new(packed)),
        _ => {
            return Err(Error::unsupported(
                "a zip archive that is encrypted, or not compressed with deflate,",
            ));
        }
    };
    let limit = limits::unpacked_bytes(archive.len());
    let mut content = CrcReader::new(content.take(limit as u64 + 1));
    let length = io::copy(&mut content, output).map_err(|_| damaged())? as usize;
    limits::check("the unpacked size of the file in bytes", length, limit)?;
    if content.crc().sum() as usize == entry.checksum { Ok(length) } else { Err(damaged()) }
}

fn directory(archive: &[u8]) -> Option<Vec<Entry<'_>>> {
    let end = &archive[archive.windows(END_SIGNATURE.len()).rposition(|bytes| bytes == END_SIGNATURE)?..];
    let (count, start) = (integer::<2>(end, 10)?, integer::<4>(end, 16)?);
    let (mut rest, mut entries) = (archive.get(start..)?, Vec::new());
    for _ in 0..count {
        if !rest.starts_with(ENTRY_SIGNATURE) {
            return None;
        }
        let (name, extra, comment) =
            (integer::<2>(rest, 28)?, integer::<2>(rest, 30)?, integer::<2>(rest, 32)?);
        entries.push(Entry {
            name: rest.get(ENTRY_BYTES..ENTRY_BYTES + name)?,
            flags: integer::<2>(rest, 8)?,
            method: integer::<2>(rest, 10)?,
            checksum: integer::<4>(rest, 16)?,
            packed_bytes: integer::<4>(rest, 20)?,
            offset: integer::<4>(rest, 42)?,
        });
        rest = rest.get(ENTRY_BYTES + name + extra + comment..)?;
    }
    Some(entries)
}

impl Entry<'_> {
    fn packed<'a>(&self, archive: &'a [u8]) -> Option<&'a [u8]> {
        let header = archive.get(self.offset..).filter(|header| header.starts_with(SIGNATURE))?;
        let (name, extra) = (integer::<2>(header, 26)?, integer::<2>(header, 28)?);
        header.get(HEADER_BYTES + name + extra..)?.get(..self.packed_bytes)
    }
}

/// The little-endian field at an offset in a record.
fn integer<const BYTES: usize>(record: &[u8], offset: usize) -> Option<usize> {
    Some(
        record
            .get(offset..offset + BYTES)?
            .iter()
            .rev()
            .fold(0, |value, &byte| (value << 8) | usize::from(byte)),
    )
}

fn damaged() -> Error {
    Error::malformed("the file is a zip archive, but damaged or cut short")
}
