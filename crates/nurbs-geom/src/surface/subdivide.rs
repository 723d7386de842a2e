//! The same surface with its patches cut into rectangles. The topology is inherited, not sewn again, so a piece may be
//! smaller than the gaps.

use std::ops::Range;
use std::sync::Arc;

use super::{Model, Shell, Surface};
use crate::mapping::restricted;
use crate::part::Part;
use crate::{Error, Interface, Piece, Segment, Side};

/// Cuts on an edge that are within this many gaps, or this fraction of its length, end at one vertex.
const SAME_CUT_IN_GAPS: f64 = 4.0;
const SAME_CUT: f64 = 1e-10;

impl Surface {
    /// The surface whose patches are these pieces. They must be sorted by patch and tile each patch. Faces, shells and
    /// bodies keep their numbers.
    pub fn subdivided(&self, pieces: &[Piece]) -> Result<Self, Error> {
        let cutting = Cutting::new(self, pieces)?;
        if pieces.len() == self.patches().len() {
            return Ok(self.clone());
        }
        let old = &*self.0;
        let part = |piece: &Piece| {
            let Part { face, solid, .. } = old.parts[piece.patch];
            let is_kept = *piece == Piece::whole(piece.patch) && !old.is_flipped[piece.patch];
            if is_kept {
                return Ok(old.parts[piece.patch].clone());
            }
            Part::new(restricted(&old.patches[piece.patch], piece)?, face, solid)
        };
        let parts = pieces.iter().map(part).collect::<Result<_, _>>()?;
        let shell = |shell: &Shell| Shell {
            patches: shell.patches.iter().flat_map(|&patch| cutting.of_patch[patch].clone()).collect(),
            ..*shell
        };
        let mut interfaces: Vec<Interface> =
            old.interfaces.iter().flat_map(|i| cutting.interface(i)).collect();
        interfaces.extend((0..old.patches.len()).flat_map(|patch| cutting.inner_interfaces(patch)));
        let poles =
            old.poles.iter().flat_map(|&(patch, side)| cutting.beside(patch, side).map(move |n| (n, side)));
        Ok(Self(Arc::new(Model {
            face_areas: old.face_areas.clone(),
            shell_of: pieces.iter().map(|piece| old.shell_of[piece.patch]).collect(),
            shells: old.shells.iter().map(shell).collect(),
            body_count: old.body_count,
            overlapping: old.overlapping.clone(),
            interfaces,
            free_edges: old.free_edges.iter().flat_map(|edge| cutting.free_edge(edge)).collect(),
            poles: poles.collect(),
            largest_gap: old.largest_gap,
            deviation: old.deviation,
            is_skin: old.is_skin,
            is_arranged: old.is_arranged,
            defects: old.defects.clone(),
            bounding_box: self.bounding_box().into(),
            ..Model::new(parts, old.names.clone(), old.tolerance, old.repairs.clone())
        })))
    }
}

struct Cutting<'a> {
    surface: &'a Surface,
    pieces: &'a [Piece],
    of_patch: Vec<Range<usize>>,
}

impl<'a> Cutting<'a> {
    fn new(surface: &'a Surface, pieces: &'a [Piece]) -> Result<Self, Error> {
        let mut of_patch: Vec<Range<usize>> = Vec::new();
        for same in pieces.chunk_by(|a, b| a.patch == b.patch) {
            let is_inside = |piece: &Piece| piece.bounds.iter().all(|&[a, b]| 0.0 <= a && a < b && b <= 1.0);
            let overlap = |a: &Piece, b: &Piece| (0..2).all(|direction| a.common(b, direction).is_some());
            let area: f64 =
                same.iter().map(|piece| piece.bounds.iter().map(|[a, b]| b - a).product::<f64>()).sum();
            let is_tiling = same.iter().all(is_inside)
                && (area - 1.0).abs() < 1e-12
                && !(0..same.len()).any(|n| same[..n].iter().any(|earlier| overlap(earlier, &same[n])));
            if !is_tiling || same[0].patch != of_patch.len() {
                return Err(Error::Tiling { patch: of_patch.len() });
            }
            let start = of_patch.last().map_or(0, |earlier| earlier.end);
            of_patch.push(start..start + same.len());
        }
        if of_patch.len() != surface.patches().len() {
            return Err(Error::Tiling { patch: of_patch.len().min(surface.patches().len()) });
        }
        Ok(Self { surface, pieces, of_patch })
    }

    /// The pieces on one side of a patch.
    fn beside(&self, patch: usize, side: Side) -> impl Iterator<Item = usize> {
        self.of_patch[patch].clone().filter(move |&n| self.pieces[n].lies_on(side))
    }

    /// A range of a patch's parameter as a segment of piece `n`.
    fn segment(&self, n: usize, side: Side, range: [f64; 2]) -> Segment {
        Segment { patch: n, side, range: range.map(|at| self.pieces[n].to_own(side.along(), at)) }
    }

