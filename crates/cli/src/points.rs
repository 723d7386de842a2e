//! Tables of points or directions, as people and spreadsheets save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use isobem::cad_io::text::decode;
use isobem::{Unit, Vec3};
use rayon::prelude::*;

use crate::failure::{Failure, Result};
use crate::terminal::Terminal;
use crate::wording::excerpt;

/// The most bytes of a table: some thirty million rows.
const MAX_BYTES: u64 = 2 << 30;
/// The most lines of text above a table.
const MAX_PREAMBLE: usize = 200;
/// A space stands for any run of blanks.
const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];

/// Labels of a row that a spreadsheet adds below the data.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "summe"];

/// A line, counted from 1, and what is wrong with it.
type Fault = (usize, String);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Points,
    /// They are scaled to length one.
    Directions,
}

impl Kind {
    pub(crate) fn admit(self, vector: Vec3) -> Result<Vec3, &'static str> {
        match self {
            _ if vector.norm() >= 1e100 => Err("the coordinates are too large"),
            Self::Directions if vector.norm() == 0.0 => Err("a direction cannot be zero"),
            Self::Directions if (vector.norm() - 1.0).abs() > 4.0 * f64::EPSILON => Ok(vector.normalized()),
            _ => Ok(vector),
        }
    }
}

/// The text of a file in any of the usual encodings, if it has at most `limit` bytes.
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| Failure::reading(path, error))?;
    if bytes.len() as u64 > limit {
        return Err(Failure::reading(path, format!("it is larger than the limit of {} MiB", limit >> 20)));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return Err(Failure::reading(path, "it is a workbook or an archive; save it as plain text"));
    }
    Ok(decode(&bytes))
}

pub(crate) fn read(path: &Path, kind: Kind, terminal: &Terminal) -> Result<Vec<Vec3>> {
    let place = |(line, reason): Fault| format!("{}:{line}: {reason}", path.display());
    let (vectors, doubt) =
        parse(&read_text(path, MAX_BYTES)?, kind).map_err(|fault| Failure::input(place(fault)))?;
    doubt.into_iter().for_each(|doubt| terminal.warn(place(doubt)));
    if vectors.is_empty() {
        terminal.warn(format!("{} has no rows", path.display()));
    }
    Ok(vectors)
}

/// The vectors, and what had to be assumed.
fn parse(text: &str, kind: Kind) -> Result<(Vec<Vec3>, Option<Fault>), Fault> {
    let is_blank = |line: &str| line.chars().all(|c| is_padding(c) || c == '"' || DELIMITERS.contains(&c));
    let lines: Vec<(usize, &str)> = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line)).collect();
    let is_content = |(_, line): &&(usize, &str)| !is_comment(line);
    let top = || lines.iter().filter(is_content).take(MAX_PREAMBLE);
    let first_row = top().find_map(|&(number, line)| Some((number, delimiter_of_row(line)?)));
    let above = &lines[..lines.partition_point(|line| first_row.is_none_or(|(number, _)| line.0 < number))];
    let header = above.iter().rev().take(MAX_PREAMBLE).find_map(|&(number, line)| {
        let (line, preferred) = (line.trim_start_matches(['#', '%']), first_row.map(|row| row.1));
        Some((number, preferred.into_iter().chain(DELIMITERS).find_map(|d| Layout::from_header(line, d))?))
    });
    let (start, layout, doubt) = match (header, first_row) {
        (Some((number, layout)), _) => (number + 1, layout.map_err(|reason| (number, reason))?, None),
        (None, Some((number, delimiter))) => {
            let doubt = above.iter().rfind(is_content).map(|&(number, line)| {
                (
                    number,
                    format!("`{}` names no columns x, y, z; they are taken in that order", excerpt(line)),
                )
            });
            (number, Layout { delimiter, columns: [0, 1, 2], metres: [1.0; 3], width: None }, doubt)
        }
        (None, None) => match top().next() {
            Some(&(number, _)) => return Err((number, "found no row of three numbers x, y, z".into())),
            None => return Ok((Vec::new(), None)),
        },
    };
    let rows: Vec<_> = lines.iter().filter(|line| line.0 >= start).filter(is_content).collect();
    // Collected whole, so that the first fault is the one to be told.
    let rows: Vec<_> = rows.par_iter().map(|&&(number, line)| (number, layout.row(line, kind))).collect();
    let (mut vectors, mut first_with) = (Vec::with_capacity(rows.len()), [None; 3]);
    for (number, row) in rows {
        let (vector, marks) = row.map_err(|reason| (number, reason))?;
        marks.into_iter().flatten().for_each(|mark| _ = first_with[mark as usize].get_or_insert(number));
        vectors.push(vector);
    }
    match first_with {
        [Some(point), Some(comma), _] | [Some(point), _, Some(comma)] => Err((
            comma,
            format!(
                "a number has a comma, but line {point} has a decimal point; use one decimal mark and no other"
            ),
        )),
        [None, None, Some(comma)] if layout.delimiter != ';' => Err((
            comma,
            "a comma before three digits may mark decimals or thousands; use decimal points".into(),
        )),
        _ => Ok((vectors, doubt)),
    }
}

