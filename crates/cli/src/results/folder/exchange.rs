//! Putting staged files in the place of earlier ones: all of them, or none.
//!
//! The earlier files move aside, the summary first, and then the new ones move in, the summary last. So a folder with a
//! summary never holds a mixture. A rename that fails undoes those before it. If the program is killed instead, the staged
//! summary lists what is left to do, and the next run does it.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::ownership::Listing;
use crate::failure::{Failure, Result};
use crate::results::SUMMARY;

/// The start of the name under which a file is written.
pub(super) const STAGED: &str = ".partial-";
/// The folder in which earlier files wait until all new ones are in place.
const ASIDE: &str = ".isobem-earlier";

/// The name under which a file is written. It keeps the extension, which may choose the format.
pub(super) fn hidden(path: &Path) -> PathBuf {
    path.with_file_name(format!("{STAGED}{}", path.file_name().unwrap_or_default().display()))
}

pub(super) struct Exchange<'a> {
    pub(super) folder: &'a Path,
    /// The staged files; the summary, if there is one, is the last.
    pub(super) arriving: Vec<String>,
    /// Earlier files that go without a successor.
    pub(super) stale: Vec<String>,
    /// Whether the new files are of an interrupted run, which must not cost the user a finished result.
    pub(super) is_interrupted: bool,
}

struct Move {
    from: PathBuf,
    to: PathBuf,
    /// The one of the two that the user knows.
    shown: PathBuf,
}

impl Exchange<'_> {
    /// Returns the folder to which the earlier files have gone, if they are kept.
    pub(super) fn run(&self, earlier: &Listing) -> Result<Option<PathBuf>> {
        self.run_with(earlier, &mut |from, to| fs::rename(from, to))
    }

    fn run_with(
        &self,
        earlier: &Listing,
        rename: &mut dyn FnMut(&Path, &Path) -> io::Result<()>,
    ) -> Result<Option<PathBuf>> {
        self.arriving.iter().try_for_each(|name| earlier.check_replaceable(self.folder, name))?;
        let aside = self.folder.join(ASIDE);
        fs::create_dir_all(&aside).map_err(|error| Failure::writing(&aside, error))?;
        let moves = self.moves(&aside);
        for (index, Move { from, to, shown }) in moves.iter().enumerate() {
            let Err(error) = rename(from, to) else { continue };
            if moves[..index].iter().rev().try_for_each(|done| rename(&done.to, &done.from)).is_err() {
                let cause = format!("{error}; earlier results that are missing are in {}", aside.display());
                return Err(Failure::writing(shown, cause));
            }
            let _ = fs::remove_dir(&aside);
            return Err(Failure::writing(shown, error));
        }
        if self.is_interrupted && earlier.converged {
            let refuge = self.unused("earlier");
            let failure = |error| {
                Failure::writing(&refuge, format!("{error}; the earlier results are in {}", aside.display()))
            };
            fs::rename(&aside, &refuge).map_err(failure)?;
            return Ok(Some(refuge));
        }
        // What is left of it goes with the next run.
        let _ = fs::remove_dir_all(&aside);
        Ok(None)
    }

    /// The first of `stem-1`, `stem-2`, … that does not exist.
    fn unused(&self, stem: &str) -> PathBuf {
        let mut candidates = (1..).map(|number| self.folder.join(format!("{stem}-{number}")));
        candidates.find(|path| fs::symlink_metadata(path).is_err()).expect("the range has no end")
    }

    fn moves(&self, aside: &Path) -> Vec<Move> {
        let place = |name: &String| self.folder.join(name);
        let leaving = self.arriving.iter().rev().chain(&self.stale).filter(|name| place(name).exists());
        let out = leaving.map(|name| Move { from: place(name), to: aside.join(name), shown: place(name) });
        let into = |name| Move { from: hidden(&place(name)), to: place(name), shown: place(name) };
        out.chain(self.arriving.iter().map(into)).collect()
    }

    /// Moves files that cannot take their places to a new folder, where no later run touches them, and says where they are.
    pub(super) fn rescue(&self, summary: Option<&str>) -> String {
        let left =
            || format!("new files that could be written are in {}, as {STAGED}<name>", self.folder.display());
        // An exchange that could not be undone is completed by the next run, which needs the files where they are.
        if self.folder.join(ASIDE).read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            return left();
        }
        let refuge = self.unused("rescued");
        let carry = |name: &String| fs::rename(hidden(&self.folder.join(name)), refuge.join(name));
        let outcome = fs::create_dir(&refuge).and_then(|()| self.arriving.iter().rev().try_for_each(carry));
        let place = refuge.join(SUMMARY);
        if let Some(text) = summary.filter(|_| outcome.is_ok() && !place.exists()) {
            let _ = fs::write(&place, text).inspect_err(|_| _ = fs::remove_file(&place));
        }
        let is_empty = fs::remove_dir(&refuge).is_ok() || !refuge.exists();
        let whereabouts = match outcome {
            _ if is_empty && self.arriving.is_empty() => "no new file could be written".into(),
            Ok(()) => format!("new files that could be written are in {}", refuge.display()),
            Err(_) if is_empty => left(),
            Err(_) => format!("{}, and in {}", left(), refuge.display()),
        };
        format!("earlier results are unchanged; {whereabouts}")
    }
}

