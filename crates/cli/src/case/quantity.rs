//! Quantities with units, such as `"2 kHz"` or `"500 mm"`.

use isobem::{Complex64, Unit, Vec3};

use super::document::{Node, Value};
use crate::expression::Expression;
use crate::failure::Result;
use crate::wording::{excerpt, rounded};

/// No unit is spelt with more characters, so a long formula is not searched for one.
const MAX_UNIT_LENGTH: usize = 30;
/// A product is rounded to these, so that `"1.1 kHz"` is the same number as `1100`.
const DIGITS: usize = 15;

/// Case does not count, except between millihertz and megahertz.
const HERTZ: [(&str, f64); 6] =
    [("hz", 1.0), ("hertz", 1.0), ("khz", 1e3), ("kilohertz", 1e3), ("megahertz", 1e6), ("ghz", 1e9)];
const SECONDS: [(&str, f64); 7] =
    [("s", 1.0), ("sec", 1.0), ("ms", 1e-3), ("us", 1e-6), ("µs", 1e-6), ("min", 60.0), ("h", 3600.0)];
const KILOGRAMS: [(&str, f64); 4] = [("kg", 1.0), ("g", 1e-3), ("t", 1e3), ("lb", 0.453_592_37)];
const CUBIC_METRES: [(&str, f64); 3] = [("l", 1e-3), ("ml", 1e-6), ("cc", 1e-6)];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dimension {
    Frequency,
    Wavenumber,
    Length,
    Speed,
    Density,
}

impl Dimension {
    const ALL: [Self; 5] = [Self::Frequency, Self::Wavenumber, Self::Length, Self::Speed, Self::Density];

    fn name(self) -> &'static str {
        match self {
            Self::Frequency => "a frequency",
            Self::Wavenumber => "a wavenumber",
            Self::Length => "a length",
            Self::Speed => "a speed",
            Self::Density => "a density",
        }
    }

    fn usual_units(self) -> &'static str {
        match self {
            Self::Frequency => "Hz, kHz or MHz",
            Self::Wavenumber => "1/m or 1/mm",
            Self::Length => "m, cm, mm, um, inch or ft",
            Self::Speed => "m/s, mm/s, km/h or ft/s",
            Self::Density => "kg/m^3, g/cm^3 or lb/ft^3",
        }
    }

    /// The size of a unit in SI, if it is of this dimension.
    fn size_of(self, unit: &str) -> Option<f64> {
        let named = |table: &[(&str, f64)], name: &str| {
            table.iter().find(|entry| entry.0.eq_ignore_ascii_case(name.trim())).map(|entry| entry.1)
        };
        let metres = |name: &str| name.parse().ok().map(Unit::metres);
        match (self, unit.split_once('/')) {
            (Self::Frequency, None) if unit == "MHz" => Some(1e6),
            (Self::Frequency, None) if unit == "mHz" => Some(1e-3),
            (Self::Frequency, None) => named(&HERTZ, unit),
            (Self::Length, None) => metres(unit),
            (Self::Wavenumber, Some((angle, length))) if ["", "1", "rad"].contains(&angle.trim()) => {
                Some(1.0 / metres(length)?)
            }
            (Self::Speed, Some((length, time))) => Some(metres(length)? / named(&SECONDS, time)?),
            (Self::Density, Some((mass, volume))) => {
                let cubed = || {
                    Some(
                        metres(["^3", "³", "3"].iter().find_map(|power| volume.strip_suffix(power))?)?
                            .powi(3),
                    )
                };
                Some(named(&KILOGRAMS, mass)? / named(&CUBIC_METRES, volume).or_else(cubed)?)
            }
            _ => None,
        }
    }
}

/// Text that ends in a known unit.
struct Quantity<'a> {
    amount: &'a str,
    unit: &'a str,
    dimension: Dimension,
    size: f64,
}

impl<'a> Quantity<'a> {
    /// No name in a formula is also a unit, so none is mistaken for a quantity.
    fn split(text: &'a str) -> Option<Self> {
        let text = text.trim();
        let starts: Vec<usize> = text.char_indices().rev().take(MAX_UNIT_LENGTH).map(|(at, _)| at).collect();
        starts.into_iter().rev().find_map(|at| {
            let (amount, unit) = text.split_at(at);
            // `21/m` is not 2 in the unit 1/m.
            let is_apart = amount.ends_with(char::is_whitespace)
                || (amount.ends_with(|c: char| c.is_ascii_digit() || c == ')') && !unit.starts_with('1'));
            let (amount, unit) = (amount.trim_end(), unit.trim_start());
            let is_operand = amount.ends_with(|c: char| c.is_alphanumeric() || c == ')' || c == '.');
            let mut dimensions = Dimension::ALL.into_iter().filter(|_| is_apart && is_operand);
            dimensions
                .find_map(|dimension| Some(Self { amount, unit, dimension, size: dimension.size_of(unit)? }))
        })
    }

