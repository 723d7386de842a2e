//! Meshes: two sets of knot lines on each patch, which always include the geometry's own.

use nurbs_geom::{Segment, Surface};

use crate::Error;

/// Knots that are closer than this are one.
const SAME_KNOT: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Knot {
    pub(crate) at: f64,
    /// How many derivatives, the value included, the space may keep continuous here.
    pub(crate) regularity: usize,
    /// Whether the mapping is not smooth here.
    pub(crate) kink: bool,
}

impl Knot {
    fn plain(at: f64) -> Self {
        Self { at, regularity: usize::MAX, kink: false }
    }
}

/// A tensor-product mesh on each patch of a surface. Neighbouring patches need not match.
#[derive(Clone, Debug)]
pub struct Mesh {
    surface: Surface,
    /// For each patch and direction, from 0 to 1.
    knots: Vec<[Vec<Knot>; 2]>,
}

impl Mesh {
    /// The coarsest mesh: the geometry's knot spans.
    ///
    /// Where a mapping is only `Cᵏ`, the normal and with it a density is only `Cᵏ⁻¹`, so spaces on this mesh are no smoother.
    pub fn new(surface: &Surface) -> Self {
        let knots = |patch: usize, direction: usize| {
            let breaks = surface.patches()[patch].breaks(direction).into_iter();
            let mut inside: Vec<_> = breaks.filter(|b| b.at > SAME_KNOT && b.at < 1.0 - SAME_KNOT).collect();
            inside.sort_by(|a, b| a.at.total_cmp(&b.at));
            inside.dedup_by(|a, b| a.at - b.at < SAME_KNOT);
            let inside = inside.into_iter().map(|b| Knot { at: b.at, regularity: b.continuity, kink: true });
            [Knot::plain(0.0)].into_iter().chain(inside).chain([Knot::plain(1.0)]).collect()
        };
        let knots = (0..surface.patches().len())
            .map(|patch| [0, 1].map(|direction| knots(patch, direction)))
            .collect();
        Self { surface: surface.clone(), knots }
    }

    /// The geometry's knot spans, each halved `level` times.
    pub fn uniform(surface: &Surface, level: usize) -> Result<Self, Error> {
        Self::new(surface).refined(level)
    }

    /// With every knot span halved `level` times.
    pub fn refined(mut self, level: usize) -> Result<Self, Error> {
        let most = self.knots.iter().flatten().map(|knots| knots.len() - 1).max().unwrap_or(1);
        if level > 20 || most << level > 1 << 20 {
            return Err(Error::Level(level));
        }
        let parts = 1_usize << level;
        for knots in self.knots.iter_mut().flatten() {
            let split = |pair: &[Knot]| {
                let (first, width) = (pair[0], pair[1].at - pair[0].at);
                (0..parts).map(move |n| {
                    if n == 0 { first } else { Knot::plain(first.at + width * n as f64 / parts as f64) }
                })
            };
            *knots = knots.windows(2).flat_map(split).chain([Knot::plain(1.0)]).collect();
        }
        Ok(self)
    }

    /// With a knot line from every T-junction, which [`ContinuousSpace`](crate::ContinuousSpace) needs. Do this before refining.
    #[must_use]
    pub fn cut_at_junctions(mut self) -> Self {
        let surface = self.surface.clone();
        for segment in
            surface.interfaces().iter().flat_map(|interface| &interface.segments).chain(surface.free_edges())
        {
            for at in segment.range {
                let reach = self.junction_reach(segment, at);
                let knots = &mut self.knots[segment.patch][segment.side.along()];
                let index = place(knots, at, reach);
                knots[index].regularity = knots[index].regularity.min(1);
            }
        }
        self
    }

    /// How far from `at` a knot may be and still count as the segment's end: a few gaps, but not most of the segment.
    pub(crate) fn junction_reach(&self, segment: &Segment, at: f64) -> f64 {
        let [u, v] = segment.side.parameters(at);
        let point = self.surface.patches()[segment.patch].evaluate(u, v);
        let speed = [point.du, point.dv][segment.side.along()].norm();
        let width = (segment.range[1] - segment.range[0]).abs();
        (10.0 * self.surface.largest_gap() / speed).min(0.1 * width).max(1e-9)
    }

    /// Adds a knot line across a patch, at a parameter in direction 0 or 1. Nothing changes if there is one already.
    pub fn insert(&mut self, patch: usize, direction: usize, at: f64) -> Result<(), Error> {
        self.insert_with_regularity(patch, direction, at, usize::MAX)
    }

    /// The same, and spaces keep at most `regularity` derivatives continuous there, counting the value as one.
    pub fn insert_with_regularity(
        &mut self,
        patch: usize,
        direction: usize,
        at: f64,
        regularity: usize,
    ) -> Result<(), Error> {
        let knots = self.knots.get_mut(patch).and_then(|knots| knots.get_mut(direction));
        let knots =
            knots.filter(|_| (0.0..=1.0).contains(&at)).ok_or(Error::Knot { patch, direction, at })?;
        let index = place(knots, at, SAME_KNOT);
        knots[index].regularity = knots[index].regularity.min(regularity);
        Ok(())
    }

    /// The surface that it covers.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// The parameters of a patch's knot lines in direction 0 or 1, from 0 to 1. Both must exist.
    pub fn breaks(&self, patch: usize, direction: usize) -> Vec<f64> {
        self.knots[patch][direction].iter().map(|knot| knot.at).collect()
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        self.knots.iter().map(|[u, v]| (u.len() - 1) * (v.len() - 1)).sum()
    }

    pub(crate) fn knots(&self, patch: usize, direction: usize) -> &[Knot] {
        &self.knots[patch][direction]
    }
}

/// The index of the knot within `reach` of `at`, which is inserted if there is none.
fn place(knots: &mut Vec<Knot>, at: f64, reach: f64) -> usize {
    let next = knots.partition_point(|knot| knot.at < at).min(knots.len() - 1);
    let nearest = if next > 0 && at - knots[next - 1].at < knots[next].at - at { next - 1 } else { next };
    if (knots[nearest].at - at).abs() <= reach {
        return nearest;
    }
    knots.insert(next, Knot::plain(at));
    next
}
