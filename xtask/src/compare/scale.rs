//! Large problems, and how cost grows.

use anyhow::Result;
use benchmarks::{Case, Shape};
use isobem::bem_operators::Space;

use super::Bench;
use crate::claim::Claim;
use crate::measure::{Job, Solved};
use crate::table::{Table, cells, number};

pub(super) const SOLVE_COLUMNS: &str =
    "case | tolerance | unknowns | error | iterations | assembly s | solver s | total s | peak MB";

pub(super) fn solve_row(name: impl ToString, tolerance: f64, solved: &Solved) -> Vec<String> {
    let sizes =
        cells![name, format!("{tolerance:e}"), solved.unknowns, number(solved.error), solved.iterations];
    let costs =
        [solved.assembly_seconds, solved.solver_seconds, solved.seconds, solved.megabytes()].map(number);
    [sizes, costs.to_vec()].concat()
}

impl Bench {
    /// The seconds are those of two cores at 2 GHz with AVX-512.
    pub(super) fn budget(&mut self, what: &str, solved: &Solved, seconds: f64, gigabytes: f64) {
        self.claim(Claim::at_most(format!("{what}, seconds"), solved.seconds, seconds));
        self.claim(Claim::at_most(format!("{what}, GB"), solved.peak_bytes / 1e9, gigabytes));
    }
}

pub(super) fn million(bench: &mut Bench) -> Result<()> {
    let case = Case::new(Shape::Torus, None, 2, 8, 1e-6);
    let (solved, mut table) = (bench.solve(&case, 1)?, Table::new(SOLVE_COLUMNS));
    // The data's largest value is 2.
    bench.claim(Claim::at_most("a million unknowns, error", solved.error, 2.0 * case.tolerance));
    bench.budget("a million unknowns", &solved, 300.0, 12.0);
    table.push(solve_row(bench.sized(&case), case.tolerance, &solved));
    bench.section.table(table);
    Ok(())
}

pub(super) fn growth(bench: &mut Bench) -> Result<()> {
    let sphere = |level| Case::new(Shape::Sphere, None, 2, level, 1e-6);
    let lattice = |counts| Case { shape: Shape::Lattice(counts), ..sphere(2) };
    let lattices = if bench.small { [[1, 1, 1], [4, 2, 2]] } else { [[4, 4, 2], [8, 8, 8]] };
    let mut solves = Table::new(SOLVE_COLUMNS);
    let mut ratios = Table::new("growth by | unknowns | time | memory");
    for (name, cases) in [("refinement", [5, 7].map(sphere)), ("patches", lattices.map(lattice))] {
        let [small, large] = [bench.solve(&cases[0], 3)?, bench.solve(&cases[1], 1)?];
        for (case, solved) in cases.iter().zip([&small, &large]) {
            solves.push(solve_row(bench.sized(case), case.tolerance, solved));
        }
        let unknowns = large.unknowns as f64 / small.unknowns as f64;
        let [time, memory] = [large.seconds / small.seconds, large.peak_bytes / small.peak_bytes];
        for (what, ratio) in [("time", time), ("memory", memory)] {
            bench.claim(Claim::at_most(format!("growth by {name}, {what}"), ratio, unknowns * 20.0 / 16.0));
        }
        ratios.push([cells![name], [unknowns, time, memory].map(number).to_vec()].concat());
    }
    bench.section.table(solves);
    bench.section.table(ratios);
    Ok(())
}

pub(super) fn iterations(bench: &mut Bench) -> Result<()> {
    const TOLERANCE: f64 = 1e-8;
    let (degrees, finest) = if bench.small { (2, 2) } else { (8, bench.finest) };
    let boat = bench
        .boat
        .clone()
        .map(|path| ("boat", Shape::File(path, [2.5, 0.0, -0.2]), 0..=finest.saturating_sub(2), 100.0));
    let header: String = (0..=degrees).map(|degree| format!(" | p = {degree}")).collect();
    let mut table = Table::new(&format!("shape | level | elements{header}"));
    for (name, shape, levels, limit) in [("sphere", Shape::Sphere, 1..=finest, 60.0)].into_iter().chain(boat)
    {
        let (surface, mut most) = (shape.surface()?, 0);
        for level in levels {
            let mut row = cells![name, level, Space::uniform(&surface, 0, level)?.dimension()];
            for degree in 0..=degrees {
                let case = Case {
                    max_iterations: Some(300),
                    ..Case::new(shape.clone(), None, degree, level, TOLERANCE)
                };
                let count = bench.run(&Job::Charge(case), bench.setup(1))?.iterations;
                most = most.max(count);
                row.push(count.to_string());
            }
            table.push(row);
        }
        bench.claim(Claim::at_most(format!("{name}, most iterations"), most as f64, limit - 1.0));
    }
    bench.section.text(format!(
        "Iterations of CG to a residual of {TOLERANCE:e}, for the field of a point charge inside."
    ));
    bench.section.table(table);
    Ok(())
}

pub(super) fn scattering(bench: &mut Bench) -> Result<()> {
    let (wavenumber, tolerance) = (if bench.small { 1.0 } else { 40.0 }, 1e-4);
    let (job, mut table) = (Job::HardSphere { wavenumber, tolerance }, Table::new(SOLVE_COLUMNS));
    let solved = bench.run(&job, bench.setup(1))?;
    bench.claim(Claim::at_most(format!("{job}, error"), solved.error, tolerance));
    bench.budget(&job.to_string(), &solved, 120.0, 8.0);
    table.push(solve_row(format!("{job}, refined to p = {}", solved.degree), tolerance, &solved));
    bench.section.table(table);
    Ok(())
}

pub(super) fn points(bench: &mut Bench) -> Result<()> {
    let (case, side) =
        (bench.sized(&Case::new(Shape::Fichera, None, 4, 4, 1e-6)), if bench.small { 10 } else { 100 });
    let solved = bench.run(&Job::Potential(case.clone(), side), bench.setup(1))?;
    bench.claim(Claim::at_most("a million points, error", solved.error, case.tolerance));
    bench.claim(Claim::at_most("a million points, seconds", solved.seconds, 5.0));
    let mut table =
        Table::new("case | unknowns | points | tolerance | error of the evaluation | seconds | peak MB");
    let figures = [case.tolerance, solved.error, solved.seconds, solved.megabytes()].map(number);
    table.push([cells![case, solved.unknowns, side.pow(3)], figures.to_vec()].concat());
    bench.section.table(table);
    Ok(())
}
