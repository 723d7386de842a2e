//! Layer potentials `u = Sσ + Dμ` at points in space, their gradients, and their far field.
//!
//! Targets descend the tree of panels together. Each stops at the first panel that is far enough for its size, where the
//! densities act as a few point sources. Near the surface the tree goes on below the elements, so the accuracy holds there too.

mod slab;
mod sources;

use std::cell::OnceCell;
use std::ops::ControlFlow;

use num_complex::Complex64;
use nurbs_geom::Vec3;
use rayon::prelude::*;

pub(crate) use slab::Slab;
pub(crate) use sources::weights;
use sources::{Jet, Sources};

use crate::equation::{Equation, Routine, precompile, require_spherical_wave};
use crate::error::{check_length, check_tolerance};
use crate::panel::{Grid, Orders, PanelMaker, Region};
use crate::{Error, Space};

/// Distances, in lengths of a panel, from which on each of its sets of sources serves.
pub(crate) const RANGES: [f64; 10] = [0.35, 0.5, 0.7, 1.0, 1.5, 2.5, 4.0, 8.0, 20.0, 100.0];

type Panel = crate::panel::Panel<(OnceCell<Slab>, [OnceCell<Sources>; RANGES.len()])>;

/// The field `Sσ + Dμ` of a single-layer density `σ` and a double-layer density `μ`, where
/// `Sσ(x) = ∫ G(x, y) σ(y) dy` and `Dμ(x) = ∫ (∂G/∂n_y) μ(y) dy`.
///
/// `Sσ` is accurate everywhere. `Dμ` and gradients jump at the surface: at a distance `d` from a surface of size `L` they carry
/// a round-off error of about `1e-16 L/d`, so one-sided limits are best extrapolated from `d ≈ 1e-6 L`.
#[derive(Clone, Copy)]
pub struct Potential<'a, E> {
    space: &'a Space,
    equation: E,
    densities: [Option<&'a [Complex64]>; 2],
    tolerance: f64,
    monitor: &'a (dyn Fn(usize) -> ControlFlow<()> + Sync),
}

/// A potential's values, and its gradients if wanted, but for the equation.
struct Evaluation<'a> {
    potential: Potential<'a, ()>,
    points: &'a [Vec3],
    gradient: bool,
}

impl Routine for Evaluation<'_> {
    type Output<T> = Result<Vec<Jet>, Error>;

    fn run<E: Equation>(self, equation: E) -> Self::Output<E::Value> {
        self.potential.with_equation(equation).jets(self.points, self.gradient)
    }

    precompile!();
}

impl<'a, E> Potential<'a, E> {
    fn with_equation<F>(&self, equation: F) -> Potential<'a, F> {
        let Self { space, densities, tolerance, monitor, .. } = *self;
        Potential { space, equation, densities, tolerance, monitor }
    }
}

impl<'a, E: Equation> Potential<'a, E> {
    /// With no densities yet, and a tolerance of 1e-6.
    pub fn new(space: &'a Space, equation: E) -> Self {
        Self {
            space,
            equation,
            densities: [None; 2],
            tolerance: 1e-6,
            monitor: &|_| ControlFlow::Continue(()),
        }
    }

    /// The coefficients of `σ`.
    #[must_use]
    pub fn single_layer(self, density: &'a [Complex64]) -> Self {
        Self { densities: [Some(density), self.densities[1]], ..self }
    }

    /// The coefficients of `μ`. For gradients it must be a function of a [`ContinuousSpace`](crate::ContinuousSpace).
    #[must_use]
    pub fn double_layer(self, density: &'a [Complex64]) -> Self {
        Self { densities: [self.densities[0], Some(density)], ..self }
    }

    /// The accuracy, relative to the field of the densities' magnitudes.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Is told, from any thread, each number of further points that are done, and can stop the evaluation.
    #[must_use]
    pub fn monitor(self, monitor: &'a (dyn Fn(usize) -> ControlFlow<()> + Sync)) -> Self {
        Self { monitor, ..self }
    }

    /// The field at each point.
    pub fn values(&self, points: &[Vec3]) -> Result<Vec<Complex64>, Error> {
        Ok(self.evaluate(points, false)?.into_iter().map(|jet| jet[0]).collect())
    }

