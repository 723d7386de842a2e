//! What makes a problem ill-posed, or fixes its field only up to a constant.

use num_complex::Complex64;
use nurbs_geom::{Defect, Location, Vec3};

use crate::error::Error;
use crate::problem::{Data, Domain, Kind, Problem};
use crate::report::Warning;

/// Refuses a condition that cannot hold on a wall. `data` are its `g` and its `λ`.
pub(super) fn check_condition(
    problem: &Problem,
    index: usize,
    data: [&Data; 2],
    is_closed: bool,
) -> Result<(), Error> {
    let (kind, [_, admittance]) = (&problem.conditions[index].1.0, data);
    let reason = if problem.wavenumber.is_none() && matches!(kind, Kind::Velocity(_) | Kind::Impedance(_)) {
        "a velocity or an impedance needs the Helmholtz equation; use `neumann` or `robin`"
    } else if data.iter().any(|data| data.constant().is_some_and(|value| !value.is_finite())) {
        "its value is not finite, or it divides by zero; use `dirichlet` for a wall that holds u itself"
    } else if !is_closed && admittance.constant() != Some(Complex64::ZERO) {
        "an open surface can be soft or hard, but take no impedance or Robin condition"
    } else {
        return Ok(());
    };
    Err(Error::Condition { index, reason: reason.into() })
}

/// A gap matters unless the condition is Dirichlet's outside, whose field hardly leaks through it.
pub(super) fn check_closed(problem: &Problem, soft: &[bool]) -> Result<Vec<Warning>, Error> {
    let surface = &problem.surface;
    let is_soft = |face: usize| {
        (0..surface.patches().len())
            .all(|p| surface.face_of(p) != face || soft[problem.scene.sides.shell_of(p)])
    };
    let matters = |defect: &&Defect| problem.domain == Domain::Interior || !is_soft(defect.place().face);
    if let Some(defect) = surface.defects().iter().find(matters) {
        return Err(Error::Defect(defect.clone()));
    }
    let is_astray = |edge: &&nurbs_geom::Segment| room_round(problem, edge.patch).is_none();
    if problem.domain == Domain::Interior
        && let Some(edge) = surface.free_edges().iter().find(is_astray)
    {
        let [u, v] = edge.side.parameters(0.5 * (edge.range[0] + edge.range[1]));
        let (face, Vec3 { x, y, z }) =
            (surface.face_of(edge.patch) + 1, surface.patches()[edge.patch].evaluate(u, v).position);
        let place = format!(
            "face {face} has a free edge at (u, v) = ({u:.3}, {v:.3}), position ({x:.6}, {y:.6}, {z:.6})"
        );
        return Err(Error::IllPosed(format!("an interior problem needs a closed surface, but {place}")));
    }
    Ok(surface.defects().iter().take(3).cloned().map(Warning::Defect).collect())
}

/// The body within which a sheet's patch lies, in an interior problem.
fn room_round(problem: &Problem, patch: usize) -> Option<usize> {
    let (surface, skin) = (&problem.surface, &problem.scene.skins[0]);
    let middle = surface.patches()[patch].evaluate(0.5, 0.5);
    let point =
        middle.position + middle.normal() * (1e-6 * middle.jacobian().sqrt() + 3.0 * surface.largest_gap());
    if problem.scene.site(patch).flush.is_some() || skin.surface.locate(point) != Location::Inside {
        return None;
    }
    let is_closed = |own: &usize| surface.shell_is_closed(surface.shell_of(*own));
    let rooms: std::collections::BTreeSet<usize> =
        (0..surface.patches().len()).filter(is_closed).map(|own| surface.body_of(own)).collect();
    let distance =
        |body: usize| surface.closest_on_body(body, point).map_or(f64::INFINITY, |foot| foot.distance);
    rooms.into_iter().min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}

/// The bodies in which Laplace's equation has only Neumann conditions; `is_neumann` tells them for each side.
pub(super) fn floating_bodies(problem: &Problem, is_neumann: &[bool]) -> Result<Vec<usize>, Error> {
    let surface = &problem.scene.sides;
    let (mut bodies, mut shells) = (vec![true; surface.body_count()], vec![true; surface.shell_count()]);
    let mut is_neumann = is_neumann.to_vec();
    // On a closed shell, a free edge lies in a soft plane.
    for edge in
        surface.free_edges().iter().filter(|edge| surface.shell_is_closed(surface.shell_of(edge.patch)))
    {
        is_neumann[edge.patch] = false;
    }
    for (patch, &is_neumann) in is_neumann.iter().enumerate() {
        let is_sheet = !surface.shell_is_closed(surface.shell_of(patch));
        bodies[surface.body_of(patch)] &= is_neumann && !is_sheet;
        shells[surface.shell_of(patch)] &= is_neumann;
        if is_sheet && !is_neumann && problem.domain == Domain::Interior {
            room_round(problem, patch).into_iter().for_each(|room| bodies[room] = false);
        }
    }
    if problem.domain == Domain::Interior {
        return Ok((0..bodies.len()).filter(|&body| bodies[body]).collect());
    }
    match (0..is_neumann.len())
        .find(|&patch| shells[surface.shell_of(patch)] && surface.shell_is_cavity(surface.shell_of(patch)))
    {
        Some(patch) => Err(Error::IllPosed(format!(
            "the cavity behind face {} has Neumann conditions all over, which leave its field open; give it a Dirichlet condition",
            surface.face_of(patch) + 1
        ))),
        None => Ok(Vec::new()),
    }
}
