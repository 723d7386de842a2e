//! What the imprecision of a CAD file, and of its repair, adds to the error. No residual shows it, and no mesh lowers it.

use nurbs_geom::Interface;
use quadrature::GaussRule;

use crate::solve::Job;

/// The flux through a gap may be this many times the mean of that through the walls.
const LEAK: f64 = 3.0;

/// The largest deviation is met in few places. This share of it stands for its mean over the surface.
const MEAN_DEVIATION: f64 = 0.02;

/// A gap is measured at so many points, unless it is below this share of the diameter.
const POINTS_ON_AN_EDGE: usize = 7;
const ROUND_OFF: f64 = 1e-13;

/// A rough size of the relative error.
pub(crate) fn geometry_error(job: &Job<'_>) -> f64 {
    let (surface, walls) = (&job.problem.surface, &job.scheme.walls);
    // The field passes through a gap, unless the walls beside it hold its value.
    let is_leaky = |edge: &&Interface| {
        edge.gap > ROUND_OFF * surface.diameter()
            && edge.segments.iter().any(|segment| !walls[segment.patch].treatment.is_dirichlet())
    };
    let area = |edge: &Interface| {
        let [own, other] = edge.segments;
        let across = surface.correspondence(own, other);
        GaussRule::clamped(POINTS_ON_AN_EDGE).integrate([0.0, 1.0], |t| {
            let [position, tangent] = own.point(surface, t);
            position.distance(other.point(surface, across(t))[0]).min(edge.gap) * tangent.norm()
        })
    };
    let leak: f64 = surface.interfaces().iter().filter(is_leaky).map(area).sum();
    let rate = job.problem.kappa().norm() + 1.0 / surface.area().sqrt();
    LEAK * leak / surface.area() + MEAN_DEVIATION * rate * surface.deviation()
}
