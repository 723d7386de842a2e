//! Why a matrix could not be built or applied.

/// Why a matrix could not be built or applied.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The tolerance is not between 0 and 1.
    #[error("the tolerance {0} is not between 0 and 1")]
    Tolerance(f64),
    /// A point has a coordinate that is not finite.
    #[error("point {0} has a coordinate that is not finite")]
    Point(usize),
    /// The leaves of the tree are not numbered 0, 1, … with each number once.
    #[error("the leaves of the cluster tree are not numbered 0, 1, … with each number once")]
    LeafNumbers,
    /// A leaf names an unknown beyond the dimension, or differs between rows and columns.
    #[error("the unknowns of leaf {leaf} exceed the dimension, or differ between rows and columns")]
    Indices {
        /// The leaf's number.
        leaf: usize,
    },
    /// An expansion lacks a channel, or its weights do not match its unknowns and sites.
    #[error("the expansion of leaf {leaf} needs one block of unknowns × sites for each channel")]
    ExpansionShape {
        /// The leaf's number.
        leaf: usize,
    },
    /// A chart's grid has the wrong size, or a weight that is not positive.
    #[error("the grid of chart {chart} needs a site and a positive weight for each pair of parameters")]
    Grid {
        /// The chart's number.
        chart: usize,
    },
    /// A cluster with a far field has leaves in several charts, so it cannot be interpolated.
    #[error(
        "a far cluster spans several charts; give each a branch, and use `Admissibility::within_branches`"
    )]
    ClusterSpansCharts,
    /// The degree of interpolation is too high, or there is more than one channel.
    #[error("interpolation takes one channel and a degree of at most {0}")]
    Interpolation(usize),
    /// A near block does not match its leaves.
    #[error("the near block of leaves {} and {} does not match their sizes", leaves[0], leaves[1])]
    BlockShape {
        /// The leaves of its rows and columns.
        leaves: [usize; 2],
    },
    /// A vector has the wrong length.
    #[error("a vector has {found} entries, but the matrix has dimension {expected}")]
    Dimension {
        /// The matrix's dimension.
        expected: usize,
        /// The vector's length.
        found: usize,
    },
    /// The kernel's values are not those of the [`SphericalWave`](crate::SphericalWave) that it claims to be.
    #[error("the kernel's values differ from those of its `spherical_wave`")]
    SphericalWave,
    /// A wavenumber is not finite, or makes the wave grow.
    #[error("the wavenumber {0} is not finite, or has a negative imaginary part")]
    Wavenumber(num_complex::Complex64),
    /// Members of a team computed different bases from the same input.
    #[error("the processes round differently; give them the same instruction set with ISOBEM_SIMD")]
    MembersDisagree,
}

pub(crate) fn check_lengths<T>(expected: usize, vectors: &[&[T]]) -> Result<(), Error> {
    match vectors.iter().find(|x| x.len() != expected) {
        Some(x) => Err(Error::Dimension { expected, found: x.len() }),
        None => Ok(()),
    }
}
