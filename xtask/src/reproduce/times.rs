//! The two tables of times to solution.

use anyhow::Result;
use benchmarks::paper::{HIGH_ORDER, LOW_ORDER, Row};
use benchmarks::{Case, FarField, Shape};

use super::Lab;
use crate::claim::Claim;
use crate::document::machine;
use crate::table::{Table, cells, number};

const COLUMNS: &str =
    "method | error | superspace | unknowns | assembly s | solver s | total s | iterations | peak MB";

pub(super) fn run(lab: &mut Lab) -> Result<()> {
    lab.section.heading("Time to solution");
    lab.section.text(format!(
        "Each case is solved by the paper's method: the superspace, Chebyshev interpolation, and CG or GMRES with Jacobi's \
         preconditioner. Then follow skeletons with that preconditioner, and the default. \
         Times are of one run on this machine: {}. The paper's times are from other machines, a two-core i7-7500U for Laplace \
         and a four-core Xeon E5-2687W for Helmholtz. An error must be at most 1.1 times the paper's for Laplace on the \
         Fichera cube, and 4 times elsewhere.{}",
        machine(rayon::current_num_threads()),
        if lab.quick { " The quick run leaves out the rows of low degree and those of the paper's method." } else { "" }
    ));
    let mut data = Table::new(&format!("shape | equation | p | m | tolerance | {COLUMNS}"));
    for shape in [Shape::Sphere, Shape::Fichera] {
        let mut shown = Table::new(&format!("case | {COLUMNS}"));
        let rows = LOW_ORDER.into_iter().zip(HIGH_ORDER).flat_map(|(low, (high, _))| [low, high]);
        for row in rows.filter(|row| row.case.shape == shape) {
            let case = &row.case;
            if lab.quick && case.degree < 2 {
                continue;
            }
            for (index, line) in lines(lab, &row)?.into_iter().enumerate() {
                let name = format!("{shape:?}");
                let key = cells![name, case.equation(), case.degree, case.level, number(case.tolerance)];
                data.push([key, line.clone()].concat());
                shown
                    .push([cells![if index == 0 { case.to_string() } else { String::new() }], line].concat());
            }
        }
        lab.section.table(shown);
    }
    lab.data(&data)
}

/// The paper's figures, then ours with each solver.
fn lines(lab: &mut Lab, row: &Row) -> Result<Vec<Vec<String>>> {
    let ([superspace, unknowns], [assembly, solver]) = (row.dimensions, row.seconds);
    let seconds = [assembly, solver, assembly + solver].map(number).to_vec();
    let mut lines =
        vec![[cells!["printed", number(row.error), superspace, unknowns], seconds, cells!["", ""]].concat()];
    let jacobi = Case { jacobi: true, max_iterations: Some(20_000), ..row.case.clone() };
    let papers = Case { far_field: FarField::Interpolation(None), ..jacobi.clone() };
    let methods = [("paper's method", &papers), ("skeletons, Jacobi", &jacobi), ("default", &row.case)];
    for (name, case) in methods.into_iter().skip(usize::from(lab.quick)) {
        let solved = lab.store.solve(case)?;
        lab.claim(Claim::at_most(format!("{case}, {name}, error"), solved.error, row.allowed_error()));
        lab.claim(Claim::equal(
            format!("{case}, {name}, dimensions"),
            format!("{} and {}", solved.superspace, solved.unknowns),
            format!("{superspace} and {unknowns}"),
        ));
        lab.claim(Claim::equal(format!("{case}, {name}, converged"), solved.converged, true));
        let seconds = [solved.assembly_seconds, solved.solver_seconds, solved.seconds].map(number).to_vec();
        let iterations = if solved.iterations == 0 { "direct".into() } else { solved.iterations.to_string() };
        let sizes = cells![name, number(solved.error), solved.superspace, solved.unknowns];
        lines.push([sizes, seconds, cells![iterations, solved.megabytes()]].concat());
    }
    Ok(lines)
}
