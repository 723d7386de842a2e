//! `summary.json`, and the same for people.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::path::Path;

use isobem::{Domain, Shortfall, Solution, Step, Storage, Surface};
use serde::{Deserialize, Serialize};

use super::{Answer, SUMMARY};
use crate::case::Boundary;
use crate::points::read_text;
use crate::wording::{self, bytes, counted, number};

const CONVENTIONS: [(&str, &str); 9] = [
    ("time_factor", "exp(-i omega t)"),
    ("units", "metres, seconds, kilograms; pressures are amplitudes in pascals, and power is in watts"),
    ("normals", "out of the enclosed volume"),
    ("far_field", "u_scattered = F exp(i k r) / r far away"),
    ("ts_db", "20 log10(|F| / 1 m), for an incident amplitude of 1"),
    ("spl_db", "20 log10(|u| / (sqrt(2) * 20e-6 Pa))"),
    ("spl_db_re_1upa", "20 log10(|u| / (sqrt(2) * 1e-6 Pa)); for the far field, at 1 m"),
    ("level_db", "20 log10(|u| / (sqrt(2) * reference_pressure)); for the far field, at 1 m"),
    ("phase_deg", "atan2(im, re), so a delay is positive; FRD files have the opposite sign"),
];

/// `docs/results.md` describes each field.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Summary {
    pub(crate) version: String,
    pub(crate) command: String,
    pub(crate) name: String,
    pub(crate) equation: String,
    pub(crate) domain: Domain,
    pub(crate) frequency: Option<f64>,
    pub(crate) wavenumber: Option<[f64; 2]>,
    pub(crate) converged: bool,
    pub(crate) interrupted: bool,
    pub(crate) failure: Option<String>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) error_estimate: Option<f64>,
    pub(crate) max_error: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) farads: Vec<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) normalized: Vec<Vec<f64>>,
    pub(crate) radiated_power: Option<f64>,
    #[serde(flatten)]
    pub(crate) answer: Answer,
    pub(crate) points: usize,
    pub(crate) wrong_side_points: usize,
    pub(crate) singular_points: usize,
    pub(crate) dofs: usize,
    pub(crate) elements: usize,
    pub(crate) degree: usize,
    pub(crate) storage: Option<String>,
    pub(crate) far_blocks: usize,
    pub(crate) operator_bytes: usize,
    pub(crate) iterations: usize,
    pub(crate) threads: usize,
    pub(crate) ranks: usize,
    pub(crate) seconds: Seconds,
    pub(crate) peak_bytes: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) communication: Option<Communication>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) conditions: Vec<AppliedCondition>,
    pub(crate) steps: Vec<Refinement>,
    pub(crate) warnings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) frequencies: Vec<Summary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) resumed: Option<bool>,
    /// Of a sweep, the frequencies that were solved, and not interpolated.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) solves: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) fingerprint: Option<String>,
    pub(crate) files: Vec<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) conventions: BTreeMap<String, String>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Seconds {
    pub(crate) assembly: f64,
    pub(crate) solve: f64,
    pub(crate) evaluation: f64,
    pub(crate) total: f64,
}

