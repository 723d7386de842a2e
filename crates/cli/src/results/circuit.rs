//! The capacitance matrix for other programs: as a table, and as a SPICE subcircuit.

use std::io::{self, Write};

use super::{Summary, names};

const PINS_PER_LINE: usize = 6;

/// The Maxwell matrix, with the conductors' names along the top and down the side.
pub(crate) fn write_table(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let names: Vec<String> =
        summary.answer.conductors.iter().map(|conductor| names::cell(&conductor.name)).collect();
    writeln!(out, "maxwell_farads,{}", names.join(","))?;
    for (name, row) in names.iter().zip(&summary.farads) {
        let cells: Vec<String> = row.iter().map(|entry| format!("{entry:e}")).collect();
        writeln!(out, "{name},{}", cells.join(","))?;
    }
    Ok(())
}

/// `−Cᵢⱼ` between two conductors, and the sum of its row from each to node 0.
pub(crate) fn write_netlist(out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
    let conductors = &summary.answer.conductors;
    let mut comments = vec![format!("Written by isobem: the capacitances of {}, in farads", summary.name)];
    comments.extend(summary.error_estimate.map(|error| format!("Estimated relative error {error:.1e}")));
    comments.extend(summary.failure.iter().map(|failure| format!("NOT CONVERGED: {failure}")));
    comments.push("Node 0 stands for infinity. The pins are, in order:".into());
    comments
        .extend((1..).zip(conductors).map(|(number, conductor)| format!("  {number}: {}", conductor.name)));
    comments.iter().try_for_each(|text| writeln!(out, "{}", names::comment(text)))?;

    // The number keeps the pins apart, and a conductor named GND from being the simulator's ground.
    let pins: Vec<String> = (1..)
        .zip(conductors)
        .map(|(number, conductor)| format!("n{number}_{}", names::identifier(&conductor.name)))
        .collect();
    let lines: Vec<String> = pins.chunks(PINS_PER_LINE).map(|pins| pins.join(" ")).collect();
    writeln!(out, ".subckt c_{} {}", names::identifier(&summary.name), lines.join("\n+ "))?;
    for (i, row) in summary.farads.iter().enumerate() {
        writeln!(out, "C{}_0 {} 0 {:e}", i + 1, pins[i], row.iter().sum::<f64>())?;
        for j in i + 1..row.len() {
            writeln!(out, "C{}_{} {} {} {:e}", i + 1, j + 1, pins[i], pins[j], 0.0 - row[j])?;
        }
    }
    writeln!(out, ".ends")
}
