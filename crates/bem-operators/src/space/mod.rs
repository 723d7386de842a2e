//! Spline spaces: on each patch the tensor product of two B-spline bases, with no condition between patches.

mod superspace;

use std::ops::Range;
use std::sync::Arc;

use nurbs_geom::Surface;
use rustc_hash::FxHashMap;
use simd::Scalar;
use splines::{KnotVector, Span};

pub use superspace::Superspace;

use crate::{Error, Mesh};

/// The basis along one direction of a patch. Equal ones are shared, and so is whatever is computed from them.
#[derive(Debug)]
pub(crate) struct Axis {
    pub(crate) id: usize,
    pub(crate) knots: KnotVector,
    pub(crate) spans: Vec<Span>,
}

/// The space `S_{p,m}` of the paper, on any [`Mesh`]. It is cheap to clone.
///
/// Unknowns are numbered patch by patch, with the first direction fastest.
#[derive(Clone, Debug)]
pub struct Space(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    mesh: Mesh,
    degree: usize,
    axes: Vec<[Arc<Axis>; 2]>,
    offsets: Vec<usize>,
    /// The patches from this one on are images.
    first_image: usize,
}

impl Space {
    /// The highest degree.
    pub const MAX_DEGREE: usize = crate::error::MAX_DEGREE;

    /// Splines of this degree, as smooth as the mesh allows.
    pub fn new(mesh: Mesh, degree: usize) -> Result<Self, Error> {
        Self::with_images(mesh, degree, usize::MAX)
    }

    /// The same, where the patches from `first_image` on carry densities but no equations, as mirror images do. An operator's
    /// entries between two of them mean nothing, and are mostly not integrated.
    #[doc(hidden)]
    pub fn with_images(mesh: Mesh, degree: usize, first_image: usize) -> Result<Self, Error> {
        if degree > Self::MAX_DEGREE {
            return Err(Error::Degree(degree));
        }
        let mut known: FxHashMap<Vec<u64>, Arc<Axis>> = FxHashMap::default();
        let mut axis = |patch: usize, direction: usize| -> Result<Arc<Axis>, Error> {
            let all = mesh.knots(patch, direction);
            let inside = all[1..all.len() - 1].iter().map(|knot| degree + 1 - knot.regularity.min(degree));
            let knots =
                KnotVector::open(degree, &mesh.breaks(patch, direction), &inside.collect::<Vec<_>>())?;
            let (id, key) = (known.len(), knots.knots().iter().map(|knot| knot.to_bits()).collect());
            Ok(Arc::clone(
                known
                    .entry(key)
                    .or_insert_with(|| Arc::new(Axis { id, spans: knots.spans().collect(), knots })),
            ))
        };
        let (mut axes, mut offsets) = (Vec::new(), vec![0]);
        for patch in 0..mesh.surface().patches().len() {
            let [u, v] = [axis(patch, 0)?, axis(patch, 1)?];
            offsets.push(offsets[patch] + u.knots.dimension() * v.knots.dimension());
            axes.push([u, v]);
        }
        Ok(Self(Arc::new(Parts { mesh, degree, axes, offsets, first_image })))
    }

    /// The paper's space: this degree on the geometry's knot spans, each halved `level` times.
    pub fn uniform(surface: &Surface, degree: usize, level: usize) -> Result<Self, Error> {
        Self::new(Mesh::uniform(surface, level)?, degree)
    }

    /// Its mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.0.mesh
    }

    /// The surface that it lives on.
    pub fn surface(&self) -> &Surface {
        self.0.mesh.surface()
    }

    /// The degree in each direction.
    pub fn degree(&self) -> usize {
        self.0.degree
    }

    /// The number of unknowns.
    pub fn dimension(&self) -> usize {
        self.0.offsets[self.patch_count()]
    }

    /// The number of patches.
    pub fn patch_count(&self) -> usize {
        self.0.axes.len()
    }

    /// The unknowns of a patch, which must exist.
    pub fn unknowns(&self, patch: usize) -> Range<usize> {
        self.0.offsets[patch]..self.0.offsets[patch + 1]
    }

    /// The knot vectors of a patch, which must exist.
    pub fn knots(&self, patch: usize) -> [&KnotVector; 2] {
        self.0.axes[patch].each_ref().map(|axis| &axis.knots)
    }

    /// The value at `(u, v)` on a patch of the function with these coefficients, one for each unknown.
    pub fn evaluate<T: Scalar>(&self, coefficients: &[T], patch: usize, parameters: [f64; 2]) -> T {
        let mut values = [[0.0; Self::MAX_DEGREE + 1]; 2];
        let count = self.degree() + 1;
        let [first_u, first_v] = [0, 1].map(|d| {
            let span = self.knots(patch)[d].span_at(parameters[d]);
            self.knots(patch)[d].basis(span, parameters[d], &mut values[d][..count]);
            span.first
        });
        let mut sum = T::default();
        for j in 0..count {
            for i in 0..count {
                sum +=
                    coefficients[self.index(patch, first_u + i, first_v + j)] * (values[0][i] * values[1][j]);
            }
        }
        sum
    }

    pub(crate) fn is_image(&self, patch: usize) -> bool {
        patch >= self.0.first_image
    }

    pub(crate) fn axis(&self, patch: usize, direction: usize) -> &Axis {
        &self.0.axes[patch][direction]
    }

    /// The number of the unknown `(i, j)` of a patch.
    #[inline]
    pub(crate) fn index(&self, patch: usize, i: usize, j: usize) -> usize {
        self.0.offsets[patch] + i + j * self.axis(patch, 0).knots.dimension()
    }
}