/// Where the coordinates stand in a row.
struct Layout {
    delimiter: char,
    columns: [usize; 3],
    metres: [f64; 3],
    /// The number of columns, if a header names them.
    width: Option<usize>,
}

impl Layout {
    /// None unless the line names all three axes.
    fn from_header(line: &str, delimiter: char) -> Option<Result<Self, String>> {
        let mut names: Vec<String> = Vec::new();
        for cell in cells(line, delimiter) {
            match names.last_mut() {
                Some(name) if delimiter == ' ' && cell.starts_with(['[', '(']) => name.push_str(cell),
                _ => names.push(cell.to_lowercase()),
            }
        }
        let words = |column: usize| {
            names[column].split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty())
        };
        let candidates = |axis: &str| {
            let tests: [&dyn Fn(&usize) -> bool; 3] = [
                &|&column| words(column).next() == Some(axis),
                &|&column| words(column).next().and_then(|word| word.strip_prefix('d')) == Some(axis),
                &|&column| words(column).any(|word| word == axis),
            ];
            tests
                .iter()
                .map(|test| (0..names.len()).filter(test).collect::<Vec<_>>())
                .find(|found| !found.is_empty())
        };
        let found = [candidates("x")?, candidates("y")?, candidates("z")?];
        let columns = [found[0][0], found[1][0], found[2][0]];
        if columns[0] == columns[1] || columns[1] == columns[2] || columns[0] == columns[2] {
            return None;
        }
        if let Some(twins) = found.iter().find(|columns| columns.len() > 1) {
            let [a, b] = [0, 1].map(|n| twins[n] + 1);
            return Some(Err(format!("columns {a} and {b} name the same coordinate; keep one")));
        }
        let metres = |column: usize| match names[column].split(['[', '(', ']', ')']).nth(1) {
            Some("" | "-" | "1") => Ok(1.0),
            Some(unit) => {
                unit.parse().map(Unit::metres).map_err(|error| format!("column {}: {error}", column + 1))
            }
            None => {
                Ok(words(column).next_back().and_then(|word| word.parse().ok()).map_or(1.0, Unit::metres))
            }
        };
        let layout = || {
            let metres = [metres(columns[0])?, metres(columns[1])?, metres(columns[2])?];
            Ok(Self { delimiter, columns, metres, width: Some(names.len()) })
        };
        Some(layout())
    }

    fn row(&self, line: &str, kind: Kind) -> Result<(Vec3, [Option<Mark>; 3]), String> {
        let (mut texts, mut filled) = ([""; 3], 0);
        for (column, cell) in cells(line, self.delimiter).enumerate().filter(|(_, cell)| !cell.is_empty()) {
            if TOTALS.iter().any(|word| cell.eq_ignore_ascii_case(word)) {
                return Err(format!("the row `{cell}` looks like a sum, not a point; remove or rename it"));
            }
            filled = column + 1;
            self.columns
                .iter()
                .position(|&wanted| wanted == column)
                .into_iter()
                .for_each(|axis| texts[axis] = cell);
        }
        if texts.contains(&"") && line.matches('"').count() % 2 == 1 {
            return Err("a quotation mark is not closed; a cell cannot run over several lines".into());
        }
        if filled > self.width.unwrap_or(3) {
            let expected = self
                .width
                .map_or("without a header there must be 3".into(), |n| format!("the header has {n}"));
            return Err(format!(
                "the row has {filled} columns, but {expected}; name each column, and with decimal commas separate \
                 columns by semicolons"
            ));
        }
        let (mut vector, mut marks) = ([0.0; 3], [None; 3]);
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
            (vector[axis], marks[axis]) = match number(texts[axis]) {
                Some((value, mark)) if value.is_finite() => (value * self.metres[axis], mark),
                _ if texts[axis].is_empty() => {
                    return Err(format!("{name} is missing in `{}`", excerpt(line)));
                }
                _ => {
                    return Err(format!(
                        "{name} is `{}`, which is not a finite number",
                        excerpt(texts[axis])
                    ));
                }
            };
        }
        Ok((kind.admit(vector.into())?, marks))
    }
}

/// A row that starts with a spreadsheet's error, such as `#REF!`, is none.
fn is_comment(line: &str) -> bool {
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
fn cells(line: &str, delimiter: char) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let splits = move |c: char| {
        is_quoted ^= c == '"';
        !is_quoted && (c == delimiter || (delimiter == ' ' && is_padding(c)))
    };
    let cells = line.split(splits).map(|cell| cell.trim_matches(|c| is_padding(c) || c == '"'));
    cells.filter(move |cell| delimiter != ' ' || !cell.is_empty())
}

