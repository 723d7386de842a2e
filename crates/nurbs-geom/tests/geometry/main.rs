//! Geometry against closed forms and identities. One binary, so that it links once.

mod defects;
mod fixtures;
mod nurbs;
mod queries;
mod sewing;
mod shapes;
