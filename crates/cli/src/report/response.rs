//! What the report draws against the frequency: curves for a few points and directions, and a map over all angles.

use std::path::Path;

use isobem::{Complex64, Vec3};
use serde::Serialize;

use super::packed;
use crate::case::Output;
use crate::results::{FAR_FIELD, Summary, VALUES, tables};

/// The most points, and the most directions, that get a curve.
const MAX_CURVES: usize = 6;
/// The angles that get one, if the directions have them.
const USUAL_ANGLES: [f64; 5] = [0.0, 30.0, 60.0, 90.0, 180.0];
const MAX_MAP_ANGLES: usize = 361;
const MAX_MAP_FREQUENCIES: usize = 400;

#[derive(Default, Serialize)]
pub(super) struct Response {
    points: Vec<Curve>,
    directions: Vec<Curve>,
    map: Option<Map>,
}

#[derive(Serialize)]
struct Curve {
    #[serde(skip)]
    row: usize,
    at: [f64; 3],
    angle: Option<f64>,
    /// One for each frequency.
    moduli: Vec<Option<f64>>,
}

#[derive(Serialize)]
struct Map {
    angles: Vec<f64>,
    /// The numbers of its frequencies, each with `20 log₁₀ |F|` at the angles.
    columns: Vec<(usize, String)>,
}

impl Response {
    /// From the folders of the frequencies, since other runs and other ranks may have solved them.
    pub(super) fn read(output: &Output, parts: &[Summary], path: &Path) -> Self {
        let [points, directions] =
            [&output.points, &output.directions].map(|list| list.as_deref().unwrap_or_default());
        let angles = output.angles.as_deref().unwrap_or_default();
        let curve = |row: usize, at: Vec3, angle: Option<f64>| Curve {
            row,
            at: at.into(),
            angle,
            moduli: Vec::new(),
        };
        let toward = |row: usize| curve(row, directions[row], angles.get(row).copied());
        let angle_step = angles.len().div_ceil(MAX_MAP_ANGLES).max(1);
        let mut response = Self {
            points: (0..points.len().min(MAX_CURVES)).map(|row| curve(row, points[row], None)).collect(),
            directions: chosen_rows(directions.len(), angles).into_iter().map(toward).collect(),
            map: (angles.len() > 2).then(|| Map {
                angles: angles.iter().copied().step_by(angle_step).collect(),
                columns: Vec::new(),
            }),
        };
        for (index, part) in parts.iter().enumerate() {
            let far_field = tables::read_back(path, part, FAR_FIELD, usize::MAX);
            extend(&mut response.points, &tables::read_back(path, part, VALUES, MAX_CURVES));
            extend(&mut response.directions, &far_field);
            let is_drawn = index % parts.len().div_ceil(MAX_MAP_FREQUENCIES) == 0;
            if let Some(map) = response.map.as_mut().filter(|_| is_drawn && part.converged) {
                let levels =
                    far_field.iter().step_by(angle_step).map(|&(_, value)| isobem::target_strength(value));
                map.columns.push((index, packed(levels)));
            }
        }
        response
    }
}

fn extend(curves: &mut [Curve], rows: &[(Vec3, Complex64)]) {
    for curve in curves {
        curve.moduli.push(rows.get(curve.row).map(|(_, value)| value.norm()));
    }
}

/// All of a few directions; else those at the usual angles, or some at equal steps.
fn chosen_rows(count: usize, angles: &[f64]) -> Vec<usize> {
    if count <= MAX_CURVES {
        return (0..count).collect();
    }
    let row_at = |usual: &f64| angles.iter().position(|angle| (angle - usual).abs() < 1e-9);
    let usual: Vec<usize> = USUAL_ANGLES.iter().filter_map(row_at).collect();
    if usual.len() > 2 { usual } else { (0..count).step_by(count.div_ceil(4)).collect() }
}
