//! `cargo xtask trust`: random problems with known answers, to see whether "converged" can be believed.

mod conductors;
mod draw;
mod media;
mod series;
mod sources;
mod spheres;
mod trial;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use isobem::nurbs_geom::Defect;
use isobem::{Domain, Numerics, Surface};
use pico_args::Arguments;

use draw::{Draw, LOOSEST};
use trial::{Outcome, Trial};

use crate::arguments::words;
use crate::claim::{Claim, conclude};
use crate::document::write;
use crate::figure::{COLOURS, Curve, Plot, Stroke, figure};

pub(crate) const HELP: &str = "\
Solve random problems with known answers, and hold each error against its estimate

cargo xtask trust --seed N [--count N] [--parts DIR] [--only TEXT] [--limit SECONDS] [--plot FILE.svg]

  --count N        how many problems, by default 500
  --parts DIR      adds a family of sources inside the closed CAD parts in DIR
  --only TEXT      solves only the problems of this family, or the one with this number
  --limit SECONDS  the time limit of each, by default 120
  --plot FILE.svg  draws the true against the estimated errors";

type Family = fn(&mut Draw) -> Result<Trial>;

const FAMILIES: &[(&str, Family)] = &[
    ("ellipsoid", conductors::ellipsoid),
    ("sharp", conductors::sharp),
    ("spheres", conductors::spheres),
    ("plate", conductors::over_a_plate),
    ("field", conductors::field),
    ("far", spheres::far),
    ("near", spheres::near),
    ("source", spheres::source),
    ("cap", spheres::cap),
    ("damped", spheres::damped),
    ("outside", sources::outside),
    ("inside", sources::inside),
    ("dielectric", media::dielectric),
    ("fluid", media::fluid),
    ("plane", media::plane),
];

const TIGHTEST: f64 = 1e-7;

/// The answers are those of a closed surface. The trims of real files allow no tighter tolerance than this, and a part's widest
/// gap none below so many times its share of the diameter.
const TIGHTEST_ON_PARTS: f64 = 1e-3;
const GAPS_IN_A_TOLERANCE: f64 = 10.0;

struct Campaign {
    seed: u64,
    tightest: f64,
    limit: Duration,
    parts: Vec<(String, Surface)>,
}

impl Campaign {
    /// The families take turns.
    fn family(&self, number: usize) -> Option<&(&'static str, Family)> {
        FAMILIES.get(number % (FAMILIES.len() + usize::from(!self.parts.is_empty())))
    }

    fn family_name(&self, number: usize) -> &'static str {
        self.family(number).map_or("part", |family| family.0)
    }

    /// Solves one problem, and prints a line about it.
    fn attempt(&self, number: usize) -> Result<Outcome> {
        let seed = self.seed.wrapping_mul(1_000_003).wrapping_add(number as u64);
        let (trial, draw) = match self.family(number) {
            Some((_, family)) => {
                let mut draw = Draw::new(seed, self.tightest);
                (family(&mut draw)?, draw)
            }
            None => {
                let (name, surface) = &self.parts[(seed as usize / (FAMILIES.len() + 1)) % self.parts.len()];
                let of_gaps = GAPS_IN_A_TOLERANCE * surface.largest_gap() / surface.diameter();
                let mut draw = Draw::new(seed, of_gaps.clamp(TIGHTEST_ON_PARTS, LOOSEST));
                (sources::trial(&mut draw, name, surface, Domain::Exterior), draw)
            }
        };
        let (start, tolerance, description) = (Instant::now(), draw.tolerance, trial.description.clone());
        let outcome = trial
            .solve(&Numerics::new().tolerance(tolerance).time_limit(self.limit), tolerance)
            .unwrap_or_else(|error| {
                let (failure, nothing) = (Some(error.to_string()), f64::NAN);
                Outcome {
                    tolerance,
                    error: nothing,
                    estimate: nothing,
                    worst_point: nothing,
                    failure,
                    unknowns: Vec::new(),
                }
            });
        let verdict = match &outcome.failure {
            Some(failure) => format!("  GAVE UP: {failure}"),
            None if outcome.breaks_its_word() => format!("  BROKEN; worst point {:.1}", outcome.worst_point),
            None => String::new(),
        };
        let Outcome { error, estimate, unknowns, .. } = &outcome;
        let (family, seconds) = (self.family_name(number), start.elapsed().as_secs_f64());
        println!(
            "{number:4} {family:10} {tolerance:9.1e} {estimate:8.1e} {error:8.1e} {seconds:7.1}  {description}; {unknowns:?}{verdict}"
        );
        Ok(outcome)
    }
}

pub(crate) fn run(mut arguments: Arguments) -> Result<bool> {
    let seed = arguments.value_from_str("--seed")?;
    let count: usize = arguments.opt_value_from_str("--count")?.unwrap_or(500);
    let only: Option<String> = arguments.opt_value_from_str("--only")?;
    let limit = Duration::from_secs(arguments.opt_value_from_str("--limit")?.unwrap_or(120));
    let [folder, plot]: [Option<PathBuf>; 2] =
        [arguments.opt_value_from_str("--parts")?, arguments.opt_value_from_str("--plot")?];
    ensure!(words(arguments)?.is_empty(), "there are only options; see --help");

    let parts = folder.as_deref().map(closed_parts).transpose()?.unwrap_or_default();
    let campaign = Campaign { seed, tightest: TIGHTEST, limit, parts };
    let is_wanted = |&n: &usize| {
        only.as_ref().is_none_or(|only| only == campaign.family_name(n) || *only == n.to_string())
    };
    println!("     family     tolerance estimate    error seconds  problem; unknowns of each mesh");
    let outcomes =
        (0..count).filter(is_wanted).map(|number| campaign.attempt(number)).collect::<Result<Vec<_>>>()?;
    ensure!(!outcomes.is_empty(), "no problem was drawn");
    if let Some(path) = plot {
        write(&path, scatter(&outcomes))?;
    }
    let claims = claims(&outcomes);
    claims.iter().for_each(|claim| println!("{claim}"));
    Ok(conclude(&claims))
}

