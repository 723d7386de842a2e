//! `cargo xtask verify`: the accuracy checks that are too long for the test suite, or need other people's data.

mod acoustics;
mod capacitance;
mod dirichlet;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use isobem::{Numerics, Progress, Solution};
use pico_args::Arguments;

use crate::arguments::{select, words};
use crate::claim::{Claim, conclude};

pub(crate) const HELP: &str = "\
Check the accuracy against exact and published values

cargo xtask verify DATA_DIR [CHECK...] [--only TEXT] [--verbose]

  galerkin     the errors of an independent solver, in DATA_DIR/reference/galerkin_errors.csv
  tesla        a point source in DATA_DIR/geometry/bembel/tesla_1_cell.dat, which has interior knots
  mie          soft, hard and impedance spheres against Mie's series
  capacitance  seven bodies of known capacitance
  duct         a plane wave in a duct
  betssi       two submarines, in DATA_DIR/geometry/gotools, against published target strengths
  iterations   GMRES on the hard sphere at wavenumber 10

  --only TEXT  run only the cases whose label contains TEXT
  --verbose    print each step of the refinement";

type Check = fn(&mut Checker) -> Result<()>;

const CHECKS: &[(&str, Check)] = &[
    ("galerkin", dirichlet::galerkin),
    ("tesla", dirichlet::tesla),
    ("mie", acoustics::mie),
    ("capacitance", capacitance::check),
    ("duct", acoustics::duct),
    ("betssi", acoustics::betssi),
    ("iterations", acoustics::iterations),
];

pub(crate) fn run(mut arguments: Arguments) -> Result<bool> {
    let only = arguments.opt_value_from_str("--only")?.unwrap_or_default();
    let verbose = arguments.contains("--verbose");
    let words = words(arguments)?;
    let [data, names @ ..] = &words[..] else { bail!("name the folder of reference data; see --help") };
    let mut checker = Checker { data: data.into(), only, verbose, claims: Vec::new() };
    ensure!(checker.data.is_dir(), "{data} is no folder");
    for (_, check) in select(CHECKS, names)? {
        check(&mut checker)?;
    }
    ensure!(!checker.claims.is_empty(), "no case has `{}` in its label", checker.only);
    Ok(conclude(&checker.claims))
}

struct Checker {
    data: PathBuf,
    only: String,
    verbose: bool,
    claims: Vec<Claim>,
}

impl Checker {
    /// Runs one case. If it fails, that is a miss and the others still run.
    fn case(&mut self, label: &str, case: impl FnOnce(Numerics) -> Result<Vec<Claim>>) {
        if !label.contains(&self.only) {
            return;
        }
        println!("{label}");
        let (start, verbose) = (Instant::now(), self.verbose);
        let numerics = Numerics::new().monitor(move |progress| {
            match progress {
                Progress::Solved(step) if verbose => println!(
                    "       degree {}, {} unknowns, {} iterations, estimate {:.1e}, {:.2} + {:.2} s",
                    step.size.degree,
                    step.size.dofs,
                    step.iterations,
                    step.error_estimate.unwrap_or(f64::NAN),
                    step.assembly_seconds,
                    step.solve_seconds
                ),
                Progress::Warning(warning) if verbose => println!("       {warning}"),
                _ => {}
            }
            ControlFlow::Continue(())
        });
        let failure = |error| vec![Claim::new("outcome", format!("{error:#}"), "a result".into(), false)];
        for claim in case(numerics).unwrap_or_else(failure) {
            println!("  {claim}");
            self.claims.push(Claim { what: format!("{label}, {}", claim.what), ..claim });
        }
        println!("       {:.1} s", start.elapsed().as_secs_f64());
    }
}

/// Every second power of ten from 1e-3, and last `10^-digits`.
fn tolerances(digits: i32) -> impl Iterator<Item = f64> {
    (3..digits).step_by(2).chain([digits]).map(|n| 1.0 / 10_f64.powi(n))
}

/// A miss if the solver itself says that it fell short.
fn shortfall(solution: &Solution) -> Option<Claim> {
    let shortfall = solution.report().shortfall?;
    Some(Claim::new("outcome", shortfall.to_string(), "convergence".into(), false))
}

/// The error meets the tolerance, and the estimate is honest. That can be told only above the reference's `uncertainty`.
fn to_tolerance(solution: &Solution, error: f64, tolerance: f64, uncertainty: f64) -> Vec<Claim> {
    let ratio = (error - uncertainty).max(0.0) / solution.error_estimate().unwrap_or(f64::NAN);
    let what = format!("error with {} unknowns", solution.report().last().size.dofs);
    let claims = [Claim::at_most(what, error, tolerance), Claim::at_most("error over estimate", ratio, 3.0)];
    claims.into_iter().chain(shortfall(solution)).collect()
}
