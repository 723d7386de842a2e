//! The boundary representation into which IGES and STEP are read: parts made of faces, and faces made
//! of a carrier surface and loops of edges. Which faces are neighbours is left to sewing.

mod carrier;
mod closest;
mod curve;

use std::sync::Arc;

use nurbs_geom::{Affine, NurbsCurve, NurbsPatch, Side, Vec3};

pub(crate) use carrier::{Carrier, Frame};
pub(crate) use closest::{Sampled, closest_parameter, distance_above};
pub(crate) use curve::{Circle, Curve, join, knot_vector, parameters};

use crate::error::Result;
use crate::{Note, Unit};

#[derive(Default)]
pub(crate) struct Brep {
    pub parts: Vec<Part>,
    pub instances: Vec<Instance>,
    pub unit: Option<Unit>,
    pub notes: Vec<Note>,
}

/// One use of a part.
pub(crate) struct Instance {
    pub part: usize,
    /// The map from the part's coordinates to those of the model.
    pub placement: Affine,
    pub name: Option<String>,
}

pub(crate) struct Part {
    pub faces: Vec<Face>,
    /// For each face, or none at all.
    pub groups: Vec<Groups>,
    /// Whether the file calls it closed. If not, it may need other parts to close it.
    pub is_solid: bool,
    /// The distance below which the writer says it takes points for one, or zero.
    pub resolution: f64,
}

/// The groups and shells in which a file keeps a loose face.
#[derive(Clone)]
pub(crate) struct Groups {
    /// A number for each, from the outermost in.
    pub path: Vec<usize>,
    /// The name that they give its body.
    pub name: Option<String>,
}

pub(crate) struct Face {
    pub shape: Shape,
    /// The name that the user gave it.
    pub name: Option<String>,
    /// Whether the face's normal is opposite to that of its surface.
    pub is_reversed: bool,
    /// How far its surface is from the file's, if that has no exact NURBS form.
    pub deviation: f64,
    /// What the file calls it, and where.
    pub entity: String,
    pub line: usize,
}

impl Face {
    /// The same face with the opposite normal.
    pub(crate) fn turned_over(mut self) -> Self {
        self.is_reversed ^= true;
        if let Shape::Trimmed(trimmed) = &mut self.shape {
            for edges in trimmed.loops.iter_mut().chain(trimmed.alternative.loops.iter_mut().flatten()) {
                *edges = edges.iter().rev().map(Edge::reversed).collect();
            }
        }
        self
    }
}

pub(crate) enum Shape {
    Whole(NurbsPatch),
    Trimmed(Trimmed),
}

pub(crate) struct Trimmed {
    pub carrier: Carrier,
    /// The outer loop comes first, if there is one.
    pub loops: Vec<Vec<Edge>>,
    pub interior: Interior,
    pub alternative: Alternative,
}

/// What is known of the second form in which a file gives a face's loops.
#[derive(Default)]
pub(crate) struct Alternative {
    /// The loops to try if the first ones are broken.
    pub loops: Option<Vec<Vec<Edge>>>,
    /// How far the curves that the face shares with its neighbours are from the first loops.
    pub mismatch: f64,
    /// Whether the form that the file prefers has been given up already.
    pub is_overruled: bool,
}

/// Which side of its loops a face is on. It matters only on a closed carrier, where both are bounded.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Interior {
    /// On the left of the edges, seen from the side to which the face's normal points.
    Left,
    /// The side that holds this point.
    Around(Vec3),
    /// The side that does not hold this point.
    AwayFrom(Vec3),
    /// The side with the smaller area.
    Smaller,
    /// The side without a pole of the file's surface. If both sides have one, or neither, it is
    /// [`Self::Left`]; on a surface without poles, [`Self::Smaller`].
    Enclosed,
}

/// The parametrisation of a surface that a format prescribes; the argument is (u, v, 0).
pub(crate) type Parametrisation = Arc<dyn Fn(Vec3) -> Vec3 + Send + Sync>;

/// A piece of a face's boundary.
#[derive(Clone)]
pub(crate) struct Edge {
    pub curve: NurbsCurve,
    /// Present if the curve lies in the parameter plane of a surface, not in space.
    pub surface: Option<Parametrisation>,
}

impl Edge {
    pub(crate) fn point(&self, t: f64) -> Vec3 {
        let point = self.curve.evaluate(t);
        self.surface.as_ref().map_or(point, |surface| surface(point))
    }

    pub(crate) fn ends(&self) -> [Vec3; 2] {
        self.curve.domain().map(|t| self.point(t))
    }

    /// Increasing parameters, dense enough to follow the edge's shape.
    pub(crate) fn parameters(&self) -> Vec<f64> {
        parameters(&self.curve, if self.surface.is_some() { 32 } else { 12 })
    }

    pub(crate) fn points(&self) -> impl Iterator<Item = Vec3> {
        self.parameters().into_iter().map(|t| self.point(t))
    }

    /// The parameter at which it is closest to `point`, and the distance.
    pub(crate) fn closest(&self, point: Vec3) -> (f64, f64) {
        closest_parameter(|t| self.point(t), &self.parameters(), point)
    }

    /// The parts between the parameters `cuts`, which may come in any order.
    pub(crate) fn split(&self, mut cuts: Vec<f64>) -> Result<Vec<Self>> {
        if cuts.is_empty() {
            return Ok(vec![self.clone()]);
        }
        cuts.extend(self.curve.domain());
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        cuts.windows(2)
            .map(|w| Ok(Self { curve: self.curve.restrict([w[0], w[1]])?, surface: self.surface.clone() }))
            .collect()
    }

    pub(crate) fn reversed(&self) -> Self {
        Self { curve: self.curve.reversed(), surface: self.surface.clone() }
    }

    /// The four sides of a patch, anticlockwise.
    pub(crate) fn around(patch: &NurbsPatch) -> Vec<Self> {
        let [a, b, c, d] = [Side::VMin, Side::UMax, Side::VMax, Side::UMin].map(|side| patch.side(side));
        [a, b, c.reversed(), d.reversed()].map(Self::from).into()
    }
}

impl From<NurbsCurve> for Edge {
    fn from(curve: NurbsCurve) -> Self {
        Self { curve, surface: None }
    }
}
