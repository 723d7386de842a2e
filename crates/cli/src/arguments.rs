//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, ValueHint, value_parser};
use clap_complete::Shell;
use isobem::{Compression, Storage, Unit, shapes};

pub(crate) const STORAGES: [(&str, Storage); 3] =
    [("auto", Storage::Auto), ("dense", Storage::Dense), ("h2", Storage::H2)];
pub(crate) const COMPRESSIONS: [(&str, Compression); 2] =
    [("skeleton", Compression::Skeleton), ("interpolation", Compression::Interpolation { degree: None })];
const TEMPLATES: [(&str, Template); 3] = [
    ("scattering", Template::Scattering),
    ("radiation", Template::Radiation),
    ("electrostatics", Template::Electrostatics),
];

pub(crate) struct Arguments {
    pub(crate) command: Command,
    pub(crate) threads: Option<u16>,
    pub(crate) json: bool,
    pub(crate) quiet: bool,
}

pub(crate) enum Command {
    Solve(Solve),
    Info(Info),
    Capacitance(Capacitance),
    Eval(Eval),
    Convert(Convert),
    New(New),
    Completions { shell: Shell },
}

pub(crate) struct Solve {
    pub(crate) case: PathBuf,
    pub(crate) numerics: Overrides,
    pub(crate) out: Option<PathBuf>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) dry_run: bool,
    pub(crate) restart: bool,
}

/// Settings that take the place of those in `[numerics]`.
#[derive(Debug)]
pub(crate) struct Overrides {
    pub(crate) degree: Option<usize>,
    pub(crate) level: Option<usize>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) storage: Option<Storage>,
    pub(crate) compression: Option<Compression>,
}

pub(crate) struct Geometry {
    pub(crate) source: PathBuf,
    pub(crate) unit: Option<Unit>,
}

pub(crate) struct Info {
    pub(crate) geometry: Geometry,
    pub(crate) out: Option<PathBuf>,
}

pub(crate) struct Capacitance {
    pub(crate) geometry: Geometry,
    pub(crate) numerics: Overrides,
    pub(crate) out: Option<PathBuf>,
    pub(crate) time_limit: Option<Duration>,
}

/// It has points, directions or both.
pub(crate) struct Eval {
    pub(crate) results: PathBuf,
    pub(crate) points: Option<PathBuf>,
    pub(crate) gradient: bool,
    pub(crate) far_field: Option<PathBuf>,
    pub(crate) out: Option<PathBuf>,
}

pub(crate) struct Convert {
    pub(crate) geometry: Geometry,
    pub(crate) output: PathBuf,
}

pub(crate) struct New {
    pub(crate) geometry: Geometry,
    pub(crate) kind: Template,
    pub(crate) out: Option<PathBuf>,
}

#[derive(Clone, Copy, Default)]
pub(crate) enum Template {
    #[default]
    Scattering,
    Radiation,
    Electrostatics,
}

fn flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue).help(help)
}

fn option(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value).allow_negative_numbers(true).help(help)
}

fn choice<T: Copy + Send + Sync + 'static>(argument: Arg, options: &'static [(&'static str, T)]) -> Arg {
    let names = PossibleValuesParser::new(options.iter().map(|&(name, _)| PossibleValue::new(name)));
    let find = |text: String| {
        options.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text)).unwrap_or(&options[0]).1
    };
    argument.ignore_case(true).value_parser(names.map(find))
}

fn path(argument: Arg) -> Arg {
    argument.value_parser(value_parser!(PathBuf)).value_hint(ValueHint::AnyPath)
}

fn operand(name: &'static str, help: &'static str) -> Arg {
    path(Arg::new(name).required(true).help(help))
}

fn geometry_arguments() -> [Arg; 2] {
    [
        operand("GEOMETRY", "A geometry file, a case file, or the name of a built-in shape"),
        option("unit", "U", "The unit of its lengths, such as mm or inch [default: the file's own, else m]")
            .value_parser(value_parser!(Unit)),
    ]
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    /// Longer than any run, and short enough for any clock.
    const FOREVER: f64 = 1e9;
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(FOREVER)))
        .ok_or("give a positive number of seconds")
}

fn numerics_arguments() -> [Arg; 6] {
    [
        option("degree", "P", "The degree of the splines").value_parser(value_parser!(usize)),
        option(
            "level",
            "M",
            "Solve once, with each knot span halved M times, instead of refining to the tolerance",
        )
        .value_parser(value_parser!(usize)),
        option("tolerance", "T", "The relative error to reach [default: 1e-6]")
            .value_parser(value_parser!(f64)),
        choice(option("storage", "KIND", "How the matrices are kept"), &STORAGES),
        choice(
            option("compression", "KIND", "The far field: ours, or the paper's, which is slower"),
            &COMPRESSIONS,
        ),
        option("time-limit", "SECONDS", "End the run by then, with the best answer so far")
            .value_parser(seconds),
    ]
}

