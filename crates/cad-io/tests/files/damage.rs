//! Damaged and oddly saved files: the same result, or an error, but never a panic or a hang.

use std::sync::LazyLock;

use cad_io::ReadOptions;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{iges, multipatch, read, seeded, step, untrimming};

static FILES: LazyLock<Vec<String>> = LazyLock::new(|| {
    vec![
        multipatch::geopdes_roof(),
        multipatch::geopdes_blocks("# nurbs mesh v.0.7\n3 2 1 0", &[1.0; 2]),
        multipatch::gotools_roof(),
        multipatch::gismo_roof(),
        iges::plate_with_hole(),
        iges::can(),
        iges::two_tetrahedra(),
        step::bare_roof(),
        step::assembly(3.0),
        untrimming::slanted_cylinder(),
    ]
});

const NUMBERS: [&str; 14] =
    ["0", "1", "2", "3", "5", "7", "-1", "11", "0.5", "1e-9", "1e9", "1e99", "1e-300", "99999999"];

/// Whatever is accepted must be usable, and whatever is refused must say why.
fn check(bytes: &[u8]) -> Result<(), TestCaseError> {
    match cad_io::read_bytes(bytes, &ReadOptions::new()) {
        Ok(model) => prop_assert!(model.surface().area().is_finite() && model.deviation().is_finite()),
        Err(error) => prop_assert!(!error.cause().to_string().is_empty()),
    }
    Ok(())
}

/// Replaces one number of a file, keeping the columns of the rest of its line if it has fixed ones.
fn with_number(text: &str, which: Index, number: &str) -> String {
    let is_digit = |c: char| c.is_ascii_digit() || c == '.';
    let starts: Vec<usize> = text
        .match_indices(is_digit)
        .map(|(at, _)| at)
        .filter(|&at| !text[..at].ends_with(is_digit))
        .collect();
    let start = *which.get(&starts);
    let end = start + text[start..].find(|c| !is_digit(c)).unwrap_or(text.len() - start);
    let excess = number.len().saturating_sub(end - start);
    let rest = text[end..].replacen(&format!(";{:excess$}", ""), ";", 1);
    format!(
        "{}{number:>width$}{rest}",
        &text[..start],
        width = if text.contains("S      1") { end - start } else { 0 }
    )
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for text in FILES.iter() {
        let area = read(text).unwrap().surface().area();
        let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let latin = text.replace("solid)", "sólid)").replace("4Hp", "4Hä").chars().map(|c| c as u8).collect();
        let saved: [Vec<u8>; 5] = [
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.into_bytes(),
            text.trim_end().replace('\n', "\r").into_bytes(),
            format!("\n{}", text.replace('\n', "  \n\n")).into_bytes(),
            latin,
        ];
        for bytes in saved {
            assert_eq!(cad_io::read_bytes(&bytes, &ReadOptions::new()).unwrap().surface().area(), area);
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_file_cut_short_is_refused(file: Index, end: Index) {
        let text = file.get(&FILES).trim_end();
        // The last number of a text file, and the sequence number of an IGES one, cannot show damage.
        let end = end.index(text.len() - 8);
        prop_assert!(read(&text[..end]).is_err());
    }

    #[test]
    fn changed_bytes_do_no_harm(file: Index, changes: [(Index, u8); 2]) {
        let mut bytes = file.get(&FILES).clone().into_bytes();
        for (at, byte) in changes {
            *at.get_mut(&mut bytes) = byte;
        }
        check(&bytes)?;
    }

    #[test]
    fn changed_numbers_do_no_harm(file: Index, changes in prop::collection::vec(any::<(Index, Index)>(), 1..4)) {
        let change = |text: String, (which, number): &(Index, Index)| with_number(&text, *which, number.get::<&str>(&NUMBERS));
        check(changes.iter().fold(file.get(&FILES).clone(), change).as_bytes())?;
    }

    #[test]
    fn lost_and_repeated_lines_do_no_harm(file: Index, from: Index, to: Index) {
        let mut lines: Vec<&str> = file.get(&FILES).lines().collect();
        *to.get_mut(&mut lines) = *from.get(&lines);
        check(lines.join("\n").as_bytes())?;
    }
}
