//! The program as users run it, against closed forms and on their mistakes.

mod acoustics;
mod answers;
mod folders;
mod geometry;
#[cfg(unix)]
mod interrupts;
mod media;
mod memory;
mod mistakes;
mod names;
mod quantities;
mod released;
mod results;
mod sweeps;
mod tables;

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

/// The unit sphere at one volt, whose potential is 1/r. Tests change it by replacing text, and rely on its line numbers.
const CHARGED: &str = r#"[geometry]
shape = "sphere"
[equation]
kind = "laplace"
[[boundary]]
patches = "all"
dirichlet = 1
[numerics]
degree = 1
level = 1
[output]
points = [[2, 0, 0], [0, -3, 4]]
"#;

/// The unit sphere, whose wall moves at 1 mm/s.
const PULSATING: &str = r#"[geometry]
shape = "sphere"
[equation]
kind = "helmholtz"
frequency = 50
[[boundary]]
patches = "all"
velocity = 0.001
[numerics]
degree = 1
level = 1
tolerance = 1e-7
[output]
points = [[2, 0, 0], [0, -3, 4]]
far_field = [[0, 0, 2]]
"#;

/// The pressure of [`PULSATING`] at a distance from its centre.
fn pulsating(frequency: f64, r: f64) -> isobem::Complex64 {
    let ik = isobem::Complex64::I * std::f64::consts::TAU * frequency / 343.0;
    1.21 * 343.0 * 0.001 * ik / (ik - 1.0) * (ik * (r - 1.0)).exp() / r
}

/// An empty folder, in which the program runs.
struct Sandbox(PathBuf);

struct Run {
    status: i32,
    json: Value,
    log: String,
}

type Row = HashMap<String, f64>;

impl Sandbox {
    fn new(name: &str) -> Self {
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("program").join(name);
        let _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.join(name)).unwrap()
    }

    fn has(&self, name: &str) -> bool {
        self.0.join(name).exists()
    }

    /// Runs with `--json`, which must make standard output one object, whatever happens.
    fn run(&self, line: &str) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_isobem"));
        let output = command
            .args(line.split(' '))
            .args(["--json", "--threads", "2"])
            .current_dir(&self.0)
            .output()
            .unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        let json: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|error| panic!("{error}: {log}"));
        assert!(json.is_object());
        Run { status: output.status.code().unwrap(), json, log }
    }

    fn solve(&self, case: &str) -> Run {
        self.write("case.toml", case);
        self.run("solve case.toml")
    }

    fn table(&self, name: &str) -> Vec<Row> {
        let text = self.read(name);
        let mut lines = text.lines().map(|line| line.split(','));
        let header = lines.next().unwrap();
        lines
            .map(|cells| {
                header.clone().map(String::from).zip(cells.map(|cell| cell.parse().unwrap())).collect()
            })
            .collect()
    }
}

impl Run {
    #[track_caller]
    fn succeeded(self) -> Value {
        assert_eq!(self.status, 0, "{}", self.log);
        self.json
    }

    #[track_caller]
    fn failed(&self, status: i32, words: &[&str]) {
        assert!(
            self.status == status && words.iter().all(|word| self.log.contains(word)),
            "{words:?}: {}",
            self.log
        );
    }
}

fn complex(row: &Row) -> isobem::Complex64 {
    isobem::Complex64::new(row["re"], row["im"])
}

#[track_caller]
fn assert_close(value: impl Into<Value>, exact: f64, tolerance: f64) {
    let value = value.into().as_f64().unwrap();
    assert!((value - exact).abs() <= tolerance * exact.abs(), "{value} is not {exact}");
}