    /// The part of a patch's segment between two of its fractions, where no cut meets it.
    fn part_of(&self, whole: &Segment, fractions: [f64; 2]) -> Segment {
        let (along, range) = (whole.side.along(), fractions.map(|fraction| whole.parameter(fraction)));
        let holds = |&n: &usize| {
            let [low, high] = self.pieces[n].bounds[along];
            (low..=high).contains(&(0.5 * (range[0] + range[1])))
        };
        let n = self.beside(whole.patch, whole.side).find(holds).expect("the pieces tile the patch");
        // A cut comes back from its fraction with round-off.
        let snap = |at: f64| self.pieces[n].bounds[along].into_iter().find(|end| (end - at).abs() < 1e-14);
        self.segment(n, whole.side, range.map(|at| snap(at).unwrap_or(at)))
    }

    /// The fraction of a segment within which two vertices are one.
    fn slack(&self, segment: &Segment) -> f64 {
        let speed = segment.point(self.surface, 0.5)[1].norm();
        (SAME_CUT_IN_GAPS * self.surface.largest_gap() / speed).clamp(SAME_CUT, 1e-3)
    }

    /// The fractions of a segment at which cuts meet it, in order.
    fn cuts(&self, segment: &Segment) -> Vec<f64> {
        let ([from, to], slack) = (segment.range, self.slack(segment));
        let starts =
            self.beside(segment.patch, segment.side).map(|n| self.pieces[n].bounds[segment.side.along()][0]);
        let mut cuts: Vec<f64> = starts
            .map(|at| (at - from) / (to - from))
            .filter(|cut| (slack..1.0 - slack).contains(cut))
            .collect();
        cuts.sort_by(f64::total_cmp);
        cuts
    }

    fn free_edge(&self, edge: &Segment) -> Vec<Segment> {
        let vertices = [&[0.0], &self.cuts(edge)[..], &[1.0]].concat();
        vertices.windows(2).map(|pair| self.part_of(edge, [pair[0], pair[1]])).collect()
    }

    fn interface(&self, interface: &Interface) -> Vec<Interface> {
        let [a, b] = interface.segments;
        let (of_a, of_b) = (self.cuts(&a), self.cuts(&b));
        // Each vertex as a fraction of either segment.
        let mut vertices = vec![[0.0; 2], [1.0; 2]];
        if !(of_a.is_empty() && of_b.is_empty()) {
            let (forth, back) = (self.surface.correspondence(a, b), self.surface.correspondence(b, a));
            vertices.extend(of_a.iter().map(|&cut| [cut, forth(cut)]));
            for cut in of_b {
                match vertices[2..2 + of_a.len()]
                    .iter_mut()
                    .find(|known| (known[1] - cut).abs() < self.slack(&b))
                {
                    Some(known) => known[1] = cut,
                    None => vertices.push([back(cut), cut]),
                }
            }
            vertices.sort_by(|x, y| x[0].total_cmp(&y[0]));
        }
        let between = |pair: &[[f64; 2]]| Interface {
            segments: [0, 1].map(|k| self.part_of(&interface.segments[k], [pair[0][k], pair[1][k]])),
            ..*interface
        };
        let has_length = |part: &Interface| part.segments.iter().all(|s| s.range[0] != s.range[1]);
        vertices.windows(2).map(between).filter(has_length).collect()
    }

    /// The interfaces along the cuts of a patch.
    fn inner_interfaces(&self, patch: usize) -> Vec<Interface> {
        let mut interfaces = Vec::new();
        for (direction, sides) in [[Side::UMax, Side::UMin], [Side::VMax, Side::VMin]].into_iter().enumerate()
        {
            for before in self.of_patch[patch].clone() {
                let cut = self.pieces[before].bounds[direction][1];
                for after in
                    self.of_patch[patch].clone().filter(|&n| self.pieces[n].bounds[direction][0] == cut)
                {
                    if let Some(range) = self.pieces[before].common(&self.pieces[after], 1 - direction) {
                        let segments =
                            [self.segment(before, sides[0], range), self.segment(after, sides[1], range)];
                        interfaces.push(Interface {
                            segments,
                            gap: 0.0,
                            angle: self.crease(patch, direction, cut, range),
                        });
                    }
                }
            }
        }
        interfaces
    }

    /// The signed angle between the normals on the two sides of a cut.
    fn crease(&self, patch: usize, direction: usize, cut: f64, range: [f64; 2]) -> f64 {
        if !self.surface.0.creases[patch][direction].contains(&cut) {
            return 0.0;
        }
        let (mapping, middle) = (&self.surface.patches()[patch], 0.5 * (range[0] + range[1]));
        let [before, after] = [cut.next_down(), cut].map(|at| {
            if direction == 0 { mapping.evaluate(at, middle) } else { mapping.evaluate(middle, at) }
        });
        before.normal().angle(after.normal()).copysign(after.normal().dot(before.tangent(direction)))
    }
}
