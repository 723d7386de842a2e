//! The `isobem` program. It reads case files, calls the `isobem` library, and writes tables, VTK files and a report.

mod arguments;
mod case;
mod cluster;
mod commands;
mod expression;
mod failure;
mod interrupt;
mod points;
mod report;
mod results;
mod terminal;
mod wording;

use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Instant;

use arguments::Arguments;
use cluster::Cluster;
use commands::{Context, Outcome};
use failure::Failure;
use terminal::Terminal;

fn main() -> ExitCode {
    let start = Instant::now();
    let cluster = match Cluster::join() {
        Ok(cluster) => cluster,
        Err(failure) => {
            terminal::error(&failure.to_string());
            return ExitCode::from(failure.status());
        }
    };
    let arguments = match Arguments::parse() {
        Ok(arguments) => arguments,
        Err(error) => return refuse(&error, &cluster),
    };
    let terminal = Arc::new(Terminal::new(arguments.quiet));
    terminal.mute(!cluster.is_root());
    let context = Context { start, terminal, cluster, interrupt: Arc::default() };
    let run = || start_threads(&arguments).and_then(|()| commands::run(&arguments.command, &context));
    // A rank that merely unwound would leave the others waiting for it.
    let outcome = panic::catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| {
        Err(Failure::computation("the program has met a bug of its own; see the message above"))
    });
    context.terminal.clear();
    match outcome {
        Ok(Outcome { json, text, shortfall }) => {
            if context.cluster.is_root() {
                print(if arguments.json { &json } else { &text });
                shortfall.iter().for_each(|message| terminal::error(message));
            }
            context.cluster.finish();
            ExitCode::from(u8::from(shortfall.is_some()))
        }
        Err(failure) => {
            context.cluster.fail(failure.status(), || {
                terminal::error(&failure.to_string());
                if arguments.json {
                    print(&failure.to_json());
                }
            });
            ExitCode::from(failure.status())
        }
    }
}

fn start_threads(arguments: &Arguments) -> Result<(), Failure> {
    let count = arguments.threads.map_or(0, usize::from);
    rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .build_global()
        .map_err(|error| Failure::computation(format!("cannot start the threads: {error}")))
}

/// Answers a command line that asks for help or makes no sense.
fn refuse(error: &clap::Error, cluster: &Cluster) -> ExitCode {
    if cluster.is_root() {
        // If the message cannot be printed, the status still tells.
        let _ = error.print();
        if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
            print(&Failure::input(error.to_string().trim_start_matches("error: ").trim()).to_json());
        }
    }
    cluster.finish();
    ExitCode::from(if error.use_stderr() { 2 } else { 0 })
}

fn print(text: &str) {
    // A reader that has gone, as `head` does, is no reason to fail.
    let _ = writeln!(std::io::stdout(), "{}", text.trim_end());
}
