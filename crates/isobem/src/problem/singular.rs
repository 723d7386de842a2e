//! Points at which no answer exists: a source, and for the gradient a sharp edge.

use nurbs_geom::{Foot, Location, Surface, Vec3};

use super::{Domain, Incident, IncidentKind};

/// The cosine of half the angle by which the normal must turn for an edge to count as sharp: about 7°.
const SHARP: f64 = 0.998;

/// A distance from the wall that is negligible beside its face, and far above round-off and gaps.
pub(crate) fn hair(surface: &Surface, foot: &Foot) -> f64 {
    let size = surface.face_area(surface.face_of(foot.patch)).sqrt();
    (1e-8 * size).max(1e-9 * foot.position.norm()).max(30.0 * surface.largest_gap()).min(1e-3 * size)
}

/// Whether a point is a point source, or the place on the wall that one stands a hair off.
pub(crate) fn is_at_source(surface: &Surface, incident: &[Incident], point: Vec3) -> bool {
    let is_at = |source: &Incident| {
        let distance = source.vector.distance(point);
        // A bound of any hair, which spares most points the search for their foot.
        let longest = (1e-7 * surface.diameter()).max(1e-8 * point.norm()) + 100.0 * surface.largest_gap();
        let is_beside = distance < longest && distance < 2.0 * hair(surface, &surface.closest_point(point));
        distance == 0.0 || (is_beside && surface.locate(point) == Location::OnSurface)
    };
    incident.iter().filter(|source| source.form == IncidentKind::PointSource).any(is_at)
}

/// Whether a point is on a rim, or on an edge, corner or tip that juts into the domain.
pub(crate) fn is_on_sharp_edge(surface: &Surface, domain: Domain, point: Vec3) -> bool {
    if surface.locate(point) != Location::OnSurface {
        return false;
    }
    let foot = surface.closest_point(point);
    let (step, normal) = (30.0 * hair(surface, &foot), surface.outward_direction(&foot));
    // Behind such an edge the faces close in, and are nearer than the edge itself.
    let juts =
        |side: f64| surface.closest_within(foot.position - normal * (side * step), SHARP * step).is_some();
    if surface.shell_is_closed(surface.shell_of(foot.patch)) {
        return juts(domain.sign());
    }
    let is_on_rim = |rim: &nurbs_geom::Segment| {
        let along = foot.parameters[rim.side.along()].clamp(rim.range[0], rim.range[1]);
        let ([u, v], mapping) = (rim.side.parameters(along), &surface.patches()[rim.patch]);
        mapping.evaluate(u, v).position.distance(foot.position) < 1e-3 * step
    };
    juts(1.0)
        || juts(-1.0)
        || surface.free_edges().iter().filter(|rim| rim.patch == foot.patch).any(is_on_rim)
}
