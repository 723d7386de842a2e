//! The fields `Σⱼ qⱼ e^(iκr)/r` of distant sources by plane waves alone, for a sum that is taken too seldom to pay for skeletons.

use num_complex::Complex64;

use crate::basis::ClusterBasis;
use crate::block_tree::{Admissibility, BlockTree};
use crate::cluster_tree::{Branch, ClusterTree};
use crate::error::Error;
use crate::hull::Hull;
use crate::kernel::{Site, Sites};
use crate::packed::{self, packed_len};
use crate::simd::Buffer;
use crate::spherical_wave::SphericalWave;
use crate::team::Team;
use crate::waves::{Mixing, PlaneWaves, Request, WaveTerm};

/// The fields that groups of points make at one another, and their derivatives, where plane waves are faster than a direct sum.
/// The [`near`](Self::near) groups are left to the caller.
///
/// Groups should be about three wavelengths wide. Those that are not near are at least a wavelength apart, and at least 0.4 times
/// the diameter of each. Errors are relative to the undamped waves.
pub struct WaveSum {
    waves: PlaneWaves,
    wavenumber: Complex64,
    near: Vec<Vec<usize>>,
    /// Each group's numbers of targets and of sources.
    counts: Vec<[usize; 2]>,
    /// For each cluster that is a leaf, its group.
    groups: Vec<usize>,
}

impl WaveSum {
    /// For groups of `[targets, sources]`, at which about so many `fields` will be wanted at a time.
    pub fn new(
        wavenumber: Complex64,
        tolerance: f64,
        groups: &[[Vec<[f64; 3]>; 2]],
        fields: usize,
    ) -> Result<Self, Error> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(Error::Tolerance(tolerance));
        }
        if !(wavenumber.is_finite() && wavenumber.im >= 0.0) {
            return Err(Error::Wavenumber(wavenumber));
        }
        if let Some(index) = groups.iter().flatten().flatten().position(|x| !x.iter().all(|c| c.is_finite()))
        {
            return Err(Error::Point(index));
        }
        let leaves = groups.iter().enumerate().map(|(n, group)| Branch::Leaf(n, Hull::new(group.concat())));
        let blocks = BlockTree::new(ClusterTree::new(leaves.collect()), Admissibility::default());
        let (tree, clusters) = (&blocks.tree, 0..blocks.tree.clusters.len());
        // Each leaf is its own skeleton, and no other cluster has one.
        let basis = |cluster: usize, side: usize| {
            if tree.clusters[cluster].children.is_some() {
                return ClusterBasis { is_wide: true, ..ClusterBasis::default() };
            }
            let sites: Vec<Site> =
                groups[tree.leaf(cluster)][side].iter().map(|&point| point.into()).collect();
            ClusterBasis { skeleton: Sites::new(&sites), ..ClusterBasis::default() }
        };
        let sides = [0, 1].map(|side| clusters.clone().map(|cluster| basis(cluster, side)).collect());
        let request = Request {
            wave: SphericalWave::new(wavenumber),
            is_differentiated: true,
            scale: &|distance| 1.0 / distance,
            tolerance,
            channels: fields,
        };
        let (waves, couplings) = PlaneWaves::new(&request, &blocks, &sides);
        let mut near = vec![Vec::new(); groups.len()];
        let couplings = couplings.into_iter().map(|pair| pair.map(|cluster| tree.leaf(cluster)));
        for [t, s] in couplings.chain(blocks.near().iter().copied()) {
            near[t].push(s);
            near[s].extend((t != s).then_some(t));
        }
        let counts = groups.iter().map(|group| group.each_ref().map(Vec::len)).collect();
        Ok(Self {
            waves,
            wavenumber,
            near,
            counts,
            groups: clusters.map(|cluster| tree.leaf(cluster)).collect(),
        })
    }

    /// The groups whose sources are left out at the targets of this one, itself among them.
    pub fn near(&self, group: usize) -> &[usize] {
        self.near.get(group).map_or(&[], Vec::as_slice)
    }

    /// The number of pairs of clusters that meet through plane waves. If there is none, nothing is gained.
    pub fn translation_count(&self) -> usize {
        self.waves.translation_count()
    }

    /// From the charges by `[group][input][source]`, the fields by `[group][output][target]`, up to the last input and output that
    /// a term names; there may be no more outputs than terms. All members of the team must make the same call, and all get the
    /// whole result.
    pub fn apply(
        &self,
        charges: &[&[Complex64]],
        terms: &[WaveTerm],
        team: &dyn Team,
    ) -> Result<Vec<Vec<Complex64>>, Error> {
        let count = |number: fn(&WaveTerm) -> usize| {
            terms.iter().map(|term| number(term).saturating_add(1)).max().unwrap_or(0)
        };
        let (inputs, outputs) = (count(|term| term.input), count(|term| term.output));
        if outputs > terms.len() {
            return Err(Error::Dimension { expected: terms.len(), found: outputs });
        }
        let lengths = self
            .counts
            .iter()
            .zip(charges)
            .map(|(counts, own)| (inputs.saturating_mul(counts[1]), own.len()));
        if let Some((expected, found)) =
            lengths.chain([(self.counts.len(), charges.len())]).find(|(a, b)| a != b)
        {
            return Err(Error::Dimension { expected, found });
        }
        // Each input or output is a packed vector for each group.
        let starts = [0, 1].map(|side| {
            let mut starts = vec![0];
            for counts in &self.counts {
                starts.push(starts[starts.len() - 1] + packed_len::<Complex64>(counts[side]));
            }
            starts
        });
        let start =
            |side: usize, group: usize, n: usize| n * starts[side][self.counts.len()] + starts[side][group];
        let mut packed = Buffer::zeros(start(1, 0, inputs));
        for (group, (own, &[_, sources])) in charges.iter().zip(&self.counts).enumerate() {
            for (n, &charge) in own.iter().enumerate() {
                packed::add(&mut packed[start(1, group, n / sources)..], n % sources, charge);
            }
        }
        let mut fields = Buffer::zeros(start(0, 0, outputs));
        let mixing = Mixing { terms, wavenumber: self.wavenumber, inputs, outputs };
        let [of_targets, of_sources] =
            [0, 1].map(|side| move |cluster: usize, n: usize| start(side, self.groups[cluster], n));
        self.waves.add_mixed((&packed, &of_sources), (&mut fields, &of_targets), mixing, team);
        team.sum(&mut fields);
        let unpack = |(group, &[targets, _]): (usize, &[usize; 2])| {
            (0..outputs * targets)
                .map(|n| packed::get(&fields[start(0, group, n / targets)..], n % targets))
                .collect()
        };
        Ok(self.counts.iter().enumerate().map(unpack).collect())
    }
}
