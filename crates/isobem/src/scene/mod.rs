//! Space as the solver sees it: *regions* of one medium each, the patches between them, and the planes that mirror them.
//!
//! A patch has a *side* in each region that it bounds. Its front is the side of its normal; an interface also has a back, which
//! is the same patch with `u` and `v` exchanged. The sides of one region are an ordinary oriented surface, so each region is an
//! ordinary problem in one medium. With no materials and no planes, that surface is the whole scene.

mod carrier;
mod draft;
mod plane;
mod sew;
mod sunk;

use nurbs_geom::{Foot, Interface, Location, Surface, Vec3};
use serde::{Deserialize, Serialize};

pub(crate) use carrier::Carrier;
pub(crate) use draft::{Draft, Tile};
pub use plane::Plane;
pub(crate) use plane::{ALIGNED, Image, Mirrors};

use crate::error::Error;

/// The turn of the normal from which on an edge's singularity is strong.
pub(crate) const SHARP_ANGLE: f64 = 0.5;

/// The side of the surface on which the field is sought.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Domain {
    /// Outside the solids, cavities included. The field radiates or decays.
    #[default]
    Exterior,
    /// Inside them.
    Interior,
}

impl Domain {
    /// Its side along the normal.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Exterior { 1.0 } else { -1.0 }
    }

    pub(crate) fn excludes(self, location: Location) -> bool {
        location == if self == Self::Exterior { Location::Inside } else { Location::Outside }
    }
}

/// Why there is no scene. It is kept until the problem is solved.
#[derive(Clone, Debug)]
pub(crate) enum Refusal {
    Material { index: usize, reason: String },
    Plane { index: usize, reason: String },
    Uniting { faces: Vec<usize>, reason: String },
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Material { index, reason } => Self::Material { index, reason },
            Refusal::Plane { index, reason } => Self::Plane { index, reason },
            Refusal::Uniting { faces, reason } => Self::Uniting { faces, reason },
        }
    }
}

impl From<&cad_io::Error> for Refusal {
    fn from(error: &cad_io::Error) -> Self {
        let faces =
            if let cad_io::Cause::Uniting { faces, .. } = error.cause() { faces.clone() } else { Vec::new() };
        Self::Uniting { faces, reason: error.to_string() }
    }
}

impl From<nurbs_geom::Error> for Refusal {
    fn from(error: nurbs_geom::Error) -> Self {
        Self::Uniting { faces: Vec::new(), reason: error.to_string() }
    }
}

/// What lies behind a patch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Behind {
    /// A conductor or a wall.
    #[default]
    Solid,
    /// The region that is also ahead.
    Sheet,
    /// Another region, into which the field goes on.
    Interface(usize),
    /// Another region, from which a sheet parts it.
    Screen(usize),
}

/// Where a patch lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Site {
    /// The region that its normal points into. The surroundings are region 0.
    pub(crate) ahead: usize,
    pub(crate) behind: Behind,
    /// The rigid plane that it lies in, whose normal it has.
    pub(crate) flush: Option<usize>,
}

impl Site {
    /// The region of its back, if it has one.
    pub(crate) fn back(self) -> Option<usize> {
        match self.behind {
            Behind::Interface(region) | Behind::Screen(region) => Some(region),
            Behind::Solid | Behind::Sheet => None,
        }
    }

    /// The fronts of patches with these sites, then their backs.
    fn facings(sites: impl Iterator<Item = Self> + Clone) -> Vec<Facing> {
        let front = |(patch, site): (usize, Self)| Facing {
            patch,
            is_back: false,
            region: site.ahead,
            flush: site.flush,
        };
        let back = |(patch, site): (usize, Self)| {
            Some(Facing { patch, is_back: true, region: site.back()?, flush: None })
        };
        sites.clone().enumerate().map(front).chain(sites.enumerate().filter_map(back)).collect()
    }

    pub(crate) fn is_interface(self) -> bool {
        matches!(self.behind, Behind::Interface(_))
    }
}

/// One side of a patch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facing {
    pub(crate) patch: usize,
    pub(crate) is_back: bool,
    pub(crate) region: usize,
    /// The plane that it lies in, if that mirrors its region.
    pub(crate) flush: Option<usize>,
}

/// What a patch of a skin stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub(crate) patch: usize,
    pub(crate) is_image: bool,
    is_transposed: bool,
}

