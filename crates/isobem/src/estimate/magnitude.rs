//! How large the terms of a field are before they cancel. Errors of quadrature and compression are relative to that.

use std::f64::consts::PI;

use nurbs_geom::Vec3;
use rayon::prelude::*;

use super::Elements;
use crate::solution::Solution;

/// The sizes on one element.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Magnitude {
    /// `|σ|`, summed over the sides.
    pub(crate) single_layer: f64,
    /// The same of `a |σ|`.
    pub(crate) flux: f64,
    /// The flux that a unit of `μ` has in the materials beside it, before that cancels.
    pub(crate) inner_rate: f64,
    /// `|μ|`.
    pub(crate) double_layer: f64,
    /// The potential of `|σ|`.
    pub(crate) potential: f64,
    /// `|σ|` over its mean on the face.
    pub(crate) peakedness: f64,
}

/// A piece's `|σ|` as a cloud of charge.
struct Cloud {
    charge: f64,
    centre: Vec3,
    /// The root of the mean square distance from the centre.
    radius: f64,
}

impl Magnitude {
    pub(crate) fn of(solution: &Solution, elements: &Elements) -> Vec<Self> {
        let size = (solution.surface().area() / (4.0 * PI)).sqrt();
        let on_element = |element: &super::Element| {
            let densities = solution.densities_on_piece(element.piece, element.middle());
            let regions: Vec<_> = solution.regions_at(element.piece).collect();
            // Both sides of an interface have the same flux.
            let flux = regions[0].1.coefficient * densities.single_layer.norm();
            let in_materials = regions.iter().filter(|(index, _)| *index > 0).map(|(_, region)| region);
            let rate = |wavenumber: f64| wavenumber * (wavenumber * size).min(1.0);
            Self {
                single_layer: regions.iter().map(|(_, region)| flux / region.coefficient).sum(),
                flux: flux * regions.len() as f64,
                inner_rate: in_materials
                    .map(|region| region.coefficient * rate(region.wavenumber.norm()))
                    .sum(),
                double_layer: densities.double_layer.norm(),
                ..Self::default()
            }
        };
        let mut all: Vec<Self> = elements.par_iter().map(on_element).collect();
        let cloud = |piece: usize| {
            let charges =
                || elements.of_piece(piece).map(|n| (all[n].single_layer * elements[n].area, &elements[n]));
            let charge: f64 = charges().map(|(charge, _)| charge).sum();
            let centre: Vec3 = charges().map(|(part, element)| element.centre * (part / charge)).sum();
            let square: f64 =
                charges().map(|(part, element)| part / charge * element.mean_distance(centre).powi(2)).sum();
            (charge > 0.0).then(|| Cloud { charge, centre, radius: square.sqrt() })
        };
        let clouds: Vec<Cloud> = (0..elements.piece_count()).filter_map(cloud).collect();
        // The errors of waves from afar arrive out of step.
        let rate = elements.wavenumber.norm();
        let potential = |centre: Vec3| {
            let of_cloud = |cloud: &Cloud| {
                let distance = (cloud.centre - centre).norm_squared() + cloud.radius * cloud.radius;
                cloud.charge / (4.0 * PI * (distance.sqrt() + rate * distance))
            };
            clouds.iter().map(of_cloud).sum::<f64>()
        };
        let of_piece = |piece: usize| {
            let middle =
                || elements[(elements.of_piece(piece).start + elements.of_piece(piece).end) / 2].centre;
            potential(cloud(piece).map_or_else(middle, |cloud| cloud.centre))
        };
        let potentials: Vec<f64> = (0..elements.piece_count()).into_par_iter().map(of_piece).collect();
        let surface = solution.pieces().1.surface();
        let mut charges = vec![f64::MIN_POSITIVE; surface.face_count()];
        for (size, element) in all.iter().zip(elements.iter()) {
            charges[surface.face_of(element.piece)] += size.single_layer * element.area;
        }
        for (size, element) in all.iter_mut().zip(elements.iter()) {
            let face = surface.face_of(element.piece);
            (size.potential, size.peakedness) =
                (potentials[element.piece], size.single_layer * surface.face_area(face) / charges[face]);
        }
        all
    }
}
