//! FRD files, which crossover programs read: the frequency, level and phase at one point or in one direction.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use isobem::{Complex64, Medium};

use super::{FAR_FIELD, Folder, Summary, VALUES, names, tables};
use crate::case::Output;
use crate::failure::Result;
use crate::wording::number;

/// Those of the points, then those of the directions. Crossover programs take the angle from the end of a name.
pub(crate) fn file_names(output: &Output) -> Vec<String> {
    if !output.has_frd {
        return Vec::new();
    }
    let numbered =
        |stem: &str, count: usize| (1..=count).map(|n| format!("{stem}_{n}.frd")).collect::<Vec<_>>();
    let [points, directions] =
        [&output.points, &output.directions].map(|list| list.as_ref().map_or(0, Vec::len));
    let by_angle: Vec<String> =
        output.angles.iter().flatten().map(|&angle| format!("angle_{}.frd", number(angle, 6))).collect();
    let has_angles = by_angle.iter().collect::<HashSet<_>>().len() == directions;
    [numbered("point", points), if has_angles { by_angle } else { numbered("direction", directions) }]
        .concat()
}

/// From the tables in the folders of the frequencies that met their tolerance.
pub(crate) fn stage(
    output: &Output,
    medium: Medium,
    summary: &Summary,
    path: &Path,
    folder: &mut Folder,
) -> Result<()> {
    let files = file_names(output);
    if files.is_empty() {
        return Ok(());
    }
    let mut responses = vec![Vec::new(); files.len()];
    for part in summary.frequencies.iter().filter(|part| part.converged) {
        let Some(frequency) = part.frequency.filter(|&frequency| frequency > 0.0) else { continue };
        let rows = [VALUES, FAR_FIELD]
            .into_iter()
            .flat_map(|table| tables::read_back(path, part, table, files.len()));
        responses.iter_mut().zip(rows).for_each(|(response, (_, value))| response.push((frequency, value)));
    }
    let points = output.points.iter().flatten().map(|point| format!("at the point {point} m"));
    let directions =
        output.directions.iter().flatten().map(|direction| format!("at 1 m, far field toward {direction}"));
    for ((file, place), mut response) in files.iter().zip(points.chain(directions)).zip(responses) {
        response.sort_by(|a, b| a.0.total_cmp(&b.0));
        folder.stage(file, |out| write(out, &response, &place, medium, summary))?;
    }
    Ok(())
}

fn write(
    out: &mut dyn Write,
    response: &[(f64, Complex64)],
    place: &str,
    medium: Medium,
    summary: &Summary,
) -> io::Result<()> {
    let reference = number(1e6 * medium.reference_pressure(), 3);
    let mut comments =
        vec![format!("Written by isobem: {}", summary.name), format!("Sound pressure {place}")];
    comments.extend(summary.failure.iter().map(|failure| format!("INCOMPLETE: {failure}")));
    comments.push(format!(
        "Frequency in Hz, level in dB re {reference} uPa, phase in degrees (a delay is negative)"
    ));
    comments.iter().try_for_each(|text| writeln!(out, "{}", names::comment(text)))?;
    for &(frequency, pressure) in response {
        // Measurements have the time factor e^(+iωt).
        let (level, phase) = (medium.level(pressure), -pressure.arg().to_degrees());
        if level.is_finite() {
            writeln!(out, "{frequency} {level:.4} {phase:.3}")?;
        }
    }
    Ok(())
}
