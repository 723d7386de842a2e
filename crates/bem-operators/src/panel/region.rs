//! Rectangles in a patch's parameters, and how they are split along the mesh.

use std::ops::Range;

use nurbs_geom::SurfacePoint;

use crate::Space;

/// A rectangle of whole elements or, in a direction in which it has one span, a part of that.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub(crate) patch: usize,
    pub(crate) spans: [Range<usize>; 2],
    pub(crate) bounds: [[f64; 2]; 2],
    /// The functions that do not vanish on it, in each direction.
    pub(crate) functions: [Range<usize>; 2],
}

impl Region {
    pub(crate) fn of_patch(space: &Space, patch: usize) -> Self {
        Self::of_spans(space, patch, [0, 1].map(|d| 0..space.axis(patch, d).spans.len()))
    }

    pub(crate) fn of_spans(space: &Space, patch: usize, spans: [Range<usize>; 2]) -> Self {
        let ends = [0, 1].map(|d| [spans[d].start, spans[d].end - 1].map(|n| space.axis(patch, d).spans[n]));
        let bounds = ends.map(|[first, last]| [first.start, last.end]);
        Self {
            patch,
            spans,
            bounds,
            functions: ends.map(|[first, last]| first.first..last.first + space.degree() + 1),
        }
    }

    pub(crate) fn element_count(&self) -> usize {
        self.spans[0].len() * self.spans[1].len()
    }

    /// The number of its unknowns.
    pub(crate) fn size(&self) -> usize {
        self.functions[0].len() * self.functions[1].len()
    }

    /// Its unknowns, with the first direction fastest.
    pub(crate) fn unknowns(&self, space: &Space) -> Vec<usize> {
        let row = |j| self.functions[0].clone().map(move |i| space.index(self.patch, i, j));
        self.functions[1].clone().flat_map(row).collect()
    }

    /// The place among its unknowns of the first one of `part`, which lies in it.
    pub(crate) fn offset_of(&self, part: &Self) -> usize {
        let [i, j] = [0, 1].map(|d| part.functions[d].start - self.functions[d].start);
        i + j * self.functions[0].len()
    }

    /// The patch's parameter at `t ∈ [−1, 1]`.
    pub(crate) fn parameter(&self, direction: usize, t: f64) -> f64 {
        let [low, high] = self.bounds[direction];
        0.5 * (low + high) + t * self.half_width(direction)
    }

    /// The inverse of [`parameter`](Self::parameter), exact at the ends.
    pub(crate) fn coordinate(&self, direction: usize, at: f64) -> f64 {
        match self.bounds[direction].iter().position(|&end| end == at) {
            Some(end) => 2.0 * end as f64 - 1.0,
            None => (at - self.parameter(direction, 0.0)) / self.half_width(direction),
        }
    }

    /// The coordinates of its ends and of the knots between them.
    pub(crate) fn breaks(&self, space: &Space, direction: usize) -> impl Iterator<Item = f64> {
        let spans = &space.axis(self.patch, direction).spans[self.spans[direction].clone()];
        [-1.0]
            .into_iter()
            .chain(spans[1..].iter().map(move |span| self.coordinate(direction, span.start)))
            .chain([1.0])
    }

    /// Its width, in units of its narrowest span.
    pub(crate) fn pieces(&self, space: &Space, direction: usize) -> f64 {
        let spans = &space.axis(self.patch, direction).spans[self.spans[direction].clone()];
        spans
            .iter()
            .map(|span| 2.0 * self.half_width(direction) / (span.end - span.start))
            .fold(1.0, f64::max)
    }

    /// The highest multiplicity of a knot inside it, less one.
    pub(crate) fn repeats(&self, space: &Space, direction: usize) -> usize {
        let spans = &space.axis(self.patch, direction).spans[self.spans[direction].clone()];
        spans.windows(2).map(|pair| pair[1].first - pair[0].first - 1).max().unwrap_or(0)
    }