/// All that bounds one region, with its mirror images. In an exterior problem its normals point into the region.
#[derive(Clone, Debug)]
pub(crate) struct Skin {
    pub(crate) surface: Surface,
    pub(crate) origins: Vec<Origin>,
}

impl Skin {
    /// The same foot on the scene's patch, or on the one of which it is an image.
    pub(crate) fn on_patch(&self, foot: &Foot) -> Foot {
        let (mut own, origin, [u, v]) = (*foot, self.origins[foot.patch], foot.parameters);
        (own.patch, own.parameters) = (origin.patch, if origin.is_transposed { [v, u] } else { [u, v] });
        own
    }
}

/// Where a point lies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Whereabouts {
    /// None where there is no field. On an interface, the region with the lower number.
    pub(crate) region: Option<usize>,
    /// With respect to that region's skin.
    pub(crate) location: Location,
}

#[derive(Clone, Debug)]
pub(crate) struct Scene {
    /// Every patch once: what is meshed. It has the edges of all regions, each with the angle that its region sees, and an edge
    /// in a plane is joined to itself.
    pub(crate) surface: Surface,
    /// The fronts of all patches, then the backs. Its shells are those of the skins, one skin after the other.
    pub(crate) sides: Surface,
    /// For each of those.
    pub(crate) facings: Vec<Facing>,
    /// For each region.
    pub(crate) skins: Vec<Skin>,
    pub(crate) mirrors: Mirrors,
    /// The region behind a baffle, which has no images.
    pub(crate) sunk: Option<usize>,
    /// For each shell of `surface`.
    sites: Vec<Site>,
}

impl Scene {
    /// One medium, and no planes.
    pub(crate) fn plain(surface: &Surface) -> Self {
        let patches = 0..surface.patches().len();
        let origin = |patch| Origin { patch, is_image: false, is_transposed: false };
        let site = |shell| Site {
            behind: if surface.shell_is_closed(shell) { Behind::Solid } else { Behind::Sheet },
            ..Site::default()
        };
        Self {
            surface: surface.clone(),
            sides: surface.clone(),
            facings: patches
                .clone()
                .map(|patch| Facing { patch, is_back: false, region: 0, flush: None })
                .collect(),
            skins: vec![Skin { surface: surface.clone(), origins: patches.map(origin).collect() }],
            mirrors: Mirrors::default(),
            sunk: None,
            sites: (0..surface.shell_count()).map(site).collect(),
        }
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.skins.len() == 1 && self.mirrors.planes.is_empty()
    }

    /// Whether a face between two media has a sharp edge, or ends on another.
    pub(crate) fn has_sharp_interfaces(&self) -> bool {
        let is_between_media =
            |edge: &Interface| edge.segments.iter().any(|own| self.site(own.patch).is_interface());
        self.surface.interfaces().iter().any(|edge| edge.angle.abs() > SHARP_ANGLE && is_between_media(edge))
    }

    pub(crate) fn site(&self, patch: usize) -> Site {
        self.sites[self.surface.shell_of(patch)]
    }

    /// The regions on the sides of a patch.
    pub(crate) fn regions_at(&self, patch: usize) -> impl Iterator<Item = usize> + use<> {
        let site = self.site(patch);
        [site.ahead].into_iter().chain(site.back())
    }

    /// The reflections that act on a region, the identity first.
    pub(crate) fn images(&self, region: usize) -> &[Image] {
        if self.sunk == Some(region) { &self.mirrors.images[..1] } else { &self.mirrors.images }
    }

    pub(crate) fn locate(&self, point: Vec3, domain: Domain) -> Whereabouts {
        let point = self.mirrors.fold(point);
        let is_behind = self.mirrors.is_behind_a_wall(point);
        for (region, Skin { surface, .. }) in self.skins.iter().enumerate() {
            // A skin takes all that is beyond its box to be in front of it, as only the surroundings are.
            let is_in_box = || {
                let [low, high] = surface.bounding_box();
                point.max(low).min(high).distance(point)
                    <= surface.largest_gap() + f64::EPSILON * point.norm()
            };
            if is_behind == (self.sunk == Some(region)) && (region == 0 || is_in_box()) {
                let location = surface.locate(point);
                if !domain.excludes(location) {
                    return Whereabouts { region: Some(region), location };
                }
            }
        }
        Whereabouts { region: None, location: self.skins[0].surface.locate(point) }
    }
}
