//! The splines of one mesh as each region sees them.
//!
//! Densities are numbered by sides: those on the fronts of all pieces, then those on the backs. A region's operators and
//! potentials act on its *carrier*, which has a copy of each of its sides for each mirror image.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use bem_operators::{Mesh, Scalar, Space, SparseMatrix};
use num_complex::Complex64;
use nurbs_geom::{ArrangedPatch, ArrangedShell, Arrangement, Mapping, Piece, Surface};

use super::{Facing, Scene, Site};
use crate::error::Error;
use crate::piecewise::{PiecewiseSpace, insert_knots};

/// A patch of a carrier.
#[derive(Clone, Debug)]
struct Replica {
    /// The side that it copies, and that side's splines.
    side: usize,
    splines: Range<usize>,
    /// The factors on `σ` and on `μ`.
    weights: [f64; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Carrier {
    pub(crate) space: Space,
    /// None if it is all the sides, each once.
    replicas: Option<Vec<Replica>>,
    /// So many come first and are no images.
    originals: usize,
}

/// A mesh on a surface whose patches are these sides of another space's patches, or their images.
fn copied_mesh(
    surface: &Surface,
    from: &Space,
    facings: impl Iterator<Item = Facing>,
) -> Result<Mesh, Error> {
    let mut mesh = Mesh::new(surface);
    for (patch, facing) in facings.enumerate() {
        for (direction, knots) in from.knots(facing.patch).into_iter().enumerate() {
            insert_knots(
                &mut mesh,
                patch,
                direction ^ usize::from(facing.is_back),
                knots.knots(),
                from.degree(),
            )?;
        }
    }
    Ok(mesh)
}

impl Scene {
    /// The sides of the patches of a space on the surface, or on its pieces.
    pub(crate) fn facings_in(&self, space: &Space) -> Vec<Facing> {
        Site::facings((0..space.patch_count()).map(|patch| self.sites[space.surface().shell_of(patch)]))
    }

    /// The same splines on all sides.
    pub(crate) fn on_sides(&self, space: &PiecewiseSpace) -> Result<PiecewiseSpace, Error> {
        if self.is_plain() {
            return Ok(space.clone());
        }
        let mut pieces = Vec::new();
        for (side, facing) in self.facings.iter().enumerate() {
            for &Piece { bounds: [u, v], .. } in &space.pieces[space.pieces_of(facing.patch)] {
                pieces.push(Piece { patch: side, bounds: if facing.is_back { [v, u] } else { [u, v] } });
            }
        }
        let facings = self.facings_in(&space.splines).into_iter();
        let mesh = copied_mesh(&self.sides.subdivided(&pieces)?, &space.splines, facings)?;
        let splines = Space::new(mesh, space.splines.degree())?;
        Ok(PiecewiseSpace { surface: self.sides.clone(), pieces: pieces.into(), splines })
    }

    /// For each region.
    pub(crate) fn carriers(&self, space: &Space) -> Result<Arc<[Carrier]>, Error> {
        if self.is_plain() {
            return Ok(
                [Carrier { space: space.clone(), replicas: None, originals: space.patch_count() }].into()
            );
        }
        let facings = self.facings_in(space);
        (0..self.skins.len()).map(|region| self.carrier(region, space, &facings)).collect()
    }

    fn carrier(&self, region: usize, space: &Space, facings: &[Facing]) -> Result<Carrier, Error> {
        let surface = space.surface();
        let mut arrangement = Arrangement {
            shells: vec![ArrangedShell::default()],
            face_count: surface.face_count(),
            largest_gap: surface.largest_gap(),
            ..Arrangement::default()
        };
        let (mut replicas, mut originals) = (Vec::new(), 0);
        for image in self.images(region) {
            let mut end = 0;
            for (side, facing) in facings.iter().enumerate() {
                let splines = end..end + space.unknowns(facing.patch).len();
                end = splines.end;
                let own = surface.patches()[facing.patch].as_nurbs();
                let Some(own) = own.filter(|_| facing.region == region && image.moves(facing.flush)) else {
                    continue;
                };
                let moved = if image.is_identity() { own.clone() } else { own.transformed(&image.map)? };
                let mapping: Arc<dyn Mapping> =
                    Arc::new(if facing.is_back { moved.transposed() } else { moved });
                let (face, congruent) = (surface.face_of(facing.patch), Some(facing.patch));
                arrangement.patches.push(ArrangedPatch { mapping, face, shell: 0, congruent });
                // A reflection keeps the parameters here, and so turns the normal round. In a plane a patch is its own image.
                let turn = if image.is_reversing() { -1.0 } else { 1.0 };
                let weights = if facing.flush.is_some() { [2.0, 0.0] } else { [1.0, turn] };
                replicas.push(Replica { side, splines, weights: weights.map(|weight| weight * image.sign) });
                originals += usize::from(image.is_identity());
            }
        }
        let copied = replicas.iter().map(|replica| facings[replica.side]);
        let mesh = copied_mesh(&arrangement.build(Some(surface))?, space, copied)?;
        Ok(Carrier {
            space: Space::with_images(mesh, space.degree(), originals)?,
            replicas: Some(replicas),
            originals,
        })
    }
}

impl Carrier {
    /// The side that each of its patches is, unless that is an image.
    pub(crate) fn sides(&self) -> impl Iterator<Item = Option<usize>> {
        let side = |patch: usize| self.replicas.as_ref().map_or(patch, |replicas| replicas[patch].side);
        (0..self.space.patch_count()).map(move |patch| (patch < self.originals).then(|| side(patch)))
    }

    /// Its coefficients of `σ` and `μ`, from those on the sides.
    pub(crate) fn spread<'a>(
        &self,
        sides: [Option<&'a [Complex64]>; 2],
    ) -> [Option<Cow<'a, [Complex64]>>; 2] {
        [0, 1].map(|layer| {
            let density = sides[layer]?;
            let Some(replicas) = &self.replicas else { return Some(Cow::Borrowed(density)) };
            let of_replica = |replica: &Replica| {
                let weight = replica.weights[layer];
                density[replica.splines.clone()].iter().map(move |value| value * weight)
            };
            Some(Cow::Owned(replicas.iter().flat_map(of_replica).collect()))
        })
    }

    /// Whether its splines are those of the sides.
    pub(crate) fn is_identity(&self) -> bool {
        self.replicas.is_none()
    }

    /// A map into the sides' splines, continued to its own: for `σ` if `layer` is 0, and else for `μ`.
    pub(crate) fn trial_map<T: Scalar>(&self, map: &SparseMatrix<T>, layer: usize) -> SparseMatrix<T> {
        self.weighted_rows(map, |_, replica| replica.weights[layer])
    }

    /// The same for test functions, which have no images.
    pub(crate) fn test_functions<T: Scalar>(&self, map: &SparseMatrix<T>) -> SparseMatrix<T> {
        self.weighted_rows(map, |patch, _| f64::from(patch < self.originals))
    }

    fn weighted_rows<T: Scalar>(
        &self,
        map: &SparseMatrix<T>,
        weight: impl Fn(usize, &Replica) -> f64,
    ) -> SparseMatrix<T> {
        let Some(replicas) = &self.replicas else { return map.clone() };
        let rows = replicas.iter().enumerate().flat_map(|(patch, replica)| {
            let weight = weight(patch, replica);
            let row = move |spline| {
                map.row(spline)
                    .iter()
                    .filter(move |_| weight != 0.0)
                    .map(move |&(j, value)| (j, value * weight))
            };
            replica.splines.clone().map(row)
        });
        SparseMatrix::from_rows(map.columns(), rows)
    }
}
