//! The way of one tile of targets down the tree of panels.

use std::cell::OnceCell;
use std::ops::Range;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use quadrature::GaussRule;

use super::kernel::TraceKernel;
use super::lines::{LineRule, Place, Polynomials};
use super::sources::{Sources, Target, add_traces};
use super::{TraceRequest, Traces};
use crate::equation::Equation;
use crate::panel::{Chart, Orders, PanelMaker, Region};
use crate::potential::{RANGES, Slab};

/// Distances, in lengths of a target panel, from which on the sources share a grid of interpolation.
const INTERPOLATED_FROM: [f64; 3] = [0.6, 2.5, 12.0];

/// A tensor rule with more points in a direction costs more than those on the panel's halves.
const MOST_POINTS: usize = 36;

/// A term errs by a few roundings, and this is ten times as many.
const ROUNDINGS: f64 = 50.0;

/// From so many of its radii on, a source takes a group of targets for one point.
const AS_ONE_POINT: f64 = 5.0;

/// A tensor rule's orders are for the worst line of its panel, and the integral averages over all. That gains this many powers of e.
const GAIN_OF_AVERAGING: f64 = 2.0;

#[derive(Default)]
pub(super) struct Cache {
    slab: OnceCell<Slab>,
    sources: [OnceCell<Option<Box<Sources>>>; RANGES.len()],
    polynomials: OnceCell<Polynomials>,
}

pub(super) type Panel = crate::panel::Panel<Cache>;

/// A panel, by the halves that lead to it from its patch.
pub(super) struct Tile {
    pub(super) patch: usize,
    pub(super) path: Vec<usize>,
}

impl Tile {
    /// Tiles of at most so many elements that cover a patch.
    pub(super) fn of_patch(maker: &PanelMaker, patch: usize, most: usize) -> Vec<Self> {
        let (root, mut tiles) = (Region::of_patch(&maker.space, patch), Vec::new());
        if root.element_count() <= most {
            return vec![Self { patch, path: Vec::new() }];
        }
        let mut pending = vec![(maker.panel::<()>(root), Vec::new())];
        while let Some((panel, path)) = pending.pop() {
            if panel.region.element_count() <= most {
                tiles.push(Self { patch, path });
            } else {
                let halves = panel.halves(maker).into_iter().enumerate();
                pending.extend(halves.map(|(n, half)| (half, [&path[..], &[n]].concat())));
            }
        }
        tiles
    }

    /// Its panel, under those of the patches.
    pub(super) fn panel<'a>(&self, maker: &PanelMaker, roots: &'a [Panel]) -> &'a Panel {
        self.path.iter().fold(&roots[self.patch], |panel, &half| &panel.children(maker)[half])
    }
}

/// The samples on a rectangle of a request's grid.
pub(super) struct Samples {
    ranges: [Range<usize>; 2],
    fields: usize,
    pub(super) values: Vec<Complex64>,
}

impl Samples {
    pub(super) fn zeros(ranges: [Range<usize>; 2], fields: usize) -> Self {
        Self { values: vec![Complex64::ZERO; ranges[0].len() * ranges[1].len() * fields], ranges, fields }
    }

    fn row_len(&self) -> usize {
        self.ranges[0].len() * self.fields
    }

    pub(super) fn add(&mut self, part: &Self) {
        let [i, j] = [0, 1].map(|d| part.ranges[d].start - self.ranges[d].start);
        let rows = self.values.chunks_mut(self.ranges[0].len() * self.fields).skip(j);
        for (to, from) in rows.zip(part.values.chunks(part.row_len().max(1))) {
            to[i * part.fields..].iter_mut().zip(from).for_each(|(to, from)| *to += from);
        }
    }

    /// Into the samples of the whole request, which has `width` parameters in the first direction.
    pub(super) fn copy_into(&self, whole: &mut [Complex64], width: usize) {
        for (j, row) in self.ranges[1].clone().zip(self.values.chunks(self.row_len().max(1))) {
            whole[(j * width + self.ranges[0].start) * self.fields..][..row.len()].copy_from_slice(row);
        }
    }
}

