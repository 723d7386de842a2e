//! Ctrl-C, SIGTERM and `--time-limit` end a run with its best answer, and a full disk is foreseen.

use std::io::{BufRead, BufReader, Lines};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::{CHARGED, PULSATING, Sandbox, assert_close};

/// `C / 4πε₀` of the unit square, as published.
const SQUARE: f64 = 0.366_787_4;
/// It takes far longer than any test waits.
const ENDLESS: &str = "capacitance plate --tolerance 1e-10";
const SIGINT: i32 = 2;

struct Running {
    child: Child,
    log: Lines<BufReader<ChildStderr>>,
}

impl Running {
    fn new(sandbox: &Sandbox, line: &str) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isobem"));
        command.args(line.split(' ')).args(["--threads", "1"]).current_dir(&sandbox.0);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        Self { log: BufReader::new(child.stderr.take().unwrap()).lines(), child }
    }

    #[track_caller]
    fn wait_for(&mut self, words: &str) -> String {
        self.log.by_ref().map(Result::unwrap).find(|line| line.contains(words)).expect(words)
    }

    fn signal(&self, name: &str) {
        let command = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    }

    #[track_caller]
    fn ends_with_error(mut self, words: &str) {
        assert!(self.wait_for("error: ").contains(words));
        assert_eq!(self.child.wait().unwrap().code(), Some(1));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}

fn summary(sandbox: &Sandbox, folder: &str) -> Value {
    serde_json::from_str(&sandbox.read(&format!("{folder}/summary.json"))).unwrap()
}

fn assert_best_so_far(summary: &Value) {
    let estimate = summary["error_estimate"].as_f64().unwrap();
    assert!(summary["converged"] == false && estimate < 0.05);
    assert_close(summary["normalized"][0][0].clone(), SQUARE, 3.0 * estimate);
}

#[test]
fn a_signal_writes_the_best_answer_and_keeps_a_finished_one() {
    for signal in ["INT", "TERM"] {
        let sandbox = Sandbox::new("signal");
        sandbox.run("capacitance plate --tolerance 1e-2").succeeded();
        let finished = sandbox.read("plate.out/capacitance.csv");
        let mut run = Running::new(&sandbox, &format!("{ENDLESS} --time-limit 30"));
        assert!(run.wait_for("estimated error").contains("C₁₁ = 40."));
        run.signal(signal);
        run.ends_with_error("interrupted");
        let summary = summary(&sandbox, "plate.out");
        assert_best_so_far(&summary);
        assert!(
            summary["interrupted"] == true
                && sandbox.read("plate.out/capacitance.cir").contains("NOT CONVERGED")
        );
        assert_eq!(sandbox.read("plate.out/earlier-1/capacitance.csv"), finished);
    }
}

#[test]
fn a_signal_before_any_answer_changes_nothing() {
    let sandbox = Sandbox::new("early-signal");
    sandbox.solve(CHARGED).succeeded();
    let before = summary(&sandbox, "case.out");
    let mut run = Running::new(&sandbox, "solve case.toml --degree 2 --level 6");
    run.wait_for("unknowns");
    run.signal("INT");
    run.ends_with_error("before there was an answer");
    assert_eq!(summary(&sandbox, "case.out"), before);
}

#[test]
fn a_second_ctrl_c_stops_at_once() {
    let sandbox = Sandbox::new("second-signal");
    // The first one lets the evaluation of this volume go on.
    sandbox.write("case.toml", format!("{CHARGED}volume.resolution = 150"));
    let mut run = Running::new(&sandbox, "solve case.toml");
    run.wait_for("assembled in");
    run.signal("INT");
    run.wait_for("Ctrl-C again");
    std::thread::sleep(Duration::from_millis(100));
    run.signal("INT");
    assert_eq!(run.child.wait().unwrap().signal(), Some(SIGINT));
    assert!(!sandbox.has("case.out/summary.json"));
}

#[test]
fn a_time_limit_gives_the_best_answer() {
    let sandbox = Sandbox::new("time-limit");
    for limit in [1e-6, 0.5] {
        let run = sandbox.run(&format!("{ENDLESS} --time-limit {limit}"));
        run.failed(1, &["time limit"]);
        assert_best_so_far(&run.json);
    }
    sandbox.write("probes.csv", "0,0,4\n");
    assert_eq!(sandbox.run("eval plate.out --points probes.csv").succeeded()["converged"], false);
    for limit in ["0", "-1", "nan", "soon"] {
        sandbox.run(&format!("{ENDLESS} --time-limit {limit}")).failed(2, &["positive number of seconds"]);
    }
}

#[test]
fn a_sweep_that_ends_early_gives_what_it_has_and_resumes() {
    let sandbox = Sandbox::new("sweep-limit");
    let case = PULSATING.replace("level = 1", "level = 0") + "report = false";
    sandbox.write("case.toml", case.replace("= 50", "= [20, 30, 40]"));
    let run = sandbox.run("solve case.toml --time-limit 1e-6");
    run.failed(1, &["time limit with 1 of 3 frequencies finished"]);
    assert_eq!(sandbox.table("case.out/far_field.csv").len(), 1);
    let whole = sandbox.run("solve case.toml").succeeded();
    assert!(whole["frequencies"][0]["resumed"] == true && whole["interrupted"] == false);

    sandbox.write("long.toml", case.replace("= 50", "= { from = 1, to = 50, count = 500 }"));
    let mut run = Running::new(&sandbox, "solve long.toml");
    run.wait_for("2 of 500");
    run.signal("TERM");
    run.ends_with_error("was interrupted with");
    assert!((1..500).contains(&sandbox.table("long.out/far_field.csv").len()));
}

fn bytes_in(path: &Path) -> u64 {
    match path.read_dir() {
        Ok(entries) => entries.map(|entry| bytes_in(&entry.unwrap().path())).sum(),
        Err(_) => path.metadata().unwrap().len(),
    }
}

#[test]
fn results_that_no_disk_holds_are_refused_before_the_first_solve() {
    let sandbox = Sandbox::new("disk");
    let volumes = "[[output.volume]]\nresolution = 270\n".repeat(100);
    let run =
        sandbox.solve(&(PULSATING.replace("= 50", "= { from = 1, to = 50, count = 20000 }") + &volumes));
    run.failed(2, &["the results need at least", "TB", "free"]);
    assert!(!run.log.contains("unknowns") && !sandbox.has("case.out"));

    let small = PULSATING.replace("= 50", "= [20, 40]").replace("1e-7", "1e-2");
    for output in ["[[0, 0, 1]]\nvolume.resolution = 20", "{ plane = 'xy', count = 5000 }", "[[0, 0, 1]]"] {
        sandbox.solve(&small.replace("[[0, 0, 2]]", output)).succeeded();
        let foreseen = sandbox.run("solve case.toml --dry-run").succeeded()["disk_bytes"].as_f64().unwrap();
        let share = foreseen / bytes_in(&sandbox.0.join("case.out")) as f64;
        assert!((0.3..1.0).contains(&share), "{output}: {share}");
    }
}
