//! Writing results so that an interruption or a full disk leaves the earlier ones whole.
//!
//! Every file is first written under a hidden name. Only when all are complete do they take their places.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use super::{SUMMARY, Summary};
use crate::failure::{Failure, Result};

pub(crate) struct Folder {
    /// None on a rank that leaves the writing to another.
    path: Option<PathBuf>,
    is_new: bool,
    staged: Vec<String>,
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

    /// Makes sure, before any long computation, that files can be written there.
    pub(crate) fn open(path: &Path, is_writer: bool) -> Result<Self> {
        let folder =
            Self { path: is_writer.then(|| path.into()), is_new: !path.exists(), staged: Vec::new() };
        if is_writer {
            let probe = hidden(&path.join(SUMMARY));
            fs::create_dir_all(path)
                .and_then(|()| File::create(&probe))
                .and_then(|_| fs::remove_file(&probe))
                .map_err(|error| {
                    Failure::input(format!(
                        "cannot use {} as the folder for results: {error}",
                        path.display()
                    ))
                })?;
        }
        Ok(folder)
    }

    /// Has `create` write a file at the path that it is given.
    pub(crate) fn stage_with(
        &mut self,
        name: &str,
        create: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<()> {
        self.staged.push(name.into());
        let Some(path) = self.path.as_ref().map(|folder| folder.join(name)) else { return Ok(()) };
        create(&hidden(&path)).map_err(|error| Failure::writing(&path, error))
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

    /// Adds the summary and commits. Files of the earlier run that have no successor go, lest they pass for results
    /// of this one.
    pub(crate) fn finish(mut self, summary: &mut Summary) -> Result<()> {
        summary.files.clone_from(&self.staged);
        self.stage(SUMMARY, |file| writeln!(file, "{}", summary.to_json()))?;
        if let Some(path) = &self.path {
            let is_plain =
                |name: &String| Path::new(name).components().eq([Component::Normal(name.as_ref())]);
            let earlier = Summary::read(path).map(|summary| summary.files).unwrap_or_default();
            // While files are exchanged there is no summary, so a sweep never resumes from a mixture.
            let stale = earlier.iter().filter(|name| is_plain(name) && !self.staged.contains(name));
            for name in [SUMMARY].into_iter().chain(stale.map(String::as_str)) {
                let _ = fs::remove_file(path.join(name));
            }
        }
        self.commit()
    }

    /// Puts the staged files in their places, and touches no other.
    pub(crate) fn commit(mut self) -> Result<()> {
        for path in self.targets() {
            fs::rename(hidden(&path), &path).map_err(|error| Failure::writing(&path, error))?;
        }
        self.staged.clear();
        Ok(())
    }

    fn targets(&self) -> Vec<PathBuf> {
        self.path.iter().flat_map(|folder| self.staged.iter().map(|name| folder.join(name))).collect()
    }
}

impl Drop for Folder {
    /// Tidies up after a failure, which is the one to be reported.
    fn drop(&mut self) {
        self.targets().iter().for_each(|path| _ = fs::remove_file(hidden(path)));
        if let Some(path) = self.path.as_ref().filter(|_| self.is_new) {
            // Succeeds only if it is empty.
            let _ = fs::remove_dir(path);
        }
    }
}

/// The name under which a file is written. It keeps the extension, which may choose the format.
fn hidden(path: &Path) -> PathBuf {
    path.with_file_name(format!(".partial-{}", path.file_name().unwrap_or_default().display()))
}

/// Replaces one file, whole or not at all.
pub(crate) fn replace_file(path: &Path, create: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let temporary = hidden(path);
    create(&temporary)
        .and_then(|()| fs::rename(&temporary, path).map_err(|error| Failure::writing(path, error)))
        .inspect_err(|_| _ = fs::remove_file(&temporary))
}
