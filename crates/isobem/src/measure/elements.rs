//! The elements of a space as bodies in space: their sizes, and their distances from a point.

use std::ops::Range;
use std::sync::Arc;

use bem_operators::Space;
use num_complex::Complex64;
use nurbs_geom::{SurfacePoint, Vec3};
use rayon::prelude::*;

/// Where an element is measured. At its very ends a pole has no tangent.
const NODES: [f64; 3] = [1e-6, 0.5, 1.0 - 1e-6];
const SIMPSON: [f64; 3] = [1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0];

#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub(crate) piece: usize,
    /// In the piece's own parameters.
    pub(crate) bounds: [[f64; 2]; 2],
    /// Its middle point.
    pub(crate) centre: Vec3,
    pub(crate) lengths: [f64; 2],
    pub(crate) area: f64,
    /// A box round it: orthonormal axes, each with the range of heights above the centre.
    frame: [(Vec3, [f64; 2]); 3],
}

impl Element {
    fn new(piece: usize, bounds: [[f64; 2]; 2], points: &[SurfacePoint]) -> Self {
        let widths = bounds.map(|[low, high]| high - low);
        let mean = |f: &dyn Fn(&SurfacePoint) -> f64| {
            points
                .iter()
                .enumerate()
                .map(|(n, point)| SIMPSON[n % 3] * SIMPSON[n / 3] * f(point))
                .sum::<f64>()
        };
        let lengths =
            [0, 1].map(|d| (widths[d] * mean(&|point| point.tangent(d).norm())).max(f64::MIN_POSITIVE));
        let middle = points[4];
        let (longer, normal) =
            (middle.tangent(usize::from(lengths[1] > lengths[0])).normalized(), middle.normal());
        let axes = if normal.is_finite() {
            [longer, normal, normal.cross(longer)]
        } else {
            [Vec3::X, Vec3::Y, Vec3::Z]
        };
        let range = |axis: Vec3| {
            let heights = points.iter().map(|point| (point.position - middle.position).dot(axis));
            (
                axis,
                heights.fold([0.0; 2], |[low, high]: [f64; 2], height| [low.min(height), high.max(height)]),
            )
        };
        let area = widths[0] * widths[1] * mean(&SurfacePoint::jacobian);
        Self { piece, bounds, centre: middle.position, lengths, area, frame: axes.map(range) }
    }

    /// Its longer side.
    pub(crate) fn length(&self) -> f64 {
        self.lengths[0].max(self.lengths[1])
    }

    /// The parameters of its centre.
    pub(crate) fn middle(&self) -> [f64; 2] {
        self.bounds.map(|[low, high]| 0.5 * (low + high))
    }

    /// A lower bound of a point's distance.
    pub(crate) fn distance(&self, point: Vec3) -> f64 {
        let beyond = |&(axis, [low, high]): &(Vec3, [f64; 2])| {
            let height = (point - self.centre).dot(axis);
            (height - height.clamp(low, high)).powi(2)
        };
        self.frame.iter().map(beyond).sum::<f64>().sqrt()
    }

    /// The distance at which a point source would have the same mean field on it.
    pub(crate) fn mean_distance(&self, point: Vec3) -> f64 {
        self.centre.distance(point).max(0.25 * self.length())
    }
}

/// All elements of a space, piece by piece with the first direction fastest. It is cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Elements {
    all: Arc<[Element]>,
    starts: Arc<[usize]>,
    area: f64,
    pub(crate) degree: usize,
    pub(crate) wavenumber: Complex64,
}

impl Elements {
    pub(crate) fn new(space: &Space, wavenumber: Complex64) -> Self {
        let of_piece = |piece: usize| {
            let [us, vs] = [0, 1].map(|d| space.mesh().breaks(piece, d));
            let (mapping, mut points, mut elements) =
                (&space.surface().patches()[piece], Vec::new(), Vec::new());
            for bounds in vs.windows(2).flat_map(|v| us.windows(2).map(move |u| [[u[0], u[1]], [v[0], v[1]]]))
            {
                let [us, vs] = bounds.map(|[low, high]| NODES.map(|t| low + t * (high - low)));
                mapping.evaluate_grid(&us, &vs, &mut points);
                elements.push(Element::new(piece, bounds, &points));
            }
            elements
        };
        let all: Arc<[Element]> = (0..space.patch_count()).into_par_iter().flat_map_iter(of_piece).collect();
        let starts =
            (0..=space.patch_count()).map(|piece| all.partition_point(|e| e.piece < piece)).collect();
        Self {
            area: all.iter().map(|element| element.area).sum(),
            all,
            starts,
            degree: space.degree(),
            wavenumber,
        }
    }

    /// The factor by which errors from all over the surface cancel, since their waves arrive out of step.
    pub(crate) fn incoherence(&self) -> f64 {
        (self.wavenumber.re.abs() * self.area.sqrt() / std::f64::consts::TAU).max(1.0)
    }

    pub(crate) fn of_piece(&self, piece: usize) -> Range<usize> {
        self.starts[piece]..self.starts[piece + 1]
    }

    pub(crate) fn piece_count(&self) -> usize {
        self.starts.len() - 1
    }
}

impl std::ops::Deref for Elements {
    type Target = [Element];

    fn deref(&self) -> &[Element] {
        &self.all
    }
}