    /// For each spline on its part of a span, the monomial coefficients on `[−1, 1]`, the highest first.
    pub(crate) fn monomials(&self, space: &Space, direction: usize, span: usize) -> Vec<f64> {
        let (axis, degree) = (space.axis(self.patch, direction), space.degree());
        let (count, span) = (degree + 1, axis.spans[span]);
        let (low, high) =
            (span.start.max(self.bounds[direction][0]), span.end.min(self.bounds[direction][1]));
        let (mut derivatives, mut terms) = (vec![0.0; count * count], vec![0.0; count * count]);
        axis.knots.basis_derivatives(span, 0.5 * (low + high), degree, &mut derivatives);
        let mut scale = 1.0;
        for k in 0..count {
            (0..count).for_each(|i| terms[i * count + degree - k] = derivatives[k * count + i] * scale);
            scale *= 0.5 * (high - low) / (k + 1) as f64;
        }
        terms
    }

    pub(crate) fn half_width(&self, direction: usize) -> f64 {
        0.5 * (self.bounds[direction][1] - self.bounds[direction][0])
    }

    /// The surface on the tensor grid of `nodes` in `[−1, 1]`, with derivatives by that coordinate.
    pub(crate) fn sample(&self, space: &Space, nodes: [&[f64]; 2]) -> Vec<SurfacePoint> {
        let [us, vs] = [0, 1].map(|d| nodes[d].iter().map(|&t| self.parameter(d, t)).collect::<Vec<_>>());
        let mut points = Vec::with_capacity(us.len() * vs.len());
        space.surface().patches()[self.patch].evaluate_grid(&us, &vs, &mut points);
        for point in &mut points {
            (point.du, point.dv) = (point.du * self.half_width(0), point.dv * self.half_width(1));
        }
        points
    }

    /// About how long it is in each direction.
    pub(crate) fn lengths(&self, space: &Space) -> [f64; 2] {
        let points = self.sample(space, [&[-0.7, 0.0, 0.7]; 2]);
        [0, 1].map(|d| points.iter().map(|point| [point.du, point.dv][d].norm()).sum::<f64>() * 2.0 / 9.0)
    }

    fn kinks(&self, space: &Space, direction: usize) -> impl Iterator<Item = usize> {
        let knots = space.mesh().knots(self.patch, direction);
        (self.spans[direction].start + 1..self.spans[direction].end).filter(move |&n| knots[n].kink)
    }

    /// Whether the mapping is smooth all over it.
    pub(crate) fn is_smooth(&self, space: &Space) -> bool {
        (0..2).all(|direction| self.kinks(space, direction).next().is_none())
    }

    /// Its halves at the knot nearest the middle of the longer direction, with a preference for the geometry's own knots;
    /// none if it is a single element.
    pub(crate) fn split(&self, space: &Space, lengths: [f64; 2]) -> Option<[Self; 2]> {
        let urgency = |d: usize| lengths[d] * if self.kinks(space, d).next().is_some() { 2.0 } else { 1.0 };
        let direction =
            (0..2).filter(|&d| self.spans[d].len() > 1).max_by(|&a, &b| urgency(a).total_cmp(&urgency(b)))?;
        let (knots, Range { start, end }) =
            (space.mesh().knots(self.patch, direction), self.spans[direction].clone());
        let off_centre = |n: usize| (knots[n].at - self.parameter(direction, 0.0)).abs();
        let nearest = |a: &usize, b: &usize| off_centre(*a).total_cmp(&off_centre(*b));
        let cut =
            self.kinks(space, direction).min_by(nearest).or_else(|| (start + 1..end).min_by(nearest))?;
        Some([start..cut, cut..end].map(|part| {
            let mut spans = self.spans.clone();
            spans[direction] = part;
            Self::of_spans(space, self.patch, spans)
        }))
    }

    /// The halves of a single element, or of a part of one.
    pub(crate) fn halve(&self, direction: usize) -> [Self; 2] {
        [1, 0].map(|moved| {
            let mut half = self.clone();
            half.bounds[direction][moved] = self.parameter(direction, 0.0);
            half
        })
    }

    /// Splits it until no part has more than `most` elements.
    pub(crate) fn tiles(self, space: &Space, most: usize) -> Vec<Self> {
        let halves = if self.element_count() > most { self.split(space, self.lengths(space)) } else { None };
        halves.map_or_else(
            || vec![self],
            |halves| halves.into_iter().flat_map(|half| half.tiles(space, most)).collect(),
        )
    }
}
