//! What the report shows of one solution.

use std::collections::BTreeMap;

use isobem::{Complex64, Domain, Placement, Solution, Vec3};
use rayon::prelude::*;
use serde::Serialize;

use super::mesh::Mesh;
use super::{Reading, packed, readings};
use crate::case::{PLANES, circle};
use crate::results::{Findings, Sampled, Trace};

const MAX_SLICES: usize = 6;
const MAX_SLICE_SIDE: usize = 200;
const MAX_DIRECTIONS: usize = 1500;
const MAX_ROWS: usize = 8;

#[derive(Serialize)]
pub(super) struct Frame {
    name: String,
    /// At the vertices of the mesh.
    fields: BTreeMap<&'static str, Packed>,
    slices: Vec<Slice>,
    /// The far field round each coordinate plane, at equal steps.
    cuts: BTreeMap<&'static str, Packed>,
    /// The far field that the case asked for.
    directions: String,
    far_field: Packed,
    monostatic: bool,
    /// The first points, and whether each lies on the wrong side.
    values: Vec<(Reading, bool)>,
}

/// Complex numbers over their largest size, so that any scale survives single precision.
#[derive(Serialize)]
struct Packed {
    scale: f64,
    re: String,
    im: Option<String>,
}

#[derive(Serialize)]
struct Slice {
    name: String,
    counts: [usize; 2],
    /// The first corner and its two neighbours, as the mesh gives positions.
    corners: [[f64; 3]; 3],
    u: Packed,
    scattered: Option<Packed>,
}

impl Packed {
    fn new(values: &[Complex64]) -> Self {
        let sizes = values.iter().map(|value| value.l1_norm()).filter(|size| size.is_finite());
        let (scale, is_complex) =
            (sizes.fold(f64::MIN_POSITIVE, f64::max), values.iter().any(|value| value.im.abs() > 0.0));
        let re = packed(values.iter().map(|value| value.re / scale));
        Self { scale, re, im: is_complex.then(|| packed(values.iter().map(|value| value.im / scale))) }
    }
}

impl Frame {
    pub(super) fn new(
        name: &str,
        trace: &Trace<'_>,
        mesh: &Mesh,
        far_field: &[(Vec3, Complex64)],
        monostatic: bool,
    ) -> Self {
        let grids = mesh.grids.par_iter().enumerate();
        let samples: Vec<_> = grids.flat_map_iter(|(patch, [us, vs])| trace.sample(patch, us, vs)).collect();
        let field = |index: usize| Packed::new(&samples.iter().map(|all| all[index]).collect::<Vec<_>>());
        let step = far_field.len().div_ceil(MAX_DIRECTIONS).max(1);
        let (directions, values): (Vec<Vec3>, Vec<Complex64>) =
            far_field.iter().copied().step_by(step).unzip();
        Self {
            name: name.into(),
            fields: trace.present().map(|index| (Trace::NAMES[index], field(index))).collect(),
            slices: Vec::new(),
            cuts: if monostatic { BTreeMap::new() } else { cuts(trace.solution) },
            directions: packed(directions.into_iter().flat_map(<[f64; 3]>::from)),
            far_field: Packed::new(&values),
            monostatic,
            values: Vec::new(),
        }
    }

    pub(super) fn add_findings(&mut self, findings: &Findings<'_>, mesh: &Mesh) {
        let slices = findings.lattices.iter().filter(|sampled| sampled.lattice.is_slice());
        self.slices = slices.take(MAX_SLICES).map(|sampled| Slice::new(sampled, mesh)).collect();
        if let (Some(points), Some(field)) = (&findings.output.points, &findings.field) {
            let rows = readings(points.iter().copied().zip(field.values().iter().copied()).take(MAX_ROWS));
            let is_wrong = field.placements().iter().map(|&placement| placement == Placement::WrongSide);
            self.values = rows.into_iter().zip(is_wrong).collect();
        }
    }
}

/// Round a circle the far field has about `κ·diameter` harmonics, so the page can interpolate between few directions.
fn cuts(solution: &Solution) -> BTreeMap<&'static str, Packed> {
    let Some(wavenumber) =
        solution.wavenumber().filter(|k| k.im == 0.0 && solution.domain() == Domain::Exterior)
    else {
        return BTreeMap::new();
    };
    let size = 0.5 * wavenumber.re.abs() * solution.surface().diameter();
    let count = 2 * (size + 3.0 * size.cbrt() + 4.0).min(2000.0) as usize + 1;
    let [low, high] = solution.surface().bounding_box();
    let directions: Vec<Vec3> = PLANES.into_iter().flat_map(|(_, axes)| circle(axes, count)).collect();
    // About the body's own centre, or its distance from the origin would add harmonics.
    let phases =
        directions.iter().map(|&direction| Complex64::cis(0.5 * wavenumber.re * direction.dot(low + high)));
    let values: Vec<_> =
        solution.far_field(&directions).into_iter().flatten().zip(phases).map(|(a, b)| a * b).collect();
    PLANES.into_iter().zip(values.chunks(count)).map(|((name, _), cut)| (name, Packed::new(cut))).collect()
}

impl Slice {
    fn new(Sampled { lattice, total, scattered }: &Sampled<'_>, mesh: &Mesh) -> Self {
        let steps = [0, 1].map(|d| lattice.counts[d].div_ceil(MAX_SLICE_SIDE));
        let counts = [0, 1].map(|d| lattice.counts[d].div_ceil(steps[d]));
        let [u, v] = [0, 1].map(|d| {
            lattice.edges[d] * (((counts[d] - 1) * steps[d]) as f64 / (lattice.counts[d] - 1) as f64)
        });
        let thinned = |values: &Vec<Complex64>| {
            let rows = values.chunks(lattice.counts[0]).step_by(steps[1]);
            Packed::new(&rows.flat_map(|row| row.iter().copied().step_by(steps[0])).collect::<Vec<_>>())
        };
        Self {
            name: lattice.name.clone(),
            counts,
            corners: [Vec3::ZERO, u, v].map(|edge| mesh.local(lattice.corner + edge)),
            u: thinned(total),
            scattered: scattered.as_ref().map(thinned),
        }
    }
}
