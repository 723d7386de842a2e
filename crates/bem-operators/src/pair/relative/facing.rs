//! The band of one direction of a pair, which it shares with all pairs that differ by reflections or by the order of the sides.

use std::rc::Rc;

use super::band::{Band, Interval, Strip};
use super::shear::{Pair, Shear};
use super::shelf::{Bands, Held, Shelf};
use crate::Space;
use crate::panel::Region;

/// A band, and how a pair's sides lie in it.
pub(super) struct Facing {
    pub(super) band: Rc<Held>,
    /// For each side of the pair, whether the band's coordinate runs against its own.
    pub(super) reversed: [bool; 2],
    /// For each side of the pair, that of the band.
    order: [usize; 2],
}

impl Facing {
    /// `sides` gives each panel with its direction.
    pub(super) fn new(
        space: &Space,
        sides: [(&Region, usize); 2],
        shear: Shear,
        (bands, shelf): (&Bands, &mut Shelf),
    ) -> Self {
        let knots = sides.map(|(region, d)| {
            let functions = &region.functions[d];
            let knots = &space.axis(region.patch, d).knots.knots()
                [functions.start + 1..functions.end + space.degree()];
            knots.iter().map(|&knot| region.coordinate(d, knot)).collect::<Vec<_>>()
        });
        // Patterns of knots that recur differ by round-off, so keys count in steps that are just too small to matter.
        let (pieces, ratio) = (sides.map(|(region, d)| region.pieces(space, d)), shear.factors[1].abs());
        let narrowest = 2.0 / pieces[0].max(pieces[1]) * ratio.min(1.0 / ratio);
        let step = f64::from_bits((bands.slack() * narrowest).to_bits() & f64::INFINITY.to_bits());
        // The sum turns −0 into 0.
        let bits = |value: f64| ((value / step).round() * step + 0.0).to_bits();
        let knots = knots.map(|knots| {
            let forward: Vec<u64> = knots.iter().map(|&knot| bits(knot)).collect();
            let backward = forward.iter().rev().map(|&knot| (0.0 - f64::from_bits(knot)).to_bits()).collect();
            [forward, backward]
        });
        // Of the eight ways to look at the pair, the one with the least key stands for all.
        let view = |n: usize| {
            let (reversed, order) = ([n & 1 != 0, n & 2 != 0], [n >> 2, 1 - (n >> 2)]);
            let signed = |pair: Pair| order.map(|side| if reversed[side] { -pair[side] } else { pair[side] });
            let [a, b] = signed(shear.factors);
            (Shear { factors: [-1.0, -b / a], anchor: signed(shear.anchor) }, reversed, order)
        };
        let key = |n: usize| {
            let (shear, reversed, order) = view(n);
            let lists = order.map(|side| &knots[side][usize::from(reversed[side])][..]);
            ([shear.factors[1], shear.anchor[0], shear.anchor[1]].map(bits), lists)
        };
        let least = (0..8).min_by_key(|&n| key(n)).unwrap_or(0);
        let ((shear, reversed, order), (head, [first, second])) = (view(least), key(least));
        let make = |accuracy: (f64, bool), bytes| {
            let intervals = order.map(|side| Interval::new(space, sides[side], reversed[side]));
            // The product of a spline and a derivative has no mirror image among its kind.
            let is_mirrored = head[0] == 1_f64.to_bits()
                && !accuracy.1
                && second == knots[order[0]][usize::from(!reversed[order[0]])];
            Band::new(intervals, (shear, is_mirrored), accuracy, bytes)
        };
        Self { band: shelf.band(bands, [&head, first, &[u64::MAX], second].concat(), make), reversed, order }
    }

    /// A strip's corners by `[z][u]`, in the coordinates of the pair's charts; its points are bilinear in between.
    pub(super) fn corners(&self, strip: Strip) -> [[Pair; 2]; 2] {
        let ([first, second], [a, b]) = (self.order, self.reversed.map(|is| if is { -1.0 } else { 1.0 }));
        let [[p, q], [r, s]] = self.band.corners(strip);
        let own = |point: Pair| [a * point[first], b * point[second]];
        [[own(p), own(q)], [own(r), own(s)]]
    }

    /// The band's variant for the pair's.
    pub(super) fn variant(&self, variant: usize) -> usize {
        if self.order[0] == 0 { variant } else { variant / 2 + 2 * (variant % 2) }
    }

    /// The splines of the pair's sides, for one of the band's pairs or for its mirror image.
    pub(super) fn splines(&self, pair: usize, is_image: bool) -> [usize; 2] {
        let ([i, k], last) = (self.band.pairs[pair], self.band.functions[0] - 1);
        let pair = if is_image { [last - k, last - i] } else { [i, k] };
        let own = |side: usize| {
            let (index, count) = (pair[self.order[side]], self.band.functions[self.order[side]]);
            if self.reversed[side] { count - 1 - index } else { index }
        };
        [own(0), own(1)]
    }
}
