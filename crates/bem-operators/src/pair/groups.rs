//! Pairs of groups of small leaves. Those of their panels that are well apart share one [`grouped`](super::grouped) rule,
//! and each other pair descends by itself.

use super::descent::{PairIntegrator, Panel};
use super::grouped::{GridGroups, GridInGroup};
use super::local::Placed;
use crate::equation::Equation;
use crate::panel::{Chart, PanelMaker};

/// Panels share the rule from this distance on, in lengths of the larger. The nearest partner sets a panel's points for all.
const SHARED_FROM: f64 = 0.8;

/// A panel with more points fills the registers by itself.
const MOST_POINTS: usize = 100;

/// What a pair of small panels costs by itself, in kernel values of the shared rule.
const COST_OF_A_PAIR: usize = 2000;

/// A panel that has a chart, in one of a group's leaves.
struct Member<'a> {
    panel: &'a Panel,
    chart: &'a Chart,
    leaf: Placed,
}

/// The largest panels with a chart that cover these leaves.
fn members<'a>(leaves: &[&'a Panel], maker: &PanelMaker) -> Vec<Member<'a>> {
    let (mut members, mut offset) = (Vec::new(), 0);
    for &leaf in leaves {
        let mut pending = vec![leaf];
        while let Some(panel) = pending.pop() {
            match panel.chart() {
                Some(chart) => {
                    members.push(Member { panel, chart, leaf: Placed { leaf: leaf.region.clone(), offset } })
                }
                None => pending.extend(panel.children(maker)),
            }
        }
        offset += leaf.region.size();
    }
    members
}

impl<E: Equation> PairIntegrator<'_, E> {
    /// Leaves the integrals between two groups of leaves in [`matrices`](Self::matrices).
    pub(crate) fn integrate(&mut self, groups: [&[&Panel]; 2]) {
        let is_diagonal = std::ptr::eq(groups[0][0], groups[1][0]);
        let sizes = groups.map(|leaves| leaves.iter().map(|leaf| leaf.region.size()).sum());
        self.matrices.reset(sizes, is_diagonal, &self.settings.integrand.components);
        if let [&[x], &[y]] = groups {
            self.matrices
                .turn_to([x, y].map(|panel| Placed { leaf: panel.region.clone(), offset: 0 }).each_ref());
            return self.visit([x, y]);
        }
        let [tests, trials] = groups.map(|leaves| members(leaves, self.maker));
        let is_shared = self.add_shared([&tests, &trials], is_diagonal);
        for (t, test) in tests.iter().enumerate() {
            for (s, trial) in trials.iter().enumerate().take(if is_diagonal { t + 1 } else { trials.len() }) {
                if !is_shared[t][s] {
                    self.matrices.turn_to([&test.leaf, &trial.leaf]);
                    self.visit([test.panel, trial.panel]);
                }
            }
        }
    }

    /// Adds the pairs that share a rule, if that pays, and tells which they are.
    fn add_shared(&mut self, members: [&[Member<'_>]; 2], is_diagonal: bool) -> Vec<Vec<bool>> {
        let (orders, [tests, trials]) = (self.settings.orders, members);
        let mut is_shared = vec![vec![false; trials.len()]; tests.len()];
        let mut nearest = members.map(|side| vec![f64::INFINITY; side.len()]);
        for (t, test) in tests.iter().enumerate() {
            for (s, trial) in trials.iter().enumerate().take(if is_diagonal { t } else { trials.len() }) {
                let distance = test.chart.hull.distance(&trial.chart.hull);
                if distance > SHARED_FROM * test.chart.length().max(trial.chart.length())
                    && distance <= orders.reach()
                {
                    is_shared[t][s] = true;
                    (nearest[0][t], nearest[1][s]) =
                        (nearest[0][t].min(distance), nearest[1][s].min(distance));
                }
            }
        }
        // For each side, the members that take part, with their points.
        let chosen = [0, 1].map(|side| {
            let distances = nearest[side].iter().enumerate().filter(|(_, distance)| distance.is_finite());
            let points = distances.map(|(n, &distance)| (n, orders.on(members[side][n].chart, distance)));
            points.filter(|(_, points)| points[0] * points[1] <= MOST_POINTS).collect::<Vec<_>>()
        });
        let pairs = || chosen[0].iter().flat_map(|test| chosen[1].iter().map(|trial| [test.0, trial.0]));
        let [rows, columns] =
            chosen.each_ref().map(|side| side.iter().map(|(_, points)| points[0] * points[1]).sum::<usize>());
        let mut is_done = vec![vec![false; trials.len()]; tests.len()];
        if rows * columns >= COST_OF_A_PAIR * pairs().filter(|&[t, s]| is_shared[t][s]).count() {
            return is_done;
        }
        pairs().for_each(|[t, s]| is_done[t][s] = is_shared[t][s]);

        let [tests, trials] = [0, 1].map(|side| {
            let grid = |&(n, points): &(usize, [usize; 2])| {
                let Member { panel, chart, leaf } = &members[side][n];
                GridInGroup {
                    grid: self.grid(panel, chart, points),
                    first: leaf.first(&panel.region),
                    step: leaf.step(),
                }
            };
            chosen[side].iter().map(grid).collect::<Vec<_>>()
        });
        let is_wanted = |t: usize, s: usize| is_done[chosen[0][t].0][chosen[1][s].0];
        let groups = GridGroups { tests: &tests, trials: &trials, is_wanted: &is_wanted };
        self.tensor.integrate_groups(&self.settings.integrand, &groups, &mut self.matrices);
        is_done
    }
}
