//! The union of solids that touch, overlap or lie in one another, by boundary evaluation.
//!
//! 1. [`contacts`] finds the groups of bodies that touch.
//! 2. Faces near another body are divided into smooth [`cell`]s, and those are gathered into [`facet`]s.
//! 3. Each facet is imprinted with the edges of other bodies that lie on it, and its [`section`]s with their facets.
//! 4. The imprints make a [`graph`], which divides the facet into [`pieces`], each with one region on each of its
//!    [`sides`].
//! 5. The pieces with nothing ahead are untrimmed, and sewn into the [`skin`]. That it closes is the proof.
//!
//! A [`partition`] keeps the pieces between different media instead.

mod aperture;
mod cell;
mod contacts;
mod facet;
mod graph;
mod partition;
mod pieces;
mod section;
mod sides;
mod skin;
mod wire;

use nurbs_geom::{Defect, Surface, Vec3};

use crate::error::{Cause, Error, Result};
pub use aperture::aperture;
use contacts::Contacts;
pub use partition::{Filling, Partition, PartitionPatch};
use skin::Skin;

/// The fractions of the model's size between which the distance of contact lies, whatever the gaps in the model.
const TOLERANCES: [f64; 2] = [1e-6, 2e-4];
/// The factors on that distance that are tried next. A feature of just that size is seen from some faces and not from
/// others, and at another distance is seen from all or none.
const RETRIES: [f64; 4] = [4.0, 0.25, 16.0, 0.05];

/// The bodies of a surface, with those that touch, overlap or lie in one another united.
///
/// ```
/// use nurbs_geom::{Affine, Surface, Vec3, shapes};
///
/// let shifted = shapes::cube().transformed(&Affine::translation(Vec3::new(0.5, 0.5, 0.0)))?;
/// let union = cad_io::Union::of(&Surface::union(&[shapes::cube(), shifted])?)?;
/// assert_eq!(union.groups(), [[0, 1]]);
/// assert!((union.outer_area() - 9.5).abs() < 1e-12 && (union.volume().unwrap() - 1.75).abs() < 1e-12);
/// # Ok::<(), cad_io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Union {
    skin: Surface,
    groups: Vec<Vec<usize>>,
    contacts: Vec<[usize; 2]>,
    pinch: Option<[usize; 2]>,
}

impl Union {
    /// Unites the bodies of a surface. If none touch, the skin is the surface itself.
    ///
    /// # Errors
    ///
    /// If bodies touch and one of them is open or has a fatal defect, or if what is left of the faces does not close.
    pub fn of(surface: &Surface) -> Result<Self> {
        let is_contact =
            |defect: &Defect| matches!(defect, Defect::Touching { .. } | Defect::Embedded { .. });
        if !surface.defects().iter().any(is_contact) {
            let groups = (0..surface.body_count()).map(|body| vec![body]).collect();
            return Ok(Self { skin: surface.clone(), groups, contacts: Vec::new(), pinch: None });
        }
        let contacts = Contacts::new(surface, false)?;
        let (likely, retries) = tolerances(surface);
        let mut skin = skin::skin(surface, &contacts, likely);
        for tolerance in retries {
            skin = skin.or_else(|first| skin::skin(surface, &contacts, tolerance).map_err(|_| first));
        }
        let mut groups = vec![Vec::new(); surface.body_count()];
        for (body, &leader) in contacts.leaders.iter().enumerate() {
            groups[leader].push(body);
        }
        groups.retain(|group| !group.is_empty());
        let Skin { surface: skin, covers } = skin?;
        let fused = contacts::leaders(surface.body_count(), &covers);
        let pinch = contacts.pairs.iter().copied().find(|&[a, b]| fused[a] != fused[b]);
        Ok(Self { skin, groups, contacts: contacts.pairs, pinch })
    }

    /// The outer surface. Its faces have their old numbers, and a hidden one has no patches. Its bodies are the
    /// [`groups`](Self::groups). Where faces of two bodies lie flush, it has that of the first.
    pub fn skin(&self) -> &Surface {
        &self.skin
    }

    /// For each body of the skin, the bodies that it unites, in increasing order. A body that touches none is a group
    /// of its own.
    pub fn groups(&self) -> &[Vec<usize>] {
        &self.groups
    }

    /// The pairs of bodies that touch, overlap or lie one in the other.
    pub fn contacts(&self) -> &[[usize; 2]] {
        &self.contacts
    }

    /// Two bodies that touch only in points or lines, and whose insides no others join, if there are such.
    pub fn pinch(&self) -> Option<[usize; 2]> {
        self.pinch
    }

    /// The area of the skin, the walls of cavities included.
    pub fn outer_area(&self) -> f64 {
        self.skin.area()
    }

    /// The volume within the skin, if that is closed.
    pub fn volume(&self) -> Option<f64> {
        self.skin.volume()
    }
}

/// The distances of contact, in the order in which they are tried.
fn tolerances(surface: &Surface) -> (f64, impl Iterator<Item = f64>) {
    let [least, most] = TOLERANCES.map(|fraction| fraction * surface.diameter());
    let likely = (2.0 * surface.largest_gap()).clamp(least, most);
    (
        likely,
        RETRIES.into_iter().map(move |factor| factor * likely).filter(move |&tolerance| tolerance <= most),
    )
}

fn failure(faces: Vec<usize>, position: Vec3, reason: &str) -> Error {
    Cause::Uniting { faces, position, reason: reason.to_owned() }.into()
}
