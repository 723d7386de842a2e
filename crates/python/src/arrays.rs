//! Arrays cross as flat doubles: in through the buffer protocol, and out as bytes that NumPy adopts.

use isobem::{BoundaryPoint, Complex64, Vec3};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

pub(crate) type Input = PyBuffer<f64>;
pub(crate) type Output<'py> = Bound<'py, PyByteArray>;

pub(crate) fn vectors(py: Python<'_>, array: &Input) -> PyResult<Vec<Vec3>> {
    Ok(array.to_vec(py)?.as_chunks().0.iter().map(|&vector| vector.into()).collect())
}

pub(crate) fn complexes(py: Python<'_>, array: &Input) -> PyResult<Vec<Complex64>> {
    Ok(array.to_vec(py)?.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
}

pub(crate) fn from_reals(py: Python<'_>, values: impl IntoIterator<Item = f64>) -> Output<'_> {
    PyByteArray::new(py, &values.into_iter().flat_map(f64::to_ne_bytes).collect::<Vec<_>>())
}

pub(crate) fn from_complexes<'py>(py: Python<'py>, values: &[Complex64]) -> Output<'py> {
    from_reals(py, values.iter().flat_map(|value| [value.re, value.im]))
}

/// Calls a function of rows `x, y, z, nx, ny, nz`, from any thread.
pub(crate) fn call(function: &Py<PyAny>, points: &[BoundaryPoint], values: &mut [Complex64]) -> PyResult<()> {
    Python::attach(|py| {
        let rows = points.iter().flat_map(|point| [point.position, point.normal]).flat_map(<[f64; 3]>::from);
        let result = complexes(py, &function.bind(py).call1((from_reals(py, rows),))?.extract()?)?;
        values.iter_mut().zip(result).for_each(|(value, result)| *value = result);
        Ok(())
    })
}