/// The sums over all ranks that the first rank took part in.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Communication {
    pub(crate) messages: usize,
    pub(crate) bytes: usize,
    pub(crate) seconds: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct AppliedCondition {
    kind: String,
    value: String,
    line: usize,
    area: f64,
    patches: Vec<usize>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Refinement {
    dofs: usize,
    degree: usize,
    iterations: usize,
    residual: Option<f64>,
    error_estimate: Option<f64>,
    seconds: f64,
}

impl AppliedCondition {
    pub(crate) fn new(boundary: &Boundary, surface: &Surface) -> Self {
        Self {
            kind: boundary.kind().into(),
            value: boundary.written(),
            line: boundary.line(),
            area: boundary.faces.iter().fold(0.0, |sum, &face| sum + surface.face_area(face)),
            patches: boundary.faces.iter().map(|face| face + 1).collect(),
        }
    }

    pub(crate) fn describe(&self) -> String {
        let (value, faces) = (wording::excerpt(&self.value), wording::faces(&self.patches));
        format!("{} = {value} on {faces}, area {} m²", self.kind, number(self.area, 6))
    }
}

impl Summary {
    pub(crate) fn new(command: &str, name: &str, ranks: usize) -> Self {
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            command: command.into(),
            name: name.into(),
            threads: rayon::current_num_threads(),
            ranks,
            conventions: CONVENTIONS.into_iter().map(|(key, text)| (key.into(), text.into())).collect(),
            ..Self::default()
        }
    }

    /// The summary in a folder, if it has one that can be read.
    pub(crate) fn read(folder: &Path) -> Option<Self> {
        serde_json::from_str(&read_text(&folder.join(SUMMARY), 1 << 30).ok()?).ok()
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary has only text for keys")
    }

    pub(crate) fn record(&mut self, solution: &Solution) {
        let (report, space) = (solution.report(), solution.pieces().1);
        self.equation = if solution.wavenumber().is_some() { "helmholtz" } else { "laplace" }.into();
        self.domain = solution.domain();
        self.wavenumber = solution.wavenumber().map(|k| [k.re, k.im]);
        let frequency =
            solution.wavenumber().map(|k| wording::rounded(k.re * solution.medium().sound_speed / TAU, 15));
        self.frequency = self.frequency.or(frequency);
        // A rough answer comes with its failure.
        if self.failure.is_none() {
            self.failure = report.failure();
            self.interrupted = report.shortfall == Some(Shortfall::Interrupted);
        }
        self.converged = solution.converged() && self.failure.is_none();
        self.error_estimate = solution.error_estimate();
        (self.dofs, self.elements, self.degree) =
            (space.dimension(), space.mesh().element_count(), space.degree());
        self.seconds.assembly += report.assembly_seconds;
        self.seconds.solve += report.solve_seconds;
        self.steps = report.steps.iter().map(Refinement::from).collect();
        if let Some(step) = report.steps.last() {
            self.storage = Some(Self::storage_name(step.size.storage).into());
            (self.dofs, self.iterations) = (step.size.dofs, step.iterations);
            (self.operator_bytes, self.far_blocks) = (step.operator_bytes, step.far_blocks);
        }
    }

    pub(crate) fn storage_name(storage: Storage) -> &'static str {
        if storage == Storage::H2 { "h2" } else { "dense" }
    }

    /// Takes in one frequency of a sweep. Sizes and errors become the largest of all, and times add up.
    pub(crate) fn absorb(&mut self, mut part: Self) {
        let larger = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::max);
        self.converged = part.converged && (self.converged || self.frequencies.is_empty());
        self.interrupted |= part.interrupted;
        self.solves = Some(self.solves.unwrap_or(0) + part.solves.unwrap_or(0));
        self.answer.absorb(&part.answer, part.frequency);
        self.error_estimate = larger(self.error_estimate, part.error_estimate);
        self.max_error = larger(self.max_error, part.max_error);
        if part.dofs > self.dofs {
            (self.equation, self.domain, self.storage) =
                (part.equation.clone(), part.domain, part.storage.clone());
            (self.dofs, self.elements, self.degree) = (part.dofs, part.elements, part.degree);
            (self.points, self.wrong_side_points, self.far_blocks) =
                (part.points, part.wrong_side_points, part.far_blocks);
        }
        self.singular_points = self.singular_points.max(part.singular_points);
        self.iterations = self.iterations.max(part.iterations);
        self.operator_bytes = self.operator_bytes.max(part.operator_bytes);
        if part.resumed != Some(true) {
            self.seconds.assembly += part.seconds.assembly;
            self.seconds.solve += part.seconds.solve;
            self.seconds.evaluation += part.seconds.evaluation;
        }
        (part.conditions, part.conventions) = Default::default();
        self.frequencies.push(part);
    }

    /// The results in a few lines.
    pub(crate) fn describe(&self, folder: &Path) -> String {
        let mut rows = self.answer.describe();
        rows.extend(self.radiated_power.map(|power| ("radiated power", format!("{} W", number(power, 6)))));
        let verdict = if self.failure.is_some() { ", of the best answer so far" } else { "" };
        rows.extend(
            self.error_estimate.map(|error| ("error estimate", format!("{error:.1e} (relative){verdict}"))),
        );
        let points = counted(self.points.saturating_sub(self.wrong_side_points), "point", "points");
        rows.extend(self.max_error.map(|error| ("max error", format!("{error:.2e} at {points}"))));
        rows.push(("unknowns", format!("{} of degree {}", self.dofs, self.degree)));
        let operator =
            self.storage.as_ref().map(|storage| format!("{storage}, {}", bytes(self.operator_bytes as f64)));
        rows.extend(operator.map(|text| ("operator", text)));
        let Seconds { assembly, solve, evaluation, total } = self.seconds;
        let parts = format!("assembly {assembly:.2}, solve {solve:.2}, evaluation {evaluation:.2}");
        rows.push(("seconds", format!("{total:.2} ({parts})")));
        let (responses, mut files): (Vec<String>, Vec<String>) =
            self.files.iter().cloned().partition(|name| name.ends_with(".frd"));
        files.extend((!responses.is_empty()).then(|| counted(responses.len(), "FRD file", "FRD files")));
        rows.push(("results", format!("{}: {}", folder.display(), files.join(", "))));
        wording::columns(&rows)
    }
}

impl From<&Step> for Refinement {
    fn from(step: &Step) -> Self {
        Self {
            dofs: step.size.dofs,
            degree: step.size.degree,
            iterations: step.iterations,
            residual: Some(step.residual),
            error_estimate: step.error_estimate,
            seconds: step.assembly_seconds + step.solve_seconds,
        }
    }
}
