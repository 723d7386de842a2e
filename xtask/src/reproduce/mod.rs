//! `cargo xtask reproduce`: the tables and figures of the paper, computed afresh and checked.

mod convergence;
mod dimensions;
mod high_degree;
mod interpolation;
mod pages;
mod pictures;
mod series;
mod times;

use std::path::PathBuf;

use anyhow::{Result, ensure};
use pico_args::Arguments;

use crate::arguments::{select, words};
use crate::claim::{Claim, conclude};
use crate::document::{Block, Section, root, write};
use crate::figure::figure;
use crate::measure::Store;
use crate::table::Table;

pub(crate) const HELP: &str = "\
Compute and check every table and figure of the paper

cargo xtask reproduce [EXPERIMENT...] [--quick | --all-levels] [--out DIR] [--docs] [--fresh | --keep]

  dimensions      the table of superspace dimensions
  times           the tables of times to solution, by the paper's method and by the default
  interpolation   the error against the degree of the far field's interpolation
  laplace-sphere  convergence of potential and density
  laplace         convergence on the torus and the Fichera cube
  perturbed       mappings with kinks, without and with knots there
  helmholtz       convergence on all three shapes
  wavenumbers     convergence on the sphere at four wavenumbers
  high-degree     Helmholtz at degrees 4 to 6, with iteration counts
  pictures        bases, geometries and fields

  --quick       only the coarser levels
  --all-levels  also those of the paper's levels on which only round-off is left
  --out DIR     where the results go, by default target/reproduce
  --docs        also write docs/reproduction.md and its figures
  --fresh       solve again what this build has already solved
  --keep        do not solve again what any build has solved";

type Experiment = fn(&mut Lab) -> Result<()>;

/// The pictures come last, since they are made in this process and its peak memory passes on to its children.
const EXPERIMENTS: &[(&str, Experiment)] = &[
    ("dimensions", dimensions::run),
    ("times", times::run),
    ("interpolation", interpolation::run),
    ("laplace-sphere", convergence::laplace_sphere),
    ("laplace", convergence::laplace),
    ("perturbed", convergence::perturbed),
    ("helmholtz", convergence::helmholtz),
    ("wavenumbers", convergence::wavenumbers),
    ("high-degree", high_degree::run),
    ("pictures", pictures::run),
];

pub(crate) fn run(mut arguments: Arguments) -> Result<bool> {
    let out = arguments.opt_value_from_str("--out")?.unwrap_or_else(|| root().join("target/reproduce"));
    let [quick, all_levels, docs] =
        ["--quick", "--all-levels", "--docs"].map(|flag| arguments.contains(flag));
    let store = Store::open(&out, &mut arguments)?;
    let names = words(arguments)?;
    ensure!(!docs || names.is_empty(), "--docs needs all experiments");
    ensure!(!(quick && all_levels), "--quick and --all-levels exclude each other");

    let mut lab = Lab { out, quick, all_levels, store, name: "", section: Section::default() };
    let mut claims = Vec::new();
    for &(name, experiment) in select(EXPERIMENTS, &names)? {
        println!("{name}");
        lab.name = name;
        if let Err(error) = experiment(&mut lab) {
            lab.claim(Claim::new(name, format!("{error:#}"), "a result".into(), false));
        }
        let section = std::mem::take(&mut lab.section);
        section.claims.iter().for_each(|claim| println!("  {claim}"));
        write(&lab.out.join(format!("{name}.json")), serde_json::to_string(&section)?)?;
        pages::index(&lab.out)?;
        claims.extend(section.claims);
    }
    if docs {
        pages::docs(&lab.out, quick)?;
    }
    println!("\nsee {}", lab.out.join("index.html").display());
    Ok(conclude(&claims))
}

/// What an experiment works with, and what it has found so far.
struct Lab {
    out: PathBuf,
    quick: bool,
    all_levels: bool,
    store: Store,
    name: &'static str,
    section: Section,
}

impl Lab {
    fn claim(&mut self, claim: Claim) {
        self.section.claims.push(claim);
    }

    /// Writes the experiment's CSV file.
    fn data(&self, table: &Table) -> Result<()> {
        write(&self.out.join(format!("{}.csv", self.name)), table.csv())
    }

    fn figure(&mut self, name: &str, caption: &str, panels: &[String]) -> Result<()> {
        let (file, columns) =
            (format!("{name}.svg"), if panels.len() == 4 { 2 } else { panels.len().min(3) });
        write(&self.out.join(&file), figure(panels, columns))?;
        self.section.blocks.push(Block::Figure { file, caption: caption.into() });
        Ok(())
    }
}
