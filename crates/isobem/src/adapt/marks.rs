//! Wishes for the size of the elements, and the knots that fulfil them.

use nurbs_geom::{Piece, SurfacePoint};

/// The most elements that one span may be divided into.
const MOST_ELEMENTS: f64 = 1e5;

/// An element may be this much wider than is wished, rather than have one more beside it.
const SLACK: f64 = 0.13;

/// A bound on the elements' width in one direction of a patch. All is in the patch's parameters.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) direction: usize,
    /// The rectangle on which it holds, which may be a line or a point.
    pub(super) bounds: [[f64; 2]; 2],
    /// At the two ends of the rectangle in its direction, and linear in between.
    pub(super) widths: [f64; 2],
    /// How fast it widens outside the rectangle; infinite if it says nothing there.
    pub(super) growth: f64,
    /// The length of a step of the other parameter, over that of its own.
    pub(super) aspect: f64,
    /// Whether the field must be right at this very place. Smooth splines carry the error of coarse elements on through many
    /// fine ones, so it then gets a piece of its own.
    pub(super) is_pointwise: bool,
}

impl Mark {
    /// Across the whole patch, on an interval of its direction.
    pub(super) fn band(direction: usize, interval: [f64; 2], width: f64, growth: f64) -> Self {
        let mut bounds = [[0.0, 1.0]; 2];
        bounds[direction] = interval;
        Self { direction, bounds, widths: [width; 2], growth, aspect: 1.0, is_pointwise: false }
    }

    /// For elements of this length in space at one point.
    pub(super) fn spot(
        direction: usize,
        at: [f64; 2],
        point: &SurfacePoint,
        length: f64,
        growth: f64,
    ) -> Self {
        let [own, other] = [direction, 1 - direction].map(|d| point.tangent(d).norm().max(1e-150));
        Self {
            direction,
            bounds: at.map(|at| [at; 2]),
            widths: [length / own; 2],
            growth,
            aspect: other / own,
            is_pointwise: false,
        }
    }

    /// Its width, if it is pointwise and lies on a piece.
    pub(super) fn pointwise_width(&self, piece: &Piece) -> Option<f64> {
        let meets = |d: usize| match self.bounds[d] {
            [low, high] if low == high => (piece.bounds[d][0]..=piece.bounds[d][1]).contains(&low),
            [low, high] => low + 1e-13 < piece.bounds[d][1] && piece.bounds[d][0] < high - 1e-13,
        };
        (self.is_pointwise && meets(0) && meets(1)).then(|| self.widths[0].max(self.widths[1]))
    }

    /// What it asks of a piece, unless that is nothing.
    pub(super) fn on(&self, piece: &Piece) -> Option<Wish> {
        let apart =
            |d: usize| (self.bounds[d][0] - piece.bounds[d][1]).max(piece.bounds[d][0] - self.bounds[d][1]);
        let [along, beside] = [self.direction, 1 - self.direction].map(apart);
        let [low, high] = piece.bounds[self.direction];
        // A rectangle that only borders on the piece may overlap it by round-off.
        if self.growth.is_infinite() && along.max(beside) > -1e-13 {
            return None;
        }
        let added = |distance: f64| if distance > 0.0 { self.growth * distance } else { 0.0 };
        let widths = self.widths.map(|width| width + added(beside * self.aspect));
        let wish = Wish { interval: self.bounds[self.direction], widths, growth: self.growth };
        (widths[0].min(widths[1]) + added(along) < high - low).then_some(wish)
    }
}

/// A [`Mark`] as the knots of one piece see it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wish {
    interval: [f64; 2],
    widths: [f64; 2],
    growth: f64,
}

impl Wish {
    fn at(&self, x: f64) -> f64 {
        let [low, high] = self.interval;
        match x {
            _ if x < low => self.widths[0] + self.growth * (low - x),
            _ if x > high => self.widths[1] + self.growth * (x - high),
            _ if low == high => self.widths[0],
            _ => self.widths[0] + (self.widths[1] - self.widths[0]) * (x - low) / (high - low),
        }
    }
}

