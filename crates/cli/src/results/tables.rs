//! `values.csv`, `far_field.csv` and `sweep.csv`. Every cell is a number, in the fewest digits that read back to the same bits.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use isobem::{Complex64, Directivity, Field, Medium, Placement, Vec3, sound_pressure_level, target_strength};
use rayon::prelude::*;

use super::{Summary, VALUES};

/// Rows that one task formats, and rows that are held as text at a time.
const CHUNK: usize = 2048;
const BLOCK: usize = 64 * CHUNK;

/// In a sweep's table, `frequency` and `wavenumber` keep their places before the first of these columns.
const LATER_IN_VALUES: [&str; 4] = ["error_estimate", "singular", "scattered_re", "phase_deg"];
const LATER_IN_FAR_FIELD: [&str; 2] = ["angle_deg", "phase_deg"];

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

/// The names of the columns that are present.
fn header<const N: usize>(columns: [(&str, bool); N]) -> String {
    columns.into_iter().filter_map(|(names, is_present)| is_present.then_some(names)).collect()
}

/// The medium, if its levels do not refer to the 20 µPa of `spl_db`.
fn liquid(medium: Option<Medium>) -> Option<Medium> {
    medium.filter(|medium| medium.reference_pressure() != Medium::default().reference_pressure())
}

pub(super) struct Values<'a> {
    pub(super) points: &'a [Vec3],
    pub(super) field: &'a Field,
    /// None for Laplace's equation.
    pub(super) medium: Option<Medium>,
    pub(super) errors: Option<&'a [f64]>,
    pub(super) estimates: Option<&'a [f64]>,
}

impl Values<'_> {
    pub(super) fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let Self { points, field, medium, errors, estimates } = self;
        let (is_sound, liquid) = (medium.is_some(), liquid(medium));
        let has_singular = estimates.is_some() || field.singular().contains(&true);
        let header = header([
            ("x,y,z,re,im,wrong_side", true),
            (",spl_db", is_sound),
            (",grad_x_re,grad_x_im,grad_y_re,grad_y_im,grad_z_re,grad_z_im", field.gradients().is_some()),
            (",error", errors.is_some()),
            (",error_estimate", estimates.is_some()),
            (",singular", has_singular),
            (",scattered_re,scattered_im", field.scattered().is_some()),
            (",phase_deg", is_sound),
            (",spl_db_re_1upa", liquid.is_some()),
        ]);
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
            row.numbers(field.scattered().into_iter().flat_map(|all| [all[index].re, all[index].im]));
            row.numbers(is_sound.then(|| value.arg().to_degrees()));
            row.numbers(liquid.map(|liquid| liquid.level(value)));
        })
    }
}

pub(super) struct FarField<'a> {
    pub(super) directions: &'a [Vec3],
    pub(super) values: &'a [Complex64],
    pub(super) angles: Option<&'a [f64]>,
    /// None for Laplace's equation.
    pub(super) medium: Option<Medium>,
    pub(super) directivity: Option<Directivity>,
}

impl FarField<'_> {
    pub(super) fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let Self { directions, values, angles, medium, directivity } = self;
        let liquid = liquid(medium);
        let header = header([
            ("dx,dy,dz,re,im,ts_db", true),
            (",angle_deg", angles.is_some()),
            (",phase_deg,spl_db", medium.is_some()),
            (",spl_db_re_1upa", liquid.is_some()),
            (",di_db", directivity.is_some()),
        ]);
        write_rows(out, &header, directions.len(), |index, row| {
            let (Vec3 { x, y, z }, value) = (directions[index], values[index]);
            row.numbers([x, y, z, value.re, value.im, target_strength(value)]);
            row.numbers(angles.map(|angles| angles[index]));
            if medium.is_some() {
                row.numbers([value.arg().to_degrees(), sound_pressure_level(value)]);
            }
            row.numbers(liquid.map(|liquid| liquid.level(value)));
            row.numbers(directivity.map(|directivity| directivity.index_of(value)));
        })
    }
}

/// A row for each frequency, with NaN for what it lacks.
pub(crate) fn write_sweep(out: &mut dyn Write, parts: &[Summary]) -> io::Result<()> {
    let header = "frequency,wavenumber,converged,error_estimate,radiated_power,directivity_index,\
                  radiation_impedance_re,radiation_impedance_im";
    write_rows(out, header, parts.len(), |index, row| {
        let (part, known) = (&parts[index], |value: Option<f64>| value.unwrap_or(f64::NAN));
        row.numbers([part.frequency, part.wavenumber.map(|[re, _]| re)].map(known));
        row.flag(part.converged);
        row.numbers([part.error_estimate, part.radiated_power, part.answer.directivity_index].map(known));
        row.numbers(part.answer.radiation_impedance.unwrap_or([f64::NAN; 2]));
    })
}

/// The tables of this name one below the other, each row with its frequency and the real part of its wavenumber.
pub(crate) fn concatenate(out: &mut dyn Write, table: &str, parts: &[(PathBuf, [f64; 2])]) -> io::Result<()> {
    let open = |path: &Path| {
        let mut lines = BufReader::new(File::open(path)?).lines();
        let names: Vec<String> =
            lines.next().transpose()?.unwrap_or_default().split(',').map(Into::into).collect();
        io::Result::Ok((names, lines))
    };
    // A frequency may lack a column, as a damped one lacks the directivity index.
    let mut names: Vec<String> = Vec::new();
    for (path, _) in parts {
        for name in open(path)?.0 {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    let later: &[&str] = if table == VALUES { &LATER_IN_VALUES } else { &LATER_IN_FAR_FIELD };
    let before = names.iter().take_while(|name| !later.contains(&name.as_str())).count();
    let mut header = names.clone();
    header.insert(before, "frequency,wavenumber".into());
    writeln!(out, "{}", header.join(","))?;
    for (path, [frequency, wavenumber]) in parts {
        let (own, lines) = open(path)?;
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
            row.insert(before, &label);
            writeln!(out, "{}", row.join(","))?;
        }
    }
    Ok(())
}

/// The position or direction and the value in the first rows of a frequency's table, if it has that table. A value on the
/// wrong side of the surface is not a number.
pub(crate) fn read_back(sweep: &Path, part: &Summary, table: &str, count: usize) -> Vec<(Vec3, Complex64)> {
    let is_listed = part.files.iter().any(|file| file == table);
    let file = is_listed.then(|| File::open(sweep.join(&part.name).join(table)).ok()).flatten();
    let lines = file.into_iter().flat_map(|file| BufReader::new(file).lines().map_while(Result::ok));
    let row = |line: String| {
        let cells: Vec<f64> = line.split(',').take(6).map_while(|cell| cell.parse().ok()).collect();
        let [x, y, z, re, im, next] = cells[..] else { return None };
        let is_wrong_side = table == VALUES && next != 0.0;
        Some((Vec3::new(x, y, z), Complex64::new(if is_wrong_side { f64::NAN } else { re }, im)))
    };
    lines.skip(1).take(count).map_while(row).collect()
}
