//! Holds the sewn surface to what the file says of its solids, which guards against misreading it.
//!
//! Sewing finds closedness and orientation from the geometry alone, so a face that was read on the wrong side of its
//! loops, or in the wrong place, shows as a free edge or a normal that had to be turned.

use std::collections::BTreeSet;
use std::ops::Range;

use nurbs_geom::{Repair, Surface};

const OPEN: &str = "the file calls their solid closed, but they have free edges";
const INVERTED: &str = "the file's normals give their solid a negative volume; it was turned outward";
const INCONSISTENT: &str =
    "the file's normals disagree with the rest of their solid; check its area and volume";

/// What is amiss, with the faces that show it. `solids` are the faces of each solid.
pub(crate) fn findings(
    surface: &Surface,
    solids: &[Range<usize>],
) -> impl Iterator<Item = (Vec<usize>, &'static str)> + use<> {
    let free: BTreeSet<usize> = surface.free_edges().iter().map(|edge| surface.face_of(edge.patch)).collect();
    let mut turned = BTreeSet::<usize>::new();
    for repair in surface.repairs() {
        if let Repair::Flipped { faces } = repair {
            turned.extend(faces);
        }
    }
    let (mut open, mut inverted, mut inconsistent) = (Vec::new(), Vec::new(), Vec::new());
    for faces in solids {
        open.extend(free.range(faces.clone()));
        let is_inverted = faces.clone().all(|face| turned.contains(&face) || surface.face_area(face) == 0.0);
        if is_inverted { &mut inverted } else { &mut inconsistent }.extend(turned.range(faces.clone()));
    }
    [(open, OPEN), (inverted, INVERTED), (inconsistent, INCONSISTENT)]
        .into_iter()
        .filter(|(faces, _)| !faces.is_empty())
}
