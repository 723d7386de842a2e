//! Text as people save it: any of the usual encodings, with any of the usual line ends.

/// Decodes the bytes of a text file, with `\n` ending every line.
///
/// UTF-8 and UTF-16 are recognised with or without a byte-order mark, UTF-32 with one. Anything else
/// is taken as Latin-1, which is harmless for numbers and keywords, and keeps one character a column
/// in fixed-width formats. Trailing end-of-file marks (NUL, Ctrl-Z) are dropped.
///
/// ```
/// assert_eq!(cad_io::text::decode(b"\xFF\xFEx\0\r\0\n\0"), "x\n");
/// assert_eq!(cad_io::text::decode(b"Geh\xE4use\r"), "Gehäuse\n");
/// ```
pub fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => narrow(rest),
        // Without a mark, UTF-16 shows in the zero high bytes of its ASCII characters.
        [1..=255, 0, 1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=255, 0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => narrow(bytes),
    };
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\u{1A}']);
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

fn narrow(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    units.map(|c| char::from_u32(c).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "# Gehäuse\r\n1 2\r3\n";
        let marked = format!("\u{FEFF}{saved}");
        let mut files: Vec<Vec<u8>> = vec![saved.chars().map(|c| c as u8).chain([0x1A]).collect()];
        for text in [saved, &marked] {
            files.push(text.bytes().collect());
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        files.push(marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect());
        files.push(marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect());
        for file in files {
            assert_eq!(decode(&file), "# Gehäuse\n1 2\n3\n", "{file:?}");
        }
    }
}
