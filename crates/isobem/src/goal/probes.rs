//! A few duals that stand for any number of watched points and directions.
//!
//! The residual of a dual, over its incident field, changes slowly with the source: it measures how well the mesh carries
//! edges, curvature and waves, and how much the bodies resonate.

use num_complex::Complex64;
use nurbs_geom::Vec3;

use crate::excitation::Excitation;
use crate::measure::Elements;
use crate::problem::{Incident, Problem, Region};

/// Plane waves reach all the walls alike, and share one dual. Point sources need not, and go in pairs.
const DIRECTIONS: usize = 3;
const POINTS: usize = 4;
const POINTS_IN_A_DUAL: usize = 2;

/// A source is moved this many element lengths from the wall. What it does to the nearest elements is known without a solve.
const STANDOFF: f64 = 1.5;

/// Up to `count` of the places, the one numbered `first` and then each the furthest from those before.
fn spread(places: &[Vec3], first: usize, count: usize) -> Vec<Vec3> {
    let (mut chosen, mut distances) = (Vec::new(), vec![f64::INFINITY; places.len()]);
    let mut next = places.get(first).copied();
    while let Some(place) = next.filter(|_| chosen.len() < count) {
        chosen.push(place);
        distances.iter_mut().zip(places).for_each(|(least, other)| *least = least.min(other.distance(place)));
        let furthest = (0..places.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        next = furthest.filter(|&n| distances[n] > 0.0).map(|n| places[n]);
    }
    chosen
}

/// Sources whose phases span no more than a quarter period do not cancel, however alike their fields are.
fn combined(sources: &[Incident]) -> Excitation {
    let phases = [Complex64::ONE, Complex64::I, Complex64::cis(std::f64::consts::FRAC_PI_4)];
    Excitation::Dual(
        sources
            .iter()
            .zip(phases)
            .map(|(source, phase)| source.amplitude(source.amplitude * phase))
            .collect(),
    )
}

/// Plane waves that arrive from some of these directions.
pub(super) fn of_directions(directions: &[Vec3], first: usize) -> Vec<Excitation> {
    let units: Vec<Vec3> = directions.iter().map(|direction| direction.normalized()).collect();
    let waves: Vec<Incident> =
        spread(&units, first, DIRECTIONS).into_iter().map(|from| Incident::plane_wave(-from)).collect();
    waves.chunks(DIRECTIONS).map(combined).collect()
}

/// Point sources at some of these points, in each region that has any.
pub(super) fn of_points(
    problem: &Problem,
    elements: &Elements,
    points: &[Vec3],
    first: usize,
) -> Vec<Excitation> {
    let source = |point: Vec3, region: usize| {
        let (position, clearance) = clear_of_the_wall(problem, elements, point, region);
        let Region { coefficient, wavenumber } = problem.region(region);
        // About one on the nearest wall, unless that overflows.
        let distance = clearance.max(problem.surface.area().sqrt());
        Incident { region, coefficient, ..Incident::point_source(position) }
            .amplitude(distance * (wavenumber.im * clearance).min(300.0).exp())
    };
    let region_of = |&point: &Vec3| match problem.scene.skins.len() {
        1 => 0,
        _ => problem.scene.locate(point, problem.domain).region.unwrap_or(0),
    };
    let (regions, mut duals): (Vec<usize>, _) = (points.iter().map(region_of).collect(), Vec::new());
    for region in 0..problem.scene.skins.len() {
        let own: Vec<usize> = (0..points.len()).filter(|&n| regions[n] == region).collect();
        let places: Vec<Vec3> = own.iter().map(|&n| points[n]).collect();
        let chosen = spread(&places, own.iter().position(|&n| n == first).unwrap_or(0), POINTS);
        let sources: Vec<Incident> = chosen.into_iter().map(|point| source(point, region)).collect();
        duals.extend(sources.chunks(POINTS_IN_A_DUAL).map(combined));
    }
    duals
}

/// A point of the domain near `point` that the mesh can resolve as a source, if there is room; and its distance from the wall.
fn clear_of_the_wall(problem: &Problem, elements: &Elements, point: Vec3, region: usize) -> (Vec3, f64) {
    let surface = &problem.scene.skins[region].surface;
    let foot = surface.closest_point(point);
    let nearest =
        elements.iter().min_by(|a, b| a.distance(foot.position).total_cmp(&b.distance(foot.position)));
    let wanted = nearest
        .map_or(0.0, |element| STANDOFF * element.length())
        .min(2.0 / problem.region(region).wavenumber.im.abs());
    let direction = match foot.distance > 1e-3 * wanted {
        true => (point - foot.position) / foot.distance,
        false => surface.outward_direction(&foot) * problem.domain.sign(),
    };
    let heights = std::iter::successors(Some(wanted), |height| Some(0.6 * height)).take(40);
    let has_room = |&height: &f64| {
        let place = foot.position + direction * height;
        surface.closest_within(place, 0.1 * height).is_none()
            && problem.scene.locate(place, problem.domain).region == Some(region)
    };
    match heights.take_while(|&height| height > foot.distance).find(has_room) {
        Some(height) => (foot.position + direction * height, height),
        None => (point, foot.distance),
    }
}
