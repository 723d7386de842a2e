//! STEP exchange files (ISO 10303-21) in the shape schemas of AP203, AP214 and AP242.
//!
//! [`syntax`] turns the text into entities and [`file`](mod@file) gives access to their attributes. [`curves`] and
//! [`surfaces`] read geometry, [`topology`] faces and shells, [`units`] the contexts in which they are
//! measured, and [`assembly`] where each is placed. [`unread`] finds the shapes that are placed nowhere.

mod assembly;
mod curves;
mod file;
mod names;
mod surfaces;
mod syntax;
mod topology;
mod units;
mod unread;

pub(crate) use assembly::read;
