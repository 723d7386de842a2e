//! How two charts touch or nearly touch, as an [`Alignment`].
//!
//! It is found from their geometry, with tolerances relative to their size, so no mesh has to say which elements are neighbours.

mod alignment;
mod curve;

use nurbs_geom::Vec3;
use quadrature::Relation;

use alignment::Overlap;
pub(super) use alignment::{Alignment, IntervalMap, IntervalPair};
use curve::Curve;

use crate::panel::chart::vector;
use crate::panel::{Chart, Region};

/// However inexact the charts are, points this fraction of their narrowest side apart are not taken for one.
const WIDEST_REACH: f64 = 0.05;
/// Rounds of projection onto both lines of both charts. The nearest points only choose the lines to compare, so few will do.
const PROJECTION_ROUNDS: usize = 3;
/// Lines at an angle with a smaller cosine, of more than 25°, part too soon to run along each other.
const LEAST_COSINE: f64 = 0.9;
/// A shorter overlap, in distances between its lines, is resolved as cheaply by splitting cells.
const LEAST_OVERLAP: f64 = 3.0;
/// How far corresponding points may slip past each other, in distances between their lines, and still be about nearest.
const SLIP_ACROSS_A_GAP: f64 = 0.3;
/// A coordinate this near an end of its chart is that end, so that no sliver of an interval is left.
const AT_THE_END: f64 = 1e-9;

/// The contact of two regions of one patch, if they touch in its parameters.
pub(super) fn in_parameters([x, y]: [&Region; 2]) -> Option<Alignment> {
    let intervals = |d: usize| {
        let (low, high) = (x.bounds[d][0].max(y.bounds[d][0]), x.bounds[d][1].min(y.bounds[d][1]));
        let ends = [x, y].map(|region| [region.coordinate(d, low), region.coordinate(d, high)]);
        if low == high {
            Some(IntervalPair::meeting(ends[0][0], ends[1][0]))
        } else {
            (low < high).then(|| IntervalPair::around(Overlap { ends, second_map: None }))
        }
    };
    Some(Alignment::new([0, 0], [intervals(0)?, intervals(1)?], true))
}

/// One of the four edges of a chart.
struct Edge {
    along: usize,
    /// The other coordinate, ±1.
    at: f64,
    curve: Curve,
}

impl Edge {
    fn all(chart: &Chart, origin: Vec3) -> [Self; 4] {
        let edge = |(along, at)| Self { along, at, curve: Curve::new(chart, along, at, origin) };
        [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)].map(edge)
    }
}

/// A corner of one chart that lies on an edge of the other.
struct Touch<'a> {
    position: Vec3,
    /// The edge of each chart, and the parameter on it.
    edges: [&'a Edge; 2],
    parameters: [f64; 2],
}

impl<'a> Touch<'a> {
    /// All those within `reach`, once for each pair of edges that they lie on.
    fn all([first, second]: &'a [[Edge; 4]; 2], reach: f64) -> Vec<Self> {
        let mut touches = Vec::new();
        for a in first {
            for b in second {
                let (x, y) = (&a.curve, &b.curve);
                let touch = |position, parameters| Self { position, edges: [a, b], parameters };
                for (end, t) in [-1.0, 1.0].into_iter().enumerate() {
                    touches.extend(y.locate(x.ends[end], reach).map(|s| touch(x.ends[end], [t, s])));
                    touches.extend(x.locate(y.ends[end], reach).map(|s| touch(y.ends[end], [s, t])));
                }
            }
        }
        touches
    }

    fn is_apart_from(&self, other: &Self, reach: f64) -> bool {
        self.position.distance(other.position) > 2.0 * reach
    }

    fn has_edges_of(&self, other: &Self) -> bool {
        (0..2).all(|side| std::ptr::eq(self.edges[side], other.edges[side]))
    }
}

/// The alignment of two charts whose edges may be `gap` apart and still be one, or none if they touch in several places.
pub(super) fn in_space(charts: [&Chart; 2], gap: f64) -> Option<Alignment> {
    let narrowest = charts.iter().flat_map(|chart| chart.lengths).fold(f64::INFINITY, f64::min);
    // How far two images of one point of the surface can be apart, and with a margin how far to look for them.
    let slip = 2.0 * (charts[0].error + charts[1].error) + gap;
    let reach = (2.0 * slip).min(WIDEST_REACH * narrowest);
    let edges = charts.map(|chart| Edge::all(chart, charts[0].origin));
    let touches = Touch::all(&edges, reach);
    match touches.first() {
        None => Some(without_touching(charts)),
        Some(first) if touches.iter().any(|touch| touch.is_apart_from(first, reach)) => {
            along_an_edge(&touches, reach, slip)
        }
        Some(_) => Some(at_a_vertex(&touches, reach)),
    }
}

