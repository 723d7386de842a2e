//! Splines on rectangles of the patches, each with knots of its own, so that a fine spot costs nothing elsewhere on its patch.

use std::ops::Range;
use std::sync::Arc;

use bem_operators::{Mesh, Space};
use num_complex::Complex64;
use nurbs_geom::{KnotVector, Piece, Surface};
use splines::TensorSpline;

use crate::error::Error;

/// A space whose patches are pieces of a surface's patches. It is cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct PiecewiseSpace {
    /// The surface as the user knows it.
    pub(crate) surface: Surface,
    pub(crate) pieces: Arc<[Piece]>,
    /// On the [subdivided](Surface::subdivided) surface.
    pub(crate) splines: Space,
}

/// `σ` and `μ`, unless they vanish.
pub(crate) type Coefficients = [Option<Vec<Complex64>>; 2];

impl PiecewiseSpace {
    /// With each patch as one piece.
    pub(crate) fn whole(splines: Space) -> Self {
        let pieces = (0..splines.patch_count()).map(Piece::whole).collect();
        Self { surface: splines.surface().clone(), pieces, splines }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.pieces.len() == self.surface.patches().len()
    }

    pub(crate) fn pieces_of(&self, patch: usize) -> Range<usize> {
        self.pieces.partition_point(|p| p.patch < patch)..self.pieces.partition_point(|p| p.patch <= patch)
    }

    /// The piece at a point of a patch, and the point's parameters there. On a cut it is the piece that follows.
    pub(crate) fn locate(&self, patch: usize, parameters: [f64; 2]) -> (usize, [f64; 2]) {
        let holds = |&n: &usize| {
            let within =
                |([low, high], at): ([f64; 2], f64)| (low <= at || low == 0.0) && (at < high || high == 1.0);
            self.pieces[n].bounds.into_iter().zip(parameters).all(within)
        };
        let n = self.pieces_of(patch).find(holds).unwrap_or(self.pieces_of(patch).start);
        (n, [0, 1].map(|d| self.pieces[n].to_own(d, parameters[d])))
    }

    /// A piece's knots in its patch's parameter.
    fn knots(&self, piece: usize, direction: usize) -> Vec<f64> {
        let own = self.splines.knots(piece)[direction].knots();
        own.iter().map(|&at| self.pieces[piece].to_patch(direction, at)).collect()
    }

    /// The same functions on whole patches, across which every piece's knot lines then run.
    pub(crate) fn on_whole_patches(&self, densities: &Coefficients) -> Result<(Space, Coefficients), Error> {
        let (degree, mut mesh) = (self.splines.degree(), Mesh::new(&self.surface));
        for (n, piece) in self.pieces.iter().enumerate() {
            (0..2).try_for_each(|d| insert_knots(&mut mesh, piece.patch, d, &self.knots(n, d), degree))?;
        }
        let whole = Space::new(mesh, degree)?;
        let embed = |density: &Vec<Complex64>| {
            let mut embedded = vec![Complex64::ZERO; whole.dimension()];
            (0..self.pieces.len()).try_for_each(|piece| self.embed(piece, density, &whole, &mut embedded))?;
            Ok(embedded)
        };
        let [sigma, mu] = densities.each_ref().map(|density| density.as_ref().map(embed).transpose());
        let refused = |error: splines::Error| Error::Operator(error.into());
        Ok((whole, [sigma.map_err(refused)?, mu.map_err(refused)?]))
    }

    /// Inserts into one piece's spline the knots that the other pieces of its patch have brought.
    fn embed(
        &self,
        piece: usize,
        from: &[Complex64],
        whole: &Space,
        to: &mut [Complex64],
    ) -> Result<(), splines::Error> {
        let (patch, degree) = (self.pieces[piece].patch, whole.degree());
        let targets = whole.knots(patch).map(KnotVector::knots);
        // The mesh has merged knots that differ by round-off.
        let [u, v] = [0, 1].map(|d| {
            let nearest =
                |at: f64| targets[d].iter().copied().min_by(|a, b| (a - at).abs().total_cmp(&(b - at).abs()));
            KnotVector::new(degree, self.knots(piece, d).into_iter().filter_map(nearest).collect())
        });
        let coefficients =
            from[self.splines.unknowns(piece)].iter().map(|value| [value.re, value.im]).collect();
        let mut spline = TensorSpline::new([u?, v?], coefficients)?;
        let domains = spline.knots().each_ref().map(KnotVector::domain);
        for (d, [low, high]) in domains.into_iter().enumerate() {
            for same in targets[d].chunk_by(|a, b| a == b).filter(|same| low < same[0] && same[0] < high) {
                for _ in spline.knots()[d].multiplicity(same[0])..same.len() {
                    spline = spline.insert_knot(d, same[0])?;
                }
            }
        }
        let [i, j] = [0, 1].map(|d| targets[d].partition_point(|&at| at < domains[d][0]));
        let rows = to[whole.unknowns(patch)].chunks_mut(whole.knots(patch)[0].dimension()).skip(j);
        for (to, from) in rows.zip(spline.coefficients().chunks(spline.knots()[0].dimension())) {
            to[i..].iter_mut().zip(from).for_each(|(to, &[re, im])| *to = Complex64::new(re, im));
        }
        Ok(())
    }
}

/// Makes a mesh hold a knot vector of this degree, with its multiplicities.
pub(crate) fn insert_knots(
    mesh: &mut Mesh,
    patch: usize,
    direction: usize,
    knots: &[f64],
    degree: usize,
) -> Result<(), bem_operators::Error> {
    knots.chunk_by(|a, b| a == b).try_for_each(|same| {
        mesh.insert_with_regularity(
            patch,
            direction,
            same[0],
            degree.saturating_add(1).saturating_sub(same.len()),
        )
    })
}
