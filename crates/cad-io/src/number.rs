//! Numbers as geometry files spell them.

use crate::error::{Error, Result};
use crate::limits;

/// Reads a finite real number, whose exponent may be Fortran's `D`.
pub(crate) fn real(word: &str) -> Result<f64> {
    match word.parse::<f64>().or_else(|_| word.replace(['D', 'd'], "e").parse()) {
        Ok(value) if value.abs() <= limits::MAGNITUDE => Ok(value),
        Ok(_) => Err(Error::malformed(format!(
            "{} is not a finite number of at most {:e}",
            quoted(word),
            limits::MAGNITUDE
        ))),
        Err(_) if word.replacen(',', ".", 1).parse::<f64>().is_ok() => Err(Error::malformed(format!(
            "{} has a comma; write decimal points, and separate numbers by blanks",
            quoted(word)
        ))),
        Err(_) => Err(Error::malformed(format!("expected a number, found {}", quoted(word)))),
    }
}

/// Reads a whole number that is not negative. Some writers give it a decimal point.
pub(crate) fn count(word: &str) -> Result<usize> {
    match real(word)? {
        value if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err(Error::malformed(format!("expected a whole number from 0 up, found {}", quoted(word)))),
    }
}

/// The shortest spelling that reads back as `value`. It always has a decimal point, as IGES demands.
pub(crate) fn exact(value: f64) -> String {
    let text = format!("{value:?}");
    if text.contains('.') { text.replace('e', "E") } else { text.replace('e', ".0E") }
}

/// A piece of a file, made short and printable for a message.
pub(crate) fn quoted(word: &str) -> String {
    let head: String = word.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{head}{}`", if word.chars().nth(40).is_some() { "…" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_fortran_spellings_and_refuses_the_infinite() {
        for (word, value) in [("1.D-2", 0.01), ("+.5d1", 5.0), ("-3.", -3.0)] {
            assert_eq!(real(word).unwrap(), value);
        }
        for word in ["NaN", "inf", "1e999", "1,5", ""] {
            assert!(real(word).is_err(), "{word}");
        }
    }

    #[test]
    fn written_numbers_survive() {
        for value in [0.0, 1.0, 1e-12, -1e30, 1.0 / 3.0, 2.5e-300] {
            assert!(exact(value).contains('.'));
            assert_eq!(real(&exact(value)).unwrap(), value);
        }
    }
}
