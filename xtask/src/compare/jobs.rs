//! Everyday jobs: case files with a tolerance, timed as whole runs of the program, and held against their answers.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use num_complex::Complex64;
use pico_args::Arguments;
use serde::Deserialize;

use super::Bench;
use crate::claim::Claim;
use crate::table::{Table, cells, number};

/// A run is stopped after so long, and counts as taking just that.
const PATIENCE: Duration = Duration::from_secs(120);

/// Where the jobs and the programs are.
pub(super) struct Jobs {
    folder: Option<PathBuf>,
    program: PathBuf,
    released: Option<PathBuf>,
    runs: usize,
    out: PathBuf,
}

/// A job's `NAME.json`, or one frequency of it.
#[derive(Deserialize)]
struct Answer {
    command: Option<String>,
    tolerance: Option<f64>,
    frequency: Option<f64>,
    values: Option<Vec<[f64; 2]>>,
    far_field: Option<Vec<[f64; 2]>>,
    normalized: Option<Vec<Vec<Option<f64>>>>,
    #[serde(default)]
    sweep: Vec<Answer>,
}

#[derive(Deserialize)]
struct Summary {
    tolerance: Option<f64>,
    error_estimate: Option<f64>,
    dofs: usize,
    iterations: usize,
    peak_bytes: Option<f64>,
    #[serde(default)]
    normalized: Vec<Vec<f64>>,
}

struct Run {
    seconds: f64,
    /// With the true error, unless the run failed or was stopped.
    result: Option<(Summary, f64)>,
}

impl Jobs {
    pub(super) fn open(out: &Path, arguments: &mut Arguments) -> Result<Self> {
        let beside = std::env::current_exe()?.with_file_name("isobem");
        Ok(Self {
            folder: arguments.opt_value_from_str("--jobs")?,
            program: arguments.opt_value_from_str("--program")?.unwrap_or(beside),
            released: arguments.opt_value_from_str("--released")?,
            runs: arguments.opt_value_from_str("--runs")?.unwrap_or(3_usize).max(1),
            out: out.join("job"),
        })
    }

    fn run(&self, program: &Path, case: &Path, answer: &Answer, threads: usize) -> Result<Run> {
        if self.out.exists() {
            std::fs::remove_dir_all(&self.out)?;
        }
        let mut command = Command::new(program);
        command.arg(answer.command.as_deref().unwrap_or("solve")).arg(case).arg("--out").arg(&self.out);
        command
            .arg(format!("--threads={threads}"))
            .args(answer.tolerance.map(|value| format!("--tolerance={value}")));
        let start = Instant::now();
        let started = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
        let mut child = started.with_context(|| format!("cannot run {}", program.display()))?;
        let status = loop {
            if let Some(status) = child.try_wait()? {
                break status;
            } else if start.elapsed() > PATIENCE {
                child.kill()?;
            }
            std::thread::sleep(Duration::from_millis(2));
        };
        let seconds = start.elapsed().as_secs_f64();
        let read = || {
            let summary: Summary = serde_json::from_slice(&std::fs::read(self.out.join("summary.json"))?)?;
            let error = answer.error(&self.out, &summary)?;
            anyhow::Ok((summary, error))
        };
        Ok(Run { seconds, result: status.success().then(read).transpose()? })
    }

    /// For each program the run of median time, of several in turns. One that fails is not repeated.
    fn medians(&self, case: &Path, answer: &Answer, threads: usize) -> Result<Vec<Run>> {
        let programs: Vec<&PathBuf> = [&self.program].into_iter().chain(&self.released).collect();
        let mut runs: Vec<Vec<Run>> = programs.iter().map(|_| Vec::new()).collect();
        for _ in 0..self.runs {
            for (program, own) in programs.iter().zip(&mut runs) {
                if own.iter().all(|run| run.result.is_some()) {
                    own.push(self.run(program, case, answer, threads)?);
                }
            }
        }
        let median = |mut own: Vec<Run>| {
            own.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            own.swap_remove(own.len() / 2)
        };
        Ok(runs.into_iter().map(median).collect())
    }
}

