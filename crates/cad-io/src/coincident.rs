//! Faces that lie exactly on each other: a face that was exported twice, or the two end caps where the
//! halves of a symmetric model meet. Both show as edges with more than two faces.

use std::collections::BTreeSet;

use nurbs_geom::{Defect, Projector, Surface};

/// Edges with more faces than this are left alone, which bounds the number of pairs.
const MOST_FACES: usize = 8;
const PROBES: [f64; 4] = [0.03, 0.37, 0.71, 0.96];

/// The pairs of faces, the earlier one first, that share a non-manifold edge and cover each other.
pub(crate) fn pairs(surface: &Surface) -> Vec<[usize; 2]> {
    let mut candidates = BTreeSet::new();
    for defect in surface.defects() {
        if let Defect::NonManifold { faces, .. } = defect
            && faces.len() <= MOST_FACES
        {
            candidates.extend(
                faces.iter().flat_map(|&a| faces.iter().filter(move |&&b| a < b).map(move |&b| [a, b])),
            );
        }
    }
    let mut patches = vec![Vec::new(); surface.face_count()];
    for (index, patch) in surface.patches().iter().enumerate() {
        patches[surface.face_of(index)].push(&**patch);
    }
    let covers = |a: usize, b: usize| {
        let tolerance = (2.0 * surface.largest_gap()).max(1e-6 * surface.diameter());
        let projectors: Vec<Projector<'_>> = patches[a].iter().map(|&patch| Projector::new(patch)).collect();
        let probes = PROBES.into_iter().flat_map(|u| PROBES.map(|v| (u, v)));
        let mut points =
            probes.flat_map(|(u, v)| patches[b].iter().map(move |patch| patch.evaluate(u, v).position));
        points.all(|point| projectors.iter().any(|projector| projector.closest_point(point).1 <= tolerance))
    };
    let is_as_large = |a: usize, b: usize| (surface.face_area(a) / surface.face_area(b) - 1.0).abs() < 1e-3;
    candidates.into_iter().filter(|&[a, b]| is_as_large(a, b) && covers(a, b) && covers(b, a)).collect()
}
