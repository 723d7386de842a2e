//! Readers and writers for IGES, STEP and spline geometry files, with untrimming.

mod bounds;
mod brep;
mod error;
mod fit;
mod format;
mod iges;
pub mod limits;
mod model;
mod multipatch;
mod number;
mod read;
mod root;
mod step;
pub mod text;
mod unit;
mod untrim;
pub mod vtu;
mod write;

pub use error::{Cause, Error};
pub use format::Format;
pub use model::{Model, Note};
pub use read::{ReadOptions, read, read_bytes, read_with};
pub use unit::{Unit, UnknownUnit};
pub use write::write;
