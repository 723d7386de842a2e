//! `cargo xtask compare`: isobem's speed beside other solvers, at scale, and against the machine's limits.

mod jobs;
mod limits;
mod paper;
mod peer;
mod regions;
mod scale;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use benchmarks::Case;
use pico_args::Arguments;

use crate::arguments::{select, words};
use crate::claim::{Claim, conclude};
use crate::document::{Section, machine, root, write};
use crate::measure::{Job, Setup, Solved, Store};
use jobs::Jobs;
use peer::Peers;

pub(crate) const HELP: &str = "\
Time isobem beside other solvers, at scale, and against the machine's limits

cargo xtask compare [SECTION...] [--python PATH] [--external COMMAND [--name NAME]] [--boat FILE] [--finest LEVEL]
                    [--threads N] [--small] [--out DIR] [--docs] [--fresh | --keep]
                    [--jobs DIR [--program FILE] [--released FILE] [--runs N]]

  jobs        everyday case files, as whole runs of the program
  paper       the paper's four cases of high degree, beside the other solvers
  distorted   a sphere with no symmetry against the round one
  linear      degree 1, level 5 on the sphere, beside the external solver
  large       the paper's three cases of 98,304 rows
  million     a million unknowns on the torus
  growth      16 times the unknowns, and 16 times the patches
  iterations  by degree and level
  scattering  the sound-hard sphere at wavenumber 40
  points      the potential at a million points
  loops       the hot loops against the measured peak and bandwidth, also with AVX2
  threads     all threads against one

  --jobs DIR          the jobs: each NAME.toml that has its answer in NAME.json
  --program FILE      the program for them, by default the one beside this task's, from `cargo build --release`
  --released FILE     adds an earlier program, run in turns with it
  --runs N            of each job, by default 3
  --python PATH       a Python that has the ngsolve package: adds ngsolve.bem
  --external COMMAND  adds any other solver, called NAME in the tables; see below
  --boat FILE         Bembel's toy_boat.dat, for `iterations`
  --finest LEVEL      the sphere's last level in `iterations`, by default 5; the boat's is 2 less
  --threads N         for all solvers, by default 2
  --small             tiny sizes and no targets, to try the task itself
  --out DIR           where the results go, by default target/compare
  --docs              put each section's tables into docs/performance.md, between the lines
                      <!-- compare:SECTION --> and <!-- /compare -->; `machine` is a section too
  --fresh             measure again what this build has already measured
  --keep              do not measure again what any build has measured

Other solvers' results are kept in DIR/peers.jsonl, by their command; remove that file to time them again.

COMMAND is split at spaces and run for each case, again and again for up to 25 s, of which the fastest run counts.
OMP_NUM_THREADS is set and these are replaced:

  {case}      sphere_laplace, sphere_helmholtz, fichera_laplace, fichera_helmholtz or sphere_linear
  {geometry}  a file in the text format of GeoPDEs and Bembel
  {equation}  laplace:   interior, with the solution sqrt(5/16pi) (2z^2 - x^2 - y^2)
              helmholtz: exterior, with the solution exp(0.5ir)/r, where r is from (0.5, 0.5, 0.5)
  {degree}    that of the density's splines
  {level}     a patch has 4^level elements
  {points}    a CSV file with the header x,y,z
  {error}     the largest error at those points that counts as reaching the answer

