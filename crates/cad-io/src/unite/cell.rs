//! Patches cut into cells, which have no creases and do not close on themselves.

use nurbs_geom::{Mapping, NurbsPatch, SurfacePoint, Vec3};

use crate::error::Result;
use crate::fit::{self, Goal, Hints};

/// The angle through which a parameter line of a cell may turn.
const MOST_TURN: f64 = 3.3;
const MOST_HALVINGS: usize = 6;
/// The steps along a parameter line over which its turning is summed.
const STEPS: usize = 16;

pub(super) struct Cell {
    /// The patch that it is a part of.
    pub patch: usize,
    pub nurbs: NurbsPatch,
    /// How far it is from the patch, if that is no NURBS.
    pub deviation: f64,
}

pub(super) fn cells(patch: usize, mapping: &dyn Mapping, accuracy: f64) -> Result<Vec<Cell>> {
    let (whole, deviation) = match mapping.as_nurbs() {
        Some(nurbs) => (nurbs.clone(), 0.0),
        None => {
            let hints = [0, 1].map(|direction| Hints { spans: 1, breaks: mapping.breaks(direction) });
            let goal = Goal { aim: 0.1 * accuracy, accept: accuracy, tolerate: accuracy };
            fit::surface(&fit::pointwise(|u, v| mapping.evaluate(u, v).position), &hints, goal)?
        }
    };
    let [us, vs] = [0, 1].map(|direction| {
        let creases = whole.breaks(direction).into_iter().filter(|knot| knot.continuity == 0);
        [0.0].into_iter().chain(creases.map(|knot| knot.at)).chain([1.0]).collect::<Vec<f64>>()
    });
    let mut pending = Vec::new();
    for v in vs.windows(2) {
        for u in us.windows(2) {
            pending.push((whole.restrict([u[0], u[1]], [v[0], v[1]])?, 0));
        }
    }
    let mut cells = Vec::new();
    while let Some((nurbs, halvings)) = pending.pop() {
        let turns = [0, 1].map(|direction| turn(&nurbs, direction));
        if turns[0].max(turns[1]) <= MOST_TURN || halvings == MOST_HALVINGS {
            cells.push(Cell { patch, nurbs, deviation });
            continue;
        }
        for half in [[0.0, 0.5], [0.5, 1.0]] {
            let [u, v] = if turns[0] > turns[1] { [half, [0.0, 1.0]] } else { [[0.0, 1.0], half] };
            pending.push((nurbs.restrict(u, v)?, halvings + 1));
        }
    }
    Ok(cells)
}

/// The largest angle through which a parameter line turns.
fn turn(patch: &NurbsPatch, direction: usize) -> f64 {
    let along = |across: f64| {
        let tangent = |step: usize| {
            let at = 0.001 + 0.998 * step as f64 / STEPS as f64;
            if direction == 0 { patch.evaluate(at, across).du } else { patch.evaluate(across, at).dv }
        };
        let tangents: Vec<Vec3> = (0..=STEPS).map(tangent).collect();
        tangents.windows(2).map(|pair| pair[0].angle(pair[1])).sum()
    };
    [0.05, 0.5, 0.95].map(along).into_iter().fold(0.0, f64::max)
}

impl Cell {
    /// Points within the cell, `count` in each direction.
    pub(super) fn grid(&self, count: usize) -> Vec<SurfacePoint> {
        let at: Vec<f64> = (0..count).map(|i| (i as f64 + 0.46) / count as f64).collect();
        let mut points = Vec::new();
        self.nurbs.evaluate_grid(&at, &at, &mut points);
        points
    }
}
