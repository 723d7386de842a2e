//! The names that a STEP file gives its products, solids and faces.

use super::file::File;
use super::syntax::{Entity, Value};

/// What writers put where the user gave no name.
const PLACEHOLDERS: [&str; 6] = ["", "NONE", "UNKNOWN", "UNNAMED", "SOLID", "COMPOUND"];
const OPEN_CASCADE_PLACEHOLDER: &str = "Open CASCADE STEP translator";

impl Entity<'_> {
    /// The name of a representation item, such as a solid or a face.
    pub(super) fn label(&self) -> Option<String> {
        name(self.declared("REPRESENTATION_ITEM", 0).0.first()?)
    }
}

impl File<'_> {
    /// The name of the product that a product definition describes, or else its identifier.
    pub(super) fn product_name(&self, definition: u64) -> Option<String> {
        let formation = self.get(self.get(definition).ok()?.attributes().reference(2).ok()?).ok()?;
        let product = self.get(formation.attributes().reference(2).ok()?).ok()?;
        product.attributes().0.iter().take(2).rev().find_map(name)
    }
}

fn name(value: &Value<'_>) -> Option<String> {
    let Value::Text(written) = value else { return None };
    let text = unescaped(written).trim().to_owned();
    let is_placeholder = PLACEHOLDERS.iter().any(|word| text.eq_ignore_ascii_case(word))
        || text.starts_with(OPEN_CASCADE_PLACEHOLDER);
    (!is_placeholder).then_some(text)
}

/// Undoes the escapes of ISO 10303-21. A malformed one stays as it is written.
fn unescaped(mut rest: &str) -> String {
    let mut text = String::new();
    while let Some(letter) = rest.chars().next() {
        let (meaning, tail) = escape(rest).unwrap_or_else(|| (letter.into(), &rest[letter.len_utf8()..]));
        text.push_str(&meaning);
        rest = tail;
    }
    text
}

/// The meaning of the escape with which a text starts, and what follows it.
fn escape(text: &str) -> Option<(String, &str)> {
    let codes = |digits: &str, width: usize| -> Option<Vec<u32>> {
        let code = |at: usize| u32::from_str_radix(digits.get(at..at + width)?, 16).ok();
        (0..digits.len()).step_by(width).map(code).collect()
    };
    if text.starts_with("''") || text.starts_with(r"\\") {
        Some((text[..1].to_owned(), &text[2..]))
    } else if let Some(rest) = text.strip_prefix(r"\X2\") {
        let (digits, tail) = split_digits(rest)?;
        let units: Vec<u16> = codes(digits, 4)?.into_iter().map(|code| code as u16).collect();
        Some((String::from_utf16_lossy(&units), tail))
    } else if let Some(rest) = text.strip_prefix(r"\X4\") {
        let (digits, tail) = split_digits(rest)?;
        Some((codes(digits, 8)?.into_iter().filter_map(char::from_u32).collect(), tail))
    } else if let Some(rest) = text.strip_prefix(r"\X\") {
        Some((char::from_u32(codes(rest.get(..2)?, 2)?[0])?.into(), &rest[2..]))
    } else {
        // The upper half of Latin-1.
        let rest = text.strip_prefix(r"\S\")?;
        let byte = rest.bytes().next().filter(u8::is_ascii)?;
        Some((char::from(byte + 128).into(), &rest[1..]))
    }
}

fn split_digits(text: &str) -> Option<(&str, &str)> {
    let (digits, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_hexdigit).count());
    Some((digits, rest.strip_prefix(r"\X0\")?))
}

#[cfg(test)]
mod tests {
    use super::unescaped;

    #[test]
    fn escapes_are_undone() {
        assert_eq!(unescaped(r"Geh\X\E4use \X2\03A900B5\X0\ it''s \S\D a\\b"), r"Gehäuse Ωµ it's Ä a\b");
        assert_eq!(unescaped(r"\X2\03A \X\é"), r"\X2\03A \X\é");
    }
}
