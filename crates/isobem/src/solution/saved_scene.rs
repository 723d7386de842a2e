//! What a saved solution holds of materials, planes and floating conductors.

use num_complex::Complex64;
use nurbs_geom::NurbsPatch;
use serde::{Deserialize, Serialize};

use super::Solution;
use crate::error::{DataError, Error};
use crate::problem::Region;
use crate::scene::{Draft, Mirrors, Plane, Scene, Site, Tile};

#[derive(Serialize, Deserialize)]
pub(super) struct SavedScene {
    regions: Vec<SavedRegion>,
    /// The region behind a baffle.
    sunk: Option<usize>,
    planes: Vec<Plane>,
    plane_tolerance: f64,
    /// For each patch.
    sites: Vec<Site>,
    bodies: Vec<usize>,
}

#[derive(Serialize, Deserialize)]
struct SavedRegion {
    coefficient: f64,
    wavenumber: [f64; 2],
}

impl SavedScene {
    /// None for one medium without planes.
    pub(super) fn of(solution: &Solution) -> Option<Self> {
        let (scene, patches) = (&solution.scene, 0..solution.surface().patches().len());
        let region = |&Region { coefficient, wavenumber }| SavedRegion {
            coefficient,
            wavenumber: [wavenumber.re, wavenumber.im],
        };
        (!scene.is_plain()).then(|| Self {
            regions: solution.regions.iter().map(region).collect(),
            sunk: scene.sunk,
            planes: scene.mirrors.planes.clone(),
            plane_tolerance: scene.mirrors.tolerance,
            sites: patches.clone().map(|patch| scene.site(patch)).collect(),
            bodies: patches.map(|patch| scene.surface.body_of(patch)).collect(),
        })
    }

    pub(super) fn regions(&self) -> Vec<Region> {
        let region = |&SavedRegion { coefficient, wavenumber: [re, im] }| Region {
            coefficient,
            wavenumber: Complex64::new(re, im),
        };
        self.regions.iter().map(region).collect()
    }

    /// From the patches of each face, sewn across gaps of up to `gap`.
    pub(super) fn sew(&self, faces: Vec<Vec<NurbsPatch>>, gap: f64) -> Result<Scene, DataError> {
        let (face_count, count) = (faces.len(), faces.iter().map(Vec::len).sum());
        let is_known = |site: &Site| {
            site.ahead.max(site.back().unwrap_or(0)) < self.regions.len()
                && site.flush.is_none_or(|plane| plane < self.planes.len())
        };
        if [self.sites.len(), self.bodies.len()] != [count; 2]
            || !self.sites.iter().all(is_known)
            || self.bodies.iter().any(|&body| body >= count)
        {
            return Err("its regions and bodies do not match its patches".into());
        }
        let patches = faces
            .into_iter()
            .enumerate()
            .flat_map(|(face, patches)| patches.into_iter().map(move |patch| (face, patch)));
        let tile =
            |(n, (face, patch)): (usize, _)| Tile { patch, face, body: self.bodies[n], site: self.sites[n] };
        let mirrors = Mirrors::new(&self.planes, self.plane_tolerance).map_err(Error::from)?;
        let draft = Draft {
            tiles: patches.enumerate().map(tile).collect(),
            face_count,
            mirrors,
            sunk: self.sunk,
            gap,
            deviation: 0.0,
        };
        let scene = draft.sew(None).map_err(Error::from)?;
        if scene.skins.len() == self.regions.len() {
            Ok(scene)
        } else {
            Err("one of its regions has no boundary".into())
        }
    }
}
