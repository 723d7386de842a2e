//! `cargo xtask corpus`: real geometry files, held to values that were found by other means.

mod manifest;
mod solve;

pub(crate) use solve::CUBE;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use isobem::Surface;
use isobem::cad_io::Union;
use pico_args::Arguments;

use crate::arguments::words;
use crate::claim::{Claim, conclude};
use manifest::Entry;

pub(crate) const HELP: &str = "\
Reads the geometry files of a folder and checks their area and volume

cargo xtask corpus DIR [--solve] [--seconds S] [NAME...]

DIR/MANIFEST.tsv lists the files, with the columns file, area and volume (NA if open), and optionally
trimmed_curved, capacitance and contact. With the last, area and volume are those of the union of the solids.
Values must match to 1e-6, to 1e-4 with curved trims, to 1e-3 without that column, or to the digits given less one.

  NAME         only the files whose path contains one of these
  --solve      also solve on each closed file: the capacitance of spheres to 1e-7 and of cubes to 1e-5;
               capacitance and sound-hard scattering, two wavelengths across, at tolerance 1e-3, with the
               optical theorem to 1e-2. With a contact column, the tolerance is 1e-2.
  --seconds S  the time allowed for each solve (default 120)";

pub(crate) fn run(mut arguments: Arguments) -> Result<bool> {
    let is_solving = arguments.contains("--solve");
    let limit = Duration::try_from_secs_f64(arguments.opt_value_from_str("--seconds")?.unwrap_or(120.0))?;
    let words = words(arguments)?;
    let [folder, names @ ..] = &words[..] else { bail!("name the folder that holds MANIFEST.tsv") };
    let mut entries = manifest::read(Path::new(folder))?;
    for name in names {
        ensure!(entries.iter().any(|entry| entry.file.contains(name)), "the manifest lists no `{name}`");
    }
    entries.retain(|entry| names.is_empty() || names.iter().any(|name| entry.file.contains(name)));

    println!("{:40} faces patches  spans  area error  volume error  deviation  seconds", "file");
    let (mut claims, mut closed) = (Vec::new(), Vec::new());
    for entry in &entries {
        let surface = measure(Path::new(folder), entry, &mut claims);
        closed.extend(surface.filter(Surface::is_closed).map(|surface| (entry, surface)));
    }
    if is_solving {
        println!("\n{}", solve::HEADER);
        for (entry, surface) in &closed {
            claims.extend(solve::check(entry, surface, limit));
        }
    }
    Ok(conclude(&claims))
}

/// Reads a file, prints its line and judges its area and volume.
fn measure(folder: &Path, entry: &Entry, claims: &mut Vec<Claim>) -> Option<Surface> {
    let (file, start) = (&entry.file, Instant::now());
    let model = match isobem::read(folder.join(file)) {
        Ok(model) => model,
        Err(error) => {
            println!("{file:40} {error}");
            claims.push(Claim::new(file, error.to_string(), "read".into(), false));
            return None;
        }
    };
    let union = match entry.is_united.then(|| Union::of(model.surface())).transpose() {
        Ok(union) => union,
        Err(error) => {
            println!("{file:40} {error}");
            claims.push(Claim::new(file, error.to_string(), "united".into(), false));
            return None;
        }
    };
    let (surface, seconds) =
        (union.as_ref().map_or(model.surface(), Union::skin), start.elapsed().as_secs_f64());
    let area = entry.area.error(surface.area());
    claims.push(Claim::at_most(format!("{file}: area"), area, entry.area.tolerance));
    claims.push(Claim::equal(format!("{file}: closed"), surface.is_closed(), entry.volume.is_some()));
    let volume = entry.volume.zip(surface.volume()).map_or("open".to_owned(), |(reference, volume)| {
        claims.push(Claim::at_most(format!("{file}: volume"), reference.error(volume), reference.tolerance));
        format!("{:.1e}", reference.error(volume))
    });
    let spans: usize =
        surface.patches().iter().map(|patch| (patch.breaks(0).len() + 1) * (patch.breaks(1).len() + 1)).sum();
    println!(
        "{file:40} {:5} {:7} {spans:6} {area:11.1e} {volume:>13} {:10.1e} {seconds:8.2}",
        surface.face_count(),
        surface.patches().len(),
        surface.deviation() / surface.diameter(),
    );
    Some(model.into_surface())
}
