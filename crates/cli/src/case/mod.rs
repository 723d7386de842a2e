//! Case files: from TOML to a problem, its settings and what to report.

mod boundary;
mod directions;
mod document;
mod equation;
mod geometry;
mod hints;
mod media;
mod numerics;
mod output;
mod quantity;
mod selection;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use isobem::{Error, Incident, Numerics, Problem, Surface, Unit, Vec3};

pub(crate) use boundary::Boundary;
pub(crate) use directions::{PLANES, circle};
use document::{Node, Value};
pub(crate) use equation::{Equation, Wave};
pub(crate) use geometry::Geometry;
use media::Media;
pub(crate) use numerics::{DEFAULT_TOLERANCE, apply_overrides};
pub(crate) use output::{Lattice, Output};

use crate::arguments::Overrides;
use crate::failure::{Failure, Result};
use crate::terminal::Terminal;

/// Rises when a frequency's results gain something, so that a sweep does not resume from results that lack it.
const RESULTS_REVISION: u32 = 2;

const INCIDENT_KEYS: &[&str] = &["plane_wave", "point_source", "uniform_field", "amplitude"];

const SECTIONS: [(&str, &[&str]); 8] = [
    ("geometry", geometry::KEYS),
    ("equation", equation::KEYS),
    ("boundary", boundary::KEYS),
    ("incident", INCIDENT_KEYS),
    ("numerics", numerics::KEYS),
    ("output", output::KEYS),
    ("material", media::MATERIAL_KEYS),
    ("plane", media::PLANE_KEYS),
];

/// The geometry that a command line names: a file, a built-in shape, or the `[geometry]` of a case file.
pub(crate) fn open(path: &Path, unit: Option<Unit>, terminal: &Terminal) -> Result<Geometry> {
    if !is_case_file(path) {
        return geometry::open(path, unit, terminal);
    }
    if unit.is_some() {
        return Err(Failure::input("--unit does not apply to a case file; set `unit` in its [geometry]"));
    }
    let root = document::read(path)?;
    let surface =
        geometry::read(root.table(&SECTIONS.map(|(section, _)| section))?.required("geometry")?, terminal)?;
    Ok(Geometry { name: path.file_stem().unwrap_or_default().to_string_lossy().into(), surface, model: None })
}

fn is_case_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

/// The dielectrics and planes round a geometry that [`open`] has given: none unless it is a case file's.
pub(crate) fn dielectrics(path: &Path, surface: &Surface) -> Result<Media> {
    if !is_case_file(path) {
        return Ok(Media::default());
    }
    Media::read(document::read(path)?.table(&SECTIONS.map(|(section, _)| section))?, surface, false)
}

fn section_of(key: &str) -> Option<&'static str> {
    SECTIONS.iter().find(|(_, keys)| keys.contains(&key)).map(|&(section, _)| section)
}

pub(crate) struct Case {
    pub(crate) surface: Surface,
    pub(crate) equation: Equation,
    pub(crate) boundaries: Vec<Boundary>,
    incident: Vec<Incident>,
    media: Media,
    pub(crate) numerics: Numerics,
    pub(crate) tolerance: f64,
    pub(crate) has_level: bool,
    pub(crate) output: Output,
    root: Node,
    /// The keys of `[numerics]` that the command line has replaced.
    overridden: Vec<&'static str>,
}

