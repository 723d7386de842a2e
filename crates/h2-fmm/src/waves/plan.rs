//! How the far blocks of wide clusters are cut into translations and couplings.
//!
//! A translation costs as much as its level has directions, and a coupling as the product of two ranks. Which is less depends
//! on the shape, the channels and the tolerance, so a few sets of levels are priced, and the empty one too.

use std::collections::BTreeSet;

use super::balls::{Ball, best_radius, size_of_skeletons};
use super::resample::half_width;
use super::series::Series;
use super::signature::Signature;
use crate::hull::distance;

/// The ranges in which the first level's radius is sought, over the size of the largest skeletons.
const FIRST_RADII: [[f64; 2]; 3] = [[0.85, 1.2], [1.2, 1.7], [1.7, 2.4]];

/// That size is taken to be at least so many radians. Smaller balls are seldom far enough apart.
const LEAST_PHASE: f64 = 8.0;

/// The range for each further level, over the radius of the one below.
const GROWTH: [f64; 2] = [1.6, 2.5];

/// Times, in multiply-adds of a matrix product: of a kernel's value, of a plane wave's, and of a complex multiply-add on memory.
const KERNEL_COST: f64 = 45.0;
const WAVE_COST: f64 = 26.0;
const UPDATE_COST: f64 = 6.0;

/// A cluster with a pattern.
pub(super) struct Node {
    pub(super) cluster: usize,
    /// Its parts that are nodes of the level below.
    pub(super) children: Vec<usize>,
    /// Its other parts, which radiate from their skeletons.
    pub(super) skeletons: Vec<usize>,
}

/// One level. All numbers are those of clusters.
pub(super) struct Layer {
    pub(super) radius: f64,
    /// In rising order.
    pub(super) nodes: Vec<Node>,
    /// Each with the degree of its series.
    pub(super) translations: Vec<([usize; 2], usize)>,
}

#[derive(Default)]
pub(super) struct Plan {
    /// From the smallest radius up.
    pub(super) layers: Vec<Layer>,
    pub(super) couplings: Vec<[usize; 2]>,
    cost: f64,
}

pub(super) struct Planner<'a> {
    pub(super) balls: &'a [Ball],
    pub(super) far: &'a [[usize; 2]],
    pub(super) series: Series,
    pub(super) channels: f64,
    pub(super) is_symmetric: bool,
    /// Whether the kernel is negligible from this distance on.
    pub(super) has_faded: &'a dyn Fn(f64) -> bool,
}

