//! Mappings F of the unit square into space, and the sides of that square.

mod grid;
mod patch;
mod piece;

use std::fmt::Debug;
use std::sync::Arc;

pub use patch::NurbsPatch;
pub use piece::Piece;

use crate::{Affine, Error, Vec3};

/// A point of a mapping with its two tangents.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SurfacePoint {
    /// F(u, v).
    pub position: Vec3,
    /// ∂F/∂u.
    pub du: Vec3,
    /// ∂F/∂v.
    pub dv: Vec3,
}

impl SurfacePoint {
    /// The unit vector along ∂F/∂u × ∂F/∂v. It means nothing where the Jacobian vanishes, as at a pole.
    #[inline]
    pub fn normal(&self) -> Vec3 {
        self.du.cross(self.dv).normalized()
    }

    /// The area element |∂F/∂u × ∂F/∂v|.
    #[inline]
    pub fn jacobian(&self) -> f64 {
        self.du.cross(self.dv).norm()
    }

    /// `du` for direction 0 and `dv` for direction 1.
    #[inline]
    pub fn tangent(&self, direction: usize) -> Vec3 {
        [self.du, self.dv][direction]
    }
}

/// An interior parameter at which a mapping has only finitely many derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Break {
    /// The parameter, in (0, 1).
    pub at: f64,
    /// How many derivatives are continuous: 0 at a kink.
    pub continuity: usize,
}

/// A continuous mapping of the unit square \[0, 1\]², smooth between its breaks.
pub trait Mapping: Send + Sync + Debug {
    /// The point and tangents at (u, v). At a kink, a NURBS gives the tangent of the piece that follows.
    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint;

    /// Replaces `out` by the points of a tensor grid, with (`us[i]`, `vs[j]`) at `i + us.len() * j`.
    fn evaluate_grid(&self, us: &[f64], vs: &[f64], out: &mut Vec<SurfacePoint>) {
        out.clear();
        for &v in vs {
            out.extend(us.iter().map(|&u| self.evaluate(u, v)));
        }
    }

    /// The breaks in u (direction 0) or v (direction 1), in increasing order.
    fn breaks(&self, _direction: usize) -> Vec<Break> {
        Vec::new()
    }

    /// The mapping as a NURBS, if it is one.
    fn as_nurbs(&self) -> Option<&NurbsPatch> {
        None
    }
}

/// The ends of the smooth pieces of a mapping in one direction, from 0 to 1.
pub(crate) fn piece_ends(mapping: &dyn Mapping, direction: usize) -> Vec<f64> {
    let mut ends = vec![0.0];
    for Break { at, .. } in mapping.breaks(direction) {
        if at > ends[ends.len() - 1] && at < 1.0 {
            ends.push(at);
        }
    }
    ends.push(1.0);
    ends
}

/// How many samples across a smooth piece show all its turns.
pub(crate) fn sample_count(mapping: &dyn Mapping, direction: usize) -> usize {
    mapping.as_nurbs().map_or(9, |patch| match patch.knots()[direction].degree() {
        1 => 3,
        degree => (degree + 1).max(5) | 1,
    })
}

/// The last parameter that is evaluated on the piece which ends at `end`.
pub(crate) fn just_before(end: f64) -> f64 {
    if end < 1.0 { end.next_down() } else { 1.0 }
}

/// A side of the unit square.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// u = 0.
    UMin,
    /// u = 1.
    UMax,
    /// v = 0.
    VMin,
    /// v = 1.
    VMax,
}

impl Side {
    /// The four sides, in the order of `side as usize`.
    pub const ALL: [Self; 4] = [Self::UMin, Self::UMax, Self::VMin, Self::VMax];

    /// The direction that runs along the side.
    #[inline]
    pub fn along(self) -> usize {
        usize::from(matches!(self, Self::UMin | Self::UMax))
    }

    /// Whether the fixed parameter is 1.
    #[inline]
    pub fn is_max(self) -> bool {
        matches!(self, Self::UMax | Self::VMax)
    }

