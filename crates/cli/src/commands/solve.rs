//! `isobem solve`.

use std::path::Path;
use std::time::Instant;

use isobem::{Complex64, Monostatic, Numerics, Preview, Size, Solution, Sweep};

use super::early::Attempt;
use super::{Context, Outcome, sweep};
use crate::arguments::Solve;
use crate::case::{Case, Wave};
use crate::failure::{Failure, Result};
use crate::report::Page;
use crate::results::{
    AppliedCondition, Demand, Description, FAR_FIELD, Findings, Folder, REPORT, Summary, Trace, VALUES,
    file_names, free_bytes,
};
use crate::terminal::describe_size;
use crate::wording::{bytes, columns};

/// What evaluating and writing take for a point, with its gradient.
const BYTES_PER_POINT: f64 = 300.0;
/// No mesh that fits in a memory gives larger files.
const AMPLE_BYTES: f64 = 10e9;

/// A solution, and the far field if it comes from a monostatic scan.
pub(super) type Answer = (Solution, Option<Vec<Complex64>>);

pub(super) fn run(arguments: &Solve, context: &Context) -> Result<Outcome> {
    let case = Case::read(&arguments.case, &arguments.numerics, &context.terminal)?;
    let mut summary =
        Summary { tolerance: Some(case.tolerance), ..context.summary("solve", &arguments.case) };
    summary.conditions =
        case.boundaries.iter().map(|boundary| AppliedCondition::new(boundary, &case.surface)).collect();
    context.terminal.note(&format!("{}: {}", summary.name, Description::new(&case.surface, None).headline()));
    summary
        .conditions
        .iter()
        .for_each(|condition| context.terminal.note(&format!("  {}", condition.describe())));
    if arguments.dry_run {
        return dry_run(&case, &summary, context);
    }
    let path = arguments.out.clone().unwrap_or_else(|| Folder::default_path(&arguments.case, "solve"));
    spare_inputs(&case.output.files, &path)?;
    let mut folder = Folder::open(&path, context.cluster.is_root())?;
    context.interrupt.listen(&context.terminal);
    if case.equation.is_sweep {
        return sweep::run(&case, arguments, summary, (&path, folder), context);
    }
    folder.reserve(&file_names(&case.output))?;
    if context.cluster.is_root() {
        check_room(&case, &path)?;
    }
    let problem = case.problem(None);
    let tolerance = (!case.has_level).then_some(case.tolerance);
    let attempt =
        Attempt { context, numerics: case.numerics.clone(), tolerance, time_limit: arguments.time_limit };
    let answer = attempt.run(&mut summary, |numerics| match case.equation.waves.first() {
        Some(wave) => solve_at(&case, &mut problem.sweep(numerics), wave),
        None => problem.solve(numerics).map(|solution| (solution, None)),
    });
    deliver(&case, answer.map_err(|error| case.explain(error))?, &mut summary, &mut folder, context)?;
    context.account(&mut summary);
    context.finish(folder, &mut summary)?;
    Ok(Outcome::of_summary(&summary, summary.describe(&path)))
}

fn check_room(case: &Case, path: &Path) -> Result<()> {
    let needed = |size: &Size| Demand::new(&case.output, size, !case.equation.waves.is_empty()).of_one();
    // Sizing the mesh takes time. What is wrong with it, the solve will tell.
    let is_tight = free_bytes(path).is_some_and(|free| free < needed(&Size::default()) + AMPLE_BYTES);
    let first = is_tight.then(|| preview(case, None, &case.numerics).ok()).flatten();
    Demand::check(needed(&first.map(|first| first.size).unwrap_or_default()), path)
}

pub(super) fn solve_at(case: &Case, sweep: &mut Sweep, wave: &Wave) -> Result<Answer, isobem::Error> {
    match case.output.directions.as_ref().filter(|_| case.output.is_monostatic) {
        Some(directions) => {
            let Monostatic { first, far_field, .. } = sweep.monostatic(wave.wavenumber, directions)?;
            Ok((first, Some(far_field)))
        }
        None => Ok((sweep.solve(wave.wavenumber)?, None)),
    }
}

