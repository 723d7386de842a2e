//! NURBS patches, multipatch surfaces, their topology, and exact shapes.

mod affine;
mod curve;
mod error;
mod grid;
mod mapping;
mod patch;
mod search;
mod sweep;
mod vec3;

pub use affine::Affine;
pub use curve::NurbsCurve;
pub use error::Error;
pub use mapping::{Break, Mapping, Side, SurfacePoint};
pub use patch::NurbsPatch;
pub use search::{Foot, Projector, closest_point};
pub use splines::KnotVector;
pub use vec3::Vec3;
