//! Whether two tiles touch: a pattern search on one for the least distance to the other. Alternating
//! projection alone would crawl where they are tangent.

use super::{Foot, Tile};
use crate::Mapping;

const STEPS: usize = 200;

/// Parameters on the first tile whose foot on the second is within `contact`, with that foot.
pub(crate) fn approach(
    [(a, on_a), (b, on_b)]: [(&Tile, &dyn Mapping); 2],
    contact: f64,
) -> Option<([f64; 2], Foot)> {
    let foot_of = |[u, v]: [f64; 2]| ([u, v], b.closest(on_b, on_a.evaluate(u, v).position));
    let mut best = foot_of(a.rectangle.map(|[start, end]| 0.5 * (start + end)));
    let mut step = a.rectangle.map(|[start, end]| 0.5 * (end - start));
    for _ in 0..STEPS {
        let (centre, before) = (best.0, best.1.distance);
        let mut farthest = before;
        for offset in [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]] {
            let at = |k: usize| centre[k] + f64::from(offset[k]) * step[k];
            let trial = foot_of([0, 1].map(|k| at(k).clamp(a.rectangle[k][0], a.rectangle[k][1])));
            farthest = farthest.max(trial.1.distance);
            if trial.1.distance < best.1.distance {
                best = trial;
            }
        }
        let has_moved = best.1.distance < 0.9 * before;
        let projected = foot_of(a.closest(on_a, best.1.position).parameters);
        if projected.1.distance < best.1.distance {
            best = projected;
        }
        if best.1.distance <= contact {
            return Some(best);
        }
        if !has_moved {
            // The distance varies too little here to come down to the contact distance.
            if best.1.distance - contact > 4.0 * (farthest - best.1.distance) {
                return None;
            }
            step = step.map(|s| 0.5 * s);
        }
    }
    None
}