/// For touches that are all in one place.
fn at_a_vertex(touches: &[Touch<'_>], reach: f64) -> Alignment {
    let is_pole = touches.iter().flat_map(|touch| touch.edges).any(|edge| edge.curve.chord() <= reach);
    if is_pole {
        // There the measure vanishes, so splitting toward it soon ends.
        return Alignment::whole(Relation::Apart, false);
    }
    let Touch { edges: [x, y], parameters: [s, t], .. } = touches[0];
    Alignment::new([x.along, y.along], [IntervalPair::meeting(s, t), IntervalPair::meeting(x.at, y.at)], true)
}

/// For touches in several places; none unless they are the two ends of a stretch that two edges share.
fn along_an_edge(touches: &[Touch<'_>], reach: f64, slip: f64) -> Option<Alignment> {
    let mut pairs = touches.iter().flat_map(|a| touches.iter().map(move |b| (a, b)));
    let (from, to) = pairs.find(|(a, b)| a.has_edges_of(b) && a.is_apart_from(b, reach))?;
    let [x, y] = from.edges;
    let ends = [0, 1].map(|side| [from.parameters[side], to.parameters[side]]);
    let shares_middle = y.curve.locate(x.curve.at(0.5 * (ends[0][0] + ends[0][1])), reach).is_some();
    let is_elsewhere = |touch: &Touch<'_>| touch.is_apart_from(from, reach) && touch.is_apart_from(to, reach);
    if !shares_middle || touches.iter().any(is_elsewhere) {
        return None;
    }
    let along = IntervalPair::around(x.curve.overlap(&y.curve, ends, slip));
    Some(Alignment::new([x.along, y.along], [along, IntervalPair::meeting(x.at, y.at)], true))
}

/// For charts that do not touch: the directions in which they run along each other for much longer than they are apart.
pub(super) fn without_touching(charts: [&Chart; 2]) -> Alignment {
    let (origin, nearest) = (charts[0].origin, nearest_points(charts));
    let lines = [0, 1].map(|side| [0, 1].map(|d| Curve::new(charts[side], d, nearest[side][1 - d], origin)));
    let intervals = |a: usize, b: usize| {
        side_by_side([&lines[0][a], &lines[1][b]], [nearest[0][a], nearest[1][b]]).map(IntervalPair::around)
    };
    let (straight, crossed) = ([intervals(0, 0), intervals(1, 1)], [intervals(0, 1), intervals(1, 0)]);
    let is_crossed = crossed.iter().flatten().count() > straight.iter().flatten().count();
    let chosen = if is_crossed { crossed } else { straight };
    let intervals = chosen.map(|found| found.unwrap_or_else(|| IntervalPair::whole(Relation::Apart)));
    Alignment::new([0, usize::from(is_crossed)], intervals, false)
}

/// The coordinates on each chart where they come about nearest, by projecting back and forth one coordinate at a time.
fn nearest_points(charts: [&Chart; 2]) -> [[f64; 2]; 2] {
    let (origin, mut nearest) = (charts[0].origin, [[0.0; 2]; 2]);
    for _ in 0..PROJECTION_ROUNDS {
        for (side, along) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let other = charts[1 - side];
            let target = other.origin - origin + vector(other.at(nearest[1 - side]));
            nearest[side][along] =
                Curve::new(charts[side], along, nearest[side][1 - along], origin).project(target);
        }
    }
    nearest
}

/// Where two lines, which come nearest at these parameters, run side by side; if they do.
fn side_by_side([x, y]: [&Curve; 2], nearest: [f64; 2]) -> Option<Overlap> {
    let [s, t] = [x.tangent(nearest[0]), y.tangent(nearest[1])];
    if s.dot(t).abs() <= LEAST_COSINE * s.norm() * t.norm() {
        return None;
    }
    let sense = s.dot(t).signum();
    let snap = |t: f64| if t.abs() > 1.0 - AT_THE_END { t.signum() } else { t };
    // At each end the overlap stops with whichever line stops first.
    let [low, high] = [-1.0, 1.0].map(|end: f64| {
        let on_y = snap(y.project(x.at(end)));
        if on_y == end * sense { [snap(x.project(y.at(on_y))), on_y] } else { [end, on_y] }
    });
    let distance = [low, high].map(|[s, t]| x.at(s).distance(y.at(t))).into_iter().fold(0.0, f64::max);
    let is_long = x.at(low[0]).distance(x.at(high[0])) > LEAST_OVERLAP * distance;
    let is_ordered = low[0] < high[0] && (high[1] - low[1]) * sense > 0.0;
    let ends = [[low[0], high[0]], [low[1], high[1]]];
    (is_long && is_ordered).then(|| x.overlap(y, ends, SLIP_ACROSS_A_GAP * distance))
}
