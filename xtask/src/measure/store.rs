//! Results on disk, so that an interrupted run keeps what it finished.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result};
use benchmarks::Case;
use pico_args::Arguments;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Job, Solved, observe};

/// A file of results, one on each line. It only grows, and of two with the same key the later one counts.
pub(crate) struct Journal {
    file: File,
    entries: HashMap<String, Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    key: String,
    build: u64,
    result: Value,
}

impl Journal {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::options().create(true).append(true).open(path);
        let mut file = file.with_context(|| format!("cannot write {}", path.display()))?;
        let bytes = std::fs::read(path)?;
        // An interruption may have cut the last line short.
        if bytes.last().is_some_and(|&last| last != b'\n') {
            writeln!(file)?;
        }
        let entries =
            bytes.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice::<Entry>(line).ok());
        Ok(Self { file, entries: entries.map(|entry| (entry.key.clone(), entry)).collect() })
    }

    /// The result for `key`, if it is from this build or any will do.
    pub(crate) fn get(&self, key: &str, build: Option<u64>) -> Option<Value> {
        let entry = self.entries.get(key).filter(|entry| build.is_none_or(|build| build == entry.build))?;
        Some(entry.result.clone())
    }

    pub(crate) fn put(&mut self, key: &str, build: u64, result: Value) -> Result<()> {
        let entry = Entry { key: key.to_owned(), build, result };
        self.file.write_all((serde_json::to_string(&entry)? + "\n").as_bytes())?;
        self.entries.insert(entry.key.clone(), entry);
        Ok(())
    }
}

/// How a job is run. By default once, on all cores, with the widest instructions.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Setup {
    pub(crate) threads: Option<usize>,
    pub(crate) instructions: Option<&'static str>,
    /// Further runs, of which the fastest counts.
    pub(crate) repeats: usize,
}

/// Runs jobs, unless their results are on disk.
pub(crate) struct Store {
    journal: Journal,
    /// A hash of this program, since results of other code say nothing about it.
    build: u64,
    keeps_other_builds: bool,
    is_fresh: bool,
    measured: HashSet<String>,
}

impl Store {
    /// Takes the options `--fresh` and `--keep`.
    pub(crate) fn open(folder: &Path, arguments: &mut Arguments) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        let (mut program, mut hasher) =
            (BufReader::new(File::open(std::env::current_exe()?)?), DefaultHasher::new());
        while let bytes @ [_, ..] = program.fill_buf()? {
            hasher.write(bytes);
            let count = bytes.len();
            program.consume(count);
        }
        Ok(Self {
            journal: Journal::open(&folder.join("results.jsonl"))?,
            build: hasher.finish(),
            keeps_other_builds: arguments.contains("--keep"),
            is_fresh: arguments.contains("--fresh"),
            measured: HashSet::new(),
        })
    }

    pub(crate) fn solve(&mut self, case: &Case) -> Result<Solved> {
        self.run(&Job::Solve(case.clone()), Setup::default())
    }

    pub(crate) fn run<T: DeserializeOwned>(&mut self, job: &Job, setup: Setup) -> Result<T> {
        self.run_in_turns(&[(job, setup)])?.pop().context("no result")
    }

    /// The fastest run of each job. They take turns, so that all meet the same load on a shared machine.
    pub(crate) fn run_in_turns<T: DeserializeOwned>(&mut self, jobs: &[(&Job, Setup)]) -> Result<Vec<T>> {
        let key = serde_json::to_string(jobs)?;
        let known = self.journal.get(&key, (!self.keeps_other_builds).then_some(self.build));
        let known = known.filter(|_| !self.is_fresh || self.measured.contains(&key));
        if let Some(Ok(results)) = known.map(serde_json::from_value) {
            return Ok(results);
        }
        let measure = |&(job, setup): &(&Job, Setup)| {
            let mut command = Command::new(std::env::current_exe()?);
            command.arg("measure").arg(serde_json::to_string(job)?);
            command.envs(setup.threads.map(|threads| ("RAYON_NUM_THREADS", threads.to_string())));
            command.envs(setup.instructions.map(|name| ("ISOBEM_SIMD", name)));
            observe(&mut command).with_context(|| job.to_string())
        };
        let (start, mut fastest) = (Instant::now(), jobs.iter().map(measure).collect::<Result<Vec<_>>>()?);
        for _ in 0..jobs.iter().map(|(_, setup)| setup.repeats).max().unwrap_or(0) {
            for (job, best) in jobs.iter().zip(&mut fastest) {
                let next = measure(job)?;
                if next["seconds"].as_f64() < best["seconds"].as_f64() {
                    *best = next;
                }
            }
        }
        let names = jobs.iter().map(|(job, _)| job.to_string()).collect::<Vec<_>>().join("; ");
        eprintln!("  {names}: {:.1} s", start.elapsed().as_secs_f64());
        let fastest = Value::Array(fastest);
        let results = Vec::deserialize(&fastest).with_context(|| format!("{names} gave {fastest}"))?;
        self.journal.put(&key, self.build, fastest)?;
        self.measured.insert(key);
        Ok(results)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_journal_survives_a_torn_line_and_tells_builds_apart() {
        let path = std::env::temp_dir().join(format!("isobem-journal-{}", std::process::id()));
        let mut journal = Journal::open(&path).unwrap();
        journal.put("first", 1, 10.into()).unwrap();
        journal.file.write_all(b"{\"key\": \"torn").unwrap();
        Journal::open(&path).unwrap().put("second", 2, 20.into()).unwrap();

        let journal = Journal::open(&path).unwrap();
        std::fs::remove_file(&path).unwrap();
        assert_eq!(journal.get("first", None), Some(10.into()));
        assert_eq!(journal.get("first", Some(2)), None);
        assert_eq!(journal.get("second", Some(2)), Some(20.into()));
    }
}
