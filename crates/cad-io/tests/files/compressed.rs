//! Files compressed with gzip or zip.

use std::io::Write;

use cad_io::{Cause, Error, Format, Model, ReadOptions, limits};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::untrimming::slanted_cylinder;

fn packed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A zip archive that, like one written to a stream, has its sizes only in the directory.
fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let (short, long) = (|n: usize| (n as u16).to_le_bytes(), |n: usize| (n as u32).to_le_bytes());
    let (mut archive, mut directory) = (Vec::new(), Vec::new());
    for (name, content) in files {
        // Deflated data between a header of ten bytes, and the checksum and length.
        let gzip = packed(content);
        let (data, trailer) = gzip[10..].split_at(gzip.len() - 18);
        let (checksum, length) = trailer.split_at(4);
        let (method, name, offset): (&[u8], _, _) =
            (&[20, 0, 8, 0, 8, 0, 0, 0, 0, 0], name.as_bytes(), archive.len());
        let sizes = [checksum, &long(data.len()), length].concat();
        archive.extend(
            [b"PK\x03\x04", method, &[0; 12], &short(name.len()), &[0; 2], name, data, &sizes].concat(),
        );
        directory.extend(
            [b"PK\x01\x02\x14\0", method, &sizes, &short(name.len()), &[0; 12], &long(offset), name].concat(),
        );
    }
    let (count, start) = (short(files.len()), long(archive.len()));
    [&archive[..], &directory, b"PK\x05\x06\0\0\0\0", &count, &count, &long(directory.len()), &start, &[0; 2]]
        .concat()
}

fn read(bytes: &[u8]) -> Result<Model, Error> {
    cad_io::read_bytes(bytes, &ReadOptions::new())
}

#[test]
fn a_compressed_file_reads_like_the_plain_one() {
    let text = slanted_cylinder().into_bytes();
    let (head, tail) = text.split_at(text.len() / 2);
    let archive = zipped(&[("parts/", b""), ("parts/a.stp", &text), ("__MACOSX/parts/._a.stp", b"x")]);
    for bytes in [packed(&text), [packed(head), packed(tail), vec![0; 100]].concat(), archive] {
        let model = read(&bytes).unwrap();
        assert_eq!(model.format(), Format::Step);
        assert_eq!(model.surface().volume(), read(&text).unwrap().surface().volume());
    }
}

#[test]
fn damage_to_the_compressed_data_is_refused() {
    let bytes = packed(slanted_cylinder().as_bytes());
    let mut wrong_checksum = bytes.clone();
    wrong_checksum[bytes.len() - 6] ^= 1;
    for damaged in [&bytes[..2], &bytes[..bytes.len() / 2], &bytes[..bytes.len() - 1], &wrong_checksum] {
        assert!(read(damaged).unwrap_err().to_string().contains("gzip, but damaged"));
    }
    assert!(read(&packed(&bytes)).unwrap_err().to_string().contains("twice"));
}

#[test]
fn unpacking_stops_at_the_limit() {
    // A hundred megabytes in members of one each, which take a kilobyte.
    let error = read(&packed(&vec![b' '; 1 << 20]).repeat(100)).unwrap_err();
    assert!(matches!(error.cause(), Cause::TooLarge { limit: limits::UNPACKED_BYTES, .. }), "{error}");
}

#[test]
fn a_zip_archive_must_hold_one_sound_file() {
    let text = slanted_cylinder().into_bytes();
    let message = |bytes: &[u8]| read(bytes).unwrap_err().to_string();
    assert!(message(&zipped(&[("a.stp", &text), ("b.stp", &text)])).contains("archive of 2 files"));
    let archive = zipped(&[("a.stp", &text)]);
    let mut changed = archive.clone();
    changed[archive.len() / 2] ^= 1;
    for damaged in [&archive[..4], &archive[..archive.len() - 30], &changed] {
        assert!(message(damaged).contains("zip archive, but damaged"));
    }
}

#[test]
fn unzipping_stops_at_the_limit() {
    let error = read(&zipped(&[("a.stp", &vec![b' '; limits::UNPACKED_BYTES + 1])])).unwrap_err();
    assert!(matches!(error.cause(), Cause::TooLarge { limit: limits::UNPACKED_BYTES, .. }), "{error}");
}