impl Case {
    pub(crate) fn read(path: &Path, overrides: &Overrides, terminal: &Terminal) -> Result<Self> {
        let root = document::read(path)?;
        let top = root.table(&SECTIONS.map(|(section, _)| section))?;
        // A misspelt key is told before a large geometry is read, and before the missing key that it causes.
        for (section, keys) in SECTIONS {
            top.get(section)
                .map_or(&[][..], Node::items)
                .iter()
                .try_for_each(|node| node.table(keys).map(drop))?;
        }
        let (parts, equation) = (top.required("geometry")?, Equation::read(top.required("equation")?)?);
        let walls = match top.get("material") {
            Some(_) => top.get("boundary").map_or(&[][..], Node::items),
            None => top.required("boundary")?.items(),
        };
        let mut boundaries = walls.iter().map(Boundary::read).collect::<Result<Vec<_>>>()?;
        let sources = top.get("incident").map_or(&[][..], Node::items);
        let incident = sources.iter().map(read_incident).collect::<Result<Vec<_>>>()?;
        let settings = numerics::read(top.get("numerics"), overrides)?;
        let surface = geometry::read(parts, terminal)?;
        boundaries.iter_mut().try_for_each(|boundary| boundary.select(&surface))?;
        let media = Media::read(top, &surface, !equation.waves.is_empty())?;
        let mut output = Output::read(top.get("output"), &equation, &surface, terminal)?;
        let is_unit_wave = matches!(sources, [source] if is_unit_plane_wave(source));
        output.is_echo =
            output.is_monostatic || (is_unit_wave && !boundaries.iter().any(Boundary::has_source));
        if output.is_monostatic && !incident.is_empty() {
            terminal.warn("[incident] is not used: a monostatic scan sends its own plane waves");
        }
        let is_driven =
            output.is_monostatic || !incident.is_empty() || boundaries.iter().any(Boundary::has_source);
        if !is_driven {
            terminal.warn("nothing drives the field: all boundary data are zero, and there is no [incident]");
        }

        let numerics::Settings { numerics, tolerance, has_level, overridden } = settings;
        let mut case = Self {
            surface,
            equation,
            boundaries,
            incident,
            media,
            numerics,
            tolerance,
            has_level,
            output,
            root,
            overridden,
        };
        let faces = case.problem(None).faces_of_conditions().map_err(|error| case.explain(error))?;
        case.boundaries.iter_mut().zip(faces).for_each(|(boundary, faces)| boundary.faces = faces);
        Ok(case)
    }

    /// The problem at one of the case's frequencies, or else at its first.
    pub(crate) fn problem(&self, wave: Option<&Wave>) -> Problem {
        let Self { surface, equation, output, .. } = self;
        let mut problem = match wave.or(equation.waves.first()) {
            Some(wave) => Problem::helmholtz(surface, wave.wavenumber),
            None => Problem::laplace(surface),
        };
        problem = self.media.surround(problem);
        for boundary in &self.boundaries {
            problem = problem.condition(boundary.selection.clone(), boundary.condition(equation));
        }
        let problem = self.incident.iter().copied().fold(problem, Problem::incident);
        let [points, directions] =
            [&output.points, &output.directions].map(|list| list.as_deref().unwrap_or_default());
        let problem = problem.watch_points(points, output.has_gradient).watch_far_field(directions);
        let problem = if output.has_power { problem.watch_power() } else { problem };
        problem.domain(equation.domain).medium(equation.medium)
    }

    /// The library's error, at the place in the file that caused it.
    pub(crate) fn explain(&self, error: Error) -> Failure {
        self.media.explain(&error).unwrap_or_else(|| explain(&self.root, &self.overridden, error))
    }

    /// A digest of all that a result depends on, apart from its frequency.
    pub(crate) fn fingerprint(&self, overrides: &Overrides) -> String {
        let mut hasher = DefaultHasher::new();
        (env!("CARGO_PKG_VERSION"), RESULTS_REVISION, format!("{overrides:?}")).hash(&mut hasher);
        // A name may have come to mean other faces.
        self.boundaries.iter().for_each(|boundary| boundary.faces.hash(&mut hasher));
        digest(&self.root, &mut hasher);
        let mut add =
            |points: &[Vec3]| points.iter().for_each(|p| [p.x, p.y, p.z].map(f64::to_bits).hash(&mut hasher));
        [&self.output.points, &self.output.directions].into_iter().flatten().for_each(|list| add(list));
        for (index, patch) in self.surface.patches().iter().enumerate() {
            let Some(nurbs) = patch.as_nurbs() else { continue };
            add(nurbs.points());
            let numbers = nurbs.knots().iter().flat_map(|knots| knots.knots()).chain(nurbs.weights());
            numbers.for_each(|&number| add(&[Vec3::new(number, self.surface.face_of(index) as f64, 0.0)]));
        }
        format!("{:016x}", hasher.finish())
    }
}

