//! The flat face that closes an opening.

use nurbs_geom::{NurbsCurve, NurbsPatch, Vec3};

use super::pieces::within;
use crate::bounds::Bounds;
use crate::brep::{Carrier, Edge, Frame};
use crate::error::Result;
use crate::untrim::{self, Precision};

/// The patches of the plane face that has this normal, and lies on the left of the curves of `rim`. These may come in any
/// order. There are none unless they form loops, to within `tolerance`.
pub fn aperture(rim: Vec<NurbsCurve>, normal: Vec3, tolerance: f64) -> Result<Vec<NurbsPatch>> {
    let size = Bounds::of(rim.iter().flat_map(|curve| curve.points().iter().copied())).diagonal();
    let (mut rest, mut loops): (Vec<Edge>, Vec<Vec<Edge>>) =
        (rim.into_iter().map(Edge::from).collect(), Vec::new());
    while let Some(first) = rest.pop() {
        let ([start, mut end], mut edges) = (first.ends(), vec![first]);
        while end.distance(start) > tolerance {
            let gap = |&index: &usize| rest[index].ends()[0].distance(end);
            let nearest = (0..rest.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
            let Some(next) = nearest.filter(|index| gap(index) <= tolerance) else { return Ok(Vec::new()) };
            end = rest[next].ends()[1];
            edges.push(rest.swap_remove(next));
        }
        loops.push(edges);
    }
    let Some(origin) = loops.first().map(|edges| edges[0].ends()[0]) else { return Ok(Vec::new()) };
    let carrier = Carrier::Plane(Frame::new(origin, normal, normal.perpendicular())?);
    Ok(untrim::face(&within(carrier, loops), Precision::new(size, tolerance).for_many_holes())?.patches)
}
