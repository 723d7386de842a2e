//! Pairs of elements that touch or nearly do, by sum factorisation.
//!
//! At a fixed value of a cell's outermost variable, its rule is a tensor product of two lists of pairs `(x, y)`: the rim's
//! and the core's. The local matrix is then `P₁ᵀ K P₂`, with the kernel `K` on that grid and `P[a][i, j] = wₐ Nᵢ(xₐ) Nⱼ(yₐ)`, at
//! about `(p + 1)²` operations a point, or `p + 1` where the core is a rectangle. Each lane takes another value of the
//! outermost variable, so no loop is too short for the registers.

use std::any::Any;

use quadrature::{CellRule, GaussRule, Slice};
use simd::{Line, Vector};

use super::integrand::{Integrand, Sink};
use super::lists::{List, View};
use super::outer::Outer;
use super::section::Section;
use super::sums::{Sums, Window};
use crate::equation::Equation;
use crate::panel::Frame;
use crate::work::{Kind, Meter};

/// Rim points that are gathered before their lanes are added up.
const ROWS_AT_A_TIME: usize = 40;

/// Scratch space, of whichever register type is in use.
#[derive(Default)]
pub(crate) struct Singular(Option<Box<dyn Any>>);

/// A pair of terminal panels, and where its integrals go.
pub(crate) struct Task<'a, E> {
    pub(crate) integrand: &'a Integrand<E>,
    pub(crate) views: [View<'a>; 2],
    /// Splines on an element, in each direction.
    pub(crate) count: usize,
    pub(crate) sums: &'a mut Sums,
    pub(crate) window: Window,
}

impl Singular {
    pub(crate) fn integrate<E: Equation>(&mut self, mut task: Task<'_, E>, cells: &[CellRule]) {
        let (mut meter, planes, count) =
            (Meter::start(Kind::Singular), task.integrand.planes.len(), task.count);
        for rule in cells {
            let ([rims, cores], core) =
                ([0, 2].map(|k| rule.points[k] * rule.points[k + 1]), 1 - rule.cell.rim_direction());
            let geometry: usize =
                task.views.iter().map(|view| view.sight.cost(core, task.integrand.is_oriented())).sum();
            let each = if rule.cell.has_rectangular_core() {
                planes * count
            } else {
                planes * count * (count + 1) + geometry
            };
            meter.add(rims * cores, task.integrand.cost(false) + each);
            meter.add_products(rims * planes * count.pow(4));
        }
        simd::vectorized!(|zero| self.run(zero, &mut task, cells));
    }

    #[inline(never)]
    fn run<V: Vector, E: Equation>(&mut self, zero: V, task: &mut Task<'_, E>, cells: &[CellRule]) {
        let mut scratch =
            self.0.take().and_then(|any| any.downcast().ok()).unwrap_or_else(|| Box::new(Scratch::new(zero)));
        let mut sorted: Vec<_> = cells
            .iter()
            .map(|rule| (rule.cell.rim_direction(), rule.cell.has_rectangular_core(), rule))
            .collect();
        sorted.sort_by_key(|&(rim, rectangular, rule)| {
            (rim, rectangular, rule.points[2] * rule.points[3], rule.points[1])
        });
        for same_rim in sorted.chunk_by(|a, b| a.0 == b.0) {
            for alike in same_rim.chunk_by(|a, b| a.1 == b.1) {
                let mut batch =
                    Batch { rim_direction: alike[0].0, rectangular: alike[0].1, ..Batch::default() };
                for (_, _, rule) in alike {
                    for (t0, weight) in GaussRule::clamped(rule.points[0]).iter() {
                        batch.push(rule.cell.slice(t0), weight, rule.points);
                        if batch.len == V::LANES {
                            scratch.add(task, &mut batch);
                        }
                    }
                }
                scratch.add(task, &mut batch);
            }
            scratch.flush(task, same_rim[0].0);
        }
        self.0 = Some(scratch);
    }
}

/// Slices of cells of one kind, one in each lane.
#[derive(Default)]
struct Batch {
    rim_direction: usize,
    rectangular: bool,
    len: usize,
    points: [usize; 4],
    rim: [[Line; 3]; 2],
    core: [[[Line; 3]; 2]; 2],
}

impl Batch {
    fn push(&mut self, slice: Slice, weight: f64, points: [usize; 4]) {
        // The first slice fills all lanes, so that unused ones hold harmless points, of weight zero.
        let lanes = if self.len == 0 { 0..Line::LEN } else { self.len..self.len + 1 };
        for i in 0..2 {
            for c in 0..3 {
                self.rim[i][c].0[lanes.clone()].fill(if c == 2 { 0.0 } else { slice.rim[i][c] });
                (0..2).for_each(|j| self.core[i][j][c].0[lanes.clone()].fill(slice.core[i][j][c]));
            }
            self.rim[i][2].0[self.len] = slice.rim[i][2] * weight;
        }
        self.points =
            std::array::from_fn(|k| if self.len == 0 { points[k] } else { points[k].max(self.points[k]) });
        self.len += 1;
    }