/// The delimiter of a line that is meant as a row of numbers, be it flawed.
fn delimiter_of_row(line: &str) -> Option<char> {
    let counts = DELIMITERS.map(|delimiter| {
        let numbers = cells(line, delimiter).filter(|cell| number(cell).is_some()).count();
        (delimiter, numbers, cells(line, delimiter).filter(|cell| !cell.is_empty()).count())
    });
    let is_row = |&&(delimiter, numbers, all): &&(char, usize, usize)| {
        2 * numbers > all || numbers >= 3 || (delimiter != ' ' && numbers > 0 && all == 3)
    };
    let perfect = counts.iter().find(|&&(_, numbers, all)| numbers == 3 && all == 3);
    perfect.or_else(|| counts.iter().rev().filter(is_row).max_by_key(|count| count.1)).map(|count| count.0)
}

/// The decimal mark of a number.
#[derive(Clone, Copy)]
enum Mark {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_points() {
        let tables = [
            "x,y,z\n1.5,-2,0.25\n0,1e3,3\n",
            "1.5, -2, 0.25\n\n0, 1000, 3",
            "Probes, 2nd run\n\"X\";\"Y\";\"Z\"\n1,5;−2;0,25\n;;\n0;1000;3;\n",
            "sep=;\nz;name;y;x\n0.25;\"a;b\";-2;1.5\n3;c;1D3;0\n",
            "# x y z\n 1.5  -2 .25\n# far\n0\t1000 3\n",
            "1,5\t-2\t0,25\n0\t1000\t3\n",
            "1,5 -2 0,25\n0 1000 3\n",
            "\"1,5\",-2,\"0,25\"\n0,1000,3\n",
            ",x [mm],y (m),z_cm\n0,1500,-2,25\n1,0,1000,300\n",
            "x,y,z,re,im,grad_x_re\n1.5,-2,0.25,7,7,7\n0,1000,3,7,7,7\n",
        ];
        for text in tables {
            let (points, doubt) =
                parse(text, Kind::Points).unwrap_or_else(|fault| panic!("{text}: {fault:?}"));
            assert_eq!(
                (points, doubt),
                (vec![Vec3::new(1.5, -2.0, 0.25), Vec3::new(0.0, 1e3, 3.0)], None),
                "{text}"
            );
        }
    }

    #[test]
    fn flawed_and_ambiguous_tables_are_refused_with_their_line() {
        let tables = [
            ("x,y,z\n1,2,3\n1,2\n", 3, "z is missing"),
            ("1,2,3x\n1,2,3\n", 1, "`3x`"),
            ("x,y,z\na,b,c\n1,2,3\n", 2, "`a`"),
            ("x,y,z\n1,nan,3\n", 2, "finite"),
            ("x,y,z\n1,5,2,5,3,5\n", 2, "6 columns"),
            ("1 0.5 0.5 0.5\n", 1, "4 columns"),
            ("1,234\t2\t3\n", 1, "thousands"),
            ("1.5;2;3\n1,234;2;3\n", 2, "line 1 has a decimal point"),
            ("x [deg],y,z\n1,2,3\n", 1, "unknown unit"),
            ("x,y,z,x\n1,2,3,4\n", 1, "same coordinate"),
            ("hello\n", 1, "no row"),
            ("x,y,z\n#1,2,3\n#DIV/0!,2,3\n", 3, "`#DIV/0!`"),
            ("name,x,y,z\nA,1,2,3\nTotal,1,2,3\n", 3, "a sum"),
        ];
        for (text, line, words) in tables {
            let fault = parse(text, Kind::Points).unwrap_err();
            assert!(fault.0 == line && fault.1.contains(words), "{text}: {fault:?}");
        }
        assert_eq!(parse("1,0,0\n0,0,0\n", Kind::Directions).unwrap_err().0, 2);
        assert_eq!(parse("r,theta,phi\n1,2,3\n", Kind::Points).unwrap().1.unwrap().0, 1);
    }

    #[test]
    fn a_damaged_table_gives_finite_points_or_a_line_of_its_own() {
        let sample: Vec<char> = "Probes\nx [mm];\"y\";z\n1,5;−2;3e1\n# µ\n4;5;6\n".chars().collect();
        for (at, other) in (0..sample.len()).flat_map(|at| sample.iter().map(move |&other| (at, other))) {
            let changed = sample.iter().enumerate().map(|(index, &c)| if index == at { other } else { c });
            for text in [changed.clone().take(at + 1).collect::<String>(), changed.collect()] {
                match parse(&text, Kind::Points) {
                    Ok((points, _)) => assert!(points.iter().all(|point| point.is_finite()), "{text}"),
                    Err((line, _)) => assert!((1..=text.lines().count()).contains(&line), "{text}"),
                }
            }
        }
    }
}
