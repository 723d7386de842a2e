//! Meshes from marks. A knot line runs across its whole piece, so a patch is cut into pieces wherever that saves unknowns.

use bem_operators::{Mesh, Space};
use nurbs_geom::{Piece, Surface};
use rayon::prelude::*;

use super::align::{Line, align};
use super::marks::{Mark, Widths};
use crate::error::Error;
use crate::piecewise::PiecewiseSpace;

/// A cut must leave at most this share of the unknowns: integrals across it cost more, and iterations rise with the pieces.
/// A continuous density also needs a knot line from each end of the cut.
const SHARE_AFTER_A_CUT: f64 = 0.8;
const SHARE_AFTER_A_CONTINUOUS_CUT: f64 = 0.65;

/// Pieces with fewer elements are not worth a cut.
const FEWEST_ELEMENTS: usize = 100;

/// Nor are those with less than this share of the patch's, which bounds the search.
const LEAST_SHARE: f64 = 2e-3;
const MOST_CUTS_IN_A_ROW: usize = 40;

/// The piece round a pointwise mark may be this many of its widths across.
const WINDOW: f64 = 8.0;

/// Elements that grow by this factor on both sides of a knot, within a spline's reach, make it a focus.
const FOCUS: f64 = 4.0;

/// What is asked of the elements of each patch.
#[derive(Clone)]
pub(super) struct Sizing {
    pub(super) surface: Surface,
    pub(super) degree: usize,
    /// Whether there is a density that must be continuous.
    pub(super) is_continuous: bool,
    pub(super) marks: Vec<Vec<Mark>>,
}

/// The geometry's knot spans, and the knot lines that continuous functions need.
pub(super) fn coarsest(surface: &Surface, is_continuous: bool) -> Mesh {
    if is_continuous { Mesh::new(surface).cut_at_junctions() } else { Mesh::new(surface) }
}

impl Sizing {
    pub(super) fn space(&self) -> Result<PiecewiseSpace, Error> {
        let marks: Vec<Vec<&Mark>> = self.marks.iter().map(|marks| marks.iter().collect()).collect();
        let geometry = Mesh::new(&self.surface);
        let of_patch = |patch: usize| {
            let cutter =
                Cutter { sizing: self, breaks: [0, 1].map(|d| geometry.breaks(patch, d)), fewest: 0 };
            let elements: usize = cutter.counts(&Piece::whole(patch), &marks[patch]).iter().product();
            let fewest = FEWEST_ELEMENTS.max((LEAST_SHARE * elements as f64) as usize);
            Cutter { fewest, ..cutter }.cut(Piece::whole(patch), &marks[patch], 0).pieces
        };
        let pieces: Vec<Piece> = (0..marks.len()).into_par_iter().flat_map_iter(of_patch).collect();
        let mut mesh = coarsest(&self.surface.subdivided(&pieces)?, self.is_continuous);
        let knots = |n: usize| {
            let (piece, direction) = (&pieces[n / 2], n % 2);
            let widths = Widths::new(&marks[piece.patch], piece, direction);
            let of_span =
                |span: &[f64]| widths.knots([span[0], span[1]].map(|at| piece.to_patch(direction, at)));
            let fixed = mesh.breaks(n / 2, direction);
            Line {
                free: fixed.windows(2).flat_map(of_span).map(|at| piece.to_own(direction, at)).collect(),
                fixed,
            }
        };
        let mut lines: Vec<Line> = (0..2 * pieces.len()).into_par_iter().map(knots).collect();
        align(mesh.surface(), &mut lines);
        for (n, line) in lines.into_iter().enumerate() {
            let (piece, direction) = (n / 2, n % 2);
            line.free.into_iter().try_for_each(|at| mesh.insert(piece, direction, at))?;
            for at in foci(&mesh.breaks(piece, direction), self.degree) {
                mesh.insert_with_regularity(piece, direction, at, 1)?;
            }
        }
        Ok(PiecewiseSpace {
            surface: self.surface.clone(),
            pieces: pieces.into(),
            splines: Space::new(mesh, self.degree)?,
        })
    }
}

