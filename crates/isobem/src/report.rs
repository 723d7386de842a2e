//! What a solve tells about itself, while it runs and afterwards.

use std::fmt;

use bem_operators::Storage;
use nurbs_geom::{Defect, Vec3};

/// An event of a running computation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A discretisation is about to be assembled.
    Discretised(&'a Size),
    /// This fraction of the integrals is done.
    Assembling(f64),
    /// The matrix is being factorised.
    Factorising,
    /// The iterative solver has come this far with one right-hand side.
    Iterating {
        /// The iterations so far.
        iteration: usize,
        /// The relative residual.
        residual: f64,
        /// The residual to reach.
        target: f64,
    },
    /// This fraction of the residual is measured.
    Estimating(f64),
    /// A discretisation has been solved.
    Solved(&'a Step),
    /// Points are being evaluated.
    Evaluating {
        /// How many are done.
        done: usize,
        /// How many there are.
        total: usize,
    },
    /// Something that the user should know now. It is also kept in the [`Report`].
    Warning(&'a Warning),
}

/// The size of a discretisation.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// The splines' degree.
    pub degree: usize,
    /// The number of elements.
    pub elements: usize,
    /// The number of unknowns.
    pub dofs: usize,
    /// Dense or H².
    pub storage: Storage,
    /// The estimated peak of each process's memory, in bytes.
    pub memory: f64,
}

/// One number that stands for the results while they are being refined.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Headline {
    /// `C / 4πε₀` of the first body, in metres.
    Capacitance(f64),
    /// The largest magnitude of the field at the points by which the solution is judged.
    Field(f64),
    /// The largest magnitude of the far field.
    FarField(f64),
}

/// One solve in a sequence of refinements.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// Its discretisation.
    pub size: Size,
    /// The most iterations that a right-hand side took; zero for a direct solve.
    pub iterations: usize,
    /// The largest relative residual.
    pub residual: f64,
    /// The bytes of the operators' matrices, over all processes.
    pub operator_bytes: usize,
    /// The number of compressed blocks of each operator.
    pub far_blocks: usize,
    /// The estimated relative error; none at a fixed level.
    pub error_estimate: Option<f64>,
    /// The answer so far; none at a fixed level, unless the results need no further work.
    pub headline: Option<Headline>,
    /// Seconds for the mesh, the matrices and the right-hand sides.
    pub assembly_seconds: f64,
    /// Seconds for the preconditioner, the solver and the error estimate.
    pub solve_seconds: f64,
}

/// How a problem was solved.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// Every solve, the coarsest first. The result is the last one's. A loaded solution has none.
    pub steps: Vec<Step>,
    /// Why the tolerance was missed, if it was.
    pub shortfall: Option<Shortfall>,
    /// Where most of the error then comes from, unless the level is fixed.
    pub bottleneck: Option<Bottleneck>,
    /// Whether its matrices and its estimate both come from other frequencies of a [`Sweep`](crate::Sweep).
    pub is_interpolated: bool,
    /// What the user should know.
    pub warnings: Vec<Warning>,
    /// Seconds in all steps up to the linear solver.
    pub assembly_seconds: f64,
    /// Seconds in the linear solver and the error estimates. With the assembly's, they are the whole time.
    pub solve_seconds: f64,
}

impl Report {
    /// The step that gave the result.
    pub fn last(&self) -> Step {
        self.steps.last().copied().unwrap_or_default()
    }

    /// Whether the tolerance was met.
    pub fn converged(&self) -> bool {
        self.shortfall.is_none()
    }

    /// In words, what held the result back and where, if it misses the tolerance.
    pub fn failure(&self) -> Option<String> {
        let place = self.bottleneck.map_or(String::new(), |bottleneck| format!("; {bottleneck}"));
        self.shortfall.map(|shortfall| format!("{shortfall}{place}"))
    }
}