impl Answer {
    /// The largest relative error of the results in a folder.
    fn error(&self, folder: &Path, summary: &Summary) -> Result<f64> {
        let mut errors =
            self.sweep.iter().map(|part| part.error(folder, summary)).collect::<Result<Vec<f64>>>()?;
        for (exact, name) in [(&self.values, "values.csv"), (&self.far_field, "far_field.csv")] {
            let Some(exact) = exact else { continue };
            let found = read_column(&folder.join(name), self.frequency)?;
            ensure!(found.len() == exact.len(), "{name} has {} rows for {}", found.len(), exact.len());
            let exact = || exact.iter().map(|&[re, im]| Complex64::new(re, im));
            let size = exact().map(Complex64::norm).fold(0.0, f64::max);
            errors.extend(found.iter().zip(exact()).map(|(found, exact)| (found - exact).norm() / size));
        }
        let found = &summary.normalized;
        for (i, row) in self.normalized.iter().flatten().enumerate() {
            let error = |(j, exact): (usize, &Option<f64>)| {
                Some((found[i][j] - (*exact)?).abs() / (found[i][i] * found[j][j]).sqrt())
            };
            errors.extend(row.iter().enumerate().filter_map(error));
        }
        errors.into_iter().max_by(f64::total_cmp).context("the answer has no result")
    }
}

/// The complex numbers of a table of results; of a sweep's, those at one frequency.
fn read_column(path: &Path, frequency: Option<f64>) -> Result<Vec<Complex64>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let (header, mut numbers) = (rows.next().unwrap_or_default(), Vec::new());
    for row in rows {
        let cell = |name: &str| {
            let found = header.iter().zip(&row).find(|(own, _)| **own == name);
            found
                .and_then(|(_, cell)| cell.parse::<f64>().ok())
                .with_context(|| format!("{} lacks `{name}`", path.display()))
        };
        if frequency
            .map_or(Ok(true), |wanted| cell("frequency").map(|own| (own / wanted - 1.0).abs() < 1e-6))?
        {
            numbers.push(Complex64::new(cell("re")?, cell("im")?));
        }
    }
    Ok(numbers)
}

impl Run {
    /// Not a number, if the run has not told.
    fn megabytes(&self) -> f64 {
        self.result.as_ref().and_then(|(summary, _)| summary.peak_bytes).map_or(f64::NAN, |bytes| bytes / 1e6)
    }

    fn keeps_its_word(&self) -> bool {
        let Some((Summary { tolerance: Some(tolerance), error_estimate: Some(estimate), .. }, error)) =
            self.result
        else {
            return false;
        };
        error <= 1.5 * tolerance && (error <= 3.0 * estimate || error < 0.1 * tolerance)
    }

    fn cells(&self) -> Vec<String> {
        match &self.result {
            Some((_, error)) => {
                cells![number(*error), number(self.seconds), format!("{:.0}", self.megabytes())]
            }
            None => {
                cells!["none", format!("over {:.0}", self.seconds.floor()), ""]
            }
        }
    }
}

pub(super) fn jobs(bench: &mut Bench) -> Result<()> {
    let Some(folder) = &bench.jobs.folder else {
        bench.section.text("No folder of jobs was given.");
        return Ok(());
    };
    let mut cases: Vec<PathBuf> =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    cases.retain(|path| {
        path.extension().is_some_and(|own| own == "toml") && path.with_extension("json").exists()
    });
    cases.sort();
    let released =
        if bench.jobs.released.is_some() { " | released: error | seconds | MB | speed-up" } else { "" };
    let mut table = Table::new(&format!("job | unknowns | iterations | error | seconds | MB{released}"));
    let mut gains = Vec::new();
    for case in cases {
        let name = case.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let answer: Answer = serde_json::from_slice(&std::fs::read(case.with_extension("json"))?)?;
        let runs = bench.jobs.medians(&case, &answer, bench.threads)?;
        let [dofs, iterations] =
            runs[0].result.as_ref().map_or([0; 2], |(own, _)| [own.dofs, own.iterations]);
        let mut row = [cells![name, dofs, iterations], runs[0].cells()].concat();
        bench.claim(Claim::equal(format!("{name}, keeps its word"), runs[0].keeps_its_word(), true));
        bench.claim(Claim::at_most(format!("{name}, iterations"), iterations as f64, 40.0));
        if let [own, old] = &runs[..] {
            let gain = old.seconds / own.seconds;
            row.extend(old.cells().into_iter().chain([number(gain)]));
            gains.extend(old.result.is_some().then_some(gain));
            bench.claim(Claim::at_least(format!("{name}, speed-up"), gain, 4.0));
            bench.claim(Claim::at_most(
                format!("{name}, MB"),
                own.megabytes(),
                (0.5 * old.megabytes()).max(100.0),
            ));
        }
        table.push(row);
    }
    bench.section.table(table);
    let mut text = format!("Runs of each program, of which the median counts: {}.", bench.jobs.runs);
    if !gains.is_empty() {
        let mean = (gains.iter().map(|gain| gain.ln()).sum::<f64>() / gains.len() as f64).exp();
        text += &format!(
            " On the jobs that the released program finishes, the speed-up's geometric mean is {}.",
            number(mean)
        );
        bench.claim(Claim::at_least("jobs, mean speed-up", mean, 10.0));
    }
    bench.section.text(text);
    Ok(())
}
