//! The stretches along which a face's boundary runs there and back, and so bounds nothing: seams, bridges
//! to holes, spikes, and both sides of a sliver.

use nurbs_geom::Vec3;

use super::Precision;
use crate::bounds::Bounds;
use crate::brep::Edge;
use crate::error::Result;
use crate::limits;

/// The fractions of a piece at which it is compared with others. They avoid its likely symmetries.
const PROBES: [f64; 3] = [0.47, 0.11, 0.87];
/// A piece shorter than so many tolerances is near its neighbours without running along them.
const STUB: f64 = 10.0;
/// The fraction of a seam's size by which its end may miss the edges that it meets.
const JOINT: f64 = 0.1;

/// A smooth part of an edge.
#[derive(Clone)]
pub(super) struct Piece {
    /// The index of the file's loop that holds it.
    pub home: usize,
    pub edge: Edge,
    pub ends: [Vec3; 2],
    pub size: f64,
    /// A box that holds it, bulges between its samples included.
    bounds: Bounds,
}

impl Piece {
    pub(super) fn new(home: usize, edge: Edge) -> Self {
        let bounds = Bounds::of(edge.points());
        let size = bounds.diagonal();
        Self { home, ends: edge.ends(), edge, size, bounds: bounds.grown(0.05 * size) }
    }

    fn at(&self, fraction: f64) -> Vec3 {
        let [start, end] = self.edge.curve.domain();
        self.edge.point(start + fraction * (end - start))
    }

    /// The parameter and distance of a point, if that is within the `tolerance`.
    fn foot(&self, point: Vec3, tolerance: f64) -> Option<(f64, f64)> {
        self.bounds
            .grown(tolerance)
            .contains(point)
            .then(|| self.edge.closest(point))
            .filter(|foot| foot.1 <= tolerance)
    }
}

/// What was taken out of a boundary.
#[derive(Default)]
pub(super) struct Seams {
    /// A point of one of them.
    pub point: Option<Vec3>,
    /// The dead ends, where the boundary turns back. Those of a true seam are poles of the surface.
    pub tips: Vec<Vec3>,
    /// The largest distance between the way there and the way back.
    pub width: f64,
    /// Whether an edge had to be shortened, because another doubles back over only a part of it.
    pub has_overlap: bool,
}

/// The pieces that do bound the face, and what is known of the rest.
pub(super) fn remove(pieces: &[Piece], precision: Precision) -> Result<(Vec<Piece>, Seams)> {
    let tolerance = precision.goal.accept;
    let mut seams = Seams::default();
    let (mut kept, mut removed) = (Vec::new(), Vec::new());
    for (index, piece) in pieces.iter().enumerate() {
        let parts = between_vertices(index, pieces, tolerance)?;
        let covers: Vec<Option<f64>> =
            parts.iter().map(|part| cancelled(part, index, pieces, tolerance)).collect();
        if covers.iter().all(Option::is_none) {
            kept.push(piece.clone());
            continue;
        }
        seams.has_overlap |= covers.iter().any(Option::is_none);
        for (part, cover) in parts.into_iter().zip(covers) {
            seams.width = seams.width.max(cover.unwrap_or(0.0));
            if cover.is_some() { removed.push(part) } else { kept.push(part) }
        }
        limits::curves(kept.len() + removed.len())?;
    }
    seams.point = removed.first().map(|piece| piece.at(PROBES[0]));
    // Where a seam meets a loop or goes on, more than two ends come together.
    let ends: Vec<Vec3> = kept.iter().chain(&removed).flat_map(|piece| piece.ends).collect();
    for piece in &removed {
        let radius = (JOINT * piece.size).min(precision.widest_gap());
        let is_tip = |point: &Vec3| ends.iter().filter(|end| end.distance(*point) <= radius).count() <= 2;
        seams.tips.extend(piece.ends.into_iter().filter(is_tip));
    }
    Ok((kept, seams))
}

/// The parts of a piece between the vertices of others that lie on it.
fn between_vertices(index: usize, pieces: &[Piece], tolerance: f64) -> Result<Vec<Piece>> {
    let piece = &pieces[index];
    let (mut vertices, mut cuts) = (piece.ends.to_vec(), Vec::new());
    for vertex in pieces.iter().flat_map(|other| other.ends) {
        if vertices.iter().all(|known| known.distance(vertex) > STUB * tolerance)
            && let Some((t, _)) = piece.foot(vertex, tolerance)
        {
            vertices.push(vertex);
            cuts.push(t);
        }
    }
    let parts = piece.edge.split(cuts)?.into_iter();
    Ok(parts.map(|edge| Piece::new(piece.home, edge)).collect())
}

/// How far a part of the piece `index` is from the others that cancel it, if they do. Of a stretch that is
/// run an odd number of times, the first run stays.
fn cancelled(part: &Piece, index: usize, pieces: &[Piece], tolerance: f64) -> Option<f64> {
    let (mut width, mut is_first_of_odd) = (0.0_f64, part.size > STUB * tolerance);
    for point in PROBES.map(|fraction| part.at(fraction)) {
        let others = pieces.iter().enumerate().filter(|&(other, _)| other != index);
        let near: Vec<(usize, f64)> =
            others.filter_map(|(other, piece)| Some((other, piece.foot(point, tolerance)?.1))).collect();
        let &(first, distance) = near.first()?;
        is_first_of_odd &= near.len().is_multiple_of(2) && index < first;
        width = width.max(distance);
    }
    (!is_first_of_odd).then_some(width)
}
