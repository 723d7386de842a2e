//! IGES in its fixed-width text form.
//!
//! [`file`](mod@file) splits the text into entities. [`curves`] and [`surfaces`] give them their geometry,
//! [`faces`] their trims, and [`structure`] finds those that make up the model.

mod curves;
mod faces;
mod file;
mod names;
mod structure;
mod surfaces;
mod write;

pub(crate) use structure::read;
pub(crate) use write::write;
