//! Keeping two runs out of one folder. The system frees the lock of a run that is killed.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use same_file::Handle;

use crate::failure::{Failure, Result};

pub(super) const LOCK: &str = ".isobem-lock";
/// An attempt is in vain only if another run ends during it, which will not happen this often in a row.
const ATTEMPTS: usize = 5;

pub(super) struct Lock {
    path: PathBuf,
    _locked: Handle,
}

impl Lock {
    /// Creates the folder, if need be.
    pub(super) fn take(folder: &Path) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| {
            Failure::input(format!("cannot use {} as the folder for results: {cause}", folder.display()))
        };
        for _ in 0..ATTEMPTS {
            fs::create_dir_all(folder).map_err(|error| refuse(&error))?;
            match Self::attempt(folder.join(LOCK)) {
                Ok(Some(lock)) => return Ok(lock),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(refuse(&error)),
                _ => {}
            }
        }
        Err(refuse(&"another run of isobem is writing there; wait for it, or choose another --out"))
    }

    /// None if the run that held the file has just removed it, so that locking it keeps nobody out.
    fn attempt(path: PathBuf) -> io::Result<Option<Self>> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
        // Any other error means a file system without locks, as some clusters have. It must stay usable.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(ErrorKind::WouldBlock.into());
        }
        let locked = Handle::from_file(file)?;
        Ok((locked == Handle::from_path(&path)?).then(|| Self { path, _locked: locked }))
    }
}

impl Drop for Lock {
    /// The file goes while it is still locked.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
