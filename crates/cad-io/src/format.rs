//! The file formats, and how each shows in a file's first lines.

use std::fmt;

use crate::error::{Cause, Result};

/// A format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// The text format of GeoPDEs, the Octave NURBS toolbox and Bembel.
    GeoPdes,
    /// GoTools `.g2`.
    GoTools,
    /// G+Smo XML.
    Gismo,
    /// IGES in its fixed-width text form.
    Iges,
    /// STEP (ISO 10303-21), AP203, AP214 or AP242.
    Step,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::GeoPdes => "GeoPDEs",
            Self::GoTools => "GoTools",
            Self::Gismo => "G+Smo XML",
            Self::Iges => "IGES",
            Self::Step => "STEP",
        })
    }
}

/// Openings of files that users may take for CAD surfaces, and what to tell them.
const FOREIGN: [(&str, &str); 7] = [
    ("\u{1F}\u{8B}", "the file is compressed with gzip twice over; unpack it first"),
    ("PK\u{3}\u{4}", "the file is a zip archive within another archive; unpack it first"),
    ("solid", "the file is an STL mesh, which has no spline surfaces; export STEP or IGES"),
    ("ply\n", "the file is a PLY mesh, which has no spline surfaces; export STEP or IGES"),
    ("$MeshFormat", "the file is a Gmsh mesh, which has no spline surfaces; export STEP or IGES"),
    ("3D Geometry File Format", "the file is a Rhino model; export STEP or IGES"),
    ("version https://git-lfs", "the file is a Git LFS pointer; fetch its content first"),
];

impl Format {
    pub(crate) fn detect(text: &str) -> Result<Self> {
        let unknown = |message: &str| Err(Cause::UnknownFormat(message.to_owned()).into());
        let Some(first) = text.lines().find(|line| !line.trim().is_empty()) else {
            return unknown("the file is empty");
        };
        let start = text.trim_start();
        let words: Vec<&str> = start.split_whitespace().take(4).collect();
        let is_integer = |word: &str| word.parse::<u32>().is_ok();
        let is_iges = |line: &str| {
            let head = line.chars().take(80).collect::<String>();
            let tail = head.trim_end().strip_suffix('1').unwrap_or("").trim_end_matches(['0', ' ']);
            tail.len() > 60 && tail.ends_with(['S', 'G', 'C', 'B'])
        };
        if start.starts_with("ISO-10303-21") || start.starts_with("/*") {
            Ok(Self::Step)
        } else if text.lines().filter(|line| !line.trim().is_empty()).take(20).any(is_iges) {
            Ok(Self::Iges)
        } else if start.starts_with('<') {
            Ok(Self::Gismo)
        } else if matches!(words[..], [class, "1", "0", n] if class.len() == 3 && is_integer(class) && is_integer(n))
        {
            Ok(Self::GoTools)
        } else if start.starts_with('#') || words[0] == "PATCH" || first.split_whitespace().all(is_integer) {
            Ok(Self::GeoPdes)
        } else if let Some((_, advice)) = FOREIGN.iter().find(|(opening, _)| start.starts_with(opening)) {
            unknown(advice)
        } else {
            unknown("the content is none of STEP, IGES, GeoPDEs text, G+Smo XML and GoTools .g2")
        }
    }
}