    /// Whether the amount is a sum outside all brackets, of which the unit may belong to the last term alone.
    fn is_sum(&self) -> bool {
        let (mut depth, mut previous) = (0, '(');
        self.amount.chars().filter(|c| !c.is_whitespace()).any(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            let is_sign = "(*/^eE".contains(std::mem::replace(&mut previous, c));
            depth == 0 && "+-−".contains(c) && !is_sign
        })
    }
}

/// What follows a plain number, if that looks like a unit.
fn word_after_number(text: &str) -> Option<&str> {
    let is_unit = |rest: &str| rest.starts_with(char::is_alphabetic) && !rest.contains(['(', '*', '+']);
    let mut splits = text.char_indices().take(MAX_UNIT_LENGTH).map(|(at, _)| text.split_at(at));
    let rest = splits.find(|(number, rest)| number.trim().parse::<f64>().is_ok() && is_unit(rest))?.1;
    Expression::parse(text).is_err().then_some(rest.trim())
}

/// Whether text is a number and a unit.
pub(super) fn is_quantity(text: &str) -> bool {
    Quantity::split(text).is_some()
}

impl Node {
    /// The formula without its unit, and the unit's size; none if the value has no unit. `expected` is none for a key that
    /// takes no unit.
    pub(super) fn split_unit(&self, expected: Option<Dimension>) -> Result<Option<(&str, f64)>> {
        let Value::Text(text) = &self.value else { return Ok(None) };
        let Some(quantity) = Quantity::split(text) else {
            let Some((unit, expected)) = word_after_number(text).zip(expected) else { return Ok(None) };
            let (unit, usual) = (excerpt(unit), expected.usual_units());
            return Err(
                self.refuse(format!("has the unknown unit `{unit}`; use {usual}, or `*` for a product"))
            );
        };
        let found = format!("`{}` is the unit of {}", quantity.unit, quantity.dimension.name());
        match expected {
            None => Err(self.refuse(format!("takes no unit, and {found}"))),
            Some(expected) if expected != quantity.dimension => Err(self.refuse(format!(
                "must be {}, but {found}; use {}",
                expected.name(),
                expected.usual_units()
            ))),
            _ if quantity.is_sum() => {
                Err(self.refuse("is a sum with a unit; put the sum in brackets, and one unit behind them"))
            }
            _ => Ok(Some((quantity.amount, quantity.size))),
        }
    }

    /// The value in SI, if it has a unit.
    fn converted(&self, dimension: Dimension) -> Result<Option<Complex64>> {
        let Some((amount, size)) = self.split_unit(Some(dimension))? else { return Ok(None) };
        match self.formula(amount)?.constant().map(|amount| amount * size) {
            Some(value) if value.is_finite() => {
                Ok(Some(Complex64::new(rounded(value.re, DIGITS), rounded(value.im, DIGITS))))
            }
            _ => Err(self.expected("a finite number")),
        }
    }

    /// In SI, which is also what a number without a unit is in.
    pub(super) fn quantity(&self, dimension: Dimension) -> Result<Complex64> {
        self.converted(dimension)?.map_or_else(|| self.complex(), Ok)
    }

    pub(super) fn positive_quantity(&self, dimension: Dimension) -> Result<f64> {
        self.as_positive(self.quantity(dimension)?)
    }

    /// A positive length in `unit`, which is also what a number without one is in.
    pub(super) fn extent(&self, unit: Unit) -> Result<f64> {
        let converted = self.converted(Dimension::Length)?.map(|metres| metres / unit.metres());
        self.as_positive(converted.map_or_else(|| self.complex(), Ok)?)
    }

    /// In metres, and of either sign.
    pub(super) fn coordinate(&self) -> Result<f64> {
        self.as_real(self.quantity(Dimension::Length)?)
    }

    pub(super) fn position(&self) -> Result<Vec3> {
        Ok(self.array::<f64, 3>(Self::coordinate)?.into())
    }
}
