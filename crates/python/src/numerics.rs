//! Keyword arguments with the names and units of a case file's `[numerics]`.

use std::time::Duration;

use isobem::{Compression, Formulation, Numerics, Preconditioner, Solver, Storage};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::failure::{choose, refuse, whole};

pub(crate) const STORAGES: &[(&str, Storage)] =
    &[("auto", Storage::Auto), ("dense", Storage::Dense), ("h2", Storage::H2)];
const COMPRESSIONS: &[(&str, Compression)] =
    &[("skeleton", Compression::Skeleton), ("interpolation", Compression::Interpolation { degree: None })];
const FORMULATIONS: &[(&str, Formulation)] =
    &[("auto", Formulation::Auto), ("single-layer", Formulation::SingleLayer)];
const SOLVERS: &[(&str, Solver)] =
    &[("auto", Solver::Auto), ("direct", Solver::Direct), ("iterative", Solver::Iterative)];
const PRECONDITIONERS: &[(&str, Preconditioner)] =
    &[("fast-diagonalisation", Preconditioner::FastDiagonalisation), ("jacobi", Preconditioner::Jacobi)];

pub(crate) fn read(settings: &Bound<'_, PyDict>) -> PyResult<Numerics> {
    let mut numerics = Numerics::new();
    for (key, value) in settings.iter() {
        let (key, word) = (key.to_string(), value.to_string());
        let positive = || {
            let number = value.extract::<f64>().ok().filter(|&number| number > 0.0);
            number.ok_or_else(|| refuse(format!("`{key}` must be a positive number, not {value:?}")))
        };
        numerics = match key.as_str() {
            "degree" | "level" | "max_iterations" | "memory_limit" | "time_limit" if value.is_none() => {
                numerics
            }
            "degree" => numerics.degree(whole(&key, &value, 0)?),
            "level" => numerics.level(whole(&key, &value, 0)?),
            "tolerance" => numerics.tolerance(positive()?),
            "storage" => numerics.storage(choose(&key, &word, STORAGES)?),
            "compression" => numerics.compression(choose(&key, &word, COMPRESSIONS)?),
            "formulation" => numerics.formulation(choose(&key, &word, FORMULATIONS)?),
            "solver" => numerics.solver(choose(&key, &word, SOLVERS)?),
            "preconditioner" => numerics.preconditioner(choose(&key, &word, PRECONDITIONERS)?),
            "max_iterations" => numerics.max_iterations(whole(&key, &value, 1)?),
            "memory_limit" => numerics.memory_limit(1e9 * positive()?),
            "time_limit" => numerics.time_limit(Duration::from_secs_f64(positive()?.min(1e12))),
            _ => return Err(PyTypeError::new_err(format!("unexpected keyword argument '{key}'"))),
        };
    }
    Ok(numerics)
}
