//! The nodes that share a grid of directions, and the steps that make and use their patterns.
//!
//! A parent's pattern is `Σ e^(−iκ k̂·(c_child − c_parent)) F_child(k̂)`. The way down is the transpose of the way up.

use num_complex::Complex64;
use rayon::prelude::*;

use super::balls::Ball;
use super::grid::Grid;
use super::plan::Layer;
use super::resample::{self, Resampler, half_width};
use super::series::Series;
use super::signature::{Signature, add_product};
use super::terms::Mixing;
use super::translation::Translation;
use crate::accumulate::add_to;
use crate::basis::ClusterBasis;
use crate::block::Block;
use crate::hull::minus;
use crate::kernel::{Site, Sites};
use crate::simd::Buffer;
use crate::spherical_wave::Poles;

/// Where each channel of each cluster starts among the coefficients on all skeletons. A further vector counts as further channels.
pub(crate) type Places<'a> = &'a (dyn Fn(usize, usize) -> usize + Sync);

/// The skeletons that radiate straight into a node's pattern, for one argument of the kernel.
pub(super) struct Sources {
    /// Each cluster with its rank.
    clusters: Vec<(usize, usize)>,
    /// From the node's centre.
    pub(super) sites: Sites,
}

impl Sources {
    /// Calls `work` with each channel and site, the start of their packed vector, and the site's index in that.
    pub(super) fn for_each(
        &self,
        places: Places<'_>,
        channels: usize,
        mut work: impl FnMut(usize, usize, usize, usize),
    ) {
        for channel in 0..channels {
            let mut first = 0;
            for &(cluster, rank) in &self.clusters {
                let start = places(cluster, channel);
                (0..rank).for_each(|index| work(channel, first + index, start, index));
                first += rank;
            }
        }
    }
}

pub(super) struct Node {
    cluster: usize,
    centre: [f64; 3],
    /// Nodes of the level below, and of that above.
    pub(super) children: Vec<usize>,
    pub(super) parent: Option<usize>,
    /// For each set of bases.
    sources: Vec<Sources>,
}

impl Node {
    /// At the kernel's first argument or at its second, which are the same if it is symmetric.
    pub(super) fn sources(&self, argument: usize) -> &Sources {
        &self.sources[argument % self.sources.len()]
    }
}

/// One thread's memory.
#[derive(Default)]
pub(super) struct Scratch {
    resampling: resample::Scratch,
    /// One channel on this level's grid, in the order of `θ`.
    fine: Buffer,
    /// The shift to a child's centre, or a pattern on the coarse grid.
    other: Buffer,
}

pub(super) struct Level {
    pub(super) grid: Grid,
    pub(super) nodes: Vec<Node>,
    pub(super) translations: Vec<Translation>,
    shift: Signature,
    /// Skeletons radiate on a grid with a third of the directions.
    from_sources: Option<(Grid, Resampler)>,
    from_below: Option<Resampler>,
}

