//! Which columns a header names as the coordinates, and in which units.

use isobem::Unit;

use super::Kind;
use super::cells::{cells_with_units, unbracketed};
use crate::wording::excerpt;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];
/// Names of polar, cylindrical and geographic coordinates. Their conventions differ too much for a guess.
const POLAR: [&str; 31] = [
    "r",
    "rho",
    "ρ",
    "radius",
    "range",
    "distance",
    "theta",
    "θ",
    "ϑ",
    "phi",
    "φ",
    "ϕ",
    "angle",
    "az",
    "azi",
    "azimuth",
    "el",
    "elev",
    "elevation",
    "inclination",
    "bearing",
    "lat",
    "latitude",
    "lon",
    "longitude",
    "deg",
    "degrees",
    "rad",
    "abstand",
    "winkel",
    "azimut",
];
/// Names of a column that only tells the rows apart.
const LABELS: [&str; 8] = ["id", "index", "no", "nr", "number", "name", "node", "point"];
/// Names of a column that gives each row's unit.
pub(super) const UNIT_WORDS: [&str; 4] = ["unit", "units", "einheit", "einheiten"];

/// The names of a table's columns, in lower case.
pub(super) struct Names(Vec<String>);

/// The columns of x, y and z.
pub(super) struct Choice {
    pub(super) columns: [usize; 3],
    /// Whether the axes are mere letters inside longer words.
    pub(super) is_guess: bool,
}

impl Names {
    pub(super) fn new(line: &str, delimiter: char, width: usize) -> Self {
        Self(cells_with_units(line, delimiter, width).iter().map(|cell| cell.to_lowercase()).collect())
    }

    pub(super) fn all(&self) -> &[String] {
        &self.0
    }

