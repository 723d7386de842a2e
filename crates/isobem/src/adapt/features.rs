//! The first mesh. It need not be fine enough, but it must see every feature, or the residual's samples could miss one.

use std::f64::consts::PI;

use bem_operators::Mesh;
use nurbs_geom::{Projector, Surface, SurfacePoint, Vec3};
use rayon::prelude::*;

use super::edges::Edge;
use super::marks::Mark;
use super::{data, sizing::Sizing};
use crate::error::Error;
use crate::measure::{Gaps, Neck};
use crate::measure::{length_and_turn, speeds};
use crate::problem::IncidentKind;
use crate::solve::Job;

/// How fast elements grow away from a spot: threefold from one to the next.
pub(super) const SPOT_GROWTH: f64 = 1.1;

/// The same at a neck, whose peak has a broad foot.
const NECK_GROWTH: f64 = 0.6;

/// The element at a neck, over the distance in which the gap doubles, for an error of order one.
const NECK_ELEMENT: f64 = 0.8;

/// An element may be this many times as long as a face of another kind is large and far away.
const BESIDE_A_SMALL_FACE: f64 = 1.0;

/// The first element at an edge may be this many times as wide as the gap beside it.
const FRINGE: f64 = 2.0;

/// Beside that at the edge of a lone conductor, the first element at an edge that has other bodies near, and at one with a
/// condition on the flux.
const EDGE_AMONG_BODIES: f64 = 0.25;
const EDGE_UNDER_A_FLUX: f64 = 0.15;

/// An element is at least this many times as long as the widest gap round its patch, since integrals take the gap for closed;
/// and this many times as long as the widest of all.
const GAPS_IN_AN_ELEMENT: f64 = 8.0;
const GAPS_ELSEWHERE: f64 = 1.0;

/// The watched points that get marks of their own. Others are found by their estimates.
const MOST_POINTS: usize = 1000;

/// What a mesh is to achieve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    /// The relative error of smooth functionals.
    pub(super) accuracy: f64,
    pub(super) degree: usize,
}

impl Aim {
    /// The factor by which elements shrink, from those that give an error of order one.
    fn fineness(self) -> f64 {
        self.accuracy.powf(1.0 / (2.0 * self.degree as f64 + 2.0))
    }

    /// How fast elements grow away from an edge. One spline a layer follows a power law with an error like `exp(−2π²/growth)`.
    pub(super) fn edge_growth(self) -> f64 {
        (2.2 * PI * PI / -self.accuracy.ln()).min(8.0 * self.fineness()).min(2.0)
    }

    /// Grading toward a parameter line, from a first element of this width.
    pub(super) fn toward_edge(self, direction: usize, at: f64, width: f64) -> Mark {
        let growth = self.edge_growth();
        Mark::band(direction, [at; 2], growth * width / growth.exp_m1(), growth)
    }
}

/// For each patch, the shortest element that the geometry's precision justifies.
pub(super) fn shortest_elements(surface: &Surface) -> Vec<f64> {
    let least = (GAPS_ELSEWHERE * surface.largest_gap()).max(1e-9 * surface.diameter());
    let mut lengths = vec![least; surface.patches().len()];
    for edge in surface.interfaces() {
        for segment in edge.segments {
            lengths[segment.patch] = lengths[segment.patch].max(GAPS_IN_AN_ELEMENT * edge.gap);
        }
    }
    lengths
}

/// A ball round a patch.
#[derive(Clone, Copy)]
struct Ball {
    centre: Vec3,
    radius: f64,
}

/// A place that needs elements of about this length on every wall near it.
struct Spot {
    position: Vec3,
    length: f64,
    /// Walls of this shell and condition are exempt.
    own: Option<(usize, Option<usize>)>,
    is_pointwise: bool,
}

pub(super) struct Features<'a> {
    job: &'a Job<'a>,
    edges: &'a [[Vec<Edge>; 2]],
    aim: Aim,
    /// For each body, the side of a cube with its area.
    scales: Vec<f64>,
    balls: Vec<Ball>,
    /// See [`shortest_elements`].
    shortest: Vec<f64>,
}

