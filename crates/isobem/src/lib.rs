//! Laplace and Helmholtz problems solved directly on NURBS surfaces from CAD, by fast isogeometric boundary elements.
//!
//! State a [`Problem`], solve it with some [`Numerics`], and ask the [`Solution`] for fields. Unless a level is fixed, the
//! solver picks degree and mesh, grades toward edges and refines until its error estimate meets the tolerance.
//!
//! ```
//! use isobem::{Condition, Faces, Incident, Numerics, Problem, Vec3, shapes};
//!
//! let back = [Vec3::new(-1.0, 0.0, 0.0)];
//! let solution = Problem::helmholtz(&shapes::sphere(), 1.0)
//!     .condition(Faces::All, Condition::sound_hard())
//!     .incident(Incident::plane_wave([1.0, 0.0, 0.0]))
//!     .watch_far_field(&back)
//!     .solve(&Numerics::new().tolerance(1e-4))?;
//! let echo = solution.far_field(&back)?[0];
//! assert!((echo.norm() - 0.46906).abs() < 1e-4); // from Mie's series
//! # Ok::<(), isobem::Error>(())
//! ```
//!
//! [`read`] opens a geometry file, and [`capacitance()`] gives the Maxwell matrix of its bodies. Bodies may be of a
//! [`Material`], and stand on a [`Plane`].
//!
//! # Conventions
//!
//! The time factor is `e^(−iωt)` and `G = e^(iκr)/(4πr)`. Normals point out of the solid, in interior problems too.
//! Conditions hold for the total field. Lengths are metres. Faces and bodies count from 0 in the API and from 1 in messages.

mod adapt;
mod capacitance;
mod error;
mod error_map;
mod estimate;
mod excitation;
mod formulation;
mod goal;
mod measure;
mod numerics;
mod piecewise;
mod problem;
mod report;
mod scene;
mod solution;
mod solve;
mod study;
mod sweep;

pub use bem_operators::{BoundaryPoint, Compression, Storage, Team};
pub use cad_io::{Model, ReadOptions, Unit, read, read_with};
pub use capacitance::{Capacitance, capacitance};
pub use error::{DataError, Error};
pub use num_complex::Complex64;
pub use numerics::{Formulation, Numerics, Preconditioner, Solver};
pub use nurbs_geom::{Affine, Surface, Vec3, shapes};
pub use problem::{Condition, Data, Faces, Incident, Material, Medium, Problem};
pub use report::{Bottleneck, Headline, Progress, Report, Shortfall, Size, Step, Warning};
pub use scene::{Domain, Plane};
pub use solution::{
    Conductor, Densities, Directivity, Field, PeakField, Placement, Solution, VACUUM_PERMITTIVITY,
    sound_pressure_level, target_strength,
};
pub use study::{Monostatic, Preview, Sweep};
pub use {bem_operators, cad_io, nurbs_geom};
