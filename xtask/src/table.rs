//! Tables of text, and the numbers in them.

use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow};
use serde::{Deserialize, Serialize};

/// The cells of a row, from anything that can be displayed.
macro_rules! cells {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
pub(crate) use cells;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// From the columns' names, with `|` between them.
    pub(crate) fn new(header: &str) -> Self {
        Self { header: header.split('|').map(|name| name.trim().to_owned()).collect(), rows: Vec::new() }
    }

    pub(crate) fn push(&mut self, row: Vec<String>) {
        assert_eq!(row.len(), self.header.len(), "{row:?} does not fit {:?}", self.header);
        self.rows.push(row);
    }

    pub(crate) fn markdown(&self) -> String {
        let is_numeric = |column: usize| {
            self.rows.iter().all(|row| row[column].is_empty() || row[column].parse::<f64>().is_ok())
        };
        let rule =
            (0..self.header.len()).map(|column| if is_numeric(column) { "--:" } else { "---" }.to_owned());
        let line = |row: &Vec<String>| {
            format!(
                "| {} |\n",
                row.iter().map(|cell| cell.replace('|', "\\|")).collect::<Vec<_>>().join(" | ")
            )
        };
        [&self.header, &rule.collect()].into_iter().chain(&self.rows).map(line).collect()
    }

    pub(crate) fn html(&self) -> String {
        let line = |tag: &str, row: &[String]| {
            let cells: String = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
            format!("<tr>{cells}</tr>\n")
        };
        let body: String = self.rows.iter().map(|row| line("td", row)).collect();
        format!("<table>\n{}{body}</table>\n", line("th", &self.header))
    }

    pub(crate) fn csv(&self) -> String {
        let quote = |cell: &String| {
            if cell.contains([',', '"', '\n']) {
                format!("\"{}\"", cell.replace('"', "\"\""))
            } else {
                cell.clone()
            }
        };
        let line = |row: &Vec<String>| row.iter().map(quote).collect::<Vec<_>>().join(",") + "\n";
        [&self.header].into_iter().chain(&self.rows).map(line).collect()
    }
}

/// Text for HTML or SVG.
pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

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
