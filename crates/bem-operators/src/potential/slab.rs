//! A box round a chart, along its own directions: a quick lower bound of a point's distance.

use nurbs_geom::Vec3;

use crate::panel::Chart;

pub(crate) struct Slab {
    origin: Vec3,
    /// Orthonormal, each with the middle and half the width of the chart along it.
    axes: [(Vec3, f64, f64); 3],
}

impl Slab {
    pub(crate) fn around(chart: &Chart) -> Self {
        let net = chart.control_net();
        let [u, v] = [net[2][1] - net[0][1], net[1][2] - net[1][0]];
        let (normal, longer) =
            (u.cross(v).normalized(), if u.norm() > v.norm() { u } else { v }.normalized());
        let axes = [longer, normal, normal.cross(longer)];
        let is_sound = axes.iter().all(|axis| (axis.norm() - 1.0).abs() < 1e-6);
        let extent = |axis: Vec3| {
            let heights = || net.as_flattened().iter().map(|point| point.dot(axis));
            let (low, high) =
                (heights().fold(f64::INFINITY, f64::min), heights().fold(f64::NEG_INFINITY, f64::max));
            (axis, 0.5 * (low + high), 0.5 * (high - low))
        };
        Self {
            origin: chart.origin,
            axes: if is_sound { axes } else { [Vec3::X, Vec3::Y, Vec3::Z] }.map(extent),
        }
    }

    #[inline]
    pub(crate) fn distance_squared(&self, point: Vec3) -> f64 {
        let beyond = |&(axis, middle, half): &(Vec3, f64, f64)| {
            (((point - self.origin).dot(axis) - middle).abs() - half).max(0.0)
        };
        self.axes.iter().map(|axis| beyond(axis).powi(2)).sum()
    }
}
