//! The limits of layer potentials `u = Sσ + Dμ` on the surface itself, at a few points of every element: what a residual is
//! made of.
//!
//! Pairs of a target and a source panel descend the tree of panels. Sources that are far from a whole target panel are
//! evaluated on a small grid and interpolated. Nearer ones act on each point by a tensor rule, and the nearest are integrated
//! [line by line](lines). Several densities share all geometry and kernel values. On a surface of many wavelengths, the
//! [distant] sources are summed by plane waves first.

mod descent;
mod distant;
mod kernel;
mod lines;
mod nodes;
mod sources;

use std::ops::ControlFlow;
use std::sync::Arc;

use h2_fmm::{Solo, Team};
use num_complex::Complex64;
use rayon::prelude::*;

use descent::{Descent, Panel, Tile};
use distant::{Distant, Setting};

use crate::equation::{Equation, Routine, precompile, require_spherical_wave};
use crate::error::{check_length, check_tolerance};
use crate::panel::{Orders, PanelMaker, Region};
use crate::{Error, Space, share};

/// Elements in the share of one task. Larger ones interpolate more, and smaller ones balance the threads better.
const ELEMENTS_IN_A_TILE: usize = 150;

/// The bytes of panels and sources that a thread keeps. Every tile needs those of the whole surface.
const CACHE_BYTES: usize = 96 << 20;

/// What is sampled on one patch: `value · u + derivative · ∂u/∂n`, as the limit from one side.
#[derive(Clone, Debug)]
pub struct TraceRequest {
    /// The parameters in each direction, increasing. None may lie on a knot line or halve an element.
    pub parameters: [Vec<f64>; 2],
    /// The factor of `u`.
    pub value: Complex64,
    /// The factor of `∂u/∂n`. Unless it is zero, `μ` must be continuous.
    pub derivative: f64,
    /// 1 for the side of the normal, and −1 for the other.
    pub side: f64,
}

/// The traces of several fields `Sσ + Dμ` on one space.
#[derive(Clone)]
pub struct Traces<'a, E> {
    space: &'a Space,
    equation: E,
    densities: &'a [[Option<&'a [Complex64]>; 2]],
    tolerance: f64,
    team: Arc<dyn Team>,
    monitor: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync),
}

/// [`Traces::sample`], but for the equation.
struct Sampling<'a> {
    traces: Traces<'a, ()>,
    requests: &'a [TraceRequest],
}

impl Routine for Sampling<'_> {
    type Output<T> = Result<Vec<Vec<Complex64>>, Error>;

    fn run<E: Equation>(self, equation: E) -> Self::Output<E::Value> {
        self.traces.with_equation(equation).run(self.requests)
    }

    precompile!();
}

impl<'a, E> Traces<'a, E> {
    fn with_equation<F>(self, equation: F) -> Traces<'a, F> {
        let Self { space, densities, tolerance, team, monitor, .. } = self;
        Traces { space, equation, densities, tolerance, team, monitor }
    }
}

