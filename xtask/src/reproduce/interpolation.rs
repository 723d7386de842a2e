//! The error of the paper's compression against the degree of its interpolation.

use anyhow::Result;
use benchmarks::paper::HIGH_ORDER;
use benchmarks::{Case, FarField};

use super::Lab;
use crate::claim::Claim;
use crate::figure::{COLOURS, Curve, Plot, Stroke};
use crate::table::{Table, cells, number};

/// Two more degrees must lower the error by this factor, until it is near that of the mesh.
const LEAST_GAIN: f64 = 4.0;

pub(super) fn run(lab: &mut Lab) -> Result<()> {
    let degrees: &[usize] = if lab.quick { &[2, 4] } else { &[2, 4, 6, 8, 10, 12] };
    let names: Vec<String> = degrees.iter().map(|degree| format!("q = {degree}")).collect();
    let mut table =
        Table::new(&format!("case | far blocks | {} | q by tolerance | skeletons", names.join(" | ")));
    let mut curves = Vec::new();
    for ((row, _), colour) in HIGH_ORDER.into_iter().zip(COLOURS) {
        let case = &row.case;
        let interpolated = |degree| Case { far_field: FarField::Interpolation(degree), ..case.clone() };
        let (ours, theirs) = (lab.store.solve(case)?, lab.store.solve(&interpolated(None))?);
        lab.claim(Claim::at_most(format!("{case}, error"), theirs.error, row.allowed_error()));
        lab.claim(Claim::at_least(format!("{case}, far blocks"), theirs.far_blocks as f64, 1.0));
        let mut points: Vec<[f64; 2]> = Vec::new();
        for &degree in degrees {
            let error = lab.store.solve(&interpolated(Some(degree)))?.error;
            if let Some([_, before]) = points.last() {
                let limit = (before / LEAST_GAIN).max(row.allowed_error());
                lab.claim(Claim::at_most(format!("{case}, q = {degree}, error"), error, limit));
            }
            points.push([degree as f64, error]);
        }
        let errors = points.iter().map(|point| point[1]).chain([theirs.error, ours.error]).map(number);
        table.push([cells![case, theirs.far_blocks], errors.collect()].concat());
        let label = format!("{:?}, {}", case.shape, case.equation());
        curves.push(Curve { label, colour, stroke: Stroke::Marked, points });
    }
    lab.section.heading("The degree of interpolation");
    lab.section.text(
        "The error of the potential when the far field is interpolated with degree q, as with `--compression interpolation`. It \
         falls geometrically until the mesh sets the limit. Unless it is given, q follows from the tolerance.",
    );
    let plot =
        Plot { title: "Potential".into(), labels: ["degree q", "error"], is_logarithmic: true, curves };
    lab.figure(lab.name, "Error against the degree of interpolation", &[plot.panel()])?;
    lab.data(&table)?;
    lab.section.table(table);
    Ok(())
}
