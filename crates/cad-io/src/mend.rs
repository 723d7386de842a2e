//! The repairs that a single face may need before it can be cut into patches.

/// What was done to a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mend {
    /// An edge doubled back over a part of another.
    Overlap,
    /// No good fit was found for pieces of the usual size.
    Strips,
    /// It could be cut only by overlooking small details of its boundary.
    Coarsened,
    /// Its edges miss it by more than is usually accepted, but within the file's resolution.
    WideGap,
    /// Its patches miss it by more than is usually accepted, but no more than its edges or the resolution.
    LooseFit,
    /// The form of an IGES boundary that was tried first was of no use.
    OtherForm,
}

impl Mend {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Overlap => "left out a stretch where one edge doubles back over another",
            Self::Strips => "cut into more patches along knot lines, as a few could not follow the surface",
            Self::Coarsened => "smoothed over small tangles of the boundary, within the reported deviation",
            Self::WideGap => "accepted edges far off the surface, as they are within the file's resolution",
            Self::LooseFit => "accepted a loose fit, as the file is no more precise there",
            Self::OtherForm => "used the file's second form of a boundary, as the first is broken",
        }
    }
}
