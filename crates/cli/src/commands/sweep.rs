//! `isobem solve` at many frequencies. Each gets a folder of its own as soon as it is solved, from which a later run
//! resumes.

use std::path::Path;
use std::time::Instant;

use isobem::{Error, Numerics, Sweep};

use super::solve::{deliver, preview, solve_at};
use super::{Context, Outcome};
use crate::arguments::Solve;
use crate::case::{Case, Wave};
use crate::failure::{Failure, Result};
use crate::report::Page;
use crate::results::{
    Demand, FAR_FIELD, Folder, REPORT, SOLUTION, SWEEP, Summary, VALUES, file_names, frd, tables, vtk,
};
use crate::wording::{columns, counted};

pub(super) fn run(
    case: &Case,
    arguments: &Solve,
    mut summary: Summary,
    (path, mut folder): (&Path, Folder),
    context: &Context,
) -> Result<Outcome> {
    let (waves, cluster) = (&case.equation.waves, &context.cluster);
    summary.warnings = context.terminal.take_warnings();
    // What fails at the lowest frequency is a mistake in the case.
    let lowest =
        waves.iter().filter(|wave| wave.frequency != 0.0).min_by(|a, b| a.frequency.total_cmp(&b.frequency));
    let smallest = preview(case, lowest, &context.shared(case.numerics.clone()))?.size;

    let template = Summary { fingerprint: Some(case.fingerprint(&arguments.numerics)), ..summary.clone() };
    let mut parts = vec![None; waves.len()];
    let resumed =
        if cluster.is_root() { survey(case, arguments, &template, path, &folder)? } else { Vec::new() };
    // No rank gets past this before the first holds the folder, so none writes into that of another run.
    exchange(&resumed, &mut parts, context)?;
    let pending: Vec<usize> = (0..waves.len()).filter(|&index| parts[index].is_none()).collect();
    if pending.len() < waves.len() {
        let done = waves.len() - pending.len();
        context.terminal.note(&format!("resuming: {done} of {} frequencies are finished", waves.len()));
    }
    if cluster.is_root() && !pending.is_empty() {
        // A frequency that replaces another gives that one's room back.
        let new = pending.iter().filter(|&&index| !path.join(&waves[index].name).exists()).count().max(1);
        Demand::check(Demand::new(&case.output, &smallest, true).of_sweep(new, waves.len()), path)?;
    }
    arguments.time_limit.inspect(|&limit| context.interrupt.set_deadline(context.start + limit));
    let numerics = arguments.time_limit.into_iter().fold(case.numerics.clone(), Numerics::time_limit);
    exchange(&solve_pending(case, numerics, &pending, &template, path, context)?, &mut parts, context)?;

    for (part, wave) in parts.into_iter().zip(waves) {
        summary.absorb(part.unwrap_or_else(|| unreached(&template, wave)));
    }
    if summary.interrupted && summary.frequencies.iter().all(|part| part.files.is_empty()) {
        return Err(Error::Stopped.into());
    }
    summary.failure = failure(&summary, context.interrupt.is_late());
    folder.stage(SWEEP, |out| tables::write_sweep(out, &summary.frequencies))?;
    frd::stage(&case.output, case.equation.medium, &summary, path, &mut folder)?;
    stage_collections(&summary.frequencies, path, &mut folder)?;
    if case.output.has_report {
        folder.stage(REPORT, |out| Page::of_sweep(case, &summary.frequencies, path).write(out, &summary))?;
    }
    context.account(&mut summary);
    context.finish(folder, &mut summary)?;
    Ok(Outcome::of_summary(&summary, describe(&summary.frequencies) + "\n" + &summary.describe(path)))
}

/// The summary of a frequency before it is solved.
fn blank(template: &Summary, wave: &Wave) -> Summary {
    Summary {
        name: wave.name.clone(),
        resumed: Some(false),
        frequency: Some(wave.frequency),
        wavenumber: Some([wave.wavenumber.re, wave.wavenumber.im]),
        ..template.clone()
    }
}

fn unreached(template: &Summary, wave: &Wave) -> Summary {
    Summary {
        interrupted: true,
        failure: Some("not solved: the sweep ended early".into()),
        ..blank(template, wave)
    }
}