    /// The field and its gradient at each point.
    pub fn values_and_gradients(&self, points: &[Vec3]) -> Result<Vec<(Complex64, [Complex64; 3])>, Error> {
        Ok(self.evaluate(points, true)?.into_iter().map(|[value, x, y, z]| (value, [x, y, z])).collect())
    }

    /// `F` in each direction, where the field is `F e^(iκr)/r` far away. Directions need not have length one.
    pub fn far_field(&self, directions: &[Vec3]) -> Result<Vec<Complex64>, Error> {
        require_spherical_wave::<E>("the far field")?;
        let orders = self.orders(false)?;
        if let Some(index) = directions.iter().position(|d| !(d.norm() > 0.0 && d.norm().is_finite())) {
            return Err(Error::Point(index));
        }
        let mut sources = Sources::default();
        let of_patch = |maker: &mut PanelMaker, patch: usize| {
            let mut sources = Sources::default();
            let root = maker.panel::<()>(Region::of_patch(self.space, patch));
            root.cover(maker, &orders, f64::INFINITY, &mut |region, grid| {
                sources.append(Sources::new(self.space, region, &grid, self.densities));
            });
            sources
        };
        let parts: Vec<_> =
            (0..self.space.patch_count()).into_par_iter().map_init(|| self.maker(), of_patch).collect();
        parts.into_iter().for_each(|part| sources.append(part));
        Ok(directions
            .par_iter()
            .map(|d| sources.far_field(self.equation.wavenumber(), d.normalized()))
            .collect())
    }

    fn maker(&self) -> PanelMaker {
        PanelMaker::new(self.space, self.tolerance.max(1e-15), self.densities[1].is_some())
    }

    fn orders(&self, gradient: bool) -> Result<Orders, Error> {
        self.densities
            .iter()
            .flatten()
            .try_for_each(|density| check_length(self.space.dimension(), density.len()))?;
        let strength = if gradient || self.densities[1].is_some() { 3.0 } else { 0.0 };
        let decay = (-check_tolerance(self.tolerance)?.ln()).max(5.0) + strength;
        // A damped field keeps its digits however small it has become.
        Ok(Orders {
            decay,
            degree: self.space.degree(),
            wavenumber: self.equation.wavenumber().norm(),
            damping: 0.0,
        })
    }

    fn evaluate(&self, points: &[Vec3], gradient: bool) -> Result<Vec<Jet>, Error> {
        if gradient && self.densities[1].is_some() {
            require_spherical_wave::<E>("the gradient of a double layer")?;
        }
        self.equation.dispatch(Evaluation { potential: self.with_equation(()), points, gradient })
    }

    fn jets(&self, points: &[Vec3], gradient: bool) -> Result<Vec<Jet>, Error> {
        let orders = self.orders(gradient)?;
        if let Some(index) = points.iter().position(|point| !point.is_finite()) {
            return Err(Error::Point(index));
        }
        let mut sorted: Vec<(Vec3, usize)> = points.iter().copied().zip(0..).collect();
        let threads = rayon::current_num_threads();
        let group = (points.len() / (8 * threads)).clamp(16, 2048);
        sort_in_space(&mut sorted, group);

        let mut jets = vec![Jet::default(); points.len()];
        let start = || (self.maker(), Vec::<Panel>::new());
        let groups = sorted.par_chunks(group).zip(jets.par_chunks_mut(group));
        // Long runs of neighbouring groups reuse their panels.
        groups.with_min_len((points.len() / (6 * threads * group)).max(2)).try_for_each_init(
            start,
            |(maker, roots), (group, out)| {
                if roots.is_empty() || maker.should_flush() {
                    *roots = (0..self.space.patch_count())
                        .map(|patch| maker.panel(Region::of_patch(self.space, patch)))
                        .collect();
                }
                let targets: Vec<Vec3> = group.iter().map(|&(point, _)| point).collect();
                let mut descent = Descent {
                    potential: self,
                    maker,
                    orders,
                    gradient,
                    targets: &targets,
                    out,
                    ranges: Default::default(),
                };
                let all: Vec<u32> = (0..targets.len() as u32).collect();
                roots.iter().for_each(|root| descent.visit(root, &all, 0.0));
                if (self.monitor)(targets.len()).is_break() { Err(Error::Stopped) } else { Ok(()) }
            },
        )?;
        let mut ordered = vec![Jet::default(); points.len()];
        sorted.iter().zip(jets).for_each(|(&(_, index), jet)| ordered[index] = jet);
        Ok(ordered)
    }
}

