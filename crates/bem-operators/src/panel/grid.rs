//! A tensor rule on a panel: its points with all that an integrand needs there, and its weights.

use std::cell::OnceCell;
use std::rc::Rc;

use nurbs_geom::Vec3;
use quadrature::GaussRule;
use simd::{Buffer, Line, Vector};

use super::chart::{Chart, value, vector, with_slope};
use super::moments::Moments;

/// The surface at a point of a chart. All but the position are per unit area of the chart's coordinates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame<T> {
    pub(crate) position: [T; 3],
    pub(crate) measure: T,
    pub(crate) normal: [T; 3],
    /// `n × ∇φ = Σ ∂φ/∂tₖ curls[k]`.
    pub(crate) curls: [[T; 3]; 2],
}

impl<T: Copy> Frame<T> {
    /// The same `value` in every field.
    #[inline(always)]
    pub(crate) fn filled(value: T) -> Self {
        Self { position: [value; 3], measure: value, normal: [value; 3], curls: [[value; 3]; 2] }
    }
}

impl<V: Vector> Frame<V> {
    /// With this position and measure, and no orientation.
    #[inline(always)]
    pub(crate) fn plain([x, y, z, measure]: [V; 4]) -> Self {
        Self { position: [x, y, z], measure, ..Self::filled(x.splat(0.0)) }
    }
}

/// Builds a `Frame` from each field of another. A closure would not be inlined into vectorised code.
macro_rules! map_frame {
    ($frame:expr, |$field:ident| $value:expr) => {{
        macro_rules! of {
            ($source:expr) => {{
                let $field = &$source;
                $value
            }};
        }
        let Frame { position: p, measure, normal: n, curls: [a, b] } = $frame;
        Frame {
            position: [of!(p[0]), of!(p[1]), of!(p[2])],
            measure: of!(*measure),
            normal: [of!(n[0]), of!(n[1]), of!(n[2])],
            curls: [[of!(a[0]), of!(a[1]), of!(a[2])], [of!(b[0]), of!(b[1]), of!(b[2])]],
        }
    }};
}

impl Frame<Line> {
    pub(crate) fn of_lanes(points: &[Frame<f64>; Line::LEN]) -> Self {
        let line = |field: &dyn Fn(&Frame<f64>) -> f64| Line(points.each_ref().map(field));
        Self {
            position: [0, 1, 2].map(|c| line(&|point| point.position[c])),
            measure: line(&|point| point.measure),
            normal: [0, 1, 2].map(|c| line(&|point| point.normal[c])),
            curls: [0, 1].map(|d| [0, 1, 2].map(|c| line(&|point| point.curls[d][c]))),
        }
    }

    /// One register's worth of its points.
    #[inline(always)]
    pub(crate) fn read<V: Vector>(&self, zero: V, part: usize) -> Frame<V> {
        map_frame!(self, |line| zero.read(line, part))
    }

    /// One of its points in every lane.
    #[inline(always)]
    pub(crate) fn splat<V: Vector>(&self, zero: V, lane: usize) -> Frame<V> {
        map_frame!(self, |line| zero.splat(line.0[lane % Line::LEN]))
    }
}

#[derive(Debug)]
pub(crate) struct Grid {
    pub(crate) moments: [Rc<Moments>; 2],
    /// The points, with the first direction fastest; the last is repeated to fill its line.
    pub(crate) lines: Vec<Frame<Line>>,
    weights: [OnceCell<Buffer>; 3],
}

impl Grid {
    /// Normals and curls are left zero unless `oriented`.
    pub(crate) fn new(chart: &Chart, moments: [Rc<Moments>; 2], oriented: bool) -> Self {
        let [across, along] = [0, 1].map(|d| GaussRule::clamped(moments[d].points).nodes());
        let count = across.len() * along.len();
        let mut lines = vec![Frame::filled(Line::ZERO); count.div_ceil(Line::LEN)];
        let mut index = 0;
        for t in along.iter().map(|node| 2.0 * node - 1.0) {
            let (line, slopes) =
                (chart.line(0, t), if oriented { chart.cross_derivative(t) } else { Vec::new() });
            for s in across.iter().map(|node| 2.0 * node - 1.0) {
                let [point, du] =
                    if oriented { with_slope(line.iter(), s) } else { [value(&line, s), [0.0; 4]] };
                let (frame, lane) = (&mut lines[index / Line::LEN], index % Line::LEN);
                let set = |to: &mut [Line; 3], from: Vec3| {
                    [to[0].0[lane], to[1].0[lane], to[2].0[lane]] = from.into()
                };
                set(&mut frame.position, chart.origin + vector(point));
                frame.measure.0[lane] = point[3];
                if oriented {
                    let (du, dv) = (vector(du), vector(value(&slopes, s)));
                    set(&mut frame.normal, du.cross(dv));
                    set(&mut frame.curls[0], dv);
                    set(&mut frame.curls[1], -du);
                }
                index += 1;
            }
        }
        if let Some(last) = lines.last_mut() {
            let lane = (count - 1) % Line::LEN;
            *last = map_frame!(&*last, |line| Line(std::array::from_fn(|n| line.0[n.min(lane)])));
        }
        Self { moments, lines, weights: Default::default() }
    }

    pub(crate) fn counts(&self) -> [usize; 2] {
        [self.moments[0].points, self.moments[1].points]
    }

    pub(crate) fn len(&self) -> usize {
        self.moments[0].points * self.moments[1].points
    }

    /// The number of its splines.
    pub(crate) fn functions(&self) -> usize {
        self.moments[0].functions * self.moments[1].functions
    }

    /// The Kronecker product of the moments, by `[point][spline]` with the splines in whole lines; for the splines' derivatives in
    /// a direction, if one is given.
    pub(crate) fn weights(&self, derivative: Option<usize>) -> &[f64] {
        self.weights[derivative.unwrap_or(2)].get_or_init(|| {
            let [across, along] =
                [0, 1].map(|d| &self.moments[d].matrices[usize::from(derivative == Some(d))]);
            let ([width, height], row) = (self.counts(), Line::pad(self.functions()));
            let mut weights = Buffer::zeros(self.len() * row);
            for (point, row) in weights.chunks_mut(row).enumerate() {
                let across = across[point % width..].iter().step_by(width);
                let along = along[point / width..].iter().step_by(height);
                let products = along.flat_map(|b| across.clone().map(move |a| a * b));
                row.iter_mut().zip(products).for_each(|(to, product)| *to = product);
            }
            weights
        })
    }

    pub(crate) fn frame(&self, index: usize) -> Frame<f64> {
        map_frame!(&self.lines[index / Line::LEN], |line| line.0[index % Line::LEN])
    }
}
