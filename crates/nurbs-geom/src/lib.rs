//! NURBS patches, multipatch surfaces with their topology, closest points, and exact shapes.
//!
//! A patch is any [`Mapping`] F of the unit square into space. The usual one is the [`NurbsPatch`]
//!
//! ```text
//!            Σ wᵢⱼ Pᵢⱼ Nᵢ(u) Nⱼ(v)
//! F(u, v) = ───────────────────────,    n = (∂ᵤF × ∂ᵥF) / J,    J = |∂ᵤF × ∂ᵥF|,
//!              Σ wᵢⱼ Nᵢ(u) Nⱼ(v)
//! ```
//!
//! with B-splines N, control points P and weights w > 0. A [`SurfaceBuilder`] takes loose patches, in any
//! order and orientation, and makes a [`Surface`]:
//!
//! 1. It measures each patch, drops those with no area, and refuses those that are folded.
//! 2. It finds the [`Interface`]s: the ranges of sides that are the same curve. T-junctions, seams, poles
//!    and different parametrisations are all allowed.
//! 3. It turns patches so that neighbours run along their common edge in opposite senses, and so that the
//!    volume ⅓ ∮ x · n dS of each closed shell is positive.
//! 4. It turns a shell that lies inside an odd number of others inwards: that is a cavity.
//!
//! What it changed is a [`Repair`], what stays wrong is a [`Defect`], and what makes no surface at all is an
//! [`Error`]. Each names its face and [`Place`].
//!
//! ```
//! use nurbs_geom::{Affine, Location, Surface, Vec3, shapes};
//!
//! let outer = shapes::sphere().transformed(&Affine::scaling(2.0))?;
//! let hollow = Surface::union(&[outer, shapes::cube()])?;
//! assert_eq!((hollow.body_count(), hollow.shell_is_cavity(1)), (1, true));
//! assert!((hollow.volume().unwrap() - (32.0 / 3.0 * std::f64::consts::PI - 1.0)).abs() < 1e-11);
//! assert_eq!(hollow.locate(Vec3::new(0.5, 0.5, 0.5)), Location::Outside);
//! # Ok::<(), nurbs_geom::Error>(())
//! ```
//!
//! # Tolerances
//!
//! All are relative. The size is the diagonal of the box round a solid.
//!
//! | question | answer |
//! |---|---|
//! | Which points are the same? | Those within 10⁻⁹ of the size, or within the rounding of their coordinates. |
//! | Which gaps are sewn? | Up to 10⁻⁵ of the size, or [`SurfaceBuilder::tolerance`]; narrowest first, and none wider than a quarter of either patch. |
//! | Which sides are poles? | Those with no partner that lie within the sewing tolerance of a point, and are either ten times shorter than their patch is wide or a pinhole in a surface that is closed round them. |
//! | Which patches have no area? | Those thinner than 10⁻⁹ of the size; and those thinner than the sewing tolerance that are crumpled or keep the surface from closing. |
//! | What is a fold? | A jump of the normal to its opposite, with more than 10⁻⁵ of the patch beyond it; or a tight loop in which a patch passes through itself. |
//! | What is a [`Defect::Gap`]? | Two free edges that are side by side, less than 3 % of their length apart. |
//! | Which shells touch? | Those nearer than twice the largest gap, or 10⁻⁹ of the size of the model; with a given tolerance, up to 10⁻⁶ of that size. |
//! | Which shells cross themselves? | Those with a patch that passes through another by more than 10⁻³ of the shell's size. |
//!
//! These tests sample each smooth piece; they are not proofs.

mod affine;
mod bounds;
mod curve;
mod error;
mod mapping;
mod part;
mod partition;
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
pub use mapping::{Break, Mapping, NurbsPatch, Piece, Side, SurfacePoint};
pub use report::{Defect, Place, Repair};
pub use search::{Foot, Projector, closest_point};
pub use sewing::{Interface, Segment};
pub use splines::KnotVector;
pub use surface::{ArrangedPatch, ArrangedShell, Arrangement, Location, Surface, SurfaceBuilder};
pub use vec3::Vec3;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