/// Orders points so that each run of `group` lies close together.
fn sort_in_space(points: &mut [(Vec3, usize)], group: usize) {
    if points.len() <= group {
        return;
    }
    let (low, high) =
        points.iter().fold((points[0].0, points[0].0), |(low, high), &(p, _)| (low.min(p), high.max(p)));
    let axis = (0..3).max_by(|&a, &b| (high - low)[a].total_cmp(&(high - low)[b])).unwrap_or(0);
    let middle = points.len().div_ceil(group) / 2 * group;
    points.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = points.split_at_mut(middle);
    rayon::join(|| sort_in_space(first, group), || sort_in_space(second, group));
}

/// One group of targets on its way down the tree.
struct Descent<'a, E> {
    potential: &'a Potential<'a, E>,
    maker: &'a PanelMaker,
    orders: Orders,
    gradient: bool,
    targets: &'a [Vec3],
    out: &'a mut [Jet],
    ranges: [Vec<u32>; RANGES.len()],
}

impl<E: Equation> Descent<'_, E> {
    /// Panels shorter than `negligible` are left out; it is zero above the elements.
    fn visit(&mut self, panel: &Panel, chosen: &[u32], mut negligible: f64) {
        let Some(chart) = panel.chart() else {
            return panel.children(self.maker).iter().for_each(|half| self.visit(half, chosen, negligible));
        };
        let Potential { space, densities, equation, tolerance, .. } = *self.potential;
        let (length, centre) = (chart.length(), Vec3::from(chart.hull.centre()));
        let mut near = Vec::new();
        let slab = panel.cache.0.get_or_init(|| Slab::around(chart));
        let squares = RANGES.map(|range| (range * length).powi(2));
        let mut range = 0;
        for &n in chosen {
            let square = slab.distance_squared(self.targets[n as usize]);
            // The last target's range is mostly this one's too.
            while range < RANGES.len() && square >= squares[range] {
                range += 1;
            }
            while range > 0 && square < squares[range - 1] {
                range -= 1;
            }
            range.checked_sub(1).map_or(&mut near, |range| &mut self.ranges[range]).push(n);
        }
        for (range, chosen) in self.ranges.iter_mut().enumerate().filter(|(_, chosen)| !chosen.is_empty()) {
            let points = self.orders.on(chart, RANGES[range] * length);
            if points.iter().any(|&n| n > if panel.is_terminal() { 96 } else { 36 }) {
                near.append(chosen);
                continue;
            }
            let new = || {
                let grid =
                    Grid::new(chart, self.maker.moments(&panel.region, points), densities[1].is_some());
                let sources = Sources::new(space, &panel.region, &grid, densities);
                self.maker.count(sources.bytes());
                sources
            };
            panel.cache.1[range].get_or_init(new).add_field(
                &equation,
                self.gradient,
                self.targets,
                chosen,
                self.out,
            );
            chosen.clear();
        }
        if near.is_empty() || length < negligible {
            return;
        }
        if !panel.is_terminal() {
            return panel.children(self.maker).iter().for_each(|half| self.visit(half, &near, negligible));
        }
        if negligible == 0.0 {
            // A weak singularity adds in proportion to the panel's length; a strong one, until round-off takes over.
            let is_weak = !self.gradient && densities[1].is_none();
            let narrow = chart.lengths[0].min(chart.lengths[1]);
            negligible = (0.03 * tolerance * narrow * f64::from(is_weak))
                .max(1e-13 * (space.surface().diameter() + centre.norm()));
        }
        panel.halves(self.maker).iter().for_each(|half| self.visit(half, &near, negligible));
    }
}
