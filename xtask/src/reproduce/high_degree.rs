//! Helmholtz at the degrees at which the paper's solver gave up.

use anyhow::Result;
use benchmarks::{Case, Shape};

use super::Lab;
use super::series::Series;
use crate::claim::Claim;
use crate::figure::{COLOURS, Curve, Plot, Stroke};
use crate::table::{Table, cells, number};

const LIMIT: usize = 1000;

pub(super) fn run(lab: &mut Lab) -> Result<()> {
    let mut table = Table::new("p | m | unknowns | error | iterations | with Jacobi | seconds");
    let (mut errors, mut counts) = (Vec::new(), Vec::new());
    for (degree, colour) in (4..=6).zip(COLOURS) {
        let (mut series, mut jacobi) =
            (Series { label: format!("p = {degree}"), rows: Vec::new() }, Vec::new());
        for level in 1..=if lab.quick { 2 } else { 4 } {
            let case = Case {
                max_iterations: Some(LIMIT),
                ..Case::new(Shape::Sphere, Some(4.0), degree, level, 1e-12)
            };
            let (ours, theirs) =
                (lab.store.solve(&case)?, lab.store.solve(&Case { jacobi: true, ..case.clone() })?);
            lab.claim(Claim::at_most(format!("{case}, iterations"), ours.iterations as f64, 100.0));
            if let Some((_, coarser)) = series.rows.last() {
                let limit = (0.1 * coarser.error).max(10.0 * case.tolerance);
                lab.claim(Claim::at_most(format!("{case}, error"), ours.error, limit));
            }
            let count = format!("{}{}", if theirs.converged { "" } else { "> " }, theirs.iterations);
            table.push(cells![
                degree,
                level,
                ours.unknowns,
                number(ours.error),
                ours.iterations,
                count,
                number(ours.seconds)
            ]);
            jacobi.push([level as f64, theirs.iterations as f64]);
            series.rows.push((case, ours));
        }
        let curve = |label: &str, stroke, points| Curve { label: label.into(), colour, stroke, points };
        let iterations =
            series.rows.iter().map(|(case, solved)| [case.level as f64, solved.iterations as f64]);
        errors.push(curve(&series.label, Stroke::Marked, series.errors()));
        counts.push(curve(&series.label, Stroke::Marked, iterations.collect()));
        counts.push(curve("", Stroke::Dashed, jacobi));
    }
    let plot = |title: &str, label, curves| {
        Plot { title: title.into(), labels: ["level m", label], is_logarithmic: true, curves }.panel()
    };
    lab.section.heading("Beyond the paper: Helmholtz at degrees 4 to 6");
    lab.section.text(format!(
        "The paper stops at degree 3, because GMRES with Jacobi's preconditioner takes too long. This is the sphere at κ = 4 and \
         a tolerance of 1e-12, with the default preconditioner, and with Jacobi's stopped at {LIMIT} iterations."
    ));
    let panels = [plot("Potential", "error", errors), plot("GMRES (dashed: Jacobi)", "iterations", counts)];
    lab.figure(lab.name, "Error and iterations against level", &panels)?;
    lab.data(&table)?;
    lab.section.table(table);
    Ok(())
}
