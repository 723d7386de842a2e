//! `isobem capacitance`.

use isobem::{Numerics, Problem, Size};

use super::early::Attempt;
use super::{Context, Outcome};
use crate::arguments::Capacitance;
use crate::case::{self, DEFAULT_TOLERANCE, Output, apply_overrides};
use crate::expression::Expression;
use crate::failure::Result;
use crate::report::Page;
use crate::results::{
    CAPACITANCE, Demand, Description, Findings, Folder, NETLIST, REPORT, Summary, Trace, circuit, file_names,
};
use crate::wording::excerpt;

pub(super) fn run(arguments: &Capacitance, context: &Context) -> Result<Outcome> {
    let (source, terminal) = (&arguments.geometry.source, &context.terminal);
    let geometry = case::open(source, arguments.geometry.unit, terminal)?;
    terminal.note(&format!("{}: {}", geometry.name, Description::new(&geometry.surface, None).headline()));
    let media = case::dielectrics(source, &geometry.surface)?;
    let problem = media.surround(Problem::laplace(&geometry.surface));
    let path = arguments.out.clone().unwrap_or_else(|| Folder::default_path(source, "capacitance"));
    let mut folder = Folder::open(&path, context.cluster.is_root())?;
    let output = Output::pictures();
    folder.reserve(&file_names(&output))?;
    folder.reserve(&[CAPACITANCE, NETLIST])?;
    Demand::check(Demand::new(&output, &Size::default(), false).of_one(), &path)?;
    context.interrupt.listen(terminal);

    let tolerance = arguments.numerics.tolerance.unwrap_or(DEFAULT_TOLERANCE);
    let mut summary = Summary { tolerance: Some(tolerance), ..context.summary("capacitance", source) };
    let attempt = Attempt {
        context,
        numerics: apply_overrides(Numerics::new(), &arguments.numerics, tolerance),
        tolerance: arguments.numerics.level.is_none().then_some(tolerance),
        time_limit: arguments.time_limit,
    };
    let matrix = attempt.run(&mut summary, |numerics| problem.capacitance(numerics));
    let matrix = matrix.map_err(|error| media.explain(&error).unwrap_or_else(|| error.into()))?;
    (summary.farads, summary.normalized) = (matrix.farads(), matrix.normalized);

    summary.answer.add_rows(&matrix.conductors, &matrix.first)?;
    let potentials = [1.0, 0.0].map(Expression::number);
    let findings = Findings::new(&matrix.first, None, &output, &mut summary, terminal)?;
    let trace = Trace::of_conductors(&matrix.first, &potentials);
    findings.stage_all(&trace, &mut folder)?;
    folder.stage(CAPACITANCE, |out| circuit::write_table(out, &summary))?;
    folder.stage(NETLIST, |out| circuit::write_netlist(out, &summary))?;
    summary.warnings = terminal.take_warnings();
    folder.stage(REPORT, |out| Page::of_findings(&findings, &trace).write(out, &summary))?;
    context.account(&mut summary);
    context.finish(folder, &mut summary)?;

    let digits = (1.0 - summary.error_estimate.unwrap_or(tolerance).log10()).clamp(2.0, 15.0) as usize;
    let names: Vec<String> =
        summary.answer.conductors.iter().map(|conductor| excerpt(&conductor.name)).collect();
    let text = table("Capacitance in farads", &names, &summary.farads, digits)
        + &table("C/4πε₀ in metres", &names, &summary.normalized, digits)
        + &summary.describe(&path);
    Ok(Outcome::of_summary(&summary, text))
}

fn table(title: &str, names: &[String], matrix: &[Vec<f64>], digits: usize) -> String {
    let widest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let row = |(name, row): (&String, &Vec<f64>)| {
        let entries: String =
            row.iter().map(|entry| format!("{entry:>width$.digits$e}", width = digits + 9)).collect();
        format!("  {name:widest$}{entries}\n")
    };
    format!("{title}\n{}\n", names.iter().zip(matrix).map(row).collect::<String>())
}
