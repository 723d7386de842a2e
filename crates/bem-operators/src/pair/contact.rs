//! How two charts touch or nearly touch, found from their geometry with tolerances relative to their size.

use nurbs_geom::Vec3;
use quadrature::Relation;

use super::alignment::{Alignment, Leg, Overlap};
use super::curve::Curve;
use crate::panel::chart::vector;
use crate::panel::{Chart, Region};

/// The contact of two regions of one patch that touch in its parameters.
pub(crate) fn in_parameters([x, y]: [&Region; 2]) -> Option<Alignment> {
    let legs = |d: usize| {
        let (low, high) = (x.bounds[d][0].max(y.bounds[d][0]), x.bounds[d][1].min(y.bounds[d][1]));
        let ends = [x, y].map(|region| [region.coordinate(d, low), region.coordinate(d, high)]);
        (low <= high).then(|| {
            if low == high {
                Leg::meeting(ends[0][0], ends[1][0])
            } else {
                Leg::around(Overlap { ends, warp: None })
            }
        })
    };
    Some(Alignment::new([0, 0], [legs(0)?, legs(1)?], true))
}

/// A side of a chart.
struct Side {
    along: usize,
    at: f64,
    curve: Curve,
}

/// A corner of one chart that lies on a side of the other.
struct Touch {
    position: Vec3,
    /// The side of each chart, and the parameter on it.
    sides: [usize; 2],
    parameters: [f64; 2],
}

/// The alignment of two charts whose edges may be `gap` apart and still be one, or none if they touch in several places.
pub(crate) fn in_space(charts: [&Chart; 2], gap: f64) -> Option<Alignment> {
    let narrowest = charts.iter().flat_map(|chart| chart.lengths).fold(f64::INFINITY, f64::min);
    let slip = 2.0 * (charts[0].error + charts[1].error) + gap;
    let reach = (2.0 * slip).min(0.05 * narrowest);
    let sides = charts.map(|chart| {
        [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)].map(|(along, at)| Side {
            along,
            at,
            curve: Curve::new(chart, along, at, charts[0].origin),
        })
    });

    let mut touches = Vec::new();
    for (a, b) in (0..16).map(|n| (n / 4, n % 4)) {
        let (x, y) = (&sides[0][a].curve, &sides[1][b].curve);
        for (end, t) in [-1.0, 1.0].into_iter().enumerate() {
            let touch = |position, parameters| Touch { position, sides: [a, b], parameters };
            touches.extend(y.locate(x.ends[end], reach).map(|s| touch(x.ends[end], [t, s])));
            touches.extend(x.locate(y.ends[end], reach).map(|s| touch(y.ends[end], [s, t])));
        }
    }
    let Some(first) = touches.first() else { return Some(near(charts)) };
    let apart = |a: &Touch, b: &Touch| a.position.distance(b.position) > 2.0 * reach;
    let sides_of = |touch: &Touch| [&sides[0][touch.sides[0]], &sides[1][touch.sides[1]]];

    if !touches.iter().any(|touch| apart(touch, first)) {
        if touches.iter().flat_map(sides_of).any(|side| side.curve.chord() <= reach) {
            // At a pole the measure vanishes, so splitting toward it soon ends.
            return Some(Alignment::new([0, 0], [(); 2].map(|()| Leg::whole(Relation::Apart)), false));
        }
        let ([x, y], [s, t]) = (sides_of(first), first.parameters);
        return Some(Alignment::new(
            [x.along, y.along],
            [Leg::meeting(s, t), Leg::meeting(x.at, y.at)],
            true,
        ));
    }

    let mut pairs = touches.iter().flat_map(|a| touches.iter().map(move |b| (a, b)));
    let (from, to) = pairs.find(|(a, b)| a.sides == b.sides && apart(a, b))?;
    let [x, y] = sides_of(from);
    let ends = [0, 1].map(|chart| [from.parameters[chart], to.parameters[chart]]);
    let shares_middle = y.curve.locate(x.curve.at(0.5 * (ends[0][0] + ends[0][1])), reach).is_some();
    if !shares_middle || touches.iter().any(|touch| apart(touch, from) && apart(touch, to)) {
        return None;
    }
    let legs = [Leg::around(x.curve.overlap(&y.curve, ends, slip)), Leg::meeting(x.at, y.at)];
    Some(Alignment::new([x.along, y.along], legs, true))
}

/// For charts that do not touch: the directions in which they run along each other for much longer than they are apart.
pub(crate) fn near(charts: [&Chart; 2]) -> Alignment {
    let origin = charts[0].origin;
    let position = |chart: usize, at: [f64; 2]| charts[chart].origin - origin + vector(charts[chart].at(at));
    // Project back and forth, one coordinate at a time, toward the nearest points.
    let mut feet = [[0.0; 2]; 2];
    for step in 0..12 {
        let (chart, along) = (step / 2 % 2, step % 2);
        let line = Curve::new(charts[chart], along, feet[chart][1 - along], origin);
        feet[chart][along] = line.project(position(1 - chart, feet[1 - chart]));
    }
    let lines = [0, 1]
        .map(|chart| [0, 1].map(|along| Curve::new(charts[chart], along, feet[chart][1 - along], origin)));

    let legs = |a: usize, b: usize| {
        let (x, y) = (&lines[0][a], &lines[1][b]);
        let [s, t] = [x.tangent(feet[0][a]), y.tangent(feet[1][b])];
        let sense = s.dot(t).signum();
        if s.dot(t).abs() <= 0.9 * s.norm() * t.norm() {
            return None;
        }
        // At each end the overlap stops with whichever line stops first.
        let [low, high] = [-1.0, 1.0].map(|end: f64| {
            let snap = |t: f64| if t.abs() > 1.0 - 1e-9 { t.signum() } else { t };
            let on_y = snap(y.project(x.at(end)));
            if on_y == end * sense { [snap(x.project(y.at(on_y))), on_y] } else { [end, on_y] }
        });
        let distance = [low, high].map(|[s, t]| x.at(s).distance(y.at(t))).into_iter().fold(0.0, f64::max);
        let is_long = x.at(low[0]).distance(x.at(high[0])) > 3.0 * distance
            && low[0] < high[0]
            && (high[1] - low[1]) * sense > 0.0;
        is_long.then(|| Leg::around(x.overlap(y, [[low[0], high[0]], [low[1], high[1]]], 0.3 * distance)))
    };
    let [straight, crossed] = [0, 1].map(|crossed| [legs(0, crossed), legs(1, 1 - crossed)]);
    let is_crossed = crossed.iter().flatten().count() > straight.iter().flatten().count();
    let legs = if is_crossed { crossed } else { straight }
        .map(|legs| legs.unwrap_or_else(|| Leg::whole(Relation::Apart)));
    Alignment::new([0, usize::from(is_crossed)], legs, false)
}
