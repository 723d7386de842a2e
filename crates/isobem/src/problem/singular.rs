//! Points at which no answer exists: a source, and for the gradient a sharp edge.

use nurbs_geom::{Foot, Location, Surface, Vec3};

use super::{Domain, Incident, IncidentKind};
use crate::scene::Scene;

/// The cosine of half the angle by which the normal must turn for an edge to count as sharp: about 7°.
const SHARP: f64 = 0.998;

/// The factor by which one length is far above another.
const FAR_ABOVE: f64 = 30.0;

fn face_size(surface: &Surface, foot: &Foot) -> f64 {
    surface.face_area(surface.face_of(foot.patch)).sqrt()
}

/// A length that is far above the round-off in a foot.
fn above_round_off(surface: &Surface, foot: &Foot) -> f64 {
    (1e-8 * face_size(surface, foot)).max(1e-9 * foot.position.norm())
}

/// A distance from the wall that is negligible beside its face, and far above round-off and gaps.
pub(crate) fn hair(surface: &Surface, foot: &Foot) -> f64 {
    let above_gaps = FAR_ABOVE * surface.largest_gap();
    above_round_off(surface, foot).max(above_gaps).min(1e-3 * face_size(surface, foot))
}

/// Whether a foot is on a side or a knot line of its patch, where alone the surface can have a crease.
fn is_on_a_break(surface: &Surface, foot: &Foot) -> bool {
    let mapping = &surface.patches()[foot.patch];
    let reach = FAR_ABOVE * above_round_off(surface, foot) + hair(surface, foot);
    let is_on_line = |direction: usize, at: f64| {
        let mut place = foot.parameters;
        place[direction] = at;
        mapping.evaluate(place[0], place[1]).position.distance(foot.position) <= reach
    };
    (0..2).any(|d| mapping.breaks(d).iter().map(|knot| knot.at).chain([0.0, 1.0]).any(|at| is_on_line(d, at)))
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

/// Where an interface meets a wall at right angles the field is regular, but not in a wedge that is wider by this angle.
const BLUNT: f64 = 0.12;

/// Whether the gradient is infinite at a point: on a rim, on an edge, corner or tip that juts into a region, or where an
/// interface ends on a wall at a slant.
pub(crate) fn is_on_sharp_edge(scene: &Scene, domain: Domain, point: Vec3) -> bool {
    let (surface, point) = (&scene.surface, scene.mirrors.fold(point));
    if scene.skins.iter().any(|skin| juts_at(&skin.surface, domain, point)) {
        return true;
    }
    let reach = 1e-9 * surface.diameter() + 2.0 * surface.largest_gap();
    let is_here = |edge: &nurbs_geom::Interface| {
        let [a, b] = edge.segments.map(|segment| segment.patch);
        scene.site(a).is_interface() != scene.site(b).is_interface()
            && edge.angle > BLUNT - std::f64::consts::FRAC_PI_2
            && [a, b]
                .iter()
                .all(|&patch| nurbs_geom::closest_point(&*surface.patches()[patch], point).1 <= reach)
    };
    scene.skins.len() > 1
        && surface.closest_within(point, reach).is_some()
        && surface.interfaces().iter().any(is_here)
}

fn juts_at(surface: &Surface, domain: Domain, point: Vec3) -> bool {
    if surface.locate(point) != Location::OnSurface {
        return false;
    }
    let foot = surface.closest_point(point);
    // The step must be long beside the gaps, and so would also feel an edge that is merely near.
    if !is_on_a_break(surface, &foot) {
        return false;
    }
    let (step, normal) = (FAR_ABOVE * hair(surface, &foot), surface.outward_direction(&foot));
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
