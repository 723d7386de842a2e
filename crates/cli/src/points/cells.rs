//! From a line to its cells, and from a cell to its number.

use std::borrow::Cow;

use isobem::Unit;

/// A space stands for any run of blanks.
pub(super) const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];

pub(super) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| is_padding(c) || c == '"' || DELIMITERS.contains(&c))
}

/// A row that starts with a spreadsheet's error, such as `#REF!`, is none.
pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    let Some(rest) = line.strip_prefix('#') else { return line.starts_with('%') || line.starts_with("```") };
    let word = rest.split(DELIMITERS).next().unwrap_or_default();
    let is_error =
        word.starts_with(|c: char| c.is_uppercase() || c == '#') && !word.contains(char::is_lowercase);
    !(is_error && delimiter_of_row(line).is_some())
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200B}' | '\u{FEFF}')
}

/// The cells of a line, without padding and quotes.
pub(super) fn cells(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let splits = move |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && (c == delimiter || (delimiter == ' ' && is_padding(c)))
    };
    line.split(splits).map(unquoted).filter(move |cell| delimiter != ' ' || !cell.is_empty())
}

/// A quotation mark at the end alone stays, since it may mean inches.
fn unquoted(cell: &str) -> &str {
    let cell = cell.trim_matches(is_padding);
    if cell.starts_with('"') { cell.trim_matches(|c| is_padding(c) || c == '"') } else { cell }
}

/// The cells of a line in a table of `width` columns. Between blanks, `x [mm]`, `x in mm` and `5 mm` are one cell each.
pub(super) fn cells_with_units(line: &str, delimiter: char, width: usize) -> Vec<Cow<'_, str>> {
    let mut found: Vec<Cow<'_, str>> = cells(line, delimiter).map(Cow::from).collect();
    if delimiter == ' ' {
        attach(&mut found, |cell| cell.starts_with(['[', '(']));
        // If the count is right, `m` is a column of its own.
        if found.len() > width {
            attach(&mut found, |cell| cell.trim_start_matches('/').parse::<Unit>().is_ok() || cell == "/");
        }
    }
    found
}

fn attach(cells: &mut Vec<Cow<'_, str>>, is_tail: impl Fn(&str) -> bool) {
    cells.dedup_by(|cell, previous| {
        let is_tail = is_tail(cell);
        if is_tail {
            previous.to_mut().extend([" ", cell]);
        }
        is_tail
    });
}

/// The delimiter of a line that is meant as a row of numbers, be it flawed.
pub(super) fn delimiter_of_row(line: &str) -> Option<char> {
    let censuses = DELIMITERS.map(|delimiter| Census::new(line, delimiter));
    let perfect = censuses.iter().find(|census| census.measures == 3 && census.filled == 3);
    let likeliest =
        || censuses.iter().rev().filter(|census| census.is_row()).max_by_key(|census| census.measures);
    perfect.or_else(likeliest).map(|census| census.delimiter)
}

/// How many cells of each kind a delimiter cuts a line into.
struct Census {
    delimiter: char,
    filled: usize,
    /// Numbers with or without a unit.
    measures: usize,
    /// Numbers without one.
    numbers: usize,
}

impl Census {
    fn new(line: &str, delimiter: char) -> Self {
        let measures = || cells(line, delimiter).filter_map(Measure::read);
        Self {
            delimiter,
            filled: cells(line, delimiter).filter(|cell| !cell.is_empty()).count(),
            measures: measures().count(),
            numbers: measures().filter(|measure| measure.unit.is_empty()).count(),
        }
    }

    /// One number with a unit does not make a row, since titles have those too.
    fn is_row(&self) -> bool {
        let is_one_of_three =
            self.delimiter != ' ' && self.filled == 3 && (self.numbers > 0 || self.measures > 1);
        2 * self.numbers > self.filled || self.measures >= 3 || is_one_of_three
    }
}

/// A number, and what stands behind it.
pub(super) struct Measure<'a> {
    pub(super) value: f64,
    pub(super) mark: Option<Mark>,
    /// Empty if there is none. It need not be a known one.
    pub(super) unit: &'a str,
}

impl<'a> Measure<'a> {
    pub(super) fn read(cell: &'a str) -> Option<Self> {
        if let Some((value, mark)) = number(cell) {
            return Some(Self { value, mark, unit: "" });
        }
        let digits = cell.trim_end_matches(|c: char| c.is_alphabetic() || "°'\"′″[]()".contains(c));
        let (value, mark) = number(digits.trim_end())?;
        Some(Self { value, mark, unit: unbracketed(&cell[digits.len()..]) })
    }
}

pub(super) fn unbracketed(text: &str) -> &str {
    text.trim_matches(['[', '(', ']', ')', ' '])
}

/// The decimal mark of a number.
#[derive(Clone, Copy)]
pub(super) enum Mark {
    Point,
    Comma,
    /// As in `1,234`.
    CommaOrThousands,
}

fn number(cell: &str) -> Option<(f64, Option<Mark>)> {
    if let Ok(value) = cell.parse() {
        return Some((value, cell.contains('.').then_some(Mark::Point)));
    }
    let mark = match cell.trim_start_matches(['-', '−', '+']).split_once(',') {
        Some((_, "")) => return None,
        Some((whole, rest)) if (1..=3).contains(&whole.len()) && whole != "0" && rest.len() == 3 => {
            Some(Mark::CommaOrThousands)
        }
        Some(_) => Some(Mark::Comma),
        None => cell.contains('.').then_some(Mark::Point),
    };
    let plain = |c: char| match c {
        ',' => '.',
        '−' | '–' => '-',
        'D' | 'd' => 'e',
        other => other,
    };
    let text: String = cell.chars().map(plain).collect();
    Some((text.parse().ok()?, mark))
}
