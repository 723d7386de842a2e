//! The boundary of a set of spline volumes: the sides that have an area and lie against no other.

use nurbs_geom::{Mapping, NurbsPatch, Projector, Vec3};

use super::Net;
use crate::bounds::Bounds;
use crate::error::{Error, Result};
use crate::limits;
use crate::model::Note;

/// Distance, relative to a volume's size, within which two sides are one.
const CONTACT: f64 = 1e-6;
/// Parameters at which a side is probed: no simple fractions, where other sides tend to end.
const PROBES: [f64; 3] = [0.113, 0.479, 0.871];

struct VolumeSide {
    patch: NurbsPatch,
    bounds: Bounds,
    tolerance: f64,
    volume: usize,
    number: usize,
}

pub(super) fn of_volumes(volumes: &[Net]) -> Result<(Vec<NurbsPatch>, Note)> {
    let mut sides = Vec::with_capacity(limits::faces(6 * volumes.len())?);
    for (volume, net) in volumes.iter().enumerate() {
        let size = Bounds::of(net.points.iter().copied()).diagonal();
        for number in 0..6 {
            let patch = side(net, number / 2, number % 2).map_err(|error| error.at(net.line))?;
            if probes().any(|[u, v]| patch.evaluate(u, v).jacobian() > 1e-12 * size * size) {
                let bounds = Bounds::of(patch.points().iter().copied()).grown(CONTACT * size);
                sides.push(VolumeSide { patch, bounds, tolerance: CONTACT * size, volume, number });
            }
        }
    }
    let collapsed = 6 * volumes.len() - sides.len();

    let projectors: Vec<Projector<'_>> = sides.iter().map(|side| Projector::new(&side.patch)).collect();
    let mut patches = Vec::new();
    for (index, side) in sides.iter().enumerate() {
        let near: Vec<usize> =
            (0..sides.len()).filter(|&i| i != index && sides[i].bounds.meets(&side.bounds)).collect();
        let is_covered = |point: Vec3| {
            near.iter().any(|&i| {
                sides[i].bounds.contains(point) && projectors[i].closest_point(point).1 <= side.tolerance
            })
        };
        match probes().filter(|&[u, v]| is_covered(side.patch.evaluate(u, v).position)).count() {
            0 => patches.push(side.patch.clone()),
            covered if covered == PROBES.len().pow(2) => {}
            _ => {
                let (number, volume) = (side.number + 1, side.volume + 1);
                let contact = format!("contact over only a part of side {number} of volume {volume}");
                return Err(Error::unsupported(contact).at(volumes[side.volume].line));
            }
        }
    }
    let interior = sides.len() - patches.len();
    Ok((patches, Note::VolumesReduced { volumes: volumes.len(), interior, collapsed }))
}

fn probes() -> impl Iterator<Item = [f64; 2]> {
    PROBES.into_iter().flat_map(|u| PROBES.map(|v| [u, v]))
}

/// The surface on which parameter `direction` is at the start (`end` = 0) or end (1) of its domain.
fn side(net: &Net, direction: usize, end: usize) -> Result<NurbsPatch> {
    let counts = [0, 1, 2].map(|d| net.knots[d].dimension());
    let strides = [1, counts[0], counts[0] * counts[1]];
    let [a, b] = [[1, 2], [0, 2], [0, 1]][direction];

    // With unclamped knots several layers of the net contribute.
    let across = &net.knots[direction];
    let at = across.domain()[end];
    let span = across.span_at(at);
    let mut basis = vec![0.0; across.degree() + 1];
    across.basis(span, at, &mut basis);

    let (mut points, mut weights) = (Vec::new(), Vec::new());
    for j in 0..counts[b] {
        for i in 0..counts[a] {
            let (mut point, mut weight) = (Vec3::ZERO, 0.0);
            for (k, value) in basis.iter().enumerate() {
                let index = i * strides[a] + j * strides[b] + (span.first + k) * strides[direction];
                point += net.points[index] * (value * net.weights[index]);
                weight += value * net.weights[index];
            }
            points.push(point / weight);
            weights.push(weight);
        }
    }
    Ok(NurbsPatch::new([net.knots[a].clone(), net.knots[b].clone()], points, weights)?)
}
