//! What is left of a command line once a task has taken its options.

use anyhow::{Result, anyhow, ensure};
use pico_args::Arguments;

/// The remaining words. An option among them is one that the task does not know.
pub(crate) fn words(arguments: Arguments) -> Result<Vec<String>> {
    let word = |word: std::ffi::OsString| {
        let word = word.into_string().map_err(|word| anyhow!("{word:?} is not UTF-8"))?;
        ensure!(!word.starts_with('-'), "there is no option `{word}`; see --help");
        Ok(word)
    };
    arguments.finish().into_iter().map(word).collect()
}

/// The parts with these names, in their own order. No name means all.
pub(crate) fn select<'a, T>(parts: &'a [(&'a str, T)], names: &[String]) -> Result<Vec<&'a (&'a str, T)>> {
    let known: Vec<&str> = parts.iter().map(|part| part.0).collect();
    for name in names {
        ensure!(known.contains(&name.as_str()), "`{name}` is none of {}", known.join(", "));
    }
    Ok(parts.iter().filter(|part| names.is_empty() || names.iter().any(|name| name == part.0)).collect())
}
