//! IGES in its fixed-width text form.
//!
//! [`file`](mod@file) splits the text into entities. [`curves`] and [`surfaces`] give them their geometry,
//! [`faces`] and [`boundary`] their trims. [`members`] finds those that make up the model, and [`structure`]
//! places them.

mod boundary;
mod curves;
mod faces;
mod file;
mod labels;
mod members;
mod names;
mod structure;
mod surfaces;
mod write;

pub(crate) use structure::read;
pub(crate) use write::write;
