//! The far field of clusters that are too many wavelengths wide for a skeleton, by plane waves. For `x` near a centre `cₜ` and
//! `y` near `cₛ`,
//!
//! ```text
//! e^(iκ|x − y|) / |x − y| ≈ mean over unit k̂ of e^(iκ k̂·(x − cₜ)) T(k̂) e^(−iκ k̂·(y − cₛ)).
//! ```
//!
//! The largest skeletons radiate *patterns* on a grid of directions. These are gathered up a few levels, each about twice as
//! wide as the last, multiplied by `T` on each, and spread down again. An incoming pattern is kept under `−k̂`, so that the
//! way down is the transpose of the way up.

mod balls;
mod grid;
mod level;
mod plan;
mod resample;
mod series;
mod signature;
mod terms;
mod translation;

use num_complex::Complex64;
use rayon::prelude::*;

use balls::Ball;
use level::{Level, Places, Scratch};
use plan::Planner;
use series::Series;
use signature::Signature;
pub(crate) use terms::Mixing;
pub use terms::WaveTerm;
use translation::translate;

use crate::accumulate::Sides;
use crate::basis::ClusterBasis;
use crate::block::Block;
use crate::block_tree::BlockTree;
use crate::packed;
use crate::simd::Buffer;
use crate::spherical_wave::SphericalWave;
use crate::team::Team;

/// The most channels and vectors that pass together. They share the values of the waves, but each needs patterns of its own.
const MOST_CHANNELS: usize = 6;

/// A damped block is left out when it is this share of the tolerance. The margin is for the many blocks that lie as far.
const NEGLIGIBLE: f64 = 0.01;

/// What the plane waves need to know of a matrix.
pub(crate) struct Request<'a> {
    pub(crate) wave: SphericalWave,
    /// Whether derivatives of the wave's fields will be taken.
    pub(crate) is_differentiated: bool,
    /// [`Kernel::scale`](crate::Kernel::scale).
    pub(crate) scale: &'a dyn Fn(f64) -> f64,
    pub(crate) tolerance: f64,
    pub(crate) channels: usize,
}

pub(crate) struct PlaneWaves {
    /// From the smallest clusters up.
    levels: Vec<Level>,
    /// For the rows and for the columns.
    signatures: [Signature; 2],
}

impl PlaneWaves {
    /// Takes the far blocks that plane waves serve best, and returns the rest as pairs of clusters that have skeletons.
    pub(crate) fn new(
        request: &Request<'_>,
        blocks: &BlockTree,
        sides: &[Vec<ClusterBasis>],
    ) -> (Self, Vec<[usize; 2]>) {
        let Request { wave, is_differentiated, scale, tolerance, channels } = *request;
        let (balls, series) = (Ball::all(blocks, sides), Series::new(wave, is_differentiated, tolerance));
        let has_faded = |distance: f64| {
            let damping = wave.wavenumber.im * distance;
            damping > 0.0
                && wave.undamped_size(distance) * (-damping).exp() <= NEGLIGIBLE * tolerance * scale(distance)
        };
        let planner = Planner {
            balls: &balls,
            far: &blocks.far,
            series,
            channels: channels as f64,
            is_symmetric: sides.len() == 1,
            has_faded: &has_faded,
        };
        let mut plan = planner.cheapest();
        let mut levels: Vec<Level> = Vec::new();
        for layer in &mut plan.layers {
            layer.translations.sort_unstable();
            let level = Level::new(layer, levels.last_mut(), series, &balls, sides);
            levels.push(level);
        }
        plan.couplings.sort_unstable();
        (
            Self { levels, signatures: wave.poles.map(|poles| Signature::new(wave.wavenumber, poles)) },
            plan.couplings,
        )
    }

    pub(crate) fn bytes(&self) -> usize {
        self.levels.iter().map(Level::bytes).sum()
    }

    pub(crate) fn translation_count(&self) -> usize {
        self.levels.iter().map(|level| level.translations.len()).sum()
    }

