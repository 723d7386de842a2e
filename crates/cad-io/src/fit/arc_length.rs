//! Parametrisation by arc length, in which a curve is as smooth as its shape.

use nurbs_geom::Vec3;

/// A fine polygon along a curve.
pub(crate) struct ArcLength {
    parameters: Vec<f64>,
    points: Vec<Vec3>,
    /// The length up to each point.
    lengths: Vec<f64>,
}

impl ArcLength {
    /// Measures `curve` between the first and last of `breaks`, which increase.
    pub(crate) fn new(curve: impl Fn(f64) -> Vec3, breaks: &[f64]) -> Self {
        let steps = 512_usize.div_ceil(breaks.len() - 1);
        let within = |pair: &[f64]| {
            let (start, width) = (pair[0], pair[1] - pair[0]);
            (0..steps).map(move |i| start + width * i as f64 / steps as f64)
        };
        let parameters: Vec<f64> =
            breaks.windows(2).flat_map(within).chain([breaks[breaks.len() - 1]]).collect();
        let points: Vec<Vec3> = parameters.iter().map(|&t| curve(t)).collect();
        let mut lengths = vec![0.0];
        for pair in points.windows(2) {
            lengths.push(lengths[lengths.len() - 1] + pair[0].distance(pair[1]));
        }
        Self { parameters, points, lengths }
    }

    /// The parameter of the same `curve` at a fraction of its length.
    pub(crate) fn parameter(&self, curve: impl Fn(f64) -> Vec3, fraction: f64) -> f64 {
        let last = self.lengths.len() - 1;
        let length = fraction * self.lengths[last];
        let i = self.lengths[1..last].partition_point(|&reached| reached <= length);
        let excess = |t: f64| self.lengths[i] + curve(t).distance(self.points[i]) - length;
        crate::root::between(excess, [self.parameters[i], self.parameters[i + 1]])
    }
}
