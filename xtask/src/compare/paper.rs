//! The paper's cases, beside other solvers.

use anyhow::Result;
use benchmarks::paper::{HIGH_ORDER, LOW_ORDER};
use benchmarks::{Case, Shape};

use super::peer::{Answer, Peer};
use super::scale::{SOLVE_COLUMNS, solve_row};
use super::{Bench, SHORT_RUNS};
use crate::claim::Claim;
use crate::measure::{Job, Solved};
use crate::table::{Table, cells, number};

const COLUMNS: &str = "case | solver | error | seconds | peak MB | times isobem's | settings";

/// Laplace on the sphere with degree 1, at level 5.
pub(super) const LINEAR: Case = Case::new(Shape::Sphere, None, 1, 5, 1e-8);

fn our_row(case: &Case, ours: &Solved) -> Vec<String> {
    let settings =
        format!("degree {}, {} unknowns, tolerance {:e}", case.degree, ours.unknowns, case.tolerance);
    cells![case, "isobem", number(ours.error), number(ours.seconds), ours.megabytes(), 1, settings]
}

fn their_row(peer: &Peer, theirs: &Answer, ours: &Solved, target: f64) -> Vec<String> {
    let error = match theirs.max_error {
        Some(error) if error <= target => number(error),
        Some(error) => format!("{} (misses {target:e})", number(error)),
        None => "assembly only".into(),
    };
    let [seconds, ratio] = [theirs.seconds, theirs.seconds / ours.seconds].map(number);
    cells!["", peer.name, error, seconds, (theirs.peak_bytes / 1e6).round(), ratio, theirs.settings]
}

pub(super) fn high_order(bench: &mut Bench) -> Result<()> {
    // Each peer with the least ratio of times on every case and in the geometric mean.
    let peers = [(bench.peers.external.clone(), [100.0, 200.0]), (bench.peers.ngsolve.clone(), [50.0; 2])];
    let mut peers: Vec<_> = peers.into_iter().filter_map(|(peer, least)| Some((peer?, least, 1.0))).collect();
    let mut table = Table::new(COLUMNS);
    for (row, target) in HIGH_ORDER {
        let (case, ours) = (bench.sized(&row.case), bench.solve(&row.case, SHORT_RUNS)?);
        bench.claim(Claim::at_most(format!("{}, error", row.name), ours.error, target));
        table.push(our_row(&case, &ours));
        for (peer, [each, _], product) in &mut peers {
            let theirs = bench.peers.run(peer, row.name, &case, target)?;
            let ratio = theirs.seconds / ours.seconds;
            bench.claim(Claim::at_least(
                format!("{}, times as fast as {}", row.name, peer.name),
                ratio,
                *each,
            ));
            table.push(their_row(peer, &theirs, &ours, target));
            *product *= ratio;
        }
    }
    bench.section.table(table);
    for (peer, [_, least], product) in peers {
        let mean = f64::powf(product, 1.0 / HIGH_ORDER.len() as f64);
        bench.claim(Claim::at_least(format!("times as fast as {}, geometric mean", peer.name), mean, least));
        bench.section.text(format!(
            "In the geometric mean, {} takes {} times as long as isobem.",
            peer.name,
            number(mean)
        ));
    }
    Ok(())
}

pub(super) fn distorted(bench: &mut Bench) -> Result<()> {
    let mut table = Table::new("case | round: seconds | error | distorted: seconds | error | ratio of times");
    for (row, _) in HIGH_ORDER.iter().filter(|(row, _)| row.case.shape == Shape::Sphere) {
        let jobs = [Shape::Sphere, Shape::DistortedSphere]
            .map(|shape| Job::Solve(bench.sized(&Case { shape, ..row.case.clone() })));
        let [round, distorted] =
            bench.run_in_turns(jobs.each_ref().map(|job| (job, bench.setup(SHORT_RUNS))))?;
        let ratio = distorted.seconds / round.seconds;
        bench.claim(Claim::at_most(format!("{}, distorted over round", row.name), ratio, 1.3));
        let figures = [round.seconds, round.error, distorted.seconds, distorted.error, ratio].map(number);
        table.push([cells![bench.sized(&row.case)], figures.to_vec()].concat());
    }
    bench.section.table(table);
    Ok(())
}

pub(super) fn linear(bench: &mut Bench) -> Result<()> {
    const TARGET: f64 = 3e-9;
    let (case, ours, mut table) = (bench.sized(&LINEAR), bench.solve(&LINEAR, 3)?, Table::new(COLUMNS));
    bench.claim(Claim::at_most("degree 1, error", ours.error, TARGET));
    table.push(our_row(&case, &ours));
    if let Some(peer) = bench.peers.external.clone() {
        let theirs = bench.peers.run(&peer, "sphere_linear", &case, TARGET)?;
        let what = |measure: &str| format!("degree 1, {}'s {measure} over ours", peer.name);
        bench.claim(Claim::at_least(what("time"), theirs.seconds / ours.seconds, 200.0));
        bench.claim(Claim::at_least(what("memory"), theirs.peak_bytes / ours.peak_bytes, 10.0));
        table.push(their_row(&peer, &theirs, &ours, TARGET));
    }
    bench.section.table(table);
    Ok(())
}

pub(super) fn large(bench: &mut Bench) -> Result<()> {
    let mut table = Table::new(SOLVE_COLUMNS);
    for (row, seconds) in LOW_ORDER.iter().zip([25.0, 60.0, 20.0]) {
        let solved = bench.solve(&row.case, 1)?;
        bench.claim(Claim::at_most(format!("{}, error", row.case), solved.error, row.allowed_error()));
        bench.budget(&row.case.to_string(), &solved, seconds, 4.0);
        table.push(solve_row(bench.sized(&row.case), row.case.tolerance, &solved));
    }
    bench.section.table(table);
    Ok(())
}
