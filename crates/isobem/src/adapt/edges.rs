//! The lines at which a density is singular: sharp edges, rims, tips, and changes of the condition.
//!
//! In a wedge of angle `θ` the field goes like `r^λ`, with `λ = π/θ`, or half that where the condition changes kind.
//! Where two interfaces meet, `λ` lies between that and one, about in proportion to the contrast. An interface that ends on a wall
//! is at worst a change of the condition.
//!
//! Elements of size `h` at the edge then leave an error of the order `h^(2λ)`.

use std::f64::consts::PI;

use nurbs_geom::Side;

use crate::formulation::Treatment;
use crate::problem::IncidentKind;
use crate::solve::Job;

/// Enough for refinement to grade toward a corner, and too little for the first mesh to.
const CORNER_STRENGTH: f64 = 0.01;

/// A parameter line of a patch, across which the mesh is graded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) at: f64,
    /// `λ`.
    pub(super) exponent: f64,
    /// The error that it leaves at elements as large as the body.
    pub(super) strength: f64,
}

impl Edge {
    /// Whether its singularity can outweigh the smooth part of an element's error.
    pub(super) fn is_singular(&self) -> bool {
        self.strength > 2e-3
    }
}

/// The edge of a wedge whose field has this exponent. Whole ones give polynomials, and no singularity.
fn wedge(at: f64, exponent: f64) -> Edge {
    Edge { at, exponent, strength: (PI * exponent).sin().powi(2) / exponent.powi(4) }
}

/// For each patch, the edges across each of its directions.
pub(super) fn find(job: &Job<'_>) -> Vec<[Vec<Edge>; 2]> {
    let (surface, walls, side) = (&job.problem.surface, &job.scheme.walls, job.problem.domain.sign());
    // An indirect density is also singular where the field behind the wall is, unless that is a constant. So it is in a
    // conductor among point charges or in a uniform field, whose fields come from outside it.
    let is_static = job.problem.wavenumber.is_none()
        && job.problem.incident.iter().all(|field| field.form != IncidentKind::PlaneWave);
    let exponent = |patch: usize, angle: f64| {
        let wall = &walls[patch];
        let is_closed = surface.shell_is_closed(surface.shell_of(patch));
        let is_one_sided = wall.treatment.is_direct()
            || (is_static && is_closed && side > 0.0 && wall.source.constant().is_some());
        PI / (PI + if is_one_sided { side * angle } else { angle.abs() }).max(0.1)
    };

    let mut edges = vec![[Vec::new(), Vec::new()]; surface.patches().len()];
    let mut add = |patch: usize, side: Side, edge: &dyn Fn(f64) -> Edge| {
        edges[patch][1 - side.along()].push(edge(f64::from(side.is_max())))
    };
    let is_between_media = |patch: usize| walls[patch].treatment == Treatment::Interface;
    let contrast = |patch: usize| {
        let coefficients: Vec<f64> = job
            .problem
            .scene
            .regions_at(patch)
            .map(|region| job.problem.region(region).coefficient)
            .collect();
        if let [a, b] = coefficients[..] { (a - b).abs() / (a + b) } else { 1.0 }
    };
    // The wall on the far side of an interface shares the singularity.
    let (mut junctions, mut corners) = (Vec::new(), Vec::new());
    for interface in
        surface.interfaces().iter().filter(|edge| edge.segments.iter().any(|own| is_between_media(own.patch)))
    {
        let [first, second] = interface.segments;
        let of_wedge = PI / (PI + interface.angle).max(0.1);
        if is_between_media(first.patch) && is_between_media(second.patch) {
            let exponent =
                1.0 - contrast(first.patch).max(contrast(second.patch)) * (1.0 - of_wedge).max(0.0);
            interface.segments.iter().for_each(|own| add(own.patch, own.side, &|at| wedge(at, exponent)));
        } else {
            let (medium, wall) =
                if is_between_media(first.patch) { (first, second) } else { (second, first) };
            junctions.push((medium, wall, (0.5 * of_wedge).min(1.0)));
        }
    }
    for &(medium, wall, _) in &junctions {
        let same =
            junctions.iter().filter(|(other, ..)| (other.patch, other.side) == (medium.patch, medium.side));
        let exponent = same.map(|&(.., exponent)| exponent).fold(1.0, f64::min);
        [medium, wall].iter().for_each(|own| add(own.patch, own.side, &|at| wedge(at, exponent)));
        corners.extend(
            medium.range.map(|at| (medium, at)).into_iter().filter(|_| wedge(0.0, exponent).is_singular()),
        );
    }
    for interface in surface
        .interfaces()
        .iter()
        .filter(|edge| !edge.segments.iter().any(|own| is_between_media(own.patch)))
    {
        let [a, b] = interface.segments.map(|segment| &walls[segment.patch]);
        let differs = |a: Option<_>, b: Option<_>| a != b;
        for segment in interface.segments {
            let exponent = exponent(segment.patch, interface.angle);
            if a.treatment.is_dirichlet() != b.treatment.is_dirichlet() {
                add(segment.patch, segment.side, &|at| wedge(at, 0.5 * exponent));
            } else {
                add(segment.patch, segment.side, &|at| wedge(at, exponent));
            }
            // A jump in the data gives a logarithm; in Dirichlet data, one that no mesh resolves quickly.
            if differs(a.source.constant(), b.source.constant())
                || differs(a.admittance.constant(), b.admittance.constant())
            {
                add(segment.patch, segment.side, &|at| Edge {
                    at,
                    exponent: if a.treatment.is_dirichlet() { 0.5 } else { 1.0 },
                    strength: 0.3,
                });
            }
        }
    }
    for segment in surface.free_edges() {
        // In a baffle, a rim is only a jump in the data.
        let is_flush = walls[segment.patch].treatment == Treatment::Flush;
        add(segment.patch, segment.side, &|at| {
            if is_flush { Edge { at, exponent: 1.0, strength: 0.3 } } else { wedge(at, 0.5) }
        });
    }
    let normal = |patch: usize, [u, v]: [f64; 2]| surface.patches()[patch].evaluate(u, v).normal();
    for &(patch, pole) in surface.poles() {
        let beside = |t: f64| normal(patch, pole.parameters(t).map(|c| c.clamp(1e-6, 1.0 - 1e-6)));
        let turn = (1..=4).map(|n| beside(0.0).angle(beside(f64::from(n) / 4.0))).fold(0.0, f64::max);
        add(patch, pole, &|at| Edge { at, exponent: 0.9, strength: 0.1 * turn * turn });
    }
    // A wall's corner is a singular point of the interface, from which no edge of that need run.
    for (segment, at) in corners {
        edges[segment.patch][segment.side.along()].push(Edge {
            at,
            exponent: 1.0,
            strength: CORNER_STRENGTH,
        });
    }
    for (patch, mapping) in surface.patches().iter().enumerate() {
        for direction in 0..2 {
            for at in mapping.breaks(direction).into_iter().filter(|b| b.continuity == 0).map(|b| b.at) {
                let beside = |step: f64, t: f64| {
                    normal(patch, if direction == 0 { [at + step, t] } else { [t, at + step] })
                };
                let angle = [0.1, 0.5, 0.9]
                    .map(|t| beside(-1e-9, t).angle(beside(1e-9, t)))
                    .into_iter()
                    .fold(0.0, f64::max);
                edges[patch][direction].push(wedge(at, PI / (PI + angle)));
            }
        }
    }
    edges
}
