//! Writing results so that nothing is lost: no file of the user's, no earlier result, and no new one.
//!
//! One run at a time holds a folder. It writes every file under a hidden name, and only when all are complete do they
//! take their places.

mod exchange;
mod lock;
mod ownership;
mod room;
mod stale;

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use exchange::{Exchange, hidden};
use lock::Lock;
use ownership::Listing;
pub(crate) use room::{Demand, free_bytes};

use super::{FAR_FIELD, REPORT, SOLUTION, SUMMARY, SURFACE, Summary, VALUES};
use crate::case::Output;
use crate::failure::{Failure, Result};

pub(crate) struct Folder {
    path: PathBuf,
    /// None on a rank that leaves the writing to another.
    lock: Option<Lock>,
    is_removed_if_empty: bool,
    staged: Vec<String>,
    /// Why the first file that could not be written was not.
    failure: Option<Failure>,
}

impl Folder {
    /// `<name>.out`, unless that holds the results of another command.
    pub(crate) fn default_path(input: &Path, command: &str) -> PathBuf {
        let plain = Path::new(input.file_stem().unwrap_or_default()).with_added_extension("out");
        match Summary::read(&plain) {
            Some(earlier) if earlier.command != command => plain.with_extension(format!("{command}.out")),
            _ => plain,
        }
    }

    /// Makes sure, before any long computation, that files can be written there, and by no other run.
    pub(crate) fn open(path: &Path, is_writer: bool) -> Result<Self> {
        let is_removed_if_empty = is_writer && !path.exists();
        let lock = is_writer.then(|| Lock::take(path)).transpose()?;
        if is_writer {
            exchange::complete_interrupted(path)?;
        }
        Ok(Self { path: path.into(), lock, is_removed_if_empty, staged: Vec::new(), failure: None })
    }

    /// Refuses now, and not after the computation, if someone else's file has one of these names.
    pub(crate) fn reserve(&self, names: &[impl AsRef<str>]) -> Result<()> {
        if self.lock.is_none() {
            return Ok(());
        }
        let earlier = Listing::read(&self.path.join(SUMMARY)).unwrap_or_default();
        names.iter().try_for_each(|name| earlier.check_replaceable(&self.path, name.as_ref()))
    }

    /// Has `create` write a file at the path that it is given. If that fails, [`Self::finish`] or [`Self::commit`]
    /// tells, so that the other files are still written and can be rescued.
    pub(crate) fn stage_with(
        &mut self,
        name: &str,
        create: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<()> {
        self.staged.push(name.into());
        let path = self.path.join(name);
        let temporary = hidden(&path);
        if self.lock.is_some()
            && let Err(error) = create(&temporary).and_then(|()| flush_to_disk(&temporary))
        {
            self.staged.pop();
            let _ = fs::remove_file(temporary);
            self.failure.get_or_insert(Failure::writing(&path, error));
        }
        Ok(())
    }

    pub(crate) fn stage(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.stage_with(name, |path| {
            let mut file = BufWriter::with_capacity(1 << 16, File::create(path)?);
            write(&mut file)?;
            file.flush()
        })
    }

    pub(crate) fn staged(&self) -> &[String] {
        &self.staged
    }

    /// Adds the summary and commits. Files and frequencies of earlier runs that have no successor go, lest they pass
    /// for results of this one. An interrupted run destroys no finished result, and returns the folder that now holds it.
    pub(crate) fn finish(mut self, summary: &mut Summary) -> Result<Option<PathBuf>> {
        summary.files.clone_from(&self.staged);
        if self.lock.is_none() {
            return Ok(None);
        }
        let text = summary.to_json() + "\n";
        // A staged summary vouches for all other files.
        if self.failure.is_none() {
            self.stage(SUMMARY, |file| file.write_all(text.as_bytes()))?;
        }
        let earlier = Listing::read(&self.path.join(SUMMARY)).unwrap_or_default();
        let stale = earlier.files_without_successor(&self.path, &self.staged);
        let refuge = self.exchange(&earlier, stale, Some(&text), summary.interrupted)?;
        if !summary.interrupted {
            stale::remove_frequencies(&self.path, &earlier, summary)?;
        }
        Ok(refuge)
    }

    /// Puts the staged files in their places, and touches no other.
    pub(crate) fn commit(mut self) -> Result<()> {
        if self.lock.is_none() {
            return Ok(());
        }
        let earlier = Listing::read(&self.path.join(SUMMARY)).unwrap_or_default();
        self.exchange(&earlier, Vec::new(), None, false).map(drop)
    }

    fn exchange(
        &mut self,
        earlier: &Listing,
        stale: Vec<String>,
        summary: Option<&str>,
        is_interrupted: bool,
    ) -> Result<Option<PathBuf>> {
        let exchange = Exchange {
            folder: &self.path,
            arriving: std::mem::take(&mut self.staged),
            stale,
            is_interrupted,
        };
        let outcome = self.failure.take().map_or_else(|| exchange.run(earlier), Err);
        outcome.map_err(|failure| Failure::computation(format!("{failure}\n{}", exchange.rescue(summary))))
    }
}

impl Drop for Folder {
    /// Tidies up after a failure, which is the one to be reported.
    fn drop(&mut self) {
        if let Some(lock) = self.lock.take() {
            self.staged.iter().for_each(|name| _ = fs::remove_file(hidden(&self.path.join(name))));
            drop(lock);
        }
        if self.is_removed_if_empty {
            let _ = fs::remove_dir(&self.path);
        }
    }
}

/// The tables that this output asks for.
pub(crate) fn table_names(output: &Output) -> Vec<String> {
    let tables = [(VALUES, output.points.is_some()), (FAR_FIELD, output.directions.is_some())];
    tables.into_iter().filter(|(_, is_wanted)| *is_wanted).map(|(name, _)| name.into()).collect()
}

/// The files that a solve with this output writes at one frequency.
pub(crate) fn file_names(output: &Output) -> Vec<String> {
    let mut names = table_names(output);
    names.extend([SUMMARY, SOLUTION].map(String::from));
    names.extend(output.has_surface.then(|| SURFACE.into()));
    names.extend(output.has_report.then(|| REPORT.into()));
    names.extend(output.lattices.iter().map(|lattice| format!("{}.vtu", lattice.name)));
    names
}

/// A network file system tells of a full disk only now, and a file that is renamed sooner may be empty after a power cut.
fn flush_to_disk(path: &Path) -> io::Result<()> {
    match File::options().write(true).open(path)?.sync_data() {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => Ok(()),
        outcome => outcome,
    }
}

/// Writes one file, whole or not at all, unless that would replace a file that is not the program's own.
pub(crate) fn replace_file(path: &Path, create: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    // No lock keeps two runs apart here, so each has a name of its own.
    let name = format!("{}-{}", std::process::id(), path.file_name().unwrap_or_default().display());
    let temporary = hidden(&path.with_file_name(name));
    let write = || {
        create(&temporary)?;
        if ownership::is_foreign(path, false) {
            return Err(ownership::refusal(path, "name"));
        }
        flush_to_disk(&temporary)
            .and_then(|()| fs::rename(&temporary, path))
            .map_err(|error| Failure::writing(path, error))
    };
    write().inspect_err(|_| _ = fs::remove_file(&temporary))
}
