//! Integration of a list of pairs of leaves, in parallel.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::matrix::Doubt;
use crate::equation::Equation;
use crate::pair::{LocalMatrices, PairIntegrator, Panel, Settings};
use crate::panel::{PanelMaker, Region};
use crate::{Error, Space, share};

/// Told the fraction that is done, from any thread; it can stop the work.
pub(crate) type Monitor<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

pub(crate) struct NearField<'a, E> {
    pub(crate) space: &'a Space,
    pub(crate) leaves: &'a [Region],
    pub(crate) settings: &'a Settings<E>,
    pub(crate) tolerance: f64,
    pub(crate) monitor: Monitor<'a>,
}

impl<E: Equation> NearField<'_, E> {
    /// Integrates `pair(0)`, …, `pair(count − 1)` and hands each to `store`, along with that thread's result so far.
    pub(crate) fn integrate<R: Default + Send>(
        &self,
        count: usize,
        pair: impl Fn(usize) -> [usize; 2] + Sync,
        store: impl Fn([usize; 2], &LocalMatrices, &mut R) -> Result<(), Error> + Sync,
    ) -> Result<(Vec<R>, Vec<Doubt>), Error> {
        let singles: Vec<Vec<usize>> = (0..self.leaves.len()).map(|leaf| vec![leaf]).collect();
        self.integrate_groups(&singles, count, pair, store)
    }

    /// The same for pairs of these groups of leaves.
    pub(crate) fn integrate_groups<R: Default + Send>(
        &self,
        groups: &[Vec<usize>],
        count: usize,
        pair: impl Fn(usize) -> [usize; 2] + Sync,
        store: impl Fn([usize; 2], &LocalMatrices, &mut R) -> Result<(), Error> + Sync,
    ) -> Result<(Vec<R>, Vec<Doubt>), Error> {
        let done = AtomicUsize::new(0);
        let surface = self.space.surface();
        let work = |tasks: &mut dyn Iterator<Item = usize>| {
            let maker = PanelMaker::new(self.space, self.tolerance, self.settings.integrand.is_oriented());
            let mut integrator = PairIntegrator::new(self.settings, &maker);
            let (mut panels, mut result) = (FxHashMap::<usize, Panel>::default(), R::default());
            for pair in tasks.map(&pair) {
                let leaves = pair.map(|group| &groups[group]);
                if leaves.into_iter().flatten().all(|&leaf| self.space.is_image(self.leaves[leaf].patch)) {
                    done.fetch_add(1, Relaxed);
                    continue;
                }
                if maker.should_flush() {
                    panels.clear();
                }
                for &leaf in leaves.into_iter().flatten() {
                    panels.entry(leaf).or_insert_with(|| maker.panel(self.leaves[leaf].clone()));
                }
                let [tests, trials] =
                    leaves.map(|own| own.iter().map(|leaf| &panels[leaf]).collect::<Vec<_>>());
                integrator.integrate([&tests, &trials]);
                if let Err(splines) = integrator.matrices.finish() {
                    return Err(Error::Overlap {
                        faces: [0, 1].map(|side| self.face_of(leaves[side], splines[side])),
                    });
                }
                store(pair, &integrator.matrices, &mut result)?;
                let finished = done.fetch_add(1, Relaxed) + 1;
                if (finished.is_multiple_of(4) || finished == count)
                    && (self.monitor)(finished as f64 / count as f64).is_break()
                {
                    return Err(Error::Stopped);
                }
            }
            Ok((result, integrator.doubts))
        };
        let (results, doubts): (Vec<R>, Vec<_>) = share::among_threads(count, work)?.into_iter().unzip();
        let doubt = |(patches, position): ([usize; 2], _)| Doubt {
            faces: patches.map(|patch| surface.face_of(patch)),
            position,
        };
        Ok((results, doubts.into_iter().flatten().map(doubt).collect()))
    }

    /// The face of one of a group's splines.
    fn face_of(&self, group: &[usize], spline: usize) -> usize {
        let mut patches =
            group.iter().map(|&leaf| &self.leaves[leaf]).flat_map(|leaf| vec![leaf.patch; leaf.size()]);
        self.space.surface().face_of(patches.nth(spline).unwrap_or(0))
    }
}
