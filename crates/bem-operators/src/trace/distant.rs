//! The sources that are several wavelengths from a tile, summed by plane waves. With the fields `S` of point charges,
//!
//! ```text
//! u = Sσ − div S(μ n),      ∇u = ∇Sσ + curl S(n × ∇μ) + κ² S(μ n).
//! ```
//!
//! The gradient has the form that the nearer sources take, so what it leaves out on the rims between them cancels.

use std::f64::consts::TAU;
use std::ops::Range;

use h2_fmm::{WaveSum, WaveTerm};
use num_complex::Complex64;
use quadrature::GaussRule;
use rayon::prelude::*;

use super::descent::{Samples, Tile, add_interpolant};
use super::sources::Target;
use super::{ELEMENTS_IN_A_TILE, TraceRequest, Traces};
use crate::Error;
use crate::equation::Equation;
use crate::panel::{Chart, Grid, Orders, PanelMaker, Region};
use crate::potential::weights;

/// Plane waves are not tried on a surface of fewer square wavelengths.
const LEAST_AREA: f64 = 200.0;

/// The radians across a tile. Larger ones have more sources near them, and smaller ones more points in all.
const TILE_PHASE: f64 = 30.0;

/// [`WaveSum`] keeps its sources this share of a tile's length away.
const CLEARANCE: f64 = 0.4;

/// The charges of so many fields are held at a time.
const FIELDS_AT_A_TIME: usize = 8;

/// The first of a field's charges `σ`, `μ n` and `n × ∇μ`; and of its outputs `u` and `∇u`.
const SIGMA: usize = 0;
const MOMENT: usize = 1;
const CURRENT: usize = 4;
const VALUE: usize = 0;
const GRADIENT: usize = 1;

/// A tile as a source and as a target.
struct Site {
    region: Region,
    /// The least distance to the tiles that are not near.
    clearance: f64,
    /// Its part of the request's grid, and the coordinates of that.
    ranges: [Range<usize>; 2],
    coordinates: [Vec<f64>; 2],
    /// The Gauss points in each direction from which the samples are interpolated, unless they are the targets themselves.
    grid: Option<[usize; 2]>,
    targets: Vec<Target>,
}

/// The surface's tiles, with the traces on each of all tiles that are not near it.
pub(super) struct Distant {
    pub(super) tiles: Vec<Tile>,
    sites: Vec<Site>,
    sum: WaveSum,
    fields: usize,
    /// By `[tile][target][field]`.
    values: Vec<Vec<Complex64>>,
}

/// What the steps of [`Distant::new`] share.
pub(super) struct Setting<'a> {
    pub(super) requests: &'a [TraceRequest],
    pub(super) orders: Orders,
    pub(super) new_maker: &'a (dyn Fn() -> PanelMaker + Sync),
}