/// What the sweep as a whole lacks.
fn failure(summary: &Summary, is_late: bool) -> Option<String> {
    let parts = &summary.frequencies;
    let all = counted(parts.len(), "frequency", "frequencies");
    let has_failed = |part: &&Summary| !part.converged && !part.interrupted;
    let failed: Vec<&str> = parts.iter().filter(has_failed).map(|part| &*part.name).collect();
    let mut reasons = Vec::new();
    if !failed.is_empty() {
        reasons.push(format!("{} of {all} failed: {}", failed.len(), failed.join(", ")));
    }
    if summary.interrupted {
        let cause = if is_late { "reached its time limit" } else { "was interrupted" };
        let finished = parts.iter().filter(|part| part.converged).count();
        reasons.push(format!("the sweep {cause} with {finished} of {all} finished; run it again to resume"));
    }
    (!reasons.is_empty()).then(|| reasons.join("; "))
}

/// Finds the frequencies that are finished, and makes sure that all other files can take their places.
fn survey(
    case: &Case,
    arguments: &Solve,
    template: &Summary,
    path: &Path,
    folder: &Folder,
) -> Result<Vec<(usize, Summary)>> {
    let names = file_names(&case.output);
    let collections = names.iter().filter(|name| *name != SOLUTION).map(|name| name.replace(".vtu", ".pvd"));
    folder.reserve(
        &collections.chain([SWEEP.into()]).chain(frd::file_names(&case.output)).collect::<Vec<_>>(),
    )?;
    let mut resumed = Vec::new();
    for (index, wave) in case.equation.waves.iter().enumerate() {
        let inner = path.join(&wave.name);
        if !inner.exists() {
            continue;
        }
        // Opening completes what a killed run has left half done.
        let opened = Folder::open(&inner, true)?;
        match finished(&inner, template).filter(|_| !arguments.restart) {
            Some(part) => resumed.push((index, part)),
            None => opened.reserve(&names)?,
        }
    }
    Ok(resumed)
}

/// The summary in a frequency's folder, if that holds the complete and converged results of this very case.
fn finished(folder: &Path, template: &Summary) -> Option<Summary> {
    let earlier = Summary::read(folder)
        .filter(|earlier| earlier.converged && earlier.fingerprint == template.fingerprint)?;
    earlier
        .files
        .iter()
        .all(|name| folder.join(name).is_file())
        .then_some(Summary { resumed: Some(true), ..earlier })
}

/// Gives every rank the summaries that each has found.
fn exchange(own: &[(usize, Summary)], parts: &mut [Option<Summary>], context: &Context) -> Result<()> {
    for text in context.cluster.gather(&serde_json::to_string(own).map_err(Failure::computation)?) {
        let found: Vec<(usize, Summary)> = serde_json::from_str(&text).map_err(Failure::computation)?;
        found.into_iter().for_each(|(index, part)| parts[index] = Some(part));
    }
    Ok(())
}

/// The case's sweep, and the pending frequencies in groups that share their work.
fn plan(case: &Case, numerics: &Numerics, pending: &[usize]) -> (Sweep, Vec<Vec<usize>>) {
    let mut sweep = case.problem(None).sweep(numerics);
    // All are announced, so that a resumed sweep gives the same results.
    let wavenumbers: Vec<_> = case.equation.waves.iter().map(|wave| wave.wavenumber).collect();
    let mut groups = match case.output.is_monostatic {
        true => pending.iter().map(|&index| vec![index]).collect(),
        false => sweep.expect(&wavenumbers),
    };
    groups.iter_mut().for_each(|group| group.retain(|index| pending.binary_search(index).is_ok()));
    groups.retain(|group| !group.is_empty());
    groups.sort_by_key(|group| group.iter().copied().min());
    (sweep, groups)
}

