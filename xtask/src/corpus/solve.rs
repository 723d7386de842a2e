//! Solves on a closed file, judged by closed forms where its shape has one, and else by the optical theorem.

use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use isobem::{Condition, Error, Faces, Incident, Numerics, Problem, Solution, Surface, Vec3, capacitance};

use super::manifest::Entry;
use crate::claim::Claim;

pub(super) const HEADER: &str = "file                                     problem     patches unknowns iterations estimate    error  seconds";

/// `C / 4πε₀` of the unit cube, by Helsing and Perfekt.
pub(crate) const CUBE: f64 = 0.660_678_154_099_57;
const TOLERANCE: f64 = 1e-3;
/// For whole parts and assemblies, which have hundreds of faces.
const PART_TOLERANCE: f64 = 1e-2;

/// What a solve gives, with its error if there is a truth to compare it with.
type Outcome = Result<(Solution, Option<f64>), Error>;

pub(super) fn check(entry: &Entry, surface: &Surface, limit: Duration) -> Vec<Claim> {
    let mut runs = Runs { file: &entry.file, surface, limit, claims: Vec::new() };
    let charge = |exact: Option<f64>| {
        move |numerics: &Numerics| {
            let result = capacitance(surface, numerics)?;
            let total: f64 = result.normalized.iter().flatten().sum();
            Ok((result.first, exact.map(|exact| (total / exact - 1.0).abs())))
        }
    };
    let known = known_capacitance(entry, surface);
    let tolerance = if entry.is_united { PART_TOLERANCE } else { TOLERANCE };
    runs.run("capacitance", tolerance, tolerance, charge(known.map(|known| known.1).or(entry.capacitance)));
    if let Some((shape, exact, tolerance)) = known {
        runs.run(shape, tolerance, tolerance, charge(Some(exact)));
    }
    runs.run("sound-hard", tolerance, 1e-2, |numerics| scatter(surface, numerics));
    runs.claims
}

/// The name, capacitance and demanded accuracy of a sphere or cube, told by the manifest's area and volume.
fn known_capacitance(entry: &Entry, surface: &Surface) -> Option<(&'static str, f64, f64)> {
    let (area, volume) = (entry.area.value, entry.volume?.value);
    let has_volume = |expected: f64| (volume / expected - 1.0).abs() < 1e-5;
    let (radius, side) = ((area / (4.0 * PI)).sqrt(), (area / 6.0).sqrt());
    if has_volume(area * radius / 3.0) {
        Some(("sphere", radius, 1e-7))
    } else {
        (has_volume(side.powi(3)) && surface.face_count() == 6).then_some(("cube", CUBE * side, 1e-5))
    }
}

/// The error is that of `∫ |F|² = 4π Im F(d) / κ`, which says that a rigid body absorbs nothing.
fn scatter(surface: &Surface, numerics: &Numerics) -> Outcome {
    let [low, high] = surface.bounding_box();
    let wavenumber = 4.0 * PI / (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
    // Oblique, so that no symmetry helps and no plate is met edge-on.
    let direction = Vec3::new(2.0, 3.0, 6.0) / 7.0;
    let solution = Problem::helmholtz(surface, wavenumber)
        .condition(Faces::All, Condition::sound_hard())
        .incident(Incident::plane_wave(direction))
        .solve(numerics)?;
    let extinction = 4.0 * PI / wavenumber * solution.far_field(&[direction])?[0].im;
    let medium = solution.medium();
    let scattered =
        2.0 * medium.density * medium.sound_speed * solution.radiated_power()?.unwrap_or(f64::NAN);
    Ok((solution, Some((extinction / scattered - 1.0).abs())))
}

struct Runs<'a> {
    file: &'a str,
    surface: &'a Surface,
    limit: Duration,
    claims: Vec<Claim>,
}

impl Runs<'_> {
    fn numerics(&self, tolerance: f64) -> Numerics {
        // The time limit never ends the first solve, so a monitor stops one that runs far past it.
        let (start, patience) = (Instant::now(), self.limit.saturating_mul(2));
        Numerics::new().tolerance(tolerance).time_limit(self.limit).monitor(move |_| {
            if start.elapsed() > patience { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }

    /// Solves at `tolerance`, prints a line, and demands an error of at most `bound`.
    fn run(&mut self, problem: &str, tolerance: f64, bound: f64, solve: impl Fn(&Numerics) -> Outcome) {
        let what = |part: &str| format!("{}: {problem}: {part}", self.file);
        let start = Instant::now();
        let outcome = solve(&self.numerics(tolerance));
        let seconds = start.elapsed().as_secs_f64();
        print!("{:40} {problem:11} {:7} ", self.file, self.surface.patches().len());
        let (solution, error) = match outcome {
            Ok(outcome) => outcome,
            Err(error) => {
                println!("{error}, after {seconds:.1} s");
                self.claims.push(Claim::new(what("outcome"), error.to_string(), "solved".into(), false));
                return;
            }
        };
        let (report, step) = (solution.report(), solution.report().last());
        let [estimate, shown] = [step.error_estimate, error]
            .map(|value| value.map_or("-".to_owned(), |value| format!("{value:.1e}")));
        println!("{:8} {:10} {estimate:>8} {shown:>8} {seconds:8.1}", step.size.dofs, step.iterations);
        let ending = report.shortfall.map_or("converged".to_owned(), |shortfall| shortfall.to_string());
        self.claims.push(Claim::equal(what("outcome"), ending, "converged".to_owned()));
        self.claims.push(Claim::at_most(what("seconds"), seconds, self.limit.as_secs_f64()));
        self.claims.extend(error.map(|error| Claim::at_most(what("error"), error, bound)));
    }
}
