//! What a command leaves in its folder.

mod answer;
pub(crate) mod circuit;
mod findings;
mod folder;
pub(crate) mod frd;
mod geometry;
mod names;
mod sampling;
mod summary;
pub(crate) mod tables;
pub(crate) mod vtk;

pub(crate) use answer::Answer;
pub(crate) use findings::{Findings, Sampled};
pub(crate) use folder::{Demand, Folder, file_names, free_bytes, replace_file, table_names};
pub(crate) use geometry::Description;
pub(crate) use sampling::{Profile, Trace};
pub(crate) use summary::{AppliedCondition, Communication, Summary};

pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const VALUES: &str = "values.csv";
pub(crate) const FAR_FIELD: &str = "far_field.csv";
pub(crate) const SWEEP: &str = "sweep.csv";
pub(crate) const CAPACITANCE: &str = "capacitance.csv";
pub(crate) const NETLIST: &str = "capacitance.cir";
pub(crate) const SOLUTION: &str = "solution.json";
pub(crate) const SURFACE: &str = "surface.vtu";
pub(crate) const REPORT: &str = "report.html";
