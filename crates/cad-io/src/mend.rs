//! The repairs that a single face may need before it can be cut into patches.

/// What was done to a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mend {
    /// The form of an IGES boundary that the file prefers was of no use.
    OtherForm,
}

impl Mend {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::OtherForm => "used the file's second form of a boundary, as the first is broken",
        }
    }
}