/// Ranks take the groups of frequencies in turn. If there are too few for that, all ranks share each one. After an interrupt,
/// those that were not reached are left out.
fn solve_pending(
    case: &Case,
    numerics: Numerics,
    pending: &[usize],
    template: &Summary,
    path: &Path,
    context: &Context,
) -> Result<Vec<(usize, Summary)>> {
    let (Context { terminal, cluster, .. }, team) = (context, context.cluster.team());
    let (mut sweep, groups) = plan(case, &context.watched(numerics.clone()), pending);
    let is_split = groups.len() >= team.size();
    let (first, stride) = if is_split { (team.rank(), team.size()) } else { (0, 1) };
    if !is_split {
        sweep = plan(case, &context.shared(numerics), pending).0;
    }
    let (is_writer, mut parts) = (is_split || cluster.is_root(), Vec::new());
    terminal.mute(!is_writer);
    for &index in groups.iter().skip(first).step_by(stride).flatten() {
        let stops = usize::from(context.interrupt.poll());
        // Ranks that share a frequency must stop together.
        if (if is_split { vec![stops] } else { cluster.gather_numbers(stops) }).contains(&1) {
            break;
        }
        let (start, wave @ Wave { name, .. }) = (Instant::now(), &case.equation.waves[index]);
        terminal.set_prefix(format!("[{name}, {} of {}] ", index + 1, case.equation.waves.len()));
        let mut part = Summary { ranks: team.size() / stride, ..blank(template, wave) };
        match solve_at(case, &mut sweep, wave) {
            Ok(answer) => {
                part.solves = Some(usize::from(!answer.0.report().is_interpolated));
                let mut folder = Folder::open(&path.join(name), is_writer)?;
                deliver(case, answer, &mut part, &mut folder, context)?;
                part.seconds.total = start.elapsed().as_secs_f64();
                context.finish(folder, &mut part)?;
            }
            Err(Error::Stopped) => break,
            Err(error @ Error::Invalid { .. }) => return Err(case.explain(error)),
            Err(error) => part.failure = Some(case.explain(error).to_string()),
        }
        part.warnings.extend(terminal.take_warnings());
        if let Some(failure) = &part.failure {
            terminal.warn(failure);
            terminal.take_warnings();
        }
        parts.extend(is_writer.then_some((index, part)));
    }
    terminal.set_prefix(String::new());
    terminal.mute(!cluster.is_root());
    Ok(parts)
}

/// For each table and each VTK file of the frequencies, one file that holds or lists them all.
pub(super) fn stage_collections(parts: &[Summary], path: &Path, folder: &mut Folder) -> Result<()> {
    let written: Vec<&Summary> = parts.iter().filter(|part| !part.files.is_empty()).collect();
    let label = |part: &Summary| [part.frequency.unwrap_or_default(), part.wavenumber.unwrap_or_default()[0]];
    for name in written.first().map_or(&[][..], |part| &part.files) {
        if let Some(stem) = name.strip_suffix(".vtu") {
            let files: Vec<_> =
                written.iter().map(|part| (label(part)[0], format!("{}/{name}", part.name))).collect();
            folder.stage(&format!("{stem}.pvd"), |out| vtk::write_collection(out, &files))?;
        } else if name == VALUES || name == FAR_FIELD {
            let files: Vec<_> =
                written.iter().map(|part| (path.join(&part.name).join(name), label(part))).collect();
            folder.stage(name, |out| tables::concatenate(out, name, &files))?;
        }
    }
    Ok(())
}

fn describe(parts: &[Summary]) -> String {
    let line = |part: &Summary| {
        let estimate =
            part.error_estimate.map_or(String::new(), |error| format!(", estimated error {error:.1e}"));
        match (&part.failure, part.resumed) {
            (Some(_), _) if part.interrupted => format!("{} unknowns{estimate}, NOT FINISHED", part.dofs),
            (Some(failure), _) => format!("FAILED: {}", failure.lines().next().unwrap_or_default()),
            (None, Some(true)) => format!("{} unknowns{estimate}, from an earlier run", part.dofs),
            (None, _) if part.solves == Some(0) => format!("{} unknowns{estimate}, interpolated", part.dofs),
            (None, _) => format!("{} unknowns{estimate}, {:.2} s", part.dofs, part.seconds.total),
        }
    };
    let reached = parts.iter().filter(|part| !(part.interrupted && part.files.is_empty()));
    columns(&reached.map(|part| (&*part.name, line(part))).collect::<Vec<_>>())
}
