//! The grids on which the report draws a surface. Their size depends on the shape, not on the number of unknowns.

use std::f64::consts::TAU;

use isobem::nurbs_geom::Mapping;
use isobem::{Surface, Vec3};
use rayon::prelude::*;
use serde::Serialize;

use super::packed;
use crate::results::Profile;

/// About the fewest and the most vertices; only a model of many thousand patches gets more.
const VERTICES: [f64; 2] = [6000.0, 40_000.0];
const TURN: f64 = 0.15;
const MAX_KINKS: usize = 40;

#[derive(Serialize)]
pub(super) struct Mesh {
    /// Positions are given from here, in units of the radius.
    center: [f64; 3],
    radius: f64,
    /// For each patch, its vertices along u and v, its face and its body.
    patches: Vec<[usize; 4]>,
    positions: String,
    #[serde(skip)]
    pub(super) grids: Vec<[Vec<f64>; 2]>,
}

impl Mesh {
    pub(super) fn new(surface: &Surface, wavenumber: f64) -> Self {
        let profiles: Vec<_> =
            surface.patches().par_iter().map(|patch| [0, 1].map(|d| Profile::new(&**patch, d))).collect();
        let [coarsest, finest] = VERTICES.map(|count| (surface.area() / count).sqrt());
        let spacing = (TAU / wavenumber.abs() / 12.0).min(coarsest).max(finest);
        let mut grids: Vec<[Vec<f64>; 2]> = Vec::new();
        for coarsening in [1.0, 1.5, 2.5, 4.0] {
            let divide = |(patch, profiles): (&dyn Mapping, &[Profile; 2])| {
                [0, 1].map(|d| {
                    with_kinks(profiles[d].division(spacing * coarsening, TURN * coarsening), patch, d)
                })
            };
            grids = surface.patches().iter().map(|patch| &**patch).zip(&profiles).map(divide).collect();
            if grids.iter().map(|[us, vs]| us.len() * vs.len()).sum::<usize>() as f64 <= 1.5 * VERTICES[1] {
                break;
            }
        }
        let [low, high] = surface.bounding_box();
        let (center, radius) = ((low + high) * 0.5, 0.5 * surface.diameter());
        let (mut patches, mut positions, mut points) = (Vec::new(), Vec::new(), Vec::new());
        for (index, [us, vs]) in grids.iter().enumerate() {
            surface.patches()[index].evaluate_grid(us, vs, &mut points);
            positions
                .extend(points.iter().flat_map(|point| <[f64; 3]>::from((point.position - center) / radius)));
            patches.push([us.len(), vs.len(), surface.face_of(index) + 1, surface.body_of(index) + 1]);
        }
        Self { center: center.into(), radius, patches, positions: packed(positions.into_iter()), grids }
    }

    pub(super) fn local(&self, point: Vec3) -> [f64; 3] {
        ((point - self.center.into()) / self.radius).into()
    }
}

/// A crease that fell between two grid lines would look chamfered.
fn with_kinks(mut nodes: Vec<f64>, patch: &dyn Mapping, direction: usize) -> Vec<f64> {
    let kinks: Vec<f64> =
        patch.breaks(direction).iter().filter(|knot| knot.continuity == 0).map(|knot| knot.at).collect();
    if kinks.len() <= MAX_KINKS {
        nodes.retain(|&node| {
            node == 0.0 || node == 1.0 || kinks.iter().all(|kink| (kink - node).abs() > 1e-3)
        });
        nodes.extend(kinks);
        nodes.sort_by(f64::total_cmp);
    }
    nodes
}
