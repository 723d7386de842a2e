//! The project's long checks, benchmarks and generated documents, run as `cargo xtask TASK`.

mod accuracy;
mod arguments;
mod claim;
mod compare;
mod corpus;
#[cfg(test)]
mod cycles;
mod document;
mod figure;
#[cfg(test)]
mod layers;
#[cfg(test)]
mod manual;
mod measure;
#[path = "../../crates/isobem/tests/exact/mie.rs"]
mod mie;
mod reproduce;
mod table;
mod trust;
mod verify;

use std::process::ExitCode;

use anyhow::{Result, bail};
use pico_args::Arguments;

/// A task's name, its help, and its function, which tells whether every check held.
type Task = (&'static str, &'static str, fn(Arguments) -> Result<bool>);

#[rustfmt::skip]
const TASKS: &[Task] = &[
    ("reproduce", reproduce::HELP, reproduce::run),
    ("compare", compare::HELP, compare::run),
    ("measure", measure::HELP, measure::run),
    ("verify", verify::HELP, verify::run),
    ("trust", trust::HELP, trust::run),
    ("corpus", corpus::HELP, corpus::run),
];

fn main() -> ExitCode {
    match dispatch(Arguments::from_env()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

fn dispatch(mut arguments: Arguments) -> Result<bool> {
    let Some(name) = arguments.subcommand()? else {
        println!("cargo xtask TASK [--help]\n");
        for (name, help, _) in TASKS {
            println!("  {name:<11}{}", help.lines().next().unwrap_or_default());
        }
        return Ok(true);
    };
    let Some((_, help, run)) = TASKS.iter().find(|task| task.0 == name) else {
        bail!("there is no task `{name}`; `cargo xtask` lists them");
    };
    if arguments.contains(["-h", "--help"]) {
        println!("{help}");
        return Ok(true);
    }
    run(arguments)
}
