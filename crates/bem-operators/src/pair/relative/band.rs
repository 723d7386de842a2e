//! One direction of a pair of panels: its strips, and the integrals over them of all products of two splines.
//!
//! A strip is the part of the square `(x, y)` between two values of `z`; `u` runs from 0 to 1 along each line of constant
//! `z`. Nothing here depends on the geometry, so pairs with the same pattern of knots share it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use quadrature::GaussRule;
use simd::{Buffer, Factor, Line, gemm};

use super::along::{Along, Piece};
use super::memo::Memo;
use super::shear::{Pair, SQUARE, Shear};
use super::table::{Table, hull};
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

/// The splines of one direction of a panel, on `[−1, 1]`.
pub(super) struct Interval {
    pieces: Vec<Piece>,
    functions: usize,
    /// The splines on a span.
    count: usize,
}

impl Interval {
    pub(super) fn new(space: &Space, (region, d): (&Region, usize), reversed: bool) -> Self {
        let (count, functions) = (space.degree() + 1, region.functions[d].len());
        let breaks: Vec<f64> = region.breaks(space, d).collect();
        let piece = |(span, bounds): (usize, &[f64])| Piece {
            bounds: [bounds[0], bounds[1]],
            first: space.axis(region.patch, d).spans[span].first - region.functions[d].start,
            terms: region.monomials(space, d, span),
        };
        let mirror = |Piece { bounds: [low, high], first, terms }| {
            let sign = |k: usize| if (count - k).is_multiple_of(2) { -1.0 } else { 1.0 };
            let terms =
                terms.chunks(count).rev().flat_map(|spline| (0..count).map(move |k| sign(k) * spline[k]));
            Piece { bounds: [-high, -low], first: functions - count - first, terms: terms.collect() }
        };
        let pieces: Vec<_> = region.spans[d].clone().zip(breaks.windows(2)).map(piece).collect();
        Self {
            pieces: if reversed { pieces.into_iter().rev().map(mirror).collect() } else { pieces },
            functions,
            count,
        }
    }
}

/// The ends of a strip, and its numbers of points.
type Key = ([u64; 2], [usize; 2]);

pub(super) struct Band {
    /// Whether `(x, y) ↦ (−y, −x)` leaves `z` and the splines as they are, so that the tables are folded.
    pub(super) is_mirrored: bool,
    shear: Shear,
    /// The splines on each side.
    pub(super) functions: [usize; 2],
    pub(super) roots: Vec<Strip>,
    /// Up to this `|z|` the integrals along `u` are polynomials in `z`, or as good as.
    pub(super) finest: f64,
    /// The least extent of a span in `z`.
    pub(super) narrowest: f64,
    /// The pairs of spans that overlap or touch in `z`.
    pub(super) contacts: usize,
    /// The pairs of a spline on each side, in the order of their `z`; only one of two mirror images.
    pub(super) pairs: Vec<[usize; 2]>,
    /// The place in `pairs` of each one.
    places: Vec<Vec<Option<usize>>>,
    pieces: [Vec<Piece>; 2],
    count: usize,
    variants: usize,
    masters: Memo<Key, Table>,
    /// By the key of their master, and their own points.
    tables: Memo<(Key, [usize; 2]), Table>,
    bytes: Arc<AtomicUsize>,
}

