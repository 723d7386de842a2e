//! Knots that nearly meet across an edge are made to meet. Integrals between elements that miss each other by a hair cost many
//! times as much as those between elements that share a corner.

use nurbs_geom::{Segment, Surface};

/// The share of the shorter element beside it by which a knot may move.
const GIVE: f64 = 0.2;

/// The knots to add to one direction of a piece.
pub(super) struct Line {
    /// Those that it has already, from 0 to 1.
    pub(super) fixed: Vec<f64>,
    pub(super) free: Vec<f64>,
}

impl Line {
    fn all(&self) -> Vec<f64> {
        let mut all = [&self.fixed[..], &self.free].concat();
        all.sort_by(f64::total_cmp);
        all
    }

    /// Moves each free knot to the nearest of `others`, if that is near enough.
    fn give_way(&mut self, others: &[f64]) {
        let all = self.all();
        for knot in &mut self.free {
            let place = all.partition_point(|other| other < knot).clamp(1, all.len() - 2);
            let room = GIVE * (all[place] - all[place - 1]).min(all[place + 1] - all[place]);
            let nearest =
                others.iter().copied().min_by(|a, b| (a - *knot).abs().total_cmp(&(b - *knot).abs()));
            *knot = nearest.filter(|nearest| (nearest - *knot).abs() < room).unwrap_or(*knot);
        }
    }
}

/// `lines` has the two directions of each piece in turn. The finest keep their knots, and their neighbours follow.
pub(super) fn align(surface: &Surface, lines: &mut [Line]) {
    let line_of = |segment: &Segment| 2 * segment.patch + segment.side.along();
    let mut neighbours = vec![Vec::new(); lines.len()];
    for [a, b] in surface.interfaces().iter().map(|interface| interface.segments) {
        neighbours[line_of(&a)].push([a, b]);
        neighbours[line_of(&b)].push([b, a]);
    }
    let mut pending: Vec<usize> = (0..lines.len()).collect();
    pending.sort_by_key(|&line| lines[line].free.len());
    let mut is_settled: Vec<bool> = lines.iter().map(|line| line.free.is_empty()).collect();
    while let Some(line) = pending.pop() {
        if is_settled[line] {
            continue;
        }
        let mut others = Vec::new();
        for &[own, other] in &neighbours[line] {
            if !is_settled[line_of(&other)] {
                pending.push(line_of(&other));
                continue;
            }
            let fractions = lines[line_of(&other)]
                .all()
                .into_iter()
                .map(|at| (at - other.range[0]) / (other.range[1] - other.range[0]));
            let inside: Vec<f64> = fractions.filter(|&fraction| 0.0 < fraction && fraction < 1.0).collect();
            others.extend(own.range);
            if !inside.is_empty() {
                let across = surface.correspondence(other, own);
                others.extend(
                    inside
                        .into_iter()
                        .map(|fraction| own.range[0] + across(fraction) * (own.range[1] - own.range[0])),
                );
            }
        }
        lines[line].give_way(&others);
        is_settled[line] = true;
    }
}