impl<'a> Features<'a> {
    pub(super) fn new(job: &'a Job<'a>, edges: &'a [[Vec<Edge>; 2]], aim: Aim) -> Self {
        let surface = &job.problem.surface;
        let (mut areas, mut counted) = (vec![0.0; surface.body_count()], vec![false; surface.face_count()]);
        for patch in 0..surface.patches().len() {
            if !std::mem::replace(&mut counted[surface.face_of(patch)], true) {
                areas[surface.body_of(patch)] += surface.face_area(surface.face_of(patch));
            }
        }
        let (steps, mut points, mut balls) = ([0.0, 0.25, 0.5, 0.75, 1.0], Vec::new(), Vec::new());
        for mapping in surface.patches() {
            mapping.evaluate_grid(&steps, &steps, &mut points);
            let centre = points[points.len() / 2].position;
            balls.push(Ball {
                centre,
                radius: points.iter().map(|p| p.position.distance(centre)).fold(0.0, f64::max),
            });
        }
        let scales = areas.into_iter().map(|area| (area / 6.0).sqrt()).collect();
        Self { job, edges, aim, scales, balls, shortest: shortest_elements(surface) }
    }

    fn surface(&self) -> &Surface {
        &self.job.problem.surface
    }

    /// `points` are watched, with their gradients if `gradient`.
    pub(super) fn sizing(&self, (points, gradient): (&[Vec3], bool)) -> Result<Sizing, Error> {
        let (surface, geometry) = (self.surface(), Mesh::new(self.surface()));
        let necks: Vec<_> =
            (0..surface.patches().len()).into_par_iter().map(|patch| self.neck(patch)).collect();
        let mut spots = self.small_faces();
        spots.extend(
            necks.iter().enumerate().filter_map(|(patch, neck)| self.opposite_a_neck(patch, neck.as_ref()?)),
        );
        spots.extend(self.sources());
        spots.extend(
            points
                .iter()
                .step_by(points.len().div_ceil(MOST_POINTS).max(1))
                .filter_map(|&x| self.watched(x, gradient)),
        );
        let of_patch = |patch: usize| {
            let mut marks = data::marks(self.job, patch)?;
            for direction in 0..2 {
                marks.extend(self.along_spans(patch, direction, &geometry.breaks(patch, direction)));
                marks.extend(self.toward_edges(patch, direction));
            }
            marks.extend(necks[patch].iter().flat_map(|neck| self.at_neck(patch, neck)));
            marks.extend(self.at_spots(patch, &spots));
            Ok(marks)
        };
        let marks =
            (0..surface.patches().len()).into_par_iter().map(of_patch).collect::<Result<_, Error>>()?;
        Ok(Sizing {
            surface: surface.clone(),
            degree: self.aim.degree,
            is_continuous: self.job.scheme.has_double_layer(),
            marks,
        })
    }

    /// A wave that dies within its length is no wave to the mesh.
    fn wavelength(&self, patch: usize) -> f64 {
        self.job.problem.wavelength_at(patch)
    }

    fn longest(&self, patch: usize) -> f64 {
        // Splines carry a wave of n elements to a wavelength with an error like (n − 1)^(−2p − 2).
        let (fineness, scale) = (self.aim.fineness(), self.scales[self.surface().body_of(patch)]);
        (self.wavelength(patch) / (1.0 + 1.0 / fineness)).min(4.0 * scale * fineness)
    }

    /// For the wavelength and the curvature.
    fn along_spans(&self, patch: usize, direction: usize, breaks: &[f64]) -> Vec<Mark> {
        let of_span = |span: &[f64]| {
            let (length, turn) = length_and_turn(self.surface(), patch, direction, [span[0], span[1]]);
            let count = (length / self.longest(patch)).max(turn / (4.0 * self.aim.fineness()));
            (count > 1.0).then(|| {
                Mark::band(direction, [span[0], span[1]], (span[1] - span[0]) / count, f64::INFINITY)
            })
        };
        breaks.windows(2).filter_map(of_span).collect()
    }