    /// Adds this member's part of what the `charges` make on the skeletons to the `potentials`.
    pub(crate) fn add(
        &self,
        charges: &[f64],
        potentials: &mut [f64],
        (places, channels): (Places<'_>, usize),
        sides: Sides,
        team: &dyn Team,
    ) {
        let (source, target) = if sides == Sides::Backward { (0, 1) } else { (1, 0) };
        let group = channels.div_ceil(channels.div_ceil(MOST_CHANNELS).max(1)).max(1);
        for first in (0..channels).step_by(group) {
            let places = |cluster: usize, channel: usize| places(cluster, first + channel);
            let pass = Pass { waves: self, mixing: None, channels: group.min(channels - first), team };
            let patterns = pass.up(source, charges, &places);
            pass.across_and_down(target, patterns, potentials, &places);
        }
    }

    /// Likewise from the charges of the `mixing`'s inputs on the columns to the potentials of its outputs on the rows.
    pub(crate) fn add_mixed(
        &self,
        charges: (&[f64], Places<'_>),
        potentials: (&mut [f64], Places<'_>),
        mixing: Mixing<'_>,
        team: &dyn Team,
    ) {
        if mixing.outputs > 0 {
            let pass = Pass { waves: self, mixing: Some(mixing), channels: mixing.outputs, team };
            pass.across_and_down(0, pass.up(1, charges.0, charges.1), potentials.0, potentials.1);
        }
    }
}

/// A product with a few channels. Members of a team share each level's nodes and its directions, and all hold its patterns.
struct Pass<'a> {
    waves: &'a PlaneWaves,
    mixing: Option<Mixing<'a>>,
    channels: usize,
    team: &'a dyn Team,
}

impl Pass<'_> {
    fn pattern_len(&self, level: &Level) -> usize {
        level.grid.shape.pattern_len(self.channels)
    }

    /// The outgoing patterns of each level, for `charges` at this argument of the kernel.
    fn up(&self, argument: usize, charges: &[f64], places: Places<'_>) -> Vec<Buffer> {
        let inputs = self.mixing.map_or(self.channels, |mixing| mixing.inputs);
        let mut all: Vec<Buffer> = Vec::new();
        for (number, level) in self.waves.levels.iter().enumerate() {
            let (len, own) = (self.pattern_len(level), self.team.share(level.nodes.len()));
            let mut patterns = Buffer::zeros(level.nodes.len() * len);
            let nodes = patterns[own.start * len..].par_chunks_mut(len).zip(&level.nodes[own]);
            nodes.for_each_init(Scratch::default, |scratch, (pattern, node)| {
                let sources = node.sources(argument);
                if sources.sites.len() > 0 {
                    let mut own = Block::zeros(2 * inputs, sources.sites.len());
                    sources.for_each(places, inputs, |channel, site, start, index| {
                        let charge: Complex64 = packed::get(&charges[start..], index);
                        own.add(2 * channel, site, charge.re);
                        own.add(2 * channel + 1, site, charge.im);
                    });
                    let signature = &self.waves.signatures[argument];
                    level.radiate(signature, &sources.sites, &own, self.mixing, pattern, scratch);
                }
                for &child in &node.children {
                    let below = &self.waves.levels[number - 1];
                    let of_child =
                        &all[number - 1][child * self.pattern_len(below)..][..self.pattern_len(below)];
                    level.gather(&below.nodes[child], of_child, pattern, scratch);
                }
            });
            self.team.sum(&mut patterns);
            all.push(patterns);
        }
        all
    }

    fn across_and_down(
        &self,
        argument: usize,
        outgoing: Vec<Buffer>,
        potentials: &mut [f64],
        places: Places<'_>,
    ) {
        let mut above: Option<(&Level, Buffer)> = None;
        for (level, mut patterns) in self.waves.levels.iter().zip(outgoing).rev() {
            let (len, own) = (self.pattern_len(level), self.team.share(level.nodes.len()));
            let rings = self.team.share(level.grid.shape.rings);
            translate(&level.translations, &level.grid, self.channels, rings, &mut patterns);
            if let Some((above, incoming)) = &above {
                let nodes = patterns[own.start * len..].par_chunks_mut(len).zip(&level.nodes[own.clone()]);
                nodes.for_each_init(Scratch::default, |scratch, (pattern, node)| {
                    if let Some(parent) = node.parent {
                        let of_parent =
                            &incoming[parent * self.pattern_len(above)..][..self.pattern_len(above)];
                        above.spread(node, of_parent, pattern, scratch);
                    }
                });
            }
            self.team.sum(&mut patterns);

            let targets = |node: usize| level.nodes[node].sources(argument);
            let receive = |scratch: &mut Scratch, node: usize| {
                let (signature, pattern) = (&self.waves.signatures[argument], &patterns[node * len..][..len]);
                (targets(node), level.receive(signature, &targets(node).sites, pattern, scratch))
            };
            let nodes = own.into_par_iter().filter(|&node| targets(node).sites.len() > 0);
            for (targets, values) in nodes.map_init(Scratch::default, receive).collect::<Vec<_>>() {
                targets.for_each(places, self.channels, |channel, site, start, index| {
                    let value =
                        Complex64::new(values.get(2 * channel, site), values.get(2 * channel + 1, site));
                    packed::add(&mut potentials[start..], index, value);
                });
            }
            above = Some((level, patterns));
        }
    }
}
