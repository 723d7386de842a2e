//! The paper's cases, beside other solvers.

use anyhow::Result;
use benchmarks::paper::{HIGH_ORDER, LOW_ORDER};
use benchmarks::{Case, Shape};

use super::peer::{Answer, Peer};
use super::scale::{SOLVE_COLUMNS, solve_row};
use super::{Bench, SHORT_RUNS};
use crate::claim::Claim;
use crate::measure::Solved;
use crate::table::{Table, cells, number};

const COLUMNS: &str = "case | solver | error | seconds | peak MB | times isobem's | settings";

/// Laplace on the sphere with degree 1, at level 5.
pub(super) const LINEAR: Case = Case::new(Shape::Sphere, None, 1, 5, 1e-8);

/// For each case of [`HIGH_ORDER`], the fastest degree and tolerance found that reach its error. The peers are tuned likewise.
const TUNED: [(usize, f64); 4] = [(4, 7e-10), (2, 1e-7), (1, 5e-6), (3, 1e-5)];

fn our_row(name: String, solver: &str, case: &Case, ours: &Solved, unit: &Solved) -> Vec<String> {
    let settings =
        format!("degree {}, {} unknowns, tolerance {:e}", case.degree, ours.unknowns, case.tolerance);
    let [error, seconds, ratio] = [ours.error, ours.seconds, ours.seconds / unit.seconds].map(number);
    cells![name, solver, error, seconds, ours.megabytes(), ratio, settings]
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
    // Each peer with the least ratio of times on every case and in the geometric mean, and whether isobem may be tuned for that.
    let peers = [
        (bench.peers.external.clone(), [100.0, 200.0], false),
        (bench.peers.ngsolve.clone(), [50.0; 2], true),
    ];
    let mut peers: Vec<_> = peers
        .into_iter()
        .filter_map(|(peer, least, tuned)| Some((peer?, least, usize::from(tuned), [1.0; 2])))
        .collect();
    let mut table = Table::new(COLUMNS);
    for ((row, target), (degree, tolerance)) in HIGH_ORDER.into_iter().zip(TUNED) {
        let cases = [row.case.clone(), Case { degree, tolerance, ..row.case }];
        let (case, ours) = (
            bench.sized(&cases[0]),
            [bench.solve(&cases[0], SHORT_RUNS)?, bench.solve(&cases[1], SHORT_RUNS)?],
        );
        for (n, solver) in ["isobem", "isobem, tuned"].into_iter().enumerate() {
            bench.claim(Claim::at_most(format!("{}, {solver}, error", row.name), ours[n].error, target));
            table.push(our_row(
                if n == 0 { case.to_string() } else { String::new() },
                solver,
                &cases[n],
                &ours[n],
                &ours[0],
            ));
        }
        for (peer, [each, _], judged, products) in &mut peers {
            let theirs = bench.peers.run(peer, row.name, &case, target)?;
            let ratios = ours.each_ref().map(|ours| theirs.seconds / ours.seconds);
            let what = format!("{}, times as fast as {}", row.name, peer.name);
            bench.claim(Claim::at_least(what, ratios[*judged], *each));
            table.push(their_row(peer, &theirs, &ours[0], target));
            *products = [0, 1].map(|n| products[n] * ratios[n]);
        }
    }
    bench.section.table(table);
    for (peer, [_, least], judged, products) in peers {
        let means = products.map(|product| f64::powf(product, 1.0 / HIGH_ORDER.len() as f64));
        bench.claim(Claim::at_least(
            format!("times as fast as {}, geometric mean", peer.name),
            means[judged],
            least,
        ));
        let [plain, tuned] = means.map(number);
        bench.section.text(format!(
            "In the geometric mean, {} takes {plain} times as long as isobem, and {tuned} times as long as isobem tuned.",
            peer.name
        ));
    }
    Ok(())
}

pub(super) fn distorted(bench: &mut Bench) -> Result<()> {
    let mut table = Table::new("case | round: seconds | error | distorted: seconds | error | ratio of times");
    for (row, _) in HIGH_ORDER.iter().filter(|(row, _)| row.case.shape == Shape::Sphere) {
        let round = bench.solve(&row.case, SHORT_RUNS)?;
        let distorted =
            bench.solve(&Case { shape: Shape::DistortedSphere, ..row.case.clone() }, SHORT_RUNS)?;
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
    table.push(our_row(case.to_string(), "isobem", &case, &ours, &ours));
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
