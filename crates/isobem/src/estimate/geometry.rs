//! What the imprecision of a CAD file, and of its repair, adds to the error. No residual shows it, and no mesh lowers it.

use nurbs_geom::Interface;

use crate::solve::Job;

/// The flux through a gap may be this many times the mean of that through the walls.
const LEAK: f64 = 3.0;

/// The largest deviation is met in few places. This share of it stands for its mean over the surface.
const MEAN_DEVIATION: f64 = 0.02;

/// A rough size of the relative error.
pub(crate) fn geometry_error(job: &Job<'_>) -> f64 {
    let (surface, walls) = (&job.problem.surface, &job.scheme.walls);
    // The field passes through a gap, unless the walls beside it hold its value.
    let is_leaky = |edge: &&Interface| {
        edge.segments.iter().any(|segment| !walls[segment.patch].treatment.is_dirichlet())
    };
    let area = |edge: &Interface| {
        let points = [0.0, 0.25, 0.5, 0.75, 1.0].map(|t| edge.segments[0].point(surface, t)[0]);
        edge.gap * points.windows(2).map(|pair| pair[0].distance(pair[1])).sum::<f64>()
    };
    let leak: f64 = surface.interfaces().iter().filter(is_leaky).map(area).sum();
    let rate = job.problem.kappa().norm() + 1.0 / surface.area().sqrt();
    LEAK * leak / surface.area() + MEAN_DEVIATION * rate * surface.deviation()
}
