//! The solid angle under which a closed body is seen from a point x of its own surface,
//!
//! ```text
//! Ω(x) = ∮ (y − x) · n(y) / |y − x|³ dS(y).
//! ```
//!
//! It is 2π wherever the surface is smooth and has the body on one side and nothing on the other. Each further
//! layer of material round x adds 4π, and a part that is inside out takes as much away. So a rough rule is enough.

use std::f64::consts::TAU;

use nurbs_geom::{Mapping, Surface, SurfacePoint, Vec3};

/// The Gauss rule with three points on the unit interval.
const NODES: [f64; 3] = [0.112_701_665_379_258_3, 0.5, 0.887_298_334_620_741_7];
const WEIGHTS: [f64; 3] = [5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0];
/// The rule serves for points that are so many radii from the middle of a cell.
const FAR: f64 = 1.5;
/// A cell adds next to nothing for a point on it if its normals have this cosine with the point's.
const FLAT: f64 = 0.995;
/// Where a point lies in its knot span. No halving comes nearer to it than a third of a cell.
const OFFSET: f64 = 1.0 / 3.0;
const MOST_HALVINGS: usize = 64;

/// Ω / 2π over the `patches` of a body, at one point on each of the patches `sampled`. There is no value for a point
/// that has another part of the surface within about `noise`.
pub(crate) fn in_hemispheres(
    surface: &Surface,
    patches: &[usize],
    sampled: &[usize],
    noise: f64,
) -> Vec<Option<f64>> {
    let mapping = |patch: usize| &*surface.patches()[patch];
    let probes = sampled.iter().map(|&patch| Probe::new(patch, mapping(patch))).collect();
    let mut integral = Integral { probes, noise, nodes: Vec::new() };
    let all: Vec<usize> = (0..sampled.len()).collect();
    for &patch in patches {
        let [us, vs] = [0, 1].map(|direction| spans(mapping(patch), direction));
        for ranges in us.iter().flat_map(|&u| vs.iter().map(move |&v| [u, v])) {
            integral.add(Cell { patch, mapping: mapping(patch), ranges, halvings: 0 }, &all);
        }
    }
    integral.probes.iter().map(|probe| probe.angle.map(|angle| angle / TAU)).collect()
}

fn spans(mapping: &dyn Mapping, direction: usize) -> Vec<[f64; 2]> {
    let breaks = mapping.breaks(direction).into_iter().map(|knot| knot.at);
    let ends: Vec<f64> = [0.0].into_iter().chain(breaks).chain([1.0]).collect();
    ends.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

/// A point x, with Ω(x) as far as it has been summed.
struct Probe {
    patch: usize,
    parameters: [f64; 2],
    position: Vec3,
    normal: Vec3,
    angle: Option<f64>,
}

impl Probe {
    fn new(patch: usize, mapping: &dyn Mapping) -> Self {
        let parameters @ [u, v] = [0, 1].map(|direction| {
            let spans = spans(mapping, direction);
            let [start, end] = spans[spans.len() / 2];
            start + OFFSET * (end - start)
        });
        let point = mapping.evaluate(u, v);
        Self { patch, parameters, position: point.position, normal: point.normal(), angle: Some(0.0) }
    }
}

/// A rectangle of parameters within one knot span.
#[derive(Clone, Copy)]
struct Cell<'a> {
    patch: usize,
    mapping: &'a dyn Mapping,
    ranges: [[f64; 2]; 2],
    halvings: usize,
}

impl Cell<'_> {
    fn holds(&self, probe: &Probe) -> bool {
        let is_within = |([start, end], t): ([f64; 2], f64)| start <= t && t <= end;
        self.patch == probe.patch && self.ranges.into_iter().zip(probe.parameters).all(is_within)
    }

    fn halves(self, direction: usize) -> [Self; 2] {
        let [start, end] = self.ranges[direction];
        let middle = 0.5 * (start + end);
        [[start, middle], [middle, end]].map(|range| {
            let mut half = Self { halvings: self.halvings + 1, ..self };
            half.ranges[direction] = range;
            half
        })
    }
}

struct Integral {
    probes: Vec<Probe>,
    noise: f64,
    /// Scratch.
    nodes: Vec<SurfacePoint>,
}

impl Integral {
    /// Adds a cell's share for the probes `wanted`, halving it for those that are too near.
    fn add(&mut self, cell: Cell<'_>, wanted: &[usize]) {
        let [us, vs] = cell.ranges.map(|[start, end]| NODES.map(|t| start + t * (end - start)));
        cell.mapping.evaluate_grid(&us, &vs, &mut self.nodes);
        let (nodes, widths) = (&self.nodes, cell.ranges.map(|[start, end]| end - start));
        let lengths =
            [0, 1].map(|d| widths[d] * nodes.iter().map(|node| node.tangent(d).norm()).fold(0.0, f64::max));
        let (middle, radius) = (nodes[nodes.len() / 2].position, 0.5 * lengths[0].hypot(lengths[1]));
        let areas: [Vec3; 9] = std::array::from_fn(|k| {
            WEIGHTS[k % 3] * WEIGHTS[k / 3] * widths[0] * widths[1] * nodes[k].du.cross(nodes[k].dv)
        });

        let mut near = Vec::new();
        for &index in wanted {
            let probe = &mut self.probes[index];
            let Some(mut angle) = probe.angle else { continue };
            if probe.position.distance(middle) > FAR * radius {
                for (node, area) in nodes.iter().zip(&areas) {
                    let offset = node.position - probe.position;
                    angle += offset.dot(*area) / (offset.norm_squared() * offset.norm());
                }
                probe.angle = Some(angle);
            } else if cell.holds(probe) && nodes.iter().all(|node| node.normal().dot(probe.normal) > FLAT) {
                continue;
            } else if radius <= self.noise || cell.halvings == MOST_HALVINGS {
                probe.angle = None;
            } else {
                near.push(index);
            }
        }
        if !near.is_empty() {
            for half in cell.halves(usize::from(lengths[1] > lengths[0])) {
                self.add(half, &near);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use nurbs_geom::{Affine, shapes};

    use super::*;

    fn angles(surface: &Surface, noise: f64) -> Vec<Option<f64>> {
        let patches: Vec<usize> = (0..surface.patches().len()).collect();
        in_hemispheres(surface, &patches, &patches, noise)
    }

    #[test]
    fn a_sound_body_fills_a_hemisphere_however_thin() {
        for shape in [shapes::cube(), shapes::sphere()] {
            for sides in [Vec3::new(1.0, 1.0, 1.0), Vec3::new(1.0, 1.0, 1e-3), Vec3::new(1.0, 1e-2, 1e-2)] {
                for angle in angles(&shape.transformed(&Affine::stretching(sides)).unwrap(), 0.0) {
                    assert!((angle.unwrap() - 1.0).abs() < 0.1, "{angle:?} for {sides}");
                }
            }
        }
    }

    #[test]
    fn a_wall_thinner_than_the_noise_gives_no_value() {
        let plate = shapes::cube().transformed(&Affine::stretching(Vec3::new(1.0, 1.0, 1e-3))).unwrap();
        assert_eq!(angles(&plate, 1e-2), [None; 6]);
    }
}
