//! Lengths along the parameter lines of a patch.

use nurbs_geom::Surface;

/// The speed along a direction of a patch at each parameter: the greatest over the other direction.
pub(crate) fn speeds(surface: &Surface, patch: usize, direction: usize, parameters: &[f64]) -> Vec<f64> {
    let (other, mut points) = ([0.0, 0.25, 0.5, 0.75, 1.0], Vec::new());
    let [us, vs] = if direction == 0 { [parameters, &other] } else { [&other[..], parameters] };
    surface.patches()[patch].evaluate_grid(us, vs, &mut points);
    let steps = if direction == 0 { [1, us.len()] } else { [us.len(), 1] };
    let speed = |n: usize, k: usize| points[n * steps[0] + k * steps[1]].tangent(direction).norm();
    (0..parameters.len())
        .map(|n| (0..other.len()).map(|k| speed(n, k)).fold(f64::MIN_POSITIVE, f64::max))
        .collect()
}

/// The length of each interval between `breaks`, where it is longest.
pub(crate) fn span_lengths(surface: &Surface, patch: usize, direction: usize, breaks: &[f64]) -> Vec<f64> {
    let nodes: Vec<f64> = breaks
        .windows(2)
        .flat_map(|pair| [0.211, 0.789].map(|t| pair[0] + t * (pair[1] - pair[0])))
        .collect();
    let speeds = speeds(surface, patch, direction, &nodes);
    breaks
        .windows(2)
        .zip(speeds.chunks(2))
        .map(|(pair, speeds)| 0.5 * (pair[1] - pair[0]) * (speeds[0] + speeds[1]))
        .collect()
}

/// The length of a span at nearly its highest speed, and the angle through which the normal turns along it.
pub(crate) fn length_and_turn(
    surface: &Surface,
    patch: usize,
    direction: usize,
    [start, end]: [f64; 2],
) -> (f64, f64) {
    let nodes: Vec<f64> = (0..8).map(|n| start + (end - start) * (f64::from(n) + 0.5) / 8.0).collect();
    let speeds = speeds(surface, patch, direction, &nodes);
    let speed =
        0.5 * (speeds.iter().fold(0.0, |most, &speed| speed.max(most)) + speeds.iter().sum::<f64>() / 8.0);
    let mapping = &surface.patches()[patch];
    let turn = |other: f64| {
        let normal = |at: f64| {
            if direction == 0 { mapping.evaluate(at, other) } else { mapping.evaluate(other, at) }.normal()
        };
        nodes.windows(2).map(|pair| normal(pair[0]).angle(normal(pair[1]))).sum::<f64>() * 8.0 / 7.0
    };
    (speed * (end - start), [0.1, 0.5, 0.9].map(turn).into_iter().fold(0.0, f64::max))
}
