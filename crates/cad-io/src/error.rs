//! What can go wrong with a file, and where.

use std::fmt;
use std::path::{Path, PathBuf};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A failure to read or write a file: the file, the line where one is to blame, and the cause.
///
/// It prints as `hull.igs:212: cause`.
#[derive(Debug)]
pub struct Error {
    path: Option<PathBuf>,
    line: Option<usize>,
    cause: Box<Cause>,
}

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The operating system refused.
    #[error("{0}")]
    Io(std::io::Error),
    /// The content, or for writing the extension, belongs to no known format.
    #[error("{0}")]
    UnknownFormat(String),
    /// The file breaks the rules of its format.
    #[error("{0}")]
    Malformed(String),
    /// The file uses the named feature of its format, which is not implemented.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// The file exceeds one of the [`limits`](crate::limits).
    #[error("{what} exceeds the limit of {limit}")]
    TooLarge {
        /// The quantity that is too large.
        what: &'static str,
        /// Its largest accepted value.
        limit: usize,
    },
    /// A trimmed face could not be cut into patches.
    #[error("face {} ({entity}) cannot be cut into patches: {reason}", face + 1)]
    Untrimming {
        /// The face, counted from 0.
        face: usize,
        /// What the file calls the face.
        entity: String,
        /// What is wrong with it, and where.
        reason: String,
    },
    /// Bodies that touch or overlap could not be united.
    #[error("the bodies cannot be united at {position}, on face(s) {}: {reason}", numbers(faces))]
    #[non_exhaustive]
    Uniting {
        /// The faces that meet there, counted from 0.
        faces: Vec<usize>,
        /// The place, in metres.
        position: nurbs_geom::Vec3,
        /// What went wrong.
        reason: String,
    },
    /// The patches do not form a valid surface.
    #[error("{0}")]
    Geometry(nurbs_geom::Error),
}

impl Error {
    /// The file, unless the content came from memory.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    pub(crate) fn malformed(message: impl fmt::Display) -> Self {
        Cause::Malformed(message.to_string()).into()
    }

    pub(crate) fn unsupported(feature: impl fmt::Display) -> Self {
        Cause::Unsupported(feature.to_string()).into()
    }

    /// Blames `line`, unless a more specific one is already known.
    pub(crate) fn at(mut self, line: usize) -> Self {
        self.line.get_or_insert(line);
        self
    }

    /// Blames the entity `name` on `line`, unless a more specific one is already known.
    pub(crate) fn within(mut self, name: impl fmt::Display, line: usize) -> Self {
        if self.line.is_none() && matches!(*self.cause, Cause::Malformed(_) | Cause::Geometry(_)) {
            *self.cause = Cause::Malformed(format!("{name}: {}", self.cause));
        }
        self.at(line)
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path = Some(path.to_owned());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(f, "{}:{line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        self.cause.fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self { path: None, line: None, cause: Box::new(cause) }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Cause::Io(error).into()
    }
}

impl From<nurbs_geom::Error> for Error {
    fn from(error: nurbs_geom::Error) -> Self {
        Cause::Geometry(error).into()
    }
}

impl From<splines::Error> for Error {
    fn from(error: splines::Error) -> Self {
        Self::malformed(error)
    }
}

/// Faces counted from 1, cut short if there are many.
pub(crate) fn numbers(faces: &[usize]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<String> = faces.iter().take(SHOWN).map(|face| (face + 1).to_string()).collect();
    match faces.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