impl Planner<'_> {
    pub(super) fn cheapest(&self) -> Plan {
        let mut best = Plan { cost: f64::INFINITY, ..Plan::default() };
        let ladders = FIRST_RADII.map(|range| self.radii(range));
        let trials = ladders.iter().flat_map(|radii| (1..=radii.len()).rev().map(|count| &radii[..count]));
        for radii in trials.chain([&[][..]]) {
            if let Some(plan) = self.plan(radii, best.cost) {
                best = plan;
            }
        }
        best
    }

    /// The radii of as many levels as could be used.
    fn radii(&self, first: [f64; 2]) -> Vec<f64> {
        let largest = self.balls.iter().map(|ball| ball.size).fold(0.0, f64::max);
        let directions = |radius: f64| self.series.grid_to_translate(radius).directions();
        let mut below = size_of_skeletons(self.balls).max(LEAST_PHASE / self.series.wave.wavenumber.norm());
        let (mut radii, mut range) = (Vec::new(), first);
        while (radii.is_empty() || below < largest) && below * range[1] < self.series.largest_radius() {
            below = best_radius(self.balls, range.map(|factor| factor * below), directions);
            radii.push(below);
            range = GROWTH;
        }
        radii
    }

    /// The plan with levels of these radii, if it costs less than `budget`.
    fn plan(&self, radii: &[f64], budget: f64) -> Option<Plan> {
        let layer = |&radius: &f64| Layer { radius, nodes: Vec::new(), translations: Vec::new() };
        let mut plan = Plan { layers: radii.iter().map(layer).collect(), ..Plan::default() };
        let mut pending = self.far.to_vec();
        while let Some([t, s]) = pending.pop() {
            if !self.settle([t, s], &mut plan) {
                let (a, b) = (&self.balls[t], &self.balls[s]);
                match (a.children, b.children) {
                    (Some(rows), None) => pending.extend(rows.map(|row| [row, s])),
                    (Some(rows), _) if a.size >= b.size => pending.extend(rows.map(|row| [row, s])),
                    (_, columns) => pending.extend(columns.into_iter().flatten().map(|column| [t, column])),
                }
            }
            if plan.cost >= budget {
                return None;
            }
        }
        self.add_nodes(&mut plan);
        (plan.cost < budget).then_some(plan)
    }

    /// Adds a block to the plan in its cheaper form, unless it has none and must be split. Two leaves always have one.
    fn settle(&self, pair: [usize; 2], plan: &mut Plan) -> bool {
        let [a, b] = pair.map(|cluster| &self.balls[cluster]);
        let (radii, distance) = (a.radius + b.radius, distance(a.centre, b.centre));
        if a.rank == Some(0) || b.rank == Some(0) || (distance > radii && (self.has_faded)(distance - radii))
        {
            return true;
        }
        let evaluations = if self.is_symmetric { 1.0 } else { 2.0 };
        let entry = evaluations * KERNEL_COST + 2.0 * UPDATE_COST * self.channels;
        let coupling = a.rank.zip(b.rank).map(|(rows, columns)| (rows * columns) as f64 * entry);
        let layer = plan.layers.iter_mut().find(|layer| a.is_node(layer.radius) && b.is_node(layer.radius));
        if let Some(layer) = layer
            && let Some(degree) = self.series.degree_between(radii, distance)
        {
            let each = 1.25 * degree as f64 + 2.0 * UPDATE_COST * self.channels;
            let cost = self.series.grid_to_translate(layer.radius).directions() * each;
            if coupling.is_none_or(|coupling| cost < coupling) {
                layer.translations.push((pair, degree));
                plan.cost += cost;
                return true;
            }
        }
        let Some(cost) = coupling else { return false };
        plan.couplings.push(pair);
        plan.cost += cost;
        true
    }

    /// Gives each level the nodes that its translations and the level above need, and drops the levels on top that have none.
    fn add_nodes(&self, plan: &mut Plan) {
        plan.layers.truncate(
            plan.layers.iter().rposition(|layer| !layer.translations.is_empty()).map_or(0, |n| n + 1),
        );
        let mut clusters = BTreeSet::new();
        for level in (0..plan.layers.len()).rev() {
            let below = level.checked_sub(1).map(|level| plan.layers[level].radius);
            let layer = &mut plan.layers[level];
            clusters.extend(layer.translations.iter().flat_map(|(pair, _)| *pair));
            layer.nodes = clusters.iter().map(|&cluster| self.node(cluster, below)).collect();
            clusters = layer.nodes.iter().flat_map(|node| node.children.iter().copied()).collect();
            plan.cost += layer.nodes.iter().map(|node| self.cost_of_node(node, layer.radius)).sum::<f64>();
        }
    }

    /// `below` is the radius of the level below, if there is one.
    fn node(&self, cluster: usize, below: Option<f64>) -> Node {
        let mut node = Node { cluster, children: Vec::new(), skeletons: Vec::new() };
        let mut pending = vec![cluster];
        while let Some(part) = pending.pop() {
            let ball = &self.balls[part];
            match ball.children {
                _ if below.is_some_and(|radius| ball.size <= radius) => node.children.push(part),
                Some(halves) if below.is_some() || ball.rank.is_none() => pending.extend(halves),
                _ => node.skeletons.push(part),
            }
        }
        node
    }

    /// Of its pattern, up and down.
    fn cost_of_node(&self, node: &Node, radius: f64) -> f64 {
        let (coarse, fine) = (self.series.grid_to_radiate(radius), self.series.grid_to_translate(radius));
        // Interpolation has two real products for each input, on the fine grid and on one that is fine in `φ` alone.
        let resampling =
            |inputs: usize| self.channels * fine.directions() * (3.2 * inputs as f64 + 2.0 * UPDATE_COST);
        let child = resampling(2 * half_width(self.series.decay) + 6) + fine.directions() * WAVE_COST;
        let mut cost = node.children.len() as f64 * child;
        if !node.skeletons.is_empty() {
            let wave = self.series.wave;
            let is_hermitian =
                wave.poles.iter().all(|&poles| Signature::new(wave.wavenumber, poles).is_hermitian());
            let sites: usize = node.skeletons.iter().flat_map(|&cluster| self.balls[cluster].rank).sum();
            let waves = sites as f64 * coarse.directions() * if is_hermitian { 0.5 } else { 1.0 };
            cost += waves * (WAVE_COST + 4.0 * self.channels) + resampling(coarse.rows());
        }
        2.0 * cost
    }
}
