//! `isobem capacitance`.

use isobem::Numerics;

use super::{Context, Outcome};
use crate::arguments::Capacitance;
use crate::case::{self, DEFAULT_TOLERANCE, Output, apply_overrides};
use crate::expression::Expression;
use crate::failure::Result;
use crate::report::Page;
use crate::results::{Description, Findings, Folder, REPORT, Summary, Trace, file_names};

pub(super) fn run(arguments: &Capacitance, context: &Context) -> Result<Outcome> {
    let (source, terminal) = (&arguments.geometry.source, &context.terminal);
    let geometry = case::open(source, arguments.geometry.unit, terminal)?;
    terminal.note(&format!("{}: {}", geometry.name, Description::new(&geometry.surface, None).headline()));
    let path = arguments.out.clone().unwrap_or_else(|| Folder::default_path(source, "capacitance"));
    let mut folder = Folder::open(&path, context.cluster.is_root())?;
    folder.reserve(&file_names(&Output::default()))?;

    let tolerance = arguments.numerics.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let numerics = context.shared(apply_overrides(Numerics::new(), &arguments.numerics, tolerance));
    let matrix = isobem::capacitance(&geometry.surface, &numerics)?;
    let mut summary = Summary { tolerance: Some(tolerance), ..context.summary("capacitance", source) };
    (summary.farads, summary.normalized) = (matrix.farads(), matrix.normalized);

    let (output, potentials) = (Output::default(), [1.0, 0.0].map(Expression::number));
    let findings = Findings::new(&matrix.first, None, &output, &mut summary, terminal)?;
    let trace = Trace::of_conductors(&matrix.first, &potentials);
    findings.stage_all(&trace, &mut folder)?;
    summary.warnings = terminal.take_warnings();
    folder.stage(REPORT, |out| Page::of_findings(&findings, &trace).write(out, &summary))?;
    context.account(&mut summary);
    folder.finish(&mut summary)?;

    let digits = (1.0 - summary.error_estimate.unwrap_or(tolerance).log10()).clamp(2.0, 15.0) as usize;
    let text = table("Capacitance in farads", &summary.farads, digits)
        + &table("C/4πε₀ in metres", &summary.normalized, digits)
        + &summary.describe(&path);
    Ok(Outcome::of_summary(&summary, text))
}

fn table(title: &str, matrix: &[Vec<f64>], digits: usize) -> String {
    let row = |(index, row): (usize, &Vec<f64>)| {
        let entries: String =
            row.iter().map(|entry| format!("{entry:>width$.digits$e}", width = digits + 9)).collect();
        format!("  body {:<3}{entries}\n", index + 1)
    };
    format!("{title}\n{}\n", matrix.iter().enumerate().map(row).collect::<String>())
}
