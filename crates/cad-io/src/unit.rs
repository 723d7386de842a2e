//! Units of length.

use std::fmt;
use std::str::FromStr;

/// A unit of length, known by its size in metres.
///
/// ```
/// let inch: cad_io::Unit = "inch".parse()?;
/// assert_eq!(inch.metres(), 0.0254);
/// # Ok::<(), cad_io::UnknownUnit>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit(f64);

/// Sizes in metres, with the usual name first.
const NAMES: [(f64, &[&str]); 13] = [
    (1.0, &["m", "metre", "meter"]),
    (1e-3, &["mm", "millimetre", "millimeter"]),
    (1e-2, &["cm", "centimetre", "centimeter"]),
    (1e-1, &["dm", "decimetre", "decimeter"]),
    (1e3, &["km", "kilometre", "kilometer"]),
    (1e-6, &["um", "µm", "μm", "micron", "micrometre", "micrometer"]),
    (1e-9, &["nm", "nanometre", "nanometer"]),
    (0.0254, &["inch", "in", "inches"]),
    (0.3048, &["foot", "ft", "feet"]),
    (0.9144, &["yard", "yd"]),
    (1609.344, &["mile", "mi"]),
    (2.54e-5, &["mil", "thou"]),
    (2.54e-8, &["microinch", "uin"]),
];

impl Unit {
    /// The unit of every surface that this crate returns.
    pub const METRE: Self = Self(1.0);
    /// The usual unit of CAD files.
    pub const MILLIMETRE: Self = Self(1e-3);

    /// The unit that is `metres` long, if that lies between 1e-18 and 1e18.
    pub(crate) fn from_metres(metres: f64) -> Option<Self> {
        let named = NAMES.iter().map(|&(size, _)| size).find(|size| (metres / size - 1.0).abs() < 1e-12);
        (1e-18..=1e18).contains(&metres).then_some(Self(named.unwrap_or(metres)))
    }

    /// Its length in metres.
    pub fn metres(self) -> f64 {
        self.0
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMES.iter().find(|(size, _)| *size == self.0) {
            Some((_, names)) => f.pad(names[0]),
            None => write!(f, "{} m", self.0),
        }
    }
}

impl FromStr for Unit {
    type Err = UnknownUnit;

    fn from_str(name: &str) -> Result<Self, UnknownUnit> {
        let lower = name.trim().to_lowercase();
        // Only whole words have plurals: `ms` is no length.
        let singular = lower.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(&lower);
        NAMES
            .iter()
            .find(|(_, names)| names.contains(&lower.as_str()) || names.contains(&singular))
            .map(|&(size, _)| Self(size))
            .ok_or_else(|| UnknownUnit(name.to_owned()))
    }
}

/// A name that is not that of a [`Unit`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown unit `{}`; use one of {}", .0, NAMES.map(|(_, names)| names[0]).join(", "))]
pub struct UnknownUnit(String);

#[cfg(test)]
mod tests {
    use super::Unit;

    #[test]
    fn names_parse_and_print() {
        for (name, short) in [(" MM ", "mm"), ("Meters", "m"), ("feet", "foot"), ("µm", "um")] {
            assert_eq!(name.parse::<Unit>().unwrap().to_string(), short);
        }
        assert_eq!(Unit::from_metres(25.4 * 1e-3).unwrap().to_string(), "inch");
        assert!("ms".parse::<Unit>().unwrap_err().to_string().contains("mm, cm"));
        assert_eq!(Unit::from_metres(0.0), None);
    }
}