    fn toward_edges(&self, patch: usize, direction: usize) -> Vec<Mark> {
        let surface = self.surface();
        let reference = self.scales[surface.body_of(patch)].min(self.wavelength(patch) / PI);
        let share = match self.job.scheme.walls[patch].treatment.is_dirichlet() {
            true if surface.shell_count() == 1 => 1.0,
            true => EDGE_AMONG_BODIES,
            false => EDGE_UNDER_A_FLUX,
        };
        let order = share * (self.aim.degree as f64 + 1.0).powi(2);
        let graded = |edge: &Edge| {
            let shrink = (self.aim.accuracy / (0.03 * edge.strength)).powf(0.5 / edge.exponent);
            let first = (order * reference * shrink)
                .min(self.fringe(patch, direction, edge))
                .max(self.shortest[patch]);
            let speed = || speeds(surface, patch, direction, &[edge.at.clamp(1e-7, 1.0 - 1e-7)])[0];
            (first < self.longest(patch)).then(|| self.aim.toward_edge(direction, edge.at, first / speed()))
        };
        self.edges[patch][direction].iter().filter_map(graded).collect()
    }

    /// The longest element that shows the fringe field where an edge faces a wall of another kind across a gap.
    fn fringe(&self, patch: usize, direction: usize, edge: &Edge) -> f64 {
        let (surface, domain) = (self.surface(), self.job.problem.domain);
        let scale = self.scales[surface.body_of(patch)];
        let gaps = Gaps { scene: &self.job.problem.scene, patch, domain, widest: 0.1 * scale };
        let gap = |along: f64| {
            let across = edge.at.clamp(1e-6, 1.0 - 1e-6);
            let (width, opposite) =
                gaps.at(if direction == 0 { [across, along] } else { [along, across] })?;
            ((opposite.is_image || self.kind(opposite.patch) != self.kind(patch))
                && width > 0.01 * self.aim.accuracy * scale)
                .then_some(width)
        };
        let is_possible = edge.is_singular() && !self.is_all_of_one_kind();
        FRINGE
            * [0.1, 0.5, 0.9]
                .into_iter()
                .filter(|_| is_possible)
                .filter_map(gap)
                .fold(f64::INFINITY, f64::min)
    }

    fn neck(&self, patch: usize) -> Option<Neck> {
        let (surface, domain) = (self.surface(), self.job.problem.domain);
        // Between two walls of one conductor there is no field to peak.
        let (walls, problem) = (&self.job.scheme.walls, self.job.problem);
        let is_conductor = problem.wavenumber.is_none()
            && walls[patch].treatment.is_dirichlet()
            && walls[patch].source.constant().is_some();
        (!(is_conductor && self.is_all_of_one_kind())).then_some(())?;
        let widest = (0.3 * self.scales[surface.body_of(patch)]).min(0.5 * self.balls[patch].radius);
        Gaps { scene: &problem.scene, patch, domain, widest }.neck()
    }

    /// The length of the elements at a neck, in each direction in which it widens.
    fn neck_lengths(&self, patch: usize, neck: &Neck) -> (SurfacePoint, [Option<f64>; 2]) {
        let point = self.surface().patches()[patch].evaluate(neck.at[0], neck.at[1]);
        let share = NECK_ELEMENT * self.aim.fineness();
        (point, [0, 1].map(|d| Some(share * neck.reach[d]? * point.tangent(d).norm())))
    }

    fn at_neck(&self, patch: usize, neck: &Neck) -> Vec<Mark> {
        let (point, lengths) = self.neck_lengths(patch, neck);
        let mark = |direction: usize| {
            let spot = Mark::spot(direction, neck.at, &point, lengths[direction]?, NECK_GROWTH);
            // A neck that does not widen in the other direction runs across the patch.
            Some(if lengths[1 - direction].is_some() { spot } else { Mark { aspect: 0.0, ..spot } })
        };
        (0..2).filter_map(mark).collect()
    }

    /// The wall across a neck may be too large for its own samples to find it.
    fn opposite_a_neck(&self, patch: usize, neck: &Neck) -> Option<Spot> {
        let (point, lengths) = self.neck_lengths(patch, neck);
        let length = lengths.into_iter().flatten().reduce(f64::max)?;
        Some(Spot { position: point.position, length, own: Some(self.kind(patch)), is_pointwise: false })
    }

