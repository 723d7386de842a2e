//! Files compressed with gzip.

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

fn read(bytes: &[u8]) -> Result<Model, Error> {
    cad_io::read_bytes(bytes, &ReadOptions::new())
}

#[test]
fn a_compressed_file_reads_like_the_plain_one() {
    let text = slanted_cylinder().into_bytes();
    let (head, tail) = text.split_at(text.len() / 2);
    for bytes in [packed(&text), [packed(head), packed(tail), vec![0; 100]].concat()] {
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