/// Evaluates a solution, adds to its summary, and stages its files.
pub(super) fn deliver(
    case: &Case,
    (solution, echoes): Answer,
    summary: &mut Summary,
    folder: &mut Folder,
    context: &Context,
) -> Result<()> {
    let findings = Findings::new(&solution, echoes, &case.output, summary, &context.terminal)?;
    let start = Instant::now();
    if let Err(error) = summary.answer.add_walls(&case.problem(None), &solution) {
        context.terminal.warn(format!("impedance, charges and peak field are left out: {error}"));
    }
    summary.seconds.evaluation += start.elapsed().as_secs_f64();
    let trace = Trace::new(&solution, &case.boundaries);
    findings.stage_all(&trace, folder)?;
    summary.warnings.extend(context.terminal.take_warnings());
    if case.output.has_report {
        folder.stage(REPORT, |out| Page::of_findings(&findings, &trace).write(out, summary))?;
    }
    Ok(())
}

/// Refuses a folder in which a result would take the place of a table that was read.
pub(super) fn spare_inputs(inputs: &[impl AsRef<Path>], folder: &Path) -> Result<()> {
    let results: Vec<_> =
        [VALUES, FAR_FIELD].iter().filter_map(|name| folder.join(name).canonicalize().ok()).collect();
    match inputs
        .iter()
        .map(AsRef::as_ref)
        .find(|input| input.canonicalize().is_ok_and(|path| results.contains(&path)))
    {
        Some(input) => Err(Failure::input(format!(
            "the results would replace {}; choose another --out",
            input.display()
        ))),
        None => Ok(()),
    }
}

/// Checks the problem at one frequency, and sizes it.
pub(super) fn preview(case: &Case, wave: Option<&Wave>, numerics: &Numerics) -> Result<Preview> {
    case.problem(wave).preview(numerics).map_err(|error| case.explain(error))
}

fn dry_run(case: &Case, summary: &Summary, context: &Context) -> Result<Outcome> {
    let highest =
        case.equation.waves.iter().max_by(|a, b| a.wavenumber.norm().total_cmp(&b.wavenumber.norm()));
    let is_split = case.equation.is_sweep && case.equation.waves.len() >= context.cluster.team().size();
    let numerics = if is_split { case.numerics.clone() } else { context.shared(case.numerics.clone()) };
    let Preview { size, warnings, .. } = preview(case, highest, &numerics)?;
    warnings.iter().for_each(|warning| context.terminal.warn(warning));
    let samples: usize =
        case.output.lattices.iter().map(|lattice| lattice.counts.iter().product::<usize>()).sum();
    let points = case.output.points.as_ref().map_or(0, Vec::len);
    let memory = size.memory + BYTES_PER_POINT * (points + samples) as f64;
    let mut rows = vec![("solve", describe_size(&size)), ("peak memory", format!("about {}", bytes(memory)))];
    let (demand, count) = (Demand::new(&case.output, &size, highest.is_some()), case.equation.waves.len());
    let disk = if case.equation.is_sweep { demand.of_sweep(count, count) } else { demand.of_one() };
    rows.extend(
        highest.filter(|_| case.equation.is_sweep).map(|wave| ("at", format!("{}, the highest", wave.name))),
    );
    rows.push(("disk", format!("at least {}", bytes(disk))));
    if !case.has_level {
        rows.push(("then", "finer meshes, until the tolerance is met; they need more".into()));
    }
    let json = serde_json::json!({
        "dry_run": true,
        "dofs": size.dofs,
        "elements": size.elements,
        "degree": size.degree,
        "storage": Summary::storage_name(size.storage),
        "memory_bytes": memory as u64,
        "disk_bytes": disk as u64,
        "refines": !case.has_level,
        "points": points,
        "conditions": summary.conditions,
        "warnings": context.terminal.take_warnings(),
    });
    Ok(Outcome::new(&json, columns(&rows)))
}
