//! `values.csv` and `far_field.csv`. Every cell is a number, in the fewest digits that read back to the same bits.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use isobem::{Complex64, Field, Placement, Vec3, sound_pressure_level, target_strength};
use rayon::prelude::*;

/// Rows that one task formats, and rows that are held as text at a time.
const CHUNK: usize = 2048;
const BLOCK: usize = 64 * CHUNK;

/// The columns that follow `frequency` and `wavenumber` in a sweep's table.
const LATER_COLUMNS: [&str; 2] = ["error_estimate", "singular"];

struct Row<'a>(&'a mut Vec<u8>);

impl Row<'_> {
    fn numbers(&mut self, values: impl IntoIterator<Item = f64>) {
        let mut buffer = zmij::Buffer::new();
        for value in values {
            self.0.extend(buffer.format(value).as_bytes());
            self.0.push(b',');
        }
    }

    fn flag(&mut self, flag: bool) {
        self.0.extend([b'0' + u8::from(flag), b',']);
    }
}

fn write_rows(
    out: &mut dyn Write,
    header: &str,
    count: usize,
    fill: impl Fn(usize, &mut Row<'_>) + Sync,
) -> io::Result<()> {
    writeln!(out, "{header}")?;
    let chunk = |first: usize| {
        let mut text = Vec::with_capacity(128 * CHUNK);
        for index in first..count.min(first + CHUNK) {
            fill(index, &mut Row(&mut text));
            text.pop();
            text.push(b'\n');
        }
        text
    };
    for first in (0..count).step_by(BLOCK) {
        let chunks: Vec<_> =
            (first..count.min(first + BLOCK)).into_par_iter().step_by(CHUNK).map(chunk).collect();
        chunks.iter().try_for_each(|text| out.write_all(text))?;
    }
    Ok(())
}

pub(super) fn write_values(
    out: &mut dyn Write,
    points: &[Vec3],
    field: &Field,
    is_sound: bool,
    errors: Option<&[f64]>,
    estimates: Option<&[f64]>,
) -> io::Result<()> {
    let has_singular = estimates.is_some() || field.singular().contains(&true);
    let columns = [
        ("x,y,z,re,im,wrong_side", true),
        (",spl_db", is_sound),
        (",grad_x_re,grad_x_im,grad_y_re,grad_y_im,grad_z_re,grad_z_im", field.gradients().is_some()),
        (",error", errors.is_some()),
        (",error_estimate", estimates.is_some()),
        (",singular", has_singular),
    ];
    let header: String =
        columns.into_iter().filter_map(|(names, is_present)| is_present.then_some(names)).collect();
    write_rows(out, &header, points.len(), |index, row| {
        let (Vec3 { x, y, z }, value) = (points[index], field.values()[index]);
        row.numbers([x, y, z, value.re, value.im]);
        row.flag(field.placements()[index] == Placement::WrongSide);
        row.numbers(is_sound.then(|| sound_pressure_level(value)));
        row.numbers(
            field.gradients().into_iter().flat_map(|all| all[index]).flat_map(|part| [part.re, part.im]),
        );
        row.numbers([errors, estimates].into_iter().flatten().map(|column| column[index]));
        if has_singular {
            row.flag(field.singular()[index]);
        }
    })
}

pub(super) fn write_far_field(
    out: &mut dyn Write,
    directions: &[Vec3],
    values: &[Complex64],
) -> io::Result<()> {
    write_rows(out, "dx,dy,dz,re,im,ts_db", directions.len(), |index, row| {
        let (Vec3 { x, y, z }, value) = (directions[index], values[index]);
        row.numbers([x, y, z, value.re, value.im, target_strength(value)]);
    })
}

/// The tables of a sweep one below the other, each row with its frequency and the real part of its wavenumber. The columns are
/// the first table's.
pub(crate) fn concatenate(out: &mut dyn Write, parts: &[(PathBuf, [f64; 2])]) -> io::Result<()> {
    let mut names: Vec<String> = Vec::new();
    for (path, [frequency, wavenumber]) in parts {
        let mut lines = BufReader::new(File::open(path)?).lines();
        let own: Vec<String> =
            lines.next().transpose()?.unwrap_or_default().split(',').map(Into::into).collect();
        // The frequency keeps its place from before there were later columns.
        let before = |names: &[String]| {
            names.iter().take_while(|name| !LATER_COLUMNS.contains(&name.as_str())).count()
        };
        if names.is_empty() {
            names.clone_from(&own);
            let mut header = own.clone();
            header.insert(before(&own), "frequency,wavenumber".into());
            writeln!(out, "{}", header.join(","))?;
        }
        // A frequency that an earlier version solved lacks the later ones.
        let places: Vec<Option<usize>> =
            names.iter().map(|name| own.iter().position(|other| other == name)).collect();
        let label = format!("{frequency:?},{wavenumber:?}");
        for line in lines {
            let line = line?;
            let cells: Vec<&str> = line.split(',').collect();
            let mut row: Vec<&str> = places
                .iter()
                .map(|place| place.and_then(|n| cells.get(n).copied()).unwrap_or("NaN"))
                .collect();
            row.insert(before(&names), &label);
            writeln!(out, "{}", row.join(","))?;
        }
    }
    Ok(())
}

/// The position or direction and the value in the first rows of a table that was written here.
pub(crate) fn read_back(path: &Path, count: usize) -> Vec<(Vec3, Complex64)> {
    let lines =
        File::open(path).into_iter().flat_map(|file| BufReader::new(file).lines().map_while(Result::ok));
    let row = |line: String| match line.split(',').map_while(|cell| cell.parse().ok()).collect::<Vec<f64>>()[..]
    {
        [x, y, z, re, im, ..] => Some((Vec3::new(x, y, z), Complex64::new(re, im))),
        _ => None,
    };
    lines.skip(1).take(count).map_while(row).collect()
}