/// Points on one panel, on their way down the sources.
struct Group<'a> {
    targets: Vec<Target>,
    /// The element that they lie on, with their coordinates there, unless all sources are far.
    home: Option<(&'a Panel, Vec<[f64; 2]>)>,
    /// A ball round them.
    centre: Vec3,
    radius: f64,
    /// The sources found so far that act on all of them.
    common: Vec<&'a Sources>,
    /// By `[target][field]`.
    values: Vec<Complex64>,
}

pub(super) struct Descent<'a, E> {
    traces: &'a Traces<'a, E>,
    maker: &'a PanelMaker,
    orders: Orders,
    kernel: TraceKernel<E>,
    request: &'a TraceRequest,
    rule: LineRule,
}

impl<'a, E: Equation> Descent<'a, E> {
    pub(super) fn new(
        traces: &'a Traces<'a, E>,
        maker: &'a PanelMaker,
        orders: Orders,
        layers: [bool; 2],
        request: &'a TraceRequest,
    ) -> Self {
        let TraceRequest { value, derivative, .. } = *request;
        let kernel = TraceKernel { equation: traces.equation, value, derivative, layers };
        Self { traces, maker, orders, kernel, request, rule: LineRule::default() }
    }

    /// The traces of the `sources` on a panel, which must lie among them.
    pub(super) fn sample(&mut self, panel: &'a Panel, mut sources: Vec<&'a Panel>) -> Samples {
        let ranges = [0, 1].map(|d| {
            let [low, high] =
                panel.region.bounds[d].map(|end| self.request.parameters[d].partition_point(|&t| t < end));
            low..high
        });
        let mut samples = Samples::zeros(ranges, self.traces.densities.len());
        if samples.values.is_empty() {
            return samples;
        }
        let coordinates = [0, 1].map(|d| {
            let parameters = &self.request.parameters[d][samples.ranges[d].clone()];
            parameters.iter().map(|&t| panel.region.coordinate(d, t)).collect::<Vec<_>>()
        });
        if let Some(chart) = panel.chart() {
            sources = self.interpolate_far(panel, chart, &coordinates, sources, &mut samples);
        }
        if !panel.is_terminal() {
            for half in panel.children(self.maker) {
                let part = self.sample(half, sources.clone());
                samples.add(&part);
            }
            return samples;
        }
        let places =
            coordinates[1].iter().flat_map(|&t| coordinates[0].iter().map(move |&s| [s, t])).collect();
        let group = Group { home: Some((panel, places)), ..self.group(&panel.region, &coordinates) };
        let values = self.evaluate(group, &sources);
        samples.values.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        self.add_jumps(&mut samples, panel.region.patch);
        samples
    }

    /// Turns principal values into one-sided limits.
    fn add_jumps(&self, samples: &mut Samples, patch: usize) {
        let TraceRequest { ref parameters, value, derivative, side } = *self.request;
        let strength = self.traces.equation.strength();
        let factors = [-0.5 * side * derivative * strength, 0.5 * side * value * strength];
        let [across, along] = samples.ranges.clone();
        let places = along.flat_map(|j| across.clone().map(move |i| [parameters[0][i], parameters[1][j]]));
        for (place, values) in places.zip(samples.values.chunks_mut(samples.fields)) {
            for (sum, field) in values.iter_mut().zip(self.traces.densities) {
                for (density, factor) in
                    field.iter().zip(factors).filter(|(_, factor)| *factor != Complex64::ZERO)
                {
                    *sum += density
                        .map_or(Complex64::ZERO, |d| factor * self.maker.space.evaluate(d, patch, place));
                }
            }
        }
    }