    fn matching(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.0.len()).filter(|&column| test(&self.0[column])).collect()
    }

    /// None unless all three axes are named in the same way, so that `grad_z` never stands in for a missing `z`.
    pub(super) fn choose(&self, kind: Kind) -> Option<Result<Choice, String>> {
        let prefixes = if kind == Kind::Directions { ["d", ""] } else { ["", "d"] };
        for prefix in prefixes {
            let wanted = AXES.map(|axis| format!("{prefix}{axis}"));
            let whole = wanted.each_ref().map(|axis| self.matching(|name| stem(name) == *axis));
            let leading =
                wanted.each_ref().map(|axis| self.matching(|name| words(name).next() == Some(axis)));
            if let Some(found) = [whole, leading].iter().find(|found| !found.iter().any(Vec::is_empty)) {
                return Some(single(found).map(|columns| Choice { columns, is_guess: false }));
            }
        }
        // Beside `x` or `theta`, such names as `E_x` are those of a field.
        let is_coordinate = |name: &str| AXES.contains(&&*stem(name)) || POLAR.contains(&&*stem(name));
        if self.matching(is_coordinate).len() > 1 {
            return None;
        }
        let found = self.alike_but_for_the_axis();
        let is_guess = !words(&self.0[*found[0].first()?]).any(|word| word == AXES[0]);
        Some(single(&found).map(|columns| Choice { columns, is_guess }))
    }

    /// For each axis, the columns with names such as `pos_x`, `pos_y` and `pos_z`.
    fn alike_but_for_the_axis(&self) -> [Vec<usize>; 3] {
        let stems: Vec<String> = self.0.iter().map(|name| stem(name)).collect();
        let mut found: [Vec<usize>; 3] = Default::default();
        for name in &stems {
            for (at, _) in name.match_indices('x') {
                let column = |axis: &str| {
                    let sibling = [&name[..at], axis, &name[at + 1..]].concat();
                    stems.iter().position(|other| *other == sibling)
                };
                if let [Some(x), Some(y), Some(z)] = AXES.map(column) {
                    found.iter_mut().zip([x, y, z]).for_each(|(columns, column)| columns.push(column));
                }
                // Two sets are already one too many, however long the line is.
                if found[0].len() > 1 {
                    return found;
                }
            }
        }
        found
    }

    /// The unit in a column's name, as in `x [mm]`, `x_mm`, `x / mm`, `x in mm` or `xmm`.
    pub(super) fn unit(&self, column: usize) -> Result<Option<Unit>, String> {
        let name = &self.0[column];
        if let Some(bracketed) = name.split(['[', '(', ']', ')']).nth(1) {
            return unit_in_cell(bracketed.trim_start_matches("in "))
                .map_err(|reason| format!("column {}: {reason}", column + 1));
        }
        let last =
            words(name).next_back().and_then(|word| word.trim_start_matches(['x', 'y', 'z']).parse().ok());
        // Before the end, `in` is a preposition.
        Ok(words(name).rev().filter(|&word| word != "in").find_map(|word| word.parse().ok()).or(last))
    }

    pub(super) fn unit_column(&self) -> Option<usize> {
        self.0.iter().position(|name| UNIT_WORDS.contains(&name.as_str()))
    }

    /// Whether the names only count the columns, as `col1, col2, col3` do.
    pub(super) fn are_numbered(&self) -> bool {
        let parts = |name: &String| {
            let stem = stem(name);
            let label = stem.trim_end_matches(|c: char| c.is_ascii_digit());
            Some((label.to_owned(), stem[label.len()..].parse::<u8>().ok()?))
        };
        let Some(parts) = self.0.iter().map(parts).collect::<Option<Vec<_>>>() else { return false };
        parts.windows(2).all(|pair| pair[0].0 == pair[1].0 && pair[0].1 < pair[1].1)
    }

    /// A name which shows that the columns are not x, y and z in that order.
    pub(super) fn out_of_order(&self) -> Option<&str> {
        let is_misplaced = |(column, name): &(usize, &String)| {
            let stem = stem(name);
            LABELS.contains(&&*stem)
                || AXES.iter().position(|axis| *axis == stem).is_some_and(|at| at != *column)
        };
        self.0.iter().enumerate().find(is_misplaced).map(|(_, name)| name.as_str())
    }

    /// The axes that have no column of their own.
    pub(super) fn missing_axes(&self) -> Vec<&'static str> {
        let is_named = |axis: &str| self.0.iter().any(|name| stem(name).trim_start_matches('d') == axis);
        AXES.into_iter().filter(|axis| !is_named(axis)).collect()
    }
}

fn single(found: &[Vec<usize>; 3]) -> Result<[usize; 3], String> {
    match found.iter().find(|columns| columns.len() > 1) {
        Some(twins) => {
            Err(format!("columns {} and {} name the same coordinate; keep one", twins[0] + 1, twins[1] + 1))
        }
        None => Ok(found.each_ref().map(|columns| columns[0])),
    }
}

/// The unit that a cell holds, with or without brackets.
pub(super) fn unit_in_cell(cell: &str) -> Result<Option<Unit>, String> {
    match unbracketed(cell) {
        "" | "-" | "1" => Ok(None),
        name => excerpt(name).parse::<Unit>().map(Some).map_err(|error| error.to_string()),
    }
}

/// Whether a line names two or more polar coordinates. Words beside a number, as in `r = 2`, describe the points instead.
pub(super) fn is_polar(line: &str) -> bool {
    let line = line.to_lowercase();
    let words: Vec<&str> = words(&line).collect();
    let is_number = |word: &&str| word.starts_with(|c: char| c.is_ascii_digit());
    let has_value =
        |at: usize| words[at.saturating_sub(1)..].iter().take(if at == 0 { 2 } else { 3 }).any(is_number);
    (0..words.len()).filter(|&at| POLAR.contains(&words[at]) && !has_value(at)).count() > 1
}

fn words(name: &str) -> impl DoubleEndedIterator<Item = &str> {
    name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// A name without its unit and its punctuation.
fn stem(name: &str) -> String {
    let name = name.split(['[', '(']).next().unwrap_or_default();
    words(name).filter(|word| word.parse::<Unit>().is_err()).collect::<Vec<_>>().join(" ")
}
