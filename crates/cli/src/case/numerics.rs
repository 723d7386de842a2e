//! `[numerics]`, and the options of the command line that replace its keys.

use std::time::Duration;

use isobem::bem_operators::Space;
use isobem::{Formulation, Numerics, Preconditioner, Solver};

use super::document::Node;
use crate::arguments::{COMPRESSIONS, Overrides, STORAGES};
use crate::failure::Result;

pub(super) const KEYS: &[&str] = &[
    "degree",
    "level",
    "tolerance",
    "storage",
    "compression",
    "formulation",
    "solver",
    "preconditioner",
    "max_iterations",
    "memory_limit",
    "time_limit",
];
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-6;

const FORMULATIONS: [(&str, Formulation); 2] =
    [("auto", Formulation::Auto), ("single-layer", Formulation::SingleLayer)];
const SOLVERS: [(&str, Solver); 3] =
    [("auto", Solver::Auto), ("direct", Solver::Direct), ("iterative", Solver::Iterative)];
const PRECONDITIONERS: [(&str, Preconditioner); 2] =
    [("fast-diagonalisation", Preconditioner::FastDiagonalisation), ("jacobi", Preconditioner::Jacobi)];

pub(super) struct Settings {
    pub(super) numerics: Numerics,
    pub(super) tolerance: f64,
    pub(super) has_level: bool,
    pub(super) overridden: Vec<&'static str>,
}

pub(super) fn read(node: Option<&Node>, overrides: &Overrides) -> Result<Settings> {
    let table = node.map(|node| node.table(KEYS)).transpose()?;
    let get = |key: &str| table.and_then(|table| table.get(key));
    let mut numerics = Numerics::new();
    for node in KEYS.iter().filter_map(|key| get(key)) {
        numerics = match node.key.as_str() {
            "degree" => numerics.degree(node.whole(0, Space::MAX_DEGREE)?),
            "level" => numerics.level(node.whole(0, 1000)?),
            "storage" => numerics.storage(node.choice(&STORAGES)?),
            "compression" => numerics.compression(node.choice(&COMPRESSIONS)?),
            "formulation" => numerics.formulation(node.choice(&FORMULATIONS)?),
            "solver" => numerics.solver(node.choice(&SOLVERS)?),
            "preconditioner" => numerics.preconditioner(node.choice(&PRECONDITIONERS)?),
            "max_iterations" => numerics.max_iterations(node.whole(1, 1_000_000_000)?),
            "memory_limit" => numerics.memory_limit(1e9 * node.positive()?),
            "time_limit" => numerics.time_limit(Duration::from_secs_f64(node.positive()?.min(1e12))),
            _ => numerics,
        };
    }
    let tolerance = get("tolerance").map(Node::positive).transpose()?;
    let tolerance = overrides.tolerance.or(tolerance).unwrap_or(DEFAULT_TOLERANCE);
    let given = [
        ("degree", overrides.degree.is_some()),
        ("level", overrides.level.is_some()),
        ("tolerance", overrides.tolerance.is_some()),
        ("storage", overrides.storage.is_some()),
        ("compression", overrides.compression.is_some()),
    ];
    Ok(Settings {
        numerics: apply_overrides(numerics, overrides, tolerance),
        tolerance,
        has_level: overrides.level.is_some() || get("level").is_some(),
        overridden: given.into_iter().filter_map(|(key, is_given)| is_given.then_some(key)).collect(),
    })
}

pub(crate) fn apply_overrides(numerics: Numerics, overrides: &Overrides, tolerance: f64) -> Numerics {
    let numerics = overrides.degree.into_iter().fold(numerics.tolerance(tolerance), Numerics::degree);
    let numerics = overrides.level.into_iter().fold(numerics, Numerics::level);
    let numerics = overrides.compression.into_iter().fold(numerics, Numerics::compression);
    overrides.storage.into_iter().fold(numerics, Numerics::storage)
}