    /// A face draws charge to the walls of other bodies, and to those with another condition, on a width like its own.
    fn small_faces(&self) -> Vec<Spot> {
        let spot = |(patch, ball): (usize, &Ball)| Spot {
            position: ball.centre,
            length: BESIDE_A_SMALL_FACE * 2.0 * ball.radius,
            own: Some(self.kind(patch)),
            is_pointwise: false,
        };
        self.balls.iter().enumerate().map(spot).collect()
    }

    fn is_all_of_one_kind(&self) -> bool {
        self.surface().shell_count() == 1
            && self.job.problem.conditions.len() == 1
            && self.job.problem.scene.is_plain()
    }

    fn kind(&self, patch: usize) -> (usize, Option<usize>) {
        (self.surface().shell_of(patch), self.job.scheme.walls[patch].condition)
    }

    /// The error of a smooth result at a source is that of its dual there, which falls like `h^(p + 1)`.
    fn sources(&self) -> Vec<Spot> {
        let sources = self.job.excitations.iter().flat_map(|excitation| excitation.incident());
        let spot = |position: Vec3| Spot {
            position,
            length: self.pointwise_length(position),
            own: None,
            is_pointwise: true,
        };
        sources
            .filter(|source| source.form == IncidentKind::PointSource)
            .map(|source| spot(source.vector))
            .collect()
    }

    /// The elements on which splines follow a smooth field at this place to the accuracy.
    fn pointwise_length(&self, position: Vec3) -> f64 {
        let patch = self.surface().closest_point(position).patch;
        2.0 * self.scales[self.surface().body_of(patch)].min(self.wavelength(patch) / PI)
            * self.aim.fineness().powi(2)
    }

    /// Beside an edge the gradient changes on the scale of the distance to it, which no sample of a larger element shows.
    fn watched(&self, position: Vec3, gradient: bool) -> Option<Spot> {
        let surface = self.surface();
        let foot = surface.closest_within(position, 0.05 * surface.diameter())?;
        let mapping = &surface.patches()[foot.patch];
        let distance_to = |direction: usize, edge: &Edge| {
            let mut at = foot.parameters;
            at[direction] = edge.at;
            mapping.evaluate(at[0], at[1]).position.distance(position)
        };
        let edges = (0..2).flat_map(|d| self.edges[foot.patch][d].iter().map(move |edge| (d, edge)));
        let sharp = edges.filter(|(_, edge)| gradient && edge.is_singular() && edge.exponent < 1.0);
        let beside_edge = sharp
            .map(|(d, edge)| 0.5 * distance_to(d, edge))
            .filter(|&length| length > self.shortest[foot.patch]);
        Some(Spot {
            position,
            length: beside_edge.fold(2.0 * self.pointwise_length(position), f64::min),
            own: None,
            is_pointwise: true,
        })
    }

    fn at_spots(&self, patch: usize, spots: &[Spot]) -> Vec<Mark> {
        let (ball, mapping) = (self.balls[patch], &*self.surface().patches()[patch]);
        let longest = self.longest(patch).min(2.0 * ball.radius);
        let is_near = |spot: &&Spot| {
            let distance = (spot.position.distance(ball.centre) - ball.radius).max(0.0);
            spot.own != Some(self.kind(patch)) && spot.length + distance < 0.5 * longest
        };
        let mut near = spots.iter().filter(is_near).peekable();
        let Some(projector) = near.peek().map(|_| Projector::new(mapping)) else { return Vec::new() };
        let marks = |spot: &Spot| {
            let (at, distance) = projector.closest_point(spot.position);
            let inside = at.map(|t| t.clamp(1e-3, 1.0 - 1e-3));
            let point = mapping.evaluate(inside[0], inside[1]);
            let is_pointwise = spot.is_pointwise && distance < spot.length;
            [0, 1].map(|direction| Mark {
                is_pointwise,
                ..Mark::spot(direction, at, &point, spot.length + distance, SPOT_GROWTH)
            })
        };
        near.flat_map(marks).collect()
    }
}
