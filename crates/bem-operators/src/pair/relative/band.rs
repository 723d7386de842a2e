//! One direction of a pair of panels: its strips, and the integrals over them of all products of two splines.
//!
//! A strip is the part of the square `(x, y)` between two values of `z`; `u` runs from 0 to 1 along each line of constant
//! `z`. Nothing here depends on the geometry, so pairs with the same pattern of knots share it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use h2_fmm::simd::{Buffer, Factor, Line, gemm};
use quadrature::GaussRule;

use super::along::{Along, Piece};
use super::memo::Memo;
use super::shear::{Pair, SQUARE, Shear};
use crate::Space;
use crate::panel::Region;

/// A range of `z`, from the end nearer to zero, in which the square has no corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Strip {
    /// The widest such range that holds it.
    pub(super) root: usize,
    pub(super) ends: [f64; 2],
}

impl Strip {
    pub(super) fn halves(self) -> [Self; 2] {
        let ([near, far], root) = (self.ends, self.root);
        [[near, 0.5 * (near + far)], [0.5 * (near + far), far]].map(|ends| Self { root, ends })
    }

    pub(super) fn is_innermost(&self) -> bool {
        self.ends[0] == 0.0
    }
}

/// `∫∫ Lₐ(z) L_b(u) Nᵢ(x) Nₖ(y)` over a strip, for the Lagrange polynomials of two Gauss rules.
pub(super) struct Table {
    /// The run of [`Band::pairs`] that does not vanish on the strip.
    pub(super) pairs: Range<usize>,
    /// By `[a][b][pair]`, for each choice of which splines are differentiated.
    pub(super) variants: Vec<Buffer>,
}

impl Table {
    pub(super) fn stride(&self) -> usize {
        Line::pad(self.pairs.len())
    }
}

/// The ends of a strip, and its numbers of points.
type TableKey = ([u64; 2], [usize; 2]);

pub(super) struct Band {
    pub(super) shear: Shear,
    pub(super) roots: Vec<Strip>,
    /// Up to this `|z|` the integrals along `u` are polynomials in `z`, or as good as.
    pub(super) finest: f64,
    /// The least extent of a span in `z`.
    pub(super) narrowest: f64,
    /// The pairs of spans that overlap or touch in `z`.
    pub(super) contacts: usize,
    /// The pairs of a spline on each side, in the order of their `z`.
    pub(super) pairs: Vec<[usize; 2]>,
    /// The place in `pairs` of each one.
    places: Vec<Vec<usize>>,
    pieces: [Vec<Piece>; 2],
    count: usize,
    variants: usize,
    tables: Memo<TableKey, Table>,
    bytes: Arc<AtomicUsize>,
}

impl Band {
    /// `sides` gives each panel with its direction. The tables' memory is added to `bytes`.
    pub(super) fn new(
        space: &Space,
        sides: [(&Region, usize); 2],
        shear: Shear,
        (decay, derivatives): (f64, bool),
        bytes: Arc<AtomicUsize>,
    ) -> Self {
        let count = space.degree() + 1;
        let pieces = sides.map(|(region, d)| {
            let breaks: Vec<f64> = region.breaks(space, d).collect();
            let piece = |(span, bounds): (usize, &[f64])| Piece {
                bounds: [bounds[0], bounds[1]],
                first: space.axis(region.patch, d).spans[span].first - region.functions[d].start,
                terms: region.monomials(space, d, span),
            };
            region.spans[d].clone().zip(breaks.windows(2)).map(piece).collect::<Vec<_>>()
        });

        let noise = 1e-13 * (1.0 + shear.factors[1].abs());
        let mut levels = shear.levels(SQUARE).map(|z| if z.abs() < noise { 0.0 } else { z }).to_vec();
        levels.extend((levels[0] < 0.0 && levels[3] > 0.0).then_some(0.0));
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|a, b| *a - *b < noise);
        let root = |(root, z): (usize, &[f64])| Strip {
            root,
            ends: if z[0] < 0.0 { [z[1], z[0]] } else { [z[0], z[1]] },
        };

