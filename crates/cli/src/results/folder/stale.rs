//! Removing the frequencies that earlier sweeps left in a folder.

use std::fs;
use std::path::{Path, PathBuf};

use super::Folder;
use super::exchange::STAGED;
use super::lock::LOCK;
use super::ownership::Listing;
use crate::failure::{Failure, Result};
use crate::results::{SUMMARY, Summary};

/// Removes those that are no results of the run that `summary` describes. Files of the user's stay, with their folder.
pub(super) fn remove_frequencies(folder: &Path, earlier: &Listing, summary: &Summary) -> Result<()> {
    let is_sweep = !summary.frequencies.is_empty();
    if !is_sweep && earlier.frequencies.is_empty() {
        return Ok(());
    }
    for path in entries(folder).filter(|path| path.is_dir() && !path.is_symlink()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let own = summary.frequencies.iter().find(|part| part.name == name);
        if !is_frequency(&name) || own.is_some_and(|part| !part.files.is_empty()) {
            continue;
        }
        let was_listed = earlier.frequencies.iter().any(|part| part.name == name);
        let is_stale = |found: &Listing| {
            // A sweep that was killed has left frequencies, but no list of them.
            let is_of_sweep = was_listed || (found.resumed.is_some() && found.command == summary.command);
            // A frequency that has failed this time keeps an earlier answer to the same case.
            let is_valid = own.is_some_and(|part| part.fingerprint == found.fingerprint);
            found.name == name && is_of_sweep && !is_valid
        };
        if Listing::read(&path.join(SUMMARY)).map_or_else(|| was_interrupted(&path), |found| is_stale(&found))
        {
            remove(&path, is_stale)?;
        }
    }
    Ok(())
}

/// Such as `100Hz` or `k2.5+1i`.
fn is_frequency(name: &str) -> bool {
    let number = name.strip_suffix("Hz").or(name.strip_prefix('k'));
    number.is_some_and(|number| number.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
}

/// Whether a run has left the folder before it had a summary.
fn was_interrupted(folder: &Path) -> bool {
    folder.join(LOCK).exists()
        || entries(folder).next().is_none()
        || entries(folder).any(|file| is_staged(&file))
}

fn is_staged(file: &Path) -> bool {
    file.file_name().unwrap_or_default().to_string_lossy().starts_with(STAGED) && file.is_file()
}

fn remove(path: &Path, is_stale: impl Fn(&Listing) -> bool) -> Result<()> {
    // What another run is writing is not stale.
    let Ok(mut folder) = Folder::open(path, true) else { return Ok(()) };
    folder.is_removed_if_empty = true;
    let mut files: Vec<PathBuf> = entries(path).filter(|file| is_staged(file)).collect();
    // Opening may have completed an exchange, so the summary is read again. It goes last, since it lists the others.
    if let Some(found) = Listing::read(&path.join(SUMMARY)).filter(is_stale) {
        files.extend(found.files_without_successor(path, &[]).iter().map(|name| path.join(name)));
        files.push(path.join(SUMMARY));
    }
    files.iter().try_for_each(|file| {
        fs::remove_file(file).map_err(|error| {
            Failure::computation(format!(
                "the results are written, but {}, of an earlier sweep, cannot be removed: {error}",
                file.display()
            ))
        })
    })
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}