/// Completes the exchange of a run that was killed after it had staged all its files.
pub(super) fn complete_interrupted(folder: &Path) -> Result<()> {
    let (summary, aside) = (folder.join(SUMMARY), folder.join(ASIDE));
    if let Some(staged) = Listing::read(&hidden(&summary)) {
        let is_waiting = |name: &&String| hidden(&folder.join(name)).is_file();
        let mut arriving: Vec<String> = staged.files.iter().filter(is_waiting).cloned().collect();
        // While the earlier summary is in place no file has moved in, so one that is not waiting is lost.
        if arriving.len() == staged.files.len() || !summary.exists() {
            arriving.push(SUMMARY.into());
            let earlier =
                Listing::read(&summary).or_else(|| Listing::read(&aside.join(SUMMARY))).unwrap_or_default();
            let stale = earlier.files_without_successor(folder, &staged.files);
            return Exchange { folder, arriving, stale, is_interrupted: staged.interrupted }
                .run(&earlier)
                .map(drop);
        }
    }
    // It must not come to vouch for the files of this run.
    let _ = fs::remove_file(hidden(&summary));
    let _ = fs::remove_dir_all(aside);
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    const OLD: [&str; 3] = ["both.pvd", "old.pvd", SUMMARY];
    const NEW: [&str; 3] = ["both.pvd", "new.pvd", SUMMARY];
    /// Three files leave, and three arrive.
    const RENAMES: usize = 6;

    fn files(names: [&str; 3], run: &str) -> BTreeMap<String, String> {
        let text = serde_json::json!({ "command": "solve", "name": run, "files": names[..2], "dofs": 1 });
        names.into_iter().map(|name| (name.into(), text.to_string())).collect()
    }

    fn found(folder: &Path) -> BTreeMap<String, String> {
        let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
        let name = |path: &Path| path.file_name().unwrap().to_string_lossy().into();
        paths.map(|path| (name(&path), fs::read_to_string(&path).unwrap_or_default())).collect()
    }

    /// Exchanges with the renames failing whose numbers `fails` accepts, and rescues.
    fn disturbed(name: &str, fails: impl Fn(usize) -> bool) -> PathBuf {
        let folder = std::env::temp_dir().join(format!("isobem-{}-{name}", std::process::id()));
        fs::create_dir(&folder).unwrap();
        files(OLD, "old").iter().for_each(|(name, text)| fs::write(folder.join(name), text).unwrap());
        files(NEW, "new")
            .iter()
            .for_each(|(name, text)| fs::write(hidden(&folder.join(name)), text).unwrap());
        let exchange = Exchange {
            folder: &folder,
            arriving: NEW.map(String::from).into(),
            stale: vec![OLD[1].into()],
            is_interrupted: false,
        };
        let mut numbers = 0..;
        let mut rename = |from: &Path, to: &Path| match numbers.next().is_some_and(&fails) {
            true => Err(io::Error::other("disturbed")),
            false => fs::rename(from, to),
        };
        exchange.run_with(&Listing::read(&folder.join(SUMMARY)).unwrap(), &mut rename).unwrap_err();
        exchange.rescue(None);
        folder
    }

    #[test]
    fn whichever_rename_fails_both_the_old_and_the_new_files_stay() {
        for failing in 0..RENAMES {
            let folder = disturbed("failed", |number| number == failing);
            assert_eq!(found(&folder.join("rescued-1")), files(NEW, "new"));
            fs::remove_dir_all(folder.join("rescued-1")).unwrap();
            assert_eq!(found(&folder), files(OLD, "old"));
            fs::remove_dir_all(folder).unwrap();
        }
    }

    #[test]
    fn wherever_an_exchange_stops_the_next_run_completes_it() {
        for last in 0..RENAMES - 1 {
            let folder = disturbed("stopped", |number| number > last);
            assert!(!folder.join(SUMMARY).exists());
            complete_interrupted(&folder).unwrap();
            assert_eq!(found(&folder), files(NEW, "new"));
            fs::remove_dir_all(folder).unwrap();
        }
    }
}
