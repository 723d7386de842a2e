//! Readers and writers for IGES, STEP and spline geometry files, with untrimming.
//!
//! [`read()`] tells a file's [`Format`] from its content and returns a [`Model`]: a sewn, oriented
//! [`Surface`](nurbs_geom::Surface) of untrimmed NURBS patches, in metres.
//!
//! 1. A reader turns the file into faces. An entity that might bound a body and is not understood is an
//!    [`Error`] that names it; loose curves and annotation become [`Note`]s.
//! 2. Each trimmed face is cut into four-sided patches, which keep the face's number. They are exact on
//!    planes and between parameter lines, and elsewhere within [`Model::deviation`].
//! 3. The patches are sewn, at a distance taken from the file's own precision and size.
//! 4. Closedness, normals and solid angles are checked. What looks misread is a [`Note::Doubtful`].
//!
//! ```
//! let square = "200 1 0 0\n3 0\n2 2\n0 0 1 1\n2 2\n0 0 1 1\n0 0 0\n20 0 0\n0 20 0\n20 20 0\n";
//! let options = cad_io::ReadOptions::new().unit(cad_io::Unit::MILLIMETRE);
//! let model = cad_io::read_bytes(square.as_bytes(), &options)?;
//! assert_eq!(model.format(), cad_io::Format::GoTools);
//! assert!((model.surface().area() - 4e-4).abs() < 1e-15);
//! # Ok::<(), cad_io::Error>(())
//! ```
//!
//! A [`Union`] is the outer skin of solids that touch or overlap.
//!
//! [`write()`] saves a surface as GeoPDEs text, IGES or VTU, and [`vtu`] writes fields for ParaView.
//! [`limits`] lists the bounds on what a file may ask for.

mod assemble;
mod audit;
mod bounds;
mod brep;
mod coincident;
mod content;
mod error;
mod fit;
mod format;
mod gzip;
mod iges;
pub mod limits;
mod mend;
mod model;
mod multipatch;
mod number;
mod options;
mod read;
mod root;
mod solid_angle;
mod step;
pub mod text;
mod unit;
mod unite;
mod untrim;
pub mod vtu;
mod write;
mod zip;

pub use error::{Cause, Error};
pub use format::Format;
pub use model::{Model, Note};
pub use options::ReadOptions;
pub use read::{read, read_bytes, read_with};
pub use unit::{Unit, UnknownUnit};
pub use unite::Union;
#[doc(hidden)]
pub use unite::{Filling, Partition, PartitionPatch, aperture};
pub use write::write;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
