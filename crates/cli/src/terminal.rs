//! Progress and warnings, on standard error: a bar on a terminal, and lines for a log in a pipe.

use std::f64::consts::PI;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use isobem::{Headline, Progress, Size, Step, Storage, VACUUM_PERMITTIVITY};

use crate::wording::{bytes, counted, number, trusted_digits, with_prefix};

/// How often a log is told how far a long stage has come.
const LOG_INTERVAL: Duration = Duration::from_secs(10);
const BAR_LENGTH: u64 = 1000;

pub(crate) struct Terminal {
    is_quiet: bool,
    is_interactive: bool,
    state: Mutex<State>,
}

struct State {
    is_muted: bool,
    /// What each line starts with: the frequency, in a sweep.
    prefix: String,
    bar: Option<ProgressBar>,
    last_line: Instant,
    warnings: Vec<String>,
}

pub(crate) fn error(message: &str) {
    write_line(&format!("error: {message}"));
}

/// In one piece, so that the lines of several processes do not mix. A closed stream must not end a long solve.
fn write_line(line: &str) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

impl Terminal {
    pub(crate) fn new(is_quiet: bool) -> Self {
        let state = State {
            is_muted: false,
            prefix: String::new(),
            bar: None,
            last_line: Instant::now(),
            warnings: Vec::new(),
        };
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        Self {
            is_quiet,
            is_interactive: std::io::stderr().is_terminal() && !is_dumb,
            state: Mutex::new(state),
        }
    }

    /// Silences a process that would only repeat another.
    pub(crate) fn mute(&self, is_muted: bool) {
        self.state().is_muted = is_muted;
    }

    pub(crate) fn set_prefix(&self, prefix: String) {
        self.state().prefix = prefix;
    }

    pub(crate) fn note(&self, text: &str) {
        if !self.is_quiet {
            self.state().line("", text);
        }
    }

    /// Shows a warning, and keeps it for the summary.
    pub(crate) fn warn(&self, text: impl ToString) {
        let (text, mut state) = (text.to_string(), self.state());
        if !state.warnings.contains(&text) {
            state.line("warning: ", &text);
            state.warnings.push(text);
        }
    }

    /// The warnings since the last call.
    pub(crate) fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.state().warnings)
    }

    pub(crate) fn clear(&self) {
        self.state().clear();
    }

    pub(crate) fn show(&self, progress: &Progress<'_>) {
        match *progress {
            Progress::Discretised(size) => self.note(&describe_size(size)),
            Progress::Assembling(done) => self.advance("assembling", done, String::new()),
            Progress::Factorising => self.advance("factorising", 0.0, String::new()),
            Progress::Iterating { iteration, residual, target } => {
                let detail = format!("iteration {iteration}, residual {residual:.1e}");
                self.advance("solving", residual.ln() / target.ln(), detail);
            }
            Progress::Estimating(done) => self.advance("estimating", done, String::new()),
            Progress::Solved(step) => self.note(&describe_step(step)),
            Progress::Evaluating { done, total } => {
                self.advance("evaluating", done as f64 / total as f64, String::new());
            }
            Progress::Warning(warning) => self.warn(warning),
            _ => {}
        }
    }

    fn advance(&self, stage: &str, fraction: f64, detail: String) {
        let (fraction, mut state) = (fraction.clamp(0.0, 1.0), self.state());
        if self.is_quiet || state.is_muted {
            return;
        }
        if self.is_interactive {
            let prefix = format!("{}{stage}", state.prefix);
            let bar = state.bar.get_or_insert_with(new_bar);
            if bar.prefix() != prefix {
                bar.set_prefix(prefix);
            }
            bar.set_position((fraction * BAR_LENGTH as f64) as u64);
            bar.set_message(detail);
        } else if state.last_line.elapsed() > LOG_INTERVAL {
            state.line("", format!("  {stage}: {:.0} % {detail}", 100.0 * fraction).trim_end());
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn line(&mut self, kind: &str, text: &str) {
        self.clear();
        self.last_line = Instant::now();
        if !self.is_muted {
            write_line(&format!("{kind}{}{text}", self.prefix));
        }
    }

    fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn new_bar() -> ProgressBar {
    let style =
        ProgressStyle::with_template("  {prefix:11} [{bar:30.cyan}] {percent:>3} % {elapsed} {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    let bar = ProgressBar::new(BAR_LENGTH).with_style(style);
    bar.enable_steady_tick(Duration::from_millis(500));
    bar
}

pub(crate) fn describe_size(size: &Size) -> String {
    format!(
        "{} unknowns of degree {} on {}, {}, about {}",
        size.dofs,
        size.degree,
        counted(size.elements, "element", "elements"),
        if size.storage == Storage::H2 { "H²" } else { "dense" },
        bytes(size.memory)
    )
}

fn describe_step(step: &Step) -> String {
    let solver = match step.iterations {
        0 => String::new(),
        count => format!(" and {}", counted(count, "iteration", "iterations")),
    };
    let digits = step.error_estimate.map_or(6, trusted_digits);
    let answer = match step.headline {
        Some(Headline::Capacitance(metres)) => {
            format!("C₁₁ = {}", with_prefix(4.0 * PI * VACUUM_PERMITTIVITY * metres, "F", digits))
        }
        Some(Headline::Field(size)) => format!("largest |u| = {}", number(size, digits)),
        Some(Headline::FarField(size)) => format!("largest |F| = {}", number(size, digits)),
        _ => String::new(),
    };
    let estimate = step.error_estimate.map_or(String::new(), |error| format!("estimated error {error:.1e}"));
    let found = match (answer.is_empty(), estimate.is_empty()) {
        (true, true) => String::new(),
        (false, false) => format!("{answer}, {estimate}; "),
        _ => format!("{answer}{estimate}; "),
    };
    let [assembly, solve] = [step.assembly_seconds, step.solve_seconds].map(|seconds| number(seconds, 2));
    format!("  {found}assembled in {assembly} s, solved in {solve} s{solver}")
}