impl Band {
    /// The tables' memory is added to `bytes`.
    pub(super) fn new(
        sides: [Interval; 2],
        (shear, is_mirrored): (Shear, bool),
        (decay, derivatives): (f64, bool),
        bytes: Arc<AtomicUsize>,
    ) -> Self {
        let (count, functions) = (sides[0].count, sides.each_ref().map(|side| side.functions));
        let pieces = sides.map(|side| side.pieces);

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
            (0..functions[side]).map(|i| centre(i) * shear.factors[side]).collect::<Vec<_>>()
        });
        let mut pairs: Vec<_> =
            (0..centres[0].len()).flat_map(|i| (0..centres[1].len()).map(move |k| [i, k])).collect();
        pairs.retain(|[i, k]| !is_mirrored || i + k < functions[0]);
        pairs.sort_by(|a, b| {
            (centres[0][a[0]] + centres[1][a[1]]).total_cmp(&(centres[0][b[0]] + centres[1][b[1]]))
        });
        let mut places = vec![vec![None; centres[1].len()]; centres[0].len()];
        pairs.iter().enumerate().for_each(|(place, &[i, k])| places[i][k] = Some(place));
        bytes.fetch_add(1000 + 24 * pairs.len(), Relaxed);
        Self {
            shear,
            functions,
            roots: levels.windows(2).enumerate().map(root).collect(),
            finest: nearest.max(narrowest * (-decay / (2 * count + 1) as f64).exp()) * (1.0 + 1e-6),
            narrowest,
            contacts,
            pairs,
            places,
            pieces,
            count,
            variants: if derivatives { 4 } else { 1 },
            masters: Memo::default(),
            tables: Memo::default(),
            is_mirrored,
            bytes,
        }
    }

    pub(super) fn has_derivatives(&self) -> bool {
        self.variants > 1
    }

    /// A strip's corners by `[z][u]`; its points are bilinear in between.
    pub(super) fn corners(&self, strip: Strip) -> [[Pair; 2]; 2] {
        [self.shear.segment(strip.ends[0], SQUARE), self.shear.segment(strip.ends[1], SQUARE)]
    }

    /// The table for so many points in `z` and in `u`, derived from that for at least as many, its `master`.
    pub(super) fn table(
        &self,
        strip: Strip,
        points: [usize; 2],
        master: [usize; 2],
        scratch: &mut Buffer,
    ) -> Arc<Table> {
        let derive = || self.counted(self.master(strip, master).derive(points, self.is_mirrored, scratch));
        self.tables.get(((strip.ends.map(f64::to_bits), master), points), derive)
    }

    fn master(&self, strip: Strip, points: [usize; 2]) -> Arc<Table> {
        self.masters.get((strip.ends.map(f64::to_bits), points), || self.make(strip, points))
    }

    /// Makes a master now, unless another thread has begun to. Threads that prepare a list first thus share its work.
    pub(super) fn prepare(&self, strip: Strip, points: [usize; 2]) {
        self.masters.start((strip.ends.map(f64::to_bits), points), || self.make(strip, points));
    }

    fn make(&self, strip: Strip, points: [usize; 2]) -> Table {
        self.counted(if strip.is_innermost() && strip.ends[1].abs() > self.finest {
            let [near, far] = strip.halves().map(|half| self.master(half, points));
            Table::join([&near, &far])
        } else {
            self.integrate(strip, points)
        })
    }

    fn counted(&self, table: Table) -> Table {
        self.bytes.fetch_add(table.bytes(), Relaxed);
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
            if parts.is_empty() {
                continue;
            }
            // Each product on these spans with its place, and a half for a pair that is its own mirror image.
            let product = |n: usize| {
                let [i, k] = [x.first + n / count, y.first + n % count];
                Some((
                    n,
                    self.places[i][k]?,
                    if self.is_mirrored && i + k + 1 == self.functions[0] { 0.5 } else { 1.0 },
                ))
            };
            let products: Vec<_> = (0..square).filter_map(product).collect();
            spans.extend((!products.is_empty()).then_some(([x, y], parts, products)));
        }
        let used = spans.iter().flat_map(|(_, _, products)| products).map(|&(_, place, _)| place..place + 1);
        let mut table = Table::zeros(points, hull(used), self.variants);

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
        for (pieces, parts, products) in spans {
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
                for (point, to) in to.chunks_mut(stride).take(points[0] * points[1]).enumerate() {
                    let from =
                        &local[point % points[0] * line + point / points[0] * width + variant * square..];
                    for &(n, place, weight) in &products {
                        to[place - table.pairs.start] += weight * from[n];
                    }
                }
            }
        }
        table
    }
}
