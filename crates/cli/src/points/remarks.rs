//! What titles and comments say about the unit of a table.

use isobem::Unit;

use super::header::UNIT_WORDS;
use super::{Fault, Line};
use crate::wording::excerpt;

/// Words before `unit` that leave it the unit of the coordinates, unlike `wavelength unit`.
const QUALIFIERS: [&str; 10] = [
    "length",
    "coordinate",
    "coordinates",
    "distance",
    "position",
    "geometry",
    "model",
    "all",
    "the",
    "with",
];
/// Lengths whose unit need not be that of the coordinates.
const OTHER_LENGTHS: [&str; 10] = [
    "radius",
    "diameter",
    "size",
    "thickness",
    "spacing",
    "pitch",
    "step",
    "gap",
    "wavelength",
    "displacement",
];
/// Names of units that are also common words or initials, and count only where a unit is expected.
const HOMONYMS: [&str; 10] = ["m", "in", "um", "mi", "mil", "mile", "foot", "feet", "yard", "thou"];
pub(super) const ADVICE: &str = "give each column its unit in a header, as in `x [mm], y [mm], z [mm]`";

/// A unit that a line of text names, other than in a measurement such as `5 mm apart`.
pub(super) struct Remark<'a> {
    line: Line<'a>,
    /// None if it is unknown.
    unit: Option<Unit>,
    /// Whether it is stated for the table, as by `Length unit: mm` or `all in mm`, and not merely mentioned.
    is_statement: bool,
}

/// A word in lower case, and the punctuation before it.
struct Word<'a> {
    before: &'a str,
    text: String,
}

fn words(mut rest: &str) -> Vec<Word<'_>> {
    let mut words = Vec::new();
    while let Some(start) = rest.find(char::is_alphanumeric) {
        let end =
            rest[start..].find(|c: char| !c.is_alphanumeric()).map_or(rest.len(), |length| start + length);
        words.push(Word { before: &rest[..start], text: rest[start..end].to_lowercase() });
        rest = &rest[end..];
    }
    words
}

impl Word<'_> {
    fn is_among(&self, names: &[&str]) -> bool {
        names.contains(&self.text.as_str())
    }

    fn is_number(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }
}

pub(super) fn remarks(line: Line<'_>) -> Vec<Remark<'_>> {
    let words = words(line.text);
    let is_one_word = words.windows(2).all(|pair| pair[0].text == pair[1].text);
    (0..words.len()).filter_map(|index| Remark::at(line, &words, index, is_one_word)).collect()
}

impl<'a> Remark<'a> {
    /// What one of a line's words says. `is_one_word` holds for a line such as `mm` or `m, m, m`.
    fn at(line: Line<'a>, words: &[Word<'_>], index: usize, is_one_word: bool) -> Option<Self> {
        let back = |steps: usize| index.checked_sub(steps).map(|index| &words[index]);
        let (word, previous, next) = (&words[index], back(1), words.get(index + 1));
        let key = previous.filter(|key| key.is_among(&UNIT_WORDS));
        // After punctuation a new clause begins, so the word before it qualifies nothing.
        let is_keyed = key.is_some_and(|key| {
            key.before.contains([',', ';', ':']) || back(2).is_none_or(|word| word.is_among(&QUALIFIERS))
        });
        let Ok(unit) = word.text.parse() else {
            let is_value = word.before.contains([':', '=']) || (next.is_none() && word.before != " ");
            return (is_keyed && is_value && word.text != "si").then_some(Self {
                line,
                unit: None,
                is_statement: true,
            });
        };
        let is_preposition = word.text == "in" && next.is_some_and(|next| next.before.trim().is_empty());
        let is_measurement = previous.is_some_and(Word::is_number) && matches!(word.before.trim(), "" | "-");
        // As in `speed in m/s`.
        let is_compound = next.is_some_and(|next| next.before == "/");
        let follows_in = previous.is_some_and(|word| word.text == "in");
        let is_announced = follows_in || word.before.ends_with(['[', '(']) || is_one_word;
        let is_other_word = key.is_none() && !is_announced && word.is_among(&HOMONYMS);
        if is_preposition || is_measurement || is_compound || is_other_word {
            return None;
        }
        // As in `radius in mm`, `offset (mm): 50` or `offset 50 (mm)`.
        let subject = back(1 + usize::from(follows_in));
        let is_of_other_length = subject
            .is_some_and(|word| word.is_among(&OTHER_LENGTHS) || word.is_number())
            || next.is_some_and(Word::is_number);
        let is_statement = if key.is_some() { is_keyed } else { is_announced && !is_of_other_length };
        Some(Self { line, unit: Some(unit), is_statement })
    }

    fn fault(&self, reason: &str) -> Fault {
        (self.line.number, format!("`{}` {reason}; {ADVICE}", excerpt(self.line.text.trim())))
    }
}

/// The unit that the text above a table states, with its line.
pub(super) fn stated_unit(remarks: &[Remark<'_>]) -> Result<Option<(usize, Unit)>, Fault> {
    let mut stated: Option<(usize, Unit)> = None;
    for remark in remarks.iter().filter(|remark| remark.is_statement) {
        match (remark.unit, stated) {
            (None, _) => return Err(remark.fault("names no known unit of length")),
            (Some(unit), Some((line, other))) if unit != other => {
                return Err(remark.fault(&format!("names {unit}, but line {line} names {other}")));
            }
            (Some(unit), _) => stated = stated.or(Some((remark.line.number, unit))),
        }
    }
    Ok(stated)
}

/// Refuses to read a table as metres if its text mentions another unit.
pub(super) fn check_metres(remarks: &[Remark<'_>]) -> Result<(), Fault> {
    match remarks.iter().find(|remark| remark.unit != Some(Unit::METRE)) {
        Some(remark) => Err(remark.fault("mentions a unit, which may be that of the points")),
        None => Ok(()),
    }
}

/// Refuses a comment between or below the rows that states another unit than they are read in.
pub(super) fn check_unchanged(comment: Line<'_>, units: [Unit; 3]) -> Result<(), Fault> {
    let is_other = |unit: Unit| !units.contains(&unit);
    match remarks(comment).iter().find(|remark| remark.is_statement && remark.unit.is_some_and(is_other)) {
        Some(_) => Err((
            comment.number,
            format!(
                "`{}` names another unit than the rows above have; state one unit, above the first row",
                excerpt(comment.text.trim())
            ),
        )),
        None => Ok(()),
    }
}
