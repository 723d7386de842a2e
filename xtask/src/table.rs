//! Tables of text, and the numbers in them.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow};

/// About three significant digits; whole numbers in full.
pub(crate) fn number(value: f64) -> String {
    match value.abs() {
        size if size < 1e9 && (size >= 100.0 || size.fract() == 0.0) => format!("{value:.0}"),
        size @ 0.01..100.0 => format!("{value:.*}", (2.0 - size.log10().floor()) as usize),
        _ => format!("{value:.2e}"),
    }
}

/// The rows after the header of a CSV file that has no quoted cells.
pub(crate) fn read_csv<T: FromStr, const N: usize>(path: &Path) -> Result<Vec<[T; N]>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let row = |(index, line): (usize, &str)| {
        let cells: Option<Vec<T>> = line.split(',').map(|cell| cell.trim().parse().ok()).collect();
        let row = cells.and_then(|cells| cells.try_into().ok());
        row.ok_or_else(|| anyhow!("{}:{}: expected {N} values", path.display(), index + 1))
    };
    text.lines().enumerate().skip(1).map(row).collect()
}
