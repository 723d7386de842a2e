//! Loose patches on their way to a scene, and how planes trim them.

use std::sync::Arc;

use nurbs_geom::{Mapping, NurbsPatch, Surface, SurfaceBuilder};

use super::{Behind, Image, Mirrors, Refusal, Site};

/// A patch with its place in the scene.
#[derive(Clone, Debug)]
pub(crate) struct Tile {
    pub(crate) patch: NurbsPatch,
    pub(crate) face: usize,
    pub(crate) body: usize,
    pub(crate) site: Site,
}

impl Tile {
    pub(crate) fn new(
        mapping: &Arc<dyn Mapping>,
        face: usize,
        body: usize,
        site: Site,
    ) -> Result<Self, Refusal> {
        let reason = || format!("face {} is no NURBS, as materials and planes need", face + 1);
        let patch =
            mapping.as_nurbs().ok_or_else(|| Refusal::Uniting { faces: vec![face], reason: reason() })?;
        Ok(Self { patch: patch.clone(), face, body, site })
    }

    fn faces(&self, normal: nurbs_geom::Vec3) -> bool {
        self.patch.evaluate(0.5, 0.5).normal().dot(normal) > 0.0
    }
}

/// A patch's image, with its normal the image of the patch's.
pub(super) fn mirrored(patch: &NurbsPatch, image: &Image) -> Result<NurbsPatch, Refusal> {
    let moved = if image.is_identity() { patch.clone() } else { patch.transformed(&image.map)? };
    Ok(if image.is_reversing() { moved.transposed() } else { moved })
}

/// All that a scene is sewn from.
#[derive(Clone, Debug)]
pub(crate) struct Draft {
    /// In the order of their faces.
    pub(crate) tiles: Vec<Tile>,
    pub(crate) face_count: usize,
    pub(crate) mirrors: Mirrors,
    pub(crate) sunk: Option<usize>,
    /// The widest gap that is sewn.
    pub(crate) gap: f64,
    pub(crate) deviation: f64,
}

impl Draft {
    pub(crate) fn region_count(&self) -> usize {
        self.tiles
            .iter()
            .map(|tile| tile.site.ahead.max(tile.site.back().unwrap_or(0)) + 1)
            .max()
            .unwrap_or(1)
    }

    /// The first plane that a tile touches, of the soft ones alone if `must_be_soft`.
    pub(crate) fn touched_plane(&self, tile: &Tile, must_be_soft: bool) -> Option<usize> {
        self.mirrors.planes.iter().position(|plane| {
            (plane.is_soft || !must_be_soft)
                && plane.point_below(&tile.patch, self.mirrors.tolerance).is_some()
        })
    }

    /// Leaves out the faces that solids stand on, and tells what the planes make of sheets. Refuses what crosses a plane.
    pub(crate) fn trim(&mut self) -> Result<(), Refusal> {
        let tolerance = self.mirrors.tolerance;
        for (index, plane) in self.mirrors.planes.clone().into_iter().enumerate() {
            let refuse = |reason: String| Err(Refusal::Plane { index, reason });
            let (mut kept, mut behind) = (Vec::new(), Vec::new());
            for mut tile in std::mem::take(&mut self.tiles) {
                let (face, is_sheet) = (tile.face + 1, tile.site.behind == Behind::Sheet);
                if let Some(point) = plane.point_below(&tile.patch, -tolerance) {
                    let is_sunk = tile.patch.points().iter().all(|&point| plane.height(point) <= tolerance);
                    if !is_sunk || !is_sheet || plane.is_soft || plane.is_symmetry {
                        return refuse(format!(
                            "face {face} crosses it or lies behind it, as at {point}; all bodies must be on the side that its \
                             normal points to"
                        ));
                    }
                    behind.push(tile);
                } else if !plane.holds(&tile.patch, tolerance) {
                    kept.push(tile);
                } else if matches!(tile.site.behind, Behind::Screen(_)) || (is_sheet && plane.is_soft) {
                    return refuse(format!(
                        "the sheet with face {face} lies in it, which it can only in a rigid or insulating plane, and under no \
                         material"
                    ));
                } else if is_sheet {
                    if !tile.faces(plane.normal()) {
                        tile.patch = tile.patch.transposed();
                    }
                    tile.site.flush = Some(index);
                    kept.push(tile);
                }
            }
            self.tiles = kept;
            if !behind.is_empty() {
                self.sink(behind, index)?;
            }
        }
        self.close_sheets()
    }

    /// An open surface that its images close is a solid, as it would be in the whole model.
    fn close_sheets(&mut self) -> Result<(), Refusal> {
        let is_upright = |tile: &Tile| tile.site.flush.is_none() && Some(tile.site.ahead) != self.sunk;
        let is_open = |tile: &&Tile| is_upright(tile) && tile.site.behind == Behind::Sheet;
        let Some(index) = self.tiles.iter().filter(is_open).find_map(|tile| self.touched_plane(tile, false))
        else {
            return Ok(());
        };
        let has_materials = self.region_count() > 1 + usize::from(self.sunk.is_some());
        let is_chosen =
            |tile: &Tile| is_upright(tile) && (!has_materials || tile.site.behind == Behind::Sheet);
        let chosen: Vec<usize> = (0..self.tiles.len()).filter(|&n| is_chosen(&self.tiles[n])).collect();
        let whole = self.with_images(&chosen)?;
        for patch in (0..whole.patches().len()).filter(|&patch| whole.face_of(patch) < chosen.len()) {
            let (tile, shell) = (&mut self.tiles[chosen[whole.face_of(patch)]], whole.shell_of(patch));
            if !whole.shell_is_closed(shell) {
                continue;
            }
            let is_turned = !tile.faces(whole.patches()[patch].evaluate(0.5, 0.5).normal());
            let is_sheet = tile.site.behind == Behind::Sheet;
            if if is_sheet { has_materials || whole.shell_is_cavity(shell) } else { is_turned } {
                let reason = format!(
                    "an open surface that only the planes close cannot lie in a body, hold one, or stand beside materials, as \
                     happens at face {}; close it with faces in the planes",
                    tile.face + 1
                );
                return Err(Refusal::Plane { index, reason });
            }
            tile.site.behind = Behind::Solid;
            if is_turned {
                tile.patch = tile.patch.transposed();
            }
        }
        Ok(())
    }

    /// Each of these tiles as a face, and then their images.
    fn with_images(&self, chosen: &[usize]) -> Result<Surface, Refusal> {
        let mut builder = SurfaceBuilder::new().tolerance(self.gap);
        for image in &self.mirrors.images {
            for &tile in chosen {
                builder = builder.patch(mirrored(&self.tiles[tile].patch, image)?);
            }
        }
        Ok(builder.build()?)
    }
}
