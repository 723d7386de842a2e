//! The faces of an assembly, cut into the pieces that lie between two different media.

use std::collections::BTreeSet;
use std::sync::Arc;

use nurbs_geom::{Defect, Mapping, Surface};

use super::contacts::Contacts;
use super::sides::{Label, Sides};
use super::skin::{self, Rules, SEWING};
use super::tolerances;
use crate::error::Result;

/// What a body is made of.
#[derive(Clone, Copy, Debug)]
pub struct Filling {
    /// No face lies between two bodies of one medium.
    pub medium: usize,
    /// Where bodies overlap, the one with the highest rank fills the space and owns the faces.
    pub rank: usize,
}

/// A patch with the normal of its face, and the medium on each side; none stands for the surroundings.
#[derive(Clone, Debug)]
pub struct PartitionPatch {
    /// The patch.
    pub mapping: Arc<dyn Mapping>,
    /// The face that it is a part of.
    pub face: usize,
    /// The medium that its normal points into.
    pub ahead: Option<usize>,
    /// The other one.
    pub behind: Option<usize>,
}

/// Loose patches, in the order of their faces. They are right if those round each medium can be sewn shut.
#[derive(Clone, Debug)]
pub struct Partition {
    /// All that lie between two media, and the sheets.
    pub patches: Vec<PartitionPatch>,
    /// The pairs of bodies that touch, overlap or lie one in the other.
    pub contacts: Vec<[usize; 2]>,
    /// How far they may be from the exact ones.
    pub deviation: f64,
    /// The widest gaps to sew, to be tried in turn.
    pub gaps: [f64; 2],
}

impl Partition {
    /// One for each distance of contact, the likeliest first; each is made when it is asked for. `fillings` has one for each
    /// body. A sheet fills nothing, but takes the place of faces of lower rank that it lies on.
    pub fn candidates<'a>(
        surface: &'a Surface,
        fillings: &'a [Filling],
    ) -> Result<impl Iterator<Item = Result<Self>> + 'a> {
        let contacts = Contacts::new(surface, true)?;
        let (likely, retries) = tolerances(surface);
        Ok([likely]
            .into_iter()
            .chain(retries)
            .map(move |tolerance| Self::new(surface, fillings, &contacts, tolerance)))
    }

    fn new(surface: &Surface, fillings: &[Filling], contacts: &Contacts, tolerance: f64) -> Result<Self> {
        let label = |sides: &Sides, body: usize| {
            let rank = |&other: &usize| fillings[other].rank;
            let medium = |bodies: &[usize]| {
                let solids = bodies.iter().copied().filter(|&other| contacts.is_closed[other]);
                solids.max_by_key(rank).map(|other| fillings[other].medium)
            };
            let label = Label { ahead: medium(&sides.ahead), behind: medium(&sides.behind) };
            let is_highest = sides.ahead.iter().chain(&sides.behind).all(|other| rank(other) <= rank(&body));
            (is_highest && (label.ahead != label.behind || !contacts.is_closed[body])).then_some(label)
        };
        // Bodies that only lie in one another need no cuts.
        let bodies = |defect: &Defect| match *defect {
            Defect::Touching { place, other_face, .. } => Some([place.face, other_face]),
            _ => None,
        };
        let faces = surface.defects().iter().filter_map(bodies).flatten();
        let touched: BTreeSet<usize> = faces.filter_map(|face| contacts.body_of_face[face]).collect();
        let may_cut = |a: usize, b: usize| {
            contacts.leaders[a] == contacts.leaders[b] && touched.contains(&a) && touched.contains(&b)
        };
        let rules = Rules { may_meet: &|_, _| true, may_cut: &may_cut, label: &label };
        let loose = skin::cut(surface, contacts, tolerance, rules)?;
        let mut patches = Vec::new();
        for (face, of_face) in loose.faces.into_iter().enumerate() {
            for (mapping, Label { ahead, behind }) in of_face {
                patches.push(PartitionPatch { mapping, face, ahead, behind });
            }
        }
        Ok(Self {
            patches,
            contacts: contacts.pairs.clone(),
            deviation: surface.deviation() + loose.deviation,
            gaps: SEWING.map(|factor| factor * tolerance + 2.0 * (surface.largest_gap() + loose.deviation)),
        })
    }
}
