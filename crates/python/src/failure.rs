//! The library's errors as Python exceptions, with the messages that the program prints.

use pyo3::prelude::*;

pyo3::import_exception!(isobem._errors, Error);
pyo3::import_exception!(isobem._errors, InputError);

pub(crate) fn raise(error: impl Into<isobem::Error>) -> PyErr {
    match error.into() {
        // What a user's own function raised goes back to them unchanged.
        isobem::Error::Data(cause) => match cause.downcast::<PyErr>() {
            Ok(raised) => *raised,
            Err(cause) => refuse(isobem::Error::Data(cause)),
        },
        error if error.is_bad_input() => refuse(error),
        error => Error::new_err(error.to_string()),
    }
}

pub(crate) fn refuse(message: impl ToString) -> PyErr {
    InputError::new_err(message.to_string())
}

/// The option that `word` names.
pub(crate) fn choose<T: Copy>(key: &str, word: &str, options: &[(&str, T)]) -> PyResult<T> {
    options.iter().find(|option| option.0 == word).map(|option| option.1).ok_or_else(|| {
        let names: Vec<_> = options.iter().map(|option| format!("\"{}\"", option.0)).collect();
        refuse(format!("`{key}` must be one of {}, not \"{word}\"", names.join(", ")))
    })
}

/// A whole number of at least `least`.
pub(crate) fn whole(key: &str, value: &Bound<'_, PyAny>, least: usize) -> PyResult<usize> {
    let number = value.extract::<usize>().ok().filter(|&number| number >= least);
    number.ok_or_else(|| refuse(format!("`{key}` must be a whole number from {least}, not {value:?}")))
}
