//! Whether the results will fit on the disk. The sizes err on the low side, so that a job that fits is not refused.

use std::path::Path;

use isobem::Size;

use crate::case::Output;
use crate::failure::{Failure, Result};
use crate::wording::bytes;

/// A computed number in a table, with its comma. Coordinates are often short, and are not counted.
const BYTES_PER_CELL: f64 = 19.0;
/// A point of a slice or volume, with its cell and the total field.
const BYTES_PER_SAMPLE: f64 = 90.0;
/// A coefficient in `solution.json`.
const BYTES_PER_UNKNOWN: f64 = 24.0;
/// A node of a cell in `surface.vtu`. Each element has a cell of at least this order.
const BYTES_PER_NODE: f64 = 100.0;
const LEAST_ORDER: usize = 2;
/// The scripts and the coarsest picture, whose fields are complex for sound.
const BYTES_PER_REPORT: f64 = 220e3;
const BYTES_PER_REPORT_OF_SOUND: f64 = 280e3;
const BYTES_PER_SUMMARY: f64 = 4e3;

/// The bytes that the results at one frequency take.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    tables: f64,
    report: f64,
    others: f64,
}

impl Demand {
    /// `size` is that of the first mesh.
    pub(crate) fn new(output: &Output, size: &Size, is_sound: bool) -> Self {
        // The value with its level and phase, or the real part alone.
        let (of_value, of_gradient) = if is_sound { (4, 6) } else { (1, 3) };
        let of_point = of_value + of_gradient * usize::from(output.has_gradient);
        let [points, directions] =
            [&output.points, &output.directions].map(|list| list.as_ref().map_or(0, Vec::len));
        let samples: usize =
            output.lattices.iter().map(|lattice| lattice.counts.iter().product::<usize>()).sum();
        let nodes =
            size.elements * (size.degree.max(LEAST_ORDER) + 1).pow(2) * usize::from(output.has_surface);
        let report = if is_sound { BYTES_PER_REPORT_OF_SOUND } else { BYTES_PER_REPORT };
        Self {
            tables: BYTES_PER_CELL * (of_point * points + of_value * directions) as f64,
            report: report * f64::from(output.has_report),
            others: BYTES_PER_SUMMARY
                + BYTES_PER_SAMPLE * samples as f64
                + BYTES_PER_UNKNOWN * size.dofs as f64
                + BYTES_PER_NODE * nodes as f64,
        }
    }

    pub(crate) fn of_one(self) -> f64 {
        self.tables + self.report + self.others
    }

    /// For `new` further folders, and the files that gather `all` frequencies.
    pub(crate) fn of_sweep(self, new: usize, all: usize) -> f64 {
        self.of_one() * new as f64 + self.tables * all as f64 + self.report
    }

    /// Refuses if the folder's disk has fewer bytes free than are `needed`.
    pub(crate) fn check(needed: f64, folder: &Path) -> Result<()> {
        match free_bytes(folder) {
            Some(free) if free < needed => Err(Failure::input(format!(
                "the results need at least {}, but the disk of {} has {} free; make room, choose another --out, or ask \
                 for less in [output]",
                bytes(needed),
                folder.display(),
                bytes(free)
            ))),
            _ => Ok(()),
        }
    }
}

/// What this user may still write to a folder that exists, where the system tells.
#[cfg(unix)]
pub(crate) fn free_bytes(folder: &Path) -> Option<f64> {
    let name = std::ffi::CString::new(folder.as_os_str().as_encoded_bytes()).ok()?;
    // Some network file systems give zero for all sizes.
    let disk = rustix::fs::statvfs(name.as_c_str()).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail as f64 * disk.f_frsize as f64)
}

#[cfg(not(unix))]
pub(crate) fn free_bytes(_: &Path) -> Option<f64> {
    None
}
