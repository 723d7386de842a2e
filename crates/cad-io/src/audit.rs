//! Cheap checks of the sewn surface, which guard against misreading a file.
//!
//! Sewing finds closedness and orientation from the geometry alone, so a face that was read on the wrong side of its
//! loops, or in the wrong place, shows as a free edge or a normal that had to be turned. One that fits its neighbours
//! and still runs through the body shows in the [solid angle](crate::solid_angle).

use std::collections::BTreeSet;

use nurbs_geom::{Repair, Surface};

use crate::{Note, solid_angle};

const OPEN: &str = "the file calls their solid closed, but they have free edges";
const INVERTED: &str = "the file's normals give their solid a negative volume; it was turned outward";
const INCONSISTENT: &str =
    "the file's normals disagree with the rest of their solid; check its area and volume";
const OVERLAPPING: &str = "the solid angle there shows that their body overlaps itself or is partly inside out; \
    check its area and volume";

/// The most points of one body at which the solid angle is taken, which keeps the cost linear.
const SAMPLES: usize = 64;
/// How many hemispheres the solid angle may be off. A fault changes it by two.
const LARGEST_EXCESS: f64 = 1.5;
/// Walls may cross by so many times the gaps and the deviation without being misread.
const NOISE: f64 = 2.0;

/// What is amiss. The file calls the solids of the first `solid_faces` faces closed and outward.
pub(crate) fn findings(surface: &Surface, solid_faces: usize) -> Vec<Note> {
    let mut open: BTreeSet<usize> =
        surface.free_edges().iter().map(|edge| surface.face_of(edge.patch)).collect();
    open.retain(|&face| face < solid_faces);
    let [inverted, inconsistent] = turned_faces(surface, solid_faces);
    let overlapping = overlapping_faces(surface);
    [(open, OPEN), (inverted, INVERTED), (inconsistent, INCONSISTENT), (overlapping, OVERLAPPING)]
        .into_iter()
        .filter(|(faces, _)| !faces.is_empty())
        .map(|(faces, finding)| Note::Doubtful { faces: Vec::from_iter(faces), finding: finding.to_owned() })
        .collect()
}

/// The faces of solids that were turned round with all of their shell, and those that were turned without it.
fn turned_faces(surface: &Surface, solid_faces: usize) -> [BTreeSet<usize>; 2] {
    let mut turned = BTreeSet::new();
    for repair in surface.repairs() {
        if let Repair::Flipped { faces } = repair {
            turned.extend(faces.iter().copied().filter(|&face| face < solid_faces));
        }
    }
    let mut shells = vec![BTreeSet::new(); surface.shell_count()];
    for patch in 0..surface.patches().len() {
        shells[surface.shell_of(patch)].insert(surface.face_of(patch));
    }
    let (mut inverted, mut inconsistent) = (BTreeSet::new(), BTreeSet::new());
    for (shell, faces) in shells.iter().enumerate() {
        if !faces.is_subset(&turned) {
            inconsistent.extend(faces.intersection(&turned));
        } else if !surface.shell_is_cavity(shell) {
            // Writers differ on which way the shell of a void looks.
            inverted.extend(faces);
        }
    }
    [inverted, inconsistent]
}

/// The faces of closed bodies on which a sample point sees its body under a wrong solid angle.
fn overlapping_faces(surface: &Surface) -> BTreeSet<usize> {
    let mut bodies = vec![Vec::new(); surface.body_count()];
    (0..surface.patches().len()).for_each(|patch| bodies[surface.body_of(patch)].push(patch));
    bodies.retain(|patches| patches.iter().all(|&patch| surface.shell_is_closed(surface.shell_of(patch))));
    let noise = NOISE * (surface.largest_gap() + surface.deviation());
    let mut faces = BTreeSet::new();
    for patches in bodies {
        let sampled = sampled(surface, &patches);
        for (&patch, angle) in
            sampled.iter().zip(solid_angle::in_hemispheres(surface, &patches, &sampled, noise))
        {
            if angle.is_some_and(|angle| (angle - 1.0).abs() > LARGEST_EXCESS) {
                faces.insert(surface.face_of(patch));
            }
        }
    }
    faces
}

/// The first patch of each face, then the second, and so on. Large faces go first, as a misread one tends to be large.
fn sampled(surface: &Surface, patches: &[usize]) -> Vec<usize> {
    let faces = patches.chunk_by(|&a, &b| surface.face_of(a) == surface.face_of(b));
    let mut ranked: Vec<(usize, usize)> = faces.flat_map(|face| face.iter().copied().enumerate()).collect();
    let area = |patch: usize| surface.face_area(surface.face_of(patch));
    ranked.sort_by(|a, b| a.0.cmp(&b.0).then(area(b.1).total_cmp(&area(a.1))));
    ranked.into_iter().take(SAMPLES).map(|(_, patch)| patch).collect()
}
