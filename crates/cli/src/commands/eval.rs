//! `isobem eval`.

use std::path::{Path, PathBuf};

use isobem::{Numerics, Size, Solution};

use super::solve::spare_inputs;
use super::sweep::stage_collections;
use super::{Context, Outcome};
use crate::arguments::Eval;
use crate::case::Output;
use crate::failure::{Failure, Result};
use crate::points::{self, Kind};
use crate::results::{Demand, Findings, Folder, SOLUTION, SUMMARY, Summary, table_names};

pub(super) fn run(arguments: &Eval, context: &Context) -> Result<Outcome> {
    let saved = saved_solutions(&arguments.results)?;
    let read =
        |path: &Option<PathBuf>, kind| path.as_ref().map(|path| points::read(path, kind, &context.terminal));
    let output = Output {
        points: read(&arguments.points, Kind::Points).transpose()?,
        directions: read(&arguments.far_field, Kind::Directions).transpose()?,
        has_gradient: arguments.gradient,
        ..Output::default()
    };
    let inputs: Vec<&PathBuf> = arguments.points.iter().chain(&arguments.far_field).collect();
    let path = arguments.out.clone().unwrap_or_else(|| Folder::default_path(inputs[0], "eval"));
    spare_inputs(&inputs, &path)?;
    let mut summary = context.summary("eval", &arguments.results);
    let mut folder = Folder::open(&path, context.cluster.is_root())?;
    let is_shared = holds_a_solve(&path);
    let mut names = table_names(&output);
    names.extend((!is_shared).then(|| SUMMARY.into()));
    folder.reserve(&names)?;
    let (demand, others) = (Demand::new(&output, &Size::default(), false), saved.len() - 1);
    Demand::check(demand.of_sweep(saved.len(), others), &path)?;
    match &saved[..] {
        [(None, file)] => evaluate(file, &output, &mut summary, &mut folder, context)?,
        _ => {
            // A sweep that was killed has results in the folders of its frequencies alone.
            let mut parts = saved.iter().filter_map(|(name, _)| name.as_ref());
            if is_shared || parts.any(|name| holds_a_solve(&path.join(name))) {
                return Err(Failure::input(format!(
                    "{} holds the results of a solve; choose another --out",
                    path.display()
                )));
            }
            for (name, file) in &saved {
                let name = name.as_deref().unwrap_or_default();
                let mut part = Summary { resumed: Some(false), ..Summary::new("eval", name, summary.ranks) };
                let mut inner = Folder::open(&path.join(name), context.cluster.is_root())?;
                inner.reserve(&names)?;
                evaluate(file, &output, &mut part, &mut inner, context)?;
                inner.finish(&mut part)?;
                summary.absorb(part);
            }
            stage_collections(&summary.frequencies, &path, &mut folder)?;
        }
    }
    summary.warnings = context.terminal.take_warnings();
    context.account(&mut summary);
    if is_shared {
        // In the folder of a solve, only the tables are replaced.
        summary.files = folder.staged().to_vec();
        folder.commit()?;
    } else {
        folder.finish(&mut summary)?;
    }
    Ok(Outcome::of_summary(&summary, summary.describe(&path)))
}

fn holds_a_solve(folder: &Path) -> bool {
    Summary::read(folder).is_some_and(|earlier| earlier.command != "eval")
}

/// The one solution there, or those of a sweep with the names of their folders.
fn saved_solutions(results: &Path) -> Result<Vec<(Option<String>, PathBuf)>> {
    if results.is_file() {
        return Ok(vec![(None, results.into())]);
    }
    if results.join(SOLUTION).is_file() {
        return Ok(vec![(None, results.join(SOLUTION))]);
    }
    let parts = Summary::read(results).map(|summary| summary.frequencies).unwrap_or_default();
    let solved = parts.iter().filter(|part| part.files.iter().any(|file| file == SOLUTION));
    let is_replaced = |part: &&Summary| {
        Summary::read(&results.join(&part.name)).is_some_and(|found| found.fingerprint != part.fingerprint)
    };
    if let Some(part) = solved.clone().find(is_replaced) {
        return Err(Failure::input(format!(
            "{} is of another case than the sweep around it; finish the later sweep with `isobem solve`",
            results.join(&part.name).display()
        )));
    }
    let names = solved.filter_map(|part| Path::new(&part.name).file_name()?.to_str());
    let found: Vec<_> = names.map(|name| (Some(name.into()), results.join(name).join(SOLUTION))).collect();
    if found.is_empty() {
        let what = if results.exists() { format!("holds no {SOLUTION}") } else { "does not exist".into() };
        return Err(Failure::input(format!(
            "{} {what}; name a folder that `isobem solve` wrote",
            results.display()
        )));
    }
    Ok(found)
}

fn evaluate(
    file: &Path,
    output: &Output,
    summary: &mut Summary,
    folder: &mut Folder,
    context: &Context,
) -> Result<()> {
    let solution = Solution::load(file)?.evaluated_with(&context.shared(Numerics::new()));
    // A rough answer has met a tolerance of its own, so only the summary beside it tells.
    let beside = file.parent().filter(|_| file.ends_with(SOLUTION)).and_then(Summary::read);
    let is_rough = beside.is_some_and(|solve| solve.command != "eval" && !solve.converged);
    if !solution.converged() || is_rough {
        context.terminal.warn(format!("{} missed its tolerance when it was solved", file.display()));
    }
    let findings = Findings::new(&solution, None, output, summary, &context.terminal)?;
    summary.converged &= !is_rough;
    findings.stage_tables(folder)
}
