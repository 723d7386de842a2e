//! Tables of points or directions, as people and spreadsheets save them.

mod cells;
mod header;
mod layout;
mod remarks;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use isobem::Vec3;
use isobem::cad_io::text::decode;
use rayon::prelude::*;

use cells::{Mark, is_blank, is_comment};
use layout::Layout;

use crate::failure::{Failure, Result};
use crate::terminal::Terminal;

/// The most bytes of a table: some thirty million rows.
const MAX_BYTES: u64 = 2 << 30;
/// The most lines of text above a table.
const MAX_PREAMBLE: usize = 200;

/// A line, counted from 1, and what is wrong with it.
type Fault = (usize, String);

#[derive(Clone, Copy)]
struct Line<'a> {
    /// Counted from 1.
    number: usize,
    text: &'a str,
}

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
    let Parsed { vectors, assumptions } =
        parse(&read_text(path, MAX_BYTES)?, kind).map_err(|fault| Failure::input(place(fault)))?;
    assumptions.into_iter().for_each(|assumption| terminal.warn(place(assumption)));
    if vectors.is_empty() {
        terminal.warn(format!("{} has no rows", path.display()));
    }
    Ok(vectors)
}

#[derive(Debug, Default)]
struct Parsed {
    vectors: Vec<Vec3>,
    /// What the table does not say outright.
    assumptions: Vec<Fault>,
}

fn parse(text: &str, kind: Kind) -> Result<Parsed, Fault> {
    let lines = (1..).zip(text.lines()).map(|(number, text)| Line { number, text });
    let lines: Vec<Line<'_>> = lines.filter(|line| !is_blank(line.text)).collect();
    let Some(layout) = Layout::find(&lines, kind)? else { return Ok(Parsed::default()) };
    let rows: Vec<_> =
        lines.iter().filter(|line| line.number >= layout.start && !is_comment(line.text)).collect();
    // Collected whole, so that the first fault is the one to be told.
    let rows: Vec<_> = rows.par_iter().map(|line| (line.number, layout.row(line.text, kind))).collect();
    let (mut vectors, mut first) = (Vec::with_capacity(rows.len()), FirstLines::default());
    for (number, row) in rows {
        let row = row.map_err(|reason| (number, reason))?;
        first.note(number, &row);
        vectors.push(row.vector);
    }
    first.check(layout.delimiter)?;
    Ok(Parsed { vectors, assumptions: layout.assumptions })
}

/// Where each way to write a number is first met. Some cannot be told apart from a mistake if they are mixed.
#[derive(Default)]
struct FirstLines {
    point: Option<usize>,
    comma: Option<usize>,
    comma_or_thousands: Option<usize>,
    other_unit: Option<usize>,
    no_unit: Option<usize>,
}

impl FirstLines {
    fn note(&mut self, line: usize, row: &layout::Row) {
        for mark in row.marks.iter().flatten() {
            let first = match mark {
                Mark::Point => &mut self.point,
                Mark::Comma => &mut self.comma,
                Mark::CommaOrThousands => &mut self.comma_or_thousands,
            };
            first.get_or_insert(line);
        }
        self.other_unit = self.other_unit.or(row.has_other_unit.then_some(line));
        self.no_unit = self.no_unit.or(row.lacks_unit.then_some(line));
    }

    fn check(&self, delimiter: char) -> Result<(), Fault> {
        if let (Some(point), Some(comma)) = (self.point, self.comma.or(self.comma_or_thousands)) {
            let reason = format!("a number has a comma, but line {point} has a decimal point");
            return Err((comma, reason + "; use one decimal mark and no other"));
        }
        if let Some(line) = self.comma_or_thousands.filter(|_| self.comma.is_none() && delimiter != ';') {
            let reason = "a comma before three digits may mark decimals or thousands; use decimal points";
            return Err((line, reason.into()));
        }
        if let (Some(with), Some(without)) = (self.other_unit, self.no_unit) {
            let reason = format!("a number has no unit, but one in line {with} has a unit other than metres");
            return Err((without, reason + "; give every number its unit, or each column, as in `x [mm]`"));
        }
        Ok(())
    }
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
            let Parsed { vectors, assumptions } =
                parse(text, Kind::Points).unwrap_or_else(|fault| panic!("{text}: {fault:?}"));
            assert_eq!(
                (vectors, assumptions),
                (vec![Vec3::new(1.5, -2.0, 0.25), Vec3::new(0.0, 1e3, 3.0)], Vec::new()),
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
        assert_eq!(parse("col1,col2,col3\n1,2,3\n", Kind::Points).unwrap().assumptions[0].0, 1);
    }

    #[test]
    fn a_damaged_table_gives_finite_points_or_a_line_of_its_own() {
        let sample: Vec<char> = "Probes\nx [mm];\"y\";z\n1,5;−2;3e1\n# µ\n4;5;6\n".chars().collect();
        for (at, other) in (0..sample.len()).flat_map(|at| sample.iter().map(move |&other| (at, other))) {
            let changed = sample.iter().enumerate().map(|(index, &c)| if index == at { other } else { c });
            for text in [changed.clone().take(at + 1).collect::<String>(), changed.collect()] {
                match parse(&text, Kind::Points) {
                    Ok(table) => assert!(table.vectors.iter().all(|point| point.is_finite()), "{text}"),
                    Err((line, _)) => assert!((1..=text.lines().count()).contains(&line), "{text}"),
                }
            }
        }
    }
}