    /// The (u, v) of the point at `t` along the side.
    #[inline]
    pub fn parameters(self, t: f64) -> [f64; 2] {
        let fixed = f64::from(self.is_max());
        if self.along() == 0 { [t, fixed] } else { [fixed, t] }
    }

    /// The same side after u and v are exchanged.
    pub(crate) fn transposed(self) -> Self {
        Self::ALL[self as usize ^ 2]
    }

    /// +1 if the parameter runs anticlockwise round the square, −1 if not.
    pub(crate) fn sense(self) -> f64 {
        if matches!(self, Self::VMin | Self::UMax) { 1.0 } else { -1.0 }
    }

    /// The unit normal at `t`, and the unit conormal, which points out of the patch.
    pub(crate) fn frame(self, mapping: &dyn Mapping, t: f64) -> (Vec3, Vec3) {
        let [u, v] = self.parameters(t);
        let mut point = mapping.evaluate(u, v);
        if point.jacobian() <= 1e-8 * (point.du.norm_squared() + point.dv.norm_squared()) {
            point = mapping.evaluate(u + 1e-6 * (0.5 - u), v + 1e-6 * (0.5 - v));
        }
        let normal = point.normal();
        (normal, self.sense() * point.tangent(self.along()).cross(normal).normalized())
    }
}

/// The mapping with u and v exchanged, which turns its normal round.
pub(crate) fn transposed(mapping: &Arc<dyn Mapping>) -> Arc<dyn Mapping> {
    match mapping.as_nurbs() {
        Some(patch) => Arc::new(patch.transposed()),
        None => Arc::new(Transposed(mapping.clone())),
    }
}

/// The mapping followed by an affine map.
pub(crate) fn transformed(mapping: &Arc<dyn Mapping>, map: &Affine) -> Result<Arc<dyn Mapping>, Error> {
    Ok(match mapping.as_nurbs() {
        Some(patch) => Arc::new(patch.transformed(map)?),
        None => Arc::new(Transformed(mapping.clone(), *map)),
    })
}

/// A piece of a mapping, on the unit square.
pub(crate) fn restricted(mapping: &Arc<dyn Mapping>, piece: &Piece) -> Result<Arc<dyn Mapping>, Error> {
    Ok(match mapping.as_nurbs() {
        _ if *piece == Piece::whole(piece.patch) => mapping.clone(),
        Some(patch) => Arc::new(patch.restrict(piece.bounds[0], piece.bounds[1])?),
        None => Arc::new(Restricted(mapping.clone(), *piece)),
    })
}

#[derive(Debug)]
struct Restricted(Arc<dyn Mapping>, Piece);

impl Mapping for Restricted {
    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
        let point = self.0.evaluate(self.1.to_patch(0, u), self.1.to_patch(1, v));
        let [width, height] = self.1.bounds.map(|[low, high]| high - low);
        SurfacePoint { position: point.position, du: point.du * width, dv: point.dv * height }
    }

    fn breaks(&self, direction: usize) -> Vec<Break> {
        let own =
            self.0.breaks(direction).into_iter().map(|b| Break { at: self.1.to_own(direction, b.at), ..b });
        own.filter(|b| 0.0 < b.at && b.at < 1.0).collect()
    }
}

#[derive(Debug)]
struct Transposed(Arc<dyn Mapping>);

impl Mapping for Transposed {
    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
        let point = self.0.evaluate(v, u);
        SurfacePoint { position: point.position, du: point.dv, dv: point.du }
    }

    fn breaks(&self, direction: usize) -> Vec<Break> {
        self.0.breaks(1 - direction)
    }
}

#[derive(Debug)]
struct Transformed(Arc<dyn Mapping>, Affine);

impl Mapping for Transformed {
    fn evaluate(&self, u: f64, v: f64) -> SurfacePoint {
        let (SurfacePoint { position, du, dv }, map) = (self.0.evaluate(u, v), &self.1);
        SurfacePoint { position: map.apply(position), du: map.apply_vector(du), dv: map.apply_vector(dv) }
    }

    fn breaks(&self, direction: usize) -> Vec<Break> {
        self.0.breaks(direction)
    }
}