impl<'a, E: Equation> Traces<'a, E> {
    /// For each field the coefficients of `σ` and `μ`, unless they vanish. The tolerance is relative to the field of their
    /// magnitudes, whose derivative grows as one over the width of the sample's element.
    pub fn new(
        space: &'a Space,
        equation: E,
        densities: &'a [[Option<&'a [Complex64]>; 2]],
        tolerance: f64,
    ) -> Self {
        Self {
            space,
            equation,
            densities,
            tolerance,
            team: Arc::new(Solo),
            monitor: &|_| ControlFlow::Continue(()),
        }
    }

    /// Shares the work among a team of processes, all of which must make the same calls.
    #[must_use]
    pub fn team(self, team: Arc<dyn Team>) -> Self {
        Self { team, ..self }
    }

    /// Is told, from any thread, each further fraction that is done, and can stop the work.
    #[must_use]
    pub fn monitor(self, monitor: &'a (dyn Fn(f64) -> ControlFlow<()> + Sync)) -> Self {
        Self { monitor, ..self }
    }

    /// For one request on each patch, the samples by `[second parameter][first parameter][field]`.
    pub fn sample(&self, requests: &[TraceRequest]) -> Result<Vec<Vec<Complex64>>, Error> {
        let has_double_layer = self.densities.iter().any(|[_, mu]| mu.is_some());
        if has_double_layer && requests.iter().any(|request| request.derivative != 0.0) {
            require_spherical_wave::<E>("the normal derivative of a double layer")?;
        }
        self.equation.dispatch(Sampling { traces: self.clone().with_equation(()), requests })
    }

    fn run(&self, requests: &[TraceRequest]) -> Result<Vec<Vec<Complex64>>, Error> {
        let (space, fields) = (self.space, self.densities.len());
        check_length(space.patch_count(), requests.len())?;
        for density in self.densities.as_flattened().iter().flatten() {
            check_length(space.dimension(), density.len())?;
        }
        let (tolerance, wavenumber) = (check_tolerance(self.tolerance)?, self.equation.wavenumber());
        let layers = [0, 1].map(|layer| self.densities.iter().any(|field| field[layer].is_some()));
        let is_oriented = layers[1] || requests.iter().any(|request| request.derivative != 0.0);
        let orders = Orders {
            decay: -tolerance.ln() + if is_oriented { 1.5 } else { 0.0 },
            degree: space.degree(),
            wavenumber: wavenumber.norm(),
            damping: wavenumber.im,
        };
        // A target on a thin element sees the seam between two charts from close by.
        let share = if is_oriented { 0.03 } else { 1.0_f64 };
        // A damped field is only as large as that of the wall within its reach, and a seam counts against that.
        let of_charts = tolerance * share.min(1.0 / (wavenumber.im.abs() * space.surface().area().sqrt()));
        let new_maker = || PanelMaker::new(space, of_charts, is_oriented).keeping(CACHE_BYTES);
        let roots = |maker: &PanelMaker| -> Vec<Panel> {
            (0..space.patch_count()).map(|patch| maker.panel(Region::of_patch(space, patch))).collect()
        };
        let distant = Distant::new(self, &Setting { requests, orders, new_maker: &new_maker })?;
        let all: &[Tile] = match &distant {
            Some(distant) => &distant.tiles,
            None => &(0..space.patch_count())
                .into_par_iter()
                .map_init(new_maker, |maker, patch| Tile::of_patch(maker, patch, ELEMENTS_IN_A_TILE))
                .flatten_iter()
                .collect::<Vec<_>>(),
        };
        let tiles: Vec<_> = all.iter().enumerate().skip(self.team.rank()).step_by(self.team.size()).collect();

        let work = |claim: &mut dyn Iterator<Item = usize>| {
            let (maker, mut done) = (new_maker(), Vec::new());
            let mut panels = roots(&maker);
            for (number, tile) in claim.map(|index| tiles[index]) {
                if maker.should_flush() {
                    panels = roots(&maker);
                }
                let sources = match &distant {
                    Some(distant) => distant.near(number).map(|near| near.panel(&maker, &panels)).collect(),
                    None => panels.iter().collect(),
                };
                let mut descent = Descent::new(self, &maker, orders, layers, &requests[tile.patch]);
                let mut samples = descent.sample(tile.panel(&maker, &panels), sources);
                if let Some(distant) = distant.as_ref().filter(|_| !samples.values.is_empty()) {
                    samples.add(&distant.samples(number));
                }
                done.push((tile.patch, samples));
                if (self.monitor)(1.0 / tiles.len() as f64).is_break() {
                    return Err(Error::Stopped);
                }
            }
            Ok(done)
        };
        let shares = share::unless_any_failed(&*self.team, share::among_threads(tiles.len(), work))?;

        let size =
            |request: &TraceRequest| request.parameters[0].len() * request.parameters[1].len() * fields;
        let mut samples: Vec<_> =
            requests.iter().map(|request| vec![Complex64::ZERO; size(request)]).collect();
        for (patch, block) in shares.into_iter().flatten() {
            block.copy_into(&mut samples[patch], requests[patch].parameters[0].len());
        }
        if self.team.size() > 1 {
            let mut flat = samples.concat();
            self.team.sum(bytemuck::cast_slice_mut(&mut flat));
            samples.iter_mut().flatten().zip(flat).for_each(|(own, sum)| *own = sum);
        }
        Ok(samples)
    }
}
