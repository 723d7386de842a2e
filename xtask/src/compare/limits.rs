//! How much of the machine is used.

use anyhow::Result;
use benchmarks::paper::HIGH_ORDER;
use isobem::bem_operators::InstructionSet;

use super::paper::LINEAR;
use super::{Bench, SHORT_RUNS};
use crate::claim::Claim;
use crate::measure::{Job, Limits, Setup};
use crate::table::{Table, cells, number};

pub(super) fn loops(bench: &mut Bench) -> Result<()> {
    let widest = InstructionSet::current();
    let sets = InstructionSet::available()
        .into_iter()
        .rev()
        .filter(|&set| set == widest || set == InstructionSet::Avx2);
    let mut rates = Table::new("loop | instructions | rate | limit | unit | per cent");
    let mut times =
        Table::new(&format!("seconds{}", HIGH_ORDER.map(|(row, _)| format!(" | {}", row.name)).concat()));
    for set in sets {
        let instructions = Some(set.name());
        let limits: Limits =
            bench.store.run(&Job::Limits { small: bench.small }, Setup { instructions, ..bench.setup(1) })?;
        let loops =
            limits.loops.iter().map(|(name, rate)| (name, rate, limits.peak, "10⁹ multiplications/s", 40.0));
        let products = limits.products.iter().map(|(name, [rate, limit])| (name, rate, *limit, "GB/s", 70.0));
        for (name, rate, limit, unit, target) in loops.chain(products) {
            let share = (100.0 * rate / limit).round();
            rates.push(cells![
                name,
                limits.instructions,
                number(rate / 1e9),
                number(limit / 1e9),
                unit,
                share
            ]);
            if set == widest {
                bench.claim(Claim::at_least(format!("{name}, per cent of the limit"), share, target));
            }
        }
        let mut row = cells![set.name()];
        for (paper, _) in HIGH_ORDER {
            let setup =
                Setup { instructions: instructions.filter(|_| set != widest), ..bench.setup(SHORT_RUNS) };
            row.push(number(bench.run(&Job::Solve(bench.sized(&paper.case)), setup)?.seconds));
        }
        times.push(row);
    }
    bench.section.table(rates);
    bench.section.table(times);
    Ok(())
}

pub(super) fn threads(bench: &mut Bench) -> Result<()> {
    let mut table = Table::new(&format!("case | seconds on 1 thread | on {} | speed-up", bench.threads));
    for (case, runs) in HIGH_ORDER.map(|(row, _)| (row.case, SHORT_RUNS)).into_iter().chain([(LINEAR, 9)]) {
        let (job, setup) = (Job::Solve(bench.sized(&case)), bench.setup(runs));
        let turns = [(&job, Setup { threads: Some(1), ..setup }), (&job, setup)];
        let [one, all] = bench.run_in_turns(turns)?.map(|solved| solved.seconds);
        bench.claim(Claim::at_least(format!("{job}, speed-up"), one / all, 0.9 * bench.threads as f64));
        table.push(cells![job, number(one), number(all), number(one / all)]);
    }
    bench.section.table(table);
    Ok(())
}
