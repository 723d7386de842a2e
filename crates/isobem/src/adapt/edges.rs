//! The lines at which a density is singular: sharp edges, rims, tips, and changes of the condition.
//!
//! In a wedge of angle `θ` the field goes like `r^λ`, with `λ = π/θ`, or half that where the condition changes kind.
//! Elements of size `h` at the edge then leave an error of the order `h^(2λ)`.

use std::f64::consts::PI;

use nurbs_geom::Side;

use crate::problem::IncidentKind;
use crate::solve::Job;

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
    // conductor among point charges, whose fields come from outside it.
    let is_static = job.problem.wavenumber.is_none()
        && job.problem.incident.iter().all(|field| field.form == IncidentKind::PointSource);
    let exponent = |patch: usize, angle: f64| {
        let wall = &walls[patch];
        let is_closed = surface.shell_is_closed(surface.shell_of(patch));
        let is_one_sided = wall.treatment.is_direct()
            || (is_static && is_closed && side > 0.0 && wall.source.constant().is_some());
        PI / (PI + if is_one_sided { side * angle } else { angle.abs() }).max(0.1)
    };

    let mut edges = vec![[Vec::new(), Vec::new()]; walls.len()];
    let mut add = |patch: usize, side: Side, edge: &dyn Fn(f64) -> Edge| {
        edges[patch][1 - side.along()].push(edge(f64::from(side.is_max())))
    };
    for interface in surface.interfaces() {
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
        add(segment.patch, segment.side, &|at| wedge(at, 0.5));
    }
    let normal = |patch: usize, [u, v]: [f64; 2]| surface.patches()[patch].evaluate(u, v).normal();
    for &(patch, pole) in surface.poles() {
        let beside = |t: f64| normal(patch, pole.parameters(t).map(|c| c.clamp(1e-6, 1.0 - 1e-6)));
        let turn = (1..=4).map(|n| beside(0.0).angle(beside(f64::from(n) / 4.0))).fold(0.0, f64::max);
        add(patch, pole, &|at| Edge { at, exponent: 0.9, strength: 0.1 * turn * turn });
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
