//! How a file is to be read.

use crate::Unit;

/// Choices for [`read_with`](crate::read_with).
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(crate) unit: Option<Unit>,
    pub(crate) skips_broken_faces: bool,
}

impl ReadOptions {
    /// The defaults: the file's own unit, or metres if it has none.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the file's numbers to be in `unit`, even if the file states another.
    #[must_use]
    pub fn unit(mut self, unit: impl Into<Option<Unit>>) -> Self {
        self.unit = unit.into();
        self
    }

    /// Leaves out faces that cannot be mended, each with a [`Note::BrokenFace`](crate::Note::BrokenFace), where
    /// the file would be refused for them. The rest shows where they are, but is not fit to be solved on.
    #[must_use]
    pub fn skip_broken_faces(mut self) -> Self {
        self.skips_broken_faces = true;
        self
    }
}