    /// The rim's and the core's points as `[s, weight]`, for each chart. A rectangular core has a list for each side.
    #[inline(always)]
    fn lay_out<V: Vector>(&self, zero: V, [rim, core]: &mut [[Vec<[V; 2]>; 2]; 2]) {
        let one = zero.splat(1.0);
        let rules = [1, 2, 3].map(|k| GaussRule::clamped(self.points[k]));
        rim.iter_mut().chain(core.iter_mut()).for_each(Vec::clear);
        for (t, w) in rules[0].iter() {
            let [x, y, jacobian] = between(read(zero, &self.rim[0]), read(zero, &self.rim[1]), t);
            rim[0].push([x, jacobian * zero.splat(w)]);
            rim[1].push([y, one]);
        }
        let low = [read(zero, &self.core[0][0]), read(zero, &self.core[0][1])];
        let high = [read(zero, &self.core[1][0]), read(zero, &self.core[1][1])];
        for (t2, w2) in rules[1].iter() {
            let ends = [between(low[0], high[0], t2), between(low[1], high[1], t2)];
            if self.rectangular {
                core[0].push([ends[0][0], ends[0][2] * zero.splat(w2)]);
                continue;
            }
            for (t3, w3) in rules[2].iter() {
                let [x, y, jacobian] = between(ends[0], ends[1], t3);
                core[0].push([x, jacobian * zero.splat(w2 * w3)]);
                core[1].push([y, one]);
            }
        }
        if self.rectangular {
            for (t3, w3) in rules[2].iter() {
                core[1].push([between(low[0], low[1], t3)[1], zero.splat(w3)]);
            }
        }
    }
}

#[inline(always)]
fn read<V: Vector>(zero: V, lines: &[Line; 3]) -> [V; 3] {
    [zero.read(&lines[0], 0), zero.read(&lines[1], 0), zero.read(&lines[2], 0)]
}

#[inline(always)]
fn between<V: Vector>(a: [V; 3], b: [V; 3], t: f64) -> [V; 3] {
    let t = a[0].splat(t);
    [(b[0] - a[0]).mul_add(t, a[0]), (b[1] - a[1]).mul_add(t, a[1]), (b[2] - a[2]).mul_add(t, a[2])]
}

struct Registers<'a, V> {
    values: &'a mut [V],
    at: usize,
    stride: usize,
}

impl<V> Sink<V> for Registers<'_, V> {
    #[inline(always)]
    fn emit(&mut self, value: V) {
        self.values[self.at] = value;
        self.at += self.stride;
    }
}

struct Scratch<V> {
    zero: V,
    points: [[Vec<[V; 2]>; 2]; 2],
    rim: [List<V>; 2],
    core: [List<V>; 2],
    sections: [Section; 2],
    frames: Vec<Frame<V>>,
    values: Vec<V>,
    partial: Vec<V>,
    /// The rim points gathered so far.
    rows: usize,
    /// `P₁`, for each choice of which side is differentiated along the rim.
    products: [Vec<V>; 4],
    /// `K P₂`, for each plane.
    summed: Vec<Vec<V>>,
    local: Vec<f64>,
}

impl<V: Vector> Scratch<V> {
    fn new(zero: V) -> Self {
        let (points, rim, core, sections, frames, values, partial, rows, products, summed, local) =
            Default::default();
        Self { zero, points, rim, core, sections, frames, values, partial, rows, products, summed, local }
    }