fn subcommands() -> [clap::Command; 7] {
    let command = |name: &'static str, about: &'static str| clap::Command::new(name).about(about);
    let out = |value: &'static str, help: &'static str| path(option("out", value, help));
    [
        command("solve", "Solve the problem in a case file")
            .arg(operand("CASE.toml", "The case file"))
            .args(numerics_arguments())
            .arg(out("DIR", "The folder for the results [default: <case name>.out]"))
            .arg(flag("dry-run", "Check the case and estimate its size, without solving or writing"))
            .arg(flag("restart", "In a sweep, solve again the frequencies that are already finished")),
        command("info", "Tell what a geometry holds, what was repaired and what is wrong")
            .args(geometry_arguments())
            .arg(out(
                "DIR",
                "Also write report.html and surface.vtu, which show the face numbers, to this folder",
            )),
        command("capacitance", "Compute the Maxwell capacitance matrix of a geometry's bodies")
            .args(geometry_arguments())
            .args(numerics_arguments())
            .arg(out("DIR", "The folder for the results [default: <geometry name>.out]")),
        command("eval", "Evaluate a saved solution at new points, without solving again")
            .arg(operand("DIR", "The results of an earlier solve"))
            .arg(path(option("points", "FILE", "A table of points, with the columns x, y, z")))
            .arg(flag("gradient", "Also give the gradient at the points").requires("points"))
            .arg(path(option("far-field", "FILE", "A table of directions for the far field")))
            .group(ArgGroup::new("targets").args(["points", "far-field"]).required(true).multiple(true))
            .arg(out("DIR2", "The folder for the results [default: <table name>.out]")),
        command("convert", "Write a geometry as GeoPDEs text, IGES or VTU")
            .args(geometry_arguments())
            .arg(operand("OUTPUT", "The file to write: .dat or .txt (GeoPDEs), .igs or .iges, or .vtu")),
        command("new", "Write a commented case file for a geometry")
            .args(geometry_arguments())
            .arg(choice(
                option("kind", "KIND", "The kind of problem").default_value("scattering"),
                &TEMPLATES,
            ))
            .arg(out(
                "CASE.toml",
                "The case file to write, which must not exist [default: <geometry name>.toml]",
            )),
        command("completions", "Print a script that completes commands in a shell")
            .arg(Arg::new("SHELL").required(true).value_parser(value_parser!(Shell))),
    ]
}

pub(crate) fn definition() -> clap::Command {
    let everywhere = [
        option("threads", "N", "Use this many threads [default: one for each core]")
            .value_parser(value_parser!(u16).range(1..=4096)),
        flag("json", "Print the result as one JSON object"),
        flag("quiet", "Show warnings and errors, but no progress").short('q'),
    ];
    let epilogue = format!(
        "GEOMETRY is a STEP, IGES, GeoPDEs, G+Smo or GoTools file, a case file, or a built-in shape:\n{}.\n\n\
         Exit status: 0 done, 1 the computation failed, was interrupted or missed its tolerance, 2 bad input.",
        shapes::NAMES.join(", ")
    );
    clap::Command::new("isobem")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Acoustic scattering, radiation and capacitance, computed directly on CAD surfaces")
        .after_help(epilogue)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args_override_self(true)
        .args(everywhere.map(|argument| argument.global(true).display_order(100)))
        .subcommands(subcommands())
}

impl Arguments {
    pub(crate) fn parse() -> Result<Self, clap::Error> {
        let top = definition().try_get_matches()?;
        let (name, matches) = top.subcommand().expect("a command is required");
        let path = |id: &str| get::<PathBuf>(matches, id);
        let operand = |id: &str| path(id).unwrap_or_default();
        let geometry = || Geometry { source: operand("GEOMETRY"), unit: get(matches, "unit") };
        let numerics = || Overrides {
            degree: get(matches, "degree"),
            level: get(matches, "level"),
            tolerance: get(matches, "tolerance"),
            storage: get(matches, "storage"),
            compression: get(matches, "compression"),
        };
        let command = match name {
            "solve" => Command::Solve(Solve {
                case: operand("CASE.toml"),
                numerics: numerics(),
                out: path("out"),
                time_limit: get(matches, "time-limit"),
                dry_run: matches.get_flag("dry-run"),
                restart: matches.get_flag("restart"),
            }),
            "info" => Command::Info(Info { geometry: geometry(), out: path("out") }),
            "capacitance" => Command::Capacitance(Capacitance {
                geometry: geometry(),
                numerics: numerics(),
                out: path("out"),
                time_limit: get(matches, "time-limit"),
            }),
            "eval" => Command::Eval(Eval {
                results: operand("DIR"),
                points: path("points"),
                gradient: matches.get_flag("gradient"),
                far_field: path("far-field"),
                out: path("out"),
            }),
            "convert" => Command::Convert(Convert { geometry: geometry(), output: operand("OUTPUT") }),
            "new" => Command::New(New {
                geometry: geometry(),
                kind: get(matches, "kind").unwrap_or_default(),
                out: path("out"),
            }),
            _ => Command::Completions { shell: get(matches, "SHELL").unwrap_or(Shell::Bash) },
        };
        let (json, quiet) = (matches.get_flag("json"), matches.get_flag("quiet"));
        Ok(Self { command, threads: get(matches, "threads"), json, quiet })
    }
}

fn get<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, id: &str) -> Option<T> {
    matches.get_one(id).cloned()
}
