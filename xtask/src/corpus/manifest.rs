//! `MANIFEST.tsv`: the files of a corpus, and what is known of each from outside this project.

use std::path::Path;

use anyhow::{Context, Result, ensure};

pub(super) struct Entry {
    /// The path within the corpus.
    pub(super) file: String,
    pub(super) area: Reference,
    /// None if the surface is open.
    pub(super) volume: Option<Reference>,
    /// `C / 4πε₀` of all bodies as one conductor, in metres.
    pub(super) capacitance: Option<f64>,
    /// Whether area and volume are those of the union of the solids, and not their sums.
    pub(super) is_united: bool,
}

/// A value, and the relative error within which it is to be met.
#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub(super) value: f64,
    pub(super) tolerance: f64,
}

impl Reference {
    /// The tolerance is `least`, or the rounding of the value to one digit fewer if that is more.
    fn parse(text: &str, least: f64) -> Result<Self> {
        let value: f64 = text.parse().with_context(|| format!("`{text}` is no number"))?;
        ensure!(value > 0.0 && value.is_finite(), "`{text}` is not positive");
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let unit = 10_f64.powi(exponent.parse::<i32>()? + 1 - i32::try_from(decimals)?);
        Ok(Self { value, tolerance: least.max(0.5 * unit / value) })
    }

    pub(super) fn error(self, measured: f64) -> f64 {
        (measured / self.value - 1.0).abs()
    }
}

pub(super) fn read(folder: &Path) -> Result<Vec<Entry>> {
    let path = folder.join("MANIFEST.tsv");
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    parse(&text).with_context(|| path.display().to_string())
}

fn parse(text: &str) -> Result<Vec<Entry>> {
    let header: Vec<&str> = text.lines().next().unwrap_or_default().split('\t').collect();
    let entry = |line: &str| {
        let cell = |name: &str| {
            let cell = header.iter().zip(line.split('\t')).find(|(title, _)| **title == name);
            cell.map(|(_, cell)| cell.trim()).with_context(|| format!("the column `{name}` is missing"))
        };
        let least = match cell("trimmed_curved") {
            Ok(count) if count.parse::<usize>()? == 0 => 1e-6,
            Ok(_) => 1e-4,
            Err(_) => 1e-3,
        };
        let capacitance = cell("capacitance").ok().filter(|&capacitance| capacitance != "NA");
        let volume = Some(cell("volume")?).filter(|&volume| volume != "NA");
        anyhow::Ok(Entry {
            file: cell("file")?.to_owned(),
            area: Reference::parse(cell("area")?, least)?,
            volume: volume.map(|volume| Reference::parse(volume, least)).transpose()?,
            capacitance: capacitance.map(str::parse).transpose()?,
            is_united: cell("contact").is_ok(),
        })
    };
    let rows = text.lines().zip(1..).skip(1).filter(|(line, _)| !line.trim().is_empty());
    let entries: Vec<Entry> = rows
        .map(|(line, number)| entry(line).with_context(|| format!("line {number}")))
        .collect::<Result<_>>()?;
    ensure!(!entries.is_empty(), "it lists no file");
    Ok(entries)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn few_digits_and_curved_trims_widen_the_tolerance() {
        let text =
            "file\tarea\tvolume\ttrimmed_curved\na\t1.000000000e+01\t2.000e-03\t0\nb\t1.000000000\tNA\t2\n";
        let entries = parse(text).unwrap();
        assert_eq!(entries.iter().map(|entry| entry.area.tolerance).collect::<Vec<_>>(), [1e-6, 1e-4]);
        assert!((entries[0].volume.unwrap().tolerance / 2.5e-3 - 1.0).abs() < 1e-12);
        assert!(entries[1].volume.is_none());
        assert!(parse(&text.replace("NA", "none")).is_err_and(|error| error.to_string() == "line 3"));
    }
}