    /// Sums the batch over its core, for each point of its rim, and empties it.
    fn add<E: Equation>(&mut self, task: &mut Task<'_, E>, batch: &mut Batch) {
        if std::mem::take(&mut batch.len) == 0 {
            return;
        }
        let (zero, count, planes, derivatives) =
            (self.zero, task.count, &task.integrand.planes, task.integrand.has_derivatives());
        zero.enable(
            #[inline(always)]
            || batch.lay_out(zero, &mut self.points),
        );
        for side in 0..2 {
            self.rim[side].fill(
                &task.views[side],
                batch.rim_direction,
                &self.points[0][side],
                count,
                derivatives,
            );
            self.core[side].fill(
                &task.views[side],
                1 - batch.rim_direction,
                &self.points[1][side],
                count,
                derivatives,
            );
        }
        let (size, square) = (batch.points[2] * batch.points[3], count * count);
        let end = (self.rows + batch.points[1]) * square;
        let products = self.products.iter_mut().take(if derivatives { 4 } else { 1 });
        self.summed.resize_with(planes.len(), Vec::new);
        let sized = [(&mut self.values, planes.len() * size), (&mut self.partial, batch.points[2] * count)];
        for (buffer, len) in products.chain(&mut self.summed).map(|buffer| (buffer, end)).chain(sized) {
            buffer.resize(len.max(buffer.len()), zero);
        }

        for point in 0..batch.points[1] {
            match task.integrand.is_oriented() {
                true => self.tabulate::<E, true>(task, batch, point),
                false => self.tabulate::<E, false>(task, batch, point),
            }
            for (index, plane) in planes.iter().enumerate() {
                let [test, trial] = [0, 1]
                    .map(|side| &self.core[side].basis[usize::from(plane.derivatives[side] == Some(1))][..]);
                let (values, out) =
                    (&self.values[index * size..][..size], &mut self.summed[index][self.rows * square..]);
                if batch.rectangular {
                    Outer { left: (values, batch.points[2]), right: (trial, count) }
                        .plain(zero, &mut self.partial);
                    Outer { left: (test, count), right: (&self.partial, count) }.plain(zero, out);
                } else {
                    Outer { left: (test, count), right: (trial, count) }.weighted(zero, values, out);
                }
            }
            self.rows += 1;
        }
        if self.rows >= ROWS_AT_A_TIME {
            self.flush(task, batch.rim_direction);
        }
    }

    /// The integrand on the core, and `P₁`, at one point of the rim.
    #[inline(never)]
    fn tabulate<E: Equation, const ORIENTED: bool>(
        &mut self,
        task: &Task<'_, E>,
        batch: &Batch,
        point: usize,
    ) {
        self.zero.enable(
            #[inline(always)]
            || {
                for side in 0..2 {
                    self.sections[side].cut::<V, ORIENTED>(
                        &task.views[side].sight,
                        batch.rim_direction,
                        self.rim[side].coordinates[point],
                    );
                }
                let ([x, y], [xs, ys]) =
                    (&self.sections, [&self.core[0].coordinates, &self.core[1].coordinates]);
                let (values, stride) = (&mut self.values[..], batch.points[2] * batch.points[3]);
                if batch.rectangular {
                    self.frames.clear();
                    for &s in xs {
                        self.frames.push(x.frame::<V, ORIENTED>(s));
                    }
                    for (j, &t) in ys.iter().enumerate() {
                        let y = y.frame::<V, ORIENTED>(t);
                        for (i, x) in self.frames.iter().enumerate() {
                            task.integrand.evaluate::<V, ORIENTED>(
                                x,
                                &y,
                                Registers { values, at: j * xs.len() + i, stride },
                            );
                        }
                    }
                } else {
                    for (at, (&s, &t)) in xs.iter().zip(ys).enumerate() {
                        let (x, y) = (x.frame::<V, ORIENTED>(s), y.frame::<V, ORIENTED>(t));
                        task.integrand.evaluate::<V, ORIENTED>(&x, &y, Registers { values, at, stride });
                    }
                }
                let count = task.count;
                for choice in 0..if task.integrand.has_derivatives() { 4 } else { 1 } {
                    let test = &self.rim[0].basis[choice / 2][point * count..][..count];
                    let trial = &self.rim[1].basis[choice % 2][point * count..][..count];
                    let out = &mut self.products[choice][self.rows * count * count..];
                    for (i, &test) in test.iter().enumerate() {
                        for (out, &trial) in out[i * count..].iter_mut().zip(trial) {
                            *out = test * trial;
                        }
                    }
                }
            },
        );
    }

    /// Sums over the gathered rim points and the lanes, into the leaves' entries.
    fn flush<E: Equation>(&mut self, task: &mut Task<'_, E>, rim_direction: usize) {
        let (count, square, rows) = (task.count, task.count * task.count, std::mem::take(&mut self.rows));
        if rows == 0 {
            return;
        }
        self.local.resize(square * square, 0.0);
        let steps = |direction: usize| {
            [0, 1].map(|side| task.window.strides[side][task.views[side].sight.directions[direction]])
        };
        let (rim, core) = (steps(rim_direction), steps(1 - rim_direction));
        for (plane, summed) in task.integrand.planes.iter().zip(&self.summed) {
            let products = &self.products[plane.variant(0)][..rows * square];
            Outer { left: (products, square), right: (summed, square) }.total(self.zero, &mut self.local);
            let (target, mut local) = (task.sums.plane(plane.target), self.local.chunks_exact(count));
            for i in 0..count {
                for j in 0..count {
                    for (k, from) in local.by_ref().take(count).enumerate() {
                        let at = task.window.start + i * rim[0] + j * rim[1] + k * core[0];
                        from.iter().enumerate().for_each(|(l, value)| target[at + l * core[1]] += value);
                    }
                }
            }
        }
    }
}