/// The files in a folder that can be solved on with every kind of wall.
fn closed_parts(folder: &Path) -> Result<Vec<(String, Surface)>> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    paths.sort();
    let read = |path: &PathBuf| {
        let surface = isobem::read(path).ok()?.into_surface();
        let is_sound = surface.is_closed() && !surface.defects().iter().any(Defect::is_fatal);
        is_sound.then(|| (path.file_name().unwrap_or_default().to_string_lossy().into_owned(), surface))
    };
    let parts: Vec<_> = paths.iter().filter_map(read).collect();
    ensure!(!parts.is_empty(), "{} holds no closed part", folder.display());
    Ok(parts)
}

fn claims(outcomes: &[Outcome]) -> Vec<Claim> {
    let converged = || outcomes.iter().filter(|outcome| outcome.failure.is_none());
    let mut ratios: Vec<f64> = converged().map(|outcome| outcome.estimate / outcome.error).collect();
    ratios.sort_by(f64::total_cmp);
    vec![
        Claim::equal(
            "converged with a broken word",
            outcomes.iter().filter(|outcome| outcome.breaks_its_word()).count(),
            0,
        ),
        Claim::at_least("per cent that converged", 100.0 * ratios.len() as f64 / outcomes.len() as f64, 99.0),
        Claim::at_most(
            "median of estimate over error",
            ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN),
            10.0,
        ),
    ]
}

fn scatter(outcomes: &[Outcome]) -> String {
    let dots = |label: &str, colour: &'static str, converged: bool| {
        let chosen = outcomes
            .iter()
            .filter(|outcome| outcome.failure.is_none() == converged && outcome.estimate > 0.0);
        let points = chosen.map(|outcome| [outcome.estimate.log10(), outcome.error.max(1e-12)]).collect();
        Curve { label: label.into(), colour, stroke: Stroke::Dotted, points }
    };
    let points = vec![[-10.0, 1e-10], [0.0, 1.0]];
    let equal = Curve { label: "equal".into(), colour: "#555", stroke: Stroke::Dashed, points };
    let plot = Plot {
        title: format!("{} random problems", outcomes.len()),
        labels: ["log₁₀ of the estimate", "true error"],
        is_logarithmic: true,
        curves: vec![dots("converged", COLOURS[0], true), dots("gave up", COLOURS[1], false), equal],
    };
    figure(&[plot.panel()], 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_problems_of_each_family_keep_their_word() {
        let campaign =
            Campaign { seed: 1, tightest: 1e-3, limit: Duration::from_secs(3600), parts: Vec::new() };
        let outcomes: Vec<Outcome> =
            (0..3 * FAMILIES.len()).map(|number| campaign.attempt(number).unwrap()).collect();
        assert!(outcomes.iter().all(|outcome| outcome.failure.is_none() && !outcome.breaks_its_word()));
    }

    /// A cap that lies between all first samples of its integral, and touches a knot line.
    #[test]
    fn a_jump_that_the_first_samples_miss_is_integrated() {
        assert_keeps_its_word(spheres::cap, 65_000_307, "neumann, angle 2.0e-1");
    }

    fn assert_keeps_its_word(family: Family, seed: u64, description: &str) {
        let mut draw = Draw::new(seed, TIGHTEST);
        let trial = family(&mut draw).unwrap();
        assert!(trial.description.starts_with(description), "{}", trial.description);
        let outcome = trial.solve(&Numerics::new().tolerance(draw.tolerance), draw.tolerance).unwrap();
        assert!(outcome.failure.is_none() && !outcome.breaks_its_word(), "{:e}", outcome.error);
    }

    #[test]
    fn the_first_mesh_sees_a_very_narrow_neck() {
        assert_keeps_its_word(media::plane, 71_000_587, "gap 1.1e-3");
    }

    #[test]
    fn a_distant_curved_panel_has_its_whole_area() {
        assert_keeps_its_word(media::plane, 72_000_374, "gap 1.9e0");
    }

    /// A Dirichlet cap of a tenth of a degree, whose density at the rim dwarfs that on the rest of the sphere.
    #[test]
    fn gmres_sees_past_the_density_at_a_jump() {
        let mut draw = Draw::new(63_000_223, TIGHTEST);
        let trial = spheres::cap(&mut draw).unwrap();
        assert!(trial.description.starts_with("dirichlet, angle 2.1e-3"), "{}", trial.description);
        let numerics = Numerics::new().tolerance(draw.tolerance).solver(isobem::Solver::Iterative);
        let outcome = trial.solve(&numerics, draw.tolerance).unwrap();
        assert!(outcome.failure.is_none() && !outcome.breaks_its_word(), "{:e}", outcome.error);
    }
}