/// Where most of a result's error comes from. Fields count from 0 and messages from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bottleneck {
    /// The face with the largest part.
    pub face: usize,
    /// The worst place on it.
    pub position: Vec3,
    /// The watched point with the largest error, unless another result is worse.
    pub point: Option<Vec3>,
    /// Whether the mesh is good enough, but the result is the small difference of large terms.
    pub is_cancellation: bool,
}

impl fmt::Display for Bottleneck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = if self.is_cancellation { "terms that nearly cancel" } else { "the mesh" };
        write!(f, "most of the error is from {cause} on face {} near {}", self.face + 1, self.position)?;
        self.point.map_or(Ok(()), |point| write!(f, ", and it is largest at the point {point}"))
    }
}

/// Why a result misses its tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shortfall {
    /// The linear solver stopped at this relative residual.
    Residual(f64),
    /// The next refinement would not fit in the memory limit.
    Memory,
    /// The next refinement would not end within the time limit.
    Time,
    /// Refinement no longer lowers the estimate.
    Stagnation,
    /// The linear solver broke down on the next refinement.
    Breakdown,
    /// The [interrupt](crate::Numerics::interrupt) came first.
    Interrupted,
    /// The gaps between the faces, or their deviation from the file, allow no more.
    Geometry,
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Residual(residual) => write!(f, "the linear solver did not converge: its relative residual is {residual:.1e}"),
            Self::Memory => f.write_str("the tolerance was not met: a finer mesh would exceed the memory limit"),
            Self::Time => f.write_str("the tolerance was not met: a finer mesh would exceed the time limit"),
            Self::Breakdown => f.write_str("the tolerance was not met: the linear solver broke down on a finer mesh"),
            Self::Interrupted => f.write_str("the tolerance was not met: the run was interrupted"),
            Self::Geometry => f.write_str(
                "the tolerance was not met: the gaps between the faces, or their deviation from the file, allow no more; `info` \
                 tells where they are",
            ),
            Self::Stagnation => f.write_str(
                "the tolerance was not met: refining no longer helps; the geometry's precision, round-off or a field that is \
                 infinite at a requested point may set the limit",
            ),
        }
    }
}

/// Something that may spoil a result. Fields count from 0 and messages from 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Warning {
    /// The mesh is too coarse for the wavelength.
    Underresolved {
        /// The worst face.
        face: usize,
        /// Its unknowns to a wavelength.
        per_wavelength: f64,
    },
    /// The single-layer formulation is used at a frequency at which the inside of a body may resonate.
    Resonance,
    /// Two faces cross or lie so close that their integrals may miss the tolerance.
    Quadrature {
        /// The faces.
        faces: [usize; 2],
        /// A point near the place.
        position: Vec3,
    },
    /// The geometry has a defect that this problem can live with.
    Defect(Defect),
    /// The field cannot be told from zero at any watched point, so its error is relative to the terms that cancel there.
    Vanishing {
        /// It is no larger than this.
        bound: f64,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Underresolved { face, per_wavelength } => write!(
                f,
                "the mesh is too coarse for this frequency: face {} has {per_wavelength:.1} unknowns to a wavelength; raise the \
                 level or leave it out",
                face + 1
            ),
            Self::Resonance => f.write_str(
                "the single-layer formulation fails where a body's inside resonates, as it may here",
            ),
            Self::Quadrature { faces: [a, b], position: Vec3 { x, y, z } } => write!(
                f,
                "faces {} and {} cross or nearly touch near ({x:.4}, {y:.4}, {z:.4}); integrals there may miss the tolerance",
                a + 1,
                b + 1
            ),
            Self::Vanishing { bound } => write!(
                f,
                "the field cannot be told from zero at any of the points: it is below {bound:.1e}, and the error estimate is \
                 relative to the terms that cancel there"
            ),
            Self::Defect(defect) => write!(f, "{defect}; the surface is solved as an open one"),
        }
    }
}
