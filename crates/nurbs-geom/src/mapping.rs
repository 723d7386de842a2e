//! Mappings F of the unit square into space, and the sides of that square.

use std::fmt::Debug;

use crate::{NurbsPatch, Vec3};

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
}
