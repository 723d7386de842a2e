//! Why a command gave no result.

use std::fmt;
use std::path::Path;

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// A message for the user, and whose fault it is.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    message: String,
    is_bad_input: bool,
}

impl Failure {
    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), is_bad_input: true }
    }

    pub(crate) fn computation(message: impl fmt::Display) -> Self {
        Self { message: message.to_string(), is_bad_input: false }
    }

    pub(crate) fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::computation(format!("cannot write {}: {cause}", path.display()))
    }

    /// The program's exit status.
    pub(crate) fn status(&self) -> u8 {
        if self.is_bad_input { 2 } else { 1 }
    }

    pub(crate) fn to_json(&self) -> String {
        format!("{:#}", serde_json::json!({ "error": self.message, "status": self.status() }))
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

impl From<isobem::Error> for Failure {
    fn from(error: isobem::Error) -> Self {
        if matches!(error, isobem::Error::Stopped) {
            return Self::computation("interrupted before there was an answer; no result was written");
        }
        Self { message: error.to_string(), is_bad_input: error.is_bad_input() }
    }
}
