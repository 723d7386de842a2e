//! Measurements, each made in a process of its own so that it starts cold and has its own peak memory.

mod limits;
mod solve;
mod store;

use std::fmt;
use std::io::Read;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use benchmarks::{Case, FarField};
use pico_args::Arguments;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use wait4::Wait4;

pub(crate) use limits::Limits;
pub(crate) use solve::Solved;
pub(crate) use store::{Journal, Setup, Store};

pub(crate) const HELP: &str = "\
Make one measurement, as `reproduce` and `compare` do in a child process

cargo xtask measure JOB

JOB is JSON, as in the keys of results.jsonl. The result is one line of JSON.";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Job {
    /// Gives [`Solved`], as do the next three.
    Solve(Case),
    /// A case's mesh with the field of a point charge as data, which has no symmetry that would spare iterations.
    Charge(Case),
    /// The far field of the sound-hard sphere, refined to a tolerance.
    HardSphere { wavenumber: f64, tolerance: f64 },
    /// A Laplace case, and its potential at this many points cubed in and round it.
    Potential(Case, usize),
    /// Gives [`Limits`].
    Limits { small: bool },
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Solve(case) => {
                let far_field = if case.far_field == FarField::Skeleton { "" } else { ", interpolation" };
                write!(f, "{case}{far_field}{}", if case.jacobi { ", Jacobi" } else { "" })
            }
            Self::Charge(case) => write!(f, "{case}, point charge"),
            Self::HardSphere { wavenumber, .. } => write!(f, "hard sphere, κ = {wavenumber}"),
            Self::Potential(case, side) => write!(f, "{case}, {side}³ points"),
            Self::Limits { .. } => f.write_str("the machine's limits and the hot loops"),
        }
    }
}

pub(crate) fn run(mut arguments: Arguments) -> Result<bool> {
    let result = match arguments.free_from_fn(|text| serde_json::from_str(text))? {
        Job::Solve(case) => serde_json::to_string(&solve::dirichlet(&case)?),
        Job::Charge(case) => serde_json::to_string(&solve::charge(&case)?),
        Job::HardSphere { wavenumber, tolerance } => {
            serde_json::to_string(&solve::hard_sphere(wavenumber, tolerance)?)
        }
        Job::Potential(case, side) => serde_json::to_string(&solve::potential(&case, side)?),
        Job::Limits { small } => serde_json::to_string(&limits::measure(small)?),
    };
    println!("{}", result?);
    Ok(true)
}

/// Runs a command, and returns the last JSON object that it prints, with its `peak_bytes` added.
///
/// A child starts with its parent's peak, so callers must have done nothing large.
pub(crate) fn observe(command: &mut Command) -> Result<Value> {
    let program = command.get_program().to_string_lossy().into_owned();
    let mut child = command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()
        .with_context(|| format!("cannot run {program}"))?;
    let mut output = Vec::new();
    child.stdout.take().context("no pipe")?.read_to_end(&mut output)?;
    let usage = child.wait4()?;
    ensure!(usage.status.success(), "{program} ended with {}", usage.status);
    let output = String::from_utf8_lossy(&output);
    let line = output.lines().rfind(|line| line.starts_with('{'));
    let line = line.with_context(|| format!("{program} printed no line of JSON"))?;
    let mut result: Value =
        serde_json::from_str(line).with_context(|| format!("{program} printed `{line}`"))?;
    result["peak_bytes"] = usage.rusage.maxrss.into();
    Ok(result)
}