impl Distant {
    /// None where plane waves gain nothing.
    pub(super) fn new<E: Equation>(
        traces: &Traces<'_, E>,
        setting: &Setting<'_>,
    ) -> Result<Option<Self>, Error> {
        let (space, wavenumber, fields) =
            (traces.space, traces.equation.wavenumber(), traces.densities.len());
        if !E::IS_SPHERICAL_WAVE || space.surface().area() * (wavenumber.re / TAU).powi(2) < LEAST_AREA {
            return Ok(None);
        }
        let patches = (0..space.patch_count()).into_par_iter();
        let (tiles, sites): (Vec<_>, Vec<_>) = patches
            .map_init(setting.new_maker, |maker, patch| setting.tiles(maker, patch))
            .flatten_iter()
            .unzip();
        let points = |maker: &mut PanelMaker, site: &Site| {
            let mut sources = Vec::new();
            setting.cover(maker, site, &mut |_, grid| {
                sources.extend((0..grid.len()).map(|n| grid.frame(n).position))
            });
            [site.targets.iter().map(|target| target.position.into()).collect(), sources]
        };
        let groups: Vec<_> = sites.par_iter().map_init(setting.new_maker, points).collect();
        let has_gradient = setting.requests.iter().any(|request| request.derivative != 0.0);
        let outputs = if has_gradient { GRADIENT + 3 } else { GRADIENT };
        let sum = WaveSum::new(wavenumber, traces.tolerance, &groups, outputs)?;
        if sum.translation_count() == 0 {
            return Ok(None);
        }

        let has_double_layer = traces.densities.iter().any(|[_, mu]| mu.is_some());
        let inputs = if !has_double_layer {
            MOMENT
        } else if has_gradient {
            CURRENT + 3
        } else {
            CURRENT
        };
        let terms = terms(wavenumber, inputs, outputs);
        let mut values: Vec<_> =
            sites.iter().map(|site| vec![Complex64::ZERO; site.targets.len() * fields]).collect();
        for (batch, densities) in traces.densities.chunks(FIELDS_AT_A_TIME).enumerate() {
            let of_site =
                |maker: &mut PanelMaker, site: &Site| setting.charges(maker, site, densities, inputs);
            let charges: Vec<_> = sites.par_iter().map_init(setting.new_maker, of_site).collect();
            for n in 0..densities.len() {
                let charges: Vec<&[Complex64]> = charges.iter().map(|charges| &charges[n][..]).collect();
                let found = sum.apply(&charges, &terms, &*traces.team)?;
                for ((site, found), values) in sites.iter().zip(found).zip(&mut values) {
                    let own = values.iter_mut().skip(batch * FIELDS_AT_A_TIME + n).step_by(fields);
                    let request = &setting.requests[site.region.patch];
                    own.enumerate().for_each(|(target, value)| *value = site.trace(request, &found, target));
                }
            }
        }
        Ok(Some(Self { tiles, sites, sum, fields, values }))
    }

    /// The tiles whose sources are still to be added on this one.
    pub(super) fn near(&self, tile: usize) -> impl Iterator<Item = &Tile> {
        self.sum.near(tile).iter().map(|&other| &self.tiles[other])
    }

    /// What all other tiles make on it.
    pub(super) fn samples(&self, tile: usize) -> Samples {
        let (site, values) = (&self.sites[tile], &self.values[tile]);
        let mut samples = Samples::zeros(site.ranges.clone(), self.fields);
        match site.grid {
            Some(grid) => {
                add_interpolant(grid.map(GaussRule::clamped), values, &site.coordinates, &mut samples)
            }
            None => samples.values.copy_from_slice(values),
        }
        samples
    }
}

impl Site {
    /// At one target, from the outputs at all.
    fn trace(&self, request: &TraceRequest, outputs: &[Complex64], target: usize) -> Complex64 {
        let (output, normal) =
            (|n: usize| outputs[n * self.targets.len() + target], self.targets[target].normal);
        let mut trace = request.value * output(VALUE);
        if request.derivative != 0.0 {
            trace += request.derivative * (0..3).map(|c| normal[c] * output(GRADIENT + c)).sum::<Complex64>();
        }
        trace
    }
}

