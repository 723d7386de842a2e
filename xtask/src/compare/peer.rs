//! Other solvers, each run as a command. `cargo xtask compare --help` has the protocol.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use benchmarks::Case;
use pico_args::Arguments;
use serde::Deserialize;

use super::SHORT_RUNS;
use crate::document::{root, write};
use crate::measure::{Journal, observe};

const TIME_FOR_REPEATS: Duration = Duration::from_secs(25);

const SCRIPT: &str = include_str!("../../peers/ngsolve_bem.py");

#[derive(Clone)]
pub(super) struct Peer {
    pub(super) name: String,
    words: Vec<String>,
    /// Tells apart results that the command alone does not.
    version: u64,
}

#[derive(Debug, Deserialize)]
pub(super) struct Answer {
    pub(super) seconds: f64,
    pub(super) max_error: Option<f64>,
    #[serde(default)]
    pub(super) settings: String,
    pub(super) peak_bytes: f64,
}

pub(super) struct Peers {
    pub(super) external: Option<Peer>,
    pub(super) ngsolve: Option<Peer>,
    folder: PathBuf,
    threads: usize,
    journal: Journal,
}

impl Peers {
    /// Takes the options `--python`, `--external` and `--name`.
    pub(super) fn open(folder: &Path, threads: usize, arguments: &mut Arguments) -> Result<Self> {
        let name = arguments.opt_value_from_str("--name")?.unwrap_or_else(|| "external".to_owned());
        let external = arguments.opt_value_from_str("--external")?.map(|command: String| Peer {
            name,
            words: command.split_whitespace().map(str::to_owned).collect(),
            version: 0,
        });
        ensure!(external.as_ref().is_none_or(|peer| !peer.words.is_empty()), "--external needs a command");
        let ngsolve = arguments.opt_value_from_str("--python")?.map(|python: String| {
            let (script, mut hasher) = (root().join("xtask/peers/ngsolve_bem.py"), DefaultHasher::new());
            SCRIPT.hash(&mut hasher);
            let words = vec![python, script.display().to_string(), "{case}".into(), "{points}".into()];
            Peer { name: "ngsolve.bem".into(), words, version: hasher.finish() }
        });
        let journal = Journal::open(&folder.join("peers.jsonl"))?;
        Ok(Self { external, ngsolve, folder: std::path::absolute(folder)?, threads, journal })
    }

    pub(super) fn run(&mut self, peer: &Peer, name: &str, case: &Case, error: f64) -> Result<Answer> {
        let [geometry, points] =
            ["dat", "csv"].map(|extension| self.folder.join(name).with_extension(extension));
        let values = [
            ("{case}", name.to_owned()),
            ("{geometry}", geometry.display().to_string()),
            ("{equation}", case.equation().to_lowercase()),
            ("{degree}", case.degree.to_string()),
            ("{level}", case.level.to_string()),
            ("{points}", points.display().to_string()),
            ("{error}", format!("{error:e}")),
        ];
        let fill =
            |word: &String| values.iter().fold(word.clone(), |word, (key, value)| word.replace(key, value));
        let words: Vec<String> = peer.words.iter().map(fill).collect();
        let key = format!("{} threads, {case}: {}", self.threads, words.join(" "));
        if let Some(result) = self.journal.get(&key, Some(peer.version)) {
            return Ok(Answer::deserialize(result)?);
        }

        isobem::cad_io::write(&case.shape.surface()?, geometry)?;
        let rows: String =
            case.points().iter().map(|point| format!("{},{},{}\n", point.x, point.y, point.z)).collect();
        write(&points, format!("x,y,z\n{rows}"))?;
        eprintln!("  {}: {name}", peer.name);
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).env("OMP_NUM_THREADS", self.threads.to_string());
        let (start, mut result) = (Instant::now(), observe(&mut command)?);
        // Ours are the fastest of several runs, so a peer gets as many as are quickly made.
        for _ in (1..SHORT_RUNS).take_while(|_| start.elapsed() < TIME_FOR_REPEATS) {
            let next = observe(&mut command)?;
            if next["seconds"].as_f64() < result["seconds"].as_f64() {
                result = next;
            }
        }
        let answer = Answer::deserialize(&result).with_context(|| format!("{} gave {result}", peer.name))?;
        self.journal.put(&key, peer.version, result)?;
        Ok(answer)
    }
}