Its last line of output that starts with a brace must be JSON like

  {\"seconds\": 12.5, \"max_error\": 1e-10, \"settings\": \"any text, or left out\"}

The seconds are those of assembly and solve. A solver that only assembles gives null as its error.";

/// Runs of a case that takes less than a second. On a shared machine, most of them are disturbed.
const SHORT_RUNS: usize = 25;

type Part = fn(&mut Bench) -> Result<()>;

const SECTIONS: &[(&str, Part)] = &[
    ("jobs", jobs::jobs),
    ("paper", paper::high_order),
    ("distorted", paper::distorted),
    ("linear", paper::linear),
    ("large", paper::large),
    ("million", scale::million),
    ("growth", scale::growth),
    ("iterations", scale::iterations),
    ("scattering", scale::scattering),
    ("points", scale::points),
    ("loops", limits::loops),
    ("threads", limits::threads),
];

pub(crate) fn run(mut arguments: Arguments) -> Result<bool> {
    let out = arguments.opt_value_from_str("--out")?.unwrap_or_else(|| root().join("target/compare"));
    let [small, docs] = ["--small", "--docs"].map(|flag| arguments.contains(flag));
    let threads = arguments.opt_value_from_str("--threads")?.unwrap_or(2);
    ensure!(threads > 0, "--threads must be positive");
    ensure!(!(small && docs), "--small and --docs exclude each other");
    let mut bench = Bench {
        store: Store::open(&out, &mut arguments)?,
        jobs: Jobs::open(&out, &mut arguments)?,
        peers: Peers::open(&out, threads, &mut arguments)?,
        boat: arguments.opt_value_from_str("--boat")?,
        finest: arguments.opt_value_from_str("--finest")?.unwrap_or(5),
        threads,
        small,
        section: Section::default(),
    };
    let sections = select(SECTIONS, &words(arguments)?)?;
    let page = root().join("docs/performance.md");
    let publish = |name: &str, content: &str| {
        let text =
            std::fs::read_to_string(&page).with_context(|| format!("cannot read {}", page.display()))?;
        match regions::replace(&text, name, content) {
            Some(text) => write(&page, text)?,
            None => eprintln!("warning: {} has no region `{name}`", page.display()),
        }
        anyhow::Ok(())
    };
    if docs {
        publish("machine", &format!("{}.\n", machine(threads)))?;
    }

    let mut claims = Vec::new();
    for &(name, measure) in sections {
        println!("\n## {name}\n");
        let outcome = measure(&mut bench);
        let Section { blocks, claims: mut found } = std::mem::take(&mut bench.section);
        match outcome {
            Ok(()) => {
                let tables = Section { blocks, claims: Vec::new() }.markdown("");
                println!("{tables}");
                write(&out.join(format!("{name}.md")), &tables)?;
                if docs {
                    publish(name, &tables)?;
                }
            }
            Err(error) => found.push(Claim::new(name, format!("{error:#}"), "a result".into(), false)),
        }
        found.iter().for_each(|claim| println!("{claim}"));
        claims.extend(found);
    }
    Ok(conclude(&claims))
}

/// What a section works with, and what it has found so far.
struct Bench {
    store: Store,
    jobs: Jobs,
    peers: Peers,
    boat: Option<PathBuf>,
    finest: usize,
    threads: usize,
    small: bool,
    section: Section,
}

impl Bench {
    /// A target, which holds only at full size.
    fn claim(&mut self, claim: Claim) {
        self.section.claims.extend((!self.small).then_some(claim));
    }

    /// The fastest of this many runs.
    fn setup(&self, runs: usize) -> Setup {
        Setup {
            threads: Some(self.threads),
            instructions: None,
            repeats: if self.small { 0 } else { runs - 1 },
        }
    }

    /// The case itself, or a tiny one like it.
    fn sized(&self, case: &Case) -> Case {
        let level = if self.small { case.level / 3 } else { case.level };
        Case { level, spacing: if self.small { 0.2 } else { case.spacing }, ..case.clone() }
    }

    fn run(&mut self, job: &Job, setup: Setup) -> Result<Solved> {
        let [solved] = self.run_in_turns([(job, setup)])?;
        Ok(solved)
    }

    /// For a ratio of times.
    fn run_in_turns<const N: usize>(&mut self, jobs: [(&Job, Setup); N]) -> Result<[Solved; N]> {
        let results: Vec<Solved> = self.store.run_in_turns(&jobs)?;
        for ((job, _), solved) in jobs.iter().zip(&results) {
            if self.small || !solved.converged {
                self.section.claims.push(Claim::equal(format!("{job}, converged"), solved.converged, true));
            }
        }
        results.try_into().ok().context("a result is missing")
    }

    fn solve(&mut self, case: &Case, runs: usize) -> Result<Solved> {
        self.run(&Job::Solve(self.sized(case)), self.setup(runs))
    }
}