impl Level {
    /// Makes its nodes the parents of those `below`.
    pub(super) fn new(
        layer: &Layer,
        mut below: Option<&mut Self>,
        series: Series,
        balls: &[Ball],
        sides: &[Vec<ClusterBasis>],
    ) -> Self {
        let mut nodes = Vec::new();
        for planned in &layer.nodes {
            let (cluster, centre) = (planned.cluster, balls[planned.cluster].centre);
            let mut children = Vec::new();
            if let Some(below) = &mut below {
                children.extend(planned.children.iter().map(|&child| number(&below.nodes, child)));
                children.iter().for_each(|&child| below.nodes[child].parent = Some(nodes.len()));
            }
            let sources = |bases: &Vec<ClusterBasis>| {
                let sites = planned.skeletons.iter().flat_map(|&c| bases[c].skeleton.iter());
                let sites: Vec<_> =
                    sites.map(|site| Site { position: minus(site.position, centre), ..site }).collect();
                let clusters = planned.skeletons.iter().map(|&c| (c, bases[c].skeleton.len())).collect();
                Sources { clusters, sites: Sites::new(&sites) }
            };
            nodes.push(Node {
                cluster,
                centre,
                children,
                parent: None,
                sources: sides.iter().map(sources).collect(),
            });
        }

        let wavenumber = series.wave.wavenumber;
        let amplitude: Complex64 =
            series.wave.poles.iter().map(|&poles| Signature::new(wavenumber, poles).amplitude).product();
        let translation = |&([t, s], degree): &([usize; 2], usize)| {
            let d = minus(balls[t].centre, balls[s].centre);
            Translation::new([t, s].map(|cluster| number(&nodes, cluster)), d, wavenumber, amplitude, degree)
        };
        let translations = layer.translations.par_iter().map(translation).collect();
        let grid = Grid::new(series.grid_to_translate(layer.radius));
        let from_sources = layer.nodes.iter().any(|node| !node.skeletons.is_empty()).then(|| {
            let coarse = Grid::new(series.grid_to_radiate(layer.radius));
            let resampler = Resampler::new(&coarse, &grid, None);
            (coarse, resampler)
        });
        let from_below =
            below.map(|below| Resampler::new(&below.grid, &grid, Some(half_width(series.decay))));
        Self {
            grid,
            nodes,
            translations,
            shift: Signature::new(wavenumber, Poles::MONOPOLE),
            from_sources,
            from_below,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        let sites = self.nodes.iter().flat_map(|node| &node.sources).map(|sources| sources.sites.bytes());
        let from_sources = self.from_sources.iter().map(|(grid, resampler)| grid.bytes() + resampler.bytes());
        let resampling = from_sources.chain(self.from_below.iter().map(Resampler::bytes));
        self.grid.bytes()
            + self.translations.iter().map(Translation::bytes).chain(sites).chain(resampling).sum::<usize>()
    }

    /// Adds the pattern of `charges` on the `sites`.
    pub(super) fn radiate(
        &self,
        signature: &Signature,
        sites: &Sites,
        charges: &Block<f64>,
        mixing: Option<Mixing<'_>>,
        pattern: &mut [f64],
        Scratch { resampling, fine, other }: &mut Scratch,
    ) {
        let Some((grid, resampler)) = &self.from_sources else { return };
        let shape = self.grid.shape;
        let channels = pattern.len() / shape.pattern_len(1);
        fine.reserve(shape.pattern_len(1));
        other.reset(grid.shape.pattern_len(charges.rows() / 2));
        signature.radiate(grid, sites, charges, other);
        let mixed = mixing.map(|mixing| mixing.apply(grid, other));
        for channel in 0..channels {
            resampler.refine(mixed.as_ref().unwrap_or(other), channel, fine, resampling);
            for (row, fine) in fine.chunks_exact(shape.row_len()).take(shape.rows()).enumerate() {
                add_to(&mut pattern[shape.place(row, channel, channels)], fine);
            }
        }
    }

    /// The transpose of [`radiate`](Self::radiate).
    pub(super) fn receive(
        &self,
        signature: &Signature,
        sites: &Sites,
        pattern: &[f64],
        Scratch { resampling, fine, other }: &mut Scratch,
    ) -> Block<f64> {
        let Some((grid, resampler)) = &self.from_sources else { return Block::default() };
        let shape = self.grid.shape;
        let channels = pattern.len() / shape.pattern_len(1);
        fine.reserve(shape.pattern_len(1));
        other.reset(grid.shape.pattern_len(channels));
        for channel in 0..channels {
            for (row, fine) in fine.chunks_exact_mut(shape.row_len()).take(shape.rows()).enumerate() {
                fine.copy_from_slice(&pattern[shape.place(row, channel, channels)]);
            }
            resampler.coarsen(fine, other, channel, resampling);
        }
        signature.receive(grid, sites, other)
    }

    /// Adds a child's pattern to that of its parent, which is a node of this level.
    pub(super) fn gather(
        &self,
        child: &Node,
        of_child: &[f64],
        of_parent: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let Some(resampler) = self.prepare_shift(child, scratch) else { return };
        let (shape, len) = (self.grid.shape, self.grid.shape.row_len());
        let channels = of_parent.len() / shape.pattern_len(1);
        for channel in 0..channels {
            resampler.refine(of_child, channel, &mut scratch.fine, &mut scratch.resampling);
            for row in 0..shape.rows() {
                let sum = &mut of_parent[shape.place(row, channel, channels)];
                add_product(sum, &scratch.other[row * len..], &scratch.fine[row * len..]);
            }
        }
    }

    /// The transpose of [`gather`](Self::gather).
    pub(super) fn spread(
        &self,
        child: &Node,
        of_parent: &[f64],
        of_child: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let Some(resampler) = self.prepare_shift(child, scratch) else { return };
        let (shape, len) = (self.grid.shape, self.grid.shape.row_len());
        let channels = of_parent.len() / shape.pattern_len(1);
        for channel in 0..channels {
            for (row, fine) in scratch.fine.chunks_exact_mut(len).take(shape.rows()).enumerate() {
                fine.fill(0.0);
                add_product(
                    fine,
                    &scratch.other[row * len..],
                    &of_parent[shape.place(row, channel, channels)],
                );
            }
            resampler.coarsen(&scratch.fine, of_child, channel, &mut scratch.resampling);
        }
    }

    fn prepare_shift(&self, child: &Node, scratch: &mut Scratch) -> Option<&Resampler> {
        let offset = minus(child.centre, self.nodes[child.parent?].centre);
        scratch.fine.reserve(self.grid.shape.pattern_len(1));
        scratch.other.reserve(self.grid.shape.pattern_len(1));
        self.shift.tabulate(&self.grid, offset.into(), &mut scratch.other);
        self.from_below.as_ref()
    }
}

/// The place of a cluster among the nodes.
fn number(nodes: &[Node], cluster: usize) -> usize {
    nodes.partition_point(|node| node.cluster < cluster)
}