/// The least of all wishes in one direction of a piece.
pub(super) struct Widths {
    wishes: Vec<Wish>,
    /// The ends of their intervals, in order.
    corners: Vec<f64>,
}

impl Widths {
    pub(super) fn new(marks: &[&Mark], piece: &Piece, direction: usize) -> Self {
        let own = marks.iter().filter(|mark| mark.direction == direction);
        let mut wishes: Vec<Wish> = own.filter_map(|mark| mark.on(piece)).collect();
        // A whole row of elements has the same interval.
        let key = |wish: &Wish| [wish.interval[0], wish.interval[1], wish.growth].map(f64::to_bits);
        wishes.sort_unstable_by_key(key);
        wishes.dedup_by(|next, kept| {
            let is_same = key(next) == key(kept);
            if is_same {
                kept.widths = [0, 1].map(|end| kept.widths[end].min(next.widths[end]));
            }
            is_same
        });
        let mut corners: Vec<f64> = wishes.iter().flat_map(|wish| wish.interval).collect();
        corners.sort_by(f64::total_cmp);
        corners.dedup();
        Self { wishes, corners }
    }

    /// The number of elements from the start of an interval up to each of many points in it.
    fn counts(&self, [start, end]: [f64; 2]) -> Vec<(f64, f64)> {
        let inside = self.corners.iter().copied().filter(|&corner| start < corner && corner < end);
        let mut counts = vec![(start, 0.0)];
        for next in inside.chain([end]) {
            // Between two corners every wish is linear, so their least is concave.
            let from = counts[counts.len() - 1].0;
            let line = |wish: &Wish| {
                let is_silent =
                    wish.growth.is_infinite() && (next <= wish.interval[0] || from >= wish.interval[1]);
                (!is_silent).then(|| [wish.at(from), wish.at(next)])
            };
            let lines: Vec<[f64; 2]> = self.wishes.iter().filter_map(line).collect();
            let width = |x: f64| {
                let fraction = (x - from) / (next - from);
                lines.iter().map(|[a, b]| a + fraction * (b - a)).fold(f64::INFINITY, f64::min)
            };
            add_counts([from, next], [width(from), width(next)], &width, &mut counts);
        }
        counts
    }

    /// How many elements an interval needs.
    pub(super) fn count(&self, interval: [f64; 2]) -> usize {
        whole_elements(self.counts(interval).last().map_or(0.0, |&(_, count)| count))
    }

    /// The knots inside an interval, between which the reciprocal of the width has equal integrals.
    pub(super) fn knots(&self, interval: [f64; 2]) -> Vec<f64> {
        let counts = self.counts(interval);
        let total = counts[counts.len() - 1].1;
        let elements = whole_elements(total);
        let knot = |n: usize| {
            let target = total * n as f64 / elements as f64;
            let next = counts.partition_point(|&(_, count)| count < target).clamp(1, counts.len() - 1);
            let ((a, low), (b, high)) = (counts[next - 1], counts[next]);
            a + (b - a) * (target - low) / (high - low)
        };
        (1..elements).map(knot).collect()
    }
}

fn whole_elements(count: f64) -> usize {
    (count - SLACK).ceil().clamp(1.0, MOST_ELEMENTS) as usize
}

/// Halving keeps the samples, and so the mesh, as symmetric as the patch.
fn add_counts([a, b]: [f64; 2], ends: [f64; 2], width: &dyn Fn(f64) -> f64, counts: &mut Vec<(f64, f64)>) {
    let (middle, least) = (0.5 * (a + b), ends[0].min(ends[1]));
    let inner = width(middle);
    if inner.max(ends[0]).max(ends[1]) > 1.2 * least && b - a > 0.05 * least && a < middle && middle < b {
        add_counts([a, middle], [ends[0], inner], width, counts);
        return add_counts([middle, b], [inner, ends[1]], width, counts);
    }
    counts.push((b, counts[counts.len() - 1].1 + (b - a) / inner));
}
