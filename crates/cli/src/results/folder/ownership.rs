//! Telling the files that the program wrote, in this or an earlier version, from all others.
//!
//! A name proves nothing, since a user may put a report of their own in the place of ours. So a file is known by how it
//! begins, and only a kind of file without a mark by being listed in the folder's summary.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Component, Path};

use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::results::{CAPACITANCE, FAR_FIELD, NETLIST, REPORT, SOLUTION, SUMMARY, SWEEP, VALUES};

/// All marks lie within this many bytes of a file's start.
const HEAD_BYTES: u64 = 4096;

/// What the program writes near the start of each file whose name has one of these endings.
struct Mark {
    endings: &'static [&'static str],
    text: &'static str,
}

const MARKS: [Mark; 11] = [
    Mark { endings: &[CAPACITANCE], text: "maxwell_farads," },
    Mark { endings: &[SWEEP], text: "frequency,wavenumber,converged," },
    Mark { endings: &[NETLIST, ".frd"], text: "* Written by isobem" },
    Mark { endings: &[VALUES], text: "x,y,z,re,im,wrong_side" },
    Mark { endings: &[FAR_FIELD], text: "dx,dy,dz,re,im,ts_db" },
    Mark { endings: &[REPORT], text: "<link rel=\"icon\" href=\"data:,\">\n<title>isobem</title>" },
    Mark { endings: &[SOLUTION], text: "\"isobem-solution\"" },
    // A whole summary is known by its keys. This is for one that is cut short.
    Mark { endings: &[SUMMARY], text: "\n  \"wrong_side_points\": " },
    Mark {
        endings: &[".vtu"],
        text: "encoding=\"UTF-8\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" \
               header_type=\"UInt64\">\n<UnstructuredGrid>\n<Piece NumberOfPoints=",
    },
    Mark { endings: &[".dat", ".txt"], text: "# Written by isobem" },
    Mark { endings: &[".igs", ".iges"], text: "NURBS patches written by isobem" },
];

/// What a summary says about its folder. JSON of another program lacks these keys.
#[derive(Default, Deserialize)]
pub(super) struct Listing {
    pub(super) command: String,
    pub(super) name: String,
    pub(super) files: Vec<String>,
    #[serde(rename = "dofs")]
    _dofs: usize,
    #[serde(default)]
    pub(super) converged: bool,
    #[serde(default)]
    pub(super) interrupted: bool,
    /// Only a frequency of a sweep has it.
    pub(super) resumed: Option<bool>,
    pub(super) fingerprint: Option<String>,
    #[serde(default)]
    pub(super) frequencies: Vec<Listing>,
}

impl Listing {
    /// Without any name that leads out of the folder.
    pub(super) fn read(file: &Path) -> Option<Self> {
        let opened = file.is_file().then(|| File::open(file).ok())??;
        let mut listing: Self = serde_json::from_reader(std::io::BufReader::new(opened)).ok()?;
        listing.files.retain(|name| Path::new(name).components().eq([Component::Normal(name.as_ref())]));
        Some(listing)
    }

    pub(super) fn check_replaceable(&self, folder: &Path, name: &str) -> Result<()> {
        let path = folder.join(name);
        if is_foreign(&path, self.files.iter().any(|file| file == name)) {
            return Err(refusal(&path, "--out"));
        }
        Ok(())
    }

    /// The listed files that are still the program's own, and are not among `successors`.
    pub(super) fn files_without_successor(&self, folder: &Path, successors: &[String]) -> Vec<String> {
        let is_ours = |path: &Path| path.exists() && !is_foreign(path, true);
        let is_stale = |name: &&String| !successors.contains(name) && is_ours(&folder.join(name));
        self.files.iter().filter(is_stale).cloned().collect()
    }
}

/// Whether anything would be lost by replacing what is at `path`, other than the program's own output.
pub(super) fn is_foreign(path: &Path, is_listed: bool) -> bool {
    let Ok(metadata) = fs::symlink_metadata(path) else { return false };
    if !metadata.is_file() {
        return true;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    if metadata.len() == 0 || (name == SUMMARY && Listing::read(path).is_some()) {
        return false;
    }
    let applies =
        |ending: &&str| if ending.starts_with('.') { name.ends_with(ending) } else { name == *ending };
    match MARKS.iter().find(|mark| mark.endings.iter().any(applies)) {
        Some(mark) => !head(path).contains(mark.text),
        None => !is_listed,
    }
}

/// With the line ends that it was written with, which a copy through Windows may have changed.
fn head(path: &Path) -> String {
    let mut bytes = Vec::new();
    // What cannot be read shows no mark.
    let _ = File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).replace('\r', "")
}

pub(super) fn refusal(path: &Path, option: &str) -> Failure {
    Failure::input(format!(
        "{} exists, and is not what isobem wrote; move it, or choose another {option}",
        path.display()
    ))
}
