//! Which bodies touch, and the groups that they form.

use nurbs_geom::{Defect, Surface, Vec3};

use super::failure;
use crate::bounds::{Bounds, meeting_pairs};
use crate::error::Result;

pub(super) struct Contacts {
    /// The body of each face that has an area.
    pub body_of_face: Vec<Option<usize>>,
    /// A box round each body.
    pub bounds: Vec<Bounds>,
    pub is_closed: Vec<bool>,
    /// The pairs of bodies that touch, overlap or lie one in the other, each in increasing order.
    pub pairs: Vec<[usize; 2]>,
    /// For each body, the first one of its group.
    pub leaders: Vec<usize>,
}

impl Contacts {
    /// Fails on a defect that is no contact between two bodies, of which both must be closed unless `admits_sheets`.
    pub(super) fn new(surface: &Surface, admits_sheets: bool) -> Result<Self> {
        let is_contact =
            |defect: &Defect| matches!(defect, Defect::Touching { .. } | Defect::Embedded { .. });
        if let Some(defect) = surface.defects().iter().find(|defect| defect.is_fatal() && !is_contact(defect))
        {
            return Err(failure(vec![defect.place().face], defect.place().position, &defect.to_string()));
        }
        let mut body_of_face = vec![None; surface.face_count()];
        let mut corners = vec![Vec::new(); surface.body_count()];
        let mut is_closed = vec![true; surface.body_count()];
        let mut points = vec![Vec3::ZERO; surface.body_count()];
        for (patch, mapping) in surface.patches().iter().enumerate() {
            let (face, body) = (surface.face_of(patch), surface.body_of(patch));
            points[body] = mapping.evaluate(0.5, 0.5).position;
            if body_of_face[face].replace(body).is_some_and(|other| other != body) {
                return Err(failure(vec![face], points[body], "it bounds more than one body"));
            }
            corners[body].extend(patch_bounds(surface, patch).corners());
            is_closed[body] &= surface.shell_is_closed(surface.shell_of(patch));
        }
        let bounds: Vec<Bounds> = corners.into_iter().map(Bounds::of).collect();

        let mut pairs = Vec::new();
        for defect in surface.defects() {
            let (Defect::Touching { place, other_face, .. } | Defect::Embedded { place, other_face }) =
                *defect
            else {
                continue;
            };
            let refuse = |reason| Err(failure(vec![place.face, other_face], place.position, reason));
            let Some((a, b)) = body_of_face[place.face].zip(body_of_face[other_face]) else { continue };
            if a == b {
                return refuse("a body touches or crosses its own cavity");
            } else if !(admits_sheets || (is_closed[a] && is_closed[b])) {
                return refuse("an open surface touches another body, and only closed ones can be united");
            }
            pairs.push([a.min(b), a.max(b)]);
        }
        pairs.sort_unstable();
        pairs.dedup();
        // The defects name only the innermost body round another.
        let touching = pairs.clone();
        for pair @ [a, b] in meeting_pairs(&bounds) {
            let holds = |outer: usize, point: Vec3| {
                let foot =
                    bounds[outer].contains(point).then(|| surface.closest_on_body(outer, point)).flatten();
                foot.is_some_and(|foot| (point - foot.position).dot(surface.outward_direction(&foot)) < 0.0)
            };
            let is_open_question = is_closed[a] && is_closed[b] && touching.binary_search(&pair).is_err();
            if is_open_question && (holds(a, points[b]) || holds(b, points[a])) {
                pairs.push(pair);
            }
        }
        pairs.sort_unstable();
        Ok(Self { body_of_face, leaders: leaders(bounds.len(), &pairs), bounds, is_closed, pairs })
    }
}

/// For each of `count` items, the first one that `pairs` connect it to.
pub(super) fn leaders(count: usize, pairs: &[[usize; 2]]) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..count).collect();
    for pair in pairs {
        let [a, b] = pair.map(|mut item| {
            while parents[item] != item {
                parents[item] = parents[parents[item]];
                item = parents[item];
            }
            item
        });
        parents[a.max(b)] = a.min(b);
    }
    for item in 0..count {
        parents[item] = parents[parents[item]];
    }
    parents
}

/// A box that holds a patch.
pub(super) fn patch_bounds(surface: &Surface, patch: usize) -> Bounds {
    const STEPS: u8 = 16;
    let mapping = &surface.patches()[patch];
    if let Some(nurbs) = mapping.as_nurbs() {
        return Bounds::of(nurbs.points().iter().copied());
    }
    let (at, mut points): (Vec<f64>, _) =
        ((0..=STEPS).map(|i| f64::from(i) / f64::from(STEPS)).collect(), Vec::new());
    mapping.evaluate_grid(&at, &at, &mut points);
    let sampled = Bounds::of(points.iter().map(|point| point.position));
    sampled.grown(sampled.diagonal() / f64::from(STEPS))
}