    fn group(&self, region: &Region, coordinates: &[Vec<f64>; 2]) -> Group<'a> {
        let points = region.sample(&self.maker.space, [&coordinates[0], &coordinates[1]]);
        let targets: Vec<_> =
            points.iter().map(|p| Target { position: p.position, normal: p.normal() }).collect();
        let centre = targets[targets.len() / 2].position;
        Group {
            centre,
            radius: targets.iter().map(|target| target.position.distance(centre)).fold(0.0, f64::max),
            common: Vec::new(),
            values: vec![Complex64::ZERO; targets.len() * self.traces.densities.len()],
            targets,
            home: None,
        }
    }

    /// Adds the sources that are far enough from the whole panel to interpolate, and returns the others.
    fn interpolate_far(
        &mut self,
        panel: &Panel,
        chart: &Chart,
        coordinates: &[Vec<f64>; 2],
        mut sources: Vec<&'a Panel>,
        samples: &mut Samples,
    ) -> Vec<&'a Panel> {
        let grids = INTERPOLATED_FROM.map(|ratio| {
            let smoothness = |d: usize| self.orders.smoothness(chart, d, 1, ratio * chart.length());
            let points =
                [0, 1].map(|d| smoothness(d).degree(self.orders.decay).clamp(2.0, 1e4).ceil() as usize);
            let pays = 3 * points[0] * points[1] <= 2 * coordinates[0].len() * coordinates[1].len();
            (pays && points.iter().all(|&n| n <= GaussRule::MAX_POINTS)).then_some(points)
        });
        if grids.iter().all(Option::is_none) {
            return sources;
        }
        let (mut far, mut near) = (INTERPOLATED_FROM.map(|_| Vec::new()), Vec::new());
        while let Some(source) = sources.pop() {
            let Some(other) = source.chart() else {
                sources.extend(source.children(self.maker));
                continue;
            };
            let distance = chart.hull.distance(&other.hull);
            let is_served =
                |&n: &usize| grids[n].is_some() && distance >= INTERPOLATED_FROM[n] * chart.length();
            match (0..grids.len()).rev().find(is_served) {
                _ if distance > self.orders.reach() => {}
                Some(n) => far[n].push(source),
                None if other.length() > chart.length() && !source.is_terminal() => {
                    sources.extend(source.children(self.maker));
                }
                None => near.push(source),
            }
        }
        for (sources, points) in far.iter().zip(grids).filter(|(sources, _)| !sources.is_empty()) {
            let rules = points.unwrap_or_default().map(GaussRule::clamped);
            let nodes = rules.map(|rule| rule.nodes().iter().map(|x| 2.0 * x - 1.0).collect());
            let values = self.evaluate(self.group(&panel.region, &nodes), sources);
            add_interpolant(rules, &values, coordinates, samples);
        }
        near
    }

    fn evaluate(&mut self, mut group: Group<'a>, sources: &[&'a Panel]) -> Vec<Complex64> {
        let all: Vec<u32> = (0..group.targets.len() as u32).collect();
        sources.iter().for_each(|source| self.visit(source, &mut group, &all));
        add_traces(&self.kernel, &group.common, &group.targets, &all, &mut group.values);
        group.values
    }

    fn visit(&mut self, source: &'a Panel, group: &mut Group<'a>, chosen: &[u32]) {
        let Some(chart) = source.chart() else {
            return source.children(self.maker).iter().for_each(|half| self.visit(half, group, chosen));
        };
        let slab = source.cache.slab.get_or_init(|| Slab::around(chart));
        let square = |n: u32| slab.distance_squared(group.targets[n as usize].position);
        let (nearest, reach) = ((RANGES[0] * chart.length()).powi(2), self.orders.reach().powi(2));
        let (mut near, mut least) = (Vec::new(), f64::INFINITY);
        let apart = slab.distance_squared(group.centre).sqrt() - group.radius;
        if apart > AS_ONE_POINT * group.radius && (nearest..reach).contains(&(apart * apart)) {
            least = apart * apart;
        } else {
            for &n in chosen {
                match square(n) {
                    square if square > reach => {}
                    square if square < nearest => near.push(n),
                    square => least = least.min(square),
                }
            }
        }
        if least.is_finite() {
            let range = RANGES.partition_point(|range| (range * chart.length()).powi(2) <= least).max(1) - 1;
            match self.sources(source, chart, range) {
                Some(sources) if near.is_empty() && chosen.len() == group.targets.len() => {
                    group.common.push(sources);
                }
                Some(sources) => {
                    let far: Vec<u32> =
                        chosen.iter().copied().filter(|n| near.binary_search(n).is_err()).collect();
                    add_traces(&self.kernel, &[sources], &group.targets, &far, &mut group.values);
                }
                None => near = chosen.to_vec(),
            }
        }
        if near.is_empty() {
            return;
        }
        if !source.is_terminal() {
            return source.children(self.maker).iter().for_each(|half| self.visit(half, group, &near));
        }
        let polynomials = source.cache.polynomials.get_or_init(|| {
            let polynomials = Polynomials::new(&self.maker.space, &source.region, self.traces.densities);
            self.maker.count(polynomials.bytes());
            polynomials
        });
        let fields = self.traces.densities.len();
        for n in near.into_iter().map(|n| n as usize) {
            let place = match &group.home {
                Some((home, places)) if std::ptr::eq(*home, source) => Place::On(places[n]),
                _ => Place::Near(group.targets[n]),
            };
            let out = &mut group.values[n * fields..][..fields];
            self.rule.add(&self.kernel, &self.orders, chart, polynomials, place, out);
        }
    }

    /// Whether single precision is enough, even for the phase across the surface. A damped wave would leave its range.
    fn is_rough(&self) -> bool {
        let phase = self.orders.wavenumber * self.maker.space.surface().diameter();
        E::IS_SPHERICAL_WAVE
            && self.orders.damping == 0.0
            && self.traces.tolerance > f64::from(f32::EPSILON) * (ROUNDINGS + phase)
    }

    /// The sources that stand for a panel from one of the [`RANGES`] on, unless they would be too many.
    fn sources(&self, panel: &'a Panel, chart: &Chart, range: usize) -> Option<&'a Sources> {
        let new = || {
            let orders = Orders { decay: self.orders.decay - GAIN_OF_AVERAGING, ..self.orders };
            let points = orders.on(chart, RANGES[range] * chart.length());
            points.iter().all(|&n| n <= MOST_POINTS).then(|| {
                let grid = self.maker.grid(&panel.region, chart, points);
                let (space, densities) = (&self.maker.space, self.traces.densities);
                let sources = Sources::new(space, (&panel.region, chart, &grid), densities, self.is_rough());
                self.maker.count(sources.bytes());
                Box::new(sources)
            })
        };
        panel.cache.sources[range].get_or_init(new).as_deref()
    }
}

