//! The quadrature points of several slices of cells at once, with one slice in each lane.

use quadrature::{Cell, GaussRule, Slice};
use simd::{Line, Vector};

/// What the cells of a batch must have in common.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct CellKind {
    pub(super) rim_direction: usize,
    pub(super) has_rectangular_core: bool,
}

impl CellKind {
    pub(super) fn of(cell: &Cell) -> Self {
        Self { rim_direction: cell.rim_direction(), has_rectangular_core: cell.has_rectangular_core() }
    }
}

/// A quadrature point on one side's interval `[0, 1]`.
#[derive(Clone, Copy)]
pub(super) struct Node<V> {
    pub(super) at: V,
    pub(super) weight: V,
}

/// The points of a batch, as a list for each side.
///
/// Entry `n` of the two lists is one point `(x, y)`, whose weight is on the test side. Only in a rectangular core does each
/// `x` go with each `y`.
pub(super) struct Nodes<V> {
    pub(super) rim: [Vec<Node<V>>; 2],
    pub(super) core: [Vec<Node<V>>; 2],
}

/// `x`, `y` and the Jacobian at a corner of a [`Slice`].
type Corner<T> = [T; 3];
const JACOBIAN: usize = 2;

#[derive(Default)]
pub(super) struct Batch {
    pub(super) kind: CellKind,
    /// The lanes in use.
    pub(super) len: usize,
    pub(super) rim_points: usize,
    /// In each of the core's two variables.
    pub(super) core_points: [usize; 2],
    rim: [Corner<Line>; 2],
    core: [[Corner<Line>; 2]; 2],
}

impl Batch {
    pub(super) fn new(kind: CellKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Gives the next lane a slice with this `weight`, whose cell wants so many `points` in each variable.
    pub(super) fn push(&mut self, slice: Slice, weight: f64, points: [usize; 4]) {
        if self.len == 0 {
            (self.rim_points, self.core_points) = (0, [0; 2]);
        }
        self.rim_points = self.rim_points.max(points[1]);
        self.core_points = [self.core_points[0].max(points[2]), self.core_points[1].max(points[3])];
        // The first slice fills all lanes, so that unused ones hold harmless points, of weight zero.
        let lanes = if self.len == 0 { 0..Line::LEN } else { self.len..self.len + 1 };
        for i in 0..2 {
            for c in 0..3 {
                self.rim[i][c].0[lanes.clone()].fill(if c == JACOBIAN { 0.0 } else { slice.rim[i][c] });
                (0..2).for_each(|j| self.core[i][j][c].0[lanes.clone()].fill(slice.core[i][j][c]));
            }
            self.rim[i][JACOBIAN].0[self.len] = slice.rim[i][JACOBIAN] * weight;
        }
        self.len += 1;
    }

    /// The number of points in the core.
    #[inline(always)]
    pub(super) fn core_len(&self) -> usize {
        self.core_points[0] * self.core_points[1]
    }

    /// Lays the Gauss rules on the slices.
    #[inline(always)]
    pub(super) fn place_nodes<V: Vector>(&self, zero: V, Nodes { rim, core }: &mut Nodes<V>) {
        let one = zero.splat(1.0);
        let [outer, inner] = self.core_points.map(GaussRule::clamped);
        rim.iter_mut().chain(core.iter_mut()).for_each(Vec::clear);
        for (t, weight) in GaussRule::clamped(self.rim_points).iter() {
            let [x, y, jacobian] = between(read(zero, &self.rim[0]), read(zero, &self.rim[1]), t);
            rim[0].push(Node { at: x, weight: jacobian * zero.splat(weight) });
            rim[1].push(Node { at: y, weight: one });
        }
        let low = [read(zero, &self.core[0][0]), read(zero, &self.core[0][1])];
        let high = [read(zero, &self.core[1][0]), read(zero, &self.core[1][1])];
        for (t2, w2) in outer.iter() {
            let ends = [between(low[0], high[0], t2), between(low[1], high[1], t2)];
            if self.kind.has_rectangular_core {
                let [x, _, jacobian] = ends[0];
                core[0].push(Node { at: x, weight: jacobian * zero.splat(w2) });
                continue;
            }
            for (t3, w3) in inner.iter() {
                let [x, y, jacobian] = between(ends[0], ends[1], t3);
                core[0].push(Node { at: x, weight: jacobian * zero.splat(w2 * w3) });
                core[1].push(Node { at: y, weight: one });
            }
        }
        if self.kind.has_rectangular_core {
            for (t3, w3) in inner.iter() {
                let [_, y, _] = between(low[0], low[1], t3);
                core[1].push(Node { at: y, weight: zero.splat(w3) });
            }
        }
    }
}

#[inline(always)]
fn read<V: Vector>(zero: V, lines: &Corner<Line>) -> Corner<V> {
    [zero.read(&lines[0], 0), zero.read(&lines[1], 0), zero.read(&lines[2], 0)]
}

#[inline(always)]
fn between<V: Vector>(a: Corner<V>, b: Corner<V>, t: f64) -> Corner<V> {
    let t = a[0].splat(t);
    [(b[0] - a[0]).mul_add(t, a[0]), (b[1] - a[1]).mul_add(t, a[1]), (b[2] - a[2]).mul_add(t, a[2])]
}
