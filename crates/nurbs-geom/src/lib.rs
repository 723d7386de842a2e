//! NURBS patches, multipatch surfaces, their topology, and exact shapes.

mod affine;
mod curve;
mod error;
mod grid;
mod mapping;
mod partition;
mod patch;
mod report;
mod search;
mod sewing;
pub mod shapes;
mod surface;
mod sweep;
mod vec3;

pub use affine::Affine;
pub use curve::NurbsCurve;
pub use error::Error;
pub use mapping::{Break, Mapping, Side, SurfacePoint};
pub use patch::NurbsPatch;
pub use report::{Defect, Place, Repair};
pub use search::{Foot, Projector, closest_point};
pub use sewing::{Interface, Segment};
pub use splines::KnotVector;
pub use surface::{Location, Surface, SurfaceBuilder};
pub use vec3::Vec3;