fn digest(node: &Node, hasher: &mut DefaultHasher) {
    // A limit changes no result that has met its tolerance, and FRD files are made from the results.
    if matches!(node.key.as_str(), "frequency" | "wavenumber" | "memory_limit" | "time_limit" | "frd") {
        return;
    }
    node.key.hash(hasher);
    match &node.value {
        Value::List(children) | Value::Table(children) => {
            children.iter().for_each(|child| digest(child, hasher))
        }
        _ => node.written().hash(hasher),
    }
    hasher.write_u8(0);
}

fn read_incident(node: &Node) -> Result<Incident> {
    let table = node.table(INCIDENT_KEYS)?;
    let form = table.one_of(&["plane_wave", "point_source", "uniform_field"])?;
    let incident = match form.key.as_str() {
        "plane_wave" => Incident::plane_wave(form.direction()?),
        "uniform_field" => Incident::uniform_field(form.vector()?),
        _ => Incident::point_source(form.position()?),
    };
    Ok(incident.amplitude(table.optional("amplitude", Node::complex)?.unwrap_or(1.0.into())))
}

fn is_unit_plane_wave(source: &Node) -> bool {
    let is_unit = |node: &&Node| node.complex().is_ok_and(|amplitude| (amplitude.norm() - 1.0).abs() < 1e-12);
    !find(source, "plane_wave").is_empty() && find(source, "amplitude").iter().all(is_unit)
}

/// The entries under a key, at any depth.
fn find<'a>(node: &'a Node, key: &str) -> Vec<&'a Node> {
    match &node.value {
        _ if node.key == key => vec![node],
        Value::List(children) | Value::Table(children) => {
            children.iter().flat_map(|child| find(child, key)).collect()
        }
        _ => Vec::new(),
    }
}

fn explain(root: &Node, overridden: &[&str], error: Error) -> Failure {
    let entry = |key: &str| find(root, key).first().copied();
    let setting = |key: &str| entry(key).filter(|_| !overridden.contains(&key));
    let boundaries = entry("boundary").map_or(&[][..], Node::items);
    let culprit = match &error {
        Error::Data(cause) => return Failure::input(cause),
        Error::Invalid { name, .. } if overridden.contains(name) => None,
        // Of several, any may be meant.
        Error::Invalid { name, .. } if find(root, name).len() > 1 => section_of(name).and_then(entry),
        Error::Invalid { name, .. } => entry(name),
        Error::Condition { index, reason } => boundaries.get(*index).map(|table| {
            let is_about_faces =
                ["face", "body", "rest"].iter().any(|word| reason.split(' ').any(|w| w == *word));
            let keys = if is_about_faces { boundary::FACE_KEYS } else { boundary::CONDITION_KEYS };
            keys.iter().find_map(|key| find(table, key).first().copied()).unwrap_or(table)
        }),
        Error::Uncovered(_) => boundaries.last().or(entry("material")),
        Error::Memory { .. } if overridden.contains(&"level") => None,
        Error::Memory { .. } => {
            ["level", "frequency", "wavenumber", "tolerance"].into_iter().find_map(setting)
        }
        Error::Operator(isobem::bem_operators::Error::Level(_)) => setting("level"),
        Error::Defect(_) => entry("geometry"),
        _ => None,
    };
    match culprit {
        Some(node) => node.origin.refuse(&error),
        None => error.into(),
    }
}