/// The knots toward which the elements shrink fast from both sides. Smooth splines follow a peak only on many short spans;
/// after a kink at its top, grading works as it does at an edge.
fn foci(breaks: &[f64], degree: usize) -> Vec<f64> {
    let widths: Vec<f64> = breaks.windows(2).map(|span| span[1] - span[0]).collect();
    let (reach, pair) = (degree.max(2), |n: usize| widths[n - 1] + widths[n]);
    let is_focus = |&n: &usize| {
        let (before, after) = (n.saturating_sub(reach).max(1)..n, n + 1..(n + 1 + reach).min(widths.len()));
        let rises = |side: &std::ops::Range<usize>| side.clone().any(|m| pair(m) > FOCUS * pair(n));
        rises(&before)
            && rises(&after)
            && before.into_iter().all(|m| pair(m) > pair(n))
            && after.into_iter().all(|m| pair(m) >= pair(n))
    };
    (1..widths.len()).filter(is_focus).map(|n| breaks[n]).collect()
}

/// Finds the pieces of one patch, by trying to halve each across its longer side.
struct Cutter<'a> {
    sizing: &'a Sizing,
    /// The geometry's own knots.
    breaks: [Vec<f64>; 2],
    fewest: usize,
}

struct Tiling {
    pieces: Vec<Piece>,
    unknowns: usize,
}

impl Cutter<'_> {
    /// The elements in each direction of a piece that is left whole.
    fn counts(&self, piece: &Piece, marks: &[&Mark]) -> [usize; 2] {
        [0, 1].map(|d| {
            let ([low, high], widths) = (piece.bounds[d], Widths::new(marks, piece, d));
            let spans = self.breaks[d].windows(2).map(|span| [span[0].max(low), span[1].min(high)]);
            spans.filter(|span| span[0] < span[1]).map(|span| widths.count(span)).sum()
        })
    }

    /// The direction in which a piece holds a pointwise mark among much wider elements, if there is one.
    fn crowded_direction(&self, piece: &Piece, marks: &[&Mark], counts: [usize; 2]) -> Option<usize> {
        let widths = marks.iter().filter_map(|mark| Some((mark.direction, mark.pointwise_width(piece)?)));
        let fitting = widths.map(|(d, width)| (d, (piece.bounds[d][1] - piece.bounds[d][0]) / width));
        let crowded = fitting.filter(|&(d, count)| count > WINDOW.max(2.0 * counts[d] as f64));
        crowded.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(direction, _)| direction)
    }

    fn cut(&self, piece: Piece, marks: &[&Mark], depth: usize) -> Tiling {
        let marks: Vec<&Mark> = marks.iter().copied().filter(|mark| mark.on(&piece).is_some()).collect();
        let counts = self.counts(&piece, &marks);
        let (unknowns, crowded) = (
            counts.map(|count| count + self.sizing.degree).iter().product(),
            self.crowded_direction(&piece, &marks, counts),
        );
        let whole = Tiling { pieces: vec![piece], unknowns };
        if (counts[0] * counts[1] < self.fewest && crowded.is_none())
            || marks.is_empty()
            || depth >= MOST_CUTS_IN_A_ROW
        {
            return whole;
        }
        let [first, second] = self.halves(piece, crowded).map(|half| self.cut(half, &marks, depth + 1));
        let share = if self.sizing.is_continuous { SHARE_AFTER_A_CONTINUOUS_CUT } else { SHARE_AFTER_A_CUT };
        // A cut that only leads to better ones pays no toll of its own.
        let toll = (1.0 - share) * unknowns.min(2 * (first.unknowns + second.unknowns)) as f64;
        match first.unknowns + second.unknowns {
            sum if crowded.is_some() || sum as f64 + toll < unknowns as f64 => {
                Tiling { pieces: [first.pieces, second.pieces].concat(), unknowns: sum }
            }
            _ => whole,
        }
    }

    /// Across the longer side, unless a direction is given. At a knot of the geometry, if one is near the middle: a cut just
    /// beside it would leave a sliver.
    fn halves(&self, piece: Piece, direction: Option<usize>) -> [Piece; 2] {
        let (middle, widths) =
            ([0, 1].map(|d| piece.to_patch(d, 0.5)), piece.bounds.map(|[low, high]| high - low));
        let point = self.sizing.surface.patches()[piece.patch].evaluate(middle[0], middle[1]);
        let direction =
            direction.unwrap_or(usize::from(widths[1] * point.dv.norm() > widths[0] * point.du.norm()));
        let off_centre = |at: &f64| (at - middle[direction]).abs();
        let knots =
            self.breaks[direction].iter().copied().filter(|at| off_centre(at) < 0.25 * widths[direction]);
        let at = knots.min_by(|a, b| off_centre(a).total_cmp(&off_centre(b))).unwrap_or(middle[direction]);
        [1, 0].map(|moved| {
            let mut half = piece;
            half.bounds[direction][moved] = at;
            half
        })
    }
}
