//! Why a problem could not be solved.

use std::path::PathBuf;

use nurbs_geom::Defect;

/// What a user's boundary function can fail with.
pub type DataError = Box<dyn std::error::Error + Send + Sync>;

/// Why a problem could not be solved. Fields count from 0 and messages from 1.
///
/// A solve that merely misses its tolerance is no error: see [`Report::shortfall`](crate::Report::shortfall).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or argument has a value that makes no sense.
    #[error("`{name}` {reason}")]
    Invalid {
        /// The setting, by the name that it has in a case file.
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// A boundary condition cannot be applied.
    #[error("boundary condition {}: {reason}", index + 1)]
    Condition {
        /// Its place among the problem's conditions.
        index: usize,
        /// Why not.
        reason: String,
    },
    /// A material cannot be applied.
    #[error("material {}: {reason}", index + 1)]
    #[non_exhaustive]
    Material {
        /// Its place among the problem's materials.
        index: usize,
        /// Why not.
        reason: String,
    },
    /// A plane cannot be applied.
    #[error("plane {}: {reason}", index + 1)]
    #[non_exhaustive]
    Plane {
        /// Its place among the problem's planes.
        index: usize,
        /// Why not.
        reason: String,
    },
    /// Some faces have no boundary condition.
    #[error("no boundary condition is given for {}; name them, or add a condition for the rest", faces_in_words(.0))]
    Uncovered(Vec<usize>),
    /// The geometry has a defect that this problem cannot live with.
    #[error("the geometry cannot be solved on: {0}")]
    Defect(Defect),
    /// Bodies that touch or overlap could not be united.
    #[error("{reason}")]
    #[non_exhaustive]
    Uniting {
        /// The faces that are to blame.
        faces: Vec<usize>,
        /// Why not, and where.
        reason: String,
    },
    /// The problem as a whole has no solution, or no unique one.
    #[error("{0}")]
    IllPosed(String),
    /// The discretisation does not fit in the memory.
    #[error(
        "{unknowns:.0} unknowns need about {:.1} GB, but the limit is {:.1} GB; {advice}",
        needed / 1e9,
        limit / 1e9
    )]
    Memory {
        /// The number of unknowns.
        unknowns: f64,
        /// The bytes that they need.
        needed: f64,
        /// The bytes that there are.
        limit: f64,
        /// What to lower.
        advice: &'static str,
    },
    /// A function that gives boundary data failed.
    #[error("the boundary data failed: {0}")]
    Data(#[source] DataError),
    /// A solution could not be written or read.
    #[error("{}: {reason}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        reason: String,
    },
    /// The linear solver broke down, however accurate the integrals were made.
    #[error(
        "the linear solver broke down, also with more accurate integrals; faces may overlap or be degenerate"
    )]
    Breakdown,
    /// The monitor asked to stop.
    #[error("the computation was stopped")]
    Stopped,
    /// A geometry file could not be read.
    #[error(transparent)]
    Read(#[from] cad_io::Error),
    /// A surface could not be built.
    #[error(transparent)]
    Geometry(#[from] nurbs_geom::Error),
    /// A space or an operator could not be built.
    #[error(transparent)]
    Operator(bem_operators::Error),
    /// The iterative solver refused its input.
    #[error(transparent)]
    Solver(#[from] krylov::Error),
}

impl From<bem_operators::Error> for Error {
    fn from(error: bem_operators::Error) -> Self {
        if matches!(error, bem_operators::Error::Stopped) { Self::Stopped } else { Self::Operator(error) }
    }
}

impl Error {
    /// Whether the input is at fault, as opposed to the computation or the machine.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::Stopped
                | Self::Breakdown
                | Self::Solver(_)
                | Self::Operator(bem_operators::Error::Compression(_))
        )
    }
}

pub(crate) fn require(holds: bool, name: &'static str, reason: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid { name, reason: reason() }) }
}

fn faces_in_words(faces: &[usize]) -> String {
    let numbers: Vec<String> = faces.iter().take(12).map(|face| (face + 1).to_string()).collect();
    let more = if faces.len() > numbers.len() {
        format!(" and {} more", faces.len() - numbers.len())
    } else {
        String::new()
    };
    format!("face{} {}{more}", if faces.len() == 1 { "" } else { "s" }, numbers.join(", "))
}
