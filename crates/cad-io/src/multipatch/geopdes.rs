//! The text format of GeoPDEs (versions 0.6, 0.7 and 2.1) and Bembel.
//!
//! A header is followed by the patches, one record a line: an optional name, degrees, counts, a line
//! of knots for each direction, a line for each coordinate multiplied by the weights, and the weights.

use std::io::{self, Write};

use nurbs_geom::{NurbsPatch, Vec3};
use splines::KnotVector;

use super::Net;
use crate::content::Content;
use crate::error::{Error, Result};
use crate::{limits, number};

pub(crate) fn read(text: &str) -> Result<Content> {
    let mut records = Records::new(text);
    let nets = patches(text, &mut records).map_err(|error| error.at(records.line))?;
    super::content(nets, Vec::new())
}

fn patches(text: &str, records: &mut Records<'_>) -> Result<Vec<Net>> {
    let header = Header::read(text, records)?;
    let mut nets = Vec::new();
    while header.patches.map_or(records.peek().is_some(), |count| nets.len() < count) {
        nets.push(patch(records, &header, nets.len() + 1)?);
    }
    // Interfaces, subdomains and boundaries may follow, but no patch that the header forgot.
    if records.peek().is_some() && patch(&mut records.clone(), &header, 0).is_ok() {
        records.advance();
        return Err(Error::malformed(format!("a patch follows the {} that the header declares", nets.len())));
    }
    Ok(nets)
}

struct Header {
    parameters: usize,
    coordinates: usize,
    /// Unknown in a file without a header.
    patches: Option<usize>,
}

impl Header {
    fn read(text: &str, records: &mut Records<'_>) -> Result<Self> {
        if records.peek().is_some_and(is_name) {
            return Ok(Self { parameters: 2, coordinates: 3, patches: None });
        }
        let line = records.advance().ok_or_else(|| Error::malformed("the file ends before its header"))?;
        let fields = line.split_whitespace().map(number::count).collect::<Result<Vec<_>>>()?;
        let version = (text.lines().map(str::trim_start))
            .filter(|line| line.starts_with('#') && line.contains("nurbs"))
            .find_map(|line| line.split_once(" v.")?.1.trim_start().chars().next());
        let (parameters, coordinates, patches) = match (version, &fields[..]) {
            (_, &[n, r, patches, _, _]) => (n, r, patches),
            (Some('0'), &[n, patches, ..]) => (n, n, patches),
            (Some(_), &[n, r]) | (None, &[n @ 2, r @ 3]) => (n, r, 1),
            (Some(_), &[n, r, patches, ..]) => (n, r, patches),
            (None, &[n, patches, ..]) if !(n..=3).contains(&patches) => (n, n, patches),
            (None, &[_, _, ..]) => {
                return Err(Error::malformed(
                    "the header fits versions 0.7 and 2.1, which read it differently; \
                     start the file with `# nurbs mesh v.0.7` or `# nurbs mesh v.2.1`",
                ));
            }
            _ => return Err(Error::malformed("the header needs the dimensions and the number of patches")),
        };
        if !(2..=3).contains(&parameters) || !(parameters..=3).contains(&coordinates) {
            let shape = format!("a patch with {parameters} parameter(s) and {coordinates} coordinate(s)");
            return Err(Error::unsupported(shape));
        }
        Ok(Self { parameters, coordinates, patches: Some(limits::faces(patches)?) })
    }
}

fn patch(records: &mut Records<'_>, header: &Header, index: usize) -> Result<Net> {
    if records.peek().is_some_and(is_name) {
        records.advance();
    }
    let degrees =
        records.row(header.parameters, "degrees", index, |word| limits::degree(number::count(word)?))?;
    let line = records.line;
    let counts = records.row(header.parameters, "control point counts", index, number::count)?;
    let total = limits::control_points(&counts)?;
    let mut knots = Vec::new();
    for (&degree, count) in degrees.iter().zip(counts) {
        knots.push(KnotVector::new(degree, records.row(count + degree + 1, "knots", index, number::real)?)?);
    }
    let mut rows = Vec::new();
    for name in &["x coordinates", "y coordinates", "z coordinates"][..header.coordinates] {
        rows.push(records.row(total, name, index, number::real)?);
    }
    let weights = records.row(total, "weights", index, number::real)?;
    let mut points = Vec::with_capacity(total);
    for (i, &weight) in weights.iter().enumerate() {
        let weighted = Vec3::new(rows[0][i], rows[1][i], rows.get(2).map_or(0.0, |z| z[i]));
        points.push(weighted / super::positive(weight, i)?);
    }
    Ok(Net { knots, points, weights, line })
}

fn is_name(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| number::real(word).is_err())
}

/// The lines that are neither blank nor comments.
#[derive(Clone)]
struct Records<'a> {
    lines: std::str::Lines<'a>,
    /// The number of the last line taken.
    line: usize,
}

impl<'a> Records<'a> {
    fn new(text: &'a str) -> Self {
        Self { lines: text.lines(), line: 0 }
    }

    fn advance(&mut self) -> Option<&'a str> {
        self.lines.find_map(|line| {
            self.line += 1;
            line.split('#').next().map(str::trim).filter(|record| !record.is_empty())
        })
    }

    fn peek(&self) -> Option<&'a str> {
        self.clone().advance()
    }

    fn row<T>(
        &mut self,
        len: usize,
        what: &str,
        patch: usize,
        parse: fn(&str) -> Result<T>,
    ) -> Result<Vec<T>> {
        let Some(record) = self.advance() else {
            return Err(Error::malformed(format!("the file ends before the {what} of patch {patch}")));
        };
        let row = record.split_whitespace().map(parse).collect::<Result<Vec<_>>>()?;
        if row.len() != len {
            return Err(Error::malformed(format!("patch {patch} needs {len} {what}, found {}", row.len())));
        }
        Ok(row)
    }
}

/// Writes version 2.1 as Bembel needs it: four comment lines, five integers, and named patches.
pub(crate) fn write(patches: &[&NurbsPatch], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "# nurbs mesh v.2.1\n# Written by isobem\n# Lengths are in metres\n#")?;
    writeln!(out, "2 3 {} 0 0", patches.len())?;
    for (index, patch) in patches.iter().enumerate() {
        let [u, v] = patch.knots();
        writeln!(out, "PATCH {}", index + 1)?;
        writeln!(out, "{} {}\n{} {}", u.degree(), v.degree(), u.dimension(), v.dimension())?;
        for knots in [u, v] {
            write_row(out, knots.knots().iter().copied())?;
        }
        for axis in 0..3 {
            write_row(out, patch.points().iter().zip(patch.weights()).map(|(point, w)| point[axis] * w))?;
        }
        write_row(out, patch.weights().iter().copied())?;
    }
    Ok(())
}

fn write_row(out: &mut impl Write, values: impl Iterator<Item = f64>) -> io::Result<()> {
    writeln!(out, "{}", values.map(number::exact).collect::<Vec<_>>().join(" "))
}