        // Where two knots pass each other only a derivative of order 2p + 1 jumps, so a near miss need not be resolved.
        let widths = |side: usize| {
            pieces[side].iter().map(move |p| (p.bounds[1] - p.bounds[0]) * shear.factors[side].abs())
        };
        let narrowest = widths(0).chain(widths(1)).fold(f64::INFINITY, f64::min);
        let crossings =
            || pieces[0].iter().flat_map(|x| pieces[1].iter().map(|y| shear.levels([x.bounds, y.bounds])));
        let contacts = crossings()
            .filter(|levels| levels[0] < 0.01 * narrowest && levels[3] > -0.01 * narrowest)
            .count();
        let nearest = crossings()
            .flatten()
            .map(f64::abs)
            .filter(|&z| z > (-decay).exp() * narrowest + noise)
            .fold(f64::INFINITY, f64::min);

        let centres = [0, 1].map(|side| {
            let support = |i: usize| {
                pieces[side].iter().filter(move |piece| (piece.first..piece.first + count).contains(&i))
            };
            let centre = |i: usize| {
                support(i).map(|p| p.bounds[0] + p.bounds[1]).sum::<f64>() / support(i).count() as f64
            };
            (0..sides[side].0.functions[sides[side].1].len())
                .map(|i| centre(i) * shear.factors[side])
                .collect::<Vec<_>>()
        });
        let mut pairs: Vec<_> =
            (0..centres[0].len()).flat_map(|i| (0..centres[1].len()).map(move |k| [i, k])).collect();
        pairs.sort_by(|a, b| {
            (centres[0][a[0]] + centres[1][a[1]]).total_cmp(&(centres[0][b[0]] + centres[1][b[1]]))
        });
        let mut places = vec![vec![0; centres[1].len()]; centres[0].len()];
        pairs.iter().enumerate().for_each(|(place, &[i, k])| places[i][k] = place);
        bytes.fetch_add(1000 + 24 * pairs.len(), Relaxed);
        Self {
            shear,
            roots: levels.windows(2).enumerate().map(root).collect(),
            finest: nearest.max(narrowest * (-decay / (2 * count + 1) as f64).exp()) * (1.0 + 1e-6),
            narrowest,
            contacts,
            pairs,
            places,
            pieces,
            count,
            variants: if derivatives { 4 } else { 1 },
            tables: Memo::default(),
            bytes,
        }
    }

    pub(super) fn has_derivatives(&self) -> bool {
        self.variants > 1
    }

    /// A strip's corners by `[z][u]`; its points are bilinear in between.
    pub(super) fn corners(&self, strip: Strip) -> [[Pair; 2]; 2] {
        strip.ends.map(|z| self.shear.segment(z, SQUARE))
    }

    /// The table for so many points in `z` and in `u`.
    pub(super) fn table(&self, strip: Strip, points: [usize; 2]) -> Arc<Table> {
        self.tables.get((strip.ends.map(f64::to_bits), points), || self.make(strip, points))
    }

    /// Makes a table now, unless another thread has begun to. Threads that prepare a list first thus share its work.
    pub(super) fn prepare(&self, strip: Strip, points: [usize; 2]) {
        self.tables.start((strip.ends.map(f64::to_bits), points), || self.make(strip, points));
    }

    fn make(&self, strip: Strip, points: [usize; 2]) -> Table {
        // A polynomial of lower degree, or on a wider strip, is a combination of these tables' polynomials.
        let rounded = points.map(|n| n.next_multiple_of(if n > 6 { 4 } else { 2 }));
        let table = if rounded != points {
            self.combine(points, &[(self.table(strip, rounded), [0.0, 1.0])], rounded)
        } else if strip.is_innermost() && strip.ends[1].abs() > self.finest {
            let [near, far] = strip.halves().map(|half| self.table(half, points));
            self.combine(points, &[(near, [0.0, 0.5]), (far, [0.5, 1.0])], points)
        } else {
            self.integrate(strip, points)
        };
        self.bytes.fetch_add(200 + 8 * self.variants * table.variants[0].len(), Relaxed);
        table
    }

    fn blank(&self, pairs: Range<usize>, [in_z, in_u]: [usize; 2]) -> Table {
        // One more line lets a row be added to from any place.
        let len = in_z * in_u * Line::pad(pairs.len()) + Line::LEN;
        Table { pairs, variants: (0..self.variants).map(|_| Buffer::zeros(len)).collect() }
    }

    /// From tables with `from` points that each cover a fraction of the strip.
    fn combine(&self, points: [usize; 2], parts: &[(Arc<Table>, [f64; 2])], from: [usize; 2]) -> Table {
        let mut table = self.blank(hull(parts.iter().map(|(part, _)| part.pairs.clone())), points);
        let (stride, start) = (table.stride(), table.pairs.start);
        for (part, fraction) in parts {
            let [in_z, in_u] = [(0, *fraction), (1, [0.0, 1.0])].map(|(v, [low, high])| {
                let mut values = vec![0.0; from[v] * points[v]];
                for (row, node) in values.chunks_mut(points[v]).zip(GaussRule::clamped(from[v]).nodes()) {
                    GaussRule::clamped(points[v]).lagrange(low + node * (high - low), row);
                }
                values
            });
            let factor = |values, v: usize| Factor::new(values, from[v], points[v], points[v]).transposed();
            let (width, line) = (part.stride(), from[1] * part.stride());
            let mut half = Buffer::zeros(points[0] * line);
            for (to, data) in table.variants.iter_mut().zip(&part.variants) {
                gemm((&mut half, line), false, factor(&in_z, 0), (data, line), line);
                for (a, from) in half.chunks(line.max(1)).take(points[0]).enumerate() {
                    let to = &mut to[a * points[1] * stride + part.pairs.start - start..];
                    gemm((to, stride), true, factor(&in_u, 1), (from, width), width);
                }
            }
        }
        table
    }

    /// By quadrature on each pair of spans, cut where `z` passes its corners.
    fn integrate(&self, strip: Strip, points: [usize; 2]) -> Table {
        let (count, square, [near, far]) = (self.count, self.count * self.count, strip.ends);
        let mut spans = Vec::new();
        for (x, y) in self.pieces[0].iter().flat_map(|x| self.pieces[1].iter().map(move |y| (x, y))) {
            let levels = self.shear.levels([x.bounds, y.bounds]);
            let [cuts, least] =
                [levels.map(|z| z.clamp(near.min(far), near.max(far))), [levels[3] - levels[0]; 4]];
            let parts: Vec<_> =
                cuts.windows(2).filter(|z| z[1] - z[0] > 1e-13 * least[0]).map(|z| [z[0], z[1]]).collect();
            let places = (0..square).map(|n| self.places[x.first + n / count][y.first + n % count]);
            spans.extend((!parts.is_empty()).then(|| ([x, y], parts, places.collect::<Vec<_>>())));
        }
        let used = spans.iter().flat_map(|(_, _, places)| places).map(|&place| place..place + 1);
        let mut table = self.blank(hull(used), points);

        let (stride, width) = (table.stride(), Line::pad(self.variants * square));
        let line = points[1] * width;
        // At the singularity the kernel's highest terms are as large as its lowest.
        let outer = GaussRule::clamped((points[0] / 2 + count + 1).max(if strip.is_innermost() {
            points[0]
        } else {
            0
        }));
        let (mut in_z, mut lines) = (vec![0.0; 3 * outer.nodes().len() * points[0]], Buffer::default());
        let (mut local, mut levels) = (Buffer::zeros(points[0] * line), Vec::new());
        let mut along = Along::new(self.shear, [count, self.variants], points[1]);
        for (pieces, parts, places) in spans {
            let nodes = parts.len() * outer.nodes().len();
            lines.reserve(nodes * line);
            levels.clear();
            for (n, (&[low, high], (t, weight))) in
                parts.iter().flat_map(|part| outer.iter().map(move |p| (part, p))).enumerate()
            {
                let z = low + t * (high - low);
                GaussRule::clamped(points[0])
                    .lagrange((z - near) / (far - near), &mut in_z[n * points[0]..][..points[0]]);
                levels.push([z, weight * (high - low)]);
            }
            along.integrate(pieces, &levels, &mut lines);
            gemm(
                (&mut local, line),
                false,
                Factor::new(&in_z, nodes, points[0], points[0]).transposed(),
                (&lines, line),
                line,
            );
            for (variant, to) in table.variants.iter_mut().enumerate() {
                for (to, from) in to.chunks_mut(stride).zip(local.chunks_exact(width)) {
                    for (place, value) in places.iter().zip(&from[variant * square..]) {
                        to[place - table.pairs.start] += value;
                    }
                }
            }
        }
        table
    }
}

/// The smallest range that holds all of these.
pub(super) fn hull(ranges: impl Iterator<Item = Range<usize>>) -> Range<usize> {
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}