/// Adds the polynomial with these `values` on a Gauss grid, at the samples' `coordinates`.
pub(super) fn add_interpolant(
    rules: [&GaussRule; 2],
    values: &[Complex64],
    coordinates: &[Vec<f64>; 2],
    samples: &mut Samples,
) {
    let (fields, row_len, counts) = (samples.fields, samples.row_len(), rules.map(|rule| rule.nodes().len()));
    let add = |to: &mut [Complex64], from: &[Complex64], factor: f64| {
        to.iter_mut().zip(from).for_each(|(to, from)| *to += from * factor);
    };
    let (mut rows, mut factors) = (vec![Complex64::ZERO; counts[1] * row_len], vec![0.0; counts[0]]);
    for (i, s) in coordinates[0].iter().enumerate() {
        rules[0].lagrange(0.5 * (s + 1.0), &mut factors);
        for (row, line) in rows.chunks_mut(row_len).zip(values.chunks(counts[0] * fields)) {
            line.chunks(fields)
                .zip(&factors)
                .for_each(|(from, &factor)| add(&mut row[i * fields..], from, factor));
        }
    }
    factors.resize(counts[1], 0.0);
    for (to, t) in samples.values.chunks_mut(row_len).zip(&coordinates[1]) {
        rules[1].lagrange(0.5 * (t + 1.0), &mut factors);
        rows.chunks(row_len).zip(&factors).for_each(|(from, &factor)| add(to, from, factor));
    }
}
