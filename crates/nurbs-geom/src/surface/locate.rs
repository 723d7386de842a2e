//! Inside or outside, for many points.
//!
//! Cells of a grid that no tile reaches lie wholly on one side, and so does each connected set of them.
//! Only points in the other cells need their closest point, and those are near the surface, where it is
//! found fastest.

use super::Model;
use crate::Vec3;
use crate::search::Aabb;

/// Cells along the longest axis.
const CELLS: f64 = 64.0;

/// Where a point lies. Open sheets enclose nothing, and a cavity is outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In the material of a body.
    Inside,
    /// In no body.
    Outside,
    /// On the surface, to within rounding and the largest gap.
    OnSurface,
}

#[derive(Debug)]
pub(super) struct Voxels {
    bounds: Aabb,
    counts: [usize; 3],
    /// Cells per unit of length.
    scale: [f64; 3],
    /// `OnSurface` marks a cell that the surface may cross.
    cells: Vec<Option<Location>>,
}

impl Model {
    pub(super) fn locate(&self, point: Vec3) -> Location {
        let voxels = self.voxels.get_or_init(|| Voxels::new(self));
        if !point.is_finite() || voxels.bounds.distance_squared(point) > 0.0 {
            return Location::Outside;
        }
        match voxels.cells[voxels.index(voxels.cell_of(point))] {
            Some(Location::OnSurface) | None => self.locate_by_foot(point),
            Some(location) => location,
        }
    }

    fn locate_by_foot(&self, point: Vec3) -> Location {
        let thickness = self.thickness();
        let is_plain = self.free_edges.is_empty() && self.overlapping.is_none();
        if !is_plain && self.closest_among(point, thickness, |_| true).is_some() {
            return Location::OnSurface;
        }
        // Where solids touch, the closest point may be on the wrong one, so each shell is asked on its own.
        if let Some(shells) = &self.overlapping {
            let mut depth = 0;
            shells.meeting(&Aabb::around([point]), |index| {
                if self.shells[index].is_closed
                    && let Some(foot) = self.closest_among(point, f64::INFINITY, |shell| shell == index)
                {
                    depth +=
                        i32::from(self.is_behind(&foot, point)) - i32::from(self.shells[index].is_cavity);
                }
            });
            return if depth > 0 { Location::Inside } else { Location::Outside };
        }
        if !self.shells.iter().any(|shell| shell.is_closed) {
            return Location::Outside;
        }
        match self.closest_among(point, f64::INFINITY, |shell| self.shells[shell].is_closed) {
            Some(foot) if foot.distance < thickness => Location::OnSurface,
            Some(foot) if self.is_behind(&foot, point) => Location::Inside,
            _ => Location::Outside,
        }
    }
}

impl Voxels {
    fn new(model: &Model) -> Self {
        let (tiling, thickness) = (model.tiling(), model.thickness());
        let bounds = tiling.tree.bounds().grown(thickness);
        let size = bounds.max - bounds.min;
        let longest = size.x.max(size.y).max(size.z);
        let counts = [0, 1, 2].map(|k| (CELLS * size[k] / longest).ceil().max(1.0) as usize);
        let scale = [0, 1, 2].map(|k| counts[k] as f64 / size[k]);
        let mut voxels = Self { bounds, counts, scale, cells: vec![None; counts.iter().product()] };
        let radius = 0.5 * Vec3::from(scale.map(f64::recip)).norm() + thickness;
        for tile in &tiling.tiles {
            let region = tile.aabb.grown(thickness);
            let (low, high) = (voxels.cell_of(region.min), voxels.cell_of(region.max));
            for k in low[2]..=high[2] {
                for cell in (low[1]..=high[1]).flat_map(|j| (low[0]..=high[0]).map(move |i| [i, j, k])) {
                    let index = voxels.index(cell);
                    if voxels.cells[index].is_none() && tile.obb.distance(voxels.centre(cell)) <= radius {
                        voxels.cells[index] = Some(Location::OnSurface);
                    }
                }
            }
        }
        for index in 0..voxels.cells.len() {
            if voxels.cells[index].is_none() {
                let cell =
                    [index % counts[0], index / counts[0] % counts[1], index / (counts[0] * counts[1])];
                voxels.flood(cell, model.locate_by_foot(voxels.centre(cell)));
            }
        }
        voxels
    }

    fn flood(&mut self, seed: [usize; 3], location: Location) {
        let mut pending = vec![seed];
        let index = self.index(seed);
        self.cells[index] = Some(location);
        while let Some(cell) = pending.pop() {
            for (k, step) in [(0, -1), (0, 1), (1, -1), (1, 1), (2, -1), (2, 1)] {
                let mut next = cell;
                next[k] = cell[k].saturating_add_signed(step).min(self.counts[k] - 1);
                let index = self.index(next);
                if self.cells[index].is_none() {
                    self.cells[index] = Some(location);
                    pending.push(next);
                }
            }
        }
    }

    fn cell_of(&self, point: Vec3) -> [usize; 3] {
        [0, 1, 2]
            .map(|k| (((point[k] - self.bounds.min[k]) * self.scale[k]) as usize).min(self.counts[k] - 1))
    }

    fn centre(&self, cell: [usize; 3]) -> Vec3 {
        self.bounds.min + [0, 1, 2].map(|k| (cell[k] as f64 + 0.5) / self.scale[k]).into()
    }

    fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.counts[0] * (j + self.counts[1] * k)
    }
}
