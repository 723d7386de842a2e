//! The commands, one in each module.

mod capacitance;
mod convert;
mod early;
mod eval;
mod info;
mod new;
mod solve;
mod sweep;

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use isobem::Numerics;

use crate::arguments::{self, Command};
use crate::cluster::Cluster;
use crate::failure::Result;
use crate::interrupt::Interrupt;
use crate::results::{Folder, Summary};
use crate::terminal::Terminal;

/// What every command runs in.
pub(crate) struct Context {
    pub(crate) start: Instant,
    pub(crate) terminal: Arc<Terminal>,
    pub(crate) cluster: Cluster,
    pub(crate) interrupt: Arc<Interrupt>,
}

/// A command's answer, for programs and for people.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) json: String,
    pub(crate) text: String,
    /// Why the answer is not all that was asked for.
    pub(crate) shortfall: Option<String>,
}

pub(crate) fn run(command: &Command, context: &Context) -> Result<Outcome> {
    match command {
        Command::Solve(arguments) => solve::run(arguments, context),
        Command::Capacitance(arguments) => capacitance::run(arguments, context),
        Command::Eval(arguments) => eval::run(arguments, context),
        _ if !context.cluster.is_root() => Ok(Outcome::default()),
        Command::Info(arguments) => info::run(arguments, context),
        Command::Convert(arguments) => convert::run(arguments, context),
        Command::New(arguments) => new::run(arguments, context),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut arguments::definition(), "isobem", &mut script);
            let text = String::from_utf8_lossy(&script).into_owned();
            Ok(Outcome::new(&serde_json::json!({ "script": text }), text))
        }
    }
}

impl Context {
    /// The numerics with their progress shown.
    fn watched(&self, numerics: Numerics) -> Numerics {
        let (terminal, interrupt) = (self.terminal.clone(), self.interrupt.clone());
        numerics.interrupt(interrupt.flag()).monitor(move |progress| {
            interrupt.observe(progress);
            terminal.show(progress);
            ControlFlow::Continue(())
        })
    }

    /// The numerics with their progress shown and their work shared by all ranks.
    fn shared(&self, numerics: Numerics) -> Numerics {
        self.watched(numerics).team(self.cluster.team().clone())
    }

    /// Puts the results in their places.
    fn finish(&self, folder: Folder, summary: &mut Summary) -> Result<()> {
        if let Some(refuge) = folder.finish(summary)? {
            self.terminal
                .note(&format!("the finished results of an earlier run are now in {}", refuge.display()));
        }
        Ok(())
    }

    /// Adds what the whole run has taken. All ranks must call it.
    fn account(&self, summary: &mut Summary) {
        let peaks = self.cluster.gather_numbers(peak_bytes().unwrap_or(0));
        summary.peak_bytes = peaks.into_iter().max().filter(|&bytes| bytes > 0);
        summary.communication = self.cluster.communication();
        summary.seconds.total = self.start.elapsed().as_secs_f64();
    }

    fn summary(&self, command: &str, input: &Path) -> Summary {
        Summary::new(
            command,
            &input.file_stem().unwrap_or_default().to_string_lossy(),
            self.cluster.team().size(),
        )
    }
}

/// The most memory that this process has held, where the system tells.
fn peak_bytes() -> Option<usize> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: usize = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(1024 * kibibytes)
}

impl Outcome {
    fn new(json: &serde_json::Value, text: String) -> Self {
        Self { json: format!("{json:#}"), text, shortfall: None }
    }

    fn of_summary(summary: &Summary, text: String) -> Self {
        Self { json: summary.to_json(), text, shortfall: summary.failure.clone() }
    }
}