impl Setting<'_> {
    fn tiles(&self, maker: &PanelMaker, patch: usize) -> Vec<(Tile, Site)> {
        let mut tiles = Vec::new();
        let mut pending = vec![(maker.panel::<()>(Region::of_patch(&maker.space, patch)), Vec::new())];
        while let Some((panel, path)) = pending.pop() {
            let elements = panel.region.element_count();
            let is_narrow = |chart: &Chart| 2.0 * chart.hull.radius() * self.orders.wavenumber <= TILE_PHASE;
            if elements == 1 || (elements <= ELEMENTS_IN_A_TILE && panel.chart().is_some_and(is_narrow)) {
                tiles.push((Tile { patch, path }, self.site(maker, &panel.region, panel.chart())));
            } else {
                let halves = panel.halves(maker).into_iter().enumerate();
                pending.extend(halves.map(|(n, half)| (half, [&path[..], &[n]].concat())));
            }
        }
        tiles
    }

    fn site(&self, maker: &PanelMaker, region: &Region, chart: Option<&Chart>) -> Site {
        let parameters = &self.requests[region.patch].parameters;
        let ranges = [0, 1].map(|d| {
            let [low, high] = region.bounds[d].map(|end| parameters[d].partition_point(|&t| t < end));
            low..high
        });
        let coordinates: [Vec<f64>; 2] = [0, 1]
            .map(|d| parameters[d][ranges[d].clone()].iter().map(|&t| region.coordinate(d, t)).collect());
        let clearance =
            chart.map_or(0.0, |chart| CLEARANCE * chart.length()).max(TAU / self.orders.wavenumber);
        let points = |chart: &Chart| {
            let degree = |d: usize| self.orders.smoothness(chart, d, 1, clearance).degree(self.orders.decay);
            [0, 1].map(|d| degree(d).clamp(2.0, 1e4).ceil() as usize)
        };
        let samples = ranges[0].len() * ranges[1].len();
        let grid = chart.map(points).filter(|&[m, n]| m * n < samples && m.max(n) <= GaussRule::MAX_POINTS);
        let nodes = |count: usize| GaussRule::clamped(count).nodes().iter().map(|x| 2.0 * x - 1.0).collect();
        let [across, along] = grid.map_or_else(|| coordinates.clone(), |grid| grid.map(nodes));
        let points = if samples == 0 { Vec::new() } else { region.sample(&maker.space, [&across, &along]) };
        let targets = points.iter().map(|p| Target { position: p.position, normal: p.normal() }).collect();
        Site { region: region.clone(), clearance, ranges, coordinates, grid, targets }
    }

    fn cover(&self, maker: &PanelMaker, site: &Site, visit: &mut impl FnMut(&Region, Grid)) {
        maker.panel::<()>(site.region.clone()).cover(maker, &self.orders, site.clearance, visit);
    }

    /// By `[field][input][source]`.
    fn charges(
        &self,
        maker: &PanelMaker,
        site: &Site,
        densities: &[[Option<&[Complex64]>; 2]],
        inputs: usize,
    ) -> Vec<Vec<Complex64>> {
        let mut all = vec![[const { Vec::new() }; CURRENT + 3]; densities.len()];
        self.cover(maker, site, &mut |region, grid| {
            for (&[sigma, mu], charges) in densities.iter().zip(&mut all) {
                let [sigma, mu, du, dv] =
                    [(sigma, None), (mu, None), (mu, Some(0)), (mu, Some(1))].map(|(density, derivative)| {
                        match density {
                            Some(density) => weights(&maker.space, region, &grid, density, derivative),
                            None => vec![Complex64::ZERO; grid.len()],
                        }
                    });
                for (n, frame) in (0..grid.len()).map(|n| (n, grid.frame(n))) {
                    charges[SIGMA].push(sigma[n] * frame.measure);
                    for c in 0..3 {
                        charges[MOMENT + c].push(mu[n] * frame.normal[c]);
                        charges[CURRENT + c].push(du[n] * frame.curls[0][c] + dv[n] * frame.curls[1][c]);
                    }
                }
            }
        });
        all.into_iter().map(|charges| charges[..inputs].concat()).collect()
    }
}

/// The terms of `u` and `∇u` that have one of so many inputs and outputs.
fn terms(wavenumber: Complex64, inputs: usize, outputs: usize) -> Vec<WaveTerm> {
    let axis = |c: usize| std::array::from_fn(|n| f64::from(n == c));
    let mut terms = vec![WaveTerm::new(VALUE, 1.0, SIGMA)];
    for c in 0..3 {
        let (a, b) = ((c + 1) % 3, (c + 2) % 3);
        if inputs > MOMENT {
            terms.push(WaveTerm::new(VALUE, -1.0, MOMENT + c).along(axis(c)));
        }
        if outputs > GRADIENT {
            terms.push(WaveTerm::new(GRADIENT + c, 1.0, SIGMA).along(axis(c)));
        }
        if inputs > CURRENT {
            terms.push(WaveTerm::new(GRADIENT + c, 1.0, CURRENT + b).along(axis(a)));
            terms.push(WaveTerm::new(GRADIENT + c, -1.0, CURRENT + a).along(axis(b)));
            terms.push(WaveTerm::new(GRADIENT + c, wavenumber * wavenumber, MOMENT + c));
        }
    }
    terms
}
